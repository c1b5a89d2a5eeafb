// SPDX-License-Identifier: GPL-2.0

//! S7 for the nodes of sub-devices and for the media device, while streams start and stop.

use super::board;
use super::pipeline::{pump, restart, Mode};
use super::rig::{Bridge, Pair, Rig};
use crate::options::{rng, Kernel};
use crate::suite::{tally, Suite};
use guest::uapi::*;
use guest::{
    ensure, Context, Control, Device, Entity, Graph, Ioctl, PadFormat, Result, Rng, Untyped,
};
use std::collections::BTreeSet;
use std::mem::{offset_of, size_of};
use std::ops::Range;
use std::thread;

const THREADS: u32 = 3;

/// The ioctls of video nodes that sub-devices have too.
const OTHERS: [Ioctl<Untyped>; 11] = [
    VIDIOC_QUERYCTRL.untyped(),
    VIDIOC_QUERY_EXT_CTRL.untyped(),
    VIDIOC_QUERYMENU.untyped(),
    VIDIOC_G_CTRL.untyped(),
    VIDIOC_S_CTRL.untyped(),
    VIDIOC_G_EXT_CTRLS.untyped(),
    VIDIOC_S_EXT_CTRLS.untyped(),
    VIDIOC_TRY_EXT_CTRLS.untyped(),
    VIDIOC_SUBSCRIBE_EVENT.untyped(),
    VIDIOC_UNSUBSCRIBE_EVENT.untyped(),
    VIDIOC_DQEVENT.untyped(),
];

const MEDIA: [Ioctl<Untyped>; 5] = [
    MEDIA_IOC_DEVICE_INFO.untyped(),
    MEDIA_IOC_ENUM_ENTITIES.untyped(),
    MEDIA_IOC_ENUM_LINKS.untyped(),
    MEDIA_IOC_SETUP_LINK.untyped(),
    MEDIA_IOC_G_TOPOLOGY.untyped(),
];

/// The most entries that an array in an argument is said to have.
const ENTRIES: u32 = 16;

pub fn declare(suite: &mut Suite) {
    for pair in Pair::all() {
        let quick = match pair.sensor.module {
            "rust_imx219" => pair.bridge == Bridge::Rust,
            module => module == "rust_ov5647" && pair.bridge == Bridge::C,
        };
        pair.test(suite, "s7_ioctls", |pair| fuzz(pair, 4000))
            .only(Kernel::Debug)
            .seconds(4.0)
            .slow_unless(quick);
        if pair.has_rust() {
            pair.test(suite, "s7_soak", |pair| fuzz(pair, 50_000))
                .slow();
        }
    }
}

/// What makes arguments valid.
struct Facts {
    graph: Graph,
    subdevs: Vec<Entity>,
    links: Vec<media_link_desc>,
    controls: Vec<Control>,
    modes: Vec<Mode>,
}

struct Worker<'a> {
    facts: &'a Facts,
    rng: Rng,
    files: Vec<Device>,
    /// Has room for the largest argument.
    argument: [u64; 64],
    /// What addresses in arguments point to. Each quarter has room for any array.
    arena: Vec<u64>,
    /// The bytes of the argument that must not be damaged: addresses, and their arrays' lengths.
    fixed: Range<usize>,
    succeeded: Vec<&'static str>,
}

impl Worker<'_> {
    fn put<T: Copy>(&mut self, value: T) {
        assert!(size_of::<T>() <= size_of_val(&self.argument));
        // SAFETY: There is room for it.
        unsafe {
            self.argument
                .as_mut_ptr()
                .cast::<T>()
                .write_unaligned(value)
        };
    }

    fn word(&mut self, offset: usize) -> &mut u32 {
        assert!(offset % 4 == 0 && offset < size_of_val(&self.argument));
        // SAFETY: The word is aligned and inside `argument`, and any bits are valid in it.
        unsafe { &mut *self.argument.as_mut_ptr().cast::<u32>().add(offset / 4) }
    }

    /// The address of a quarter of the arena, or now and then of no memory.
    fn array(&mut self, quarter: usize) -> u64 {
        let start = quarter * self.arena.len() / 4;
        let address = self.arena[start..].as_mut_ptr() as u64;
        self.rng.pick(&[address, address, address, address, 0, 8])
    }

    fn small(&mut self) -> u32 {
        self.rng.pick(&[0, 0, 0, 0, 1, 1, 2, 3])
    }

    fn extreme(&mut self) -> u32 {
        let any = self.rng.bits() as u32;
        let edges = [0, 1, 2, 63, 64, 0xffff, 1 << 31, (1 << 31) - 1, !0];
        let edge = self.rng.pick(&edges);
        self.rng.pick(&[edge, edge, any, any >> 20])
    }

    fn control(&mut self) -> (u32, i32) {
        let control = self.rng.pick(&self.facts.controls);
        let inside = control.minimum + i64::from(self.rng.below(600));
        let value = self.rng.pick(&[control.minimum, control.maximum, inside]);
        (control.id, value as i32)
    }

    fn extended_controls(&mut self) {
        let count = self.small() + 1;
        let entries = self.arena.as_mut_ptr().cast::<v4l2_ext_control>();
        for index in 0..count as usize {
            let mut entry = v4l2_ext_control::default();
            (entry.id, entry.__bindgen_anon_1.value) = self.control();
            // SAFETY: The arena has room for it. With a `size` of 0 it holds no address.
            unsafe { entries.add(index).write_unaligned(entry) };
        }
        let controls = self.array(0) as *mut _;
        self.put(v4l2_ext_controls {
            count,
            controls,
            ..Default::default()
        });
        self.fixed = offset_of!(v4l2_ext_controls, count)..size_of::<v4l2_ext_controls>();
    }

    fn routing(&mut self, which: u32) {
        let count = self.small();
        let entries = self.arena.as_mut_ptr().cast::<v4l2_subdev_route>();
        for index in 0..count as usize {
            let route = v4l2_subdev_route {
                sink_pad: self.small(),
                sink_stream: self.small(),
                source_pad: self.small(),
                source_stream: self.small(),
                flags: self.small(),
                ..Default::default()
            };
            // SAFETY: The arena has room for it.
            unsafe { entries.add(index).write_unaligned(route) };
        }
        let routes = self.array(0);
        self.put(v4l2_subdev_routing {
            which,
            len_routes: ENTRIES,
            routes,
            num_routes: count,
            ..Default::default()
        });
        self.fixed = 4..offset_of!(v4l2_subdev_routing, num_routes);
    }

    fn topology(&mut self) {
        let counts = [(); 4].map(|()| self.rng.pick(&[0, 1, ENTRIES, ENTRIES, ENTRIES]));
        let arrays = [0, 1, 2, 3].map(|quarter| self.array(quarter));
        self.put(media_v2_topology {
            num_entities: counts[0],
            num_interfaces: counts[1],
            num_pads: counts[2],
            num_links: counts[3],
            ptr_entities: arrays[0],
            ptr_interfaces: arrays[1],
            ptr_pads: arrays[2],
            ptr_links: arrays[3],
            ..Default::default()
        });
        self.fixed = 8..size_of::<media_v2_topology>();
    }

    /// Makes an argument that is mostly valid.
    fn compose(&mut self, name: &str) {
        self.argument.fill(0);
        self.fixed = 0..0;
        let (which, pad, index) = (self.rng.below(2), self.small(), self.small());
        let (code, size) = self.rng.pick(&self.facts.modes);
        let (id, value) = self.control();
        let name = name.trim_start_matches("VIDIOC_");
        match name.trim_start_matches("SUBDEV_") {
            "G_FMT" | "S_FMT" => self.put(v4l2_subdev_format {
                which,
                pad,
                format: PadFormat::new(code, size),
                ..Default::default()
            }),
            "ENUM_MBUS_CODE" => self.put([pad, index, 0, which]),
            "ENUM_FRAME_SIZE" => self.put([index, pad, code, 0, 0, 0, 0, which]),
            "ENUM_FRAME_INTERVAL" => self.put([index, pad, code, size.0, size.1, 0, 0, which]),
            "G_FRAME_INTERVAL" | "S_FRAME_INTERVAL" => self.put([pad, index, 30, 0, which]),
            "G_CROP" | "S_CROP" => self.put([which, pad, 8, 8, size.0, size.1]),
            "G_SELECTION" | "S_SELECTION" => self.put([which, pad, index, 0, 8, 8, size.0, size.1]),
            "S_CLIENT_CAP" => self.put(index),
            "G_ROUTING" | "S_ROUTING" => self.routing(which),
            "G_EDID" | "S_EDID" => {
                let edid = self.array(0) as *mut _;
                self.put(v4l2_edid {
                    pad,
                    blocks: index,
                    edid,
                    ..Default::default()
                });
                self.fixed = offset_of!(v4l2_edid, blocks)..size_of::<v4l2_edid>();
            }
            "QUERYCTRL" | "QUERY_EXT_CTRL" | "QUERYMENU" | "G_CTRL" => self.put([id, index]),
            "S_CTRL" => self.put([id, value as u32]),
            "G_EXT_CTRLS" | "S_EXT_CTRLS" | "TRY_EXT_CTRLS" => self.extended_controls(),
            "SUBSCRIBE_EVENT" | "UNSUBSCRIBE_EVENT" => self.put([V4L2_EVENT_CTRL, id, index]),
            "MEDIA_IOC_ENUM_ENTITIES" => self.put(index | MEDIA_ENT_ID_FLAG_NEXT),
            "MEDIA_IOC_ENUM_LINKS" => {
                let entity = self.rng.pick(&self.facts.subdevs).id;
                let (pads, links) = (self.array(0) as *mut _, self.array(1) as *mut _);
                self.put(media_links_enum {
                    entity,
                    pads,
                    links,
                    ..Default::default()
                });
                self.fixed = 8..offset_of!(media_links_enum, reserved);
            }
            "MEDIA_IOC_SETUP_LINK" => {
                let mut link = self.rng.pick(&self.facts.links);
                link.flags ^= self.rng.below(2) * MEDIA_LNK_FL_ENABLED;
                self.put(link);
            }
            "MEDIA_IOC_G_TOPOLOGY" => self.topology(),
            _ => self.put(pad),
        }
    }

    fn open(&self, slot: usize) -> Result<Device> {
        let file = self.facts.subdevs[slot].open()?;
        file.set_nonblocking(true)?;
        Ok(file)
    }

    fn step(&mut self) -> Result {
        let slot = self.rng.below(self.files.len() as u32) as usize;
        if self.rng.percent(2) {
            self.files[slot] = self.open(slot)?;
        }
        let subdev = self.files[slot].clone();
        let (file, ioctl) = match self.rng.below(10) {
            0 => (self.facts.graph.device().clone(), self.rng.pick(&MEDIA)),
            1 => (subdev, VIDIOC_SUBDEV_S_FMT.untyped()),
            2..=5 => (subdev, self.rng.pick(&OTHERS)),
            _ => (subdev, self.rng.pick(ALL_VIDIOC_SUBDEV)),
        };
        self.compose(ioctl.name);
        while self.rng.percent(30) {
            // Most structures end in reserved words.
            let words = (ioctl.size() as u32 / 4).min(self.rng.pick(&[8, 64]));
            let offset = 4 * self.rng.below(words) as usize;
            if !self.fixed.contains(&offset) {
                *self.word(offset) = self.extreme();
            }
        }
        assert!(ioctl.size() <= size_of_val(&self.argument));
        // SAFETY: `argument` is large enough. Its addresses and their lengths are never damaged,
        // and name a quarter of the arena or no memory at all.
        if unsafe { ioctl.call_raw(&file, self.argument.as_mut_ptr().cast()) }.is_ok() {
            self.succeeded.push(ioctl.name);
        }
        Ok(())
    }
}

/// Makes `calls` ioctls, and returns the names of those that succeeded.
fn work(facts: &Facts, rng: Rng, calls: u32) -> Result<Vec<&'static str>> {
    let mut worker = Worker {
        facts,
        rng,
        files: Vec::new(),
        argument: [0; 64],
        arena: vec![0; 4 * 1024],
        fixed: 0..0,
        succeeded: Vec::new(),
    };
    let files = (0..facts.subdevs.len()).map(|slot| worker.open(slot));
    worker.files = files.collect::<Result<_>>()?;
    (0..calls).try_for_each(|_| worker.step())?;
    Ok(worker.succeeded)
}

/// Sets the pipeline up against the other threads, and streams for a moment if it wins.
fn try_stream(rig: &Rig, facts: &Facts, rng: &mut Rng) -> Result {
    let camera = rig.open()?;
    let small = *facts.modes.iter().min_by_key(|m| m.1).context("no mode")?;
    // Large buffers take long to allocate.
    ensure!(camera.propagate(small)?.1 == small.1, "another size won");
    let queue = camera.queue(1)?;
    restart(&queue)?;
    rng.nap(60);
    Ok(())
}

fn fuzz(pair: Pair, calls: u32) -> Result {
    let rig = Rig::new(pair)?;
    rig.set_autosuspend(20)?;
    let camera = rig.open()?;
    let mut subdevs = camera.graph.entities()?;
    subdevs.retain(|entity| !entity.is_video_node());
    let facts = Facts {
        graph: camera.graph.clone(),
        subdevs,
        links: camera.links.clone(),
        controls: camera.sensor.controls()?,
        modes: camera.modes()?,
    };

    let (mut rng, mut streams) = (rng(), 0);
    let mut succeeded = Vec::new();
    thread::scope(|scope| -> Result {
        let spawn = |_| {
            let (facts, rng) = (&facts, rng.split());
            scope.spawn(move || work(facts, rng, calls / THREADS))
        };
        let threads: Vec<_> = (0..THREADS).map(spawn).collect();
        while !threads.iter().all(|thread| thread.is_finished()) {
            streams += u32::from(try_stream(&rig, &facts, &mut rng).is_ok());
        }
        for thread in threads {
            succeeded.extend(thread.join().ok().context("a thread panicked")??);
        }
        Ok(())
    })?;

    let kinds: BTreeSet<_> = succeeded.iter().collect();
    println!(
        "{} kinds of ioctl succeeded, and {streams} streams",
        kinds.len()
    );
    for ioctl in OTHERS.iter().chain(&MEDIA) {
        ensure!(
            kinds.contains(&ioctl.name),
            "{} never succeeded",
            ioctl.name
        );
    }
    tally(calls / THREADS * THREADS, "fuzzed ioctls");
    tally(succeeded.len(), "fuzzed ioctls that succeeded");

    let camera = rig.open()?;
    camera.configure_small()?;
    camera.sensor.set_control(V4L2_CID_VBLANK, 0)?;
    pump(&camera.start()?, 1)?;
    board::wait_until_off()
}
