// SPDX-License-Identifier: GPL-2.0

//! What a decoder finds in the headers of a stream.

use super::{
    color::Colorimetry,
    geometry::{
        Rect,
        Size, //
    }, //
};

/// The format of the pictures in a coded stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreamFormat {
    pub(crate) size: Size,
    pub(crate) visible: Rect,
    pub(crate) color: Option<Colorimetry>,
    pub(crate) min_buffers: u32,
}

impl StreamFormat {
    /// Describes pictures of which `visible` is shown, and that take `min_buffers` buffers to
    /// decode. `size` is that of a buffer's picture, and must be one that the coded format lists.
    pub const fn new(size: Size, visible: Rect, min_buffers: u32) -> Self {
        Self {
            size,
            visible,
            color: None,
            min_buffers,
        }
    }

    /// Sets the colours. Without this, they are those that the application has set.
    pub const fn colorimetry(mut self, color: Colorimetry) -> Self {
        self.color = Some(color);
        self
    }

    /// Returns whether something is visible, and all of that lies in the picture.
    pub(crate) fn is_consistent(&self) -> bool {
        let Rect { left, top, size } = self.visible;
        let inside = |start: u32, length: u32, whole| {
            length > 0 && start.checked_add(length).is_some_and(|end| end <= whole)
        };
        inside(left, size.width, self.size.width) && inside(top, size.height, self.size.height)
    }
}
