// SPDX-License-Identifier: GPL-2.0

//! The decoder on damaged streams.

use crate::common::*;
use mpeg2::codec::{Event, Refusal};

fn stream() -> Vec<u8> {
    let stream = ffmpeg_encode((64, 48), 13, "-bf 2 -g 9 -q:v 4 -sc_threshold 1000000000");
    assert_eq!(decode(&stream).kinds(), "IBBPBBPBBIBBP");
    stream
}

#[test]
fn damage_is_reported_and_ends_at_the_next_i_picture() {
    let stream = stream();
    let sound = decode(&stream);
    let (pictures, second_rows) = (find(&stream, 0), find(&stream, 2));
    let without = |from: usize, len: usize| [&stream[..from], &stream[from + len..]].concat();
    let with = |at: usize, mask: u8| {
        let mut stream = stream.clone();
        stream[at] ^= mask;
        stream
    };
    let row_len = |picture: usize| find(&stream, 3)[picture] - second_rows[picture];

    // Pictures are counted in coding order: I P B B P B B I B B P B B.
    for (what, stream, kinds) in [
        (
            "a lost slice",
            without(second_rows[4], row_len(4)),
            "IBBPbbpbbIBBP",
        ),
        (
            "a short slice",
            without(second_rows[0] + 9, row_len(0) - 9),
            "ibbpbbpbbIBBP",
        ),
        (
            "a B picture",
            without(second_rows[2], row_len(2)),
            "IbBPBBPBBIBBP",
        ),
        (
            "an unknown type",
            with(pictures[4] + 5, 0x28),
            "IBBPbbpbbIBBP",
        ),
        (
            "a field picture",
            with(find(&stream, 0xb5)[5] + 6, 2),
            "IBBPbbpbbIBBP",
        ),
        ("a lost header", without(pictures[4], 4), "IBbbbPbbIBBP"),
        (
            "a lost end",
            stream[..second_rows[12]].to_vec(),
            "IBBPBBPBBIBbP",
        ),
    ] {
        let output = decode(&stream);
        assert_eq!(output.kinds(), kinds, "{what}");
        for (picture, frame) in output.pictures.iter().zip(&output.frames) {
            assert!(picture.damaged || sound.frames.contains(frame), "{what}");
        }
    }
}

#[test]
fn a_damaged_sequence_header_is_refused() {
    let mut stream = stream();
    let second = find(&stream, 0xb3)[1];
    stream[second + 7] |= 0x0f; // frame_rate_code
    let output = decode(&[stream, self::stream()].concat());
    assert!(output.events.contains(&Event::Refused(Refusal::Damaged)));
    assert_eq!(output.kinds(), "IBBPBBPbbibbpIBBPBBPBBIBBP");
}

#[test]
fn a_sound_stream_decodes_after_any_damage() {
    let stream = stream();
    let sound = decode(&stream).frames;
    let mut random = Random::new(3);
    for round in 0..600 {
        let mut damaged = stream.clone();
        for _ in 0..=random.below(12) {
            let (at, len) = (random.below(damaged.len() - 64), random.below(64));
            match random.below(4) {
                0 => damaged[at] ^= 1 << random.below(8),
                1 => damaged[at..at + len].copy_from_slice(&random.bytes(len)),
                2 => drop(damaged.drain(at..at + len)),
                _ => damaged[at..at + 3].copy_from_slice(&[0, 0, 1]),
            }
        }
        let output = decode(&[&damaged[..], &stream].concat());
        assert!(output.frames.ends_with(&sound), "round {round}");
        assert!(output.kinds().ends_with("IBBPBBPBBIBBP"), "round {round}");
    }
}
