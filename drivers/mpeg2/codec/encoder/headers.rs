// SPDX-License-Identifier: GPL-2.0

//! Writes everything above the slice (6.2.2 and 6.2.3).

use super::super::bits::Writer;
use super::super::tables::{extension, start};
use super::super::{FrameRate, PictureType};
use super::Config;

/// The limits of a level of the Main Profile (tables 8-8 to 8-13).
pub(super) struct Level {
    id: u8,
    size: (u32, u32),
    frame_rate: u32,
    sample_rate: u32,
    bitrate: u32,
    /// In units of 16 Kibit.
    buffer: u32,
}

static LEVELS: [Level; 3] = [
    Level {
        id: 8,
        size: (720, 576),
        frame_rate: 30,
        sample_rate: 10_368_000,
        bitrate: 15_000_000,
        buffer: 112,
    },
    Level {
        id: 6,
        size: (1440, 1088),
        frame_rate: 60,
        sample_rate: 47_001_600,
        bitrate: 60_000_000,
        buffer: 448,
    },
    Level {
        id: 4,
        size: (1920, 1088),
        frame_rate: 60,
        sample_rate: 62_668_800,
        bitrate: Config::MAX_BITRATE,
        buffer: 597,
    },
];

impl Level {
    /// Returns the lowest level that holds a stream, or else the highest.
    pub(super) fn of(config: &Config) -> &'static Self {
        let rate = config.frame_rate.per_second();
        let holds = |level: &&Self| {
            config.width <= level.size.0
                && config.height <= level.size.1
                && rate <= level.frame_rate
                && config.width * config.height * rate <= level.sample_rate
                && config.bitrate <= level.bitrate
        };
        LEVELS.iter().find(holds).unwrap_or(&LEVELS[2])
    }
}

#[inline(never)]
pub(super) fn sequence(writer: &mut Writer<'_>, config: &Config, level: &Level) {
    writer.start_code(start::SEQUENCE);
    writer.fields(&[
        (12, config.width),
        (12, config.height),
        (4, 1), // square samples
        (4, config.frame_rate.code.into()),
        (18, level.bitrate / 400), // the ceiling of a variable rate
        (1, 1),                    // marker
        (10, level.buffer),
        (3, 0), // not constrained, and both default matrices
    ]);
    writer.start_code(start::EXTENSION);
    writer.fields(&[
        (4, extension::SEQUENCE),
        (4, 4), // Main Profile
        (4, level.id.into()),
        (1, 1),                             // progressive
        (2, 1),                             // 4:2:0
        (16, 0),                            // high bits of the size and bit rate
        (1, 1),                             // marker
        (8, 0),                             // high bits of the buffer size
        (1, (config.b_frames == 0).into()), // low delay
        (2, config.frame_rate.n.into()),
        (5, config.frame_rate.d.into()),
    ]);
    if let Some(colour) = config.colour {
        writer.start_code(start::EXTENSION);
        writer.fields(&[
            (4, extension::DISPLAY),
            (3, 5), // unspecified video format
            (1, 1), // a colour description follows
            (8, colour.primaries.into()),
            (8, colour.transfer.into()),
            (8, colour.matrix.into()),
            (14, config.width),
            (1, 1), // marker
            (14, config.height),
        ]);
    }
}

/// Starts a closed group at the frame with this display index.
#[inline(never)]
pub(super) fn group(writer: &mut Writer<'_>, rate: FrameRate, index: u64) {
    // The time code counts in the rate without its extension, and wraps after a day.
    let per_second = FrameRate { n: 0, d: 0, ..rate }.per_second().max(1);
    let frame = (index % u64::from(per_second * 86400).max(1)) as u32;
    let second = frame / per_second;
    writer.start_code(start::GROUP);
    writer.fields(&[
        (1, 0), // no dropped frames
        (5, second / 3600),
        (6, second / 60 % 60),
        (1, 1), // marker
        (6, second % 60),
        (6, frame % per_second),
        (2, 0b10), // closed, and no broken link
    ]);
}

/// Writes a picture header and its extension, and returns the header's offset.
#[inline(never)]
pub(super) fn picture(writer: &mut Writer<'_>, kind: PictureType, place: u32, f_code: u8) -> usize {
    let directions = kind as usize - 1;
    let offset = writer.start_code(start::PICTURE);
    writer.fields(&[
        (10, place % 1024),
        (3, kind as u32),
        (16, 0xffff), // vbv_delay of a variable rate
    ]);
    for _ in 0..directions {
        writer.put(4, 7); // the f_code of MPEG-1 is not used
    }
    writer.put(1, 0); // no extra information

    writer.start_code(start::EXTENSION);
    writer.put(4, extension::PICTURE);
    for direction in 0..2 {
        let f_code = if direction < directions { f_code } else { 15 };
        writer.put(8, u32::from(f_code) * 0x11);
    }
    writer.fields(&[
        (2, 0), // DC levels of 8 bits
        (2, 3), // a frame picture
        (1, 0), // top_field_first
        (1, 1), // frame_pred_frame_dct
        (1, 0), // concealment_motion_vectors
        (1, 1), // q_scale_type
        (1, 1), // intra_vlc_format
        (2, 0), // alternate_scan, repeat_first_field
        (2, 3), // chroma_420_type, progressive_frame
        (1, 0), // composite_display_flag
    ]);
    offset
}
