// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_ctrl`, alone and in clusters, as a control operation sees it.

use crate::{
    bindings,
    control::{
        id::Id,
        limits::Limits,
        spec::Element,
        structure, //
    }, //
};
use core::{
    cell::Cell,
    marker::PhantomData,
    ptr,
    slice, //
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed,
        Release, //
    }, //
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
    /// The default of a compound control.
    pub(super) default: KVec<u8>,
}

/// What this crate keeps for one control. The C control's `priv` points to it.
pub(super) struct Entry {
    pub(super) id: Id,
    pub(super) raw: *mut bindings::v4l2_ctrl,
    /// A copy of the current value of a scalar, to be read without the lock.
    pub(super) value: Atomic<i64>,
    /// Counts the changes of the value, and the presses of a button.
    pub(super) changes: Atomic<u64>,
    pub(super) is_watched: Atomic<bool>,
    /// Whether the description may have come from a device.
    pub(super) is_probed: bool,
    /// Whether it is always volatile, and not just while its cluster is automatic.
    pub(super) is_volatile: bool,
    /// The length of the table of a menu.
    pub(super) items: usize,
    pub(super) locks: bool,
    pub(super) modifies_layout: bool,
    /// The reasons for which the control is grabbed, one bit each. The handler's lock protects it.
    pub(super) grabs: Cell<u8>,
    pub(super) _tables: Tables,
}

impl Entry {
    pub(super) fn name(&self) -> &CStr {
        // SAFETY: The control is valid. Its name is static or in the tables, and never changes.
        unsafe { CStr::from_char_ptr((*self.raw).name) }
    }

    /// Shows a new value to those who take no lock. The caller holds that of the handler.
    pub(super) fn publish(&self, value: i64, has_changed: bool) {
        if self.value.xchg(value, Relaxed) != value || has_changed {
            self.changes
                .store(self.changes.load(Relaxed).wrapping_add(1), Release);
        }
    }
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

    /// Returns the members that are being set.
    fn new_members(&self) -> impl Iterator<Item = *mut bindings::v4l2_ctrl> + '_ {
        let members = self.members().iter().copied();
        // SAFETY: By the type invariants the control is valid, and its lock is held.
        members.filter(|&raw| unsafe { (*raw).is_new() != 0 })
    }

    /// Returns whether a control that is being set is grabbed.
    pub(super) fn is_grabbed(&self) -> bool {
        let mut members = self.new_members();
        // SAFETY: By the type invariants the control is valid, and its lock is held.
        members.any(|raw| unsafe { has(raw, bindings::V4L2_CTRL_FLAG_GRABBED) })
    }

    /// Makes the new values valid, or fails. Nothing may borrow them.
    ///
    /// `VIDIOC_S_EXT_CTRLS` checks all its numbers first and without the lock, so a range may have
    /// changed since, even by an earlier control of the same call.
    pub(super) fn validate(&self) -> Result {
        // SAFETY: By the type invariants the control is valid, and its lock is held.
        self.new_members().try_for_each(|raw| unsafe {
            structure::normalise((*raw).type_, new_elements_mut(raw));
            validate(raw)
        })
    }

    /// Marks the new values that have come to differ from the current ones since the core looked.
    pub(super) fn mark_changes(&self) {
        for &raw in self.members() {
            // SAFETY: By the type invariants the control is valid, and its lock is held.
            unsafe {
                let differs = (*raw).new_elems != (*raw).elems
                    || (*(*raw).type_ops)
                        .equal
                        .is_some_and(|equal| !equal(raw, (*raw).p_cur, (*raw).p_new));
                if differs && !has(raw, bindings::V4L2_CTRL_FLAG_VOLATILE) {
                    (*raw).set_has_changed(1);
                }
            }
        }
    }

    /// Shows the new values, which are about to become current, to those who take no lock.
    pub(super) fn publish(&self) {
        for &raw in self.members() {
            // SAFETY: By the type invariants the control is valid, and its lock is held. Each
            // `priv` is an `Entry`.
            unsafe {
                // To the core, a button changes with each control of its cluster.
                let is_idle =
                    (*raw).is_new() == 0 && has(raw, bindings::V4L2_CTRL_FLAG_EXECUTE_ON_WRITE);
                let entry = &*(*raw).priv_.cast::<Entry>();
                entry.publish(
                    number(raw, (*raw).p_new),
                    (*raw).has_changed() != 0 && !is_idle,
                );
            }
        }
    }

    /// Copies what the core has prepared for an operation, which its next caller overwrites.
    pub(super) fn save(&self) -> Result<Saved> {
        let mut bytes = KVVec::new();
        for &raw in self.members() {
            // SAFETY: By the type invariants the control is valid, and its lock is held.
            unsafe {
                let flags = [(*raw).is_new() as u8, (*raw).has_changed() as u8];
                bytes.extend_from_slice(&flags, GFP_KERNEL)?;
                bytes.extend_from_slice(&(*raw).new_elems.to_ne_bytes(), GFP_KERNEL)?;
                bytes.extend_from_slice(new_elements(raw), GFP_KERNEL)?;
            }
        }
        Ok(Saved(bytes))
    }

    /// Prepares the operation of `saved` again, as the core would against the current values.
    ///
    /// `saved` must be from this cluster, and nothing may borrow its new values.
    pub(super) fn restore(&self, saved: &Saved) -> Result {
        let mut bytes = &saved.0[..];
        for &raw in self.members() {
            let (&[is_new, had_changed], rest) = bytes.split_first_chunk().ok_or(EINVAL)?;
            let (&count, rest) = rest.split_first_chunk().ok_or(EINVAL)?;
            let count = u32::from_ne_bytes(count);
            // SAFETY: By the type invariants the control is valid, and its lock is held. Its two
            // values are apart, and have the same room. That of a dynamic array never shrinks.
            unsafe {
                let size = count as usize * (*raw).elem_size as usize;
                let (wanted, rest) = rest.split_at_checked(size).ok_or(EINVAL)?;
                bytes = rest;

                let (new, count) = if is_new != 0 || has(raw, bindings::V4L2_CTRL_FLAG_VOLATILE) {
                    (wanted, count)
                } else {
                    (current_elements(raw), (*raw).elems)
                };
                (*raw).new_elems = count;
                new_elements_mut(raw).copy_from_slice(new);
                (*raw).set_is_new(is_new.into());
                (*raw).set_has_changed(had_changed.into());
            }
        }
        Ok(())
    }
}

/// For each control of a cluster: its `is_new` and `has_changed` flags, `new_elems`, and its new value.
pub(super) struct Saved(KVVec<u8>);

/// Returns whether a control has a `V4L2_CTRL_FLAG_*`.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held.
pub(super) unsafe fn has(control: *mut bindings::v4l2_ctrl, flag: u32) -> bool {
    // SAFETY: By the safety requirements.
    unsafe { (*control).flags & flag as c_ulong != 0 }
}

/// # Safety
///
/// `control` must be valid, and its handler's lock held.
pub(super) unsafe fn limits(control: *mut bindings::v4l2_ctrl) -> Limits {
    // SAFETY: By the safety requirements. Both members of the union are a `u64`.
    unsafe {
        Limits {
            kind: (*control).type_,
            min: (*control).minimum,
            max: (*control).maximum,
            step: (*control).__bindgen_anon_1.step,
            default: (*control).default_value,
        }
    }
}

/// Returns the start and the length of one of the values of a control, which has `count` elements.
///
/// # Safety
///
/// `control` must be valid.
unsafe fn extent<E: Element>(
    control: *mut bindings::v4l2_ctrl,
    value: bindings::v4l2_ctrl_ptr,
    count: u32,
) -> *mut [E] {
    // SAFETY: By the safety requirements. All members of the union are pointers.
    let (start, size) = unsafe { (value.p, (*control).elem_size) };
    ptr::slice_from_raw_parts_mut(
        start.cast(),
        count as usize * size as usize / size_of::<E>(),
    )
}

/// Returns the current value of a control.
///
/// # Safety
///
/// `control` must be valid, with its handler's lock held and that value unchanged, for `'a`. `E` must
/// be `u8`, or the type of its elements.
pub(super) unsafe fn current_elements<'a, E: Element>(
    control: *mut bindings::v4l2_ctrl,
) -> &'a [E] {
    // SAFETY: By the safety requirements. The core has aligned and initialised the elements.
    unsafe { &*extent(control, (*control).p_cur, (*control).elems) }
}

/// Returns the value that a control is being set to.
///
/// # Safety
///
/// As for [`current_elements`].
pub(super) unsafe fn new_elements<'a, E: Element>(control: *mut bindings::v4l2_ctrl) -> &'a [E] {
    // SAFETY: By the safety requirements. The core has aligned and initialised the elements.
    unsafe { &*extent(control, (*control).p_new, (*control).new_elems) }
}

/// Like [`new_elements`], to change them.
///
/// # Safety
///
/// As for [`current_elements`], and nothing else may use the value during `'a`.
pub(super) unsafe fn new_elements_mut<'a, E: Element>(
    control: *mut bindings::v4l2_ctrl,
) -> &'a mut [E] {
    // SAFETY: By the safety requirements. The core has aligned and initialised the elements.
    unsafe { &mut *extent(control, (*control).p_new, (*control).new_elems) }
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

/// Returns a value of a scalar control, or zero for another control.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held. `value` must be its `p_cur` or `p_new`.
pub(super) unsafe fn number(
    control: *mut bindings::v4l2_ctrl,
    value: bindings::v4l2_ctrl_ptr,
) -> i64 {
    // SAFETY: By the safety requirements. The type of the control says what its values are.
    unsafe {
        if bindings::ctrl_is_int(control) {
            (*value.p_s32).into()
        } else if (*control).type_ == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER64 {
            *value.p_s64
        } else {
            0
        }
    }
}

/// Writes a value of a scalar control.
///
/// # Safety
///
/// As for [`number`], and the control must be a scalar.
pub(super) unsafe fn put_number(
    control: *mut bindings::v4l2_ctrl,
    value: bindings::v4l2_ctrl_ptr,
    number: i64,
) {
    // SAFETY: By the safety requirements. The type of the control says what its values are.
    unsafe {
        if bindings::ctrl_is_int(control) {
            *value.p_s32 = number as i32;
        } else {
            *value.p_s64 = number;
        }
    }
}

/// Moves the new value of a control to the nearest valid one, or fails if it has none.
///
/// # Safety
///
/// `control` must be valid, and its handler's lock held. Nothing may borrow its new value.
pub(super) unsafe fn validate(control: *mut bindings::v4l2_ctrl) -> Result {
    // SAFETY: By the safety requirements.
    to_result(unsafe {
        (*(*control).type_ops)
            .validate
            .map_or(0, |validate| validate(control, (*control).p_new))
    })
}

/// Gives a scalar control the nearest valid value to `value` as its new one. An error changes nothing.
///
/// # Safety
///
/// `control` must be a valid scalar, and its handler's lock held.
pub(super) unsafe fn supply_value(control: *mut bindings::v4l2_ctrl, value: i64) -> Result {
    // SAFETY: By the safety requirements. The value of a scalar is never lent.
    unsafe {
        let new = (*control).p_new;
        let old = number(control, new);
        put_number(control, new, value);
        validate(control).inspect_err(|_| put_number(control, new, old))
    }
}
