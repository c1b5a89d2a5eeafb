// SPDX-License-Identifier: GPL-2.0

//! S8: no reserved field, padding or stale memory reaches userspace.

use crate::subject::Driver;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{ensure, BufType, Context, Device, Errno, Format, Ioctl, Memory, Plain};
use guest::{Queue, Result};
use std::mem::{size_of, MaybeUninit};
use std::os::fd::{FromRawFd, OwnedFd};

pub fn declare(suite: &mut Suite) {
    suite.each_module("s8_reserved_fields_are_zero", reserved_fields_are_zero);
    suite.each_module("s8_fresh_buffers_are_zero", fresh_buffers_are_zero);
}

/// A structure with every bit set.
fn ones<T: Plain>() -> T {
    let mut value = MaybeUninit::<T>::uninit();
    // SAFETY: All of `value` is written, and a `Plain` type is valid for any bits.
    unsafe {
        value.as_mut_ptr().write_bytes(0xff, 1);
        value.assume_init()
    }
}

/// The kernel's answer, or `None` if the node has no such ioctl or entry.
fn answer<T: Plain>(device: &Device, ioctl: Ioctl<T>, argument: T) -> Result<Option<T>> {
    match device.ioctl(ioctl, argument) {
        Err(Errno::ENOTTY | Errno::EINVAL | Errno::ENODATA) => Ok(None),
        other => other.map(Some).context(ioctl.name),
    }
}

fn zero<T: Default + PartialEq + std::fmt::Debug>(what: &str, field: &[T]) -> Result {
    ensure!(
        field.iter().all(|v| *v == T::default()),
        "{what}: {field:x?}"
    );
    Ok(())
}

/// A string ends, and nothing follows its end.
fn clean_text(what: &str, field: &[u8]) -> Result {
    let end = field.iter().position(|&letter| letter == 0);
    zero(
        what,
        &field[end.context(format_args!("{what} has no end"))?..],
    )
}

/// Makes an ioctl with all bits set but the inputs, and checks `reserved` and the named strings.
/// Evaluates to the answer, if there is one.
macro_rules! probe {
    ($device:expr, $ioctl:ident, $type:ident { $($input:tt)* } $(, $text:ident)*) => {{
        let answer = answer($device, $ioctl, $type { $($input)* ..ones() })?;
        if let Some(answer) = answer {
            zero($ioctl.name, &{ answer.reserved })?;
            $(clean_text($ioctl.name, &answer.$text.map(|letter| letter as u8))?;)*
        }
        answer
    }};
}

fn reserved_fields_are_zero(module: &Driver) -> Result {
    for node in module.nodes()? {
        let device = node.open()?;
        whole_node(&device).context(&node)?;
        for kind in device.buf_types()? {
            formats(&device, kind).context(&node)?;
        }
        for kind in device.stream_types()? {
            buffers(&device, kind).context(&node)?;
        }
    }
    Ok(())
}

#[rustfmt::skip]
fn whole_node(device: &Device) -> Result {
    // The core fills `bus_info` in first, and a driver may write a shorter text over it.
    probe!(device, VIDIOC_QUERYCAP, v4l2_capability {}, driver, card)
        .context("QUERYCAP failed")?;
    for index in 0..4 {
        probe!(device, VIDIOC_ENUMINPUT, v4l2_input { index, }, name);
        probe!(device, VIDIOC_ENUMOUTPUT, v4l2_output { index, }, name);
        probe!(device, VIDIOC_ENUMSTD, v4l2_standard { index, }, name);
        probe!(device, VIDIOC_G_TUNER, v4l2_tuner { index, }, name);
        probe!(device, VIDIOC_G_MODULATOR, v4l2_modulator { index, }, name);
        probe!(device, VIDIOC_G_FREQUENCY, v4l2_frequency { tuner: index, });
        probe!(device, VIDIOC_ENUM_DV_TIMINGS, v4l2_enum_dv_timings { index, pad: 0, });
        for type_ in V4L2_TUNER_RADIO..=V4L2_TUNER_RF {
            probe!(device, VIDIOC_ENUM_FREQ_BANDS, v4l2_frequency_band { tuner: 0, type_, index, });
        }
    }
    probe!(device, VIDIOC_DV_TIMINGS_CAP, v4l2_dv_timings_cap { pad: 0, });
    probe!(device, VIDIOC_G_ENC_INDEX, v4l2_enc_idx {});
    for v4l2_query_ext_ctrl { id, .. } in device.controls()? {
        probe!(device, VIDIOC_QUERY_EXT_CTRL, v4l2_query_ext_ctrl { id, }, name)
            .context("QUERY_EXT_CTRL failed")?;
    }
    Ok(())
}

#[rustfmt::skip]
fn formats(device: &Device, kind: BufType) -> Result {
    let type_ = kind.0;
    for v4l2_fmtdesc { index, pixelformat: pixel_format, .. } in device.formats(kind)? {
        probe!(device, VIDIOC_ENUM_FMT, v4l2_fmtdesc { index, type_, mbus_code: 0, }, description)
            .context("ENUM_FMT failed")?;
        let index = 0;
        let size = probe!(device, VIDIOC_ENUM_FRAMESIZES, v4l2_frmsizeenum { index, pixel_format, });
        if let Some([(width, height), _]) = size.map(|size| size.bounds()) {
            probe!(device, VIDIOC_ENUM_FRAMEINTERVALS, v4l2_frmivalenum {
                index, pixel_format, width, height,
            });
        }
    }
    for target in [V4L2_SEL_TGT_CROP, V4L2_SEL_TGT_COMPOSE] {
        probe!(device, VIDIOC_G_SELECTION, v4l2_selection { type_, target, });
    }
    probe!(device, VIDIOC_G_SLICED_VBI_CAP, v4l2_sliced_vbi_cap { type_, });
    for ioctl in [VIDIOC_G_PARM, VIDIOC_S_PARM] {
        if let Some(parameters) = answer(device, ioctl, v4l2_streamparm { type_, ..ones() })? {
            zero(ioctl.name, &parameters.get().reserved)?;
        }
    }
    for ioctl in [VIDIOC_G_FMT, VIDIOC_TRY_FMT] {
        if let Some(format) = answer(device, ioctl, v4l2_format { type_, ..ones() })? {
            clean_format(&Format(format)).context(ioctl.name)?;
        }
    }
    Ok(())
}

fn clean_format(format: &Format) -> Result {
    let used = match format.kind() {
        BufType::CAPTURE_MPLANE | BufType::OUTPUT_MPLANE => {
            let pix = format.pix_mp();
            for plane in &pix.plane_fmt[..pix.num_planes.into()] {
                zero("plane", &{ plane.reserved })?;
            }
            zero("pix_mp", &pix.reserved)?;
            size_of::<v4l2_pix_format_mplane>()
        }
        BufType::VBI_CAPTURE | BufType::VBI_OUTPUT => {
            zero("vbi", &format.vbi().reserved)?;
            size_of::<v4l2_vbi_format>()
        }
        BufType::SLICED_VBI_CAPTURE | BufType::SLICED_VBI_OUTPUT => {
            zero("sliced", &format.sliced().reserved)?;
            size_of::<v4l2_sliced_vbi_format>()
        }
        BufType::SDR_CAPTURE | BufType::SDR_OUTPUT => {
            zero("sdr", &format.sdr().reserved)?;
            size_of::<v4l2_sdr_format>()
        }
        BufType::META_CAPTURE | BufType::META_OUTPUT => size_of::<v4l2_meta_format>(),
        _ => size_of::<v4l2_pix_format>(),
    };
    // SAFETY: The kernel wrote the whole union.
    zero("the rest of the union", unsafe {
        &format.0.fmt.raw_data[used..]
    })
}

#[rustfmt::skip]
fn buffers(device: &Device, kind: BufType) -> Result {
    let (type_, memory) = (kind.0, V4L2_MEMORY_MMAP);
    let format = device.make_cheap(kind)?.0;
    probe!(device, VIDIOC_REQBUFS, v4l2_requestbuffers { count: 1, type_, memory, flags: 0, })
        .context("REQBUFS failed")?;
    probe!(device, VIDIOC_CREATE_BUFS, v4l2_create_buffers { count: 1, memory, format, flags: 0, });
    let exported = probe!(device, VIDIOC_EXPBUF, v4l2_exportbuffer {
        type_, index: 0, plane: 0, flags: 0,
    });
    // SAFETY: The ioctl made this descriptor for us.
    drop(exported.map(|exported| unsafe { OwnedFd::from_raw_fd(exported.fd) }));

    let blank = v4l2_plane { reserved: [!0; 11], ..Default::default() };
    let mut planes = [blank; VIDEO_MAX_PLANES as usize];
    let mut buffer = v4l2_buffer { type_, reserved2: !0, ..Default::default() };
    (buffer.length, buffer.m.planes) = (VIDEO_MAX_PLANES, planes.as_mut_ptr());
    // SAFETY: `buffer` names `planes` and nothing else.
    unsafe { VIDIOC_QUERYBUF.call_raw(device, &mut buffer) }?;
    zero("QUERYBUF", &[buffer.reserved2])?;
    if kind.is_mplane() {
        for plane in &planes[..buffer.length as usize] {
            zero("QUERYBUF plane", &plane.reserved)?;
        }
    }
    device.request_buffers(kind, Memory::Mmap, 0, 0)?;
    Ok(())
}

/// Each round dirties the memory that the allocator is likely to hand out in the next.
fn fresh_buffers_are_zero(module: &Driver) -> Result {
    const PAGE: usize = 4096;
    for node in module.nodes()? {
        let device = node.open()?;
        for kind in device.stream_types()? {
            device.make_cheap(kind)?;
            for _ in 0..3 {
                let queue = Queue::new(&device, kind, Memory::Mmap, 2).context(&node)?;
                for index in queue.indices() {
                    for plane in 0..queue.format().plane_sizes().len() {
                        // The rest of the last page is mapped too.
                        let length = queue.mapping(index, plane).length().next_multiple_of(PAGE);
                        let mapping = queue.export(index, plane)?.map()?;
                        let stale = mapping.read(0, length).iter().position(|&byte| byte != 0);
                        assert_eq!(stale, None, "{node}: buffer {index}, plane {plane}");
                        mapping.write(0, &vec![0xa5; length]);
                    }
                }
            }
        }
    }
    Ok(())
}
