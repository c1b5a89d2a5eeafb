// SPDX-License-Identifier: GPL-2.0

//! Adds controls to a handler, before applications can see them.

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
        config::{
            configure,
            copy_tables, //
        },
        handler::{
            self,
            Handler,
            Served, //
        },
        id::Id,
        probed::ProbedSpec,
        spec::{
            Description,
            Spec, //
        },
        structure,
        value::Control,
        watch::Watch, //
    },
    sys::mistake::{
        invalid,
        Reporter, //
    }, //
};
use core::{
    cell::Cell,
    marker::PhantomData,
    ptr, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        LockClassKey, //
    }, //
};

/// The controls of a node or of a mem2mem file, while they are being added.
///
/// # Invariants
///
/// No other `Controls` has the same handler, and applications cannot reach it.
#[doc(alias = "v4l2_ctrl_handler")]
pub struct Controls(Arc<Handler>);

impl Controls {
    /// Makes a set with a lock class of its own, so that one node's handler can set another's.
    pub(crate) fn for_node(reporter: &Reporter) -> Result<Self> {
        let class = KBox::pin_init(LockClassKey::new_dynamic(), GFP_KERNEL)?;
        Ok(Self(Handler::new(Some(class), reporter)?))
    }

    pub(crate) fn for_file(reporter: &Reporter) -> Result<Self> {
        Ok(Self(Handler::new(None, reporter)?))
    }

    pub(crate) fn is_empty(&mut self) -> bool {
        self.lists().entries.is_empty()
    }

    /// Like [`Controls::finish`], for a handler that is needed even without controls.
    pub(crate) fn keep(self, served: Served) -> Arc<Handler> {
        let handler = self.0.clone();
        self.finish(served);
        handler
    }

    /// Gives the driver lock a class of its own, for a driver that other drivers call under theirs.
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub(crate) fn isolate(&mut self) -> Result {
        // SAFETY: By the type invariants no operation runs, and only those take the lock so far.
        unsafe { self.0.isolate() }
    }

    /// Ends the adding. Returns no handler if there is no control.
    pub(crate) fn finish(mut self, served: Served) -> Option<Arc<Handler>> {
        self.0.serve(served);
        (!self.is_empty()).then_some(self.0)
    }

    fn lists(&mut self) -> &mut handler::Lists {
        // SAFETY: By the type invariants, nothing else uses the lists yet.
        unsafe { &mut *self.0.lists.get() }
    }

    fn find(&self, id: Id) -> Option<&Entry> {
        // SAFETY: By the type invariants, the lists change only through `&mut self`.
        let entries = unsafe { &(*self.0.lists.get()).entries };
        entries
            .iter()
            .map(|entry| &**entry)
            .find(|entry| entry.id.raw == id.raw)
    }

    fn blame(&self, id: Id) -> Blame<'_> {
        Blame {
            reporter: Some(&self.0.reporter),
            id: id.raw,
            name: id.name(),
        }
    }

    /// Adds a control.
    ///
    /// Fails with `EEXIST` if its ID is taken, with `ERANGE` if its default is out of range, and
    /// with `EINVAL` if the description is wrong in another way. The kernel's log says how.
    #[doc(alias("v4l2_ctrl_new_std", "v4l2_ctrl_new_custom"))]
    pub fn add<V>(&mut self, spec: Spec<V>) -> Result<Control<V>> {
        self.create(&spec.0, None, false)
            .map(|entry| self.handle(entry))
    }

    /// Like [`Controls::add`], for a description that is made at run time.
    ///
    /// A wrong description may be the fault of the device, so it is not logged. The driver can leave
    /// the control out, and go on to add others.
    pub fn add_probed<V>(&mut self, spec: ProbedSpec<'_, V>) -> Result<Control<V>> {
        self.create(&spec.description, spec.name, true)
            .map(|entry| self.handle(entry))
    }

    /// Lets streams follow `control`. A button that is watched needs no handler.
    pub fn watch<V>(&mut self, control: Control<V>) -> Watch<V> {
        control.entry().is_watched.store(true, Relaxed);
        Watch::new(control)
    }

    fn handle<V>(&self, entry: *const Entry) -> Control<V> {
        Control {
            entry,
            handler: self.0.clone(),
            _value: PhantomData,
        }
    }

    fn create(
        &mut self,
        description: &Description<'_>,
        name: Option<&CStr>,
        is_probed: bool,
    ) -> Result<*const Entry> {
        let mut blame = self.blame(description.id);
        blame.reporter = blame.reporter.filter(|_| !is_probed);
        if let Some(other) = self.find(description.id) {
            return Err(refuse!(
                blame,
                EEXIST,
                "has the ID of '{}', which has been added before. \
                 Add each control once, and give each Id::custom its own offset.",
                other.name()
            ));
        }
        let tables = copy_tables(description, name.or(description.id.name))?;
        let (config, items) = configure(description, &tables, blame)?;
        if structure::name_of(config.type_).is_some() {
            self.add_class(config.id)?;
        }
        let entry = Entry {
            id: description.id,
            raw: ptr::null_mut(),
            value: Atomic::new(description.default),
            changes: Atomic::new(0),
            is_watched: Atomic::new(false),
            is_probed,
            is_volatile: config.flags & bindings::V4L2_CTRL_FLAG_VOLATILE != 0,
            items,
            locks: description.locks,
            modifies_layout: config.flags & bindings::V4L2_CTRL_FLAG_MODIFY_LAYOUT != 0,
            grabs: Cell::new(0),
            _tables: tables,
        };
        let mut entry = KBox::new(entry, GFP_KERNEL)?;
        self.lists().entries.reserve(1, GFP_KERNEL)?;

        let address = ptr::from_mut(&mut *entry);
        // SAFETY: The handler is valid. What `config` points to is static or in the entry, which
        // the handler keeps until it has freed the control.
        unsafe {
            entry.raw = bindings::v4l2_ctrl_new_custom(self.0.as_raw(), &config, address.cast());
        }
        if entry.raw.is_null() {
            return Err(self.0.error());
        }
        self.lists().entries.push_within_capacity(entry)?;
        Ok(address)
    }

    /// Adds the control that heads the class of `id`, which the core omits for a compound control.
    fn add_class(&mut self, id: u32) -> Result {
        let (handler, class) = (self.0.as_raw(), (id & 0x0fff_0000) | 1);
        // SAFETY: The handler is valid, and a class has no operations.
        let has_class = unsafe {
            !bindings::v4l2_ctrl_find(handler, class).is_null()
                || !bindings::v4l2_ctrl_new_std(handler, ptr::null(), class, 0, 0, 0, 0).is_null()
        };
        has_class.then_some(()).ok_or_else(|| self.0.error())
    }

    /// Ties controls together, so that the driver gets their new values in one call.
    ///
    /// Fails with `EINVAL` unless there are at least two, all different and in no other cluster.
    #[doc(alias = "v4l2_ctrl_cluster")]
    pub fn cluster(&mut self, ids: &[Id]) -> Result {
        self.tie(ids, None)
    }

    /// Makes a cluster in which the first control chooses between automatic and manual operation.
    ///
    /// Unless its value is `manual`, the others are inactive, and volatile: their values come from
    /// [`ControlHandler::refresh_control`](super::ControlHandler::refresh_control).
    #[doc(alias = "v4l2_ctrl_auto_cluster")]
    pub fn auto_cluster(&mut self, ids: &[Id], manual: u8) -> Result {
        self.tie(ids, Some(manual))
    }

    /// Returns the members of a new cluster.
    fn members(&mut self, ids: &[Id]) -> Result<KVec<*mut bindings::v4l2_ctrl>> {
        let mut members = KVec::with_capacity(ids.len(), GFP_KERNEL)?;
        for &id in ids {
            let Some(raw) = self.find(id).map(|entry| entry.raw) else {
                return Err(refuse!(
                    self.blame(id),
                    EINVAL,
                    "is put in a cluster before it has been added. Add it first."
                ));
            };
            if members.contains(&raw) {
                return Err(refuse!(
                    self.blame(id),
                    EINVAL,
                    "is twice in one cluster. List it once."
                ));
            }
            if self
                .lists()
                .clusters
                .iter()
                .any(|cluster| cluster.contains(&raw))
            {
                return Err(refuse!(
                    self.blame(id),
                    EINVAL,
                    "is in a cluster already. Make one cluster of both."
                ));
            }
            members.push_within_capacity(raw)?;
        }
        match *ids {
            [] => Err(invalid!(
                self.0.reporter,
                "a cluster has no controls. List at least two."
            )),
            [id] => Err(refuse!(
                self.blame(id),
                EINVAL,
                "is alone in its cluster. List at least two."
            )),
            _ => Ok(members),
        }
    }

    /// Checks that the control `id` can choose between automatic and `manual` operation.
    fn check_manual(&self, id: Id, manual: u8) -> Result {
        let entry = self.find(id).ok_or(EINVAL)?;
        // SAFETY: The control is valid, and the lock is held.
        let (is_int, limits) = self.0.with_lock(|| unsafe {
            (bindings::ctrl_is_int(entry.raw), cluster::limits(entry.raw))
        });
        let (min, max) = (limits.min, limits.max);
        if !is_int {
            Err(refuse!(
                self.0.blame(entry),
                EINVAL,
                "cannot be the first of an auto_cluster. Begin with the boolean or the menu that \
                 turns the automatic operation on."
            ))
        } else if !(min..=max).contains(&manual.into()) {
            Err(refuse!(
                self.0.blame_value(entry),
                EINVAL,
                "has the range {min}..={max}, so {manual} cannot be its manual value. \
                 Give auto_cluster the value that turns the automatic operation off."
            ))
        } else {
            Ok(())
        }
    }

    /// Makes a cluster, which is automatic if it has a `manual` value.
    fn tie(&mut self, ids: &[Id], manual: Option<u8>) -> Result {
        let mut members = self.members(ids)?;
        if let Some((&first, manual)) = ids.first().zip(manual) {
            self.check_manual(first, manual)?;
        }
        let count = members.len().try_into()?;
        self.lists().clusters.reserve(1, GFP_KERNEL)?;
        // SAFETY: There are two or more valid controls, in an array that the handler keeps.
        self.0.with_lock(|| unsafe {
            match manual {
                Some(manual) => {
                    bindings::v4l2_ctrl_auto_cluster(count, members.as_mut_ptr(), manual, true)
                }
                None => bindings::v4l2_ctrl_cluster(count, members.as_mut_ptr()),
            }
        });
        Ok(self.lists().clusters.push_within_capacity(members)?)
    }
}
