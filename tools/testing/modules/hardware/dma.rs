// SPDX-License-Identifier: GPL-2.0

//! `dma-cap` and `dma-out`, which have two contiguous planes. They start no DMA.

use super::panel::{
    self,
    Place, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    devres::Devres,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Full, //
        },
        Arc, //
    },
    workqueue, //
};
use v4l2::{
    dma::{
        BufferData,
        DmaContig,
        Memory, //
    },
    prelude::*,
    EncoderCommand,
    EncoderCommands, //
};

type Contiguous = DmaContig<Witness>;

const FORMATS: &[Format] =
    &[Format::new(Fourcc::NV12M, Sizes::Fixed(Size::new(16, 16))).multi_planar()];

/// A value that shows whether it has been dropped.
struct Witness(Arc<Atomic<bool>>);

impl Witness {
    fn make() -> Result<Self> {
        Ok(Self(Arc::new(Atomic::new(true), GFP_KERNEL)?))
    }

    /// Stays in `place` with this value borrowed, which must last.
    fn outlast(&self, place: Place) {
        let is_alive = self.0.clone();
        place.hold();
        panel::expect(is_alive.xchg(true, Full));
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.0.xchg(false, Full);
    }
}

impl BufferData for Witness {
    fn new(device: &Device<Bound>, _memory: &Memory<'_>) -> Result<Self> {
        let resource = Devres::new(device, Self::make()?)?;
        resource.access(device)?.outlast(Place::NewData);
        Self::make()
    }
}

struct Grabber;

/// Has one buffer in the hardware at all times.
struct Grabbing {
    queue: CaptureQueue<Contiguous>,
    current: Option<CaptureBuffer<Contiguous>>,
}

impl Capture for Grabber {
    type Kind = Video;
    type Allocator = Contiguous;
    type Stream = Grabbing;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.encoder_commands();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(
        &mut self,
        _config: &VideoConfig,
        queue: CaptureQueue<Contiguous>,
    ) -> Result<Grabbing> {
        panel::use_hardware();
        panel::RESULT.add(1);
        let current = queue.take();
        panel::expect(current.is_some());
        Ok(Grabbing { queue, current })
    }

    fn buffer_queued(&mut self, stream: &mut Grabbing) {
        let Some(buffer) = core::mem::replace(&mut stream.current, stream.queue.take()) else {
            return;
        };
        if !Place::WithData.is_chosen() {
            return buffer.done();
        }
        // The test keeps the module until the result says that this has ended.
        let _ = workqueue::system_long().try_spawn(GFP_KERNEL, move || {
            panel::expect(buffer.with_data(|data| data.outlast(Place::WithData)) == Ok(()));
            drop(buffer);
            panel::RESULT.add(1);
        });
    }

    fn suspend(&mut self, stream: Option<&mut Grabbing>) -> Result {
        panel::expect(stream.is_none());
        panel::suspend()
    }

    fn resume(&mut self, _stream: Option<&mut Grabbing>) -> Result {
        panel::resume()
    }
}

impl EncoderCommands for Grabber {
    fn command(&mut self, command: EncoderCommand) -> Result {
        panel::RESULT.add(match command {
            EncoderCommand::Pause => 100,
            EncoderCommand::Stop => 1000,
            _ => 0,
        });
        Ok(())
    }
}

impl Drop for Grabbing {
    fn drop(&mut self) {
        panel::use_hardware();
        core::mem::forget(self.current.take());
    }
}

/// Gives the distance between the two planes of each buffer as the result.
struct Display;

impl Output for Display {
    type Kind = Video;
    type Allocator = Contiguous;
    type Stream = OutputQueue<Contiguous>;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _config: &VideoConfig, queue: Self::Stream) -> Result<Self::Stream> {
        Ok(queue)
    }

    fn buffer_queued(&mut self, queue: &mut Self::Stream) {
        let Some(buffer) = queue.take() else { return };
        if let (Ok(luma), Ok(chroma)) = (buffer.dma_address(0), buffer.dma_address(1)) {
            panel::RESULT.set(chroma.wrapping_sub(luma) as i32);
            buffer.done();
        }
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let node = |name| Node::new(name).map(|node| node.multi_planar(true));
    registration.add_capture(node(c"dma-cap")?.min_queued_buffers(1), Grabber)?;
    registration.add_output(node(c"dma-out")?, Display)
}
