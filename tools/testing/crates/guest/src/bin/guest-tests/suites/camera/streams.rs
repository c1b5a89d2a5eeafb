// SPDX-License-Identifier: GPL-2.0

//! Each sensor streams under each bridge, and only through a valid pipeline.

use super::board::{self, Traffic};
use super::pipeline::{pump, restart, Bayer};
use super::rig::{Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{Context, Errno, PadFormat, Result, Which};

pub fn declare(suite: &mut Suite) {
    for pair in Pair::all() {
        pair.test(suite, "each_mode_streams", each_mode)
            .home(Kernel::Stock)
            .icount();
        if pair.sensor.chip.name == "imx219" {
            pair.test(suite, "bad_pipeline_is_refused", bad_pipeline)
                .home(Kernel::Stock)
                .icount()
                .seconds(0.5);
        }
    }
}

fn each_mode(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    for mode @ (code, (width, height)) in camera.modes()? {
        camera.configure(mode)?;
        let queue = camera.queue(1)?;
        restart(&queue).context(format_args!("{mode:x?}"))?;
        assert_eq!(
            board::state(["streaming", "width", "height", "depth"])?,
            [1, width, height, Bayer::of(code)?.depth]
        );
        // Large frames take long to draw.
        pump(&queue, if width <= 1280 { 2 } else { 0 })?;
        queue.stream_off()?;
        assert!(!board::is_streaming()?);
    }
    board::wait_until_off()
}

fn bad_pipeline(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    let good = camera.configure_small()?;
    let queue = camera.queue(2)?;
    board::wait_until_off()?;
    let refusal = || -> Result<_> {
        let (traffic, outcome) = Traffic::during(|| Ok(restart(&queue)))?;
        assert_eq!(traffic.lines, [""; 0], "the sensor was woken");
        Ok(outcome.err())
    };
    let set = |(code, size)| {
        let format = PadFormat::new(code, size);
        camera.sensor.set_pad_format(Which::Active, 0, format)
    };

    for other in camera.modes()?.into_iter().filter(|&mode| mode != good) {
        set(other)?;
        assert_eq!(refusal()?, Some(Errno::EPIPE), "{other:x?}");
    }
    set(good)?;

    let mut links = camera.links.iter().copied();
    let link = links.find(|link| link.flags & MEDIA_LNK_FL_IMMUTABLE == 0);
    let link = link.context("no link can be switched")?;
    camera.graph.set_link(link, false)?;
    assert_eq!(refusal()?, Some(Errno::ENOLINK));
    camera.graph.set_link(link, true)?;

    restart(&queue)?;
    assert_eq!(camera.graph.set_link(link, false), Err(Errno::EBUSY));
    pump(&queue, 2)
}
