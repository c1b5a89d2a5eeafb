// SPDX-License-Identifier: GPL-2.0

//! The OmniVision OV5647, the sensor of the first Raspberry Pi Camera Module.

#![forbid(unsafe_code)]

mod tables;

use kernel::prelude::*;
use sensor::prelude::*;

const MODE_SELECT: Register = Register::u8(0x0100);
const RESET: Register = Register::u8(0x0103);
const CHIP_ID: Register = Register::u16(0x300a);
const PAD_OUTPUT: Register = Register::u8(0x300d);
const EXPOSURE: Register = Register::u24(0x3500);
const MANUAL: Register = Register::u8(0x3503);
const GAIN: Register = Register::u16(0x350a);
const LINE_LENGTH: Register = Register::u16(0x380c);
const FRAME_LENGTH: Register = Register::u16(0x380e);
const ROW_ORDER: Register = Register::u8(0x3820);
const COLUMN_ORDER: Register = Register::u8(0x3821);
const FRAMES_OFF: Register = Register::u8(0x4202);
const MIPI: Register = Register::u8(0x4800);
const CHANNEL: Register = Register::u8(0x4814);
const WHITE_BALANCE: Register = Register::u8(0x5001);
const PATTERN: Register = Register::u8(0x503d);

/// The bits of `MANUAL`.
const MANUAL_EXPOSURE: u64 = 1 << 0;
const MANUAL_GAIN: u64 = 1 << 1;

/// The bit of `ROW_ORDER` and of `COLUMN_ORDER`.
const REVERSED: u64 = 1 << 1;

/// The bits of `MIPI`.
const CLOCK_OFF: u64 = 1 << 0;
const IDLE_IN_LP11: u64 = 1 << 2;
const LINE_PACKETS: u64 = 1 << 4;
const GATED_CLOCK: u64 = 1 << 5;

const FAST_LINK: u64 = 218_750_000;
const SLOW_LINK: u64 = 145_833_300;

const PATTERNS: &[&CStr] = &[c"Disabled", c"Color Bars", c"Color Squares", c"Random Data"];

/// The register counts sixteenths of a line.
fn write_exposure(registers: &Registers, _setup: &Setup, lines: u64) -> Result {
    registers.write(EXPOSURE, lines << 4)
}

/// The picture is a mirror image unless the columns are reversed.
fn write_flips(registers: &Registers, _setup: &Setup, flips: u64) -> Result {
    registers.update(
        COLUMN_ORDER,
        REVERSED,
        if flips & 1 == 0 { REVERSED } else { 0 },
    )?;
    registers.update(
        ROW_ORDER,
        REVERSED,
        if flips & 2 == 0 { 0 } else { REVERSED },
    )
}

fn write_autogain(registers: &Registers, _setup: &Setup, is_on: u64) -> Result {
    registers.update(
        MANUAL,
        MANUAL_GAIN,
        if is_on == 0 { MANUAL_GAIN } else { 0 },
    )
}

struct Ov5647;

impl Sensor for Ov5647 {
    const NAME: &CStr = c"ov5647";
    const MATCHES: &[Match] = &[Match::Of(c"ovti,ov5647"), Match::Id(c"ov5647")];
    /// The kernel has a driver of its own for these devices.
    const AUTOLOAD: bool = false;
    const CHIP_ID: (Register, u64) = (CHIP_ID, 0x5647);

    const POWER: &[Step] = &[
        Step::Supplies(&[c"avdd", c"dovdd", c"dvdd"]),
        Step::Gpio(c"pwdn", false),
        Step::Wait(Delta::from_millis(20)),
        Step::Clock(None, &[25_000_000]),
    ];
    const LINKS: &[Link] = &[
        Link::new(2, FAST_LINK),
        Link::new(2, SLOW_LINK).pixel_rate(58_333_000),
    ];
    /// The kernel's driver looks at neither the lanes nor the frequencies.
    const LAX_ENDPOINT: bool = true;

    const ARRAY: Size = Size::new(2624, 1956);
    const ACTIVE_AREA: Rect = Rect {
        left: 16,
        top: 6,
        size: Size::new(2592, 1944),
    };
    const CODES: &[u32] = &[code::SGBRG10_1X10];
    const MODES: &[Mode] = &[
        Mode::new(Size::new(2592, 1944), 2844, 1968)
            .link_frequency(FAST_LINK)
            .registers(tables::FULL),
        Mode::new(Size::new(1920, 1080), 2416, 1104)
            .crop(364, 440, Size::new(1928, 1080))
            .link_frequency(FAST_LINK)
            .registers(tables::FULL_HD),
        Mode::new(Size::new(1296, 972), 1896, 1435)
            .link_frequency(FAST_LINK)
            .registers(tables::BINNED),
        Mode::new(Size::new(640, 480), 1852, 504)
            .crop(32, 6, Size::new(2560, 1920))
            .link_frequency(SLOW_LINK)
            .registers(tables::VGA),
    ];
    const DEFAULT_MODE: usize = 3;
    const COMMON: &[(u16, u8)] = tables::COMMON;

    const EXPOSURE: Exposure = Exposure::new(4, 4, 1000, Target::Function(write_exposure));
    const GAIN: Gain = Gain::new(16, 1023, 32, Target::Register(GAIN));
    const FRAME_LENGTH: FrameLength = FrameLength::new(24, 0x7fff, Target::Register(FRAME_LENGTH));
    const LINE_LENGTH: Option<LineLength> =
        Some(LineLength::new(0x1fff, Target::Register(LINE_LENGTH)));
    const FLIPS: Option<Target> = Some(Target::Function(write_flips));

    fn controls(controls: &mut OwnControls<'_>) -> Result {
        let gain = Spec::boolean(Id::AUTOGAIN, false);
        controls.add(gain, Target::Function(write_autogain))?;
        let balance = Spec::boolean(Id::AUTO_WHITE_BALANCE, false);
        controls.add(balance, Target::Register(WHITE_BALANCE))?;
        // Its items are automatic and manual.
        let exposure = Spec::standard_menu(Id::EXPOSURE_AUTO, &[0, 1], 1);
        controls.add(exposure, Target::Bits(MANUAL, MANUAL_EXPOSURE))?;
        let pattern = Spec::menu(Id::TEST_PATTERN, PATTERNS, 0);
        controls.add(pattern, Target::Table(PATTERN, &[0x00, 0x80, 0x82, 0x81]))
    }

    /// The stop puts the lanes in their idle state, which a receiver waits for.
    fn after_power_on(registers: &Registers) -> Result {
        registers.write_bytes(tables::DRIVE_PADS)?;
        Self::stop(registers)
    }

    fn before_power_off(registers: &Registers) -> Result {
        let released = registers.write_bytes(tables::RELEASE_PADS);
        registers.update(MODE_SELECT, 1, 0).and(released)
    }

    fn after_probe(registers: &Registers) -> Result {
        registers.write_all(&[(RESET, 1), (RESET, 0)])
    }

    /// The two high bits are the virtual channel.
    fn configure(registers: &Registers, _setup: &Setup) -> Result {
        registers.update(CHANNEL, 0xc0, 0)
    }

    fn start(registers: &Registers, setup: &Setup) -> Result {
        let clock = if setup.has_continuous_clock() {
            0
        } else {
            GATED_CLOCK | LINE_PACKETS
        };
        registers.write_all(&[
            (MIPI, IDLE_IN_LP11 | clock),
            (FRAMES_OFF, 0),
            (PAD_OUTPUT, 0),
        ])
    }

    fn stop(registers: &Registers) -> Result {
        let idle = IDLE_IN_LP11 | GATED_CLOCK | CLOCK_OFF;
        registers.write_all(&[(MIPI, idle), (FRAMES_OFF, 0x0f), (PAD_OUTPUT, 1)])
    }
}

sensor::module_sensor_driver! {
    type: Ov5647,
    name: "rust_ov5647",
    authors: ["rust-v4l2 contributors"],
    description: "OmniVision OV5647 sensor driver",
    license: "GPL",
}
