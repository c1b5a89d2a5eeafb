// SPDX-License-Identifier: GPL-2.0

//! A driver for QEMU's `edu` device that asks for its interrupt twice, and keeps data for
//! contiguous buffers. It starts no DMA.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    dma::DmaAddress,
    irq::IrqReturn,
    pci,
    prelude::*, //
};
use v4l2::{
    compat,
    control::{
        Id,
        Spec, //
    },
    dma::{
        BufferData,
        DmaContig,
        Memory, //
    },
    prelude::*, //
};

/// Where a buffer was when it got its memory.
struct Start(DmaAddress);

impl BufferData for Start {
    fn new(_device: &Device<Bound>, memory: &Memory<'_>) -> Result<Self> {
        Ok(Self(memory.segments(0).next().ok_or(EINVAL)?.address))
    }
}

/// Finishes each buffer at once, and as damaged if its data is that of another.
struct Checker;

impl Capture for Checker {
    type Kind = Video;
    type Allocator = DmaContig<Start>;
    type Stream = CaptureQueue<Self::Allocator>;

    fn formats(&mut self) -> &[Format] {
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(64, 64)))] }
    }

    fn start(&mut self, _config: &VideoConfig, queue: Self::Stream) -> Result<Self::Stream> {
        Ok(queue)
    }

    fn buffer_queued(&mut self, queue: &mut Self::Stream) {
        if let Some(buffer) = queue.take() {
            let kept = buffer.with_data(|start| start.0);
            if kept.is_ok() && kept == buffer.dma_address(0) {
                buffer.done();
            }
        }
    }
}

v4l2::pci_device_table!(
    PCI_TABLE,
    <TestDriver as pci::Driver>::IdInfo,
    [(pci::DeviceId::from_class(0x00ff00, 0xffffff), ())]
);

struct TestDriver;

impl pci::Driver for TestDriver {
    type IdInfo = ();
    type Data<'bound> = Registration;

    const ID_TABLE: pci::IdTable<Self::IdInfo> = &PCI_TABLE;

    fn probe<'bound>(
        device: &'bound pci::Device<Core<'_>>,
        _info: compat::pci::IdInfo<'bound, ()>,
    ) -> impl PinInit<Registration, Error> + 'bound {
        if (device.vendor_id().as_raw(), device.device_id()) != (0x1234, 0x11e8) {
            return Err(ENODEV);
        }
        compat::pci::request_irq(device, c"test_pci_first", |_| IrqReturn::None)?;
        let second = compat::pci::request_irq(device, c"test_pci_second", |_| IrqReturn::None);
        let errno = second.map_or_else(|error| -error.to_errno(), |()| 0);

        let mut node = Node::new(c"pci-cap")?;
        let id = Id::custom(0xe000, c"Second Request");
        node.controls().add(Spec::integer(id, 0..=4095, errno))?;
        let registration = Registration::new(device.as_ref(), this_module!())?;
        registration.add_capture(node, Checker)?;
        Ok(registration)
    }
}

kernel::module_pci_driver! {
    type: TestDriver,
    name: "test_pci",
    authors: ["rust-v4l2 contributors"],
    description: "A PCI driver that asks for its interrupt twice",
    license: "GPL",
}
