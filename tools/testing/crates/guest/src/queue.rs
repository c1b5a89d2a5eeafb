// SPDX-License-Identifier: GPL-2.0

//! One buffer queue, of any type and with any kind of memory.

use crate::{uapi::*, BufType, Device, DmaBuf, Errno, Format, Ioctl, Mapping, Result, PATIENCE};
use std::collections::BTreeMap;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::time::Duration;

const MAX_PLANES: usize = VIDEO_MAX_PLANES as usize;

/// Who provides a queue's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Memory {
    /// The driver.
    Mmap = V4L2_MEMORY_MMAP,
    /// The process.
    UserPtr = V4L2_MEMORY_USERPTR,
    /// The system dma-buf heap, or another queue through [`Queue::import`].
    DmaBuf = V4L2_MEMORY_DMABUF,
}

/// One plane of a [`Buffer`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Plane {
    /// The bytes in use, with `data_offset`.
    pub bytesused: u32,
    /// The size of the plane.
    pub length: u32,
    /// Where the data starts. Only multi-planar types carry it.
    pub data_offset: u32,
    /// The `m` union: an `mmap` offset, an address or a file descriptor.
    location: u64,
}

/// A `v4l2_buffer` that looks the same for single- and multi-planar types.
#[derive(Clone, Copy, Debug, Default)]
pub struct Buffer {
    /// The buffer's number in its queue.
    pub index: u32,
    /// `V4L2_BUF_FLAG_*`.
    pub flags: u32,
    /// `V4L2_FIELD_*`.
    pub field: u32,
    /// The frame number.
    pub sequence: u32,
    /// The timestamp, to a microsecond.
    pub timestamp: Duration,
    /// The timecode, with `V4L2_BUF_FLAG_TIMECODE`.
    pub timecode: v4l2_timecode,
    /// The planes. Those from `num_planes` on are zero.
    pub planes: [Plane; MAX_PLANES],
    /// The number of planes.
    pub num_planes: usize,
}

impl Buffer {
    /// Whether all of `flags` are set.
    pub fn has(&self, flags: u32) -> bool {
        self.flags & flags == flags
    }
}

/// The memory behind one plane.
struct Backing {
    mapping: Mapping,
    dma_buf: Option<DmaBuf>,
    length: u32,
}

impl Backing {
    fn imported(dma_buf: DmaBuf) -> Result<Self, Errno> {
        let mapping = dma_buf.map()?;
        Ok(Self {
            length: mapping.length() as u32,
            mapping,
            dma_buf: Some(dma_buf),
        })
    }

    fn access<T>(&self, access: impl FnOnce(&Mapping) -> T) -> Result<T, Errno> {
        match &self.dma_buf {
            Some(dma_buf) => dma_buf.with_cpu_access(|| access(&self.mapping)),
            None => Ok(access(&self.mapping)),
        }
    }
}

/// A queue with its buffers. Dropping it stops the stream and frees them.
///
/// Methods that take a buffer's index panic if the queue has no such buffer.
pub struct Queue {
    device: Device,
    format: Format,
    sizes: Vec<u32>,
    memory: Memory,
    capabilities: u32,
    buffers: BTreeMap<u32, Vec<Backing>>,
    is_abandoned: bool,
}

impl Device {
    /// `REQBUFS`, with `V4L2_MEMORY_FLAG_*`. A [`Queue`] also provides the memory.
    pub fn request_buffers(
        &self,
        kind: BufType,
        memory: Memory,
        count: u32,
        flags: u32,
    ) -> Result<v4l2_requestbuffers, Errno> {
        let request = v4l2_requestbuffers {
            count,
            type_: kind.0,
            memory: memory as u32,
            flags: flags as u8,
            ..Default::default()
        };
        self.ioctl(VIDIOC_REQBUFS, request)
    }
}

impl Queue {
    /// Requests `count` buffers for the current format, and maps or allocates their memory.
    pub fn new(device: &Device, kind: BufType, memory: Memory, count: u32) -> Result<Self> {
        Self::with_flags(device, kind, memory, count, 0)
    }

    /// Like [`new`](Self::new), with `V4L2_MEMORY_FLAG_*`.
    pub fn with_flags(
        device: &Device,
        kind: BufType,
        memory: Memory,
        count: u32,
        flags: u32,
    ) -> Result<Self> {
        let format = device.format(kind)?;
        let granted = device.request_buffers(kind, memory, count, flags)?;
        let mut queue = Self {
            device: device.clone(),
            format,
            sizes: format.plane_sizes(),
            memory,
            capabilities: granted.capabilities,
            buffers: BTreeMap::new(),
            is_abandoned: false,
        };
        queue.provide(0..granted.count)?;
        Ok(queue)
    }

    fn provide(&mut self, indices: Range<u32>) -> Result {
        for index in indices {
            let buffer = self.query(index)?;
            let mut planes = Vec::new();
            for plane in &buffer.planes[..buffer.num_planes] {
                let length = plane.length as usize;
                let mapping = match self.memory {
                    Memory::Mmap => Mapping::shared(&self.device, plane.location as u32, length)?,
                    Memory::UserPtr => Mapping::anonymous(length)?,
                    Memory::DmaBuf => {
                        planes.push(Backing::imported(DmaBuf::allocate(length)?)?);
                        continue;
                    }
                };
                planes.push(Backing {
                    mapping,
                    dma_buf: None,
                    length: plane.length,
                });
            }
            self.buffers.insert(index, planes);
        }
        Ok(())
    }

    /// `CREATE_BUFS`. Returns the indices of the new buffers.
    pub fn create(&mut self, count: u32, format: Format) -> Result<Range<u32>> {
        let request = v4l2_create_buffers {
            count,
            memory: self.memory as u32,
            format: format.0,
            ..Default::default()
        };
        let granted = self.device.ioctl(VIDIOC_CREATE_BUFS, request)?;
        let indices = granted.index..granted.index + granted.count;
        self.provide(indices.clone())?;
        Ok(indices)
    }

    /// `REMOVE_BUFS`.
    pub fn remove(&mut self, indices: Range<u32>) -> Result<(), Errno> {
        let request = v4l2_remove_buffers {
            index: indices.start,
            count: indices.len() as u32,
            type_: self.kind().0,
            ..Default::default()
        };
        self.device.ioctl(VIDIOC_REMOVE_BUFS, request)?;
        self.buffers.retain(|index, _| !indices.contains(index));
        Ok(())
    }

    /// `EXPBUF`.
    pub fn export(&self, index: u32, plane: usize) -> Result<DmaBuf, Errno> {
        let request = v4l2_exportbuffer {
            type_: self.kind().0,
            index,
            plane: plane as u32,
            flags: (libc::O_RDWR | libc::O_CLOEXEC) as u32,
            ..Default::default()
        };
        let fd = self.device.ioctl(VIDIOC_EXPBUF, request)?.fd;
        // SAFETY: The ioctl made this descriptor for us.
        Ok(unsafe { OwnedFd::from_raw_fd(fd) }.into())
    }

    /// Puts another dma-buf behind a plane of a [`Memory::DmaBuf`] queue.
    pub fn import(&mut self, index: u32, plane: usize, dma_buf: DmaBuf) -> Result<(), Errno> {
        let planes = self.buffers.get_mut(&index).expect("no such buffer");
        planes[plane] = Backing::imported(dma_buf)?;
        Ok(())
    }

    /// The buffer type.
    pub fn kind(&self) -> BufType {
        self.format.kind()
    }

    /// The format when the buffers were requested.
    pub fn format(&self) -> &Format {
        &self.format
    }

    /// The `V4L2_BUF_CAP_*` flags.
    pub fn capabilities(&self) -> u32 {
        self.capabilities
    }

    /// The indices of all buffers.
    pub fn indices(&self) -> impl Iterator<Item = u32> + '_ {
        self.buffers.keys().copied()
    }

    /// The memory of a plane.
    pub fn mapping(&self, index: u32, plane: usize) -> &Mapping {
        &self.buffers[&index][plane].mapping
    }

    /// Maps a plane of a [`Memory::Mmap`] queue again. The mapping may outlive the queue.
    pub fn map(&self, index: u32, plane: usize) -> Result<Mapping, Errno> {
        let plane = self.query(index)?.planes[plane];
        Mapping::shared(&self.device, plane.location as u32, plane.length as usize)
    }

    /// A buffer to change and [`submit`](Self::submit). On output it is a whole frame.
    pub fn buffer(&self, index: u32) -> Buffer {
        let backings = &self.buffers[&index];
        let mut buffer = Buffer {
            index,
            num_planes: backings.len(),
            field: match self.format.field() {
                V4L2_FIELD_ALTERNATE => V4L2_FIELD_TOP + index % 2,
                field => field,
            },
            ..Default::default()
        };
        for ((plane, backing), &size) in buffer.planes.iter_mut().zip(backings).zip(&self.sizes) {
            plane.length = backing.length;
            if self.kind().is_output() {
                plane.bytesused = size.min(backing.length);
            }
        }
        buffer
    }

    /// Copies `data` to the start of a plane.
    pub fn fill(&self, index: u32, plane: usize, data: &[u8]) -> Result<(), Errno> {
        self.buffers[&index][plane].access(|mapping| mapping.write(0, data))
    }

    /// The bytes of a plane from `data_offset` to `bytesused`.
    pub fn payload(&self, buffer: &Buffer, plane: usize) -> Result<Vec<u8>, Errno> {
        let start = buffer.planes[plane].data_offset;
        let length = buffer.planes[plane].bytesused.checked_sub(start);
        let length = length.ok_or(Errno::ERANGE)? as usize;
        self.buffers[&buffer.index][plane].access(|mapping| mapping.read(start as usize, length))
    }

    /// `QUERYBUF`.
    pub fn query(&self, index: u32) -> Result<Buffer, Errno> {
        let buffer = Buffer {
            index,
            ..Default::default()
        };
        self.call(VIDIOC_QUERYBUF, &buffer, &[])
    }

    /// `PREPARE_BUF`.
    pub fn prepare(&self, buffer: &Buffer) -> Result<Buffer, Errno> {
        self.call(VIDIOC_PREPARE_BUF, buffer, &self.buffers[&buffer.index])
    }

    /// `QBUF`.
    pub fn submit(&self, buffer: &Buffer) -> Result<Buffer, Errno> {
        self.call(VIDIOC_QBUF, buffer, &self.buffers[&buffer.index])
    }

    /// Queues a buffer as it is.
    pub fn enqueue(&self, index: u32) -> Result<Buffer, Errno> {
        self.submit(&self.buffer(index))
    }

    /// Queues every buffer.
    pub fn enqueue_all(&self) -> Result<(), Errno> {
        self.indices().try_for_each(|i| self.enqueue(i).map(drop))
    }

    /// Queues an output buffer with `data` as its first plane.
    pub fn send(&self, index: u32, data: &[u8]) -> Result<Buffer, Errno> {
        self.fill(index, 0, data)?;
        let mut buffer = self.buffer(index);
        buffer.planes[0].bytesused = data.len() as u32;
        self.submit(&buffer)
    }

    /// One `DQBUF`, which blocks if the file does.
    pub fn dequeue(&self) -> Result<Buffer, Errno> {
        self.call(VIDIOC_DQBUF, &Buffer::default(), &[])
    }

    /// Polls for a buffer and dequeues it, or gives `ETIMEDOUT`.
    ///
    /// An output queue with unqueued buffers always polls as ready. There, a blocking file waits
    /// without a limit.
    pub fn next_within(&self, timeout: Duration) -> Result<Buffer, Errno> {
        if self.device.poll(self.kind().poll_event(), timeout)? == 0 {
            return Err(Errno::ETIMEDOUT);
        }
        self.dequeue()
    }

    /// The next buffer, which must come.
    pub fn next(&self) -> Result<Buffer, Errno> {
        self.next_within(PATIENCE)
    }

    /// `STREAMON`.
    pub fn stream_on(&self) -> Result<(), Errno> {
        self.device.ioctl(VIDIOC_STREAMON, self.kind().0).map(drop)
    }

    /// `STREAMOFF`.
    pub fn stream_off(&self) -> Result<(), Errno> {
        self.device.ioctl(VIDIOC_STREAMOFF, self.kind().0).map(drop)
    }

    /// Lets go of the file and the memory, and leaves the stream and the buffers as they are.
    pub fn abandon(mut self) {
        self.is_abandoned = true;
    }

    fn call(
        &self,
        ioctl: Ioctl<v4l2_buffer>,
        buffer: &Buffer,
        backings: &[Backing],
    ) -> Result<Buffer, Errno> {
        let mut planes = [v4l2_plane::default(); MAX_PLANES];
        for ((raw, plane), backing) in planes.iter_mut().zip(&buffer.planes).zip(backings) {
            raw.bytesused = plane.bytesused;
            raw.length = plane.length.min(backing.length);
            raw.data_offset = plane.data_offset;
            match (&backing.dma_buf, self.memory) {
                (Some(dma_buf), _) => raw.m.fd = dma_buf.as_fd().as_raw_fd(),
                (None, Memory::UserPtr) => raw.m.userptr = backing.mapping.address() as _,
                (None, _) => {}
            }
        }
        let mut raw = v4l2_buffer {
            index: buffer.index,
            type_: self.kind().0,
            memory: self.memory as u32,
            flags: buffer.flags,
            field: buffer.field,
            timecode: buffer.timecode,
            ..Default::default()
        };
        raw.timestamp.tv_sec = buffer.timestamp.as_secs() as _;
        raw.timestamp.tv_usec = buffer.timestamp.subsec_micros().into();
        let mplane = self.kind().is_mplane();

        // SAFETY: `raw` names `planes` and mappings of this queue, to which nothing holds a
        // reference. The unions are plain numbers, and `userptr` spans each of them.
        unsafe {
            if mplane {
                (raw.length, raw.m.planes) = (VIDEO_MAX_PLANES, planes.as_mut_ptr());
            } else {
                (raw.length, raw.bytesused) = (planes[0].length, planes[0].bytesused);
                raw.m.userptr = planes[0].m.userptr;
            }
            ioctl.call_raw(&self.device, &mut raw)?;
            if !mplane {
                (planes[0].length, planes[0].bytesused) = (raw.length, raw.bytesused);
                (planes[0].m.userptr, planes[0].data_offset) = (raw.m.userptr, 0);
            }
        }
        Ok(Buffer {
            index: raw.index,
            flags: raw.flags,
            field: raw.field,
            sequence: raw.sequence,
            timestamp: Duration::from_secs(raw.timestamp.tv_sec as u64)
                + Duration::from_micros(raw.timestamp.tv_usec as u64),
            timecode: raw.timecode,
            planes: planes.map(|plane| Plane {
                bytesused: plane.bytesused,
                length: plane.length,
                data_offset: plane.data_offset,
                // SAFETY: The union is plain numbers.
                location: unsafe { plane.m.userptr },
            }),
            num_planes: if mplane { raw.length as usize } else { 1 },
        })
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.is_abandoned {
            return;
        }
        // Both calls fail if the device has gone, and then there is nothing to undo.
        let _ = self.stream_off();
        self.buffers.clear();
        let _ = self.device.request_buffers(self.kind(), self.memory, 0, 0);
    }
}
