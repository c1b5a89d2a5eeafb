// SPDX-License-Identifier: GPL-2.0

//! The codec sample, against itself and against the kernel's `vicodec`.

use super::client::{frame, stamps, Client, Picture, Size};
use super::same;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, Module, Result};

pub fn declare(suite: &mut Suite) {
    suite.test("sample_round_trip", round_trip);
    suite
        .test("sample_is_read_by_vicodec", is_read_by_vicodec)
        .home(Kernel::Stock);
}

fn encode(module: &Module, size: Size, frames: &[Vec<u8>]) -> Result<Vec<Picture>> {
    let mut encoder = Client::encoder(&module.node("rust-codec-enc")?, size, |_| Ok(()))?;
    for (stamp, data) in (0..).zip(frames) {
        encoder.send(data, stamp)?;
    }
    encoder.drain()
}

/// Two sizes in one stream, with a picture that is cut short and one that is compressed between.
fn round_trip() -> Result {
    let module = Module::load("rust_v4l2_codec", &[])?;
    let (small, large) = ((48, 32), (98, 66));
    let every_value = (0..48 * 48).map(|i| i as u8).collect();
    let mut frames = vec![frame(small, 0), every_value];
    frames.extend([frame(large, 2), frame(large, 3)]);
    let mut coded = encode(&module, small, &frames[..2])?;
    coded.extend(encode(&module, large, &frames[2..])?);
    same!(coded.len(), 4);

    let mut decoder = Client::decoder(&module.node("rust-codec-dec")?)?;
    for (stamp, picture) in (0..).zip(&coded) {
        decoder.send(&picture.data, stamp)?;
        if stamp == 0 {
            decoder.send(&picture.data[..picture.data.len() - 1], 10)?;
            let mut compressed = picture.data.clone();
            // `V4L2_FWHT_FL_LUMA_IS_UNCOMPRESSED`, in the last byte of the flags.
            compressed[23] &= !0x10;
            decoder.send(&compressed, 11)?;
        }
    }
    let pictures = decoder.drain()?;
    decoder.until(Client::has_all_sources)?;
    same!(stamps(&pictures), [0, 1, 2, 3]);
    same!(decoder.rejected, [10, 11]);
    same!(decoder.changes, 2);
    for ((picture, sent), size) in pictures
        .iter()
        .zip(frames)
        .zip([small, small, large, large])
    {
        same!(picture.size, size);
        let expected: Vec<_> = sent.iter().map(|&byte| byte.min(0xfe)).collect();
        ensure!(picture.data == expected, "{} differs", picture.stamp());
    }
    Ok(())
}

fn is_read_by_vicodec() -> Result {
    // About the least that vicodec takes. Every plane needs padding on both axes.
    let size = (642, 362);
    let frames = [frame(size, 0), frame(size, 1)];
    let coded = encode(&Module::load("rust_v4l2_codec", &[])?, size, &frames)?;

    let vicodec = Module::load("vicodec", &[])?;
    let mut decoder = Client::decoder(&vicodec.node("stateful-decoder")?)?;
    for (stamp, picture) in (0..).zip(&coded) {
        decoder.send(&picture.data, stamp)?;
    }
    decoder.until(|client| client.pictures.len() == frames.len())?;
    for (picture, sent) in decoder.pictures.iter().zip(&frames) {
        ensure!(
            visible(picture, size) == *sent,
            "{} differs",
            picture.stamp()
        );
    }
    Ok(())
}

/// The top left of a picture in YUV420.
fn visible(picture: &Picture, (width, height): Size) -> Vec<u8> {
    let (stride, rows) = (picture.size.0 as usize, picture.size.1 as usize);
    let (luma, chroma) = picture.data.split_at(stride * rows);
    let (cb, cr) = chroma.split_at(luma.len() / 4);
    let mut data = Vec::new();
    for (plane, step) in [(luma, 1), (cb, 2), (cr, 2)] {
        for row in plane.chunks(stride / step).take(height as usize / step) {
            data.extend(&row[..width as usize / step]);
        }
    }
    data
}
