// SPDX-License-Identifier: GPL-2.0

//! A raw camera sensor whose registers follow MIPI CCS.

#![forbid(unsafe_code)]

use kernel::prelude::*;
use sensor::prelude::*;

const MODE_SELECT: Register = Register::u8(0x0100);
const ORIENTATION: Register = Register::u8(0x0101);
const EXPOSURE: Register = Register::u16(0x0202);
const GAIN: Register = Register::u16(0x0204);
const FRAME_LENGTH: Register = Register::u16(0x0340);
const LINE_LENGTH: Register = Register::u16(0x0342);
const WIDTH: Register = Register::u16(0x034c);
const HEIGHT: Register = Register::u16(0x034e);

struct Camera;

impl Sensor for Camera {
    const NAME: &CStr = c"rust-sensor";
    const MATCHES: &[Match] = &[Match::Id(c"rust-sensor")];
    const CHIP_ID: (Register, u64) = (Register::u16(0x0000), 0x5256);

    const POWER: &[Step] = &[
        Step::Supplies(&[c"vdd"]),
        Step::Clock(None, &[24_000_000]),
        Step::Gpio(c"reset", false),
    ];
    const LINKS: &[Link] = &[Link::new(2, 240_000_000)];

    const ARRAY: Size = Size::new(1280, 960);
    const CODES: &[u32] = &[code::SRGGB10_1X10];
    const MODES: &[Mode] = &[
        Mode::new(Size::new(1280, 960), 3200, 1000),
        Mode::new(Size::new(640, 480), 3200, 500),
    ];

    const EXPOSURE: Exposure = Exposure::new(1, 4, 400, Target::Register(EXPOSURE));
    const GAIN: Gain = Gain::new(16, 256, 16, Target::Register(GAIN));
    const FRAME_LENGTH: FrameLength = FrameLength::new(8, 0xffff, Target::Register(FRAME_LENGTH));
    const LINE_LENGTH: Option<LineLength> =
        Some(LineLength::new(0xffff, Target::Register(LINE_LENGTH)));
    const FLIPS: Option<Target> = Some(Target::Register(ORIENTATION));

    fn configure(registers: &Registers, setup: &Setup) -> Result {
        registers.write(WIDTH, setup.size.width.into())?;
        registers.write(HEIGHT, setup.size.height.into())
    }

    fn start(registers: &Registers, _setup: &Setup) -> Result {
        registers.write(MODE_SELECT, 1)
    }

    fn stop(registers: &Registers) -> Result {
        registers.write(MODE_SELECT, 0)
    }
}

sensor::module_sensor_driver! {
    type: Camera,
    name: "rust_v4l2_sensor",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 sensor sample",
    license: "GPL",
}
