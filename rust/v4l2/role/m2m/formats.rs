// SPDX-License-Identifier: GPL-2.0

//! How the formats and rectangles of a mem2mem file are negotiated, in every role.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        format::{
            self,
            enumerate::take_enum_all,
            uapi, //
        },
        overrides,
        selection::{
            self,
            Area,
            Family,
            SelectionLimits, //
        }, //
    },
    node::{
        file::PerFileNode,
        settings::Settings, //
    },
    role::m2m::context::{
        LockedFile,
        M2m,
        M2mOps, //
    },
    values::{
        field::Field,
        fourcc::Fourcc,
        geometry::{
            Rect,
            Size, //
        },
        image::ImageFormat,
        interval::Intervals,
        negotiate::{
            Raster,
            Rules,
            WantedFormat, //
        }, //
    }, //
};
use kernel::prelude::*;

/// How the two formats of a role depend on each other.
pub(crate) trait Negotiator: M2mOps {
    /// Whether the stream, and not the application, decides which part of a destination is valid.
    const FINDS_RECT: bool = false;

    /// Returns the rules that one side has now, if its list of formats depends on the other side.
    fn narrowed<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Option<Rules<'a>>;

    /// Returns the format of one side that is nearest to `wanted`.
    fn negotiate(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat>;

    /// Sets the `format` that `wanted` has led to, on a side with no buffers, and all that follows.
    fn adopt(
        file: &mut LockedFile<'_, Self>,
        side: Side,
        format: &ImageFormat,
        wanted: &WantedFormat,
    ) -> Result;

    /// Sets all that follows from a new crop or compose rectangle.
    fn selected(_file: &mut LockedFile<'_, Self>) -> Result {
        Ok(())
    }

    /// Acts on the application's reading the format of one side.
    fn shown(_file: &LockedFile<'_, Self>, _side: Side) {}
}

/// Returns the ioctls that every mem2mem role has.
pub(crate) const fn ioctl_ops<N: Negotiator>() -> bindings::v4l2_ioctl_ops {
    let mut ops = PerFileNode::<M2m<N>>::IOCTL_OPS;
    N::EXTENSIONS.add_ops::<M2m<N>>(&mut ops);
    format::add_ops::<M2m<N>>(&mut ops, &Side::BOTH);
    if N::FINDS_RECT || N::EXTENSIONS.selection.is_some() {
        selection::add_ops::<M2m<N>>(&mut ops);
    }
    ops
}

/// Describes frames whose size the other side dictates.
pub(crate) fn raster(size: Size, field: Field) -> Raster {
    Raster {
        size,
        interval: Intervals::USUAL,
        interlaced: field != Field::None,
        bottom_first: false,
    }
}

/// Finds the format that is nearest to `wanted`, and lets the driver amend it.
pub(crate) fn negotiate<O: M2mOps>(
    driver: &mut O::Driver,
    settings: &Settings,
    wanted: &WantedFormat,
    rules: impl Fn(&O::Driver) -> Rules<'_>,
) -> Result<ImageFormat> {
    let view = O::EXTENSIONS.overrides;
    overrides::negotiate(driver, view, wanted, &settings.reporter, |driver| {
        rules(driver)
    })
}

impl<N: Negotiator> format::Host for LockedFile<'_, N> {
    fn side(&self, buffer_type: u32) -> Result<Side> {
        self.side_of(buffer_type)
    }

    fn listed(&mut self, query: &mut bindings::v4l2_fmtdesc) -> Result<Rules<'_>> {
        let side = self.side_of(query.type_)?;
        let narrowed = N::narrowed(self, side).filter(|_| !take_enum_all(query));
        Ok(narrowed.unwrap_or_else(|| N::rules(self, side)))
    }

    /// Takes the first side that has the format.
    fn rules_of(&mut self, fourcc: Fourcc) -> Result<Rules<'_>> {
        let file = &*self;
        let mut rules = Side::BOTH.into_iter().map(|side| N::rules(file, side));
        rules
            .find(|rules| rules.find(fourcc).is_some())
            .ok_or(EINVAL)
    }

    fn format(&self, side: Side) -> &ImageFormat {
        N::shown(self, side);
        self.state.config.format(side)
    }

    fn negotiate(&mut self, side: Side, wanted: &WantedFormat) -> Result<ImageFormat> {
        N::negotiate(self, side, wanted)
    }

    fn set_format(&mut self, side: Side, wanted: &WantedFormat) -> Result {
        self.vb2(side).ensure_idle()?;
        let format = N::negotiate(self, side, wanted)?;
        N::adopt(self, side, &format, wanted)?;
        self.update_layouts();
        Ok(())
    }
}

impl<N: Negotiator> selection::Host for LockedFile<'_, N> {
    fn limits(&mut self, buffer_type: u32) -> Result<SelectionLimits> {
        let [is_source, is_destination] =
            Side::BOTH.map(|side| buffer_type == uapi::buffer_type(side, false));
        if N::FINDS_RECT {
            let any = SelectionLimits::new(Size::new(1, 1), Size::new(1, 1));
            return is_destination.then_some(any.crop().compose()).ok_or(EINVAL);
        }
        let mut limits = N::EXTENSIONS
            .selection_limits(&mut self.state.driver)
            .ok_or(EINVAL)?;
        limits.crops &= is_source;
        limits.composes &= is_destination;
        Ok(limits)
    }

    fn area(&self, family: Family) -> Area {
        let config = &self.state.config;
        match family {
            _ if N::FINDS_RECT => Area::fixed(config.compose, config.destination.size()),
            Family::Crop => Area::in_buffer(config.crop, &config.source),
            Family::Compose => Area::in_buffer(config.compose, &config.destination),
        }
    }

    fn select(&mut self, family: Family, rect: Rect) -> Result {
        if self.runs() {
            return Err(EBUSY);
        }
        let config = &mut self.state.config;
        let old = (config.crop, config.compose);
        match family {
            Family::Crop => config.crop = rect,
            Family::Compose => config.compose = rect,
        }
        N::selected(self).inspect_err(|_| (self.state.config.crop, self.state.config.compose) = old)
    }
}
