// SPDX-License-Identifier: GPL-2.0

//! Judges streams by their bytes, and with FFmpeg.

use super::same;
use guest::{ensure, uapi::*, Context, Device, Result, Tool};
use std::fs;

pub const PICTURE: [u8; 4] = [0, 0, 1, 0];
pub const PTS_WRAP: u64 = 1 << 33;

/// The offsets of a start code.
pub fn find(data: &[u8], code: [u8; 4]) -> Vec<usize> {
    let windows = data.windows(4).enumerate();
    windows
        .filter(|(_, bytes)| *bytes == code)
        .map(|(at, _)| at)
        .collect()
}

/// `I`, `P` or `B`, as the first picture header in `data` says.
pub fn coded_type(data: &[u8]) -> char {
    let byte = find(data, PICTURE).first().and_then(|at| data.get(at + 5));
    byte.map_or('?', |byte| b"?IPB????"[usize::from((byte >> 3) & 7)].into())
}

/// `I`, `P` or `B`, as an index entry says.
pub fn indexed_type(entry: &v4l2_enc_idx_entry) -> char {
    match entry.flags {
        V4L2_ENC_IDX_FRAME_I => 'I',
        V4L2_ENC_IDX_FRAME_P => 'P',
        V4L2_ENC_IDX_FRAME_B => 'B',
        _ => '?',
    }
}

/// One `G_ENC_INDEX`, checked for its capacity and its reserved fields.
pub fn index(device: &Device) -> Result<Vec<v4l2_enc_idx_entry>> {
    let answer = device.get(VIDIOC_G_ENC_INDEX)?;
    ensure!(answer.entries_cap > 0, "the index has no room");
    same!(answer.reserved, [0; 4]);
    let entries = answer
        .entry
        .get(..answer.entries as usize)
        .context("too many entries")?;
    ensure!(
        entries.is_sorted_by(|a, b| a.offset < b.offset),
        "the offsets do not ascend"
    );
    ensure!(
        entries.iter().all(|entry| entry.reserved == [0; 2]),
        "reserved fields are set"
    );
    Ok(entries.to_vec())
}

/// The bytes that an index entry stands for.
pub fn bytes_of<'a>(entry: &v4l2_enc_idx_entry, stream: &'a [u8]) -> Result<&'a [u8]> {
    let rest = stream.get(entry.offset as usize..);
    rest.and_then(|rest| rest.get(..entry.length as usize))
        .context("an entry is past the end")
}

/// The worst PSNR of any frame of `frame_bytes`, in dB.
pub fn psnr(found: &[u8], expected: &[u8], frame_bytes: usize) -> Result<f64> {
    ensure!(!expected.is_empty(), "there is no frame to compare");
    same!(
        found.len() as f64 / frame_bytes as f64,
        (expected.len() / frame_bytes) as f64
    );
    let frames = found.chunks(frame_bytes).zip(expected.chunks(frame_bytes));
    let errors = frames.map(|(a, b)| {
        a.iter()
            .zip(b)
            .map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2))
            .sum::<u64>()
    });
    let worst = errors.max().unwrap_or(0) as f64 / frame_bytes as f64;
    Ok(10.0 * (255.0 * 255.0 / worst).log10())
}

pub fn ensure_psnr(
    what: &str,
    found: &[u8],
    expected: &[u8],
    frame_bytes: usize,
    least: f64,
) -> Result {
    let psnr = psnr(found, expected, frame_bytes).context(what)?;
    println!(
        "{what}: {} frames, the worst at {psnr:.1} dB",
        found.len() / frame_bytes
    );
    ensure!(psnr >= least, "{what} is below {least} dB");
    Ok(())
}

/// Has FFmpeg decode each stream of a format to YUV420, with no error.
pub fn decode<const N: usize>(format: &str, streams: [&[u8]; N]) -> Result<[Vec<u8>; N]> {
    let mut ffmpeg = Tool::ffmpeg().arg("-xerror");
    for (number, stream) in streams.iter().enumerate() {
        let name = format!("stream{number}");
        fs::write(&name, stream)?;
        ffmpeg = ffmpeg.args(["-err_detect", "explode", "-f", format, "-i", &name]);
    }
    for number in 0..N {
        ffmpeg = ffmpeg.args(["-map", &number.to_string(), "-fps_mode", "passthrough"]);
        ffmpeg = ffmpeg.args(["-f", "rawvideo", &format!("frames{number}")]);
    }
    same!(ffmpeg.run()?.stderr, "");
    let mut frames = [const { Vec::new() }; N];
    for (number, frames) in frames.iter_mut().enumerate() {
        *frames = fs::read(format!("frames{number}"))?;
    }
    Ok(frames)
}

/// The presentation time, if any, and the type of each frame that ffprobe finds, in display order.
pub fn probe(format: &str, stream: &[u8]) -> Result<Vec<(Option<u64>, char)>> {
    fs::write("probed", stream)?;
    let output = Tool::new("ffprobe")
        .args([
            "-loglevel",
            "error",
            "-f",
            format,
            "-of",
            "csv=print_section=0",
        ])
        .args(["-show_entries", "frame=pts,pict_type", "probed"])
        .run()?;
    same!(output.stderr, "");
    let frame = |line: &str| {
        let (pts, kind) = line.split_once(',')?;
        let pts = pts.parse::<i64>().ok().map(|pts| pts as u64 % PTS_WRAP);
        Some((pts, kind.chars().next()?))
    };
    Ok(output.text().lines().filter_map(frame).collect())
}
