// SPDX-License-Identifier: GPL-2.0

//! The scaler: crop and compose, rotation, padded rows, and its pixels against FFmpeg's.

use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{ensure, BufType, Converter, Device, Errno, Format, Memory, Module, Result, Rng, Tool};
use std::fs;

pub fn declare(suite: &mut Suite) {
    suite.test("crop_and_compose", crop_and_compose);
    suite.test("rectangles_keep_to_chroma", rectangles_keep_to_chroma);
    suite.test("flags_nest_the_rectangles", flags_nest_the_rectangles);
    suite.test("range_and_matrix_on_request", conversions);
    suite.test("padded_rows_are_copied_exactly", padded_rows);
    suite
        .test("every_pair_of_formats", every_pair_of_formats)
        .only(Kernel::Stock)
        .icount()
        .seconds(4.0);
    suite
        .test("gstreamer_agrees_with_ffmpeg", gstreamer_agrees_with_ffmpeg)
        .only(Kernel::Stock)
        .icount()
        .seconds(4.0);
    suite
        .test("turns_as_ffmpeg_does", turns_as_ffmpeg_does)
        .only(Kernel::Stock)
        .seconds(8.0);
    suite
        .test("turns_a_crop_into_a_compose", turns_a_crop_into_a_compose)
        .only(Kernel::Stock)
        .seconds(4.0);
}

/// Left, top, width and height.
type Rect = [u32; 4];

fn open() -> Result<(Module, Device)> {
    let module = Module::load("rust_scaler", &[])?;
    let device = module.node("scaler")?.open()?;
    Ok((module, device))
}

fn select(device: &Device, target: u32, rect: Rect) -> Result<Rect, Errno> {
    select_with(device, target, rect, 0)
}

fn select_with(device: &Device, target: u32, rect: Rect, flags: u32) -> Result<Rect, Errno> {
    let [left, top, width, height] = rect;
    let kind = match target {
        V4L2_SEL_TGT_CROP => BufType::OUTPUT,
        _ => BufType::CAPTURE,
    };
    let request = v4l2_selection {
        type_: kind.0,
        target,
        flags,
        r: v4l2_rect {
            left: left as i32,
            top: top as i32,
            width,
            height,
        },
        ..Default::default()
    };
    let r = device.ioctl(VIDIOC_S_SELECTION, request)?.r;
    Ok([r.left as u32, r.top as u32, r.width, r.height])
}

fn contains([left, top, width, height]: Rect, x: u32, y: u32) -> bool {
    (left..left + width).contains(&x) && (top..top + height).contains(&y)
}

fn paint(width: u32, height: u32, colour: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    (0..width * height)
        .flat_map(|i| colour(i % width, i / width))
        .collect()
}

fn crop_and_compose() -> Result {
    const CROP: Rect = [11, 7, 21, 13];
    let (_module, device) = open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_RGB24, 64, 48)?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_RGB24, 80, 40)?;
    assert_eq!(select(&device, V4L2_SEL_TGT_CROP, CROP)?, CROP);

    // At one scale, each pixel names the place that it came from.
    let moved = [50, 3, 21, 13];
    assert_eq!(select(&device, V4L2_SEL_TGT_COMPOSE, moved)?, moved);
    let source = paint(64, 48, |x, y| [x as u8, y as u8, 200]);
    let expected = paint(80, 40, |x, y| match contains(moved, x, y) {
        true => [(x - 50 + 11) as u8, (y - 3 + 7) as u8, 200],
        false => [0; 3],
    });
    let scaler = Converter::start(&device, Memory::Mmap)?;
    assert_eq!(scaler.convert(&source)?, expected);
    let grown = [5, 9, 63, 26];
    let refusal = select(&device, V4L2_SEL_TGT_COMPOSE, grown);
    assert_eq!(refusal, Err(Errno::EBUSY));
    drop(scaler);

    // When scaling, nothing from outside the crop rectangle bleeds in.
    assert_eq!(select(&device, V4L2_SEL_TGT_COMPOSE, grown)?, grown);
    let inside = |rect, outside| {
        move |x, y| match contains(rect, x, y) {
            true => [40, 90, 160],
            false => outside,
        }
    };
    let result =
        Converter::start(&device, Memory::Mmap)?.convert(&paint(64, 48, inside(CROP, [255; 3])))?;
    assert_eq!(result, paint(80, 40, inside(grown, [0; 3])));
    Ok(())
}

fn rectangles_keep_to_chroma() -> Result {
    let (_module, device) = open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_NV12, 64, 48)?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_YUYV, 64, 48)?;
    for (target, wanted, granted) in [
        (V4L2_SEL_TGT_CROP, [3, 5, 11, 9], [2, 4, 10, 8]),
        (V4L2_SEL_TGT_COMPOSE, [3, 5, 11, 9], [2, 5, 10, 9]),
        (V4L2_SEL_TGT_CROP, [900, 900, 0, 0], [62, 46, 2, 2]),
        (V4L2_SEL_TGT_COMPOSE, [9, 9, 900, 900], [0, 0, 64, 48]),
    ] {
        assert_eq!(select(&device, target, wanted)?, granted);
        Converter::start(&device, Memory::Mmap)?.convert(&[128; 64 * 48 * 3 / 2])?;
    }
    Ok(())
}

fn flags_nest_the_rectangles() -> Result {
    const GE: u32 = V4L2_SEL_FLAG_GE;
    const LE: u32 = V4L2_SEL_FLAG_LE;
    const MINUS_3: u32 = -3i32 as u32;
    let (_module, device) = open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_NV12, 64, 48)?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_NV12, 64, 48)?;
    for (wanted, flags, granted) in [
        ([1, 1, 16, 16], GE, Some([0, 0, 18, 18])),
        ([1, 1, 16, 16], LE, Some([2, 2, 14, 14])),
        ([1, 1, 16, 16], GE | LE, None),
        ([2, 4, 16, 16], GE | LE, Some([2, 4, 16, 16])),
        ([56, 0, 16, 16], GE, None),
        ([56, 0, 16, 16], LE, Some([56, 0, 8, 16])),
        ([0, MINUS_3, 16, 16], GE, None),
        ([0, MINUS_3, 16, 16], LE, Some([0, 0, 16, 12])),
        ([63, 47, 1, 1], GE, Some([62, 46, 2, 2])),
        ([1, 1, 2, 2], LE, None),
        ([64, 0, 16, 16], LE, None),
    ] {
        for target in [V4L2_SEL_TGT_CROP, V4L2_SEL_TGT_COMPOSE] {
            let answer = select_with(&device, target, wanted, flags);
            let expected = granted.ok_or(Errno::ERANGE);
            assert_eq!(answer, expected, "{wanted:?} with flags {flags}");
        }
    }
    Ok(())
}

fn padded_rows() -> Result {
    const ROW: usize = 2 * 32;
    let (_module, device) = open()?;
    for (from, to) in [(ROW, ROW), (100, ROW), (ROW, 128), (128, 128)] {
        for (kind, stride) in [(BufType::OUTPUT, from), (BufType::CAPTURE, to)] {
            let mut format = Format::picture(kind, V4L2_PIX_FMT_YUYV, 32, 8);
            format.pix_mut().bytesperline = stride as u32;
            assert_eq!(device.set_format(format)?.stride(0), stride as u32);
        }
        let source = Rng::new(from as u64).bytes(from * 8);
        let result = Converter::start(&device, Memory::Mmap)?.convert(&source)?;
        assert_eq!(result.len(), to * 8);
        for (source, result) in source.chunks(from).zip(result.chunks(to)) {
            assert_eq!(source[..ROW], result[..ROW], "strides {from} and {to}");
        }
    }
    Ok(())
}

/// GStreamer calls R'G'B' in the full range JPEG, whose Y'CbCr has the full range too.
fn conversions() -> Result {
    const FULL: u32 = V4L2_QUANTIZATION_FULL_RANGE;
    const LIMITED: u32 = V4L2_QUANTIZATION_LIM_RANGE;
    const RGB: (u32, &[u8]) = (V4L2_PIX_FMT_RGB24, &[255, 0, 0, 255, 0, 0]);
    const YUYV: (u32, &[u8]) = (V4L2_PIX_FMT_YUYV, &[76, 85, 76, 255]);
    let (_module, device) = open()?;
    let set = |kind, fourcc, encoding, range| {
        let mut format = Format::picture(kind, fourcc, 2, 2);
        let pix = format.pix_mut();
        (pix.colorspace, pix.quantization) = (V4L2_COLORSPACE_JPEG, range);
        (pix.priv_, pix.flags) = (V4L2_PIX_FMT_PRIV_MAGIC, V4L2_PIX_FMT_FLAG_SET_CSC);
        pix.__bindgen_anon_1.ycbcr_enc = encoding;
        device.set_format(format)
    };
    for ((from, red), to, encoding, range, expected) in [
        (RGB, YUYV.0, 0, 0, YUYV.1),
        (RGB, YUYV.0, 0, LIMITED, &[81, 90, 81, 240]),
        (
            RGB,
            YUYV.0,
            V4L2_YCBCR_ENC_709,
            LIMITED,
            &[63, 102, 63, 240],
        ),
        (YUYV, YUYV.0, V4L2_YCBCR_ENC_709, FULL, &[54, 99, 54, 255]),
        (YUYV, RGB.0, 0, LIMITED, &[235, 16, 16]),
    ] {
        set(BufType::OUTPUT, from, 0, FULL)?;
        let granted = set(BufType::CAPTURE, to, encoding, range)?;
        assert_eq!(granted.pix().quantization, range);
        let found = Converter::start(&device, Memory::Mmap)?.convert(&red.repeat(2))?;
        let close = found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 1);
        ensure!(close, "{found:?} is not {expected:?}");
    }
    Ok(())
}

/// The peak signal-to-noise ratio, in decibels.
fn psnr(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    let squares = a
        .iter()
        .zip(b)
        .map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2));
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares.sum::<u64>() as f64).log10()
}

/// Each format, with its names in FFmpeg and GStreamer.
const FORMATS: [(u32, &str, &str); 5] = [
    (V4L2_PIX_FMT_YUYV, "yuyv422", "YUY2"),
    (V4L2_PIX_FMT_NV12, "nv12", "NV12"),
    (V4L2_PIX_FMT_YUV420, "yuv420p", "I420"),
    (V4L2_PIX_FMT_RGB24, "rgb24", "RGB"),
    (V4L2_PIX_FMT_XRGB32, "argb", "xRGB"),
];
const SIZES: [(u32, u32); 2] = [(160, 120), (96, 80)];

/// Has FFmpeg convert a soft picture between each of `pairs`, to files called `FROM.TO.WIDTH`.
fn make_pictures(pairs: impl IntoIterator<Item = (usize, usize)>) -> Result {
    let mut ffmpeg = Tool::ffmpeg().args(["-f", "lavfi", "-i"]);
    ffmpeg = ffmpeg.arg("testsrc=size=160x120,format=gbrp,gblur=sigma=3,format=rgb24");
    for (from, to) in pairs {
        let (from, to) = (FORMATS[from].1, FORMATS[to].1);
        for (width, height) in SIZES {
            // At one size, the scaler repeats the chroma rows of 4:2:0.
            let repeats = (width, height) == SIZES[0] && matches!(from, "nv12" | "yuv420p");
            let filter = if repeats { "neighbor" } else { "bilinear" };
            let scale = format!("scale={width}:{height}:flags={filter}+accurate_rnd");
            ffmpeg = ffmpeg
                .args(["-vf", &format!("format={from},{scale},format={to}")])
                .args(["-frames:v", "1", "-f", "rawvideo"])
                .arg(format!("{from}.{to}.{width}"));
        }
    }
    ffmpeg.run().map(drop)
}

fn compare(what: &str, result: &[u8], expected: &[u8]) -> Result {
    let psnr = psnr(result, expected);
    println!("{what}: {psnr:.1} dB");
    ensure!(psnr >= 35.0, "{what} is {psnr:.1} dB from FFmpeg's");
    Ok(())
}

fn every_pair_of_formats() -> Result {
    make_pictures((0..25).map(|pair| (pair / 5, pair % 5)))?;
    let (_module, device) = open()?;
    for (from, from_name, _) in FORMATS {
        let source = fs::read(format!("{from_name}.{from_name}.160"))?;
        device.set_picture(BufType::OUTPUT, from, 160, 120)?;
        for (to, to_name, _) in FORMATS {
            for (width, height) in SIZES {
                device.set_picture(BufType::CAPTURE, to, width, height)?;
                compare(
                    &format!("{from_name} to {to_name} at {width}x{height}"),
                    &Converter::start(&device, Memory::Mmap)?.convert(&source)?,
                    &fs::read(format!("{from_name}.{to_name}.{width}"))?,
                )?;
            }
        }
    }
    Ok(())
}

fn gstreamer_agrees_with_ffmpeg() -> Result {
    const FRAMES: usize = 6;
    const PAIRS: [(usize, usize); 3] = [(3, 0), (1, 3), (0, 2)];
    make_pictures(PAIRS.into_iter().flat_map(|pair| [pair, (pair.0, pair.0)]))?;
    let _module = Module::load("rust_scaler", &[])?;
    for (from, to) in PAIRS {
        let ((_, from_name, from_caps), (_, to_name, to_caps)) = (FORMATS[from], FORMATS[to]);
        fs::write(
            "in",
            fs::read(format!("{from_name}.{from_name}.160"))?.repeat(FRAMES),
        )?;
        let format = from_caps.to_lowercase();
        Tool::gstreamer(&format!(
            "filesrc location=in ! rawvideoparse format={format} width=160 height=120 \
             ! v4l2convert ! video/x-raw,format={to_caps},width=96,height=80 \
             ! filesink location=out"
        ))
        .run()?;
        compare(
            &format!("{from_name} to {to_name}"),
            &fs::read("out")?,
            &fs::read(format!("{from_name}.{to_name}.96"))?.repeat(FRAMES),
        )?;
    }
    Ok(())
}

/// The degrees and the two flips.
type Orientation = (i64, bool, bool);

fn orientations() -> impl Iterator<Item = Orientation> {
    (0..16).map(|i| (i % 4 * 90, i & 4 != 0, i & 8 != 0))
}

fn orient(device: &Device, (degrees, hflip, vflip): Orientation) -> Result {
    assert_eq!(device.set_control(V4L2_CID_ROTATE, degrees)?, degrees);
    device.set_control(V4L2_CID_HFLIP, hflip.into())?;
    device.set_control(V4L2_CID_VFLIP, vflip.into())?;
    Ok(())
}

/// Returns FFmpeg's filters for an orientation.
fn filters((degrees, hflip, vflip): Orientation) -> String {
    let flip = |on, name| if on { name } else { "null" };
    let rotation = match degrees {
        0 => "null",
        90 => "transpose=clock",
        180 => "hflip,vflip",
        _ => "transpose=cclock",
    };
    [flip(hflip, "hflip"), flip(vflip, "vflip"), rotation].join(",")
}

/// Has FFmpeg pass a picture through each chain of filters, and returns the results.
fn filtered(source: &[u8], format: &str, size: &str, chains: &[String]) -> Result<Vec<Vec<u8>>> {
    fs::write("source", source)?;
    let mut ffmpeg = Tool::ffmpeg().args(["-f", "rawvideo", "-pix_fmt", format]);
    ffmpeg = ffmpeg.args(["-s", size, "-i", "source"]);
    for (index, chain) in chains.iter().enumerate() {
        ffmpeg = ffmpeg
            .args(["-vf", chain, "-y", "-f", "rawvideo"])
            .arg(format!("{index}.out"));
    }
    ffmpeg.run()?;
    (0..chains.len())
        .map(|index| Ok(fs::read(format!("{index}.out"))?))
        .collect()
}

/// Without scaling, every byte must agree. The controls change while the queues stream.
fn turns_as_ffmpeg_does() -> Result {
    const WIDTH: u32 = 70;
    const HEIGHT: u32 = 38;
    let (_module, device) = open()?;
    for (fourcc, name, _) in FORMATS {
        let format = device.set_picture(BufType::OUTPUT, fourcc, WIDTH, HEIGHT)?;
        let mut source = Rng::new(fourcc.into()).bytes(format.pix().sizeimage as usize);
        let mut through = name;
        if fourcc == V4L2_PIX_FMT_YUYV {
            // FFmpeg turns no 4:2:2. With the chroma of 4:2:0, neither side's resampling matters.
            through = "yuv444p";
            let row = 2 * WIDTH as usize;
            for at in (1..source.len()).step_by(2).filter(|at| at / row % 2 == 1) {
                source[at] = source[at - row];
            }
        }
        let chain = |orientation| {
            let (filters, scale) = (filters(orientation), "scale=flags=neighbor");
            format!("{scale},format={through},{filters},{scale},format={name}")
        };
        let chains: Vec<_> = orientations().map(chain).collect();
        let expected = filtered(&source, name, &format!("{WIDTH}x{HEIGHT}"), &chains)?;

        for (rest, width, height) in [(0, WIDTH, HEIGHT), (90, HEIGHT, WIDTH)] {
            device.set_picture(BufType::CAPTURE, fourcc, width, height)?;
            let scaler = Converter::start(&device, Memory::Mmap)?;
            for (orientation, expected) in orientations().zip(&expected) {
                if orientation.0 % 180 == rest {
                    orient(&device, orientation)?;
                    let same = scaler.convert(&source)? == *expected;
                    ensure!(same, "{name} differs from FFmpeg's for {orientation:?}");
                }
            }
        }
    }
    Ok(())
}

/// One stream goes through all orientations, while it crops, scales, converts and composes.
fn turns_a_crop_into_a_compose() -> Result {
    let wave = |phase: f64| (128.0 + 100.0 * phase.sin()) as u8;
    let rgb = paint(160, 120, |x, y| {
        let (x, y) = (f64::from(x), f64::from(y));
        [x / 19.0, y / 17.0, (x + 2.0 * y) / 31.0].map(wave)
    });
    let (module, device) = open()?;
    let other = module.node("scaler")?.open()?;
    for (from, to) in [(0, 1), (2, 3), (3, 0)] {
        let ((from, from_name, _), (to, to_name, _)) = (FORMATS[from], FORMATS[to]);
        let chain = |orientation| {
            format!(
                "format={from_name},scale,format=yuv444p,crop=100:76:22:10,{},\
                 scale=84:90:flags=bilinear,pad=112:96:20:4,format={to_name}",
                filters(orientation)
            )
        };
        let mut chains: Vec<_> = orientations().map(chain).collect();
        chains.push(format!("format={from_name}"));
        let mut expected = filtered(&rgb, "rgb24", "160x120", &chains)?;
        let source = expected.pop().unwrap_or_default();

        device.set_picture(BufType::OUTPUT, from, 160, 120)?;
        device.set_picture(BufType::CAPTURE, to, 112, 96)?;
        select(&device, V4L2_SEL_TGT_CROP, [22, 10, 100, 76])?;
        select(&device, V4L2_SEL_TGT_COMPOSE, [20, 4, 84, 90])?;
        let scaler = Converter::start(&device, Memory::Mmap)?;
        for (orientation, expected) in orientations().zip(&expected) {
            orient(&device, orientation)?;
            // Each file has controls of its own.
            orient(&other, (90, true, false))?;
            let what = format!("{from_name} to {to_name} for {orientation:?}");
            compare(&what, &scaler.convert(&source)?, expected)?;
        }
    }
    Ok(())
}
