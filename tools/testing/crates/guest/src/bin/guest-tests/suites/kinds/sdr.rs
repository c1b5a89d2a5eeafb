// SPDX-License-Identifier: GPL-2.0

//! Software-defined radio.

use super::{check_loop, open, Receiver, Sender};
use guest::uapi::*;
use guest::{Device, Errno, Format, Module, Result};

const TYPES: [u32; 2] = [V4L2_TUNER_SDR, V4L2_TUNER_RF];

/// Asks for a frequency, and returns the one that the device has then.
fn tune(device: &Device, tuner: u32, frequency: u32) -> Result<u32, Errno> {
    let request = v4l2_frequency {
        tuner,
        type_: TYPES[tuner as usize],
        frequency,
        ..Default::default()
    };
    device.ioctl(VIDIOC_S_FREQUENCY, request)?;
    Ok(device.ioctl(VIDIOC_G_FREQUENCY, request)?.frequency)
}

pub fn tuning(card: &Module) -> Result {
    for name in ["sdr-cap", "sdr-out"] {
        let (device, kind) = open(card, name)?;
        let types: Vec<_> = if kind.is_output() {
            let all = device.enumerate(VIDIOC_G_MODULATOR, |index| v4l2_modulator {
                index,
                ..Default::default()
            })?;
            all.iter().map(|modulator| modulator.type_).collect()
        } else {
            let all = device.enumerate(VIDIOC_G_TUNER, |index| v4l2_tuner {
                index,
                ..Default::default()
            })?;
            all.iter().map(|tuner| tuner.type_).collect()
        };
        assert_eq!(types, TYPES);

        for (tuner, type_) in (0..).zip(TYPES) {
            let bands = device.enumerate(VIDIOC_ENUM_FREQ_BANDS, |index| v4l2_frequency_band {
                tuner,
                type_,
                index,
                reserved: [!0; 9],
                ..Default::default()
            })?;
            let [low, high] = bands[..] else {
                panic!("{} bands", bands.len())
            };
            assert_eq!(low.reserved, [0; 9]);
            for (wanted, nearest) in [
                (0, low.rangelow),
                (low.rangehigh + 1, low.rangehigh),
                (high.rangelow - 1, high.rangelow),
                (high.rangelow + 1, high.rangelow + 1),
                (u32::MAX, high.rangehigh),
            ] {
                assert_eq!(tune(&device, tuner, wanted)?, nearest);
            }
        }
        for (tuner, type_) in [(0, V4L2_TUNER_RF), (1, V4L2_TUNER_SDR), (2, V4L2_TUNER_RF)] {
            let request = v4l2_frequency {
                tuner,
                type_,
                ..Default::default()
            };
            assert_eq!(
                device.ioctl(VIDIOC_S_FREQUENCY, request).err(),
                Some(Errno::EINVAL)
            );
        }
    }
    Ok(())
}

pub fn samples(card: &Module) -> Result {
    let (input, input_kind) = open(card, "sdr-cap")?;
    let (output, output_kind) = open(card, "sdr-out")?;
    for (fourcc, zero) in [(V4L2_SDR_FMT_CU8, 128), (V4L2_SDR_FMT_CS8, 0)] {
        for (device, kind) in [(&input, input_kind), (&output, output_kind)] {
            let mut format = Format::new(kind);
            format.sdr_mut().pixelformat = fourcc;
            assert_eq!(device.set_format(format)?.fourcc(), fourcc);
            tune(device, 1, 90_000_000)?;
        }
        let receiver = Receiver::start(&input, input_kind)?;
        let own = receiver.next()?;
        let signed = |byte: u8| i32::from(byte.wrapping_sub(zero) as i8);
        let points: Vec<_> = own
            .chunks(2)
            .map(|pair| (signed(pair[0]), signed(pair[1])))
            .collect();
        assert_ne!(points[0], (0, 0));
        assert!(
            points
                .windows(2)
                .all(|pair| pair[1] == (-pair[0].1, pair[0].0)),
            "each sample is a quarter turn on"
        );
        assert_eq!(tune(&input, 0, 48_000), Err(Errno::EBUSY));

        let sender = Sender::start(&output, output_kind)?;
        tune(&output, 1, 95_000_000)?;
        assert_eq!(receiver.fresh()?, own);
        tune(&input, 1, 95_000_000)?;
        check_loop(&sender, &receiver, zero)?;
    }
    Ok(())
}
