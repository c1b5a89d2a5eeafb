// SPDX-License-Identifier: GPL-2.0

//! Memory that is shared with a driver.

use crate::{uapi::*, Context, Errno, Result};
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::{io, ptr};

/// A readable and writable mapping. A driver may write it at any time, so it lends no slices.
#[derive(Debug)]
pub struct Mapping {
    address: usize,
    length: usize,
}

impl Mapping {
    fn map(fd: RawFd, flags: i32, offset: u32, length: usize) -> Result<Self, Errno> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: The kernel chooses an address that is not in use.
        match unsafe { libc::mmap(ptr::null_mut(), length, access, flags, fd, offset.into()) } {
            libc::MAP_FAILED => Err(Errno::last()),
            address => Ok(Self {
                address: address as usize,
                length,
            }),
        }
    }

    /// Maps part of a file.
    pub fn shared(file: impl AsFd, offset: u32, length: usize) -> Result<Self, Errno> {
        Self::map(file.as_fd().as_raw_fd(), libc::MAP_SHARED, offset, length)
    }

    /// Zeroed, page-aligned memory.
    pub fn anonymous(length: usize) -> Result<Self, Errno> {
        Self::map(-1, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, 0, length)
    }

    /// Zeroed memory that a [`Fork`](crate::Fork) shares with its parent.
    pub fn inherited(length: usize) -> Result<Self, Errno> {
        Self::map(-1, libc::MAP_SHARED | libc::MAP_ANONYMOUS, 0, length)
    }

    /// The address of the first byte.
    pub fn address(&self) -> usize {
        self.address
    }

    /// The size in bytes.
    pub fn length(&self) -> usize {
        self.length
    }

    fn range(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(
            offset <= self.length && length <= self.length - offset,
            "{length} bytes at {offset} do not fit in a mapping of {}",
            self.length
        );
        (self.address + offset) as *mut u8
    }

    /// Copies bytes out. Panics if they are not all inside.
    pub fn read(&self, offset: usize, length: usize) -> Vec<u8> {
        let source = self.range(offset, length);
        let mut data = vec![0; length];
        // SAFETY: `range` checked the source, and `data` is a new allocation of that length.
        unsafe { ptr::copy_nonoverlapping(source, data.as_mut_ptr(), length) };
        data
    }

    /// Copies bytes in. Panics if they do not fit.
    pub fn write(&self, offset: usize, data: &[u8]) {
        let target = self.range(offset, data.len());
        // SAFETY: `range` checked the target, and no slice points into a mapping.
        unsafe { ptr::copy_nonoverlapping(data.as_ptr(), target, data.len()) };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The range is this mapping, and nothing borrows from it.
        unsafe { libc::munmap(self.address as *mut _, self.length) };
    }
}

/// A dma-buf file.
#[derive(Debug)]
pub struct DmaBuf(OwnedFd);

impl AsFd for DmaBuf {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl From<OwnedFd> for DmaBuf {
    fn from(fd: OwnedFd) -> Self {
        Self(fd)
    }
}

impl DmaBuf {
    /// Allocates from the system heap.
    pub fn allocate(length: usize) -> Result<Self> {
        const HEAP: &str = "/dev/dma_heap/system";
        let mut request = dma_heap_allocation_data {
            len: length as u64,
            fd_flags: (libc::O_RDWR | libc::O_CLOEXEC) as u32,
            ..Default::default()
        };
        DMA_HEAP_IOCTL_ALLOC.call(File::open(HEAP).context(HEAP)?, &mut request)?;
        // SAFETY: The ioctl made this descriptor for us.
        Ok(Self(unsafe { OwnedFd::from_raw_fd(request.fd as RawFd) }))
    }

    /// Makes a udmabuf of every other page of a file, so that it is not contiguous.
    pub fn scattered(pages: u32) -> Result<Self> {
        const CREATE_LIST: libc::c_ulong = 0x4008_7543;
        const PAGE: u64 = 4096;
        // SAFETY: The name is a C string, and the call makes the descriptor for us.
        let file = unsafe {
            let fd = libc::memfd_create(c"scattered".as_ptr(), libc::MFD_ALLOW_SEALING);
            File::from_raw_fd(Errno::check(fd)?)
        };
        io::Write::write_all(&mut &file, &vec![0; 2 * (PAGE * u64::from(pages)) as usize])?;
        // A `struct udmabuf_create_list`, and a `struct udmabuf_create_item` for each page.
        let mut list = vec![u64::from(pages) << 32];
        for page in 0..u64::from(pages) {
            list.extend([file.as_raw_fd() as u64, 2 * page * PAGE, PAGE]);
        }
        let device = File::open("/dev/udmabuf").context("/dev/udmabuf")?;
        // SAFETY: The list is as long as it says, and the ioctl makes the descriptor for us.
        unsafe {
            Errno::check(libc::fcntl(
                file.as_raw_fd(),
                libc::F_ADD_SEALS,
                libc::F_SEAL_SHRINK,
            ))?;
            let fd = libc::ioctl(device.as_raw_fd(), CREATE_LIST, list.as_ptr());
            Ok(Self(OwnedFd::from_raw_fd(Errno::check(fd)?)))
        }
    }

    /// Another descriptor for the same memory.
    pub fn try_clone(&self) -> Result<Self, Errno> {
        Ok(Self(self.0.try_clone()?))
    }

    /// Maps the whole buffer.
    pub fn map(&self) -> Result<Mapping, Errno> {
        // SAFETY: `lseek` takes only integers.
        let length = Errno::check(unsafe { libc::lseek(self.0.as_raw_fd(), 0, libc::SEEK_END) })?;
        Mapping::shared(self, 0, length as usize)
    }

    /// Runs `access` between the calls that begin and end CPU access.
    pub fn with_cpu_access<T>(&self, access: impl FnOnce() -> T) -> Result<T, Errno> {
        let sync = |edge: u32| {
            let flags = (edge | DMA_BUF_SYNC_RW).into();
            DMA_BUF_IOCTL_SYNC.call(self, &mut dma_buf_sync { flags })
        };
        sync(DMA_BUF_SYNC_START)?;
        let value = access();
        sync(DMA_BUF_SYNC_END)?;
        Ok(value)
    }
}
