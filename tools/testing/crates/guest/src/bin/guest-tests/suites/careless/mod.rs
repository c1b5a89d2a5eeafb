// SPDX-License-Identifier: GPL-2.0

//! Drives `test_careless`, whose drivers make every mistake that safe code can make.
//!
//! The runner fails a test in which the kernel warns, so videobuf2 must stay silent in each.

mod capture;
mod m2m;
mod memory;

use crate::suite::Suite;
use guest::{uapi::*, Buffer, Context, Device, Module, Queue, Result, PATIENCE};
use std::time::{Duration, Instant};

/// The byte that fills a good frame.
const GOOD: u8 = 0x5a;

pub fn declare(suite: &mut Suite) {
    capture::declare(suite);
    m2m::declare(suite);
    memory::declare(suite);
}

/// Loads the module, and opens one of its nodes.
fn open(node: &str) -> Result<(Module, Device)> {
    let module = Module::load("test_careless", &[])?;
    let device = module.node(node)?.open()?;
    Ok((module, device))
}

/// Picks an item of the "Mistake" menu.
fn make(device: &Device, mistake: &str) -> Result {
    let id = device.query_control("Mistake")?.id;
    let query = |index| v4l2_querymenu {
        id,
        index,
        ..Default::default()
    };
    let items = device.enumerate(VIDIOC_QUERYMENU, query)?;
    let is_it = |item: &v4l2_querymenu| {
        // SAFETY: The items of this kind of menu are names.
        let name = unsafe { item.__bindgen_anon_1.name };
        guest::c_string(&name) == mistake
    };
    let index = items.iter().position(is_it).context(mistake)?;
    device.set_control("Mistake", index as i64)?;
    Ok(())
}

/// Waits until a counter of the driver has reached `count`.
fn await_count(device: &Device, counter: &str, count: i64) -> Result {
    let began = Instant::now();
    while device.control(counter)? < count {
        guest::ensure!(began.elapsed() < PATIENCE, "{counter} stays below {count}");
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

#[track_caller]
fn assert_good(queue: &Queue, buffer: &Buffer) {
    assert!(!buffer.has(V4L2_BUF_FLAG_ERROR), "{buffer:?}");
    let payload = queue.payload(buffer, 0).unwrap();
    assert_eq!(payload.len(), queue.format().plane_sizes()[0] as usize);
    assert!(
        payload.iter().all(|&byte| byte == GOOD),
        "the frame is damaged"
    );
}
