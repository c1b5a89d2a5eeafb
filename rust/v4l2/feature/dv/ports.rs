// SPDX-License-Identifier: GPL-2.0

//! The state of the digital video inputs or outputs of a node.

use crate::{
    bindings,
    control::{
        Control,
        Id,
        Spec, //
    },
    event::{
        Event,
        EventKind,
        Events, //
    },
    feature::dv::range::Range,
    node::settings::Node,
    sys::{
        in_class,
        mistake::{
            invalid,
            Reporter, //
        }, //
    },
    values::{
        negotiate::Raster,
        timings::Timings, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// The length of one block of an EDID, in bytes.
pub const EDID_BLOCK: usize = 128;

/// What a receiver sees.
#[doc(alias = "VIDIOC_QUERY_DV_TIMINGS")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// No source supplies power: the cable is out. An input starts like this.
    Unplugged,
    /// A source is there, and sends nothing.
    Idle,
    /// The receiver cannot lock to what the source sends.
    Unstable,
    /// The receiver has measured these timings, which may lie outside its range.
    Stable(Timings),
}

/// One input or output.
pub(super) struct Port {
    connector: usize,
    pub(super) range: Range,
    /// What the timings that it starts with dictate.
    pub(super) initial: Raster,
    /// The timings that have been set.
    pub(super) timings: Timings,
    pub(super) signal: Signal,
    /// Whether a stable signal lies in the range.
    pub(super) in_range: bool,
    /// Whether a source or sink is at the other end of the cable.
    plugged: bool,
    pub(super) edid: KVec<u8>,
}

/// Says whether the bit of a port is set in a control.
type Condition = fn(&Port) -> bool;

const INPUT_CONTROLS: &[(u32, Condition)] =
    &[(bindings::V4L2_CID_DV_RX_POWER_PRESENT, |port| port.plugged)];
const OUTPUT_CONTROLS: &[(u32, Condition)] = &[
    (bindings::V4L2_CID_DV_TX_HOTPLUG, |port| port.plugged),
    (bindings::V4L2_CID_DV_TX_RXSENSE, |port| port.plugged),
    (bindings::V4L2_CID_DV_TX_EDID_PRESENT, |port| {
        !port.edid.is_empty()
    }),
];

#[pin_data]
struct Shared {
    /// No other lock is taken with this one held.
    #[pin]
    ports: Mutex<KVec<Port>>,
    controls: KVec<(Control<u32>, Condition)>,
    /// Only inputs have events.
    events: Option<Events>,
    reporter: Reporter,
}

/// The digital video inputs, or outputs, of one node.
///
/// Clones share their state. All methods sleep, so a driver reports from a threaded interrupt
/// handler or a work item. They take the index of an input or output, and give `EINVAL` for one
/// that is not a port.
#[derive(Clone)]
pub struct Ports(Arc<Shared>);

impl Ports {
    /// Makes inputs if there are `events` to send, else outputs.
    fn new(list: &[(usize, Range)], node: &mut Node, events: Option<Events>) -> Result<Self> {
        let reporter = node.settings.reporter.clone();
        if !(1..32).contains(&list.len()) || node.settings.ports.is_some() {
            return Err(invalid!(
                reporter,
                "the DV ports are none, more than 31, or made twice. List them all in one call."
            ));
        }
        let mut ports = KVec::<Port>::with_capacity(list.len(), GFP_KERNEL)?;
        for &(connector, range) in list {
            if connector > u8::MAX.into() || ports.iter().any(|port| port.connector == connector) {
                return Err(invalid!(
                    reporter,
                    "DV port {connector} is listed twice, or is above 255. \
                     Give each port the index of its own input or output."
                ));
            }
            let timings = range.first(&reporter)?;
            ports.push_within_capacity(Port {
                connector,
                range,
                initial: timings.raster(),
                timings: timings.on_device(events.is_none(), range.reduced_fps),
                signal: Signal::Unplugged,
                in_range: false,
                plugged: false,
                edid: KVec::new(),
            })?;
        }

        let mut added = KVec::new();
        for &(id, condition) in events.as_ref().map_or(OUTPUT_CONTROLS, |_| INPUT_CONTROLS) {
            let spec = Spec::bitmask(Id::standard(id), (1 << list.len()) - 1, 0);
            added.push((node.controls().add(spec)?, condition), GFP_KERNEL)?;
        }
        let shared = pin_init!(Shared {
            ports <- in_class!("dv::Ports", Mutex::new, ports),
            controls: added,
            events,
            reporter,
        });
        let this = Self(Arc::pin_init(shared, GFP_KERNEL)?);
        node.settings.ports = Some(this.identity());
        Ok(this)
    }

    /// Returns a number that only this value and its clones have.
    pub(super) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn reporter(&self) -> &Reporter {
        &self.0.reporter
    }

    /// Returns the highest index of a port.
    pub(super) fn last(&self) -> usize {
        let ports = self.0.ports.lock();
        ports.iter().map(|port| port.connector).max().unwrap_or(0)
    }

    /// Fails with `EINVAL` unless `method` is for this port, and for outputs if `is_output`.
    fn expect(&self, method: &str, connector: usize, is_output: bool) -> Result {
        if is_output != self.is_output() || self.with(connector, |_| ()).is_err() {
            let (kind, maker) = match is_output {
                true => ("output", "dv_outputs"),
                false => ("input", "dv_inputs"),
            };
            return Err(invalid!(
                self.reporter(),
                "Ports::{method} is called for {connector}, which is no DV {kind}. \
                 Pass an index that Node::{maker} was given."
            ));
        }
        Ok(())
    }

    pub(super) fn is_output(&self) -> bool {
        self.0.events.is_none()
    }

    /// Runs `f` on the port of `connector`. It must take no lock.
    pub(super) fn with<R>(&self, connector: usize, f: impl FnOnce(&mut Port) -> R) -> Result<R> {
        let mut ports = self.0.ports.lock();
        let port = ports.iter_mut().find(|port| port.connector == connector);
        port.map(f).ok_or(EINVAL)
    }

    /// Returns how many bytes of EDID a port has room for. Gives `ENOTTY` if no port has any.
    pub(super) fn edid_room(&self, connector: usize) -> Result<usize> {
        let room = |port: &Port| usize::from(port.range.edid_blocks) * EDID_BLOCK;
        if self.0.ports.lock().iter().all(|port| room(port) == 0) {
            return Err(ENOTTY);
        }
        Some(self.with(connector, |port| room(port))?)
            .filter(|&room| room > 0)
            .ok_or(EINVAL)
    }

    /// Returns one of the presets that `range` has and the node `allows`, as this device gives it.
    pub(super) fn preset(
        &self,
        range: &Range,
        index: u32,
        allows: &mut dyn FnMut(Raster) -> bool,
    ) -> Option<Timings> {
        (range.presets())
            .map(|preset| preset.on_device(self.is_output(), range.reduced_fps))
            .filter(|preset| allows(preset.raster()))
            .nth(index as usize)
    }

    /// Returns `timings` as this device gives them, if they lie in `range`.
    pub(super) fn admit(&self, range: &Range, timings: &Timings, within: u32) -> Option<Timings> {
        Some((range.identify(timings, within)?).on_device(self.is_output(), range.reduced_fps))
    }

    /// Brings the controls up to date.
    ///
    /// A control handler may be the caller, so no lock can be held around a control. Instead,
    /// whoever has set one checks that its value is still the right one.
    fn publish(&self) -> Result {
        for (control, condition) in &self.0.controls {
            let mask = || {
                let ports = self.0.ports.lock();
                (ports.iter().rev()).fold(0, |mask, port| (mask << 1) | u32::from(condition(port)))
            };
            let mut published = None;
            while let Some(mask) = Some(mask()).filter(|&mask| Some(mask) != published) {
                control.set(mask)?;
                published = Some(mask);
            }
        }
        Ok(())
    }

    /// Returns the timings that have been set.
    pub fn timings(&self, connector: usize) -> Result<Timings> {
        self.with(connector, |port| port.timings)
    }

    /// Returns whether an input has a stable signal with the timings that have been set.
    pub fn is_receiving(&self, connector: usize) -> Result<bool> {
        self.with(connector, |port| match &port.signal {
            Signal::Stable(seen) => seen.matches(&port.timings, port.range.tolerance),
            _ => false,
        })
    }

    /// Says what an input sees now. If that is news, applications get an event.
    ///
    /// The framework finds the standard of stable timings, so measured numbers are enough.
    pub fn report_signal(&self, connector: usize, signal: Signal) -> Result {
        self.expect("report_signal", connector, false)?;
        let events = self.0.events.as_ref().ok_or(EINVAL)?;
        let changed = self.with(connector, |port| {
            let mut signal = signal;
            if let Signal::Stable(seen) = &mut signal {
                let known = self.admit(&port.range, seen, port.range.tolerance);
                port.in_range = known.is_some();
                *seen = known.unwrap_or(seen.on_device(false, port.range.reduced_fps));
            }
            port.plugged = signal != Signal::Unplugged;
            core::mem::replace(&mut port.signal, signal) != signal
        })?;
        if changed {
            self.publish()?;
            events.send(Event::SourceChange(connector as u32));
        }
        Ok(())
    }

    /// Says what is at the other end of an output: nothing, or a sink with this EDID.
    ///
    /// The EDID may be empty. Only whole blocks count, and no more than [`Range::edid_blocks`].
    pub fn report_sink(&self, connector: usize, edid: Option<&[u8]>) -> Result {
        self.expect("report_sink", connector, true)?;
        let copy = self.copy_edid(connector, edid.unwrap_or_default())?;
        self.with(connector, |port| {
            (port.plugged, port.edid) = (edid.is_some(), copy)
        })?;
        self.publish()
    }

    /// Says which EDID an input has before an application sets one. It is cut as for a sink.
    pub fn report_edid(&self, connector: usize, edid: &[u8]) -> Result {
        self.expect("report_edid", connector, false)?;
        let copy = self.copy_edid(connector, edid)?;
        self.with(connector, |port| port.edid = copy)
    }

    /// Copies the whole blocks of `edid` that a port has room for.
    pub(super) fn copy_edid(&self, connector: usize, edid: &[u8]) -> Result<KVec<u8>> {
        let room = self.with(connector, |port| port.range.edid_blocks)?;
        let blocks = (edid.len() / EDID_BLOCK).min(room.into());
        let mut copy = KVec::new();
        copy.extend_from_slice(&edid[..blocks * EDID_BLOCK], GFP_KERNEL)?;
        Ok(copy)
    }
}

impl Node {
    /// Makes digital video inputs, each from its index and its range.
    ///
    /// This adds `V4L2_CID_DV_RX_POWER_PRESENT`, with a bit for each entry of `inputs`, and offers
    /// `V4L2_EVENT_SOURCE_CHANGE`. It fails with `EINVAL` unless there are 1 to 31 different
    /// indices below 256, each with a range that holds its initial timings.
    pub fn dv_inputs(&mut self, inputs: &[(usize, Range)]) -> Result<Ports> {
        let events = self.events(&[EventKind::SourceChange]);
        Ports::new(inputs, self, Some(events))
    }

    /// Makes digital video outputs, in the same way as [`Node::dv_inputs`].
    ///
    /// This adds the controls `V4L2_CID_DV_TX_HOTPLUG`, `RXSENSE` and `EDID_PRESENT`.
    pub fn dv_outputs(&mut self, outputs: &[(usize, Range)]) -> Result<Ports> {
        Ports::new(outputs, self, None)
    }
}
