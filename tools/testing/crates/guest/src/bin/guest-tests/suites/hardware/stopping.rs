// SPDX-License-Identifier: GPL-2.0

//! One file's wait must not become that of the others.

use super::{Hardware, Place};
use crate::suite::Suite;
use guest::system::spawn_blocked;
use guest::uapi::*;
use guest::{
    wait_until, BufType, Converter, Device, Fork, Mapping, Memory, Module, Result, Rng, PATIENCE,
};
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite.test("stopping_a_file_holds_up_no_other", others_go_on);
    suite.test("killed_process_waits_for_one_job", killed);
    suite
        .test("encoder_hurries_a_cancelled_job", encoder)
        .icount();
    suite.test("job_sees_that_it_is_cancelled", cancelled);
    suite
        .test("scaler_gives_up_a_cancelled_job", scaler)
        .icount();
}

/// The ways to end a job. Each gives up the file.
const STOPS: [fn(Converter); 3] = [
    |file| file.output.stream_off().unwrap(),
    |file| file.capture.stream_off().unwrap(),
    close,
];

/// Closes the file with its queues still streaming.
fn close(file: Converter) {
    file.output.abandon();
    file.capture.abandon();
}

fn busy(device: Device) -> Result<Converter> {
    let file = Converter::start(&device, Memory::UserPtr)?;
    file.capture.enqueue(0)?;
    file.output.enqueue(0)?;
    Ok(file)
}

fn others_go_on() -> Result {
    let hardware = Hardware::load()?;
    let other = hardware.open("slow-m2m")?;
    for stop in STOPS {
        thread::scope(|scope| -> Result {
            let hold = hardware.hold(Place::Job)?;
            let file = busy(hardware.open("slow-m2m")?)?;
            hold.await_caller()?;
            let stopping = spawn_blocked(scope, "flush_work", move || stop(file))?;
            let asking = scope.spawn(|| other.format(BufType::OUTPUT).unwrap());
            wait_until("G_FMT on another file", || Ok(asking.is_finished()))?;
            assert!(!stopping.is_finished());
            Ok(())
        })?;
    }
    Converter::start(&other, Memory::Mmap)?.convert(&[0; 256])?;
    Ok(())
}

fn cancelled() -> Result {
    let hardware = Hardware::load()?;
    for stop in STOPS {
        thread::scope(|scope| -> Result {
            let hold = hardware.hold(Place::JobUntilCancelled)?;
            let file = busy(hardware.open("slow-m2m")?)?;
            hold.await_caller()?;
            // The end of a file that is only waiting for its turn is none of the job's business.
            stop(busy(hardware.open("slow-m2m")?)?);
            thread::sleep(Duration::from_millis(50));
            assert_eq!(hardware.panel.control("Held")?, 1);
            let stopping = scope.spawn(move || stop(file));
            wait_until("the job to end", || Ok(stopping.is_finished()))
        })?;
    }
    Ok(())
}

/// In one of the two orders, the file that is released next is always the next in the line.
fn killed() -> Result {
    let hardware = Hardware::load()?;
    let hold = hardware.hold(Place::JobUntilCancelled)?;
    for is_reversed in [false, true] {
        let before = hardware.panel.control("Result")?;
        let ready = Mapping::inherited(1)?;
        let mut user = Fork::start(|| {
            let files = (0..20).map(|_| hardware.open("slow-m2m"));
            let mut files = files.collect::<Result<Vec<_>>>()?;
            if is_reversed {
                files.reverse();
            }
            let _files = files.into_iter().map(busy).collect::<Result<Vec<_>>>()?;
            ready.write(0, &[1]);
            thread::sleep(PATIENCE);
            Ok(())
        })?;
        wait_until("the files", || Ok(ready.read(0, 1) == [1]))?;
        hold.await_caller()?;
        user.kill();
        assert!(user.wait(PATIENCE)?.is_some());
        // Another job may begin in the moment between the first and the last file.
        let jobs = hardware.panel.control("Result")? - before;
        assert!(jobs <= 3, "{jobs} jobs");
    }
    Ok(())
}

fn encoder() -> Result {
    let module = Module::load("rust_mpeg2", &[])?;
    let device = module.node("mpeg2-enc")?.open()?;
    let kind = device.buf_types()?[0];
    let format = device.set_picture(kind, device.format(kind)?.fourcc(), 1280, 720)?;
    let file = Converter::start(&device, Memory::Mmap)?;
    let noise = Rng::new(1).bytes(format.plane_sizes()[0] as usize);
    file.capture.enqueue(0)?;
    file.output.send(0, &noise)?;
    // A picture of noise takes far longer than this.
    thread::sleep(Duration::from_millis(5));
    device.encoder_command(V4L2_ENC_CMD_START)?;
    assert!(
        file.capture.query(0)?.has(V4L2_BUF_FLAG_QUEUED),
        "START waited"
    );
    file.output.stream_off()?;
    assert!(file.capture.next()?.has(V4L2_BUF_FLAG_ERROR));
    Ok(())
}

fn scaler() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let device = module.node("scaler")?.open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_YUYV, 64, 64)?;
    let format = device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_XRGB32, 4096, 2160)?;
    let file = Converter::start(&device, Memory::Mmap)?;
    file.capture.enqueue(0)?;
    file.output.enqueue(0)?;
    // Each pixel that has been written has a byte of 255.
    let is_written = |offset| file.capture.mapping(0, 0).read(offset, 4).contains(&255);
    wait_until("the first row", || Ok(is_written(0)))?;
    file.output.stream_off()?;
    assert!(file.capture.next()?.has(V4L2_BUF_FLAG_ERROR));
    assert!(!is_written(format.plane_sizes()[0] as usize - 4));
    Ok(())
}
