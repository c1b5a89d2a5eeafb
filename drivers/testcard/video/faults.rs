// SPDX-License-Identifier: GPL-2.0

//! Buttons that make a running stream go wrong.

use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        Id,
        Spec, //
    },
    prelude::*,
    Buffer,
    Direction,
    Queue, //
};

/// A button, and whether it has been pressed since the stream last looked.
struct Button(Control<()>, Atomic<u32>);

impl Button {
    fn new(node: &mut Node, offset: u16, name: &'static CStr) -> Result<Self> {
        let control = node
            .controls()
            .add(Spec::button(Id::custom(offset, name)))?;
        Ok(Self(control, Atomic::new(0)))
    }

    fn was_pressed(&self) -> bool {
        self.1.xchg(0, Relaxed) != 0
    }
}

/// The buttons of one node.
pub(super) struct Faults {
    drop: Button,
    damage: Button,
    fail: Button,
}

impl Faults {
    pub(super) fn new(node: &mut Node) -> Result<Arc<Self>> {
        let faults = Self {
            drop: Button::new(node, 0xe030, c"Inject Dropped Frame")?,
            damage: Button::new(node, 0xe031, c"Inject Buffer Error")?,
            fail: Button::new(node, 0xe032, c"Inject Queue Error")?,
        };
        Ok(Arc::new(faults, GFP_KERNEL)?)
    }

    fn buttons(&self) -> [&Button; 3] {
        [&self.drop, &self.damage, &self.fail]
    }

    pub(super) fn press(&self, change: &Change<'_>) {
        for Button(control, pressed) in self.buttons() {
            if change.concerns(control) {
                pressed.store(1, Relaxed);
            }
        }
    }

    /// Forgets what was pressed while no stream ran.
    pub(super) fn reset(&self) {
        for Button(_, pressed) in self.buttons() {
            pressed.store(0, Relaxed);
        }
    }

    /// Takes the buffer for the frame that is due, unless a fault gets in the way.
    pub(super) fn take_due<D: Direction>(&self, queue: Queue<D>) -> Result<Option<Buffer<D>>> {
        if self.fail.was_pressed() {
            return Err(EIO);
        }
        if self.drop.was_pressed() {
            queue.skip(1);
            return Ok(None);
        }
        // A buffer that is dropped goes back as damaged.
        Ok(queue.take_due().filter(|_| !self.damage.was_pressed()))
    }
}
