// SPDX-License-Identifier: GPL-2.0

//! Memory is charged to its user's cgroup, or else bounded for each device.

use super::hardware::Hardware;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::system::{Cgroup, Setting};
use guest::uapi::*;
use guest::{BufType, Converter, Device, Errno, Memory, Module, Queue, Result};

const MIB: u64 = 1 << 20;

pub fn declare(suite: &mut Suite) {
    suite
        .test("s7_default_limit_suits_4k", default_limit)
        .home(Kernel::Stock)
        .seconds(4.0);
    suite.test("s7_limit_is_for_all_files_of_a_device", files_share);
    suite.test("s7_memory_counts_until_its_last_user_goes", orphans);
    suite.test("s7_imported_memory_costs_its_tables", imported);
    suite.test("s7_files_are_bounded", files);
    // Making the first cgroup patches the kernel's code.
    suite.test("s7_dma_buffers_are_charged", dma).icount();
    suite
        .test("s7_streams_and_jobs_are_charged", streams)
        .icount();
}

fn limit(mebibytes: u32) -> Result<Setting> {
    let path = "/sys/module/rust_v4l2/parameters/device_memory_mb";
    Setting::new(path, &mebibytes.to_string())
}

/// Opens a file of the scaler, whose buffers have 1 MiB.
fn open(module: &Module) -> Result<Device> {
    let device = module.node("scaler")?.open()?;
    for kind in device.buf_types()? {
        device.set_picture(kind, V4L2_PIX_FMT_XRGB32, 512, 512)?;
    }
    Ok(device)
}

fn grant(device: &Device, kind: BufType, count: u32) -> Result<u32, Errno> {
    Ok(device.request_buffers(kind, Memory::Mmap, count, 0)?.count)
}

fn default_limit() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let device = module.node("scaler")?.open()?;
    let mut counts = Vec::new();
    for kind in device.buf_types()? {
        device.set_picture(kind, V4L2_PIX_FMT_XRGB32, 4096, 2160)?;
        counts.push(grant(&device, kind, 64)?);
    }
    // A quarter of the guest's 2 GiB has room for 14.
    assert!(matches!(counts[..], [4..=7, 4]), "{counts:?}");
    Ok(())
}

fn files_share() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let _limit = limit(16)?;
    let (first, second) = (open(&module)?, open(&module)?);
    // A greedy queue gets half, and leaves the others what they need.
    assert_eq!(grant(&first, BufType::OUTPUT, 64), Ok(8));
    assert_eq!(grant(&first, BufType::CAPTURE, 64), Ok(4));
    assert_eq!(grant(&second, BufType::OUTPUT, 3), Ok(3));
    let mut last = Queue::new(&second, BufType::CAPTURE, Memory::Mmap, 4)?;
    assert_eq!(last.indices().count(), 1);
    let refusal = last.create(1, *last.format()).unwrap_err();
    assert_eq!(refusal.errno(), Some(Errno::ENOMEM));
    assert_eq!(
        grant(&open(&module)?, BufType::OUTPUT, 1),
        Err(Errno::ENOMEM)
    );

    // Another device has a limit of its own.
    let sample = Module::load("rust_v4l2_capture", &[])?;
    let camera = sample.node("rust-capture")?.open()?;
    assert_eq!(grant(&camera, BufType::CAPTURE, 4), Ok(4));

    drop(first);
    assert_eq!(last.create(3, *last.format())?, 1..4);
    Ok(())
}

fn orphans() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let _limit = limit(4)?;
    let new_queue = || Queue::new(&open(&module)?, BufType::CAPTURE, Memory::Mmap, 1);
    let (mut mappings, mut dma_bufs) = (Vec::new(), Vec::new());
    for _ in 0..2 {
        mappings.push(new_queue()?.map(0, 0)?);
        dma_bufs.push(new_queue()?.export(0, 0)?);
    }
    let device = open(&module)?;
    assert_eq!(grant(&device, BufType::CAPTURE, 4), Err(Errno::ENOMEM));
    mappings.clear();
    assert_eq!(grant(&device, BufType::CAPTURE, 4), Ok(2));
    dma_bufs.clear();
    assert_eq!(grant(&device, BufType::CAPTURE, 4), Ok(4));
    Ok(())
}

/// A long plane can be the zero page over and over, which costs its user nothing.
fn imported() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let device = open(&module)?;
    let mut queue = Queue::new(&device, BufType::OUTPUT, Memory::UserPtr, 1)?;
    let mut format = *queue.format();
    format.pix_mut().sizeimage = 40 * MIB as u32;
    queue.create(2, format)?;
    let _limit = limit(1)?;
    assert_eq!(queue.enqueue(1).err(), None);
    assert_eq!(queue.enqueue(2).err(), Some(Errno::ENOMEM));
    assert_eq!(queue.enqueue(0).err(), None);
    Ok(())
}

fn files() -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let _limit = limit(1)?;
    let node = module.node("scaler")?;
    let mut files = (0..4).map(|_| node.open()).collect::<Result<Vec<_>, _>>()?;
    assert_eq!(node.open().err(), Some(Errno::ENOMEM));
    files.pop();
    node.open()?;
    Ok(())
}

fn dma() -> Result {
    for allocator in ["sg=0", "sg=1"] {
        let module = Module::load("rust_edu", &[allocator])?;
        let device = module.node("edu-m2m")?.open()?;
        let mut format = device.format(BufType::OUTPUT)?;
        format.pix_mut().sizeimage = 2 * MIB as u32;
        let request = v4l2_create_buffers {
            count: 64,
            memory: V4L2_MEMORY_MMAP,
            format: format.0,
            ..Default::default()
        };
        // The odd part is for the process to go on with.
        let cgroup = Cgroup::enter(17 * MIB + MIB / 2)?;
        let granted = device
            .ioctl(VIDIOC_CREATE_BUFS, request)
            .map(|answer| answer.count);
        drop(cgroup);
        assert!(matches!(granted, Ok(7..=8)), "{allocator}: {granted:?}");
    }
    Ok(())
}

fn streams() -> Result {
    let hardware = Hardware::load()?;
    let codecs = Module::load("rust_mpeg2", &[])?;
    let cgroup = Cgroup::enter(256 * MIB)?;

    let before = cgroup.usage()?;
    let slow = Converter::start(&hardware.open("slow-m2m")?, Memory::Mmap)?;
    slow.convert(&[0; 256])?;
    assert!(cgroup.usage()? >= before + 3 * MIB, "what a job allocates");

    let before = cgroup.usage()?;
    let encoder = codecs.node("mpeg2-enc")?.open()?;
    let kind = encoder.buf_types()?[0];
    encoder.set_picture(kind, encoder.format(kind)?.fourcc(), 1920, 1080)?;
    let _encoder = Converter::start(&encoder, Memory::Mmap)?;
    assert!(cgroup.usage()? >= before + 6 * MIB, "two reference frames");
    Ok(())
}
