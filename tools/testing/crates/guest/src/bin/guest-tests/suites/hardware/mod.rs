// SPDX-License-Identifier: GPL-2.0

//! Drives `test_hardware`, which does DMA and can be kept inside its callbacks.

mod dma;
mod headroom;
mod stopping;
mod unbinding;

use crate::suite::Suite;
use guest::{wait_until, Device, Module, Result};

pub fn declare(suite: &mut Suite) {
    dma::declare(suite);
    headroom::declare(suite);
    stopping::declare(suite);
    unbinding::declare(suite);
}

/// Where the driver can keep a caller.
#[derive(Clone, Copy)]
pub enum Place {
    NewData = 1,
    WithData,
    Start,
    Job,
    JobUntilCancelled,
}

/// The loaded module, and the node that steers it.
pub struct Hardware {
    pub panel: Device,
    pub module: Module,
}

/// Lets the callers go when it is dropped, so that a test that fails does not hang too.
pub struct Hold<'a>(&'a Device);

impl Hardware {
    pub fn load() -> Result<Self> {
        let module = Module::load("test_hardware", &[])?;
        let panel = module.node("hardware-panel")?.open()?;
        Ok(Self { panel, module })
    }

    pub fn open(&self, node: &str) -> Result<Device> {
        Ok(self.module.node(node)?.open()?)
    }

    pub fn hold(&self, place: Place) -> Result<Hold<'_>> {
        self.panel.set_control("Hold", place as i64)?;
        Ok(Hold(&self.panel))
    }
}

impl Hold<'_> {
    pub fn await_caller(&self) -> Result {
        wait_until("a caller", || Ok(self.0.control("Held")? > 0))
    }
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        // The panel has gone only if no caller is left.
        let _ = self.0.set_control("Hold", 0);
    }
}
