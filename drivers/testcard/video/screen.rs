// SPDX-License-Identifier: GPL-2.0

//! The picture that `testcard-out` shows, and that `testcard-cap` can look at.

use super::formats;
use crate::pixel::{
    self,
    Converter,
    ReadRows,
    WriteRows, //
};
use core::ops::Range;
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};
use v4l2::{
    prelude::*,
    Image,
    Rect,
    Rx,
    Timecode,
    Tx, //
};

/// The outputs of `testcard-out`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wire {
    Loop,
    Hdmi,
}

/// A frame in the format of the output queue, with its planes one after another.
struct Frame {
    wire: Wire,
    image: pixel::Image,
    /// The start and the stride of each plane.
    planes: [(usize, usize); 3],
    bytes: KVVec<u8>,
    /// Whether a buffer has been shown yet.
    lit: bool,
    timecode: Option<Timecode>,
}

impl Frame {
    fn new(wire: Wire, image: pixel::Image) -> Result<Self> {
        let (mut planes, mut length) = ([(0, 0); 3], 0);
        for (index, plane) in planes.iter_mut().enumerate().take(image.format.planes()) {
            *plane = (length, image.format.row_bytes(index, image.width));
            length += plane.1 * image.format.rows(index, image.height) as usize;
        }
        Ok(Self {
            wire,
            image,
            planes,
            bytes: KVVec::from_elem(0, length, GFP_KERNEL)?,
            lit: false,
            timecode: None,
        })
    }

    fn span(&self, plane: usize, y: u32, x_bytes: usize, length: usize) -> Result<Range<usize>> {
        let &(start, stride) = self.planes.get(plane).ok_or(EINVAL)?;
        let start = start + y as usize * stride + x_bytes;
        Ok(start..start + length)
    }
}

impl ReadRows for Frame {
    type Error = Error;

    fn read_row(&self, plane: usize, y: u32, x_bytes: usize, out: &mut [u8]) -> Result {
        let span = self.span(plane, y, x_bytes, out.len())?;
        out.copy_from_slice(self.bytes.get(span).ok_or(EINVAL)?);
        Ok(())
    }
}

impl WriteRows for Frame {
    type Error = Error;

    fn write_row(&mut self, plane: usize, y: u32, x_bytes: usize, data: &[u8]) -> Result {
        let span = self.span(plane, y, x_bytes, data.len())?;
        (self.bytes.get_mut(span).ok_or(EINVAL)?).copy_from_slice(data);
        Ok(())
    }
}

/// A converter with its scratch memory.
struct Scaler(Converter, KVVec<u8>);

impl Scaler {
    #[inline(never)]
    fn new(from: pixel::Image, to: pixel::Image) -> Result<KBox<Self>> {
        let converter = Converter::new(from, to)?;
        let scratch = KVVec::from_elem(0, converter.scratch_len(), GFP_KERNEL)?;
        Ok(KBox::new(Self(converter, scratch), GFP_KERNEL)?)
    }
}

/// Returns the part of `rect` that lies in `image`, without a last odd column or row.
fn within(image: &pixel::Image, rect: Rect) -> pixel::Rect {
    let even = |start: u32, length: u32, bound: u32| length.min(bound.saturating_sub(start)) & !1;
    pixel::Rect::new(
        rect.left,
        rect.top,
        even(rect.left, rect.size.width, image.width),
        even(rect.top, rect.size.height, image.height),
    )
}

/// Holds a frame while the output streams.
#[pin_data]
pub(super) struct Screen {
    #[pin]
    frame: Mutex<Option<Frame>>,
}

impl Screen {
    pub(super) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(pin_init!(Self { frame <- new_mutex!(None) }), GFP_KERNEL)
    }
}

/// Puts the buffers of one output stream on the screen. Dropping it blanks the screen.
pub(super) struct Projector {
    screen: Arc<Screen>,
    scaler: KBox<Scaler>,
}

impl Projector {
    #[inline(never)]
    pub(super) fn new(screen: &Arc<Screen>, wire: Wire, config: &VideoConfig) -> Result<Self> {
        let from = formats::describe(config.format(), config.crop())?;
        let Size { width, height } = config.signal_size();
        let whole = pixel::Image {
            colorimetry: from.colorimetry,
            ..pixel::Image::new(from.format, width & !1, height & !1)
        };
        let rect = within(&whole, config.compose());
        let scaler = Scaler::new(from, pixel::Image { rect, ..whole })?;
        *screen.frame.lock() = Some(Frame::new(wire, whole)?);
        Ok(Self {
            screen: screen.clone(),
            scaler,
        })
    }

    pub(super) fn show(&mut self, picture: &Image<'_, Tx>, timecode: Option<Timecode>) -> Result {
        let mut frame = self.screen.frame.lock();
        let frame = (*frame).as_mut().ok_or(EPIPE)?;
        let Scaler(converter, scratch) = &mut *self.scaler;
        (frame.lit, frame.timecode) = (true, timecode);
        converter.convert(picture, frame, scratch)
    }
}

impl Drop for Projector {
    fn drop(&mut self) {
        *self.screen.frame.lock() = None;
    }
}

/// Copies the screen into the buffers of one capture stream.
pub(super) struct Viewer {
    screen: Arc<Screen>,
    wire: Wire,
    /// The part of the screen to take, if the input can crop.
    crop: Option<Rect>,
    to: pixel::Image,
    /// The scaler, and the frame that it was made for.
    scaler: Option<(pixel::Image, KBox<Scaler>)>,
    timecode: Option<Timecode>,
}

impl Viewer {
    #[inline(never)]
    pub(super) fn new(
        screen: &Arc<Screen>,
        wire: Wire,
        config: &VideoConfig,
    ) -> Result<KBox<Self>> {
        let viewer = Self {
            screen: screen.clone(),
            wire,
            crop: (wire == Wire::Hdmi).then(|| config.crop()),
            to: formats::describe(config.format(), config.compose())?,
            scaler: None,
            timecode: None,
        };
        Ok(KBox::new(viewer, GFP_KERNEL)?)
    }

    /// Copies what the wire carries into `picture`. Returns `false` if it carries nothing.
    #[inline(never)]
    pub(super) fn copy(&mut self, picture: &mut Image<'_, Rx>) -> Result<bool> {
        let frame = self.screen.frame.lock();
        let Some(frame) = (frame.as_ref()).filter(|frame| frame.lit && frame.wire == self.wire)
        else {
            return Ok(false);
        };
        let mut from = frame.image;
        from.rect = self.crop.map_or(from.rect, |crop| within(&from, crop));
        if from.rect.width == 0 || from.rect.height == 0 {
            return Ok(false);
        }
        let mut scaler = match self.scaler.take() {
            Some((made_for, scaler)) if made_for == from => scaler,
            _ => Scaler::new(from, self.to)?,
        };
        let Scaler(converter, scratch) = &mut *scaler;
        converter.convert(frame, picture, scratch)?;
        self.scaler = Some((from, scaler));
        self.timecode = frame.timecode;
        Ok(true)
    }

    /// Returns the timecode of the picture that was copied last.
    pub(super) fn timecode(&self) -> Option<Timecode> {
        self.timecode
    }
}
