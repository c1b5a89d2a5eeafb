// SPDX-License-Identifier: GPL-2.0

//! What the numbers in a picture mean.

uapi_enum! {
    /// The primaries and white point (`enum v4l2_colorspace`).
    #[doc(alias = "v4l2_colorspace")]
    pub enum Colorspace {
        /// SMPTE 170M, for standard-definition television.
        #[doc(alias = "V4L2_COLORSPACE_SMPTE170M")]
        Smpte170m = 1,
        /// SMPTE 240M.
        #[doc(alias = "V4L2_COLORSPACE_SMPTE240M")]
        Smpte240m = 2,
        /// Rec. 709, for high-definition television.
        #[doc(alias = "V4L2_COLORSPACE_REC709")]
        Rec709 = 3,
        /// NTSC 1953.
        #[doc(alias = "V4L2_COLORSPACE_470_SYSTEM_M")]
        SystemM = 5,
        /// EBU Tech. 3213.
        #[doc(alias = "V4L2_COLORSPACE_470_SYSTEM_BG")]
        SystemBg = 6,
        /// sRGB with full-range BT.601 Y'CbCr.
        #[doc(alias = "V4L2_COLORSPACE_JPEG")]
        Jpeg = 7,
        /// sRGB.
        #[doc(alias = "V4L2_COLORSPACE_SRGB")]
        Srgb = 8,
        /// opRGB.
        #[doc(alias = "V4L2_COLORSPACE_OPRGB")]
        OpRgb = 9,
        /// BT.2020.
        #[doc(alias = "V4L2_COLORSPACE_BT2020")]
        Bt2020 = 10,
        /// Unprocessed sensor data.
        #[doc(alias = "V4L2_COLORSPACE_RAW")]
        Raw = 11,
        /// DCI-P3.
        #[doc(alias = "V4L2_COLORSPACE_DCI_P3")]
        DciP3 = 12,
    }
}

uapi_enum! {
    /// The transfer function (`enum v4l2_xfer_func`).
    #[doc(alias = "v4l2_xfer_func")]
    pub enum Transfer {
        /// Rec. 709.
        #[doc(alias = "V4L2_XFER_FUNC_709")]
        Rec709 = 1,
        /// sRGB.
        #[doc(alias = "V4L2_XFER_FUNC_SRGB")]
        Srgb = 2,
        /// opRGB.
        #[doc(alias = "V4L2_XFER_FUNC_OPRGB")]
        OpRgb = 3,
        /// SMPTE 240M.
        #[doc(alias = "V4L2_XFER_FUNC_SMPTE240M")]
        Smpte240m = 4,
        /// Linear light.
        #[doc(alias = "V4L2_XFER_FUNC_NONE")]
        None = 5,
        /// DCI-P3.
        #[doc(alias = "V4L2_XFER_FUNC_DCI_P3")]
        DciP3 = 6,
        /// SMPTE 2084.
        #[doc(alias = "V4L2_XFER_FUNC_SMPTE2084")]
        Smpte2084 = 7,
    }
}

uapi_enum! {
    /// How R'G'B' becomes Y'CbCr or HSV (`enum v4l2_ycbcr_encoding`, `enum v4l2_hsv_encoding`).
    #[doc(alias("v4l2_ycbcr_encoding", "v4l2_hsv_encoding"))]
    pub enum Encoding {
        /// BT.601.
        #[doc(alias = "V4L2_YCBCR_ENC_601")]
        Bt601 = 1,
        /// Rec. 709.
        #[doc(alias = "V4L2_YCBCR_ENC_709")]
        Rec709 = 2,
        /// BT.601 with an extended gamut.
        #[doc(alias = "V4L2_YCBCR_ENC_XV601")]
        Xv601 = 3,
        /// Rec. 709 with an extended gamut.
        #[doc(alias = "V4L2_YCBCR_ENC_XV709")]
        Xv709 = 4,
        /// BT.2020.
        #[doc(alias = "V4L2_YCBCR_ENC_BT2020")]
        Bt2020 = 6,
        /// BT.2020 with constant luminance.
        #[doc(alias = "V4L2_YCBCR_ENC_BT2020_CONST_LUM")]
        Bt2020ConstLum = 7,
        /// SMPTE 240M.
        #[doc(alias = "V4L2_YCBCR_ENC_SMPTE240M")]
        Smpte240m = 8,
        /// HSV with hues from 0 to 179.
        #[doc(alias = "V4L2_HSV_ENC_180")]
        Hsv180 = 128,
        /// HSV with hues from 0 to 255.
        #[doc(alias = "V4L2_HSV_ENC_256")]
        Hsv256 = 129,
    }
}

uapi_enum! {
    /// The range of the samples (`enum v4l2_quantization`).
    #[doc(alias = "v4l2_quantization")]
    pub enum Quantization {
        /// Samples use every value.
        #[doc(alias = "V4L2_QUANTIZATION_FULL_RANGE")]
        Full = 1,
        /// Samples leave head and foot room, such as 16 to 235.
        #[doc(alias = "V4L2_QUANTIZATION_LIM_RANGE")]
        Limited = 2,
    }
}

/// What the components of a pixel are.
#[doc(alias = "v4l2_pixel_encoding")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColorModel {
    /// Red, green and blue.
    Rgb,
    /// Luma, with or without chroma.
    Yuv,
    /// Hue, saturation and value.
    Hsv,
    /// One of red, green and blue for each pixel.
    Bayer,
}

/// A colorspace, and the properties in which a picture departs from that colorspace's defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colorimetry {
    pub(crate) colorspace: Colorspace,
    pub(crate) transfer: Option<Transfer>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) quantization: Option<Quantization>,
}

impl Colorimetry {
    /// Describes a picture that has all the defaults of `colorspace`.
    pub const fn new(colorspace: Colorspace) -> Self {
        Self {
            colorspace,
            transfer: None,
            encoding: None,
            quantization: None,
        }
    }

    /// Sets the transfer function.
    pub const fn with_transfer(mut self, transfer: Transfer) -> Self {
        self.transfer = Some(transfer);
        self
    }

    /// Sets the Y'CbCr or HSV encoding.
    pub const fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = Some(encoding);
        self
    }

    /// Sets the range of the samples.
    pub const fn with_quantization(mut self, quantization: Quantization) -> Self {
        self.quantization = Some(quantization);
        self
    }

    /// Drops an encoding that makes no sense for `model`.
    pub(crate) fn for_model(mut self, model: ColorModel) -> Self {
        let is_hsv = |encoding| matches!(encoding, Encoding::Hsv180 | Encoding::Hsv256);
        self.encoding = self
            .encoding
            .filter(|&encoding| is_hsv(encoding) == (model == ColorModel::Hsv));
        self
    }

    pub(crate) fn transfer(self) -> Transfer {
        self.transfer.unwrap_or(match self.colorspace {
            Colorspace::OpRgb => Transfer::OpRgb,
            Colorspace::Smpte240m => Transfer::Smpte240m,
            Colorspace::DciP3 => Transfer::DciP3,
            Colorspace::Raw => Transfer::None,
            Colorspace::Srgb | Colorspace::Jpeg => Transfer::Srgb,
            _ => Transfer::Rec709,
        })
    }

    pub(crate) fn encoding(self, model: ColorModel) -> Encoding {
        self.encoding.unwrap_or(match self.colorspace {
            _ if model == ColorModel::Hsv => Encoding::Hsv180,
            Colorspace::Rec709 | Colorspace::DciP3 => Encoding::Rec709,
            Colorspace::Bt2020 => Encoding::Bt2020,
            Colorspace::Smpte240m => Encoding::Smpte240m,
            _ => Encoding::Bt601,
        })
    }

    pub(crate) fn quantization(self, model: ColorModel) -> Quantization {
        let limited = model == ColorModel::Yuv && self.colorspace != Colorspace::Jpeg;
        self.quantization.unwrap_or(if limited {
            Quantization::Limited
        } else {
            Quantization::Full
        })
    }
}

/// The colour conversions that a capture device does on request (`V4L2_FMT_FLAG_CSC_*`).
///
/// Each list holds the values that the device can give. An empty list means that the property is
/// fixed, and a request for a value that is not listed gets the format's own.
#[doc(alias = "V4L2_PIX_FMT_FLAG_SET_CSC")]
#[derive(Clone, Copy, Debug)]
pub struct Conversions {
    pub(crate) colorspaces: &'static [Colorspace],
    pub(crate) transfers: &'static [Transfer],
    pub(crate) encodings: &'static [Encoding],
    pub(crate) quantizations: &'static [Quantization],
}

impl Conversions {
    /// The device converts nothing.
    pub const NONE: Self = Self {
        colorspaces: &[],
        transfers: &[],
        encodings: &[],
        quantizations: &[],
    };

    /// Lists the colorspaces.
    #[doc(alias = "V4L2_FMT_FLAG_CSC_COLORSPACE")]
    pub const fn colorspaces(mut self, list: &'static [Colorspace]) -> Self {
        self.colorspaces = list;
        self
    }

    /// Lists the transfer functions.
    #[doc(alias = "V4L2_FMT_FLAG_CSC_XFER_FUNC")]
    pub const fn transfers(mut self, list: &'static [Transfer]) -> Self {
        self.transfers = list;
        self
    }

    /// Lists the Y'CbCr or HSV encodings.
    #[doc(alias("V4L2_FMT_FLAG_CSC_YCBCR_ENC", "V4L2_FMT_FLAG_CSC_HSV_ENC"))]
    pub const fn encodings(mut self, list: &'static [Encoding]) -> Self {
        self.encodings = list;
        self
    }

    /// Lists the sample ranges.
    #[doc(alias = "V4L2_FMT_FLAG_CSC_QUANTIZATION")]
    pub const fn quantizations(mut self, list: &'static [Quantization]) -> Self {
        self.quantizations = list;
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.colorspaces.is_empty()
            && self.transfers.is_empty()
            && self.encodings.is_empty()
            && self.quantizations.is_empty()
    }

    /// Returns `own` with those properties of `wanted` that the device can give.
    pub(crate) fn apply(&self, own: Colorimetry, wanted: WantedColor) -> Colorimetry {
        fn pick<T: PartialEq>(list: &[T], wanted: Option<T>) -> Option<T> {
            wanted.filter(|value| list.contains(value))
        }
        Colorimetry {
            colorspace: pick(self.colorspaces, wanted.colorspace).unwrap_or(own.colorspace),
            transfer: pick(self.transfers, wanted.transfer).or(own.transfer),
            encoding: pick(self.encodings, wanted.encoding).or(own.encoding),
            quantization: pick(self.quantizations, wanted.quantization).or(own.quantization),
        }
    }
}

/// The colour properties that an application names. `None` stands for the default.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WantedColor {
    pub(crate) colorspace: Option<Colorspace>,
    pub(crate) transfer: Option<Transfer>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) quantization: Option<Quantization>,
}

impl WantedColor {
    /// Takes the application at its word, or returns `default` if it names no colorspace.
    pub(crate) fn or(self, default: Colorimetry) -> Colorimetry {
        self.colorspace.map_or(default, |colorspace| Colorimetry {
            colorspace,
            transfer: self.transfer,
            encoding: self.encoding,
            quantization: self.quantization,
        })
    }
}

impl From<Colorimetry> for WantedColor {
    fn from(color: Colorimetry) -> Self {
        Self {
            colorspace: Some(color.colorspace),
            transfer: color.transfer,
            encoding: color.encoding,
            quantization: color.quantization,
        }
    }
}
