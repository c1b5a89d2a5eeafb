// SPDX-License-Identifier: GPL-2.0

//! Adds controls to a handler, before applications can see them.

use crate::{
    bindings,
    control::{
        cluster::{
            Entry,
            Tables, //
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
            Items,
            Spec, //
        },
        value::Control, //
    },
    sys::mistake::{
        mistake,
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
        atomic::Atomic,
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
        let reporter = self.0.reporter.clone();
        for entry in &self.lists().entries {
            // SAFETY: The control is valid and has a name. By the type invariants, nothing else
            // uses it yet.
            let (name, kind, flags) = unsafe {
                let raw = entry.raw;
                (CStr::from_char_ptr((*raw).name), (*raw).type_, (*raw).flags)
            };
            if flags as u32 & bindings::V4L2_CTRL_FLAG_VOLATILE != 0 && !served.handler {
                mistake!(
                    reporter,
                    "the control '{name}' is volatile, and nothing supplies its value. \
                     Implement ControlHandler::refresh_control."
                );
            }
            if kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BUTTON && !served.is_any() {
                mistake!(
                    reporter,
                    "nothing acts on the button '{name}'. Implement ControlHandler::set_control."
                );
            }
        }
        (!self.is_empty()).then_some(self.0)
    }

    fn lists(&mut self) -> &mut handler::Lists {
        // SAFETY: By the type invariants, nothing else uses the lists yet.
        unsafe { &mut *self.0.lists.get() }
    }

    fn find(&mut self, id: Id) -> Option<*mut bindings::v4l2_ctrl> {
        let entry = self
            .lists()
            .entries
            .iter()
            .find(|entry| entry.id.raw == id.raw)?;
        Some(entry.raw)
    }

    /// Adds a control.
    ///
    /// Fails with `EEXIST` if its ID is taken, with `ERANGE` if its default is out of range, and
    /// with `EINVAL` if the description is wrong in another way.
    #[doc(alias("v4l2_ctrl_new_std", "v4l2_ctrl_new_custom"))]
    pub fn add<V>(&mut self, spec: Spec<V>) -> Result<Control<V>> {
        self.create(&spec.0, None).map(|entry| self.handle(entry))
    }

    /// Like [`Controls::add`], for a description that is made at run time.
    pub fn add_probed<V>(&mut self, spec: ProbedSpec<'_, V>) -> Result<Control<V>> {
        self.create(&spec.description, spec.name)
            .map(|entry| self.handle(entry))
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
    ) -> Result<*const Entry> {
        if self.find(description.id).is_some() {
            return Err(EEXIST);
        }
        let tables = copy_tables(description, name.or(description.id.name))?;
        let config = configure(description, &tables)?;
        let entry = Entry {
            id: description.id,
            raw: ptr::null_mut(),
            value: Atomic::new(description.default),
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

    /// Ties controls together, so that the driver gets their new values in one call.
    ///
    /// Fails with `EINVAL` unless there are at least two, all different and in no other cluster.
    #[doc(alias = "v4l2_ctrl_cluster")]
    pub fn cluster(&mut self, ids: &[Id]) -> Result {
        self.tie(ids, |count, members| {
            // SAFETY: `tie` gives valid controls, in an array that the handler keeps.
            unsafe { bindings::v4l2_ctrl_cluster(count, members) };
            Ok(())
        })
    }

    /// Makes a cluster in which the first control chooses between automatic and manual operation.
    ///
    /// Unless its value is `manual`, the others are inactive, and volatile: their values come from
    /// [`ControlHandler::refresh_control`](super::ControlHandler::refresh_control).
    #[doc(alias = "v4l2_ctrl_auto_cluster")]
    pub fn auto_cluster(&mut self, ids: &[Id], manual: u8) -> Result {
        // SAFETY: `tie` gives two or more valid controls, in an array that the handler keeps.
        self.tie(ids, |count, members| unsafe {
            let first = *members;
            let range = (*first).minimum..=(*first).maximum;
            if !range.contains(&manual.into()) || !bindings::ctrl_is_int(first) {
                return Err(EINVAL);
            }
            bindings::v4l2_ctrl_auto_cluster(count, members, manual, true);
            Ok(())
        })
    }

    /// Checks the members of a new cluster, and calls `apply` on them with the handler locked.
    fn tie(
        &mut self,
        ids: &[Id],
        apply: impl FnOnce(u32, *mut *mut bindings::v4l2_ctrl) -> Result,
    ) -> Result {
        let mut members = KVec::with_capacity(ids.len(), GFP_KERNEL)?;
        for &id in ids {
            let raw = self.find(id).ok_or(EINVAL)?;
            let mut clusters = self.lists().clusters.iter();
            if members.contains(&raw) || clusters.any(|cluster| cluster.contains(&raw)) {
                return Err(EINVAL);
            }
            members.push_within_capacity(raw)?;
        }
        let count = u32::try_from(members.len())
            .ok()
            .filter(|&count| count > 1)
            .ok_or(EINVAL)?;
        self.lists().clusters.reserve(1, GFP_KERNEL)?;
        self.0.with_lock(|| apply(count, members.as_mut_ptr()))?;
        Ok(self.lists().clusters.push_within_capacity(members)?)
    }
}

/// Copies what the V4L2 core keeps pointers to.
fn copy_tables(description: &Description<'_>, name: Option<&CStr>) -> Result<Tables> {
    let mut tables = Tables {
        is_named: name.is_some(),
        ..Tables::default()
    };
    let items = match description.items {
        Items::Names(items) => items,
        Items::Numbers(numbers) => {
            tables.numbers.extend_from_slice(numbers, GFP_KERNEL)?;
            &[]
        }
        Items::Standard => &[],
    };
    let name = name.map_or(&[][..], CStr::to_bytes_with_nul);
    let lengths = items.iter().map(|item| item.to_bytes_with_nul().len());
    // With all the room reserved, the text does not move.
    tables
        .text
        .reserve(lengths.fold(name.len(), usize::saturating_add), GFP_KERNEL)?;
    tables.text.extend_from_slice(name, GFP_KERNEL)?;
    if !items.is_empty() {
        tables.names.reserve(items.len() + 1, GFP_KERNEL)?;
        for item in items {
            let start = tables.text.as_ptr().wrapping_add(tables.text.len());
            tables.names.push_within_capacity(start)?;
            tables
                .text
                .extend_from_slice(item.to_bytes_with_nul(), GFP_KERNEL)?;
        }
        tables.names.push_within_capacity(ptr::null())?;
    }
    Ok(tables)
}

/// Checks what the V4L2 core would take on trust, and describes the control in its terms.
///
/// The result may point into `tables`, which must be those of `description`.
fn configure(description: &Description<'_>, tables: &Tables) -> Result<bindings::v4l2_ctrl_config> {
    let mut config = bindings::v4l2_ctrl_config {
        ops: handler::OPS,
        id: description.id.raw,
        type_: description.kind,
        min: description.min,
        max: description.max,
        step: description.step,
        def: description.default,
        ..Default::default()
    };
    match description.id.name {
        // A larger offset would leave the class of user controls.
        Some(_) if config.id >> 16 != bindings::V4L2_CID_USER_BASE >> 16 => return Err(EINVAL),
        Some(_) => {}
        None => {
            let mut unused = (0, 0, 0, 0);
            let (min, max, step, default) = &mut unused;
            // SAFETY: All pointers are valid for writes.
            unsafe {
                bindings::v4l2_ctrl_fill(
                    config.id,
                    &mut config.name,
                    &mut config.type_,
                    min,
                    max,
                    step,
                    default,
                    &mut config.flags,
                )
            };
            if config.name.is_null() || config.type_ != description.kind {
                return Err(EINVAL);
            }
        }
    }
    if tables.is_named {
        config.name = tables.text.as_ptr();
    }
    config.flags |= description.flags;

    if description.kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU
        || description.kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER_MENU
    {
        config.menu_skip_mask = description.skipped;
        let count = match description.items {
            Items::Numbers(items) => {
                config.qmenu_int = tables.numbers.as_ptr();
                items.len()
            }
            Items::Names(items) => {
                config.qmenu = tables.names.as_ptr();
                items.len()
            }
            // SAFETY: The core's menus are static, and end with a null pointer.
            Items::Standard => unsafe {
                config.qmenu = bindings::v4l2_ctrl_get_menu(config.id);
                (0..)
                    .take_while(|&i| !config.qmenu.is_null() && !(*config.qmenu.add(i)).is_null())
                    .count()
            },
        };
        if !(0..count as i64).contains(&config.max) {
            return Err(EINVAL);
        }
    }

    let dimensions = description.dimensions;
    let elements = dimensions
        .iter()
        .fold(1u32, |product, &length| product.saturating_mul(length));
    if !(1..=1 << 16).contains(&elements) {
        return Err(EINVAL);
    }
    config
        .dims
        .get_mut(..dimensions.len())
        .ok_or(EINVAL)?
        .copy_from_slice(dimensions);
    Ok(config)
}
