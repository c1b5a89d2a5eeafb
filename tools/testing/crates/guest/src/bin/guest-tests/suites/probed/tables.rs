// SPDX-License-Identifier: GPL-2.0

//! Formats, controls and inputs that are made at probe.

use super::CAMERA;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{c_string, BufType, Compliance, Device, Format, Module, Result};

const KIND: BufType = BufType::CAPTURE;

pub fn declare(suite: &mut Suite) {
    suite.test("formats_follow_the_device", || {
        [1, 4].into_iter().try_for_each(formats)
    });
    suite.test("controls_and_inputs_follow_the_device", names);
    suite
        .test("tables_are_compliant", compliance)
        .icount()
        .seconds(6.0);
}

fn open(sizes: u32) -> Result<(Module, Device)> {
    let module = Module::load("test_probed", &[&format!("sizes={sizes}")])?;
    let device = module.node(CAMERA)?.open()?;
    Ok((module, device))
}

fn formats(count: u32) -> Result {
    let (_module, device) = open(count)?;
    let listed: Vec<_> = device
        .formats(KIND)?
        .iter()
        .map(|f| f.pixelformat)
        .collect();
    assert_eq!(listed, [V4L2_PIX_FMT_YUYV, V4L2_PIX_FMT_GREY]);
    for fourcc in listed {
        let sizes: Vec<_> = device
            .frame_sizes(fourcc)?
            .iter()
            .map(|s| s.bounds())
            .collect();
        let expected: Vec<_> = (1..=count).map(|n| [(32 * n, 16 * n); 2]).collect();
        assert_eq!(sizes, expected);
    }

    for n in 1..=count {
        let near = Format::picture(KIND, V4L2_PIX_FMT_YUYV, 32 * n + 9, 16 * n - 5);
        let format = device.set_format(near)?;
        assert_eq!(format.size(), (32 * n, 16 * n));
        let rates: Vec<_> = device
            .frame_intervals(&format)?
            .iter()
            .map(|i| i.shortest())
            .collect();
        assert_eq!(
            rates,
            (1..=n).rev().map(|k| (1, 10 * k)).collect::<Vec<_>>()
        );
        assert_eq!(device.set_interval(KIND, (1, 11))?, (1, 10));
        assert_eq!(device.set_interval(KIND, (1, 21))?, (1, 10 * n.min(2)));
        // A zero asks for the first of the list.
        assert_eq!(device.set_interval(KIND, (0, 0))?, (1, 10 * n));

        let grey = device.set_format(Format::picture(KIND, V4L2_PIX_FMT_GREY, 32 * n, 16 * n))?;
        let rates: Vec<_> = device
            .frame_intervals(&grey)?
            .iter()
            .map(|i| i.type_)
            .collect();
        assert_eq!(rates, [V4L2_FRMIVAL_TYPE_CONTINUOUS]);
        assert_eq!(device.set_interval(KIND, (1, 77))?, (1, 77));
    }
    let unlisted = Format::picture(KIND, V4L2_PIX_FMT_YUYV, 34, 16);
    assert!(device.frame_intervals(&unlisted)?.is_empty());
    Ok(())
}

fn names() -> Result {
    let (_module, device) = open(3)?;
    let items = |name: &str| -> Result<_> {
        let id = device.query_control(name)?.id;
        let query = |index| v4l2_querymenu {
            id,
            index,
            ..Default::default()
        };
        let items = device.enumerate(VIDIOC_QUERYMENU, query)?;
        Ok(items.into_iter().map(|item| item.__bindgen_anon_1))
    };
    // SAFETY: All members of the union are plain numbers.
    let names = items("Presets of 3")?.map(|item| unsafe { item.name });
    let presets: Vec<_> = names.map(|name| c_string(&name)).collect();
    assert_eq!(presets, ["Preset 1", "Preset 2", "Preset 3"]);
    // SAFETY: As above.
    let clocks: Vec<_> = items("Clocks")?.map(|item| unsafe { item.value }).collect();
    assert_eq!(clocks, [1000, 2000, 3000]);
    assert_eq!(device.set_control("Clocks", 1), Err(guest::Errno::EACCES));
    assert_eq!(device.control_bytes("Curve")?, [7; 6]);

    let inputs = device.enumerate(VIDIOC_ENUMINPUT, |index| v4l2_input {
        index,
        ..Default::default()
    })?;
    let inputs: Vec<_> = inputs.iter().map(|input| c_string(&input.name)).collect();
    assert_eq!(inputs, ["Socket 1", "Socket 2", "Socket 3"]);
    Ok(())
}

fn compliance() -> Result {
    let (module, _) = open(3)?;
    let node = module.node(CAMERA)?;
    Compliance::new(&node).streaming(&node, 5)?.run().map(drop)
}
