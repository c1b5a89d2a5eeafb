// SPDX-License-Identifier: GPL-2.0

//! The context of a capture or output node, whatever its buffers hold.

use crate::{
    bindings,
    buffer::{
        allocator::sealed::Allocator as _,
        direction::{
            Direction,
            Side, //
        },
        ledger::state::Stamping,
        vb2::Vb2Buffer, //
    },
    control::handler::{
        Call,
        Grab,
        Served, //
    },
    device::V4l2Device,
    feature::{
        connector::{
            self,
            ConnectorStatus,
            Connectors, //
        },
        dv,
        encoder_command,
        format::enumerate::take_enum_all,
        index::{
            self,
            EncoderIndex, //
        },
        kind::Kind,
        private::{
            self,
            PrivateIoctls, //
        },
        standard::{
            self,
            Standard,
            Standards, //
        },
        status::{
            self,
            LogStatus, //
        }, //
    },
    node::{
        context::{
            Context,
            Locked,
            Role, //
        },
        linked::{
            Expected,
            Linked, //
        },
        settings::{
            Node,
            Settings, //
        },
        shared::{
            SharedNode,
            SharedRole, //
        },
        sleep::Step,
        video_device::NodeInfo, //
    },
    queue::{
        handle::Queue,
        prepare::Layout,
        vb2::{
            LockedQueue,
            QueueConfig,
            Vb2Queue, //
        }, //
    },
    role::{
        extensions::Offer,
        single::driver::{
            Api,
            ConfigOf, //
        }, //
    },
    sys::{
        errno,
        mistake::{
            invalid,
            mistake, //
        },
        raw_mutex::Proof, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// A [`Kind`] that the framework has ioctls for. Every kind is one.
///
/// Code that adds any capture or output driver needs it as a bound.
///
/// # Examples
///
/// ```
/// use v4l2::{prelude::*, Dispatch};
///
/// fn add<T: Capture<Kind: Dispatch>>(to: &Registration, name: &CStr, driver: T) -> Result {
///     to.add_capture(Node::new(name)?.card(c"Grabber"), driver)
/// }
/// ```
#[expect(private_bounds)]
pub trait Dispatch: KindOps {}

impl<K: KindOps> Dispatch for K {}

/// How a node of some [`Kind`] begins.
pub(crate) struct Setup<K: KindOps> {
    pub(super) class: bindings::vfl_devnode_type,
    /// The capabilities that come with the kind and its features.
    pub(super) capabilities: u32,
    pub(super) norms: bindings::v4l2_std_id,
    pub(super) buffer_type: u32,
    pub(super) ioctl_ops: &'static bindings::v4l2_ioctl_ops,
    pub(super) layout: Layout,
    pub(super) config: K::Config,
    pub(super) features: K::Features,
}

/// The part of a node that depends on its [`Kind`].
pub(crate) trait KindOps: Kind + Sized {
    /// The state of the features that only this kind has.
    type Features: Send;

    /// The optional traits of a capture node, and of an output node.
    const OFFERS: [Offer; 2];

    const HAS_PICTURES: bool = false;

    /// Checks what the driver supports, and picks the defaults and the ioctls.
    fn setup<A: Api<Kind = Self>>(
        driver: &mut A::Driver,
        settings: &Settings,
    ) -> Result<Setup<Self>>;

    /// Adjusts the configuration to another connector. The queue has no buffers.
    fn reconfigure<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> Result;

    /// Goes back to the default format, if the driver has a new one. The queue has no buffers.
    fn reset<A: Api<Kind = Self>>(_node: &mut LockedNode<'_, A>) -> Result {
        Ok(())
    }

    /// Returns what else there is to say about a connector that exists.
    fn connector_status<A: Api<Kind = Self>>(
        _node: &mut LockedNode<'_, A>,
        _index: usize,
    ) -> ConnectorStatus {
        ConnectorStatus::default()
    }

    /// Returns the analogue standard of the current connector, if it has one.
    fn standard(_config: &Self::Config) -> Option<Standard> {
        None
    }

    /// Switches to one of `wanted`, and adjusts all that follows. The queue has no buffers.
    fn set_standard<A: Api<Kind = Self>>(
        _node: &mut LockedNode<'_, A>,
        _wanted: Standard,
    ) -> Result {
        Err(ENOTTY)
    }

    /// Returns the pictures that a sub-device must send or take, if the buffers hold any.
    fn expected<A: Api<Kind = Self>>(_node: &mut LockedNode<'_, A>) -> Option<Expected> {
        None
    }

    /// Returns the length of the longest plane that any format needs.
    fn largest_plane<A: Api<Kind = Self>>(node: &mut LockedNode<'_, A>) -> u32;
}

/// The role of a node with one queue.
pub(crate) struct SingleQueue<A>(PhantomData<A>);

pub(crate) type LockedNode<'a, A> = Locked<'a, SingleQueue<A>>;

/// What a system sleep has done to the stream.
enum Sleep<A: Api> {
    Nothing,
    StoppedClock,
    /// The stream has been dropped, and goes on with this queue.
    Dropped(Queue<A::Direction, A::Allocator>),
    /// The same, and the sleep is over. The start waits for enough buffers.
    Due(Queue<A::Direction, A::Allocator>),
}

pub(crate) struct State<A: Api<Kind: KindOps>> {
    stream: Option<A::Stream>,
    linked: Linked,
    sleep: Sleep<A>,
    pub(super) driver: A::Driver,
    pub(super) config: ConfigOf<A>,
    pub(super) connector: connector::Current,
    pub(super) commands: encoder_command::State,
    pub(super) features: <A::Kind as KindOps>::Features,
}

impl<A: Api<Kind: KindOps>> SingleQueue<A> {
    /// The ioctls that a node of any kind has.
    pub(super) const IOCTL_OPS: bindings::v4l2_ioctl_ops = {
        let mut ops = SharedNode::<Self>::IOCTL_OPS;
        A::EXTENSIONS.add_ops::<Self>(&mut ops);
        ops
    };

    /// Logs the parts of `driver` that applications could never reach.
    #[inline(never)]
    fn check(driver: &mut A::Driver, settings: &Settings) {
        let offer = &A::Kind::OFFERS[usize::from(A::SIDE.is_output())];
        A::EXTENSIONS.check::<A::Stream>(driver, offer, &settings.reporter);
        let view = A::EXTENSIONS.connectors;
        let connectors = view.map_or(1, |view| view(driver).connectors().len());
        if connectors == 0 {
            mistake!(
                settings.reporter,
                "Connectors::connectors is empty. List at least one, or remove the impl."
            );
        }
        if let (Some(view), true) = (A::EXTENSIONS.standards, A::Kind::HAS_PICTURES) {
            standard::check(view(driver), connectors, &settings.reporter);
        }
        let ports = A::EXTENSIONS.dv_timings.map(|view| view(driver).ports());
        dv::check::ports(ports, connectors, A::SIDE, settings);
    }

    /// Makes a node for `driver`, and registers it.
    // Not inlined, so that the frames of a probe that adds several nodes do not add up.
    #[inline(never)]
    pub(crate) fn add(parent: &Arc<V4l2Device>, node: Node, mut driver: A::Driver) -> Result {
        let settings = &node.settings;
        Self::check(&mut driver, settings);
        let setup = A::Kind::setup::<A>(&mut driver, settings)?;
        if settings.media_controlled && setup.class != bindings::vfl_devnode_type_VFL_TYPE_VIDEO {
            return Err(invalid!(
                settings.reporter,
                "a VBI or SDR node cannot have V4L2_CAP_IO_MC. Remove Node::media_controlled."
            ));
        }
        let (stamping, direction) = match A::SIDE {
            Side::Output => (
                Stamping::EndOfFrame,
                bindings::vfl_devnode_direction_VFL_DIR_TX,
            ),
            Side::Capture => (
                settings.stamping,
                bindings::vfl_devnode_direction_VFL_DIR_RX,
            ),
        };
        settings.check(direction);
        let config = QueueConfig {
            buffer_type: setup.buffer_type,
            stamping,
            min_queued: settings.min_queued,
            min_buffers: settings.min_buffers.unwrap_or(4).max(2),
            file_io: true,
        };
        let mut info = NodeInfo {
            class: setup.class,
            direction,
            capabilities: setup.capabilities
                | bindings::V4L2_CAP_STREAMING
                | bindings::V4L2_CAP_READWRITE,
            norms: setup.norms,
            function: 0,
            ioctl_ops: setup.ioctl_ops,
        };
        if settings.media_controlled {
            info.capabilities |= bindings::V4L2_CAP_IO_MC;
        }
        let state = State {
            stream: None,
            linked: Linked::default(),
            sleep: Sleep::Nothing,
            driver,
            config: setup.config,
            connector: connector::Current::default(),
            commands: encoder_command::State::default(),
            features: setup.features,
        };
        let state = KBox::new(state, GFP_KERNEL)?;
        let queue = Vb2Queue::new(config, setup.layout)?;
        SharedNode::<Self>::add(parent, node, &info, state, queue)
    }
}

impl<'a, A: Api<Kind: KindOps>> LockedNode<'a, A> {
    #[inline]
    pub(super) fn vb2(&self) -> LockedQueue<'a> {
        self.shared.locked(self.proof)
    }

    fn start(&mut self, queue: Queue<A::Direction, A::Allocator>) -> Result {
        index::reset(self);
        self.state.stream = Some(A::start(&mut self.state.driver, &self.state.config, queue)?);
        let clock = self.shared.ledger().current_work();
        if clock.is_some_and(|clock| clock.is_abandoned()) {
            mistake!(
                self.settings.reporter,
                "`start` has dropped its FrameClock, so no frame will come. Keep it in the Stream."
            );
        }
        self.feed(self.state.linked, true)
            .inspect_err(|_| self.state.stream = None)
    }

    /// Stops the clock of the stream, or the whole stream, for a system sleep.
    fn halt(&mut self) {
        // A pipeline that has been broken is off already.
        let _ = self.feed(self.state.linked, false);
        let ledger = self.shared.ledger();
        let clock = ledger.current_work();
        let is_kept = A::KEEPS_STREAM_IN_SLEEP || (A::Allocator::CPU_ACCESS && clock.is_some());
        if self.state.stream.is_some() && !is_kept {
            self.state.stream = None;
            // SAFETY: The types are those of the node's queue.
            self.state.sleep = Sleep::Dropped(unsafe { Queue::new(ledger, ledger.interrupt()) });
        } else if let Some(clock) = clock {
            clock.work().stop();
            self.state.sleep = Sleep::StoppedClock;
        }
    }

    /// Undoes [`Self::halt`].
    fn go_on(&mut self) {
        if self.state.stream.is_some() && self.feed(self.state.linked, true).is_err() {
            self.shared.ledger().fail_stream();
        }
        match core::mem::replace(&mut self.state.sleep, Sleep::Nothing) {
            Sleep::Nothing => {}
            Sleep::StoppedClock => {
                let ledger = self.shared.ledger();
                if let Some(clock) = ledger.current_work().filter(|_| !ledger.has_failed()) {
                    clock.work().restart();
                }
            }
            Sleep::Dropped(queue) | Sleep::Due(queue) => {
                self.state.sleep = Sleep::Due(queue);
                self.restart();
            }
        }
    }

    /// Starts a stream that a sleep has dropped, if that is due and can be done.
    #[cold]
    fn restart(&mut self) {
        let Sleep::Due(queue) = self.state.sleep else {
            return;
        };
        if self.vb2().has_enough_buffers() && !self.shared.ledger().has_failed() {
            self.state.sleep = Sleep::Nothing;
            let result = self.start(queue).and_then(|()| {
                match (A::EXTENSIONS.encoder_commands, self.state.commands.replay()) {
                    (Some(view), Some(command)) => view(&mut self.state.driver).command(command),
                    _ => Ok(()),
                }
            });
            if result.is_err() {
                queue.fail();
            }
        }
    }

    /// Returns whether `VIDIOC_ENUM_FMT` is about all formats, and not those of the moment.
    #[inline]
    pub(super) fn lists_all(&mut self, query: &mut bindings::v4l2_fmtdesc) -> bool {
        // The list of an `IO_MC` node never depends on its configuration.
        A::all_formats(&mut self.state.driver).is_some()
            && (take_enum_all(query) || self.settings.media_controlled)
    }
}

impl<A: Api<Kind: KindOps>> Role for SingleQueue<A> {
    type Holder = SharedNode<Self>;
    type State = State<A>;
    type Shared = Vb2Queue;
    type Allocator = A::Allocator;

    const SERVED: Served = A::EXTENSIONS.served();

    #[inline]
    fn queue(queue: &Vb2Queue, side: Side) -> Option<&Vb2Queue> {
        (side == A::SIDE).then_some(queue)
    }

    fn control(state: &mut State<A>, _: &Vb2Queue, call: &Call<'_>) -> Result {
        A::EXTENSIONS.control(&mut state.driver, state.stream.as_mut(), call)
    }

    fn buffer_count(node: &mut LockedNode<'_, A>, _: Side, wanted: u32) -> u32 {
        A::EXTENSIONS.buffer_count(&mut node.state.driver, wanted)
    }

    fn largest_plane(node: &mut LockedNode<'_, A>, _: Side) -> u32 {
        A::Kind::largest_plane(node)
    }

    #[inline]
    fn check_buffer(context: &Context<Self>, lock: &mut Proof, buffer: &Vb2Buffer) -> Result {
        if A::EXTENSIONS.overrides.is_none() {
            return Ok(());
        }
        A::EXTENSIONS.check_buffer(&mut context.enter(lock)?.state.driver, buffer)
    }

    #[inline]
    fn queued(context: &Context<Self>, lock: &mut Proof) {
        if let Ok(mut node) = context.enter(lock) {
            match &mut node.state.stream {
                Some(stream) => A::buffer_queued(&mut node.state.driver, stream),
                None => node.restart(),
            }
        }
    }

    fn start<D: Direction>(node: &mut LockedNode<'_, A>, queue: Queue<D, A::Allocator>) -> Result {
        node.state.commands = encoder_command::State::default();
        let (queue, expected) = (
            queue.with_direction().ok_or(EINVAL)?,
            A::Kind::expected(node),
        );
        node.state.linked = node.link_up(expected, node.shared.ledger())?;
        node.start(queue)
            .inspect_err(|_| Self::stop(node, A::SIDE))?;
        node.grab_controls(Grab::Streaming, true);
        Ok(())
    }

    fn stop(node: &mut LockedNode<'_, A>, _: Side) {
        node.grab_controls(Grab::Streaming, false);
        let linked = core::mem::take(&mut node.state.linked);
        let _ = node.feed(linked, false);
        node.state.stream = None;
        node.link_down(linked);
        node.state.sleep = Sleep::Nothing;
    }
}

impl<A: Api<Kind: KindOps>> SharedRole for SingleQueue<A> {
    const SIDE: Side = A::SIDE;
    const ENDS: bool = !A::SIDE.is_output() && A::EXTENSIONS.encoder_commands.is_some();
    const WATCHES_OPEN: bool = A::EXTENSIONS.overrides.is_some();

    fn opened_alone(node: &mut LockedNode<'_, A>) {
        if !node.vb2().is_busy() {
            // If the table has no valid entry, the node keeps the format that it has.
            let _ = A::Kind::reset(node);
        }
    }

    fn sleep(node: &mut LockedNode<'_, A>, step: Step) -> Result {
        let State { driver, stream, .. } = &mut *node.state;
        match step {
            Step::Halt => node.halt(),
            Step::Suspend => A::suspend(driver, stream.as_mut())?,
            Step::Resume => A::resume(driver, stream.as_mut())
                .inspect_err(|_| node.shared.ledger().fail_stream())?,
            Step::Continue => node.go_on(),
        }
        Ok(())
    }
}

impl<A: Api<Kind: KindOps>> connector::Host for LockedNode<'_, A> {
    const SIDE: Side = A::SIDE;

    fn connectors(&mut self) -> Option<&mut dyn Connectors> {
        Some(A::EXTENSIONS.connectors?(&mut self.state.driver))
    }

    fn current(&mut self) -> &mut connector::Current {
        &mut self.state.connector
    }

    fn queue(&self) -> LockedQueue<'_> {
        self.vb2()
    }

    fn status(&mut self, index: usize) -> ConnectorStatus {
        A::Kind::connector_status(self, index)
    }

    fn switched(&mut self) -> Result {
        A::Kind::reconfigure(self)
    }
}

impl<A: Api<Kind: KindOps>> index::Host for LockedNode<'_, A> {
    fn index(&mut self) -> Option<&EncoderIndex> {
        A::EXTENSIONS.encoder_index(&mut self.state.driver)
    }

    fn is_encoding(&self) -> bool {
        self.state.stream.is_some() && !self.vb2().is_past_last()
    }
}

impl<A: Api<Kind: KindOps>> status::Host for LockedNode<'_, A> {
    fn driver(&mut self) -> Option<&mut dyn LogStatus> {
        Some(A::EXTENSIONS.log_status?(&mut self.state.driver))
    }
}

impl<A: Api<Kind: KindOps>> private::Host for LockedNode<'_, A> {
    fn driver(&mut self) -> Option<&mut dyn PrivateIoctls> {
        Some(A::EXTENSIONS.private_ioctls?(&mut self.state.driver))
    }
}

impl<A: Api<Kind: KindOps>> standard::Host for LockedNode<'_, A> {
    fn standards(&mut self) -> Option<&mut dyn Standards> {
        Some(A::EXTENSIONS.standards?(&mut self.state.driver))
    }

    fn standard(&self) -> Result<Standard> {
        A::Kind::standard(&self.state.config).ok_or_else(|| errno(bindings::ENODATA))
    }

    fn set_standard(&mut self, wanted: Standard) -> Result {
        self.vb2().ensure_idle()?;
        A::Kind::set_standard(self, wanted)
    }
}
