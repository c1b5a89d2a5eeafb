// SPDX-License-Identifier: GPL-2.0

//! The timecode generator.

use kernel::prelude::*;
use v4l2::{
    control::{
        Array,
        Change,
        Control,
        Id,
        Menu,
        Spec,
        Text, //
    },
    prelude::*,
    Timecode,
    TimecodeRate,
    UserBits, //
};

v4l2::control_menu! {
    enum Rate: Id::custom(0xe010, c"Timecode Rate") => {
        None = c"None",
        Fps24 = c"24 fps",
        Fps25 = c"25 fps",
        Fps30 = c"30 fps",
        Fps50 = c"50 fps",
        Fps60 = c"60 fps",
    }
}

const DROP_FRAME: u32 = 1 << 0;
const COLOR_FRAME: u32 = 1 << 1;

/// The controls that set the generator up. None changes while a stream runs.
pub(super) struct Settings {
    rate: Control<Rate>,
    flags: Control<u32>,
    bits: Control<Array<u8>>,
    text: Control<Text>,
    /// The bits or the text, whichever counts.
    sent: Control<Array<u8>>,
}

impl Settings {
    #[inline(never)]
    pub(super) fn new(node: &mut Node) -> Result<Self> {
        let controls = node.controls();
        let rate = Spec::menu_of(Rate::ITEMS, Rate::None);
        let flags = Id::custom(0xe011, c"Timecode Flags");
        let flags = Spec::bitmask(flags, DROP_FRAME | COLOR_FRAME, 0);
        let bits = Spec::array(Id::custom(0xe012, c"Timecode User Bits"), &[4], 0..=255, 0);
        let text = Spec::text(Id::custom(0xe013, c"Timecode User Text"), 4);
        let sent = Spec::array(Id::custom(0xe014, c"Timecode Sent Bits"), &[4], 0..=255, 0);
        Ok(Self {
            rate: controls.add(rate.locked_while_streaming())?,
            flags: controls.add(flags.locked_while_streaming())?,
            bits: controls.add(bits.locked_while_streaming())?,
            text: controls.add(text.locked_while_streaming())?,
            sent: controls.add(sent.read_only())?,
        })
    }

    pub(super) fn set_control(&self, change: &Change<'_>) -> Result {
        if !change.concerns(&self.text) && !change.concerns(&self.bits) {
            return Ok(());
        }
        let (mut old_text, mut old_bits, mut sent) = ([0; 4], [0; 4], [0; 4]);
        let text = change
            .text(&self.text)
            .unwrap_or(self.text.read(&mut old_text));
        let bits = change
            .array(&self.bits)
            .unwrap_or(self.bits.read(&mut old_bits));
        let chosen = if text.is_empty() { bits } else { text };
        sent.iter_mut()
            .zip(chosen)
            .for_each(|(to, from)| *to = *from);
        self.bits.set_active(text.is_empty());
        self.sent.set(&sent)
    }

    /// Returns the generator for one stream, unless timecodes are off.
    pub(super) fn generator(&self) -> Option<Generator> {
        let mut bytes = [0; 4];
        self.sent.read(&mut bytes);
        let user_bits = if self.text.read(&mut [0]).is_empty() {
            UserBits::Unspecified(bytes)
        } else {
            UserBits::Characters(bytes)
        };
        let rate = match self.rate.get() {
            Rate::None => return None,
            Rate::Fps24 => TimecodeRate::Fps24,
            Rate::Fps25 => TimecodeRate::Fps25,
            Rate::Fps30 => TimecodeRate::Fps30,
            Rate::Fps50 => TimecodeRate::Fps50,
            Rate::Fps60 => TimecodeRate::Fps60,
        };
        Some(Generator {
            rate,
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
