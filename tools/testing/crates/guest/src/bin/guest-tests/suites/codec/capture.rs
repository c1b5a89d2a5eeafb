// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-cap`.

use super::client::flagged_type;
use super::judge::{self, PTS_WRAP};
use super::{on, same};
use crate::{options::Kernel, suite::Suite};
use guest::{bail, ensure, uapi::*};
use guest::{BufType, Buffer, Context, Device, Errno, Fork, Memory, Node, Queue, Result, PATIENCE};
use std::time::{Duration, Instant};
use std::{fs, thread};

const PACK: [u8; 4] = [0, 0, 1, 0xba];
const VIDEO: [u8; 4] = [0, 0, 1, 0xe0];
const END: [u8; 8] = [0, 0, 1, 0xb7, 0, 0, 1, 0xb9];
/// The length of a frame in units of 90 kHz.
const TICKS: u64 = 3600;

pub fn declare(suite: &mut Suite) {
    let on = |body: fn(&Node) -> Result| on("mpeg2-cap", body);
    suite.test("capture_commands", on(commands)).icount();
    for (name, body) in [
        ("commands_after_a_stop", after_a_stop as fn(&Node) -> Result),
        ("stream_type_control", stream_type),
    ] {
        suite.test(name, on(body)).only(Kernel::Stock).icount();
    }
    suite
        .test("overloaded_card_keeps_real_time", on(overloaded))
        .only(Kernel::Stock)
        .icount()
        .seconds(5.0);
    suite.test("read_beside_an_index_reader", on(two_readers));
    suite
        .test("slow_reader", on(slow_reader))
        .only(Kernel::Stock)
        .icount()
        .seconds(4.0);
    suite
        .test("program_stream_in_ffmpeg", on(in_ffmpeg))
        .only(Kernel::Stock)
        .icount()
        .seconds(4.0);
}

fn open_small(node: &Node) -> Result<Device> {
    let device = node.open()?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_MPEG, 64, 48)?;
    Ok(device)
}

fn start(device: &Device, buffers: u32) -> Result<Queue> {
    let queue = Queue::new(device, BufType::CAPTURE, Memory::Mmap, buffers)?;
    queue.enqueue_all()?;
    queue.stream_on()?;
    Ok(queue)
}

fn stop_at_gop_end(device: &Device) -> Result {
    let (cmd, flags) = (V4L2_ENC_CMD_STOP, V4L2_ENC_CMD_STOP_AT_GOP_END);
    device.ioctl(
        VIDIOC_ENCODER_CMD,
        v4l2_encoder_cmd {
            cmd,
            flags,
            ..Default::default()
        },
    )?;
    Ok(())
}

/// Appends one `read()` to `stream`, and returns whether it gave anything.
fn read(device: &Device, stream: &mut Vec<u8>) -> Result<bool> {
    ensure!(device.poll(libc::POLLIN, PATIENCE)? != 0, "nothing to read");
    let mut data = [0; 16 << 10];
    let length = device.read(&mut data)?;
    stream.extend(&data[..length]);
    Ok(length > 0)
}

/// Dequeues up to the last buffer, and returns the types of the pictures.
fn rest(queue: &Queue) -> Result<String> {
    let (mut types, mut data) = (String::new(), Vec::new());
    loop {
        let buffer = queue.next()?;
        if buffer.has(V4L2_BUF_FLAG_LAST) {
            ensure!(data.ends_with(&END), "the stream has no end codes");
            same!(queue.dequeue().err(), Some(Errno::EPIPE));
            queue.enqueue(buffer.index)?;
            return Ok(types.replace('?', ""));
        }
        data = queue.payload(&buffer, 0)?;
        same!(flagged_type(&buffer), judge::coded_type(&data));
        types.push(flagged_type(&buffer));
        queue.enqueue(buffer.index)?;
    }
}

fn commands(node: &Node) -> Result {
    let device = open_small(node)?;
    let idle = |device: &Device| {
        [V4L2_ENC_CMD_PAUSE, V4L2_ENC_CMD_RESUME, V4L2_ENC_CMD_STOP]
            .map(|cmd| device.encoder_command(cmd))
    };
    same!(
        idle(&device),
        [Err(Errno::EPERM), Err(Errno::EPERM), Ok(())]
    );

    // These buffers last for longer than the group, so it loses no frame.
    device.set_control(V4L2_CID_MPEG_VIDEO_GOP_SIZE, 30)?;
    let queue = start(&device, 64)?;
    let first = queue.next()?;
    stop_at_gop_end(&device)?;
    let pictures = 1 + rest(&queue)?.len();
    same!(pictures % 30, 0);
    same!(
        idle(&device),
        [Err(Errno::EPERM), Err(Errno::EPERM), Ok(())]
    );
    same!(judge::index(&device)?.len(), 0);

    device.encoder_command(V4L2_ENC_CMD_START)?;
    let again = queue.next()?;
    same!(queue.payload(&again, 0)?, queue.payload(&first, 0)?);
    ensure!(
        judge::index(&device)?[0].offset < 64,
        "the offsets have not started over"
    );

    // One picture may be under way when the command comes.
    device.encoder_command(V4L2_ENC_CMD_PAUSE)?;
    device.encoder_command(V4L2_ENC_CMD_START)?;
    let mut last = again;
    let mut take = |buffer: Buffer| -> Result {
        same!(buffer.sequence, last.sequence + 1);
        last = buffer;
        Ok(())
    };
    while let Ok(buffer) = queue.next_within(Duration::ZERO) {
        take(buffer)?;
    }
    if let Ok(buffer) = queue.next_within(Duration::from_millis(400)) {
        take(buffer)?;
        same!(
            queue.next_within(Duration::from_millis(400)).err(),
            Some(Errno::ETIMEDOUT)
        );
    }
    device.encoder_command(V4L2_ENC_CMD_RESUME)?;
    take(queue.next()?)?;

    // That picture and the frames that are pending are all that follow a plain stop.
    device.encoder_command(V4L2_ENC_CMD_PAUSE)?;
    while queue.next_within(Duration::ZERO).is_ok() {}
    device.encoder_command(V4L2_ENC_CMD_STOP)?;
    let tail = rest(&queue)?;
    ensure!(tail.len() <= 3, "{tail} came after a stop");
    Ok(())
}

/// A stop cannot be undone or held up, and takes until the application has the last buffer.
fn after_a_stop(node: &Node) -> Result {
    let device = open_small(node)?;
    let queue = start(&device, 8)?;
    for at_gop_end in [false, true] {
        queue.enqueue(queue.next()?.index)?;
        if at_gop_end {
            stop_at_gop_end(&device)?;
        } else {
            device.encoder_command(V4L2_ENC_CMD_STOP)?;
        }
        same!(
            [V4L2_ENC_CMD_START, V4L2_ENC_CMD_PAUSE, V4L2_ENC_CMD_RESUME]
                .map(|cmd| device.encoder_command(cmd)),
            [Errno::EBUSY, Errno::EPERM, Errno::EPERM].map(Err)
        );
        rest(&queue)?;
        device.encoder_command(V4L2_ENC_CMD_START)?;
        device.encoder_command(V4L2_ENC_CMD_START)?;
    }

    // The next stream knows nothing of a stop.
    device.encoder_command(V4L2_ENC_CMD_STOP)?;
    drop(queue);
    let queue = start(&device, 8)?;
    device.encoder_command(V4L2_ENC_CMD_START)?;
    device.encoder_command(V4L2_ENC_CMD_RESUME)?;
    same!(flagged_type(&queue.next()?), 'I');
    Ok(())
}

fn stream_type(node: &Node) -> Result {
    let device = node.open()?;
    for (id, value) in [
        (V4L2_CID_MPEG_STREAM_TYPE, V4L2_MPEG_STREAM_TYPE_MPEG2_PS),
        (
            V4L2_CID_MPEG_VIDEO_ENCODING,
            V4L2_MPEG_VIDEO_ENCODING_MPEG_2,
        ),
    ] {
        let value = i64::from(value);
        same!(device.control(id), Ok(value));
        same!(device.set_control(id, value), Ok(value));
        same!(device.set_control(id, value + 1), Err(Errno::ERANGE));
    }
    Ok(())
}

/// The CPU of this guest takes several frame periods for each picture.
fn overloaded(node: &Node) -> Result {
    let device = node.open()?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_MPEG, 1280, 720)?;
    same!(device.set_interval(BufType::CAPTURE, (1, 60))?, (1, 60));
    let began = Instant::now();
    let queue = start(&device, 8)?;
    let first = queue.next()?;
    let (mut previous, mut gaps, mut types) = (first, 0, String::new());
    same!(judge::index(&device)?.len(), 1);
    while gaps < 2 {
        queue.enqueue(previous.index)?;
        let buffer = queue.next()?;
        types.push(flagged_type(&buffer));
        // Each picture is begun after the one before it is finished.
        let earliest = (previous.timestamp - first.timestamp).as_secs_f64();
        let time = f64::from(buffer.sequence) / 60.0;
        ensure!(
            time > earliest - 0.25 && time < began.elapsed().as_secs_f64(),
            "after {earliest:.2} s the stream is at {time:.2} s"
        );
        let entries = judge::index(&device)?;
        if buffer.sequence != previous.sequence + 1 {
            same!(flagged_type(&buffer), 'I');
            let pts = 90_000 + u64::from(buffer.sequence) * 1500;
            ensure!(entries.iter().any(|e| e.pts == pts), "no time is {pts}");
            gaps += 1;
        }
        ensure!(types.len() < 60, "the card keeps up");
        previous = buffer;
    }
    let (frames, elapsed) = (previous.sequence + 1, began.elapsed());
    println!("I{types} for {frames} frames in {elapsed:.2?}");
    Ok(())
}

/// Checks an entry against the PES packets that it stands for.
fn check_entry(entry: &v4l2_enc_idx_entry, stream: &[u8]) -> Result {
    let bytes = judge::bytes_of(entry, stream)?;
    same!(bytes[..4], VIDEO);
    let field = |at: usize| u64::from(u16::from_be_bytes([bytes[at], bytes[at + 1]]));
    let pts = (u64::from(bytes[9] & 0x0e) << 29) | (field(10) >> 1 << 15) | (field(12) >> 1);
    same!(entry.pts, pts);
    let (mut at, mut video) = (0, Vec::new());
    while at < bytes.len() {
        at += if bytes[at..].starts_with(&PACK) {
            14
        } else {
            0
        };
        same!(bytes[at..at + 4], VIDEO);
        let end = at + 6 + field(at + 4) as usize;
        video.extend(
            bytes
                .get(at + 9 + usize::from(bytes[at + 8])..end)
                .context("a cut packet")?,
        );
        at = end;
    }
    same!(judge::find(&video, judge::PICTURE).len(), 1);
    same!(judge::indexed_type(entry), judge::coded_type(&video));
    // What follows is a pack with another picture, which has a time, or with the end codes.
    let next = &stream[entry.offset as usize + bytes.len()..];
    let header = judge::find(&next[..next.len().min(64)], VIDEO);
    let header = &next[*header.first().context("no packet follows")?..];
    ensure!(
        header[7] & 0x80 != 0 || header[9 + usize::from(header[8])..].starts_with(&END),
        "the entry is too short"
    );
    Ok(())
}

fn two_readers(node: &Node) -> Result {
    let device = open_small(node)?;
    let mut watcher = Fork::start(|| {
        let (device, mut text) = (node.open()?, String::new());
        while text.lines().count() < 15 {
            for e in judge::index(&device)? {
                text += &format!("{} {} {} {}\n", e.offset, e.pts, e.length, e.flags);
            }
            thread::sleep(Duration::from_millis(20));
        }
        same!(device.read(&mut [0]), Err(Errno::EBUSY));
        Ok(fs::write("index", text)?)
    })?;
    let mut stream = Vec::new();
    let status = loop {
        ensure!(
            read(&device, &mut stream)? && stream.len() < 8 << 20,
            "the watcher is stuck"
        );
        if let Some(status) = watcher.wait(Duration::ZERO)? {
            break status;
        }
    };
    ensure!(status.success(), "the watcher has failed");
    device.encoder_command(V4L2_ENC_CMD_STOP)?;
    while read(&device, &mut stream)? {}
    ensure!(stream.ends_with(&END), "the stream has no end codes");
    same!(judge::index(&device)?.len(), 0);
    for line in fs::read_to_string("index")?.lines() {
        let numbers: Vec<u64> = line
            .split(' ')
            .filter_map(|word| word.parse().ok())
            .collect();
        let [offset, pts, length, flags] = numbers[..] else {
            bail!("cannot read {line}")
        };
        let (length, flags) = (length as u32, flags as u32);
        check_entry(
            &v4l2_enc_idx_entry {
                offset,
                pts,
                length,
                flags,
                reserved: [0; 2],
            },
            &stream,
        )?;
    }

    // The next read starts the encoder again, and closing the reader stops it.
    let mut second = Vec::new();
    read(&device, &mut second)?;
    ensure!(
        !second.is_empty() && stream.starts_with(&second),
        "the new stream differs"
    );
    drop(device);
    let device = node.open()?;
    same!(judge::index(&device)?.len(), 0);
    same!(
        device.encoder_command(V4L2_ENC_CMD_PAUSE),
        Err(Errno::EPERM)
    );
    Ok(())
}

fn slow_reader(node: &Node) -> Result {
    let device = open_small(node)?;
    let queue = start(&device, 8)?;
    let (mut stream, mut due, mut gaps, mut pictures) = (Vec::new(), 0, 0, 0);
    while gaps < 3 {
        ensure!(pictures < 400, "no frame was dropped");
        let buffers = queue
            .indices()
            .map(|_| queue.next())
            .collect::<Result<Vec<_>, _>>()?;
        for (buffer, entry) in buffers.iter().zip(judge::index(&device)?) {
            if buffer.sequence != due {
                same!(flagged_type(buffer), 'I');
                same!(entry.pts, 90_000 + u64::from(buffer.sequence) * TICKS);
                gaps += 1;
            }
            (due, pictures) = (buffer.sequence + 1, pictures + 1);
            stream.extend(queue.payload(buffer, 0)?);
        }
        thread::sleep(Duration::from_millis(60 + 70 * gaps));
        queue.enqueue_all()?;
    }
    let [frames] = judge::decode("mpeg", [&stream])?;
    same!(frames.len(), pictures * 64 * 48 * 3 / 2);
    Ok(())
}

const FRAME_BYTES: usize = 352 * 288 * 3 / 2;

/// The frames that the card sees.
fn scenes(numbers: &[u64]) -> Vec<u8> {
    let frame = |&number| pixel::moving_pattern(352, 288, number as u32);
    numbers.iter().flat_map(frame).collect()
}

fn in_ffmpeg(node: &Node) -> Result {
    let device = node.open()?;
    same!(device.format(BufType::CAPTURE)?.size(), (352, 288));
    let first = PTS_WRAP - 10 * TICKS;
    device.set_control("First Presentation Time", first as i64)?;
    let (mut stream, mut entries) = (Vec::new(), Vec::new());
    while read(&device, &mut stream)? {
        entries.extend(judge::index(&device)?);
        if entries.len() > 26 {
            device.encoder_command(V4L2_ENC_CMD_STOP)?;
        }
    }
    entries
        .iter()
        .try_for_each(|entry| check_entry(entry, &stream))?;

    let number = |entry: &v4l2_enc_idx_entry| (entry.pts + PTS_WRAP - first) % PTS_WRAP / TICKS;
    let key = *entries[1..]
        .iter()
        .find(|e| judge::indexed_type(e) == 'I')
        .context("no key")?;
    entries.sort_by_key(number);
    let indexed: Vec<_> = entries
        .iter()
        .map(|e| (Some(e.pts), judge::indexed_type(e)))
        .collect();
    same!(judge::probe("mpeg", &stream)?, indexed);
    ensure!(
        indexed.iter().any(|frame| frame.1 == 'B'),
        "there is no B picture"
    );
    ensure!(
        entries[entries.len() - 1].pts < first,
        "the time has not wrapped"
    );

    let [all, rest] = judge::decode("mpeg", [&stream, &stream[key.offset as usize..]])?;
    let numbers: Vec<_> = entries.iter().map(number).collect();
    let skipped = numbers.partition_point(|&earlier| earlier < number(&key));
    ensure!(
        rest == all[skipped * FRAME_BYTES..],
        "the frames after a seek differ"
    );
    let scenes = scenes(&numbers);
    ensure!(
        scenes[..FRAME_BYTES] != scenes[FRAME_BYTES..][..FRAME_BYTES],
        "nothing moves"
    );
    judge::ensure_psnr("mpeg2-cap", &all, &scenes, FRAME_BYTES, 35.0)
}
