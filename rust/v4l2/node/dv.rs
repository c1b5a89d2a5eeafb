// SPDX-License-Identifier: GPL-2.0

//! The ioctls for DV timings and EDIDs.

use super::{
    connector::Facts,
    ioctl::exchange,
    single::{
        Locked,
        Single, //
    },
    video::{
        self,
        VideoRole, //
    },
    Node, //
};
use crate::{
    bindings,
    dv::{
        DvTimings,
        Ports,
        Range,
        Signal,
        Timings,
        EDID_BLOCK, //
    },
    event::EventKind,
    queue::vb2::Proof,
    values::negotiate::{
        Raster,
        Request, //
    }, //
};
use kernel::prelude::*;

impl Node {
    /// Makes digital video inputs, each from its index and its range.
    ///
    /// This adds `V4L2_CID_DV_RX_POWER_PRESENT`, with a bit for each entry of `inputs`, and offers
    /// `V4L2_EVENT_SOURCE_CHANGE`. It fails with `EINVAL` unless there are 1 to 31 different
    /// indices below 256, each with a range that holds its initial timings.
    pub fn dv_inputs(&mut self, inputs: &[(usize, Range)]) -> Result<Ports> {
        let events = self.events(&[EventKind::SourceChange]);
        Ports::new(inputs, self.controls(), Some(events))
    }

    /// Makes digital video outputs, in the same way as [`Node::dv_inputs`].
    ///
    /// This adds the controls `V4L2_CID_DV_TX_HOTPLUG`, `RXSENSE` and `EDID_PRESENT`.
    pub fn dv_outputs(&mut self, outputs: &[(usize, Range)]) -> Result<Ports> {
        Ports::new(outputs, self.controls(), None)
    }
}

/// Adds the ioctls to a table, if the driver has DV timings.
pub(super) const fn add_ops<R: VideoRole>(ops: &mut bindings::v4l2_ioctl_ops) {
    if R::EXTENSIONS.dv_timings.is_none() {
        return;
    }
    ops.vidioc_g_dv_timings = exchange(get::<R>);
    ops.vidioc_s_dv_timings = exchange(set::<R>);
    ops.vidioc_enum_dv_timings = exchange(enumerate::<R>);
    ops.vidioc_dv_timings_cap = exchange(capabilities::<R>);
    ops.vidioc_g_edid = exchange(get_edid::<R>);
    if !R::IS_OUTPUT {
        ops.vidioc_query_dv_timings = exchange(query::<R>);
        ops.vidioc_s_edid = exchange(set_edid::<R>);
    }
}

fn error(number: u32) -> Error {
    Error::from_errno(-(number as c_int))
}

fn extension<R: VideoRole>(driver: &mut R::Driver) -> Result<&mut dyn DvTimings> {
    Ok(R::EXTENSIONS.dv_timings.ok_or(ENOTTY)?(driver))
}

/// Returns the ports, and the range of the current one. Any other connector gives `ENODATA`.
fn current<R: VideoRole>(node: &mut Locked<'_, R>) -> Result<(Ports, Range)> {
    let ports = extension::<R>(node.driver)?.ports().clone();
    let range = ports.with(*node.connector, |port| port.range);
    Ok((ports, range.map_err(|_| error(bindings::ENODATA))?))
}

/// Programs a connector that has become the current one, if it has timings.
///
/// Returns what they dictate, which holds also if the driver has failed.
#[inline(never)]
pub(super) fn activate<R: VideoRole>(
    driver: &mut R::Driver,
    connector: usize,
) -> (Option<Raster>, Result) {
    let Ok(driver) = extension::<R>(driver) else {
        return (None, Ok(()));
    };
    match driver.ports().timings(connector) {
        Ok(timings) => (
            Some(timings.raster()),
            driver.set_timings(connector, &timings),
        ),
        Err(_) => (None, Ok(())),
    }
}

/// Returns the capabilities and the status of a connector.
pub(super) fn describe<R: VideoRole>(driver: &mut R::Driver, connector: usize) -> Facts {
    let status = extension::<R>(driver).and_then(|driver| {
        driver.ports().with(connector, |port| match port.signal {
            Signal::Unplugged => bindings::V4L2_IN_ST_NO_POWER | bindings::V4L2_IN_ST_NO_SIGNAL,
            Signal::Idle => bindings::V4L2_IN_ST_NO_SIGNAL,
            Signal::Stable(_) if port.in_range => 0,
            Signal::Unstable | Signal::Stable(_) => bindings::V4L2_IN_ST_NO_SYNC,
        })
    });
    static_assert!(bindings::V4L2_IN_CAP_DV_TIMINGS == bindings::V4L2_OUT_CAP_DV_TIMINGS);
    status.map_or(Facts::default(), |status| Facts {
        capabilities: bindings::V4L2_IN_CAP_DV_TIMINGS,
        status,
        ..Facts::default()
    })
}

fn get<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_dv_timings,
) -> Result {
    let mut node = node.enter(lock)?;
    *answer = current(&mut node)?.0.timings(*node.connector)?.to_raw();
    Ok(())
}

fn set<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_dv_timings,
) -> Result {
    let mut node = node.enter(lock)?;
    if program(&mut node, raw)? {
        let request = Request::like(&node.config.format);
        video::apply(&mut node, &request)?;
    }
    Ok(())
}

/// Sets the timings in `raw`, completes them there, and returns whether they are new.
#[inline(never)]
fn program<R: VideoRole>(
    node: &mut Locked<'_, R>,
    raw: &mut bindings::v4l2_dv_timings,
) -> Result<bool> {
    let (ports, range) = current(node)?;
    let connector = *node.connector;
    let timings = Timings::from_raw(raw)
        .and_then(|timings| ports.admit(&range, &timings, 0))
        .ok_or(EINVAL)?;
    *raw = timings.to_raw();
    if timings == ports.timings(connector)? {
        return Ok(false);
    }
    node.port.ensure_idle()?;
    extension::<R>(node.driver)?.set_timings(connector, &timings)?;
    ports.with(connector, |port| port.timings = timings)?;
    node.config.raster = Some(timings.raster());
    Ok(true)
}

fn query<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_dv_timings,
) -> Result {
    let mut node = node.enter(lock)?;
    let (ports, _) = current(&mut node)?;
    ports.with(*node.connector, |port| match port.signal {
        Signal::Unplugged | Signal::Idle => Err(error(bindings::ENOLINK)),
        Signal::Unstable => Err(error(bindings::ENOLCK)),
        Signal::Stable(timings) => {
            *answer = timings.to_raw();
            port.in_range.then_some(()).ok_or(ERANGE)
        }
    })?
}

fn enumerate<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_enum_dv_timings,
) -> Result {
    let (ports, range) = current(&mut node.enter(lock)?)?;
    answer.timings = ports.preset(&range, answer.index).ok_or(EINVAL)?.to_raw();
    Ok(())
}

fn capabilities<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_dv_timings_cap,
) -> Result {
    *answer = current(&mut node.enter(lock)?)?.1.to_raw();
    Ok(())
}

/// Returns the blocks of an EDID ioctl.
///
/// # Safety
///
/// `raw` must be the argument of such an ioctl, with `blocks` and `edid` as the core gave them.
unsafe fn blocks_of(raw: &mut bindings::v4l2_edid) -> &mut [u8] {
    match raw.blocks as usize * EDID_BLOCK {
        0 => &mut [],
        // SAFETY: By the safety requirements, the core has made `edid` point to the call's own
        // copy of this many bytes.
        length => unsafe { core::slice::from_raw_parts_mut(raw.edid, length) },
    }
}

fn get_edid<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_edid,
) -> Result {
    raw.reserved = Default::default();
    let ports = extension::<R>(node.enter(lock)?.driver)?.ports();
    let (connector, start) = (raw.pad as usize, raw.start_block as usize);
    ports.edid_room(connector)?;
    // SAFETY: This function is only called as `vidioc_g_edid`, and has changed neither field.
    let out = unsafe { blocks_of(raw) };
    let length = ports.with(connector, |port| {
        if start == 0 && out.is_empty() {
            return Ok(port.edid.len());
        }
        if port.edid.is_empty() {
            return Err(error(bindings::ENODATA));
        }
        let rest = port.edid.get(start.saturating_mul(EDID_BLOCK)..);
        let rest = rest.filter(|rest| !rest.is_empty()).ok_or(EINVAL)?;
        let length = rest.len().min(out.len());
        out[..length].copy_from_slice(&rest[..length]);
        Ok(length)
    })??;
    raw.blocks = (length / EDID_BLOCK) as u32;
    Ok(())
}

fn set_edid<R: VideoRole>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_edid,
) -> Result {
    raw.reserved = Default::default();
    let driver = extension::<R>(node.enter(lock)?.driver)?;
    let (ports, connector) = (driver.ports().clone(), raw.pad as usize);
    let room = ports.edid_room(connector)?;
    if raw.start_block != 0 {
        return Err(EINVAL);
    }
    // SAFETY: This function is only called as `vidioc_s_edid`, and has changed neither field.
    let edid = unsafe { blocks_of(raw) };
    if edid.len() > room {
        raw.blocks = (room / EDID_BLOCK) as u32;
        return Err(E2BIG);
    }
    let edid = ports.copy_edid(connector, edid)?;
    driver.set_edid(connector, &edid)?;
    ports.with(connector, |port| port.edid = edid)
}
