// SPDX-License-Identifier: GPL-2.0

//! Signal detection and its events, the HDMI loop, and EDIDs.

use super::super::video::card::{
    counter, noise, payload, FOLLOW, HDMI_OUTPUT, NO_LOCK, NO_SIGNAL, OTHER_MODE, OUT_OF_RANGE,
};
use super::*;
use crate::options::Kernel;
use guest::{ensure, Ioctl, Memory, Module, Stream, PATIENCE};
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite
        .test("query", signals)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite
        .test("cable_pulled", cable_pulled)
        .icount()
        .seconds(3.0);
    suite.test("minimal_receiver", minimal_receiver);
    suite.test("mode_from_sync_pulses", sync_pulses);
    suite
        .test("loop_from_output", looped)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite.test("edid", edid).icount().seconds(3.0);
}

/// Takes the one source change that must be pending.
fn expect_change(device: &Device) -> Result {
    let event = device.next_event(PATIENCE)?;
    assert_eq!(
        (event.type_, event.id, event.pending),
        (V4L2_EVENT_SOURCE_CHANGE, HDMI, 0)
    );
    assert_eq!(event.source_changes(), V4L2_EVENT_SRC_CH_RESOLUTION);
    Ok(())
}

fn signals() -> Result {
    let card = load(&[])?;
    let device = &card.cap.device;
    let before = show(get(device)?);
    assert_eq!(show(query(device)?), before);
    device.subscribe(V4L2_EVENT_SOURCE_CHANGE, HDMI, 0)?;
    for (source, answer, status) in [
        (
            NO_SIGNAL,
            Err(Errno::ENOLINK),
            V4L2_IN_ST_NO_POWER | V4L2_IN_ST_NO_SIGNAL,
        ),
        (NO_LOCK, Err(Errno::ENOLCK), V4L2_IN_ST_NO_SYNC),
        (OUT_OF_RANGE, Err(Errno::ERANGE), V4L2_IN_ST_NO_SYNC),
        (OTHER_MODE, Ok(HD_1080P60), 0),
        (FOLLOW, Ok(HD_720P60), 0),
    ] {
        device.set_control("HDMI Signal", source)?;
        expect_change(device)?;
        assert_eq!(query(device).map(|seen| seen.cea861_vic), answer);
        assert_eq!(show(get(device)?), before);
        assert_eq!(card.cap.format()?.size(), (1280, 720));

        let input = v4l2_input {
            index: HDMI,
            ..Default::default()
        };
        assert_eq!(device.ioctl(VIDIOC_ENUMINPUT, input)?.status, status);
        let plugged = i64::from(source != NO_SIGNAL);
        assert_eq!(device.control(V4L2_CID_DV_RX_POWER_PRESENT)?, plugged);
        assert_eq!(card.out.device.control(V4L2_CID_DV_TX_HOTPLUG)?, plugged);
    }

    // The output sends the same mode, so the signal does not change.
    device.set_control("HDMI Signal", HDMI_OUTPUT)?;
    assert_eq!(
        device.next_event(Duration::ZERO).err(),
        Some(Errno::ETIMEDOUT)
    );

    // Each preset in the menu exists under its name.
    device.set_control("HDMI Signal", OTHER_MODE)?;
    for mode in 0..=device.query_control("HDMI Other Mode")?.maximum {
        device.set_control("HDMI Other Mode", mode)?;
        query(device).context(mode)?;
    }
    Ok(())
}

fn cable_pulled() -> Result {
    let card = load(&[])?;
    let device = &card.cap.device;
    set(device, bare(&card.cap, VGA)?)?;
    let format = card.cap.format()?;
    device.subscribe(V4L2_EVENT_SOURCE_CHANGE, HDMI, 0)?;
    let queue = card.cap.queue(Memory::Mmap, 1)?;
    queue.stream_on()?;
    for _ in 0..3 {
        queue.enqueue(0)?;
        let last = queue.next()?.sequence;
        device.set_control("HDMI Signal", NO_SIGNAL)?;
        expect_change(device)?;
        queue.enqueue(0)?;

        let frame = thread::scope(|scope| -> Result<_> {
            let reader = scope.spawn(|| queue.dequeue());
            thread::sleep(Duration::from_millis(200));
            let early = reader.is_finished();
            device.set_control("HDMI Signal", FOLLOW)?;
            ensure!(!early, "a frame came through a pulled cable");
            Ok(reader.join().ok().context("the reader panicked")??)
        })?;
        expect_change(device)?;
        assert!(
            frame.sequence > last && !frame.has(V4L2_BUF_FLAG_ERROR),
            "{frame:?}"
        );
        assert_eq!(counter(&format, &payload(&queue, &frame)?), frame.sequence);
    }
    Ok(())
}

/// The receiver of the manual asks for no event, and measures a clock that is slightly off.
fn minimal_receiver() -> Result {
    let module = Module::load("test_hdmi_receiver", &[])?;
    let node = module.node("test-hdmi")?;
    let device = node.open()?;
    device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
    let seen = query(&device)?;
    assert_eq!((seen.cea861_vic, seen.pixelclock), (HD_720P50, 74_250_000));
    assert_eq!(show(set(&device, seen)?), show(seen));
    let custom = Timings { hsync: 42, ..seen };
    assert_eq!(set(&device, custom).err(), Some(Errno::EINVAL));
    assert!(presets(&device)?
        .iter()
        .all(|preset| preset.interlaced == 0));
    assert_eq!(
        exchange(&device, VIDIOC_G_EDID, 0, 0, &mut []).0,
        Err(Errno::ENOTTY)
    );
    Stream::check(&node)
}

/// The source sends GTF's 1024x768 at 60 Hz, whose lines have 320 pixels of blanking.
fn sync_pulses() -> Result {
    let module = Module::load("test_hdmi_receiver", &["analogue=1"])?;
    let seen = query(&module.node("test-hdmi")?.open()?)?;
    assert_eq!((seen.width, seen.height), (1024, 768));
    assert_eq!(seen.hfrontporch + seen.hsync + seen.hbackporch, 320);
    assert_eq!({ seen.standards }, V4L2_DV_BT_STD_GTF);
    Ok(())
}

fn looped() -> Result {
    let card = load(&[])?;
    let device = &card.cap.device;
    device.set_control("HDMI Signal", HDMI_OUTPUT)?;
    device.subscribe(V4L2_EVENT_SOURCE_CHANGE, HDMI, 0)?;
    set(&card.out.device, bare(&card.out, VGA)?)?;
    expect_change(device)?;
    assert_eq!(set(device, query(device)?)?.cea861_vic, VGA);

    let picture = noise(640 * 480 * 2, 0);
    let shown = card.out.show(&picture)?;
    ensure!(card.cap.grab()? == picture, "the picture has changed");
    drop(shown);
    card.out.select(0)?;
    expect_change(device)?;
    assert_eq!(query(device).err(), Some(Errno::ENOLINK));
    Ok(())
}

/// Makes an EDID ioctl. Returns its result, and the `blocks` that it leaves.
fn exchange(
    device: &Device,
    ioctl: Ioctl<v4l2_edid>,
    pad: u32,
    start_block: u32,
    data: &mut [u8],
) -> (Result<(), Errno>, u32) {
    let mut raw = v4l2_edid {
        pad,
        start_block,
        blocks: data.len() as u32 / 128,
        reserved: [!0; 5],
        edid: data.as_mut_ptr(),
    };
    // SAFETY: `raw` describes `data`.
    let result = unsafe { ioctl.call_raw(device, &mut raw) };
    assert!(result == Err(Errno::ENOTTY) || raw.reserved == [0; 5]);
    (result, raw.blocks)
}

fn edid() -> Result {
    let card = Card::load(&[])?;
    let (input, output) = (&card.cap.device, &card.out.device);
    let read = |device, start, data: &mut [u8]| exchange(device, VIDIOC_G_EDID, HDMI, start, data);
    let write = |start, data: &mut [u8]| exchange(input, VIDIOC_S_EDID, HDMI, start, data);
    let sink = || {
        [
            V4L2_CID_DV_TX_HOTPLUG,
            V4L2_CID_DV_TX_RXSENSE,
            V4L2_CID_DV_TX_EDID_PRESENT,
        ]
        .map(|id| output.control(id))
    };

    let mut data = [0; 640];
    assert_eq!(read(input, 0, &mut []), (Ok(()), 2));
    assert_eq!(read(input, 0, &mut data), (Ok(()), 2));
    assert_eq!(
        (&data[..8], data[126], data[128]),
        (&b"\0\xff\xff\xff\xff\xff\xff\0"[..], 1, 2)
    );
    for block in data[..256].chunks(128) {
        assert_eq!(
            block.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)),
            0
        );
    }
    assert_eq!(read(input, 2, &mut data).0, Err(Errno::EINVAL));
    for pad in [0, 5, u32::MAX] {
        for ioctl in [VIDIOC_G_EDID, VIDIOC_S_EDID] {
            assert_eq!(
                exchange(input, ioctl, pad, 0, &mut []).0,
                Err(Errno::EINVAL)
            );
        }
    }

    let mut own = noise(640, 0);
    assert_eq!(write(0, &mut own), (Err(Errno::E2BIG), 4));
    assert_eq!(write(1, &mut own[..128]).0, Err(Errno::EINVAL));
    assert_eq!(write(0, &mut own[..384]), (Ok(()), 3));
    for device in [input, output] {
        assert_eq!(read(device, 1, &mut data), (Ok(()), 2));
        assert_eq!(data[..256], own[128..384]);
    }
    assert_eq!(sink(), [Ok(1); 3]);

    output.subscribe(V4L2_EVENT_CTRL, V4L2_CID_DV_TX_HOTPLUG, 0)?;
    assert_eq!(write(0, &mut []), (Ok(()), 0));
    assert_eq!(output.next_event(PATIENCE)?.control().1, 0);
    assert_eq!(sink(), [Ok(0); 3]);
    for device in [input, output] {
        assert_eq!(read(device, 0, &mut []), (Ok(()), 0));
        assert_eq!(read(device, 0, &mut data).0, Err(Errno::ENODATA));
    }
    Ok(())
}
