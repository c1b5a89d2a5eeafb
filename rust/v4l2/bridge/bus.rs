// SPDX-License-Identifier: GPL-2.0

//! What goes over a link between two sub-devices, and how it is wired.

use crate::{
    bindings,
    values::{
        color::{
            Colorimetry,
            Colorspace,
            Encoding,
            Quantization,
            Transfer,
            WantedColor, //
        },
        field::Field,
        geometry::Size, //
    }, //
};

/// The format of the pictures on a pad.
#[doc(alias = "v4l2_mbus_framefmt")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BusFormat {
    /// A `MEDIA_BUS_FMT_*`, from [`code`](crate::subdev::code).
    pub code: u32,
    /// The size of a frame, or of a field where fields alternate.
    pub size: Size,
    /// The field order.
    pub field: Field,
    /// The meaning of the samples.
    pub color: Colorimetry,
}

impl BusFormat {
    /// Describes progressive sRGB pictures.
    pub const fn new(code: u32, size: Size) -> Self {
        Self {
            code,
            size,
            field: Field::None,
            color: Colorimetry::new(Colorspace::Srgb),
        }
    }

    pub(crate) fn wanted_color(raw: &bindings::v4l2_mbus_framefmt) -> WantedColor {
        // SAFETY: Both members of the union are integers of one size.
        let encoding = unsafe { raw.__bindgen_anon_1.ycbcr_enc };
        WantedColor {
            colorspace: Colorspace::from_raw(raw.colorspace),
            transfer: Transfer::from_raw(raw.xfer_func.into()),
            encoding: Encoding::from_raw(encoding.into()),
            quantization: Quantization::from_raw(raw.quantization.into()),
        }
    }

    pub(crate) fn from_raw(raw: &bindings::v4l2_mbus_framefmt) -> Self {
        let plain = Self::new(raw.code, Size::new(raw.width, raw.height));
        Self {
            field: Field::from_raw(raw.field).unwrap_or(Field::None),
            color: Self::wanted_color(raw).or(plain.color),
            ..plain
        }
    }

    pub(crate) fn to_raw(self) -> bindings::v4l2_mbus_framefmt {
        let mut raw = bindings::v4l2_mbus_framefmt {
            width: self.size.width,
            height: self.size.height,
            code: self.code,
            field: self.field as u32,
            colorspace: self.color.colorspace as u32,
            quantization: self.color.quantization.map_or(0, |value| value as u16),
            xfer_func: self.color.transfer.map_or(0, |value| value as u16),
            ..Default::default()
        };
        raw.__bindgen_anon_1.ycbcr_enc = self.color.encoding.map_or(0, |value| value as u16);
        raw
    }
}

/// The electrical standard of a [`Bus`].
#[doc(alias = "v4l2_mbus_type")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum BusKind {
    /// Parallel data with sync lines.
    Parallel = bindings::v4l2_mbus_type_V4L2_MBUS_PARALLEL,
    /// Parallel data with the sync in it.
    Bt656 = bindings::v4l2_mbus_type_V4L2_MBUS_BT656,
    /// MIPI CSI-2 on a D-PHY.
    Csi2 = bindings::v4l2_mbus_type_V4L2_MBUS_CSI2_DPHY,
    /// MIPI CSI-2 on a C-PHY.
    Csi2CPhy = bindings::v4l2_mbus_type_V4L2_MBUS_CSI2_CPHY,
}

impl BusKind {
    pub(crate) fn is_csi2(self) -> bool {
        matches!(self, Self::Csi2 | Self::Csi2CPhy)
    }
}

/// How a link between two chips is wired and clocked.
#[doc(alias("v4l2_mbus_config", "get_mbus_config"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bus {
    /// The standard.
    pub kind: BusKind,
    /// The number of data lanes, or of data lines of a parallel bus.
    pub width: u8,
    /// The `V4L2_MBUS_*` flags of that kind, such as [`Bus::NONCONTINUOUS_CLOCK`].
    pub flags: u32,
    /// The frequency of the clock in Hz, or zero if `V4L2_CID_LINK_FREQ` gives it.
    pub link_frequency: u64,
}

impl Bus {
    /// The clock of a CSI-2 bus stops between packets.
    #[doc(alias = "V4L2_MBUS_CSI2_NONCONTINUOUS_CLOCK")]
    pub const NONCONTINUOUS_CLOCK: u32 = bindings::V4L2_MBUS_CSI2_NONCONTINUOUS_CLOCK;

    /// Describes a bus with no flags and no frequency.
    pub const fn new(kind: BusKind, width: u8) -> Self {
        Self {
            kind,
            width,
            flags: 0,
            link_frequency: 0,
        }
    }

    pub(crate) fn from_parts(
        kind: u32,
        parallel: &bindings::v4l2_mbus_config_parallel,
        csi2: &bindings::v4l2_mbus_config_mipi_csi2,
    ) -> Option<Self> {
        let kinds = [
            BusKind::Parallel,
            BusKind::Bt656,
            BusKind::Csi2,
            BusKind::Csi2CPhy,
        ];
        let kind = kinds.into_iter().find(|&other| other as u32 == kind)?;
        let (width, flags) = match kind.is_csi2() {
            true => (csi2.num_data_lanes, csi2.flags),
            false => (parallel.bus_width, parallel.flags),
        };
        Some(Self {
            flags,
            ..Self::new(kind, width)
        })
    }

    /// Fills in a structure that is all zeroes. The data lanes are in their usual order.
    pub(crate) fn write(&self, raw: &mut bindings::v4l2_mbus_config) {
        (raw.type_, raw.link_freq) = (self.kind as u32, self.link_frequency);
        if !self.kind.is_csi2() {
            raw.bus.parallel.flags = self.flags;
            raw.bus.parallel.bus_width = self.width;
            return;
        }
        let mut csi2 = bindings::v4l2_mbus_config_mipi_csi2 {
            flags: self.flags,
            ..Default::default()
        };
        for (lane, number) in csi2.data_lanes.iter_mut().zip(1..=self.width) {
            (*lane, csi2.num_data_lanes) = (number, number);
        }
        raw.bus.mipi_csi2 = csi2;
    }
}
