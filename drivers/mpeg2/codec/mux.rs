// SPDX-License-Identifier: GPL-2.0

//! A program stream of one video stream (H.222.0 clause 2.5).

use super::bits::Writer;
use super::{Coded, Config, FrameRate, PictureType};

const PROGRAM_END: u8 = 0xb9;
const PACK: u8 = 0xba;
const SYSTEM_HEADER: u8 = 0xbb;
const VIDEO: u8 = 0xe0;

/// The most that comes before a payload: a pack header, the system header and a PES header.
const MAX_HEADERS: usize = 14 + 15 + 22;
/// Keeps a pack within the customary 2 KiB.
const MAX_PAYLOAD: usize = 2048 - MAX_HEADERS;

const CLOCK: u64 = 90_000;
const TIME_MASK: u64 = (1 << 33) - 1;

/// Where a picture lies in a program stream: an entry of the encoder index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexEntry {
    /// The offset in the stream of the PES header with which the picture starts.
    pub offset: u64,
    /// The bytes from there to the end of the picture's last packet.
    pub length: u32,
    /// The presentation time, in 33 bits of 90 kHz.
    pub pts: u64,
    /// How the picture is coded.
    pub kind: PictureType,
}

/// Wraps the pictures of an [`Encoder`](super::Encoder) in packs. It has no buffer of its own.
///
/// Each picture starts a pack, and each I picture repeats the system header. Times follow from the
/// indices in [`Coded`], so they stay right when the caller drops pictures up to an I picture.
///
/// # Examples
///
/// ```
/// # use mpeg2::{codec::*, Heap};
/// let config = Config::new(64, 48);
/// let mut encoder = Encoder::<Heap, ()>::new(&config)?;
/// let mut muxer = Muxer::new(&config, 90_000);
/// let mut stream = Vec::new();
///
/// encoder.submit(())?;
/// let picture = encoder.encode().ok_or(Error::Busy)?;
/// let entry = muxer.write(&picture, encoder.data(), |bytes| stream.extend_from_slice(bytes));
/// muxer.finish(&encoder.end_sequence()?, |bytes| stream.extend_from_slice(bytes));
///
/// assert_eq!(entry.pts, 90_000);
/// assert!(stream[entry.offset as usize..].starts_with(&[0, 0, 1, 0xe0]));
/// # Ok::<(), Error>(())
/// ```
pub struct Muxer {
    frame_rate: FrameRate,
    start_pts: u64,
    /// The frames by which decoding runs ahead of presentation.
    delay: u64,
    /// The most bytes of one picture.
    max_size: u64,
    /// `program_mux_rate`, in units of 50 bytes a second: any picture arrives within one frame.
    mux_rate: u32,
    /// The size of the decoder's buffer, in KiB.
    buffer: u32,
    offset: u64,
    /// The time at which the current picture started to arrive, and its bytes so far.
    clock: u64,
    sent: u64,
}

impl Muxer {
    /// The most bytes that [`Muxer::finish`] writes for a sequence end code.
    pub const FINISH_SIZE: usize = MAX_HEADERS + 8;

    /// Starts a stream in which display index 0 has the low 33 bits of `start_pts` as its time.
    ///
    /// The first pack's clock is two frames earlier at most, so a smaller value wraps at once.
    pub fn new(config: &Config, start_pts: u64) -> Self {
        let (seconds, frames) = config.frame_rate.fraction();
        let max_size = (Self::max_size(config.max_picture_size()) + Self::FINISH_SIZE) as u64;
        let units = (max_size * u64::from(frames)).div_ceil(50);
        let mux_rate = units.div_ceil(u64::from(seconds.max(1)));
        Self {
            frame_rate: config.frame_rate,
            start_pts,
            delay: (config.b_frames > 0).into(),
            max_size,
            mux_rate: mux_rate.min((1 << 22) - 1) as u32,
            buffer: (2 * max_size).div_ceil(1024) as u32,
            offset: 0,
            clock: start_pts,
            sent: 0,
        }
    }

    /// Returns the most bytes that [`Muxer::write`] makes of a picture of `len` bytes.
    pub fn max_size(len: usize) -> usize {
        len.saturating_add(len.div_ceil(MAX_PAYLOAD).max(1) * MAX_HEADERS)
    }

    /// Returns the number of bytes written so far.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Returns the time `earlier` frames before a frame, without rounding errors that add up.
    fn time(&self, index: u64, earlier: u64) -> u64 {
        let (seconds, frames) = self.frame_rate.fraction();
        let (ticks, frames) = (CLOCK * u64::from(seconds), u64::from(frames).max(1));
        // Counting from two periods of `frames` frames earlier keeps everything positive.
        let periods = (index / frames).wrapping_sub(2);
        let rest = (index % frames + 2 * frames - earlier) * ticks / frames;
        let time = periods.wrapping_mul(ticks);
        time.wrapping_add(rest).wrapping_add(self.start_pts) & TIME_MASK
    }

    /// Hands the packs of a picture with the bytes `data` to `sink`, piece by piece.
    pub fn write<T>(
        &mut self,
        picture: &Coded<T>,
        data: &[u8],
        mut sink: impl FnMut(&[u8]),
    ) -> IndexEntry {
        let pts = self.time(picture.display_index, 0);
        let dts = self.time(picture.coding_index, self.delay);
        self.clock = self.time(picture.coding_index, self.delay + 1);
        self.sent = 0;

        let (first, rest) = data.split_at(data.len().min(MAX_PAYLOAD));
        let key = picture.kind == PictureType::I;
        let offset = self.pack(first, Some((pts, dts)), key, &mut sink);
        for payload in rest.chunks(MAX_PAYLOAD) {
            self.pack(payload, None, false, &mut sink);
        }
        IndexEntry {
            offset,
            length: self.offset.wrapping_sub(offset) as u32,
            pts,
            kind: picture.kind,
        }
    }

    /// Writes the last bytes of the video, such as a sequence end code, and the program end code.
    pub fn finish(&mut self, data: &[u8], mut sink: impl FnMut(&[u8])) {
        for payload in data.chunks(MAX_PAYLOAD) {
            self.pack(payload, None, false, &mut sink);
        }
        sink(&[0, 0, 1, PROGRAM_END]);
        self.offset = self.offset.wrapping_add(4);
    }

    /// Writes a pack of one packet, and returns the offset of its PES header.
    #[inline(never)]
    fn pack(
        &mut self,
        payload: &[u8],
        times: Option<(u64, u64)>,
        key: bool,
        sink: &mut impl FnMut(&[u8]),
    ) -> u64 {
        let mut headers = [0; MAX_HEADERS];
        let mut writer = Writer::new(&mut headers);
        self.pack_header(&mut writer);
        if key {
            self.system_header(&mut writer);
        }
        let offset = self.offset.wrapping_add(writer.align() as u64);
        self.pes_header(&mut writer, payload.len(), times, key);
        let len = writer.align();
        sink(&headers[..len]);
        sink(payload);

        let len = (len + payload.len()) as u64;
        self.offset = self.offset.wrapping_add(len);
        self.sent = (self.sent + len).min(self.max_size);
        offset
    }

    #[inline(never)]
    fn pack_header(&self, writer: &mut Writer<'_>) {
        // In 27 MHz, of which 300 make one tick.
        let (seconds, frames) = self.frame_rate.fraction();
        let frame = CLOCK * u64::from(seconds) / u64::from(frames).max(1) * 300;
        let elapsed = frame * self.sent / self.max_size.max(1);
        writer.start_code(PACK);
        put_time(writer, (2, 1), self.clock.wrapping_add(elapsed / 300));
        writer.fields(&[
            (9, (elapsed % 300) as u32),
            (1, 1), // marker
            (22, self.mux_rate),
            (7, 0x7f), // markers and reserved bits
            (3, 0),    // no stuffing
        ]);
    }

    #[inline(never)]
    fn system_header(&self, writer: &mut Writer<'_>) {
        writer.start_code(SYSTEM_HEADER);
        writer.fields(&[
            (16, 9), // length
            (1, 1),  // marker
            (22, self.mux_rate),
            (1, 1),    // marker
            (9, 0),    // no audio, a variable rate, not constrained
            (2, 3),    // video is locked to the clock, marker
            (5, 1),    // one video stream
            (8, 0x7f), // no restricted packet rate, reserved bits
            (8, VIDEO.into()),
            (3, 7), // markers, and a size in KiB
            (13, self.buffer),
        ]);
    }

    #[inline(never)]
    fn pes_header(
        &self,
        writer: &mut Writer<'_>,
        payload: usize,
        times: Option<(u64, u64)>,
        key: bool,
    ) {
        let (time_flags, time_bytes) = match times {
            Some((pts, dts)) if pts != dts => (3, 10),
            Some(_) => (2, 5),
            // A stuffing byte keeps the header and the payload from forming a start code.
            None => (0, 1),
        };
        let optional = time_bytes + 3 * u32::from(key);
        writer.start_code(VIDEO);
        writer.fields(&[
            (16, 3 + optional + payload as u32),
            (5, 0b10000),                // MPEG-2, not scrambled, no priority
            (1, times.is_some().into()), // the payload starts with a start code
            (2, 0),                      // copyright and original
            (2, time_flags),
            (6, key.into()), // only the extension can follow
            (8, optional),
        ]);
        match times {
            Some((pts, dts)) => {
                put_time(writer, (4, time_flags), pts);
                if pts != dts {
                    put_time(writer, (4, 1), dts);
                }
            }
            None => writer.put(8, 0xff),
        }
        if key {
            // An extension that holds only the buffer size, in KiB.
            writer.fields(&[(8, 0x1e), (3, 0b011), (13, self.buffer)]);
        }
    }
}

/// Writes a prefix and 33 bits of a time, with their markers.
fn put_time(writer: &mut Writer<'_>, prefix: (u8, u32), time: u64) {
    let part = |shift: u32, mask: u64| ((((time >> shift) & mask) << 1) | 1) as u32;
    writer.fields(&[
        prefix,
        (4, part(30, 7)),
        (16, part(15, 0x7fff)),
        (16, part(0, 0x7fff)),
    ]);
}
