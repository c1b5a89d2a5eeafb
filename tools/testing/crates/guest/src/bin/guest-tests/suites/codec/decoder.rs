// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-dec`.

use super::client::{flagged_type, frame, joined, stamps, Client, Picture, Size};
use super::{judge, on, same};
use crate::{options::Kernel, suite::Suite};
use guest::{ensure, uapi::*, BufType, Errno, Node, Result, Rng, Tool};
use std::ops::Range;
use std::path::PathBuf;
use std::{env, fs};

const GROUP: u64 = 6;

pub fn declare(suite: &mut Suite) {
    let on = |body: fn(&Node) -> Result| on("mpeg2-dec", body);
    suite.test(
        "seeded_drain_and_seek",
        on(|node| drain_and_seek(node, 1, 25)),
    );
    suite
        .test(
            "long_drain_and_seek",
            on(|node| drain_and_seek(node, 2, 2000)),
        )
        .slow();
    suite.test("damaged_and_refused_streams", on(damage));
    for (name, body) in [
        ("colour_descriptions", colours as fn(&Node) -> Result),
        ("rectangles_of_an_odd_size", rectangles),
    ] {
        suite.test(name, on(body)).only(Kernel::Stock).icount();
    }
    for (name, body) in [
        ("decoder_formats", formats as fn(&Node) -> Result),
        ("stream_cut_at_any_byte", cut),
        ("ffmpeg_plays", ffmpeg_plays),
        ("gstreamer_plays", gstreamer_plays),
    ] {
        suite
            .test(name, on(body))
            .only(Kernel::Stock)
            .icount()
            .seconds(3.0);
    }
}

/// Has `mpeg2-enc` code frames in closed groups.
pub fn encode(size: Size, numbers: Range<u64>) -> Result<Vec<Picture>> {
    let mut client = Client::encoder(&Node::find("mpeg2-enc")?, size, |device| {
        device.set_control(V4L2_CID_MPEG_VIDEO_GOP_SIZE, GROUP as i64)?;
        Ok(())
    })?;
    client.send_frames(numbers)?;
    client.drain()
}

fn drain_and_seek(node: &Node, seed: u64, rounds: u64) -> Result {
    let mut clip = encode((32, 32), 0..2 * GROUP)?;
    clip.extend(encode((48, 16), 2 * GROUP..3 * GROUP)?);
    clip.extend(encode((64, 32), 3 * GROUP..4 * GROUP)?);
    let groups: Vec<_> = clip.chunks(GROUP as usize).collect();
    let mut rng = Rng::new(seed);
    let mut client = Client::decoder(node)?;
    for round in 0..rounds {
        // A timestamp is the round, the place in the round, and the number of the frame.
        let mut expected = Vec::new();
        for place in 0..=u64::from(rng.below(3)) {
            let group = rng.pick(&groups);
            let base = (round * 10 + place) * 100;
            for picture in group {
                let (head, tail) = picture
                    .data
                    .split_at(1 + rng.below(picture.data.len() as u32 - 1) as usize);
                client.send(head, base + picture.stamp())?;
                client.send(tail, base + picture.stamp())?;
                expected.push((
                    base + picture.stamp(),
                    picture.size,
                    flagged_type(&picture.buffer),
                ));
            }
        }
        expected.sort_unstable();

        let way = rng.below(5);
        if way < 2 {
            // A seek, in the middle of a drain or not. A last buffer of that drain is discarded.
            if way == 0 {
                client.begin_drain()?;
            }
            client.output.stream_off()?;
            if way == 0 {
                client.restart_capture()?;
            }
            client.restart_output()?;
            continue;
        }
        let mut pictures = client.drain()?;
        pictures.retain(|picture| picture.stamp() / 1000 == round);
        let found: Vec<_> = pictures
            .iter()
            .map(|p| (p.stamp(), p.size, flagged_type(&p.buffer)))
            .collect();
        same!(found, expected);
        for picture in &pictures {
            let source = frame(picture.size, picture.stamp() % 100);
            let psnr = judge::psnr(&picture.data, &source, source.len())?;
            ensure!(
                psnr > 35.0 && !picture.is_damaged(),
                "{} has {psnr} dB",
                picture.stamp()
            );
        }
        match way {
            2 => client.resume()?,
            3 => client.restart_capture()?,
            _ => client.restart_output()?,
        }
    }
    ensure!(client.changes > 5, "only {} source changes", client.changes);
    Ok(())
}

fn damage(node: &Node) -> Result {
    let mut clip = encode((64, 48), 0..3 * GROUP)?;
    // The first P picture loses its end, and the second group claims to be 4095 samples wide.
    let half = clip[1].data.len() / 2;
    clip[1].data.truncate(half);
    clip[GROUP as usize].data[4..6].copy_from_slice(&[0xff, 0xf0]);
    let mut client = Client::decoder(node)?;
    for picture in &clip {
        client.send(&picture.data, picture.stamp())?;
    }
    let pictures = client.drain()?;
    same!(stamps(&pictures), (0..3 * GROUP).collect::<Vec<_>>());
    let marks: String = pictures
        .iter()
        .map(|p| if p.is_damaged() { 'x' } else { '.' })
        .collect();
    same!(
        (&marks[..1], &marks[3..4], &marks[6..]),
        (".", "x", "xxxxxx......")
    );
    same!(
        (
            client.changes,
            client.device.format(BufType::CAPTURE)?.size()
        ),
        (1, (64, 48))
    );
    Ok(())
}

fn formats(node: &Node) -> Result {
    let device = node.open()?;
    let flags = V4L2_FMT_FLAG_COMPRESSED
        | V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM
        | V4L2_FMT_FLAG_DYN_RESOLUTION;
    same!(device.formats(BufType::OUTPUT)?[0].flags, flags);
    let mut third = v4l2_fmtdesc {
        index: 2 | V4L2_FMTDESC_FLAG_ENUM_ALL,
        type_: BufType::CAPTURE.0,
        ..Default::default()
    };
    same!(device.formats(BufType::CAPTURE)?.len(), 3);
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_MPEG2, 1920, 1080)?;
    same!(device.formats(BufType::CAPTURE)?.len(), 2);
    VIDIOC_ENUM_FMT.call(&device, &mut third)?;
    same!((third.index, third.pixelformat), (2, V4L2_PIX_FMT_YUYV));
    (third.index, third.type_) = (V4L2_FMTDESC_FLAG_ENUM_ALL, BufType::OUTPUT.0);
    same!(
        VIDIOC_ENUM_FMT.call(&device, &mut third),
        Err(Errno::EINVAL)
    );

    // Each raw format has the same samples. The header is changed to say 31x31.
    let mut stream = joined(&encode((32, 32), 0..1)?);
    stream[4..7].copy_from_slice(&[0x01, 0xf0, 0x1f]);
    let decode = |raw| -> Result<Vec<u8>> {
        let mut client = Client::decoder(node)?;
        client.raw = raw;
        client.send(&stream, 0)?;
        let data = joined(&client.drain()?);
        let compose = v4l2_selection {
            type_: BufType::CAPTURE.0,
            target: V4L2_SEL_TGT_COMPOSE,
            ..Default::default()
        };
        let visible = client.device.ioctl(VIDIOC_G_SELECTION, compose)?.r;
        same!((visible.width, visible.height), (31, 31));
        Ok(data)
    };
    let (planar, nv12, yuyv) = (
        decode(V4L2_PIX_FMT_YUV420)?,
        decode(V4L2_PIX_FMT_NV12)?,
        decode(V4L2_PIX_FMT_YUYV)?,
    );
    for (y, x) in (0..31).flat_map(|y| (0..31).map(move |x| (y, x))) {
        let (luma, chroma) = (y * 32 + x, y / 2 * 16 + x / 2);
        let samples = [planar[luma], planar[1024 + chroma], planar[1280 + chroma]];
        same!(
            [nv12[luma], nv12[1024 + 2 * chroma], nv12[1025 + 2 * chroma]],
            samples
        );
        same!(
            [
                yuyv[2 * luma],
                yuyv[luma / 2 * 4 + 1],
                yuyv[luma / 2 * 4 + 3]
            ],
            samples
        );
    }
    Ok(())
}

fn colours(node: &Node) -> Result {
    const HD: [u32; 3] = [
        V4L2_COLORSPACE_REC709,
        V4L2_XFER_FUNC_709,
        V4L2_YCBCR_ENC_709,
    ];
    const SD: [u32; 3] = [
        V4L2_COLORSPACE_SMPTE170M,
        V4L2_XFER_FUNC_709,
        V4L2_YCBCR_ENC_601,
    ];
    const UHD: [u32; 3] = [
        V4L2_COLORSPACE_BT2020,
        V4L2_XFER_FUNC_SMPTE2084,
        V4L2_YCBCR_ENC_BT2020,
    ];
    const SMPTE240M: [u32; 3] = [
        V4L2_COLORSPACE_SMPTE240M,
        V4L2_XFER_FUNC_SMPTE240M,
        V4L2_YCBCR_ENC_SMPTE240M,
    ];
    // The code points of a stream, from its display extension.
    let place = |stream: &[u8]| judge::find(stream, [0, 0, 1, 0xb5])[1] + 5;
    let mut stream = joined(&encode((16, 16), 0..1)?);
    let at = place(&stream);
    same!(stream[at..at + 3], [6, 1, 6]);
    let mut client = Client::decoder(node)?;
    for (codes, expected) in [
        ([2, 2, 1], HD),
        ([2, 2, 2], SD),
        ([2, 2, 7], SMPTE240M),
        ([2, 1, 6], SD),
        ([1, 2, 2], HD),
        ([2, 7, 2], SMPTE240M),
        ([200, 2, 1], HD),
        ([9, 16, 9], UHD),
        ([2, 16, 9], UHD),
        ([6, 6, 1], [SD[0], SD[1], HD[2]]),
        ([1, 1, 4], [HD[0], HD[1], SD[2]]),
    ] {
        stream[at..at + 3].copy_from_slice(&codes);
        client.send(&stream, 0)?;
        same!(client.drain()?.len(), 1);
        client.resume()?;
        let format = client.device.format(BufType::CAPTURE)?;
        same!((codes, format.colours()), (codes, expected));
    }

    // The encoder names the matrix also where the stream has no name for the rest.
    for (colours, codes) in [
        (UHD, [9, 16, 9]),
        ([HD[0], HD[1], V4L2_YCBCR_ENC_XV709], [1, 1, 1]),
    ] {
        let mut client = Client::encoder(&Node::find("mpeg2-enc")?, (16, 16), |device| {
            let mut format = device.format(BufType::OUTPUT)?;
            let pix = format.pix_mut();
            [pix.colorspace, pix.xfer_func] = [colours[0], colours[1]];
            pix.__bindgen_anon_1.ycbcr_enc = colours[2];
            device.set_format(format)?;
            Ok(())
        })?;
        client.send_frames(0..1)?;
        let stream = joined(&client.drain()?);
        same!(stream[place(&stream)..][..3], codes);
    }
    Ok(())
}

fn rectangles(node: &Node) -> Result {
    let mut stream = joined(&encode((64, 64), 0..1)?);
    stream[4..7].copy_from_slice(&[0x03, 0xf0, 0x3d]);
    let mut client = Client::decoder(node)?;
    client.send(&stream, 0)?;
    same!(client.drain()?.len(), 1);
    for (target, size) in [
        (V4L2_SEL_TGT_CROP_BOUNDS, (64, 62)),
        (V4L2_SEL_TGT_CROP_DEFAULT, (63, 61)),
        (V4L2_SEL_TGT_CROP, (63, 61)),
        (V4L2_SEL_TGT_COMPOSE_BOUNDS, (63, 61)),
        (V4L2_SEL_TGT_COMPOSE_DEFAULT, (63, 61)),
        (V4L2_SEL_TGT_COMPOSE, (63, 61)),
        (V4L2_SEL_TGT_COMPOSE_PADDED, (64, 62)),
    ] {
        let query = v4l2_selection {
            type_: BufType::CAPTURE.0,
            target,
            ..Default::default()
        };
        let r = client.device.ioctl(VIDIOC_G_SELECTION, query)?.r;
        same!(
            (target, r.left, r.top, (r.width, r.height)),
            (target, 0, 0, size)
        );
    }

    // There is only one rectangle to offer, and the flags decide whether it will do.
    for (side, flags, expected) in [
        (16, V4L2_SEL_FLAG_GE, Ok((63, 61))),
        (16, V4L2_SEL_FLAG_LE, Err(Errno::ERANGE)),
        (56, V4L2_SEL_FLAG_GE, Err(Errno::ERANGE)),
    ] {
        let request = v4l2_selection {
            type_: BufType::CAPTURE.0,
            target: V4L2_SEL_TGT_COMPOSE,
            flags,
            r: v4l2_rect {
                left: 8,
                top: 8,
                width: side,
                height: side,
            },
            ..Default::default()
        };
        let answer = client.device.ioctl(VIDIOC_S_SELECTION, request);
        same!(
            answer.map(|answer| (answer.r.width, answer.r.height)),
            expected
        );
    }
    Ok(())
}

/// The size and the number of frames of each part of the clip that FFmpeg makes.
const PARTS: [(Size, usize); 2] = [((176, 144), 30), ((128, 96), 50)];

/// A stream of FFmpeg's that changes size, and what its software decoder makes of each part.
struct Clip {
    stream: Vec<u8>,
    frames: [Vec<u8>; 2],
}

impl Clip {
    /// Makes the clip once for each boot, and puts it in `clip.m2v`.
    fn new() -> Result<Self> {
        let path = |name: &str| -> PathBuf { env::temp_dir().join(format!("codec-clip.{name}")) };
        if !path("m2v").exists() {
            let mut ffmpeg = Tool::ffmpeg();
            for (number, ((width, height), frames)) in PARTS.iter().enumerate() {
                let source =
                    format!("testsrc2=size={width}x{height},trim=end_frame={frames}[v{number}]");
                ffmpeg = ffmpeg.args(["-filter_complex", &source, "-g", "9", "-bf", "2"]);
                ffmpeg = ffmpeg.args(["-map", &format!("[v{number}]")]);
                ffmpeg = ffmpeg.args(["-q:v", "5", &format!("{number}.m2v")]);
            }
            ffmpeg.run()?;
            let parts = [fs::read("0.m2v")?, fs::read("1.m2v")?];
            let [first, second] = judge::decode("mpegvideo", [&parts[0], &parts[1]])?;
            fs::write(path("0"), first)?;
            fs::write(path("1"), second)?;
            fs::write(path("m2v"), parts.concat())?;
        }
        fs::copy(path("m2v"), "clip.m2v")?;
        Ok(Self {
            stream: fs::read("clip.m2v")?,
            frames: [fs::read(path("0"))?, fs::read(path("1"))?],
        })
    }

    fn check(&self, player: &str, found: &[u8]) -> Result {
        let (first, second) = found.split_at(self.frames[0].len().min(found.len()));
        for ((found, expected), (_, count)) in [first, second].iter().zip(&self.frames).zip(PARTS) {
            judge::ensure_psnr(player, found, expected, expected.len() / count, 45.0)?;
        }
        Ok(())
    }
}

fn cut(node: &Node) -> Result {
    let clip = Clip::new()?;
    let (mut client, mut rng) = (Client::decoder(node)?, Rng::new(6));
    let mut rest = &clip.stream[..];
    while !rest.is_empty() {
        let longest = rng.pick(&[3, 50, 4000]);
        let (piece, tail) = rest.split_at(rest.len().min(1 + rng.below(longest) as usize));
        client.send(piece, 0)?;
        rest = tail;
    }
    let pictures = client.drain()?;
    same!(client.changes, 2);
    clip.check("mpeg2-dec", &joined(&pictures))
}

fn ffmpeg_plays(_: &Node) -> Result {
    let clip = Clip::new()?;
    let play = |file: &str, filter: &str| -> Result<Vec<u8>> {
        let output = Tool::ffmpeg()
            .args(["-c:v", "mpeg2_v4l2m2m", "-i", file, "-vf", filter])
            .args([
                "-fps_mode",
                "passthrough",
                "-noautoscale",
                "-pix_fmt",
                "yuv420p",
            ])
            .args(["-f", "rawvideo", "-"])
            .run()?;
        print!("{}", output.stderr);
        Ok(output.stdout)
    };
    let headers = judge::find(&clip.stream, [0, 0, 1, 0xb3]);
    let size = |at: usize| &clip.stream[at + 4..at + 7];
    let change = headers.into_iter().find(|&at| size(at) != size(0));
    fs::write("first.m2v", &clip.stream[..change.unwrap_or(0)])?;
    let (first, expected) = (play("first.m2v", "null")?, &clip.frames[0]);
    judge::ensure_psnr(
        "one size",
        &first,
        expected,
        expected.len() / PARTS[0].1,
        45.0,
    )?;
    // At a change of size FFmpeg waits for all its frames, one of which its own output keeps.
    clip.check("mpeg2_v4l2m2m", &play("clip.m2v", "copy")?)
}

fn gstreamer_plays(_: &Node) -> Result {
    let clip = Clip::new()?;
    Tool::gstreamer(
        "filesrc location=clip.m2v ! mpegvideoparse ! v4l2mpeg2dec ! video/x-raw,format=I420
        ! filesink location=frames",
    )
    .run()?;
    clip.check("v4l2mpeg2dec", &fs::read("frames")?)
}
