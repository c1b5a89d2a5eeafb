// SPDX-License-Identifier: GPL-2.0

//! GStreamer at widths whose rows it pads, and its ways to find a decoder.

use crate::options::{rng, Kernel};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{clip, ensure, BufType, Context, Converter, Format, Memory, Module, Node, Queue};
use guest::{Result, Tool};
use std::fs;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    let mut add = |name, body: fn() -> Result| {
        let test = suite.test(name, body);
        test.only(Kernel::Stock).icount().seconds(4.0);
    };
    add("converter_at_any_even_width", || converter(NARROW));
    add("decoder_at_any_even_width", || decoder(NARROW));
    add("cameras_at_any_even_width", cameras);
    add("decodebin_picks_streams_that_play", decodebin);
    suite.test("poll_waits_for_the_format", waiting_for_the_format);
    suite
        .test("usual_sizes", || converter(WIDE).and(decoder(WIDE)))
        .only(Kernel::Stock)
        .slow();
}

type Size = (u32, u32);

/// GStreamer pads chroma to four bytes, so what counts is the rest of the width divided by eight.
const NARROW: &[Size] = &[(34, 18), (36, 22), (38, 16)];
const WIDE: &[Size] = &[(854, 480), (852, 478), (1366, 768), (426, 240), (1082, 610)];

const FRAMES: usize = 3;

/// A pixel format, and its name in GStreamer.
type Code = (u32, &'static str);

const I420: Code = (V4L2_PIX_FMT_YUV420, "I420");
const CODES: [Code; 5] = [
    I420,
    (V4L2_PIX_FMT_NV12, "NV12"),
    (V4L2_PIX_FMT_YUYV, "YUY2"),
    (V4L2_PIX_FMT_RGB24, "RGB"),
    (V4L2_PIX_FMT_XRGB32, "xRGB"),
];

/// The bytes in each row of a picture, plane after plane.
fn rows((fourcc, _): Code, (width, height): Size) -> impl Iterator<Item = usize> {
    let planes = match fourcc {
        V4L2_PIX_FMT_YUV420 => [(width, height), (width / 2, height)],
        V4L2_PIX_FMT_NV12 => [(width, height), (width, height / 2)],
        V4L2_PIX_FMT_YUYV => [(2 * width, height), (0, 0)],
        V4L2_PIX_FMT_RGB24 => [(3 * width, height), (0, 0)],
        _ => [(4 * width, height), (0, 0)],
    };
    let plane = |(bytes, count)| std::iter::repeat_n(bytes as usize, count as usize);
    planes.into_iter().flat_map(plane)
}

/// Writes a picture to a file `count` times, with GStreamer's padding. Returns a pipeline to read it.
fn source(file: &str, code: Code, size: Size, mut picture: &[u8], count: usize) -> Result<String> {
    let mut padded = Vec::new();
    for bytes in rows(code, size) {
        let row;
        (row, picture) = picture.split_at(bytes);
        padded.extend(row);
        padded.resize(padded.len().next_multiple_of(4), 0);
    }
    fs::write(file, padded.repeat(count))?;
    let (format, (width, height)) = (code.1.to_lowercase(), size);
    Ok(format!(
        "filesrc location={file} ! rawvideoparse format={format} width={width} height={height} \
         colorimetry={}",
        colorimetry(code)
    ))
}

/// That of a format for which an application names none.
fn colorimetry((_, name): Code) -> &'static str {
    match name.contains("RGB") {
        true => "sRGB",
        false => "2:4:7:1",
    }
}

/// The end of a pipeline that writes to a file.
fn sink(file: &str, (_, name): Code, (width, height): Size) -> String {
    format!("! video/x-raw,format={name},width={width},height={height} ! filesink location={file} ")
}

/// Reads what [`sink`] has written, without the padding. A buffer may be longer than its picture.
fn pictures(file: &str, code: Code, size: Size) -> Result<Vec<Vec<u8>>> {
    let data = fs::read(file)?;
    let least: usize = rows(code, size).map(|row| row.next_multiple_of(4)).sum();
    let whole = data.len() >= FRAMES * least && data.len() % FRAMES == 0;
    ensure!(whole, "{file} has {} bytes in all", data.len());
    let unpad = |mut buffer: &[u8]| {
        let mut picture = Vec::new();
        for bytes in rows(code, size) {
            picture.extend(&buffer[..bytes]);
            buffer = &buffer[bytes.next_multiple_of(4)..];
        }
        picture
    };
    Ok(data.chunks(data.len() / FRAMES).map(unpad).collect())
}

/// Each format is a source once and a destination once. The scaler itself gives the reference.
fn converter(sizes: &[Size]) -> Result {
    let module = Module::load("rust_scaler", &[])?;
    let device = module.node("scaler")?.open()?;
    let (mut rng, mut pipeline, mut cases) = (rng(), String::new(), Vec::new());
    for (round, &size) in sizes.iter().enumerate() {
        for (index, from) in CODES.into_iter().enumerate() {
            let to = CODES[(index + 1 + round % 4) % CODES.len()];
            let name = format!("{}-{}-{}", from.1, to.1, size.0);
            let picture = rng.bytes(rows(from, size).sum());
            pipeline += &source(&format!("{name}.in"), from, size, &picture, FRAMES)?;
            pipeline += &format!(" ! v4l2convert {}", sink(&name, to, size));

            device.set_picture(BufType::OUTPUT, from.0, size.0, size.1)?;
            // Where caps name no colorimetry, GStreamer takes a tall picture to be Rec. 709.
            let mut format = Format::picture(BufType::CAPTURE, to.0, size.0, size.1);
            if size.1 > 576 {
                let pix = format.pix_mut();
                (pix.priv_, pix.flags) = (V4L2_PIX_FMT_PRIV_MAGIC, V4L2_PIX_FMT_FLAG_SET_CSC);
                pix.colorspace = V4L2_COLORSPACE_REC709;
                pix.__bindgen_anon_1.ycbcr_enc = V4L2_YCBCR_ENC_709;
            }
            device.set_format(format)?;
            let expected = Converter::start(&device, Memory::Mmap)?.convert(&picture)?;
            cases.push((name, to, size, expected));
        }
    }
    Tool::gstreamer(&pipeline).run()?;
    for (name, code, size, expected) in cases {
        for found in pictures(&name, code, size)? {
            assert_eq!(found.len(), expected.len());
            let mut pairs = found.iter().zip(&expected).enumerate();
            let wrong = pairs.find(|(_, (found, expected))| found != expected);
            assert_eq!(wrong, None, "{name}");
        }
    }
    Ok(())
}

fn decoder(sizes: &[Size]) -> Result {
    let module = Module::load("rust_mpeg2", &[])?;
    let (mut encode, mut decode, mut pipeline) = (Tool::ffmpeg(), Tool::ffmpeg(), String::new());
    encode = encode.args(["-f", "lavfi", "-i", "testsrc=size=160x120"]);
    for (width, _) in sizes {
        decode = decode.args(["-i", &format!("{width}.m2v")]);
    }
    for (index, &size @ (width, height)) in sizes.iter().enumerate() {
        encode = encode
            .args(["-s", &format!("{width}x{height}"), "-pix_fmt", "yuv420p"])
            .args(["-frames:v", &FRAMES.to_string(), &format!("{width}.m2v")]);
        decode = decode
            .args(["-map", &index.to_string(), "-fps_mode", "passthrough"])
            .arg(format!("{width}.yuv"));
        pipeline += &format!("filesrc location={width}.m2v ! mpegvideoparse ! v4l2mpeg2dec ");
        pipeline += &sink(&format!("{width}.out"), I420, size);
    }
    encode.run()?;
    decode.run()?;
    Tool::gstreamer(&pipeline).run()?;

    let device = module.node("mpeg2-dec")?.open()?;
    for &size @ (width, height) in sizes {
        let found = pictures(&format!("{width}.out"), I420, size)?.concat();
        let expected = fs::read(format!("{width}.yuv"))?;
        assert_eq!(found.len(), expected.len());
        let errors = found.iter().zip(&expected).map(|(a, b)| a.abs_diff(*b));
        let worst = errors.max().context("no picture")?;
        ensure!(worst <= 4, "a sample at {size:?} is {worst} from FFmpeg's");

        // In the other formats too, GStreamer takes the rows as it finds them.
        device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_MPEG2, width, height)?;
        for entry in device.formats(BufType::CAPTURE)? {
            let wanted = Format::picture(BufType::CAPTURE, entry.pixelformat, width, height);
            let format = device.set_format(wanted)?;
            ensure!(format.stride(0) % 4 == 0, "{format:?} has odd rows");
        }
    }
    Ok(())
}

/// The first frame of a stream with no padding.
fn grab(name: &str, (fourcc, _): Code, (width, height): Size) -> Result<Vec<u8>> {
    let device = Node::find(name)?.open()?;
    device.set_picture(BufType::CAPTURE, fourcc, width, height)?;
    let queue = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 2)?;
    queue.enqueue_all()?;
    queue.stream_on()?;
    Ok(queue.payload(&queue.next()?, 0)?)
}

fn cameras() -> Result {
    let _modules = (
        Module::load("rust_testcard", &[])?,
        Module::load("rust_vcam", &[])?,
    );
    let path = |name| Ok::<_, guest::Error>(Node::find(name)?.path().display().to_string());
    let (card_size, size) = (NARROW[1], NARROW[0]);

    let picture = rng().bytes(rows(I420, size).sum());
    let _producer = Tool::gstreamer(&format!(
        "{} ! imagefreeze ! v4l2sink device={}",
        source("in", I420, size, &picture, 1)?,
        path("vcam0-in")?
    ))
    .spawn()?;
    guest::wait_until("GStreamer's picture", || {
        Ok(grab("vcam0-cap0", I420, size)? == picture)
    })?;

    let camera = |name, size| -> Result<String> {
        let source = format!("v4l2src num-buffers={FRAMES} device={}", path(name)?);
        Ok(format!("{source} {}", sink(name, I420, size)))
    };
    Tool::gstreamer(&(camera("vcam0-cap1", size)? + &camera("testcard-cap", card_size)?)).run()?;
    let found = pictures("vcam0-cap1", I420, size)?;
    ensure!(found.iter().all(|p| *p == picture), "the picture differs");

    // Only the luma has the frame's number.
    let luma = (card_size.0 * card_size.1) as usize;
    let expected = grab("testcard-cap", I420, card_size)?;
    for found in pictures("testcard-cap", I420, card_size)? {
        assert_eq!(found[..luma / 2], expected[..luma / 2]);
        assert_eq!(found[luma..], expected[luma..]);
    }
    Ok(())
}

/// GStreamer sends the headers alone, takes their buffer back, and waits in another thread.
fn waiting_for_the_format() -> Result {
    const EVENTS: i16 = libc::POLLIN | libc::POLLPRI;
    let module = Module::load("rust_mpeg2", &[])?;
    let device = module.node("mpeg2-dec")?.open()?;
    device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
    let clip = fs::read(clip::path(V4L2_PIX_FMT_MPEG2)?)?;
    let group = clip.windows(4).position(|code| code == [0, 0, 1, 0xb8]);
    let (headers, rest) = clip.split_at(group.context("no group of pictures")?);

    let queue = Queue::new(&device, BufType::OUTPUT, Memory::Mmap, 2)?;
    assert_eq!(device.poll(EVENTS, Duration::ZERO)?, libc::POLLERR);
    queue.send(0, headers)?;
    queue.stream_on()?;
    queue.dequeue()?;
    assert_eq!(device.poll(EVENTS, Duration::ZERO)?, 0);
    // Nothing will come for a caller that waits only for buffers, or that has to queue the next.
    for events in [libc::POLLIN, EVENTS | libc::POLLOUT] {
        assert_eq!(device.poll(events, Duration::ZERO)?, libc::POLLERR);
    }
    queue.send(0, rest)?;
    assert_eq!(device.poll(EVENTS, guest::PATIENCE)?, libc::POLLPRI);
    Ok(())
}

/// The guest has no other MPEG decoder, so a stream that is not given to ours has none.
fn decodebin() -> Result {
    let _module = Module::load("rust_mpeg2", &[])?;
    let mut ffmpeg = Tool::ffmpeg().args(["-f", "lavfi", "-i", "testsrc=size=64x48"]);
    for (file, format, codec, pixels) in [
        ("plain", "mpeg2video", "mpeg2video", "yuv420p"),
        ("program", "vob", "mpeg2video", "yuv420p"),
        ("422", "mpeg2video", "mpeg2video", "yuv422p"),
        ("mpeg1", "mpeg", "mpeg1video", "yuv420p"),
    ] {
        ffmpeg = ffmpeg.args(["-frames:v", "12", "-pix_fmt", pixels]);
        ffmpeg = ffmpeg.args(["-c:v", codec, "-f", format, file]);
    }
    ffmpeg.run()?;
    let play = |file: &str, bin: &str, caps: &str| {
        let source = format!("filesrc location={file} ! {bin} ! videoconvert");
        Tool::gstreamer(&format!("{source} {caps} ! filesink location=out"))
    };

    for (file, bin, caps, bits) in [
        ("program", "decodebin", "", 12),
        ("plain", "decodebin", "", 12),
        ("plain", "decodebin3", "! video/x-raw,format=RGB", 24),
    ] {
        play(file, bin, caps).run()?;
        let length = fs::metadata("out")?.len();
        assert_eq!(length, 12 * 64 * 48 * bits / 8, "{file} in {bin}");
    }
    for (file, ranks) in [("422", ""), ("mpeg1", ""), ("plain", "v4l2mpeg2dec:NONE")] {
        let player = play(file, "decodebin", "").env("GST_PLUGIN_FEATURE_RANK", ranks);
        let said = player.spawn()?.wait()?.stderr;
        ensure!(said.contains("Missing decoder: MPEG"), "{file}: {said}");
    }
    Ok(())
}
