// SPDX-License-Identifier: GPL-2.0

//! `testcard-screen`, which captures a small screen, and the mixer that draws it.
//!
//! From the bottom up the screen shows the video of `testcard-osd`, that node's frame buffer, and
//! the video of `testcard-preview`.

use crate::wire::pace;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    }, //
};
use v4l2::{
    overlay::{
        Blending,
        Window, //
    },
    prelude::*, //
};

pub(crate) const SIZE: Size = Size::new(64, 48);
pub(crate) const ROW_BYTES: usize = SIZE.width as usize * 3;

/// What the mixer can do.
pub(crate) const BLENDING: Blending = Blending::CHROMA_KEY
    .union(Blending::SOURCE_CHROMA_KEY)
    .union(Blending::GLOBAL_ALPHA);

/// `MEDIA_BUS_FMT_RGB888_1X24` and `MEDIA_BUS_FMT_Y8_1X8`.
const BUS_RGB: u32 = 0x100a;
const BUS_GREY: u32 = 0x2001;

const FORMATS: &[Format] = &[
    Format::new(Fourcc::BGR24, Sizes::Fixed(SIZE)).mbus_codes(&[BUS_RGB]),
    Format::new(Fourcc::GREY, Sizes::Fixed(SIZE)).mbus_codes(&[BUS_GREY]),
    Format::new(Fourcc::RGB24, Sizes::Fixed(SIZE)).mbus_codes(&[BUS_RGB]),
];

/// Blue, green and red.
pub(crate) type Pixel = [u8; 3];

/// The picture of `testcard-preview`, scaled to `size`: red and green above blue and yellow.
pub(crate) fn camera(x: u32, y: u32, size: Size) -> Pixel {
    match (2 * x < size.width, 2 * y < size.height) {
        (true, true) => [0, 0, 255],
        (false, true) => [0, 255, 0],
        (true, false) => [255, 0, 0],
        (false, false) => [0, 255, 255],
    }
}

/// The frame buffer of `testcard-osd`: white on the left, and magenta on the right.
fn graphics(x: u32) -> Pixel {
    if x < SIZE.width / 2 {
        [255; 3]
    } else {
        [255, 0, 255]
    }
}

/// Returns an overlay that covers this point, and where in its window the point lies.
fn covering(window: &Option<Window>, x: u32, y: u32) -> Option<(&Window, u32, u32)> {
    let window = window.as_ref().filter(|window| window.enabled)?;
    let (x, y) = (
        x.checked_sub(window.rect.left)?,
        y.checked_sub(window.rect.top)?,
    );
    (x < window.rect.size.width && y < window.rect.size.height).then_some((window, x, y))
}

/// Mixes two pixels. `opaque` is the result if the application has asked for no mixing.
fn mix(window: &Window, graphics: Pixel, video: Pixel, opaque: Pixel) -> Pixel {
    let is_key = |pixel: Pixel| window.key.to_ne_bytes().starts_with(&pixel);
    let uses = |way| window.blending.contains(way);
    let keyed = uses(Blending::CHROMA_KEY) || uses(Blending::SOURCE_CHROMA_KEY);
    if (uses(Blending::CHROMA_KEY) && is_key(graphics))
        || (uses(Blending::SOURCE_CHROMA_KEY) && !is_key(video))
    {
        video
    } else if uses(Blending::GLOBAL_ALPHA) {
        let alpha = u32::from(window.alpha);
        [0, 1, 2].map(|i| {
            ((u32::from(graphics[i]) * alpha + u32::from(video[i]) * (255 - alpha)) / 255) as u8
        })
    } else if keyed {
        graphics
    } else {
        opaque
    }
}

/// The inputs of the mixer.
pub(crate) struct Layers {
    /// The last picture of `testcard-osd`.
    pub(crate) video: KVec<u8>,
    pub(crate) osd: Option<Window>,
    pub(crate) preview: Option<Window>,
}

pub(crate) type Mixer = Arc<Mutex<Layers>>;

impl Layers {
    fn draw(&self, y: u32, row: &mut [u8; ROW_BYTES]) {
        row.copy_from_slice(&self.video[y as usize * ROW_BYTES..][..ROW_BYTES]);
        for (x, out) in (0..SIZE.width).zip(row.chunks_exact_mut(3)) {
            let mut pixel = [out[0], out[1], out[2]];
            if let Some((window, ..)) = covering(&self.osd, x, y) {
                pixel = mix(window, graphics(x), pixel, graphics(x));
            }
            if let Some((window, x, y)) = covering(&self.preview, x, y) {
                let video = camera(x, y, window.rect.size);
                pixel = mix(window, pixel, video, video);
            }
            out.copy_from_slice(&pixel);
        }
    }
}

/// Turns a row from `BGR24` into `fourcc`, and returns the bytes that it has then.
fn convert(row: &mut [u8; ROW_BYTES], fourcc: Fourcc) -> &[u8] {
    if fourcc == Fourcc::GREY {
        for x in 0..SIZE.width as usize {
            let [blue, green, red] = [0, 1, 2].map(|i| u32::from(row[3 * x + i]));
            // BT.601, in the limited range.
            row[x] = (16 + ((66 * red + 129 * green + 25 * blue + 128) >> 8)) as u8;
        }
        return &row[..SIZE.width as usize];
    }
    if fourcc == Fourcc::RGB24 {
        row.chunks_exact_mut(3).for_each(<[u8]>::reverse);
    }
    row
}

struct Screen(Mixer);

impl Capture for Screen {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let (mixer, format) = (self.0.clone(), *config.format());
        pace(queue, config.interval(), move |buffer| {
            let (layers, image) = (mixer.lock(), buffer.image(&format)?);
            let mut row = [0; ROW_BYTES];
            (0..SIZE.height).try_for_each(|y| {
                layers.draw(y, &mut row);
                image
                    .row(0, y)?
                    .write(0, convert(&mut row, format.fourcc()))
            })
        })
    }
}

pub(crate) fn mixer() -> Result<Mixer> {
    let video = KVec::from_elem(0, ROW_BYTES * SIZE.height as usize, GFP_KERNEL)?;
    Arc::pin_init(
        new_mutex!(Layers {
            video,
            osd: None,
            preview: None
        }),
        GFP_KERNEL,
    )
}

/// Registers `testcard-screen` and then `testcard-osd`, so that their `bus_info` leads to the first.
pub(crate) fn probe(device: &Device<Bound>, mixer: &Mixer) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    let node = Node::new(c"testcard-screen")?.multi_planar(crate::multi_planar());
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    let node = node.media_controlled();
    registration.add_capture(node, Screen(mixer.clone()))?;
    crate::overlay::add_osd(&registration, mixer)?;
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    registration.add_media_device(&crate::graph::SCREEN)?;
    Ok(registration)
}
