// SPDX-License-Identifier: GPL-2.0

//! Controls that a C driver calls, without the lock of their node.

use super::{bridge, open, CAMERA};
use crate::suite::Suite;
use guest::{wait_until, BufType, Device, Errno, Memory, Queue, Removal, Result};
use std::thread;

const KIND: BufType = BufType::CAPTURE;

pub fn declare(suite: &mut Suite) {
    suite
        .test("s6_inherited_controls_exclude_the_driver", exclusion)
        .seconds(2.0);
    suite
        .test("s6_inherited_control_meets_a_starting_stream", starting)
        .icount();
    suite.test("s4_inherited_controls_outlive_the_driver", removal);
}

/// Sets "Level" to each value, and must get that value back.
fn set_levels(device: &Device, levels: impl Iterator<Item = i64>) -> Result {
    let id = device.query_control("Level")?.id;
    for level in levels {
        assert_eq!(device.set_control(id, level)?, level);
    }
    Ok(())
}

fn exclusion() -> Result {
    let (module, camera) = open(CAMERA)?;
    let (_bridge, inherited) = bridge(&module)?;
    assert_eq!(inherited.set_control("Level", 13), Err(Errno::EIO));
    assert_eq!(camera.control("Level")?, 0);

    camera.set_control("Linger", 2)?;
    let format = camera.format(KIND)?;
    thread::scope(|scope| {
        let setters = [
            scope.spawn(|| set_levels(&inherited, 100..130)),
            scope.spawn(|| set_levels(&inherited, 200..230)),
            scope.spawn(|| set_levels(&camera, 300..330)),
        ];
        while !setters.iter().all(|setter| setter.is_finished()) {
            camera.try_format(format)?;
        }
        setters
            .into_iter()
            .try_for_each(|setter| setter.join().unwrap())
    })?;
    assert_eq!(camera.control("Overlaps")?, 0);
    // No value was lost, or taken for another, while its caller waited for the driver.
    let sum: i64 = (100..130).chain(200..230).chain(300..330).sum();
    assert_eq!(inherited.control("Sum")?, sum);
    Ok(())
}

/// The control is not grabbed yet when the call begins, but is when the driver is free.
fn starting() -> Result {
    let (module, camera) = open(CAMERA)?;
    let (_bridge, inherited) = bridge(&module)?;
    let presets = inherited.query_control("Presets of 2")?.id;
    let lingering = inherited.query_control("Lingering")?.id;
    let queue = Queue::new(&camera, KIND, Memory::Mmap, 2)?;
    camera.set_control("Linger", 1000)?;
    thread::scope(|scope| -> Result {
        let setter = scope.spawn(|| -> Result<_> {
            wait_until("the start", || Ok(inherited.control(lingering)? == 1))?;
            Ok(inherited.set_control(presets, 1))
        });
        queue.stream_on()?;
        assert_eq!(setter.join().unwrap()?, Err(Errno::EBUSY));
        Ok(())
    })?;
    assert_eq!(camera.control(presets)?, 0);
    Ok(())
}

fn removal() -> Result {
    let (module, camera) = open(CAMERA)?;
    let (_bridge, inherited) = bridge(&module)?;
    camera.set_control("Linger", 2)?;
    let parent = module.node(CAMERA)?.parent()?;
    thread::scope(|scope| {
        let setter = scope.spawn(|| set_levels(&inherited, 100..200));
        wait_until("the first call", || Ok(inherited.control("Sum")? > 0))?;
        parent.remove(Removal::Unbind)?;
        setter.join().unwrap()
    })?;
    // The value that the driver refuses no longer reaches it.
    assert_eq!(inherited.set_control("Level", 13)?, 13);
    Ok(())
}
