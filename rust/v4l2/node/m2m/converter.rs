// SPDX-License-Identifier: GPL-2.0

//! The mem2mem role that makes one destination buffer from each source buffer.

use super::{
    file::{
        File,
        Locked, //
    },
    formats::{
        self,
        Negotiator, //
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
        Settings, //
    },
    queue::prepare::Layout,
    role::{
        m2m::{
            Config,
            Coupling,
            Job,
            Mem2Mem, //
        },
        Extensions, //
    },
    values::{
        geometry::Rect,
        image::ImageFormat,
        negotiate::{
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
    type Status = ();

    fn status() {}
    const EXTENSIONS: Extensions<T> = T::EXTENSIONS;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &ioctl_ops::<T>();
    const TIMEOUT: Delta = T::TIMEOUT;
    const PAIRED: bool = true;

    fn open(
        device: &mut T::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<(T, Config)> {
        let multi_planar = settings.multi_planar;
        let mut context = T::open(device, controls)?;
        let request = format::validate(&rules(&context, multi_planar, Side::Source, None))?;
        let source = negotiate(&mut context, multi_planar, None, &request)?;
        let request = format::validate(&rules(&context, multi_planar, Side::Destination, None))?;
        let destination = negotiate(&mut context, multi_planar, Some(&source), &request)?;
        Ok((context, Config::new(source, destination)))
    }

    fn layout(config: &Config, side: Side) -> Layout {
        Layout::image(formats::current(config, side), false)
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
    formats::add_ops::<Converter<T>>(&mut ops);
    ops
}

impl<T: Mem2Mem> Negotiator for Converter<T> {
    fn formats(config: &mut Config) -> &mut Config {
        config
    }

    fn narrowed<'a>(file: &'a Locked<'_, Self>, side: Side) -> Option<Rules<'a>> {
        let source = Some(&file.config.source);
        (side == Side::Destination && T::COUPLING == Coupling::SameFormat)
            .then(|| rules(&*file.context, file.multi_planar, side, source))
    }

    fn negotiate(
        file: &mut Locked<'_, Self>,
        side: Side,
        request: &Request,
    ) -> Result<ImageFormat> {
        let source = (side == Side::Destination).then_some(&file.config.source);
        negotiate(file.context, file.multi_planar, source, request)
    }

    fn adopt(file: &mut Locked<'_, Self>, side: Side, format: &ImageFormat, _: &Request) -> Result {
        if side == Side::Source {
            follow_source(file, format)?;
            file.config.source = *format;
            file.config.crop = Rect::covering(format.size());
        } else {
            file.config.destination = *format;
            file.config.compose = Rect::covering(format.size());
        }
        Ok(())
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
        rules.raster = Some(formats::raster(source.frame_size(), source.field()));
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
    let mut format = formats::negotiate::<Converter<T>>(context, &request, |context| {
        rules(context, multi_planar, side, source)
    })?;
    if source.is_some_and(|source| source.model() != format.model()) {
        // Limited-range Y'CbCr is usual and limited-range R'G'B' is not, so it does not carry.
        format.color.quantization = None;
    }
    Ok(format)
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
