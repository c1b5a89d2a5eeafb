// SPDX-License-Identifier: GPL-2.0

//! The pad ioctls of a sub-device's node.

use crate::{uapi::*, Device, Errno};

/// A format on a media bus.
pub type PadFormat = v4l2_mbus_framefmt;

impl PadFormat {
    /// A format that leaves all else to the driver.
    pub fn new(code: u32, (width, height): (u32, u32)) -> Self {
        Self {
            code,
            width,
            height,
            ..Default::default()
        }
    }

    /// Width and height.
    pub fn size(&self) -> (u32, u32) {
        (self.width, self.height)
    }
}

/// One of the two states of a sub-device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Which {
    /// That of the open file.
    Try = V4L2_SUBDEV_FORMAT_TRY,
    /// That of the hardware.
    Active = V4L2_SUBDEV_FORMAT_ACTIVE,
}

impl Device {
    /// `SUBDEV_G_FMT`.
    pub fn pad_format(&self, which: Which, pad: u32) -> Result<PadFormat, Errno> {
        let query = v4l2_subdev_format {
            which: which as u32,
            pad,
            ..Default::default()
        };
        Ok(self.ioctl(VIDIOC_SUBDEV_G_FMT, query)?.format)
    }

    /// `SUBDEV_S_FMT`. Returns the format that the driver chose.
    pub fn set_pad_format(
        &self,
        which: Which,
        pad: u32,
        format: PadFormat,
    ) -> Result<PadFormat, Errno> {
        let request = v4l2_subdev_format {
            which: which as u32,
            pad,
            format,
            ..Default::default()
        };
        Ok(self.ioctl(VIDIOC_SUBDEV_S_FMT, request)?.format)
    }

    /// All of `SUBDEV_ENUM_MBUS_CODE`, for the active state.
    pub fn bus_codes(&self, pad: u32) -> Result<Vec<u32>, Errno> {
        let query = |index| v4l2_subdev_mbus_code_enum {
            which: Which::Active as u32,
            pad,
            index,
            ..Default::default()
        };
        let all = self.enumerate(VIDIOC_SUBDEV_ENUM_MBUS_CODE, query)?;
        Ok(all.iter().map(|entry| entry.code).collect())
    }

    /// The smallest and the largest size of each entry of `SUBDEV_ENUM_FRAME_SIZE`.
    pub fn pad_sizes(&self, pad: u32, code: u32) -> Result<Vec<[(u32, u32); 2]>, Errno> {
        let query = |index| v4l2_subdev_frame_size_enum {
            which: Which::Active as u32,
            pad,
            code,
            index,
            ..Default::default()
        };
        let all = self.enumerate(VIDIOC_SUBDEV_ENUM_FRAME_SIZE, query)?;
        let bounds = |e: &v4l2_subdev_frame_size_enum| {
            [(e.min_width, e.min_height), (e.max_width, e.max_height)]
        };
        Ok(all.iter().map(bounds).collect())
    }

    /// `SUBDEV_G_SELECTION`, as left, top, width and height.
    pub fn pad_selection(
        &self,
        which: Which,
        pad: u32,
        target: u32,
    ) -> Result<(i32, i32, u32, u32), Errno> {
        let query = v4l2_subdev_selection {
            which: which as u32,
            pad,
            target,
            ..Default::default()
        };
        let r = self.ioctl(VIDIOC_SUBDEV_G_SELECTION, query)?.r;
        Ok((r.left, r.top, r.width, r.height))
    }
}
