// SPDX-License-Identifier: GPL-2.0

//! `testcard-sdr-cap` and `testcard-sdr-out`: a radio receiver and transmitter.
//!
//! The receiver hears the transmitter if format, sample rate and frequency agree. Otherwise it hears
//! a carrier, a quarter of the sample rate above its frequency.

use crate::wire::{
    pace,
    Carrier,
    Signal,
    Wire, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};
use v4l2::{
    prelude::*,
    sdr::{
        Band,
        Sdr,
        SdrConfig,
        SdrFormat,
        SdrSupport,
        Tuner, //
    }, //
};

const UNSIGNED: Fourcc = Fourcc::new(b"CU08");
const SIGNED: Fourcc = Fourcc::new(b"CS08");
const SAMPLES: u32 = 4096;

const SUPPORT: SdrSupport = SdrSupport::new(
    &[
        SdrFormat::new(UNSIGNED, SAMPLES, 2 * SAMPLES),
        SdrFormat::new(SIGNED, SAMPLES, 2 * SAMPLES),
    ],
    &[Band::new(48_000, 48_000), Band::new(64_000, 128_000)],
);

/// Medium wave and VHF.
const BANDS: &[Band] = &[
    Band::new(520_000, 1_710_000),
    Band::new(87_500_000, 108_000_000),
];

/// One turn of the carrier, as I and Q.
const TURN: [i8; 8] = [100, 0, 0, 100, -100, 0, 0, -100];

#[derive(Clone, Copy, PartialEq)]
struct Channel {
    fourcc: Fourcc,
    rate: u32,
    frequency: u32,
}

impl Channel {
    /// Returns the byte that stands for zero.
    fn zero(&self) -> u8 {
        if self.fourcc == UNSIGNED {
            0x80
        } else {
            0
        }
    }
}

/// The transmitter if `TX` is set, and else the receiver.
struct Radio<const TX: bool> {
    wire: Arc<Wire<Channel>>,
    frequency: Arc<Atomic<u32>>,
}

impl<const TX: bool> Radio<TX> {
    fn new(wire: Arc<Wire<Channel>>) -> Result<Self> {
        Ok(Self {
            wire,
            frequency: Arc::new(Atomic::new(100_000_000), GFP_KERNEL)?,
        })
    }

    fn channel(&self, config: &SdrConfig) -> Channel {
        Channel {
            fourcc: config.fourcc(),
            rate: config.sample_rate(),
            frequency: self.frequency(),
        }
    }
}

impl<const TX: bool> Tuner for Radio<TX> {
    fn bands(&self) -> &[Band] {
        BANDS
    }

    fn frequency(&self) -> u32 {
        self.frequency.load(Relaxed)
    }

    fn tune(&mut self, hertz: u32) -> Result {
        self.frequency.store(hertz, Relaxed);
        if TX {
            self.wire.adjust(|channel| channel.frequency = hertz);
        }
        Ok(())
    }
}

impl Capture for Radio<false> {
    type Kind = Sdr;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.tuner();

    fn formats(&mut self) -> &SdrSupport {
        &SUPPORT
    }

    fn start(&mut self, config: &SdrConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let mut channel = self.channel(config);
        let mut own = KVec::from_elem(0, config.buffer_size(), GFP_KERNEL)?;
        for (byte, value) in own.iter_mut().zip(TURN.iter().cycle()) {
            *byte = channel.zero().wrapping_add_signed(*value);
        }

        let (wire, frequency) = (self.wire.clone(), self.frequency.clone());
        wire.flush();
        pace(queue, config.interval(), move |buffer| {
            let plane = buffer.plane(0)?;
            channel.frequency = frequency.load(Relaxed);
            wire.receive(channel, |signal| match signal {
                Signal::Absent => plane.write(0, &own),
                Signal::Silent => plane.fill(channel.zero()),
                Signal::Frame(frame) => plane.write(0, frame),
            })
        })
    }
}

impl Output for Radio<true> {
    type Kind = Sdr;
    type Allocator = Vmalloc;
    type Stream = (FrameClock, Carrier<Channel>);

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.tuner();

    fn formats(&mut self) -> &SdrSupport {
        &SUPPORT
    }

    fn start(&mut self, config: &SdrConfig, queue: OutputQueue) -> Result<Self::Stream> {
        let (wire, channel) = (self.wire.clone(), self.channel(config));
        let carrier = Wire::connect(&wire, channel, config.buffer_size())?;
        let clock = pace(queue, config.interval(), move |buffer| {
            wire.send_buffer(buffer, channel.zero())
        })?;
        Ok((clock, carrier))
    }
}

pub(crate) fn register(registration: &Registration) -> Result {
    let wire = Wire::new()?;
    registration.add_output(
        Node::new(c"testcard-sdr-out")?,
        Radio::<true>::new(wire.clone())?,
    )?;
    registration.add_capture(Node::new(c"testcard-sdr-cap")?, Radio::<false>::new(wire)?)
}
