// SPDX-License-Identifier: GPL-2.0

//! Each mistake of a driver gets one line in the log, with its node, its cause and its remedy.

use crate::suite::Suite;
use guest::kernel::{Log, MISTAKE};
use guest::{
    ensure, uapi::*, BufType, Context, Converter, Errno, Memory, Module, Node, Queue, Result,
};
use std::{thread, time::Duration};

pub fn declare(suite: &mut Suite) {
    for group in ["capture", "table", "dv", "graph", "m2m"] {
        suite.test(group, move || run(group)).icount().seconds(3.0);
    }
}

/// What becomes of a driver that makes a mistake.
enum Fate {
    /// Its probe fails with this.
    Refused(Errno),
    Loads,
    /// It loads, and makes the mistake when it is used like this.
    Used(fn(&Node) -> Result),
}

use Fate::*;

const INVALID: Fate = Refused(Errno::EINVAL);

/// A case of `test_mistakes`, and how its line begins and what that says later. Some have no line.
const CASES: &[(&str, Fate, &[&str])] = &[
    ("capture/none", Loads, &[]),
    ("capture/failed", Refused(Errno::ENXIO), &[]),
    ("capture/replaced", Loads, &[]),
    (
        "capture/dropped",
        Loads,
        &[
            "test-mistakes",
            "dropped its Registration",
            "Result<Registration>",
        ],
    ),
    (
        "capture/unlisted",
        Loads,
        &[
            "wrong",
            "ControlHandler is implemented but not",
            "extensions!()",
        ],
    ),
    (
        "capture/other-stream",
        Loads,
        &["wrong", "StreamControls is for another type"],
    ),
    (
        "capture/volatile",
        Loads,
        &["wrong", "'Gain' is volatile", "refresh_control"],
    ),
    (
        "capture/button",
        Loads,
        &["wrong", "button 'Go'", "set_control"],
    ),
    (
        "capture/buffers",
        INVALID,
        &["wrong", "Node::min_buffers to 32"],
    ),
    (
        "capture/index",
        INVALID,
        &["EncoderIndex::new", "0 entries"],
    ),
    (
        "capture/private-twice",
        INVALID,
        &["wrong", "private event 7 is added twice"],
    ),
    ("capture/odd-none", Loads, &[]),
    (
        "capture/odd-connectors",
        Loads,
        &["wrong", "connectors is empty"],
    ),
    (
        "capture/odd-no-rectangle",
        Loads,
        &["wrong", "offer no rectangle"],
    ),
    ("capture/odd-compose", Loads, &["wrong", "can only crop"]),
    ("capture/odd-no-bounds", Loads, &["wrong", "signal_size"]),
    (
        "capture/odd-amendment",
        Loads,
        &["wrong", "amend_format has made GREY empty"],
    ),
    ("capture/clock-none", Used(stream), &[]),
    (
        "capture/clock-error",
        Used(stream),
        &["wrong", "FrameClock has failed with error -22"],
    ),
    (
        "capture/clock-dropped",
        Used(stream),
        &["wrong", "dropped its FrameClock"],
    ),
    (
        "capture/clock-twice",
        Used(stream),
        &["wrong", "second FrameClock"],
    ),
    (
        "capture/clock-payload",
        Used(stream),
        &["wrong", "no data", "set_payload"],
    ),
    (
        "capture/clock-event",
        Used(stream),
        &["wrong", "EventKind::FrameSync to Node::events"],
    ),
    ("table/none", Loads, &[]),
    (
        "table/empty",
        INVALID,
        &["wrong", "table of formats is empty"],
    ),
    (
        "table/unknown",
        INVALID,
        &["wrong", "layout of AB?D-BE", "Format::packing"],
    ),
    (
        "table/planes",
        INVALID,
        &["wrong", "NM12 has several memory planes"],
    ),
    (
        "table/plane",
        INVALID,
        &["wrong", "GREY has one memory plane"],
    ),
    (
        "table/single-planar-node",
        INVALID,
        &["wrong", "Node::multi_planar(true)"],
    ),
    ("table/twice", Loads, &["wrong", "GREY twice"]),
    ("table/no-size", INVALID, &["wrong", "GREY has no size"]),
    ("table/zero", INVALID, &["wrong", "empty size 0x16"]),
    ("table/huge", INVALID, &["wrong", "GREY at 100000x100000"]),
    (
        "table/range",
        INVALID,
        &["wrong", "YUYV needs multiples of 2x1", "17x16 to 17x32"],
    ),
    ("table/meta", INVALID, &["wrong", "STAT has no bytes"]),
    ("dv/none", Loads, &[]),
    ("dv/no-trait", Loads, &["wrong", "Implement DvTimings"]),
    (
        "dv/two-ports",
        Loads,
        &[
            "wrong",
            "DV port 1 cannot be selected",
            "Implement Connectors",
        ],
    ),
    (
        "dv/same-port",
        INVALID,
        &["wrong", "DV port 0 is listed twice"],
    ),
    ("dv/no-port", INVALID, &["wrong", "DV ports are none"]),
    (
        "dv/direction",
        Loads,
        &["wrong", "Node::dv_inputs for capture"],
    ),
    ("dv/other-node", Loads, &["wrong", "ports of another node"]),
    (
        "dv/name",
        INVALID,
        &["wrong", "no timings called '720p'", "CEA_1280X720P60"],
    ),
    (
        "dv/outside",
        INVALID,
        &["wrong", "CEA_1920X1080P60 lie outside"],
    ),
    ("dv/megahertz", INVALID, &["wrong", "no preset", "in Hz"]),
    (
        "dv/report",
        INVALID,
        &["wrong", "report_signal is called for 1"],
    ),
    (
        "dv/edid",
        Used(set_edid),
        &["wrong", "edid_blocks", "DvTimings::set_edid"],
    ),
    (
        "dv/placeholder",
        Used(follows_any_timings),
        &["wrong", "can exceed 640x480"],
    ),
    (
        "dv/small-table",
        Used(follows_any_timings),
        &["wrong", "no format has the size (640x480)"],
    ),
    ("graph/none", Loads, &[]),
    (
        "graph/entity",
        INVALID,
        &["test-mistakes", "'scalar', which is no entity"],
    ),
    (
        "graph/pad",
        INVALID,
        &["test-mistakes", "pad 2 of 'scaler', which has 2"],
    ),
    (
        "graph/direction",
        INVALID,
        &["test-mistakes", "pad 0 of 'wrong' to be a Source"],
    ),
    (
        "graph/twins",
        INVALID,
        &["test-mistakes", "two media entities are called 'wrong'"],
    ),
    (
        "graph/missing",
        Loads,
        &["test-mistakes", "add_media_device"],
    ),
    ("m2m/none", Loads, &[]),
    ("m2m/unknown", Loads, &["wrong", "layout of AB?D-BE"]),
    (
        "m2m/encoder/planes",
        Loads,
        &["wrong", "NM12 has several memory planes"],
    ),
    (
        "m2m/ignored",
        Loads,
        &["wrong", "a mem2mem node cannot use Connectors"],
    ),
    (
        "m2m/controls",
        INVALID,
        &["wrong", "Controls that `open` gets"],
    ),
    (
        "m2m/stamping",
        Loads,
        &["wrong", "Node::timestamp_source has no effect"],
    ),
    (
        "m2m/min-queued",
        Loads,
        &["wrong", "Node::min_queued_buffers has no effect"],
    ),
    (
        "m2m/layout",
        Used(resize),
        &["wrong", "destination_size has changed", "modifies_layout"],
    ),
    (
        "m2m/late",
        Used(convert),
        &["wrong", "timed out after 20 ms"],
    ),
    (
        "m2m/encoder-payload",
        Used(convert),
        &["wrong", "no data", "set_payload"],
    ),
    (
        "m2m/encoder-change",
        Used(feed),
        &["wrong", "an encoder calls Job::change_format"],
    ),
    (
        "m2m/decoder",
        Used(feed),
        &["wrong", "without a destination emits"],
    ),
];

/// Long enough for two frames, and for the look at a device after its probe.
const PAUSE: Duration = Duration::from_millis(100);

fn run(group: &str) -> Result {
    // With its dependencies loaded, the module is inserted by a system call that gives the errno.
    drop(Module::load("test_mistakes", &["case=table/none"])?);
    let mut log = Log::follow()?;
    for (case, fate, words) in CASES.iter().filter(|case| case.0.starts_with(group)) {
        let module = Module::load("test_mistakes", &[&format!("case={case}")]);
        match (fate, &module) {
            (Refused(errno), _) => assert_eq!(
                module.as_ref().err().and_then(|e| e.errno()),
                Some(*errno),
                "{case}"
            ),
            (_, Err(error)) => guest::bail!("{case}: {error}"),
            // The second time adds no line.
            (Used(act), Ok(module)) => (0..2)
                .try_for_each(|_| act(&module.node("wrong")?))
                .context(case)?,
            (Loads, Ok(_)) => {}
        }
        thread::sleep(PAUSE);
        drop(module);

        let log = log.take()?;
        let lines: Vec<_> = log
            .iter()
            .filter_map(|line| line.split_once(MISTAKE))
            .collect();
        let is_right = match (&lines[..], words) {
            ([], []) => true,
            ([(subject, text)], [name, words @ ..]) => {
                subject.ends_with(&format!(": {name}"))
                    && words.iter().all(|word| text.contains(word))
            }
            _ => false,
        };
        ensure!(
            is_right,
            "{case} should log {words:?}, and has logged {log:#?}"
        );
    }
    Ok(())
}

fn stream(node: &Node) -> Result {
    let queue = Queue::new(&node.open()?, BufType::CAPTURE, Memory::Mmap, 4)?;
    queue.enqueue_all()?;
    if queue.stream_on().is_ok() {
        thread::sleep(PAUSE);
    }
    Ok(())
}

fn set_edid(node: &Node) -> Result {
    // SAFETY: An EDID of no blocks has no address that the kernel would follow.
    Ok(unsafe { VIDIOC_S_EDID.call_raw(node.open()?, &mut v4l2_edid::default()) }?)
}

/// A table that cannot be meant as a limit is none.
fn follows_any_timings(node: &Node) -> Result {
    let device = node.open()?;
    let list = device.enumerate(VIDIOC_ENUM_DV_TIMINGS, |index| v4l2_enum_dv_timings {
        index,
        ..Default::default()
    })?;
    let mut sizes = Vec::new();
    for entry in list {
        device.ioctl(VIDIOC_S_DV_TIMINGS, entry.timings)?;
        sizes.push(device.format(BufType::CAPTURE)?.size());
    }
    assert_eq!(sizes.iter().max(), Some(&(1280, 720)));
    Ok(())
}

fn resize(node: &Node) -> Result {
    let device = node.open()?;
    let _buffers = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 1)?;
    device.set_control(V4L2_CID_GAIN, 32)?;
    assert_eq!(device.format(BufType::CAPTURE)?.size(), (16, 32));
    Ok(())
}

fn convert(node: &Node) -> Result {
    let converter = Converter::start(&node.open()?, Memory::Mmap)?;
    converter.job(&converter.output.buffer(0)).map(drop)
}

/// Has a codec take one source, whatever it makes of that.
fn feed(node: &Node) -> Result {
    let converter = Converter::start(&node.open()?, Memory::Mmap)?;
    converter.capture.enqueue(0)?;
    converter.output.send(0, &[1; 64 * 32])?;
    Ok(converter.output.next().map(drop)?)
}
