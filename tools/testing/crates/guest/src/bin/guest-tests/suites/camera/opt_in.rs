// SPDX-License-Identifier: GPL-2.0

//! A driver for a chip that the kernel drives too is loaded only once the user has said so.

use super::board;
use crate::options::{options, Kernel};
use crate::suite::Suite;
use guest::{Context, Module, Result, Tool};
use std::fs;

/// The page with the step that opts in.
const MANUAL: &str = include_str!(concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../../../Documentation/sensors.rst"
));

pub fn declare(suite: &mut Suite) {
    for (chip, vendor, board, device) in [
        ("imx219", "sony", "sensor=imx219", "10-0010"),
        ("ov5647", "ovti", "sensor=ov5647", "10-0036"),
        ("dw9714", "dongwoon", "lens=1", "10-000c"),
    ] {
        let module = format!("rust_{chip}");
        if options().subjects.iter().any(|s| s.module == module) {
            let body = move || opt_in(chip, vendor, board, device);
            suite
                .test(&format!("loads_only_when_asked::{module}"), body)
                .home(Kernel::Stock)
                .icount();
        }
    }
}

fn modprobe(arguments: &[&str]) -> Result<String> {
    let tool = Tool::new("modprobe").args(["-C", "modprobe.conf"]);
    Ok(tool.args(arguments).spawn()?.wait()?.text())
}

fn opt_in(chip: &str, vendor: &str, parameter: &str, device: &str) -> Result {
    let module = format!("rust_{chip}");
    let _board = Module::load(board::MODULE, &[parameter])?;
    let device = format!("/sys/bus/i2c/devices/{device}");

    // These are what udev would ask for, without a device tree and with one.
    let by_name = fs::read_to_string(format!("{device}/modalias"))?;
    let by_tree = format!("of:NcameraT(null)C{vendor},{chip}");
    let aliases = [by_name.trim(), &by_tree];

    fs::write("modprobe.conf", "")?;
    for alias in aliases {
        let found = modprobe(&["--resolve-alias", alias])?;
        assert!(!found.contains(&module), "{alias}: {found}");
    }

    let step = MANUAL.lines().find(|line| line.contains("echo 'alias"));
    let line = step.and_then(|step| step.split('\'').nth(1));
    let line = line.context("the manual has no such step")?;
    fs::write("modprobe.conf", line.replace("imx219", chip) + "\n")?;
    for alias in aliases {
        assert_eq!(modprobe(&["--resolve-alias", alias])?.trim(), module);
    }
    modprobe(&[aliases[0]])?;
    let driver = fs::read_link(format!("{device}/driver"))?;
    assert!(driver.ends_with(&module), "{driver:?}");
    Ok(())
}
