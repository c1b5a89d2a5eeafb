// SPDX-License-Identifier: GPL-2.0

//! A driver for QEMU's `edu` device that asks for its interrupt twice, raises it during the unbind,
//! and keeps data for contiguous buffers. It starts no DMA.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    devres::Devres,
    dma::DmaAddress,
    io::Io,
    irq::IrqReturn,
    pci,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        SetOnce, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    compat::{
        self,
        pci::DevresBar, //
    },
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

const IRQ_STATUS: usize = 0x24;
const IRQ_RAISE: usize = 0x60;
const IRQ_ACKNOWLEDGE: usize = 0x64;

type Bar = Arc<DevresBar<0x80>>;

/// Whether the [`Late`] of this bind has been released, and the interrupts before and after that.
static IS_RELEASED: Atomic<bool> = Atomic::new(false);
static INTERRUPTS: [Atomic<i32>; 2] = [Atomic::new(0), Atomic::new(0)];

fn interrupt_now(bar: &Bar) {
    bar.try_access_with(|bar| bar.write32(1, IRQ_RAISE));
    fsleep(Delta::from_millis(100));
}

/// A resource that is newer than the interrupt, and so is released before that is freed.
struct Late(Bar);

impl Drop for Late {
    fn drop(&mut self) {
        IS_RELEASED.store(true, Relaxed);
        interrupt_now(&self.0);
    }
}

fn request_irq(device: &pci::Device<Core<'_>>) -> Result {
    device.enable_device_mem()?;
    device.set_master();
    let bar = device.iomap_region_sized(0, c"test_pci")?.into_devres()?;
    let bar: Bar = Arc::new(bar, GFP_KERNEL)?;
    bar.try_access_with(|bar| bar.write32(u32::MAX, IRQ_ACKNOWLEDGE));
    IS_RELEASED.store(false, Relaxed);

    let late = Arc::new(SetOnce::<Devres<Late>>::new(), GFP_KERNEL)?;
    let (registers, resource) = (bar.clone(), late.clone());
    compat::pci::request_irq(device, c"test_pci_first", move |device| {
        let Ok(bar) = registers.access(device) else {
            return IrqReturn::None;
        };
        if bar.read32(IRQ_STATUS) == 0 {
            return IrqReturn::None;
        }
        bar.write32(u32::MAX, IRQ_ACKNOWLEDGE);
        if resource
            .as_ref()
            .as_ref()
            .is_some_and(|late| late.access(device).is_ok())
        {
            INTERRUPTS[usize::from(IS_RELEASED.load(Relaxed))].add(1, Relaxed);
        }
        IrqReturn::Handled
    })?;
    late.populate(Devres::new(device.as_ref(), Late(bar.clone()))?);
    interrupt_now(&bar);
    Ok(())
}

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
        request_irq(device)?;
        let second = compat::pci::request_irq(device, c"test_pci_second", |_| IrqReturn::None);
        let errno = second.map_or_else(|error| -error.to_errno(), |()| 0);

        let mut node = Node::new(c"pci-cap")?;
        for (id, value) in [
            (Id::custom(0xe000, c"Second Request"), errno),
            (
                Id::custom(0xe001, c"Interrupts"),
                INTERRUPTS[0].load(Relaxed),
            ),
            (
                Id::custom(0xe002, c"Late Interrupts"),
                INTERRUPTS[1].load(Relaxed),
            ),
        ] {
            node.controls().add(Spec::integer(id, 0..=4095, value))?;
        }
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
