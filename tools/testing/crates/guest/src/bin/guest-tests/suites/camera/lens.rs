// SPDX-License-Identifier: GPL-2.0

//! A lens has power while its node is open, and glides from and to rest.

use super::board::{self, Traffic};
use super::rig::{Pair, Rig};
use crate::options::{options, Kernel};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{system, wait_until, Compliance, Context, Device, Errno, Graph, Module, Result};
use std::fs;

const MODULE: &str = "rust_dw9714";
const DEVICE: &str = "10-000c";

pub fn declare(suite: &mut Suite) {
    if options().subjects.iter().all(|s| s.module != MODULE) {
        return;
    }
    for pair in Pair::all() {
        if pair.sensor.chip.name == "imx219" {
            pair.test(suite, "lens_follows_its_control", follows)
                .home(Kernel::Stock)
                .icount()
                .seconds(0.5);
        }
        if pair.sensor.module == "rust_imx219" {
            pair.test(suite, "lens_goes_while_open", goes)
                .icount()
                .seconds(2.0);
            pair.test(suite, "lens_is_compliant", compliant)
                .home(Kernel::Stock)
                .icount()
                .slow();
        }
    }
}

/// The board goes first, because a bound lens pins its module.
struct Camera {
    rig: Rig,
    _driver: Module,
}

impl Camera {
    fn new(pair: Pair) -> Result<Self> {
        let _driver = Module::load(MODULE, &[])?;
        let rig = Rig::with(pair, &["lens=1"])?;
        board::wait_until_off()?;
        Ok(Self { rig, _driver })
    }

    fn open(&self) -> Result<Device> {
        let entities = Graph::open(&self.rig.media_device()?)?.entities()?;
        let lens = entities.iter().find(|e| e.type_ == MEDIA_ENT_F_LENS);
        let lens = lens.context("the graph has no lens")?;
        assert_eq!(lens.name(), format!("dw9714 {DEVICE}"));
        lens.open()
    }
}

/// Returns what the lens has been through during `action`.
fn journey<T>(action: impl FnOnce() -> Result<T>) -> Result<(String, T)> {
    let (traffic, value) = Traffic::during(action)?;
    let steps = traffic.lines.iter().filter_map(|l| l.strip_prefix("lens "));
    Ok((steps.collect::<Vec<_>>().join(" "), value))
}

fn close(lens: Device) -> Result {
    drop(lens);
    let status = format!("/sys/bus/i2c/devices/{DEVICE}/power/runtime_status");
    wait_until("the lens to go off", || {
        Ok(fs::read_to_string(&status)?.trim() == "suspended")
    })
}

fn follows(pair: Pair) -> Result {
    let camera = Camera::new(pair)?;
    let (steps, lens) = journey(|| camera.open())?;
    assert_eq!(steps, "on 0");
    let focus = |value| Ok(lens.set_control(V4L2_CID_FOCUS_ABSOLUTE, value)?);
    assert_eq!(journey(|| focus(5000))?, ("1023".into(), 1023));
    assert_eq!(journey(|| focus(40))?.0, "40");

    board::set("fail_transfer", 1)?;
    assert_eq!(focus(900).err().and_then(|e| e.errno()), Some(Errno::EIO));
    assert_eq!(journey(|| close(lens))?.0, "24 8 0 off");

    board::set("fail_transfer", 3)?;
    let (steps, failed) = journey(|| Ok(camera.open().is_err()))?;
    assert_eq!((steps.as_str(), failed), ("on 0 16 0 off", true));
    assert_eq!(journey(|| camera.open())?.0, "on 0 16 32 40");
    Ok(())
}

fn goes(pair: Pair) -> Result {
    let camera = Camera::new(pair)?;
    let lens = camera.open()?;
    lens.set_control(V4L2_CID_FOCUS_ABSOLUTE, 20)?;
    assert_eq!(journey(|| Ok(system::sleep(0)??))?.0, "4 0 off on 0 16 20");

    let driver = format!("/sys/bus/i2c/drivers/{MODULE}");
    let unbind = || Ok(fs::write(format!("{driver}/unbind"), DEVICE)?);
    assert_eq!(journey(unbind)?.0, "4 0 off");
    let outcome = lens.set_control(V4L2_CID_FOCUS_ABSOLUTE, 30);
    assert_eq!(outcome, Err(Errno::ENODEV));
    drop(lens);

    fs::write(format!("{driver}/bind"), DEVICE)?;
    assert_eq!(journey(|| camera.open())?.0, "on 0");
    Ok(())
}

fn compliant(pair: Pair) -> Result {
    let camera = Camera::new(pair)?;
    Compliance::media(&camera.rig.media_device()?)
        .run()
        .map(drop)
}
