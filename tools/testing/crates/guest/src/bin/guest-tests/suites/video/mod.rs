// SPDX-License-Identifier: GPL-2.0

//! The buffer and format rules, on the video nodes of the test card.

mod buffers;
pub mod card;
mod controls;
mod formats;
mod pictures;

use crate::options::Kernel;
use crate::suite::Suite;
use card::{Card, CAMCORDER, HDMI, LOOP, MICROSCOPE, WEBCAM};
use guest::{Compliance, Node, Result};
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    buffers::declare(suite);
    formats::declare(suite);
    pictures::declare(suite);
    controls::declare(suite);
    suite
        .test("compliance_on_camcorder", camcorder)
        .only(Kernel::Stock)
        .icount()
        .seconds(2.0);
    for parameter in ["mplane=0", "mplane=1"] {
        for (name, connectors) in [
            (
                "testcard-cap",
                &[WEBCAM, HDMI, CAMCORDER, LOOP, MICROSCOPE][..],
            ),
            ("testcard-out", &[0, HDMI]),
        ] {
            for &connector in connectors {
                let test = format!("all_formats::{name},{connector},{parameter}");
                suite
                    .test(&test, move || all_formats(name, connector, parameter))
                    .only(Kernel::Stock)
                    .slow();
            }
        }
    }
}

/// The generic suite streams on the first input only.
fn camcorder() -> Result {
    let card = Card::load(&["start_of_exposure=1"])?;
    let node = Node::find("testcard-cap")?;
    card.cap.select(CAMCORDER)?;
    card.cap.device.make_cheap(card.cap.kind)?;
    Compliance::new(&node).streaming(&node, 5)?.run()?;
    Ok(())
}

/// `v4l2-compliance -f`, with two frames in each format, size, field order and selection.
fn all_formats(name: &str, connector: u32, parameter: &str) -> Result {
    let card = Card::load(&[parameter])?;
    let end = match name {
        "testcard-cap" => &card.cap,
        _ => &card.out,
    };
    end.select(connector)?;
    let run = Compliance::new(&Node::find(name)?).arg("--stream-all-formats=2");
    println!("{} tests", run.timeout(Duration::from_secs(7200)).run()?);
    Ok(())
}
