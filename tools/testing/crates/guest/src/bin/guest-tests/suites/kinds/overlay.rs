// SPDX-License-Identifier: GPL-2.0

//! Both overlays, by their effect on the test card's screen.

use super::{open, Receiver, Sender};
use guest::uapi::*;
use guest::{BufType, Device, Errno, Format, Memory, Module, Result};

const WIDTH: i32 = 64;
const HEIGHT: i32 = 48;

const WHITE: u32 = 0xffffff;
const MAGENTA: u32 = 0xff00ff;
const RED: u32 = 0xff0000;

struct Overlay(Device, BufType);

impl Overlay {
    /// Opens the node, and checks what holds for either direction.
    fn open(card: &Module, name: &str, kind: u32, capability: u32) -> Result<Self> {
        let this = Self(open(card, name)?.0, BufType(kind));
        assert_ne!(this.0.caps()? & capability, 0);
        assert_eq!(
            this.0.request_buffers(this.1, Memory::Mmap, 2, 0).err(),
            Some(Errno::EINVAL)
        );
        assert_eq!(
            this.place((-5, i32::MAX, 10, 0), 0, 0)?,
            (0, HEIGHT - 1, 10, 1)
        );
        assert_eq!(this.place((9, 9, !0, !0), 0, 0)?, (0, 0, 64, 48));

        let both_keys = V4L2_FBUF_FLAG_CHROMAKEY | V4L2_FBUF_FLAG_SRC_CHROMAKEY;
        assert_eq!(this.blend(both_keys), Err(Errno::EINVAL));
        this.blend(V4L2_FBUF_FLAG_PRIMARY | V4L2_FBUF_FLAG_LOCAL_ALPHA)?;
        let surface = this.0.get(VIDIOC_G_FBUF)?;
        assert_eq!(surface.flags & !V4L2_FBUF_FLAG_OVERLAY, 0);
        assert_ne!(surface.capability & V4L2_FBUF_CAP_EXTERNOVERLAY, 0);
        assert_eq!(surface.base.is_null(), kind == V4L2_BUF_TYPE_VIDEO_OVERLAY);
        Ok(this)
    }

    /// Sets the window, and returns where it is then.
    fn place(
        &self,
        (left, top, width, height): (i32, i32, u32, u32),
        key: u32,
        alpha: u8,
    ) -> Result<(i32, i32, u32, u32)> {
        let mut format = Format::new(self.1);
        let window = format.win_mut();
        window.w = v4l2_rect {
            left,
            top,
            width,
            height,
        };
        (window.chromakey, window.global_alpha) = (key, alpha);
        self.0.set_format(format)?;
        let rect = self.0.format(self.1)?.win().w;
        Ok((rect.left, rect.top, rect.width, rect.height))
    }

    fn blend(&self, flags: u32) -> Result<(), Errno> {
        self.0
            .ioctl(
                VIDIOC_S_FBUF,
                v4l2_framebuffer {
                    flags,
                    ..Default::default()
                },
            )
            .map(|_| ())
    }

    fn switch(&self, on: bool) -> Result<(), Errno> {
        self.0.ioctl(VIDIOC_OVERLAY, on.into()).map(|_| ())
    }
}

fn osd(card: &Module) -> Result<Overlay> {
    Overlay::open(
        card,
        "osd",
        V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY,
        V4L2_CAP_VIDEO_OUTPUT_OVERLAY,
    )
}

/// A `BGR24` picture whose pixels are `0xRRGGBB`.
fn picture(pixel: impl Fn(i32, i32) -> u32) -> Vec<u8> {
    let pixels = (0..WIDTH * HEIGHT).map(|index| pixel(index % WIDTH, index / WIDTH));
    pixels
        .flat_map(|pixel| pixel.to_le_bytes().into_iter().take(3))
        .collect()
}

/// The window that the tests use, and the picture that has `inside` there and `outside` elsewhere.
const WINDOW: (i32, i32, u32, u32) = (20, 10, 30, 16);

fn framed(inside: impl Fn(i32, i32) -> u32, outside: impl Fn(i32, i32) -> u32) -> Vec<u8> {
    picture(|x, y| {
        if (20..50).contains(&x) && (10..26).contains(&y) {
            inside(x, y)
        } else {
            outside(x, y)
        }
    })
}

fn graphics(x: i32, _: i32) -> u32 {
    if x < WIDTH / 2 {
        WHITE
    } else {
        MAGENTA
    }
}

pub fn capture(card: &Module) -> Result {
    let preview = Overlay::open(
        card,
        "preview",
        V4L2_BUF_TYPE_VIDEO_OVERLAY,
        V4L2_CAP_VIDEO_OVERLAY,
    )?;
    let (screen, kind) = open(card, "screen")?;
    assert_eq!(screen.format(preview.1).err(), Some(Errno::EINVAL));
    assert_eq!(screen.get(VIDIOC_G_FBUF).err(), Some(Errno::ENOTTY));
    let screen = Receiver::start(&screen, kind)?;
    let camera =
        |x, y| [[RED, 0x00ff00], [0x0000ff, 0xffff00]][usize::from(y >= 18)][usize::from(x >= 35)];

    assert_eq!(preview.place(WINDOW, MAGENTA, 0)?, WINDOW);
    assert!(screen.fresh()? == picture(|_, _| 0));
    preview.switch(true)?;
    assert!(screen.fresh()? == framed(camera, |_, _| 0));

    osd(card)?.switch(true)?;
    preview.blend(V4L2_FBUF_FLAG_CHROMAKEY)?;
    let keyed = |x, y| {
        if graphics(x, y) == MAGENTA {
            camera(x, y)
        } else {
            WHITE
        }
    };
    assert!(screen.fresh()? == framed(keyed, graphics));
    preview.switch(false)?;
    assert!(screen.fresh()? == picture(graphics));
    Ok(())
}

pub fn output(card: &Module) -> Result {
    let osd = osd(card)?;
    let (screen, kind) = open(card, "screen")?;
    let screen = Receiver::start(&screen, kind)?;
    let video = |_, y: i32| if y % 2 == 0 { RED } else { 0 };
    let sender = Sender::start(&osd.0, osd.0.buf_types()?[0])?;
    sender.send(&picture(video))?;
    assert!(screen.fresh()? == picture(video));

    osd.place(WINDOW, RED, 51)?;
    osd.switch(true)?;
    assert!(screen.fresh()? == framed(graphics, video));

    osd.blend(V4L2_FBUF_FLAG_SRC_CHROMAKEY)?;
    let keyed = |x, y| {
        if video(x, y) == RED {
            graphics(x, y)
        } else {
            0
        }
    };
    assert!(screen.fresh()? == framed(keyed, video));

    // A fifth of the graphics, and four fifths of the video.
    osd.blend(V4L2_FBUF_FLAG_GLOBAL_ALPHA)?;
    let blended = |x, y| (graphics(x, y) & 0x333333) + (video(x, y) & 0xcccccc);
    assert!(screen.fresh()? == framed(blended, video));
    Ok(())
}
