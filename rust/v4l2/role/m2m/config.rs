// SPDX-License-Identifier: GPL-2.0

//! The formats and rectangles of one file.

use crate::{
    buffer::direction::Side,
    values::{
        geometry::Rect,
        image::ImageFormat, //
    }, //
};

/// What has been negotiated on one file.
#[derive(Clone, Copy)]
pub struct Config {
    pub(crate) source: ImageFormat,
    pub(crate) destination: ImageFormat,
    pub(crate) crop: Rect,
    pub(crate) compose: Rect,
}

impl Config {
    pub(crate) fn new(source: ImageFormat, destination: ImageFormat) -> Self {
        Self {
            crop: Rect::covering(source.size()),
            compose: Rect::covering(destination.size()),
            source,
            destination,
        }
    }

    pub(crate) fn format(&self, side: Side) -> &ImageFormat {
        match side {
            Side::Output => &self.source,
            Side::Capture => &self.destination,
        }
    }

    /// Returns the format of the source buffers.
    pub fn source(&self) -> &ImageFormat {
        &self.source
    }

    /// Returns the format of the destination buffers.
    pub fn destination(&self) -> &ImageFormat {
        &self.destination
    }

    /// Returns the part of the source to take.
    pub fn crop(&self) -> Rect {
        self.crop
    }

    /// Returns where to put that part in the destination.
    pub fn compose(&self) -> Rect {
        self.compose
    }
}
