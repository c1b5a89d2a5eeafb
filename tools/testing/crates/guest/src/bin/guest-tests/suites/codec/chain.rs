// SPDX-License-Identifier: GPL-2.0

//! Frames go from the test card through the scaler to the encoder, as dma-bufs.

use super::client::{joined, Client};
use super::{judge, on, same};
use crate::suite::Suite;
use guest::{ensure, uapi::*, BufType, Buffer, Memory, Module, Node, Queue, Result};

const FRAMES: u32 = 4;

pub fn declare(suite: &mut Suite) {
    suite.test(
        "dma_buf_from_test_card_to_scaler_to_encoder",
        on("mpeg2-enc", chain),
    );
}

/// Queues the memory of a buffer of `from` on `to`.
fn pass(from: &Queue, buffer: &Buffer, to: &mut Queue) -> Result {
    to.import(0, 0, from.export(buffer.index, 0)?)?;
    let mut next = to.buffer(0);
    next.timestamp = buffer.timestamp;
    to.submit(&next)?;
    ensure!(
        !to.next()?.has(V4L2_BUF_FLAG_ERROR),
        "an imported frame is damaged"
    );
    Ok(())
}

fn chain(encoder: &Node) -> Result {
    let modules = [
        Module::load("rust_testcard", &[])?,
        Module::load("rust_scaler", &[])?,
    ];
    let (card, scaler) = (
        modules[0].node("testcard-cap")?.open()?,
        modules[1].node("scaler")?.open()?,
    );
    let encoder = encoder.open()?;
    let (width, height) = card.make_cheap(BufType::CAPTURE)?.size();
    let camera = card.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_YUYV, width, height)?;
    let mut input = camera;
    input.0.type_ = BufType::OUTPUT.0;
    same!(
        scaler.set_format(input)?.plane_sizes(),
        camera.plane_sizes()
    );
    scaler.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_NV12, 96, 64)?;
    encoder.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_NV12, 96, 64)?;
    encoder.set_control(V4L2_CID_MPEG_VIDEO_B_FRAMES, 0)?;

    let frames = Queue::new(&card, BufType::CAPTURE, Memory::Mmap, FRAMES)?;
    let mut unscaled = Queue::new(&scaler, BufType::OUTPUT, Memory::DmaBuf, 1)?;
    let scaled = Queue::new(&scaler, BufType::CAPTURE, Memory::Mmap, FRAMES)?;
    let mut raw = Queue::new(&encoder, BufType::OUTPUT, Memory::DmaBuf, 1)?;
    let coded = Queue::new(&encoder, BufType::CAPTURE, Memory::Mmap, FRAMES)?;
    [&frames, &scaled, &coded]
        .into_iter()
        .try_for_each(Queue::enqueue_all)?;
    [&frames, &unscaled, &scaled, &raw, &coded]
        .into_iter()
        .try_for_each(Queue::stream_on)?;

    let mut decoder = Client::decoder(&Node::find("mpeg2-dec")?)?;
    decoder.raw = V4L2_PIX_FMT_NV12;
    let mut passed = Vec::new();
    for _ in 0..FRAMES {
        let frame = frames.next()?;
        pass(&frames, &frame, &mut unscaled)?;
        let small = scaled.next()?;
        pass(&scaled, &small, &mut raw)?;
        let picture = coded.next()?;
        same!(picture.timestamp, frame.timestamp);
        decoder.send(&coded.payload(&picture, 0)?, 0)?;
        passed.push(small);
    }

    // Only now does this process look at a raw frame.
    let expected = passed
        .iter()
        .map(|small| scaled.payload(small, 0))
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    let row = &expected[..96];
    ensure!(
        row.iter().any(|luma| luma.abs_diff(row[0]) > 100),
        "the frame has no bars"
    );
    judge::ensure_psnr(
        "the chain",
        &joined(&decoder.drain()?),
        &expected,
        96 * 64 * 3 / 2,
        35.0,
    )
}
