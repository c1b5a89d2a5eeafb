// SPDX-License-Identifier: GPL-2.0

//! Cropping and composing.

use crate::values::geometry::Size;

/// The rectangles that a device can crop and compose.
///
/// The two are independent, so a device that has either one must be able to scale. Its formats
/// should have a range of sizes: applications take a list of several to mean that it cannot.
#[derive(Clone, Copy, Debug)]
pub struct SelectionLimits {
    pub(crate) min: Size,
    pub(crate) step: Size,
    pub(crate) crops: bool,
    pub(crate) composes: bool,
    pub(crate) signal: Option<Size>,
}

impl SelectionLimits {
    /// Describes rectangles of at least `min`, whose edges are multiples of `step`.
    ///
    /// A rectangle in a buffer also keeps to whole chroma samples.
    pub const fn new(min: Size, step: Size) -> Self {
        Self {
            min,
            step,
            crops: false,
            composes: false,
            signal: None,
        }
    }

    /// Offers the crop targets. A mem2mem device crops its source.
    pub const fn crop(mut self) -> Self {
        self.crops = true;
        self
    }

    /// Offers the compose targets. A mem2mem device composes into its destination.
    pub const fn compose(mut self) -> Self {
        self.composes = true;
        self
    }

    /// Sets the size of the sensor or display, where no timings give it.
    ///
    /// Without this, it has the size of the current format.
    pub const fn signal_size(mut self, size: Size) -> Self {
        self.signal = Some(size);
        self
    }
}

/// Lets applications crop and compose. See [`Extensions::selection`](crate::Extensions).
///
/// A new format resets the rectangle in the buffer, and a signal of another size the one in the
/// signal. Neither can change while a stream runs.
pub trait Selection {
    /// Returns what the device can do, or `None` if it can do neither on the current connector.
    fn selection_limits(&self) -> Option<SelectionLimits>;
}
