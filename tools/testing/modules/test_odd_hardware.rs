// SPDX-License-Identifier: GPL-2.0

//! Hardware that knows things about its buffers which the framework cannot work out.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*,
    ColorModel,
    Compression,
    Conversions,
    Field,
    Packing,
    Quantization,
    Timecode,
    TimecodeRate,
    Timestamp,
    UserBits, //
};

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(100, 100),
};

/// A grabber that labels its own buffers, and fills each as soon as it is queued.
struct Grabber {
    fields: Control<u32>,
}

struct Grabbing {
    queue: CaptureQueue,
    began: Timestamp,
    alternates: bool,
}

impl Capture for Grabber {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = Grabbing;

    fn formats(&mut self) -> &[Format] {
        const WORDS: Packing = Packing::new(ColorModel::Yuv, 2, 1);
        const FORMATS: &[Format] = &[
            Format::new(Fourcc::Y16.big_endian(), SIZES)
                .packing(WORDS)
                .fields(&[Field::Alternate]),
            Format::new(Fourcc::new(b"TILE"), SIZES)
                .packing(WORDS.subsampling(2, 1).tiles(8, 8))
                .description("Tiles"),
        ];
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<Grabbing> {
        Ok(Grabbing {
            queue,
            began: Timestamp::now(),
            alternates: config.format().field() == Field::Alternate,
        })
    }

    fn buffer_queued(&mut self, stream: &mut Grabbing) {
        let Some(mut buffer) = stream.queue.take() else {
            return;
        };
        buffer.set_timestamp(stream.began);
        if stream.alternates && self.fields.get() == 0 {
            buffer.set_field(Field::Top);
        }
        if let Some(timecode) = Timecode::from_time(TimecodeRate::Fps25, false, [1, 2, 3, 4]) {
            buffer.set_timecode(timecode);
        }
        buffer.done();
    }
}

/// A device that makes a short record of the timecode and the field of each frame.
struct Reader;

fn record(job: &mut Job) -> Result {
    let code = job.source().timecode().ok_or(EINVAL)?;
    let UserBits::Characters(text) = code.user_bits() else {
        return Err(EINVAL);
    };
    let rest = [
        code.rate() as u8,
        code.is_drop_frame().into(),
        code.is_color_frame().into(),
        job.source().field() as u8,
    ];
    let record = [code.time(), text, rest];
    job.destination()
        .plane(0)?
        .write(0, record.as_flattened())?;
    job.destination_mut().set_payload(0, size_of_val(&record))
}

impl Mem2Mem for Reader {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = ();

    const COUPLING: Coupling = Coupling::SameSize;

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn source_formats(&self) -> &[Format] {
        const {
            &[
                Format::new(Fourcc::GREY, SIZES),
                Format::new(Fourcc::RGB24, SIZES),
            ]
        }
    }

    fn destination_formats(&self) -> &[Format] {
        const FULL: Conversions = Conversions::NONE.quantizations(&[Quantization::Full]);
        const RECORD: Format = Format::new(Fourcc::new(b"TCOD"), SIZES)
            .compressed(Compression::new(|_| 4096).smallest_buffer(64))
            .conversions(&FULL)
            .description("Timecode Record");
        const { &[RECORD] }
    }

    fn start(&mut self, _config: &Config) -> Result {
        Ok(())
    }

    fn run(_stream: &mut (), mut job: Job) {
        if record(&mut job).is_ok() {
            job.done();
        }
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"odd-cap")?;
    let fields = Spec::integer_menu(Id::custom(0xe000, c"Fields Received"), &[1, 2], 1);
    let fields = node.controls().add(fields)?;
    node.controls()
        .add(Spec::integer(Id::GAIN, 2..=98, 2).step(8))?;

    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(node, Grabber { fields })?;
    registration.add_mem2mem::<Reader>(Node::new(c"odd-m2m")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"odd-hardware",
    probe: probe,
    name: "test_odd_hardware",
    authors: ["rust-v4l2 contributors"],
    description: "Drivers that describe their own buffers",
    license: "GPL",
}
