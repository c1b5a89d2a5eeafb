// SPDX-License-Identifier: GPL-2.0

//! Debian's libcamera, unmodified, drives each sensor through its simple pipeline handler.

use super::board;
use super::rig::{Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, Context, Output, Result, Tool};
use std::{env, fs};

/// The handler knows bridges by name. For this one it uses its software ISP.
const BORROWED_NAME: &str = "driver_name=intel-ipu6";

/// Words in the warnings that libcamera has no tuning for a sensor, which no driver can change.
const NO_TUNING: [&str; 2] = ["Configuration file", "from tuning file"];

/// The same for a chip that is not in its tables.
const UNKNOWN_CHIP: [&str; 4] = [
    "No static properties available",
    "Please consider updating the camera sensor properties database",
    "No sensor delays found in static properties",
    "Failed to create camera sensor helper",
];

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor() {
        let quick = pair.sensor.module == "rust_imx219";
        pair.test(suite, "libcamera_captures_raw", raw)
            .only(Kernel::Stock)
            .icount()
            .seconds(4.0)
            .slow_unless(quick);
        pair.test(suite, "libcamera_exposure_settles", settles)
            .only(Kernel::Stock)
            .icount()
            .seconds(8.0)
            .slow_unless(quick);
    }
}

/// libcamera lists only the devices of which udev has a record.
fn pretend_udev() -> Result {
    fs::create_dir_all("/run/udev/data")?;
    for class in ["/sys/class/video4linux", "/sys/bus/media/devices"] {
        for device in fs::read_dir(class)? {
            let number = fs::read_to_string(device?.path().join("dev"))?;
            fs::write(format!("/run/udev/data/c{}", number.trim()), "")?;
        }
    }
    Ok(())
}

/// Runs `cam`, and fails if it warns of anything but its own lack of data.
fn cam(pair: Pair, arguments: &str) -> Result<Output> {
    let root = env::var("V4L2_LIBCAMERA").ok();
    let root = root.context("set V4L2_LIBCAMERA to what `scripts/unpack libcamera` prints")?;
    let libraries = format!("{root}/usr/lib/x86_64-linux-gnu");
    pretend_udev()?;
    let output = Tool::new(format!("{root}/usr/bin/cam"))
        .env("LD_LIBRARY_PATH", &libraries)
        .env(
            "LIBCAMERA_IPA_MODULE_PATH",
            format!("{libraries}/libcamera/ipa"),
        )
        .env(
            "LIBCAMERA_IPA_CONFIG_PATH",
            format!("{root}/usr/share/libcamera/ipa"),
        )
        .env("LIBCAMERA_SOFTISP_MODE", "cpu")
        .env("LIBCAMERA_LOG_NO_COLOR", "1")
        .args(arguments.split(' '))
        .run()?;

    let mut known = NO_TUNING.to_vec();
    if pair.sensor.chip.name == "ccs" {
        known.extend(UNKNOWN_CHIP);
    }
    for line in output.stderr.lines() {
        let is_bad = [" WARN ", " ERROR ", " FATAL "]
            .iter()
            .any(|l| line.contains(l));
        let is_known = known.iter().any(|words| line.contains(words));
        ensure!(!is_bad || is_known, "{line}\nin\n{}", output.stderr);
    }
    Ok(output)
}

fn raw(pair: Pair) -> Result {
    // ov5647.c does not say that its flips change the Bayer order, so libcamera cannot use them.
    let upside_down = pair.sensor.module != "test_ov5647";
    let rotation = format!("rotation={}", if upside_down { 180 } else { 0 });
    let rig = Rig::with(pair, &[BORROWED_NAME, &rotation, "orientation=1"])?;
    let (_, (width, height)) = rig.open()?.configure_small()?;
    let stream = format!("role=raw,width={width},height={height}");
    let output = cam(
        pair,
        &format!("--list -c1 --capture=3 -s {stream} --file=raw"),
    )?;
    let text = output.text();
    ensure!(text.contains("1: Internal back camera"), "{text}");

    let bytes = fs::read("raw")?;
    let size = 2 * (width * height) as usize;
    assert_eq!(bytes.len(), 3 * size);
    let square = |at: usize| {
        let pixel = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        pixel(at) + pixel(at + 2)
    };
    let (first, last) = (square(2 * size), square(3 * size - 4));
    // libcamera turns the picture with the flips, and then the bright corner comes first.
    let (bright, dark) = if upside_down {
        (first, last)
    } else {
        (last, first)
    };
    assert!(bright > 2 * dark, "{first}, {last}");
    board::wait_until_off()
}

fn settles(pair: Pair) -> Result {
    const FRAMES: usize = 100;
    let _rig = Rig::with(pair, &[BORROWED_NAME])?;
    board::set("light", 400)?;
    let stream = "width=320,height=240,pixelformat=RGB888";
    cam(
        pair,
        &format!("-c1 --capture={FRAMES} -s {stream} --file=rgb"),
    )?;

    let bytes = fs::read("rgb")?;
    assert_eq!(bytes.len(), FRAMES * 320 * 240 * 3);
    let mean_green = |frame: &[u8]| {
        let samples = frame[1..].iter().step_by(3 * 97);
        samples
            .clone()
            .map(|&green| usize::from(green))
            .sum::<usize>()
            / samples.count()
    };
    let means: Vec<_> = bytes.chunks(bytes.len() / FRAMES).map(mean_green).collect();
    println!("mean green: {means:?}");

    // The first frames are burnt out.
    let brightest = means[..10].iter().max().context("no frames")?;
    let last = means[FRAMES - 1];
    ensure!(*brightest > last + 30, "the exposure did not come down");
    ensure!((100..220).contains(&last), "it ended at {last}");
    let is_steady = means[FRAMES - 20..].iter().all(|m| m.abs_diff(last) <= 4);
    ensure!(is_steady, "it did not settle");
    board::wait_until_off()
}
