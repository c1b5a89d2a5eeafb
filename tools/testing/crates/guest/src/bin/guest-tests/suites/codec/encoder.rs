// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-enc`.

use super::client::{flagged_type, frame, joined, stamps, Client, Picture, Size};
use super::judge::{self, PICTURE, PTS_WRAP};
use super::{on, same};
use crate::{options::Kernel, suite::Suite};
use guest::{
    bail, ensure, uapi::*, BufType, Device, Errno, Memory, Module, Node, Queue, Result, Tool,
};
use std::time::Duration;

const SMALL: Size = (64, 48);

pub fn declare(suite: &mut Suite) {
    let on = |body: fn(&Node) -> Result| on("mpeg2-enc", body);
    suite.test("encoder_drain", on(drain));
    suite.test("encoder_stopped_in_a_drain", on(stopped_in_a_drain));
    for (name, body) in [
        ("encoder_controls", controls as fn(&Node) -> Result),
        ("encoder_formats", formats),
        ("coded_buffers_follow_the_frame_size", resized),
        ("current_interval_in_a_stream", same_interval),
        ("index_overflow", overflow),
        ("files_take_turns", turns),
    ] {
        suite.test(name, on(body)).only(Kernel::Stock);
    }
    suite
        .test("elementary_stream_in_ffmpeg", on(in_ffmpeg))
        .only(Kernel::Stock)
        .icount()
        .seconds(10.0);
}

/// The types of pictures in display order.
fn types(pictures: &[Picture]) -> String {
    let mut sorted: Vec<_> = pictures.iter().collect();
    sorted.sort_by_key(|picture| picture.stamp());
    sorted
        .iter()
        .map(|picture| flagged_type(&picture.buffer))
        .collect()
}

fn drain(node: &Node) -> Result {
    let mut client = Client::encoder(node, SMALL, |_| Ok(()))?;
    client.send_frames(0..9)?;
    client.begin_drain()?;
    same!(
        [client.command(false), client.command(true)],
        [Err(Errno::EBUSY); 2]
    );
    client.send_frames(9..11)?;
    let pictures = client.end_drain()?;
    same!(stamps(&pictures), [0, 3, 1, 2, 6, 4, 5, 8, 7]);
    same!(types(&pictures), "IBBPBBPBP");
    for (sequence, picture) in (0..).zip(&pictures) {
        same!(
            flagged_type(&picture.buffer),
            judge::coded_type(&picture.data)
        );
        same!(picture.buffer.sequence, sequence);
    }

    // The frames that came after the command wait for a start.
    same!(client.command(false), Ok(()));
    client.resume()?;
    same!(stamps(&client.drain()?), [9, 10]);
    client.resume()?;
    same!(client.drain()?.len(), 0);
    client.restart_capture()?;
    client.send_frames(20..22)?;
    same!(types(&client.drain()?), "IP");
    Ok(())
}

fn stopped_in_a_drain(node: &Node) -> Result {
    // The three capture buffers do not hold four pictures, so these drains cannot end.
    let mut client = Client::encoder(node, SMALL, |_| Ok(()))?;
    client.send_frames(0..4)?;
    client.begin_drain()?;
    client.output.stream_off()?;
    ensure!(
        client.end_drain()?.len() < 4,
        "frames were coded after the stop"
    );
    client.restart_output()?;
    client.send_frames(10..14)?;
    same!(types(&client.drain()?), "IBBP");

    client.restart_output()?;
    client.send_frames(20..24)?;
    client.begin_drain()?;
    client.restart_capture()?;
    client.send_frames(30..32)?;
    let pictures = client.drain()?;
    ensure!(
        types(&pictures).starts_with('I'),
        "the new stream has no key frame"
    );
    ensure!(
        [30, 31]
            .iter()
            .all(|stamp| stamps(&pictures).contains(stamp)),
        "frames are lost"
    );
    Ok(())
}

fn controls(node: &Node) -> Result {
    let mut client = Client::encoder(node, SMALL, |device| {
        device.set_control(V4L2_CID_MPEG_VIDEO_GOP_SIZE, 5)?;
        device.set_control(V4L2_CID_MPEG_VIDEO_B_FRAMES, 0)?;
        Ok(())
    })?;
    let device = client.device.clone();
    same!(
        device.set_control(V4L2_CID_MPEG_VIDEO_B_FRAMES, 1),
        Err(Errno::EBUSY)
    );
    client.send_frames(0..7)?;
    client.until(|client| client.pictures.len() == 7)?;
    let force = v4l2_control {
        id: V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME,
        value: 0,
    };
    device.ioctl(VIDIOC_S_CTRL, force)?;
    client.send_frames(7..13)?;
    let rich = client.drain()?;
    same!(types(&rich), "IPPPPIPIPPPPI");

    device.set_control(V4L2_CID_MPEG_VIDEO_BITRATE, 10_000)?;
    // The first frames spend what the earlier ones have saved.
    client.resume()?;
    client.send_frames(0..13)?;
    client.drain()?;
    client.resume()?;
    client.send_frames(0..13)?;
    let (rich, poor) = (joined(&rich).len(), joined(&client.drain()?).len());
    ensure!(poor < rich / 2, "{rich} bytes have only fallen to {poor}");
    Ok(())
}

fn formats(node: &Node) -> Result {
    let device = node.open()?;
    let flags = |kind| Ok::<Vec<_>, Errno>(device.formats(kind)?.iter().map(|f| f.flags).collect());
    same!(flags(BufType::OUTPUT)?, [0, 0]);
    same!(
        flags(BufType::CAPTURE)?,
        [V4L2_FMT_FLAG_COMPRESSED | V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL]
    );
    let mut all = v4l2_fmtdesc {
        index: V4L2_FMTDESC_FLAG_ENUM_ALL,
        type_: BufType::OUTPUT.0,
        ..Default::default()
    };
    same!(VIDIOC_ENUM_FMT.call(&device, &mut all), Err(Errno::EINVAL));
    same!(all.index, V4L2_FMTDESC_FLAG_ENUM_ALL);

    let both =
        |device: &Device| [BufType::OUTPUT, BufType::CAPTURE].map(|kind| device.interval(kind));
    device.set_interval(BufType::OUTPUT, (1, 50))?;
    same!(both(&device), [Ok((1, 50)); 2]);
    device.set_interval(BufType::CAPTURE, (1, 24))?;
    same!(both(&device), [Ok((1, 50)), Ok((1, 24))]);
    device.set_interval(BufType::OUTPUT, (1, 200))?;
    same!(both(&device), [Ok((1, 200)), Ok((1, 60))]);

    // The sequence header has the size of the crop rectangle, and the code of the coded rate.
    let mut client = Client::encoder(node, SMALL, |device| {
        device.set_interval(BufType::CAPTURE, (1, 24))?;
        let r = v4l2_rect {
            left: 16,
            top: 8,
            width: 32,
            height: 32,
        };
        device.ioctl(
            VIDIOC_S_SELECTION,
            v4l2_selection {
                type_: BufType::OUTPUT.0,
                r,
                ..Default::default()
            },
        )?;
        Ok(())
    })?;
    client.send_frames(0..1)?;
    let stream = joined(&client.drain()?);
    same!(stream[..7], [0, 0, 1, 0xb3, 0x02, 0x00, 0x20]);
    same!(stream[7] & 15, 2);
    let mut decoder = Client::decoder(&Node::find("mpeg2-dec")?)?;
    decoder.send(&stream, 0)?;
    let whole = frame(SMALL, 0);
    let part: Vec<_> = (8..40)
        .flat_map(|y| whole[y * 64 + 16..][..32].to_vec())
        .collect();
    judge::ensure_psnr(
        "the crop",
        &joined(&decoder.drain()?)[..1024],
        &part,
        1024,
        40.0,
    )
}

/// Codes one frame with new buffers where the file has none, and returns the coded buffer's flags.
fn code_one(device: &Device, capture: Option<Queue>) -> Result<u32> {
    let output = Queue::new(device, BufType::OUTPUT, Memory::Mmap, 1)?;
    let capture = match capture {
        Some(capture) => capture,
        None => Queue::new(device, BufType::CAPTURE, Memory::Mmap, 1)?,
    };
    output.send(0, &frame(output.format().size(), 0))?;
    capture.enqueue_all()?;
    output.stream_on()?;
    capture.stream_on()?;
    Ok(capture.next()?.flags & V4L2_BUF_FLAG_ERROR)
}

fn resized(node: &Node) -> Result {
    let set = |device: &Device, (width, height): Size| {
        device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_YUV420, width, height)
    };
    let length = |device: &Device| device.format(BufType::CAPTURE).map(|f| f.plane_sizes()[0]);
    let fresh = node.open()?;
    set(&fresh, (352, 288))?;
    let needed = length(&fresh)?;
    let start = |size| -> Result<(Device, Queue)> {
        let device = node.open()?;
        set(&device, size)?;
        let capture = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 1)?;
        Ok((device, capture))
    };

    let (device, capture) = start((64, 64))?;
    set(&device, (352, 288))?;
    drop(capture);
    same!(length(&device)?, needed);
    same!(code_one(&device, None)?, 0);

    // The application can see at once that its buffers have become short. They still serve for
    // pictures that fit.
    for (size, flags) in [((80, 64), 0), ((352, 288), V4L2_BUF_FLAG_ERROR)] {
        let (device, capture) = start((64, 64))?;
        let before = length(&device)?;
        set(&device, size)?;
        ensure!(length(&device)? > before, "the length has stayed");
        same!(code_one(&device, Some(capture))?, flags);
    }

    // A crop rectangle that grows has the same effect.
    let crop = |device: &Device, width, height| {
        let mut selection = v4l2_selection {
            type_: BufType::OUTPUT.0,
            ..Default::default()
        };
        (selection.r.width, selection.r.height) = (width, height);
        device.ioctl(VIDIOC_S_SELECTION, selection)
    };
    crop(&fresh, 64, 64)?;
    let capture = Queue::new(&fresh, BufType::CAPTURE, Memory::Mmap, 1)?;
    crop(&fresh, 352, 288)?;
    drop(capture);
    same!(length(&fresh)?, needed);
    same!(code_one(&fresh, None)?, 0);
    Ok(())
}

fn same_interval(node: &Node) -> Result {
    let client = Client::encoder(node, SMALL, |device| {
        device.set_interval(BufType::OUTPUT, (1, 50))?;
        device.set_interval(BufType::CAPTURE, (1, 24))?;
        Ok(())
    })?;
    let device = &client.device;
    same!(device.set_interval(BufType::OUTPUT, (2, 100)), Ok((1, 50)));
    same!(device.interval(BufType::CAPTURE), Ok((1, 24)));
    same!(device.set_interval(BufType::CAPTURE, (1, 24)), Ok((1, 24)));
    for kind in [BufType::OUTPUT, BufType::CAPTURE] {
        same!(device.set_interval(kind, (1, 30)), Err(Errno::EBUSY));
    }

    let card = Module::load("rust_testcard", &[])?;
    for (node, kind) in [
        (Node::find("mpeg2-cap")?, BufType::CAPTURE),
        (card.node("testcard-cap")?, BufType::CAPTURE),
    ] {
        let device = node.open()?;
        device.make_cheap(kind)?;
        let current = device.interval(kind)?;
        let queue = Queue::new(&device, kind, Memory::Mmap, 2)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        same!(device.set_interval(kind, current), Ok(current));
        same!(device.set_interval(kind, (1, 25)), Err(Errno::EBUSY));
    }
    Ok(())
}

fn overflow(node: &Node) -> Result {
    same!(judge::index(&node.open()?)?.len(), 0);
    let mut client = Client::encoder(node, (16, 16), |_| Ok(()))?;
    let device = client.device.clone();
    device.set_control(V4L2_CID_MPEG_VIDEO_GOP_SIZE, 1)?;
    let capacity = device.get(VIDIOC_G_ENC_INDEX)?.entries_cap as usize;
    client.send_frames(0..capacity as u64 + 9)?;
    client.until(|client| client.pictures.len() == capacity + 9)?;
    let starts = judge::find(&joined(&client.pictures), PICTURE);
    for expected in starts[9..].chunks(64).chain([&[][..]]) {
        let offsets: Vec<_> = judge::index(&device)?
            .iter()
            .map(|e| e.offset as usize)
            .collect();
        same!(offsets, expected);
    }

    // A stop empties the index, and the offsets start over.
    client.send_frames(0..2)?;
    client.drain()?;
    same!(judge::index(&device)?.len(), 0);
    for restart in [Client::resume, Client::restart_capture] {
        restart(&mut client)?;
        client.pictures.clear();
        client.send_frames(0..1)?;
        client.until(|client| client.pictures.len() == 1)?;
        let offsets: Vec<_> = judge::index(&device)?
            .iter()
            .map(|e| e.offset as usize)
            .collect();
        same!(offsets, starts[..1]);
    }
    Ok(())
}

fn in_ffmpeg(node: &Node) -> Result {
    const BYTES: usize = 352 * 288 * 3 / 2;
    let source = Tool::ffmpeg().args(["-f", "lavfi", "-i", "testsrc2=size=352x288:rate=25"]);
    let clip = source
        .args(["-frames:v", "36", "-f", "rawvideo", "-"])
        .run()?
        .stdout;
    let mut client = Client::encoder(node, (352, 288), |_| Ok(()))?;
    same!(
        client.device.control(V4L2_CID_MPEG_VIDEO_BITRATE)?,
        2_000_000
    );
    // The presentation time wraps at the tenth frame.
    let first = PTS_WRAP / 9 * 100 - 380_000;
    for (number, frame) in (0..).zip(clip.chunks(BYTES)) {
        client.send(frame, first + number * 40_000)?;
    }
    client.begin_drain()?;
    client.until(|client| client.pictures.len() == 36)?;
    let entries = judge::index(&client.device)?;
    let pictures = client.end_drain()?;
    let stream = joined(&pictures);
    let bitrate = stream.len() * 8 * 25 / 36;
    println!("{bitrate} bit/s");
    ensure!(bitrate < 2_200_000, "the stream has {bitrate} bit/s");

    let offsets: Vec<_> = entries.iter().map(|entry| entry.offset as usize).collect();
    same!(offsets, judge::find(&stream, PICTURE));
    let mut end = 0;
    for (entry, picture) in entries.iter().zip(&pictures) {
        end += picture.data.len() as u64;
        same!(entry.offset + u64::from(entry.length), end);
        same!(entry.pts, picture.stamp() / 100 * 9 % PTS_WRAP);
        same!(
            judge::indexed_type(entry),
            judge::coded_type(judge::bytes_of(entry, &stream)?)
        );
        same!(judge::indexed_type(entry), flagged_type(&picture.buffer));
    }
    ensure!(entries[25].pts < entries[0].pts, "the time has not wrapped");
    let probed: String = judge::probe("mpegvideo", &stream)?
        .iter()
        .map(|frame| frame.1)
        .collect();
    same!(probed, types(&pictures));

    // The headers of a key frame lie between it and the end of the entry before it.
    let before = entries
        .windows(2)
        .find(|pair| judge::indexed_type(&pair[1]) == 'I');
    let resume = before.map_or(0, |pair| pair[0].offset as usize + pair[0].length as usize);
    let [all, rest] = judge::decode("mpegvideo", [&stream, &stream[resume..]])?;
    ensure!(rest == all[12 * BYTES..], "the frames after a seek differ");
    judge::ensure_psnr("mpeg2-enc", &all, &clip, BYTES, 35.0)
}

/// Two files with work to do advance at the same pace, whichever began first.
fn turns(node: &Node) -> Result {
    const JOBS: i64 = 24;
    let load = || -> Result<[Queue; 2]> {
        let device = node.open()?;
        device.set_control(V4L2_CID_MPEG_VIDEO_B_FRAMES, 0)?;
        device.set_nonblocking(true)?;
        let queue = |kind| -> Result<Queue> {
            let queue = Queue::new(&device, kind, Memory::Mmap, JOBS as u32)?;
            queue.enqueue_all()?;
            Ok(queue)
        };
        let queues = [queue(BufType::OUTPUT)?, queue(BufType::CAPTURE)?];
        queues[0].stream_on()?;
        Ok(queues)
    };
    let finished = |queue: &Queue| std::iter::from_fn(|| queue.dequeue().ok()).count() as i64;
    // A round counts only if this process has had the time to watch it.
    for _ in 0..10 {
        let ([_a, first], [_b, second]) = (load()?, load()?);
        first.stream_on()?;
        second.stream_on()?;
        // The counts cannot be read at one instant, so each look gives bounds on the lead.
        let (mut a, mut b, mut looks) = (0, 0, Vec::new());
        while a < JOBS && b < JOBS {
            second.next_within(Duration::from_secs(30))?;
            a += finished(&first);
            let least = a;
            b += 1 + finished(&second);
            a += finished(&first);
            if a < JOBS && b < JOBS {
                looks.push((least - b, a - b));
            }
        }
        let least = looks.iter().map(|look| look.0).max().unwrap_or(0);
        let most = looks.iter().map(|look| look.1).min().unwrap_or(0);
        ensure!(
            least - most <= 2,
            "the first file has led by {looks:?} jobs"
        );
        if looks.len() >= 6 {
            return Ok(());
        }
    }
    bail!("the two files were never seen to run side by side")
}
