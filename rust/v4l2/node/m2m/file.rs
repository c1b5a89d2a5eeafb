// SPDX-License-Identifier: GPL-2.0

//! An open file of a mem2mem node, and its two queues.

use super::{
    jobs::Turn,
    Flow,
    M2mNode,
    Runner,
    Side, //
};
use crate::{
    bindings,
    buffer::{
        ledger::Stamping,
        slot::Slot,
        Rx,
        Tx, //
    },
    control::{
        handler::{
            Call,
            Handler,
            Receiver, //
        },
        Controls, //
    },
    event::Event,
    node::{
        base::Base,
        format,
        ioctl::Target, //
    },
    queue::{
        vb2::{
            LockedPort,
            Options,
            Owner,
            Port,
            Proof, //
        },
        Queue, //
    },
    role::overrides::Candidate,
    sys::{
        in_class,
        irq_lock::IrqLock,
        raw_mutex::RawMutex,
        work::Work, //
    }, //
};
use core::{
    cell::UnsafeCell,
    marker::PhantomData,
    ptr, //
};
use kernel::{
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    },
    types::Opaque, //
};

/// What the node's lock protects in a file, until the file is shut down.
struct State<F: Flow> {
    context: F::Context,
    config: F::Config,
}

/// A file as the holder of the node's lock sees it.
pub(crate) struct Locked<'a, F: Flow> {
    pub(super) file: &'a File<F>,
    pub(super) context: &'a mut F::Context,
    pub(super) config: &'a mut F::Config,
    pub(super) multi_planar: bool,
    source: LockedPort<'a>,
    destination: LockedPort<'a>,
}

impl<'a, F: Flow> Locked<'a, F> {
    pub(super) fn port(&self, side: Side) -> LockedPort<'a> {
        match side {
            Side::Source => self.source,
            Side::Destination => self.destination,
        }
    }

    /// Returns the side that has `buffer_type`.
    pub(super) fn side(&self, buffer_type: u32) -> Result<Side> {
        let mut sides = [Side::Source, Side::Destination].into_iter();
        sides
            .find(|&side| self.port(side).buffer_type() == buffer_type)
            .ok_or(EINVAL)
    }

    /// Returns whether both queues stream.
    pub(super) fn runs(&self) -> bool {
        self.source.is_streaming() && self.destination.is_streaming()
    }

    /// Makes the queues check buffers against the current configuration.
    pub(super) fn update_layouts(&self) {
        for side in [Side::Source, Side::Destination] {
            self.port(side).set_layout(F::layout(self.config, side));
        }
    }
}

/// An open file. The `private_data` of the `struct file` points to it.
///
/// # Invariants
///
/// - `node` outlives the file, and its lock protects `state`.
/// - Between `open` and `release`, `handle` is initialised and has a valid `m2m_ctx`.
/// - The node's parent is bound while `state` is `Some`.
#[repr(C)]
#[pin_data]
pub(crate) struct File<F: Flow> {
    #[pin]
    handle: Opaque<bindings::v4l2_fh>,
    /// Runs and finishes the file's jobs.
    #[pin]
    pub(super) work: Work,
    #[pin]
    pub(super) turn: IrqLock<Turn>,
    #[pin]
    pub(super) status: IrqLock<F::Status>,
    #[pin]
    pub(super) runner: Mutex<KBox<Runner<F>>>,
    #[pin]
    pub(super) source: Port,
    #[pin]
    pub(super) destination: Port,
    node: *const M2mNode<F>,
    controls: Option<Arc<Handler>>,
    state: UnsafeCell<Option<KBox<State<F>>>>,
}

impl<F: Flow> File<F> {
    pub(super) const FILE_OPS: &'static bindings::v4l2_file_operations =
        &bindings::v4l2_file_operations {
            open: Some(Self::open),
            release: Some(Self::release),
            poll: Some(Self::poll),
            mmap: Some(bindings::v4l2_m2m_fop_mmap),
            ..Base::FILE_OPS
        };

    /// The ioctls that every mem2mem role has.
    pub(super) const IOCTL_OPS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_reqbufs: Some(bindings::v4l2_m2m_ioctl_reqbufs),
        vidioc_create_bufs: Some(bindings::v4l2_m2m_ioctl_create_bufs),
        vidioc_remove_bufs: Some(bindings::v4l2_m2m_ioctl_remove_bufs),
        vidioc_prepare_buf: Some(bindings::v4l2_m2m_ioctl_prepare_buf),
        vidioc_querybuf: Some(bindings::v4l2_m2m_ioctl_querybuf),
        vidioc_qbuf: Some(bindings::v4l2_m2m_ioctl_qbuf),
        vidioc_dqbuf: Some(bindings::v4l2_m2m_ioctl_dqbuf),
        vidioc_expbuf: Some(bindings::v4l2_m2m_ioctl_expbuf),
        vidioc_streamon: Some(bindings::v4l2_m2m_ioctl_streamon),
        vidioc_streamoff: Some(bindings::cfi::with_buf_type(Self::streamoff)),
        ..Base::IOCTL_OPS
    };

    pub(super) fn node(&self) -> &M2mNode<F> {
        // SAFETY: By the type invariants, the node outlives the file.
        unsafe { &*self.node }
    }

    /// Returns the v4l2-mem2mem context, which is null before the file is open.
    pub(super) fn m2m_context(&self) -> *mut bindings::v4l2_m2m_ctx {
        // SAFETY: The handle starts zeroed, and this field is only written while opening.
        unsafe { (*self.handle.get()).m2m_ctx }
    }

    /// Sends an event to this file alone, which must be open. Works in any context.
    pub(super) fn send(&self, event: Event) {
        // SAFETY: By the type invariants, the handle of an open file is initialised.
        unsafe { bindings::v4l2_event_queue_fh(self.handle.get(), &event.to_raw()) };
    }

    /// Returns whether a destination buffer waits for the application. The file must be open.
    pub(super) fn has_unread(&self) -> bool {
        // SAFETY: By the type invariants the context is valid, and the helper locks the list.
        unsafe { bindings::vb2_has_done_buffers(&raw mut (*self.m2m_context()).cap_q_ctx.q) }
    }

    /// Borrows what the lock protects. Fails with `ENODEV` once the file has been shut down.
    #[inline]
    pub(super) fn enter<'a>(&'a self, lock: &'a mut Proof) -> Result<Locked<'a, F>> {
        // SAFETY: The proof shows that the lock is held and the state not borrowed, for `'a`.
        let state = unsafe { &mut *self.state.get() }
            .as_deref_mut()
            .ok_or(ENODEV)?;
        let mut file = Locked {
            file: self,
            context: &mut state.context,
            config: &mut state.config,
            multi_planar: self.node().base.settings.multi_planar,
            source: self.source.locked(lock),
            destination: self.destination.locked(lock),
        };
        F::refresh(&mut file);
        Ok(file)
    }

    /// Makes a file that has no queues yet. The node's lock must not be held when it is dropped.
    fn new(node: &M2mNode<F>, lock: &mut Proof) -> Result<Pin<KBox<Self>>> {
        let settings = &node.base.settings;
        let mut controls = Controls::for_file()?;
        let (context, config) = F::open(&mut node.enter(lock)?.device, &mut controls, settings)?;
        let port = |side| {
            let options = Options {
                buffer_type: format::buffer_type(side == Side::Source, settings.multi_planar),
                stamping: Stamping::Copy,
                min_queued: 0,
                min_buffers: settings.min_buffers.unwrap_or(1),
                file_io: false,
            };
            // SAFETY: The node outlives the file. A port that is dropped under the lock, because
            // this function fails, has never queued its work.
            unsafe { Port::new(&node.base.lock, options, F::layout(&config, side)) }
        };
        let (source, destination) = (port(Side::Source), port(Side::Destination));
        let state = KBox::new(State { context, config }, GFP_KERNEL)?;
        let runner = KBox::new(
            Runner {
                source: None,
                destination: None,
                stream: None,
            },
            GFP_KERNEL,
        )?;
        KBox::pin_init(
            try_pin_init!(&this in Self {
                handle: Opaque::zeroed(),
                // SAFETY: `this` is complete before the work is queued, and drops the work first.
                work <- unsafe { in_class!("Job", Work::new, Self::work, this.as_ptr().cast()) },
                turn <- in_class!("Turn", IrqLock::new, Turn::default()),
                status <- in_class!("Status", IrqLock::new, F::status()),
                runner <- in_class!("Runner", Mutex::new, runner),
                source <- source,
                destination <- destination,
                node,
                controls: controls.finish(),
                state: UnsafeCell::new(Some(state)),
            }),
            GFP_KERNEL,
        )
    }

    /// Gives a new file its controls and queues, and lists it in the node.
    ///
    /// # Safety
    ///
    /// The node's lock must be held with nothing borrowed. `shut_down` must follow, also a failure.
    unsafe fn set_up(&self, file: *mut bindings::file) -> Result {
        let (node, handle) = (self.node(), self.handle.get());
        // SAFETY: By the safety requirements. Nothing else uses the handle before it is added.
        unsafe {
            node.enter(&mut Proof::new(self.lock()))?
                .files
                .reserve(1, GFP_KERNEL)?;
            if let Some(controls) = &self.controls {
                controls.attach(self)?;
            }
            let this = ptr::from_ref(self).cast_mut().cast();
            let context = from_err_ptr(bindings::v4l2_m2m_ctx_init(
                node.scheduler.as_raw(),
                this,
                Some(Self::init_queues),
            ))?;
            // The ledgers keep the waiting buffers, so `job_ready` alone decides on a job.
            (*context).out_q_ctx.buffered = true;
            (*context).cap_q_ctx.buffered = true;
            (*context).ignore_cap_streaming = true;

            bindings::v4l2_fh_init(handle, node.base.as_raw());
            (*handle).m2m_ctx = context;
            (*handle).ctrl_handler = self
                .controls
                .as_ref()
                .map_or(ptr::null_mut(), |controls| controls.as_raw());
            bindings::v4l2_fh_add(handle, file);
            // There is room, and the node cannot have been shut down, because the lock is held.
            if let Ok(shared) = node.enter(&mut Proof::new(self.lock())) {
                let _ = shared.files.push_within_capacity(self);
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// Must only be called by `v4l2_m2m_ctx_init()` in [`File::set_up`].
    unsafe extern "C" fn init_queues(
        this: *mut c_void,
        source: *mut bindings::vb2_queue,
        destination: *mut bindings::vb2_queue,
    ) -> c_int {
        // SAFETY: `this` is the file, and both queues are zeroed. `shut_down` releases them while
        // the parent is bound, and makes `buffer_count` fail. They are freed just before the file.
        from_result(|| unsafe {
            let this = &*this.cast::<Self>();
            let device = this.node().base.parent.device();
            this.source.init(source, End::<F, Tx>::of(this), device)?;
            this.destination
                .init(destination, End::<F, Rx>::of(this), device)?;
            Ok(0)
        })
    }

    /// Stops the file, frees its buffers, and drops the driver's context. Can be called again.
    ///
    /// # Safety
    ///
    /// The node's lock must be held, with nothing borrowed.
    pub(super) unsafe fn shut_down(&self) {
        let context = self.m2m_context();
        // SAFETY: By the safety requirements. The context is valid unless the opening has failed.
        unsafe {
            if !context.is_null() {
                self.pause();
                for port in [&self.source, &self.destination] {
                    // This cannot fail, because the type is the queue's own.
                    bindings::v4l2_m2m_streamoff(
                        ptr::null_mut(),
                        context,
                        port.options.buffer_type,
                    );
                }
                self.work.stop();
                bindings::vb2_queue_release(&raw mut (*context).out_q_ctx.q);
                bindings::vb2_queue_release(&raw mut (*context).cap_q_ctx.q);
            }
            self.source.sweep::<F::Allocator>();
            self.destination.sweep::<F::Allocator>();
            if let Some(controls) = &self.controls {
                controls.detach();
            }
            self.runner.lock().stream = None;
            drop((*self.state.get()).take());
        }
    }

    /// # Safety
    ///
    /// Must only be called as the `open` operation of an `M2mNode<F>`.
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: The core holds a reference to the `struct video_device`, which begins the node,
        // until the file has been released. The calls have the lock, with nothing borrowed.
        from_result(|| unsafe {
            let node = &*bindings::video_devdata(file).cast::<M2mNode<F>>();
            let held = node.base.lock.lock_interruptible()?;
            let this = Self::new(node, &mut Proof::new(&node.base.lock))?;
            let result = this.set_up(file).inspect_err(|_| this.shut_down());
            drop(held);
            result?;
            // The handle begins the file, so `private_data` now owns it.
            let _ = KBox::into_raw(Pin::into_inner_unchecked(this));
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Must only be called as the `release` operation of an `M2mNode<F>`.
    unsafe extern "C" fn release(file: *mut bindings::file) -> c_int {
        // SAFETY: `private_data` owns the file. Once it is shut down and out of the node's list,
        // nothing refers to it or to its context.
        unsafe {
            let raw = (*file).private_data.cast::<Self>();
            let this = &*raw;
            let held = this.lock().lock();
            if let Ok(shared) = this.node().enter(&mut Proof::new(this.lock())) {
                shared.files.retain(|open| !ptr::eq(*open, raw));
            }
            this.shut_down();
            drop(held);
            bindings::v4l2_fh_del(this.handle.get(), file);
            bindings::v4l2_fh_exit(this.handle.get());
            bindings::v4l2_m2m_ctx_release(this.m2m_context());
            drop(KBox::from_raw(raw));
        }
        0
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of an `M2mNode<F>`.
    unsafe extern "C" fn streamoff(
        file: *mut bindings::file,
        _: *mut c_void,
        bindings::cfi::v4l2_buf_type(buffer_type): bindings::cfi::v4l2_buf_type,
    ) -> c_int {
        // SAFETY: By the safety requirements the file is open, and the node's lock is held.
        from_result(|| unsafe {
            let this = Self::of_file(file);
            // With a wrong type, v4l2-mem2mem would cancel the job and never run another.
            this.enter(&mut Proof::new(this.lock()))?
                .side(buffer_type)?;
            this.pause();
            let result = bindings::v4l2_m2m_streamoff(file, this.m2m_context(), buffer_type);
            this.resume();
            to_result(result).map(|()| 0)
        })
    }

    fn update_controls(&self, runner: &Runner<F>) {
        if let Some(controls) = &self.controls {
            controls.set_streaming(runner.stream.is_some() && runner.source.is_some());
        }
    }
}

impl<F: Flow> Target for File<F> {
    #[inline]
    unsafe fn of_file<'a>(file: *mut bindings::file) -> &'a Self {
        // SAFETY: By the safety requirements, `private_data` is a `File` that lives for `'a`.
        unsafe { &*(*file).private_data.cast() }
    }

    #[inline]
    fn lock(&self) -> &RawMutex {
        &self.node().base.lock
    }
}

impl<F: Flow> Receiver for File<F> {
    unsafe fn with_driver(&self, call: &Call<'_>) -> Result {
        // SAFETY: By the safety requirements.
        let mut lock = unsafe { Proof::new(self.lock()) };
        let file = self.enter(&mut lock)?;
        F::EXTENSIONS
            .controls
            .map_or(Ok(()), |view| call.make(view(file.context)))
    }
}

/// A file, as the owner of its queue with direction `D`.
#[repr(transparent)]
struct End<F: Flow, D>(File<F>, PhantomData<D>);

impl<F: Flow, D> End<F, D> {
    fn of(file: &File<F>) -> &Self {
        // SAFETY: The type is transparent.
        unsafe { &*ptr::from_ref(file).cast() }
    }
}

macro_rules! owner {
    ($direction:ty, $side:expr, $field:ident) => {
        impl<F: Flow> Owner for End<F, $direction> {
            type Direction = $direction;
            type Allocator = F::Allocator;

            fn port(&self) -> &Port {
                &self.0.$field
            }

            fn buffer_count(&self, lock: &mut Proof, wanted: u32) -> Result<u32> {
                let file = self.0.enter(lock)?;
                let wanted = wanted.max(F::least_buffers(file.config, $side));
                let overrides = F::EXTENSIONS.overrides;
                Ok(overrides.map_or(wanted, |view| view(file.context).buffer_count(wanted)))
            }

            fn largest_plane(&self, lock: &mut Proof) -> u32 {
                let file = self.0.enter(lock);
                file.map_or(0, |file| F::rules(&file, $side).largest_plane())
            }

            fn check_buffer(&self, lock: &mut Proof, slot: &Slot) -> Result {
                match F::EXTENSIONS.overrides {
                    Some(view) => view(self.0.enter(lock)?.context).check_buffer(&Candidate(slot)),
                    None => Ok(()),
                }
            }

            fn start(&self, lock: &mut Proof, queue: Queue<$direction, F::Allocator>) -> Result {
                let mut file = self.0.enter(lock)?;
                let mut runner = self.0.runner.lock();
                runner.$field = Some(queue);
                F::started(&mut file, &mut runner, $side).inspect_err(|_| runner.$field = None)?;
                self.0.update_controls(&runner);
                Ok(())
            }

            fn stop(&self, lock: &mut Proof) {
                let mut runner = self.0.runner.lock();
                runner.$field = None;
                if let Ok(mut file) = self.0.enter(lock) {
                    F::stopped(&mut file, &mut runner, $side);
                }
                self.0.update_controls(&runner);
            }
        }
    };
}

owner!(Tx, Side::Source, source);
owner!(Rx, Side::Destination, destination);
