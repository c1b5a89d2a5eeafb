// SPDX-License-Identifier: GPL-2.0

//! What only a decoder has: its commands, and the formats that it finds.

use crate::{
    bindings,
    buffer::direction::Side,
    node::{
        ioctl::operation,
        settings::Settings, //
    },
    role::{
        codec::{
            driver::{
                CodedFormat,
                Decoder, //
            },
            stateful::{
                CodecOps,
                Known,
                Stateful,
                Stream, //
            }, //
        },
        m2m::{
            context::{
                LockedFile,
                M2m,
                Streams, //
            },
            formats,
            Config, //
        }, //
    },
    values::{
        color::Colorimetry,
        geometry::Rect,
        image::ImageFormat,
        negotiate::{
            Rules,
            WantedFormat, //
        },
        stream_format::StreamFormat,
        table::Format, //
    }, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// What is special about a [`Decoder`]. The `compose` of its configuration is the visible rectangle.
pub(crate) struct DecoderOps<T>(PhantomData<T>);

type Ops<T> = Stateful<DecoderOps<T>>;

/// What the formats of a stream have replaced.
#[derive(Default)]
pub(crate) struct Replaced {
    /// The colours that the application has set, for a stream that names none.
    color: Option<Colorimetry>,
    /// Whether the source still has the length of another size, for the sake of its buffers.
    has_old_length: bool,
}

impl<T: Decoder> CodecOps for DecoderOps<T> {
    type Driver = T;
    type Own = Replaced;

    const CODED: Side = Side::Output;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &{
        let mut ops = formats::ioctl_ops::<Ops<T>>();
        ops.vidioc_try_decoder_cmd = operation!(exchange, M2m<Ops<T>>, try_command);
        ops.vidioc_decoder_cmd = operation!(exchange, M2m<Ops<T>>, command);
        ops
    };

    fn coded_formats(driver: &T) -> &[Format] {
        CodedFormat::table(driver.coded_formats())
    }

    fn destination(
        driver: &mut T,
        settings: &Settings,
        config: &Config,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat> {
        let coded = &config.source;
        formats::negotiate::<Ops<T>>(driver, settings, wanted, |driver| Rules {
            color: Some(coded.color),
            raster: Some(formats::raster(coded.frame_size(), coded.field())),
            ..Stateful::<Self>::table(driver, settings, Side::Capture, Some(coded))
        })
    }

    fn adopt(
        file: &mut LockedFile<'_, Ops<T>>,
        side: Side,
        format: &ImageFormat,
        _: &WantedFormat,
    ) -> Result {
        if side == Side::Capture {
            file.state.config.destination = *format;
            return Ok(());
        }
        follow(file, format, Rect::covering(format.size()))?;
        file.state.extra.own = Replaced {
            color: Some(format.color),
            has_old_length: false,
        };
        file.shared.streams.lock().stream = None;
        Ok(())
    }

    fn refresh(file: &mut LockedFile<'_, Ops<T>>) {
        if let Some(found) = file.shared.status.with(|status| status.announced.take()) {
            if adopt_found(file, &found).is_err() {
                file.shared.fail();
            }
        }
        if file.state.extra.own.has_old_length && !file.vb2(Side::Output).is_busy() {
            lengthen(file);
        }
    }

    fn prepare(
        file: &mut LockedFile<'_, Ops<T>>,
        streams: &mut Streams<Ops<T>>,
        side: Side,
    ) -> Result {
        // A job may have announced a format while this call waited for the streams.
        Self::refresh(file);
        let shared = file.shared;
        let is_new = side == Side::Output && streams.stream.is_none();
        let aborts =
            side == Side::Output && shared.status.with(|status| status.session.is_changing());
        if aborts {
            streams
                .stream
                .take_if(|stream| !T::probe_again(&mut stream.driver));
        }
        let begins = side == Side::Output && streams.stream.is_none();
        if begins {
            streams.stream = Some(Stream {
                driver: file.state.driver.start(&file.state.config.source)?,
                min_buffers: file.state.extra.min_buffers.clone(),
                frames: None,
            });
        }
        if let Some(stream) = &mut streams.stream {
            if streams.destination.is_some() && (begins || side == Side::Capture) {
                let frames = &file.state.config.destination;
                if let Err(error) = T::set_up(&mut stream.driver, frames) {
                    streams.stream.take_if(|_| begins);
                    return Err(error);
                }
                stream.frames = Some(*frames);
            }
        }
        if is_new || aborts {
            let probes =
                Stateful::compression(file).is_some_and(|coding| coding.dynamic_resolution);
            let size = file.state.config.destination.size();
            let effect = shared.status.with(|status| {
                if !is_new {
                    return status.session.abort_change(probes);
                }
                status.known = Some(Known::Guess(size));
                status.session.begin(probes)
            });
            Stateful::resume(file, effect);
        }
        Ok(())
    }

    fn halt(_file: &mut LockedFile<'_, Ops<T>>, streams: &mut Streams<Ops<T>>, side: Side) {
        if let (Side::Output, Some(stream)) = (side, &mut streams.stream) {
            T::seek(&mut stream.driver);
        }
    }
}

/// Makes `coded` the format of the source, and adjusts the destination to it.
#[inline(never)]
fn follow<T: Decoder>(
    file: &mut LockedFile<'_, Ops<T>>,
    coded: &ImageFormat,
    visible: Rect,
) -> Result {
    let old = &file.state.config.destination;
    let mut wanted = WantedFormat::like(old);
    if old.size() == coded.size() {
        wanted.strides = core::array::from_fn(|plane| old.stride(plane));
        wanted.bytes = old.plane_sizes()[0];
    }
    let mut config = Config::new(*coded, *old);
    config.destination =
        DecoderOps::destination(&mut file.state.driver, file.settings, &config, &wanted)?;
    config.compose = visible;
    file.state.config = config;
    file.update_layouts();
    Ok(())
}

/// Adopts the format that a job has found. The buffers of the source stay valid.
#[inline(never)]
fn adopt_found<T: Decoder>(file: &mut LockedFile<'_, Ops<T>>, found: &StreamFormat) -> Result {
    let mut coded = file.state.config.source;
    let wanted = WantedFormat {
        size: found.size,
        ..WantedFormat::like(&coded)
    };
    let nearest = Ops::<T>::source(&mut file.state.driver, file.settings, None, &wanted)?;
    if nearest.size() != found.size || !found.is_consistent() {
        return Err(EINVAL);
    }
    let own = &mut file.state.extra.own;
    own.has_old_length |= coded.size != found.size;
    let usual = *own.color.get_or_insert(coded.color);
    (coded.size, coded.color) = (found.size, found.color.unwrap_or(usual));
    follow(file, &coded, found.visible)
}

/// Gives the source, which has no buffers, at least the length that its size needs.
#[inline(never)]
fn lengthen<T: Decoder>(file: &mut LockedFile<'_, Ops<T>>) {
    let state = &mut *file.state;
    state.extra.own.has_old_length = false;
    let wanted = WantedFormat {
        bytes: state.config.source.first_plane().1,
        ..WantedFormat::like(&state.config.source)
    };
    if let Ok(coded) = Ops::<T>::source(&mut state.driver, file.settings, None, &wanted) {
        state.config.source = coded;
        file.update_layouts();
    }
}

/// Checks a command, and clears the flags and arguments that a mem2mem decoder does not have.
fn try_command<F>(_: &mut F, raw: &mut bindings::v4l2_decoder_cmd) -> Result {
    match raw.cmd {
        bindings::V4L2_DEC_CMD_START => raw.__bindgen_anon_1.start = Default::default(),
        bindings::V4L2_DEC_CMD_STOP => raw.__bindgen_anon_1.stop = Default::default(),
        _ => return Err(EINVAL),
    }
    raw.flags = 0;
    Ok(())
}

fn command<T: Decoder>(
    file: &mut LockedFile<'_, Ops<T>>,
    raw: &mut bindings::v4l2_decoder_cmd,
) -> Result {
    try_command(file, raw)?;
    Stateful::command(file, raw.cmd == bindings::V4L2_DEC_CMD_START)
}
