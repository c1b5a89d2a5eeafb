// SPDX-License-Identifier: GPL-2.0

//! The sample drivers do their work.

mod capture;
mod m2m;
mod output;
mod private;
mod rotator;

use crate::suite::{Declared, Suite};
use guest::{BufType, Device, Format, Memory, Module, Node, Result};

const MEMORIES: [Memory; 3] = [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf];

pub fn declare(suite: &mut Suite) {
    capture::declare(suite);
    output::declare(suite);
    m2m::declare(suite);
    private::declare(suite);
    rotator::declare(suite);
}

/// Declares a test that gets the node of the sample for `role`, freshly loaded.
fn add<'a>(
    suite: &'a mut Suite,
    role: &'static str,
    name: &str,
    body: fn(&Node) -> Result,
) -> Declared<'a> {
    suite.test(&format!("{role}_{name}"), move || {
        let module = Module::load(&format!("rust_v4l2_{role}"), &[])?;
        body(&module.node(&format!("rust-{role}"))?)
    })
}

/// The size that `TRY_FMT` makes of another.
fn adjusted(
    device: &Device,
    kind: BufType,
    fourcc: u32,
    (width, height): (u32, u32),
) -> Result<(u32, u32)> {
    let wanted = Format::picture(kind, fourcc, width, height);
    Ok(device.try_format(wanted)?.size())
}

/// The pixel formats of a queue.
fn fourccs(device: &Device, kind: BufType) -> Result<Vec<u32>> {
    let formats = device.formats(kind)?;
    Ok(formats.iter().map(|format| format.pixelformat).collect())
}

/// The frame rates of the current format, slowest first.
fn rates(device: &Device, kind: BufType) -> Result<Vec<u32>> {
    let intervals = device.frame_intervals(&device.format(kind)?)?;
    let intervals = intervals.iter().map(|interval| interval.shortest());
    let mut rates: Vec<_> = intervals
        .map(|(seconds, frames)| frames / seconds)
        .collect();
    rates.sort_unstable();
    Ok(rates)
}
