// SPDX-License-Identifier: GPL-2.0

//! Sampled lines of the vertical blanking interval.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        flat::{
            self,
            add_format_ops,
            Flat, //
        },
        kind::{
            sealed,
            Kind, //
        },
        standard::Standard,
        vbi::analogue::Analogue, //
    },
    node::context::{
        Locked,
        Role, //
    },
    values::{
        fourcc::Fourcc,
        interval::Interval, //
    }, //
};
use kernel::prelude::*;

/// Sampled lines. A driver lists [`RawVbiFormat`]s, and starts with a [`RawVbiConfig`].
#[doc(alias("V4L2_BUF_TYPE_VBI_CAPTURE", "V4L2_BUF_TYPE_VBI_OUTPUT"))]
pub enum RawVbi {}

impl sealed::Kind for RawVbi {}

impl Kind for RawVbi {
    type Formats = [RawVbiFormat];
    type Config = RawVbiConfig;
}

/// One way in which a device samples the lines of some standards, with one byte for each sample.
///
/// A buffer holds the lines of the first field, and then those of the second. Of the entries for
/// the current standard, an application gets the one that is nearest to its request.
#[doc(alias = "v4l2_vbi_format")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawVbiFormat {
    standards: Standard,
    rate: u32,
    offset: u32,
    samples: u16,
    start: [u16; 2],
    count: u8,
}

impl RawVbiFormat {
    /// Describes lines of `samples` samples, taken at `rate` hertz from the leading edge of the
    /// sync pulse. Each field has `count` of them, from the ITU-R line numbers in `start`.
    ///
    /// All of `standards` must have the same number of lines.
    pub const fn new(
        standards: Standard,
        rate: u32,
        samples: u16,
        start: [u16; 2],
        count: u8,
    ) -> Self {
        Self {
            standards,
            rate,
            offset: 0,
            samples,
            start,
            count,
        }
    }

    /// Says that the first sample lies `samples` after the leading edge of the sync pulse.
    pub const fn offset(mut self, samples: u32) -> Self {
        self.offset = samples;
        self
    }

    fn bytes(&self) -> u32 {
        2 * u32::from(self.count) * u32::from(self.samples)
    }
}

/// What has been negotiated on a raw VBI node.
#[derive(Clone, Copy, Debug)]
pub struct RawVbiConfig {
    standard: Standard,
    format: RawVbiFormat,
}

impl RawVbiConfig {
    /// Returns the standard.
    pub fn standard(&self) -> Standard {
        self.standard
    }

    /// Returns the entry of the driver's table.
    pub fn format(&self) -> &RawVbiFormat {
        &self.format
    }

    /// Returns the time between buffers.
    pub fn interval(&self) -> Interval {
        self.standard.interval()
    }

    /// Returns the length of a buffer, in bytes.
    pub fn buffer_size(&self) -> usize {
        self.format.bytes() as usize
    }

    /// Returns the bytes of a buffer that hold the line with this ITU-R number, if any do.
    pub fn line(&self, number: u16) -> Option<core::ops::Range<usize>> {
        let (count, samples) = (
            usize::from(self.format.count),
            usize::from(self.format.samples),
        );
        self.format
            .start
            .iter()
            .enumerate()
            .find_map(|(field, &start)| {
                let row = usize::from(number.checked_sub(start)?);
                let first = (field * count + row) * samples;
                (row < count).then_some(first..first + samples)
            })
    }
}

impl Flat for RawVbi {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VBI;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_VBI_CAPTURE,
        bindings::V4L2_CAP_VBI_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VBI_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_VBI_OUTPUT,
    ];

    fn negotiate(
        table: &[RawVbiFormat],
        current: &RawVbiConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<RawVbiConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let wanted = unsafe { &raw.fmt.vbi };
        let distance = |entry: &&RawVbiFormat| {
            (
                wanted.sampling_rate.abs_diff(entry.rate),
                wanted.count.map(|count| count.abs_diff(entry.count.into())),
                [0, 1].map(|field| wanted.start[field].abs_diff(entry.start[field].into())),
                wanted.samples_per_line.abs_diff(entry.samples.into()),
                wanted.offset.abs_diff(entry.offset),
            )
        };
        let offered = table
            .iter()
            .filter(|entry| entry.standards.contains(current.standard));
        Ok(RawVbiConfig {
            format: *offered.min_by_key(distance).ok_or(EINVAL)?,
            ..*current
        })
    }

    fn describe(config: &RawVbiConfig, raw: &mut bindings::v4l2_format) {
        let format = &config.format;
        raw.fmt.vbi = bindings::v4l2_vbi_format {
            sampling_rate: format.rate,
            offset: format.offset,
            samples_per_line: format.samples.into(),
            sample_format: Fourcc::GREY.as_raw(),
            start: format.start.map(i32::from),
            count: [format.count.into(); 2],
            ..Default::default()
        };
    }

    fn largest(table: &[RawVbiFormat]) -> u32 {
        table.iter().map(RawVbiFormat::bytes).max().unwrap_or(0)
    }

    fn bytes(config: &RawVbiConfig) -> u32 {
        config.format.bytes()
    }
}

impl Analogue for RawVbi {
    fn listed(table: &[RawVbiFormat]) -> impl Iterator<Item = Standard> {
        table.iter().map(|entry| entry.standards)
    }

    fn standard(config: &RawVbiConfig) -> Standard {
        config.standard
    }

    fn default_for(table: &[RawVbiFormat], standard: Standard) -> Result<RawVbiConfig> {
        let entry = table
            .iter()
            .find(|entry| entry.standards.contains(standard));
        Ok(RawVbiConfig {
            standard,
            format: *entry.ok_or(EINVAL)?,
        })
    }
}

/// Adds the format ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: flat::Host<Kind = RawVbi>,
{
    if side.is_output() {
        add_format_ops!(ops, R, vbi_out);
    } else {
        add_format_ops!(ops, R, vbi_cap);
    }
}
