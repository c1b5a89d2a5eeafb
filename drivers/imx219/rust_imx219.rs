// SPDX-License-Identifier: GPL-2.0

//! The Sony IMX219, the sensor of the Raspberry Pi Camera Module 2.

#![forbid(unsafe_code)]

mod tables;

use kernel::{
    prelude::*,
    time::delay::fsleep, //
};
use sensor::prelude::*;

const MODEL_ID: Register = Register::u16(0x0000);
const MODE_SELECT: Register = Register::u8(0x0100);
const ANALOGUE_GAIN: Register = Register::u8(0x0157);
const DIGITAL_GAIN: Register = Register::u16(0x0158);
const EXPOSURE: Register = Register::u16(0x015a);
const FRAME_LENGTH: Register = Register::u16(0x0160);
const LINE_LENGTH: Register = Register::u16(0x0162);
const FIRST_COLUMN: Register = Register::u16(0x0164);
const LAST_COLUMN: Register = Register::u16(0x0166);
const FIRST_ROW: Register = Register::u16(0x0168);
const LAST_ROW: Register = Register::u16(0x016a);
const WIDTH: Register = Register::u16(0x016c);
const HEIGHT: Register = Register::u16(0x016e);
const ORIENTATION: Register = Register::u8(0x0172);
const COLUMN_BINNING: Register = Register::u8(0x0174);
const ROW_BINNING: Register = Register::u8(0x0175);
const DATA_FORMAT: Register = Register::u16(0x018c);
const PIXEL_CLOCK_DIVIDER: Register = Register::u8(0x0309);
const PATTERN: Register = Register::u16(0x0600);
const PATTERN_WIDTH: Register = Register::u16(0x0624);
const PATTERN_HEIGHT: Register = Register::u16(0x0626);

/// The value of either binning register that joins two pixels before they are digitised.
const ANALOGUE_PAIRS: u64 = 3;

const PATTERNS: &[&CStr] = &[
    c"Disabled",
    c"Color Bars",
    c"Solid Color",
    c"Grey Color Bars",
    c"PN9",
];

/// Describes a mode that reads the middle of the array, with `binning` pixels to one each way.
const fn centred(width: u32, height: u32, binning: u32, frame_length: u32) -> Mode {
    let read = Size::new(width * binning, height * binning);
    let left = (Imx219::ARRAY.width - read.width) / 2;
    let top = (Imx219::ARRAY.height - read.height) / 2;
    // Binning needs a longer line, or samples of 10 bits are spoilt.
    let line_length = if binning == 1 { 3448 } else { 3560 };
    Mode::new(Size::new(width, height), line_length, frame_length)
        .crop(left, top, read)
        .lines_at_once(binning)
}

struct Imx219;

impl Sensor for Imx219 {
    const NAME: &CStr = c"imx219";
    const MATCHES: &[Match] = &[Match::Of(c"sony,imx219"), Match::Id(c"imx219")];
    /// The kernel has a driver of its own for these devices.
    const AUTOLOAD: bool = false;
    const CHIP_ID: (Register, u64) = (MODEL_ID, 0x0219);

    const POWER: &[Step] = &[
        Step::Supplies(&[c"VANA", c"VDIG", c"VDDL"]),
        Step::Clock(None, &[24_000_000]),
        // Device trees describe this line as active while the chip runs, in spite of its name.
        Step::Gpio(c"reset", true),
        Step::Wait(Delta::from_micros(6200)),
    ];
    const LINKS: &[Link] = &[
        Link::new(2, 456_000_000).pixel_rate(182_400_000),
        Link::new(4, 364_000_000)
            .pixel_rate(281_600_000)
            .also_described_as(363_000_000),
    ];

    const ARRAY: Size = Size::new(3296, 2480);
    const ACTIVE_AREA: Rect = Rect {
        left: 8,
        top: 8,
        size: Size::new(3280, 2464),
    };
    const CODES: &[u32] = &[code::SRGGB10_1X10, code::SRGGB8_1X8];
    const MODES: &[Mode] = &[
        centred(3280, 2464, 1, 3526),
        centred(1920, 1080, 1, 1763),
        centred(1640, 1232, 2, 1707),
        centred(640, 480, 2, 1707),
    ];
    const COMMON: &[(u16, u8)] = tables::COMMON;

    const EXPOSURE: Exposure = Exposure::new(4, 4, 1600, Target::Register(EXPOSURE));
    const GAIN: Gain = Gain::new(0, 232, 0, Target::Register(ANALOGUE_GAIN));
    const FRAME_LENGTH: FrameLength = FrameLength::new(32, 0xfffe, Target::Register(FRAME_LENGTH));
    const LINE_LENGTH: Option<LineLength> =
        Some(LineLength::new(0x7ff0, Target::Register(LINE_LENGTH)));
    const FLIPS: Option<Target> = Some(Target::Register(ORIENTATION));

    fn controls(controls: &mut OwnControls<'_>) -> Result {
        let gain = Spec::integer(Id::DIGITAL_GAIN, 0x100..=0xfff, 0x100);
        controls.add(gain, Target::Register(DIGITAL_GAIN))?;
        let pattern = Spec::menu(Id::TEST_PATTERN, PATTERNS, 0);
        controls.add(pattern, Target::Table(PATTERN, &[0, 2, 1, 3, 4]))?;
        for (id, address) in [
            (Id::TEST_PATTERN_RED, 0x0602),
            (Id::TEST_PATTERN_GREENR, 0x0604),
            (Id::TEST_PATTERN_BLUE, 0x0606),
            (Id::TEST_PATTERN_GREENB, 0x0608),
        ] {
            let level = Spec::integer(id, 0..=1023, 1023);
            controls.add(level, Target::Register(Register::u16(address)))?;
        }
        Ok(())
    }

    /// The lanes reach their idle state, LP-11, only once the chip has streamed.
    fn after_probe(registers: &Registers) -> Result {
        for streams in [1, 0] {
            registers.write(MODE_SELECT, streams)?;
            fsleep(Delta::from_micros(100));
        }
        Ok(())
    }

    fn configure(registers: &Registers, setup: &Setup) -> Result {
        registers.write_all(tables::CLOCKS)?;
        registers.write_all(match setup.bus.width {
            2 => tables::TWO_LANES,
            _ => tables::FOUR_LANES,
        })?;

        let Setup { size, crop, .. } = *setup;
        let left = u64::from(crop.left - Self::ACTIVE_AREA.left);
        let top = u64::from(crop.top - Self::ACTIVE_AREA.top);
        let binning = if crop.size == size { 0 } else { ANALOGUE_PAIRS };
        let bits = u64::from(setup.bits);
        registers.write_all(&[
            (FIRST_COLUMN, left),
            (LAST_COLUMN, left + u64::from(crop.size.width) - 1),
            (FIRST_ROW, top),
            (LAST_ROW, top + u64::from(crop.size.height) - 1),
            (COLUMN_BINNING, binning),
            (ROW_BINNING, binning),
            (WIDTH, size.width.into()),
            (HEIGHT, size.height.into()),
            (PATTERN_WIDTH, size.width.into()),
            (PATTERN_HEIGHT, size.height.into()),
            // The depth before and after compression.
            (DATA_FORMAT, (bits << 8) | bits),
            (PIXEL_CLOCK_DIVIDER, bits),
        ])
    }

    fn start(registers: &Registers, _setup: &Setup) -> Result {
        registers.write(MODE_SELECT, 1)
    }

    fn stop(registers: &Registers) -> Result {
        registers.write(MODE_SELECT, 0)
    }
}

sensor::module_sensor_driver! {
    type: Imx219,
    name: "rust_imx219",
    authors: ["rust-v4l2 contributors"],
    description: "Sony IMX219 sensor driver",
    license: "GPL",
}
