// SPDX-License-Identifier: GPL-2.0

//! Starts and stops the streams of a sub-device, and those of whatever feeds it.

use crate::{
    bindings,
    bridge::{
        peer::Section,
        validate, //
    },
    control::handler::Grab,
    role::subdev::{
        code,
        context::Entered,
        driver::{
            Packets,
            Subdev, //
        },
        state::{
            PadStream,
            Route,
            State, //
        }, //
    },
    sys::{
        errno,
        mistake::invalid, //
    }, //
};
use kernel::prelude::*;

/// Returns the streams of `pad` whose bits are set in `mask`.
fn streams(pad: u32, mask: u64) -> impl Iterator<Item = PadStream> {
    let numbers = (0..u64::BITS).filter(move |stream| mask & (1 << stream) != 0);
    numbers.map(move |stream| PadStream { pad, stream })
}

impl<T: Subdev> Entered<'_, T> {
    /// Returns whether a running stream takes its pictures from `sink`.
    fn needs(&self, state: &State, sink: PadStream) -> bool {
        let mut sources = self.inner.streams.iter().map(|&(source, _)| source);
        sources.any(|source| {
            !state.is_routed() || state.routes().any(|route| route == Route { sink, source })
        })
    }

    /// Fails with `ENOLINK` unless the pictures of `source` can come from somewhere.
    fn check_links(&self, state: &State, source: PadStream) -> Result {
        let section = Section::enter();
        let is_linked = |pad| self.context.anchor.is_linked(pad, &section);
        let unlinked = if state.is_routed() {
            let route = state.routes().find(|route| route.source == source);
            route
                .map(|route| route.sink.pad)
                .filter(|&pad| !is_linked(pad))
        } else {
            let mut sinks = (0..u64::BITS).filter(|&pad| state.is_sink(pad) == Some(true));
            // The sink of a television decoder stands for a socket.
            let is_fed = sinks.clone().any(is_linked) || self.inner.raster.is_some();
            sinks.next().filter(|_| !is_fed)
        };
        let Some(pad) = unlinked else {
            return Ok(());
        };
        let name = self.context.settings.name.as_c_str();
        validate::explain(fmt!("'{name}':{pad} needs an enabled link"));
        Err(errno(bindings::ENOLINK))
    }

    /// Turns on the sources of the running streams. Without routes, those are all that are linked.
    fn feed(&mut self, state: &State) -> Result {
        let section = Section::enter();
        for sink in state.streams()? {
            let is_wanted = state.is_sink(sink.pad) == Some(true) && self.needs(state, sink);
            if !is_wanted || self.inner.feeds.contains(&sink) {
                continue;
            }
            // An output node needs no starting.
            if let Ok(peer) = self.context.anchor.peer(sink.pad, &section) {
                self.inner.feeds.reserve(1, GFP_KERNEL)?;
                peer.enable(1 << sink.stream)?;
                // There is room.
                let _ = self.inner.feeds.push_within_capacity(sink);
            }
        }
        Ok(())
    }

    /// Turns off the sources of the sink streams that `is_over` picks.
    pub(super) fn starve(&mut self, is_over: impl Fn(&Self, PadStream, &Section) -> bool) {
        let section = Section::enter();
        while let Some(index) = self
            .inner
            .feeds
            .iter()
            .rposition(|&sink| is_over(self, sink, &section))
        {
            let Ok(sink) = self.inner.feeds.remove(index) else {
                break;
            };
            if let Ok(peer) = self.context.anchor.peer(sink.pad, &section) {
                peer.disable(1 << sink.stream);
            }
        }
    }

    fn update_controls(&self) {
        (self.context.controls).grab_all(Grab::Streaming, !self.inner.streams.is_empty());
    }

    /// Starts the streams of a source pad in `mask`. An error starts none.
    pub(super) fn enable(&mut self, state: &mut State, pad: u32, mask: u64) -> Result {
        if streams(pad, mask).any(|at| self.inner.streams.iter().any(|(other, _)| *other == at)) {
            return Err(EBUSY);
        }
        // The controls that a format depends on must not change from here on.
        self.context.controls.grab_all(Grab::Streaming, true);
        let mut start = || {
            self.refresh(state)?;
            for source in streams(pad, mask) {
                self.check_links(state, source)?;
                self.inner.streams.reserve(1, GFP_KERNEL)?;
                let stream = self.inner.driver.start(state, source)?;
                // There is room.
                let _ = self.inner.streams.push_within_capacity((source, stream));
            }
            self.feed(state)
        };
        start().inspect_err(|_| self.disable(state, pad, mask))
    }

    /// Stops those streams of a source pad in `mask` that run.
    pub(super) fn disable(&mut self, state: &State, pad: u32, mask: u64) {
        for source in streams(pad, mask) {
            let index = self
                .inner
                .streams
                .iter()
                .position(|(other, _)| *other == source);
            if let Some(Ok((_, stream))) = index.map(|index| self.inner.streams.remove(index)) {
                self.starve(|this, sink, _| !this.needs(state, sink));
                self.inner.driver.stop(stream);
            }
        }
        self.update_controls();
    }

    /// Gives a new state its routes and formats.
    pub(super) fn init_state(&mut self, state: &mut State) -> Result {
        if state.is_routed() {
            state
                .set_routes(self.inner.driver.routes())
                .map_err(|error| match error {
                    ENOMEM => error,
                    _ => invalid!(
                    self.context.settings.reporter,
                    "the routes are more than 8, do not lead from sink pads to source pads, have a \
                     stream above 63, or end at the same stream. Correct Subdev::routes."
                ),
                })?;
        }
        self.reset_all(state)
    }

    pub(super) fn set_routes(
        &mut self,
        state: &mut State,
        wanted: impl Iterator<Item = Route>,
    ) -> Result {
        if state.is_active() && !self.inner.streams.is_empty() {
            return Err(EBUSY);
        }
        let mut routes = KVec::new();
        for route in wanted {
            routes.push(route, GFP_KERNEL)?;
        }
        if !self.inner.driver.allows_routes(&routes) {
            return Err(ENXIO);
        }
        state.set_routes(&routes)?;
        self.reset_all(state)
    }

    /// Describes the streams of a source pad, in a structure that is all zeroes.
    pub(super) fn describe_frame(
        &mut self,
        state: &State,
        pad: u32,
        raw: &mut bindings::v4l2_mbus_frame_desc,
    ) -> Result {
        let is_csi2 = self
            .inner
            .driver
            .bus(pad)
            .ok_or(ENOIOCTLCMD)?
            .kind
            .is_csi2();
        raw.type_ = match is_csi2 {
            true => bindings::v4l2_mbus_frame_desc_type_V4L2_MBUS_FRAME_DESC_TYPE_CSI2,
            false => bindings::v4l2_mbus_frame_desc_type_V4L2_MBUS_FRAME_DESC_TYPE_PARALLEL,
        };
        let sources = state
            .streams()?
            .into_iter()
            .filter(|source| source.pad == pad);
        for (entry, source) in raw.entry.iter_mut().zip(sources) {
            (entry.stream, entry.pixelcode) = (source.stream, state.format(source)?.code);
            if is_csi2 {
                let mut packets = Packets {
                    channel: 0,
                    data_type: code::data_type(entry.pixelcode),
                };
                self.inner.driver.label(state, source, &mut packets);
                entry.bus.csi2.vc = packets.channel;
                entry.bus.csi2.dt = packets.data_type;
            }
            raw.num_entries += 1;
        }
        Ok(())
    }
}
