// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold metadata, such as statistics, parameters or a sensor's embedded lines.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        flat::{
            self,
            add_format_ops,
            Flat, //
        },
        format::{
            check,
            enumerate::write_name, //
        },
        kind::{
            sealed,
            Kind, //
        }, //
    },
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::mistake::{
        invalid,
        Reporter, //
    },
    values::{
        fourcc::Fourcc,
        geometry::{
            Size,
            Sizes, //
        }, //
    }, //
};
use kernel::prelude::*;

/// Metadata. A driver lists [`MetaFormat`]s, and starts with a [`MetaConfig`].
#[doc(alias("V4L2_BUF_TYPE_META_CAPTURE", "V4L2_BUF_TYPE_META_OUTPUT"))]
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
    fourcc: Fourcc,
    shape: Shape,
    stride_align: u32,
    description: &'static str,
    mbus_codes: &'static [u32],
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

    fn is_line_based(&self) -> bool {
        matches!(self.shape, Shape::Lines(..))
    }

    /// Returns the configuration that is nearest to `wanted`, unless the entry is faulty.
    fn nearest(&self, wanted: Size) -> Option<MetaConfig> {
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
#[doc(alias = "v4l2_meta_format")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MetaConfig {
    fourcc: Fourcc,
    size: Size,
    stride: u32,
    bytes: u32,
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

const SMALLEST: Size = Size::new(0, 0);
const LARGEST: Size = Size::new(u32::MAX, u32::MAX);

/// Checks a driver's table, and returns the configuration that a node starts with.
pub(crate) fn initial(table: &[MetaFormat], reporter: &Reporter) -> Result<MetaConfig> {
    if let Some(entry) = table.iter().find(|entry| entry.nearest(LARGEST).is_none()) {
        let (cause, remedy) = match entry.shape {
            Shape::Block(0) => ("has no bytes", "Give it the length of a buffer"),
            Shape::Block(_) => ("is line-based", "Describe it with MetaFormat::lines"),
            Shape::Lines(..) => (
                "has no size that holds whole groups of its packing and fits a buffer",
                "Correct its Sizes or its stride_align",
            ),
        };
        let fourcc = entry.fourcc;
        return Err(invalid!(
            reporter,
            "the metadata format {fourcc} {cause}. {remedy}."
        ));
    }
    let first = table.first().ok_or_else(|| check::empty(reporter))?;
    first.nearest(SMALLEST).ok_or(EINVAL)
}

impl Flat for Meta {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VIDEO;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_META_CAPTURE,
        bindings::V4L2_CAP_META_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_META_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_META_OUTPUT,
    ];

    fn negotiate(
        table: &[MetaFormat],
        _: &MetaConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<MetaConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let wanted = unsafe { raw.fmt.meta };
        let found = table
            .iter()
            .find(|entry| entry.fourcc.as_raw() == wanted.dataformat);
        let entry = found.or(table.first()).ok_or(EINVAL)?;
        entry
            .nearest(Size::new(wanted.width, wanted.height))
            .ok_or(EINVAL)
    }

    fn describe(config: &MetaConfig, raw: &mut bindings::v4l2_format) {
        raw.fmt.meta = bindings::v4l2_meta_format {
            dataformat: config.fourcc.as_raw(),
            buffersize: config.bytes,
            width: config.size.width,
            height: config.size.height,
            bytesperline: config.stride,
        };
    }

    fn largest(table: &[MetaFormat]) -> u32 {
        let largest = table.iter().filter_map(|entry| entry.nearest(LARGEST));
        largest.map(|config| config.bytes).max().unwrap_or(0)
    }

    fn bytes(config: &MetaConfig) -> u32 {
        config.bytes
    }
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: flat::Host<Kind = Meta>,
{
    if side.is_output() {
        add_format_ops!(ops, R, meta_out);
        ops.vidioc_enum_fmt_meta_out = operation!(exchange, R, enumerate_formats);
    } else {
        add_format_ops!(ops, R, meta_cap);
        ops.vidioc_enum_fmt_meta_cap = operation!(exchange, R, enumerate_formats);
    }
}

fn enumerate_formats(
    host: &mut impl flat::Host<Kind = Meta>,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result {
    let code = answer.mbus_code;
    let mut listed = host
        .listed(answer)?
        .iter()
        .filter(|entry| code == 0 || entry.mbus_codes.contains(&code));
    let entry = listed.nth(answer.index as usize).ok_or(EINVAL)?;
    write_name(entry.fourcc, entry.description, answer);
    // The core does this for capture only.
    if entry.is_line_based() {
        answer.flags |= bindings::V4L2_FMT_FLAG_META_LINE_BASED;
    }
    Ok(())
}
