// SPDX-License-Identifier: GPL-2.0

//! The configuration of a sub-device.

use crate::{
    bindings,
    bridge::bus::BusFormat,
    feature::{
        interval::fraction,
        selection::write_rect, //
    },
    media::link,
    values::{
        geometry::{
            Rect,
            Size, //
        },
        interval::Interval, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// One stream of a pad. A sub-device without routes has only stream 0, which a bare pad number names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PadStream {
    /// The index of the pad.
    pub pad: u32,
    /// The stream, from 0 to 63.
    pub stream: u32,
}

impl From<u32> for PadStream {
    fn from(pad: u32) -> Self {
        Self { pad, stream: 0 }
    }
}

/// The way of one stream through a sub-device.
#[doc(alias = "v4l2_subdev_route")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// Where it enters.
    pub sink: PadStream,
    /// Where it leaves.
    pub source: PadStream,
}

impl Route {
    /// Takes the pad and the stream of each end.
    pub const fn new(sink: (u32, u32), source: (u32, u32)) -> Self {
        Self {
            sink: PadStream {
                pad: sink.0,
                stream: sink.1,
            },
            source: PadStream {
                pad: source.0,
                stream: source.1,
            },
        }
    }

    /// Returns the active routes of a table.
    ///
    /// # Safety
    ///
    /// The table must be valid, and not change, for `'a`.
    pub(super) unsafe fn active<'a>(
        table: *const bindings::v4l2_subdev_krouting,
    ) -> impl Iterator<Item = Self> + Clone + 'a {
        // SAFETY: By the safety requirements, there are this many routes.
        let all = unsafe {
            (0..(*table).num_routes as usize).map(move |index| *(*table).routes.add(index))
        };
        all.filter(|raw| raw.flags & bindings::V4L2_SUBDEV_ROUTE_FL_ACTIVE != 0)
            .map(|raw| {
                Self::new(
                    (raw.sink_pad, raw.sink_stream),
                    (raw.source_pad, raw.source_stream),
                )
            })
    }

    /// Calls `f` with a table of `routes`. Fails with `EINVAL` unless they suit the pads of `subdev`.
    ///
    /// # Safety
    ///
    /// `subdev` must be valid.
    pub(super) unsafe fn with_table(
        subdev: *mut bindings::v4l2_subdev,
        routes: &[Self],
        f: impl FnOnce(&mut bindings::v4l2_subdev_krouting) -> c_int,
    ) -> Result {
        let mut list = KVec::with_capacity(routes.len(), GFP_KERNEL)?;
        for &Self { sink, source } in routes {
            if sink.stream.max(source.stream) >= u64::BITS {
                return Err(EINVAL);
            }
            list.push_within_capacity(bindings::v4l2_subdev_route {
                sink_pad: sink.pad,
                sink_stream: sink.stream,
                source_pad: source.pad,
                source_stream: source.stream,
                flags: bindings::V4L2_SUBDEV_ROUTE_FL_ACTIVE,
                ..Default::default()
            })?;
        }
        let count =
            Some(list.len() as u32).filter(|&count| count <= bindings::V4L2_FRAME_DESC_ENTRY_MAX);
        let mut table = bindings::v4l2_subdev_krouting {
            len_routes: count.ok_or(E2BIG)?,
            num_routes: count.ok_or(E2BIG)?,
            routes: list.as_mut_ptr(),
        };
        let one_each = bindings::v4l2_subdev_routing_restriction_V4L2_SUBDEV_ROUTING_NO_N_TO_1;
        // SAFETY: By the safety requirements. The table points to `list`.
        to_result(unsafe { bindings::v4l2_subdev_routing_validate(subdev, &table, one_each) })
            .map_err(|_| EINVAL)?;
        to_result(f(&mut table))
    }
}

/// The formats, rectangles, intervals and routes of a sub-device.
///
/// One state is active, and says what the hardware does. Each open file has another, in which it tries
/// things out (`V4L2_SUBDEV_FORMAT_TRY`). Methods give `EINVAL` for a pad or a stream that is not there.
///
/// # Invariants
///
/// `raw` is a state of a valid sub-device, and the task holds its lock.
#[doc(alias = "v4l2_subdev_state")]
pub struct State {
    raw: *mut bindings::v4l2_subdev_state,
}

/// Defines the methods that get and set one rectangle.
macro_rules! rectangle {
    ($get:ident, $set:ident, $find:ident) => {
        #[doc = concat!("Returns the ", stringify!($get), " rectangle.")]
        pub fn $get(&self, at: impl Into<PadStream>) -> Result<Rect> {
            // SAFETY: `find` gives a pointer into the locked state.
            let raw = unsafe { *self.find(bindings::$find, at.into())? };
            Ok(Rect {
                left: raw.left as u32,
                top: raw.top as u32,
                size: Size::new(raw.width, raw.height),
            })
        }

        #[doc = concat!("Sets the ", stringify!($get), " rectangle, and nothing that follows from it.")]
        pub fn $set(&mut self, at: impl Into<PadStream>, rect: Rect) -> Result {
            // SAFETY: `find` gives a pointer into the locked state.
            unsafe { *self.find(bindings::$find, at.into())? = write_rect(rect) };
            Ok(())
        }
    };
}

impl State {
    /// # Safety
    ///
    /// `raw` must meet the type invariants for as long as the value exists.
    pub(super) unsafe fn new(raw: *mut bindings::v4l2_subdev_state) -> Self {
        Self { raw }
    }

    fn find<T>(
        &self,
        function: unsafe extern "C" fn(*mut bindings::v4l2_subdev_state, c_uint, u32) -> *mut T,
        at: PadStream,
    ) -> Result<*mut T> {
        // SAFETY: By the type invariants. The core's accessors give null for a wrong pad or stream.
        let found = unsafe { function(self.raw, at.pad, at.stream) };
        (!found.is_null()).then_some(found).ok_or(EINVAL)
    }

    fn subdev(&self) -> *mut bindings::v4l2_subdev {
        // SAFETY: By the type invariants.
        unsafe { (*self.raw).sd }
    }

    /// Returns whether this is the active state. Only then may a driver touch hardware or controls.
    #[doc(alias = "V4L2_SUBDEV_FORMAT_ACTIVE")]
    pub fn is_active(&self) -> bool {
        // SAFETY: By the type invariants. The first state that is made becomes the active one.
        let active = unsafe { (*self.subdev()).active_state };
        active.is_null() || active == self.raw
    }

    /// Returns the format.
    #[doc(alias = "v4l2_subdev_state_get_format")]
    pub fn format(&self, at: impl Into<PadStream>) -> Result<BusFormat> {
        let raw = self.find(bindings::__v4l2_subdev_state_get_format, at.into())?;
        // SAFETY: `find` gives a pointer into the locked state.
        Ok(BusFormat::from_raw(unsafe { &*raw }))
    }

    /// Sets the format, and nothing that follows from it.
    pub fn set_format(&mut self, at: impl Into<PadStream>, format: BusFormat) -> Result {
        let raw = self.find(bindings::__v4l2_subdev_state_get_format, at.into())?;
        // SAFETY: `find` gives a pointer into the locked state.
        unsafe { *raw = format.to_raw() };
        Ok(())
    }

    rectangle!(crop, set_crop, __v4l2_subdev_state_get_crop);
    rectangle!(compose, set_compose, __v4l2_subdev_state_get_compose);

    /// Returns the frame interval, if the format has any.
    pub fn interval(&self, at: impl Into<PadStream>) -> Result<Option<Interval>> {
        // SAFETY: `find` gives a pointer into the locked state.
        let raw = unsafe { *self.find(bindings::__v4l2_subdev_state_get_interval, at.into())? };
        Ok(Interval::exact(
            raw.numerator.into(),
            raw.denominator.into(),
        ))
    }

    pub(super) fn set_interval(&mut self, at: PadStream, interval: Option<Interval>) -> Result {
        let raw = self.find(bindings::__v4l2_subdev_state_get_interval, at)?;
        // SAFETY: `find` gives a pointer into the locked state.
        unsafe { *raw = interval.map_or_else(Default::default, fraction) };
        Ok(())
    }

    /// Returns the routes that are active.
    pub fn routes(&self) -> impl Iterator<Item = Route> + Clone + '_ {
        // SAFETY: By the type invariants. Only `set_routes` changes the table.
        unsafe { Route::active(&raw const (*self.raw).routing) }
    }

    /// Replaces the routes, which clears all formats and rectangles.
    pub(super) fn set_routes(&mut self, routes: &[Route]) -> Result {
        let subdev = self.subdev();
        // SAFETY: By the type invariants. The core copies the table.
        unsafe {
            Route::with_table(subdev, routes, |table| {
                bindings::v4l2_subdev_set_routing(subdev, self.raw, table)
            })
        }
    }

    pub(super) fn is_routed(&self) -> bool {
        // SAFETY: By the type invariants.
        unsafe { (*self.subdev()).flags & bindings::V4L2_SUBDEV_FL_STREAMS != 0 }
    }

    /// Returns whether `pad` is a sink, or `None` if there is no such pad.
    pub(super) fn is_sink(&self, pad: u32) -> Option<bool> {
        // SAFETY: By the type invariants. The entity begins the sub-device.
        unsafe {
            Some(
                (*link::pad(self.subdev().cast(), pad)?).flags as u32 & bindings::MEDIA_PAD_FL_SINK
                    != 0,
            )
        }
    }

    /// Returns every stream of every pad, those of the sinks first.
    pub(super) fn streams(&self) -> Result<KVec<PadStream>> {
        let mut all = KVec::new();
        for sinks in [true, false] {
            let pads = (0..).map_while(|pad| Some((pad, self.is_sink(pad)?)));
            let plain = pads.filter(|&(_, is_sink)| is_sink == sinks && !self.is_routed());
            let routed = self
                .routes()
                .map(|route| if sinks { route.sink } else { route.source });
            for at in Iterator::chain(plain.map(|(pad, _)| pad.into()), routed) {
                if !all.contains(&at) {
                    all.push(at, GFP_KERNEL)?;
                }
            }
        }
        Ok(all)
    }

    /// Runs `change`, which must leave the routes alone, and undoes it if it fails.
    pub(super) fn attempt(&mut self, change: impl FnOnce(&mut Self) -> Result) -> Result {
        let mut saved = KVec::new();
        for at in self.streams()? {
            let old = (
                self.format(at)?,
                self.crop(at)?,
                self.compose(at)?,
                self.interval(at)?,
            );
            saved.push((at, old), GFP_KERNEL)?;
        }
        let Err(error) = change(self) else {
            return Ok(());
        };
        for (at, (format, crop, compose, interval)) in saved {
            self.set_format(at, format)?;
            self.set_crop(at, crop)?;
            self.set_compose(at, compose)?;
            self.set_interval(at, interval)?;
        }
        Err(error)
    }
}
