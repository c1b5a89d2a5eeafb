// SPDX-License-Identifier: GPL-2.0

//! FFmpeg, clips, and whole-stream runs of the codec.

use mpeg2::codec::{Coded, Config, Encoder, Event, Frame, FrameRate, Picture, Plane};
use mpeg2::{Client, Heap};
use std::io::Write;
use std::process::{Command, Stdio};

/// A YUV420 frame without padding.
pub(crate) type Raw = Vec<u8>;
pub(crate) type Size = (u32, u32);

/// A seeded generator (xorshift64*).
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1)
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 >> 12;
        self.0 ^= self.0 << 25;
        self.0 ^= self.0 >> 27;
        (self.0.wrapping_mul(0x2545_f491_4f6c_dd1d) >> 32) as usize % limit
    }

    pub(crate) fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.below(256) as u8).collect()
    }
}

/// Runs a tool, which must succeed without a warning, and returns its output.
fn run(tool: &str, arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut child = Command::new(tool)
        .args(["-v", "warning"])
        .args(arguments.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap_or_else(|error| panic!("cannot run {tool} ({error}): use scripts/env"));
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && complaints.is_empty(),
        "{tool} {arguments}: {complaints}"
    );
    output.stdout
}

/// Returns the values of some entries, one list for each frame, packet or stream.
pub(crate) fn probe(format: &str, stream: &[u8], entries: &str) -> Vec<Vec<String>> {
    let arguments = format!("-f {format} -show_entries {entries} -of csv=p=0 -");
    let text = String::from_utf8(run("ffprobe", &arguments, stream)).unwrap();
    let values = |line: &str| line.split_terminator(',').map(String::from).collect();
    text.split_whitespace().map(values).collect()
}

pub(crate) fn raw_size((width, height): Size) -> usize {
    (width * height + 2 * width.div_ceil(2) * height.div_ceil(2)) as usize
}

fn split(raw: Vec<u8>, size: Size) -> Vec<Raw> {
    raw.chunks(raw_size(size)).map(Vec::from).collect()
}

/// The arguments for a clip of moving shapes that also scrolls and is a little noisy.
fn scene((width, height): Size, frames: usize) -> String {
    format!(
        "-f lavfi -i testsrc2=s=352x288,scroll=h=0.007:v=0.004,noise=alls=3:allf=t,\
         scale={width}:{height},format=yuv420p -frames:v {frames} -threads 1"
    )
}

pub(crate) fn clip(size: Size, frames: usize) -> Vec<Raw> {
    let arguments = format!("{} -f rawvideo -", scene(size, frames));
    split(run("ffmpeg", &arguments, &[]), size)
}

pub(crate) fn ffmpeg_encode(size: Size, frames: usize, options: &str) -> Vec<u8> {
    let scene = scene(size, frames);
    let codec = match options.contains("-c:v") {
        true => "",
        false => "-c:v mpeg2video",
    };
    let arguments = format!("{scene} {codec} {options} -f rawvideo -");
    run("ffmpeg", &arguments, &[])
}

pub(crate) fn ffmpeg_decode(format: &str, stream: &[u8], size: Size) -> Vec<Raw> {
    // The strictest checks allow nothing after the last slice, not even stuffing or an end code.
    let stuffed = stream.windows(16).any(|bytes| bytes == [0; 16]);
    let checks = match stuffed || !find(stream, 0xb7).is_empty() {
        true => "+buffer+careful+compliant+explode",
        false => "+buffer+careful+compliant+explode+bitstream+aggressive",
    };
    let arguments = format!(
        "-xerror -err_detect {checks} -threads 1 \
         -f {format} -i - -fps_mode passthrough -vf setpts=N/TB -f rawvideo -"
    );
    split(run("ffmpeg", &arguments, stream), size)
}

/// Returns the PSNR of the worst frame, over all planes.
pub(crate) fn worst_psnr(ours: &[Raw], theirs: &[Raw]) -> f64 {
    assert_eq!(ours.len(), theirs.len(), "the number of frames");
    assert!(!ours.is_empty());
    let psnr = |(a, b): (&Raw, &Raw)| {
        assert_eq!(a.len(), b.len());
        let square = |(a, b): (&u8, &u8)| u64::from(a.abs_diff(*b)).pow(2);
        let error: u64 = a.iter().zip(b).map(square).sum();
        10.0 * (255.0 * 255.0 * a.len() as f64 / error as f64).log10()
    };
    let each = ours.iter().zip(theirs).map(psnr);
    each.fold(f64::INFINITY, f64::min)
}

/// Returns the offsets of a start code.
pub(crate) fn find(stream: &[u8], code: u8) -> Vec<usize> {
    let matches = |&at: &usize| stream[at..].starts_with(&[0, 0, 1, code]);
    (0..stream.len()).filter(matches).collect()
}

/// What a decoder gave.
#[derive(Default)]
pub(crate) struct Output {
    /// All but `NeedInput` and `Progress`.
    pub(crate) events: Vec<Event<usize>>,
    pub(crate) pictures: Vec<Picture<usize>>,
    pub(crate) frames: Vec<Raw>,
}

impl Output {
    pub(crate) fn sink(&mut self) -> impl FnMut(Event<usize>, Option<Frame<'_>>) + '_ {
        |event, frame| {
            if let (Event::Picture(picture), Some(frame)) = (event, frame) {
                let rows = Plane::ALL.into_iter().flat_map(|plane| frame.rows(plane));
                self.frames.push(rows.collect::<Vec<_>>().concat());
                self.pictures.push(picture);
            }
            if !matches!(event, Event::NeedInput | Event::Progress) {
                self.events.push(event);
            }
        }
    }

    /// Returns the type of each picture, in lower case if it is damaged.
    pub(crate) fn kinds(&self) -> String {
        let letter = |picture: &Picture<usize>| match picture.damaged {
            true => format!("{:?}", picture.kind).to_lowercase(),
            false => format!("{:?}", picture.kind),
        };
        self.pictures.iter().map(letter).collect()
    }
}

pub(crate) fn client() -> Client {
    Client::new(1920, 1088)
}

pub(crate) fn decode(stream: &[u8]) -> Output {
    let (mut client, mut output) = (client(), Output::default());
    client.feed(stream, 0, &mut output.sink());
    client.drain(&mut output.sink());
    output
}

/// Checks that both decoders make the same of a stream, and returns what ours gave.
pub(crate) fn assert_decoders_agree(stream: &[u8], size: Size, what: &str) -> Output {
    let output = decode(stream);
    let kinds = output.kinds();
    assert_eq!(kinds, kinds.to_uppercase(), "{what}");
    let psnr = worst_psnr(&output.frames, &ffmpeg_decode("mpegvideo", stream, size));
    println!("{what}: {psnr:.1} dB between the decoders");
    assert!(psnr >= 50.0, "{what}: {psnr:.1} dB");
    output
}

/// An encoder, and the pictures that it has given.
pub(crate) struct Recording {
    pub(crate) is_hurried: Box<dyn Fn() -> bool>,
    pub(crate) encoder: Encoder<Heap, usize>,
    pub(crate) pictures: Vec<(Coded<usize>, Vec<u8>)>,
}

impl Recording {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            encoder: Encoder::new(config).unwrap(),
            is_hurried: Box::new(|| false),
            pictures: Vec::new(),
        }
    }

    /// Encodes a whole clip, with the frames' numbers as tags.
    pub(crate) fn of(config: &Config, clip: &[Raw]) -> Self {
        let mut recording = Self::new(config);
        for (tag, frame) in clip.iter().enumerate() {
            recording.push(frame, tag);
        }
        recording.flush();
        recording
    }

    pub(crate) fn push(&mut self, mut raw: &[u8], tag: usize) {
        let mut frame = self.encoder.input().unwrap();
        for plane in Plane::ALL {
            for row in frame.rows(plane) {
                row.copy_from_slice(&raw[..row.len()]);
                raw = &raw[row.len()..];
            }
        }
        assert!(raw.is_empty());
        self.encoder.submit(tag).unwrap();
        self.collect();
    }

    pub(crate) fn flush(&mut self) {
        self.encoder.flush();
        self.collect();
        assert_eq!(self.encoder.pending(), 0);
    }

    fn collect(&mut self) {
        while let Some(picture) = self.encoder.encode_unless(&self.is_hurried) {
            let data = self.encoder.data();
            assert!(data.len() + 4 <= self.encoder.config().max_picture_size());
            assert_eq!(find(data, 0), [picture.header_offset]);
            self.pictures.push((picture, data.to_vec()));
        }
    }

    pub(crate) fn stream(&self) -> Vec<u8> {
        let data = self.pictures.iter().map(|(_, data)| &data[..]);
        data.collect::<Vec<_>>().concat()
    }

    /// Returns the pictures' types in display order.
    pub(crate) fn kinds(&self) -> String {
        let mut pictures: Vec<_> = self.pictures.iter().map(|(picture, _)| picture).collect();
        pictures.sort_by_key(|picture| picture.display_index);
        let letter = |picture: &&Coded<usize>| format!("{:?}", picture.kind);
        pictures.iter().map(letter).collect::<Vec<_>>().concat()
    }
}

/// Returns the frame interval in seconds, as a numerator and denominator in lowest terms.
pub(crate) fn interval(rate: FrameRate) -> (u32, u32) {
    let (seconds, frames) = rate.fraction();
    let (mut divisor, mut rest) = (seconds, frames);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (seconds / divisor, frames / divisor)
}
