// SPDX-License-Identifier: GPL-2.0

//! What the crates for buses share. Drivers do not use it.

pub use crate::matching::Layout;

use crate::{
    bindings::{
        self,
        raw_device, //
    },
    callbacks,
    matching::{
        self,
        Match, //
    }, //
};
use kernel::{
    device::{
        Core,
        Device, //
    },
    error::from_result,
    prelude::*, //
};

/// The C tables of a driver.
pub struct Tables {
    of: KVec<usize>,
    acpi: KVec<usize>,
    id: KVec<usize>,
}

impl Tables {
    /// Makes them for a bus whose own entries have the layout `id`.
    pub fn new<I>(matches: &[(Match, I)], id: Layout) -> Result<Self> {
        Ok(Self {
            of: Layout::OF.table(matches)?,
            acpi: Layout::ACPI.table(matches)?,
            id: id.table(matches)?,
        })
    }

    /// Gives a driver its name, the firmware's tables and the PM callbacks. Returns the bus's
    /// table.
    ///
    /// # Safety
    ///
    /// `driver` must be a `struct device_driver` that is valid for writes.
    pub unsafe fn install(&self, driver: *mut c_void, name: &'static CStr) -> *const c_void {
        // SAFETY: By the safety requirements.
        let driver = unsafe { &mut *driver.cast::<bindings::device_driver>() };
        driver.name = name.as_char_ptr();
        driver.of_match_table = self.of.as_ptr().cast();
        driver.acpi_match_table = self.acpi.as_ptr().cast();
        driver.pm = &raw const callbacks::OPERATIONS;
        self.id.as_ptr().cast()
    }
}

/// Calls `probe` with the data of the device's entry, and keeps the result for [`remove`].
///
/// # Safety
///
/// Must be called from the `probe` of a driver that is not registered through the `kernel` crate.
pub unsafe fn probe<I, D: Send + 'static>(
    device: &Device<Core<'_>>,
    name: &CStr,
    matches: &'static [(Match, I)],
    probe: impl FnOnce(&'static I) -> Result<D>,
) -> c_int {
    from_result(|| {
        let info = matching::find(device, name, matches).ok_or(ENODEV)?;
        let data = KBox::into_raw(KBox::new(probe(info)?, GFP_KERNEL)?);
        // SAFETY: By the safety requirements, the field is this driver's.
        unsafe { (*raw_device(device)).driver_data = data.cast() };
        Ok(0)
    })
}

/// Drops what [`probe`] has kept, while the device still has all its resources.
///
/// # Safety
///
/// Must be called from the `remove` of a driver whose `probe` has kept a `D`.
pub unsafe fn remove<D>(device: &Device<Core<'_>>) {
    // SAFETY: By the safety requirements, the field owns a box. The driver core clears it.
    drop(unsafe { KBox::<D>::from_raw((*raw_device(device)).driver_data.cast()) });
}

/// Declares a module with one driver, on the bus that modpost calls `$bus`.
///
/// `$registration` has `ALIASES`, `ID` and `new`.
#[doc(hidden)]
#[macro_export]
macro_rules! __driver_module {
    (@aliases $bus:literal, $layout:expr, $matches:expr) => {
        const _: () = {
            #[export_name = concat!(
                "__mod_device_table__", line!(), "__kmod_", module_path!(), "__", $bus, "__MATCHES"
            )]
            static TABLE: [u8; $layout.length($matches)] = $layout.aliases($matches);
        };
    };
    ($bus:literal, $registration:ty, $($fields:tt)*) => {
        $crate::__driver_module!(@aliases "of", $crate::bus::Layout::OF, <$registration>::ALIASES);
        $crate::__driver_module!(
            @aliases "acpi", $crate::bus::Layout::ACPI, <$registration>::ALIASES
        );
        $crate::__driver_module!(@aliases $bus, <$registration>::ID, <$registration>::ALIASES);

        struct DriverModule {
            _driver: $registration,
        }

        impl ::kernel::Module for DriverModule {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                let name = <Self as ::kernel::ModuleMetadata>::NAME;
                // SAFETY: The module drops this when it is unloaded.
                let _driver = unsafe { <$registration>::new(name, module) }?;
                Ok(Self { _driver })
            }
        }

        ::kernel::prelude::module! {
            type: DriverModule,
            $($fields)*
        }
    };
}
