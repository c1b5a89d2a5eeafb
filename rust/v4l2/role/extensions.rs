// SPDX-License-Identifier: GPL-2.0

//! The list of the optional traits that a driver implements.

use crate::{
    bindings,
    buffer::vb2::Vb2Buffer,
    control::{
        handler::{
            Call,
            Served, //
        },
        Change,
        ControlHandler,
        StreamControls, //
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
        private::{
            self,
            PrivateIoctls, //
        },
        sdr::Tuner,
        selection::{
            Selection,
            SelectionLimits, //
        },
        standard::Standards,
        status::{
            self,
            LogStatus, //
        }, //
    },
    node::context::{
        Locked,
        Role, //
    },
    sys::mistake::{
        mistake,
        Reporter, //
    }, //
};
use core::{
    any::{
        Any,
        TypeId, //
    },
    cell::Cell,
    iter::FusedIterator,
    marker::PhantomData, //
};
use kernel::prelude::*;

/// Finds the optional traits that `Self` implements, as its [`Extensions`](crate::Extensions).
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
/// impl Capture for Grabber {
///     const EXTENSIONS: Extensions<Self> = extensions!();
///     // ...
/// #   type Kind = Video;
/// #   type Allocator = Vmalloc;
/// #   type Stream = ();
/// #   fn formats(&mut self) -> &[Format] { &[] }
/// #   fn start(&mut self, _: &VideoConfig, _: CaptureQueue) -> Result { Ok(()) }
/// }
/// ```
#[macro_export]
macro_rules! extensions {
    () => {
        $crate::extensions!(@ connectors controls stream_controls encoder_commands index dv_timings
            overrides selection overlay standards tuner log_status private_ioctls)
    };
    (@ $($name:ident)+) => {{
        #[allow(unused_imports)]
        use $crate::Absent as _;
        $crate::Extensions::NONE$(.with(<$crate::Present<Self>>::$name))+
    }};
}

/// Has a constant for each optional trait that `T` implements, which hides the one in [`Absent`].
#[doc(hidden)]
pub struct Present<T>(PhantomData<T>);

/// Views a driver as one of its optional traits, if it has that one.
pub(crate) type Extension<T, D> = Option<fn(&mut T) -> &mut D>;

/// [`StreamControls`], without the type of its stream.
pub(crate) trait AnyStreamControls {
    fn stream_type(&self) -> TypeId;

    /// Does nothing with a stream of another type.
    fn update(&mut self, stream: &mut dyn Any, change: &Change<'_>) -> Result;
}

impl<T: StreamControls> AnyStreamControls for T {
    fn stream_type(&self) -> TypeId {
        TypeId::of::<T::Stream>()
    }

    fn update(&mut self, stream: &mut dyn Any, change: &Change<'_>) -> Result {
        let stream = stream.downcast_mut();
        stream.map_or(Ok(()), |stream| self.update_stream(stream, change))
    }
}

/// An iterator that counts how often it is asked, and is fused if `T` implements the trait `D`.
///
/// Generic code cannot ask whether a type implements a trait. But [`Iterator::fuse`] is documented to
/// do nothing with an iterator that is fused already, and that can be seen.
struct Witness<'a, T, D: ?Sized>(&'a Cell<u8>, PhantomData<(T, *const D)>);

impl<T, D: ?Sized> Iterator for Witness<'_, T, D> {
    type Item = ();

    fn next(&mut self) -> Option<()> {
        self.0.set(self.0.get() + 1);
        None
    }
}

#[inline(always)]
fn implements<T, D: ?Sized>() -> bool {
    let calls = Cell::new(0);
    let mut witness = Witness::<T, D>(&calls, PhantomData).fuse();
    let _ = (witness.next(), witness.next());
    calls.get() == 2
}

/// Defines all that exists once for each optional trait. `extensions!` lists the names too.
macro_rules! optional_traits {
    ($($name:ident: $trait:ident as $view:ident,)+) => {
        /// The optional traits that driver `T` implements.
        ///
        /// [`extensions!()`](crate::extensions) finds them. The list is a constant, so the ioctl table
        /// is built from it at compile time, and an ioctl whose trait is missing gives `ENOTTY`.
        ///
        /// A type that has several roles may need other traits in each. It lists them by hand, from
        /// [`Extensions::NONE`] to [`Extensions::and_no_others`]. Adding a node logs each trait that is
        /// implemented and left out without that, and each that is listed and that the role cannot use.
        #[doc(alias = "v4l2_ioctl_ops")]
        pub struct Extensions<T: 'static> {
            $(pub(crate) $name: Extension<T, dyn $view>,)+
            is_complete: bool,
        }

        /// Names an optional trait.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Optional {
            $($trait,)+
        }

        /// Has an empty list for each optional trait.
        #[doc(hidden)]
        #[allow(non_upper_case_globals)]
        pub trait Absent<T: 'static> {
            $(const $name: Extensions<T> = Extensions::NONE;)+
        }

        impl<T: 'static> Absent<T> for Present<T> {}

        $(
            #[allow(non_upper_case_globals)]
            impl<T: $trait + 'static> Present<T> {
                pub const $name: Extensions<T> = Extensions::NONE.$name();
            }

            impl<T: $trait> FusedIterator for Witness<'_, T, dyn $view> {}
        )+

        impl<T> Extensions<T> {
            /// The empty list.
            pub const NONE: Self = Self {
                $($name: None,)+
                is_complete: false,
            };

            $(
                #[doc = concat!("Adds [`", stringify!($trait), "`].")]
                pub const fn $name(mut self) -> Self
                where
                    T: $trait,
                {
                    self.$name = Some(|driver| driver);
                    self
                }
            )+

            /// Says that the other traits that `T` implements are left out on purpose.
            pub const fn and_no_others(mut self) -> Self {
                self.is_complete = true;
                self
            }

            #[doc(hidden)]
            pub const fn with(mut self, other: Self) -> Self {
                $(if self.$name.is_none() {
                    self.$name = other.$name;
                })+
                self
            }

            /// Returns, for each optional trait, whether it is listed and whether it is forgotten.
            #[inline(always)]
            fn survey(&self) -> [(Optional, bool, bool); [$(Optional::$trait),+].len()] {
                [$({
                    let is_listed = self.$name.is_some();
                    let is_missing = !is_listed && implements::<T, dyn $view>();
                    (Optional::$trait, is_listed, is_missing && !self.is_complete)
                }),+]
            }
        }
    };
}

optional_traits! {
    connectors: Connectors as Connectors,
    controls: ControlHandler as ControlHandler,
    stream_controls: StreamControls as AnyStreamControls,
    encoder_commands: EncoderCommands as EncoderCommands,
    index: Indexed as Indexed,
    dv_timings: DvTimings as DvTimings,
    overrides: Overrides as Overrides,
    selection: Selection as Selection,
    overlay: Overlay as Overlay,
    standards: Standards as Standards,
    tuner: Tuner as Tuner,
    log_status: LogStatus as LogStatus,
    private_ioctls: PrivateIoctls as PrivateIoctls,
}

/// What a role is called, and the optional traits that it can use beside those that all can.
pub(crate) struct Offer(pub(crate) &'static str, pub(crate) &'static [Optional]);

impl Offer {
    const COMMON: &[Optional] = &[
        Optional::ControlHandler,
        Optional::StreamControls,
        Optional::LogStatus,
    ];
    const OF_QUEUES: &[Optional] = &[Optional::Overrides, Optional::PrivateIoctls];

    /// What a sub-device can use. It has no queue.
    pub(crate) const SUBDEV: Self =
        Self("a sub-device", &[Optional::DvTimings, Optional::Standards]);

    fn check(&self, survey: &[(Optional, bool, bool)], reporter: &Reporter) {
        for &(name, is_listed, is_forgotten) in survey {
            let is_offered = Self::COMMON.contains(&name)
                || self.1.contains(&name)
                || (Self::OF_QUEUES.contains(&name) && self.0 != Self::SUBDEV.0);
            if is_forgotten && is_offered {
                mistake!(
                    reporter,
                    "{name:?} is implemented but not in EXTENSIONS, so it is never called. \
                     Write `const EXTENSIONS: Extensions<Self> = extensions!();` in the role's impl."
                );
            } else if (is_listed || is_forgotten) && !is_offered {
                mistake!(
                    reporter,
                    "{} cannot use {name:?}, so it is never called. \
                     Remove the impl, or list the others by hand and end with `.and_no_others()`.",
                    self.0
                );
            }
        }
    }
}

/// What all roles ask of the optional traits, with the answer for a driver that lacks one.
impl<T> Extensions<T> {
    /// Logs each optional trait of `driver` that is never called. Its stream has type `S`.
    #[inline(always)]
    pub(crate) fn check<S: 'static>(&self, driver: &mut T, offer: &Offer, reporter: &Reporter) {
        offer.check(&self.survey(), reporter);
        let stream = self.stream_controls.map(|view| view(driver).stream_type());
        if stream.is_some_and(|stream| stream != TypeId::of::<S>()) {
            mistake!(
                reporter,
                "StreamControls is for another type than the role's Stream, so it is never called. \
                 Give both the same `type Stream`."
            );
        }
    }

    /// Adds the ioctls of the optional traits that every role has.
    pub(crate) const fn add_ops<R: Role>(&self, ops: &mut bindings::v4l2_ioctl_ops)
    where
        for<'a> Locked<'a, R>: status::Host + private::Host,
    {
        if self.log_status.is_some() {
            status::add_ops::<R>(ops);
        }
        if self.private_ioctls.is_some() {
            private::add_ops::<R>(ops);
        }
    }

    pub(crate) const fn served(&self) -> Served {
        Served {
            handler: self.controls.is_some(),
            stream: self.stream_controls.is_some(),
        }
    }

    #[inline(always)]
    pub(crate) fn control<S: 'static>(
        &self,
        driver: &mut T,
        stream: Option<&mut S>,
        call: &Call<'_>,
    ) -> Result {
        if let Some(view) = self.controls {
            call.make(view(driver))?;
        }
        self.update_stream(driver, stream, call)
    }

    #[inline(always)]
    pub(crate) fn update_stream<S: 'static>(
        &self,
        driver: &mut T,
        stream: Option<&mut S>,
        call: &Call<'_>,
    ) -> Result {
        match (self.stream_controls, stream, call.change()) {
            (Some(view), Some(stream), Some(change)) => view(driver).update(stream, &change),
            _ => Ok(()),
        }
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
