// SPDX-License-Identifier: GPL-2.0

//! Kinds of memory, and the payload, numbers, times and flags of a buffer.

use super::card::{bars, counter, noise, payload, Card, End, CAMCORDER, LOOP, LUMA};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, uapi::*, Buffer, Context, Errno, Memory, Queue, Result, PATIENCE};
use std::thread::sleep;
use std::time::{Duration, Instant};

const MEMORIES: [Memory; 3] = [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf];

pub fn declare(suite: &mut Suite) {
    suite
        .test("memory_types", || Card::each(memory_types))
        .icount()
        .seconds(3.0);
    suite
        .test("buffer_ioctls", || Card::each(buffer_ioctls))
        .icount()
        .seconds(3.0);
    suite
        .test("read_and_write", || Card::each(read_and_write))
        .icount()
        .seconds(3.0);
    suite.test("data_offset", data_offset).icount().seconds(3.0);
    suite.test("errors", errors).icount().seconds(3.0);
    let mut stock = |name, body: fn() -> Result| {
        suite
            .test(name, body)
            .only(Kernel::Stock)
            .icount()
            .seconds(0.3);
    };
    stock("bytesused", || Card::each(bytesused));
    stock("sequence", sequence);
    stock("alternating_fields", alternating_fields);
    stock("timestamps", timestamps);
    stock("timecodes", timecodes);
    stock("state_flags", state_flags);
}

/// Gives both nodes a small format that has as many planes as they can take.
fn small(card: &Card) -> Result<guest::Format> {
    let fourcc = match card.cap.kind.is_mplane() {
        true => V4L2_PIX_FMT_NV12M,
        false => V4L2_PIX_FMT_YUYV,
    };
    card.out.picture(fourcc, 64, 32)?;
    card.cap.picture(fourcc, 64, 32)
}

/// Sends a picture through the loop, in each kind of memory at both ends.
fn memory_types(card: &Card) -> Result {
    card.cap.select(LOOP)?;
    let sizes = small(card)?.plane_sizes();
    for memory in MEMORIES {
        let planes: Vec<_> = sizes
            .iter()
            .map(|&size| noise(size, size + memory as u32))
            .collect();
        let output = card.out.queue(memory, 1)?;
        for (plane, data) in planes.iter().enumerate() {
            output.fill(0, plane, data)?;
        }
        output.enqueue(0)?;
        output.stream_on()?;
        output.dequeue()?;

        let capture = card.cap.queue(memory, 1)?;
        capture.enqueue(0)?;
        capture.stream_on()?;
        let frame = payload(&capture, &capture.next()?)?;
        ensure!(frame == planes.concat(), "{memory:?} changed the picture");
    }
    for end in [&card.cap, &card.out] {
        let request = v4l2_requestbuffers {
            count: 2,
            type_: end.kind.0,
            memory: V4L2_MEMORY_OVERLAY,
            ..Default::default()
        };
        let refusal = end.device.ioctl(VIDIOC_REQBUFS, request).err();
        assert_eq!(refusal, Some(Errno::EINVAL));
    }
    Ok(())
}

fn buffer_ioctls(card: &Card) -> Result {
    let format = small(card)?;
    let mut queue = card.cap.queue(Memory::Mmap, 4)?;
    assert_eq!(queue.create(2, format)?, 4..6);
    queue.remove(0..5)?;
    assert_eq!(queue.query(0).err(), Some(Errno::EINVAL));
    assert!(queue.prepare(&queue.buffer(5))?.has(V4L2_BUF_FLAG_PREPARED));
    assert_eq!(
        card.cap.device.poll(libc::POLLIN, Duration::ZERO)?,
        libc::POLLERR
    );

    queue.stream_on()?;
    queue.enqueue(5)?;
    assert_eq!(card.cap.device.poll(libc::POLLIN, PATIENCE)?, libc::POLLIN);
    let frame = queue.dequeue()?;
    assert_eq!(bars(&format, &payload(&queue, &frame)?), LUMA);
    for (plane, &size) in format.plane_sizes().iter().enumerate() {
        let exported = queue.export(5, plane)?.map()?.read(0, size as usize);
        ensure!(
            exported == queue.payload(&frame, plane)?,
            "plane {plane} differs"
        );
    }
    Ok(())
}

fn read_and_write(card: &Card) -> Result {
    card.cap.select(LOOP)?;
    card.out.picture(V4L2_PIX_FMT_YUYV, 64, 32)?;
    let format = card.cap.picture(V4L2_PIX_FMT_YUYV, 64, 32)?;
    let picture = noise(64 * 32 * 2, 1);
    let mut frame = vec![0; picture.len()];
    assert_eq!(card.cap.device.read(&mut frame)?, frame.len());
    assert_eq!(bars(&format, &frame), LUMA, "an idle loop shows the bars");

    let start = Instant::now();
    while frame != picture {
        ensure!(start.elapsed() < PATIENCE, "what was written never arrived");
        assert_eq!(card.out.device.write(&picture)?, picture.len());
        assert_eq!(card.cap.device.read(&mut frame)?, frame.len());
    }
    Ok(())
}

fn bytesused(card: &Card) -> Result {
    card.cap.select(LOOP)?;
    let sizes = small(card)?.plane_sizes();
    let planes: Vec<_> = sizes.iter().map(|&size| noise(size, size)).collect();
    let output = card.out.queue(Memory::Mmap, 1)?;
    let mut buffer = output.buffer(0);
    for (plane, data) in planes.iter().enumerate() {
        output.fill(0, plane, data)?;
        buffer.planes[plane].bytesused = buffer.planes[plane].length + 1;
    }
    assert_eq!(output.submit(&buffer).err(), Some(Errno::EINVAL));
    buffer
        .planes
        .iter_mut()
        .for_each(|plane| plane.bytesused = 0);
    let queued = output.submit(&buffer)?;
    assert!(queued
        .planes
        .iter()
        .all(|plane| plane.bytesused == plane.length));
    output.stream_on()?;
    output.dequeue()?;

    let capture = card.cap.queue(Memory::Mmap, 1)?;
    let mut buffer = capture.buffer(0);
    buffer.planes[0].bytesused = 7;
    capture.submit(&buffer)?;
    capture.stream_on()?;
    let frame = capture.next()?;
    let used: Vec<_> = frame.planes[..frame.num_planes]
        .iter()
        .map(|p| p.bytesused)
        .collect();
    assert_eq!(used, sizes);
    ensure!(
        payload(&capture, &frame)? == planes.concat(),
        "part of the picture was lost"
    );
    Ok(())
}

fn data_offset() -> Result {
    const PLANE: u32 = 64 * 32;
    let card = Card::load(&["mplane=1"])?;
    card.cap.select(LOOP)?;
    card.cap.picture(V4L2_PIX_FMT_NV16M, 64, 32)?;
    let format = card.out.picture(V4L2_PIX_FMT_NV16M, 64, 32)?;
    assert_eq!(format.plane_sizes(), [128 + PLANE; 2]);

    let output = card.out.queue(Memory::Mmap, 1)?;
    let mut buffer = output.buffer(0);
    buffer.planes[0].data_offset = 129;
    assert_eq!(
        output.submit(&buffer).err(),
        Some(Errno::EINVAL),
        "the picture does not fit"
    );
    let mut picture = Vec::new();
    for (plane, offset) in [(0, 100), (1, 4)] {
        let data = noise(offset + PLANE, offset);
        output.fill(0, plane, &data)?;
        picture.extend_from_slice(&data[offset as usize..]);
        buffer.planes[plane].data_offset = offset;
        buffer.planes[plane].bytesused = offset + PLANE;
    }
    output.submit(&buffer)?;
    output.stream_on()?;
    output.dequeue()?;

    let capture = card.cap.start(1)?;
    let frame = capture.next()?;
    for plane in &frame.planes[..2] {
        assert_eq!((plane.data_offset, plane.bytesused), (128, 128 + PLANE));
    }
    ensure!(
        payload(&capture, &frame)? == picture,
        "an offset was not honoured"
    );
    Ok(())
}

fn sequences(buffers: &[Buffer]) -> Vec<u32> {
    buffers.iter().map(|buffer| buffer.sequence).collect()
}

fn sequence() -> Result {
    let card = Card::load(&[])?;
    let format = small(&card)?;
    for end in [&card.cap, &card.out, &card.cap, &card.out] {
        assert_eq!(sequences(&end.burst(4)?), [0, 1, 2, 3]);
    }

    // Events go on while no buffer is queued, and so show which frames were dropped.
    card.cap.device.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0)?;
    let capture = card.cap.queue(Memory::Mmap, 1)?;
    capture.enqueue(0)?;
    capture.stream_on()?;
    assert_eq!(capture.next()?.sequence, 0);
    while frame_sync(&card.cap)?.0 < 5 {}
    capture.enqueue(0)?;
    let frame = capture.next()?;
    assert!(frame.sequence > 5, "{frame:?}");
    assert_eq!(
        counter(&format, &payload(&capture, &frame)?),
        frame.sequence
    );

    let output = card.out.show(&noise(64 * 32 * 2, 0))?;
    let start = Instant::now();
    for sent in 1.. {
        ensure!(start.elapsed() < PATIENCE, "no repeated frame was counted");
        sleep(Duration::from_millis(150));
        output.enqueue(0)?;
        if output.dequeue()?.sequence > sent {
            break;
        }
    }
    Ok(())
}

/// The sequence number and the time of the next `FRAME_SYNC` event.
fn frame_sync(end: &End) -> Result<(u32, Duration)> {
    let event = end.device.next_event(PATIENCE)?;
    assert_eq!(event.type_, V4L2_EVENT_FRAME_SYNC);
    let time = Duration::new(
        event.timestamp.tv_sec as u64,
        event.timestamp.tv_nsec as u32,
    );
    // SAFETY: All members of the union are plain numbers.
    Ok((unsafe { event.u.frame_sync.frame_sequence }, time))
}

fn alternating_fields() -> Result {
    let card = Card::load(&[])?;
    card.cap.select(CAMCORDER)?;
    card.cap
        .device
        .set_control("Timecode Rate", V4L2_TC_TYPE_25FPS.into())?;
    let format = card.cap.fields(V4L2_FIELD_ALTERNATE, (180, 72))?;
    assert_eq!(
        (format.field(), format.size()),
        (V4L2_FIELD_ALTERNATE, (180, 72))
    );
    for (index, buffer) in (0..).zip(card.cap.burst(6)?) {
        assert_eq!(
            buffer.field,
            [V4L2_FIELD_TOP, V4L2_FIELD_BOTTOM][index as usize % 2]
        );
        assert_eq!(buffer.sequence, index / 2);
        assert!(buffer.has(V4L2_BUF_FLAG_TIMECODE));
        assert_eq!(u32::from(buffer.timecode.frames), index / 2);
    }

    card.out.fields(V4L2_FIELD_ALTERNATE, (64, 32))?;
    assert_eq!(sequences(&card.out.burst(4)?), [0, 0, 1, 1]);
    let output = card.out.queue(Memory::Mmap, 1)?;
    let mut buffer = output.buffer(0);
    buffer.field = V4L2_FIELD_ALTERNATE;
    assert_eq!(output.submit(&buffer).err(), Some(Errno::EINVAL));
    Ok(())
}

/// `CLOCK_MONOTONIC`, to the microsecond as in a buffer.
fn now() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is valid for writes.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32 / 1000 * 1000)
}

fn timestamps() -> Result {
    let stamp = |buffer: &Buffer| {
        buffer.flags & (V4L2_BUF_FLAG_TIMESTAMP_MASK | V4L2_BUF_FLAG_TSTAMP_SRC_MASK)
    };
    for (parameter, source) in [
        ("start_of_exposure=0", V4L2_BUF_FLAG_TSTAMP_SRC_EOF),
        ("start_of_exposure=1", V4L2_BUF_FLAG_TSTAMP_SRC_SOE),
    ] {
        let card = Card::load(&[parameter])?;
        card.cap.device.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0)?;
        let capture = card.cap.start(4)?;
        // The card sends the event after it has taken the buffer, and before it draws.
        let (sequence, event) = frame_sync(&card.cap)?;
        let frames = (0..4)
            .map(|_| capture.next())
            .collect::<Result<Vec<_>, _>>()?;
        for frame in &frames {
            assert_eq!(stamp(frame), V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC | source);
        }
        let frame = frames.iter().find(|frame| frame.sequence == sequence);
        assert_eq!(
            frame.context("the event is for no frame")?.timestamp <= event,
            source == V4L2_BUF_FLAG_TSTAMP_SRC_SOE
        );

        card.out.picture(V4L2_PIX_FMT_YUYV, 64, 32)?;
        let output = card.out.queue(Memory::Mmap, 1)?;
        let mut buffer = output.buffer(0);
        (buffer.timestamp, buffer.flags) = (Duration::from_secs(1 << 30), source);
        output.submit(&buffer)?;
        let before = now();
        output.stream_on()?;
        let sent = output.dequeue()?;
        assert_eq!(stamp(&sent), V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC);
        assert!((before..=now()).contains(&sent.timestamp), "{sent:?}");
    }
    Ok(())
}

fn timecodes() -> Result {
    let card = Card::load(&[])?;
    small(&card)?;
    let device = &card.cap.device;
    assert!(!card.cap.burst(1)?[0].has(V4L2_BUF_FLAG_TIMECODE));
    let pair = |rate: u32, flags: u32, first: u32| -> Result<[v4l2_timecode; 2]> {
        device.set_control("Timecode Rate", rate.into())?;
        device.set_control("Timecode Flags", flags.into())?;
        device.set_control("First Frame Number", first.into())?;
        let frames = card.cap.burst(2)?;
        for frame in &frames {
            assert!(frame.has(V4L2_BUF_FLAG_TIMECODE));
            assert_eq!(
                (frame.timecode.type_, frame.timecode.flags & 3),
                (rate, flags)
            );
        }
        Ok([frames[0].timecode, frames[1].timecode])
    };
    let time = |code: v4l2_timecode| [code.hours, code.minutes, code.seconds, code.frames];

    for (rate, fps) in [
        (V4L2_TC_TYPE_24FPS, 24),
        (V4L2_TC_TYPE_25FPS, 25),
        (V4L2_TC_TYPE_30FPS, 30),
        (V4L2_TC_TYPE_50FPS, 50),
        (V4L2_TC_TYPE_60FPS, 60),
    ] {
        let codes = pair(
            rate,
            V4L2_TC_FLAG_COLORFRAME,
            13 * 3600 * u32::from(fps) - 1,
        )?;
        assert_eq!(codes.map(time), [[12, 59, 59, fps - 1], [13, 0, 0, 0]]);
    }
    let dropping = |first| pair(V4L2_TC_TYPE_30FPS, V4L2_TC_FLAG_DROPFRAME, first);
    assert_eq!(dropping(1799)?.map(time), [[0, 0, 59, 29], [0, 1, 0, 2]]);
    assert_eq!(dropping(17981)?.map(time), [[0, 9, 59, 29], [0, 10, 0, 0]]);

    let user = |code: v4l2_timecode| (code.flags & V4L2_TC_USERBITS_field, code.userbits);
    device.set_control_bytes("Timecode User Bits", &[1, 0, 254, 9])?;
    assert_eq!(
        user(dropping(0)?[1]),
        (V4L2_TC_USERBITS_USERDEFINED, [1, 0, 254, 9])
    );
    device.set_control_bytes("Timecode User Text", b"REEL\0")?;
    assert_eq!(
        user(dropping(0)?[1]),
        (V4L2_TC_USERBITS_8BITCHARS, *b"REEL")
    );

    // The loop carries the timecode of an output buffer.
    let code = dropping(1800)?[0];
    device.set_control("Timecode Rate", 0)?;
    card.cap.select(LOOP)?;
    let output = card.out.queue(Memory::Mmap, 1)?;
    let mut buffer = output.buffer(0);
    (buffer.flags, buffer.timecode) = (V4L2_BUF_FLAG_TIMECODE, code);
    output.submit(&buffer)?;
    output.stream_on()?;
    output.dequeue()?;
    let looped = card.cap.burst(1)?[0].timecode;
    assert_eq!((time(looped), user(looped)), ([0, 1, 0, 2], user(code)));
    Ok(())
}

fn state_flags() -> Result {
    const MAPPED: u32 = V4L2_BUF_FLAG_MAPPED;
    const STATE: u32 = MAPPED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_PREPARED;
    let card = Card::load(&[])?;
    small(&card)?;
    for end in [&card.cap, &card.out] {
        let unmapped = end.queue(Memory::UserPtr, 1)?;
        assert_eq!(unmapped.query(0)?.flags & STATE, 0);
        drop(unmapped);

        let queue = end.queue(Memory::Mmap, 1)?;
        let state = || queue.query(0).map(|buffer| buffer.flags & STATE);
        assert_eq!(state()?, MAPPED);
        queue.prepare(&queue.buffer(0))?;
        assert_eq!(state()?, MAPPED | V4L2_BUF_FLAG_PREPARED);
        queue.enqueue(0)?;
        assert_eq!(state()?, MAPPED | V4L2_BUF_FLAG_QUEUED);
        queue.stream_on()?;
        let start = Instant::now();
        while state()? == MAPPED | V4L2_BUF_FLAG_QUEUED {
            ensure!(start.elapsed() < PATIENCE, "the buffer stayed queued");
        }
        assert_eq!(state()?, MAPPED | V4L2_BUF_FLAG_DONE);
        assert_eq!(queue.dequeue()?.flags & STATE, MAPPED);
        queue.enqueue(0)?;
        queue.stream_off()?;
        assert_eq!(state()?, MAPPED);
    }
    Ok(())
}

/// Passes one buffer through a stream that has no other.
fn cycle(queue: &Queue) -> Result<Buffer, Errno> {
    queue.enqueue(0)?;
    queue.dequeue()
}

fn errors() -> Result {
    let card = Card::load(&[])?;
    small(&card)?;
    for end in [&card.cap, &card.out] {
        // A press with no stream running has no effect on the next one.
        end.device.set_control("Inject Queue Error", 0)?;

        // Nothing is counted before the first buffer, so the gap is the injected one.
        let queue = end.queue(Memory::Mmap, 1)?;
        queue.stream_on()?;
        end.device.set_control("Inject Dropped Frame", 0)?;
        assert_eq!(cycle(&queue)?.sequence, 1);

        end.device.set_control("Inject Buffer Error", 0)?;
        assert!(cycle(&queue)?.has(V4L2_BUF_FLAG_ERROR));
        assert!(!cycle(&queue)?.has(V4L2_BUF_FLAG_ERROR));

        end.device.set_control("Inject Queue Error", 0)?;
        assert_eq!(cycle(&queue).err(), Some(Errno::EIO));
        queue.stream_off()?;
        queue.stream_on()?;
        let frame = cycle(&queue)?;
        assert_eq!((frame.sequence, frame.has(V4L2_BUF_FLAG_ERROR)), (0, false));
    }
    Ok(())
}
