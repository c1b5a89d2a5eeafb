// SPDX-License-Identifier: GPL-2.0

//! A decoder that finishes its jobs as hardware does, when a button stands in for the interrupt,
//! or that mistreats them. Each source gives one picture.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc,
    time::Delta, //
};
use v4l2::{
    codec::{
        Codec,
        CodedFormat,
        Decoder,
        ForDecoder,
        Job,
        StreamFormat, //
    },
    control::{
        Change,
        Control,
        ControlHandler,
        Controls,
        Id,
        Spec, //
    },
    new_irq_lock,
    prelude::*,
    Compression,
    IrqLock,
    PictureType,
    Rect, //
};

const SIZE: Size = Size::new(32, 32);
const HABITS: &[&CStr] = &[c"finish", c"hold", c"forget", c"drop", c"spin", c"lie"];

/// The job that the hardware has, and the number of aborts.
type Hardware = Arc<IrqLock<(Option<Job>, i32)>>;

#[derive(Clone)]
struct Context<const TIMEOUT_MS: i64> {
    habit: Control<u32>,
    interrupt: Control<()>,
    aborts: Control<i32>,
    hardware: Hardware,
}

fn finish(mut job: Job) {
    if let Some(origin) = job.source().map(OutputBuffer::origin) {
        job.emit(&origin, PictureType::Key);
    }
    job.done();
}

impl<const TIMEOUT_MS: i64> Codec for Context<TIMEOUT_MS> {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Self;

    const TIMEOUT: Delta = Delta::from_millis(TIMEOUT_MS);
    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls();

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        let aborts = Spec::integer(Id::custom(0xe002, c"Aborts"), 0..=i32::MAX, 0);
        Ok(Self {
            habit: controls.add(Spec::menu(Id::custom(0xe000, c"Habit"), HABITS, 0))?,
            interrupt: controls.add(Spec::button(Id::custom(0xe001, c"Interrupt")))?,
            aborts: controls.add(aborts.volatile())?,
            hardware: Arc::pin_init(new_irq_lock!((None, 0)), GFP_KERNEL)?,
        })
    }

    fn raw_formats(&self) -> &[Format] {
        const { &[Format::new(Fourcc::YUV420, Sizes::Fixed(SIZE))] }
    }

    fn run(stream: &mut Self, mut job: Job) {
        match stream.habit.get() {
            0 if job.destination().is_some() => finish(job),
            // The job that this replaces has been aborted, so finishing it must do nothing.
            1 => stream
                .hardware
                .with(|(held, _)| held.replace(job).into_iter().for_each(finish)),
            2 => core::mem::forget(job),
            3 => drop(job),
            4 => job.again(usize::MAX),
            habit => {
                let size = if habit == 0 {
                    SIZE
                } else {
                    Size::new(u32::MAX, 0)
                };
                job.change_format(StreamFormat::new(size, Rect::covering(size), 2));
                job.again(0);
            }
        }
    }

    fn abort(stream: &mut Self) {
        stream.hardware.with(|(_, aborts)| *aborts += 1);
    }
}

impl<const TIMEOUT_MS: i64> Decoder for Context<TIMEOUT_MS> {
    fn coded_formats(&self) -> &[CodedFormat<ForDecoder>] {
        const CODED: &[CodedFormat<ForDecoder>] = &[CodedFormat::new(
            Format::new(Fourcc::MPEG2, Sizes::Fixed(SIZE)),
            Compression::new(|_| 4096)
                .for_decoder()
                .dynamic_resolution(),
        )];
        CODED
    }

    fn start(&mut self, _coded: &ImageFormat) -> Result<Self> {
        Ok(self.clone())
    }

    fn set_up(_stream: &mut Self, _format: &ImageFormat) -> Result {
        Ok(())
    }

    fn seek(_stream: &mut Self) {}
}

impl<const TIMEOUT_MS: i64> ControlHandler for Context<TIMEOUT_MS> {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        if !change.concerns(&self.interrupt) {
            return Ok(());
        }
        self.hardware
            .with(|(held, _)| held.take().map(finish))
            .ok_or(EAGAIN)
    }

    fn refresh_control(&mut self, refresh: &v4l2::control::Refresh<'_>) -> Result {
        refresh.supply(&self.aborts, || {
            Ok(self.hardware.with(|(_, aborts)| *aborts))
        })
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_decoder::<Context<3_600_000>>(Node::new(c"patient")?, ())?;
    registration.add_decoder::<Context<50>>(Node::new(c"hasty")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-codec",
    probe: probe,
    name: "test_codec",
    authors: ["rust-v4l2 contributors"],
    description: "A decoder that finishes its jobs late, or never",
    license: "GPL",
}
