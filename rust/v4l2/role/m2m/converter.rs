// SPDX-License-Identifier: GPL-2.0

//! The mem2mem role that makes one destination buffer from each source buffer.

use crate::{
    bindings,
    buffer::direction::Side,
    control::Controls,
    feature::format::{
        check::validate,
        rules::rules, //
    },
    node::{
        job::Turn,
        settings::Settings, //
    },
    role::{
        extensions::{
            Extensions,
            Offer,
            Optional, //
        },
        m2m::{
            config::Config,
            context::{
                LockedFile,
                M2mOps,
                Shared,
                State,
                Streams, //
            },
            driver::{
                Coupling,
                Mem2Mem, //
            },
            formats::{
                self,
                Negotiator, //
            },
            job::Job, //
        }, //
    },
    sys::mistake::mistake,
    values::{
        geometry::{
            Rect,
            Size,
            Sizes, //
        },
        image::ImageFormat,
        negotiate::{
            Rules,
            WantedFormat, //
        }, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    time::Delta, //
};

/// The role of a [`Mem2Mem`] driver.
pub(crate) struct Converter<T>(PhantomData<T>);

impl<T: Mem2Mem> M2mOps for Converter<T> {
    type Device = T::Device;
    type Driver = T;
    type Allocator = T::Allocator;
    /// The size that the driver has dictated for the destination.
    type Extra = Option<Size>;
    type Stream = T::Stream;
    type DriverStream = T::Stream;
    type Status = ();

    const EXTENSIONS: Extensions<T> = T::EXTENSIONS;
    const OFFER: Offer = Offer("a mem2mem node", &[Optional::Selection]);
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &formats::ioctl_ops::<Self>();
    const FUNCTION: u32 = bindings::MEDIA_ENT_F_PROC_VIDEO_SCALER;
    const TIMEOUT: Delta = T::TIMEOUT;
    const PAIRED: bool = true;

    fn status() {}

    fn open(
        device: &mut T::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<KBox<State<Self>>> {
        let mut driver = T::open(device, controls)?;
        let reporter = &settings.reporter;
        let wanted = validate(&table(&driver, settings, Side::Output, None), reporter)?;
        let source = negotiate(&mut driver, settings, None, &wanted)?;
        let wanted = validate(&table(&driver, settings, Side::Capture, None), reporter)?;
        let extra = derive(&mut driver, source.size());
        let destination = negotiate(&mut driver, settings, Some((&source, extra)), &wanted)?;
        let config = Config::new(source, destination);
        Ok(KBox::new(
            State {
                driver,
                config,
                extra,
            },
            GFP_KERNEL,
        )?)
    }

    /// A control operation cannot change the formats, so they follow it here.
    #[inline]
    fn refresh(file: &mut LockedFile<'_, Self>) {
        if Self::selected(file).is_err() {
            mistake!(
                file.settings.reporter,
                "Mem2Mem::destination_size has changed while buffers exist, and the format cannot \
                 follow. Give each control that it reads Spec::modifies_layout."
            );
        }
    }

    fn follows_controls(extra: &Option<Size>) -> bool {
        extra.is_some()
    }

    fn rules<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Rules<'a> {
        table(&file.state.driver, file.settings, side, None)
    }

    fn started(
        file: &mut LockedFile<'_, Self>,
        streams: &mut Streams<Self>,
        _side: Side,
    ) -> Result {
        if streams.source.is_some() && streams.destination.is_some() {
            streams.stream = Some(file.state.driver.start(&file.state.config)?);
        }
        Ok(())
    }

    fn stopped(_file: &mut LockedFile<'_, Self>, streams: &mut Streams<Self>, _side: Side) {
        streams.stream = None;
    }

    #[inline]
    fn is_ready(shared: &Shared<Self>) -> bool {
        shared.source.ledger().is_ready() && shared.destination.ledger().is_ready()
    }

    fn run(shared: &Shared<Self>, streams: &mut Streams<Self>, turn: Turn<'_>) {
        let Streams {
            source: Some(source),
            destination: Some(destination),
            stream: Some(stream),
        } = streams
        else {
            return;
        };
        if !Self::is_ready(shared) {
            return;
        }
        // Only jobs take buffers, and stopping a queue waits for the job, so both are still there.
        if let (Some(source), Some(destination)) = (source.take(), destination.take()) {
            T::run(stream, Job::new(turn, source, destination));
        }
    }

    fn driver_stream(stream: &mut T::Stream) -> &mut T::Stream {
        stream
    }

    fn abort(stream: &mut T::Stream) {
        T::abort(stream);
    }

    fn suspend(device: &mut Self::Device) -> Result {
        T::suspend(device)
    }

    fn resume(device: &mut Self::Device) -> Result {
        T::resume(device)
    }
}

impl<T: Mem2Mem> Negotiator for Converter<T> {
    fn narrowed<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Option<Rules<'a>> {
        let source = Some((&file.state.config.source, file.state.extra));
        (side == Side::Capture && T::COUPLING == Coupling::SameFormat)
            .then(|| table(&file.state.driver, file.settings, side, source))
    }

    fn negotiate(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat> {
        let source =
            (side == Side::Capture).then_some((&file.state.config.source, file.state.extra));
        negotiate(&mut file.state.driver, file.settings, source, wanted)
    }

    fn adopt(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        format: &ImageFormat,
        _: &WantedFormat,
    ) -> Result {
        if side == Side::Output {
            let derived = derive(&mut file.state.driver, format.size());
            follow_source(file, (format, derived))?;
            file.state.config.source = *format;
            file.state.config.crop = Rect::covering(format.size());
        } else {
            file.state.config.destination = *format;
            file.state.config.compose = Rect::covering(format.size());
        }
        Ok(())
    }

    #[inline]
    fn selected(file: &mut LockedFile<'_, Self>) -> Result {
        let derived = derive(&mut file.state.driver, file.state.config.crop.size);
        match derived == file.state.extra {
            true => Ok(()),
            false => resize(file, derived),
        }
    }
}

/// The format of the source, and the size that the driver dictates for the destination.
type Source<'a> = (&'a ImageFormat, Option<Size>);

/// Returns the size that the driver dictates for the destination, when it takes `crop` of the source.
#[inline]
fn derive<T: Mem2Mem>(driver: &mut T, crop: Size) -> Option<Size> {
    let limits = T::EXTENSIONS.selection_limits(driver);
    let unscaled = limits.filter(|limits| !limits.scales).map(|_| crop);
    driver.destination_size(crop).or(unscaled)
}

#[cold]
fn resize<T: Mem2Mem>(file: &mut LockedFile<'_, Converter<T>>, derived: Option<Size>) -> Result {
    let source = file.state.config.source;
    follow_source(file, (&source, derived))?;
    file.update_layouts();
    Ok(())
}

/// Returns the rules of one side. Those of the destination follow `source`, if that is given.
fn table<'a, T: Mem2Mem>(
    driver: &'a T,
    settings: &Settings,
    side: Side,
    source: Option<Source<'_>>,
) -> Rules<'a> {
    let multi_planar = settings.multi_planar;
    if side == Side::Output {
        return rules(driver.source_formats(), multi_planar, Side::Output);
    }
    let mut rules = rules(driver.destination_formats(), multi_planar, Side::Capture);
    let Some((source, derived)) = source else {
        return rules;
    };
    let fields = if source.field().is_single() { 2 } else { 1 };
    rules.window =
        derived.map(|size| Sizes::Fixed(Size::new(size.width, size.height.saturating_mul(fields))));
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
    driver: &mut T,
    settings: &Settings,
    source: Option<Source<'_>>,
    wanted: &WantedFormat,
) -> Result<ImageFormat> {
    let side = if source.is_some() {
        Side::Capture
    } else {
        Side::Output
    };
    let wanted = WantedFormat {
        field: source.map(|(format, _)| format.field()).or(wanted.field),
        ..*wanted
    };
    let mut format = formats::negotiate::<Converter<T>>(driver, settings, &wanted, |driver| {
        table(driver, settings, side, source)
    })?;
    if source.is_some_and(|(source, _)| source.model() != format.model()) {
        // Limited-range Y'CbCr is usual and limited-range R'G'B' is not, so it does not carry.
        let rules = table(driver, settings, side, source);
        format.color.quantization = rules.converted_range(&format, &wanted);
    }
    Ok(format)
}

/// Adjusts the destination to a new source. Only its colours may change while it has buffers.
#[inline(never)]
fn follow_source<T: Mem2Mem>(
    file: &mut LockedFile<'_, Converter<T>>,
    source: Source<'_>,
) -> Result {
    let old = &file.state.config.destination;
    let mut wanted = WantedFormat::like(old);
    wanted.convert = false;
    let coupled = (T::COUPLING != Coupling::Free).then_some(source.0.size());
    if source.1.or(coupled).is_none_or(|size| size == old.size()) {
        wanted.strides = core::array::from_fn(|plane| old.stride(plane));
        wanted.bytes = old.plane_sizes()[0];
    }
    let new = negotiate(&mut file.state.driver, file.settings, Some(source), &wanted)?;
    let old = &file.state.config.destination;
    let shape = |format: &ImageFormat| (format.fourcc(), format.size(), format.field());
    if shape(&new) != shape(old) || new.plane_sizes() != old.plane_sizes() {
        file.vb2(Side::Capture).ensure_idle()?;
        file.state.config.compose = Rect::covering(new.size());
    }
    (file.state.config.destination, file.state.extra) = (new, source.1);
    Ok(())
}
