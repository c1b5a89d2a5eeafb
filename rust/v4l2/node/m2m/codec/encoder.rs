// SPDX-License-Identifier: GPL-2.0

//! What only an encoder has: its commands, frame intervals and index.

use super::{
    formats,
    Coder,
    File,
    Flow,
    Locked,
    Runner,
    Side,
    Stream,
    Way, //
};
use crate::{
    bindings,
    node::{
        encoding,
        format,
        ioctl::exchange, //
    },
    queue::vb2::Proof,
    role::{
        codec::{
            CodedFormat,
            Encoder, //
        },
        m2m::Config, //
    },
    values::{
        geometry::Rect,
        image::ImageFormat,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::{
            Request,
            Rules, //
        },
        table::Format, //
    }, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// The way of an [`Encoder`].
pub(crate) struct Encoding<T>(PhantomData<T>);

type Encoders<T> = Coder<Encoding<T>>;

/// What the application has asked for. What it gets depends on the formats of the moment.
#[derive(Default)]
pub(crate) struct Wishes {
    raw_interval: Option<Interval>,
    coded_interval: Option<Interval>,
    coded_bytes: u32,
}

impl<T: Encoder> Way for Encoding<T> {
    type Driver = T;
    type Extra = Wishes;

    const CODED: Side = Side::Destination;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &{
        let mut ops = Encoders::<T>::common_ops();
        ops.vidioc_try_encoder_cmd = exchange(try_command::<T>);
        ops.vidioc_encoder_cmd = exchange(command::<T>);
        ops.vidioc_enum_frameintervals = exchange(enumerate_intervals::<T>);
        ops.vidioc_g_parm = exchange(get_parameters::<T>);
        ops.vidioc_s_parm = exchange(set_parameters::<T>);
        if T::EXTENSIONS.index.is_some() {
            ops.vidioc_g_enc_index = exchange(get_index::<T>);
        }
        ops
    };

    fn coded_formats(driver: &T) -> &[Format] {
        CodedFormat::table(driver.coded_formats())
    }

    fn destination(
        driver: &mut T,
        multi_planar: bool,
        config: &Config,
        request: &Request,
    ) -> Result<ImageFormat> {
        let request = Request {
            size: config.crop.size,
            field: Some(config.source.field()),
            ..*request
        };
        formats::negotiate::<Encoders<T>>(driver, &request, |driver| Rules {
            color: Some(config.source.color),
            ..Coder::<Self>::table(driver, multi_planar, Side::Destination, None)
        })
    }

    fn adopt(
        file: &mut Locked<'_, Encoders<T>>,
        side: Side,
        format: &ImageFormat,
        request: &Request,
    ) -> Result {
        let config = &mut file.config.formats;
        if side == Side::Source {
            config.source = *format;
        } else {
            let raw = Request::like(&config.source);
            let raw = Coder::<Self>::source(file.context, file.multi_planar, Some(format), &raw)?;
            config.destination = *format;
            file.config.extra.coded_bytes = request.bytes;
            if (raw.fourcc(), raw.size()) == (config.source.fourcc(), config.source.size()) {
                return Ok(());
            }
            config.source = raw;
        }
        config.crop = Rect::covering(config.source.size());
        Self::selected(file)
    }

    /// Gives the coded format the size and colours of the frames. Buffers that exist stay valid.
    fn selected(file: &mut Locked<'_, Encoders<T>>) -> Result {
        let has_buffers = file.port(Side::Destination).is_busy();
        let config = &mut file.config.formats;
        let request = Request {
            bytes: file.config.extra.coded_bytes,
            ..Request::like(&config.destination)
        };
        let new = Self::destination(file.context, file.multi_planar, config, &request)?;
        if has_buffers {
            let old = &mut config.destination;
            (old.size, old.field, old.color) = (new.size, new.field, new.color);
        } else {
            config.destination = new;
        }
        config.compose = Rect::covering(new.size());
        file.update_layouts();
        Ok(())
    }

    fn prepare(
        file: &mut Locked<'_, Encoders<T>>,
        runner: &mut Runner<Encoders<T>>,
        _side: Side,
    ) -> Result {
        if runner.source.is_some() && runner.destination.is_some() {
            encoding::reset_index(&T::EXTENSIONS, file.context);
            let interval = interval(file, Side::Destination);
            runner.stream = Some(Stream {
                driver: file.context.start(&file.config.formats, interval)?,
                min_buffers: file.config.min_buffers.clone(),
                frames: None,
            });
        }
        Ok(())
    }

    fn halt(_file: &mut Locked<'_, Encoders<T>>, runner: &mut Runner<Encoders<T>>, _side: Side) {
        runner.stream = None;
    }
}

fn try_command<T: Encoder>(
    _: &File<Encoders<T>>,
    _: &mut Proof,
    raw: &mut bindings::v4l2_encoder_cmd,
) -> Result {
    // SAFETY: The function uses only its last argument.
    kernel::error::to_result(unsafe {
        bindings::v4l2_m2m_ioctl_try_encoder_cmd(core::ptr::null_mut(), core::ptr::null_mut(), raw)
    })
}

fn command<T: Encoder>(
    file: &File<Encoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_encoder_cmd,
) -> Result {
    try_command(file, lock, raw)?;
    Coder::command(file, lock, raw.cmd == bindings::V4L2_ENC_CMD_START)
}

fn get_index<T: Encoder>(
    file: &File<Encoders<T>>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_enc_idx,
) -> Result {
    let file = file.enter(lock)?;
    let view = T::EXTENSIONS.index.ok_or(ENOTTY)?;
    let encoding = file.runs() && !file.port(Side::Destination).is_past_last();
    encoding::read_index(view(file.context).index(), encoding, answer);
    Ok(())
}

/// Returns the interval nearest to `wanted` that one side supports. Without a list, that is any.
fn nearest<T: Encoder>(
    file: &Locked<'_, Encoders<T>>,
    side: Side,
    wanted: Option<Interval>,
) -> Interval {
    let format = formats::current(&file.config.formats, side);
    let rules = Coder::rules(file, side);
    rules
        .find(format.fourcc())
        .and_then(|entry| {
            rules
                .intervals_of(entry, format.frame_size())
                .nearest(wanted)
        })
        .or(wanted)
        .unwrap_or(Intervals::USUAL)
}

/// Returns the frame interval of one side.
fn interval<T: Encoder>(file: &Locked<'_, Encoders<T>>, side: Side) -> Interval {
    let wishes = &file.config.extra;
    let raw = nearest(file, Side::Source, wishes.raw_interval);
    match side {
        Side::Source => raw,
        Side::Destination => nearest(file, side, wishes.coded_interval.or(Some(raw))),
    }
}

/// Returns the side whose interval an ioctl is about.
fn timed_side<T: Encoder>(
    file: &Locked<'_, Encoders<T>>,
    raw: &bindings::v4l2_streamparm,
) -> Result<Side> {
    let apart = Coder::compression(file).is_some_and(|coding| coding.coded_interval);
    Some(file.side(raw.type_)?)
        .filter(|&side| side == Side::Source || apart)
        .ok_or(EINVAL)
}

fn enumerate_intervals<T: Encoder>(
    file: &File<Encoders<T>>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_frmivalenum,
) -> Result {
    let file = file.enter(lock)?;
    format::enumerate_intervals(&formats::rules_of(&file, answer.pixel_format)?, answer)
}

fn get_parameters<T: Encoder>(
    file: &File<Encoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_streamparm,
) -> Result {
    let file = file.enter(lock)?;
    format::write_parameters(interval(&file, timed_side(&file, raw)?), 0, raw);
    Ok(())
}

fn set_parameters<T: Encoder>(
    file: &File<Encoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_streamparm,
) -> Result {
    let file = file.enter(lock)?;
    let side = timed_side(&file, raw)?;
    let new = nearest(&file, side, format::read_parameters(raw));
    if file.runs()
        && nearest(&file, Side::Destination, Some(new)) != interval(&file, Side::Destination)
    {
        return Err(EBUSY);
    }
    let wishes = &mut file.config.extra;
    match side {
        Side::Source => (wishes.raw_interval, wishes.coded_interval) = (Some(new), None),
        Side::Destination => wishes.coded_interval = Some(new),
    }
    format::write_parameters(new, 0, raw);
    Ok(())
}
