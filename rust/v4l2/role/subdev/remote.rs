// SPDX-License-Identifier: GPL-2.0

//! Calls to the sub-device at the other end of a link.

use crate::{
    bindings,
    bridge::{
        bus::{
            Bus,
            BusFormat, //
        },
        peer::{
            Anchor,
            Peer,
            Section, //
        }, //
    },
    feature::standard::Standard,
    node::settings::Node,
    role::subdev::{
        driver::Packets,
        state::Route, //
    },
    values::{
        geometry::{
            Size,
            Sizes, //
        },
        interval::Interval,
        timings::Timings, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::Arc, //
};

/// Whichever sub-device feeds a pad, in C or in Rust. See [`Node::remote`].
///
/// Each method follows the enabled link of the moment, and sleeps. It fails with `ENOLINK` if there is
/// none, and with `ENOTTY` if the sub-device lacks the operation. It uses the active state.
#[doc(alias("v4l2_subdev_call", "media_pad_remote_pad_unique"))]
#[derive(Clone)]
pub struct Remote {
    anchor: Arc<Anchor>,
    pad: u32,
}

impl Node {
    /// Returns the means to call the sub-device that feeds `pad` of this sub-device or capture node.
    ///
    /// Calls go upstream only, so that two sub-devices cannot wait for each other. Those on a source pad
    /// give `EINVAL`.
    pub fn remote(&mut self, pad: u32) -> Result<Remote> {
        let anchor = match &self.settings.anchor {
            Some(anchor) => anchor.clone(),
            None => (self.settings.anchor)
                .insert(Arc::new(Anchor::new(), GFP_KERNEL)?)
                .clone(),
        };
        Ok(Remote { anchor, pad })
    }
}

/// Returns whether an enumeration that has given `status` had the entry.
fn listed(status: c_int) -> Result<bool> {
    match to_result(status) {
        Err(EINVAL) => Ok(false),
        other => other.map(|()| true),
    }
}

impl Remote {
    /// Calls `f` with a registered sub-device and one of its source pads.
    fn with<R>(&self, f: impl FnOnce(Peer<'_>) -> Result<R>) -> Result<R> {
        let section = Section::enter();
        let peer = self.anchor.peer(self.pad, &section)?;
        // SAFETY: By the invariants of `Peer`.
        if unsafe { (*Self::pad_of(peer)).flags } as u32 & bindings::MEDIA_PAD_FL_SOURCE == 0 {
            return Err(EINVAL);
        }
        f(peer).map_err(|error| if error == ENOIOCTLCMD { ENOTTY } else { error })
    }

    fn pad_of(peer: Peer<'_>) -> *mut bindings::media_pad {
        // SAFETY: By the invariants of `Peer`.
        unsafe { (*peer.subdev).entity.pads.add(peer.pad as usize) }
    }

    /// Returns whether a sub-device feeds the pad now. None does while the node is being added.
    pub fn is_linked(&self) -> bool {
        self.with(|_| Ok(())).is_ok()
    }

    /// Returns the format of one of the streams that it sends. Without routes, that is stream 0.
    #[doc(alias = "get_fmt")]
    pub fn format(&self, stream: u32) -> Result<BusFormat> {
        self.with(|peer| peer.format(stream))
    }

    /// Asks for a format, and returns the one that the sub-device has chosen.
    #[doc(alias = "set_fmt")]
    pub fn set_format(&self, stream: u32, format: BusFormat) -> Result<BusFormat> {
        self.with(|peer| peer.set_format(stream, format))
    }

    /// Returns entry `index` of the bus codes of stream 0, or `None` after the last.
    #[doc(alias = "enum_mbus_code")]
    pub fn code(&self, index: u32) -> Result<Option<u32>> {
        self.with(|peer| {
            let mut raw = bindings::v4l2_subdev_mbus_code_enum {
                which: bindings::v4l2_subdev_format_whence_V4L2_SUBDEV_FORMAT_ACTIVE,
                pad: peer.pad,
                index,
                ..Default::default()
            };
            // SAFETY: By the invariants of `Peer`.
            let is_listed = listed(unsafe { bindings::subdev_enum_code(peer.subdev, &mut raw) })?;
            Ok(is_listed.then_some(raw.code))
        })
    }

    /// Returns entry `index` of the sizes that go with a bus code, or `None` after the last.
    #[doc(alias = "enum_frame_size")]
    pub fn sizes(&self, code: u32, index: u32) -> Result<Option<Sizes>> {
        self.with(|peer| {
            let mut raw = bindings::v4l2_subdev_frame_size_enum {
                which: bindings::v4l2_subdev_format_whence_V4L2_SUBDEV_FORMAT_ACTIVE,
                pad: peer.pad,
                code,
                index,
                ..Default::default()
            };
            // SAFETY: By the invariants of `Peer`.
            let is_listed = listed(unsafe { bindings::subdev_enum_size(peer.subdev, &mut raw) })?;
            let min = Size::new(raw.min_width, raw.min_height);
            let max = Size::new(raw.max_width, raw.max_height);
            Ok(is_listed.then_some(match min == max {
                true => Sizes::Fixed(min),
                false => Sizes::Continuous { min, max },
            }))
        })
    }

    /// Returns the frame interval of a stream.
    #[doc(alias = "get_frame_interval")]
    pub fn interval(&self, stream: u32) -> Result<Interval> {
        self.with(|peer| {
            let mut raw = bindings::v4l2_subdev_frame_interval {
                which: bindings::v4l2_subdev_format_whence_V4L2_SUBDEV_FORMAT_ACTIVE,
                pad: peer.pad,
                stream,
                ..Default::default()
            };
            // SAFETY: By the invariants of `Peer`.
            to_result(unsafe { bindings::subdev_get_interval(peer.subdev, &mut raw) })?;
            Interval::exact(
                raw.interval.numerator.into(),
                raw.interval.denominator.into(),
            )
            .ok_or(EINVAL)
        })
    }

    /// Replaces the routes of the sub-device, which resets its formats.
    #[doc(alias = "set_routing")]
    pub fn set_routes(&self, routes: &[Route]) -> Result {
        // SAFETY: By the invariants of `Peer`. The routes have been checked as the core's ioctl does.
        self.with(|Peer { subdev, .. }| unsafe {
            Route::with_table(subdev, routes, |table| {
                bindings::subdev_set_routing(subdev, table)
            })
        })
    }

    /// Returns how the sub-device drives the link. Many leave that to the firmware's endpoint.
    #[doc(alias = "get_mbus_config")]
    pub fn bus(&self) -> Result<Bus> {
        // SAFETY: By the invariants of `Peer`. All of the union is initialised, and only numbers are
        // read from it.
        self.with(|peer| unsafe {
            let mut raw = bindings::v4l2_mbus_config::default();
            to_result(bindings::subdev_get_bus(peer.subdev, peer.pad, &mut raw))?;
            let csi2 = bindings::v4l2_mbus_config_mipi_csi2 {
                flags: raw.bus.mipi_csi2.flags,
                num_data_lanes: raw.bus.mipi_csi2.num_data_lanes,
                ..Default::default()
            };
            let mut bus = Bus::from_parts(raw.type_, &raw.bus.parallel, &csi2).ok_or(ENXIO)?;
            bus.link_frequency = raw.link_freq;
            Ok(bus)
        })
    }

    /// Returns the frequency of the link in Hz, from the bus or from `V4L2_CID_LINK_FREQ`.
    ///
    /// With neither, it is worked out from `V4L2_CID_PIXEL_RATE`, for a D-PHY with this many `lanes`
    /// and pixels of this many `bits`. Without that too, the error is `ENOENT`.
    #[doc(alias = "v4l2_get_link_freq")]
    pub fn link_frequency(&self, bits: u32, lanes: u8) -> Result<u64> {
        self.with(|peer| {
            // SAFETY: By the invariants of `Peer`. The function copes with zeroes.
            let result = unsafe {
                bindings::v4l2_get_link_freq(Self::pad_of(peer), bits, 2 * u32::from(lanes))
            };
            u64::try_from(result).map_err(|_| Error::from_errno(result as c_int))
        })
    }

    /// Returns how a stream is labelled on a CSI-2 bus.
    #[doc(alias = "get_frame_desc")]
    pub fn packets(&self, stream: u32) -> Result<Packets> {
        // SAFETY: By the invariants of `Peer`. The union has one member.
        self.with(|peer| unsafe {
            let mut raw = bindings::v4l2_mbus_frame_desc::default();
            to_result(bindings::subdev_get_frame_desc(
                peer.subdev,
                peer.pad,
                &mut raw,
            ))?;
            let is_csi2 =
                raw.type_ == bindings::v4l2_mbus_frame_desc_type_V4L2_MBUS_FRAME_DESC_TYPE_CSI2;
            let mut entries = raw.entry.iter().take(raw.num_entries.into());
            let entry = entries
                .find(|entry| is_csi2 && entry.stream == stream)
                .ok_or(EINVAL)?;
            Ok(Packets {
                channel: entry.bus.csi2.vc,
                data_type: entry.bus.csi2.dt,
            })
        })
    }

    /// Returns the timings that a receiver sees, or the error of `VIDIOC_QUERY_DV_TIMINGS`.
    #[doc(alias = "query_dv_timings")]
    pub fn query_timings(&self) -> Result<Timings> {
        self.with(|peer| {
            let mut raw = bindings::v4l2_dv_timings::default();
            // SAFETY: By the invariants of `Peer`.
            to_result(unsafe { bindings::subdev_query_timings(peer.subdev, &mut raw) })?;
            Timings::from_raw(&raw).ok_or(ERANGE)
        })
    }

    /// Sets the timings of a receiver.
    #[doc(alias = "s_dv_timings")]
    pub fn set_timings(&self, timings: &Timings) -> Result {
        self.with(|peer| {
            // SAFETY: By the invariants of `Peer`.
            to_result(unsafe { bindings::subdev_set_timings(peer.subdev, &mut timings.to_raw()) })
        })
    }

    /// Returns the standards that a television decoder may be seeing, or `None` if it has no signal.
    #[doc(alias = "querystd")]
    pub fn detect_standard(&self) -> Result<Option<Standard>> {
        self.with(|peer| {
            let mut raw = Standard::ALL.0;
            // SAFETY: By the invariants of `Peer`.
            to_result(unsafe { bindings::subdev_query_std(peer.subdev, &mut raw) })?;
            Ok((raw != 0).then_some(Standard(raw)))
        })
    }

    /// Sets the standard of a television decoder.
    #[doc(alias = "s_std")]
    pub fn set_standard(&self, standard: Standard) -> Result {
        // SAFETY: By the invariants of `Peer`.
        self.with(|peer| to_result(unsafe { bindings::subdev_set_std(peer.subdev, standard.0) }))
    }
}
