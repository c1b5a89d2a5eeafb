// SPDX-License-Identifier: GPL-2.0

//! How the formats, rectangles and intervals of a state are set, and how they follow from each other.

use crate::{
    bindings,
    bridge::{
        bus::BusFormat,
        peer::Section, //
    },
    feature::{
        interval::fraction,
        selection::write_rect, //
    },
    role::subdev::{
        context::Entered,
        driver::{
            Setting,
            Subdev, //
        },
        rectangles::Rectangles,
        state::{
            PadStream,
            State, //
        },
        table::{
            Table,
            Wanted, //
        }, //
    },
    sys::mistake::{
        invalid,
        mistake, //
    },
    values::{
        field::Field,
        geometry::{
            Rect,
            Size, //
        },
        interval::{
            Interval,
            Intervals, //
        }, //
    }, //
};
use kernel::prelude::*;

/// Returns the pad and the stream that the argument of an ioctl names.
macro_rules! place {
    ($raw:ident) => {
        PadStream {
            pad: $raw.pad,
            stream: $raw.stream,
        }
    };
}

impl<T: Subdev> Entered<'_, T> {
    /// Returns the stream of a sink pad whose pictures leave at `source`.
    fn sink_of(&self, state: &State, source: PadStream) -> Option<PadStream> {
        if state.is_routed() {
            return Some(state.routes().find(|route| route.source == source)?.sink);
        }
        let pads = (0..).map_while(|pad| Some((pad, state.is_sink(pad)?)));
        let mut sinks = pads.filter_map(|(pad, is_sink)| is_sink.then_some(pad));
        let section = Section::enter();
        let linked = sinks
            .clone()
            .find(|&pad| self.context.anchor.peer(pad, &section).is_ok());
        linked.or(sinks.next()).map(Into::into)
    }

    /// Returns what leaves a sink pad, after its rectangles.
    fn output_of(&self, state: &State, sink: PadStream) -> Option<BusFormat> {
        let mut format = state.format(sink).ok()?;
        if self.inner.driver.rectangles(sink.pad).is_some() {
            format.size = state.compose(sink).ok()?.size;
        }
        Some(format)
    }

    fn table(&mut self, state: &State, at: PadStream) -> Result<Table<'_>> {
        let is_sink = state.is_sink(at.pad).ok_or(EINVAL)?;
        let sink = (!is_sink).then(|| self.sink_of(state, at)).flatten();
        let input = sink.and_then(|sink| self.output_of(state, sink));
        let raster = self.inner.raster.filter(|_| input.is_none());
        Ok(Table {
            entries: self.inner.driver.formats(at.pad),
            input,
            signal: raster.map(|raster| (raster.size, raster.interlaced)),
            is_sink,
        })
    }

    /// Puts a format in the state, and adjusts the rectangles and the interval of that stream to it.
    fn store(&mut self, state: &mut State, at: PadStream, format: BusFormat) -> Result {
        state.set_format(at, format)?;
        if let Some(rectangles) = self.inner.driver.rectangles(at.pad) {
            rectangles.reset(state, at)?;
        }
        let (intervals, old) = (
            self.table(state, at)?.intervals(format.code, format.size),
            state.interval(at)?,
        );
        state.set_interval(at, intervals.and_then(|set| set.nearest(old)))
    }

    /// Gives a stream its default format, and tells the driver.
    fn reset(&mut self, state: &mut State, at: PadStream) -> Result {
        let reporter = &self.context.settings.reporter;
        let table = self.table(state, at)?;
        let (format, is_sink, pad) = (table.negotiate(&table.default()), table.is_sink, at.pad);
        let format = format.filter(|format| format.size.width > 0 && format.size.height > 0);
        let format = format.ok_or_else(|| {
            invalid!(
                reporter,
                "pad {pad} has no format with a size. Give it a table in Subdev::formats, which only \
                 a source pad that has a sink can do without."
            )
        })?;
        if (self.inner.driver.rectangles(pad)).is_some_and(|all| all.is_for_sink() != is_sink) {
            mistake!(
                reporter,
                "pad {pad} has the Rectangles of the other direction. \
                 Use Rectangles::cropping on a sink, and Rectangles::of_sensor on a source."
            );
        }
        self.store(state, at, format)?;
        self.inner.driver.changed(state, at, Setting::Format)
    }

    /// Gives every stream its default format.
    pub(super) fn reset_all(&mut self, state: &mut State) -> Result {
        state
            .streams()?
            .iter()
            .try_for_each(|&at| self.reset(state, at))
    }

    /// Brings the state up to date with the signal, the links and the controls.
    pub(super) fn refresh(&mut self, state: &mut State) -> Result {
        for at in state.streams()? {
            let (table, old) = (self.table(state, at)?, state.format(at)?);
            let new = table
                .follows()
                .then(|| table.negotiate(&old.into()))
                .flatten();
            if let Some(new) = new.filter(|&new| new != old) {
                self.store(state, at, new)?;
            }
        }
        self.inner.driver.refresh(state);
        Ok(())
    }

    /// Makes a change that an application has asked for, and passes it on to the source pads.
    fn change(
        &mut self,
        state: &mut State,
        (at, setting): (PadStream, Setting),
        change: impl FnOnce(&mut Self, &mut State) -> Result,
    ) -> Result {
        if state.is_active() && !self.inner.streams.is_empty() {
            return Err(EBUSY);
        }
        state.attempt(|state| {
            change(self, state)?;
            self.inner.driver.changed(state, at, setting)?;
            for source in state.streams()? {
                let is_fed = state.is_sink(source.pad) == Some(false)
                    && self.sink_of(state, source) == Some(at);
                if is_fed && setting != Setting::Interval {
                    self.reset(state, source)?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn get_format(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_format,
    ) -> Result {
        raw.format = state.format(place!(raw))?.to_raw();
        Ok(())
    }

    pub(super) fn set_format(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_format,
    ) -> Result {
        let at = place!(raw);
        let wanted = Wanted {
            code: raw.format.code,
            size: Size::new(raw.format.width, raw.format.height),
            field: Field::from_raw(raw.format.field),
            color: BusFormat::wanted_color(&raw.format),
        };
        let format = self.table(state, at)?.negotiate(&wanted).ok_or(EINVAL)?;
        match self.change(state, (at, Setting::Format), |this, state| {
            this.store(state, at, format)
        }) {
            // A stream has what the application asks for.
            Err(EBUSY) if format == state.format(at)? => {}
            other => other?,
        }
        self.get_format(state, raw)
    }

    pub(super) fn list_codes(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_mbus_code_enum,
    ) -> Result {
        raw.code = self
            .table(state, place!(raw))?
            .code(raw.index as usize)
            .ok_or(EINVAL)?;
        raw.flags = 0;
        Ok(())
    }

    pub(super) fn list_sizes(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_frame_size_enum,
    ) -> Result {
        let (min, max) = self
            .table(state, place!(raw))?
            .size(raw.code, raw.index as usize)
            .ok_or(EINVAL)?;
        (raw.min_width, raw.min_height) = (min.width, min.height);
        (raw.max_width, raw.max_height) = (max.width, max.height);
        Ok(())
    }

    /// Returns the table of a pad that has frame intervals.
    fn timed(&mut self, state: &State, at: PadStream) -> Result<Table<'_>> {
        Some(self.table(state, at)?)
            .filter(Table::has_intervals)
            .ok_or(ENOIOCTLCMD)
    }

    /// Lists a range of intervals as its two ends, since the ioctl has no ranges.
    pub(super) fn list_intervals(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_frame_interval_enum,
    ) -> Result {
        let size = Size::new(raw.width, raw.height);
        let set = self
            .timed(state, place!(raw))?
            .intervals(raw.code, size)
            .ok_or(EINVAL)?;
        let all = (0..)
            .map_while(|index| set.entry(index))
            .flat_map(|entry| match entry {
                Intervals::Fixed(interval) => [Some(interval), None],
                Intervals::Stepwise { min, max, .. } | Intervals::Continuous { min, max } => {
                    [Some(min), Some(max)]
                }
                _ => [None; 2],
            });
        raw.interval = fraction(all.flatten().nth(raw.index as usize).ok_or(EINVAL)?);
        Ok(())
    }

    pub(super) fn get_interval(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_frame_interval,
    ) -> Result {
        self.timed(state, place!(raw))?;
        raw.interval = fraction(state.interval(place!(raw))?.ok_or(EINVAL)?);
        Ok(())
    }

    pub(super) fn set_interval(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_frame_interval,
    ) -> Result {
        let (at, format) = (place!(raw), state.format(place!(raw))?);
        let set = self
            .timed(state, at)?
            .intervals(format.code, format.size)
            .ok_or(EINVAL)?;
        let new = set.nearest(Interval::exact(
            raw.interval.numerator.into(),
            raw.interval.denominator.into(),
        ));
        if new != state.interval(at)? {
            self.change(state, (at, Setting::Interval), |_, state| {
                state.set_interval(at, new)
            })?;
        }
        self.get_interval(state, raw)
    }

    fn rectangles(&self, state: &State, pad: u32) -> Result<Rectangles> {
        let mut pads = (0..).take_while(|&pad| state.is_sink(pad).is_some());
        let has_any = pads.any(|pad| self.inner.driver.rectangles(pad).is_some());
        (self.inner.driver.rectangles(pad)).ok_or(if has_any { EINVAL } else { ENOIOCTLCMD })
    }

    pub(super) fn get_selection(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_selection,
    ) -> Result {
        raw.r = write_rect(
            self.rectangles(state, raw.pad)?
                .get(state, place!(raw), raw.target)?,
        );
        Ok(())
    }

    pub(super) fn set_selection(
        &mut self,
        state: &mut State,
        raw: &mut bindings::v4l2_subdev_selection,
    ) -> Result {
        let (at, rectangles) = (place!(raw), self.rectangles(state, raw.pad)?);
        let rect = rectangles.adjust(state, at, raw)?;
        if rect != rectangles.get(state, at, raw.target)? {
            let crops = raw.target == bindings::V4L2_SEL_TGT_CROP;
            let setting = if crops {
                Setting::Crop
            } else {
                Setting::Compose
            };
            self.change(state, (at, setting), |_, state| {
                if crops {
                    state.set_crop(at, rect)?;
                }
                state.set_compose(at, Rect::covering(rect.size))
            })?;
        }
        self.get_selection(state, raw)
    }
}
