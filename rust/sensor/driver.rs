// SPDX-License-Identifier: GPL-2.0

//! What a sensor driver implements.

use crate::{
    own::OwnControls,
    sequence::Step,
    setup::Setup,
    tables::{
        Exposure,
        FrameLength,
        Gain,
        LineLength,
        Link,
        Mode, //
    },
    target::Target, //
};
use i2c::{
    Addresses,
    Match,
    Register,
    Registers, //
};
use kernel::prelude::*;
use v4l2::{
    subdev::BusKind,
    Rect,
    Size, //
};

/// A raw camera sensor on an I2C bus.
///
/// Tables that contradict each other do not compile. The functions are called one at a time, in
/// process context, and only while the chip has power. A stream starts with these writes:
///
/// 1. [`COMMON`](Self::COMMON), and then the [registers](Mode::registers) of the mode.
/// 2. [`configure`](Self::configure).
/// 3. The frame length, the line length, the exposure, the flips, the gain, and the driver's own
///    [`controls`](Self::controls) in their order.
/// 4. [`start`](Self::start).
pub trait Sensor: 'static {
    /// The name of the chip, by which libcamera knows it. The entity's name adds the I2C address.
    const NAME: &'static CStr;

    /// The devices that [`module_sensor_driver!`](crate::module_sensor_driver) takes.
    const MATCHES: &'static [Match];

    /// Whether those devices load the module. See [`i2c::Driver::AUTOLOAD`].
    const AUTOLOAD: bool = true;

    /// The width of the register addresses.
    const ADDRESSES: Addresses = Addresses::Bits16;

    /// A register, and the value by which the probe knows the chip.
    const CHIP_ID: (Register, u64);

    /// The steps that power the chip. It goes off a second after its last use.
    const POWER: &'static [Step];

    /// The standard of the bus that the pixels leave by.
    const BUS: BusKind = BusKind::Csi2;

    /// The links, in order of preference. The firmware's endpoint must allow at least one.
    const LINKS: &'static [Link];

    /// Whether to ignore the endpoint's `link-frequencies`, and to accept one with no `data-lanes`.
    ///
    /// It is for a chip whose device trees in the field are wrong, because nothing has checked
    /// them.
    const LAX_ENDPOINT: bool = false;

    /// The size of the whole pixel array.
    #[doc(alias = "V4L2_SEL_TGT_NATIVE_SIZE")]
    const ARRAY: Size;

    /// The part of it that can be read.
    #[doc(alias("V4L2_SEL_TGT_CROP_BOUNDS", "V4L2_SEL_TGT_CROP_DEFAULT"))]
    const ACTIVE_AREA: Rect = Rect::covering(Self::ARRAY);

    /// One Bayer or greyscale [code](v4l2::subdev::code) for each depth, as it is without flips.
    /// The first is the default.
    const CODES: &'static [u32];

    /// The modes, each of another size, and each with all codes.
    const MODES: &'static [Mode];

    /// The index of the mode that the sensor starts with.
    const DEFAULT_MODE: usize = 0;

    /// The addresses and bytes that come before those of any mode.
    const COMMON: &'static [(u16, u8)] = &[];

    /// The exposure.
    const EXPOSURE: Exposure;

    /// The analogue gain.
    const GAIN: Gain;

    /// The frame length.
    const FRAME_LENGTH: FrameLength;

    /// The line length. Without one, the horizontal blanking is read-only.
    const LINE_LENGTH: Option<LineLength> = None;

    /// Gets the horizontal flip in bit 0, and the vertical one in bit 1. Each changes the Bayer
    /// order.
    #[doc(alias("V4L2_CID_HFLIP", "V4L2_CID_VFLIP"))]
    const FLIPS: Option<Target> = None;

    /// Adds further controls, such as a digital gain or a test pattern.
    fn controls(_controls: &mut OwnControls<'_>) -> Result {
        Ok(())
    }

    /// Acts each time that the chip has got its power.
    fn after_power_on(_registers: &Registers) -> Result {
        Ok(())
    }

    /// Acts before the chip loses its power, which it does after an error too.
    fn before_power_off(_registers: &Registers) -> Result {
        Ok(())
    }

    /// Acts once in the probe, when the chip has given the right ID.
    fn after_probe(_registers: &Registers) -> Result {
        Ok(())
    }

    /// Writes what follows from `setup`, and is in no list.
    fn configure(_registers: &Registers, _setup: &Setup) -> Result {
        Ok(())
    }

    /// Lets the frames out.
    fn start(registers: &Registers, setup: &Setup) -> Result;

    /// Stops the frames. It is also called after any of the writes that start them has failed.
    fn stop(registers: &Registers) -> Result;
}
