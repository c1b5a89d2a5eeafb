// SPDX-License-Identifier: GPL-2.0

//! The suites, in the order in which a guest runs them.

use crate::suite::{Suite, Test};

mod allocation;
mod buses;
mod camera;
mod careless;
mod codec;
mod compliance;
mod controls;
mod disclosure;
mod edu;
mod fuzz;
mod gstreamer;
mod hardware;
mod hdmi;
mod kinds;
mod limits;
mod live;
mod lookup;
mod mistakes;
mod odd;
mod parameters;
mod pci;
mod probed;
mod removal;
mod runner;
mod samples;
mod scaler;
mod sleep;
mod subdevs;
mod vcam;
mod video;

type Declare = fn(&mut Suite);

const SUITES: &[(&str, Declare)] = &[
    ("runner", runner::declare),
    ("samples", samples::declare),
    ("edu", edu::declare),
    ("codec", codec::declare),
    ("compliance", compliance::declare),
    ("video", video::declare),
    ("controls", controls::declare),
    ("hdmi", hdmi::declare),
    ("disclosure", disclosure::declare),
    ("careless", careless::declare),
    ("mistakes", mistakes::declare),
    ("live", live::declare),
    ("odd", odd::declare),
    ("parameters", parameters::declare),
    ("pci", pci::declare),
    ("buses", buses::declare),
    ("probed", probed::declare),
    ("hardware", hardware::declare),
    ("subdevs", subdevs::declare),
    ("camera", camera::declare),
    ("limits", limits::declare),
    ("sleep", sleep::declare),
    ("kinds", kinds::declare),
    ("lookup", lookup::declare),
    ("removal", removal::declare),
    ("allocation", allocation::declare),
    ("scaler", scaler::declare),
    ("vcam", vcam::declare),
    ("gstreamer", gstreamer::declare),
    ("fuzz", fuzz::declare),
];

pub fn all() -> Vec<Test> {
    let mut tests = Vec::new();
    for &(name, declare) in SUITES {
        let tests = &mut tests;
        declare(&mut Suite { name, tests });
    }
    tests
}
