// SPDX-License-Identifier: GPL-2.0

//! Control IDs.

use crate::bindings;
use kernel::prelude::*;

/// Names a control.
///
/// The constants cover common standard controls. [`Id::standard`] makes any other.
#[doc(alias = "V4L2_CID")]
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Id {
    pub(super) raw: u32,
    /// The name of a custom control. The V4L2 core knows those of the standard ones.
    pub(super) name: Option<&'static CStr>,
}

impl Id {
    /// Names the standard control whose `V4L2_CID_*` number is `id`.
    pub const fn standard(id: u32) -> Self {
        Self {
            raw: id,
            name: None,
        }
    }

    /// Names a control of the driver's own, with the number `V4L2_CID_USER_BASE + offset`.
    ///
    /// A driver in the kernel tree reserves its offsets in `v4l2-controls.h`. Others should start
    /// at `0xe000`. The user class ends at `0xf6ff`.
    pub const fn custom(offset: u16, name: &'static CStr) -> Self {
        Self {
            raw: bindings::V4L2_CID_USER_BASE + offset as u32,
            name: Some(name),
        }
    }
}

macro_rules! standard_ids {
    ($($name:ident,)+) => {
        kernel::macros::paste! {
            impl Id {
                $(
                    #[doc = concat!("`V4L2_CID_", stringify!($name), "`.")]
                    pub const $name: Self = Self::standard(bindings::[<V4L2_CID_ $name>]);
                )+
            }
        }
    };
}

standard_ids! {
    BRIGHTNESS,
    CONTRAST,
    SATURATION,
    HUE,
    EXPOSURE,
    AUTOGAIN,
    GAIN,
    HFLIP,
    VFLIP,
    POWER_LINE_FREQUENCY,
    TEST_PATTERN,
    MIN_BUFFERS_FOR_CAPTURE,
    MIN_BUFFERS_FOR_OUTPUT,
    MPEG_STREAM_TYPE,
    MPEG_VIDEO_ENCODING,
    MPEG_VIDEO_MPEG2_PROFILE,
    MPEG_VIDEO_B_FRAMES,
    MPEG_VIDEO_GOP_SIZE,
    MPEG_VIDEO_BITRATE,
    MPEG_VIDEO_FORCE_KEY_FRAME,
}
