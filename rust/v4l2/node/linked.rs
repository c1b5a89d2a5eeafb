// SPDX-License-Identifier: GPL-2.0

//! A capture or output node as the end of a pipeline of sub-devices.

use crate::values::{
    field::Field,
    geometry::Size, //
};

/// The pictures that a node expects on its link.
pub(crate) struct Expected {
    pub(crate) size: Size,
    pub(crate) field: Field,
    /// The bus codes that go with its format, or none if any does.
    pub(crate) codes: &'static [u32],
}

/// Whether the stream of a node has a pipeline.
#[derive(Clone, Copy, Default)]
pub(crate) struct Linked(bool);

#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
mod with_subdevs;

#[cfg(not(CONFIG_VIDEO_V4L2_SUBDEV_API))]
mod without_subdevs {
    use super::{
        Expected,
        Linked, //
    };
    use crate::{
        buffer::ledger::Ledger,
        node::context::{
            Locked,
            Role, //
        }, //
    };
    use kernel::prelude::*;

    impl<R: Role> Locked<'_, R> {
        pub(crate) fn link_up(
            &self,
            expected: Option<Expected>,
            _: &'static Ledger,
        ) -> Result<Linked> {
            let _ = expected.map(|expected| (expected.size, expected.field, expected.codes));
            Ok(Linked(false))
        }

        pub(crate) fn feed(&self, _: Linked, _: bool) -> Result {
            Ok(())
        }

        pub(crate) fn link_down(&self, Linked(_is_linked): Linked) {}
    }
}
