// SPDX-License-Identifier: GPL-2.0

//! Capture and output nodes whose buffers hold pictures, and the features that they offer.

use crate::{
    bindings,
    buffer::direction::Side,
    feature::{
        connector::{
            self,
            ConnectorStatus, //
        },
        dv::{
            self,
            DvTimings, //
        },
        encoder_command::{
            self,
            EncoderCommands, //
        },
        format::{
            self,
            check::validate,
            rules::rules,
            uapi, //
        },
        index,
        interval,
        overlay::{
            self,
            Overlay, //
        },
        overrides,
        selection::{
            self,
            Area,
            Family,
            SelectionLimits, //
        },
        standard::{
            self,
            Standard, //
        },
        video::{
            Dictate,
            Outdated,
            Video,
            VideoConfig, //
        }, //
    },
    node::{
        linked::Expected,
        settings::Settings,
        shared::SharedRole, //
    },
    queue::{
        prepare::Layout,
        vb2::LockedQueue, //
    },
    role::{
        extensions::{
            Offer,
            Optional, //
        },
        single::{
            context::{
                KindOps,
                LockedNode,
                Setup,
                SingleQueue, //
            },
            driver::Api, //
        }, //
    },
    sys::errno,
    values::{
        field::Field,
        fourcc::Fourcc,
        geometry::{
            Rect,
            Size,
            Sizes, //
        },
        image::ImageFormat,
        interval::Interval,
        negotiate::{
            Raster,
            Rules,
            WantedFormat, //
        },
        table::Format, //
    }, //
};
use kernel::prelude::*;

const fn ioctl_ops<A: Api<Kind = Video>>() -> bindings::v4l2_ioctl_ops {
    let mut ops = SingleQueue::<A>::IOCTL_OPS;
    format::add_ops::<SingleQueue<A>>(&mut ops, &[A::SIDE]);
    interval::add_ops::<SingleQueue<A>>(&mut ops);
    connector::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
    if A::EXTENSIONS.selection.is_some() {
        selection::add_ops::<SingleQueue<A>>(&mut ops);
    }
    if A::EXTENSIONS.dv_timings.is_some() {
        dv::ioctls::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
    }
    if A::EXTENSIONS.standards.is_some() {
        standard::add_ops::<SingleQueue<A>>(&mut ops, !A::SIDE.is_output());
    }
    if A::EXTENSIONS.overlay.is_some() {
        overlay::ioctls::add_ops::<SingleQueue<A>>(&mut ops, A::SIDE);
    }
    if A::EXTENSIONS.index.is_some() && !A::SIDE.is_output() {
        index::add_ops::<SingleQueue<A>>(&mut ops);
    }
    if SingleQueue::<A>::ENDS {
        encoder_command::add_ops::<SingleQueue<A>>(&mut ops);
    }
    ops
}

impl KindOps for Video {
    /// The overlay, if the driver has one.
    type Features = Option<KBox<overlay::ioctls::State>>;

    const HAS_PICTURES: bool = true;

    const OFFERS: [Offer; 2] = {
        use Optional::*;
        [
            Offer(
                "a video capture node",
                &[
                    Connectors,
                    DvTimings,
                    Standards,
                    Selection,
                    Overlay,
                    Indexed,
                    EncoderCommands,
                ],
            ),
            Offer(
                "a video output node",
                &[Connectors, DvTimings, Standards, Selection, Overlay],
            ),
        ]
    };

    // Not inlined, to keep the frame of its caller small.
    #[inline(never)]
    fn setup<A: Api<Kind = Self>>(
        driver: &mut A::Driver,
        settings: &Settings,
    ) -> Result<Setup<Self>> {
        if let Some(table) = A::all_formats(driver) {
            validate(
                &rules_for::<A>(table, settings, &Dictate::default()),
                &settings.reporter,
            )?;
        }
        let (dictate, programmed) = activate::<A>(driver, settings, 0, None);
        programmed?;
        let rules = rules_for::<A>(A::formats(driver), settings, &dictate);
        let all = Rules {
            is_limited: false,
            ..rules
        };
        validate(&all, &settings.reporter)?;
        let wanted = dictate.uncropped(&validate(&rules, &settings.reporter)?);
        let format = negotiate::<A>(driver, settings, &dictate, &wanted)?;
        let mut config = VideoConfig::new(&format, dictate);
        let layout = adopt::<A>(driver, settings, &mut config, &format);

        let mut capabilities = match (A::SIDE, settings.multi_planar) {
            (Side::Capture, false) => bindings::V4L2_CAP_VIDEO_CAPTURE,
            (Side::Capture, true) => bindings::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
            (Side::Output, false) => bindings::V4L2_CAP_VIDEO_OUTPUT,
            (Side::Output, true) => bindings::V4L2_CAP_VIDEO_OUTPUT_MPLANE,
        };
        let mut features = None;
        if A::EXTENSIONS.overlay.is_some() {
            capabilities |= overlay::ioctls::capability(A::SIDE);
            features = Some(KBox::new(Default::default(), GFP_KERNEL)?);
        }
        Ok(Setup {
            class: bindings::vfl_devnode_type_VFL_TYPE_VIDEO,
            capabilities,
            norms: norms::<A>(driver, 0),
            buffer_type: uapi::buffer_type(A::SIDE, settings.multi_planar),
            ioctl_ops: const { &ioctl_ops::<A>() },
            layout,
            config,
            features,
        })
    }

    fn reconfigure<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result {
        let connector = node.state.connector.index();
        let (driver, standard) = (&mut node.state.driver, node.state.config.standard());
        let (dictate, programmed) = activate::<A>(driver, node.settings, connector, standard);
        let norms = norms::<A>(driver, connector);
        node.set_norms(norms);
        node.state.config.dictate = dictate;
        let mut wanted = WantedFormat::like(&node.state.config.format);
        if A::SIDE.is_output() {
            wanted.color = Default::default();
        }
        node.apply(&wanted).and(programmed)
    }

    fn reset<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result {
        let outdated = core::mem::take(node.outdated());
        if outdated.format {
            let reporter = &node.settings.reporter;
            let wanted = validate(&node.rules(), reporter)?;
            node.apply(&node.state.config.dictate.uncropped(&wanted))?;
        }
        if outdated.interval {
            let format = node.state.config.format;
            node.state.config.interval = node.rules().nearest_interval(&format, None);
        }
        Ok(())
    }

    fn connector_status<A: Api<Kind = Self>>(
        node: &mut LockedNode<'_, A>,
        index: usize,
    ) -> ConnectorStatus {
        let driver = &mut node.state.driver;
        if let Some(view) = A::EXTENSIONS.standards {
            if let Some(all) = view(driver).standards(index) {
                let is_current = index == node.state.connector.index() && !A::SIDE.is_output();
                let is_lost = is_current && view(driver).detect_standard().is_none();
                return ConnectorStatus {
                    status: if is_lost {
                        bindings::V4L2_IN_ST_NO_SIGNAL
                    } else {
                        0
                    },
                    ..standard::status(A::SIDE, all)
                };
            }
        }
        let view = A::EXTENSIONS.dv_timings;
        view.map_or_else(Default::default, |view| {
            dv::ioctls::status(view(driver), index)
        })
    }

    fn standard(config: &VideoConfig) -> Option<Standard> {
        config.standard()
    }

    fn set_standard<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>, wanted: Standard) -> Result {
        let driver = A::EXTENSIONS.standards.ok_or(ENOTTY)?(&mut node.state.driver);
        let (standard, raster) = standard::select(driver, node.state.connector.index(), wanted)?;
        let dictate = &mut node.state.config.dictate;
        (dictate.standard, dictate.raster) = (Some(standard), Some(raster));
        node.apply(&WantedFormat::like(&node.state.config.format))
    }

    fn expected<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Option<Expected> {
        let codes = {
            let fourcc = node.state.config.format.fourcc();
            node.rules().find(fourcc)?.mbus_codes
        };
        let config = &node.state.config;
        let (field, mut size) = (config.format.field(), config.signal_size());
        size.height /= if field == Field::Alternate { 2 } else { 1 };
        // Only the order of whole fields is the source's. How they lie in a buffer is the node's.
        let field = Some(field)
            .filter(|&field| field == Field::Alternate)
            .unwrap_or(Field::None);
        Some(Expected { size, field, codes })
    }

    fn largest_plane<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> u32 {
        node.rules().largest_plane()
    }
}

/// Programs a connector that has become the current one, and returns what it dictates.
#[inline(never)]
fn activate<A: Api<Kind = Video>>(
    driver: &mut A::Driver,
    settings: &Settings,
    connector: usize,
    standard: Option<Standard>,
) -> (Dictate, Result) {
    let (mut dictate, mut programmed) = (Dictate::default(), Ok(()));
    if let Some(view) = A::EXTENSIONS.dv_timings {
        (dictate.raster, programmed) = dv::ioctls::activate(view(driver), connector);
        let ports = view(driver).ports().clone();
        let rules = rules(A::formats(driver), settings.multi_planar, A::SIDE);
        dictate.is_limited = dv::check::is_limited(&ports, connector, &rules);
    }
    if let Some(view) = A::EXTENSIONS.standards {
        let driver = view(driver);
        if let Some(all) = driver.standards(connector) {
            let kept = standard.and_then(|standard| standard.among(all));
            dictate.standard = kept.or(Standard::ALL.among(all));
            if let Some(standard) = dictate.standard {
                dictate.raster = Some(standard.raster(driver.frame_size(standard)));
                programmed = programmed.and(driver.select_standard(standard));
            }
        }
    }
    let limits = A::EXTENSIONS.selection_limits(driver);
    if let Some(limits) = limits {
        let sized = VideoConfig::in_signal(A::SIDE);
        limits.check(sized, dictate.raster.is_some(), &settings.reporter);
    }
    dictate.limit(limits);
    (dictate, programmed)
}

/// Returns the analogue standards of a connector, as its `tvnorms`.
fn norms<A: Api>(driver: &mut A::Driver, connector: usize) -> bindings::v4l2_std_id {
    let all = A::EXTENSIONS
        .standards
        .and_then(|view| view(driver).standards(connector));
    all.map_or(0, |all| all.0)
}

#[inline]
fn rules_for<'a, A: Api>(table: &'a [Format], settings: &Settings, dictate: &Dictate) -> Rules<'a> {
    // The constants spare a driver the work for a trait that it lacks.
    let (is_timed, selects) = (
        A::EXTENSIONS.dv_timings.is_some() || A::EXTENSIONS.standards.is_some(),
        A::EXTENSIONS.selection.is_some(),
    );
    Rules {
        raster: dictate.raster.filter(|_| is_timed),
        is_limited: dictate.is_limited && is_timed,
        window: dictate.window.filter(|_| selects),
        ..rules(table, settings.multi_planar, A::SIDE)
    }
}

/// Finds the format that is nearest to `wanted`, and lets the driver amend it.
fn negotiate<A: Api<Kind = Video>>(
    driver: &mut A::Driver,
    settings: &Settings,
    dictate: &Dictate,
    wanted: &WantedFormat,
) -> Result<ImageFormat> {
    let view = A::EXTENSIONS.overrides;
    overrides::negotiate(driver, view, wanted, &settings.reporter, |driver| {
        let mut rules = rules_for::<A>(A::formats(driver), settings, dictate);
        // The table may have changed since the timings were accepted.
        rules.is_limited = rules.is_limited && rules.offered().next().is_some();
        rules
    })
}

/// See [`VideoConfig::adopt`].
fn adopt<A: Api<Kind = Video>>(
    driver: &mut A::Driver,
    settings: &Settings,
    config: &mut VideoConfig,
    format: &ImageFormat,
) -> Layout {
    let limits = A::EXTENSIONS.selection_limits(driver);
    let rules = rules_for::<A>(A::formats(driver), settings, &config.dictate);
    config.adopt(A::SIDE, format, &rules, limits)
}

impl<A: Api<Kind = Video>> LockedNode<'_, A> {
    /// Returns the rules to list by. A device that cannot scale lists only the size of its rectangle,
    /// so that an application which picks from the list leaves that alone.
    #[inline]
    fn rules(&mut self) -> Rules<'_> {
        let config = &self.state.config;
        let mut rules = rules_for::<A>(
            A::formats(&mut self.state.driver),
            self.settings,
            &config.dictate,
        );
        rules.window = rules
            .window
            .map(|_| Sizes::Fixed(config.format.frame_size()));
        rules
    }

    /// Asks the driver whether its default has changed, and returns what has yet to follow it.
    fn outdated(&mut self) -> &mut Outdated {
        let view = A::EXTENSIONS.overrides;
        if view.is_some_and(|view| view(&mut self.state.driver).has_new_default()) {
            self.state.config.outdated = Outdated {
                format: true,
                interval: true,
            };
        }
        &mut self.state.config.outdated
    }

    /// Sets the format that is nearest to `wanted`. The queue must have no buffers.
    fn apply(&mut self, wanted: &WantedFormat) -> Result {
        let (driver, config) = (&mut self.state.driver, &mut self.state.config);
        let limits = A::EXTENSIONS.selection_limits(driver);
        config.dictate.limit(limits);
        let wanted = match config.has_new_signal(limits) {
            true => &config.dictate.uncropped(wanted),
            false => wanted,
        };
        let format = negotiate::<A>(driver, self.settings, &config.dictate, wanted)?;
        let layout = adopt::<A>(driver, self.settings, config, &format);
        self.vb2().set_layout(layout);
        Ok(())
    }
}

impl<A: Api<Kind = Video>> format::Host for LockedNode<'_, A> {
    #[inline]
    fn side(&self, buffer_type: u32) -> Result<Side> {
        (buffer_type == self.vb2().buffer_type())
            .then_some(A::SIDE)
            .ok_or(EINVAL)
    }

    #[inline]
    fn listed(&mut self, query: &mut bindings::v4l2_fmtdesc) -> Result<Rules<'_>> {
        let all = self.lists_all(query);
        let driver = &mut self.state.driver;
        let table = if all {
            A::all_formats(driver).ok_or(EINVAL)?
        } else {
            A::formats(driver)
        };
        let mut rules = rules_for::<A>(table, self.settings, &self.state.config.dictate);
        rules.is_limited &= !all && !self.settings.media_controlled;
        Ok(rules)
    }

    fn rules_of(&mut self, _: Fourcc) -> Result<Rules<'_>> {
        Ok(self.rules())
    }

    #[inline]
    fn format(&self, _: Side) -> &ImageFormat {
        &self.state.config.format
    }

    #[inline]
    fn negotiate(&mut self, _: Side, wanted: &WantedFormat) -> Result<ImageFormat> {
        negotiate::<A>(
            &mut self.state.driver,
            self.settings,
            &self.state.config.dictate,
            wanted,
        )
    }

    fn set_format(&mut self, _: Side, wanted: &WantedFormat) -> Result {
        self.vb2().ensure_idle()?;
        self.outdated().format = false;
        self.apply(wanted)
    }
}

impl<A: Api<Kind = Video>> interval::Host for LockedNode<'_, A> {
    fn interval_rules(&mut self, _: Fourcc) -> Result<Rules<'_>> {
        Some(self.rules())
            .filter(Rules::has_intervals)
            .ok_or(ENOTTY)
    }

    fn interval(&mut self, buffer_type: u32) -> Result<(Interval, u32)> {
        let interval = self.state.config.interval.ok_or(ENOTTY)?;
        format::Host::side(self, buffer_type)?;
        Ok((interval, self.vb2().file_io_buffers()))
    }

    fn set_interval(&mut self, buffer_type: u32, wanted: Option<Interval>) -> Result {
        let (current, _) = self.interval(buffer_type)?;
        // During a stream the call can only confirm the interval of that stream.
        if self.vb2().ensure_stopped().is_ok() {
            self.outdated().interval = false;
        }
        let format = self.state.config.format;
        let nearest = self.rules().nearest_interval(&format, wanted);
        if nearest.is_some_and(|nearest| nearest != current) {
            self.vb2().ensure_stopped()?;
            self.state.config.interval = nearest;
        }
        Ok(())
    }
}

impl<A: Api<Kind = Video>> selection::Host for LockedNode<'_, A> {
    fn limits(&mut self, buffer_type: u32) -> Result<SelectionLimits> {
        if buffer_type != uapi::buffer_type(A::SIDE, false) {
            return Err(EINVAL);
        }
        let limits = A::EXTENSIONS.selection_limits(&mut self.state.driver);
        limits.ok_or_else(|| errno(bindings::ENODATA))
    }

    fn area(&self, family: Family) -> Area {
        self.state.config.area(A::SIDE, family)
    }

    fn select(&mut self, family: Family, rect: Rect) -> Result {
        self.vb2().ensure_stopped()?;
        let config = &self.state.config;
        let resizes = family == VideoConfig::in_signal(A::SIDE)
            && config.dictate.window.is_some()
            && config.rect(family).size != rect.size;
        if resizes {
            self.vb2().ensure_idle()?;
        }
        self.outdated().format = false;
        self.state.config.select(family, rect);
        if !resizes {
            return Ok(());
        }
        let format = &self.state.config.format;
        let fields = if format.field().is_single() { 2 } else { 1 };
        self.apply(&WantedFormat {
            size: Size::new(rect.size.width, rect.size.height / fields),
            ..WantedFormat::like(format)
        })
    }
}

impl<A: Api<Kind = Video>> dv::ioctls::Host for LockedNode<'_, A> {
    fn driver(&mut self) -> Result<&mut dyn DvTimings> {
        Ok(A::EXTENSIONS.dv_timings.ok_or(ENOTTY)?(
            &mut self.state.driver,
        ))
    }

    fn connector(&self) -> usize {
        self.state.connector.index()
    }

    fn allows(&mut self, raster: Raster) -> bool {
        !self.state.config.dictate.is_limited || dv::check::allows(&self.rules(), raster)
    }

    fn ensure_idle(&self) -> Result {
        self.vb2().ensure_idle()
    }

    fn retimed(&mut self, raster: Raster) -> Result {
        self.state.config.dictate.raster = Some(raster);
        self.apply(&WantedFormat::like(&self.state.config.format))
    }
}

impl<A: Api<Kind = Video>> overlay::ioctls::Host for LockedNode<'_, A> {
    const SIDE: Side = A::SIDE;

    fn overlay(&mut self) -> Result<(&mut dyn Overlay, &mut overlay::ioctls::State)> {
        let view = A::EXTENSIONS.overlay.ok_or(ENOTTY)?;
        Ok((
            view(&mut self.state.driver),
            self.state.features.as_mut().ok_or(ENOTTY)?,
        ))
    }
}

impl<A: Api<Kind = Video>> encoder_command::Host for LockedNode<'_, A> {
    fn encoder(&mut self) -> Result<&mut dyn EncoderCommands> {
        Ok(A::EXTENSIONS.encoder_commands.ok_or(ENOTTY)?(
            &mut self.state.driver,
        ))
    }

    fn commands(&mut self) -> &mut encoder_command::State {
        &mut self.state.commands
    }

    fn queue(&self) -> LockedQueue<'_> {
        self.vb2()
    }
}
