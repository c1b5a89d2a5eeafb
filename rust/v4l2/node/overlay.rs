// SPDX-License-Identifier: GPL-2.0

//! The ioctls for the overlay of a video node.

use super::{
    flat,
    format,
    ioctl::{
        exchange,
        number,
        submit, //
    },
    single::{
        Locked,
        Role,
        Single, //
    }, //
};
use crate::{
    bindings,
    queue::vb2::Proof,
    role::overlay::{
        Blending,
        Surface,
        Window, //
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

/// Adds the ioctls to a table, if the driver has an overlay.
pub(super) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops) {
    if R::EXTENSIONS.overlay.is_none() {
        return;
    }
    if R::IS_OUTPUT {
        ops.vidioc_g_fmt_vid_out_overlay = exchange(get_window::<R>);
        ops.vidioc_try_fmt_vid_out_overlay = exchange(try_window::<R>);
        ops.vidioc_s_fmt_vid_out_overlay = exchange(set_window::<R>);
    } else {
        ops.vidioc_enum_fmt_vid_overlay = exchange(enumerate_formats::<R>);
        ops.vidioc_g_fmt_vid_overlay = exchange(get_window::<R>);
        ops.vidioc_try_fmt_vid_overlay = exchange(try_window::<R>);
        ops.vidioc_s_fmt_vid_overlay = exchange(set_window::<R>);
    }
    ops.vidioc_remove_bufs = Some(remove_buffers::<R>);
    ops.vidioc_g_fbuf = exchange(get_surface::<R>);
    ops.vidioc_s_fbuf = submit(set_blending::<R>);
    ops.vidioc_overlay = number(switch::<R>);
}

/// Returns the capability that the ioctls in `ops` amount to.
pub(super) fn capability(ops: &bindings::v4l2_ioctl_ops) -> u32 {
    match (
        ops.vidioc_g_fmt_vid_overlay,
        ops.vidioc_g_fmt_vid_out_overlay,
    ) {
        (Some(_), _) => bindings::V4L2_CAP_VIDEO_OVERLAY,
        (_, Some(_)) => bindings::V4L2_CAP_VIDEO_OUTPUT_OVERLAY,
        _ => 0,
    }
}

fn current<R: Role>(node: &mut Locked<'_, R>) -> Result<(Surface, Window)> {
    let surface = R::EXTENSIONS.overlay.ok_or(ENOTTY)?(node.driver).surface();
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
    Ok((surface, node.window.unwrap_or(initial)))
}

fn apply<R: Role>(node: &mut Locked<'_, R>, window: Window) -> Result {
    R::EXTENSIONS.overlay.ok_or(ENOTTY)?(node.driver).set_window(&window)?;
    *node.window = Some(window);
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
    flat::clear(raw);
    raw.fmt.win.w = bindings::v4l2_rect {
        left: window.rect.left as i32,
        top: window.rect.top as i32,
        width: window.rect.size.width,
        height: window.rect.size.height,
    };
    raw.fmt.win.field = Field::None as u32;
    raw.fmt.win.chromakey = window.key;
    raw.fmt.win.global_alpha = window.alpha;
}

fn enumerate_formats<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let (surface, _) = current(&mut node.enter(lock)?)?;
    if answer.index != 0 || answer.mbus_code != 0 {
        return Err(EINVAL);
    }
    format::write_name(surface.fourcc, "", answer);
    Ok(())
}

fn get_window<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    describe(&current(&mut node.enter(lock)?)?.1, raw);
    Ok(())
}

fn try_window<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let (surface, window) = current(&mut node.enter(lock)?)?;
    describe(&negotiate(&surface, window, raw), raw);
    Ok(())
}

fn set_window<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut node = node.enter(lock)?;
    let (surface, window) = current(&mut node)?;
    let window = negotiate(&surface, window, raw);
    apply(&mut node, window)?;
    describe(&window, raw);
    Ok(())
}

fn get_surface<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_framebuffer,
) -> Result {
    let (surface, window) = current(&mut node.enter(lock)?)?;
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
    if R::IS_OUTPUT {
        // The flag says that the window is confined to the frame buffer.
        answer.flags |= bindings::V4L2_FBUF_FLAG_OVERLAY;
        answer.base = core::ptr::without_provenance_mut(surface.address);
        answer.fmt.bytesperline = surface.stride;
        answer.fmt.sizeimage = surface.stride.saturating_mul(surface.size.height);
    }
    Ok(())
}

fn set_blending<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    request: &bindings::v4l2_framebuffer,
) -> Result {
    let mut node = node.enter(lock)?;
    let (surface, window) = current(&mut node)?;
    let blending = Blending(request.flags & surface.blending.0);
    if blending.contains(KEYS) || blending.contains(CHANNELS) {
        return Err(EINVAL);
    }
    apply(&mut node, Window { blending, ..window })
}

fn switch<R: Role>(node: &Single<R>, lock: &mut Proof, on: c_uint) -> Result {
    let mut node = node.enter(lock)?;
    let (_, window) = current(&mut node)?;
    apply(
        &mut node,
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
unsafe extern "C" fn remove_buffers<R: Role>(
    file: *mut bindings::file,
    handle: *mut c_void,
    request: *mut bindings::v4l2_remove_buffers,
) -> c_int {
    let overlay = if R::IS_OUTPUT {
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY
    } else {
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OVERLAY
    };
    // SAFETY: By the safety requirements. The arguments are passed on as they came.
    unsafe {
        if (*request).type_ == overlay {
            return ENOTTY.to_errno();
        }
        bindings::vb2_ioctl_remove_bufs(file, handle, request)
    }
}
