// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_ctrl`, alone and in clusters, as a control operation sees it.

use crate::{
    bindings,
    control::id::Id, //
};
use core::{
    cell::Cell,
    marker::PhantomData,
    slice, //
};
use kernel::{
    prelude::*,
    sync::atomic::Atomic, //
};

/// What the description of a C control points to.
#[derive(Default)]
pub(super) struct Tables {
    /// The name of the control and those of its items, each with its NUL.
    pub(super) text: KVec<u8>,
    /// Whether `text` begins with a name. If not, the control has that of its standard ID.
    pub(super) is_named: bool,
    /// Pointers into `text`.
    pub(super) names: KVec<*const c_char>,
    pub(super) numbers: KVec<i64>,
}

/// What this crate keeps for one control. The C control's `priv` points to it.
pub(super) struct Entry {
    pub(super) id: Id,
    pub(super) raw: *mut bindings::v4l2_ctrl,
    /// A copy of the current value of a scalar, to be read without the lock.
    pub(super) value: Atomic<i64>,
    pub(super) locks: bool,
    pub(super) modifies_layout: bool,
    /// The reasons for which the control is grabbed, one bit each. The handler's lock protects it.
    pub(super) grabs: Cell<u8>,
    pub(super) _tables: Tables,
}

/// The control, or cluster of controls, that a call from the V4L2 core is about.
///
/// # Invariants
///
/// `master` is the first control of a cluster. Whenever the value is used during `'a`, the task
/// holds the lock of its handler.
#[derive(Clone, Copy)]
pub(crate) struct Cluster<'a> {
    pub(super) master: *mut bindings::v4l2_ctrl,
    _lifetime: PhantomData<&'a ()>,
}

impl Cluster<'_> {
    /// # Safety
    ///
    /// `master` must meet the type invariants.
    pub(super) unsafe fn new(master: *mut bindings::v4l2_ctrl) -> Self {
        Self {
            master,
            _lifetime: PhantomData,
        }
    }

    pub(super) fn members(&self) -> &[*mut bindings::v4l2_ctrl] {
        // SAFETY: By the type invariants, the cluster is valid and does not change.
        unsafe { members(self.master) }
    }

    /// Returns the C control of `entry`, if it is in the cluster.
    pub(super) fn member(&self, entry: &Entry) -> Option<*mut bindings::v4l2_ctrl> {
        self.members().iter().copied().find(|&raw| raw == entry.raw)
    }

    /// Copies what the core has prepared for an operation, which its next caller overwrites.
    pub(super) fn save(&self) -> Result<Saved> {
        let mut bytes = KVVec::new();
        for &raw in self.members() {
            // SAFETY: By the type invariants the control is valid, and its lock is held.
            unsafe {
                let flags = [(*raw).is_new() as u8, (*raw).has_changed() as u8];
                bytes.extend_from_slice(&flags, GFP_KERNEL)?;
                let new = slice::from_raw_parts((*raw).p_new.p.cast(), value_size(raw));
                bytes.extend_from_slice(new, GFP_KERNEL)?;
            }
        }
        Ok(Saved(bytes))
    }

    /// Prepares the operation of `saved` again, as the core would against the current values.
    ///
    /// Returns whether a control that it sets has been grabbed meanwhile.
    pub(super) fn restore(&self, saved: &Saved) -> Result<bool> {
        let (mut bytes, mut grabbed) = (&saved.0[..], false);
        for &raw in self.members() {
            // SAFETY: By the type invariants the control is valid, and its lock is held. Its two
            // values are apart, and equally long.
            unsafe {
                let size = value_size(raw);
                let (&[is_new, had_changed], rest) = bytes.split_first_chunk().ok_or(EINVAL)?;
                let (wanted, rest) = rest.split_at_checked(size).ok_or(EINVAL)?;
                bytes = rest;

                let has = |flag: u32| (*raw).flags & flag as c_ulong != 0;
                let volatile = has(bindings::V4L2_CTRL_FLAG_VOLATILE);
                grabbed |= is_new != 0 && has(bindings::V4L2_CTRL_FLAG_GRABBED);
                let current = slice::from_raw_parts((*raw).p_cur.p.cast::<u8>(), size);
                let new = if is_new != 0 || volatile {
                    wanted
                } else {
                    current
                };
                (*raw).p_new.p.cast::<u8>().copy_from(new.as_ptr(), size);
                (*raw).set_is_new(is_new.into());
                (*raw).set_has_changed((had_changed != 0 || (!volatile && new != current)).into());
            }
        }
        Ok(grabbed)
    }
}

/// For each control of a cluster: its `is_new` and `has_changed` flags, and its new value.
pub(super) struct Saved(KVVec<u8>);

/// Returns the length of the value of a control, in bytes.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held.
pub(super) unsafe fn value_size(control: *mut bindings::v4l2_ctrl) -> usize {
    // SAFETY: By the safety requirements.
    unsafe { (*control).elems as usize * (*control).elem_size as usize }
}

/// Returns the controls in the cluster of `control`. A lone control is a cluster of one.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held, for `'a`.
pub(super) unsafe fn members<'a>(
    control: *mut bindings::v4l2_ctrl,
) -> &'a [*mut bindings::v4l2_ctrl] {
    // SAFETY: By the safety requirements, the array is valid and does not change.
    unsafe { slice::from_raw_parts((*control).cluster, (*control).ncontrols as usize) }
}

/// Returns the value that a scalar control is being set to, or zero for another control.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held.
pub(super) unsafe fn new_value(control: *mut bindings::v4l2_ctrl) -> i64 {
    // SAFETY: By the safety requirements. The type of the control says where its value is.
    unsafe {
        if bindings::ctrl_is_int(control) {
            (*control).val.into()
        } else if (*control).type_ == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER64 {
            *(*control).p_new.p_s64
        } else {
            0
        }
    }
}

/// Gives a scalar control the nearest valid value to `value`, to answer a read.
///
/// # Safety
///
/// `control` must be a valid scalar, and its handler's lock held.
pub(super) unsafe fn supply_value(control: *mut bindings::v4l2_ctrl, value: i64) -> c_int {
    // SAFETY: By the safety requirements. The type of the control says where its value is.
    unsafe {
        if bindings::ctrl_is_int(control) {
            (*control).val = value as i32;
        } else {
            *(*control).p_new.p_s64 = value;
        }
        (*(*control).type_ops)
            .validate
            .map_or(0, |validate| validate(control, (*control).p_new))
    }
}
