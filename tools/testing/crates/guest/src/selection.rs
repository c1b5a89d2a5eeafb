// SPDX-License-Identifier: GPL-2.0

//! Crop and compose rectangles.

use crate::{uapi::*, BufType, Device, Errno, Ioctl};

/// Left, top, width and height.
pub type Rect = [u32; 4];

impl Device {
    /// `G_SELECTION`.
    pub fn selection(&self, kind: BufType, target: u32) -> Result<Rect, Errno> {
        self.call_selection(VIDIOC_G_SELECTION, (kind, target), [0; 4], 0)
    }

    /// `S_SELECTION`.
    pub fn set_selection(
        &self,
        kind: BufType,
        target: u32,
        rect: Rect,
        flags: u32,
    ) -> Result<Rect, Errno> {
        self.call_selection(VIDIOC_S_SELECTION, (kind, target), rect, flags)
    }

    fn call_selection(
        &self,
        ioctl: Ioctl<v4l2_selection>,
        (kind, target): (BufType, u32),
        [left, top, width, height]: Rect,
        flags: u32,
    ) -> Result<Rect, Errno> {
        let (left, top) = (left as i32, top as i32);
        let request = v4l2_selection {
            type_: kind.0,
            target,
            flags,
            r: v4l2_rect {
                left,
                top,
                width,
                height,
            },
            ..Default::default()
        };
        let r = self.ioctl(ioctl, request)?.r;
        Ok([r.left as u32, r.top as u32, r.width, r.height])
    }
}
