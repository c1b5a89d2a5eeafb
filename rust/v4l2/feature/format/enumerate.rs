// SPDX-License-Identifier: GPL-2.0

//! The lists of formats and frame sizes.

use crate::{
    bindings,
    values::{
        color::Conversions,
        compression::Compression,
        fourcc::Fourcc,
        geometry::{
            Size,
            Sizes, //
        },
        negotiate::Rules,
        table::Storage, //
    }, //
};
use kernel::prelude::*;

/// Takes `V4L2_FMTDESC_FLAG_ENUM_ALL` out of the index, and returns whether it was there.
///
/// Only a queue whose list can change calls this. On any other the flag makes the index too large.
pub(crate) fn take_enum_all(answer: &mut bindings::v4l2_fmtdesc) -> bool {
    let all = answer.index & bindings::V4L2_FMTDESC_FLAG_ENUM_ALL != 0;
    answer.index &= !bindings::V4L2_FMTDESC_FLAG_ENUM_ALL;
    all
}

fn printable(byte: u8) -> u8 {
    if matches!(byte, b' '..=b'~') {
        byte
    } else {
        b'?'
    }
}

#[inline(never)]
fn write_text(text: &[u8], field: &mut [u8; 32]) {
    for (to, &byte) in field[..31].iter_mut().zip(text) {
        *to = printable(byte);
    }
}

/// Names a format. The core replaces the name if it has its own, and warns if there is neither.
///
/// It has cleared the description before the call.
#[inline]
pub(crate) fn write_name(fourcc: Fourcc, description: &str, answer: &mut bindings::v4l2_fmtdesc) {
    answer.pixelformat = fourcc.as_raw();
    if !description.is_empty() {
        write_text(description.as_bytes(), &mut answer.description);
    } else if fourcc.is_printable() {
        answer.description[..4].copy_from_slice(&fourcc.to_bytes());
    } else {
        write_text(&fourcc.to_bytes(), &mut answer.description);
    }
}

/// Returns the flags that say which colour properties an application can ask for.
#[inline(never)]
fn conversion_flags(conversions: &Conversions) -> u32 {
    let flag = |is_fixed, flag| if is_fixed { 0 } else { flag };
    flag(
        conversions.colorspaces.is_empty(),
        bindings::V4L2_FMT_FLAG_CSC_COLORSPACE,
    ) | flag(
        conversions.transfers.is_empty(),
        bindings::V4L2_FMT_FLAG_CSC_XFER_FUNC,
    ) | flag(
        conversions.encodings.is_empty(),
        bindings::V4L2_FMT_FLAG_CSC_YCBCR_ENC,
    ) | flag(
        conversions.quantizations.is_empty(),
        bindings::V4L2_FMT_FLAG_CSC_QUANTIZATION,
    )
}

#[inline(never)]
fn compression_flags(coding: &Compression) -> u32 {
    let flag = |has, flag| if has { flag } else { 0 };
    bindings::V4L2_FMT_FLAG_COMPRESSED
        | flag(
            coding.continuous_bytestream,
            bindings::V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM,
        )
        | flag(
            coding.dynamic_resolution,
            bindings::V4L2_FMT_FLAG_DYN_RESOLUTION,
        )
        | flag(
            coding.coded_interval,
            bindings::V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL,
        )
}

/// Answers `VIDIOC_ENUM_FMT`.
#[inline(always)]
pub(super) fn formats(rules: &Rules<'_>, answer: &mut bindings::v4l2_fmtdesc) -> Result {
    // The core clears the code on a node without `V4L2_CAP_IO_MC`.
    let entry = rules
        .listed_format(answer.index, answer.mbus_code)
        .ok_or(EINVAL)?;
    write_name(entry.fourcc, entry.description, answer);
    if let Storage::Compressed(coding) = &entry.storage {
        answer.flags |= compression_flags(coding);
    }
    if !rules.trusts_color {
        answer.flags |= conversion_flags(entry.conversions);
    }
    Ok(())
}

/// Answers `VIDIOC_ENUM_FRAMESIZES`.
pub(super) fn sizes(rules: &Rules<'_>, answer: &mut bindings::v4l2_frmsizeenum) -> Result {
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
