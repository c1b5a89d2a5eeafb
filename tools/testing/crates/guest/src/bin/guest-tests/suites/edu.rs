// SPDX-License-Identifier: GPL-2.0

//! `edu-m2m`: frames that go through a PCI device's DMA engine and come back unchanged.

use crate::options::rng;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{kernel, BufType, Converter, Device, Memory, Module, Node, Queue, Result};

pub fn declare(suite: &mut Suite) {
    let mut test = |name, body: fn(&Node) -> Result| {
        for (allocator, parameter) in [("contiguous", "sg=0"), ("scatter_gather", "sg=1")] {
            suite
                .test(&format!("{name}::{allocator}"), move || {
                    body(&Module::load("rust_edu", &[parameter])?.node("edu-m2m")?)
                })
                .icount();
        }
    };
    test("output_equals_input", output_equals_input);
    test("lost_interrupt_is_an_error_buffer", lost_interrupt);
    test("keeps_cache_hints", keeps_cache_hints);
}

fn open(node: &Node, width: u32, height: u32) -> Result<Device> {
    let device = node.open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_GREY, width, height)?;
    Ok(device)
}

fn output_equals_input(node: &Node) -> Result {
    let mut rng = rng();
    assert_eq!(node.open()?.format(BufType::OUTPUT)?.size(), (32, 32));
    // Less than one transfer, one and a part, and four whole ones.
    for (width, height) in [(16, 16), (80, 64), (128, 128)] {
        let edu = Converter::start(&open(node, width, height)?, Memory::Mmap)?;
        let frame = rng.bytes((width * height) as usize);
        let before = kernel::interrupts("rust_edu")?;
        assert!(edu.convert(&frame)? == frame, "{width}x{height}");
        assert!(kernel::interrupts("rust_edu")? > before);
    }
    Ok(())
}

fn lost_interrupt(node: &Node) -> Result {
    let edu = Converter::start(&open(node, 32, 32)?, Memory::Mmap)?;
    crate::runner::provokes("a job has timed out");
    edu.device.set_control("Lose Next Interrupt", 1)?;
    let (_, lost) = edu.job(&edu.output.buffer(0))?;
    assert!(lost.has(V4L2_BUF_FLAG_ERROR), "{lost:?}");

    let mut rng = rng();
    for _ in 0..2 {
        let frame = rng.bytes(32 * 32);
        assert_eq!(edu.convert(&frame)?, frame);
    }
    Ok(())
}

fn keeps_cache_hints(node: &Node) -> Result {
    let hints = V4L2_BUF_FLAG_NO_CACHE_CLEAN | V4L2_BUF_FLAG_NO_CACHE_INVALIDATE;
    let device = open(node, 32, 32)?;
    for kind in device.buf_types()? {
        let non_coherent = V4L2_MEMORY_FLAG_NON_COHERENT;
        let granted = device.request_buffers(kind, Memory::Mmap, 1, non_coherent)?;
        assert_eq!(u32::from(granted.flags), non_coherent);
        assert_ne!(
            granted.capabilities & V4L2_BUF_CAP_SUPPORTS_MMAP_CACHE_HINTS,
            0
        );

        let queue = Queue::with_flags(&device, kind, Memory::Mmap, 1, non_coherent)?;
        let mut buffer = queue.buffer(0);
        buffer.flags = hints;
        assert_eq!(queue.submit(&buffer)?.flags & hints, hints, "{kind:?}");
    }
    Ok(())
}
