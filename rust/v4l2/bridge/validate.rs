// SPDX-License-Identifier: GPL-2.0

//! Compares the two ends of a link, and says in the log what differs.

use crate::{
    bindings,
    bridge::{
        bus::BusFormat,
        peer::Peer, //
    },
    media::link,
    values::field::Field, //
};
use kernel::{
    fmt,
    prelude::*, //
};

/// The `grp_id` of a sub-device that logs by itself why it refuses a link. A Rust bridge has no groups.
pub(crate) const EXPLAINS: u32 = 1 << 31;

/// Logs why a pipeline cannot start, unless that has happened too often of late.
pub(crate) fn explain(text: fmt::Arguments<'_>) {
    // SAFETY: The function has no requirements.
    if unsafe { bindings::may_log_pipeline() } {
        pr_warn!("cannot start the pipeline: {text}\n");
    }
}

/// Fails with `EPIPE` unless `stream` of `source` has the format that a sink is set to.
///
/// The sink is given by its name and its pad. It takes any of `codes`, or all if there are none.
pub(crate) fn compare(
    source: &Peer<'_>,
    stream: u32,
    (name, pad): (&CStr, u32),
    sink: &BusFormat,
    codes: &[u32],
) -> Result {
    let differ = |what: fmt::Arguments<'_>| {
        explain(fmt!(
            "'{}':{} -> '{name}':{pad}: {what}",
            source.name(),
            source.pad
        ));
        Err(EPIPE)
    };
    let sent = match source.format(stream) {
        Ok(sent) => sent,
        Err(ENOIOCTLCMD) => return Ok(()),
        Err(_) => return differ(fmt!("the source has no stream {stream}")),
    };
    if sent.size != sink.size {
        return differ(fmt!(
            "the source sends {}, and the sink expects {}",
            sent.size,
            sink.size
        ));
    }
    if !codes.is_empty() && !codes.contains(&sent.code) {
        let (sent, first) = (sent.code, codes[0]);
        return differ(fmt!(
            "the source sends the bus code {sent:#06x}, and the sink expects {first:#06x}"
        ));
    }
    // Like the core, this lets a progressive sink take anything.
    if sent.field != sink.field && sink.field != Field::None {
        let (sent, expected) = (sent.field, sink.field);
        return differ(fmt!(
            "the source has the field order {sent:?}, and the sink expects {expected:?}"
        ));
    }
    Ok(())
}

/// Asks `source` for the size and one of the `codes` that a node is set to, unless it has them.
///
/// A needless `set_fmt` would reset a sensor's blanking. [`compare`] explains a refusal.
pub(super) fn ask_for(source: &Peer<'_>, wanted: &BusFormat, codes: &[u32]) {
    let Ok(sent) = source.format(0) else {
        return;
    };
    let code = match codes {
        [first, ..] if !codes.contains(&sent.code) => *first,
        _ => sent.code,
    };
    if (sent.code, sent.size) != (code, wanted.size) {
        let _ = source.set_format(0, BusFormat { code, ..*wanted });
    }
}

/// Like [`compare`], for the link from the output node `name` to a sub-device.
pub(super) fn compare_output(
    name: &CStr,
    sent: &BusFormat,
    codes: &[u32],
    sink: &Peer<'_>,
) -> Result {
    let Ok(BusFormat { size, code, .. }) = sink.format(0) else {
        return Ok(());
    };
    if size == sent.size && (codes.is_empty() || codes.contains(&code)) {
        return Ok(());
    }
    explain(fmt!(
        "'{name}':0 -> '{}':{}: the source sends {} with the bus codes {codes:x?}, and the sink \
         expects {size} with {code:#06x}",
        sink.name(),
        sink.pad,
        sent.size
    ));
    Err(EPIPE)
}

/// Looks upstream of `pad` for a link that a C sub-device has refused, since those log nothing.
///
/// # Safety
///
/// `pad` must be registered, and its `graph_mutex` held.
pub(super) unsafe fn diagnose(pad: *mut bindings::media_pad, depth: u32) {
    // SAFETY: By the safety requirements, no entity or link changes.
    unsafe {
        let (Ok(source), Some(depth)) = (link::other_end(pad), depth.checked_sub(1)) else {
            return;
        };
        if let (Ok(source), Ok(sink)) = (Peer::at(source), Peer::at(pad)) {
            if let (Ok(format), false) = (sink.format(0), (*sink.subdev).grp_id == EXPLAINS) {
                let _ = compare(&source, 0, (sink.name(), sink.pad), &format, &[format.code]);
            }
        }
        for next in (0..).map_while(|index| link::pad((*source).entity, index)) {
            if (*next).flags as u32 & bindings::MEDIA_PAD_FL_SINK != 0 {
                diagnose(next, depth);
            }
        }
    }
}
