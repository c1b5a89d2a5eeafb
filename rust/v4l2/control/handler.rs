// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_ctrl_handler`, and the calls that it makes.
//!
//! The handler has a lock of its own, inside the node's. A frame clock or a job can then set a
//! control while `VIDIOC_STREAMOFF` holds the node's lock and waits for it.
//!
//! A control operation cannot count on the node's lock: a request, a node that has inherited the
//! control and a C bridge all call it with the handler's lock alone. So it takes the *driver lock*,
//! which everything else that borrows a driver with a `ControlHandler` takes too.
//!
//! A driver sets controls while it is borrowed, so the driver lock comes before the handler's. An
//! operation that finds it taken therefore backs off: it lets go of the handler's lock, takes both
//! in their order, and puts its arguments back. The same goes for the lock of a mem2mem stream, which
//! lies between the two.

use crate::{
    bindings,
    control::{
        blame::Blame,
        cluster::{
            self,
            Cluster,
            Entry, //
        }, //
    },
    sys::{
        in_class,
        mistake::{
            mistake,
            Reporter, //
        },
        raw_mutex::{
            MutexGuard,
            RawMutex, //
        }, //
    }, //
};
use core::{
    cell::{
        Cell,
        UnsafeCell, //
    },
    ptr, //
};
use kernel::{
    container_of,
    error::{
        from_result,
        to_result, //
    },
    prelude::*,
    static_lock_class,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        LockClassKey, //
    },
    types::Opaque, //
};

/// What the C controls point to. Only `Controls` changes it.
pub(super) struct Lists {
    pub(super) entries: KVec<KBox<Entry>>,
    pub(super) clusters: KVec<KVec<*mut bindings::v4l2_ctrl>>,
}

/// What the V4L2 core wants of a driver.
///
/// This is no `dyn FnMut`, whose call with a trait object fails the CFI check of rustc 1.85.
pub(crate) enum Call<'a> {
    Try(Cluster<'a>),
    Set(Cluster<'a>),
    Refresh(Cluster<'a>),
}

impl Cluster<'_> {
    pub(super) fn handler(&self) -> &Handler {
        // SAFETY: Only a `Handler` makes controls with `OPS`, and it outlives them.
        unsafe { &*container_of!(Opaque::cast_from((*self.master).handler), Handler, raw) }
    }
}

impl Call<'_> {
    fn cluster(&self) -> &Cluster<'_> {
        let (Self::Try(cluster) | Self::Set(cluster) | Self::Refresh(cluster)) = self;
        cluster
    }

    /// Runs `lock`, which takes a lock that comes before the handler's.
    ///
    /// Nothing may borrow the new values of the cluster.
    #[cold]
    pub(crate) fn back_off<G>(&self, lock: impl FnOnce() -> G) -> Result<G> {
        let cluster = self.cluster();
        let saved = cluster.save()?;
        // SAFETY: By the invariants of `Cluster` the lock is held, and the caller of the operation
        // keeps the handler alive. The core expects nothing to be unchanged but what `restore` puts
        // back.
        let guard = unsafe {
            let own = (*cluster.handler().as_raw()).lock;
            bindings::mutex_unlock(own);
            let guard = lock();
            bindings::mutex_lock(own);
            guard
        };
        cluster.restore(&saved)?;
        if matches!(self, Self::Set(_)) && cluster.handler().is_refused(cluster) {
            return Err(EBUSY);
        }
        if !matches!(self, Self::Refresh(_)) {
            cluster.validate()?;
            cluster.mark_changes();
        }
        Ok(guard)
    }
}

/// The traits with which a driver acts on its controls.
#[derive(Clone, Copy)]
pub(crate) struct Served {
    /// `ControlHandler`.
    pub(crate) handler: bool,
    /// `StreamControls`.
    pub(crate) stream: bool,
}

impl Served {
    #[inline(always)]
    pub(crate) const fn is_any(self) -> bool {
        self.handler || self.stream
    }
}

/// Why applications cannot set a control.
#[derive(Clone, Copy)]
pub(crate) enum Grab {
    /// A stream runs, and the control is locked meanwhile.
    Streaming = 1,
    /// There are buffers, whose format depends on the control.
    Buffers = 2,
    /// The driver has asked for it.
    Driver = 4,
}

/// A context that passes calls on to its driver.
pub(crate) trait Receiver {
    /// Makes `call` on the driver, if it is a `ControlHandler`.
    ///
    /// # Safety
    ///
    /// The driver lock of the handler must be held, with nothing that it protects borrowed.
    unsafe fn with_driver(&self, call: &Call<'_>) -> Result;
}

/// The controls of a node or of a mem2mem file.
///
/// # Invariants
///
/// - `raw` is initialised, and its lock protects the cells.
/// - `receiver` is `None` or valid.
#[pin_data(PinnedDrop)]
pub(crate) struct Handler {
    #[pin]
    raw: Opaque<bindings::v4l2_ctrl_handler>,
    #[pin]
    driver_lock: RawMutex,
    pub(super) lists: UnsafeCell<Lists>,
    receiver: Cell<Option<*const dyn Receiver>>,
    served: Cell<Served>,
    /// Whether the driver is changing a control, and so is not told of that.
    pub(super) by_driver: Cell<bool>,
    /// Whether the driver is being given the values that it starts with.
    pub(super) is_setting_up: Cell<bool>,
    /// The task that is in a `ControlHandler` method, and so holds the lock already.
    caller: Atomic<*mut bindings::task_struct>,
    /// The first control of the cluster that `caller` was called for.
    calling_for: Cell<*mut bindings::v4l2_ctrl>,
    pub(super) reporter: Reporter,
    _class: Option<Pin<KBox<LockClassKey>>>,
    _driver_class: Cell<Option<Pin<KBox<LockClassKey>>>>,
}

// SAFETY: By the type invariants, a lock protects all that changes once the handler is shared.
unsafe impl Send for Handler {}

// SAFETY: As above.
unsafe impl Sync for Handler {}

pub(super) const OPS: &bindings::v4l2_ctrl_ops = &bindings::v4l2_ctrl_ops {
    g_volatile_ctrl: Some(Handler::g_volatile_ctrl),
    try_ctrl: Some(Handler::try_ctrl),
    s_ctrl: Some(Handler::s_ctrl),
};

fn current_task() -> *mut bindings::task_struct {
    current!().as_ptr()
}

impl Handler {
    pub(super) fn new(
        class: Option<Pin<KBox<LockClassKey>>>,
        reporter: &Reporter,
    ) -> Result<Arc<Self>> {
        let key = class
            .as_ref()
            .map_or(static_lock_class!().as_ptr(), |class| class.as_ptr());
        Arc::pin_init(
            try_pin_init!(Self {
                raw <- Opaque::try_ffi_init(|slot: *mut bindings::v4l2_ctrl_handler| {
                    // SAFETY: `slot` is valid for writes, and the key outlives the handler. A
                    // failed call leaves nothing to free.
                    to_result(unsafe {
                        slot.write_bytes(0, 1);
                        bindings::v4l2_ctrl_handler_init_class(slot, 8, key, c"v4l2::Controls".as_char_ptr())
                    })
                }),
                driver_lock <- in_class!("Driver", RawMutex::new),
                lists: UnsafeCell::new(Lists { entries: KVec::new(), clusters: KVec::new() }),
                receiver: Cell::new(None),
                served: Cell::new(Served { handler: false, stream: false }),
                by_driver: Cell::new(false),
                is_setting_up: Cell::new(false),
                caller: Atomic::new(ptr::null_mut()),
                calling_for: Cell::new(ptr::null_mut()),
                reporter: reporter.clone(),
                _class: class,
                _driver_class: Cell::new(None),
            }),
            GFP_KERNEL,
        )
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl_handler {
        self.raw.get()
    }

    /// Returns why a control could not be made.
    pub(super) fn error(&self) -> Error {
        // SAFETY: The handler is valid, and only the `Controls` that asks writes this field.
        to_result(unsafe { (*self.as_raw()).error })
            .err()
            .unwrap_or(ENOMEM)
    }

    fn is_reentered(&self) -> bool {
        self.caller.load(Relaxed) == current_task()
    }

    /// Returns whether the task is in a method of the driver that has been called for `entry`.
    pub(super) fn is_calling_for(&self, entry: &Entry) -> bool {
        if !self.is_reentered() {
            return false;
        }
        // SAFETY: In such a method the task holds the lock, and the control is valid.
        unsafe { cluster::members(self.calling_for.get()) }.contains(&entry.raw)
    }

    /// Returns whether a control has been grabbed since the core let `cluster` be set.
    fn is_refused(&self, cluster: &Cluster<'_>) -> bool {
        !self.is_setting_up.get() && cluster.is_grabbed()
    }

    pub(super) fn blame<'a>(&'a self, entry: &'a Entry) -> Blame<'a> {
        Blame {
            reporter: Some(&self.reporter),
            id: entry.id.raw,
            name: Some(entry.name()),
        }
    }

    /// Must not be used while the `Controls` can add more.
    fn entries(&self) -> &[KBox<Entry>] {
        // SAFETY: The `Controls` has given the handler up, so the lists no longer change.
        unsafe { &(*self.lists.get()).entries }
    }

    /// Notes which traits the driver has, and logs the controls that need another.
    pub(super) fn serve(&self, served: Served) {
        self.with_lock(|| {
            self.served.set(served);
            if !served.handler {
                self.nothing_refreshes();
                self.nothing_sets();
            }
        });
    }

    /// Logs the controls that need the missing `refresh_control`. The lock must be held.
    pub(super) fn nothing_refreshes(&self) {
        for entry in self.entries() {
            // SAFETY: The control is valid, and the lock is held.
            if unsafe { cluster::has(entry.raw, bindings::V4L2_CTRL_FLAG_VOLATILE) } {
                self.blame(entry).report(fmt!(
                    "is volatile, and nothing supplies its value. \
                     Implement ControlHandler::refresh_control."
                ));
            }
        }
    }

    /// Logs the controls that need the missing `set_control`. The lock must be held.
    pub(super) fn nothing_sets(&self) {
        for entry in self.entries() {
            // SAFETY: The control is valid, and its type never changes.
            let kind = unsafe { (*entry.raw).type_ };
            let is_served = self.served.get().stream || entry.is_watched.load(Relaxed);
            if kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BUTTON && !is_served {
                mistake!(
                    self.reporter,
                    "nothing acts on the button '{}'. \
                     Implement ControlHandler::set_control, or pass it to Controls::watch.",
                    entry.name()
                );
            }
        }
    }

    /// Runs `f` with the lock held, which the task may do already in a `ControlHandler` method.
    pub(super) fn with_lock<R>(&self, f: impl FnOnce() -> R) -> R {
        if self.is_reentered() {
            return f();
        }
        // SAFETY: By the type invariants, the handler and so its lock are initialised.
        unsafe { bindings::mutex_lock((*self.as_raw()).lock) };
        let result = f();
        // SAFETY: The lock was taken above.
        unsafe { bindings::mutex_unlock((*self.as_raw()).lock) };
        result
    }

    /// Starts passing calls on to `receiver`, beginning with the default of each control.
    ///
    /// # Safety
    ///
    /// `receiver` must stay valid until [`Handler::detach`], which must follow also a failure. Until
    /// then, whatever its calls borrow must only be borrowed under [`Handler::lock_driver`].
    pub(crate) unsafe fn attach(&self, receiver: *const dyn Receiver) -> Result {
        self.with_lock(|| {
            self.receiver.set(Some(receiver));
            self.is_setting_up.set(true);
            // SAFETY: The handler is valid, and its lock is held.
            let result = unsafe { bindings::__v4l2_ctrl_handler_setup(self.as_raw()) };
            self.is_setting_up.set(false);
            to_result(result)
        })
    }

    /// See [`Controls::isolate`](super::Controls::isolate).
    ///
    /// # Safety
    ///
    /// Must be called at most once, while nothing can take the driver lock.
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub(super) unsafe fn isolate(&self) -> Result {
        let class = KBox::pin_init(LockClassKey::new_dynamic(), GFP_KERNEL)?;
        let name = c"v4l2::Subdev".as_char_ptr();
        // SAFETY: By the safety requirements. The key is kept for as long as the lock.
        unsafe { bindings::__mutex_init(self.driver_lock.as_raw(), name, class.as_ptr()) };
        self._driver_class.set(Some(class));
        Ok(())
    }

    /// Keeps control operations away from the driver.
    #[inline]
    pub(crate) fn lock_driver(&self) -> MutexGuard<'_> {
        self.driver_lock.lock()
    }

    /// Stops passing calls on, and waits for one that is under way.
    pub(crate) fn detach(&self) {
        let _driver = self.lock_driver();
        self.with_lock(|| self.receiver.set(None));
    }

    /// Grabs the controls that `reason` applies to, or takes that reason back.
    pub(crate) fn grab_all(&self, reason: Grab, is_grabbed: bool) {
        let applies = |entry: &Entry| match reason {
            Grab::Streaming => entry.locks,
            Grab::Buffers => entry.modifies_layout,
            Grab::Driver => false,
        };
        // A value that the driver has just been told of is published under this lock, and a stream
        // that starts must read it.
        self.with_lock(|| ());
        for entry in self.entries().iter().filter(|entry| applies(entry)) {
            self.grab(entry, reason, is_grabbed);
        }
    }

    /// Adds or takes back one reason to grab a control of this handler.
    pub(super) fn grab(&self, entry: &Entry, reason: Grab, is_grabbed: bool) {
        self.with_lock(|| {
            let others = entry.grabs.get() & !(reason as u8);
            entry
                .grabs
                .set(others | if is_grabbed { reason as u8 } else { 0 });
            // SAFETY: The control is valid, and the lock is held.
            unsafe { bindings::__v4l2_ctrl_grab(entry.raw, entry.grabs.get() != 0) };
        });
    }

    /// Passes a call on to the driver, unless the driver made it.
    ///
    /// # Safety
    ///
    /// Must be called from the control operation that `call` stands for.
    unsafe fn forward(call: &Call<'_>) -> Result {
        let (this, master) = (call.cluster().handler(), call.cluster().master);
        if this.by_driver.get() {
            return Ok(());
        }
        let _driver = match this.driver_lock.try_lock() {
            Some(guard) => guard,
            None => call.back_off(|| this.driver_lock.lock())?,
        };
        let Some(receiver) = this.receiver.get() else {
            return Ok(());
        };
        this.calling_for.set(master);
        this.caller.store(current_task(), Relaxed);
        // SAFETY: By the type invariants the receiver is valid. The driver lock has just been taken.
        let result = unsafe { (*receiver).with_driver(call) };
        this.caller.store(ptr::null_mut(), Relaxed);
        result
    }

    /// # Safety
    ///
    /// Must only be called by the V4L2 core, through `OPS`.
    unsafe extern "C" fn try_ctrl(master: *mut bindings::v4l2_ctrl) -> c_int {
        // SAFETY: This is a control operation, so the lock is held.
        from_result(|| unsafe {
            let cluster = Cluster::new(master);
            cluster.validate()?;
            if cluster.handler().served.get().handler {
                Self::forward(&Call::Try(cluster))?;
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Must only be called by the V4L2 core, through `OPS`.
    unsafe extern "C" fn s_ctrl(master: *mut bindings::v4l2_ctrl) -> c_int {
        // SAFETY: This is a control operation, so the lock is held.
        from_result(|| unsafe {
            let cluster = Cluster::new(master);
            // The core has looked before `try_ctrl`, which may have backed off.
            if cluster.handler().is_refused(&cluster) {
                return Err(EBUSY);
            }
            Self::forward(&Call::Set(cluster))?;
            cluster.publish();
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Must only be called by the V4L2 core, through `OPS`.
    unsafe extern "C" fn g_volatile_ctrl(master: *mut bindings::v4l2_ctrl) -> c_int {
        // SAFETY: This is a control operation, so the lock is held.
        from_result(|| unsafe { Self::forward(&Call::Refresh(Cluster::new(master))).map(|()| 0) })
    }
}

#[pinned_drop]
impl PinnedDrop for Handler {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The handler is initialised. Every node and file that used it held a reference.
        unsafe { bindings::v4l2_ctrl_handler_free(self.as_raw()) };
    }
}
