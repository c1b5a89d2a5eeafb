// SPDX-License-Identifier: GPL-2.0

//! The decoder on sound streams from FFmpeg.

use crate::common::*;
use mpeg2::codec::{decoder::Boundary, Colour, Decoder, Error, Event, Memory, Refusal};
use mpeg2::Client;
use std::cell::Cell;

const SIZE: Size = (176, 112);

fn check(size: Size, frames: usize, options: &str) {
    let stream = ffmpeg_encode(size, frames, options);
    let output = assert_decoders_agree(&stream, size, options);
    assert_eq!(output.frames.len(), frames, "{options}");
}

#[test]
fn coding_tools() {
    let matrix = |step: usize| (0..64).map(move |i| (8 + i * step % 90).to_string());
    let matrix = |step| matrix(step).collect::<Vec<_>>().join(",");
    for options in [
        "-q:v 1 -qmin 1 -bf 2 -mbd rd -trellis 1",
        "-q:v 1 -qmin 1 -intra_vlc 1 -dc 11 -g 2",
        "-b:v 200k -bf 3 -non_linear_quant 1 -qmax 28 -lumi_mask 0.3 -scplx_mask 0.5 -dc 9",
        "-q:v 5 -bf 2 -alternate_scan 1 -dc 10 -ps 100",
        "-q:v 4 -flags +low_delay",
        "-q:v 31 -bf 2 -flags +cgop -sc_threshold 1000000000 -g 6",
        "-q:v 3 -bf 2 -flags +ildct+ilme -vf tinterlace=interleave_top",
        "-b:v 3M -minrate 3M -maxrate 3M -bufsize 1M",
        &format!(
            "-q:v 3 -intra_matrix {} -inter_matrix {}",
            matrix(7),
            matrix(11)
        ),
    ] {
        check(SIZE, 14, options);
    }
}

#[test]
fn sizes() {
    check((16, 16), 5, "-bf 2");
    check((75, 43), 5, "-bf 2 -q:v 3");
    // Pictures that are larger than the input buffer, and long runs of skipped macroblocks.
    check((1920, 1080), 3, "-bf 1 -q:v 1 -qmin 1 -vf noise=alls=9");
    let wide = ffmpeg_encode((32, 32), 7, "-bf 2 -q:v 5 -vf pad=1904:32:1200");
    assert_decoders_agree(&wide, (1904, 32), "skipped");
}

#[test]
fn tags_and_frames_survive_any_cuts() {
    let stream = ffmpeg_encode((64, 48), 20, "-bf 2 -g 9 -q:v 6");
    let whole = decode(&stream);
    // In display order: where each picture's packet starts, and its type.
    let judged = probe("mpegvideo", &stream, "frame=pkt_pos,pict_type");
    let kinds: String = judged.iter().map(|frame| &*frame[1]).collect();
    assert_eq!(whole.kinds(), kinds);
    let headers = find(&stream, 0);

    for (seed, longest) in [1, 2, 3, 5, 100, 5000].into_iter().enumerate() {
        let mut random = Random::new(seed as u64);
        let (mut client, mut output) = (client(), Output::default());
        let mut tags = Vec::new();
        while tags.len() < stream.len() {
            let start = tags.len();
            let end = stream.len().min(start + random.below(longest + 1));
            client.feed(&stream[start..end], start, &mut output.sink());
            tags.resize(end, start);
        }
        client.drain(&mut output.sink());
        assert!(output.frames == whole.frames);
        for (picture, frame) in output.pictures.iter().zip(&judged) {
            let packet = frame[0].parse().unwrap();
            let header = headers.iter().find(|&&at| at >= packet).unwrap();
            assert_eq!(picture.tag, tags[*header]);
        }
    }
}

#[test]
fn a_drain_after_any_picture_gives_all_and_keeps_references() {
    let stream = ffmpeg_encode((64, 48), 14, "-bf 2 -g 9 -q:v 6");
    let mut wanted = decode(&stream).frames;
    wanted.sort();
    for (count, &header) in find(&stream, 0).iter().enumerate().skip(1) {
        // Also with the start of the next picture's header.
        for cut in [header, header + 2, header + 3, header + 6, header + 14] {
            let (mut client, mut output) = (client(), Output::default());
            client.feed(&stream[..cut], 0, &mut output.sink());
            client.drain(&mut output.sink());
            assert_eq!(output.frames.len(), count);
            assert_eq!(output.pictures[count - 1].last, Some(Boundary::Drained));
            client.drain(&mut output.sink());
            client.feed(&stream[cut..], 0, &mut output.sink());
            client.drain(&mut output.sink());
            assert!(output.pictures.iter().all(|picture| !picture.damaged));
            output.frames.sort();
            assert!(output.frames == wanted);
        }
    }
}

#[test]
fn a_seek_resumes_at_the_next_i_picture() {
    let stream = ffmpeg_encode((64, 48), 28, "-bf 2 -g 9 -q:v 6 -sc_threshold 1000000000");
    let whole = decode(&stream);
    assert_eq!(whole.kinds(), "IBBPBBPBBIBBPBBPBBIBBPBBPBBI");
    let keys: Vec<_> = find(&stream, 0);
    let keys: Vec<_> = keys
        .iter()
        .filter(|&at| (stream[at + 5] >> 3) & 7 == 1)
        .collect();
    let mut random = Random::new(2);
    for _ in 0..200 {
        let (from, to) = (random.below(stream.len()), random.below(*keys[3]));
        let (mut client, mut output) = (client(), Output::default());
        client.feed(&stream[..from.max(100)], 0, &mut |_, _| ());
        client.reset();
        client.feed(&stream[to..], 0, &mut output.sink());
        client.drain(&mut output.sink());
        let first = 9 * keys.iter().position(|&&at| at >= to).unwrap();
        assert_eq!(output.kinds(), whole.kinds()[first..]);
        assert!(output.frames == whole.frames[first..]);
        assert_eq!(output.events.len(), output.frames.len() + 1);
    }
}

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static FAIL_AT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Memory that counts its allocations, and can fail one.
struct Counted(Vec<u8>);

impl std::ops::Deref for Counted {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl std::ops::DerefMut for Counted {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl Memory for Counted {
    fn zeroed(len: usize) -> Option<Self> {
        let count = ALLOCATIONS.replace(ALLOCATIONS.get() + 1);
        (count != FAIL_AT.get()).then(|| Self(vec![0; len]))
    }
}

#[test]
fn a_new_format_is_announced_between_pictures_and_before_allocation() {
    let colour = "-vf setparams=color_primaries=bt709:color_trc=smpte170m:colorspace=bt470bg";
    let parts = [
        ffmpeg_encode((64, 48), 7, "-bf 2 -g 3"),
        ffmpeg_encode((96, 32), 5, "-bf 2 -r 15"),
        ffmpeg_encode((112, 32), 2, ""),
        ffmpeg_encode((96, 32), 4, colour),
    ];
    let mut client = Client::<Counted>::new(96, 48);
    let (mut pictures, mut log, mut formats) = (0, Vec::new(), Vec::new());
    let sink = &mut |event, _: Option<mpeg2::codec::Frame<'_>>| match event {
        Event::Picture(_) => pictures += 1,
        Event::Sequence(new) => {
            log.push((pictures, ALLOCATIONS.get()));
            formats.push((new.width, new.height, interval(new.frame_rate), new.colour));
        }
        Event::Refused(refusal) => {
            let (width, height) = (112, 32);
            assert_eq!(refusal, Refusal::TooLarge { width, height });
            log.push((0, ALLOCATIONS.get()));
        }
        _ => {}
    };
    client.feed(&parts.concat(), 0, sink);
    client.drain(sink);

    let colour = Some(Colour {
        primaries: 1,
        transfer: 6,
        matrix: 5,
    });
    let wanted = [
        (64, 48, (1, 25), None),
        (96, 32, (1, 15), None),
        (96, 32, (1, 25), colour),
    ];
    assert_eq!(formats, wanted);
    assert_eq!(log, [(0, 1), (7, 4), (0, 7), (14, 7)]);
    assert_eq!((pictures, ALLOCATIONS.get()), (18, 7));

    let apart: Vec<_> = parts.iter().flat_map(|part| decode(part).frames).collect();
    assert!(decode(&parts.concat()).frames == apart);
}

#[test]
fn a_step_can_be_repeated_after_a_failed_allocation() {
    let stream = ffmpeg_encode((64, 48), 4, "-bf 2");
    for failure in 1..=3 {
        FAIL_AT.set(ALLOCATIONS.get() + failure);
        let mut decoder = Decoder::<Counted, ()>::new(64, 48).unwrap();
        assert_eq!(decoder.submit(usize::MAX, ()), Err(Error::Invalid));
        decoder.input()[..stream.len()].copy_from_slice(&stream);
        decoder.submit(stream.len(), ()).unwrap();
        decoder.drain();
        let letter = |event| match event {
            Ok(Event::Drained) => None,
            Ok(Event::Sequence(_)) => Some('S'),
            Ok(Event::Progress) => Some('.'),
            Ok(Event::Picture(picture)) if !picture.damaged => Some('P'),
            Err(Error::NoMemory) => Some('!'),
            other => panic!("{other:?}"),
        };
        let steps: String = std::iter::from_fn(|| letter(decoder.step())).collect();
        assert_eq!(steps, "S!P.PPP");
    }
}

#[test]
fn other_formats_are_refused() {
    for options in ["-c:v mpeg1video", "-pix_fmt yuv422p"] {
        let output = decode(&ffmpeg_encode((64, 48), 3, options));
        let refused = Event::Refused(Refusal::Unsupported);
        assert_eq!(output.events, [refused, Event::Drained]);
    }
}

#[test]
fn user_data_and_stuffing_can_outgrow_the_input_buffer() {
    let stream = ffmpeg_encode((64, 48), 4, "");
    let (before, after) = stream.split_at(find(&stream, 0)[2]);
    let (zeros, user_data) = (vec![0; 600_000], vec![0x55; 600_000]);
    let padded = [before, &zeros, &[0, 0, 1, 0xb2], &user_data, after].concat();
    assert!(decode(&padded).frames == decode(&stream).frames);
    assert_eq!(decode(&padded).kinds(), "IPPP");
}
