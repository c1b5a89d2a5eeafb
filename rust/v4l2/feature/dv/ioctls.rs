// SPDX-License-Identifier: GPL-2.0

//! The ioctls for DV timings and EDIDs.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        connector::ConnectorStatus,
        dv::{
            driver::DvTimings,
            ports::{
                Ports,
                Signal,
                EDID_BLOCK, //
            },
            range::Range, //
        }, //
    },
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::errno,
    values::{
        negotiate::Raster,
        timings::Timings, //
    }, //
};
use kernel::prelude::*;

/// What has digital video inputs or outputs.
pub(crate) trait Host {
    fn driver(&mut self) -> Result<&mut dyn DvTimings>;

    /// Returns the index of the input or output that the ioctls are about.
    fn connector(&self) -> usize;

    /// Returns whether the current connector has a format for frames like these.
    fn allows(&mut self, raster: Raster) -> bool;

    /// Fails with `EBUSY` if the timings cannot change now.
    fn ensure_idle(&self) -> Result;

    /// Adjusts all that follows from new timings.
    fn retimed(&mut self, raster: Raster) -> Result;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_g_dv_timings = operation!(exchange, R, get);
    ops.vidioc_s_dv_timings = operation!(exchange, R, set);
    ops.vidioc_enum_dv_timings = operation!(exchange, R, enumerate);
    ops.vidioc_dv_timings_cap = operation!(exchange, R, capabilities);
    ops.vidioc_g_edid = operation!(exchange, R, get_edid);
    if !side.is_output() {
        ops.vidioc_query_dv_timings = operation!(exchange, R, query);
        ops.vidioc_s_edid = operation!(exchange, R, set_edid);
    }
}

/// Returns the ports, and the range of the current one. Any other connector gives `ENODATA`.
fn current(host: &mut impl Host) -> Result<(Ports, Range)> {
    let ports = host.driver()?.ports().clone();
    let range = ports.with(host.connector(), |port| port.range);
    Ok((ports, range.map_err(|_| errno(bindings::ENODATA))?))
}

/// Programs a connector that has become the current one, if it has timings.
///
/// Returns what they dictate, which holds also if the driver has failed.
pub(crate) fn activate(driver: &mut dyn DvTimings, connector: usize) -> (Option<Raster>, Result) {
    match driver.ports().timings(connector) {
        Ok(timings) => (
            Some(timings.raster()),
            driver.set_timings(connector, &timings),
        ),
        Err(_) => (None, Ok(())),
    }
}

/// Returns the capabilities and the status of a connector.
pub(crate) fn status(driver: &dyn DvTimings, connector: usize) -> ConnectorStatus {
    let status = driver.ports().with(connector, |port| match port.signal {
        Signal::Unplugged => bindings::V4L2_IN_ST_NO_POWER | bindings::V4L2_IN_ST_NO_SIGNAL,
        Signal::Idle => bindings::V4L2_IN_ST_NO_SIGNAL,
        Signal::Stable(_) if port.in_range => 0,
        Signal::Unstable | Signal::Stable(_) => bindings::V4L2_IN_ST_NO_SYNC,
    });
    static_assert!(bindings::V4L2_IN_CAP_DV_TIMINGS == bindings::V4L2_OUT_CAP_DV_TIMINGS);
    status.map_or(ConnectorStatus::default(), |status| ConnectorStatus {
        capabilities: bindings::V4L2_IN_CAP_DV_TIMINGS,
        status,
        ..ConnectorStatus::default()
    })
}

pub(crate) fn get(host: &mut impl Host, answer: &mut bindings::v4l2_dv_timings) -> Result {
    *answer = current(host)?.0.timings(host.connector())?.to_raw();
    Ok(())
}

pub(crate) fn set(host: &mut impl Host, raw: &mut bindings::v4l2_dv_timings) -> Result {
    program(host, raw)?.map_or(Ok(()), |raster| host.retimed(raster))
}

/// Sets the timings in `raw`, completes them there, and returns what they dictate if new.
#[inline(never)]
fn program(host: &mut impl Host, raw: &mut bindings::v4l2_dv_timings) -> Result<Option<Raster>> {
    let (ports, range) = current(host)?;
    let connector = host.connector();
    let timings = Timings::from_raw(raw)
        .and_then(|timings| ports.admit(&range, &timings, 0))
        .filter(|timings| host.allows(timings.raster()))
        .ok_or(EINVAL)?;
    *raw = timings.to_raw();
    if timings == ports.timings(connector)? {
        return Ok(None);
    }
    host.ensure_idle()?;
    host.driver()?.set_timings(connector, &timings)?;
    ports.with(connector, |port| port.timings = timings)?;
    Ok(Some(timings.raster()))
}

pub(crate) fn query(host: &mut impl Host, answer: &mut bindings::v4l2_dv_timings) -> Result {
    let (ports, _) = current(host)?;
    let (signal, in_range) = ports.with(host.connector(), |port| (port.signal, port.in_range))?;
    match signal {
        Signal::Unplugged | Signal::Idle => Err(errno(bindings::ENOLINK)),
        Signal::Unstable => Err(errno(bindings::ENOLCK)),
        Signal::Stable(timings) => {
            *answer = timings.to_raw();
            let is_possible = in_range && host.allows(timings.raster());
            is_possible.then_some(()).ok_or(ERANGE)
        }
    }
}

pub(crate) fn enumerate(
    host: &mut impl Host,
    answer: &mut bindings::v4l2_enum_dv_timings,
) -> Result {
    let (ports, range) = current(host)?;
    let preset = ports.preset(&range, answer.index, &mut |raster| host.allows(raster));
    answer.timings = preset.ok_or(EINVAL)?.to_raw();
    Ok(())
}

pub(crate) fn capabilities(
    host: &mut impl Host,
    answer: &mut bindings::v4l2_dv_timings_cap,
) -> Result {
    *answer = current(host)?.1.to_raw();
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

pub(crate) fn get_edid(host: &mut impl Host, raw: &mut bindings::v4l2_edid) -> Result {
    raw.reserved = Default::default();
    let ports = host.driver()?.ports();
    let (connector, start) = (raw.pad as usize, raw.start_block as usize);
    ports.edid_room(connector)?;
    // SAFETY: This function is only called as the operation that gets an EDID, and has changed neither field.
    let out = unsafe { blocks_of(raw) };
    let length = ports.with(connector, |port| {
        if start == 0 && out.is_empty() {
            return Ok(port.edid.len());
        }
        if port.edid.is_empty() {
            return Err(errno(bindings::ENODATA));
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

pub(crate) fn set_edid(host: &mut impl Host, raw: &mut bindings::v4l2_edid) -> Result {
    raw.reserved = Default::default();
    let driver = host.driver()?;
    let (ports, connector) = (driver.ports().clone(), raw.pad as usize);
    let room = ports.edid_room(connector)?;
    if raw.start_block != 0 {
        return Err(EINVAL);
    }
    // SAFETY: This function is only called as the operation that sets an EDID, and has changed neither field.
    let edid = unsafe { blocks_of(raw) };
    if edid.len() > room {
        raw.blocks = (room / EDID_BLOCK) as u32;
        return Err(E2BIG);
    }
    let edid = ports.copy_edid(connector, edid)?;
    driver.set_edid(connector, &edid)?;
    ports.with(connector, |port| port.edid = edid)
}
