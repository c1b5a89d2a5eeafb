// SPDX-License-Identifier: GPL-2.0

//! A mem2mem driver for QEMU's `edu` PCI device, which copies frames with its DMA engine.

#![forbid(unsafe_code)]

mod context;
mod engine;
mod memory;

use context::Context;
use engine::Engine;
use kernel::{
    device::Core,
    dma::DmaMask,
    pci,
    prelude::*, //
};
use memory::{
    Contiguous,
    Memory,
    Scattered, //
};
use v4l2::{
    compat,
    prelude::*, //
};

const VENDOR_ID: u16 = 0x1234;
const DEVICE_ID: u16 = 0x11e8;

// `pci::Vendor` cannot name QEMU's vendor ID, so this matches the class, and `probe` the IDs.
v4l2::pci_device_table!(
    PCI_TABLE,
    <EduDriver as pci::Driver>::IdInfo,
    [(pci::DeviceId::from_class(0x00ff00, 0xffffff), ())]
);

/// Sets the device up with buffers in memory of kind `M`.
fn set_up<M: Memory>(device: &pci::Device<Core<'_>>) -> Result<Registration> {
    let engine = Engine::<M>::new(device)?;
    let shared = engine.clone();
    compat::pci::request_irq(device, c"rust_edu", move |device| shared.interrupt(device))?;

    let registration = Registration::new(device.as_ref(), this_module!())?;
    registration.add_mem2mem::<Context<M>>(Node::new(c"edu-m2m")?, engine)?;
    Ok(registration)
}

struct EduDriver;

impl pci::Driver for EduDriver {
    type IdInfo = ();
    type Data<'bound> = Registration;

    const ID_TABLE: pci::IdTable<Self::IdInfo> = &PCI_TABLE;

    fn probe<'bound>(
        device: &'bound pci::Device<Core<'_>>,
        _info: compat::pci::IdInfo<'bound, ()>,
    ) -> impl PinInit<Registration, Error> + 'bound {
        if (device.vendor_id().as_raw(), device.device_id()) != (VENDOR_ID, DEVICE_ID) {
            return Err(ENODEV);
        }
        // Linux 7.3 has no 64-bit write to a BAR, and the address registers have no halves.
        let bits = (*parameters::dma_bits).min(32);
        v4l2::dma::set_mask(device, DmaMask::try_new(bits)?)?;
        device.enable_device_mem()?;
        device.set_master();

        match *parameters::sg {
            false => set_up::<Contiguous>(device),
            true => set_up::<Scattered>(device),
        }
    }
}

kernel::module_pci_driver! {
    type: EduDriver,
    name: "rust_edu",
    authors: ["rust-v4l2 contributors"],
    description: "Mem2mem driver for QEMU's edu device",
    license: "GPL",
}

v4l2::module_parameters! {
    sg: bool {
        default: false,
        description: "0 for contiguous buffers (default), 1 for scatter-gather ones",
    },
    dma_bits: u32 {
        default: 32,
        description: "The number of bits in the device's dma_mask property (default: 32)",
    },
}
