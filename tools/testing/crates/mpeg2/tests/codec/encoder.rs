// SPDX-License-Identifier: GPL-2.0

//! The encoder's streams, as FFmpeg sees them.

use crate::common::*;
use mpeg2::codec::{Colour, Config, Encoder, Error, FrameRate, PictureType};
use mpeg2::Heap;

fn config((width, height): Size, bitrate: u32) -> Config {
    Config {
        bitrate,
        ..Config::new(width, height)
    }
}

#[test]
fn cif_meets_its_bitrate_and_quality() {
    let size = (352, 288);
    let clip = clip(size, 75);
    for (bitrate, gop_size, b_frames, floor) in [
        (2_000_000, 12, 2, 35.0),
        (700_000, 30, 0, 27.0),
        (4_000_000, 1, 0, 35.0),
    ] {
        let config = Config {
            gop_size,
            b_frames,
            ..config(size, bitrate)
        };
        let stream = Recording::of(&config, &clip).stream();
        let psnr = worst_psnr(&ffmpeg_decode("mpegvideo", &stream, size), &clip);
        let rate = stream.len() as f64 * 8.0 / 3.0;
        println!("{bitrate} bit/s: {rate:.0} bit/s, {psnr:.1} dB in the worst frame");
        assert!(psnr >= floor, "{psnr:.1} dB");
        assert!((rate / f64::from(bitrate) - 1.0).abs() < 0.08, "{rate}");
    }
}

#[test]
fn sizes() {
    for (size, frames) in [
        ((16, 16), 8),
        ((18, 34), 8),
        ((854, 46), 8),
        ((1920, 1080), 3),
    ] {
        let clip = clip(size, frames);
        let config = config(size, (size.0 * size.1 * 35).max(1_000_000));
        let stream = Recording::of(&config, &clip).stream();
        let output = assert_decoders_agree(&stream, size, &format!("{size:?}"));
        let psnr = worst_psnr(&output.frames, &clip);
        assert!(psnr >= 33.0, "{size:?}: {psnr:.1} dB");
    }
}

#[test]
fn a_still_picture_is_skipped() {
    let size = (1904, 32);
    let clip = vec![vec![77; raw_size(size)]; 7];
    let recording = Recording::of(&config(size, 2_000_000), &clip);
    assert!(recording.pictures[1..]
        .iter()
        .all(|(_, data)| data.len() < 50));
    assert!(ffmpeg_decode("mpegvideo", &recording.stream(), size) == clip);
}

#[test]
fn noise_stays_within_the_announced_size() {
    let mut random = Random::new(4);
    for (size, bitrate) in [
        ((16, 16), Config::MAX_BITRATE),
        ((1920, 16), Config::MAX_BITRATE),
        ((16, 1088), Config::MAX_BITRATE),
        ((176, 144), Config::MAX_BITRATE),
        ((176, 144), Config::MIN_BITRATE),
    ] {
        // Flat frames lull the rate control, and black and white noise is the hardest to code.
        let mut frame = |i: usize| match i % 9 {
            0..=3 => vec![128; raw_size(size)],
            4 | 5 => random.bytes(raw_size(size)),
            _ => (0..raw_size(size))
                .map(|_| random.below(2) as u8 * 255)
                .collect(),
        };
        let clip: Vec<_> = (0..16).map(&mut frame).collect();
        let stream = Recording::of(&config(size, bitrate), &clip).stream();
        let output = assert_decoders_agree(&stream, size, &format!("noise at {size:?}"));
        assert_eq!(output.frames.len(), clip.len());
    }
}

#[test]
fn groups_key_frames_and_flushes() {
    let size = (64, 48);
    let clip = clip(size, 30);
    let mut recording = Recording::new(&config(size, 1_000_000));
    for (number, frame) in clip.iter().enumerate() {
        match number {
            15 | 16 => recording.encoder.force_key_frame(),
            19 => recording.flush(),
            24 => recording.encoder.set_gop_size(4).unwrap(),
            _ => {}
        }
        recording.push(frame, number);
    }
    assert_eq!(recording.encoder.end_sequence(), Err(Error::Busy));
    recording.flush();
    let end = recording.encoder.end_sequence().unwrap();
    let stream = [&recording.stream()[..], &end].concat();

    let kinds = "IBBPBBPBBPBPIBPIIBPBBPBPIBBPIP";
    assert_eq!(recording.kinds(), kinds);
    let judged = probe("mpegvideo", &stream, "frame=pict_type");
    assert_eq!(judged.concat().concat(), kinds);
    let frames = ffmpeg_decode("mpegvideo", &stream, size);
    assert!(worst_psnr(&frames, &clip) > 35.0);

    let (mut offset, frames) = (0, decode(&stream).frames);
    for (index, (picture, data)) in (0..).zip(&recording.pictures) {
        assert_eq!(picture.display_index, picture.tag as u64);
        assert_eq!(picture.coding_index, index);
        if picture.kind == PictureType::I {
            assert!(decode(&stream[offset..]).frames == frames[picture.tag..]);
        }
        offset += data.len();
    }
}

#[test]
fn every_frame_comes_out_once_whatever_the_calls() {
    let size = (32, 32);
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let config = Config {
            gop_size: 1 + random.below(9) as u32,
            b_frames: random.below(4) as u32,
            frame_rate: FrameRate::from_interval(1, 1 + random.below(250) as u32),
            ..config(size, Config::MIN_BITRATE << random.below(13))
        };
        let mut recording = Recording::new(&config);
        let mut wanted = Vec::new();
        for tag in 0..30 {
            match random.below(12) {
                0 => recording.flush(),
                1 => recording.encoder.force_key_frame(),
                2 => {
                    wanted.truncate(wanted.len() - recording.encoder.pending());
                    recording.encoder.skip(random.below(5) as u32);
                }
                _ => {}
            }
            recording.push(&vec![8 * tag as u8; raw_size(size)], tag);
            wanted.push(tag);
        }
        recording.flush();

        let (mut client, mut output) = (client(), Output::default());
        for (picture, data) in &recording.pictures {
            client.feed(data, picture.tag, &mut output.sink());
        }
        client.drain(&mut output.sink());
        let tags: Vec<_> = output.pictures.iter().map(|picture| picture.tag).collect();
        assert_eq!(tags, wanted, "seed {seed}");
        assert_eq!(output.kinds(), recording.kinds(), "seed {seed}");
        for (frame, tag) in output.frames.iter().zip(tags) {
            assert!(frame[0].abs_diff(8 * tag as u8) < 24, "seed {seed}");
        }
    }
}

#[test]
fn hurried_rows_leave_a_valid_stream() {
    let size = (176, 144);
    let (config, clip) = (config(size, 2_000_000), clip(size, 14));
    let mut recording = Recording::new(&config);
    let rows = std::cell::Cell::new(0);
    recording.is_hurried = Box::new(move || rows.replace(rows.get() + 1) % 7 > 3);
    for (tag, frame) in clip.iter().enumerate() {
        recording.push(frame, tag);
    }
    recording.flush();
    let hurried = assert_decoders_agree(&recording.stream(), size, "hurried");
    let calm = decode(&Recording::of(&config, &clip).stream());
    assert!(worst_psnr(&hurried.frames, &clip) + 6.0 < worst_psnr(&calm.frames, &clip));
}

#[test]
fn headers() {
    let colour = Some(Colour {
        primaries: 1,
        transfer: 6,
        matrix: 5,
    });
    for (interval, rate, level) in [
        ((1001, 30000), "30000/1001", "8"),
        ((1, 15), "15/1", "8"),
        ((1, 60), "60/1", "6"),
    ] {
        let config = Config {
            frame_rate: FrameRate::from_interval(interval.0, interval.1),
            colour,
            ..Config::new(64, 48)
        };
        let stream = Recording::of(&config, &vec![vec![0; raw_size((64, 48))]; 5]).stream();
        let entries =
            "stream=profile,level,color_space,color_transfer,color_primaries,r_frame_rate";
        assert_eq!(
            probe("mpegvideo", &stream, entries)[0],
            ["Main", level, "bt470bg", "smpte170m", "bt709", rate]
        );
    }
}

#[test]
fn intervals_map_to_the_closest_rate() {
    for (wanted, got) in [
        ((2, 50), (1, 25)),
        ((1001, 24000), (1001, 24000)),
        ((100, 2997), (1001, 30000)),
        ((1, 1), (1, 1)),
        ((1, u32::MAX), (1, 240)),
        ((u32::MAX, 1), (1001, 750)),
        ((u32::MAX, u32::MAX), (1, 1)),
        ((0, 1), (1, 25)),
        ((1, 0), (1, 25)),
    ] {
        assert_eq!(interval(FrameRate::from_interval(wanted.0, wanted.1)), got);
    }
}

#[test]
fn bad_settings_and_calls_are_refused() {
    let changes: [fn(&mut Config); 10] = [
        |config| config.width = 14,
        |config| config.width = 65,
        |config| config.width = u32::MAX - 1,
        |config| config.height = 0,
        |config| config.height = 1090,
        |config| config.bitrate = 0,
        |config| config.bitrate = u32::MAX,
        |config| config.gop_size = 0,
        |config| config.gop_size = u32::MAX,
        |config| config.b_frames = 4,
    ];
    for change in changes {
        let mut config = Config::new(64, 48);
        change(&mut config);
        assert_eq!(
            Encoder::<Heap, ()>::new(&config).err(),
            Some(Error::Invalid)
        );
    }

    let mut encoder = Encoder::<Heap, ()>::new(&Config::new(64, 48)).unwrap();
    assert_eq!(encoder.set_bitrate(0), Err(Error::Invalid));
    assert_eq!(encoder.encode(), None);
    encoder.submit(()).unwrap();
    assert!(encoder.input().is_none());
    assert_eq!(encoder.submit(()), Err(Error::Busy));
    encoder.reset();
    encoder.submit(()).unwrap();
    assert_eq!(encoder.encode().unwrap().display_index, 0);
}
