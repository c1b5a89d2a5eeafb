// SPDX-License-Identifier: GPL-2.0

//! The ioctls of capture and output nodes whose buffers hold pictures.

use super::{
    connector::{
        self,
        Facts, //
    },
    dv,
    format,
    ioctl::exchange,
    selection::{
        Canvas,
        Family, //
    },
    single::{
        Dispatch,
        Locked,
        Role,
        Setup,
        Single, //
    },
    Settings, //
};
use crate::{
    bindings,
    queue::{
        prepare::Layout,
        vb2::Proof, //
    },
    role::{
        selection::SelectionLimits,
        video::{
            Video,
            VideoConfig, //
        }, //
    },
    values::{
        geometry::{
            Rect,
            Size, //
        },
        image::ImageFormat,
        interval::Interval,
        negotiate::{
            Proposal,
            Raster,
            Request,
            Rules, //
        },
        table::Format, //
    }, //
};
use kernel::prelude::*;

/// A role whose buffers hold pictures.
pub(super) trait VideoRole: Role<Kind = Video> {}

impl<R: Role<Kind = Video>> VideoRole for R {}

const fn ioctl_ops<R: VideoRole>() -> bindings::v4l2_ioctl_ops {
    let mut ops = Single::<R>::IOCTL_OPS;
    connector::add_ops::<R>(&mut ops);
    super::overlay::add_ops::<R>(&mut ops);
    super::encoding::add_ops::<R>(&mut ops);
    dv::add_ops::<R>(&mut ops);

    // Each function checks the buffer type, so one table serves both planar APIs.
    let (get, attempt, set) = (
        exchange(get_format::<R>),
        exchange(try_format::<R>),
        exchange(set_format::<R>),
    );
    if R::IS_OUTPUT {
        ops.vidioc_enum_fmt_vid_out = exchange(enumerate_formats::<R>);
        (ops.vidioc_g_fmt_vid_out, ops.vidioc_g_fmt_vid_out_mplane) = (get, get);
        (
            ops.vidioc_try_fmt_vid_out,
            ops.vidioc_try_fmt_vid_out_mplane,
        ) = (attempt, attempt);
        (ops.vidioc_s_fmt_vid_out, ops.vidioc_s_fmt_vid_out_mplane) = (set, set);
    } else {
        ops.vidioc_enum_fmt_vid_cap = exchange(enumerate_formats::<R>);
        (ops.vidioc_g_fmt_vid_cap, ops.vidioc_g_fmt_vid_cap_mplane) = (get, get);
        (
            ops.vidioc_try_fmt_vid_cap,
            ops.vidioc_try_fmt_vid_cap_mplane,
        ) = (attempt, attempt);
        (ops.vidioc_s_fmt_vid_cap, ops.vidioc_s_fmt_vid_cap_mplane) = (set, set);
    }
    ops.vidioc_enum_framesizes = exchange(enumerate_sizes::<R>);
    ops.vidioc_enum_frameintervals = exchange(enumerate_intervals::<R>);
    ops.vidioc_g_parm = exchange(get_parameters::<R>);
    ops.vidioc_s_parm = exchange(set_parameters::<R>);
    if R::EXTENSIONS.selection.is_some() {
        ops.vidioc_g_selection = exchange(get_selection::<R>);
        ops.vidioc_s_selection = exchange(set_selection::<R>);
    }
    ops
}

impl Dispatch for Video {
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        settings: &Settings,
    ) -> Result<Setup<VideoConfig>> {
        if let Some(table) = R::all_formats(driver) {
            format::validate(&rules::<R>(table, settings, None))?;
        }
        let (raster, programmed) = dv::activate::<R>(driver, 0);
        programmed?;
        let request = format::validate(&rules::<R>(R::formats(driver), settings, raster))?;
        let format = negotiate::<R>(driver, settings, raster, &request)?;
        let mut config = VideoConfig {
            format,
            interval: None,
            crop: Rect::covering(format.size()),
            compose: Rect::covering(format.size()),
            signal: Size::new(0, 0),
            raster,
        };
        let layout = adopt::<R>(driver, settings, &mut config, &format);
        Ok(Setup {
            class: bindings::vfl_devnode_type_VFL_TYPE_VIDEO,
            capabilities: match (R::IS_OUTPUT, settings.multi_planar) {
                (false, false) => bindings::V4L2_CAP_VIDEO_CAPTURE,
                (false, true) => bindings::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
                (true, false) => bindings::V4L2_CAP_VIDEO_OUTPUT,
                (true, true) => bindings::V4L2_CAP_VIDEO_OUTPUT_MPLANE,
            },
            buffer_type: format::buffer_type(R::IS_OUTPUT, settings.multi_planar),
            ioctl_ops: const { &ioctl_ops::<R>() },
            layout,
            config,
        })
    }

    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        let (raster, programmed) = dv::activate::<R>(node.driver, *node.connector);
        node.config.raster = raster;
        let mut request = Request::like(&node.config.format);
        if R::IS_OUTPUT {
            request.color = Default::default();
        }
        apply(node, &request).and(programmed)
    }

    fn describe_connector<R: Role<Kind = Self>>(node: &mut Locked<'_, R>, index: usize) -> Facts {
        dv::describe::<R>(node.driver, index)
    }

    fn reset<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result {
        let request = format::validate(&current_rules(node))?;
        node.config.interval = None;
        apply(node, &request)
    }

    fn largest_plane<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> u32 {
        current_rules(node).largest_plane()
    }
}

fn rules<'a, R: VideoRole>(
    table: &'a [Format],
    settings: &Settings,
    raster: Option<Raster>,
) -> Rules<'a> {
    Rules {
        raster,
        ..format::rules(table, settings.multi_planar, R::IS_OUTPUT)
    }
}

fn current_rules<'a, R: VideoRole>(node: &'a mut Locked<'_, R>) -> Rules<'a> {
    rules::<R>(R::formats(node.driver), node.settings, node.config.raster)
}

/// Finds the format that is nearest to `request`, and lets the driver amend it.
fn negotiate<R: VideoRole>(
    driver: &mut R::Driver,
    settings: &Settings,
    raster: Option<Raster>,
    request: &Request,
) -> Result<ImageFormat> {
    let mut format = rules::<R>(R::formats(driver), settings, raster)
        .negotiate(request)
        .ok_or(EINVAL)?;
    if let Some(view) = R::EXTENSIONS.overrides {
        let mut proposal = Proposal::of(&format);
        view(driver).amend_format(format.fourcc(), &mut proposal);
        rules::<R>(R::formats(driver), settings, raster).amend(&mut format, &proposal);
    }
    Ok(format)
}

/// Returns the supported interval that is nearest to `wanted`, if the format has any.
fn nearest_interval(
    rules: &Rules<'_>,
    format: &ImageFormat,
    wanted: Option<Interval>,
) -> Option<Interval> {
    rules
        .intervals_of(rules.find(format.fourcc())?, format.frame_size())
        .nearest(wanted)
}

fn limits<R: VideoRole>(driver: &mut R::Driver) -> Option<SelectionLimits> {
    R::EXTENSIONS
        .selection
        .and_then(|view| view(driver).selection_limits())
}

/// Makes `format` the current one, and adjusts all that depends on it.
fn adopt<R: VideoRole>(
    driver: &mut R::Driver,
    settings: &Settings,
    config: &mut VideoConfig,
    format: &ImageFormat,
) -> Layout {
    config.format = *format;
    let rules = rules::<R>(R::formats(driver), settings, config.raster);
    config.interval = nearest_interval(&rules, format, config.interval);

    let limits = limits::<R>(driver);
    let signal = (config.raster.map(|raster| raster.size))
        .or(limits.and_then(|limits| limits.signal))
        .unwrap_or(format.frame_size());
    let (in_buffer, in_signal) = if R::IS_OUTPUT {
        (&mut config.crop, &mut config.compose)
    } else {
        (&mut config.compose, &mut config.crop)
    };
    *in_buffer = Rect::covering(format.size());
    if signal != config.signal || limits.is_none() {
        *in_signal = Rect::covering(signal);
    }
    config.signal = signal;
    Layout::image(
        format,
        config.raster.is_some_and(|raster| raster.bottom_first),
    )
}

/// Sets the format that is nearest to `request`. The queue must have no buffers.
pub(super) fn apply<R: VideoRole>(node: &mut Locked<'_, R>, request: &Request) -> Result {
    let format = negotiate::<R>(node.driver, node.settings, node.config.raster, request)?;
    node.port
        .set_layout(adopt::<R>(node.driver, node.settings, node.config, &format));
    Ok(())
}

fn enumerate_formats<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let mut node = node.enter(lock)?;
    if let Some(table) = R::all_formats(node.driver) {
        // The list of an `IO_MC` node never depends on its configuration.
        if format::take_enum_all(answer) || node.settings.media_controlled {
            return format::enumerate(&rules::<R>(table, node.settings, None), answer).map(|_| ());
        }
    }
    format::enumerate(&current_rules(&mut node), answer).map(|_| ())
}

fn get_format<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    format::write_format(&node.enter_for(lock, raw.type_)?.config.format, raw);
    Ok(())
}

fn try_format<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let node = node.enter_for(lock, raw.type_)?;
    let format = negotiate::<R>(
        node.driver,
        node.settings,
        node.config.raster,
        &format::read_request(raw),
    )?;
    format::write_format(&format, raw);
    Ok(())
}

fn set_format<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut node = node.enter_for(lock, raw.type_)?;
    node.port.ensure_idle()?;
    apply(&mut node, &format::read_request(raw))?;
    format::write_format(&node.config.format, raw);
    Ok(())
}

fn enumerate_sizes<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frmsizeenum,
) -> Result {
    format::enumerate_sizes(&current_rules(&mut node.enter(lock)?), answer)
}

fn enumerate_intervals<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frmivalenum,
) -> Result {
    let mut node = node.enter(lock)?;
    let rules = current_rules(&mut node);
    if !rules.has_intervals() {
        return Err(ENOTTY);
    }
    format::enumerate_intervals(&rules, answer)
}

fn get_parameters<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_streamparm,
) -> Result {
    let node = node.enter(lock)?;
    let interval = node.config.interval.ok_or(ENOTTY)?;
    if raw.type_ != node.port.buffer_type() {
        return Err(EINVAL);
    }
    format::write_parameters(interval, node.port.file_io_buffers(), raw);
    Ok(())
}

fn set_parameters<R: VideoRole>(
    single: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_streamparm,
) -> Result {
    let mut node = single.enter(lock)?;
    if node.config.interval.is_some() && raw.type_ == node.port.buffer_type() {
        let format = node.config.format;
        let interval = nearest_interval(
            &current_rules(&mut node),
            &format,
            format::read_parameters(raw),
        );
        if interval.is_some() && interval != node.config.interval {
            node.port.ensure_stopped()?;
            node.config.interval = interval;
        }
    }
    get_parameters(single, lock, raw)
}

/// Returns the rectangle that a selection ioctl is about, and the picture that it lies in.
fn selected<'a, R: VideoRole>(
    node: &'a mut Locked<'_, R>,
    raw: &bindings::v4l2_selection,
) -> Result<(&'a mut Rect, Canvas, SelectionLimits)> {
    // The core turns the multi-planar types into the single-planar ones.
    if raw.type_ != format::buffer_type(R::IS_OUTPUT, false) {
        return Err(EINVAL);
    }
    let limits =
        limits::<R>(node.driver).ok_or_else(|| Error::from_errno(-(bindings::ENODATA as c_int)))?;
    let family = Family::of(raw.target, &limits)?;
    let canvas = if (family == Family::Crop) == R::IS_OUTPUT {
        Canvas::buffer(&node.config.format)
    } else {
        Canvas::signal(node.config.signal)
    };
    let rect = match family {
        Family::Crop => &mut node.config.crop,
        Family::Compose => &mut node.config.compose,
    };
    Ok((rect, canvas, limits))
}

fn get_selection<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut node = node.enter(lock)?;
    let (rect, canvas, _) = selected(&mut node, raw)?;
    canvas.get(*rect, raw);
    Ok(())
}

fn set_selection<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut node = node.enter(lock)?;
    let port = node.port;
    let (rect, canvas, limits) = selected(&mut node, raw)?;
    let new = canvas.set(&limits, raw)?;
    if new != *rect {
        port.ensure_stopped()?;
    }
    *rect = new;
    Ok(())
}
