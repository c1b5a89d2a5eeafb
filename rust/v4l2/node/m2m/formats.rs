// SPDX-License-Identifier: GPL-2.0

//! The format and selection ioctls of every mem2mem role.

use super::{
    file::{
        File,
        Locked, //
    },
    Flow,
    Side, //
};
use crate::{
    bindings,
    node::{
        format,
        ioctl::exchange,
        selection::{
            Canvas,
            Family, //
        }, //
    },
    queue::vb2::Proof,
    role::{
        m2m::Config,
        selection::SelectionLimits, //
    },
    values::{
        field::Field,
        fourcc::Fourcc,
        geometry::{
            Rect,
            Size, //
        },
        image::ImageFormat,
        interval::Intervals,
        negotiate::{
            Proposal,
            Raster,
            Request,
            Rules, //
        },
        table::Storage, //
    }, //
};
use kernel::prelude::*;

/// How the two formats of a role depend on each other.
pub(super) trait Negotiator: Flow {
    /// Returns the part of the configuration that all roles have.
    fn formats(config: &mut Self::Config) -> &mut Config;

    /// Returns the rules that one side has now, if its list of formats depends on the other side.
    fn narrowed<'a>(file: &'a Locked<'_, Self>, side: Side) -> Option<Rules<'a>>;

    /// Returns the format of one side that is nearest to `request`.
    fn negotiate(file: &mut Locked<'_, Self>, side: Side, request: &Request)
        -> Result<ImageFormat>;

    /// Sets the `format` that `request` has led to, on a side with no buffers, and all that follows.
    fn adopt(
        file: &mut Locked<'_, Self>,
        side: Side,
        format: &ImageFormat,
        request: &Request,
    ) -> Result;

    /// Sets all that follows from a new crop or compose rectangle.
    fn selected(_file: &mut Locked<'_, Self>) -> Result {
        Ok(())
    }
}

pub(super) const fn add_ops<F: Negotiator>(ops: &mut bindings::v4l2_ioctl_ops) {
    let get = exchange(get_format::<F>);
    (ops.vidioc_g_fmt_vid_out, ops.vidioc_g_fmt_vid_out_mplane) = (get, get);
    (ops.vidioc_g_fmt_vid_cap, ops.vidioc_g_fmt_vid_cap_mplane) = (get, get);
    let attempt = exchange(try_format::<F>);
    ops.vidioc_try_fmt_vid_out = attempt;
    ops.vidioc_try_fmt_vid_out_mplane = attempt;
    ops.vidioc_try_fmt_vid_cap = attempt;
    ops.vidioc_try_fmt_vid_cap_mplane = attempt;
    let set = exchange(set_format::<F>);
    (ops.vidioc_s_fmt_vid_out, ops.vidioc_s_fmt_vid_out_mplane) = (set, set);
    (ops.vidioc_s_fmt_vid_cap, ops.vidioc_s_fmt_vid_cap_mplane) = (set, set);
    ops.vidioc_enum_fmt_vid_out = exchange(enumerate_formats::<F>);
    ops.vidioc_enum_fmt_vid_cap = exchange(enumerate_formats::<F>);
    ops.vidioc_enum_framesizes = exchange(enumerate_sizes::<F>);
    if F::EXTENSIONS.selection.is_some() {
        ops.vidioc_g_selection = exchange(get_selection::<F>);
        ops.vidioc_s_selection = exchange(set_selection::<F>);
    }
}

pub(super) fn current(config: &Config, side: Side) -> &ImageFormat {
    match side {
        Side::Source => &config.source,
        Side::Destination => &config.destination,
    }
}

/// Describes frames whose size the other side dictates.
pub(super) fn raster(size: Size, field: Field) -> Raster {
    Raster {
        size,
        interval: Intervals::USUAL,
        interlaced: field != Field::None,
        bottom_first: false,
    }
}

/// Finds the format that is nearest to `request`, and lets the driver amend it.
pub(super) fn negotiate<F: Flow>(
    context: &mut F::Context,
    request: &Request,
    rules: impl Fn(&F::Context) -> Rules<'_>,
) -> Result<ImageFormat> {
    let mut format = rules(context).negotiate(request).ok_or(EINVAL)?;
    if let Some(view) = F::EXTENSIONS.overrides {
        let mut proposal = Proposal::of(&format);
        view(context).amend_format(format.fourcc(), &mut proposal);
        rules(context).amend(&mut format, &proposal);
    }
    Ok(format)
}

/// Returns the rules of the first side that has a pixel format.
pub(super) fn rules_of<'a, F: Flow>(file: &'a Locked<'_, F>, fourcc: u32) -> Result<Rules<'a>> {
    [Side::Source, Side::Destination]
        .into_iter()
        .map(|side| F::rules(file, side))
        .find(|rules| rules.find(Fourcc::from_raw(fourcc)).is_some())
        .ok_or(EINVAL)
}

fn enumerate_formats<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let file = file.enter(lock)?;
    let side = file.side(answer.type_)?;
    let rules = F::narrowed(&file, side)
        .filter(|_| !format::take_enum_all(answer))
        .unwrap_or_else(|| F::rules(&file, side));
    if let Storage::Compressed(coding) = &format::enumerate(&rules, answer)?.storage {
        let flag = |has, flag| if has { flag } else { 0 };
        answer.flags |= flag(
            coding.continuous_bytestream,
            bindings::V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM,
        ) | flag(
            coding.dynamic_resolution,
            bindings::V4L2_FMT_FLAG_DYN_RESOLUTION,
        ) | flag(
            coding.coded_interval,
            bindings::V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL,
        );
    }
    Ok(())
}

fn enumerate_sizes<F: Flow>(
    file: &File<F>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frmsizeenum,
) -> Result {
    format::enumerate_sizes(&rules_of(&file.enter(lock)?, answer.pixel_format)?, answer)
}

fn get_format<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let file = file.enter(lock)?;
    let side = file.side(raw.type_)?;
    format::write_format(current(F::formats(file.config), side), raw);
    Ok(())
}

fn try_format<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut file = file.enter(lock)?;
    let side = file.side(raw.type_)?;
    let format = F::negotiate(&mut file, side, &format::read_request(raw))?;
    format::write_format(&format, raw);
    Ok(())
}

fn set_format<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut file = file.enter(lock)?;
    let side = file.side(raw.type_)?;
    file.port(side).ensure_idle()?;
    let request = format::read_request(raw);
    let format = F::negotiate(&mut file, side, &request)?;
    F::adopt(&mut file, side, &format, &request)?;
    file.update_layouts();
    format::write_format(&format, raw);
    Ok(())
}

/// Returns the rectangle that a selection ioctl is about, and the picture that it lies in.
fn selection<'a, F: Negotiator>(
    file: &'a mut Locked<'_, F>,
    raw: &bindings::v4l2_selection,
) -> Result<(&'a mut Rect, Canvas, SelectionLimits)> {
    let limits = F::EXTENSIONS
        .selection
        .and_then(|view| view(file.context).selection_limits())
        .ok_or(EINVAL)?;
    let family = Family::of(raw.target, &limits)?;
    // The core turns the multi-planar types into the single-planar ones.
    if raw.type_ != format::buffer_type(family == Family::Crop, false) {
        return Err(EINVAL);
    }
    let config = F::formats(file.config);
    Ok(match family {
        Family::Crop => (&mut config.crop, Canvas::buffer(&config.source), limits),
        Family::Compose => (
            &mut config.compose,
            Canvas::buffer(&config.destination),
            limits,
        ),
    })
}

fn get_selection<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut file = file.enter(lock)?;
    let (rect, canvas, _) = selection(&mut file, raw)?;
    canvas.get(*rect, raw);
    Ok(())
}

fn set_selection<F: Negotiator>(
    file: &File<F>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut file = file.enter(lock)?;
    let runs = file.runs();
    let (rect, canvas, limits) = selection(&mut file, raw)?;
    let new = canvas.set(&limits, raw)?;
    if new == *rect {
        return Ok(());
    }
    if runs {
        return Err(EBUSY);
    }
    *rect = new;
    F::selected(&mut file)
}
