// SPDX-License-Identifier: GPL-2.0

//! Source changes of `mpeg2-dec` that the application cuts short, overlooks, or meets unprepared.

use super::client::{frame, joined, stamps, Client, Picture, Size};
use super::decoder::encode;
use super::{judge, on, same};
use crate::{options::Kernel, suite::Suite};
use guest::{ensure, uapi::*};
use guest::{BufType, Context, Device, Errno, Memory, Node, Queue, Result, PATIENCE};
use std::time::Duration;

const SMALL: Size = (32, 32);
const LARGE: Size = (64, 64);
const FRAMES: u64 = 2;

pub fn declare(suite: &mut Suite) {
    for (name, body) in [
        ("seek_aborts_a_source_change", seek as fn(&Node) -> Result),
        ("old_buffers_outlast_a_source_change", old_buffers),
        ("source_change_before_the_capture_starts", late_start),
        ("new_sources_suit_the_stream", new_sources),
        ("stop_before_the_first_format", early_stop),
    ] {
        suite
            .test(name, on("mpeg2-dec", body))
            .home(Kernel::Stock)
            .icount();
    }
}

/// A stream that fits in one buffer.
struct Clip {
    size: Size,
    data: Vec<u8>,
}

impl Clip {
    fn new(size: Size) -> Result<Self> {
        let data = joined(&encode(size, 0..FRAMES)?);
        Ok(Self { size, data })
    }

    /// Checks the pictures that have the timestamp `stamp`.
    fn check(&self, mut pictures: Vec<Picture>, stamp: u64) -> Result {
        ensure!(!pictures.iter().any(Picture::is_damaged), "there is damage");
        pictures.retain(|picture| picture.stamp() == stamp);
        let expected: Vec<_> = (0..FRAMES).flat_map(|n| frame(self.size, n)).collect();
        let psnr = judge::psnr(&joined(&pictures), &expected, expected.len() / 2)?;
        ensure!(psnr > 35.0, "the pictures have {psnr} dB");
        Ok(())
    }
}

/// Returns a client that has played `clip`, and has queued all its capture buffers.
fn playing(node: &Node, clip: &Clip) -> Result<Client> {
    let mut client = Client::decoder(node)?;
    client.send(&clip.data, 0)?;
    clip.check(client.drain()?, 0)?;
    client.resume()?;
    Ok(client)
}

fn capture(client: &Client) -> Result<&Queue> {
    client.capture.as_ref().context("no capture queue")
}

fn take_event(device: &Device, size: Size) -> Result {
    same!(device.next_event(PATIENCE)?.type_, V4L2_EVENT_SOURCE_CHANGE);
    same!(device.format(BufType::CAPTURE)?.size(), size);
    Ok(())
}

fn take_last(queue: &Queue) -> Result {
    let buffer = queue.next()?;
    let flags = buffer.flags & (V4L2_BUF_FLAG_LAST | V4L2_BUF_FLAG_ERROR);
    same!((flags, buffer.planes[0].bytesused), (V4L2_BUF_FLAG_LAST, 0));
    same!(queue.dequeue().err(), Some(Errno::EPIPE));
    Ok(())
}

/// How far a change has come when the application seeks.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    EventTaken,
    LastTaken,
    CaptureStopped,
    FirstEventTaken,
    PicturesUnread,
}

fn seek_at(node: &Node, stage: Stage, [old, new, next]: [&Clip; 3]) -> Result {
    let mut client = match stage {
        Stage::FirstEventTaken => Client::decoder(node)?,
        _ => playing(node, old)?,
    };
    if stage == Stage::PicturesUnread {
        client.send(&[&old.data[..], &new.data].concat(), 1)?;
        // The clock of this guest goes on only once the decoder has nothing more to do.
        std::thread::sleep(Duration::from_millis(100));
    } else {
        client.send(&new.data, 1)?;
        take_event(&client.device, new.size)?;
    }
    match stage {
        Stage::LastTaken => take_last(capture(&client)?)?,
        Stage::CaptureStopped => client.capture = None,
        _ => {}
    }
    client.restart_output()?;
    client.send(&next.data, 2)?;
    next.check(client.drain()?, 2)?;
    same!(client.device.format(BufType::CAPTURE)?.size(), next.size);
    Ok(())
}

fn seek(node: &Node) -> Result {
    let (small, large, wide) = (Clip::new(SMALL)?, Clip::new(LARGE)?, Clip::new((80, 16))?);
    // A key frame is enough to go on from, where the stream has not changed again.
    let group = judge::find(&large.data, [0, 0, 1, 0xb8])[0];
    let headless = Clip {
        size: LARGE,
        data: large.data[group..].to_vec(),
    };
    for stage in [
        Stage::LastTaken,
        Stage::EventTaken,
        Stage::CaptureStopped,
        Stage::FirstEventTaken,
        Stage::PicturesUnread,
    ] {
        for (number, clips) in (0..).zip([
            [&small, &large, &small],
            [&small, &large, &headless],
            [&large, &small, &wide],
        ]) {
            seek_at(node, stage, clips).context(format_args!("{stage:?}, case {number}"))?;
        }
    }
    Ok(())
}

fn old_buffers(node: &Node) -> Result {
    let (small, large) = (Clip::new(SMALL)?, Clip::new(LARGE)?);
    for memory in [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf] {
        let mut client = playing(node, &small)?;
        let device = client.device.clone();
        client.capture = None;
        let mut queue = Queue::new(&device, BufType::CAPTURE, memory, 2)?;
        queue.enqueue(0)?;
        queue.stream_on()?;
        client.send(&large.data, 1)?;
        take_event(&device, LARGE)?;
        queue.enqueue(1).context("an old buffer")?;
        take_last(&queue)?;

        // Neither way to go on works with these buffers.
        same!(client.command(true), Err(Errno::EBUSY));
        queue.stream_off()?;
        queue.stream_on()?;
        take_event(&device, LARGE)?;
        queue.enqueue(0)?;
        take_last(&queue)?;

        // Larger ones can be added, with no stop.
        for index in queue.create(3, device.format(BufType::CAPTURE)?)? {
            queue.enqueue(index)?;
        }
        client.capture = Some(queue);
        client.resume()?;
        large.check(client.drain()?, 1)?;

        // They also serve a smaller format.
        client.resume()?;
        client.send(&small.data, 2)?;
        take_event(&device, SMALL)?;
        take_last(capture(&client)?)?;
        client.resume()?;
        small.check(client.drain()?, 2)?;
    }
    Ok(())
}

/// The application says what size the stream has, and starts the capture after the event was sent.
fn late_start(node: &Node) -> Result {
    let (small, large) = (Clip::new(SMALL)?, Clip::new(LARGE)?);
    for (guess, clip) in [(SMALL, &large), (LARGE, &small), (LARGE, &large)] {
        let mut client = Client::decoder_of(node, guess)?;
        let queue = Queue::new(&client.device, BufType::CAPTURE, Memory::Mmap, 3)?;
        queue.enqueue_all()?;
        client.send(&clip.data, 1)?;
        same!(client.device.poll(libc::POLLPRI, PATIENCE)?, libc::POLLPRI);
        queue.stream_on()?;
        take_event(&client.device, clip.size)?;
        client.capture = Some(queue);
        if guess != clip.size {
            take_last(capture(&client)?).context(format_args!("after a guess of {guess:?}"))?;
            client.restart_capture()?;
        }
        clip.check(client.drain()?, 1)?;
    }

    // One that has read the new format has no use for a last buffer.
    let mut client = Client::decoder_of(node, SMALL)?;
    client.send(&large.data, 1)?;
    same!(client.device.poll(libc::POLLPRI, PATIENCE)?, libc::POLLPRI);
    client.restart_capture()?;
    take_event(&client.device, LARGE)?;
    large.check(client.drain()?, 1)?;

    // One that restarts the capture for a reason of its own has not seen the change.
    client.resume()?;
    client.send(&small.data, 2)?;
    same!(client.device.poll(libc::POLLPRI, PATIENCE)?, libc::POLLPRI);
    client.restart_capture()?;
    take_event(&client.device, SMALL)?;
    take_last(capture(&client)?)?;
    client.restart_capture()?;
    small.check(client.drain()?, 2)
}

/// The length of the output buffers follows the stream once they have been freed.
fn new_sources(node: &Node) -> Result {
    let mut header = Clip::new(SMALL)?.data;
    header[4..7].copy_from_slice(&[0x78, 0x04, 0x40]);
    let mut client = Client::decoder(node)?;
    let device = client.device.clone();
    let before = client.output.format().plane_sizes();
    client.send(&header, 0)?;
    take_event(&device, (1920, 1088))?;
    same!(device.format(BufType::OUTPUT)?.plane_sizes(), before);
    drop(client);
    let fresh = node.open()?;
    let needed = fresh.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_MPEG2, 1920, 1088)?;
    ensure!(needed.plane_sizes() > before, "the length is the same");
    let after = device.format(BufType::OUTPUT)?;
    same!(after.plane_sizes(), needed.plane_sizes());
    Ok(())
}

/// A player that has queued all of a short stream cannot tell whether the decoder has seen it yet.
fn early_stop(node: &Node) -> Result {
    let clip = Clip::new(SMALL)?;
    let mut client = Client::decoder(node)?;
    same!([client.command(false), client.command(false)], [Ok(()); 2]);
    // The search through the stuffing takes many jobs.
    let stuffing = vec![0xff; client.output.format().plane_sizes()[0] as usize];
    (0..3).try_for_each(|_| client.send(&stuffing, 0))?;
    client.send(&clip.data, 1)?;
    client.command(false)?;
    let pictures = client.end_drain()?;
    same!(stamps(&pictures), [1, 1]);
    clip.check(pictures, 1)
}
