// SPDX-License-Identifier: GPL-2.0

//! The DMA engine, and its interrupt.
//!
//! The engine copies between memory and a window of 4096 bytes in the device, and takes 100 ms for
//! each transfer. A frame passes through the window piece by piece, and each interrupt starts the
//! next transfer or finishes the job.

use crate::memory::Memory;
use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    io::{
        poll::read_poll_timeout,
        Io, //
    },
    irq::IrqReturn,
    pci,
    prelude::*,
    sync::Arc,
    time::Delta, //
};
use v4l2::{
    compat::pci::DevresBar,
    m2m::Job,
    new_irq_lock,
    IrqLock, //
};

mod registers {
    pub(super) const IRQ_STATUS: usize = 0x24;
    pub(super) const IRQ_ACKNOWLEDGE: usize = 0x64;
    pub(super) const DMA_SOURCE: usize = 0x80;
    pub(super) const DMA_DESTINATION: usize = 0x88;
    pub(super) const DMA_COUNT: usize = 0x90;
    pub(super) const DMA_COMMAND: usize = 0x98;
    pub(super) const END: usize = 0xa0;
}

/// The bits of `DMA_COMMAND`.
const RUNNING: u32 = 1 << 0;
const TO_MEMORY: u32 = 1 << 1;
const INTERRUPT: u32 = 1 << 2;

const WINDOW_ADDRESS: u64 = 0x40000;
const WINDOW_SIZE: u32 = 4096;

type Bar<'a> = pci::Bar<'a, { registers::END }>;

/// A job that the engine is working on.
struct Transfer<M: Memory> {
    job: Job<M>,
    /// The length of the frame, and how much of it has reached the destination.
    length: u32,
    copied: u32,
    /// The length of the piece that is in the window, or on its way there.
    piece: Option<u32>,
}

impl<M: Memory> Transfer<M> {
    /// Starts the next transfer with the command bits `extra`. Returns `false` if none is left.
    fn advance(&mut self, bar: &Bar<'_>, extra: u32) -> Result<bool> {
        if self.copied == self.length {
            return Ok(false);
        }
        let (to, room) = M::locate(self.job.destination(), self.copied)?;
        let (from, to, count, direction) = match self.piece.take() {
            Some(piece) => {
                self.copied += piece;
                (WINDOW_ADDRESS, to, piece, TO_MEMORY)
            }
            None => {
                let (from, available) = M::locate(self.job.source(), self.copied)?;
                let piece = (self.length - self.copied)
                    .min(WINDOW_SIZE)
                    .min(available)
                    .min(room);
                self.piece = Some(piece);
                (from, WINDOW_ADDRESS, piece, 0)
            }
        };
        bar.write32(from.try_into()?, registers::DMA_SOURCE);
        bar.write32(to.try_into()?, registers::DMA_DESTINATION);
        bar.write32(count, registers::DMA_COUNT);
        bar.write32(RUNNING | direction | extra, registers::DMA_COMMAND);
        Ok(true)
    }
}

/// The hardware, which all files and the interrupt handler share.
#[pin_data]
pub(crate) struct Engine<M: Memory> {
    bar: DevresBar<{ registers::END }>,
    #[pin]
    transfer: IrqLock<Option<Transfer<M>>>,
}

impl<M: Memory> Engine<M> {
    pub(crate) fn new(device: &pci::Device<Core<'_>>) -> Result<Arc<Self>> {
        let bar = device.iomap_region_sized(0, c"rust_edu")?.into_devres()?;
        let engine = Arc::pin_init(
            pin_init!(Self { bar, transfer <- new_irq_lock!(None) }),
            GFP_KERNEL,
        )?;
        engine.halt();
        Ok(engine)
    }

    /// Starts on a job of `length` bytes. With `silent`, its first interrupt never comes.
    pub(crate) fn start(&self, job: Job<M>, length: u32, silent: bool) {
        let mut transfer = Transfer {
            job,
            length,
            copied: 0,
            piece: None,
        };
        let Some(bar) = self.bar.try_access() else {
            return;
        };
        self.transfer.with(|current| {
            if transfer.advance(&bar, if silent { 0 } else { INTERRUPT }) == Ok(true) {
                *current = Some(transfer);
            }
        });
    }

    /// Gives up the current job, and returns once the engine is idle.
    pub(crate) fn halt(&self) {
        // A transfer cannot be cancelled, so its buffers are kept until it has ended.
        let _transfer = self.transfer.with(Option::take);
        let idle = read_poll_timeout(
            || {
                self.bar
                    .try_access_with(|bar| bar.read32(registers::DMA_COMMAND))
                    .ok_or(ENODEV)
            },
            |command| command & RUNNING == 0,
            Delta::from_millis(5),
            Delta::from_secs(5),
        );
        if idle == Err(ETIMEDOUT) {
            dev_err!(self.bar.device(), "the DMA engine does not stop\n");
        }
        self.bar
            .try_access_with(|bar| bar.write32(u32::MAX, registers::IRQ_ACKNOWLEDGE));
    }

    /// Runs in hard interrupt context.
    pub(crate) fn interrupt(&self, device: &Device<Bound>) -> IrqReturn {
        let Ok(bar) = self.bar.access(device) else {
            return IrqReturn::None;
        };
        // The status is read under the lock, so it cannot be that of a job that has been halted.
        self.transfer.with(|current| {
            let status = bar.read32(registers::IRQ_STATUS);
            if status == 0 {
                return IrqReturn::None;
            }
            bar.write32(status, registers::IRQ_ACKNOWLEDGE);
            if let Some(mut transfer) = current.take() {
                match transfer.advance(bar, INTERRUPT) {
                    Ok(true) => *current = Some(transfer),
                    Ok(false) => transfer.job.done(),
                    // Dropping the job fails it.
                    Err(_) => {}
                }
            }
            IrqReturn::Handled
        })
    }
}
