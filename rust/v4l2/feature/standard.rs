// SPDX-License-Identifier: GPL-2.0

//! Analogue television standards. The V4L2 core enumerates them by itself.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::connector::ConnectorStatus,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::{
        errno,
        mistake::{
            mistake,
            Reporter, //
        }, //
    },
    values::{
        geometry::Size,
        interval::Interval,
        negotiate::Raster, //
    }, //
};
use kernel::prelude::*;

/// A set of analogue television standards, like `v4l2_std_id`.
#[doc(alias = "v4l2_std_id")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standard(pub(crate) bindings::v4l2_std_id);

impl Standard {
    /// The NTSC standards with 525 lines: M, and its Japanese and Korean variants.
    pub const NTSC: Self = Self(bindings::V4L2_STD_NTSC);
    /// The PAL standards B, G, D, K, H and I.
    pub const PAL: Self = Self(bindings::V4L2_STD_PAL);
    /// All SECAM standards.
    pub const SECAM: Self = Self(bindings::V4L2_STD_SECAM);
    /// Every standard with 525 lines and 60 fields a second.
    pub const LINES_525: Self = Self(bindings::V4L2_STD_525_60);
    /// Every standard with 625 lines and 50 fields a second.
    pub const LINES_625: Self = Self(bindings::V4L2_STD_625_50);

    pub(crate) const ALL: Self = Self::LINES_525.union(Self::LINES_625);

    /// Returns the standards that are in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Returns whether every standard of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Returns the frame interval: 1001/30000 s with 525 lines, and else 1/25 s.
    pub(crate) const fn interval(self) -> Interval {
        if Self::LINES_525.contains(self) {
            Interval::new(1001, 30000)
        } else {
            Interval::from_fps(25)
        }
    }

    /// Returns those that are also in `supported`, with 625 lines if there are both kinds.
    pub(crate) fn among(self, supported: Self) -> Option<Self> {
        let both = [Self::LINES_625, Self::LINES_525].map(|lines| self.0 & supported.0 & lines.0);
        both.into_iter().find(|&set| set != 0).map(Self)
    }

    /// Returns what a standard dictates to pictures of `size`.
    pub(crate) fn raster(self, size: Size) -> Raster {
        Raster {
            size,
            interval: self.interval(),
            interlaced: true,
            bottom_first: Self::LINES_525.contains(self),
        }
    }

    /// Returns whether the set has members, and all of them have the same number of lines.
    pub(crate) fn is_uniform(self) -> bool {
        Self::LINES_525.contains(self) != Self::LINES_625.contains(self)
    }
}

/// Lets a driver follow and detect the standard. It is one of the [`Extensions`](crate::Extensions).
///
/// On a video node or a sub-device, the standard dictates the size, rate and interlacing of the frames.
/// A VBI node without this can still be set to each standard in its table, and the driver learns which
/// one when a stream starts.
pub trait Standards {
    /// Switches to another standard, while the node has no buffers.
    ///
    /// A VBI node starts on the standards of the first entry in its table. Any other is told of its
    /// first standard, which has 625 lines if it can, and again whenever its connector changes.
    #[doc(alias = "VIDIOC_S_STD")]
    fn select_standard(&mut self, standard: Standard) -> Result;

    /// Returns the standards that the incoming signal may have, or `None` if there is no signal.
    ///
    /// It must not disturb a stream. An output node never asks.
    #[doc(alias = "VIDIOC_QUERYSTD")]
    fn detect_standard(&mut self) -> Option<Standard>;

    /// Returns all standards of an input or output, or `None` if it is not analogue.
    ///
    /// A video node needs this, and so does a sub-device, which is asked about connector 0. A VBI node
    /// has them in its table.
    #[doc(alias("VIDIOC_ENUMSTD", "tvnorms"))]
    fn standards(&self, _connector: usize) -> Option<Standard> {
        None
    }

    /// Returns the size of a frame. The default is that of ITU-R BT.601: 720x480, or 720x576.
    fn frame_size(&self, standard: Standard) -> Size {
        match Standard::LINES_525.contains(standard) {
            true => Size::new(720, 480),
            false => Size::new(720, 576),
        }
    }
}

/// Switches a video node or a sub-device to one of `wanted`, and returns what that dictates.
pub(crate) fn select(
    driver: &mut dyn Standards,
    connector: usize,
    wanted: Standard,
) -> Result<(Standard, Raster)> {
    let supported = driver
        .standards(connector)
        .ok_or_else(|| errno(bindings::ENODATA))?;
    let standard = wanted.among(supported).ok_or(EINVAL)?;
    driver.select_standard(standard)?;
    Ok((standard, standard.raster(driver.frame_size(standard))))
}

/// Logs a driver of `connectors` inputs or outputs, of which none has a standard.
pub(crate) fn check(driver: &dyn Standards, connectors: usize, reporter: &Reporter) {
    if (0..connectors).all(|index| driver.standards(index).is_none()) {
        mistake!(
            reporter,
            "Standards is implemented, and no connector has any. Implement Standards::standards."
        );
    }
}

/// What has a standard.
pub(crate) trait Host {
    /// Returns the driver, if it follows and detects the standard.
    fn standards(&mut self) -> Option<&mut dyn Standards>;

    /// Fails with `ENODATA` if the current connector is not analogue.
    fn standard(&self) -> Result<Standard>;

    /// Switches to one of `wanted`, and adjusts all that follows from it, or gives `EBUSY`.
    fn set_standard(&mut self, wanted: Standard) -> Result;
}

/// Adds the ioctls to a table, and `VIDIOC_QUERYSTD` if the driver `detects` the standard.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, detects: bool)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_g_std = operation!(exchange, R, get);
    ops.vidioc_s_std = operation!(number, R, set);
    if detects {
        ops.vidioc_querystd = operation!(exchange, R, query);
    }
}

/// Describes any connector of a node that supports `all`.
pub(crate) fn status(side: Side, all: Standard) -> ConnectorStatus {
    ConnectorStatus {
        capabilities: match side {
            Side::Output => bindings::V4L2_OUT_CAP_STD,
            Side::Capture => bindings::V4L2_IN_CAP_STD,
        },
        standards: all.0,
        ..ConnectorStatus::default()
    }
}

pub(crate) fn get(host: &mut impl Host, answer: &mut bindings::v4l2_std_id) -> Result {
    *answer = host.standard()?.0;
    Ok(())
}

pub(crate) fn set(host: &mut impl Host, wanted: bindings::v4l2_std_id) -> Result {
    if Standard(wanted).contains(host.standard()?) {
        return Ok(());
    }
    host.set_standard(Standard(wanted))
}

/// The core passes in all standards of the node.
pub(crate) fn query(host: &mut impl Host, answer: &mut bindings::v4l2_std_id) -> Result {
    host.standard()?;
    let detected = host.standards().ok_or(ENOTTY)?.detect_standard();
    *answer &= detected.map_or(0, |standard| standard.0);
    Ok(())
}
