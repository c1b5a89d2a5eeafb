// SPDX-License-Identifier: GPL-2.0

//! The references: FFmpeg, and the specification's formulae in floating point.

use crate::{engine::colour::Coding, frame::Frame, Encoding, Picture, Quantization};
use std::{
    fmt::Write,
    fs,
    process::{self, Command},
    sync::atomic::{AtomicU32, Ordering},
};

/// Returns FFmpeg's name for a layout, and a filter that puts its chroma in order.
pub fn ffmpeg_format(fourcc: [u8; 4]) -> Option<(&'static str, &'static str)> {
    const SWAP: &str = "format=yuv444p,swapuv,";
    Some(match &fourcc {
        b"YUYV" => ("yuyv422", ""),
        b"UYVY" => ("uyvy422", ""),
        b"YVYU" => ("yvyu422", ""),
        b"VYUY" => ("uyvy422", SWAP),
        b"NV12" | b"NM12" => ("nv12", ""),
        b"NV21" | b"NM21" => ("nv21", ""),
        b"NV16" | b"NM16" => ("nv16", ""),
        b"NV61" => ("nv16", SWAP),
        b"NV24" => ("nv24", ""),
        b"YU12" | b"YM12" => ("yuv420p", ""),
        b"YV12" => ("yuv420p", SWAP),
        b"422P" | b"YM16" => ("yuv422p", ""),
        b"YM24" => ("yuv444p", ""),
        b"RGB3" => ("rgb24", ""),
        b"BGR3" => ("bgr24", ""),
        b"BX24" => ("0rgb", ""),
        b"XR24" => ("bgr0", ""),
        b"BA24" => ("argb", ""),
        b"AR24" => ("bgra", ""),
        b"RGBP" => ("rgb565le", ""),
        b"GREY" => ("gray", ""),
        b"Y16 " => ("gray16le", ""),
        b"BA81" => ("bayer_bggr8", ""),
        b"GBRG" => ("bayer_gbrg8", ""),
        b"GRBG" => ("bayer_grbg8", ""),
        b"RGGB" => ("bayer_rggb8", ""),
        _ => return None,
    })
}

/// Converts each frame to its picture with swscale, in one run of FFmpeg.
pub fn swscale(jobs: &[(Frame, Picture)]) -> Vec<Frame> {
    static RUN: AtomicU32 = AtomicU32::new(0);
    let run = RUN.fetch_add(1, Ordering::Relaxed);
    let dir = format!(
        "{}/pixel-{}-{run}",
        std::env::temp_dir().display(),
        process::id()
    );
    fs::create_dir_all(&dir).unwrap();

    let colours = |side: &str, picture: &Picture| {
        let matrix = match picture.coding.encoding {
            Encoding::Bt601 => "bt601",
            Encoding::Rec709 => "bt709",
            Encoding::Bt2020 => "bt2020",
            other => panic!("{other:?} has no reference"),
        };
        let range = match picture.coding.quantization {
            Quantization::Full => "pc",
            Quantization::Limited => "tv",
        };
        format!("{side}_color_matrix={matrix}:{side}_range={range}")
    };
    let (mut inputs, mut outputs) = (String::new(), String::new());
    for (i, (frame, to)) in jobs.iter().enumerate() {
        let from = &frame.picture;
        fs::write(format!("{dir}/{i}.in"), frame.bytes()).unwrap();
        let (name, filter) = ffmpeg_format(from.layout.fourcc.to_bytes()).unwrap();
        let size = format!("{}x{}", from.size.width, from.size.height);
        write!(inputs, " -f rawvideo -pix_fmt {name} -s {size} -i {i}.in").unwrap();
        let (name, _) = ffmpeg_format(to.layout.fourcc.to_bytes()).unwrap();
        let (a, b) = (colours("in", from), colours("out", to));
        let scale = format!(
            "scale={}:{}:flags=bilinear+accurate_rnd:{a}:{b}",
            to.size.width, to.size.height
        );
        write!(
            outputs,
            " -map {i} -vf {filter}{scale},format={name} -threads 1 -f rawvideo {i}.out"
        )
        .unwrap();
    }
    let status = Command::new("ffmpeg")
        .args(["-nostdin", "-y", "-v", "error", "-filter_threads", "1"])
        .args((inputs + &outputs).split_whitespace())
        .current_dir(&dir)
        .status()
        .expect("cannot run ffmpeg: run the tests through scripts/env");
    assert!(status.success(), "ffmpeg failed on the files in {dir}");

    let read = |(i, job): (usize, &(Frame, Picture))| {
        Frame::from_bytes(job.1, fs::read(format!("{dir}/{i}.out")).unwrap())
    };
    let frames = jobs.iter().enumerate().map(read).collect();
    fs::remove_dir_all(&dir).unwrap();
    frames
}

pub fn codings() -> Vec<Coding> {
    let all = [Encoding::Bt601, Encoding::Rec709, Encoding::Bt2020].map(|encoding| {
        [Quantization::Full, Quantization::Limited].map(|quantization| Coding {
            encoding,
            quantization,
        })
    });
    all.concat()
}

/// Returns Kr, Kb, the level of black, and the excursions of luma and chroma.
fn constants(how: Coding) -> [f64; 5] {
    let (kr, kb) = match how.encoding {
        Encoding::Bt601 => (0.299, 0.114),
        Encoding::Rec709 => (0.2126, 0.0722),
        Encoding::Bt2020 => (0.2627, 0.0593),
        other => panic!("{other:?} has no reference"),
    };
    match how.quantization {
        Quantization::Full => [kr, kb, 0.0, 255.0, 255.0],
        Quantization::Limited => [kr, kb, 16.0, 219.0, 224.0],
    }
}

/// Turns R'G'B' from 0 to 1 into samples.
pub fn encode(how: Coding, yuv: bool, rgb: [f64; 3]) -> [f64; 3] {
    let ([kr, kb, black, luma, chroma], [r, g, b]) = (constants(how), rgb);
    if !yuv {
        return rgb.map(|c| black + luma * c);
    }
    let y = kr * r + (1.0 - kr - kb) * g + kb * b;
    let (cb, cr) = ((b - y) / (2.0 - 2.0 * kb), (r - y) / (2.0 - 2.0 * kr));
    [black + luma * y, 128.0 + chroma * cb, 128.0 + chroma * cr]
}

/// Turns samples into R'G'B' from 0 to 1.
pub fn decode(how: Coding, yuv: bool, samples: [u8; 3]) -> [f64; 3] {
    let ([kr, kb, black, luma, chroma], samples) = (constants(how), samples.map(f64::from));
    if !yuv {
        return samples.map(|c| (c - black) / luma);
    }
    let y = (samples[0] - black) / luma;
    let b = y + (samples[1] - 128.0) / chroma * (2.0 - 2.0 * kb);
    let r = y + (samples[2] - 128.0) / chroma * (2.0 - 2.0 * kr);
    [r, (y - kr * r - kb * b) / (1.0 - kr - kb), b]
}

/// Tells whether each sample is within `tolerance` of its clamped reference.
pub fn near(samples: &[u8], reference: &[f64], tolerance: f64) -> bool {
    let close = |(&s, r): (&u8, &f64)| (f64::from(s) - r.clamp(0.0, 255.0)).abs() <= tolerance;
    samples.len() == reference.len() && samples.iter().zip(reference).all(close)
}

pub fn psnr(a: &Frame, b: &Frame) -> f64 {
    let (a, b) = (a.bytes(), b.bytes());
    let error: f64 = a
        .iter()
        .zip(&b)
        .map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2))
        .sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / error).log10()
}
