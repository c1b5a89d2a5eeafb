// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold metadata, such as statistics, parameters or a sensor's embedded lines.

use super::single::{
    sealed,
    Kind, //
};
use crate::{
    bindings,
    values::{
        fourcc::Fourcc,
        geometry::{
            Size,
            Sizes, //
        }, //
    }, //
};

/// Metadata. A driver lists [`MetaFormat`]s, and starts with a [`MetaConfig`].
pub enum Meta {}

impl sealed::Kind for Meta {}

impl Kind for Meta {
    type Formats = [MetaFormat];
    type Config = MetaConfig;
}

/// How the bytes of line-based metadata are packed: the `V4L2_META_FMT_GENERIC_*` formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinePacking {
    /// With no padding.
    Plain,
    /// Like 10-bit pixels on a CSI-2 bus.
    Csi10,
    /// Like 12-bit pixels on a CSI-2 bus.
    Csi12,
    /// Like 14-bit pixels on a CSI-2 bus.
    Csi14,
    /// Like 16-bit pixels on a CSI-2 bus.
    Csi16,
    /// Like 20-bit pixels on a CSI-2 bus.
    Csi20,
    /// Like 24-bit pixels on a CSI-2 bus.
    Csi24,
}

impl LinePacking {
    /// For each variant: its code, and the shortest run of units that fills whole bytes, as the
    /// number of units and of bytes.
    const TABLE: [(u32, u32, u32); 7] = [
        (bindings::V4L2_META_FMT_GENERIC_8, 1, 1),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_10, 4, 5),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_12, 2, 3),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_14, 4, 7),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_16, 1, 2),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_20, 2, 5),
        (bindings::V4L2_META_FMT_GENERIC_CSI2_24, 1, 3),
    ];
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Block(u32),
    Lines(LinePacking, Sizes),
}

/// One metadata format that a device supports.
#[derive(Clone, Copy, Debug)]
pub struct MetaFormat {
    pub(crate) fourcc: Fourcc,
    shape: Shape,
    stride_align: u32,
    pub(crate) description: &'static str,
    pub(crate) mbus_codes: &'static [u32],
}

impl MetaFormat {
    /// Describes a block of at most `bytes` bytes. `fourcc` must not be a line-based format.
    pub const fn new(fourcc: Fourcc, bytes: u32) -> Self {
        Self {
            fourcc,
            shape: Shape::Block(bytes),
            stride_align: 1,
            description: "",
            mbus_codes: &[],
        }
    }

    /// Describes a line-based format. Widths count data units, which stand in for pixels.
    pub const fn lines(packing: LinePacking, sizes: Sizes) -> Self {
        let fourcc = Fourcc::from_raw(LinePacking::TABLE[packing as usize].0);
        Self {
            shape: Shape::Lines(packing, sizes),
            ..Self::new(fourcc, 0)
        }
    }

    /// Makes the distance between lines a multiple of `bytes`.
    pub const fn stride_align(mut self, bytes: u32) -> Self {
        self.stride_align = bytes;
        self
    }

    /// Names a format that the V4L2 core has no name for.
    pub const fn description(mut self, description: &'static str) -> Self {
        self.description = description;
        self
    }

    /// Lists the media bus codes (`MEDIA_BUS_FMT_*`) that go with this format on an `IO_MC` node.
    pub const fn mbus_codes(mut self, codes: &'static [u32]) -> Self {
        self.mbus_codes = codes;
        self
    }

    pub(crate) fn is_line_based(&self) -> bool {
        matches!(self.shape, Shape::Lines(..))
    }

    /// Returns the configuration that is nearest to `wanted`, unless the entry is faulty.
    pub(crate) fn nearest(&self, wanted: Size) -> Option<MetaConfig> {
        let (size, stride, bytes) = match self.shape {
            Shape::Block(_)
                if LinePacking::TABLE
                    .iter()
                    .any(|row| row.0 == self.fourcc.as_raw()) =>
            {
                return None
            }
            Shape::Block(bytes) => (Size::new(0, 0), 0, bytes),
            Shape::Lines(packing, sizes) => {
                let (_, units, bytes) = LinePacking::TABLE[packing as usize];
                let size = sizes.nearest(wanted, Size::new(units, 1))?;
                let stride = size
                    .width
                    .checked_div(units)?
                    .checked_mul(bytes)?
                    .checked_next_multiple_of(self.stride_align)?;
                (size, stride, stride.checked_mul(size.height)?)
            }
        };
        (bytes != 0).then_some(MetaConfig {
            fourcc: self.fourcc,
            size,
            stride,
            bytes,
        })
    }
}

/// What has been negotiated on a metadata node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MetaConfig {
    pub(crate) fourcc: Fourcc,
    pub(crate) size: Size,
    pub(crate) stride: u32,
    pub(crate) bytes: u32,
}

impl MetaConfig {
    /// Returns the code of the format.
    pub fn fourcc(&self) -> Fourcc {
        self.fourcc
    }

    /// Returns the length of a buffer, in bytes.
    pub fn buffer_size(&self) -> usize {
        self.bytes as usize
    }

    /// Returns the data units in a line and the number of lines, if the format is line-based.
    pub fn size(&self) -> Option<Size> {
        (self.stride != 0).then_some(self.size)
    }

    /// Returns the distance between lines in bytes, or zero if the format is not line-based.
    pub fn stride(&self) -> usize {
        self.stride as usize
    }
}
