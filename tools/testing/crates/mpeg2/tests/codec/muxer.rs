// SPDX-License-Identifier: GPL-2.0

//! Program streams and their index entries, as FFmpeg sees them.

use crate::common::*;
use mpeg2::codec::{mux::IndexEntry, Config, FrameRate, Muxer, PictureType};

const SIZE: Size = (176, 144);
const WRAP: u64 = 1 << 33;

fn mux(recording: &mut Recording, start_pts: u64) -> (Vec<u8>, Vec<IndexEntry>) {
    let mut muxer = Muxer::new(recording.encoder.config(), start_pts);
    let (mut stream, mut index) = (Vec::new(), Vec::new());
    for (picture, data) in &recording.pictures {
        let before = stream.len();
        let entry = muxer.write(picture, data, |bytes| stream.extend_from_slice(bytes));
        assert!(stream.len() - before <= Muxer::max_size(data.len()));
        assert_eq!(entry.offset + u64::from(entry.length), stream.len() as u64);
        index.push(entry);
    }
    let (end, before) = (recording.encoder.end_sequence().unwrap(), stream.len());
    muxer.finish(&end, |bytes| stream.extend_from_slice(bytes));
    assert!(stream.len() - before <= Muxer::FINISH_SIZE);
    assert!(stream.ends_with(&[0, 0, 1, 0xb7, 0, 0, 1, 0xb9]));
    assert_eq!(muxer.offset(), stream.len() as u64);
    (stream, index)
}

/// Returns the clock of the pack at `at`, in 27 MHz, and its rate in bytes a second.
fn pack(stream: &[u8], at: usize) -> (u64, u64) {
    let bits = u128::from_be_bytes(stream[at + 4..at + 20].try_into().unwrap());
    let field = |start: u32, len: u32| (bits << start >> (128 - len)) as u64;
    let base = (field(2, 3) << 30) | (field(6, 15) << 15) | field(22, 15);
    (base * 300 + field(38, 9), field(48, 22) * 50)
}

#[test]
fn entries_agree_with_ffprobe() {
    let clip = clip(SIZE, 16);
    for (start, b_frames, (seconds, frames)) in [
        (90_000, 2, (1, 25)),
        (WRAP - 20_000, 3, (1001, 24000)),
        (0x1_2345_6789, 0, (1, 30)),
    ] {
        let config = Config {
            b_frames,
            frame_rate: FrameRate::from_interval(seconds, frames),
            ..Config::new(SIZE.0, SIZE.1)
        };
        let mut recording = Recording::of(&config, &clip);
        let (stream, mut index) = mux(&mut recording, start);
        let time = |text: &String| text.parse::<i64>().unwrap().rem_euclid(WRAP as i64) as u64;
        let after = |a: u64, b: u64| (a + WRAP - b) % WRAP < WRAP / 2;

        let packets = probe("mpeg", &stream, "packet=pts,dts,pos");
        assert_eq!(packets.len(), index.len());
        let packs = find(&stream, 0xba);
        for ((entry, packet), (picture, _)) in index.iter().zip(&packets).zip(&recording.pictures) {
            let ticks = picture.tag as u64 * 90_000 * u64::from(seconds) / u64::from(frames);
            assert_eq!(entry.pts, (start + ticks) % WRAP);
            assert_eq!(time(&packet[0]), entry.pts);
            assert_eq!(packet[2], entry.offset.to_string());
            // A picture has arrived before it is decoded, and is decoded before it is shown.
            let end = (entry.offset + u64::from(entry.length)) as usize;
            let last_pack = packs.iter().rfind(|&&at| at < end).unwrap();
            assert!(after(time(&packet[1]), pack(&stream, *last_pack).0 / 300));
            assert!(after(entry.pts, time(&packet[1])));
        }
        for pair in packs.windows(2) {
            let ((before, rate), (now, _)) = (pack(&stream, pair[0]), pack(&stream, pair[1]));
            let elapsed = (now + WRAP * 300 - before) % (WRAP * 300);
            let needed = (pair[1] - pair[0]) as u64 * 27_000_000 / rate;
            assert!(elapsed < 27_000_000 && elapsed * 101 / 100 >= needed);
            assert!(pair[1] - pair[0] <= 2048);
        }

        index.sort_by_key(|entry| (entry.pts + WRAP - start) % WRAP);
        let judged = probe("mpeg", &stream, "frame=pts,pict_type");
        assert_eq!(judged.len(), index.len());
        for (entry, frame) in index.iter().zip(&judged) {
            assert_eq!(time(&frame[0]), entry.pts);
            assert_eq!(frame[1], format!("{:?}", entry.kind));
        }

        let decoded = ffmpeg_decode("mpeg", &stream, SIZE);
        assert!(worst_psnr(&decoded, &clip) > 35.0);
        assert_eq!(index[12].kind, PictureType::I);
        let rest = &stream[index[12].offset as usize..];
        assert!(ffmpeg_decode("mpeg", rest, SIZE) == decoded[12..]);
    }
}

#[test]
fn time_passes_while_frames_are_skipped() {
    let frame = vec![50; raw_size(SIZE)];
    let mut recording = Recording::new(&Config::new(SIZE.0, SIZE.1));
    recording.push(&frame, 0);
    recording.push(&frame, 1);
    recording.encoder.skip(8);
    recording.push(&frame, 10);
    let (_, index) = mux(&mut recording, 0);
    let entries: Vec<_> = index.iter().map(|entry| (entry.kind, entry.pts)).collect();
    assert_eq!(entries, [(PictureType::I, 0), (PictureType::I, 36_000)]);
}
