// SPDX-License-Identifier: GPL-2.0

//! Four-character format codes.

/// The four-character code that names a data format.
///
/// The constants cover common formats. [`Fourcc::new`] makes any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fourcc(u32);

impl Fourcc {
    /// Makes a code from its characters, like `v4l2_fourcc()`.
    pub const fn new(code: &[u8; 4]) -> Self {
        Self(u32::from_le_bytes(*code))
    }

    /// Returns the code of the big-endian variant, like `v4l2_fourcc_be()`.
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

macro_rules! pixel_formats {
    ($($name:ident = $code:literal,)+) => {
        impl Fourcc {
            $(
                #[doc = concat!("`V4L2_PIX_FMT_", stringify!($name), "`.")]
                pub const $name: Self = Self::new($code);
            )+
        }
    };
}

pixel_formats! {
    RGB565 = b"RGBP",
    RGB24 = b"RGB3",
    BGR24 = b"BGR3",
    XRGB32 = b"BX24",
    XBGR32 = b"XR24",
    ARGB32 = b"BA24",
    ABGR32 = b"AR24",
    GREY = b"GREY",
    Y16 = b"Y16 ",
    YUYV = b"YUYV",
    YVYU = b"YVYU",
    UYVY = b"UYVY",
    VYUY = b"VYUY",
    NV12 = b"NV12",
    NV21 = b"NV21",
    NV16 = b"NV16",
    NV61 = b"NV61",
    NV24 = b"NV24",
    YUV420 = b"YU12",
    YVU420 = b"YV12",
    YUV422P = b"422P",
    NV12M = b"NM12",
    NV21M = b"NM21",
    NV16M = b"NM16",
    YUV420M = b"YM12",
    YUV422M = b"YM16",
    YUV444M = b"YM24",
    HSV24 = b"HSV3",
    HSV32 = b"HSV4",
    SBGGR8 = b"BA81",
    SGBRG8 = b"GBRG",
    SGRBG8 = b"GRBG",
    SRGGB8 = b"RGGB",
    MJPEG = b"MJPG",
    JPEG = b"JPEG",
    MPEG = b"MPEG",
    MPEG2 = b"MPG2",
    H264 = b"H264",
}
