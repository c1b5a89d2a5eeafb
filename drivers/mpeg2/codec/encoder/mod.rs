// SPDX-License-Identifier: GPL-2.0

//! The encoder's state machine: groups of pictures and coding order.

mod block;
mod headers;
mod picture;
mod rate;
mod search;

use self::headers::Level;
use self::search::{Hints, HINT_BYTES};
use super::bits::Writer;
use super::frame::Layout;
use super::tables::start;
use super::{allocate, Colour, Error, FrameMut, FrameRate, Memory, PictureType};

/// The settings of an [`Encoder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// An even width from [`Config::MIN_SIZE`] to [`Config::MAX_WIDTH`].
    pub width: u32,
    /// An even height from [`Config::MIN_SIZE`] to [`Config::MAX_HEIGHT`].
    pub height: u32,
    /// The frame rate. The Main Profile has only the eight usual ones, and the others are written
    /// with the frame rate extension.
    pub frame_rate: FrameRate,
    /// The average bits a second, from [`Config::MIN_BITRATE`] to [`Config::MAX_BITRATE`]. Simple
    /// content takes less, as there is no stuffing.
    pub bitrate: u32,
    /// The distance between I pictures, from 1 to [`Config::MAX_GOP_SIZE`].
    pub gop_size: u32,
    /// The most B pictures in a row, up to [`Config::MAX_B_FRAMES`].
    pub b_frames: u32,
    /// The colour description to write, with no code point of 0.
    pub colour: Option<Colour>,
}

impl Config {
    /// The least width and height.
    pub const MIN_SIZE: u32 = 16;
    /// The greatest width.
    pub const MAX_WIDTH: u32 = 1920;
    /// The greatest height.
    pub const MAX_HEIGHT: u32 = 1088;
    /// The least bitrate.
    pub const MIN_BITRATE: u32 = 10_000;
    /// The greatest bitrate: that of the High Level.
    pub const MAX_BITRATE: u32 = 80_000_000;
    /// The greatest distance between I pictures.
    pub const MAX_GOP_SIZE: u32 = 1024;
    /// The most B pictures in a row.
    pub const MAX_B_FRAMES: u32 = 3;

    /// Returns settings for 25 frames and 2 Mbit a second, in groups of 12 with two B pictures.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            width,
            height,
            frame_rate: FrameRate::default(),
            bitrate: 2_000_000,
            gop_size: 12,
            b_frames: 2,
            colour: None,
        }
    }

    /// Returns the most bytes that a picture of this size takes, with its headers and a sequence
    /// end code: a third of the raw frame, and 1 KiB. Quality gives way to keep within it.
    pub fn max_picture_size(&self) -> usize {
        let width = self.width.min(Self::MAX_WIDTH);
        let layout = Layout::new(width, self.height.min(Self::MAX_HEIGHT));
        layout.columns() * layout.rows() * 128 + 1024
    }

    fn check(&self) -> Result<(), Error> {
        let size = |value: u32, max| (Self::MIN_SIZE..=max).contains(&value) && value & 1 == 0;
        let forbidden = |c: Colour| c.primaries == 0 || c.transfer == 0 || c.matrix == 0;
        let valid = size(self.width, Self::MAX_WIDTH)
            && size(self.height, Self::MAX_HEIGHT)
            && (Self::MIN_BITRATE..=Self::MAX_BITRATE).contains(&self.bitrate)
            && (1..=Self::MAX_GOP_SIZE).contains(&self.gop_size)
            && self.b_frames <= Self::MAX_B_FRAMES
            && !self.colour.is_some_and(forbidden);
        valid.then_some(()).ok_or(Error::Invalid)
    }
}

/// A picture that has left the encoder. Its bytes are in [`Encoder::data`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coded<T> {
    /// The tag of its frame.
    pub tag: T,
    /// How it was coded.
    pub kind: PictureType,
    /// Where the picture start code is. An I picture has sequence and group headers before it.
    pub header_offset: usize,
    /// The number of frames that were submitted or skipped before its own.
    pub display_index: u64,
    /// Its place in coding order, on the same scale.
    pub coding_index: u64,
}

/// A frame in the queue.
#[derive(Clone, Copy, Default)]
struct Queued<T> {
    tag: T,
    index: u64,
    /// The place in its group, in display order. The I picture's is 0.
    place: u32,
}

const QUEUE_LEN: usize = Config::MAX_B_FRAMES as usize + 1;
const SEQUENCE_END: [u8; 4] = [0, 0, 1, start::SEQUENCE_END];

/// Encodes progressive 4:2:0 frames as an MPEG-2 Main Profile elementary stream.
///
/// Groups are closed and start with a sequence header, so decoding can start at any I picture and
/// loses nothing. The encoder allocates `b_frames + 4` frames and one coded picture.
///
/// # Examples
///
/// ```
/// # use mpeg2::{codec::*, Heap};
/// let mut encoder = Encoder::<Heap, u8>::new(&Config::new(64, 48))?;
/// let (mut stream, mut order) = (Vec::new(), Vec::new());
/// for number in 0..6 {
///     let mut frame = encoder.input().ok_or(Error::Busy)?;
///     for plane in Plane::ALL {
///         frame.rows(plane).for_each(|row| row.fill(100 + number));
///     }
///     encoder.submit(number)?;
///     if number == 5 {
///         encoder.flush();
///     }
///     while let Some(picture) = encoder.encode() {
///         stream.extend_from_slice(encoder.data());
///         order.push(picture.tag);
///     }
/// }
/// stream.extend(encoder.end_sequence()?);
/// assert_eq!(order, [0, 3, 1, 2, 5, 4]);
/// # Ok::<(), Error>(())
/// ```
pub struct Encoder<M, T> {
    config: Config,
    level: &'static Level,
    layout: Layout,
    /// `b_frames + 1` frames. A frame's index, modulo their number, says which one it uses.
    sources: M,
    /// Two references, and the predictions of a B picture.
    stores: M,
    /// The blocks of a macroblock, and the hints of P pictures and both directions of B pictures.
    scratch: M,
    output: M,
    output_len: usize,
    /// Whether the second reference is the newer one.
    second_is_newer: bool,
    /// The frames that wait, in display order.
    queue: [Queued<T>; QUEUE_LEN],
    queued: usize,
    /// How many of them lie before the newest reference, and so become B pictures.
    passed: usize,
    flushing: bool,
    /// The index and the place in its group of the next frame.
    next_index: u64,
    next_place: u32,
    rate: rate::Controller,
}

impl<M: Memory, T: Copy + Default> Encoder<M, T> {
    /// Makes an encoder, or fails with [`Error::Invalid`] or [`Error::NoMemory`].
    pub fn new(config: &Config) -> Result<Self, Error> {
        config.check()?;
        let layout = Layout::new(config.width, config.height);
        let hints = 3 * HINT_BYTES * layout.columns() * layout.rows();
        let sources = allocate((config.b_frames as usize + 1) * layout.bytes())?;
        let stores = allocate(3 * layout.bytes())?;
        let scratch = allocate(block::MAX_MACROBLOCK_BYTES + hints)?;
        let output = allocate(config.max_picture_size())?;
        Ok(Self {
            config: *config,
            level: Level::of(config),
            layout,
            sources,
            stores,
            scratch,
            output,
            output_len: 0,
            second_is_newer: false,
            queue: [Queued::default(); QUEUE_LEN],
            queued: 0,
            passed: 0,
            flushing: false,
            next_index: 0,
            next_place: 0,
            rate: rate::Controller::default(),
        })
    }

    /// Returns the settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Changes the bitrate from the next picture on. The level in the headers stays.
    pub fn set_bitrate(&mut self, bitrate: u32) -> Result<(), Error> {
        self.reconfigure(Config {
            bitrate,
            ..self.config
        })
    }

    /// Changes the distance between I pictures from the next submitted frame on.
    pub fn set_gop_size(&mut self, gop_size: u32) -> Result<(), Error> {
        self.reconfigure(Config {
            gop_size,
            ..self.config
        })
    }

    fn reconfigure(&mut self, config: Config) -> Result<(), Error> {
        config.check()?;
        self.config = config;
        Ok(())
    }

    /// Makes the next submitted frame an I picture, from which a new group counts.
    pub fn force_key_frame(&mut self) {
        self.next_place = 0;
    }

    fn source(&self, index: u64) -> core::ops::Range<usize> {
        let slot = (index % u64::from(self.config.b_frames + 1)) as usize;
        slot * self.layout.bytes()..(slot + 1) * self.layout.bytes()
    }

    /// Returns the frame to fill before [`Encoder::submit`], or `None` while [`Encoder::ready`].
    pub fn input(&mut self) -> Option<FrameMut<'_>> {
        let range = (!self.ready()).then(|| self.source(self.next_index))?;
        Some(FrameMut {
            store: &mut self.sources[range],
            layout: self.layout,
        })
    }

    /// Queues the frame of [`Encoder::input`], or fails with [`Error::Busy`] if there is none.
    pub fn submit(&mut self, tag: T) -> Result<(), Error> {
        let frame = self.input().ok_or(Error::Busy)?;
        frame.layout.pad(frame.store);
        let place = match self.next_place < self.config.gop_size {
            true => self.next_place,
            false => 0,
        };
        self.queue[self.queued] = Queued {
            tag,
            index: self.next_index,
            place,
        };
        self.queued += 1;
        self.flushing = false;
        self.next_index = self.next_index.wrapping_add(1);
        self.next_place = place + 1;
        Ok(())
    }

    /// Returns the number of frames that have been submitted and have not come out.
    pub fn pending(&self) -> usize {
        self.queued
    }

    /// Tells whether [`Encoder::encode`] will give a picture.
    pub fn ready(&self) -> bool {
        self.next().is_some()
    }

    /// Makes all pending frames ready. Once they are out, the stream can go on in the same group.
    pub fn flush(&mut self) {
        self.flushing = true;
    }

    /// Returns a sequence end code for the caller to append, and makes the next frame an I picture.
    ///
    /// Fails with [`Error::Busy`] while frames are pending.
    pub fn end_sequence(&mut self) -> Result<[u8; 4], Error> {
        if self.queued > 0 {
            return Err(Error::Busy);
        }
        self.force_key_frame();
        Ok(SEQUENCE_END)
    }

    /// Drops the pending frames, and lets the time of `frames` more pass, as when a reader falls
    /// behind. The next frame is an I picture.
    pub fn skip(&mut self, frames: u32) {
        self.queued = 0;
        self.passed = 0;
        self.next_index = self.next_index.wrapping_add(frames.into());
        self.force_key_frame();
    }

    /// Drops the pending frames, and starts a new stream at index 0.
    pub fn reset(&mut self) {
        self.skip(0);
        self.next_index = 0;
        self.output_len = 0;
        self.rate = rate::Controller::default();
    }

    /// Returns the place in the queue and the type of the picture to code now.
    fn next(&self) -> Option<(usize, PictureType)> {
        let last = self.queued.checked_sub(1)?;
        if self.passed > 0 {
            Some((0, PictureType::B))
        } else if self.queue[0].place == 0 {
            Some((0, PictureType::I))
        } else if self.queue[last].place == 0 {
            // A closed group ends with a P picture.
            Some((last - 1, PictureType::P))
        } else {
            let due = self.flushing || last == self.config.b_frames as usize;
            due.then_some((last, PictureType::P))
        }
    }

    /// Codes one picture, or returns `None` if that needs another frame or a flush.
    pub fn encode(&mut self) -> Option<Coded<T>> {
        self.encode_unless(|| false)
    }

    /// Like [`Encoder::encode`]. Once `is_hurried` holds, the rest of the picture is only flat blocks.
    pub fn encode_unless(&mut self, is_hurried: impl Fn() -> bool) -> Option<Coded<T>> {
        let (slot, kind) = self.next()?;
        let Queued { tag, index, place } = self.queue[slot];
        let coding_index = self.next_index.wrapping_sub(self.queued as u64);
        self.queue.copy_within(slot + 1.., slot);
        self.queued -= 1;
        if kind == PictureType::B {
            self.passed -= 1;
        } else {
            self.passed = slot;
            self.second_is_newer ^= true;
        }
        Some(Coded {
            tag,
            kind,
            header_offset: self.write_picture(kind, index, place, is_hurried),
            display_index: index,
            coding_index,
        })
    }

    /// Returns the bytes of the last picture, until the next is coded.
    pub fn data(&self) -> &[u8] {
        self.output.get(..self.output_len).unwrap_or_default()
    }

    /// Fills the output, and returns the offset of the picture header.
    #[inline(never)]
    fn write_picture(
        &mut self,
        kind: PictureType,
        index: u64,
        place: u32,
        is_hurried: impl Fn() -> bool,
    ) -> usize {
        let source = &self.sources[self.source(index)];
        let (mut older, rest) = self.stores.split_at_mut(self.layout.bytes());
        let (mut newer, spare) = rest.split_at_mut(self.layout.bytes());
        if !self.second_is_newer {
            core::mem::swap(&mut older, &mut newer);
        }
        let (scratch, hints) = self.scratch.split_at_mut(block::MAX_MACROBLOCK_BYTES);
        let (p_hints, b_hints) = hints.split_at_mut(hints.len() / 3);
        let (forward, backward) = b_hints.split_at_mut(p_hints.len());
        let (store, newer, forward): (_, &[u8], _) = match kind {
            PictureType::B => (spare, newer, forward),
            _ => (newer, &[], p_hints),
        };
        let mut job = picture::Job {
            kind,
            layout: self.layout,
            // Vectors reach 32 samples, or 64 in a large picture.
            f_code: if self.config.width > 720 { 4 } else { 3 },
            source,
            store,
            references: [older, newer],
            hints: [Hints(forward), Hints(backward)],
            capacity: (self.output.len() - SEQUENCE_END.len()) * 8,
        };

        let mut writer = Writer::new(&mut self.output);
        if kind == PictureType::I {
            headers::sequence(&mut writer, &self.config, self.level);
            headers::group(&mut writer, self.config.frame_rate, index);
        }
        let offset = headers::picture(&mut writer, kind, place, job.f_code);
        let mut budget = self.rate.plan(&self.config, kind, job.capacity);
        picture::encode(&mut job, &mut writer, scratch, &mut budget, is_hurried);
        self.output_len = writer.align();
        let bits = writer.bits();
        self.rate.record(&self.config, kind, budget, bits);
        offset
    }
}
