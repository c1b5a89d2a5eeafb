// SPDX-License-Identifier: GPL-2.0

//! Gives the nodes that ask for them the controls of a bridge's sub-devices, and takes those back.

use crate::bindings;
use kernel::{
    prelude::*,
    sync::Arc, //
};

pub(crate) type Controls = *mut bindings::v4l2_ctrl_handler;

/// A node that has the controls of the sub-devices too.
pub(crate) trait Heir: Send + Sync {
    /// Adds those of `from` whose IDs are free.
    ///
    /// # Safety
    ///
    /// `from` must stay valid until [`Heir::disinherit`], which must follow also a failure.
    unsafe fn inherit(&self, from: Controls) -> Result;

    /// # Safety
    ///
    /// `from` must be valid.
    unsafe fn disinherit(&self, from: Controls);
}

/// # Invariants
///
/// Each of `sources` is valid. The heirs have inherited from no other.
#[derive(Default)]
pub(super) struct Heirs {
    heirs: KVec<Arc<dyn Heir>>,
    sources: KVec<Controls>,
}

// SAFETY: A handler has a lock of its own.
unsafe impl Send for Heirs {}

impl Heirs {
    /// Has each heir inherit from each source. That skips what it has already.
    fn bequeath(&self) -> Result {
        for heir in &self.heirs {
            for &source in &self.sources {
                // SAFETY: By the type invariants. `remove_source` and `clear` undo it.
                unsafe { heir.inherit(source) }?;
            }
        }
        Ok(())
    }

    pub(super) fn add_heir(&mut self, heir: Arc<dyn Heir>) -> Result {
        self.heirs.push(heir, GFP_KERNEL)?;
        self.bequeath()
    }

    /// # Safety
    ///
    /// `source` must be null, or valid until [`Heirs::remove_source`], which must follow also a failure.
    pub(super) unsafe fn add_source(&mut self, source: Controls) -> Result {
        if source.is_null() || self.sources.contains(&source) {
            return Ok(());
        }
        self.sources.push(source, GFP_KERNEL)?;
        self.bequeath()
    }

    pub(super) fn remove_source(&mut self, source: Controls) {
        if !self.sources.contains(&source) {
            return;
        }
        for heir in &self.heirs {
            // SAFETY: By the type invariants.
            unsafe { heir.disinherit(source) };
        }
        self.sources.retain(|other| *other != source);
        // Another sub-device may have a control with an ID that is now free. If there is no memory
        // for that, the heirs go without it.
        let _ = self.bequeath();
    }

    pub(super) fn clear(&mut self) {
        while let Some(&source) = self.sources.last() {
            self.remove_source(source);
        }
        self.heirs.clear();
    }
}
