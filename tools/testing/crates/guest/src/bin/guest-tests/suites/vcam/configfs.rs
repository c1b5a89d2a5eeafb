// SPDX-License-Identifier: GPL-2.0

//! Cameras that are made and removed at run time.

use super::{load, Producer, Reader, GREEN};
use crate::options::{rng, Kernel};
use crate::suite::{tally, Suite};
use guest::uapi::*;
use guest::{c_string, ensure, wait_until, Compliance, Context, Errno, Memory, Node};
use guest::{Result, Rng, Stream};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::Arc;
use std::thread;

pub fn declare(suite: &mut Suite) {
    suite.test("configfs_makes_and_removes_cameras", make_and_remove);
    suite.test("configfs_refuses_bad_settings", bad_settings);
    suite.test("s4_camera_removed_in_use", || removed_in_use(4));
    suite
        .test("s4_camera_removal_soak", || removed_in_use(200))
        .slow();
    suite
        .test("compliance_with_a_producer", compliance_with_a_producer)
        .home(Kernel::Stock)
        .icount();
}

/// The directory of a camera. Dropping it removes the camera.
pub struct Directory(PathBuf);

impl Directory {
    pub fn new(name: &str) -> Result<Self, Errno> {
        let path = Path::new("/sys/kernel/config/rust_vcam").join(name);
        fs::create_dir(&path)?;
        Ok(Self(path))
    }

    pub fn set(&self, attribute: &str, value: impl AsRef<[u8]>) -> Result<(), Errno> {
        Ok(fs::write(self.0.join(attribute), value)?)
    }

    fn get(&self, attribute: &str) -> Result<String> {
        Ok(fs::read_to_string(self.0.join(attribute))?)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // A directory that stays keeps the module loaded, which the runner reports.
        let _ = fs::remove_dir(&self.0);
    }
}

fn card(name: &str) -> Result<String> {
    let answer = Node::find(name)?.open()?.get(VIDIOC_QUERYCAP)?;
    Ok(c_string(&answer.card))
}

fn make_and_remove() -> Result {
    // As long as a label can be, and with what a careless formatter would trip over.
    const LABEL: &str = "Caméra %s%n {} 12345678901";
    let module = load()?;
    let studio = Directory::new("studio-123456789")?;
    studio.set("label", format!("{LABEL}\n"))?;
    studio.set("readers", "8\n")?;
    assert_eq!(module.nodes()?.len(), 3);
    studio.set("enable", "1\n")?;
    studio.set("enable", "1\n")?;
    assert_eq!(module.nodes()?.len(), 3 + 9);
    assert_eq!(studio.get("label")?, format!("{LABEL}\n"));
    assert_eq!(studio.get("readers")? + &studio.get("enable")?, "8\n1\n");
    assert_eq!(card("studio-123456789-cap0")?, LABEL);
    assert_eq!(card("studio-123456789-cap7")?, format!("{LABEL} (8)"));
    assert_eq!(studio.set("label", "Other"), Err(Errno::EBUSY));
    assert_eq!(studio.set("readers", "1"), Err(Errno::EBUSY));
    assert_eq!(module.unload(), Err(Errno::EAGAIN));

    // The picture reaches all eight readers, and no other camera.
    let picture = (V4L2_PIX_FMT_RGB24, 16, 16);
    let producer = Producer::start("studio-123456789-in", picture, Memory::Mmap)?;
    producer.send(&[0; 16 * 16 * 3])?;
    let readers = (0..8).map(|index| Reader::rgb(&format!("studio-123456789-cap{index}")));
    let readers = readers.collect::<Result<Vec<_>>>()?;
    producer.send(&GREEN.repeat(16 * 16))?;
    readers.iter().try_for_each(|r| r.wait_for_colour(GREEN))?;
    Reader::rgb("vcam0-cap0")?.wait_for_placeholder()?;

    studio.set("enable", "0")?;
    studio.set("readers", "1")?;
    studio.set("enable", "1")?;
    assert_eq!(module.nodes()?.len(), 3 + 2);
    let _open = File::open(studio.0.join("label"))?;
    drop(studio);
    assert_eq!(module.nodes()?.len(), 3);
    Ok(())
}

fn bad_settings() -> Result {
    let _module = load()?;
    assert_eq!(Directory::new("vcam0").err(), Some(Errno::EEXIST));
    for name in ["a b", "%s", "é", "a23456789-1234567"] {
        assert_eq!(Directory::new(name).err(), Some(Errno::EINVAL), "{name}");
    }
    let camera = Directory::new("vcam1")?;
    let refuse = |attribute, values: &[&[u8]]| {
        for value in values {
            let shown = value.escape_ascii();
            assert_eq!(camera.set(attribute, value), Err(Errno::EINVAL), "{shown}");
        }
    };
    refuse(
        "label",
        &[b"\n", b"  ", b"a\nb", b"a\0b", b"\x1b[m", b"\xff"],
    );
    refuse("label", &[&[b'x'; 28], &[b'x'; 4000]]);
    refuse(
        "readers",
        &[b"0", b"9", b"-1", b"258", b"two", b"2 2", b"\n"],
    );
    refuse("enable", &[b"2", b"\n"]);
    assert_eq!(camera.get("label")?, "Virtual Camera\n");
    assert_eq!(camera.get("readers")? + &camera.get("enable")?, "2\n0\n");
    Ok(())
}

/// Streams in ever other formats and sizes, until that fails. Notes when a buffer has come back.
fn churn(node: &Node, mut rng: Rng, streamed: &AtomicBool) -> Result {
    let device = node.open()?;
    let kind = device.stream_types()?[0];
    loop {
        let fourcc = rng.pick(&device.formats(kind)?).pixelformat;
        let [width, height] = [(); 2].map(|()| rng.pick(&[16, 32, 90]));
        device.set_picture(kind, fourcc, width, height)?;
        let memory = rng.pick(&[Memory::Mmap, Memory::UserPtr, Memory::DmaBuf]);
        let queue = guest::Queue::new(&device, kind, memory, 2)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        for _ in 0..rng.below(12) {
            let buffer = queue.dequeue()?;
            ensure!(!buffer.has(V4L2_BUF_FLAG_ERROR), "a damaged buffer");
            streamed.store(true, Relaxed);
            queue.enqueue(buffer.index)?;
            rng.nap(4);
        }
    }
}

fn removed_in_use(rounds: u32) -> Result {
    let module = load()?;
    let mut rng = rng();
    for round in 0..rounds {
        let camera = Directory::new("busy")?;
        camera.set("readers", "3")?;
        camera.set("enable", "1")?;
        let (mut users, mut flags) = (Vec::new(), Vec::new());
        for name in ["busy-in", "busy-cap0", "busy-cap1", "busy-cap2"] {
            let (node, rng) = (Node::find(name)?, rng.split());
            let streamed = Arc::new(AtomicBool::new(false));
            flags.push(streamed.clone());
            users.push((name, thread::spawn(move || churn(&node, rng, &streamed))));
        }
        for ((name, user), streamed) in users.iter().zip(flags) {
            let ready = || Ok(streamed.load(Relaxed) || user.is_finished());
            wait_until(format_args!("{name} to stream"), ready)?;
        }
        rng.nap(500);
        let early: Vec<_> = users.iter().map(|user| user.1.is_finished()).collect();
        if round % 2 == 0 {
            camera.set("enable", "0")?;
        }
        drop(camera);
        for ((name, user), early) in users.into_iter().zip(early) {
            let error = user.join().ok().and_then(Result::err).context("a panic")?;
            ensure!(!early, "{name} failed before the removal: {error}");
            let gone = matches!(error.errno(), Some(Errno::ENODEV | Errno::EIO));
            ensure!(gone, "{name}: {error}");
        }
        assert_eq!(module.nodes()?.len(), 3);
    }
    tally(rounds, "cameras removed in use");
    module.nodes()?.iter().try_for_each(Stream::check)
}

/// The table that follows a producer, with its colours and rate, is compliant too.
fn compliance_with_a_producer() -> Result {
    let module = load()?;
    let picture = (V4L2_PIX_FMT_NV12, 64, 48);
    let _producer = Producer::start("vcam0-in", picture, Memory::Mmap)?;
    let node = module.node("vcam0-cap0")?;
    Compliance::new(&node).streaming(&node, 5)?.run().map(drop)
}
