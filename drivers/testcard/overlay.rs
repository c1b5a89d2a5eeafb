// SPDX-License-Identifier: GPL-2.0

//! `testcard-preview` and `testcard-osd`: the overlays that `testcard-screen` shows.

use crate::{
    screen::{
        camera,
        Mixer,
        BLENDING,
        ROW_BYTES,
        SIZE, //
    },
    wire::pace, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    overlay::{
        Overlay,
        Surface,
        Window, //
    },
    prelude::*, //
};

const FORMATS: &[Format] = &[Format::new(Fourcc::BGR24, Sizes::Fixed(SIZE))];
const SURFACE: Surface = Surface::new(Fourcc::BGR24, SIZE, BLENDING);

/// The API demands an address. This frame buffer is a formula, so it gets one that no frame buffer
/// device can have.
const NO_ADDRESS: usize = 1;

/// A camera that can show its picture in a window of the screen.
struct Preview(Mixer);

/// The mixer outlives the node.
impl Drop for Preview {
    fn drop(&mut self) {
        self.0.lock().preview = None;
    }
}

impl Capture for Preview {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.overlay();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let format = *config.format();
        pace(queue, config.interval(), move |buffer| {
            let image = buffer.image(&format)?;
            (0..SIZE.height).try_for_each(|y| {
                let row: [_; SIZE.width as usize] =
                    core::array::from_fn(|x| camera(x as u32, y, SIZE));
                image.row(0, y)?.write(0, row.as_flattened())
            })
        })
    }
}

impl Overlay for Preview {
    fn surface(&self) -> Surface {
        SURFACE
    }

    fn set_window(&mut self, window: &Window) -> Result {
        self.0.lock().preview = Some(*window);
        Ok(())
    }
}

/// An output to the screen, with an on-screen display.
struct Osd(Mixer);

/// Blacks out the video when the stream ends.
struct Showing(Mixer);

impl Drop for Showing {
    fn drop(&mut self) {
        self.0.lock().video.fill(0);
    }
}

impl Output for Osd {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = (FrameClock, Showing);

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.overlay();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<Self::Stream> {
        let (mixer, format) = (self.0.clone(), *config.format());
        let clock = pace(queue, config.interval(), move |buffer| {
            let (mut layers, image) = (mixer.lock(), buffer.image(&format)?);
            let mut rows = (0..SIZE.height).zip(layers.video.chunks_exact_mut(ROW_BYTES));
            rows.try_for_each(|(y, row)| image.row(0, y)?.read(0, row))
        })?;
        Ok((clock, Showing(self.0.clone())))
    }
}

impl Overlay for Osd {
    fn surface(&self) -> Surface {
        SURFACE.frame_buffer(NO_ADDRESS, ROW_BYTES as u32)
    }

    fn set_window(&mut self, window: &Window) -> Result {
        self.0.lock().osd = Some(*window);
        Ok(())
    }
}

impl Drop for Osd {
    fn drop(&mut self) {
        self.0.lock().osd = None;
    }
}

pub(crate) fn probe_preview(device: &Device<Bound>, mixer: &Mixer) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    let node = Node::new(c"testcard-preview")?.multi_planar(crate::multi_planar());
    registration.add_capture(node, Preview(mixer.clone()))?;
    Ok(registration)
}

pub(crate) fn add_osd(registration: &Registration, mixer: &Mixer) -> Result {
    let node = Node::new(c"testcard-osd")?.multi_planar(crate::multi_planar());
    registration.add_output(node, Osd(mixer.clone()))
}
