// SPDX-License-Identifier: GPL-2.0

//! The ioctls for the overlay of a video node.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        format::{
            enumerate::write_name,
            uapi, //
        },
        overlay::window::{
            Blending,
            Overlay,
            Surface,
            Window, //
        },
        selection::write_rect, //
    },
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    values::{
        field::Field,
        geometry::{
            Rect,
            Size, //
        }, //
    }, //
};
use kernel::prelude::*;

/// What applications have set on an overlay, once they have set anything.
#[derive(Default)]
pub(crate) struct State(Option<Window>);

/// What has an overlay, and a queue that belongs to its node.
pub(crate) trait Host {
    const SIDE: Side;

    fn overlay(&mut self) -> Result<(&mut dyn Overlay, &mut State)>;
}

/// The capability flag of each way of mixing.
const CAPABILITIES: [(Blending, u32); 5] = [
    (Blending::CHROMA_KEY, bindings::V4L2_FBUF_CAP_CHROMAKEY),
    (
        Blending::SOURCE_CHROMA_KEY,
        bindings::V4L2_FBUF_CAP_SRC_CHROMAKEY,
    ),
    (Blending::GLOBAL_ALPHA, bindings::V4L2_FBUF_CAP_GLOBAL_ALPHA),
    (Blending::LOCAL_ALPHA, bindings::V4L2_FBUF_CAP_LOCAL_ALPHA),
    (
        Blending::INVERTED_ALPHA,
        bindings::V4L2_FBUF_CAP_LOCAL_INV_ALPHA,
    ),
];

/// Pairs that exclude each other.
const KEYS: Blending = Blending::CHROMA_KEY.union(Blending::SOURCE_CHROMA_KEY);
const CHANNELS: Blending = Blending::LOCAL_ALPHA.union(Blending::INVERTED_ALPHA);

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: Host,
{
    let get = operation!(exchange, R, get_window);
    let attempt = operation!(exchange, R, try_window);
    let set = operation!(exchange, R, set_window);
    if side.is_output() {
        ops.vidioc_g_fmt_vid_out_overlay = get;
        ops.vidioc_try_fmt_vid_out_overlay = attempt;
        ops.vidioc_s_fmt_vid_out_overlay = set;
        ops.vidioc_remove_bufs =
            Some(remove_buffers::<{ bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY }>);
    } else {
        ops.vidioc_enum_fmt_vid_overlay = operation!(exchange, R, enumerate_formats);
        ops.vidioc_g_fmt_vid_overlay = get;
        ops.vidioc_try_fmt_vid_overlay = attempt;
        ops.vidioc_s_fmt_vid_overlay = set;
        ops.vidioc_remove_bufs =
            Some(remove_buffers::<{ bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OVERLAY }>);
    }
    ops.vidioc_g_fbuf = operation!(exchange, R, get_surface);
    ops.vidioc_s_fbuf = operation!(submit, R, set_blending);
    ops.vidioc_overlay = operation!(number, R, switch);
}

/// Returns the capability of a node that has an overlay.
pub(crate) const fn capability(side: Side) -> u32 {
    match side {
        Side::Capture => bindings::V4L2_CAP_VIDEO_OVERLAY,
        Side::Output => bindings::V4L2_CAP_VIDEO_OUTPUT_OVERLAY,
    }
}

fn current(host: &mut impl Host) -> Result<(Surface, Window)> {
    let (driver, state) = host.overlay()?;
    let surface = driver.surface();
    if surface.size.width == 0 || surface.size.height == 0 {
        return Err(EINVAL);
    }
    let initial = Window {
        enabled: false,
        rect: Rect::covering(surface.size),
        blending: Blending::NONE,
        key: 0,
        alpha: 0,
    };
    Ok((surface, state.0.unwrap_or(initial)))
}

fn apply(host: &mut impl Host, window: Window) -> Result {
    let (driver, state) = host.overlay()?;
    driver.set_window(&window)?;
    state.0 = Some(window);
    Ok(())
}

/// Returns `window`, moved as near to the request in `raw` as `surface` allows.
fn negotiate(surface: &Surface, window: Window, raw: &bindings::v4l2_format) -> Window {
    // SAFETY: The whole union is initialised, and this member holds only integers and raw pointers.
    let wanted = unsafe { &raw.fmt.win };
    let axis = |start: i32, length: u32, bound: u32| {
        let length = length.max(1).min(bound);
        (
            u32::try_from(start).unwrap_or(0).min(bound - length),
            length,
        )
    };
    let (left, width) = axis(wanted.w.left, wanted.w.width, surface.size.width);
    let (top, height) = axis(wanted.w.top, wanted.w.height, surface.size.height);
    let has = |any: Blending| surface.blending.0 & any.0 != 0;
    Window {
        rect: Rect {
            left,
            top,
            size: Size::new(width, height),
        },
        key: if has(KEYS) { wanted.chromakey } else { 0 },
        alpha: if has(Blending::GLOBAL_ALPHA) {
            wanted.global_alpha
        } else {
            0
        },
        ..window
    }
}

fn describe(window: &Window, raw: &mut bindings::v4l2_format) {
    // The structure has padding, so it is written field by field.
    uapi::clear(raw);
    raw.fmt.win.w = write_rect(window.rect);
    raw.fmt.win.field = Field::None as u32;
    raw.fmt.win.chromakey = window.key;
    raw.fmt.win.global_alpha = window.alpha;
}

fn enumerate_formats(host: &mut impl Host, answer: &mut bindings::v4l2_fmtdesc) -> Result {
    let (surface, _) = current(host)?;
    if answer.index != 0 || answer.mbus_code != 0 {
        return Err(EINVAL);
    }
    write_name(surface.fourcc, "", answer);
    Ok(())
}

fn get_window(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    describe(&current(host)?.1, raw);
    Ok(())
}

fn try_window(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    let (surface, window) = current(host)?;
    describe(&negotiate(&surface, window, raw), raw);
    Ok(())
}

fn set_window(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    let (surface, window) = current(host)?;
    let window = negotiate(&surface, window, raw);
    apply(host, window)?;
    describe(&window, raw);
    Ok(())
}

fn get_surface<H: Host>(host: &mut H, answer: &mut bindings::v4l2_framebuffer) -> Result {
    let (surface, window) = current(host)?;
    answer.capability = CAPABILITIES
        .iter()
        .filter(|(way, _)| surface.blending.contains(*way))
        .fold(bindings::V4L2_FBUF_CAP_EXTERNOVERLAY, |all, (_, flag)| {
            all | flag
        });
    answer.flags = window.blending.0;
    answer.fmt.width = surface.size.width;
    answer.fmt.height = surface.size.height;
    answer.fmt.pixelformat = surface.fourcc.as_raw();
    answer.fmt.field = Field::None as u32;
    answer.fmt.colorspace = surface.colorspace as u32;
    if H::SIDE.is_output() {
        // The flag says that the window is confined to the frame buffer.
        answer.flags |= bindings::V4L2_FBUF_FLAG_OVERLAY;
        answer.base = core::ptr::without_provenance_mut(surface.address);
        answer.fmt.bytesperline = surface.stride;
        answer.fmt.sizeimage = surface.stride.saturating_mul(surface.size.height);
    }
    Ok(())
}

fn set_blending(host: &mut impl Host, wanted: &bindings::v4l2_framebuffer) -> Result {
    let (surface, window) = current(host)?;
    let blending = Blending(wanted.flags & surface.blending.0);
    if blending.contains(KEYS) || blending.contains(CHANNELS) {
        return Err(EINVAL);
    }
    apply(host, Window { blending, ..window })
}

fn switch(host: &mut impl Host, on: c_uint) -> Result {
    let (_, window) = current(host)?;
    apply(
        host,
        Window {
            enabled: on != 0,
            ..window
        },
    )
}

/// Gives `ENOTTY` for the type of the overlay, which has no queue.
///
/// v4l2-compliance takes any other answer to mean that it can create buffers of that type.
///
/// # Safety
///
/// Must only be called as the `VIDIOC_REMOVE_BUFS` operation of a node with one queue.
unsafe extern "C" fn remove_buffers<const OVERLAY: u32>(
    file: *mut bindings::file,
    handle: *mut c_void,
    wanted: *mut bindings::v4l2_remove_buffers,
) -> c_int {
    // SAFETY: By the safety requirements. The arguments are passed on as they came.
    unsafe {
        if (*wanted).type_ == OVERLAY {
            return ENOTTY.to_errno();
        }
        bindings::vb2_ioctl_remove_bufs(file, handle, wanted)
    }
}
