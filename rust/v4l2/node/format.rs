// SPDX-License-Identifier: GPL-2.0

//! Converts image formats from and to the structures of the userspace API.

use crate::{
    bindings,
    values::{
        color::{
            ColorModel,
            ColorRequest,
            Colorspace,
            Encoding,
            Quantization,
            Transfer, //
        },
        field::Field,
        fourcc::Fourcc,
        geometry::{
            Size,
            Sizes, //
        },
        image::ImageFormat,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::{
            Request,
            Rules, //
        },
        packing::{
            Packing,
            MAX_PLANES, //
        },
        table::{
            Format,
            Storage, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};

/// Returns the type of a queue of pictures.
pub(super) const fn buffer_type(is_output: bool, multi_planar: bool) -> u32 {
    match (is_output, multi_planar) {
        (false, false) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE,
        (false, true) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
        (true, false) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT,
        (true, true) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE,
    }
}

fn is_multi_planar(raw: &bindings::v4l2_format) -> bool {
    raw.type_ == buffer_type(false, true) || raw.type_ == buffer_type(true, true)
}

/// Finds a format in the kernel's table.
///
/// That is a long linear search, and applications try one format at many sizes. So the last entry
/// is remembered.
fn format_info(fourcc: Fourcc) -> Option<&'static bindings::v4l2_format_info> {
    static LAST: Atomic<*const bindings::v4l2_format_info> = Atomic::new(core::ptr::null());

    // SAFETY: The function returns null or a pointer into a constant table, and so does `LAST`.
    unsafe {
        let last = LAST.load(Relaxed).as_ref();
        last.filter(|info| info.format == fourcc.as_raw())
            .or_else(|| {
                let info = bindings::v4l2_format_info(fourcc.as_raw());
                LAST.store(info, Relaxed);
                info.as_ref()
            })
    }
}

/// Returns the layout of a format that the kernel knows, and whether it is multi-planar.
fn lookup(fourcc: Fourcc) -> Option<(Packing, bool)> {
    let info = format_info(fourcc)?;
    let model = match u32::from(info.pixel_enc) {
        _ if fourcc == Fourcc::HSV24 || fourcc == Fourcc::HSV32 => ColorModel::Hsv,
        bindings::v4l2_pixel_encoding_V4L2_PIXEL_ENC_YUV => ColorModel::Yuv,
        bindings::v4l2_pixel_encoding_V4L2_PIXEL_ENC_BAYER => ColorModel::Bayer,
        _ => ColorModel::Rgb,
    };
    let mut packing =
        Packing::new(model, info.bpp[0], info.bpp_div[0]).subsampling(info.hdiv, info.vdiv);
    for (&bytes, &samples) in info
        .bpp
        .iter()
        .zip(&info.bpp_div)
        .take(info.comp_planes.into())
        .skip(1)
    {
        packing = packing.plane(bytes, samples);
    }
    if info.block_w[0] != 0 {
        packing = packing.tiles(info.block_w[0], info.block_h[0]);
    }
    Some((packing, info.mem_planes > 1))
}

/// Returns the rules for a queue whose sizes and colours come from `table` alone.
#[inline]
pub(super) fn rules(table: &[Format], multi_planar: bool, is_output: bool) -> Rules<'_> {
    Rules {
        table,
        lookup,
        multi_planar,
        trusts_color: is_output,
        color: None,
        raster: None,
    }
}

/// Checks that every entry of a driver's table can be negotiated, and returns the first request.
pub(super) fn validate(rules: &Rules<'_>) -> Result<Request> {
    for entry in rules.offered() {
        if rules.negotiate(&Request::default_of(entry)).is_none() {
            pr_err!(
                "format {} has no valid size, lacks a packing, or is wrong about being multi-planar\n",
                kernel::str::BStr::from_bytes(&entry.fourcc.to_bytes())
            );
            return Err(EINVAL);
        }
    }
    rules
        .offered()
        .next()
        .map(Request::default_of)
        .ok_or(EINVAL)
}

/// Reads what an application asks for.
pub(super) fn read_request(raw: &bindings::v4l2_format) -> Request {
    let color = |colorspace, transfer, encoding, quantization| ColorRequest {
        colorspace: Colorspace::from_raw(colorspace),
        transfer: Transfer::from_raw(transfer),
        encoding: Encoding::from_raw(encoding),
        quantization: Quantization::from_raw(quantization),
    };
    if is_multi_planar(raw) {
        // SAFETY: The whole union is initialised, and its members hold only integers.
        let (pix, encoding) =
            unsafe { (&raw.fmt.pix_mp, raw.fmt.pix_mp.__bindgen_anon_1.ycbcr_enc) };
        Request {
            fourcc: Fourcc::from_raw(pix.pixelformat),
            size: Size::new(pix.width, pix.height),
            field: Field::from_raw(pix.field),
            strides: core::array::from_fn(|plane| pix.plane_fmt[plane].bytesperline),
            bytes: pix.plane_fmt[0].sizeimage,
            color: color(
                pix.colorspace,
                pix.xfer_func.into(),
                encoding.into(),
                pix.quantization.into(),
            ),
            convert: u32::from(pix.flags) & bindings::V4L2_PIX_FMT_FLAG_SET_CSC != 0,
        }
    } else {
        // SAFETY: As above.
        let (pix, encoding) = unsafe { (&raw.fmt.pix, raw.fmt.pix.__bindgen_anon_1.ycbcr_enc) };
        let mut strides = [0; MAX_PLANES];
        strides[0] = pix.bytesperline;
        Request {
            fourcc: Fourcc::from_raw(pix.pixelformat),
            size: Size::new(pix.width, pix.height),
            field: Field::from_raw(pix.field),
            strides,
            bytes: pix.sizeimage,
            color: color(pix.colorspace, pix.xfer_func, encoding, pix.quantization),
            convert: pix.flags & bindings::V4L2_PIX_FMT_FLAG_SET_CSC != 0,
        }
    }
}

/// Describes `format` to an application, in the way that `raw.type_` asks for.
pub(super) fn write_format(format: &ImageFormat, raw: &mut bindings::v4l2_format) {
    let color = format.color;
    let transfer = color.transfer.map_or(0, |value| value as u8);
    let encoding = color.encoding.map_or(0, |value| value as u8);
    let quantization = color.quantization.map_or(0, |value| value as u8);
    let flags = if format.converts {
        bindings::V4L2_PIX_FMT_FLAG_SET_CSC
    } else {
        0
    };

    // Neither structure has padding, and the core has cleared what follows them in the union.
    if is_multi_planar(raw) {
        raw.fmt.pix_mp = Default::default();
        // SAFETY: This member has just been written.
        let pix = unsafe { &mut raw.fmt.pix_mp };
        pix.width = format.size.width;
        pix.height = format.size.height;
        pix.pixelformat = format.fourcc.as_raw();
        pix.field = format.field as u32;
        pix.colorspace = color.colorspace as u32;
        pix.num_planes = format.plane_sizes().len() as u8;
        pix.flags = flags as u8;
        pix.__bindgen_anon_1.ycbcr_enc = encoding;
        pix.quantization = quantization;
        pix.xfer_func = transfer;
        for (plane, &bytes) in format.plane_sizes().iter().enumerate() {
            pix.plane_fmt[plane].sizeimage = bytes;
            pix.plane_fmt[plane].bytesperline = format.stride(plane);
        }
    } else {
        raw.fmt.pix = bindings::v4l2_pix_format {
            width: format.size.width,
            height: format.size.height,
            pixelformat: format.fourcc.as_raw(),
            field: format.field as u32,
            bytesperline: format.stride(0),
            sizeimage: format.plane_sizes()[0],
            colorspace: color.colorspace as u32,
            priv_: bindings::V4L2_PIX_FMT_PRIV_MAGIC,
            flags,
            __bindgen_anon_1: bindings::v4l2_pix_format__bindgen_ty_1 {
                ycbcr_enc: encoding.into(),
            },
            quantization: quantization.into(),
            xfer_func: transfer.into(),
        };
    }
}

/// Takes `V4L2_FMTDESC_FLAG_ENUM_ALL` out of the index, and returns whether it was there.
///
/// Only a queue whose list can change calls this. On any other the flag makes the index too large.
pub(super) fn take_enum_all(answer: &mut bindings::v4l2_fmtdesc) -> bool {
    let all = answer.index & bindings::V4L2_FMTDESC_FLAG_ENUM_ALL != 0;
    answer.index &= !bindings::V4L2_FMTDESC_FLAG_ENUM_ALL;
    all
}

/// Names a format. The core replaces the name if it has its own, and warns if there is neither.
#[inline]
pub(super) fn write_name(fourcc: Fourcc, description: &str, answer: &mut bindings::v4l2_fmtdesc) {
    let printable = |byte| {
        if matches!(byte, b' '..=b'~') {
            byte
        } else {
            b'?'
        }
    };
    let mut name = [0; 32];
    if description.is_empty() {
        name[..4].copy_from_slice(&fourcc.to_bytes().map(printable));
    }
    for (to, byte) in name[..31].iter_mut().zip(description.bytes()) {
        *to = printable(byte);
    }
    answer.pixelformat = fourcc.as_raw();
    answer.description = name;
}

/// Answers `VIDIOC_ENUM_FMT`, and returns the entry that it has described.
pub(super) fn enumerate<'a>(
    rules: &Rules<'a>,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result<&'a Format> {
    // The core clears the code on a node without `V4L2_CAP_IO_MC`.
    let code = answer.mbus_code;
    let mut listed = rules
        .offered()
        .filter(|entry| code == 0 || entry.mbus_codes.contains(&code));
    let entry = listed.nth(answer.index as usize).ok_or(EINVAL)?;
    write_name(entry.fourcc, entry.description, answer);

    if matches!(entry.storage, Storage::Compressed(_)) {
        answer.flags |= bindings::V4L2_FMT_FLAG_COMPRESSED;
    }
    let conversions = entry.conversions;
    for (fixed, flag) in [
        (
            conversions.colorspaces.is_empty(),
            bindings::V4L2_FMT_FLAG_CSC_COLORSPACE,
        ),
        (
            conversions.transfers.is_empty(),
            bindings::V4L2_FMT_FLAG_CSC_XFER_FUNC,
        ),
        (
            conversions.encodings.is_empty(),
            bindings::V4L2_FMT_FLAG_CSC_YCBCR_ENC,
        ),
        (
            conversions.quantizations.is_empty(),
            bindings::V4L2_FMT_FLAG_CSC_QUANTIZATION,
        ),
    ] {
        if !fixed && !rules.trusts_color {
            answer.flags |= flag;
        }
    }
    Ok(entry)
}

/// Answers `VIDIOC_ENUM_FRAMESIZES`.
pub(super) fn enumerate_sizes(
    rules: &Rules<'_>,
    answer: &mut bindings::v4l2_frmsizeenum,
) -> Result {
    let sizes = rules.frame_size(Fourcc::from_raw(answer.pixel_format), answer.index as usize);
    let (kind, min, max, step) = match sizes.ok_or(EINVAL)? {
        Sizes::Fixed(Size { width, height }) => {
            answer.type_ = bindings::v4l2_frmsizetypes_V4L2_FRMSIZE_TYPE_DISCRETE;
            answer.__bindgen_anon_1.discrete = bindings::v4l2_frmsize_discrete { width, height };
            return Ok(());
        }
        Sizes::Stepwise { min, max, step } => (
            bindings::v4l2_frmsizetypes_V4L2_FRMSIZE_TYPE_STEPWISE,
            min,
            max,
            step,
        ),
        Sizes::Continuous { min, max } => (
            bindings::v4l2_frmsizetypes_V4L2_FRMSIZE_TYPE_CONTINUOUS,
            min,
            max,
            Size::new(1, 1),
        ),
        Sizes::Discrete(_) => return Err(EINVAL),
    };
    answer.type_ = kind;
    answer.__bindgen_anon_1.stepwise = bindings::v4l2_frmsize_stepwise {
        min_width: min.width,
        max_width: max.width,
        step_width: step.width,
        min_height: min.height,
        max_height: max.height,
        step_height: step.height,
    };
    Ok(())
}

fn fraction(interval: Interval) -> bindings::v4l2_fract {
    bindings::v4l2_fract {
        numerator: interval.numerator(),
        denominator: interval.denominator(),
    }
}

/// Answers `VIDIOC_ENUM_FRAMEINTERVALS`.
pub(super) fn enumerate_intervals(
    rules: &Rules<'_>,
    answer: &mut bindings::v4l2_frmivalenum,
) -> Result {
    let size = Size::new(answer.width, answer.height);
    let intervals = rules
        .intervals(Fourcc::from_raw(answer.pixel_format), size)
        .ok_or(EINVAL)?;
    let (kind, min, max, step) = match intervals.entry(answer.index as usize) {
        Some(Intervals::Fixed(interval)) => {
            answer.type_ = bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_DISCRETE;
            answer.__bindgen_anon_1.discrete = fraction(interval);
            return Ok(());
        }
        Some(Intervals::Stepwise { min, max, step }) => (
            bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_STEPWISE,
            min,
            max,
            step,
        ),
        Some(Intervals::Continuous { min, max }) => (
            bindings::v4l2_frmivaltypes_V4L2_FRMIVAL_TYPE_CONTINUOUS,
            min,
            max,
            Interval::new(1, 1),
        ),
        _ => return Err(EINVAL),
    };
    answer.type_ = kind;
    answer.__bindgen_anon_1.stepwise = bindings::v4l2_frmival_stepwise {
        min: fraction(min),
        max: fraction(max),
        step: fraction(step),
    };
    Ok(())
}

// The parameters of capture and output differ in their names only.
static_assert!(
    core::mem::offset_of!(bindings::v4l2_captureparm, readbuffers)
        == core::mem::offset_of!(bindings::v4l2_outputparm, writebuffers)
);

/// Reads the interval of `VIDIOC_S_PARM`. A zero asks for the default one.
pub(super) fn read_parameters(raw: &bindings::v4l2_streamparm) -> Option<Interval> {
    // SAFETY: The whole union is initialised, and its members hold only integers.
    let wanted = unsafe { raw.parm.capture.timeperframe };
    Interval::exact(wanted.numerator.into(), wanted.denominator.into())
}

/// Answers `VIDIOC_G_PARM`, for a queue whose `read()` or `write()` uses `buffers` buffers.
pub(super) fn write_parameters(
    interval: Interval,
    buffers: u32,
    raw: &mut bindings::v4l2_streamparm,
) {
    raw.parm = Default::default();
    raw.parm.capture = bindings::v4l2_captureparm {
        capability: bindings::V4L2_CAP_TIMEPERFRAME,
        timeperframe: fraction(interval),
        readbuffers: buffers,
        ..Default::default()
    };
}
