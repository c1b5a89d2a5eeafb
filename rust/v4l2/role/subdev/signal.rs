// SPDX-License-Identifier: GPL-2.0

//! The analogue standard and the DV timings of a sub-device.

use crate::{
    bindings,
    feature::{
        dv::{
            self,
            DvTimings, //
        },
        standard::{
            self,
            Standard,
            Standards, //
        }, //
    },
    role::subdev::{
        context::Entered,
        driver::Subdev, //
    },
    sys::errno,
    values::negotiate::Raster, //
};
use kernel::prelude::*;

impl<T: Subdev> Entered<'_, T> {
    /// Programs the standard or the timings that the sub-device starts with, if it has either.
    pub(super) fn activate(&mut self) -> Result {
        if let Some(view) = T::EXTENSIONS.dv_timings {
            let (raster, programmed) = dv::ioctls::activate(view(&mut self.inner.driver), 0);
            self.inner.raster = raster;
            programmed?;
        }
        match self.all_standards() {
            Ok(all) => standard::Host::set_standard(self, all),
            Err(_) => Ok(()),
        }
    }

    pub(super) fn all_standards(&mut self) -> Result<Standard> {
        let all = standard::Host::standards(self).and_then(|driver| driver.standards(0));
        all.ok_or_else(|| errno(bindings::ENODATA))
    }

    fn ensure_stopped(&self) -> Result {
        self.inner.streams.is_empty().then_some(()).ok_or(EBUSY)
    }
}

impl<T: Subdev> standard::Host for Entered<'_, T> {
    fn standards(&mut self) -> Option<&mut dyn Standards> {
        Some(T::EXTENSIONS.standards?(&mut self.inner.driver))
    }

    fn standard(&self) -> Result<Standard> {
        self.inner.standard.ok_or_else(|| errno(bindings::ENODATA))
    }

    fn set_standard(&mut self, wanted: Standard) -> Result {
        self.ensure_stopped()?;
        let (standard, raster) = standard::select(self.standards().ok_or(ENOTTY)?, 0, wanted)?;
        (self.inner.standard, self.inner.raster) = (Some(standard), Some(raster));
        Ok(())
    }
}

/// The ioctls of a sub-device node have no say in the pad, so all pads share the timings of pad 0.
impl<T: Subdev> dv::ioctls::Host for Entered<'_, T> {
    fn driver(&mut self) -> Result<&mut dyn DvTimings> {
        Ok(T::EXTENSIONS.dv_timings.ok_or(ENOTTY)?(
            &mut self.inner.driver,
        ))
    }

    fn connector(&self) -> usize {
        0
    }

    fn allows(&mut self, _: Raster) -> bool {
        true
    }

    fn ensure_idle(&self) -> Result {
        self.ensure_stopped()
    }

    fn retimed(&mut self, raster: Raster) -> Result {
        self.inner.raster = Some(raster);
        Ok(())
    }
}
