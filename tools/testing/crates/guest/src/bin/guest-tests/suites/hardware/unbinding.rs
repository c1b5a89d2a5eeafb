// SPDX-License-Identifier: GPL-2.0

//! An unbind that comes while the driver, or the rest of the kernel, is in the middle of something.

use super::{Hardware, Place};
use crate::suite::Suite;
use guest::{wait_until, BufType, Errno, Memory, Module, Queue, Removal, Result, Stream};
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite.test("s4_resources_outlive_a_bound_device", bound);
    suite.test("start_adds_a_node", growing);
    suite.test("s4_start_adds_a_node_during_an_unbind", growing_late);
    suite.test("s5_removal_waits_for_no_other_work", busy_workqueues);
}

/// Unbinds the device while `call` is kept in `place`. Returns the result of the call.
fn unbind_during<T: Send>(
    hardware: &Hardware,
    place: Place,
    call: impl FnOnce() -> T + Send,
) -> Result<T> {
    let parent = hardware.module.node("grower")?.parent()?;
    let result = thread::scope(|scope| -> Result<T> {
        let hold = hardware.hold(place)?;
        let caller = scope.spawn(call);
        hold.await_caller()?;
        let unbind = scope.spawn(|| parent.remove(Removal::Unbind));
        thread::sleep(Duration::from_millis(500));
        assert!(!unbind.is_finished());
        drop(hold);
        unbind.join().unwrap()?;
        Ok(caller.join().unwrap())
    })?;
    assert_eq!(hardware.module.nodes()?, []);
    parent.restore(Removal::Unbind)?;
    assert_eq!(hardware.open("hardware-panel")?.control("Faults")?, 0);
    Ok(result)
}

fn bound() -> Result {
    let hardware = Hardware::load()?;
    let camera = hardware.open("dma-cap")?;
    let request = || camera.request_buffers(BufType::CAPTURE_MPLANE, Memory::Mmap, 4, 0);
    let result = unbind_during(&hardware, Place::NewData, request)?;
    assert!(matches!(result, Ok(_) | Err(Errno::ENODEV)));
    Ok(())
}

fn growing() -> Result {
    let hardware = Hardware::load()?;
    for name in ["grower", "grown1", "grown2"] {
        Stream::check(&hardware.module.node(name)?)?;
    }
    Ok(())
}

fn growing_late() -> Result {
    let hardware = Hardware::load()?;
    let queue = Queue::new(&hardware.open("grower")?, BufType::CAPTURE, Memory::Mmap, 1)?;
    let result = unbind_during(&hardware, Place::Start, || queue.stream_on())?;
    assert_eq!(result, Err(Errno::ENODEV));
    Ok(())
}

/// A work item that calls `request_module()` waits for a module's `init`, which may fail.
fn busy_workqueues() -> Result {
    let module = Module::load("rust_v4l2_m2m", &[])?;
    let node = module.node("rust-m2m")?;
    let parent = node.parent()?;
    thread::scope(|scope| {
        let _blocker = Module::load("test_blocker", &[])?;
        let user = scope.spawn(|| -> Result {
            Stream::check(&node)?;
            parent.remove(Removal::Unbind)?;
            // This one fails without its parameter.
            assert!(Module::load("test_bridge", &[]).is_err());
            Ok(module.unload()?)
        });
        wait_until("the removal", || Ok(user.is_finished()))?;
        user.join().unwrap()
    })
}
