// SPDX-License-Identifier: GPL-2.0

//! The picture that the chip sends is the one that the driver reports.

use super::board;
use super::pipeline::{pump, Bayer, Mode, FLIPS};
use super::rig::{Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{Queue, Result};

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor() {
        pair.test(suite, "picture_follows_the_controls", follows)
            .home(Kernel::Stock)
            .icount();
    }
}

/// A frame of 10 bits.
struct Frame {
    bytes: Vec<u8>,
    width: usize,
    height: usize,
    red: (usize, usize),
}

impl Frame {
    /// A frame that was taken after this call began.
    fn fresh(queue: &Queue, (code, (width, height)): Mode) -> Result<Self> {
        pump(queue, queue.indices().count())?;
        let buffer = queue.next()?;
        let bytes = queue.payload(&buffer, 0)?;
        queue.enqueue(buffer.index)?;
        Ok(Self {
            bytes,
            width: width as usize,
            height: height as usize,
            red: Bayer::of(code)?.red,
        })
    }

    /// Red, green and blue in a corner, by the order that the bus code claims.
    fn corner(&self, [right, bottom]: [bool; 2]) -> [f32; 3] {
        let left = if right { self.width - 2 } else { 0 };
        let top = if bottom { self.height - 2 } else { 0 };
        let (x, y) = self.red;
        [(x, y), (1 - x, y), (1 - x, 1 - y)].map(|(x, y)| {
            let at = 2 * ((top + y) * self.width + left + x);
            u16::from_le_bytes([self.bytes[at], self.bytes[at + 1]]).into()
        })
    }
}

fn assert_near(value: f32, expected: f32, what: &str) {
    let is_near = (value / expected - 1.0).abs() < 0.05;
    assert!(is_near, "{what}: {value} is not about {expected}");
}

fn follows(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    for flips in FLIPS {
        camera.set_flips(flips)?;
        let mode = camera.configure_small()?;
        let gain = sensor.query_control(V4L2_CID_ANALOGUE_GAIN)?;
        sensor.set_control(gain.id, gain.minimum)?;
        sensor.set_control(V4L2_CID_EXPOSURE, 400)?;
        let queue = camera.start()?;

        board::set("light", 0)?;
        let black = Frame::fresh(&queue, mode)?.corner([false; 2])[1];
        board::set("light", 100)?;
        // With no flip, the scene is brightest at the bottom right.
        let bright = flips.map(|flipped| !flipped);
        let signal = || -> Result<_> {
            let frame = Frame::fresh(&queue, mode)?;
            Ok([bright, flips].map(|corner| frame.corner(corner).map(|value| value - black)))
        };

        let [[red, green, blue], dark] = signal()?;
        assert_near(red / green, 0.75, "red");
        assert_near(blue / green, 0.5, "blue");
        assert_near(dark[1] / green, 0.25 * 0.625, "the opposite corner");

        sensor.set_control(V4L2_CID_EXPOSURE, 200)?;
        assert_near(signal()?[0][1], green / 2.0, "half the exposure");
        // The IMX219 amplifies by 256 / (256 - value), and the others by value / 16.
        let double = if gain.minimum == 0 { 128 } else { 32 };
        sensor.set_control(gain.id, double)?;
        assert_near(signal()?[0][1], green, "twice the gain");
    }
    Ok(())
}
