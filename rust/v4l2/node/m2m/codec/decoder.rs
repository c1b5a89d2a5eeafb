// SPDX-License-Identifier: GPL-2.0

//! What only a decoder has: its commands, the formats that it finds, and its selection targets.

use super::{
    formats,
    Coder,
    File,
    Locked,
    Runner,
    Side,
    Stream,
    Way, //
};
use crate::{
    bindings,
    node::{
        format,
        ioctl::{
            exchange,
            Target, //
        },
        selection::write_rect, //
    },
    queue::vb2::Proof,
    role::{
        codec::{
            CodedFormat,
            Decoder, //
        },
        m2m::Config, //
    },
    values::{
        color::Colorimetry,
        geometry::Rect,
        image::ImageFormat,
        negotiate::{
            Request,
            Rules, //
        },
        stream_format::StreamFormat,
        table::Format, //
    }, //
};
use core::{
    marker::PhantomData,
    ptr, //
};
use kernel::{
    error::{
        from_result,
        to_result, //
    },
    prelude::*, //
};

/// The way of a [`Decoder`]. The `compose` of its configuration is the visible rectangle.
pub(crate) struct Decoding<T>(PhantomData<T>);

type Decoders<T> = Coder<Decoding<T>>;

impl<T: Decoder> Way for Decoding<T> {
    type Driver = T;
    /// The colours that the application has set, for a stream that names none.
    type Extra = Option<Colorimetry>;

    const CODED: Side = Side::Source;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = &{
        let mut ops = Decoders::<T>::common_ops();
        ops.vidioc_try_decoder_cmd = exchange(try_command::<T>);
        ops.vidioc_decoder_cmd = exchange(command::<T>);
        ops.vidioc_g_selection = exchange(get_selection::<T>);
        ops.vidioc_s_selection = exchange(set_selection::<T>);
        ops.vidioc_reqbufs = Some(request_buffers::<T>);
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
        let coded = &config.source;
        formats::negotiate::<Decoders<T>>(driver, request, |driver| Rules {
            color: Some(coded.color),
            raster: Some(formats::raster(coded.frame_size(), coded.field())),
            ..Coder::<Self>::table(driver, multi_planar, Side::Destination, Some(coded))
        })
    }

    fn adopt(
        file: &mut Locked<'_, Decoders<T>>,
        side: Side,
        format: &ImageFormat,
        _: &Request,
    ) -> Result {
        if side == Side::Destination {
            file.config.formats.destination = *format;
            return Ok(());
        }
        follow(file, format, Rect::covering(format.size()))?;
        file.config.extra = Some(format.color);
        file.file.runner.lock().stream = None;
        Ok(())
    }

    fn refresh(file: &mut Locked<'_, Decoders<T>>) {
        if let Some(found) = file.file.status.with(|status| status.announced.take()) {
            if adopt_found(file, &found).is_err() {
                file.file.source.ledger().fail_stream();
                file.file.destination.ledger().fail_stream();
            }
        }
    }

    fn prepare(
        file: &mut Locked<'_, Decoders<T>>,
        runner: &mut Runner<Decoders<T>>,
        side: Side,
    ) -> Result {
        // A job may have announced a format while this call waited for the runner.
        Self::refresh(file);
        let begins = side == Side::Source && runner.stream.is_none();
        if begins {
            runner.stream = Some(Stream {
                driver: file.context.start(&file.config.formats.source)?,
                min_buffers: file.config.min_buffers.clone(),
                frames: None,
            });
        }
        if let Some(stream) = &mut runner.stream {
            if runner.destination.is_some() && (begins || side == Side::Destination) {
                let frames = &file.config.formats.destination;
                if let Err(error) = T::set_up(&mut stream.driver, frames) {
                    runner.stream.take_if(|_| begins);
                    return Err(error);
                }
                stream.frames = Some(*frames);
            }
        }
        if begins {
            let probes = Coder::compression(file).is_some_and(|coding| coding.dynamic_resolution);
            let effect = file.file.status.with(|status| status.session.begin(probes));
            Coder::resume(file, effect);
        }
        Ok(())
    }

    fn halt(_file: &mut Locked<'_, Decoders<T>>, runner: &mut Runner<Decoders<T>>, side: Side) {
        if let (Side::Source, Some(stream)) = (side, &mut runner.stream) {
            T::seek(&mut stream.driver);
        }
    }
}

/// Makes `coded` the format of the source, and adjusts the destination to it.
#[inline(never)]
fn follow<T: Decoder>(
    file: &mut Locked<'_, Decoders<T>>,
    coded: &ImageFormat,
    visible: Rect,
) -> Result {
    let old = &file.config.formats.destination;
    let mut request = Request::like(old);
    if old.size() == coded.size() {
        request.strides = core::array::from_fn(|plane| old.stride(plane));
    }
    let mut config = Config::new(*coded, *old);
    config.destination = Decoding::destination(file.context, file.multi_planar, &config, &request)?;
    config.compose = visible;
    file.config.formats = config;
    file.update_layouts();
    Ok(())
}

/// Adopts the format that a job has found. The buffers of the source stay valid.
#[inline(never)]
fn adopt_found<T: Decoder>(file: &mut Locked<'_, Decoders<T>>, found: &StreamFormat) -> Result {
    let mut coded = file.config.formats.source;
    let request = Request {
        size: found.size,
        ..Request::like(&coded)
    };
    let nearest = Decoders::<T>::source(file.context, file.multi_planar, None, &request)?;
    if nearest.size() != found.size || !found.is_consistent() {
        return Err(EINVAL);
    }
    let usual = *file.config.extra.get_or_insert(coded.color);
    (coded.size, coded.color) = (found.size, found.color.unwrap_or(usual));
    follow(file, &coded, found.visible)
}

/// Ends the driver's stream when the application replaces or frees the source buffers.
///
/// # Safety
///
/// Must only be called as an ioctl operation of the node of a `T`.
unsafe extern "C" fn request_buffers<T: Decoder>(
    file: *mut bindings::file,
    private: *mut c_void,
    request: *mut bindings::v4l2_requestbuffers,
) -> c_int {
    // SAFETY: By the safety requirements, the file is open and the argument is the call's own.
    from_result(|| unsafe {
        to_result(bindings::v4l2_m2m_ioctl_reqbufs(file, private, request))?;
        let this = File::<Decoders<T>>::of_file(file);
        if (*request).type_ == this.source.options.buffer_type {
            this.runner.lock().stream = None;
        }
        Ok(0)
    })
}

fn try_command<T: Decoder>(
    _: &File<Decoders<T>>,
    _: &mut Proof,
    raw: &mut bindings::v4l2_decoder_cmd,
) -> Result {
    // SAFETY: The function uses only its last argument.
    to_result(unsafe {
        bindings::v4l2_m2m_ioctl_try_decoder_cmd(ptr::null_mut(), ptr::null_mut(), raw)
    })
}

fn command<T: Decoder>(
    file: &File<Decoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_decoder_cmd,
) -> Result {
    try_command(file, lock, raw)?;
    Coder::command(file, lock, raw.cmd == bindings::V4L2_DEC_CMD_START)
}

fn get_selection<T: Decoder>(
    file: &File<Decoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    let config = &file.enter(lock)?.config.formats;
    // The core turns the multi-planar types into the single-planar ones.
    if raw.type_ != format::buffer_type(false, false) {
        return Err(EINVAL);
    }
    raw.r = write_rect(match raw.target {
        bindings::V4L2_SEL_TGT_CROP_BOUNDS
        | bindings::V4L2_SEL_TGT_COMPOSE_BOUNDS
        | bindings::V4L2_SEL_TGT_COMPOSE_PADDED => Rect::covering(config.destination.size()),
        bindings::V4L2_SEL_TGT_CROP
        | bindings::V4L2_SEL_TGT_CROP_DEFAULT
        | bindings::V4L2_SEL_TGT_COMPOSE
        | bindings::V4L2_SEL_TGT_COMPOSE_DEFAULT => config.compose,
        _ => return Err(EINVAL),
    });
    Ok(())
}

/// The stream decides on the rectangles, so every request is adjusted to what they are.
fn set_selection<T: Decoder>(
    file: &File<Decoders<T>>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_selection,
) -> Result {
    match raw.target {
        bindings::V4L2_SEL_TGT_CROP | bindings::V4L2_SEL_TGT_COMPOSE => {
            get_selection(file, lock, raw)
        }
        _ => Err(EINVAL),
    }
}
