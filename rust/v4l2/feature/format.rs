// SPDX-License-Identifier: GPL-2.0

//! The ioctls for the formats and frame sizes of queues of pictures.

pub(crate) mod check;
pub(crate) mod enumerate;
pub(crate) mod rules;
pub(crate) mod table;
pub(crate) mod uapi;

use crate::{
    bindings,
    buffer::direction::Side,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    values::{
        fourcc::Fourcc,
        image::ImageFormat,
        negotiate::{
            Rules,
            WantedFormat, //
        }, //
    }, //
};
use kernel::prelude::*;

/// What has queues of pictures.
pub(crate) trait Host {
    /// Returns the side whose queue has `buffer_type`, or `EINVAL`.
    fn side(&self, buffer_type: u32) -> Result<Side>;

    /// Returns the rules that `VIDIOC_ENUM_FMT` is about. It may take a flag out of the index.
    fn listed(&mut self, query: &mut bindings::v4l2_fmtdesc) -> Result<Rules<'_>>;

    /// Returns the rules that give the sizes of a pixel format.
    fn rules_of(&mut self, fourcc: Fourcc) -> Result<Rules<'_>>;

    fn format(&self, side: Side) -> &ImageFormat;

    /// Returns the format that is nearest to `wanted`.
    fn negotiate(&mut self, side: Side, wanted: &WantedFormat) -> Result<ImageFormat>;

    /// Sets the format that is nearest to `wanted`, and all that follows from it, or gives `EBUSY`.
    fn set_format(&mut self, side: Side, wanted: &WantedFormat) -> Result;
}

/// Adds the ioctls of one side to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, sides: &[Side])
where
    for<'a> Locked<'a, R>: Host,
{
    // Each function checks the buffer type, so one table serves both planar APIs.
    let list = operation!(exchange, R, enumerate_formats);
    let get = operation!(exchange, R, get);
    let attempt = operation!(exchange, R, attempt);
    let set = operation!(exchange, R, set);
    if !matches!(sides, [Side::Capture]) {
        ops.vidioc_enum_fmt_vid_out = list;
        (ops.vidioc_g_fmt_vid_out, ops.vidioc_g_fmt_vid_out_mplane) = (get, get);
        ops.vidioc_try_fmt_vid_out = attempt;
        ops.vidioc_try_fmt_vid_out_mplane = attempt;
        (ops.vidioc_s_fmt_vid_out, ops.vidioc_s_fmt_vid_out_mplane) = (set, set);
    }
    if !matches!(sides, [Side::Output]) {
        ops.vidioc_enum_fmt_vid_cap = list;
        (ops.vidioc_g_fmt_vid_cap, ops.vidioc_g_fmt_vid_cap_mplane) = (get, get);
        ops.vidioc_try_fmt_vid_cap = attempt;
        ops.vidioc_try_fmt_vid_cap_mplane = attempt;
        (ops.vidioc_s_fmt_vid_cap, ops.vidioc_s_fmt_vid_cap_mplane) = (set, set);
    }
    ops.vidioc_enum_framesizes = operation!(exchange, R, enumerate_sizes);
}

fn enumerate_formats(host: &mut impl Host, answer: &mut bindings::v4l2_fmtdesc) -> Result {
    enumerate::formats(&host.listed(answer)?, answer)
}

fn enumerate_sizes(host: &mut impl Host, answer: &mut bindings::v4l2_frmsizeenum) -> Result {
    enumerate::sizes(
        &host.rules_of(Fourcc::from_raw(answer.pixel_format))?,
        answer,
    )
}

fn get(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    uapi::write_format(host.format(host.side(raw.type_)?), raw);
    Ok(())
}

fn attempt(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    let format = host.negotiate(host.side(raw.type_)?, &uapi::read_wanted(raw))?;
    uapi::write_format(&format, raw);
    Ok(())
}

fn set(host: &mut impl Host, raw: &mut bindings::v4l2_format) -> Result {
    host.set_format(host.side(raw.type_)?, &uapi::read_wanted(raw))?;
    get(host, raw)
}
