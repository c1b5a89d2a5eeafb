// SPDX-License-Identifier: GPL-2.0

//! Nodes with one queue, whatever its direction and whatever its buffers hold.

use super::{
    base::{
        Base,
        Derived,
        Identity, //
    },
    connector::Facts,
    ioctl::Target,
    overlay,
    parent::Parent,
    Node,
    Settings, //
};
use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        ledger::Stamping,
        slot::Slot,
        Direction,
        Rx,
        Tx, //
    },
    control::handler::{
        Call,
        Handler,
        Receiver, //
    },
    queue::{
        prepare::Layout,
        vb2::{
            LockedPort,
            Options,
            Owner,
            Port,
            Proof, //
        },
        Queue, //
    },
    role::{
        overlay::Window,
        overrides::Candidate,
        single::{
            Capture,
            Kind,
            Output, //
        },
        Extensions, //
    },
    sys::{
        raw_mutex::RawMutex,
        registry::Resource, //
    }, //
};
use core::{
    cell::{
        Cell,
        UnsafeCell, //
    },
    marker::PhantomData, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// What a driver has negotiated, and what it supports.
pub(super) type ConfigOf<R> = <<R as Role>::Kind as Kind>::Config;
pub(super) type FormatsOf<R> = <<R as Role>::Kind as Kind>::Formats;

/// [`Capture`] or [`Output`], so that one implementation serves both.
pub trait Role: 'static {
    /// The driver.
    type Driver: Send + 'static;
    /// The direction that goes with the driver's trait.
    type Direction: Direction;
    /// See [`Capture::Kind`].
    type Kind: Dispatch;
    /// See [`Capture::Allocator`].
    type Allocator: Allocator;
    /// See [`Capture::Stream`].
    type Stream: Send + 'static;
    /// See [`Capture::EXTENSIONS`].
    const EXTENSIONS: Extensions<Self::Driver>;
    /// Whether the driver's trait is [`Output`].
    const IS_OUTPUT: bool;

    /// See [`Capture::formats`].
    fn formats(driver: &mut Self::Driver) -> &FormatsOf<Self>;
    /// See [`Capture::all_formats`].
    fn all_formats(driver: &mut Self::Driver) -> Option<&FormatsOf<Self>>;
    /// See [`Capture::start`].
    fn start(
        driver: &mut Self::Driver,
        config: &ConfigOf<Self>,
        queue: Queue<Self::Direction, Self::Allocator>,
    ) -> Result<Self::Stream>;
    /// See [`Capture::buffer_queued`].
    fn buffer_queued(driver: &mut Self::Driver, stream: &mut Self::Stream);
}

macro_rules! role {
    ($name:ident, $trait:ident, $direction:ty, $is_output:literal) => {
        pub(crate) struct $name<T>(PhantomData<T>);

        impl<T: $trait<Kind: Dispatch>> Role for $name<T> {
            type Driver = T;
            type Direction = $direction;
            type Kind = T::Kind;
            type Allocator = T::Allocator;
            type Stream = T::Stream;
            const EXTENSIONS: Extensions<T> = T::EXTENSIONS;
            const IS_OUTPUT: bool = $is_output;

            fn formats(driver: &mut T) -> &FormatsOf<Self> {
                driver.formats()
            }

            fn all_formats(driver: &mut T) -> Option<&FormatsOf<Self>> {
                driver.all_formats()
            }

            fn start(
                driver: &mut T,
                config: &ConfigOf<Self>,
                queue: Queue<$direction, T::Allocator>,
            ) -> Result<T::Stream> {
                driver.start(config, queue)
            }

            fn buffer_queued(driver: &mut T, stream: &mut T::Stream) {
                driver.buffer_queued(stream);
            }
        }
    };
}

role!(CaptureRole, Capture, Rx, false);
role!(OutputRole, Output, Tx, true);

/// How a node of some [`Kind`] begins.
pub struct Setup<C> {
    pub(super) class: bindings::vfl_devnode_type,
    /// The capabilities that say what the buffers hold.
    pub(super) capabilities: u32,
    pub(super) buffer_type: u32,
    pub(super) ioctl_ops: &'static bindings::v4l2_ioctl_ops,
    pub(super) layout: Layout,
    pub(super) config: C,
}

/// The part of a node that depends on its [`Kind`]. Every kind implements it.
pub trait Dispatch: Kind {
    /// Checks what the driver supports, and picks the defaults.
    fn setup<R: Role<Kind = Self>>(
        driver: &mut R::Driver,
        settings: &Settings,
    ) -> Result<Setup<Self::Config>>;

    /// Returns every analogue standard that the driver supports.
    fn standards<R: Role<Kind = Self>>(_driver: &mut R::Driver) -> bindings::v4l2_std_id {
        0
    }

    /// Adjusts the configuration to another connector. The queue has no buffers.
    fn reconfigure<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> Result;

    /// Goes back to the default format. The queue has no buffers.
    fn reset<R: Role<Kind = Self>>(_node: &mut Locked<'_, R>) -> Result {
        Ok(())
    }

    /// Returns what else there is to say about a connector that exists.
    fn describe_connector<R: Role<Kind = Self>>(_node: &mut Locked<'_, R>, _index: usize) -> Facts {
        Facts::default()
    }

    /// Returns the length of the longest plane that any format needs, if that is not the current one.
    fn largest_plane<R: Role<Kind = Self>>(node: &mut Locked<'_, R>) -> u32;
}

/// What the lock of a node protects, until the node is shut down.
struct State<R: Role> {
    stream: Option<R::Stream>,
    driver: R::Driver,
    config: ConfigOf<R>,
    connector: usize,
    window: Option<Window>,
}

/// A node as the holder of its lock sees it.
pub struct Locked<'a, R: Role> {
    pub(super) settings: &'a Settings,
    pub(super) port: LockedPort<'a>,
    pub(super) driver: &'a mut R::Driver,
    pub(super) stream: &'a mut Option<R::Stream>,
    pub(super) config: &'a mut ConfigOf<R>,
    /// The index of the current input or output.
    pub(super) connector: &'a mut usize,
    /// The settings of the overlay, once an application has made any.
    pub(super) window: &'a mut Option<Window>,
}

/// When the driver hears of a buffer that has been queued.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notice {
    AtOnce,
    /// `VIDIOC_QBUF` is under way.
    Later,
    /// It is, and it has queued a buffer.
    Owed,
}

/// A node with one queue.
///
/// # Invariants
///
/// - `base.lock` protects `state`, `notice` and `queue`.
/// - Once the node is registered, its parent is bound while `state` is `Some`.
#[repr(C)]
#[pin_data]
pub(crate) struct Single<R: Role> {
    #[pin]
    base: Base,
    #[pin]
    port: Port,
    #[pin]
    queue: Opaque<bindings::vb2_queue>,
    controls: Option<Arc<Handler>>,
    state: UnsafeCell<Option<KBox<State<R>>>>,
    notice: Cell<Notice>,
}

// SAFETY: By the type invariants, a lock protects the state, which is `Send`, and the queue.
unsafe impl<R: Role> Send for Single<R> {}

// SAFETY: As above.
unsafe impl<R: Role> Sync for Single<R> {}

// SAFETY: The type is `#[repr(C)]` and begins with a `Base`, and `add` puts it in an `Arc`.
unsafe impl<R: Role> Derived for Single<R> {}

impl<R: Role> Single<R> {
    const FILE_OPS: &'static bindings::v4l2_file_operations = &bindings::v4l2_file_operations {
        open: Some(Self::open),
        release: Some(bindings::vb2_fop_release),
        read: Some(super::encoding::read_op::<R>()),
        write: Some(Base::write),
        poll: Some(bindings::vb2_fop_poll),
        mmap: Some(bindings::vb2_fop_mmap),
        ..Base::FILE_OPS
    };

    /// The ioctls that every kind has.
    pub(super) const IOCTL_OPS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_reqbufs: Some(bindings::vb2_ioctl_reqbufs),
        vidioc_create_bufs: Some(bindings::vb2_ioctl_create_bufs),
        vidioc_remove_bufs: Some(bindings::vb2_ioctl_remove_bufs),
        vidioc_prepare_buf: Some(bindings::vb2_ioctl_prepare_buf),
        vidioc_querybuf: Some(bindings::vb2_ioctl_querybuf),
        vidioc_qbuf: Some(Self::qbuf),
        vidioc_dqbuf: Some(bindings::vb2_ioctl_dqbuf),
        vidioc_expbuf: Some(bindings::vb2_ioctl_expbuf),
        vidioc_streamon: Some(bindings::vb2_ioctl_streamon),
        vidioc_streamoff: Some(bindings::vb2_ioctl_streamoff),
        ..Base::IOCTL_OPS
    };

    /// Makes a node for `driver`, and registers it.
    // Not inlined, so that the frames of a probe that adds several nodes do not add up.
    #[inline(never)]
    pub(crate) fn add(parent: &Arc<Parent>, node: Node, mut driver: R::Driver) -> Result {
        let Node {
            mut settings,
            controls,
            events,
        } = node;
        settings.standards = R::Kind::standards::<R>(&mut driver);
        let setup = R::Kind::setup::<R>(&mut driver, &settings)?;
        if settings.media_controlled && setup.class != bindings::vfl_devnode_type_VFL_TYPE_VIDEO {
            return Err(EINVAL);
        }
        let options = Options {
            buffer_type: setup.buffer_type,
            stamping: if R::IS_OUTPUT {
                Stamping::EndOfFrame
            } else {
                settings.stamping
            },
            min_queued: settings.min_queued,
            min_buffers: settings.min_buffers.unwrap_or(4).max(2),
            file_io: true,
        };
        let state = State {
            stream: None,
            driver,
            config: setup.config,
            connector: 0,
            window: None,
        };
        let state = KBox::new(state, GFP_KERNEL)?;
        let this = Arc::pin_init(
            try_pin_init!(Self {
                base <- Base::new(parent.clone(), settings, events),
                // SAFETY: The lock is in the same structure and has no destructor. The last
                // reference to a node is never dropped with its lock held.
                port <- unsafe { Port::new(&raw const base.lock, options, setup.layout) },
                // SAFETY: `slot` is valid for writes.
                queue <- Opaque::ffi_init(|slot: *mut bindings::vb2_queue| unsafe { slot.write_bytes(0, 1) }),
                controls: controls.finish(),
                state: UnsafeCell::new(Some(state)),
                notice: Cell::new(Notice::AtOnce),
            }),
            GFP_KERNEL,
        )?;
        let identity = Identity {
            class: setup.class,
            direction: if R::IS_OUTPUT {
                bindings::vfl_devnode_direction_VFL_DIR_TX
            } else {
                bindings::vfl_devnode_direction_VFL_DIR_RX
            },
            capabilities: setup.capabilities
                | overlay::capability(setup.ioctl_ops)
                | if settings.media_controlled {
                    bindings::V4L2_CAP_IO_MC
                } else {
                    0
                }
                | bindings::V4L2_CAP_STREAMING
                | bindings::V4L2_CAP_READWRITE,
            file_ops: Self::FILE_OPS,
            ioctl_ops: setup.ioctl_ops,
            controls: this
                .controls
                .as_ref()
                .map_or(core::ptr::null_mut(), |controls| controls.as_raw()),
            queue: this.queue.get(),
        };
        // SAFETY: The queue and the controls are the node's own. `Parent::add` makes sure that
        // `shut_down` follows, while the device is bound. That releases the queue, makes
        // `buffer_count` fail, and detaches the controls.
        parent.add(this.clone(), identity.capabilities, || unsafe {
            let held = this.base.lock.lock();
            this.port.init(this.queue.get(), &*this, parent.device())?;
            if let Some(controls) = &this.controls {
                controls.attach(&*this)?;
            }
            drop(held);
            Base::register(&this, &identity)
        })
    }

    /// Borrows what the lock protects. Fails with `ENODEV` once the node has been shut down.
    #[inline]
    pub(super) fn enter<'a>(&'a self, lock: &'a mut Proof) -> Result<Locked<'a, R>> {
        // SAFETY: The proof shows that the lock is held and the state not borrowed, for `'a`.
        let state = &mut **unsafe { &mut *self.state.get() }.as_mut().ok_or(ENODEV)?;
        Ok(Locked {
            settings: &self.base.settings,
            port: self.port.locked(lock),
            driver: &mut state.driver,
            stream: &mut state.stream,
            config: &mut state.config,
            connector: &mut state.connector,
            window: &mut state.window,
        })
    }

    /// Like [`Single::enter`], for an ioctl that names a buffer type.
    #[inline]
    pub(super) fn enter_for<'a>(
        &'a self,
        lock: &'a mut Proof,
        buffer_type: u32,
    ) -> Result<Locked<'a, R>> {
        if buffer_type != self.port.options.buffer_type {
            return Err(EINVAL);
        }
        self.enter(lock)
    }

    /// # Safety
    ///
    /// Must only be called as the `open` operation of a `Single<R>`.
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: By the safety requirements.
        let result = unsafe { bindings::v4l2_fh_open(file) };
        if let (0, Some(view)) = (result, R::EXTENSIONS.overrides) {
            // SAFETY: The file is open now.
            let this = unsafe { Self::of_file(file) };
            let _held = this.base.lock.lock();
            // SAFETY: The lock has just been taken, and the file has its handle.
            let (mut lock, is_alone) = unsafe {
                (
                    Proof::new(&this.base.lock),
                    bindings::v4l2_fh_is_singular((*file).private_data.cast()) != 0,
                )
            };
            if let Ok(mut node) = this.enter(&mut lock) {
                if is_alone && !node.port.is_busy() && view(node.driver).has_new_default() {
                    // If the table has no valid entry, the node keeps the format that it has.
                    let _ = R::Kind::reset(&mut node);
                }
            }
        }
        result
    }

    /// Tells the driver only once the answer is written, which must show the buffer as queued even
    /// if the driver finishes it at once.
    ///
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `Single<R>`.
    unsafe extern "C" fn qbuf(
        file: *mut bindings::file,
        handle: *mut c_void,
        buffer: *mut bindings::v4l2_buffer,
    ) -> c_int {
        // SAFETY: By the safety requirements the file is open, and the lock is held with nothing
        // borrowed. The arguments are passed on as they came.
        unsafe {
            let this = Self::of_file(file);
            this.notice.set(Notice::Later);
            let result = bindings::vb2_ioctl_qbuf(file, handle, buffer);
            if this.notice.replace(Notice::AtOnce) == Notice::Owed {
                this.queued(&mut Proof::new(&this.base.lock));
            }
            result
        }
    }

    fn set_streaming(&self, streaming: bool) {
        if let Some(controls) = &self.controls {
            controls.set_streaming(streaming);
        }
    }
}

impl<R: Role> Target for Single<R> {
    #[inline]
    unsafe fn of_file<'a>(file: *mut bindings::file) -> &'a Self {
        // SAFETY: By the safety requirements.
        unsafe { Self::of(file) }
    }

    #[inline]
    fn lock(&self) -> &RawMutex {
        &self.base.lock
    }
}

impl<R: Role> Owner for Single<R> {
    type Direction = R::Direction;
    type Allocator = R::Allocator;

    fn port(&self) -> &Port {
        &self.port
    }

    fn buffer_count(&self, lock: &mut Proof, wanted: u32) -> Result<u32> {
        let node = self.enter(lock)?;
        Ok(R::EXTENSIONS
            .overrides
            .map_or(wanted, |view| view(node.driver).buffer_count(wanted)))
    }

    fn largest_plane(&self, lock: &mut Proof) -> u32 {
        self.enter(lock)
            .map_or(0, |mut node| R::Kind::largest_plane(&mut node))
    }

    fn check_buffer(&self, lock: &mut Proof, slot: &Slot) -> Result {
        match R::EXTENSIONS.overrides {
            Some(view) => view(self.enter(lock)?.driver).check_buffer(&Candidate(slot)),
            None => Ok(()),
        }
    }

    fn start(&self, lock: &mut Proof, queue: Queue<R::Direction, R::Allocator>) -> Result {
        let node = self.enter(lock)?;
        super::encoding::reset_index(&R::EXTENSIONS, node.driver);
        *node.stream = Some(R::start(node.driver, node.config, queue)?);
        self.set_streaming(true);
        Ok(())
    }

    fn stop(&self, lock: &mut Proof) {
        self.set_streaming(false);
        if let Ok(node) = self.enter(lock) {
            *node.stream = None;
        }
    }

    fn queued(&self, lock: &mut Proof) {
        if self.notice.get() != Notice::AtOnce {
            return self.notice.set(Notice::Owed);
        }
        if let Ok(Locked {
            driver,
            stream: Some(stream),
            ..
        }) = self.enter(lock)
        {
            R::buffer_queued(driver, stream);
        }
    }
}

impl<R: Role> Receiver for Single<R> {
    unsafe fn with_driver(&self, call: &Call<'_>) -> Result {
        // SAFETY: By the safety requirements.
        let mut lock = unsafe { Proof::new(&self.base.lock) };
        let node = self.enter(&mut lock)?;
        R::EXTENSIONS
            .controls
            .map_or(Ok(()), |view| call.make(view(node.driver)))
    }
}

impl<R: Role> Resource for Single<R> {
    fn shut_down(&self) {
        self.base.unregister();
        let held = self.base.lock.lock();
        // SAFETY: The lock is held, and the state is only borrowed after videobuf2 has returned.
        let state = unsafe {
            if self.port.locked(&Proof::new(&self.base.lock)).is_set_up() {
                bindings::vb2_queue_release(self.queue.get());
                (*self.queue.get()).owner = core::ptr::null_mut();
            }
            self.port.sweep::<R::Allocator>();
            (*self.state.get()).take()
        };
        if let Some(controls) = &self.controls {
            controls.detach();
        }
        drop(held);
        drop(state);
    }
}
