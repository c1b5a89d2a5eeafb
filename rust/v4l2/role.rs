// SPDX-License-Identifier: GPL-2.0

//! The traits that drivers implement.
//!
//! A driver implements one trait for the role of each node, and lists the optional traits that it
//! implements too in its [`Extensions`].

pub mod codec;
pub(crate) mod connector;
pub(crate) mod encoding;
pub mod m2m;
#[cfg(CONFIG_MEDIA_CONTROLLER)]
pub mod media;
pub mod meta;
pub mod overlay;
pub(crate) mod overrides;
pub mod sdr;
pub(crate) mod selection;
pub(crate) mod single;
pub(crate) mod standard;
pub mod vbi;
pub(crate) mod video;

use crate::control::ControlHandler;
use connector::Connectors;
use encoding::{
    EncoderCommands,
    Indexed, //
};
use overlay::Overlay;
use overrides::Overrides;
use sdr::Tuner;
use selection::Selection;
use standard::Standards;

/// Views a driver as one of its optional traits, if it has that one.
pub(crate) type Extension<T, D> = Option<fn(&mut T) -> &mut D>;

/// Lists the optional traits that driver `T` implements.
///
/// The list is a constant, so the ioctl table is built from it at compile time. An ioctl whose
/// trait is not listed gives `ENOTTY`. A role ignores the traits that do not apply to it.
///
/// # Examples
///
/// ```
/// use v4l2::{prelude::*, Connector, Connectors};
///
/// struct Grabber;
///
/// impl Connectors for Grabber {
///     fn connectors(&self) -> &[Connector] {
///         const { &[Connector::new(c"Front"), Connector::new(c"Rear")] }
///     }
/// }
///
/// const EXTENSIONS: Extensions<Grabber> = Extensions::NONE.connectors();
/// ```
pub struct Extensions<T: 'static> {
    pub(crate) connectors: Extension<T, dyn Connectors>,
    pub(crate) controls: Extension<T, dyn ControlHandler>,
    pub(crate) encoder_commands: Extension<T, dyn EncoderCommands>,
    pub(crate) index: Extension<T, dyn Indexed>,
    pub(crate) dv_timings: Extension<T, dyn crate::dv::DvTimings>,
    pub(crate) overrides: Extension<T, dyn Overrides>,
    pub(crate) selection: Extension<T, dyn Selection>,
    pub(crate) overlay: Extension<T, dyn Overlay>,
    pub(crate) standards: Extension<T, dyn Standards>,
    pub(crate) tuner: Extension<T, dyn Tuner>,
}

impl<T> Extensions<T> {
    /// The empty list.
    pub const NONE: Self = Self {
        connectors: None,
        controls: None,
        encoder_commands: None,
        index: None,
        dv_timings: None,
        overrides: None,
        selection: None,
        overlay: None,
        standards: None,
        tuner: None,
    };

    /// Adds [`Connectors`].
    pub const fn connectors(mut self) -> Self
    where
        T: Connectors,
    {
        self.connectors = Some(|driver| driver);
        self
    }

    /// Adds [`ControlHandler`].
    pub const fn controls(mut self) -> Self
    where
        T: ControlHandler,
    {
        self.controls = Some(|driver| driver);
        self
    }

    /// Adds [`EncoderCommands`].
    pub const fn encoder_commands(mut self) -> Self
    where
        T: EncoderCommands,
    {
        self.encoder_commands = Some(|driver| driver);
        self
    }

    /// Adds [`Indexed`].
    pub const fn index(mut self) -> Self
    where
        T: Indexed,
    {
        self.index = Some(|driver| driver);
        self
    }

    /// Adds [`DvTimings`](crate::dv::DvTimings).
    pub const fn dv_timings(mut self) -> Self
    where
        T: crate::dv::DvTimings,
    {
        self.dv_timings = Some(|driver| driver);
        self
    }

    /// Adds [`Overrides`].
    pub const fn overrides(mut self) -> Self
    where
        T: Overrides,
    {
        self.overrides = Some(|driver| driver);
        self
    }

    /// Adds [`Selection`].
    pub const fn selection(mut self) -> Self
    where
        T: Selection,
    {
        self.selection = Some(|driver| driver);
        self
    }

    /// Adds [`Overlay`].
    pub const fn overlay(mut self) -> Self
    where
        T: Overlay,
    {
        self.overlay = Some(|driver| driver);
        self
    }

    /// Adds [`Standards`].
    pub const fn standards(mut self) -> Self
    where
        T: Standards,
    {
        self.standards = Some(|driver| driver);
        self
    }

    /// Adds [`Tuner`].
    pub const fn tuner(mut self) -> Self
    where
        T: Tuner,
    {
        self.tuner = Some(|driver| driver);
        self
    }
}
