// SPDX-License-Identifier: GPL-2.0

//! The mem2mem role that makes one destination buffer from each source buffer.

use super::{
    file::{
        File,
        Locked, //
    },
    Flow,
    Runner,
    Side, //
};
use crate::{
    bindings,
    control::Controls,
    node::{
        format,
        ioctl::exchange,
        selection::{
            Canvas,
            Family, //
        }, //
    },
    queue::{
        prepare::Layout,
        vb2::Proof, //
    },
    role::{
        m2m::{
            Config,
            Coupling,
            Job,
            Mem2Mem, //
        },
        selection::SelectionLimits,
        Extensions, //
    },
    values::{
        fourcc::Fourcc,
        geometry::Rect,
        image::ImageFormat,
        interval::Intervals,
        negotiate::{
            Proposal,
            Raster,
            Request,
            Rules, //
        }, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    time::Delta, //
};

/// The flow of a [`Mem2Mem`] driver.
pub(crate) struct Converter<T>(PhantomData<T>);

impl<T: Mem2Mem> Flow for Converter<T> {
    type Device = T::Device;
    type Context = T;
    type Allocator = T::Allocator;
    type Config = Config;
    type Stream = T::Stream;

    const EXTENSIONS: Extensions<T> = T::EXTENSIONS;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &ioctl_ops::<T>();
    const TIMEOUT: Delta = T::TIMEOUT;

    fn open(
        device: &mut T::Device,
        controls: &mut Controls,
        multi_planar: bool,
    ) -> Result<(T, Config)> {
        let mut context = T::open(device, controls)?;
        let request = format::validate(&rules(&context, multi_planar, Side::Source, None))?;
        let source = negotiate(&mut context, multi_planar, None, &request)?;
        let request = format::validate(&rules(&context, multi_planar, Side::Destination, None))?;
        let destination = negotiate(&mut context, multi_planar, Some(&source), &request)?;
        let config = Config {
            crop: Rect::covering(source.size()),
            compose: Rect::covering(destination.size()),
            source,
            destination,
        };
        Ok((context, config))
    }

    fn layout(config: &Config, side: Side) -> Layout {
        Layout::image(current(config, side), false)
    }

    fn rules<'a>(file: &'a Locked<'_, Self>, side: Side) -> Rules<'a> {
        rules(&*file.context, file.multi_planar, side, None)
    }

    fn started(file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, _side: Side) -> Result {
        if runner.source.is_some() && runner.destination.is_some() {
            runner.stream = Some(file.context.start(file.config)?);
        }
        Ok(())
    }

    fn stopped(_file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, _side: Side) {
        runner.stream = None;
    }

    fn is_ready(file: &File<Self>) -> bool {
        file.source.ledger().is_ready() && file.destination.ledger().is_ready()
    }

    fn run(_file: &File<Self>, runner: &mut Runner<Self>) {
        let Runner {
            source: Some(source),
            destination: Some(destination),
            stream: Some(stream),
        } = runner
        else {
            return;
        };
        // Only jobs take buffers, and stopping a queue cancels the job, so both are still there.
        if let (Some(source), Some(destination)) = (source.take(), destination.take()) {
            T::run(stream, Job::new(source, destination));
        }
    }

    fn abort(runner: &mut Runner<Self>) {
        if let Some(stream) = &mut runner.stream {
            T::abort(stream);
        }
    }
}

const fn ioctl_ops<T: Mem2Mem>() -> bindings::v4l2_ioctl_ops {
    let mut ops = File::<Converter<T>>::IOCTL_OPS;
    let (get, attempt, set) = (
        exchange(get_format::<T>),
        exchange(try_format::<T>),
        exchange(set_format::<T>),
    );
    (ops.vidioc_g_fmt_vid_out, ops.vidioc_g_fmt_vid_out_mplane) = (get, get);
    (ops.vidioc_g_fmt_vid_cap, ops.vidioc_g_fmt_vid_cap_mplane) = (get, get);
    (
        ops.vidioc_try_fmt_vid_out,
        ops.vidioc_try_fmt_vid_out_mplane,
    ) = (attempt, attempt);
    (
        ops.vidioc_try_fmt_vid_cap,
        ops.vidioc_try_fmt_vid_cap_mplane,
    ) = (attempt, attempt);
    (ops.vidioc_s_fmt_vid_out, ops.vidioc_s_fmt_vid_out_mplane) = (set, set);
    (ops.vidioc_s_fmt_vid_cap, ops.vidioc_s_fmt_vid_cap_mplane) = (set, set);
    ops.vidioc_enum_fmt_vid_out = exchange(enumerate_formats::<T>);
    ops.vidioc_enum_fmt_vid_cap = exchange(enumerate_formats::<T>);
    ops.vidioc_enum_framesizes = exchange(enumerate_sizes::<T>);
    if T::EXTENSIONS.selection.is_some() {
        ops.vidioc_g_selection = exchange(get_selection::<T>);
        ops.vidioc_s_selection = exchange(set_selection::<T>);
    }
    ops
}

fn current(config: &Config, side: Side) -> &ImageFormat {
    match side {
        Side::Source => &config.source,
        Side::Destination => &config.destination,
    }
}

/// Returns the rules of one side. Those of the destination follow `source`, if that is given.
fn rules<'a, T: Mem2Mem>(
    context: &'a T,
    multi_planar: bool,
    side: Side,
    source: Option<&ImageFormat>,
) -> Rules<'a> {
    if side == Side::Source {
        return format::rules(context.source_formats(), multi_planar, true);
    }
    let mut rules = format::rules(context.destination_formats(), multi_planar, false);
    let Some(source) = source else {
        return rules;
    };
    rules.color = Some(source.color);
    if T::COUPLING != Coupling::Free {
        rules.raster = Some(Raster {
            size: source.frame_size(),
            interval: Intervals::USUAL,
            interlaced: source.field() != crate::Field::None,
            bottom_first: false,
        });
    }
    if let Some(entry) = rules
        .find(source.fourcc())
        .filter(|_| T::COUPLING == Coupling::SameFormat)
    {
        rules.table = core::slice::from_ref(entry);
    }
    rules
}

/// Negotiates the destination for `source`, or the source for `None`.
fn negotiate<T: Mem2Mem>(
    context: &mut T,
    multi_planar: bool,
    source: Option<&ImageFormat>,
    request: &Request,
) -> Result<ImageFormat> {
    let side = if source.is_some() {
        Side::Destination
    } else {
        Side::Source
    };
    let request = Request {
        field: source.map(ImageFormat::field).or(request.field),
        ..*request
    };
    let mut format = rules(context, multi_planar, side, source)
        .negotiate(&request)
        .ok_or(EINVAL)?;
    if source.is_some_and(|source| source.model() != format.model()) {
        // Limited-range Y'CbCr is usual and limited-range R'G'B' is not, so the range does not carry.
        format.color.quantization = None;
    }
    if let Some(view) = T::EXTENSIONS.overrides {
        let mut proposal = Proposal::of(&format);
        view(context).amend_format(format.fourcc(), &mut proposal);
        rules(context, multi_planar, side, source).amend(&mut format, &proposal);
    }
    Ok(format)
}

fn negotiate_side<T: Mem2Mem>(
    file: &mut Locked<'_, Converter<T>>,
    side: Side,
    raw: &bindings::v4l2_format,
) -> Result<ImageFormat> {
    let source = (side == Side::Destination).then_some(&file.config.source);
    negotiate(
        file.context,
        file.multi_planar,
        source,
        &format::read_request(raw),
    )
}

fn enumerate_formats<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let file = file.enter(lock)?;
    let side = file.side(answer.type_)?;
    let varies = side == Side::Destination && T::COUPLING == Coupling::SameFormat;
    let source = (varies && !format::take_enum_all(answer)).then_some(&file.config.source);
    format::enumerate(
        &rules(&*file.context, file.multi_planar, side, source),
        answer,
    )
    .map(|_| ())
}

fn enumerate_sizes<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frmsizeenum,
) -> Result {
    let file = file.enter(lock)?;
    let mut rules = Converter::rules(&file, Side::Source);
    if rules.find(Fourcc::from_raw(answer.pixel_format)).is_none() {
        rules = Converter::rules(&file, Side::Destination);
    }
    format::enumerate_sizes(&rules, answer)
}

fn get_format<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let file = file.enter(lock)?;
    format::write_format(current(file.config, file.side(raw.type_)?), raw);
    Ok(())
}

fn try_format<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut file = file.enter(lock)?;
    let side = file.side(raw.type_)?;
    format::write_format(&negotiate_side(&mut file, side, raw)?, raw);
    Ok(())
}

fn set_format<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut file = file.enter(lock)?;
    let side = file.side(raw.type_)?;
    file.port(side).ensure_idle()?;
    let format = negotiate_side(&mut file, side, raw)?;
    if side == Side::Source {
        follow_source(&mut file, &format)?;
        file.config.source = format;
        file.config.crop = Rect::covering(format.size());
    } else {
        file.config.destination = format;
        file.config.compose = Rect::covering(format.size());
    }
    file.update_layouts();
    format::write_format(&format, raw);
    Ok(())
}

/// Adjusts the destination to a new source. Only its colours may change while it has buffers.
fn follow_source<T: Mem2Mem>(file: &mut Locked<'_, Converter<T>>, source: &ImageFormat) -> Result {
    let old = &file.config.destination;
    let mut request = Request::like(old);
    request.convert = false;
    if T::COUPLING == Coupling::Free || old.size() == source.size() {
        request.strides = core::array::from_fn(|plane| old.stride(plane));
        request.bytes = old.plane_sizes()[0];
    }
    let new = negotiate(file.context, file.multi_planar, Some(source), &request)?;
    let old = &file.config.destination;
    let shape = |format: &ImageFormat| (format.fourcc(), format.size(), format.field());
    if shape(&new) != shape(old) || new.plane_sizes() != old.plane_sizes() {
        file.port(Side::Destination).ensure_idle()?;
        file.config.compose = Rect::covering(new.size());
    }
    file.config.destination = new;
    Ok(())
}

/// Returns the rectangle that a selection ioctl is about, and the picture that it lies in.
fn selected<'a, T: Mem2Mem>(
    file: &'a mut Locked<'_, Converter<T>>,
    raw: &bindings::v4l2_selection,
) -> Result<(&'a mut Rect, Canvas, SelectionLimits)> {
    let limits = T::EXTENSIONS
        .selection
        .and_then(|view| view(file.context).selection_limits())
        .ok_or(EINVAL)?;
    let family = Family::of(raw.target, &limits)?;
    // The core turns the multi-planar types into the single-planar ones.
    if raw.type_ != format::buffer_type(family == Family::Crop, false) {
        return Err(EINVAL);
    }
    let config = &mut *file.config;
    Ok(match family {
        Family::Crop => (&mut config.crop, Canvas::buffer(&config.source), limits),
        Family::Compose => (
            &mut config.compose,
            Canvas::buffer(&config.destination),
            limits,
        ),
    })
}

fn get_selection<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut file = file.enter(lock)?;
    let (rect, canvas, _) = selected(&mut file, raw)?;
    canvas.get(*rect, raw);
    Ok(())
}

fn set_selection<T: Mem2Mem>(
    file: &File<Converter<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let mut file = file.enter(lock)?;
    let runs =
        file.port(Side::Source).is_streaming() && file.port(Side::Destination).is_streaming();
    let (rect, canvas, limits) = selected(&mut file, raw)?;
    let new = canvas.set(&limits, raw)?;
    if runs && new != *rect {
        return Err(EBUSY);
    }
    *rect = new;
    Ok(())
}
