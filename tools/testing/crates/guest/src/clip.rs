// SPDX-License-Identifier: GPL-2.0

//! Short coded streams for decoders. The build script makes them.

use crate::{bail, uapi::*, Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// The width and height of the small clip.
pub const SIZE: (u32, u32) = (64, 48);

/// A file with a few pictures in the coded format `fourcc`, or one if a buffer holds no more.
///
/// It is small enough for one buffer, and copies of it can follow each other in a stream.
pub fn path(fourcc: u32) -> Result<PathBuf> {
    find(fourcc, "small")
}

/// Like [`path`], with so much noise that the pictures fill several buffers.
///
/// v4l2-compliance queues only whole buffers, so it would decode nothing of a small clip.
pub fn bulky_path(fourcc: u32) -> Result<PathBuf> {
    find(fourcc, "bulky")
}

/// The option with which v4l2-compliance reads [`bulky_path`].
pub fn bulky_option(fourcc: u32) -> &'static str {
    match fourcc {
        V4L2_PIX_FMT_FWHT => "--stream-from-hdr",
        _ => "--stream-from",
    }
}

fn find(fourcc: u32, name: &str) -> Result<PathBuf> {
    let codec = match fourcc {
        V4L2_PIX_FMT_MPEG2 => "mpeg2video",
        V4L2_PIX_FMT_FWHT => "fwht",
        _ => bail!(
            "there is no clip in '{}': add its codec here and in build.rs",
            fourcc.to_le_bytes().escape_ascii()
        ),
    };
    let path = Path::new(env!("OUT_DIR")).join(format!("{name}.{codec}"));
    // With the file in the guest's cache, no stream waits for the host.
    fs::read(&path).context(path.display())?;
    Ok(path)
}
