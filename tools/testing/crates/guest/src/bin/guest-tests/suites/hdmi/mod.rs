// SPDX-License-Identifier: GPL-2.0

//! DV timings, signals and EDIDs, on the HDMI input and output of the test card and the sample.

mod sample;
mod signal;
mod timings;
mod tools;

use super::video::card::{Card, End, HDMI};
use crate::suite::Suite;
use guest::{ensure, uapi::*, Context, Device, Errno, Result};

pub fn declare(suite: &mut Suite) {
    timings::declare(suite);
    signal::declare(suite);
    tools::declare(suite);
    sample::declare(suite);
}

/// Loads the test card, and switches both nodes to HDMI.
fn load(parameters: &[&str]) -> Result<Card> {
    let card = Card::load(parameters)?;
    card.cap.select(HDMI)?;
    card.out.select(HDMI)?;
    Ok(card)
}

type Timings = v4l2_bt_timings;

// Video identification codes.
const VGA: u8 = 1;
const HD_720P60: u8 = 4;
const HD_1080I60: u8 = 5;
const HD_1080P60: u8 = 16;
const HD_720P50: u8 = 19;

fn unwrap(raw: v4l2_dv_timings) -> Timings {
    assert_eq!({ raw.type_ }, V4L2_DV_BT_656_1120);
    // SAFETY: All members of the union are plain numbers.
    unsafe { raw.__bindgen_anon_1.bt }
}

fn wrap(timings: Timings) -> v4l2_dv_timings {
    let mut raw = v4l2_dv_timings::default();
    raw.__bindgen_anon_1.bt = timings;
    raw
}

/// All of the fields, to compare.
fn show(timings: Timings) -> String {
    format!("{timings:?}")
}

fn get(device: &Device) -> Result<Timings, Errno> {
    device.get(VIDIOC_G_DV_TIMINGS).map(unwrap)
}

fn set(device: &Device, timings: Timings) -> Result<Timings, Errno> {
    device.ioctl(VIDIOC_S_DV_TIMINGS, wrap(timings)).map(unwrap)
}

fn query(device: &Device) -> Result<Timings, Errno> {
    device.get(VIDIOC_QUERY_DV_TIMINGS).map(unwrap)
}

fn presets(device: &Device) -> Result<Vec<Timings>> {
    let list = device.enumerate(VIDIOC_ENUM_DV_TIMINGS, |index| v4l2_enum_dv_timings {
        index,
        ..Default::default()
    })?;
    ensure!(!list.is_empty(), "no preset is listed");
    Ok(list.iter().map(|entry| unwrap(entry.timings)).collect())
}

/// What an application may send for a preset: its numbers, with no standard and no flag.
fn bare(end: &End, vic: u8) -> Result<Timings> {
    let preset = presets(&end.device)?
        .into_iter()
        .find(|preset| preset.cea861_vic == vic);
    Ok(Timings {
        standards: 0,
        flags: 0,
        ..preset.context("no such preset")?
    })
}
