// SPDX-License-Identifier: GPL-2.0

//! Draws or converts frames, for a profiler to count.
//!
//! Build it with `RUSTFLAGS="-Cno-vectorize-loops -Cno-vectorize-slp"`, as the kernel has no SIMD.
//! Run it under callgrind with two frame counts: the difference leaves out the set-up.

#[path = "../tests/pixel/frame.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod frame;
#[path = "../../../../../drivers/pixel/mod.rs"]
mod pixel;

use frame::Frame;
use pixel::{Converter, Error, Format, Image, Lines, Pattern, Scene};
use std::{hint::black_box, process::ExitCode};

const USAGE: &str = "usage: cost FRAMES FOURCC:WxH [FOURCC:WxH]
Draws the pattern in the first format, or converts from the first to the second.";

fn parse(text: &str) -> Option<Image> {
    let (fourcc, size) = text.split_once(':')?;
    let (width, height) = size.split_once('x')?;
    let format = Format::find(fourcc.as_bytes().try_into().ok()?).ok()?;
    Some(Image::new(
        format,
        width.parse().ok()?,
        height.parse().ok()?,
    ))
}

fn run(frames: u32, from: Image, to: Option<Image>) -> Result<(), Error> {
    let mut pattern = Pattern::new(from, Scene::new(from.width, from.height))?;
    let mut scratch = vec![0; pattern.scratch_len()];
    let mut input = Frame::new(from, 0);
    for number in 0..if to.is_some() { 1 } else { frames } {
        pattern.draw(black_box(&mut input), &mut scratch, number, Lines::Frame)?;
    }
    if let Some(to) = to {
        let mut converter = Converter::new(from, to)?;
        let mut scratch = vec![0; converter.scratch_len()];
        let mut output = Frame::new(to, 0);
        for _ in 0..frames {
            converter.convert(&input, black_box(&mut output), &mut scratch)?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let frames = args.first().and_then(|text| text.parse().ok());
    let images: Option<Vec<Image>> = args.iter().skip(1).map(|text| parse(text)).collect();
    let result = match (frames, images.as_deref()) {
        (Some(frames), Some(&[from])) => run(frames, from, None),
        (Some(frames), Some(&[from, to])) => run(frames, from, Some(to)),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::FAILURE;
        }
    };
    if let Err(error) = result {
        eprintln!("cost: unsupported configuration ({error:?})");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
