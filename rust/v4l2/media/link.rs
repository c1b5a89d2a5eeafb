// SPDX-License-Identifier: GPL-2.0

//! Makes and follows data links, under the lock that lets a driver look at those of its own entities.

use crate::bindings;
use kernel::{
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*, //
};

fn locked<R>(f: impl FnOnce() -> R) -> R {
    // SAFETY: The function has no requirements.
    unsafe { bindings::lock_links() };
    let result = f();
    // SAFETY: The lock was taken above.
    unsafe { bindings::unlock_links() };
    result
}

/// Returns pad `index` of `entity`, if it has that.
///
/// # Safety
///
/// `entity` must be valid.
pub(crate) unsafe fn pad(
    entity: *mut bindings::media_entity,
    index: u32,
) -> Option<*mut bindings::media_pad> {
    // SAFETY: By the safety requirements. An entity has `num_pads` pads.
    unsafe { (index < (*entity).num_pads.into()).then(|| (*entity).pads.add(index as usize)) }
}

/// Returns the other end of the one enabled link of `pad`, or else `ENOLINK` or `ENOTUNIQ`.
///
/// # Safety
///
/// `pad` must be one of a registered entity. That must be a Rust driver's, or the `graph_mutex` held.
pub(crate) unsafe fn other_end(
    pad: *const bindings::media_pad,
) -> Result<*mut bindings::media_pad> {
    // SAFETY: By the safety requirements, the links of the entity do not change.
    locked(|| from_err_ptr(unsafe { bindings::media_pad_remote_pad_unique(pad) }))
}

/// Links two pads. A link that can be switched starts off if the sink has an enabled one already.
///
/// # Safety
///
/// The pads must be a source and a sink in one graph, whose `graph_mutex` is held.
pub(crate) unsafe fn create(
    source: *mut bindings::media_pad,
    sink: *mut bindings::media_pad,
    mut flags: u32,
) -> Result {
    // SAFETY: By the safety requirements.
    locked(|| unsafe {
        let is_taken = !bindings::media_pad_remote_pad_first(sink).is_null();
        if is_taken && flags & bindings::MEDIA_LNK_FL_IMMUTABLE == 0 {
            flags &= !bindings::MEDIA_LNK_FL_ENABLED;
        }
        let (source, sink) = (&*source, &*sink);
        let (from, to) = ((source.entity, source.index), (sink.entity, sink.index));
        to_result(bindings::media_create_pad_link(
            from.0, from.1, to.0, to.1, flags,
        ))
    })
}

/// Fails with `EBUSY` if giving a link these `flags` would give the sink `pad` a second source.
///
/// # Safety
///
/// The arguments must be those of a `link_setup` operation.
pub(crate) unsafe fn ensure_single(
    pad: *const bindings::media_pad,
    remote: *const bindings::media_pad,
    flags: u32,
) -> Result {
    // SAFETY: By the safety requirements the pad is valid, and the `graph_mutex` held.
    let (is_sink, other) = unsafe {
        (
            (*pad).flags as u32 & bindings::MEDIA_PAD_FL_SINK != 0,
            bindings::media_pad_remote_pad_first(pad).cast_const(),
        )
    };
    let is_second = !other.is_null() && other != remote;
    match is_sink && is_second && flags & bindings::MEDIA_LNK_FL_ENABLED != 0 {
        true => Err(EBUSY),
        false => Ok(()),
    }
}

/// The operations of the entity of a capture or output node.
pub(super) const NODE_OPS: &bindings::media_entity_operations =
    &bindings::media_entity_operations {
        link_setup: Some(set_up_node_link),
        link_validate: Some(validate_node_link),
        get_fwnode_pad: None,
        has_pad_interdep: None,
    };

/// # Safety
///
/// Must only be called as a `link_setup` operation.
unsafe extern "C" fn set_up_node_link(
    _: *mut bindings::media_entity,
    pad: *const bindings::media_pad,
    remote: *const bindings::media_pad,
    flags: u32,
) -> c_int {
    // SAFETY: By the safety requirements.
    kernel::error::from_result(|| unsafe { ensure_single(pad, remote, flags) }.map(|()| 0))
}

/// A node checks its own link when it starts, since the core skips that in a pipeline that runs.
extern "C" fn validate_node_link(_: *mut bindings::media_link) -> c_int {
    0
}
