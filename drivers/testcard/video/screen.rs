// SPDX-License-Identifier: GPL-2.0

//! The picture that `testcard-out` shows, and that `testcard-cap` can look at.

use super::formats;
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};
use pixel::{
    Converter,
    Frame,
    Picture, //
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

/// What an output sends, in the format of its queue.
struct Signal {
    wire: Wire,
    frame: Frame,
    /// Whether a buffer has been shown yet.
    lit: bool,
    timecode: Option<Timecode>,
}

#[inline(never)]
fn scaler(from: Picture, to: Picture) -> Result<KBox<Converter>> {
    Ok(KBox::new(Converter::new(from, to)?, GFP_KERNEL)?)
}

/// Selects the part of `rect` that lies in `picture`, without a last odd column or row.
fn select(picture: Picture, rect: Rect) -> Picture {
    let even = |start: u32, length: u32, bound: u32| length.min(bound.saturating_sub(start)) & !1;
    let size = Size::new(
        even(rect.left, rect.size.width, picture.size().width),
        even(rect.top, rect.size.height, picture.size().height),
    );
    picture.with_rect(Rect { size, ..rect })
}

/// Holds a frame while the output streams.
#[pin_data]
pub(super) struct Screen {
    #[pin]
    signal: Mutex<Option<Signal>>,
}

impl Screen {
    pub(super) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(pin_init!(Self { signal <- new_mutex!(None) }), GFP_KERNEL)
    }
}

/// Puts the buffers of one output stream on the screen. Dropping it blanks the screen.
pub(super) struct Projector {
    screen: Arc<Screen>,
    scaler: KBox<Converter>,
}

impl Projector {
    #[inline(never)]
    pub(super) fn new(screen: &Arc<Screen>, wire: Wire, config: &VideoConfig) -> Result<Self> {
        let from = formats::describe(config.format(), config.crop())?;
        let Size { width, height } = config.signal_size();
        let whole = from.with_size(Size::new(width & !1, height & !1));
        let scaler = scaler(from, select(whole, config.compose()))?;
        *screen.signal.lock() = Some(Signal {
            wire,
            frame: Frame::new(whole)?,
            lit: false,
            timecode: None,
        });
        Ok(Self {
            screen: screen.clone(),
            scaler,
        })
    }

    pub(super) fn show(&mut self, picture: &Image<'_, Tx>, timecode: Option<Timecode>) -> Result {
        let mut signal = self.screen.signal.lock();
        let signal = (*signal).as_mut().ok_or(EPIPE)?;
        (signal.lit, signal.timecode) = (true, timecode);
        self.scaler.convert(picture, &mut signal.frame)
    }
}

impl Drop for Projector {
    fn drop(&mut self) {
        *self.screen.signal.lock() = None;
    }
}

/// Copies the screen into the buffers of one capture stream.
pub(super) struct Viewer {
    screen: Arc<Screen>,
    wire: Wire,
    /// The part of the screen to take, if the input can crop.
    crop: Option<Rect>,
    to: Picture,
    /// The scaler, and the frame that it was made for.
    scaler: Option<(Picture, KBox<Converter>)>,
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
        let signal = self.screen.signal.lock();
        let Some(signal) =
            (signal.as_ref()).filter(|signal| signal.lit && signal.wire == self.wire)
        else {
            return Ok(false);
        };
        let whole = signal.frame.picture();
        let from = self.crop.map_or(whole, |crop| select(whole, crop));
        if from.rect().size.width == 0 || from.rect().size.height == 0 {
            return Ok(false);
        }
        let mut scaler = match self.scaler.take() {
            Some((made_for, scaler)) if made_for == from => scaler,
            _ => scaler(from, self.to)?,
        };
        scaler.convert(&signal.frame, picture)?;
        self.scaler = Some((from, scaler));
        self.timecode = signal.timecode;
        Ok(true)
    }

    /// Returns the timecode of the picture that was copied last.
    pub(super) fn timecode(&self) -> Option<Timecode> {
        self.timecode
    }
}
