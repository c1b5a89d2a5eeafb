// SPDX-License-Identifier: GPL-2.0

//! Buffer types, formats, frame sizes and frame intervals.

use crate::{uapi::*, Device, Errno};
use std::fmt;

/// A `V4L2_BUF_TYPE_*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BufType(pub u32);

macro_rules! buf_types {
    ($($name:ident = $value:ident if $($cap:ident)|+;)*) => {
        impl BufType {
            $(
                #[doc = concat!("`", stringify!($value), "`.")]
                pub const $name: Self = Self($value);
            )*

            pub(crate) fn from_caps(caps: u32) -> Vec<Self> {
                [$((Self::$name, $($cap)|+)),*]
                    .into_iter()
                    .filter_map(|(kind, mask)| (caps & mask != 0).then_some(kind))
                    .collect()
            }
        }
    };
}

buf_types! {
    OUTPUT = V4L2_BUF_TYPE_VIDEO_OUTPUT if V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_M2M;
    OUTPUT_MPLANE = V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE
        if V4L2_CAP_VIDEO_OUTPUT_MPLANE | V4L2_CAP_VIDEO_M2M_MPLANE;
    VBI_OUTPUT = V4L2_BUF_TYPE_VBI_OUTPUT if V4L2_CAP_VBI_OUTPUT;
    SLICED_VBI_OUTPUT = V4L2_BUF_TYPE_SLICED_VBI_OUTPUT if V4L2_CAP_SLICED_VBI_OUTPUT;
    SDR_OUTPUT = V4L2_BUF_TYPE_SDR_OUTPUT if V4L2_CAP_SDR_OUTPUT;
    META_OUTPUT = V4L2_BUF_TYPE_META_OUTPUT if V4L2_CAP_META_OUTPUT;
    CAPTURE = V4L2_BUF_TYPE_VIDEO_CAPTURE if V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_M2M;
    CAPTURE_MPLANE = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
        if V4L2_CAP_VIDEO_CAPTURE_MPLANE | V4L2_CAP_VIDEO_M2M_MPLANE;
    VBI_CAPTURE = V4L2_BUF_TYPE_VBI_CAPTURE if V4L2_CAP_VBI_CAPTURE;
    SLICED_VBI_CAPTURE = V4L2_BUF_TYPE_SLICED_VBI_CAPTURE if V4L2_CAP_SLICED_VBI_CAPTURE;
    SDR_CAPTURE = V4L2_BUF_TYPE_SDR_CAPTURE if V4L2_CAP_SDR_CAPTURE;
    META_CAPTURE = V4L2_BUF_TYPE_META_CAPTURE if V4L2_CAP_META_CAPTURE;
}

impl BufType {
    /// Whether data flows from the application to the device.
    pub fn is_output(self) -> bool {
        matches!(
            self,
            Self::OUTPUT
                | Self::OUTPUT_MPLANE
                | Self::VBI_OUTPUT
                | Self::SLICED_VBI_OUTPUT
                | Self::SDR_OUTPUT
                | Self::META_OUTPUT
        )
    }

    /// Whether the type uses the multi-planar structures.
    pub fn is_mplane(self) -> bool {
        matches!(self, Self::CAPTURE_MPLANE | Self::OUTPUT_MPLANE)
    }

    /// Whether buffers hold pictures.
    pub fn is_video(self) -> bool {
        self.is_mplane() || matches!(self, Self::CAPTURE | Self::OUTPUT)
    }

    /// The poll event that says that a buffer is ready.
    pub fn poll_event(self) -> i16 {
        if self.is_output() {
            libc::POLLOUT
        } else {
            libc::POLLIN
        }
    }
}

/// A `v4l2_format` of any buffer type.
#[derive(Clone, Copy)]
pub struct Format(pub v4l2_format);

// SAFETY: The only pointers are in `v4l2_window`, and neither we nor the kernel follow them.
unsafe impl Send for Format {}
// SAFETY: As for `Send`.
unsafe impl Sync for Format {}

macro_rules! members {
    ($($member:ident $member_mut:ident $type:ident;)*) => {
        impl Format {
            $(
                #[doc = concat!("The format as a `", stringify!($type), "`.")]
                pub fn $member(&self) -> $type {
                    // SAFETY: All members of the union are valid for any bits.
                    unsafe { self.0.fmt.$member }
                }

                #[doc = concat!("The format as a `", stringify!($type), "`, to change it.")]
                pub fn $member_mut(&mut self) -> &mut $type {
                    // SAFETY: All members of the union are valid for any bits.
                    unsafe { &mut self.0.fmt.$member }
                }
            )*
        }
    };
}

members! {
    pix pix_mut v4l2_pix_format;
    pix_mp pix_mp_mut v4l2_pix_format_mplane;
    win win_mut v4l2_window;
    vbi vbi_mut v4l2_vbi_format;
    sliced sliced_mut v4l2_sliced_vbi_format;
    sdr sdr_mut v4l2_sdr_format;
    meta meta_mut v4l2_meta_format;
}

impl Format {
    /// A zeroed format.
    pub fn new(kind: BufType) -> Self {
        Self(v4l2_format {
            type_: kind.0,
            ..Default::default()
        })
    }

    /// A single- or multi-planar video format that leaves all else to the driver.
    pub fn picture(kind: BufType, fourcc: u32, width: u32, height: u32) -> Self {
        let mut format = Self::new(kind);
        // Both video structures start with width, height, pixel format and field.
        let pix = format.pix_mut();
        (pix.width, pix.height, pix.pixelformat) = (width, height, fourcc);
        format
    }

    /// The buffer type.
    pub fn kind(&self) -> BufType {
        BufType(self.0.type_)
    }

    /// The pixel, sample or data format. Sliced VBI has none, and gives 0.
    pub fn fourcc(&self) -> u32 {
        match self.kind() {
            BufType::VBI_CAPTURE | BufType::VBI_OUTPUT => self.vbi().sample_format,
            BufType::SLICED_VBI_CAPTURE | BufType::SLICED_VBI_OUTPUT => 0,
            BufType::SDR_CAPTURE | BufType::SDR_OUTPUT => self.sdr().pixelformat,
            BufType::META_CAPTURE | BufType::META_OUTPUT => self.meta().dataformat,
            _ => self.pix().pixelformat,
        }
    }

    /// Width and height of a video format.
    pub fn size(&self) -> (u32, u32) {
        (self.pix().width, self.pix().height)
    }

    /// The field order. It is `V4L2_FIELD_NONE` for anything but video.
    pub fn field(&self) -> u32 {
        if self.kind().is_video() {
            self.pix().field
        } else {
            V4L2_FIELD_NONE
        }
    }

    /// The colorspace, transfer function and encoding of a single-planar video format, with the
    /// defaults of the television colorspaces filled in.
    pub fn colours(&self) -> [u32; 3] {
        let pix = self.pix();
        let usual = match pix.colorspace {
            V4L2_COLORSPACE_REC709 => [V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_709],
            V4L2_COLORSPACE_BT2020 => [V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_BT2020],
            V4L2_COLORSPACE_SMPTE240M => [V4L2_XFER_FUNC_SMPTE240M, V4L2_YCBCR_ENC_SMPTE240M],
            _ => [V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_601],
        };
        // SAFETY: Both members of the union are plain numbers.
        let encoding = unsafe { pix.__bindgen_anon_1.ycbcr_enc };
        let or = |value, usual| if value == 0 { usual } else { value };
        [
            pix.colorspace,
            or(pix.xfer_func, usual[0]),
            or(encoding, usual[1]),
        ]
    }

    /// Bytes per line in a plane of a video format.
    pub fn stride(&self, plane: usize) -> u32 {
        if self.kind().is_mplane() {
            self.pix_mp().plane_fmt[plane].bytesperline
        } else {
            self.pix().bytesperline
        }
    }

    /// The bytes that each plane of a buffer needs.
    pub fn plane_sizes(&self) -> Vec<u32> {
        vec![match self.kind() {
            BufType::CAPTURE_MPLANE | BufType::OUTPUT_MPLANE => {
                let pix = self.pix_mp();
                let planes = pix.plane_fmt.iter().take(pix.num_planes.into());
                return planes.map(|plane| plane.sizeimage).collect();
            }
            BufType::VBI_CAPTURE | BufType::VBI_OUTPUT => {
                let vbi = self.vbi();
                let lines = vbi.count[0].saturating_add(vbi.count[1]);
                vbi.samples_per_line.saturating_mul(lines)
            }
            BufType::SLICED_VBI_CAPTURE | BufType::SLICED_VBI_OUTPUT => self.sliced().io_size,
            BufType::SDR_CAPTURE | BufType::SDR_OUTPUT => self.sdr().buffersize,
            BufType::META_CAPTURE | BufType::META_OUTPUT => self.meta().buffersize,
            _ => self.pix().sizeimage,
        }]
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fourcc = self.fourcc().to_le_bytes();
        write!(f, "{:?} '{}'", self.kind(), fourcc.escape_ascii())?;
        if self.kind().is_video() {
            let (width, height) = self.size();
            write!(f, " {width}x{height}")?;
        }
        write!(f, " in {:?} bytes", self.plane_sizes())
    }
}

impl v4l2_frmsizeenum {
    /// The smallest and the largest size of the entry. They are equal for a discrete one.
    pub fn bounds(&self) -> [(u32, u32); 2] {
        // SAFETY: Both members of the union are plain numbers.
        let (one, range) = unsafe {
            let sizes = self.__bindgen_anon_1;
            (sizes.discrete, sizes.stepwise)
        };
        match self.type_ {
            V4L2_FRMSIZE_TYPE_DISCRETE => [(one.width, one.height); 2],
            _ => [
                (range.min_width, range.min_height),
                (range.max_width, range.max_height),
            ],
        }
    }
}

impl v4l2_frmivalenum {
    /// The shortest interval of the entry, as numerator and denominator.
    pub fn shortest(&self) -> (u32, u32) {
        // SAFETY: The union is plain numbers. A range starts with its minimum.
        let interval = unsafe { self.__bindgen_anon_1.discrete };
        (interval.numerator, interval.denominator)
    }
}

impl v4l2_streamparm {
    /// The parameters. Those of an output have the same layout.
    pub fn get(&self) -> v4l2_captureparm {
        // SAFETY: All members of the union are plain numbers.
        unsafe { self.parm.capture }
    }

    /// A request for `numerator / denominator` seconds per frame.
    pub fn with_interval(kind: BufType, (numerator, denominator): (u32, u32)) -> Self {
        let mut parameters = Self {
            type_: kind.0,
            ..Default::default()
        };
        parameters.parm.capture.timeperframe = v4l2_fract {
            numerator,
            denominator,
        };
        parameters
    }

    fn interval(&self) -> (u32, u32) {
        let interval = self.get().timeperframe;
        (interval.numerator, interval.denominator)
    }
}

impl Device {
    /// `G_FMT`.
    pub fn format(&self, kind: BufType) -> Result<Format, Errno> {
        self.ioctl(VIDIOC_G_FMT, Format::new(kind).0).map(Format)
    }

    /// `TRY_FMT`.
    pub fn try_format(&self, format: Format) -> Result<Format, Errno> {
        self.ioctl(VIDIOC_TRY_FMT, format.0).map(Format)
    }

    /// `S_FMT`.
    pub fn set_format(&self, format: Format) -> Result<Format, Errno> {
        self.ioctl(VIDIOC_S_FMT, format.0).map(Format)
    }

    /// Sets a video format, and fails if the driver chooses another.
    pub fn set_picture(
        &self,
        kind: BufType,
        fourcc: u32,
        width: u32,
        height: u32,
    ) -> crate::Result<Format> {
        let wanted = Format::picture(kind, fourcc, width, height);
        let got = self.set_format(wanted)?;
        crate::ensure!(
            (got.fourcc(), got.size()) == (fourcc, (width, height)),
            "asked for {wanted:?}, got {got:?}"
        );
        Ok(got)
    }

    /// All of `ENUM_FMT`.
    pub fn formats(&self, kind: BufType) -> Result<Vec<v4l2_fmtdesc>, Errno> {
        self.enumerate(VIDIOC_ENUM_FMT, |index| v4l2_fmtdesc {
            index,
            type_: kind.0,
            ..Default::default()
        })
    }

    /// All of `ENUM_FRAMESIZES`.
    pub fn frame_sizes(&self, fourcc: u32) -> Result<Vec<v4l2_frmsizeenum>, Errno> {
        self.enumerate(VIDIOC_ENUM_FRAMESIZES, |index| v4l2_frmsizeenum {
            index,
            pixel_format: fourcc,
            ..Default::default()
        })
    }

    /// All of `ENUM_FRAMEINTERVALS` for a video format.
    pub fn frame_intervals(&self, format: &Format) -> Result<Vec<v4l2_frmivalenum>, Errno> {
        let (width, height) = format.size();
        self.enumerate(VIDIOC_ENUM_FRAMEINTERVALS, |index| v4l2_frmivalenum {
            index,
            pixel_format: format.fourcc(),
            width,
            height,
            ..Default::default()
        })
    }

    /// The frame interval in seconds, as numerator and denominator.
    pub fn interval(&self, kind: BufType) -> Result<(u32, u32), Errno> {
        let request = v4l2_streamparm::with_interval(kind, (0, 0));
        Ok(self.ioctl(VIDIOC_G_PARM, request)?.interval())
    }

    /// Asks for a frame interval, and returns the one that the driver chose.
    pub fn set_interval(&self, kind: BufType, interval: (u32, u32)) -> Result<(u32, u32), Errno> {
        let request = v4l2_streamparm::with_interval(kind, interval);
        Ok(self.ioctl(VIDIOC_S_PARM, request)?.interval())
    }

    /// Chooses a small size and a high rate for the current pixel format, to keep a test short.
    pub fn make_cheap(&self, kind: BufType) -> Result<Format, Errno> {
        let current = self.format(kind)?;
        if !kind.is_video() {
            return Ok(current);
        }
        let format = self.set_format(Format::picture(kind, current.fourcc(), 32, 32))?;
        // A faster clock would leave an emulated CPU no time for anything else.
        match self.set_interval(kind, (1, 60)) {
            Ok(_) | Err(Errno::ENOTTY | Errno::EINVAL) => Ok(format),
            Err(other) => Err(other),
        }
    }
}
