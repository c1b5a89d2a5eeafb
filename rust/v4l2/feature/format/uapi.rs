// SPDX-License-Identifier: GPL-2.0

//! Converts image formats from and to the structures of the userspace API.

use crate::{
    bindings,
    buffer::direction::Side,
    values::{
        color::{
            Colorspace,
            Encoding,
            Quantization,
            Transfer,
            WantedColor, //
        },
        field::Field,
        fourcc::Fourcc,
        geometry::Size,
        image::ImageFormat,
        negotiate::WantedFormat,
        packing::MAX_PLANES, //
    }, //
};

/// Returns the type of a queue of pictures.
pub(crate) const fn buffer_type(side: Side, multi_planar: bool) -> u32 {
    match (side.is_output(), multi_planar) {
        (false, false) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE,
        (false, true) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
        (true, false) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT,
        (true, true) => bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE,
    }
}

#[inline]
fn is_multi_planar(raw: &bindings::v4l2_format) -> bool {
    raw.type_ == buffer_type(Side::Capture, true) || raw.type_ == buffer_type(Side::Output, true)
}

/// Reads what an application asks for.
pub(super) fn read_wanted(raw: &bindings::v4l2_format) -> WantedFormat {
    let color = |colorspace, transfer, encoding, quantization| WantedColor {
        colorspace: Colorspace::from_raw(colorspace),
        transfer: Transfer::from_raw(transfer),
        encoding: Encoding::from_raw(encoding),
        quantization: Quantization::from_raw(quantization),
    };
    if is_multi_planar(raw) {
        // SAFETY: The whole union is initialised, and its members hold only integers.
        let (pix, encoding) =
            unsafe { (&raw.fmt.pix_mp, raw.fmt.pix_mp.__bindgen_anon_1.ycbcr_enc) };
        WantedFormat {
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
        WantedFormat {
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
#[inline(always)]
pub(super) fn write_format(format: &ImageFormat, raw: &mut bindings::v4l2_format) {
    // Neither structure has padding, and the core has cleared what follows them in the union.
    if is_multi_planar(raw) {
        write_planes(format, raw);
    } else {
        write_single(format, raw);
    }
}

/// Returns the transfer function, the encoding, the quantization and the flags of `format`.
#[inline(always)]
fn colors(format: &ImageFormat) -> [u8; 4] {
    let color = format.color;
    [
        color.transfer.map_or(0, |value| value as u8),
        color.encoding.map_or(0, |value| value as u8),
        color.quantization.map_or(0, |value| value as u8),
        if format.converts {
            bindings::V4L2_PIX_FMT_FLAG_SET_CSC as u8
        } else {
            0
        },
    ]
}

fn write_planes(format: &ImageFormat, raw: &mut bindings::v4l2_format) {
    let [transfer, encoding, quantization, flags] = colors(format);
    raw.fmt.pix_mp = Default::default();
    // SAFETY: This member has just been written.
    let pix = unsafe { &mut raw.fmt.pix_mp };
    pix.width = format.size.width;
    pix.height = format.size.height;
    pix.pixelformat = format.fourcc.as_raw();
    pix.field = format.field as u32;
    pix.colorspace = format.color.colorspace as u32;
    pix.num_planes = format.plane_sizes().len() as u8;
    pix.flags = flags;
    pix.__bindgen_anon_1.ycbcr_enc = encoding;
    pix.quantization = quantization;
    pix.xfer_func = transfer;
    for (plane, &bytes) in format.plane_sizes().iter().enumerate() {
        pix.plane_fmt[plane].sizeimage = bytes;
        pix.plane_fmt[plane].bytesperline = format.stride(plane);
    }
}

#[inline(always)]
fn write_single(format: &ImageFormat, raw: &mut bindings::v4l2_format) {
    let [transfer, encoding, quantization, flags] = colors(format);
    // SAFETY: The whole union is initialised, and this member holds only integers.
    let pix = unsafe { &mut raw.fmt.pix };
    pix.width = format.size.width;
    pix.height = format.size.height;
    pix.pixelformat = format.fourcc.as_raw();
    pix.field = format.field as u32;
    pix.colorspace = format.color.colorspace as u32;
    pix.priv_ = bindings::V4L2_PIX_FMT_PRIV_MAGIC;
    pix.flags = flags.into();
    pix.__bindgen_anon_1.ycbcr_enc = encoding.into();
    pix.quantization = quantization.into();
    pix.xfer_func = transfer.into();
    (pix.bytesperline, pix.sizeimage) = format.first_plane();
}

/// Zeroes all of a format but its type.
pub(crate) fn clear(raw: &mut bindings::v4l2_format) {
    raw.fmt.raw_data = [0; 200];
}
