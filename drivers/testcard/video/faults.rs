// SPDX-License-Identifier: GPL-2.0

//! Controls that make a running stream go wrong.

use kernel::prelude::*;
use v4l2::{
    control::{
        Array,
        Controls,
        Id,
        Spec,
        Trial,
        Watch, //
    },
    Buffer,
    Direction,
    Queue, //
};

/// The buttons of one node.
pub(super) struct Faults {
    drop: Watch<()>,
    damage: Watch<()>,
    fail: Watch<()>,
}

impl Faults {
    #[inline(never)]
    pub(super) fn new(controls: &mut Controls) -> Result<Self> {
        let mut button = |offset, name| -> Result<_> {
            let button = controls.add(Spec::button(Id::custom(offset, name)))?;
            Ok(controls.watch(button))
        };
        Ok(Self {
            drop: button(0xe030, c"Inject Dropped Frame")?,
            damage: button(0xe031, c"Inject Buffer Error")?,
            fail: button(0xe032, c"Inject Queue Error")?,
        })
    }

    /// Returns the buttons for a new stream, without what was pressed while none ran.
    pub(super) fn for_stream(&self) -> Self {
        Self {
            drop: self.drop.fresh(),
            damage: self.damage.fresh(),
            fail: self.fail.fresh(),
        }
    }

    /// Takes the buffer for the frame that is due, unless a fault gets in the way.
    pub(super) fn take_due<D: Direction>(&mut self, queue: Queue<D>) -> Option<Buffer<D>> {
        if self.fail.has_changed() {
            queue.fail();
            return None;
        }
        if self.drop.has_changed() {
            queue.skip(1);
            return None;
        }
        // A buffer that is dropped goes back as damaged.
        queue.take_due().filter(|_| !self.damage.has_changed())
    }
}

const MOST_GAPS: usize = 8;

/// The sequence numbers of frames that every stream drops. The number 0 stands for none.
///
/// The copy is that of the default, so a clone must be of one that no stream has used.
#[derive(Clone)]
pub(super) struct Gaps {
    list: Watch<Array<u32>>,
    copy: [u32; MOST_GAPS],
    count: usize,
}

impl Gaps {
    #[inline(never)]
    pub(super) fn new(controls: &mut Controls) -> Result<Self> {
        let id = Id::custom(0xe033, c"Frames to Drop");
        let list = Spec::array(id, &[MOST_GAPS as u32], 0..=i32::MAX as u32, 0);
        let list = controls.add(list.dynamic())?;
        Ok(Self {
            list: controls.watch(list),
            copy: [0; MOST_GAPS],
            count: 0,
        })
    }

    /// Sorts a new list.
    pub(super) fn try_control(&self, trial: &mut Trial<'_>) -> Result {
        trial.adjust_array(self.list.control(), |list| {
            // For so few, the library's sort would be far too much code.
            for end in (1..list.len()).rev() {
                let greatest = (0..=end).max_by_key(|&index| list[index]).unwrap_or(end);
                list.swap(greatest, end);
            }
            Ok(())
        })
    }

    pub(super) fn contain(&mut self, sequence: u32) -> bool {
        if self.list.has_changed() {
            self.count = self.list.control().read(&mut self.copy).len();
        }
        sequence != 0 && self.copy[..self.count].binary_search(&sequence).is_ok()
    }
}
