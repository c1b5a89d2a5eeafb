// SPDX-License-Identifier: GPL-2.0

//! What only an encoder has: its commands, frame intervals and index.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        format,
        index,
        interval, //
    },
    node::{
        ioctl::operation,
        settings::Settings, //
    },
    role::{
        codec::{
            driver::{
                CodedFormat,
                Encoder, //
            },
            stateful::{
                CodecOps,
                Stateful,
                Stream, //
            }, //
        },
        m2m::{
            context::{
                LockedFile,
                M2m,
                M2mOps,
                Streams, //
            },
            formats,
            Config, //
        }, //
    },
    values::{
        fourcc::Fourcc,
        geometry::Rect,
        image::ImageFormat,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::{
            Rules,
            WantedFormat, //
        },
        table::Format, //
    }, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// What is special about an [`Encoder`].
pub(crate) struct EncoderOps<T>(PhantomData<T>);

type Ops<T> = Stateful<EncoderOps<T>>;

/// What the application has asked for. What it gets depends on the formats of the moment.
#[derive(Default)]
pub(crate) struct Wanted {
    raw_interval: Option<Interval>,
    coded_interval: Option<Interval>,
    coded_bytes: u32,
}

impl<T: Encoder> CodecOps for EncoderOps<T> {
    type Driver = T;
    type Own = Wanted;

    const CODED: Side = Side::Capture;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &{
        let mut ops = formats::ioctl_ops::<Ops<T>>();
        ops.vidioc_try_encoder_cmd = operation!(exchange, M2m<Ops<T>>, try_command);
        ops.vidioc_encoder_cmd = operation!(exchange, M2m<Ops<T>>, command);
        interval::add_ops::<M2m<Ops<T>>>(&mut ops);
        if T::EXTENSIONS.index.is_some() {
            index::add_ops::<M2m<Ops<T>>>(&mut ops);
        }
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
        let wanted = WantedFormat {
            size: config.crop.size,
            field: Some(config.source.field()),
            ..*wanted
        };
        formats::negotiate::<Ops<T>>(driver, settings, &wanted, |driver| Rules {
            color: Some(config.source.color),
            ..Stateful::<Self>::table(driver, settings, Side::Capture, None)
        })
    }

    fn adopt(
        file: &mut LockedFile<'_, Ops<T>>,
        side: Side,
        format: &ImageFormat,
        wanted: &WantedFormat,
    ) -> Result {
        let config = &mut file.state.config;
        if side == Side::Output {
            config.source = *format;
        } else {
            let raw = WantedFormat::like(&config.source);
            let raw = Stateful::<Self>::source(
                &mut file.state.driver,
                file.settings,
                Some(format),
                &raw,
            )?;
            config.destination = *format;
            file.state.extra.own.coded_bytes = wanted.bytes;
            if (raw.fourcc(), raw.size()) == (config.source.fourcc(), config.source.size()) {
                return Ok(());
            }
            config.source = raw;
        }
        config.crop = Rect::covering(config.source.size());
        Self::selected(file)
    }

    /// Has the coded format follow the frames. Buffers that exist stay valid, even if it grows.
    fn selected(file: &mut LockedFile<'_, Ops<T>>) -> Result {
        let config = &mut file.state.config;
        let wanted = WantedFormat {
            bytes: file.state.extra.own.coded_bytes,
            ..WantedFormat::like(&config.destination)
        };
        let new = Self::destination(&mut file.state.driver, file.settings, config, &wanted)?;
        config.destination = new;
        config.compose = Rect::covering(new.size());
        file.update_layouts();
        Ok(())
    }

    fn prepare(
        file: &mut LockedFile<'_, Ops<T>>,
        streams: &mut Streams<Ops<T>>,
        _side: Side,
    ) -> Result {
        if streams.source.is_some() && streams.destination.is_some() {
            index::reset(file);
            streams.stream = Some(Stream {
                driver: start(file)?,
                min_buffers: file.state.extra.min_buffers.clone(),
                frames: None,
            });
        }
        Ok(())
    }

    fn halt(_file: &mut LockedFile<'_, Ops<T>>, streams: &mut Streams<Ops<T>>, _side: Side) {
        streams.stream = None;
    }
}

/// Begins the driver's stream. It is promised no more room than the shortest destination has.
#[inline(never)]
fn start<T: Encoder>(file: &mut LockedFile<'_, Ops<T>>) -> Result<T::Stream> {
    let mut config = file.state.config;
    let coded = &mut config.destination;
    let lengths = file.vb2(Side::Capture).plane_lengths(0);
    let room = lengths.fold(coded.first_plane().1, |room, (least, _)| room.min(least));
    let mut short = ImageFormat::opaque(coded.fourcc, coded.size, room);
    (short.field, short.color, short.converts) = (coded.field, coded.color, coded.converts);
    *coded = short;
    let interval = interval_of(file, Side::Capture);
    file.state.driver.start(&config, interval)
}

/// Checks a command, and clears the flags, which a mem2mem encoder does not have.
fn try_command<F>(_: &mut F, raw: &mut bindings::v4l2_encoder_cmd) -> Result {
    if !matches!(
        raw.cmd,
        bindings::V4L2_ENC_CMD_START | bindings::V4L2_ENC_CMD_STOP
    ) {
        return Err(EINVAL);
    }
    raw.flags = 0;
    Ok(())
}

fn command<T: Encoder>(
    file: &mut LockedFile<'_, Ops<T>>,
    raw: &mut bindings::v4l2_encoder_cmd,
) -> Result {
    try_command(file, raw)?;
    Stateful::command(file, raw.cmd == bindings::V4L2_ENC_CMD_START)
}

/// Returns the interval nearest to `wanted` that one side supports. Without a list, that is any.
fn nearest<T: Encoder>(
    file: &LockedFile<'_, Ops<T>>,
    side: Side,
    wanted: Option<Interval>,
) -> Interval {
    Stateful::rules(file, side)
        .nearest_interval(file.state.config.format(side), wanted)
        .or(wanted)
        .unwrap_or(Intervals::USUAL)
}

/// Returns the frame interval of one side.
fn interval_of<T: Encoder>(file: &LockedFile<'_, Ops<T>>, side: Side) -> Interval {
    let wanted = &file.state.extra.own;
    let raw = nearest(file, Side::Output, wanted.raw_interval);
    match side {
        Side::Output => raw,
        Side::Capture => nearest(file, side, wanted.coded_interval.or(Some(raw))),
    }
}

/// Returns the side whose interval an ioctl is about.
fn timed_side<T: Encoder>(file: &LockedFile<'_, Ops<T>>, buffer_type: u32) -> Result<Side> {
    let apart = Stateful::compression(file).is_some_and(|coding| coding.coded_interval);
    Some(file.side_of(buffer_type)?)
        .filter(|&side| side == Side::Output || apart)
        .ok_or(EINVAL)
}

impl<T: Encoder> interval::Host for LockedFile<'_, Ops<T>> {
    fn interval_rules(&mut self, fourcc: Fourcc) -> Result<Rules<'_>> {
        format::Host::rules_of(self, fourcc)
    }

    fn interval(&mut self, buffer_type: u32) -> Result<(Interval, u32)> {
        Ok((interval_of(self, timed_side(self, buffer_type)?), 0))
    }

    fn set_interval(&mut self, buffer_type: u32, wanted: Option<Interval>) -> Result {
        let side = timed_side(self, buffer_type)?;
        let new = nearest(self, side, wanted);
        if self.runs() && new == interval_of(self, side) {
            return Ok(());
        }
        if self.runs()
            && nearest(self, Side::Capture, Some(new)) != interval_of(self, Side::Capture)
        {
            return Err(EBUSY);
        }
        let wanted = &mut self.state.extra.own;
        match side {
            Side::Output => (wanted.raw_interval, wanted.coded_interval) = (Some(new), None),
            Side::Capture => wanted.coded_interval = Some(new),
        }
        Ok(())
    }
}
