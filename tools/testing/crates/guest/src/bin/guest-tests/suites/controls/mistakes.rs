// SPDX-License-Identifier: GPL-2.0

//! The log line of each mistake in `test_control_mistakes`, and that our drivers have none.

use super::words;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{kernel::Log, uapi::*, BufType, Errno, Memory, Module, Queue, Result};

const EINVAL: Errno = Errno::EINVAL;
const ERANGE: Errno = Errno::ERANGE;
const EBUSY: Errno = Errno::EBUSY;

/// The name of each mistake, its error, and the parts of its line: the cause, and then the remedy.
#[rustfmt::skip]
const EARLY: &[(&str, Errno, &[&str])] = &[
    ("taken", Errno::EEXIST, &["'Gain' has the ID of 'Gain'", "Add each control once"]),
    ("offset", EINVAL, &["'Far' has an offset beyond", "up to 0xf6ff"]),
    ("unknown", EINVAL, &["0x12345 is no standard control", "Id::custom"]),
    ("no-boolean", EINVAL, &["'Horizontal Flip' has another type", "Spec::boolean."]),
    ("no-integer64", EINVAL, &["'Pixel Rate' has another type", "Spec::integer64."]),
    ("no-menu-of", EINVAL, &["'Auto Exposure' has another type", "Spec::menu_of."]),
    ("no-menu", EINVAL, &["'Test Pattern' has no standard items", "Spec::menu."]),
    ("no-integer-menu", EINVAL, &["'Link Frequency' has another type", "Spec::integer_menu."]),
    ("no-array", EINVAL, &["'MD Threshold Grid' has another type", "Spec::array of u16."]),
    ("no-compound", EINVAL, &["'Unit Cell Size' has another type", "Spec::compound of Size."]),
    ("no-type", EINVAL, &["'AV1 Frame Parameters' has a compound type", "Leave the control out"]),
    ("empty-range", ERANGE, &["'Own' has the empty range 9..=0", "least value first"]),
    ("step", ERANGE, &["'Gain' has a step of 0", "1 or more"]),
    ("default", ERANGE, &["'Own' has the default 10, outside its range 0..=9", "Choose"]),
    ("empty-mask", ERANGE, &["'Own' has a mask of 0", "every bit"]),
    ("default-bits", ERANGE, &["'Own' has the default 0x4, with bits outside its mask 0x3", "Clear"]),
    ("empty-menu", EINVAL, &["'Own' is a menu without items", "at least one"]),
    ("item", EINVAL, &["'Power Line Frequency' offers item 4", "indices below 4"]),
    ("default-item", EINVAL, &["'Power Line Frequency' has the default 0, which is no item", "Choose"]),
    ("default-index", ERANGE, &["'Own' has the default 2, which is no item", "Choose"]),
    ("elements", EINVAL, &["'Own' is an array of 0 elements", "1 to 65536"]),
    ("dimensions", EINVAL, &["'Own' has 5 dimensions", "at most four"]),
    ("dynamic", EINVAL, &["'Own' is a dynamic array with 2 dimensions", "Give it one"]),
    ("default-area", EINVAL, &["'Own' has a default that the V4L2 core refuses", "Keep each field"]),
    ("no-members", EINVAL, &["a cluster has no controls", "at least two"]),
    ("alone", EINVAL, &["'Gain' is alone", "at least two"]),
    ("absent", EINVAL, &["'Hue' is put in a cluster before", "Add it first"]),
    ("twice", EINVAL, &["'Gain' is twice in one cluster", "List it once"]),
    ("tied", EINVAL, &["'Gain, Automatic' is in a cluster already", "one cluster of both"]),
    ("manual", EINVAL, &["'Gain, Automatic' has the range 0..=1, so 2 cannot", "Give auto_cluster"]),
    ("leader", EINVAL, &["'Own' cannot be the first", "Begin with the boolean"]),
    ("set-item", EINVAL, &["'Power Line Frequency' is given 1, which is no item", "one of those"]),
    ("set-index", ERANGE, &["'Own' is given 2, which is no item", "one of those"]),
    ("set-grabbed", EBUSY, &["'Gain' gets a new value while the driver has", "set_grabbed(false)"]),
    ("set-volatile", Errno(0), &["'Gain' is volatile, so Control::set does nothing", "refresh_control"]),
    ("set-manual", EBUSY, &["'Gain, Automatic' turns to manual while", "Set it while none is"]),
    ("set-text", ERANGE, &["'Own' is given a text of more than 3 bytes", "Spec::text"]),
    ("set-array", EINVAL, &["'Own' has 3 elements, and is given 2", "Set all"]),
    ("set-dynamic", EINVAL, &["'Own' is a dynamic array", "fixed length"]),
    ("set-area", EINVAL, &["'Own' is given a value that the V4L2 core refuses", "Keep each field"]),
    ("range", ERANGE, &["'Gain' has the default 5, outside its range 0..=3", "Choose"]),
    ("range-grabbed", EBUSY, &["'Gain' gets a new value while the driver has", "set_grabbed(false)"]),
    ("items", EINVAL, &["'Own' offers item 2", "indices below 2"]),
    ("items-many", ERANGE, &["'Own' offers item 69 and leaves others out", "offer them all"]),
    ("items-mask", EINVAL, &["'Own' is a bit mask", "menus only"]),
    ("probed-default", ERANGE, &[]),
    ("probed-item", ERANGE, &[]),
];

pub fn declare(suite: &mut Suite) {
    suite
        .test("each_refusal_has_its_line", refusals)
        .home(Kernel::Stock)
        .seconds(0.8);
    suite
        .test("mistakes_in_a_handler_have_lines", handlers)
        .seconds(0.5);
    suite
        .test("unserved_controls_have_lines", unserved)
        .home(Kernel::Stock)
        .seconds(0.3);
    for driver in ["rust_testcard", "rust_mpeg2"] {
        let name = format!("no_mistake_in::{driver}");
        suite
            .test(&name, move || faultless(driver))
            .home(Kernel::Stock)
            .seconds(0.5);
    }
}

fn load(names: &[&str]) -> Result<(Log, Module)> {
    let (log, parameter) = (Log::follow()?, format!("mistakes={}", names.join(",")));
    Ok((log, Module::load("test_control_mistakes", &[&parameter])?))
}

/// Checks that `node` has one line with all `parts` in their order, or none if there are no parts.
#[track_caller]
fn expect(lines: &[String], node: &str, parts: &[&str]) {
    let start = format!(": {node}: driver mistake: ");
    let texts: Vec<_> = lines
        .iter()
        .filter_map(|line| Some(line.split_once(&start)?.1))
        .collect();
    assert_eq!(texts.len(), parts.len().min(1), "{node}: {texts:?}");
    for text in texts {
        let rest = parts
            .iter()
            .try_fold(text, |rest, part| Some(rest.split_once(part)?.1));
        assert!(rest.is_some() && text.ends_with('.'), "{node}: {text}");
    }
}

fn refusals() -> Result {
    let (mut log, module) = load(&EARLY.iter().map(|early| early.0).collect::<Vec<_>>())?;
    let (lines, nodes) = (log.take()?, module.nodes()?);
    assert_eq!(nodes.len(), EARLY.len());
    for &(name, error, parts) in EARLY {
        expect(&lines, name, parts);
        let device = nodes
            .iter()
            .find(|node| node.name() == name)
            .unwrap()
            .open()?;
        assert_eq!(device.control("Error")?, error.0.into(), "{name}");
        if name.starts_with("range") {
            assert_eq!(device.query_control(V4L2_CID_GAIN)?.maximum, 9, "{name}");
        }
    }
    Ok(())
}

fn handlers() -> Result {
    let (mut log, module) = load(&["reentered", "locked", "adjust-item", "adjust-area"])?;
    let open = |name| -> Result<_> { Ok(module.node(name)?.open()?) };
    for _ in 0..2 {
        assert_eq!(open("reentered")?.set_control(V4L2_CID_GAIN, 9), Err(EBUSY));
    }
    let locked = open("locked")?;
    let queue = Queue::new(&locked, BufType::CAPTURE, Memory::Mmap, 1)?;
    queue.stream_on()?;
    assert_eq!(locked.set_control(V4L2_CID_GAIN, 9), Err(EBUSY));
    assert_eq!(
        open("adjust-item")?.set_control(V4L2_CID_POWER_LINE_FREQUENCY, 0)?,
        0
    );
    assert_eq!(
        words(&open("adjust-area")?, VIDIOC_S_EXT_CTRLS, "Own", &[2, 3])?,
        [2, 3]
    );

    let lines = log.take()?;
    expect(
        &lines,
        "reentered",
        &["'Gain' is changed inside the handler", "try_control"],
    );
    expect(
        &lines,
        "locked",
        &[
            "'Own' gets a new value while it is locked",
            "between streams",
        ],
    );
    expect(
        &lines,
        "adjust-item",
        &["'Power Line Frequency' is given 2", "one of those"],
    );
    expect(
        &lines,
        "adjust-area",
        &["'Own' is given a value that the V4L2 core refuses"],
    );
    Ok(())
}

fn unserved() -> Result {
    const VOLATILE: &[&str] = &[
        "'Gain' is volatile, and nothing supplies",
        "refresh_control",
    ];
    const BUTTON: &[&str] = &[
        "nothing acts on the button 'Own'",
        "set_control",
        "Controls::watch",
    ];
    let names = [
        "deaf-volatile",
        "deaf-button",
        "deaf-watched",
        "idle-volatile",
        "idle-button",
        "idle-watched",
    ];
    let (mut log, module) = load(&names)?;
    let lines = log.take()?;
    for (name, parts) in names
        .into_iter()
        .zip([VOLATILE, BUTTON, &[], &[], &[], &[]])
    {
        expect(&lines, name, parts);
    }
    // That a method has been left at its default shows when it is called.
    for name in names {
        let device = module.node(name)?.open()?;
        match name.ends_with("volatile") {
            true => assert_eq!(device.control(V4L2_CID_GAIN)?, 5),
            false => assert_eq!(device.set_control("Own", 0)?, 0),
        }
    }
    let lines = log.take()?;
    for (name, parts) in names
        .into_iter()
        .zip([&[], &[], &[], VOLATILE, BUTTON, &[]])
    {
        expect(&lines, name, parts);
    }
    Ok(())
}

/// Reads each control of each node, and gives it its least, its greatest and its default value.
fn faultless(driver: &str) -> Result {
    let mut log = Log::follow()?;
    let module = Module::load(driver, &[])?;
    let mut count = 0;
    for node in module.nodes()? {
        let device = node.open()?;
        for control in device.controls()? {
            let has = |flags| control.flags & flags != 0;
            if has(V4L2_CTRL_FLAG_HAS_PAYLOAD) {
                let bytes = device.control_bytes(control.id)?;
                if !has(V4L2_CTRL_FLAG_READ_ONLY) {
                    device.set_control_bytes(control.id, &bytes)?;
                }
                continue;
            }
            if !has(V4L2_CTRL_FLAG_WRITE_ONLY) {
                device.control(control.id)?;
            }
            if !has(V4L2_CTRL_FLAG_READ_ONLY) {
                // A menu may leave out its first item.
                let _ = device.set_control(control.id, control.minimum);
                device.set_control(control.id, control.maximum)?;
                device.set_control(control.id, control.default_value)?;
                count += 1;
            }
        }
    }
    assert!(count > 0, "there is no control");
    let mut lines = log.take()?;
    lines.retain(|line| line.contains("driver mistake"));
    assert!(lines.is_empty(), "{lines:?}");
    Ok(())
}
