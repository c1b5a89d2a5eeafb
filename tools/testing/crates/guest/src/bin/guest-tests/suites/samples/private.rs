// SPDX-License-Identifier: GPL-2.0

//! Private ioctls and events, status lines, and hardware timestamps.

use super::add;
use crate::suite::Suite;
use guest::{
    kernel::Log, uapi::*, BufType, Device, Errno, Ioctl, Memory, Node, Queue, Result, PATIENCE,
};
use std::time::Duration;

/// An address in the low half, and a value in the high one.
const PEEK: Ioctl<u64> = Ioctl::new("PEEK", 0xc008_56c0);
const POKE: Ioctl<u64> = Ioctl::new("POKE", 0x4008_56c1);
const COUNT_FRAMES: Ioctl<u32> = Ioctl::new("COUNT_FRAMES", 0x8004_56c2);
const RESET: Ioctl<u32> = Ioctl::new("RESET", 0x0000_56c3);
const FILLED: u32 = V4L2_EVENT_PRIVATE_START + 1;

pub fn declare(suite: &mut Suite) {
    add(suite, "private", "ioctls", ioctls).icount();
    add(suite, "private", "events_stamps_and_status", stream).icount();
    #[cfg(target_arch = "x86_64")]
    add(suite, "private", "ioctl_from_32_bits", compat)
        .only(crate::options::Kernel::Stock)
        .icount();
}

fn peek(device: &Device, address: u32) -> Result<u32, Errno> {
    Ok((device.ioctl(PEEK, address.into())? >> 32) as u32)
}

fn poke(device: &Device, address: u32, value: u32) -> Result<u64, Errno> {
    device.ioctl(POKE, (u64::from(value) << 32) | u64::from(address))
}

fn ioctls(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(peek(&device, 0), Ok(0x80));
    poke(&device, 1, 77)?;
    assert_eq!(device.ioctl(COUNT_FRAMES, u32::MAX), Ok(77));
    assert_eq!(peek(&device, 3), Err(Errno::EINVAL));

    // Another number, size, direction or type is another ioctl.
    for number in [
        0xc008_56c4,
        0xc004_56c0,
        0x4008_56c0,
        0xc008_55c0,
        0xc008_56bf,
        0xc000_56c3,
    ] {
        assert_eq!(
            device.ioctl(Ioctl::new("other", number), 0u64),
            Err(Errno::ENOTTY),
            "{number:#x}"
        );
    }
    // SAFETY: The kernel can write nothing at this address.
    let result = unsafe { PEEK.call_raw(&device, std::ptr::null_mut()) };
    assert_eq!(result, Err(Errno::EFAULT));

    let recorder = node.open()?;
    recorder.ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD)?;
    assert_eq!(poke(&device, 1, 0), Err(Errno::EBUSY));
    assert_eq!(device.get(RESET), Err(Errno::EBUSY));
    assert_eq!(device.get(COUNT_FRAMES), Ok(77));
    recorder.get(RESET)?;
    assert_eq!(device.get(COUNT_FRAMES), Ok(0));
    Ok(())
}

fn stream(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(device.subscribe(FILLED + 1, 0, 0), Err(Errno::EINVAL));
    assert_eq!(device.subscribe(FILLED, 1, 0), Err(Errno::EINVAL));
    device.subscribe(FILLED, 0, 0)?;
    poke(&device, 0, 0x33)?;
    poke(&device, 2, 7_000)?;

    let queue = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 4)?;
    for index in [2, 0, 3] {
        queue.enqueue(index)?;
    }
    queue.stream_on()?;
    for index in [2u32, 0, 3] {
        let (buffer, event) = (queue.next()?, device.next_event(PATIENCE)?);
        assert!(queue.payload(&buffer, 0)?.iter().all(|&byte| byte == 0x33));
        // SAFETY: All members of the union are plain numbers.
        let data = unsafe { event.u.data };
        assert_eq!((event.type_, buffer.index), (FILLED, index));
        assert_eq!(
            data[..8],
            [index.to_ne_bytes(), buffer.sequence.to_ne_bytes()].concat()
        );
        let end = u64::from_ne_bytes(data[8..16].try_into().unwrap());
        assert_eq!(buffer.timestamp, Duration::from_micros(end / 1000 - 7_000));
        assert_eq!(data[16..], [0; 48]);
    }

    // A stamp from before the boot does not wrap.
    poke(&device, 2, u32::MAX)?;
    queue.enqueue(1)?;
    let stamp = queue.next()?.timestamp;
    let now = Duration::from_secs(device.next_event(PATIENCE)?.timestamp.tv_sec as u64 + 1);
    assert!(stamp <= now.saturating_sub(Duration::from_micros(u32::MAX.into())));

    let mut log = Log::follow()?;
    device.get(Ioctl::<u32>::new(
        "VIDIOC_LOG_STATUS",
        VIDIOC_LOG_STATUS.number,
    ))?;
    let log = log.take()?;
    assert!(
        log.len() == 3 && log[1].ends_with("rust-private: 4 frames of GREY"),
        "{log:?}"
    );
    Ok(())
}

/// Makes the system call of a 32-bit program.
#[cfg(target_arch = "x86_64")]
fn compat(node: &Node) -> Result {
    use std::os::fd::{AsFd, AsRawFd};

    let device = node.open()?;
    let (access, low) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_32BIT);
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | low;
    // SAFETY: The new page is all zeroes, and the ioctl writes eight bytes of it. `rbx` is restored.
    let (result, register) = unsafe {
        let page = libc::mmap(std::ptr::null_mut(), 4096, access, flags, -1, 0);
        assert_ne!(page, libc::MAP_FAILED);
        let mut result = 54;
        std::arch::asm!(
            "xchg {fd}, rbx",
            "int 0x80",
            "xchg {fd}, rbx",
            fd = inout(reg) i64::from(device.as_fd().as_raw_fd()) => _,
            inout("eax") result,
            in("ecx") PEEK.number,
            in("edx") page.addr() as u32,
        );
        (result, *page.cast::<[u32; 2]>())
    };
    assert_eq!((result, register), (0, [0, 0x80]));
    Ok(())
}
