// SPDX-License-Identifier: GPL-2.0

//! Short coded streams for decoders, made by FFmpeg.

use crate::{bail, uapi::*, Result, Tool};
use std::path::PathBuf;
use std::{env, fs, process};

/// The width and height of the small clip.
pub const SIZE: (u32, u32) = (64, 48);

/// A file with a few pictures in the coded format `fourcc`. It is made once for each boot.
///
/// It is small enough for one buffer, and copies of it can follow each other in a stream.
pub fn path(fourcc: u32) -> Result<PathBuf> {
    let source = format!("testsrc=size={}x{}:rate=25", SIZE.0, SIZE.1);
    make(fourcc, "small", &source, "20")
}

/// Like [`path`], with so much noise that the pictures fill several buffers.
///
/// v4l2-compliance queues only whole buffers, so it would decode nothing of a small clip.
pub fn bulky_path(fourcc: u32) -> Result<PathBuf> {
    let source = "testsrc=size=320x240:rate=25,noise=alls=80:allf=t";
    make(fourcc, "bulky", source, "2")
}

fn make(fourcc: u32, name: &str, source: &str, quantizer: &str) -> Result<PathBuf> {
    let codec = match fourcc {
        V4L2_PIX_FMT_MPEG2 => "mpeg2video",
        _ => bail!(
            "no recipe for a clip in '{}': add one here",
            fourcc.to_le_bytes().escape_ascii()
        ),
    };
    let path = env::temp_dir().join(format!("guest-clip-{name}.{codec}"));
    if !path.exists() {
        let partial = path.with_extension(process::id().to_string());
        Tool::ffmpeg()
            .args(["-f", "lavfi", "-i", source, "-frames:v", "12", "-g", "4"])
            .args(["-q:v", quantizer, "-pix_fmt", "yuv420p"])
            .args(["-c:v", codec, "-f", codec])
            .arg(&partial)
            .run()?;
        fs::rename(partial, &path)?;
    }
    Ok(path)
}
