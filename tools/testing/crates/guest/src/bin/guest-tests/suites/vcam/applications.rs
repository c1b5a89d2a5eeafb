// SPDX-License-Identifier: GPL-2.0

//! FFmpeg and GStreamer at both ends of a camera.

use super::{is_all, load, Reader, BLUE, GREEN, RED};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, Module, Node, Result, Running, Tool};
use std::fs;

pub fn declare(suite: &mut Suite) {
    let mut stock = |name, body: fn() -> Result| {
        suite.test(name, body).only(Kernel::Stock).seconds(6.0);
    };
    stock("ffmpeg_and_gstreamer_take_turns", take_turns);
    stock("two_applications_at_once", two_applications);
    stock("gstreamer_hands_over_dma_bufs", dma_bufs);
}

fn path(name: &str) -> Result<String> {
    Ok(Node::find(name)?.path().display().to_string())
}

/// Starts FFmpeg, which sends one colour to the output node `name` until it is killed.
pub fn ffmpeg_producer(name: &str, [r, g, b]: [u8; 3]) -> Result<Running> {
    let source = format!("color=0x{r:02x}{g:02x}{b:02x}:size=160x120:rate=15");
    Tool::ffmpeg()
        .args(["-re", "-f", "lavfi", "-i", &source, "-f", "v4l2"])
        .arg(path(name)?)
        .spawn()
}

fn take_turns() -> Result {
    let _module = load()?;
    let reader = Reader::rgb("vcam0-cap0")?;
    reader.wait_for_placeholder()?;

    // GStreamer says that its samples have the full range, which FFmpeg's have not.
    let input = path("vcam0-in")?;
    let gstreamer = Tool::gstreamer(&format!(
        "videotestsrc pattern=blue is-live=true \
         ! video/x-raw,format=RGB,width=96,height=64,framerate=15/1 ! v4l2sink device={input}"
    ))
    .spawn()?;
    reader.wait_for_colour(BLUE)?;
    drop(gstreamer);
    reader.wait_for_placeholder()?;

    let ffmpeg = ffmpeg_producer("vcam0-in", RED)?;
    reader.wait_for_colour(RED)?;
    drop(ffmpeg);
    reader.wait_for_placeholder()
}

fn two_applications() -> Result {
    let _module = load()?;
    let _producer = ffmpeg_producer("vcam0-in", GREEN)?;
    Reader::rgb("vcam0-cap0")?.wait_for_colour(GREEN)?;

    // GStreamer streams from before FFmpeg starts until after it has ended.
    let gstreamer = Tool::gstreamer(&format!(
        "v4l2src device={} ! video/x-raw,format=RGB,width=320,height=180 \
         ! filesink buffer-mode=unbuffered location=gstreamer",
        path("vcam0-cap1")?
    ))
    .spawn()?;
    let length = || fs::metadata("gstreamer").map_or(0, |file| file.len());
    let grows =
        |from| Reader::rgb("vcam0-cap0")?.wait_for("frame for GStreamer", |_| length() > from);
    grows(0)?;
    let ffmpeg = Tool::ffmpeg()
        .args([
            "-f",
            "v4l2",
            "-input_format",
            "yuyv422",
            "-video_size",
            "80x60",
        ])
        .args(["-i", &path("vcam0-cap0")?, "-frames:v", "5"])
        .args(["-pix_fmt", "rgb24", "-f", "rawvideo", "-"])
        .run()?;
    grows(length())?;
    drop(gstreamer);

    assert_eq!(ffmpeg.stdout.len(), 5 * 80 * 60 * 3);
    for (who, frames) in [
        ("FFmpeg", ffmpeg.stdout),
        ("GStreamer", fs::read("gstreamer")?),
    ] {
        ensure!(is_all(&frames, GREEN), "{who} saw {:?}", &frames[..12]);
    }
    Ok(())
}

fn dma_bufs() -> Result {
    let _module = load()?;
    let _vivid = Module::load("vivid", &["node_types=1", "num_inputs=1", "input_types=0"])?;
    let (source, input) = (path("vivid-000-vid-cap")?, path("vcam0-in")?);
    // Pattern 7 is all red, and text mode 2 is none.
    Tool::new("v4l2-ctl")
        .args(["-d", &source, "-c", "test_pattern=7,osd_text_mode=2"])
        .run()?;
    let reader = Reader::rgb("vcam0-cap0")?;
    let _pipeline = Tool::gstreamer(&format!(
        "v4l2src device={source} io-mode=dmabuf ! video/x-raw,format=YUY2,width=320,height=180 \
         ! v4l2sink device={input} io-mode=dmabuf-import"
    ))
    .spawn()?;
    reader.wait_for_colour(RED)
}
