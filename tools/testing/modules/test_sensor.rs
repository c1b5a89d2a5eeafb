// SPDX-License-Identifier: GPL-2.0
// Needs: rust_sensor

//! A sensor on the board's `ccs` chip, with the choices that the real drivers do not make.

#![forbid(unsafe_code)]

use kernel::prelude::*;
use sensor::prelude::*;

const FAST: u64 = 480_000_000;
const SLOW: u64 = 240_000_000;

const fn word(address: u16) -> Target {
    Target::Register(Register::u16(address))
}

struct Mono;

impl Sensor for Mono {
    const NAME: &CStr = c"mono";
    const MATCHES: &[Match] = &[Match::Id(c"test-sensor")];
    const CHIP_ID: (Register, u64) = (Register::u16(0x0000), 0x5256);

    const POWER: &[Step] = &[
        Step::Supplies(&[c"vdd"]),
        Step::Clock(None, &[19_200_000, 24_000_000]),
        Step::Reset(None),
        Step::Gpio(c"absent", true),
        Step::Gpio(c"reset", false),
    ];
    const LINKS: &[Link] = &[Link::new(2, FAST), Link::new(2, SLOW), Link::new(4, SLOW)];

    const ARRAY: Size = Size::new(1280, 960);
    const CODES: &[u32] = &[code::SRGGB10_1X10, code::Y8_1X8];
    const MODES: &[Mode] = &[
        Mode::new(Size::new(1280, 960), 1400, 1000).link_frequency(FAST),
        Mode::new(Size::new(640, 480), 700, 500),
    ];

    const EXPOSURE: Exposure = Exposure::new(1, 4, 900, word(0x0202));
    const GAIN: Gain = Gain::new(16, 256, 16, word(0x0204));
    const FRAME_LENGTH: FrameLength = FrameLength::new(8, 0xffff, word(0x0340));

    fn controls(controls: &mut OwnControls<'_>) -> Result {
        controls.add(Spec::integer(Id::BRIGHTNESS, -500..=500, -2), word(0x3000))?;
        let bits = Target::Bits(Register::u8(0x3002), 0x38);
        controls.add(Spec::integer(Id::SHARPNESS, 0..=7, 5), bits)?;
        controls.add_constant(Spec::integer(Id::CONTRAST, 9..=9, 9))
    }

    fn configure(registers: &Registers, setup: &Setup) -> Result {
        registers.write_all(&[
            (Register::u16(0x034c), setup.size.width.into()),
            (Register::u16(0x034e), setup.size.height.into()),
            (Register::u8(0x3002), 0xc3),
            (Register::u8(0x3003), setup.mode as u64),
            (Register::u8(0x3004), setup.clock_rate / 1_000_000),
            (Register::u8(0x3005), setup.link_frequency / 10_000_000),
        ])
    }

    fn start(registers: &Registers, _setup: &Setup) -> Result {
        registers.write(Register::u8(0x0100), 1)
    }

    fn stop(registers: &Registers) -> Result {
        registers.write(Register::u8(0x0100), 0)
    }
}

sensor::module_sensor_driver! {
    type: Mono,
    name: "test_sensor",
    authors: ["rust-v4l2 contributors"],
    description: "A sensor with few features",
    license: "GPL",
}
