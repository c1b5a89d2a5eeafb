// SPDX-License-Identifier: GPL-2.0

//! Enumeration and negotiation of formats, and the lists of sizes and intervals.

use super::card::{bars, payload, Card, End, CAMCORDER, HDMI, LOOP, LUMA, MICROSCOPE, WEBCAM};
use crate::options::{rng, Kernel};
use crate::suite::Suite;
use guest::{c_string, uapi::*, BufType, Errno, Format, Memory, Result};

pub const VENDOR: u32 = u32::from_le_bytes(*b"TC24");

pub fn declare(suite: &mut Suite) {
    suite
        .test("negotiation", || Card::each(negotiation))
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    let mut stock = |name, body: fn(&Card) -> Result| {
        suite
            .test(name, move || Card::each(body))
            .only(Kernel::Stock);
    };
    stock("enumeration", enumeration);
    stock("conversions", conversions);
    stock("odd_width", odd_width);
    stock("sizes_and_intervals", sizes_and_intervals);
}

pub fn codes(end: &End) -> Result<Vec<u32>> {
    let list = end.device.formats(end.kind)?;
    Ok(list.iter().map(|entry| entry.pixelformat).collect())
}

fn enumeration(card: &Card) -> Result {
    let Card { cap, out, .. } = card;
    let entry = |kind: BufType, index| v4l2_fmtdesc {
        index,
        type_: kind.0,
        flags: !0,
        description: [0xff; 32],
        reserved: [!0; 3],
        ..Default::default()
    };

    let all = codes(cap)?;
    assert_eq!(all.len(), if cap.kind.is_mplane() { 34 } else { 28 });
    assert_eq!(all[0], cap.format()?.fourcc());
    let other_api = match cap.kind {
        BufType::CAPTURE => BufType::CAPTURE_MPLANE,
        _ => BufType::CAPTURE,
    };
    for (kind, index) in [(cap.kind, all.len() as u32), (out.kind, 0), (other_api, 0)] {
        let refusal = cap.device.ioctl(VIDIOC_ENUM_FMT, entry(kind, index)).err();
        assert_eq!(refusal, Some(Errno::EINVAL), "{kind:?} {index}");
    }
    cap.picture(V4L2_PIX_FMT_HSV24, 64, 32)?;
    cap.select(CAMCORDER)?;
    let few = [V4L2_PIX_FMT_YUYV, V4L2_PIX_FMT_NV12, V4L2_PIX_FMT_NV12M];
    assert_eq!(codes(cap)?, few[..2 + usize::from(cap.kind.is_mplane())]);
    assert_eq!(cap.format()?.fourcc(), V4L2_PIX_FMT_YUYV);

    for (index, &code) in (0..).zip(&all) {
        let request = entry(cap.kind, index | V4L2_FMTDESC_FLAG_ENUM_ALL);
        let answer = cap.device.ioctl(VIDIOC_ENUM_FMT, request)?;
        assert_eq!((answer.index, answer.pixelformat), (index, code));

        let name = c_string(&answer.description);
        assert!((1..32).contains(&name.len()), "{name:?}");
        assert!(
            name.bytes().all(|byte| matches!(byte, b' '..=b'~')),
            "{name:?}"
        );
        assert_eq!(answer.reserved, [0; 3]);
        assert_eq!(answer.flags & V4L2_FMT_FLAG_EMULATED, 0);
        assert_eq!(code == VENDOR, name == "Test Card Planar YUV 4:4:4");
    }

    // Both outputs have the same list.
    let mut request = entry(out.kind, V4L2_FMTDESC_FLAG_ENUM_ALL);
    assert_eq!(
        VIDIOC_ENUM_FMT.call(&out.device, &mut request),
        Err(Errno::EINVAL)
    );
    assert_eq!(request.index, V4L2_FMTDESC_FLAG_ENUM_ALL);
    Ok(())
}

/// Colorspace, transfer function, encoding and quantization.
type Colour = [u32; 4];

fn colour(format: &Format) -> Colour {
    let (one, many) = (format.pix(), format.pix_mp());
    // SAFETY: All members of both unions are plain numbers.
    unsafe {
        match format.kind().is_mplane() {
            false => [
                one.colorspace,
                one.xfer_func,
                one.__bindgen_anon_1.ycbcr_enc,
                one.quantization,
            ],
            true => [
                many.colorspace,
                many.xfer_func.into(),
                many.__bindgen_anon_1.ycbcr_enc.into(),
                many.quantization.into(),
            ],
        }
    }
}

fn ask_colour(end: &End, fourcc: u32, wanted: Colour, flags: u32) -> Result<Format, Errno> {
    let mut format = Format::picture(end.kind, fourcc, 64, 32);
    let [colorspace, transfer, encoding, quantization] = wanted;
    if end.kind.is_mplane() {
        let pix = format.pix_mp_mut();
        (pix.colorspace, pix.flags) = (colorspace, flags as u8);
        (pix.xfer_func, pix.quantization) = (transfer as u8, quantization as u8);
        pix.__bindgen_anon_1.ycbcr_enc = encoding as u8;
    } else {
        let pix = format.pix_mut();
        (pix.colorspace, pix.flags, pix.priv_) = (colorspace, flags, V4L2_PIX_FMT_PRIV_MAGIC);
        (pix.xfer_func, pix.quantization) = (transfer, quantization);
        pix.__bindgen_anon_1.ycbcr_enc = encoding;
    }
    end.device.set_format(format)
}

fn conversions(card: &Card) -> Result {
    const SET: u32 = V4L2_PIX_FMT_FLAG_SET_CSC;
    const FLAGS: Colour = [
        V4L2_FMT_FLAG_CSC_COLORSPACE,
        V4L2_FMT_FLAG_CSC_XFER_FUNC,
        V4L2_FMT_FLAG_CSC_YCBCR_ENC,
        V4L2_FMT_FLAG_CSC_QUANTIZATION,
    ];
    let Card { cap, out, .. } = card;
    let wanted = |fourcc| {
        let encoding = match fourcc {
            V4L2_PIX_FMT_HSV24 | V4L2_PIX_FMT_HSV32 => V4L2_HSV_ENC_256,
            _ => V4L2_YCBCR_ENC_709,
        };
        [
            V4L2_COLORSPACE_BT2020,
            V4L2_XFER_FUNC_NONE,
            encoding,
            V4L2_QUANTIZATION_FULL_RANGE,
        ]
    };
    let mut seen = 0;
    for entry in cap.device.formats(cap.kind)? {
        let (fourcc, wanted) = (entry.pixelformat, wanted(entry.pixelformat));
        let grey = matches!(fourcc, V4L2_PIX_FMT_GREY | V4L2_PIX_FMT_Y16);
        let range = if grey {
            V4L2_QUANTIZATION_FULL_RANGE
        } else {
            0
        };
        let own = [V4L2_COLORSPACE_SRGB, 0, 0, range];
        let flagged = std::array::from_fn(|i| match entry.flags & FLAGS[i] {
            0 => own[i],
            _ => wanted[i],
        });
        assert_eq!(colour(&ask_colour(cap, fourcc, wanted, SET)?), flagged);
        assert_eq!(colour(&cap.format()?), flagged);
        assert_eq!(colour(&ask_colour(cap, fourcc, wanted, 0)?), own);
        seen |= entry.flags;
    }
    assert_eq!(seen, FLAGS.iter().sum());
    assert!(out
        .device
        .formats(out.kind)?
        .iter()
        .all(|entry| entry.flags == 0));

    // The samples follow: luma by Rec. 709 in full range, and yellow at a sixth of a turn.
    let format = ask_colour(cap, V4L2_PIX_FMT_YUYV, wanted(0), SET)?;
    assert_eq!(
        bars(&format, &cap.grab()?),
        [255, 237, 201, 182, 73, 54, 18, 0]
    );
    for (flags, hue) in [(0, 30), (SET, 43)] {
        ask_colour(cap, V4L2_PIX_FMT_HSV24, wanted(V4L2_PIX_FMT_HSV24), flags)?;
        assert_eq!(cap.grab()?[12 * 3..][..3], [hue, 255, 255]);
    }
    Ok(())
}

fn negotiation(card: &Card) -> Result {
    let mut rng = rng();
    let mut number = || match rng.below(4) {
        0 => rng.below(20),
        1 => u32::MAX - rng.below(3),
        _ => rng.below(5000),
    };
    let outline = |format: &Format| {
        let strides: Vec<_> = (0..format.plane_sizes().len())
            .map(|p| format.stride(p))
            .collect();
        (
            format.fourcc(),
            format.size(),
            format.field(),
            strides,
            format.plane_sizes(),
            colour(format),
        )
    };
    let (cap, out) = (&card.cap, &card.out);
    for (end, connector) in [
        (cap, HDMI),
        (cap, CAMCORDER),
        (cap, LOOP),
        (cap, WEBCAM),
        (out, 0),
    ] {
        end.select(connector)?;
        let (listed, before) = (codes(end)?, outline(&end.format()?));
        for &fourcc in listed
            .iter()
            .chain(&[0, V4L2_PIX_FMT_H264])
            .cycle()
            .take(100)
        {
            let mut request = Format::picture(end.kind, fourcc, number(), number());
            request.pix_mut().field = number();
            match end.kind.is_mplane() {
                true => request.pix_mp_mut().plane_fmt[0].bytesperline = number(),
                false => request.pix_mut().bytesperline = number(),
            }
            let answer = end.device.try_format(request)?;
            let (width, height) = answer.size();
            let kept = listed.contains(&fourcc).then_some(fourcc);
            assert_eq!(answer.fourcc(), kept.unwrap_or(listed[0]));
            assert!(
                (16..=3840).contains(&width) && (8..=2160).contains(&height),
                "{answer:?}"
            );
            assert!(answer.stride(0) >= width, "{answer:?}");
            assert!(
                answer.plane_sizes()[0] >= answer.stride(0) * height,
                "{answer:?}"
            );
            assert_eq!(outline(&end.device.try_format(answer)?), outline(&answer));
        }
        assert_eq!(outline(&end.format()?), before);
    }

    for end in [cap, out] {
        let format = end.picture(V4L2_PIX_FMT_YUYV, 64, 32)?;
        let queue = end.queue(Memory::Mmap, 1)?;
        assert_eq!(end.device.set_format(format).err(), Some(Errno::EBUSY));
        assert_eq!(end.select(HDMI), Err(Errno::EBUSY));
        end.device.try_format(format)?;
        drop(queue);
        end.device.set_format(format)?;
    }
    Ok(())
}

fn odd_width(card: &Card) -> Result {
    let cap = &card.cap;
    for (fourcc, stride) in [
        (V4L2_PIX_FMT_NV12, 0),
        (V4L2_PIX_FMT_YUV420, 0),
        (V4L2_PIX_FMT_YUV420, 1000),
    ] {
        let mut request = Format::picture(cap.kind, fourcc, 853, 481);
        match cap.kind.is_mplane() {
            true => request.pix_mp_mut().plane_fmt[0].bytesperline = stride,
            false => request.pix_mut().bytesperline = stride,
        }
        let format = cap.device.set_format(request)?;
        let stride = stride.max(852);
        assert_eq!((format.size(), format.stride(0)), ((852, 480), stride));
        assert_eq!(format.plane_sizes(), [stride * 480 * 3 / 2]);
        let queue = cap.start(1)?;
        let frame = queue.next()?;
        assert_eq!(frame.planes[0].bytesused, stride * 480 * 3 / 2);
        let data = payload(&queue, &frame)?;
        assert_eq!(bars(&format, &data[100 * stride as usize..]), LUMA);
    }
    Ok(())
}

fn sizes_and_intervals(card: &Card) -> Result {
    let cap = &card.cap;
    let sizes = |fourcc| -> Result<Vec<_>> {
        let list = cap.device.frame_sizes(fourcc)?;
        Ok(list
            .iter()
            .map(|entry| (entry.type_, entry.bounds()))
            .collect())
    };
    let intervals = || -> Result<Vec<_>> {
        let list = cap.device.frame_intervals(&cap.format()?)?;
        Ok(list
            .iter()
            .map(|entry| (entry.type_, entry.shortest()))
            .collect())
    };
    let interval = |wanted| cap.device.set_interval(cap.kind, wanted);
    let whole = [(16, 16), (3840, 2160)];

    assert_eq!(cap.format()?.size(), (640, 480));
    assert_eq!(cap.device.interval(cap.kind)?, (1, 30));
    assert_eq!(
        sizes(V4L2_PIX_FMT_RGB24)?,
        [(V4L2_FRMSIZE_TYPE_CONTINUOUS, whole)]
    );
    assert_eq!(
        sizes(V4L2_PIX_FMT_NV12)?,
        [(V4L2_FRMSIZE_TYPE_STEPWISE, whole)]
    );
    let rates = [30, 25, 15, 60].map(|fps| (V4L2_FRMIVAL_TYPE_DISCRETE, (1, fps)));
    assert_eq!(intervals()?, rates);
    assert_eq!(interval((1, 1000))?, (1, 60));
    for (width, height) in whole {
        let format = cap.picture(V4L2_PIX_FMT_NV12, width, height)?;
        assert_eq!(bars(&format, &cap.grab()?), LUMA);
    }
    assert_eq!(intervals()?, rates[..3]);
    assert_eq!(cap.device.interval(cap.kind)?, (1, 30));

    cap.select(MICROSCOPE)?;
    let listed = [(320, 240), (640, 480), (1280, 960)];
    assert_eq!(
        sizes(V4L2_PIX_FMT_GREY)?,
        listed.map(|size| (V4L2_FRMSIZE_TYPE_DISCRETE, [size; 2]))
    );

    cap.select(CAMCORDER)?;
    assert_eq!(intervals()?, [(V4L2_FRMIVAL_TYPE_STEPWISE, (1, 50))]);
    assert_eq!(interval((1, 16))?, (3, 50));

    cap.select(LOOP)?;
    assert_eq!(intervals()?, [(V4L2_FRMIVAL_TYPE_CONTINUOUS, (1, 120))]);
    assert_eq!(interval((1001, 30000))?, (1001, 30000));
    assert_eq!(interval((7, 2))?, (1, 1));
    Ok(())
}
