// SPDX-License-Identifier: GPL-2.0

//! The controls of the test card that limit, adjust or follow others.

use super::{has_flag, items, numbers, words};
use crate::options::Kernel;
use crate::suite::Suite;
use crate::suites::video::card::{bars, payload, Card, HDMI, LUMA, MICROSCOPE};
use guest::{uapi::*, wait_until, Errno, Memory, Result, Tool, PATIENCE};

const EXPOSURE: u32 = V4L2_CID_EXPOSURE;
const BLANKING: u32 = V4L2_CID_VBLANK;
const MAINS: u32 = V4L2_CID_POWER_LINE_FREQUENCY;

pub fn declare(suite: &mut Suite) {
    suite
        .test("range_follows_another_control", range)
        .seconds(0.3);
    suite
        .test("trial_adjusts_a_value", trial)
        .home(Kernel::Stock)
        .seconds(0.3);
    suite
        .test("driver_grabs_and_deactivates", flags)
        .home(Kernel::Stock)
        .seconds(0.3);
    suite
        .test("text_and_arrays_pass_both_ways", text)
        .seconds(0.3);
    suite
        .test("v4l2_ctl_reads_structures", structures)
        .only(Kernel::Stock);
    suite
        .test("stream_sees_a_new_rectangle", zoom)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite
        .test("stream_sees_a_dynamic_array", gaps)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite
        .test("hdr10_crosses_the_cable", hdr10)
        .icount()
        .seconds(0.5);
}

fn range() -> Result {
    let card = Card::load(&[])?;
    let device = &card.cap.device;
    card.cap.picture(V4L2_PIX_FMT_NV12, 128, 64)?;
    device.subscribe(V4L2_EVENT_CTRL, EXPOSURE, 0)?;
    assert_eq!(device.set_control(EXPOSURE, 999)?, 512);

    device.set_control(BLANKING, 400)?;
    assert_eq!(
        device.next_event(PATIENCE)?.control(),
        (V4L2_EVENT_CTRL_CH_RANGE, 512)
    );
    assert_eq!(device.query_control(EXPOSURE)?.maximum, 640);

    device.set_control(BLANKING, 220)?;
    let both = V4L2_EVENT_CTRL_CH_RANGE | V4L2_EVENT_CTRL_CH_VALUE;
    assert_eq!(device.next_event(PATIENCE)?.control(), (both, 460));
    // The stream has the new value too: black rises by 51 of 255 steps, which is 44 of 219.
    assert_eq!(bars(&card.cap.format()?, &card.cap.grab()?)[7], 16 + 44);

    // The core checks the second value against the range from before the first.
    let answer = numbers(
        device,
        VIDIOC_S_EXT_CTRLS,
        [(BLANKING, 100), (EXPOSURE, 450)],
    )?;
    assert_eq!((answer, device.control(EXPOSURE)?), ([100, 340], 340));

    // A frame of 260 lines is too short for a flicker of 50 Hz mains.
    assert_eq!(items(device, MAINS), [0, 1, 2]);
    device.set_control(MAINS, 1)?;
    device.set_control(BLANKING, 20)?;
    assert_eq!(
        (items(device, MAINS), device.control(MAINS)?),
        (vec![0, 2], 0)
    );
    assert_eq!(device.set_control(MAINS, 1), Err(Errno::EINVAL));
    device.set_control(BLANKING, 100)?;
    let answer = numbers(device, VIDIOC_S_EXT_CTRLS, [(BLANKING, 20), (MAINS, 1)]);
    assert_eq!((answer, device.control(MAINS)?), (Err(Errno::EINVAL), 0));
    Ok(())
}

fn trial() -> Result {
    let card = Card::load(&[])?;
    let device = &card.cap.device;
    device.set_control(MAINS, 2)?;
    assert_eq!(device.control(EXPOSURE)?, 250);
    assert_eq!(
        numbers(device, VIDIOC_TRY_EXT_CTRLS, [(EXPOSURE, 510)])?,
        [500]
    );
    assert_eq!(device.control(EXPOSURE)?, 250);
    assert_eq!(device.set_control(EXPOSURE, 510)?, 500);
    assert_eq!(device.control(EXPOSURE)?, 500);

    let zoom = |ioctl, area: [i32; 4]| words(device, ioctl, "Zoom Area", &area);
    assert_eq!(
        zoom(VIDIOC_TRY_EXT_CTRLS, [250, -5, 1, 999])?,
        [240, 0, 16, 256]
    );
    assert_eq!(zoom(VIDIOC_S_EXT_CTRLS, [0, 0, 0, 16]), Err(Errno::EINVAL));
    assert_eq!(zoom(VIDIOC_G_EXT_CTRLS, [9; 4])?, [0, 0, 256, 256]);
    Ok(())
}

fn flags() -> Result {
    let card = Card::load(&[])?;
    let device = &card.cap.device;
    device.subscribe(V4L2_EVENT_CTRL, EXPOSURE, 0)?;
    device.set_control("Exposure Lock", 1)?;
    assert_eq!(
        device.next_event(PATIENCE)?.control().0,
        V4L2_EVENT_CTRL_CH_FLAGS
    );
    assert_eq!(device.set_control(EXPOSURE, 1), Err(Errno::EBUSY));
    // The end of a stream releases only what the stream has grabbed.
    card.cap.picture(V4L2_PIX_FMT_GREY, 16, 16)?;
    card.cap.grab()?;
    assert!(has_flag(device, EXPOSURE, V4L2_CTRL_FLAG_GRABBED)?);
    device.set_control("Exposure Lock", 0)?;
    assert_eq!(device.set_control(EXPOSURE, 1)?, 1);

    for (signal, is_inactive) in [(0, true), (4, false), (1, true)] {
        device.set_control("HDMI Signal", signal)?;
        assert_eq!(
            has_flag(device, "HDMI Other Mode", V4L2_CTRL_FLAG_INACTIVE)?,
            is_inactive
        );
    }
    Ok(())
}

fn text() -> Result {
    let card = Card::load(&[])?;
    let device = &card.cap.device;
    for (control, value, sent) in [
        ("Timecode User Bits", &[1, 2, 3, 4][..], &[1, 2, 3, 4]),
        ("Timecode User Text", b"four\0", b"four"),
        ("Timecode User Text", b"two\0", b"two\0"),
        ("Timecode User Bits", &[5, 6, 7, 8], b"two\0"),
        ("Timecode User Text", b"\0", &[5, 6, 7, 8]),
    ] {
        device.set_control_bytes(control, value)?;
        assert_eq!(device.control_bytes("Timecode Sent Bits")?, sent);
    }
    assert!(device
        .control_bytes("Sensor Model")?
        .starts_with(b"TC-Web\0"));
    card.cap.select(MICROSCOPE)?;
    assert!(device
        .control_bytes("Sensor Model")?
        .starts_with(b"TC-Micro\0"));
    assert_eq!(
        words(device, VIDIOC_G_EXT_CTRLS, V4L2_CID_UNIT_CELL_SIZE, &[0; 2])?,
        [1400; 2]
    );
    Ok(())
}

fn structures() -> Result {
    let _card = Card::load(&[])?;
    let output = Tool::new("v4l2-ctl")
        .arg("-d")
        .arg(guest::Node::find("testcard-cap")?.path())
        .args(["--set-input=2", "--get-ctrl=unit_cell_size"]);
    let text = output.run()?.text();
    assert!(text.contains("unit_cell_size: 6400x6000"), "{text}");
    Ok(())
}

fn zoom() -> Result {
    let card = Card::load(&[])?;
    let format = card.cap.picture(V4L2_PIX_FMT_NV12, 128, 64)?;
    let halves = |half: &[u8]| half.iter().flat_map(|&luma| [luma; 2]).collect::<Vec<_>>();
    let zoom = |left| {
        words(
            &card.cap.device,
            VIDIOC_S_EXT_CTRLS,
            "Zoom Area",
            &[left, 0, 128, 256],
        )
    };
    zoom(0)?;
    // A second buffer could be filled before the change.
    let queue = card.cap.queue(Memory::Mmap, 1)?;
    queue.enqueue(0)?;
    queue.stream_on()?;
    assert_eq!(
        bars(&format, &payload(&queue, &queue.next()?)?)[..],
        halves(&LUMA[..4])
    );
    zoom(128)?;
    queue.enqueue(0)?;
    assert_eq!(
        bars(&format, &payload(&queue, &queue.next()?)?)[..],
        halves(&LUMA[4..])
    );
    Ok(())
}

fn gaps() -> Result {
    let card = Card::load(&[])?;
    card.cap.picture(V4L2_PIX_FMT_GREY, 16, 16)?;
    for (list, sorted, sequence) in [
        (&[4, 1, 2][..], &[1, 2, 4][..], [0, 3, 5, 6]),
        (&[3], &[3], [0, 1, 2, 4]),
    ] {
        assert_eq!(
            words(&card.cap.device, VIDIOC_S_EXT_CTRLS, "Frames to Drop", list)?,
            sorted
        );
        let buffers = card.cap.burst(4)?;
        assert_eq!(
            buffers
                .iter()
                .map(|buffer| buffer.sequence)
                .collect::<Vec<_>>(),
            sequence
        );
    }
    Ok(())
}

fn hdr10() -> Result {
    const LIGHT: u32 = V4L2_CID_COLORIMETRY_HDR10_CLL_INFO;
    const DISPLAY: u32 = V4L2_CID_COLORIMETRY_HDR10_MASTERING_DISPLAY;
    let card = Card::load(&[])?;
    let (cap, out) = (&card.cap.device, &card.out.device);
    let halves = |values: &[u16]| {
        values
            .iter()
            .flat_map(|v| v.to_ne_bytes())
            .collect::<Vec<_>>()
    };
    let display = |colours: [u16; 8], most: u32, least: u32| {
        [
            halves(&colours),
            most.to_ne_bytes().into(),
            least.to_ne_bytes().into(),
        ]
        .concat()
    };
    let bt2020 = [8500, 6550, 35400, 39850, 2300, 14600, 15635, 16450];
    assert_eq!(cap.control_bytes(DISPLAY)?, display(bt2020, 10_000_000, 50));
    assert_eq!(
        out.set_control_bytes(DISPLAY, &display([1; 8], 0, 0)),
        Err(Errno::EINVAL)
    );

    let p3 = display(
        [13250, 7500, 34000, 34500, 3000, 16000, 15700, 17550],
        40_000_000,
        1,
    );
    out.set_control_bytes(DISPLAY, &p3)?;
    cap.set_control("HDMI Signal", 5)?;
    card.out.select(HDMI)?;
    let queue = card.out.queue(Memory::Mmap, 1)?;
    queue.stream_on()?;
    wait_until("the display", || Ok(cap.control_bytes(DISPLAY)? == p3))?;

    cap.subscribe(V4L2_EVENT_CTRL, LIGHT, 0)?;
    out.set_control_bytes(LIGHT, &halves(&[1000, 400]))?;
    assert_eq!(
        cap.next_event(PATIENCE)?.control().0,
        V4L2_EVENT_CTRL_CH_VALUE
    );
    assert_eq!(cap.control_bytes(LIGHT)?, halves(&[1000, 400]));
    Ok(())
}
