// SPDX-License-Identifier: GPL-2.0

//! What reaches a driver that does DMA.

use super::{Hardware, Place};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::system::trace;
use guest::uapi::*;
use guest::{wait_until, BufType, Converter, DmaBuf, Errno, Format, Memory, Module, Queue, Result};
use std::thread;
use std::time::Duration;

const PAGE: u32 = 4096;
const LONG: u32 = 16 * PAGE;

pub fn declare(suite: &mut Suite) {
    suite.test("s10_shared_dma_buf_is_contiguous_for_each_plane", shared);
    suite.test(
        "s2_buffer_data_outlives_a_closure_that_sleeps",
        sleepy_closure,
    );
    // Only there are the syncs made, and starting a trace patches the kernel's code.
    suite
        .test("s8_hints_leave_no_old_memory_behind_a_cache", hints)
        .only(Kernel::Debug)
        .icount();
    suite
        .test("frames_are_synced_with_interrupts_on", late_sync)
        .only(Kernel::Debug)
        .icount();
}

/// Queues `memory` as both planes of buffer 0. On output, plane 1 is in its last page.
fn submit(queue: &mut Queue, memory: &DmaBuf, lengths: [u32; 2]) -> Result<(), Errno> {
    queue.import(0, 0, memory.try_clone()?)?;
    queue.import(0, 1, memory.try_clone()?)?;
    let mut buffer = queue.buffer(0);
    for (plane, length) in buffer.planes.iter_mut().zip(lengths) {
        (plane.length, plane.bytesused) = (length, length);
    }
    buffer.planes[1].data_offset = lengths[1] - PAGE;
    queue.submit(&buffer).map(drop)
}

fn shared() -> Result {
    let hardware = Hardware::load()?;
    let (camera, display) = (hardware.open("dma-cap")?, hardware.open("dma-out")?);
    let contiguous = {
        let mut source = Queue::new(&camera, BufType::CAPTURE_MPLANE, Memory::Mmap, 1)?;
        let mut format: Format = *source.format();
        let mut planes = format.pix_mp().plane_fmt;
        planes[0].sizeimage = LONG;
        format.pix_mp_mut().plane_fmt = planes;
        let index = source.create(1, format)?.start;
        source.export(index, 0)?
    };
    let scattered = DmaBuf::scattered(LONG / PAGE)?;

    for (device, kind) in [
        (&camera, BufType::CAPTURE_MPLANE),
        (&display, BufType::OUTPUT_MPLANE),
    ] {
        let mut queue = Queue::new(device, kind, Memory::DmaBuf, 1)?;
        for lengths in [[PAGE, LONG], [LONG, PAGE]] {
            // The same dma-buf has just been accepted with other lengths.
            assert_eq!(submit(&mut queue, &scattered, [PAGE, PAGE]), Ok(()));
            queue.stream_off()?;
            assert_eq!(submit(&mut queue, &scattered, lengths), Err(Errno::EFAULT));
        }
        if kind.is_output() {
            queue.stream_on()?;
        }
        submit(&mut queue, &contiguous, [PAGE, LONG])?;
    }
    assert_eq!(hardware.panel.control("Result")?, i64::from(LONG - PAGE));
    Ok(())
}

fn sleepy_closure() -> Result {
    let hardware = Hardware::load()?;
    let camera = hardware.open("dma-cap")?;
    let queue = Queue::new(&camera, BufType::CAPTURE_MPLANE, Memory::Mmap, 2)?;
    queue.enqueue(0)?;
    queue.stream_on()?;
    let before = hardware.panel.control("Result")?;
    thread::scope(|scope| -> Result {
        let hold = hardware.hold(Place::WithData)?;
        queue.enqueue(1)?;
        hold.await_caller()?;
        queue.stream_off()?;
        let freeing = scope.spawn(|| drop(queue));
        thread::sleep(Duration::from_millis(300));
        assert!(!freeing.is_finished(), "the data was freed under a closure");
        Ok(())
    })?;
    wait_until("the closure to end", || {
        Ok(hardware.panel.control("Result")? > before)
    })?;
    // The work item is still in the module's code for a moment.
    thread::sleep(Duration::from_millis(100));
    assert_eq!(hardware.panel.control("Faults")?, 0);
    Ok(())
}

fn hints() -> Result {
    let cleans = |action: &mut dyn FnMut() -> Result| -> Result<usize> {
        Ok(trace("dma/dma_sync_sg_for_device", action)?.len())
    };
    for allocator in ["sg=0", "sg=1"] {
        let module = Module::load("rust_edu", &[allocator])?;
        let device = module.node("edu-m2m")?.open()?;
        for kind in device.buf_types()? {
            let mut made = None;
            let fresh = cleans(&mut || {
                let flags = V4L2_MEMORY_FLAG_NON_COHERENT;
                made = Some(Queue::with_flags(&device, kind, Memory::Mmap, 2, flags)?);
                Ok(())
            })?;
            assert_eq!(fresh, 2, "{allocator} {kind:?}");

            // A hint counts for its own QBUF alone.
            let queue = made.unwrap();
            for (hint, expected) in [(V4L2_BUF_FLAG_NO_CACHE_CLEAN, 0), (0, 1)] {
                let mut buffer = queue.buffer(0);
                buffer.flags = hint;
                let count = cleans(&mut || Ok(queue.submit(&buffer).map(drop)?))?;
                assert_eq!(count, expected, "{allocator} {kind:?} {hint:#x}");
                queue.stream_off()?;
            }
        }
    }
    Ok(())
}

fn late_sync() -> Result {
    let module = Module::load("rust_edu", &["sg=1"])?;
    let edu = Converter::start(&module.node("edu-m2m")?.open()?, Memory::Mmap)?;
    // One buffer is finished by an interrupt, and one by the end of its stream.
    let syncs = trace("dma/dma_sync_sg_for_cpu", || {
        edu.convert(&[7; 32 * 32])?;
        edu.capture.enqueue(0)?;
        Ok(edu.capture.stream_off()?)
    })?;
    assert_eq!(syncs.len(), 2, "{syncs:#?}");
    for line in syncs {
        // The flags follow the CPU's number, and the first is `d` if interrupts are off.
        assert!(line.contains("] ."), "{line}");
    }
    Ok(())
}
