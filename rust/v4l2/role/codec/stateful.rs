// SPDX-License-Identifier: GPL-2.0

//! What the roles of encoder and decoder share: jobs and commands, as a [`Session`] directs them.
//!
//! A job cannot take the node's lock, so it cannot change the formats. It leaves a new one in the
//! [`Status`] before it sends the event, and each ioctl looks there first.

use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        direction::Side,
        handle::CaptureBuffer,
        ledger::state::End, //
    },
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    device::V4l2Device,
    event::{
        Event,
        EventKind, //
    },
    feature::{
        format::{
            check::validate,
            rules::rules, //
        },
        index, //
    },
    node::{
        job::{
            Report,
            Scheduled,
            Turn, //
        },
        settings::{
            Node,
            Settings, //
        }, //
    },
    queue::handle::CaptureQueue,
    role::{
        codec::{
            driver::Codec,
            job::Job, //
        },
        extensions::{
            Extensions,
            Offer,
            Optional, //
        },
        m2m::{
            context::{
                LockedFile,
                M2m,
                M2mOps,
                Shared,
                State,
                Streams, //
            },
            formats,
            Config, //
        }, //
    },
    sys::{
        mistake::mistake,
        raw_mutex::Proof, //
    },
    values::{
        compression::Compression,
        geometry::Size,
        image::ImageFormat,
        negotiate::{
            Rules,
            WantedFormat, //
        },
        session::{
            Effect,
            News,
            QueueLevels,
            Session,
            Step, //
        },
        stream_format::StreamFormat,
        table::{
            Format,
            Storage, //
        }, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::Arc,
    time::Delta, //
};

/// The most that `V4L2_CID_MIN_BUFFERS_FOR_CAPTURE` and `V4L2_CID_MIN_BUFFERS_FOR_OUTPUT` can be.
const MOST_BUFFERS: u32 = bindings::VB2_MAX_FRAME;

/// What differs between an encoder and a decoder.
pub(crate) trait CodecOps: Sized + 'static {
    type Driver: Codec;
    /// What only this role negotiates.
    type Own: Default + Send;

    /// The side that has the coded format.
    const CODED: Side;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops;

    fn coded_formats(driver: &Self::Driver) -> &[Format];

    /// Makes the format of the destination that is nearest to `wanted`.
    fn destination(
        driver: &mut Self::Driver,
        settings: &Settings,
        config: &Config,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat>;

    /// See [`formats::Negotiator::adopt`]. The coded side is set only while neither has buffers.
    fn adopt(
        file: &mut LockedFile<'_, Stateful<Self>>,
        side: Side,
        format: &ImageFormat,
        wanted: &WantedFormat,
    ) -> Result;

    /// See [`formats::Negotiator::selected`].
    fn selected(_file: &mut LockedFile<'_, Stateful<Self>>) -> Result {
        Ok(())
    }

    /// See [`M2mOps::refresh`].
    fn refresh(_file: &mut LockedFile<'_, Stateful<Self>>) {}

    /// Has the driver prepare for one side to start, or to start over after a source change.
    fn prepare(
        file: &mut LockedFile<'_, Stateful<Self>>,
        streams: &mut Streams<Stateful<Self>>,
        side: Side,
    ) -> Result;

    /// Tells the driver that one side has stopped.
    fn halt(
        file: &mut LockedFile<'_, Stateful<Self>>,
        streams: &mut Streams<Stateful<Self>>,
        side: Side,
    );
}

/// What is negotiated on one file, beside its formats.
pub(crate) struct Extra<E> {
    /// The least number of raw buffers.
    pub(super) min_buffers: Control<i32>,
    pub(super) own: E,
}

/// The driver's stream, and what its jobs need of the configuration.
pub(crate) struct Stream<S> {
    pub(super) driver: S,
    pub(super) min_buffers: Control<i32>,
    /// The format that a decoder has been set up for.
    pub(super) frames: Option<ImageFormat>,
}

/// What the application knows about the format of a decoder's stream.
#[derive(Clone, Copy)]
pub(super) enum Known {
    /// Only the size that the stream has begun with.
    Guess(Size),
    Announced(StreamFormat),
}

/// What the ioctls and the jobs of a file share.
pub(crate) struct Status<A: Allocator> {
    pub(super) session: Session,
    destination: Option<CaptureQueue<A>>,
    /// The job that the driver has.
    running: Option<Step>,
    /// See [`Job::position`].
    position: usize,
    /// The format that a job has found, until it is announced.
    found: Option<StreamFormat>,
    /// The format that has been announced, until an ioctl adopts it.
    pub(super) announced: Option<StreamFormat>,
    pub(super) known: Option<Known>,
}

/// The role of an encoder or decoder.
pub(crate) struct Stateful<C>(PhantomData<C>);

type AllocatorOf<C> = <<C as CodecOps>::Driver as Codec>::Allocator;

impl<C: CodecOps> Stateful<C> {
    pub(super) const IS_ENCODER: bool = matches!(C::CODED, Side::Capture);

    /// Makes a node for `device`, and registers it.
    pub(crate) fn add(
        parent: &Arc<V4l2Device>,
        mut node: Node,
        device: <C::Driver as Codec>::Device,
    ) -> Result {
        node.events(&[EventKind::EndOfStream]);
        if !Self::IS_ENCODER {
            node.events(&[EventKind::SourceChange]);
        }
        M2m::<Self>::add(parent, node, device)
    }

    /// Returns the rules of one side. Those of the raw side suit `coded`, if that is given.
    pub(super) fn table<'a>(
        driver: &'a C::Driver,
        settings: &Settings,
        side: Side,
        coded: Option<&ImageFormat>,
    ) -> Rules<'a> {
        let table = if side == C::CODED {
            C::coded_formats(driver)
        } else {
            let narrowed = coded.and_then(|coded| driver.raw_formats_for(coded));
            narrowed.unwrap_or_else(|| driver.raw_formats())
        };
        rules(table, settings.multi_planar, side)
    }

    /// Makes the format of the source that is nearest to `wanted`.
    pub(super) fn source(
        driver: &mut C::Driver,
        settings: &Settings,
        coded: Option<&ImageFormat>,
        wanted: &WantedFormat,
    ) -> Result<ImageFormat> {
        formats::negotiate::<Self>(driver, settings, wanted, |driver| {
            Self::table(driver, settings, Side::Output, coded)
        })
    }

    /// Returns the properties of the current coded format.
    pub(super) fn compression(file: &LockedFile<'_, Self>) -> Option<Compression> {
        let fourcc = file.state.config.format(C::CODED).fourcc();
        match Self::rules(file, C::CODED).find(fourcc)?.storage {
            Storage::Compressed(compression) => Some(compression),
            _ => None,
        }
    }

    fn levels(shared: &Shared<Self>) -> QueueLevels {
        let (queued, waiting) = shared.source.ledger().tally();
        QueueLevels {
            queued,
            waiting,
            has_destination: shared.destination.ledger().is_ready(),
            unread: shared.destination.has_done_buffers(),
        }
    }

    /// Does what needs no more than the lock of `status`, which keeps it in step with the session.
    fn apply(shared: &Shared<Self>, status: &Status<AllocatorOf<C>>, effect: Effect) {
        match effect {
            Effect::Notify | Effect::EndFormat => shared.events.send(Event::SourceChange(0)),
            Effect::EndStream => shared.events.send(Event::EndOfStream),
            Effect::Fail => shared.fail(),
            Effect::None | Effect::Resume => {}
        }
        if let (Effect::EndStream | Effect::EndFormat, Some(queue)) = (effect, &status.destination)
        {
            queue.end();
        }
    }

    /// Returns whether the destination has enough buffers that can hold its format.
    fn fits(file: &LockedFile<'_, Self>) -> bool {
        let least = Self::least_buffers(&file.state.extra, Side::Capture) as usize;
        let sizes = file.state.config.destination.plane_sizes();
        sizes.iter().enumerate().all(|(plane, &size)| {
            let lengths = file.vb2(Side::Capture).plane_lengths(plane);
            lengths.filter(|&(_, length)| length >= size).count() >= least
        })
    }

    /// Fails with `EIO` from a fatal error until the application has stopped the source.
    fn ensure_alive(shared: &Shared<Self>) -> Result {
        if shared.source.ledger().has_failed() {
            return Err(EIO);
        }
        Ok(())
    }

    /// Lets the destination go on after a last buffer, if `effect` says so.
    ///
    /// The streams must be locked, so that no job comes between the transition and this.
    pub(super) fn resume(file: &mut LockedFile<'_, Self>, effect: Effect) {
        if effect == Effect::Resume {
            index::reset(file);
            file.vb2(Side::Capture).reopen();
        }
    }

    /// Sends the source change event for the format that a job has found.
    #[inline(never)]
    fn announce(shared: &Shared<Self>, stream: &Stream<<C::Driver as Codec>::Stream>) {
        let Some(found) = shared.status.with(|status| status.found.take()) else {
            return;
        };
        let count = found.min_buffers.clamp(1, MOST_BUFFERS) as i32;
        let has_enough = count <= stream.min_buffers.get();
        // The value is in range, and this is not the control's handler, so nothing can fail.
        let _ = stream.min_buffers.set(count);
        shared.status.with(|status| {
            let news = match status.known.replace(Known::Announced(found)) {
                Some(Known::Announced(format)) if format == found => News::None,
                Some(Known::Guess(size)) if size == found.size && has_enough => News::Expected,
                _ => News::Unexpected,
            };
            status.announced = Some(found);
            let effect = status.session.announce(news);
            Self::apply(shared, status, effect);
        });
    }

    /// Gives a destination the payload that it starts a job with.
    ///
    /// That of a frame may not fit, because the buffer was queued before a source change.
    fn size_up(buffer: &mut CaptureBuffer<AllocatorOf<C>>, frames: Option<&ImageFormat>) -> Result {
        let Some(frames) = frames else {
            return buffer.set_payload(0, 0);
        };
        let mut sizes = frames.plane_sizes().iter().enumerate();
        sizes.try_for_each(|(plane, &size)| {
            buffer.set_payload(plane, (size - frames.headroom) as usize)
        })
    }

    /// Carries out the `START` command, or else `STOP`.
    pub(super) fn command(file: &mut LockedFile<'_, Self>, start: bool) -> Result {
        let shared = file.shared;
        Self::ensure_alive(shared)?;
        if start {
            // A job that runs has the streams, and the other files must not wait for it.
            let answer = shared
                .status
                .with(|status| (!status.session.is_halted()).then(|| status.session.start(false)));
            if let Some(answer) = answer {
                return answer.map(drop).map_err(|_| EBUSY);
            }
            let mut streams = shared.streams.lock();
            let completes = shared.status.with(|status| status.session.awaits_start());
            if completes {
                C::prepare(file, &mut streams, Side::Capture)?;
            }
            let fits = completes && Self::fits(file);
            let effect = shared.status.with(|status| status.session.start(fits));
            Self::resume(file, effect.map_err(|_| EBUSY)?);
        } else {
            let (queued, _) = shared.source.ledger().tally();
            let stopped = shared.status.with(|status| status.session.stop(queued));
            stopped.map_err(|_| EBUSY)?;
        }
        shared.schedule();
        Ok(())
    }
}

impl<C: CodecOps> M2mOps for Stateful<C> {
    type Device = <C::Driver as Codec>::Device;
    type Driver = C::Driver;
    type Allocator = AllocatorOf<C>;
    type Extra = Extra<C::Own>;
    type Stream = Stream<<C::Driver as Codec>::Stream>;
    type DriverStream = <C::Driver as Codec>::Stream;
    type Status = Status<AllocatorOf<C>>;

    const EXTENSIONS: Extensions<C::Driver> = <C::Driver as Codec>::EXTENSIONS;
    const OFFER: Offer = match Self::IS_ENCODER {
        true => Offer("an encoder", &[Optional::Selection, Optional::Indexed]),
        false => Offer("a decoder", &[]),
    };
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = C::IOCTL_OPS;
    const TIMEOUT: Delta = <C::Driver as Codec>::TIMEOUT;
    const FUNCTION: u32 = if Self::IS_ENCODER {
        bindings::MEDIA_ENT_F_PROC_VIDEO_ENCODER
    } else {
        bindings::MEDIA_ENT_F_PROC_VIDEO_DECODER
    };
    const PAIRED: bool = false;
    const RESIZES: bool = true;

    fn status() -> Self::Status {
        Status {
            session: Session::new(Self::IS_ENCODER),
            destination: None,
            running: None,
            position: 0,
            found: None,
            announced: None,
            known: None,
        }
    }

    #[inline(never)]
    fn open(
        device: &mut Self::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<KBox<State<Self>>> {
        let id = if Self::IS_ENCODER {
            Id::MIN_BUFFERS_FOR_OUTPUT
        } else {
            Id::MIN_BUFFERS_FOR_CAPTURE
        };
        let least = settings.min_buffers.unwrap_or(1).clamp(1, MOST_BUFFERS) as i32;
        let min_buffers =
            controls.add(Spec::integer(id, 1..=MOST_BUFFERS as i32, least).read_only())?;

        let mut driver = C::Driver::open(device, controls)?;
        let wanted = validate(
            &Self::table(&driver, settings, Side::Output, None),
            &settings.reporter,
        )?;
        let source = Self::source(&mut driver, settings, None, &wanted)?;
        let wanted = validate(
            &Self::table(&driver, settings, Side::Capture, None),
            &settings.reporter,
        )?;
        let mut config = Config::new(source, source);
        config.destination = C::destination(&mut driver, settings, &config, &wanted)?;
        let extra = Extra {
            min_buffers,
            own: C::Own::default(),
        };
        Ok(KBox::new(
            State {
                driver,
                config,
                extra,
            },
            GFP_KERNEL,
        )?)
    }

    fn refresh(file: &mut LockedFile<'_, Self>) {
        C::refresh(file);
    }

    fn least_buffers(extra: &Self::Extra, side: Side) -> u32 {
        if side == C::CODED {
            1
        } else {
            extra.min_buffers.get().unsigned_abs()
        }
    }

    fn rules<'a>(file: &'a LockedFile<'_, Self>, side: Side) -> Rules<'a> {
        Self::table(&file.state.driver, file.settings, side, None)
    }

    fn started(file: &mut LockedFile<'_, Self>, streams: &mut Streams<Self>, side: Side) -> Result {
        let shared = file.shared;
        Self::ensure_alive(shared)?;
        C::prepare(file, streams, side)?;
        if side == Side::Output {
            let effect = shared.status.with(|status| status.session.source_started());
            Self::resume(file, effect);
            return Ok(());
        }
        let (fits, has_event) = (Self::fits(file), shared.events.is_pending());
        shared.status.with(|status| {
            status.destination = streams.destination;
            let effect = status.session.destination_started(fits, has_event);
            Self::apply(shared, status, effect);
        });
        Ok(())
    }

    fn stopped(file: &mut LockedFile<'_, Self>, streams: &mut Streams<Self>, side: Side) {
        C::halt(file, streams, side);
        file.shared.status.with(|status| {
            if side == Side::Output || streams.stream.is_none() {
                status.position = 0;
            }
            if side == Side::Output {
                let (queued, _) = file.shared.source.ledger().tally();
                let effect = status.session.source_stopped(queued);
                Self::apply(file.shared, status, effect);
            } else {
                status.destination = None;
                status.session.destination_stopped();
            }
        });
    }

    fn dequeued(shared: &Scheduled<Shared<Self>>, lock: &Proof, side: Side) {
        if side.is_output() {
            return;
        }
        let queue = shared.destination.locked(lock);
        if queue.is_past_last() {
            // Nothing is finished after a last buffer, unless the stream has gone on since.
            shared.status.with(|status| {
                if queue.ending() == Some(End::Marked) && !shared.destination.has_done_buffers() {
                    status.session.last_taken();
                } else {
                    queue.pass_last();
                }
            });
        }
        shared.schedule();
    }

    /// A decoder's stream ends when the application replaces or frees the source buffers.
    fn reallocated(shared: &Shared<Self>, side: Side) {
        if !Self::IS_ENCODER && side.is_output() {
            shared.streams.lock().stream = None;
        }
    }

    fn is_ready(shared: &Shared<Self>) -> bool {
        let failed = shared.source.ledger().has_failed();
        !failed
            && shared
                .status
                .with(|status| status.session.next(&Self::levels(shared)).is_some())
    }

    fn run(shared: &Shared<Self>, streams: &mut Streams<Self>, turn: Turn<'_>) {
        if shared.source.ledger().has_failed() {
            return;
        }
        let (step, position) = shared
            .status
            .with(|status| (status.session.next(&Self::levels(shared)), status.position));
        let (Some(step), Some(sources), Some(stream)) = (step, streams.source, &mut streams.stream)
        else {
            return;
        };
        if step == Step::Announce {
            return Self::announce(shared, stream);
        }
        let mut destination = None;
        if step.has_destination() {
            let Some(mut buffer) = streams.destination.and_then(|queue| queue.take()) else {
                return;
            };
            if Self::size_up(&mut buffer, stream.frames.as_ref()).is_err() {
                // The application gets it back as damaged, and no picture is lost.
                let _ = buffer.set_payload(0, 0);
                return;
            }
            destination = Some(buffer);
        }
        // Only jobs take buffers, and stopping a queue waits for the job, so the source is there.
        let source = step.has_source().then(|| sources.take()).flatten();
        shared.status.with(|status| status.running = Some(step));
        C::Driver::run(
            &mut stream.driver,
            Job::new(turn, source, destination, position),
        );
    }

    /// A dropped job counts as done, so that no drain goes on for ever.
    fn finish(shared: &Shared<Self>, report: &Report) {
        if report.fatal {
            shared.fail();
        }
        if Self::IS_ENCODER && report.format.is_some() {
            mistake!(
                shared.source.ledger(),
                "an encoder calls Job::change_format, which only a decoder can. Remove the call."
            );
        }
        shared.status.with(|status| {
            let Some(step) = status.running.take() else {
                return;
            };
            status.position = report.position.filter(|_| step.has_source()).unwrap_or(0);
            if step.has_source() && !report.accepted {
                status.session.rejected();
            }
            if report.format.is_some() && !Self::IS_ENCODER {
                status.found = report.format;
                status.session.found_format();
            } else if !step.has_source() && report.position.is_none() && !report.fatal {
                let effect = status.session.flushed(Self::levels(shared).taken());
                Self::apply(shared, status, effect);
            }
        });
    }

    fn driver_stream(stream: &mut Self::Stream) -> &mut Self::DriverStream {
        &mut stream.driver
    }

    fn abort(stream: &mut Self::Stream) {
        C::Driver::abort(&mut stream.driver);
    }

    fn suspend(device: &mut Self::Device) -> Result {
        C::Driver::suspend(device)
    }

    fn resume(device: &mut Self::Device) -> Result {
        C::Driver::resume(device)
    }
}
