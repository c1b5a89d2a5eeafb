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
    irq,
    pci,
    prelude::*,
    sync::Arc, //
};
use memory::{
    Contiguous,
    Memory,
    Scattered, //
};
use v4l2::prelude::*;

const VENDOR_ID: u16 = 0x1234;
const DEVICE_ID: u16 = 0x11e8;

// `pci::Vendor` cannot name QEMU's vendor ID, so this matches the class, and `probe` the IDs.
kernel::pci_device_table!(
    PCI_TABLE,
    MODULE_PCI_TABLE,
    <EduDriver as pci::Driver>::IdInfo,
    [(pci::DeviceId::from_class(0x00ff00, 0xffffff), ())]
);

/// A bound device whose buffers are in memory of kind `M`.
struct Edu<M: Memory> {
    // Unregistering stops the running job, so it goes before the interrupt.
    _nodes: Registration,
    _interrupt: Pin<KBox<irq::Registration<Arc<Engine<M>>>>>,
}

impl<M: Memory> Edu<M> {
    fn new(device: &pci::Device<Core<'_>>) -> Result<Self> {
        let engine = Engine::<M>::new(device)?;
        let vectors = device.alloc_irq_vectors(1, 1, pci::IrqTypes::all())?;
        let handler = Ok::<_, Error>(engine.clone());
        let request =
            device.request_irq(*vectors.start(), irq::Flags::SHARED, c"rust_edu", handler);
        let interrupt = KBox::pin_init(request, GFP_KERNEL)?;

        let nodes = Registration::new(device.as_ref(), &THIS_MODULE)?;
        nodes.add_mem2mem::<Context<M>>(Node::new(c"edu-m2m")?, engine)?;
        Ok(Self {
            _nodes: nodes,
            _interrupt: interrupt,
        })
    }
}

/// A bound device, with the allocator that the `sg` parameter has picked.
enum EduDriver {
    Contiguous { _device: Edu<Contiguous> },
    Scattered { _device: Edu<Scattered> },
}

impl pci::Driver for EduDriver {
    type IdInfo = ();
    type Data<'bound> = Self;

    const ID_TABLE: pci::IdTable<Self::IdInfo> = &PCI_TABLE;

    fn probe<'bound>(
        device: &'bound pci::Device<Core<'_>>,
        _info: &'bound (),
    ) -> impl PinInit<Self, Error> + 'bound {
        if (device.vendor_id().as_raw(), device.device_id()) != (VENDOR_ID, DEVICE_ID) {
            return Err(ENODEV);
        }
        v4l2::dma::set_mask(
            device,
            DmaMask::try_new(*module_parameters::dma_bits.value())?,
        )?;
        device.enable_device_mem()?;
        device.set_master();

        Ok(match *module_parameters::sg.value() {
            0 => Self::Contiguous {
                _device: Edu::new(device)?,
            },
            _ => Self::Scattered {
                _device: Edu::new(device)?,
            },
        })
    }
}

kernel::module_pci_driver! {
    type: EduDriver,
    name: "rust_edu",
    authors: ["rust-v4l2 contributors"],
    description: "Mem2mem driver for QEMU's edu device",
    license: "GPL",
    params: {
        sg: u8 {
            default: 0,
            description: "0 for contiguous buffers (default), 1 for scatter-gather ones",
        },
        dma_bits: u32 {
            default: 32,
            description: "The number of bits in the device's dma_mask property (default: 32)",
        },
    },
}
