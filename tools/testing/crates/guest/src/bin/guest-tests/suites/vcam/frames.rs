// SPDX-License-Identifier: GPL-2.0

//! What readers get from producers, frame by frame.

use super::{is_placeholder, load, open, Picture, Producer, Reader, BLUE, RED};
use crate::options::rng;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{c_string, ensure, BufType, Device, Errno, Fork, Format, Memory, Node, Queue, Result};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite.test("two_readers_get_every_frame", two_readers_get_every_frame);
    suite.test("no_frame_is_torn", no_frame_is_torn);
    suite.test("a_slow_reader_drops_frames_alone", slow_reader);
    suite.test("a_short_frame_reaches_nobody", short_frame);
    suite.test("the_producers_format_comes_first", producers_format);
    suite.test("settings_outlast_their_file", settings_outlast_their_file);
    suite.test("readers_outlive_producers", readers_outlive_producers);
    suite.test("a_camera_claims_capture_only", capture_only);
    suite.test("sizes_are_discrete", discrete_sizes);
}

const YUYV: Picture = (V4L2_PIX_FMT_YUYV, 64, 48);
const YUYV_BYTES: usize = 64 * 48 * 2;

/// UYVY is YUYV with each pair of bytes exchanged, so the converted frames are exact too.
fn check_every_frame(send: impl Fn(&[u8]) -> Result) -> Result {
    // After this frame no placeholder comes.
    send(&[0; YUYV_BYTES])?;
    let same = Reader::start("vcam0-cap0", YUYV)?;
    let other = Reader::start("vcam0-cap1", (V4L2_PIX_FMT_UYVY, 64, 48))?;
    let mut rng = rng();
    for number in 0..20 {
        let frame = rng.bytes(YUYV_BYTES);
        let exchanged = frame
            .chunks(2)
            .flat_map(|pair| [pair[1], pair[0]])
            .collect();
        send(&frame)?;
        for (reader, expected) in [(&same, frame), (&other, exchanged)] {
            let (buffer, got) = reader.next()?;
            assert_eq!(buffer.sequence, number);
            ensure!(got == expected, "frame {number} differs");
        }
    }
    Ok(())
}

fn two_readers_get_every_frame() -> Result {
    let _module = load()?;
    for memory in [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf] {
        let producer = Producer::start("vcam0-in", YUYV, memory)?;
        check_every_frame(|frame| producer.send(frame))?;
    }
    let device = open("vcam0-in", BufType::OUTPUT, YUYV)?;
    check_every_frame(|frame| {
        frame.chunks(2500).try_for_each(|piece| {
            assert_eq!(device.write(piece)?, piece.len());
            Ok(())
        })
    })
}

/// The producer runs freely and overwrites its one buffer at once, with another grey each time.
fn no_frame_is_torn() -> Result {
    let _module = load()?;
    let picture = (V4L2_PIX_FMT_RGB24, 320, 240);
    let producer = Producer::start("vcam0-in", picture, Memory::Mmap)?;
    let send = |grey: u8| producer.send(&vec![grey; 320 * 240 * 3]);
    send(0)?;
    let check = |name, picture| -> Result {
        let reader = Reader::start(name, picture)?;
        let mut last = None;
        for _ in 0..20 {
            let (buffer, frame) = reader.next()?;
            let whole = frame.iter().all(|&byte| byte == frame[0]);
            ensure!(whole, "frame {} of {name} is torn", buffer.sequence);
            if let Some((sequence, grey)) = last.replace((buffer.sequence, frame[0])) {
                let gap = buffer.sequence - sequence;
                assert_eq!(gap as u8, frame[0].wrapping_sub(grey), "the gap on {name}");
            }
        }
        Ok(())
    };
    let stop = AtomicBool::new(false);
    thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let greys = (0..=255).cycle().skip(1);
            greys.take_while(|_| !stop.load(Relaxed)).try_for_each(send)
        });
        let readers = [
            scope.spawn(|| check("vcam0-cap0", picture)),
            scope.spawn(|| check("vcam0-cap1", (V4L2_PIX_FMT_BGR24, 200, 150))),
        ];
        let outcomes = readers.map(|reader| reader.join());
        stop.store(true, Relaxed);
        let mut outcomes = outcomes.into_iter().chain([sender.join()]);
        outcomes.try_for_each(|outcome| outcome.expect("a thread panicked"))
    })
}

fn slow_reader() -> Result {
    let _module = load()?;
    let producer = Producer::start("vcam0-in", YUYV, Memory::Mmap)?;
    producer.send(&[0; YUYV_BYTES])?;
    let quick = Reader::start("vcam0-cap0", YUYV)?;
    let slow = Reader::start("vcam0-cap1", YUYV)?;
    let expect = |reader: &Reader, number: u8| -> Result {
        let (buffer, frame) = reader.next()?;
        assert_eq!(buffer.sequence, number.into());
        assert_eq!(frame, [number; YUYV_BYTES]);
        Ok(())
    };
    for number in 0..10 {
        producer.send(&[number; YUYV_BYTES])?;
        expect(&quick, number)?;
    }
    // The slow reader had room for four.
    (0..4).try_for_each(|number| expect(&slow, number))?;
    producer.send(&[10; YUYV_BYTES])?;
    expect(&slow, 10)
}

fn short_frame() -> Result {
    let _module = load()?;
    let producer = Producer::start("vcam0-in", YUYV, Memory::Mmap)?;
    producer.send(&[0; YUYV_BYTES])?;
    let reader = Reader::start("vcam0-cap0", YUYV)?;
    producer.0.send(0, &[1; YUYV_BYTES - 1])?;
    assert!(producer.0.dequeue()?.has(V4L2_BUF_FLAG_ERROR));
    producer.send(&[2; YUYV_BYTES])?;
    assert_eq!(reader.next()?.1, [2; YUYV_BYTES]);
    Ok(())
}

fn producers_format() -> Result {
    let module = load()?;
    let camera = module.node("vcam0-cap0")?;
    let early = open("vcam0-cap1", BufType::CAPTURE, YUYV)?;

    let input = module.node("vcam0-in")?.open()?;
    let mut format = Format::picture(BufType::OUTPUT, V4L2_PIX_FMT_NV12, 96, 32);
    format.pix_mut().colorspace = V4L2_COLORSPACE_REC709;
    format.pix_mut().priv_ = V4L2_PIX_FMT_PRIV_MAGIC;
    format.pix_mut().quantization = V4L2_QUANTIZATION_FULL_RANGE;
    input.set_format(format)?;
    assert_eq!(input.set_interval(BufType::OUTPUT, (1, 25))?, (1, 25));
    let producer = Producer(Queue::new(&input, BufType::OUTPUT, Memory::Mmap, 2)?);
    producer.0.stream_on()?;
    let frame = rng().bytes(96 * 32 * 3 / 2);
    producer.send(&frame)?;

    // A reader that asks for nothing gets the frames as they are.
    let device = camera.open()?;
    let first = device.formats(BufType::CAPTURE)?[0].pixelformat;
    assert_eq!(first, V4L2_PIX_FMT_NV12);
    assert_eq!(device.interval(BufType::CAPTURE)?, (1, 25));
    let reader = Reader(Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 2)?);
    let pix = reader.0.format().pix();
    assert_eq!((pix.pixelformat, pix.width, pix.height), (first, 96, 32));
    assert_eq!(pix.colorspace, V4L2_COLORSPACE_REC709);
    assert_eq!(pix.quantization, V4L2_QUANTIZATION_FULL_RANGE);
    reader.0.enqueue_all()?;
    reader.0.stream_on()?;
    producer.send(&frame)?;
    assert_eq!(reader.next()?.1, frame);

    // A reader's choice outlasts its file, and no format changes under an open file.
    drop(reader);
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_RGB24, 32, 32)?;
    drop(device);
    assert_eq!(camera.open()?.format(BufType::CAPTURE)?.size(), (32, 32));
    let _second = module.node("vcam0-cap1")?.open()?;
    assert_eq!(early.format(BufType::CAPTURE)?.size(), (64, 48));

    // The next producer finds the same picture, without these colours and this rate.
    drop((producer, input));
    let input = module.node("vcam0-in")?.open()?;
    let pix = input.format(BufType::OUTPUT)?.pix();
    assert_eq!((pix.pixelformat, pix.width, pix.height), (first, 96, 32));
    assert_eq!(pix.quantization, V4L2_QUANTIZATION_DEFAULT);
    assert_eq!(input.interval(BufType::OUTPUT)?, (1, 30));
    Ok(())
}

/// The end of a stream undoes what was set before it, and nothing that is set after it.
fn settings_outlast_their_file() -> Result {
    const OUT: BufType = BufType::OUTPUT;
    const FULL: u32 = V4L2_QUANTIZATION_FULL_RANGE;
    let module = load()?;
    let input = module.node("vcam0-in")?;
    let streamed = |width| -> Result<Device> {
        let device = input.open()?;
        let mut format = Format::picture(OUT, V4L2_PIX_FMT_YUYV, width, 48);
        let pix = format.pix_mut();
        (pix.colorspace, pix.quantization) = (V4L2_COLORSPACE_REC709, FULL);
        pix.priv_ = V4L2_PIX_FMT_PRIV_MAGIC;
        device.set_format(format)?;
        device.set_interval(OUT, (1, 25))?;
        let queue = Queue::new(&device, OUT, Memory::Mmap, 2)?;
        queue.stream_on()?;
        device.set_interval(OUT, (1, 25))?;
        queue.stream_off()?;
        Ok(device)
    };
    let found = || -> Result<_> {
        let device = input.open()?;
        let pix = device.format(OUT)?.pix();
        let picture = (pix.pixelformat, pix.width, pix.height);
        Ok((picture, pix.quantization == FULL, device.interval(OUT)?))
    };
    let nv12 = (V4L2_PIX_FMT_NV12, 96, 32);

    streamed(64)?.set_picture(OUT, nv12.0, nv12.1, nv12.2)?;
    assert_eq!(found()?, (nv12, false, (1, 30)));
    streamed(64)?.set_interval(OUT, (1, 10))?;
    assert_eq!(found()?, (YUYV, false, (1, 10)));
    streamed(64)?;
    assert_eq!(found()?, (YUYV, false, (1, 30)));

    // A reader that chooses after the producer has changed keeps its choice too.
    let camera = module.node("vcam0-cap0")?;
    let reader = camera.open()?;
    streamed(80)?;
    reader.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_RGB24, 32, 32)?;
    drop(reader);
    assert_eq!(camera.open()?.format(BufType::CAPTURE)?.size(), (32, 32));
    streamed(96)?;
    assert_eq!(camera.open()?.format(BufType::CAPTURE)?.size(), (96, 48));
    Ok(())
}

fn readers_outlive_producers() -> Result {
    let _module = load()?;
    let reader = Reader::rgb("vcam0-cap0")?;
    for _ in 0..3 {
        ensure!(is_placeholder(&reader.next()?.1), "not the placeholder");
    }
    for (picture, pixels, colour) in [
        ((V4L2_PIX_FMT_RGB24, 64, 48), RED.repeat(64 * 48), RED),
        ((V4L2_PIX_FMT_BGR24, 32, 90), RED.repeat(32 * 90), BLUE),
        (YUYV, [81, 90, 81, 240].repeat(32 * 48), RED),
    ] {
        let mut producer = Fork::start(|| {
            let producer = Producer::start("vcam0-in", picture, Memory::Mmap)?;
            loop {
                producer.send(&pixels)?;
                thread::sleep(Duration::from_millis(20));
            }
        })?;
        reader.wait_for_colour(colour)?;
        let second = Producer::start("vcam0-in", picture, Memory::Mmap).err();
        assert_eq!(second.and_then(|error| error.errno()), Some(Errno::EBUSY));
        producer.kill();
        ensure!(producer.wait(guest::PATIENCE)?.is_some(), "it did not die");
        reader.wait_for_placeholder()?;
    }
    Ok(())
}

fn capture_only() -> Result {
    const ROLES: u32 = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_M2M;
    let module = load()?;
    let expected = [
        ("vcam0-cap0", "Virtual Camera", V4L2_CAP_VIDEO_CAPTURE),
        ("vcam0-cap1", "Virtual Camera (2)", V4L2_CAP_VIDEO_CAPTURE),
        ("vcam0-in", "Virtual Camera", V4L2_CAP_VIDEO_OUTPUT),
    ];
    assert_eq!(module.nodes()?.len(), expected.len());
    for (name, card, role) in expected {
        let answer = Node::find(name)?.open()?.get(VIDIOC_QUERYCAP)?;
        assert_eq!(c_string(&answer.card), card);
        assert_eq!(answer.device_caps & ROLES, role, "{name}");
        assert_eq!(answer.capabilities & ROLES, role, "{name}");
    }
    Ok(())
}

fn discrete_sizes() -> Result {
    let _module = load()?;
    let reader = Node::find("vcam0-cap0")?.open()?;
    let sizes = |fourcc| -> Result<Vec<_>> {
        let list = reader.frame_sizes(fourcc)?;
        let discrete = |entry: &v4l2_frmsizeenum| entry.type_ == V4L2_FRMSIZE_TYPE_DISCRETE;
        ensure!(list.iter().all(discrete), "a range is listed");
        Ok(list.iter().map(|entry| entry.bounds()[0]).collect())
    };
    let usual = sizes(V4L2_PIX_FMT_YUYV)?;
    assert_eq!(
        (usual.len(), &usual[..2]),
        (11, &[(640, 480), (16, 16)][..])
    );
    assert_eq!(usual[9..], [(1920, 1080), (4096, 2160)]);

    let producer = Producer::start("vcam0-in", (V4L2_PIX_FMT_RGB24, 65, 49), Memory::Mmap)?;
    producer.send(&[0; 65 * 49 * 3])?;
    assert_eq!(sizes(V4L2_PIX_FMT_RGB24)?[..2], [(65, 49), (16, 16)]);
    assert_eq!(sizes(V4L2_PIX_FMT_NV12)?[..2], [(64, 48), (16, 16)]);
    reader.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_NV12, 100, 76)?;
    Ok(())
}
