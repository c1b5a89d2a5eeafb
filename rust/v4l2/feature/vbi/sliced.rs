// SPDX-License-Identifier: GPL-2.0

//! The data services in the vertical blanking interval.

use crate::{
    bindings,
    buffer::{
        direction::Side,
        handle::{
            CaptureBuffer,
            OutputBuffer, //
        }, //
    },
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
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    values::interval::Interval, //
};
use core::{
    mem::offset_of,
    ops::RangeInclusive, //
};
use kernel::prelude::*;

/// The lines of a field that the API can name. Line 0 does not exist.
const LINES: usize = 24;

/// The length of the packet that holds one line, and where its payload begins.
const PACKET: usize = size_of::<bindings::v4l2_sliced_vbi_data>();
const HEADER: usize = offset_of!(bindings::v4l2_sliced_vbi_data, data);

/// For each line of each field, a set of `V4L2_SLICED_*` flags.
type ServiceMap = [[u16; LINES]; 2];

/// Decoded lines. A driver lists [`SlicedVbiFormat`]s, and starts with a [`SlicedVbiConfig`].
#[doc(alias("V4L2_BUF_TYPE_SLICED_VBI_CAPTURE", "V4L2_BUF_TYPE_SLICED_VBI_OUTPUT"))]
pub enum SlicedVbi {}

impl sealed::Kind for SlicedVbi {}

impl Kind for SlicedVbi {
    type Formats = [SlicedVbiFormat];
    type Config = SlicedVbiConfig;
}

/// What a line carries.
#[doc(alias = "V4L2_SLICED")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u16)]
pub enum Service {
    /// Teletext system B (ETS 300 706): the 42 bytes after the framing code.
    Teletext = bindings::V4L2_SLICED_TELETEXT_B as u16,
    /// The video programming system (ETS 300 231): bytes 3 to 15.
    Vps = bindings::V4L2_SLICED_VPS as u16,
    /// Closed captions (CEA 608): two bytes with their parity.
    Caption = bindings::V4L2_SLICED_CAPTION_525 as u16,
    /// Wide-screen signalling (EN 300 294): 14 bits in two bytes, the low ones first.
    WideScreen = bindings::V4L2_SLICED_WSS_625 as u16,
}

impl Service {
    /// Returns the length of the data in one line, in bytes.
    pub const fn payload(self) -> usize {
        match self {
            Self::Teletext => 42,
            Self::Vps => 13,
            Self::Caption | Self::WideScreen => 2,
        }
    }
}

/// A run of lines on which a device can handle a service.
#[derive(Clone, Debug)]
pub struct ServiceLines {
    service: Service,
    fields: [bool; 2],
    lines: RangeInclusive<u8>,
}

impl ServiceLines {
    /// Names `lines` of both fields. Each field counts from 1, and the API ends at line 23.
    pub const fn new(service: Service, lines: RangeInclusive<u8>) -> Self {
        Self {
            service,
            fields: [true; 2],
            lines,
        }
    }

    /// Leaves out the second field.
    pub const fn first_field(mut self) -> Self {
        self.fields[1] = false;
        self
    }
}

/// The services that a device handles with some standards.
#[doc(alias = "v4l2_sliced_vbi_cap")]
#[derive(Clone, Copy, Debug)]
pub struct SlicedVbiFormat {
    standards: Standard,
    services: &'static [ServiceLines],
}

impl SlicedVbiFormat {
    /// Lists the services. A line gets the first of them that the application wants there.
    ///
    /// All of `standards` must have the same number of lines.
    pub const fn new(standards: Standard, services: &'static [ServiceLines]) -> Self {
        Self {
            standards,
            services,
        }
    }

    fn on_line(&self, field: usize, line: usize) -> impl Iterator<Item = Service> + '_ {
        self.services
            .iter()
            .filter(move |run| line != 0 && run.fields[field] && run.lines.contains(&(line as u8)))
            .map(|run| run.service)
    }

    /// Returns all that each line can carry.
    fn capabilities(&self) -> ServiceMap {
        let all = |field, line| {
            self.on_line(field, line)
                .fold(0, |set, service| set | service as u16)
        };
        [0, 1].map(|field| core::array::from_fn(|line| all(field, line)))
    }

    /// Gives each line at most one of the services that are `wanted` there.
    fn choose(&self, standard: Standard, wanted: &ServiceMap) -> SlicedVbiConfig {
        let pick = |field: usize, line: usize| {
            self.on_line(field, line)
                .find(|&service| wanted[field][line] & service as u16 != 0)
        };
        SlicedVbiConfig {
            standard,
            lines: [0, 1].map(|field| core::array::from_fn(|line| pick(field, line))),
        }
    }
}

/// A line, and the service that has been negotiated for it.
#[doc(alias = "v4l2_sliced_vbi_data")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SlicedLine {
    /// What the line carries.
    pub service: Service,
    /// 0 for the first field, and 1 for the second.
    pub field: u8,
    /// The number of the line in its field, from 1 to 23.
    pub line: u8,
}

impl SlicedLine {
    /// Returns the `id`, `field` and `line` that begin the packet of this line.
    fn header(self) -> [[u8; 4]; 3] {
        [self.service as u32, self.field.into(), self.line.into()].map(u32::to_ne_bytes)
    }
}

/// What has been negotiated on a sliced VBI node.
#[doc(alias = "v4l2_sliced_vbi_format")]
#[derive(Clone, Copy, Debug)]
pub struct SlicedVbiConfig {
    standard: Standard,
    lines: [[Option<Service>; LINES]; 2],
}

impl SlicedVbiConfig {
    /// The length of a buffer in which every line is used.
    const LARGEST: u32 = (2 * LINES * PACKET) as u32;

    /// Returns the standard.
    pub fn standard(&self) -> Standard {
        self.standard
    }

    /// Returns the time between buffers.
    pub fn interval(&self) -> Interval {
        self.standard.interval()
    }

    /// Returns the negotiated lines, in the order of their transmission.
    pub fn lines(&self) -> impl Iterator<Item = SlicedLine> + '_ {
        (0..2).zip(&self.lines).flat_map(|(field, lines)| {
            (0..LINES as u8)
                .zip(lines)
                .filter_map(move |(line, service)| {
                    service.map(|service| SlicedLine {
                        service,
                        field,
                        line,
                    })
                })
        })
    }

    /// Fills a buffer with one frame.
    ///
    /// `receive` gets each negotiated line in turn, with room for its data, and returns whether the
    /// line was there.
    pub fn write(
        &self,
        buffer: &CaptureBuffer,
        mut receive: impl FnMut(SlicedLine, &mut [u8]) -> bool,
    ) -> Result {
        let plane = buffer.plane(0)?.part(0, self.bytes() as usize)?;
        plane.fill(0)?;
        let mut offset = 0;
        for line in self.lines() {
            let mut packet = [0; PACKET];
            if receive(line, &mut packet[HEADER..][..line.service.payload()]) {
                let header = line.header();
                packet[..size_of_val(&header)].copy_from_slice(header.as_flattened());
                plane.write(offset, &packet)?;
                offset += PACKET;
            }
        }
        Ok(())
    }

    /// Gives each line in a buffer to `send`, with its data.
    ///
    /// The lines come in the order of their transmission. A packet that is empty, out of order or
    /// not negotiated is left out.
    pub fn read(&self, buffer: &OutputBuffer, mut send: impl FnMut(SlicedLine, &[u8])) -> Result {
        let plane = buffer.plane(0)?;
        let mut last = None;
        for index in 0..plane.len().min(self.bytes() as usize) / PACKET {
            let mut packet = [0; PACKET];
            plane.read(index * PACKET, &mut packet)?;
            let found = self
                .lines()
                .find(|line| packet.starts_with(line.header().as_flattened()));
            if let Some(line) = found.filter(|line| Some((line.field, line.line)) > last) {
                last = Some((line.field, line.line));
                send(line, &packet[HEADER..][..line.service.payload()]);
            }
        }
        Ok(())
    }

    fn services(&self) -> ServiceMap {
        self.lines
            .map(|lines| lines.map(|service| service.map_or(0, |service| service as u16)))
    }

    /// Returns the length of a buffer. With no lines at all, it holds one empty packet.
    fn bytes(&self) -> u32 {
        (self.lines().count().max(1) * PACKET) as u32
    }
}

fn entry_for(table: &[SlicedVbiFormat], standard: Standard) -> Result<&SlicedVbiFormat> {
    table
        .iter()
        .find(|entry| entry.standards.contains(standard))
        .ok_or(EINVAL)
}

fn service_set(map: &ServiceMap) -> u16 {
    map.as_flattened().iter().fold(0, |set, line| set | line)
}

impl Flat for SlicedVbi {
    const CLASS: bindings::vfl_devnode_type = bindings::vfl_devnode_type_VFL_TYPE_VBI;
    const CAPABILITIES: [u32; 2] = [
        bindings::V4L2_CAP_SLICED_VBI_CAPTURE,
        bindings::V4L2_CAP_SLICED_VBI_OUTPUT,
    ];
    const BUFFER_TYPES: [u32; 2] = [
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SLICED_VBI_CAPTURE,
        bindings::v4l2_buf_type_V4L2_BUF_TYPE_SLICED_VBI_OUTPUT,
    ];

    fn negotiate(
        table: &[SlicedVbiFormat],
        current: &SlicedVbiConfig,
        raw: &bindings::v4l2_format,
    ) -> Result<SlicedVbiConfig> {
        // SAFETY: The whole union is initialised, and this member holds only integers.
        let sliced = unsafe { &raw.fmt.sliced };
        let mut wanted = sliced.service_lines;
        if sliced.service_set != 0 {
            wanted.as_flattened_mut().fill(sliced.service_set);
        }
        Ok(entry_for(table, current.standard)?.choose(current.standard, &wanted))
    }

    fn describe(config: &SlicedVbiConfig, raw: &mut bindings::v4l2_format) {
        let services = config.services();
        raw.fmt.sliced.service_set = service_set(&services);
        raw.fmt.sliced.service_lines = services;
        raw.fmt.sliced.io_size = config.bytes();
    }

    fn largest(_: &[SlicedVbiFormat]) -> u32 {
        SlicedVbiConfig::LARGEST
    }

    fn bytes(config: &SlicedVbiConfig) -> u32 {
        config.bytes()
    }
}

impl Analogue for SlicedVbi {
    fn listed(table: &[SlicedVbiFormat]) -> impl Iterator<Item = Standard> {
        table.iter().map(|entry| entry.standards)
    }

    fn standard(config: &SlicedVbiConfig) -> Standard {
        config.standard
    }

    fn default_for(table: &[SlicedVbiFormat], standard: Standard) -> Result<SlicedVbiConfig> {
        let entry = entry_for(table, standard)?;
        Ok(entry.choose(standard, &entry.capabilities()))
    }
}

/// Adds the format ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: flat::Host<Kind = SlicedVbi>,
{
    if side.is_output() {
        add_format_ops!(ops, R, sliced_vbi_out);
    } else {
        add_format_ops!(ops, R, sliced_vbi_cap);
    }
    ops.vidioc_g_sliced_vbi_cap = operation!(exchange, R, capabilities);
}

fn capabilities(
    host: &mut impl flat::Host<Kind = SlicedVbi>,
    answer: &mut bindings::v4l2_sliced_vbi_cap,
) -> Result {
    flat::check_type(host, answer.type_)?;
    let (table, config) = host.parts();
    answer.service_lines = entry_for(table, config.standard)?.capabilities();
    answer.service_set = service_set(&answer.service_lines);
    Ok(())
}
