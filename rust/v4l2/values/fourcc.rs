// SPDX-License-Identifier: GPL-2.0

//! Four-character format codes.

use core::fmt::{
    self,
    Write, //
};

/// The four-character code that names a data format.
///
/// The constants cover common formats. [`Fourcc::new`] makes any other.
#[doc(alias = "pixelformat")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fourcc(u32);

impl Fourcc {
    /// Makes a code from its characters, like `v4l2_fourcc()`.
    #[doc(alias = "v4l2_fourcc")]
    pub const fn new(code: &[u8; 4]) -> Self {
        Self(u32::from_le_bytes(*code))
    }

    /// Returns whether all four bytes are printable ASCII.
    #[inline]
    pub(crate) const fn is_printable(self) -> bool {
        // The lowest byte that is out of range gets its top bit set in one of the terms.
        (self.0.wrapping_sub(0x2020_2020) | self.0.wrapping_add(0x0101_0101)) & 0x8080_8080 == 0
    }

    /// Returns the code of the big-endian variant, like `v4l2_fourcc_be()`.
    #[doc(alias = "v4l2_fourcc_be")]
    pub const fn big_endian(self) -> Self {
        Self(self.0 | (1 << 31))
    }

    /// Returns the characters of the code.
    pub const fn to_bytes(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }

    pub(crate) const fn from_raw(raw: u32) -> Self {
        Self(raw)
    }

    pub(crate) const fn as_raw(self) -> u32 {
        self.0
    }
}

/// Shows the four characters, with `?` for any that is not printable, and `-BE` if it is big-endian.
impl fmt::Display for Fourcc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for byte in (self.0 & !(1 << 31)).to_le_bytes() {
            f.write_char(match byte {
                b' '..=b'~' => byte.into(),
                _ => '?',
            })?;
        }
        f.write_str(if *self == self.big_endian() {
            "-BE"
        } else {
            ""
        })
    }
}

// An alias must be a literal, so the table spells out each C name.
macro_rules! pixel_formats {
    ($($name:ident = $code:literal as $c_name:literal,)+) => {
        impl Fourcc {
            $(
                #[doc = concat!("`", $c_name, "`.")]
                #[doc(alias = $c_name)]
                pub const $name: Self = Self::new($code);
            )+
        }
    };
}

pixel_formats! {
    RGB565 = b"RGBP" as "V4L2_PIX_FMT_RGB565",
    RGB24 = b"RGB3" as "V4L2_PIX_FMT_RGB24",
    BGR24 = b"BGR3" as "V4L2_PIX_FMT_BGR24",
    XRGB32 = b"BX24" as "V4L2_PIX_FMT_XRGB32",
    XBGR32 = b"XR24" as "V4L2_PIX_FMT_XBGR32",
    ARGB32 = b"BA24" as "V4L2_PIX_FMT_ARGB32",
    ABGR32 = b"AR24" as "V4L2_PIX_FMT_ABGR32",
    GREY = b"GREY" as "V4L2_PIX_FMT_GREY",
    Y16 = b"Y16 " as "V4L2_PIX_FMT_Y16",
    YUYV = b"YUYV" as "V4L2_PIX_FMT_YUYV",
    YVYU = b"YVYU" as "V4L2_PIX_FMT_YVYU",
    UYVY = b"UYVY" as "V4L2_PIX_FMT_UYVY",
    VYUY = b"VYUY" as "V4L2_PIX_FMT_VYUY",
    NV12 = b"NV12" as "V4L2_PIX_FMT_NV12",
    NV21 = b"NV21" as "V4L2_PIX_FMT_NV21",
    NV16 = b"NV16" as "V4L2_PIX_FMT_NV16",
    NV61 = b"NV61" as "V4L2_PIX_FMT_NV61",
    NV24 = b"NV24" as "V4L2_PIX_FMT_NV24",
    YUV420 = b"YU12" as "V4L2_PIX_FMT_YUV420",
    YVU420 = b"YV12" as "V4L2_PIX_FMT_YVU420",
    YUV422P = b"422P" as "V4L2_PIX_FMT_YUV422P",
    NV12M = b"NM12" as "V4L2_PIX_FMT_NV12M",
    NV21M = b"NM21" as "V4L2_PIX_FMT_NV21M",
    NV16M = b"NM16" as "V4L2_PIX_FMT_NV16M",
    YUV420M = b"YM12" as "V4L2_PIX_FMT_YUV420M",
    YUV422M = b"YM16" as "V4L2_PIX_FMT_YUV422M",
    YUV444M = b"YM24" as "V4L2_PIX_FMT_YUV444M",
    HSV24 = b"HSV3" as "V4L2_PIX_FMT_HSV24",
    HSV32 = b"HSV4" as "V4L2_PIX_FMT_HSV32",
    SBGGR8 = b"BA81" as "V4L2_PIX_FMT_SBGGR8",
    SGBRG8 = b"GBRG" as "V4L2_PIX_FMT_SGBRG8",
    SGRBG8 = b"GRBG" as "V4L2_PIX_FMT_SGRBG8",
    SRGGB8 = b"RGGB" as "V4L2_PIX_FMT_SRGGB8",
    MJPEG = b"MJPG" as "V4L2_PIX_FMT_MJPEG",
    JPEG = b"JPEG" as "V4L2_PIX_FMT_JPEG",
    MPEG = b"MPEG" as "V4L2_PIX_FMT_MPEG",
    MPEG2 = b"MPG2" as "V4L2_PIX_FMT_MPEG2",
    H264 = b"H264" as "V4L2_PIX_FMT_H264",
}
