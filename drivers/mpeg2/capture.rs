// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-cap`: a capture card whose encoder gives a program stream, one picture in each buffer.

use crate::{
    codec::{
        self,
        Muxer, //
    },
    common::{
        self,
        Settings,
        MAX_SIZE, //
    },
    pace::Pace, //
};
use kernel::{
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    }, //
};
use pixel::{
    Pattern,
    Picture,
    Scene, //
};
use v4l2::{
    control::{
        menu::{
            MpegStreamType,
            MpegVideoEncoding, //
        },
        Control,
        Id,
        Spec, //
    },
    prelude::*,
    Compression,
    EncoderCommand,
    EncoderCommands,
    EncoderIndex,
    Field,
    Indexed, //
};

const FORMATS: &[Format] = &[common::format(Fourcc::MPEG, MAX_SIZE)
    .intervals(common::RATES)
    .compressed(Compression::new(pack_bytes))];

const FIRST_PTS: Id = Id::custom(0xe000, c"First Presentation Time");

fn pack_bytes(size: Size) -> u32 {
    Muxer::max_size(common::picture_bytes(size) as usize) as u32
}

/// What the application has last asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Running,
    Paused,
    EndingGroup,
    Stopping,
    Stopped,
}

/// The driver.
pub(crate) struct Card {
    settings: Settings,
    first_pts: Control<i64>,
    index: EncoderIndex,
    mode: Arc<Mutex<Mode>>,
}

impl Card {
    pub(crate) fn register(registration: &Registration) -> Result {
        // Eight buffers let a reader pause for a third of a second.
        let mut node = Node::new(c"mpeg2-cap")?.min_buffers(8);
        // These two say what the pixel format leaves open.
        let (stream, encoding) = (MpegStreamType::Mpeg2Ps, MpegVideoEncoding::Mpeg2);
        node.controls().add(Spec::menu_of(&[stream], stream))?;
        node.controls().add(Spec::menu_of(&[encoding], encoding))?;
        let first_pts = Spec::integer64(FIRST_PTS, 0..=(1 << 33) - 1, 90_000);
        let card = Self {
            settings: Settings::new(node.controls())?,
            first_pts: node.controls().add(first_pts.locked_while_streaming())?,
            index: EncoderIndex::new(common::INDEX_ENTRIES)?,
            mode: Arc::pin_init(new_mutex!(Mode::Stopped), GFP_KERNEL)?,
        };
        registration.add_capture(node, card)
    }
}

/// Writes the muxer's bytes to a buffer.
struct Packs {
    buffer: CaptureBuffer,
    length: Result<usize>,
}

impl Packs {
    fn new(buffer: CaptureBuffer) -> Self {
        Self {
            buffer,
            length: Ok(0),
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        self.length = self.length.and_then(|length| {
            self.buffer.plane(0)?.write(length, bytes)?;
            Ok(length + bytes.len())
        });
    }

    fn done(mut self) -> Result {
        self.buffer.set_payload(0, self.length?)?;
        self.buffer.done();
        Ok(())
    }
}

/// The card's hardware: it draws and codes as many frames as each picture needs.
struct Recorder {
    pattern: Pattern,
    encoder: KBox<codec::Encoder<KVVec<u8>, ()>>,
    muxer: Muxer,
    first_pts: u64,
    pace: Pace,
    /// The frame periods of this stream that are over.
    periods: u64,
    /// The frames that have been drawn or skipped. It runs ahead by those that are pending.
    frames: u64,
    /// The frames that the present group has.
    in_group: u32,
    settings: Settings,
    index: EncoderIndex,
    mode: Arc<Mutex<Mode>>,
}

impl Recorder {
    #[inline(never)]
    fn new(card: &Card, config: &VideoConfig) -> Result<KBox<Self>> {
        let picture = Picture::from_format_as(config.format(), Fourcc::YUV420)?;
        let pattern = Pattern::new(picture, Scene::new(picture.size()).with_moving_box(true))?;
        let encoder = card.settings.encoder(config.format(), config.interval())?;
        let first_pts = card.first_pts.get().unsigned_abs();
        let recorder = Self {
            pattern,
            muxer: Muxer::new(encoder.config(), first_pts),
            encoder,
            first_pts,
            pace: Pace::new(config.interval()),
            periods: 0,
            frames: 0,
            in_group: 0,
            settings: card.settings.clone(),
            index: card.index.clone(),
            mode: card.mode.clone(),
        };
        Ok(KBox::new(recorder, GFP_KERNEL)?)
    }

    fn group_is_full(&self) -> bool {
        self.in_group >= self.encoder.config().gop_size
    }

    fn draw(&mut self) -> Result {
        let mut frame = self.encoder.input().ok_or(EBUSY)?;
        self.pattern
            .draw(&mut frame, self.frames as u32, Field::None)?;
        self.in_group = if self.group_is_full() {
            1
        } else {
            self.in_group + 1
        };
        self.frames += 1;
        Ok(self.encoder.submit(())?)
    }

    /// Lets `count` periods pass with no picture. The stream goes on with a key frame.
    fn drop_frames(&mut self, count: u32) {
        self.periods += u64::from(count);
        let behind = self.periods.saturating_sub(self.frames);
        self.encoder.skip(behind as u32);
        self.frames += behind;
        self.in_group = 0;
    }

    /// Drops the frames that there has been no time for. A pause takes none of the stream's time.
    fn keep_pace(&mut self, mode: Mode, queue: CaptureQueue) {
        if mode != Mode::Running || self.frames == 0 {
            self.pace.rest();
        }
        if mode == Mode::Running {
            let missed = self.pace.tick();
            if missed > 0 {
                queue.skip(missed);
                self.drop_frames(missed);
            }
        }
    }

    /// Gives the picture of one frame period, and of one that the clock has left out if it can.
    fn tick(&mut self, queue: CaptureQueue) -> Result {
        let mode = *self.mode.lock();
        self.keep_pace(mode, queue);
        let buffer = match mode {
            Mode::Paused | Mode::Stopped => return Ok(()),
            // The periods of the frames that were pending at a drop have no picture either.
            Mode::Running if self.frames > self.periods + self.encoder.pending() as u64 => {
                queue.skip(1);
                None
            }
            Mode::Running => queue.take_due(),
            Mode::EndingGroup | Mode::Stopping => queue.take(),
        };
        let Some(buffer) = buffer else {
            // The stream begins with its first buffer, and its end waits for the reader.
            if mode == Mode::Running && self.frames > 0 {
                self.drop_frames(1);
            }
            return Ok(());
        };
        self.record(buffer, mode, queue)?;

        if self.pace.can_catch_up() && *self.mode.lock() == Mode::Running {
            if let Some(buffer) = queue.take() {
                self.pace.count(1);
                return self.record(buffer, Mode::Running, queue);
            }
        }
        Ok(())
    }

    /// Fills `buffer` with the next picture, or with the end of the stream.
    fn record(&mut self, buffer: CaptureBuffer, mode: Mode, queue: CaptureQueue) -> Result {
        self.settings.update(&mut self.encoder)?;
        while !self.encoder.ready() {
            let between_groups = self.in_group == 0 || self.group_is_full();
            if mode == Mode::Stopping || (mode == Mode::EndingGroup && between_groups) {
                self.encoder.flush();
                break;
            }
            self.draw()?;
        }
        let mut packs = Packs::new(buffer);
        let Some(picture) = self.encoder.encode() else {
            return self.end(packs, queue);
        };
        let start = self.muxer.offset();
        let entry = self
            .muxer
            .write(&picture, self.encoder.data(), |bytes| packs.push(bytes));
        self.index.skip((entry.offset - start) as u32);
        self.index
            .record(entry.length, entry.pts, entry.kind.into());
        self.periods += 1;
        packs.buffer.set_picture_type(picture.kind.into());
        packs.done()
    }

    /// Gives the end codes, and prepares for another stream.
    fn end(&mut self, mut packs: Packs, queue: CaptureQueue) -> Result {
        self.muxer
            .finish(&self.encoder.end_sequence()?, |bytes| packs.push(bytes));
        self.encoder.reset();
        self.muxer = Muxer::new(self.encoder.config(), self.first_pts);
        (self.periods, self.frames, self.in_group) = (0, 0, 0);
        *self.mode.lock() = Mode::Stopped;
        packs.done()?;
        queue.end();
        Ok(())
    }
}

impl Capture for Card {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let mut recorder = Recorder::new(self, config)?;
        *self.mode.lock() = Mode::Running;
        FrameClock::start(queue, config.interval(), move |queue| recorder.tick(queue))
    }
}

impl EncoderCommands for Card {
    fn command(&mut self, command: EncoderCommand) -> Result {
        let mut mode = self.mode.lock();
        *mode = match (command, *mode) {
            (EncoderCommand::Start, _) | (EncoderCommand::Resume, Mode::Paused) => Mode::Running,
            (_, Mode::Stopping | Mode::Stopped) => *mode,
            (EncoderCommand::Stop, _) => Mode::Stopping,
            (EncoderCommand::StopAtGopEnd, _) => Mode::EndingGroup,
            (EncoderCommand::Pause, Mode::Running) => Mode::Paused,
            _ => *mode,
        };
        Ok(())
    }
}

impl Indexed for Card {
    fn index(&self) -> &EncoderIndex {
        &self.index
    }
}
