// SPDX-License-Identifier: GPL-2.0

//! The files of a sub-device, also when they outlive it.

use super::{Bench, MODULE};
use crate::options::Kernel;
use crate::suite::Suite;
use crate::suites::allocation::{spare_nodes, sweep};
use guest::kernel::Log;
use guest::uapi::*;
use guest::{Errno, Module, Removal, Result, Which};
use std::fs;

pub fn declare(suite: &mut Suite) {
    suite.test("a_lens_hears_of_its_files", lens).icount();
    suite.test("a_sub_device_logs_its_status", status).icount();
    suite
        .test("s11_files_outlive_the_device", unbind)
        .seconds(3.0);
    suite
        .test("allocations_fail", || allocations(100))
        .only(Kernel::Debug)
        .icount()
        .seconds(200.0)
        .slow();
}

fn lens() -> Result {
    let mut bench = Bench::new()?;
    let (first, second) = (bench.open("lens")?, bench.open("lens")?);
    assert_eq!(
        first.pad_format(Which::Active, 0).err(),
        Some(Errno::ENOTTY)
    );
    drop(first);
    assert_eq!(bench.trace()?, ["+lens/0"]);
    drop(second);
    assert_eq!(bench.trace()?, ["closed", "-lens/0"]);
    Ok(())
}

fn status() -> Result {
    let bench = Bench::new()?;
    let mut log = Log::follow()?;
    let path = bench.entity("left")?.path()?;
    guest::Tool::new("v4l2-ctl")
        .arg("-d")
        .arg(path)
        .arg("--log-status")
        .run()?;
    let lines = log.take()?;
    for wanted in ["left: Gain: 1", "left: all is well"] {
        assert!(lines.iter().any(|line| line.contains(wanted)), "{lines:?}");
    }
    Ok(())
}

fn unbind() -> Result {
    let mut bench = Bench::new()?;
    let (lens, camera) = (bench.open("lens")?, bench.open("camera")?);
    let (decoder, television) = (bench.open("tv")?, bench.open("television")?);
    for file in [&decoder, &television] {
        file.subscribe(V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS, 0)?;
    }
    let queue = bench.queue("scaled")?;
    queue.stream_on()?;
    queue.next()?;
    assert_eq!(Module::remove(MODULE), Err(Errno::EAGAIN));
    bench.trace()?;

    bench.parent.remove(Removal::Unbind)?;
    let mut told = bench.trace()?;
    told.sort();
    assert_eq!(
        told,
        ["-camera/0", "-lens/0", "-scaled/0", "-scaler/0", "closed"]
    );
    let errors = [
        camera.pad_format(Which::Try, 0).err(),
        lens.set_control(V4L2_CID_FOCUS_ABSOLUTE, 5).err(),
        television.control(V4L2_CID_BRIGHTNESS).err(),
        queue.dequeue().err(),
    ];
    assert_eq!(errors, [Some(Errno::ENODEV); 4]);

    bench.parent.restore(Removal::Unbind)?;
    drop((lens, camera, decoder, television, queue));
    assert_eq!(bench.trace()?, [""; 0]);
    bench.graph = guest::Graph::open(&bench.parent.media_device()?)?;
    let queue = bench.queue("scaled")?;
    queue.stream_on()?;
    Ok(queue.next().map(drop)?)
}

fn allocations(limit: u32) -> Result {
    let mut bench = Bench::new()?;
    let parent = bench.parent.clone();
    let _spared = spare_nodes()?;
    sweep("probe", limit, |injector| {
        parent.remove(Removal::Unbind)?;
        injector.call(|| Ok(fs::write(parent.bind_file(), parent.name())?))?;
        match parent.is_bound() {
            true => Ok(()),
            false => parent.restore(Removal::Unbind),
        }
    })?;

    parent.remove(Removal::Unbind)?;
    parent.restore(Removal::Unbind)?;
    bench.graph = guest::Graph::open(&parent.media_device()?)?;
    let path = bench.entity("router")?.path()?;
    sweep("open", limit, |injector| {
        injector.call(|| guest::Device::open(&path)).map(drop)
    })?;
    let queue = bench.queue("routed")?;
    sweep("STREAMON", limit, |injector| {
        bench.trace()?;
        injector.call(|| queue.stream_on())?;
        queue.stream_off()?;
        let told = bench.trace()?;
        let count = |sign| told.iter().filter(|line| line.starts_with(sign)).count();
        assert_eq!(count('+'), count('-'), "{told:?}");
        Ok(())
    })
}
