// SPDX-License-Identifier: GPL-2.0

//! The list of the optional traits that a driver implements.

use crate::{
    buffer::vb2::Vb2Buffer,
    control::{
        handler::Call,
        ControlHandler, //
    },
    feature::{
        connector::Connectors,
        dv::DvTimings,
        encoder_command::EncoderCommands,
        index::{
            EncoderIndex,
            Indexed, //
        },
        overlay::Overlay,
        overrides::{
            Candidate,
            Overrides, //
        },
        sdr::Tuner,
        selection::{
            Selection,
            SelectionLimits, //
        },
        standard::Standards, //
    }, //
};
use kernel::prelude::*;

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
#[doc(alias = "v4l2_ioctl_ops")]
pub struct Extensions<T: 'static> {
    pub(crate) connectors: Extension<T, dyn Connectors>,
    pub(crate) controls: Extension<T, dyn ControlHandler>,
    pub(crate) encoder_commands: Extension<T, dyn EncoderCommands>,
    pub(crate) index: Extension<T, dyn Indexed>,
    pub(crate) dv_timings: Extension<T, dyn DvTimings>,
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

    /// Adds [`DvTimings`].
    pub const fn dv_timings(mut self) -> Self
    where
        T: DvTimings,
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

/// What all roles ask of the optional traits, with the answer for a driver that lacks one.
impl<T> Extensions<T> {
    #[inline(always)]
    pub(crate) fn control(&self, driver: &mut T, call: &Call<'_>) -> Result {
        self.controls.map_or(Ok(()), |view| call.make(view(driver)))
    }

    #[inline(always)]
    pub(crate) fn buffer_count(&self, driver: &mut T, wanted: u32) -> u32 {
        self.overrides
            .map_or(wanted, |view| view(driver).buffer_count(wanted))
    }

    #[inline(always)]
    pub(crate) fn check_buffer(&self, driver: &mut T, buffer: &Vb2Buffer) -> Result {
        self.overrides
            .map_or(Ok(()), |view| view(driver).check_buffer(&Candidate(buffer)))
    }

    #[inline(always)]
    pub(crate) fn selection_limits(&self, driver: &mut T) -> Option<SelectionLimits> {
        self.selection?(driver).selection_limits()
    }

    #[inline(always)]
    pub(crate) fn encoder_index<'a>(&self, driver: &'a mut T) -> Option<&'a EncoderIndex> {
        let indexed: &dyn Indexed = self.index?(driver);
        Some(indexed.index())
    }
}
