// SPDX-License-Identifier: GPL-2.0

//! Sequences that `mpeg2-dec` does not support.

use super::client::{joined, stamps, Client, Picture};
use super::decoder::encode;
use super::{judge, on, same};
use crate::{options::Kernel, suite::Suite};
use guest::{ensure, wait_until, BufType, Context, Errno, Memory, Node, Queue, Result};
use guest::{Tool, PATIENCE};
use std::fs;
use std::time::Duration;

const EXTENSION: [u8; 4] = [0, 0, 1, 0xb5];

pub fn declare(suite: &mut Suite) {
    let on = |body: fn(&Node) -> Result| on("mpeg2-dec", body);
    suite
        .test("unsupported_sequence_flags_its_source", on(flagged))
        .home(Kernel::Stock)
        .icount();
    suite
        .test("stream_with_no_supported_sequence_fails", on(fatal))
        .icount();
    suite
        .test("players_fail_on_an_unsupported_stream", on(players))
        .only(Kernel::Stock)
        .icount()
        .seconds(4.0);
}

type Named = (&'static str, Vec<u8>);

/// Returns three pictures, and the same with headers that the decoder refuses.
fn clips() -> Result<(Vec<u8>, [Named; 3])> {
    let good = joined(&encode((64, 64), 0..3)?);
    let extensions = judge::find(&good, EXTENSION);
    let [mut chroma, mut mpeg1, mut wide] = [good.clone(), good.clone(), good.clone()];
    chroma[extensions[0] + 5] ^= 0b110;
    // The extensions become user data.
    extensions.iter().for_each(|at| mpeg1[at + 3] = 0xb2);
    wide[4..6].copy_from_slice(&[0x80, 0]);
    let refused = [("4:2:2", chroma), ("MPEG-1", mpeg1), ("2048x64", wide)];
    Ok((good, refused))
}

fn flagged(node: &Node) -> Result {
    let (good, refused) = clips()?;
    for (name, bad) in refused {
        let mut client = Client::decoder(node)?;
        let (head, tail) = bad.split_at(judge::find(&bad, judge::PICTURE)[1]);
        let parts = [head, tail, &good, &bad, &good];
        (0..)
            .zip(parts)
            .try_for_each(|(stamp, part)| client.send(part, stamp))?;
        let pictures = client.drain()?;
        client.until(Client::has_all_sources)?;
        same!((name, &client.rejected[..]), (name, &[0, 1, 3][..]));
        same!(stamps(&pictures), [2, 2, 2, 3, 3, 3, 4, 4, 4]);
        for picture in &pictures {
            same!(Picture::is_damaged(picture), picture.stamp() == 3);
        }
        same!(client.changes, 1);
    }
    Ok(())
}

fn wait_for_failure(client: &Client) -> Result {
    wait_until("EIO", || {
        Ok(client.output.dequeue().err() == Some(Errno::EIO))
    })
}

fn fatal(node: &Node) -> Result {
    let (good, [(_, bad), ..]) = clips()?;
    for captures in [false, true] {
        let mut client = Client::decoder(node)?;
        if captures {
            client.restart_capture()?;
        }
        client.send(&bad, 0)?;
        client.command(false)?;
        let ready = client.device.poll(libc::POLLIN, PATIENCE)?;
        same!(ready, libc::POLLERR);
        wait_for_failure(&client)?;
        same!(client.command(true), Err(Errno::EIO));
        if let Some(capture) = client.capture.take() {
            same!(capture.dequeue().err(), Some(Errno::EIO));
        }
        let capture = Queue::new(&client.device, BufType::CAPTURE, Memory::Mmap, 1)?;
        same!(capture.stream_on(), Err(Errno::EIO));
        drop(capture);

        // The file works again once both queues have stopped.
        client.restart_output()?;
        client.send(&good, 1)?;
        same!(stamps(&client.drain()?), [1; 3]);
    }

    // A live stream never ends.
    let mut client = Client::decoder(node)?;
    client.send(&bad.repeat(40), 0)?;
    wait_for_failure(&client)
}

fn players(_: &Node) -> Result {
    let (_, [(_, bad), ..]) = clips()?;
    fs::write("clip.m2v", bad.repeat(4))?;
    let gstreamer =
        Tool::gstreamer("filesrc location=clip.m2v ! mpegvideoparse ! v4l2mpeg2dec ! fakesink");
    let ffmpeg = Tool::ffmpeg().args(["-c:v", "mpeg2_v4l2m2m", "-i", "clip.m2v"]);
    let ffmpeg = ffmpeg.args(["-loglevel", "warning", "-f", "null", "-"]);
    for (name, player, complaint) in [
        ("GStreamer", gstreamer, "poll error"),
        ("FFmpeg", ffmpeg, "POLLERR"),
    ] {
        let mut running = player.timeout(Duration::from_secs(60)).spawn()?;
        let output = running.wait().context(name)?;
        ensure!(
            !output.status.success() && output.stderr.contains(complaint),
            "{name}: {}\n{}",
            output.status,
            output.stderr
        );
    }
    Ok(())
}
