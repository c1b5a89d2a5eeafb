// SPDX-License-Identifier: GPL-2.0

//! What the roles of encoder and decoder share: jobs and commands, as a [`Session`] directs them.
//!
//! A job cannot take the node's lock, so it cannot change the formats. It leaves a new one in the
//! [`Status`] before it sends the event, and each ioctl looks there first.

mod decoder;
mod encoder;

pub(crate) use decoder::Decoding;
pub(crate) use encoder::Encoding;

use super::{
    file::{
        File,
        Locked, //
    },
    formats::{
        self,
        Negotiator, //
    },
    Flow,
    M2mNode,
    Runner,
    Side, //
};
use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        ledger::coding::End,
        CaptureBuffer, //
    },
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    event::{
        Event,
        EventKind, //
    },
    node::{
        encoding,
        format,
        ioctl::Target,
        parent::Parent,
        Node,
        Settings, //
    },
    queue::{
        prepare::Layout,
        vb2::Proof,
        CaptureQueue, //
    },
    role::{
        codec::{
            Codec,
            Job, //
        },
        m2m::Config,
        Extensions, //
    },
    values::{
        compression::Compression,
        image::ImageFormat,
        negotiate::{
            Request,
            Rules, //
        },
        session::{
            Effect,
            Session,
            Step,
            Stock, //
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
    error::{
        from_result,
        to_result, //
    },
    prelude::*,
    sync::Arc,
    time::Delta, //
};

/// The most that the control for the least number of buffers can be.
const MOST_BUFFERS: u32 = bindings::VB2_MAX_FRAME;

/// What differs between an encoder and a decoder.
pub(crate) trait Way: Sized + 'static {
    type Driver: Codec;
    /// What only this role negotiates.
    type Extra: Default + Send;

    /// The side that has the coded format.
    const CODED: Side;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops;

    fn coded_formats(driver: &Self::Driver) -> &[Format];

    /// Makes the format of the destination that is nearest to `request`.
    fn destination(
        driver: &mut Self::Driver,
        multi_planar: bool,
        config: &Config,
        request: &Request,
    ) -> Result<ImageFormat>;

    /// See [`Negotiator::adopt`]. The coded side is set only while neither side has buffers.
    fn adopt(
        file: &mut Locked<'_, Coder<Self>>,
        side: Side,
        format: &ImageFormat,
        request: &Request,
    ) -> Result;

    /// See [`Negotiator::selected`].
    fn selected(_file: &mut Locked<'_, Coder<Self>>) -> Result {
        Ok(())
    }

    /// See [`Flow::refresh`].
    fn refresh(_file: &mut Locked<'_, Coder<Self>>) {}

    /// Has the driver prepare for one side to start, or to start over after a source change.
    fn prepare(
        file: &mut Locked<'_, Coder<Self>>,
        runner: &mut Runner<Coder<Self>>,
        side: Side,
    ) -> Result;

    /// Tells the driver that one side has stopped.
    fn halt(file: &mut Locked<'_, Coder<Self>>, runner: &mut Runner<Coder<Self>>, side: Side);
}

/// What has been negotiated on one file.
pub(crate) struct Terms<E> {
    formats: Config,
    /// The least number of raw buffers.
    min_buffers: Control<i32>,
    extra: E,
}

/// The driver's stream, and what its jobs need of the [`Terms`].
pub(crate) struct Stream<S> {
    driver: S,
    min_buffers: Control<i32>,
    /// The format that a decoder has been set up for.
    frames: Option<ImageFormat>,
}

/// What the ioctls and the jobs of a file share.
pub(crate) struct Status<A: Allocator> {
    session: Session,
    destination: Option<CaptureQueue<A>>,
    /// The job that the driver has.
    running: Option<Step>,
    /// See [`Job::position`].
    position: usize,
    /// The format that a job has found, until it is announced.
    found: Option<StreamFormat>,
    /// The format that has been announced, until an ioctl adopts it.
    announced: Option<StreamFormat>,
}

/// The flow of an encoder or decoder.
pub(crate) struct Coder<W>(PhantomData<W>);

type AllocatorOf<W> = <<W as Way>::Driver as Codec>::Allocator;

impl<W: Way> Coder<W> {
    const IS_ENCODER: bool = matches!(W::CODED, Side::Destination);

    /// Makes a node for `device`, and registers it.
    pub(crate) fn add(
        parent: &Arc<Parent>,
        mut node: Node,
        device: <W::Driver as Codec>::Device,
    ) -> Result {
        node.events(&[EventKind::EndOfStream]);
        if !Self::IS_ENCODER {
            node.events(&[EventKind::SourceChange]);
        }
        M2mNode::<Self>::add(parent, node, device)
    }

    /// Returns the ioctls that both roles have.
    const fn common_ops() -> bindings::v4l2_ioctl_ops {
        let mut ops = File::<Self>::IOCTL_OPS;
        formats::add_ops::<Self>(&mut ops);
        ops.vidioc_dqbuf = Some(Self::dequeue);
        ops
    }

    /// Returns the rules of one side. Those of the raw side suit `coded`, if that is given.
    fn table<'a>(
        driver: &'a W::Driver,
        multi_planar: bool,
        side: Side,
        coded: Option<&ImageFormat>,
    ) -> Rules<'a> {
        let table = if side == W::CODED {
            W::coded_formats(driver)
        } else {
            let narrowed = coded.and_then(|coded| driver.raw_formats_for(coded));
            narrowed.unwrap_or_else(|| driver.raw_formats())
        };
        format::rules(table, multi_planar, side == Side::Source)
    }

    /// Makes the format of the source that is nearest to `request`.
    fn source(
        driver: &mut W::Driver,
        multi_planar: bool,
        coded: Option<&ImageFormat>,
        request: &Request,
    ) -> Result<ImageFormat> {
        formats::negotiate::<Self>(driver, request, |driver| {
            Self::table(driver, multi_planar, Side::Source, coded)
        })
    }

    /// Returns the properties of the current coded format.
    fn compression(file: &Locked<'_, Self>) -> Option<Compression> {
        let fourcc = formats::current(&file.config.formats, W::CODED).fourcc();
        match Self::rules(file, W::CODED).find(fourcc)?.storage {
            Storage::Compressed(compression) => Some(compression),
            _ => None,
        }
    }

    fn stock(file: &File<Self>) -> Stock {
        let (queued, waiting) = file.source.ledger().tally();
        Stock {
            queued,
            waiting,
            has_destination: file.destination.ledger().is_ready(),
            unread: file.has_unread(),
        }
    }

    /// Does what needs no more than the lock of `status`, which keeps it in step with the session.
    fn apply(file: &File<Self>, status: &Status<AllocatorOf<W>>, effect: Effect) {
        if effect == Effect::EndStream {
            file.send(Event::EndOfStream);
        }
        if let (Effect::EndStream | Effect::EndFormat, Some(queue)) = (effect, &status.destination)
        {
            queue.end();
        }
    }

    /// Lets the destination go on after a last buffer, if `effect` says so.
    ///
    /// The runner must be locked, so that no job comes between the transition and this.
    fn resume(file: &mut Locked<'_, Self>, effect: Effect) {
        if effect == Effect::Resume {
            encoding::reset_index(&Self::EXTENSIONS, file.context);
            file.port(Side::Destination).reopen();
        }
    }

    /// Sends the source change event for the format that a job has found.
    #[inline(never)]
    fn announce(file: &File<Self>, stream: &Stream<<W::Driver as Codec>::Stream>) {
        let Some(found) = file.status.with(|status| status.found.take()) else {
            return;
        };
        let count = found.min_buffers.clamp(1, MOST_BUFFERS) as i32;
        let fits = stream
            .frames
            .is_some_and(|frames| frames.size() == found.size)
            && count <= stream.min_buffers.get();
        // The value is in range, and this is not the control's handler, so nothing can fail.
        let _ = stream.min_buffers.set(count);
        file.status.with(|status| {
            status.announced = Some(found);
            file.send(Event::SourceChange(0));
            let effect = status.session.announce(fits);
            Self::apply(file, status, effect);
        });
    }

    /// Gives a destination the payload that it starts a job with.
    ///
    /// That of a frame may not fit, because the buffer was queued before a source change.
    fn size_up(buffer: &mut CaptureBuffer<AllocatorOf<W>>, frames: Option<&ImageFormat>) -> Result {
        let Some(frames) = frames else {
            return buffer.set_payload(0, 0);
        };
        let mut sizes = frames.plane_sizes().iter().enumerate();
        sizes.try_for_each(|(plane, &size)| {
            buffer.set_payload(plane, (size - frames.headroom) as usize)
        })
    }

    /// Carries out the `START` command, or else `STOP`.
    fn command(file: &File<Self>, lock: &mut Proof, start: bool) -> Result {
        let mut locked = file.enter(lock)?;
        if start {
            let mut runner = file.runner.lock();
            if file.status.with(|status| status.session.awaits_start()) {
                W::prepare(&mut locked, &mut runner, Side::Destination)?;
            }
            let effect = file.status.with(|status| status.session.start());
            Self::resume(&mut locked, effect.map_err(|_| EBUSY)?);
        } else {
            let (queued, _) = file.source.ledger().tally();
            file.status
                .with(|status| status.session.stop(queued))
                .map_err(|_| EBUSY)?;
        }
        file.schedule();
        Ok(())
    }

    /// Acts on a destination buffer that the application has dequeued.
    fn dequeued(file: &File<Self>, lock: &Proof) {
        let port = file.destination.locked(lock);
        if port.is_past_last() {
            // Nothing is finished after a last buffer, unless the stream has gone on since.
            file.status.with(|status| {
                if port.ending() == Some(End::Marked) && !file.has_unread() {
                    status.session.last_taken();
                } else {
                    port.pass_last();
                }
            });
        }
        file.schedule();
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of an `M2mNode<Self>`.
    unsafe extern "C" fn dequeue(
        file: *mut bindings::file,
        private: *mut c_void,
        buffer: *mut bindings::v4l2_buffer,
    ) -> c_int {
        // SAFETY: By the safety requirements the file is open, the argument is the call's own, and
        // the node's lock is held with nothing borrowed.
        from_result(|| unsafe {
            to_result(bindings::v4l2_m2m_ioctl_dqbuf(file, private, buffer))?;
            let this = File::<Self>::of_file(file);
            if (*buffer).type_ == this.destination.options.buffer_type {
                Self::dequeued(this, &Proof::new(this.lock()));
            }
            Ok(0)
        })
    }
}

impl<W: Way> Flow for Coder<W> {
    type Device = <W::Driver as Codec>::Device;
    type Context = W::Driver;
    type Allocator = AllocatorOf<W>;
    type Config = Terms<W::Extra>;
    type Stream = Stream<<W::Driver as Codec>::Stream>;
    type Status = Status<AllocatorOf<W>>;

    fn status() -> Self::Status {
        Status {
            session: Session::new(Self::IS_ENCODER),
            destination: None,
            running: None,
            position: 0,
            found: None,
            announced: None,
        }
    }
    const EXTENSIONS: Extensions<W::Driver> = <W::Driver as Codec>::EXTENSIONS;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops = W::IOCTL_OPS;
    const TIMEOUT: Delta = <W::Driver as Codec>::TIMEOUT;

    #[inline(never)]
    fn open(
        device: &mut Self::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<(W::Driver, Self::Config)> {
        let id = if Self::IS_ENCODER {
            Id::MIN_BUFFERS_FOR_OUTPUT
        } else {
            Id::MIN_BUFFERS_FOR_CAPTURE
        };
        let least = settings.min_buffers.unwrap_or(1).clamp(1, MOST_BUFFERS) as i32;
        let min_buffers =
            controls.add(Spec::integer(id, 1..=MOST_BUFFERS as i32, least).read_only())?;

        let planar = settings.multi_planar;
        let mut driver = W::Driver::open(device, controls)?;
        let request = format::validate(&Self::table(&driver, planar, Side::Source, None))?;
        let source = Self::source(&mut driver, planar, None, &request)?;
        let request = format::validate(&Self::table(&driver, planar, Side::Destination, None))?;
        let mut formats = Config::new(source, source);
        formats.destination = W::destination(&mut driver, planar, &formats, &request)?;
        let terms = Terms {
            formats,
            min_buffers,
            extra: W::Extra::default(),
        };
        Ok((driver, terms))
    }

    fn refresh(file: &mut Locked<'_, Self>) {
        W::refresh(file);
    }

    fn least_buffers(config: &Self::Config, side: Side) -> u32 {
        if side == W::CODED {
            1
        } else {
            config.min_buffers.get().unsigned_abs()
        }
    }

    fn layout(config: &Self::Config, side: Side) -> Layout {
        Layout::image(formats::current(&config.formats, side), false)
    }

    fn rules<'a>(file: &'a Locked<'_, Self>, side: Side) -> Rules<'a> {
        Self::table(file.context, file.multi_planar, side, None)
    }

    fn started(file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, side: Side) -> Result {
        W::prepare(file, runner, side)?;
        let effect = file.file.status.with(|status| {
            if side == Side::Source {
                return status.session.source_started();
            }
            status.destination = runner.destination;
            status.session.destination_started();
            Effect::None
        });
        Self::resume(file, effect);
        Ok(())
    }

    fn stopped(file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, side: Side) {
        W::halt(file, runner, side);
        file.file.status.with(|status| {
            if side == Side::Source || runner.stream.is_none() {
                status.position = 0;
            }
            if side == Side::Source {
                let effect = status.session.source_stopped();
                Self::apply(file.file, status, effect);
            } else {
                status.destination = None;
                status.session.destination_stopped();
            }
        });
    }

    fn is_ready(file: &File<Self>) -> bool {
        let failed = file.source.ledger().has_failed();
        !failed
            && file
                .status
                .with(|status| status.session.next(&Self::stock(file)).is_some())
    }

    fn run(file: &File<Self>, runner: &mut Runner<Self>) {
        let (step, position) = file
            .status
            .with(|status| (status.session.next(&Self::stock(file)), status.position));
        let (Some(step), Some(sources), Some(stream)) = (step, runner.source, &mut runner.stream)
        else {
            return;
        };
        if step == Step::Announce {
            return Self::announce(file, stream);
        }
        let mut destination = None;
        if step != Step::Probe {
            let Some(mut buffer) = runner.destination.and_then(|queue| queue.take()) else {
                return;
            };
            if Self::size_up(&mut buffer, stream.frames.as_ref()).is_err() {
                // The application gets it back as damaged, and no picture is lost.
                let _ = buffer.set_payload(0, 0);
                return;
            }
            destination = Some(buffer);
        }
        // Only jobs take buffers, and stopping a queue cancels the job, so the source is there.
        let source = (step != Step::Flush).then(|| sources.take()).flatten();
        file.status.with(|status| status.running = Some(step));
        W::Driver::run(&mut stream.driver, Job::new(source, destination, position));
    }

    fn finish(file: &File<Self>) {
        let report = file.source.ledger().take_report();
        // A dropped job has none. It counts as done, so that no drain goes on for ever.
        let report = report
            .or(file.destination.ledger().take_report())
            .unwrap_or_default();
        if report.fatal {
            file.source.ledger().fail_stream();
            file.destination.ledger().fail_stream();
        }
        file.status.with(|status| {
            let Some(step) = status.running.take() else {
                return;
            };
            status.position = report.position.filter(|_| step != Step::Flush).unwrap_or(0);
            if report.format.is_some() && !Self::IS_ENCODER {
                status.found = report.format;
                status.session.found_format();
            } else if step == Step::Flush && report.position.is_none() && !report.fatal {
                let effect = status.session.flushed();
                Self::apply(file, status, effect);
            }
        });
    }

    fn abort(runner: &mut Runner<Self>) {
        if let Some(stream) = &mut runner.stream {
            W::Driver::abort(&mut stream.driver);
        }
    }
}

impl<W: Way> Negotiator for Coder<W> {
    fn formats(config: &mut Self::Config) -> &mut Config {
        &mut config.formats
    }

    fn narrowed<'a>(file: &'a Locked<'_, Self>, side: Side) -> Option<Rules<'a>> {
        let coded = formats::current(&file.config.formats, W::CODED);
        let varies = side != W::CODED && file.context.raw_formats_for(coded).is_some();
        varies.then(|| Self::table(file.context, file.multi_planar, side, Some(coded)))
    }

    fn negotiate(
        file: &mut Locked<'_, Self>,
        side: Side,
        request: &Request,
    ) -> Result<ImageFormat> {
        let config = &file.config.formats;
        if side == Side::Destination {
            return W::destination(file.context, file.multi_planar, config, request);
        }
        let coded = formats::current(config, W::CODED);
        Self::source(file.context, file.multi_planar, Some(coded), request)
    }

    fn adopt(
        file: &mut Locked<'_, Self>,
        side: Side,
        format: &ImageFormat,
        request: &Request,
    ) -> Result {
        if side == W::CODED {
            file.port(Side::Source).ensure_idle()?;
            file.port(Side::Destination).ensure_idle()?;
        }
        W::adopt(file, side, format, request)
    }

    fn selected(file: &mut Locked<'_, Self>) -> Result {
        W::selected(file)
    }
}
