// SPDX-License-Identifier: GPL-2.0

//! The timecode generator.

use kernel::prelude::*;
use v4l2::{
    control::{
        Array,
        Control,
        Id,
        Spec,
        Text, //
    },
    prelude::*,
    Timecode,
    TimecodeRate,
    UserBits, //
};

const RATE_NAMES: &[&CStr] = &[
    c"None", c"24 fps", c"25 fps", c"30 fps", c"50 fps", c"60 fps",
];
const RATES: [Option<TimecodeRate>; RATE_NAMES.len()] = [
    None,
    Some(TimecodeRate::Fps24),
    Some(TimecodeRate::Fps25),
    Some(TimecodeRate::Fps30),
    Some(TimecodeRate::Fps50),
    Some(TimecodeRate::Fps60),
];

const DROP_FRAME: u32 = 1 << 0;
const COLOR_FRAME: u32 = 1 << 1;

/// The controls that set the generator up. None changes while a stream runs.
pub(super) struct Settings {
    rate: Control<u32>,
    flags: Control<u32>,
    bits: Control<Array<u8>>,
    text: Control<Text>,
}

impl Settings {
    pub(super) fn new(node: &mut Node) -> Result<Self> {
        let controls = node.controls();
        let rate = Spec::menu(Id::custom(0xe010, c"Timecode Rate"), RATE_NAMES, 0);
        let flags = Id::custom(0xe011, c"Timecode Flags");
        let flags = Spec::bitmask(flags, DROP_FRAME | COLOR_FRAME, 0);
        let bits = Spec::array(Id::custom(0xe012, c"Timecode User Bits"), &[4], 0..=255, 0);
        let text = Spec::text(Id::custom(0xe013, c"Timecode User Text"), 4);
        Ok(Self {
            rate: controls.add(rate.locked_while_streaming())?,
            flags: controls.add(flags.locked_while_streaming())?,
            bits: controls.add(bits.locked_while_streaming())?,
            text: controls.add(text.locked_while_streaming())?,
        })
    }

    /// Returns the generator for one stream, unless timecodes are off.
    pub(super) fn generator(&self) -> Option<Generator> {
        let mut bytes = [0; 4];
        let user_bits = if self.text.read(&mut bytes).is_empty() {
            self.bits.read(&mut bytes);
            UserBits::Unspecified(bytes)
        } else {
            // Whatever follows the terminator is no part of the text.
            let length = bytes.iter().position(|&byte| byte == 0).unwrap_or(4);
            bytes[length..].fill(0);
            UserBits::Characters(bytes)
        };
        Some(Generator {
            rate: (*RATES.get(self.rate.get() as usize)?)?,
            flags: self.flags.get(),
            user_bits,
        })
    }
}

/// Gives frames their timecodes.
#[derive(Clone, Copy)]
pub(super) struct Generator {
    rate: TimecodeRate,
    flags: u32,
    user_bits: UserBits,
}

impl Generator {
    pub(super) fn at(self, frame: u32) -> Timecode {
        match self.flags & DROP_FRAME {
            0 => Timecode::new(self.rate, frame),
            _ => Timecode::drop_frame(self.rate, frame),
        }
        .with_color_frame(self.flags & COLOR_FRAME != 0)
        .with_user_bits(self.user_bits)
    }
}
