// SPDX-License-Identifier: GPL-2.0

use kernel::prelude::*;
use power::{Hardware, Power};

fn keep<H: Hardware>(power: &Power<H>, work: fn(&H)) -> Result {
    let guard = power.on()?;
    let hardware: &H = &guard;
    drop(guard); //~ ERROR cannot move out of `guard`
    work(hardware);
    Ok(())
}
