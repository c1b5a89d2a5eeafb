// SPDX-License-Identifier: GPL-2.0

//! Arguments that are mostly valid, for every V4L2 ioctl.

use super::worker::Worker;
use guest::uapi::*;
use guest::{BufType, Format, Ioctl, Plain, Untyped};
use std::mem::{offset_of, size_of};
use std::sync::atomic::Ordering::Relaxed;

/// The ioctls with the most state behind them. They get more than their share of calls.
pub const STATEFUL: &[Ioctl<Untyped>] = &[
    VIDIOC_TRY_FMT.untyped(),
    VIDIOC_S_FMT.untyped(),
    VIDIOC_ENUM_FMT.untyped(),
    VIDIOC_ENUM_FRAMEINTERVALS.untyped(),
    VIDIOC_S_PARM.untyped(),
    VIDIOC_S_SELECTION.untyped(),
    VIDIOC_REQBUFS.untyped(),
    VIDIOC_CREATE_BUFS.untyped(),
    VIDIOC_QUERYBUF.untyped(),
    VIDIOC_PREPARE_BUF.untyped(),
    VIDIOC_QBUF.untyped(),
    VIDIOC_QBUF.untyped(),
    VIDIOC_DQBUF.untyped(),
    VIDIOC_EXPBUF.untyped(),
    VIDIOC_STREAMON.untyped(),
    VIDIOC_S_EXT_CTRLS.untyped(),
    VIDIOC_G_EXT_CTRLS.untyped(),
    VIDIOC_SUBSCRIBE_EVENT.untyped(),
];

impl Worker<'_> {
    /// Mostly a buffer type of the node.
    pub fn kind(&mut self) -> BufType {
        match self.rng.choose(&self.target.kinds) {
            Some(&kind) if self.rng.percent(97) => kind,
            _ => BufType(self.rng.below(16)),
        }
    }

    pub fn any_memory(&mut self) -> u32 {
        let (mmap, others) = (V4L2_MEMORY_MMAP, [V4L2_MEMORY_USERPTR, V4L2_MEMORY_DMABUF]);
        self.rng.pick(&[mmap, mmap, mmap, others[0], others[1]])
    }

    fn memory(&self) -> u32 {
        self.target.memory[self.slot].load(Relaxed)
    }

    fn fourcc(&mut self) -> u32 {
        self.rng.pick(&self.target.fourccs)
    }

    /// Mostly 0, as most lists are short.
    fn index(&mut self) -> u32 {
        self.rng.pick(&[0, 0, 0, 0, 1, 1, 2, 3])
    }

    fn side(&mut self) -> u32 {
        self.rng.pick(&[0, 16, 17, 32, 48, 64, 99, 128])
    }

    /// The current format with another size, pixel format or field order.
    pub fn format(&mut self, kind: BufType) -> Format {
        if !kind.is_video() {
            let mut format = self.device.format(kind).unwrap_or(Format::new(kind));
            if matches!(
                kind,
                BufType::SLICED_VBI_CAPTURE | BufType::SLICED_VBI_OUTPUT
            ) {
                format.sliced_mut().service_set = self.rng.bits() as u16;
            } else if self.rng.percent(50) {
                format.sdr_mut().pixelformat = self.fourcc();
            }
            return format;
        }
        let mut format = Format::picture(kind, self.fourcc(), self.side(), self.side());
        let (stride, field) = (self.rng.pick(&[0, 0, 333, 1024]), self.rng.below(10));
        let colorspace = self.rng.below(14);
        let flags = self.rng.below(4);
        if kind.is_mplane() {
            let pix = format.pix_mp_mut();
            (pix.field, pix.colorspace, pix.flags) = (field, colorspace, flags as u8);
            (pix.num_planes, pix.plane_fmt[0].bytesperline) = (1, stride);
        } else {
            let pix = format.pix_mut();
            (pix.field, pix.colorspace, pix.flags) = (field, colorspace, flags);
            (pix.priv_, pix.bytesperline) = (V4L2_PIX_FMT_PRIV_MAGIC, stride);
        }
        format
    }

    /// An address for a USERPTR plane or a payload. A hostile one is unaligned or unmapped.
    fn address(&mut self) -> usize {
        match self.rng.below(8) {
            0 if self.hostile => self.rng.pick(&[0, 1, 4096, 1 << 63, usize::MAX]),
            1 if self.hostile => self.arena.address() + self.rng.below(4096) as usize,
            _ => self.arena.address(),
        }
    }

    /// The most bytes that the kernel may use at an [`address`](Self::address).
    fn room(&self) -> u32 {
        self.arena.length() as u32 - 4096
    }

    /// One of the ioctls that take a `v4l2_buffer`.
    pub fn buffer_call<A>(
        &mut self,
        ioctl: Ioctl<A>,
        kind: BufType,
        index: u32,
    ) -> Option<v4l2_buffer> {
        const PLANE_WORDS: usize = size_of::<v4l2_plane>() / 4;
        let format = self.device.format(kind).unwrap_or(Format::new(kind));
        let mut buffer = v4l2_buffer {
            index,
            type_: kind.0,
            memory: self.memory(),
            field: match format.field() {
                V4L2_FIELD_ALTERNATE => V4L2_FIELD_TOP + self.rng.below(2),
                field => field,
            },
            flags: self.rng.pick(&[
                0,
                V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_KEYFRAME,
                V4L2_BUF_FLAG_NO_CACHE_CLEAN | V4L2_BUF_FLAG_NO_CACHE_INVALIDATE,
            ]),
            ..Default::default()
        };
        buffer.timestamp.tv_sec = self.rng.below(100).into();
        self.array.0[..PLANE_WORDS * VIDEO_MAX_PLANES as usize].fill(0);
        for (number, size) in format.plane_sizes().into_iter().enumerate() {
            let mut plane = v4l2_plane {
                bytesused: match self.target.clip.len() as u32 {
                    0 => size,
                    clip => clip.min(size),
                },
                length: size,
                ..Default::default()
            };
            if self.hostile && self.rng.percent(50) {
                (plane.bytesused, plane.data_offset) = (self.boundary(), self.boundary());
            }
            match buffer.memory {
                V4L2_MEMORY_DMABUF => plane.m.fd = self.dma_buf(),
                V4L2_MEMORY_USERPTR if size <= self.room() => plane.m.userptr = self.address() as _,
                _ => {}
            }
            self.array.put(number * PLANE_WORDS, plane);
            (buffer.bytesused, buffer.length) = (plane.bytesused, plane.length);
            // SAFETY: The union is plain numbers, and `userptr` spans it.
            buffer.m.userptr = unsafe { plane.m.userptr };
        }
        if kind.is_mplane() {
            buffer.length = VIDEO_MAX_PLANES;
            buffer.m.planes = self.array.0.as_mut_ptr().cast();
        }
        self.call(ioctl, buffer).ok()
    }

    /// The `mmap` offset and length of a buffer's first plane.
    pub fn locate(&mut self, kind: BufType, index: u32) -> Option<(u32, u32)> {
        let buffer = self.buffer_call(VIDIOC_QUERYBUF, kind, index)?;
        let plane = |offset: usize| self.array.0[offset / 4];
        Some(if kind.is_mplane() {
            let offset = plane(offset_of!(v4l2_plane, m));
            (offset, plane(offset_of!(v4l2_plane, length)))
        } else {
            // SAFETY: The union is plain numbers.
            (unsafe { buffer.m.offset }, buffer.length)
        })
    }

    /// A control of the node, and a value at or near its limits.
    fn control(&mut self) -> (v4l2_query_ext_ctrl, i64) {
        let control = self.rng.choose(&self.target.controls);
        let control = control.copied().unwrap_or_default();
        let near = control.minimum.saturating_add(self.rng.below(8).into());
        let (default, wild) = (control.default_value, (self.boundary() as i32).into());
        let values = [
            default,
            default,
            control.minimum,
            control.maximum,
            near,
            wild,
        ];
        (control, self.rng.pick(&values))
    }

    fn ext_controls(&mut self, ioctl: Ioctl<Untyped>) {
        const WORDS: usize = size_of::<v4l2_ext_control>() / 4;
        let count = 1 + self.rng.below(3);
        self.array.0.fill(0);
        for number in 0..count as usize {
            let (control, value) = self.control();
            let mut entry = v4l2_ext_control {
                id: control.id,
                ..Default::default()
            };
            if control.flags & V4L2_CTRL_FLAG_HAS_PAYLOAD == 0 {
                entry.__bindgen_anon_1.value64 = value;
            } else {
                let size = self.damage(1).map(|(_, size)| size);
                entry.size = size.unwrap_or(control.elems * control.elem_size);
                entry.size = { entry.size }.min(self.room());
                entry.__bindgen_anon_1.ptr = self.address() as _;
            }
            self.array.put(number * WORDS, entry);
        }
        let mut list = v4l2_ext_controls {
            count,
            controls: self.array.0.as_mut_ptr().cast(),
            ..Default::default()
        };
        if self.rng.percent(10) {
            list.__bindgen_anon_1.which = self.rng.pick(&[
                V4L2_CTRL_WHICH_DEF_VAL,
                V4L2_CTRL_WHICH_MIN_VAL,
                V4L2_CTRL_WHICH_REQUEST_VAL,
            ]);
        }
        let _ = self.call(ioctl, list);
    }

    /// Makes a call whose argument starts with `words`, and is zero after them.
    fn words<const N: usize>(&mut self, ioctl: Ioctl<Untyped>, words: [u32; N]) {
        let _ = self.call(ioctl, words);
    }

    /// Sets what the driver itself reports, so that damage starts from a valid value.
    fn echo<T: Plain>(&mut self, get: Ioctl<T>, set: Ioctl<Untyped>, query: T) {
        let current = self.device.ioctl(get, query).unwrap_or(query);
        let _ = self.call(set, current);
    }

    fn dv_timings(&mut self) -> v4l2_dv_timings {
        let query = v4l2_enum_dv_timings {
            index: self.rng.below(8),
            ..Default::default()
        };
        let entry = self.device.ioctl(VIDIOC_ENUM_DV_TIMINGS, query);
        entry.unwrap_or(query).timings
    }

    fn frame_intervals(&mut self, ioctl: Ioctl<Untyped>) {
        let (index, fourcc) = (self.index(), self.fourcc());
        let sizes = self.device.frame_sizes(fourcc).unwrap_or_default();
        let bounds = self.rng.choose(&sizes).map(v4l2_frmsizeenum::bounds);
        let (width, height) = self.rng.pick(&bounds.unwrap_or_default());
        self.words(ioctl, [index, fourcc, width, height]);
    }

    fn edid(&mut self, ioctl: Ioctl<Untyped>) {
        let edid = v4l2_edid {
            pad: self.index(),
            start_block: self.index(),
            blocks: self.rng.below(4),
            edid: self.address() as _,
            ..Default::default()
        };
        let _ = self.call(ioctl, edid);
    }

    /// Makes any ioctl.
    pub fn ioctl(&mut self, ioctl: Ioctl<Untyped>) {
        let (kind, index) = (self.kind(), self.index());
        let [a, b, c, d] = [(); 4].map(|()| self.side());
        let small = self.rng.below(8);
        match ioctl.name.trim_start_matches("VIDIOC_") {
            "G_FMT" | "G_PARM" | "STREAMON" | "STREAMOFF" | "CROPCAP" | "G_CROP" => {
                self.words(ioctl, [kind.0]);
            }
            "S_FMT" | "TRY_FMT" => {
                let format = self.format(kind);
                let _ = self.call(ioctl, format.0);
            }
            "ENUM_FMT" => {
                let all = self.rng.pick(&[0, 0, 0, V4L2_FMTDESC_FLAG_ENUM_ALL]);
                self.words(ioctl, [index | all, kind.0]);
            }
            "ENUM_FRAMESIZES" => {
                let fourcc = self.fourcc();
                self.words(ioctl, [index, fourcc]);
            }
            "ENUM_FRAMEINTERVALS" => self.frame_intervals(ioctl),
            "S_PARM" => {
                let interval = (1, self.rng.pick(&[0, 15, 30, 60, 60, 120]));
                let _ = self.call(ioctl, v4l2_streamparm::with_interval(kind, interval));
            }
            "G_SELECTION" | "S_SELECTION" => {
                let family = self.rng.pick(&[V4L2_SEL_TGT_CROP, V4L2_SEL_TGT_COMPOSE]);
                self.words(ioctl, [kind.0, family + index, small, a / 4, b / 4, c, d]);
            }
            "S_CROP" => self.words(ioctl, [kind.0, a / 4, b / 4, c, d]),
            "REQBUFS" => {
                let memory = self.any_memory();
                self.request(kind, memory, small);
            }
            "CREATE_BUFS" => {
                let create = v4l2_create_buffers {
                    count: index,
                    memory: self.memory(),
                    format: self.device.format(kind).unwrap_or(Format::new(kind)).0,
                    ..Default::default()
                };
                let _ = self.call(ioctl, create);
            }
            "REMOVE_BUFS" => self.words(ioctl, [small, index, kind.0]),
            "EXPBUF" => self.words(ioctl, [kind.0, small / 2, 0, libc::O_RDWR as u32]),
            "QUERYBUF" | "PREPARE_BUF" | "QBUF" | "DQBUF" => {
                self.buffer_call(ioctl, kind, small / 2);
            }
            "G_CTRL" | "S_CTRL" | "QUERYCTRL" | "QUERY_EXT_CTRL" | "QUERYMENU" => {
                let (control, value) = self.control();
                self.words(ioctl, [control.id, value as u32]);
            }
            "G_EXT_CTRLS" | "S_EXT_CTRLS" | "TRY_EXT_CTRLS" => self.ext_controls(ioctl),
            "SUBSCRIBE_EVENT" | "UNSUBSCRIBE_EVENT" => {
                let control = self.control().0.id;
                let (event, id) = self.rng.pick(&[(V4L2_EVENT_CTRL, control), (small, index)]);
                self.words(ioctl, [event, id, small % 4]);
            }
            "G_EDID" | "S_EDID" => self.edid(ioctl),
            "S_DV_TIMINGS" => {
                let timings = self.dv_timings();
                let _ = self.call(ioctl, timings);
            }
            "S_STD" => {
                let standard = self.rng.pick(&[V4L2_STD_PAL, V4L2_STD_NTSC, V4L2_STD_ALL]);
                let _ = self.call(ioctl, standard);
            }
            "S_PRIORITY" => {
                self.words(ioctl, [index]);
                // Unequal priorities lock files out, so they must not last.
                self.close();
            }
            "S_TUNER" => self.echo(VIDIOC_G_TUNER, ioctl, Default::default()),
            "S_MODULATOR" => self.echo(VIDIOC_G_MODULATOR, ioctl, Default::default()),
            "S_FREQUENCY" => self.echo(VIDIOC_G_FREQUENCY, ioctl, Default::default()),
            "S_FBUF" => self.echo(VIDIOC_G_FBUF, ioctl, Default::default()),
            "ENUM_FREQ_BANDS" => self.words(ioctl, [index, small, 0]),
            "G_SLICED_VBI_CAP" => {
                let query = v4l2_sliced_vbi_cap {
                    type_: kind.0,
                    ..Default::default()
                };
                let _ = self.call(ioctl, query);
            }
            // The rest start with an index or a command, or take no input.
            _ => self.words(ioctl, [index]),
        }
    }
}
