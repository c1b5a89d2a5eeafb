// SPDX-License-Identifier: GPL-2.0

//! Raw and sliced VBI.

use super::{check_loop, open, Receiver, Sender};
use guest::uapi::*;
use guest::{Errno, Format, Module, Result};

const BLACK: u8 = 16;

pub fn standards(card: &Module) -> Result {
    for name in ["vbi", "sliced"] {
        let (input, input_kind) = open(card, &format!("{name}-cap"))?;
        let (output, output_kind) = open(card, &format!("{name}-out"))?;
        for device in [&input, &output] {
            let listed = device.enumerate(VIDIOC_ENUMSTD, |index| v4l2_standard {
                index,
                ..Default::default()
            })?;
            let all = listed.iter().fold(0, |all, standard| all | standard.id);
            assert_eq!(all, V4L2_STD_PAL | V4L2_STD_SECAM | V4L2_STD_NTSC);
            assert_eq!(
                device.ioctl(VIDIOC_S_STD, V4L2_STD_PAL_M),
                Err(Errno::EINVAL)
            );
            device.ioctl(VIDIOC_S_STD, V4L2_STD_PAL_I | V4L2_STD_PAL_M)?;
            assert_eq!(device.get(VIDIOC_G_STD)?, V4L2_STD_PAL_I);
        }
        assert_eq!(input.get(VIDIOC_QUERYSTD)?, V4L2_STD_PAL | V4L2_STD_SECAM);
        assert_eq!(output.get(VIDIOC_QUERYSTD), Err(Errno::ENOTTY));

        output.ioctl(VIDIOC_S_STD, V4L2_STD_NTSC)?;
        let _sender = Sender::start(&output, output_kind)?;
        let _receiver = Receiver::start(&input, input_kind)?;
        assert_eq!(input.get(VIDIOC_QUERYSTD)?, V4L2_STD_NTSC);
        assert_eq!(input.get(VIDIOC_G_STD)?, V4L2_STD_PAL_I);
        assert_eq!(input.ioctl(VIDIOC_S_STD, V4L2_STD_NTSC), Err(Errno::EBUSY));
        assert_eq!(
            input.set_format(Format::new(input_kind)).err(),
            Some(Errno::EBUSY)
        );
        input.ioctl(VIDIOC_S_STD, V4L2_STD_PAL_I)?;
    }
    Ok(())
}

/// Reads `count` bits from a line of the first field, the first one lowest.
///
/// `start` is the middle of the first bit after the sync pulse. It and `period` are microseconds.
fn slice(
    format: &v4l2_vbi_format,
    frame: &[u8],
    line: i32,
    start: f64,
    period: f64,
    count: u32,
) -> u32 {
    let row = (line - format.start[0]) as usize * format.samples_per_line as usize;
    (0..count).fold(0, |bits, bit| {
        let sample = (start + period * f64::from(bit)) * f64::from(format.sampling_rate) / 1e6;
        let level = frame[row + sample as usize - format.offset as usize];
        bits | (u32::from(level > 70) << bit)
    })
}

pub fn raw(card: &Module) -> Result {
    let (input, input_kind) = open(card, "vbi-cap")?;
    let (output, output_kind) = open(card, "vbi-out")?;
    for standard in [V4L2_STD_NTSC, V4L2_STD_PAL] {
        input.ioctl(VIDIOC_S_STD, standard)?;
        output.ioctl(VIDIOC_S_STD, standard)?;
        let format = input.set_format(Format::new(input_kind))?.vbi();
        let receiver = Receiver::start(&input, input_kind)?;
        let own = receiver.next()?;
        if standard == V4L2_STD_PAL {
            // The bits follow 53 elements of 200 ns. The first half of each has its value.
            assert_eq!(slice(&format, &own, 23, 11.0 + 10.6 + 0.3, 1.2, 14), 0x0008);
            assert_eq!(slice(&format, &own, 23, 11.0 + 10.6 + 0.9, 1.2, 14), 0x3ff7);
        } else {
            // Three start bits and two characters follow six and a half periods of run-in.
            assert_eq!(
                slice(&format, &own, 21, 10.5 + 7.0 * 1.986, 1.986, 19),
                (0x8080 << 3) | 0b100
            );
        }
        let sender = Sender::start(&output, output_kind)?;
        check_loop(&sender, &receiver, BLACK)?;
        drop(sender);
        assert_eq!(receiver.fresh()?, own);
    }
    Ok(())
}

pub fn sliced_negotiation(card: &Module) -> Result {
    let [teletext, vps, wss, caption] = [
        V4L2_SLICED_TELETEXT_B,
        V4L2_SLICED_VPS,
        V4L2_SLICED_WSS_625,
        V4L2_SLICED_CAPTION_525,
    ]
    .map(|flag| flag as u16);
    for name in ["sliced-cap", "sliced-out"] {
        let (device, kind) = open(card, name)?;
        let ask = |type_| {
            device.ioctl(
                VIDIOC_G_SLICED_VBI_CAP,
                v4l2_sliced_vbi_cap {
                    type_,
                    ..Default::default()
                },
            )
        };
        let all = ask(kind.0)?;
        assert_eq!(all.service_set, teletext | vps | wss);
        assert_eq!(
            [all.service_lines[0][16], all.service_lines[1][16]],
            [teletext | vps, teletext]
        );
        assert_eq!(ask(V4L2_BUF_TYPE_VBI_CAPTURE).err(), Some(Errno::EINVAL));

        // A set of services overrides the lines, and a line gets one service.
        let mut format = Format::new(kind);
        format.sliced_mut().service_lines[0][7] = teletext;
        format.sliced_mut().service_set = vps | wss | caption;
        let got = device.try_format(format)?.sliced();
        assert_eq!((got.service_set, got.io_size), (vps | wss, 2 * 64));
        format.sliced_mut().service_set = u16::MAX;
        let got = device.try_format(format)?.sliced();
        assert_eq!((got.service_lines[0][16], got.io_size), (vps, 33 * 64));

        format.sliced_mut().service_set = 0;
        format.sliced_mut().service_lines[1][23] = wss;
        device.set_format(format)?;
        let got = device.format(kind)?.sliced();
        assert_eq!(
            (got.service_set, got.service_lines[0][7], got.io_size),
            (teletext, teletext, 64)
        );

        device.ioctl(VIDIOC_S_STD, V4L2_STD_NTSC)?;
        assert_eq!(ask(kind.0)?.service_set, caption);
        assert_eq!(device.format(kind)?.sliced().service_set, caption);
    }
    Ok(())
}

/// A `struct v4l2_sliced_vbi_data` whose unused bytes are `junk`.
fn packet(id: u32, field: u32, line: u32, data: &[u8], junk: u8) -> Vec<u8> {
    let mut bytes = [id, field, line].map(u32::to_ne_bytes).concat();
    bytes.extend([junk; 4]);
    bytes.extend(data);
    bytes.resize(size_of::<v4l2_sliced_vbi_data>(), junk);
    bytes
}

pub fn sliced(card: &Module) -> Result {
    let (input, input_kind) = open(card, "sliced-cap")?;
    let (output, output_kind) = open(card, "sliced-out")?;
    let length = input.format(input_kind)?.sliced().io_size as usize;
    let frame = |packets: &[Vec<u8>]| {
        let mut bytes = packets.concat();
        bytes.resize(length, 0);
        bytes
    };
    let receiver = Receiver::start(&input, input_kind)?;
    assert_eq!(
        receiver.next()?,
        frame(&[packet(V4L2_SLICED_WSS_625, 0, 23, &[8, 0], 0)])
    );

    let sender = Sender::start(&output, output_kind)?;
    assert_eq!(receiver.fresh()?, frame(&[]));
    let text: Vec<u8> = (1..=42).collect();
    let good = |junk| {
        [
            packet(V4L2_SLICED_TELETEXT_B, 0, 7, &text, junk),
            packet(V4L2_SLICED_VPS, 0, 16, &text[..13], junk),
            packet(V4L2_SLICED_WSS_625, 0, 23, &[7, 1], junk),
            packet(V4L2_SLICED_TELETEXT_B, 1, 22, &text, junk),
        ]
    };
    let mut packets = good(0xee).to_vec();
    // Empty, out of order, not negotiated, and nowhere.
    for (id, field, line) in [
        (0, 0, 17),
        (V4L2_SLICED_TELETEXT_B, 0, 8),
        (V4L2_SLICED_VPS, 0, 17),
        (V4L2_SLICED_TELETEXT_B, 256, 18),
        (V4L2_SLICED_TELETEXT_B, 0, u32::MAX),
    ] {
        packets.insert(2, packet(id, field, line, &text, 0));
    }
    sender.send(&packets.concat())?;
    assert_eq!(receiver.signal(0)?, frame(&good(0)));
    Ok(())
}
