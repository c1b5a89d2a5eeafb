// SPDX-License-Identifier: GPL-2.0

//! Checks that the DV ports of a node agree with the rest of its driver.

use crate::{
    buffer::direction::Side,
    feature::dv::ports::Ports,
    node::settings::Settings,
    sys::mistake::mistake,
    values::{
        geometry::Size,
        negotiate::{
            Raster,
            Rules, //
        },
        table::Format, //
    }, //
};

/// Logs what is wrong with `ports`, which the driver's `DvTimings` gives if it has that trait.
///
/// The node has `connectors` inputs or outputs.
pub(crate) fn ports(ports: Option<&Ports>, connectors: usize, side: Side, settings: &Settings) {
    let reporter = &settings.reporter;
    match ports {
        None if settings.ports.is_none() => {}
        None => mistake!(
            reporter,
            "the node has DV ports, and no DV timings ioctls. \
             Implement DvTimings for a video capture or output driver, and have it in EXTENSIONS."
        ),
        Some(ports) if settings.ports != Some(ports.identity()) => mistake!(
            reporter,
            "DvTimings::ports gives the ports of another node. \
             Call dv_inputs or dv_outputs on the Node that is added with this driver."
        ),
        Some(ports) if ports.is_output() != side.is_output() => mistake!(
            reporter,
            "the DV ports point the wrong way. \
             Use Node::dv_inputs for capture, and Node::dv_outputs for output."
        ),
        Some(ports) if ports.last() >= connectors => mistake!(
            reporter,
            "DV port {} cannot be selected, because the node has {connectors} connector(s). \
             Implement Connectors, with an entry for each input or output.",
            ports.last()
        ),
        Some(_) => {}
    }
}

/// Returns whether a format of `rules` can have `raster`.
pub(crate) fn allows(rules: &Rules<'_>, raster: Raster) -> bool {
    let rules = Rules {
        raster: Some(raster),
        is_limited: true,
        ..*rules
    };
    let first = rules.offered().next();
    first.is_some()
}

/// Returns whether the table of `rules` limits the timings of a port, and logs why if it cannot.
#[inline(never)]
pub(crate) fn is_limited(ports: &Ports, connector: usize, rules: &Rules<'_>) -> bool {
    let Ok((range, initial)) = ports.with(connector, |port| (port.range, port.initial)) else {
        return false;
    };
    let only = rules.table.first().and_then(Format::fixed_size);
    if let Some(size) = only.filter(|_| rules.table.iter().all(|entry| entry.fixed_size() == only))
    {
        let mut presets = range.presets();
        let is_larger = |other: Size| other.width > size.width || other.height > size.height;
        if presets.any(|preset| is_larger(preset.mode().size)) {
            mistake!(
                ports.reporter(),
                "the timings of DV port {connector} can exceed {size}, the only size in the table. \
                 Give the formats a range of sizes, which then limits the timings."
            );
        }
        return false;
    }
    let is_allowed = allows(rules, initial);
    if !is_allowed && rules.offered().next().is_some() {
        mistake!(
            ports.reporter(),
            "no format has the size ({}) and field order that DV port {connector} starts with, so \
             the table is ignored. Widen its Sizes or fields, or name others with Range::initial.",
            initial.size
        );
    }
    is_allowed
}
