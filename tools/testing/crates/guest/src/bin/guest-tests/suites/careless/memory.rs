// SPDX-License-Identifier: GPL-2.0

//! What the framework checks, so that a driver can trust the memory that applications queue.

use super::{open, GOOD};
use crate::suite::Suite;
use guest::system::spawn_blocked;
use guest::{
    uapi::*, wait_until, BufType, Context, DmaBuf, Errno, Memory, Module, Queue, Removal, Result,
};
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::time::Duration;

const NODE: &str = "careless-out";
const KIND: BufType = BufType::OUTPUT_MPLANE;

/// The driver has raised the first plane, and padded the rows of the second.
const PLANES: [u32; 2] = [8192, 64 + 96 * 32];

pub fn declare(suite: &mut Suite) {
    suite.test("s3_cpu_access_to_dma_bufs_is_bracketed", bracketed);
    suite.test("s4_fence_holds_up_nothing_but_its_buffer", fenced);
    suite.test("s3_plane_cannot_outgrow_a_shared_dma_buf", shared_dma_buf);
    suite.test("data_offset_leaves_room_for_a_frame", data_offset);
    suite.test("stream_starts_with_enough_buffers", min_queued);
}

/// Returns a dma-buf whose content a kernel user sees only between the two CPU access calls.
fn incoherent(length: u32) -> Result<DmaBuf> {
    export(&File::open("/dev/test_exporter")?, 0, length)
}

fn export(exporter: &File, command: libc::c_ulong, length: u32) -> Result<DmaBuf> {
    // SAFETY: The ioctl takes a number, and returns a new file descriptor.
    let fd = unsafe {
        OwnedFd::from_raw_fd(Errno::check(libc::ioctl(
            exporter.as_raw_fd(),
            command,
            u64::from(length),
        ))?)
    };
    Ok(fd.into())
}

fn bracketed() -> Result {
    let _exporter = Module::load("test_exporter", &[])?;
    let (module, display) = open(NODE)?;

    // These write and read the mappings directly: a sync would do the kernel's work for it.
    let mut queue = Queue::new(&display, KIND, Memory::DmaBuf, 3)?;
    queue.import(1, 1, incoherent(PLANES[1])?)?;
    queue.mapping(1, 1).write(PLANES[1] as usize - 1, &[77]);
    queue.enqueue(0)?;
    queue.enqueue(1)?;
    queue.stream_on()?;
    assert_eq!(display.control("Last Byte")?, 77);

    let camera = module.node("careless-cap")?.open()?;
    let mut queue = Queue::new(&camera, BufType::CAPTURE, Memory::DmaBuf, 4)?;
    queue.import(0, 0, incoherent(8192)?)?;
    queue.enqueue(0)?;
    queue.stream_on()?;
    queue.next()?;
    assert_eq!(queue.mapping(0, 0).read(0, 8192), [GOOD; 8192]);
    Ok(())
}

fn fenced() -> Result {
    const WITH_FENCE: libc::c_ulong = 4;
    let _exporter = Module::load("test_exporter", &[])?;
    let module = Module::load("test_careless", &[])?;
    let parent = module.node(NODE)?.parent()?;
    for (name, kind, is_prepare, is_unbound) in [
        (NODE, KIND, false, false),
        ("careless-cap", BufType::CAPTURE, true, false),
        ("careless-m2m", BufType::OUTPUT, true, false),
        ("careless-m2m", BufType::CAPTURE, false, true),
    ] {
        let node = module.node(name)?;
        let other = node.open()?;
        let mut queue = Queue::new(&node.open()?, kind, Memory::DmaBuf, 1)?;
        let writer = File::open("/dev/test_exporter")?;
        let last = queue.format().plane_sizes().len() - 1;
        queue.import(0, last, export(&writer, WITH_FENCE, 1 << 20)?)?;
        let result = std::thread::scope(|scope| -> Result<_> {
            let writer = writer;
            let queuing = spawn_blocked(scope, "dma_fence", || match is_prepare {
                true => queue.prepare(&queue.buffer(0)),
                false => queue.enqueue(0),
            })?;
            let asking = scope.spawn(|| other.format(kind).unwrap());
            wait_until("G_FMT on another file", || Ok(asking.is_finished()))?;
            if is_unbound {
                parent.remove(Removal::Unbind)?;
                wait_until("QBUF to give up", || Ok(queuing.is_finished()))?;
            }
            drop(writer);
            Ok(queuing.join().unwrap())
        })?;
        assert_eq!(result.err(), is_unbound.then_some(Errno::ENODEV), "{name}");
    }
    Ok(())
}

fn shared_dma_buf() -> Result {
    let (_module, display) = open(NODE)?;
    display.request_buffers(KIND, Memory::DmaBuf, 3, 0)?;
    let dma_buf = DmaBuf::allocate(8192)?;
    let enqueue = |lengths: [u32; 2]| {
        let mut planes = lengths.map(|length| {
            let mut plane = v4l2_plane {
                length,
                bytesused: length,
                ..Default::default()
            };
            plane.m.fd = dma_buf.as_fd().as_raw_fd();
            plane
        });
        let mut buffer = v4l2_buffer {
            type_: KIND.0,
            memory: V4L2_MEMORY_DMABUF,
            length: 2,
            ..Default::default()
        };
        buffer.m.planes = planes.as_mut_ptr();
        // SAFETY: The buffer points to two planes, which outlive the call.
        unsafe { VIDIOC_QBUF.call_raw(&display, &mut buffer) }.map(|_| ())
    };
    let references = || -> Result<String> {
        let path = format!("/proc/self/fdinfo/{}", dma_buf.as_fd().as_raw_fd());
        let info = std::fs::read_to_string(path)?;
        let count = info.lines().find(|line| line.starts_with("count:"));
        Ok(count.context("no reference count")?.to_owned())
    };
    let unused = references()?;
    for lengths in [[8192, 1 << 20], [1 << 20, 8192]] {
        assert_eq!(enqueue(lengths), Err(Errno::EINVAL));
        assert_eq!(references()?, unused, "a refused dma-buf has leaked");
    }
    assert_eq!(enqueue([8192, 8192]), Ok(()));
    assert_ne!(references()?, unused);
    Ok(())
}

fn data_offset() -> Result {
    let (_module, display) = open(NODE)?;
    let queue = Queue::new(&display, KIND, Memory::Mmap, 3)?;
    assert_eq!(queue.format().plane_sizes(), PLANES);
    let submit = |offset| {
        let mut buffer = queue.buffer(0);
        buffer.planes[1].data_offset = offset;
        queue.submit(&buffer).map(|_| ())
    };
    assert_eq!(
        submit(80),
        Err(Errno::EINVAL),
        "the frame would end past the plane"
    );
    assert_eq!(submit(8), Err(Errno::ERANGE), "the driver refuses this one");
    assert_eq!(submit(64), Ok(()));
    Ok(())
}

fn min_queued() -> Result {
    let (_module, display) = open(NODE)?;
    let queue = Queue::new(&display, KIND, Memory::Mmap, 1)?;
    assert_eq!(queue.indices().count(), 3);
    queue.stream_on()?;
    queue.enqueue(0)?;
    assert_eq!(display.poll(libc::POLLOUT, Duration::ZERO)?, 0);

    // The driver finishes each buffer before the ioctl returns.
    for index in 1..3 {
        queue.enqueue(index)?;
        assert!(queue.query(index)?.has(V4L2_BUF_FLAG_DONE));
    }
    for index in 0..3 {
        let buffer = queue.next()?;
        assert_eq!((buffer.index, buffer.sequence), (index, index));
    }
    Ok(())
}
