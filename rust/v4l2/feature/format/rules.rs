// SPDX-License-Identifier: GPL-2.0

//! The rules by which a queue negotiates, from a driver's table and the kernel's.

use crate::{
    bindings,
    buffer::direction::Side,
    values::{
        color::ColorModel,
        fourcc::Fourcc,
        negotiate::Rules,
        packing::Packing,
        table::Format, //
    }, //
};
use kernel::sync::atomic::{
    Atomic,
    Relaxed, //
};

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
pub(crate) fn rules(table: &[Format], multi_planar: bool, side: Side) -> Rules<'_> {
    Rules {
        table,
        lookup,
        multi_planar,
        trusts_color: side.is_output(),
        color: None,
        raster: None,
        is_limited: false,
        window: None,
    }
}
