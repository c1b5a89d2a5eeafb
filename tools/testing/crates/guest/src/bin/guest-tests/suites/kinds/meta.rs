// SPDX-License-Identifier: GPL-2.0

//! Metadata.

use super::{check_loop, open, Receiver, Sender};
use guest::uapi::*;
use guest::{BufType, Format, Module, Result};

/// The header hides the generic formats from userspace.
const PLAIN: u32 = u32::from_le_bytes(*b"MET8");
pub const CSI2_10: u32 = u32::from_le_bytes(*b"MC1A");

fn request(kind: BufType, dataformat: u32, width: u32, height: u32, bytesperline: u32) -> Format {
    let mut format = Format::new(kind);
    *format.meta_mut() = v4l2_meta_format {
        dataformat,
        buffersize: !0,
        width,
        height,
        bytesperline,
    };
    format
}

fn geometry(format: &Format) -> [u32; 4] {
    let meta = format.meta();
    [meta.width, meta.height, meta.bytesperline, meta.buffersize]
}

pub fn data(card: &Module) -> Result {
    let (input, input_kind) = open(card, "meta-cap")?;
    let (output, output_kind) = open(card, "meta-out")?;
    for entry in input.formats(input_kind)? {
        let format = input.set_format(request(input_kind, entry.pixelformat, 100, 3, 0))?;
        output.set_format(request(output_kind, entry.pixelformat, 100, 3, 0))?;
        let [_, height, stride, length] = geometry(&format).map(|value| value as usize);
        let receiver = Receiver::start(&input, input_kind)?;
        for sequence in 0..2 {
            let mut expected = vec![0; length];
            for y in 0..height.max(1) {
                expected[y * stride..][..2].copy_from_slice(&[sequence, y as u8]);
            }
            assert_eq!(receiver.next()?, expected);
        }
        check_loop(&Sender::start(&output, output_kind)?, &receiver, 0)?;
    }
    Ok(())
}

pub fn lines(card: &Module) -> Result {
    for name in ["meta-cap", "meta-out"] {
        let (device, kind) = open(card, name)?;
        let formats = device.formats(kind)?;
        let flags: Vec<_> = formats.iter().map(|entry| entry.flags).collect();
        assert_eq!(
            flags,
            [
                0,
                V4L2_FMT_FLAG_META_LINE_BASED,
                V4L2_FMT_FLAG_META_LINE_BASED
            ]
        );

        let block = formats[0].pixelformat;
        for (fourcc, (width, height, stride), expected) in [
            (block, (100, 3, 100), [0, 0, 0, 256]),
            (0, (100, 3, 100), [0, 0, 0, 256]),
            (PLAIN, (0, 0, 0), [16, 1, 16, 16]),
            (PLAIN, (101, 3, 7), [101, 3, 101, 303]),
            (PLAIN, (!0, !0, !0), [512, 8, 512, 4096]),
            (CSI2_10, (0, 0, !0), [16, 1, 32, 32]),
            (CSI2_10, (101, 3, 0), [100, 3, 128, 384]),
            (CSI2_10, (!0, !0, 1), [512, 8, 640, 5120]),
        ] {
            let tried = device.try_format(request(kind, fourcc, width, height, stride))?;
            assert_eq!(geometry(&tried), expected);
            device.set_format(tried)?;
            assert_eq!(geometry(&device.format(kind)?), expected);
        }
    }
    Ok(())
}
