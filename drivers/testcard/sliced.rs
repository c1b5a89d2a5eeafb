// SPDX-License-Identifier: GPL-2.0

//! `testcard-sliced-cap` and `testcard-sliced-out`: sliced VBI.
//!
//! With no output, the lines carry the same as those of `testcard-vbi-cap`.

use crate::{
    vbi::{
        detect,
        is_525, //
    },
    wire::{
        pace,
        Carrier,
        Signal,
        Wire, //
    }, //
};
use core::ops::Range;
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    prelude::*,
    vbi::{
        Service,
        ServiceLines,
        SlicedLine,
        SlicedVbi,
        SlicedVbiConfig,
        SlicedVbiFormat,
        Standard,
        Standards, //
    }, //
};

const SERVICES_625: &[ServiceLines] = &[
    ServiceLines::new(Service::Vps, 16..=16).first_field(),
    ServiceLines::new(Service::WideScreen, 23..=23).first_field(),
    ServiceLines::new(Service::Teletext, 7..=22),
];
const SERVICES_525: &[ServiceLines] = &[ServiceLines::new(Service::Caption, 21..=21)];
const FORMATS: &[SlicedVbiFormat] = &[
    SlicedVbiFormat::new(Standard::PAL.union(Standard::SECAM), SERVICES_625),
    SlicedVbiFormat::new(Standard::NTSC, SERVICES_525),
];

/// On the wire, each line of each field has room for the code of its service and for its data.
const RECORD: usize = 2 + Service::Teletext.payload();
const LINES: usize = 24;

fn record(line: SlicedLine) -> ([u8; 2], Range<usize>) {
    let start = (usize::from(line.field) * LINES + usize::from(line.line)) * RECORD;
    (
        (line.service as u16).to_ne_bytes(),
        start..start + 2 + line.service.payload(),
    )
}

fn slice(signal: &Signal<'_>, line: SlicedLine, data: &mut [u8]) -> bool {
    let found: Option<&[u8]> = match (signal, line.service) {
        (Signal::Absent, Service::WideScreen) => Some(&[0x08, 0x00]),
        (Signal::Absent, Service::Caption) if line.field == 0 => Some(&[0x80, 0x80]),
        (Signal::Frame(frame), _) => {
            let (code, bytes) = record(line);
            frame
                .get(bytes)
                .and_then(|record| record.strip_prefix(&code))
        }
        _ => None,
    };
    found.map(|found| data.copy_from_slice(found)).is_some()
}

struct Receiver {
    wire: Arc<Wire<bool>>,
    standard: Standard,
}

impl Capture for Receiver {
    type Kind = SlicedVbi;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.standards();

    fn formats(&mut self) -> &[SlicedVbiFormat] {
        FORMATS
    }

    fn start(&mut self, &config: &SlicedVbiConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let wire = self.wire.clone();
        wire.flush();
        pace(queue, config.interval(), move |buffer| {
            wire.receive(is_525(config.standard()), |signal| {
                config.write(buffer, |line, data| slice(&signal, line, data))
            })
        })
    }
}

impl Standards for Receiver {
    fn select_standard(&mut self, standard: Standard) -> Result {
        self.standard = standard;
        Ok(())
    }

    fn detect_standard(&mut self) -> Option<Standard> {
        Some(detect(&self.wire, self.standard))
    }
}

struct Transmitter(Arc<Wire<bool>>);

impl Output for Transmitter {
    type Kind = SlicedVbi;
    type Allocator = Vmalloc;
    type Stream = (FrameClock, Carrier<bool>);

    fn formats(&mut self) -> &[SlicedVbiFormat] {
        FORMATS
    }

    fn start(&mut self, &config: &SlicedVbiConfig, queue: OutputQueue) -> Result<Self::Stream> {
        let wire = self.0.clone();
        let length = config.lines().last().map_or(0, |line| record(line).1.end);
        let carrier = Wire::connect(&wire, is_525(config.standard()), length)?;
        let clock = pace(queue, config.interval(), move |buffer| {
            wire.send(|frame| {
                config.read(buffer, |line, data| {
                    let (code, bytes) = record(line);
                    let (head, tail) = frame[bytes].split_at_mut(code.len());
                    head.copy_from_slice(&code);
                    tail.copy_from_slice(data);
                })
            })
        })?;
        Ok((clock, carrier))
    }
}

pub(crate) fn register(registration: &Registration) -> Result {
    let wire = Wire::new()?;
    registration.add_output(
        Node::new(c"testcard-sliced-out")?,
        Transmitter(wire.clone()),
    )?;
    registration.add_capture(
        Node::new(c"testcard-sliced-cap")?,
        Receiver {
            wire,
            standard: Standard::PAL,
        },
    )
}
