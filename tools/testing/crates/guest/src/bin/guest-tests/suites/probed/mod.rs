// SPDX-License-Identifier: GPL-2.0

//! Drives `test_probed`, which uses the framework as the driver of real hardware does.

mod controls;
mod graph;
mod jobs;
mod tables;

use crate::suite::Suite;
use guest::{Device, Errno, Memory, Module, Removal, Result, Stream};

const CAMERA: &str = "probed-cam";
const FILTER: &str = "probed-filter";

pub fn declare(suite: &mut Suite) {
    tables::declare(suite);
    graph::declare(suite);
    controls::declare(suite);
    jobs::declare(suite);
    suite.test("s4_node_and_file_contexts_end_alike", contexts);
}

fn open(node: &str) -> Result<(Module, Device)> {
    let module = Module::load("test_probed", &[])?;
    let device = module.node(node)?.open()?;
    Ok((module, device))
}

/// Loads the C bridge over the camera, and opens the bridge's node.
fn bridge(module: &Module) -> Result<(Module, Device)> {
    let path = format!("node={}", module.node(CAMERA)?.path().display());
    let bridge = Module::load("test_bridge", &[&path])?;
    let device = bridge.node("c-bridge")?.open()?;
    Ok((bridge, device))
}

fn contexts() -> Result {
    let (module, camera) = open(CAMERA)?;
    let mut streams = Vec::new();
    for name in [CAMERA, FILTER, FILTER] {
        let mut stream = Stream::open(&module.node(name)?, Memory::Mmap)?;
        stream.start()?;
        stream.pump(1)?;
        streams.push(stream);
    }
    assert_eq!(camera.control("Alive")?, 3);
    streams.pop();
    assert_eq!(camera.control("Alive")?, 2);

    // Both drivers go with the device, and leave their open files behind.
    let parent = module.node(CAMERA)?.parent()?;
    parent.remove(Removal::Unbind)?;
    parent.restore(Removal::Unbind)?;
    let camera = module.node(CAMERA)?.open()?;
    assert_eq!(camera.control("Alive")?, 1);
    for stream in &streams {
        assert_eq!(stream.last_queue().dequeue().err(), Some(Errno::ENODEV));
        assert_eq!(stream.last_queue().stream_off(), Err(Errno::ENODEV));
    }
    drop(streams);
    assert_eq!(camera.control("Alive")?, 1);
    Ok(())
}
