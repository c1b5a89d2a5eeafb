// SPDX-License-Identifier: GPL-2.0

//! `testcard-vbi-cap` and `testcard-vbi-out`: raw VBI.
//!
//! With no output, 625 lines carry wide-screen signalling, and 525 lines empty captions.

use crate::wire::{
    pace,
    Carrier,
    Signal,
    Wire, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    prelude::*,
    vbi::{
        RawVbi,
        RawVbiConfig,
        RawVbiFormat,
        Standard,
        Standards, //
    }, //
};

/// The sample rate of BT.601, and its level of black.
const RATE: u32 = 13_500_000;
const BLACK: u8 = 16;

/// Sampling begins after the colour burst, and goes on for the length of a line.
const OFFSET: u32 = 122;
const STANDARDS_625: Standard = Standard::PAL.union(Standard::SECAM);
const LINES_625: RawVbiFormat =
    RawVbiFormat::new(STANDARDS_625, RATE, 864, [22, 335], 2).offset(OFFSET);
const LINES_525: RawVbiFormat =
    RawVbiFormat::new(Standard::NTSC, RATE, 858, [20, 283], 2).offset(OFFSET);
const FORMATS: &[RawVbiFormat] = &[LINES_625, LINES_525];

/// A line of data, as a run of elements that are high or low.
struct Burst {
    line: u16,
    /// The time from the sync pulse to the first element, in samples.
    delay: u32,
    /// Elements in a second.
    rate: u32,
    high: u8,
    /// Groups of elements, each as its length and its bits, the highest first.
    groups: &'static [(u32, u32)],
}

/// EN 300 294: run-in, start code, and the 14 bi-phase bits that mean a full 4:3 picture.
const WIDE_SCREEN: Burst = Burst {
    line: 23,
    delay: 148,
    rate: 5_000_000,
    high: 172,
    groups: &[
        (29, 0x1f1c_71c7),
        (24, 0x1e_3c1f),
        (24, 0o0707_0770),
        (30, 0o07_0707_0707),
        (30, 0o07_0707_0707),
    ],
};

/// CEA 608 in half bits: run-in, start bits, and two null characters with odd parity.
const CAPTION: Burst = Burst {
    line: 21,
    delay: 148,
    rate: 1_006_993,
    high: 126,
    groups: &[(13, 0x1555), (6, 0b11), (16, 0b11), (16, 0b11)],
};

impl Burst {
    fn level(&self, sample: u32) -> Option<u8> {
        let time = sample.checked_sub(self.delay)?;
        let mut element = time * (self.rate / 100) / (RATE / 100);
        for &(length, bits) in self.groups {
            if element < length {
                return ((bits >> (length - 1 - element)) & 1 != 0).then_some(self.high);
            }
            element -= length;
        }
        None
    }
}

/// Returns whether a standard has 525 lines. Nothing else matters to the blanking interval.
pub(crate) fn is_525(standard: Standard) -> bool {
    Standard::LINES_525.contains(standard)
}

/// Returns the standards of the signal on `wire`, or of the card's own, which follows `selected`.
pub(crate) fn detect(wire: &Wire<bool>, selected: Standard) -> Standard {
    if wire.settings().unwrap_or(is_525(selected)) {
        Standard::LINES_525
    } else {
        Standard::LINES_625
    }
}

struct Receiver {
    wire: Arc<Wire<bool>>,
    standard: Standard,
}

impl Capture for Receiver {
    type Kind = RawVbi;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.standards();

    fn formats(&mut self) -> &[RawVbiFormat] {
        FORMATS
    }

    fn start(&mut self, config: &RawVbiConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let lines_525 = *config.format() == LINES_525;
        let burst = if lines_525 { &CAPTION } else { &WIDE_SCREEN };
        let mut own = KVec::from_elem(BLACK, config.buffer_size(), GFP_KERNEL)?;
        let line = config.line(burst.line).and_then(|bytes| own.get_mut(bytes));
        for (level, sample) in line.ok_or(EINVAL)?.iter_mut().zip(OFFSET..) {
            *level = burst.level(sample).unwrap_or(BLACK);
        }

        let wire = self.wire.clone();
        wire.flush();
        pace(queue, config.interval(), move |buffer| {
            let plane = buffer.plane(0)?;
            wire.receive(lines_525, |signal| match signal {
                Signal::Absent => plane.write(0, &own),
                Signal::Silent => plane.fill(BLACK),
                Signal::Frame(frame) => plane.write(0, frame),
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
    type Kind = RawVbi;
    type Allocator = Vmalloc;
    type Stream = (FrameClock, Carrier<bool>);

    fn formats(&mut self) -> &[RawVbiFormat] {
        FORMATS
    }

    fn start(&mut self, config: &RawVbiConfig, queue: OutputQueue) -> Result<Self::Stream> {
        let wire = self.0.clone();
        let carrier = Wire::connect(&wire, is_525(config.standard()), config.buffer_size())?;
        let clock = pace(queue, config.interval(), move |buffer| {
            wire.send_buffer(buffer, BLACK)
        })?;
        Ok((clock, carrier))
    }
}

pub(crate) fn register(registration: &Registration) -> Result {
    let wire = Wire::new()?;
    registration.add_output(Node::new(c"testcard-vbi-out")?, Transmitter(wire.clone()))?;
    registration.add_capture(
        Node::new(c"testcard-vbi-cap")?,
        Receiver {
            wire,
            standard: Standard::PAL,
        },
    )
}
