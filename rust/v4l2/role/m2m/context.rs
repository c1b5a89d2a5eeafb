// SPDX-License-Identifier: GPL-2.0

//! The context of an open file of any mem2mem role: two queues, and jobs that take turns.

use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        direction::{
            Direction,
            Side, //
        },
        ledger::state::Stamping,
        vb2::Vb2Buffer, //
    },
    control::{
        handler::{
            Call,
            Grab,
            Served, //
        },
        Controls, //
    },
    device::V4l2Device,
    event::Events,
    feature::{
        dv,
        format::uapi,
        index::{
            self,
            EncoderIndex, //
        },
        private::{
            self,
            PrivateIoctls, //
        },
        selection::Family,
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
        file::{
            File,
            FileRole,
            Opened,
            PerFileNode, //
        },
        file_io::Streaming,
        job::{
            Report,
            Scheduled,
            Scheduler,
            Turn,
            Worker, //
        },
        settings::{
            Node,
            Settings, //
        },
        sleep::Step,
        video_device::NodeInfo, //
    },
    queue::{
        handle::{
            CaptureQueue,
            OutputQueue,
            Queue, //
        },
        prepare::Layout,
        vb2::{
            LockedQueue,
            QueueConfig,
            Vb2Queue, //
        }, //
    },
    role::{
        extensions::{
            Extensions,
            Offer, //
        },
        m2m::config::Config, //
    },
    sys::{
        in_class,
        irq_lock::IrqLock,
        mistake::mistake,
        pool::Lease,
        raw_mutex::Proof, //
    },
    values::negotiate::Rules, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    },
    time::Delta, //
};

/// What differs from one mem2mem role to another.
pub(crate) trait M2mOps: Sized + 'static {
    /// What all files share.
    type Device: Send + 'static;
    /// The driver's part of one file.
    type Driver: Send + 'static;
    type Allocator: Allocator;
    /// What is negotiated on one file, beside its formats.
    type Extra: Send;
    type Stream: Send + 'static;
    /// The driver's part of the stream.
    type DriverStream: 'static;
    /// What the ioctls and the jobs of a file share, under a spinlock.
    type Status: Send;

    const EXTENSIONS: Extensions<Self::Driver>;
    const OFFER: Offer;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops;
    /// The `MEDIA_ENT_F_*` of the device.
    const FUNCTION: u32;
    /// How long a job may last after [`M2mOps::run`].
    const TIMEOUT: Delta;
    /// Whether each job makes one destination from one source, and has nothing else to report.
    const PAIRED: bool;
    /// Whether the format of the destination can outgrow its buffers, which then stay valid.
    const RESIZES: bool = false;

    /// Returns the status of a new file.
    fn status() -> Self::Status;

    /// Makes the driver's part of a file, and its default configuration.
    fn open(
        device: &mut Self::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<KBox<State<Self>>>;

    /// See [`Role::refresh`].
    fn refresh(_file: &mut LockedFile<'_, Self>) {}

    /// Returns whether the format of the destination can depend on the controls.
    fn follows_controls(_extra: &Self::Extra) -> bool {
        false
    }

    /// Returns the fewest buffers that one side needs.
    fn least_buffers(_extra: &Self::Extra, _side: Side) -> u32 {
        1
    }

    /// Returns all that one side can ever negotiate.
    fn rules<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Rules<'a>;

    /// Acts on the start of one side, whose queue `streams` has already.
    fn started(file: &mut LockedFile<'_, Self>, streams: &mut Streams<Self>, side: Side) -> Result;

    /// Acts on the end of one side, whose queue `streams` no longer has. No job is under way.
    fn stopped(file: &mut LockedFile<'_, Self>, streams: &mut Streams<Self>, side: Side);

    /// See [`Streaming::dequeued`].
    fn dequeued(_shared: &Scheduled<Shared<Self>>, _lock: &Proof, _side: Side) {}

    /// See [`Streaming::reallocated`].
    fn reallocated(_shared: &Shared<Self>, _side: Side) {}

    /// See [`Worker::is_ready`].
    fn is_ready(shared: &Shared<Self>) -> bool;

    /// See [`Worker::run`].
    fn run(shared: &Shared<Self>, streams: &mut Streams<Self>, turn: Turn<'_>);

    /// See [`Worker::finish`]. It is not called if buffers are [paired](M2mOps::PAIRED).
    fn finish(_shared: &Shared<Self>, _report: &Report) {}

    fn driver_stream(stream: &mut Self::Stream) -> &mut Self::DriverStream;

    /// See [`Worker::abort`].
    fn abort(stream: &mut Self::Stream);

    /// See [`Mem2Mem::suspend`](crate::m2m::Mem2Mem::suspend).
    fn suspend(device: &mut Self::Device) -> Result;

    /// See [`Mem2Mem::resume`](crate::m2m::Mem2Mem::resume).
    fn resume(device: &mut Self::Device) -> Result;
}

/// What the node's lock protects in a file.
pub(crate) struct State<O: M2mOps> {
    pub(crate) driver: O::Driver,
    pub(crate) config: Config,
    pub(crate) extra: O::Extra,
}

/// The queues of a file that stream, and what its jobs keep between runs.
///
/// A lock inside the node's protects it, which a job holds while it runs.
pub(crate) struct Streams<O: M2mOps> {
    pub(crate) source: Option<OutputQueue<O::Allocator>>,
    pub(crate) destination: Option<CaptureQueue<O::Allocator>>,
    pub(crate) stream: Option<O::Stream>,
}

/// What the jobs of a file can reach. They never take the node's lock.
#[pin_data]
pub(crate) struct Shared<O: M2mOps> {
    #[pin]
    pub(crate) status: IrqLock<O::Status>,
    #[pin]
    pub(crate) streams: Mutex<KBox<Streams<O>>>,
    pub(crate) source: Pin<KBox<Vb2Queue>>,
    pub(crate) destination: Pin<KBox<Vb2Queue>>,
    /// Go to this file alone.
    pub(crate) events: Events,
}

impl<O: M2mOps> Shared<O> {
    #[inline]
    fn queue(&self, side: Side) -> &Vb2Queue {
        match side {
            Side::Output => &self.source,
            Side::Capture => &self.destination,
        }
    }

    /// Gives the application `EIO` until it has stopped both queues.
    pub(crate) fn fail(&self) {
        self.source.ledger().fail_stream();
        self.destination.ledger().fail_stream();
    }
}

impl<O: M2mOps> Worker for Shared<O> {
    const TIMEOUT: Delta = O::TIMEOUT;
    const FINISHES: bool = !O::PAIRED;

    #[inline]
    fn is_ready(&self) -> bool {
        O::is_ready(self)
    }

    fn run(&self, turn: Turn<'_>) {
        O::run(self, &mut self.streams.lock(), turn);
    }

    fn abort(&self, is_late: bool) {
        if is_late {
            mistake!(
                self.source.ledger(),
                "a job has timed out after {} ms. \
                 Unless the hardware has hung, finish each job with `done`, or raise TIMEOUT.",
                O::TIMEOUT.as_millis()
            );
        }
        if let Some(stream) = &mut self.streams.lock().stream {
            O::abort(stream);
        }
    }

    fn finish(&self, report: &Report) {
        O::finish(self, report);
    }
}

/// The role of a mem2mem node.
pub(crate) struct M2m<O>(PhantomData<O>);

pub(crate) type LockedFile<'a, O> = Locked<'a, M2m<O>>;

impl<O: M2mOps> M2m<O> {
    /// Makes a node for `device`, and registers it.
    // Not inlined, so that the frames of a probe that adds several nodes do not add up.
    #[inline(never)]
    pub(crate) fn add(parent: &Arc<V4l2Device>, node: Node, mut device: O::Device) -> Result {
        node.settings
            .check(bindings::vfl_devnode_direction_VFL_DIR_M2M);
        dv::check::ports(None, 0, Side::Capture, &node.settings);
        Self::rehearse(&mut device, &node.settings)?;
        let planes = if node.settings.multi_planar {
            bindings::V4L2_CAP_VIDEO_M2M_MPLANE
        } else {
            bindings::V4L2_CAP_VIDEO_M2M
        };
        let info = NodeInfo {
            class: bindings::vfl_devnode_type_VFL_TYPE_VIDEO,
            direction: bindings::vfl_devnode_direction_VFL_DIR_M2M,
            capabilities: planes | bindings::V4L2_CAP_STREAMING,
            norms: 0,
            function: O::FUNCTION,
            ioctl_ops: O::IOCTL_OPS,
        };
        let scheduler = Arc::new(Lease::<Scheduler>::new()?, GFP_KERNEL)?;
        // Its last owner may have been unplugged in its sleep.
        scheduler.get().go_on();
        PerFileNode::<Self>::add(parent, node, &info, (device, scheduler))
    }

    /// Makes the driver's part of a file and drops it, so that its mistakes are logged at the probe.
    ///
    /// A driver may have a reason to refuse a file now, so its error does not count.
    #[inline(never)]
    fn rehearse(device: &mut O::Device, settings: &Settings) -> Result {
        let mut controls = Controls::for_file(&settings.reporter)?;
        if let Ok(mut state) = O::open(device, &mut controls, settings) {
            O::EXTENSIONS.check::<O::DriverStream>(
                &mut state.driver,
                &O::OFFER,
                &settings.reporter,
            );
            if let Some(limits) = O::EXTENSIONS.selection_limits(&mut state.driver) {
                limits.check(Family::Crop, true, &settings.reporter);
            }
            controls.finish(Self::SERVED);
        }
        Ok(())
    }
}

impl<'a, O: M2mOps> LockedFile<'a, O> {
    pub(crate) fn vb2(&self, side: Side) -> LockedQueue<'a> {
        self.shared.queue(side).locked(self.proof)
    }

    /// Returns the side that has `buffer_type`.
    pub(crate) fn side_of(&self, buffer_type: u32) -> Result<Side> {
        let mut sides = Side::BOTH.into_iter();
        sides
            .find(|&side| self.vb2(side).buffer_type() == buffer_type)
            .ok_or(EINVAL)
    }

    /// Returns whether both queues stream.
    pub(crate) fn runs(&self) -> bool {
        Side::BOTH
            .into_iter()
            .all(|side| self.vb2(side).is_streaming())
    }

    /// Makes the queues check buffers against the current configuration.
    pub(crate) fn update_layouts(&self) {
        for side in Side::BOTH {
            self.vb2(side)
                .set_layout(layout::<O>(&self.state.config, side));
        }
    }

    fn update_controls(&self, streams: &Streams<O>) {
        let runs = streams.stream.is_some() && streams.source.is_some();
        self.grab_controls(Grab::Streaming, runs);
    }
}

fn layout<O: M2mOps>(config: &Config, side: Side) -> Layout {
    let mut layout = Layout::image(config.format(side), false);
    layout.keeps_short = O::RESIZES && side == Side::Capture;
    layout
}

/// Makes the queue of one side.
fn new_queue<O: M2mOps>(
    settings: &Settings,
    config: &Config,
    side: Side,
) -> Result<Pin<KBox<Vb2Queue>>> {
    let queue = QueueConfig {
        buffer_type: uapi::buffer_type(side, settings.multi_planar),
        stamping: Stamping::Copy,
        min_queued: 0,
        min_buffers: settings.min_buffers.unwrap_or(1),
        file_io: false,
    };
    Vb2Queue::new(queue, layout::<O>(config, side))
}

impl<O: M2mOps> Streams<O> {
    fn forget(&mut self, side: Side) {
        match side {
            Side::Output => self.source = None,
            Side::Capture => self.destination = None,
        }
    }
}

impl<O: M2mOps> Role for M2m<O> {
    type Holder = File<Self>;
    type State = State<O>;
    type Shared = Scheduled<Shared<O>>;
    type Allocator = O::Allocator;

    const SERVED: Served = O::EXTENSIONS.served();

    #[inline]
    fn queue(shared: &Self::Shared, side: Side) -> Option<&Vb2Queue> {
        Some(shared.queue(side))
    }

    fn control(state: &mut State<O>, shared: &Self::Shared, call: &Call<'_>) -> Result {
        if !Self::SERVED.stream || call.change().is_none() {
            return O::EXTENSIONS.control::<()>(&mut state.driver, None, call);
        }
        // A job sets controls while it has the streams.
        let mut streams = match shared.streams.try_lock() {
            Some(streams) => streams,
            None => call.back_off(|| shared.streams.lock())?,
        };
        let stream = streams.stream.as_mut().map(O::driver_stream);
        O::EXTENSIONS.control(&mut state.driver, stream, call)
    }

    #[inline]
    fn refresh(file: &mut LockedFile<'_, O>) {
        O::refresh(file);
    }

    fn buffer_count(file: &mut LockedFile<'_, O>, side: Side, wanted: u32) -> u32 {
        let wanted = wanted.max(O::least_buffers(&file.state.extra, side));
        O::EXTENSIONS.buffer_count(&mut file.state.driver, wanted)
    }

    fn largest_plane(file: &mut LockedFile<'_, O>, side: Side) -> u32 {
        O::rules(file, side).largest_plane()
    }

    #[inline]
    fn check_buffer(context: &Context<Self>, lock: &mut Proof, buffer: &Vb2Buffer) -> Result {
        if O::EXTENSIONS.overrides.is_none() {
            return Ok(());
        }
        O::EXTENSIONS.check_buffer(&mut context.enter(lock)?.state.driver, buffer)
    }

    fn queued(context: &Context<Self>, _: &mut Proof) {
        context.shared.schedule();
    }

    fn start<D: Direction>(file: &mut LockedFile<'_, O>, queue: Queue<D, O::Allocator>) -> Result {
        let (shared, side) = (file.shared, Side::of::<D>());
        let mut streams = shared.streams.lock();
        streams.source = queue.with_direction().or(streams.source);
        streams.destination = queue.with_direction().or(streams.destination);
        O::started(file, &mut streams, side).inspect_err(|_| streams.forget(side))?;
        file.update_controls(&streams);
        Ok(())
    }

    fn stop(file: &mut LockedFile<'_, O>, side: Side) {
        let shared = file.shared;
        let mut streams = shared.streams.lock();
        streams.forget(side);
        O::stopped(file, &mut streams, side);
        file.update_controls(&streams);
    }

    fn pause(shared: &Self::Shared) {
        shared.pause();
    }

    fn await_pause(shared: &Self::Shared) {
        shared.await_pause();
    }

    fn retire(shared: &Self::Shared) {
        shared.streams.lock().stream = None;
    }
}

impl<O: M2mOps> Streaming for M2m<O> {
    fn resume(shared: &Self::Shared) {
        shared.resume();
    }

    fn started(shared: &Self::Shared) {
        shared.schedule();
    }

    #[inline]
    fn dequeued(shared: &Self::Shared, lock: &Proof, side: Side) {
        O::dequeued(shared, lock, side);
    }

    fn reallocated(shared: &Self::Shared, side: Side) {
        O::reallocated(shared, side);
    }

    fn recounted(file: &mut LockedFile<'_, O>, side: Side) {
        let is_busy = file.vb2(side).is_busy();
        if side == Side::Capture && (!is_busy || O::follows_controls(&file.state.extra)) {
            file.grab_controls(Grab::Buffers, is_busy);
        }
    }

    fn is_half_done(shared: &Self::Shared) -> bool {
        O::PAIRED && shared.is_half_done()
    }
}

impl<O: M2mOps> FileRole for M2m<O> {
    type Device = (O::Device, Arc<Lease<Scheduler>>);

    fn open(
        (device, scheduler): &mut Self::Device,
        settings: &Settings,
        controls: &mut Controls,
        events: &Events,
    ) -> Result<Opened<Self>> {
        let mut state = O::open(device, controls, settings)?;
        O::EXTENSIONS.check::<O::DriverStream>(&mut state.driver, &O::OFFER, &settings.reporter);
        let streams = Streams {
            source: None,
            destination: None,
            stream: None,
        };
        let streams = KBox::new(streams, GFP_KERNEL)?;
        let config = &state.config;
        let shared = try_pin_init!(Shared {
            status <- in_class!("Status", IrqLock::new, O::status()),
            streams <- in_class!("Streams", Mutex::new, streams),
            source: new_queue::<O>(settings, config, Side::Output)?,
            destination: new_queue::<O>(settings, config, Side::Capture)?,
            events: events.clone(),
        });
        let shared = Scheduled::new(scheduler.clone(), shared);
        let shared = KBox::pin_init(shared, GFP_KERNEL_ACCOUNT)?;
        Ok(Opened { state, shared })
    }

    fn sleep((device, scheduler): &mut Self::Device, step: Step) -> Result {
        match step {
            Step::Halt => scheduler.get().halt(),
            Step::Suspend => O::suspend(device)?,
            Step::Resume => O::resume(device)?,
            Step::Continue => scheduler.get().go_on(),
        }
        Ok(())
    }
}

impl<O: M2mOps> index::Host for LockedFile<'_, O> {
    fn index(&mut self) -> Option<&EncoderIndex> {
        O::EXTENSIONS.encoder_index(&mut self.state.driver)
    }

    fn is_encoding(&self) -> bool {
        self.runs() && !self.vb2(Side::Capture).is_past_last()
    }
}

impl<O: M2mOps> status::Host for LockedFile<'_, O> {
    fn driver(&mut self) -> Option<&mut dyn LogStatus> {
        Some(O::EXTENSIONS.log_status?(&mut self.state.driver))
    }
}

impl<O: M2mOps> private::Host for LockedFile<'_, O> {
    fn driver(&mut self) -> Option<&mut dyn PrivateIoctls> {
        Some(O::EXTENSIONS.private_ioctls?(&mut self.state.driver))
    }
}
