// SPDX-License-Identifier: GPL-2.0

//! Descriptions of controls that a driver learns from its device.

use crate::{
    bindings,
    control::{
        id::Id,
        spec::{
            Array,
            Compound,
            Description,
            Element,
            Spec, //
        },
        structure::Structure, //
    }, //
};
use core::{
    marker::PhantomData,
    ops::RangeInclusive, //
};
use kernel::prelude::*;

/// A [`Spec`] whose name, items, dimensions or default structure are not constants.
///
/// [`Controls::add_probed`](super::Controls::add_probed) copies them, so they need to last only for
/// that call.
///
/// # Examples
///
/// ```
/// use v4l2::control::{Control, Controls, Id, ProbedSpec};
///
/// fn add_presets(controls: &mut Controls, names: &[&CStr]) -> Result<Control<u32>> {
///     controls.add_probed(ProbedSpec::menu(Id::custom(0xe000, c"Preset"), names, 0))
/// }
/// ```
#[doc(alias = "v4l2_ctrl_config")]
#[must_use]
pub struct ProbedSpec<'a, V> {
    pub(super) description: Description<'a>,
    /// The name, if it is not that of the ID. A [`Spec`] has none, to keep stack frames small.
    pub(super) name: Option<&'a CStr>,
    _value: PhantomData<fn() -> V>,
}

impl<V> From<Spec<V>> for ProbedSpec<'_, V> {
    fn from(spec: Spec<V>) -> Self {
        Self::new(spec.0)
    }
}

impl<'a, V> ProbedSpec<'a, V> {
    fn new(description: Description<'a>) -> Self {
        Self {
            description,
            name: None,
            _value: PhantomData,
        }
    }

    /// Gives the control another name than that of its ID. Userspace sees the first 31 bytes.
    pub fn name(mut self, name: &'a CStr) -> Self {
        self.name = Some(name);
        self
    }

    /// See [`Spec::read_only`].
    pub fn read_only(mut self) -> Self {
        self.description.flags |= bindings::V4L2_CTRL_FLAG_READ_ONLY;
        self
    }

    /// See [`Spec::locked_while_streaming`].
    pub fn locked_while_streaming(mut self) -> Self {
        self.description.locks = true;
        self
    }
}

impl<'a> ProbedSpec<'a, u32> {
    /// See [`Spec::menu`].
    pub fn menu(id: Id, items: &'a [&'a CStr], default: u32) -> Self {
        Self::new(Description::menu(id, items, default))
    }

    /// See [`Spec::integer_menu`].
    pub fn integer_menu(id: Id, items: &'a [i64], default: u32) -> Self {
        Self::new(Description::integer_menu(id, items, default))
    }
}

impl<'a, E: Element> ProbedSpec<'a, Array<E>> {
    /// See [`Spec::array`].
    pub fn array(id: Id, dimensions: &'a [u32], range: RangeInclusive<E>, default: E) -> Self {
        Self::new(Description::array(id, dimensions, range, default))
    }
}

impl<'a, S: Structure> ProbedSpec<'a, Compound<S>> {
    /// See [`Spec::compound`].
    pub fn compound(id: Id, default: &'a S) -> Self {
        Self::new(Description::compound(id, default))
    }
}
