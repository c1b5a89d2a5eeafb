// SPDX-License-Identifier: GPL-2.0

//! What a driver changes in its own controls: values, ranges and flags.

use crate::{
    bindings,
    control::{
        blame::{
            refuse,
            Blame, //
        },
        cluster::{
            self,
            Entry, //
        },
        handler::{
            Grab,
            Handler, //
        },
        limits::{
            is_menu,
            Limits, //
        }, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// In each method, `entry` must belong to the handler.
impl Handler {
    /// Blames the driver for a value, unless the limits that refuse it have come from a device.
    pub(super) fn blame_value<'a>(&'a self, entry: &'a Entry) -> Blame<'a> {
        Blame {
            reporter: (!entry.is_probed).then_some(&self.reporter),
            ..self.blame(entry)
        }
    }

    /// Says why the V4L2 core has refused `value`, which only a menu can.
    pub(super) fn refuse_item(&self, entry: &Entry, value: i64, error: Error) -> Error {
        refuse!(
            self.blame_value(entry),
            error,
            "is given {value}, which is no item that it offers. Give it one of those."
        )
    }

    /// Says that the V4L2 core has refused a structure.
    pub(super) fn refuse_structure(&self, entry: &Entry, error: Error) -> Error {
        refuse!(
            self.blame_value(entry),
            error,
            "is given a value that the V4L2 core refuses, such as a size of 0. \
             Keep each field in the range that the V4L2 specification gives it."
        )
    }

    /// Runs `f` with the lock held, for a change that the driver is not told of.
    fn update<R>(&self, entry: &Entry, f: impl FnOnce() -> Result<R>) -> Result<R> {
        self.with_lock(|| {
            if self.is_calling_for(entry) {
                return Err(refuse!(
                    self.blame(entry),
                    EBUSY,
                    "is changed inside the handler that is called for it or its cluster. \
                     Adjust its value in ControlHandler::try_control, or take it out of the cluster."
                ));
            }
            self.by_driver.set(true);
            let result = f();
            self.by_driver.set(false);
            result
        })
    }

    /// Fails if the control is grabbed. The lock must be held.
    fn check_free(&self, entry: &Entry) -> Result {
        let (reason, remedy) = match entry.grabs.get() {
            0 => return Ok(()),
            grabs if grabs & Grab::Driver as u8 != 0 => {
                ("the driver has grabbed it", "Call set_grabbed(false) first")
            }
            grabs if grabs & Grab::Streaming as u8 != 0 => (
                "it is locked_while_streaming",
                "Change it between streams, or make it read_only instead",
            ),
            _ => (
                "buffers have the layout that it modifies",
                "Change it while there are no buffers",
            ),
        };
        Err(refuse!(
            self.blame(entry),
            EBUSY,
            "gets a new value while {reason}. {remedy}."
        ))
    }

    /// Sets a scalar.
    pub(super) fn set(&self, entry: &Entry, value: i64) -> Result {
        if entry.is_volatile {
            self.blame(entry).report(fmt!(
                "is volatile, so Control::set does nothing. \
                 Supply its value in ControlHandler::refresh_control, or make it read_only instead."
            ));
        }
        self.update(entry, || {
            self.check_free(entry)?;
            // SAFETY: The control is valid, and the lock is held. Its type picks the function.
            to_result(unsafe {
                if bindings::ctrl_is_int(entry.raw) {
                    bindings::__v4l2_ctrl_s_ctrl(entry.raw, value as i32)
                } else {
                    bindings::__v4l2_ctrl_s_ctrl_int64(entry.raw, value)
                }
            })
            .map_err(|error| match error == EBUSY {
                true => refuse!(
                    self.blame(entry),
                    EBUSY,
                    "turns to manual while another control of its auto_cluster is grabbed. \
                     Set it while none is."
                ),
                false => self.refuse_item(entry, value, error),
            })
        })
    }

    /// Sets a string.
    pub(super) fn set_text(&self, entry: &Entry, text: &CStr) -> Result {
        self.update(entry, || {
            self.check_free(entry)?;
            // SAFETY: The control is valid, and the lock is held.
            let most = unsafe { (*entry.raw).maximum };
            if text.to_bytes().len() as i64 > most {
                return Err(refuse!(
                    self.blame_value(entry),
                    ERANGE,
                    "is given a text of more than {most} bytes. \
                     Shorten it, or raise the length in Spec::text."
                ));
            }
            // SAFETY: As above. The function checks the type, and the text has its NUL.
            to_result(unsafe { bindings::__v4l2_ctrl_s_ctrl_string(entry.raw, text.as_char_ptr()) })
        })
    }

    /// Sets an array or a structure.
    pub(super) fn set_bytes(&self, entry: &Entry, bytes: &[u8]) -> Result {
        self.update(entry, || {
            self.check_free(entry)?;
            let raw = entry.raw;
            // SAFETY: The control is valid, and the lock is held.
            let (is_dynamic, wanted, size) = unsafe {
                let is_dynamic = cluster::has(raw, bindings::V4L2_CTRL_FLAG_DYNAMIC_ARRAY);
                (is_dynamic, (*raw).elems as usize, (*raw).elem_size as usize)
            };
            if is_dynamic {
                return Err(refuse!(
                    self.blame(entry),
                    EINVAL,
                    "is a dynamic array, which the V4L2 core lets no driver set. \
                     Give it a fixed length."
                ));
            }
            if bytes.len() != wanted * size {
                return Err(refuse!(
                    self.blame_value(entry),
                    EINVAL,
                    "has {wanted} elements, and is given {}. Set all of them at once.",
                    bytes.len().checked_div(size).unwrap_or(0)
                ));
            }
            // SAFETY: As above. The function copies as many bytes as there are.
            to_result(unsafe {
                bindings::__v4l2_ctrl_s_ctrl_compound(raw, (*raw).type_, bytes.as_ptr().cast())
            })
            .map_err(|error| self.refuse_structure(entry, error))
        })
    }

    /// Gives an integer a new range, and returns its value.
    pub(super) fn set_range(&self, entry: &Entry, min: i64, max: i64, default: i64) -> Result<i64> {
        self.set_limits(entry, |old| {
            Ok(Limits {
                min,
                max,
                default,
                ..old
            })
        })
    }

    /// Gives a menu a new last item and mask of items that are left out, and returns its value.
    pub(super) fn set_items(
        &self,
        entry: &Entry,
        (max, step): (i64, u64),
        default: i64,
    ) -> Result<i64> {
        self.set_limits(entry, |old| {
            if !is_menu(old.kind) {
                return Err(refuse!(
                    self.blame(entry),
                    EINVAL,
                    "is a bit mask, which has no items. Call set_items on menus only."
                ));
            }
            Ok(Limits {
                max,
                step,
                default,
                ..old
            })
        })
    }

    /// `entry` must be an integer, or `change` must refuse all but a menu.
    fn set_limits(
        &self,
        entry: &Entry,
        change: impl FnOnce(Limits) -> Result<Limits>,
    ) -> Result<i64> {
        let raw = entry.raw;
        // SAFETY: The control is a valid scalar, and the lock is held. The limits of a menu have
        // been checked against its table.
        self.update(entry, || unsafe {
            let limits = change(cluster::limits(raw))?;
            limits.check(entry.items, self.blame_value(entry))?;
            let value = cluster::number(raw, (*raw).p_cur);
            if cluster::has(raw, bindings::V4L2_CTRL_FLAG_VOLATILE) {
                // The core stores no new value of a volatile control, and then loses the event.
                cluster::put_number(raw, (*raw).p_cur, limits.fit(value));
            } else if !limits.allow(value) {
                // The core would change the range, fail, and leave the value outside it.
                self.check_free(entry)?;
            }
            let Limits {
                min,
                max,
                step,
                default,
                ..
            } = limits;
            to_result(bindings::__v4l2_ctrl_modify_range(
                raw, min, max, step, default,
            ))?;
            let value = cluster::number(raw, (*raw).p_cur);
            entry.publish(value, false);
            Ok(value)
        })
    }

    pub(super) fn set_active(&self, entry: &Entry, is_active: bool) {
        // SAFETY: The control is valid. The lock protects its list of subscribers.
        self.with_lock(|| unsafe { bindings::v4l2_ctrl_activate(entry.raw, is_active) });
    }
}
