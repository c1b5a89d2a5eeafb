// SPDX-License-Identifier: GPL-2.0

//! The parts of a PCI driver that differ.

use crate::{
    bindings,
    sys::raw_device, //
};
use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    devres,
    error::to_result,
    irq::{
        self,
        IrqReturn, //
    },
    pci,
    prelude::*,
    sync::rcu, //
};

/// Calls `handler` for each interrupt of `device`, in hard interrupt context, until its unbind.
///
/// The device gets one vector of any type, which may be shared. The calls end once the bus driver's
/// data has been dropped, and before any `Devres` is released. So the streams of a
/// [`Registration`](crate::Registration) in that data stop first. From Linux 7.3 on, the `kernel`
/// crate has no safe way to do this.
///
/// A second call before the unbind fails with `EBUSY`, even if the first one failed.
pub fn request_irq<F>(device: &pci::Device<Core<'_>>, name: &'static CStr, handler: F) -> Result
where
    F: Fn(&Device<Bound>) -> IrqReturn + Send + Sync + 'static,
{
    // The vectors are one state of the device, so a second owner would free them under the first.
    // SAFETY: The device is valid, and `Core` means that its lock is held.
    to_result(unsafe { bindings::claim_interrupt(raw_device(device.as_ref())) })?;
    series::request_irq(device, name, move |device| {
        // The interrupt is freed after each resource that is newer, so `Bound` can be untrue here.
        // A `Devres` waits for this section, if its release begins after the check.
        let _guard = rcu::read_lock();
        // SAFETY: The device is valid.
        if unsafe { bindings::interrupt_is_claimed(raw_device(device)) } {
            return handler(device);
        }
        // SAFETY: The device is a valid PCI device.
        match unsafe { bindings::silence_pci_device(raw_device(device)) } {
            true => IrqReturn::Handled,
            false => IrqReturn::None,
        }
    })
}

pub use series::{
    DevresBar,
    IdInfo, //
};

#[cfg(not(LINUX_7_3))]
mod series {
    use super::*;

    /// What [`pci::Bar::into_devres`] gives.
    pub type DevresBar<const SIZE: usize> = devres::Devres<pci::Bar<'static, SIZE>>;

    /// The second argument of [`pci::Driver::probe`].
    pub type IdInfo<'a, T> = &'a T;

    /// Declares a table of PCI IDs, from its name, the type of its data, and its entries.
    #[macro_export]
    macro_rules! pci_device_table {
        ($name:ident, $info:ty, $($entries:tt)*) => {
            ::kernel::pci_device_table!($name, MODULE_PCI_TABLE, $info, $($entries)*);
        };
    }

    struct Handler<F>(F);

    impl<F: Fn(&Device<Bound>) -> IrqReturn + Sync + 'static> irq::Handler for Handler<F> {
        fn handle(&self, device: &Device<Bound>) -> IrqReturn {
            self.0(device)
        }
    }

    pub(super) fn request_irq<F>(device: &pci::Device<Bound>, name: &'static CStr, f: F) -> Result
    where
        F: Fn(&Device<Bound>) -> IrqReturn + Send + Sync + 'static,
    {
        let vector = *device
            .alloc_irq_vectors(1, 1, pci::IrqTypes::all())?
            .start();
        let handler = Ok::<_, Error>(Handler(f));
        let request = device.request_irq(vector, irq::Flags::SHARED, name, handler);
        devres::register(device.as_ref(), request, GFP_KERNEL)
    }
}

#[cfg(LINUX_7_3)]
mod series {
    use super::*;
    use core::ptr;

    pub use pci::DevresBar;

    /// The second argument of [`pci::Driver::probe`].
    pub type IdInfo<'a, T> = Option<&'a T>;

    /// Declares a table of PCI IDs, from its name, the type of its data, and its entries.
    #[macro_export]
    macro_rules! pci_device_table {
        ($($table:tt)*) => {
            ::kernel::pci_device_table!($($table)*);
        };
    }

    struct Handler<F>(F, &'static Device<Bound>);

    impl<F: Fn(&Device<Bound>) -> IrqReturn + Sync> irq::Handler for Handler<F> {
        fn handle(&self) -> IrqReturn {
            self.0(self.1)
        }
    }

    pub(super) fn request_irq<F>(device: &pci::Device<Bound>, name: &'static CStr, f: F) -> Result
    where
        F: Fn(&Device<Bound>) -> IrqReturn + Send + Sync + 'static,
    {
        // SAFETY: Only resources of the device keep this, and its unbind drops them.
        let device: &'static pci::Device<Bound> = unsafe { &*ptr::from_ref(device) };
        let vectors = device.alloc_irq_vectors(1, 1, pci::IrqTypes::all())?;
        let vectors = KBox::new(vectors, GFP_KERNEL)?;
        // SAFETY: The box is never changed, and is dropped after the interrupt that borrows from
        // it: by the order of the tuple below, or of these variables.
        let vector = unsafe { &*ptr::from_ref(&*vectors) }.index(0)?;
        let handler = Ok::<_, Error>(Handler(f, device.as_ref()));
        // SAFETY: The registration is dropped here after an error, and else at the unbind.
        let request =
            unsafe { irq::Registration::new(vector.into(), irq::Flags::SHARED, name, handler) };
        let interrupt = KBox::pin_init(request, GFP_KERNEL)?;
        devres::register(device.as_ref(), (interrupt, vectors), GFP_KERNEL)
    }
}
