// SPDX-License-Identifier: GPL-2.0

//! A driver with its queues and controls: what a node owns, or each of its files.

use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        direction::{
            Direction,
            Rx,
            Side,
            Tx, //
        },
        vb2::Vb2Buffer, //
    },
    control::handler::{
        Call,
        Grab,
        Handler,
        Receiver,
        Served, //
    },
    node::{
        settings::Settings,
        video_device::VideoDevice, //
    },
    queue::{
        handle::Queue,
        ops::Owner,
        vb2::Vb2Queue, //
    },
    sys::{
        mistake::Reporter,
        raw_mutex::{
            MutexGuard,
            Proof,
            RawMutex, //
        }, //
    }, //
};
use core::cell::{
    Cell,
    UnsafeCell, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc, //
};

/// What a context holds, and what it does for videobuf2 and for its controls.
pub(crate) trait Role: Sized + 'static {
    /// The kind of node or file that has the context.
    type Holder: Holder<Self>;
    /// The driver, and what has been negotiated. It goes when the context is shut down.
    type State: Send;
    /// The queues, and all else that is used without the node's lock.
    type Shared: Send + Sync;
    type Allocator: Allocator;

    /// What acts on the controls. With neither, [`Role::control`] is not called.
    const SERVED: Served;

    /// Returns the queue of one side, if there is one. The answer never changes.
    fn queue(shared: &Self::Shared, side: Side) -> Option<&Vb2Queue>;

    /// Makes a call of the V4L2 core on the driver. The node's lock may not be held.
    fn control(state: &mut Self::State, shared: &Self::Shared, call: &Call<'_>) -> Result;

    /// Brings the state up to date. Precedes every use of it under the node's lock.
    #[inline]
    fn refresh(_locked: &mut Locked<'_, Self>) {}

    /// Decides on the number of new buffers.
    fn buffer_count(locked: &mut Locked<'_, Self>, side: Side, wanted: u32) -> u32;

    /// Returns the length of the longest plane that any format of one side needs.
    fn largest_plane(locked: &mut Locked<'_, Self>, side: Side) -> u32;

    /// Gives the driver a say on a buffer that the application queues.
    fn check_buffer(context: &Context<Self>, lock: &mut Proof, buffer: &Vb2Buffer) -> Result;

    /// Acts on a buffer that has been queued. `VIDIOC_QBUF` has its answer by then.
    fn queued(context: &Context<Self>, lock: &mut Proof);

    fn start<D: Direction>(
        locked: &mut Locked<'_, Self>,
        queue: Queue<D, Self::Allocator>,
    ) -> Result;

    /// Stops the driver on one side. The buffers are taken back afterwards.
    fn stop(locked: &mut Locked<'_, Self>, side: Side);

    /// Asks for the end of what the role does by itself, before a queue is stopped or the context
    /// shut down. Pauses nest.
    fn pause(_shared: &Self::Shared) {}

    /// Waits for that end. The node's lock need not be held.
    fn await_pause(_shared: &Self::Shared) {}

    /// Drops all of the driver's that is not in the state. The queues have been released.
    fn retire(_shared: &Self::Shared) {}
}

/// A node or a file that has a context.
pub(crate) trait Holder<R: Role> {
    /// Returns the context that an open file acts on.
    ///
    /// # Safety
    ///
    /// `file` must be open for `'a`, on a node whose role is `R`.
    unsafe fn context<'a>(file: *mut bindings::file) -> &'a Context<R>;
}

/// A context as the holder of its node's lock sees it.
pub(crate) struct Locked<'a, R: Role> {
    pub(crate) state: &'a mut R::State,
    pub(crate) shared: &'a R::Shared,
    pub(crate) settings: &'a Settings,
    pub(crate) proof: &'a Proof,
    pub(super) video: &'a VideoDevice,
    controls: Option<&'a Handler>,
    _driver: Option<MutexGuard<'a>>,
}

impl<R: Role> Locked<'_, R> {
    /// Sets the standards that `VIDIOC_ENUMSTD` lists.
    pub(crate) fn set_norms(&self, norms: bindings::v4l2_std_id) {
        // SAFETY: Only ioctls read the field, with the lock that is held.
        unsafe { (*self.video.as_raw()).tvnorms = norms };
    }

    /// Grabs the controls that `reason` applies to, or takes that reason back.
    pub(crate) fn grab_controls(&self, reason: Grab, is_grabbed: bool) {
        if let Some(controls) = self.controls {
            controls.grab_all(reason, is_grabbed);
        }
    }
}

/// When the role hears of a buffer that has been queued.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notice {
    AtOnce,
    /// `VIDIOC_QBUF` is under way.
    Later,
    /// It is, and it has queued a buffer.
    Owed,
}

/// The context of role `R`.
///
/// # Invariants
///
/// - `video` outlives the context. Its lock protects `notice`, and is the lock of the queues.
/// - If the role handles controls and there are any, their driver lock protects `state` until they
///   are detached. Otherwise the lock of `video` does.
/// - After `set_up` the context does not move, and the device has its driver while `state` is
///   `Some`. Its resources may be gone by then, so only [`Owner::with_device`] calls it `Bound`.
pub(crate) struct Context<R: Role> {
    video: *const VideoDevice,
    pub(crate) shared: Pin<KBox<R::Shared>>,
    controls: Option<Arc<Handler>>,
    state: UnsafeCell<Option<KBox<R::State>>>,
    notice: Cell<Notice>,
}

// SAFETY: By the type invariants, locks protect the cells. The state is `Send`.
unsafe impl<R: Role> Send for Context<R> {}

// SAFETY: As above.
unsafe impl<R: Role> Sync for Context<R> {}

impl<R: Role> Context<R> {
    /// # Safety
    ///
    /// `video` must be initialised before the context is used, and stay valid until it is dropped.
    /// Once a queue has streamed, the context must not be dropped with the node's lock held.
    pub(super) unsafe fn new(
        video: *const VideoDevice,
        controls: Option<Arc<Handler>>,
        state: KBox<R::State>,
        shared: Pin<KBox<R::Shared>>,
    ) -> Self {
        Self {
            video,
            shared,
            controls,
            state: UnsafeCell::new(Some(state)),
            notice: Cell::new(Notice::AtOnce),
        }
    }

    #[inline]
    pub(super) fn video(&self) -> &VideoDevice {
        // SAFETY: By the type invariants.
        unsafe { &*self.video }
    }

    /// Returns the lock of the node.
    #[inline]
    pub(super) fn lock(&self) -> &RawMutex {
        &self.video().lock
    }

    #[inline]
    pub(super) fn queue(&self, side: Side) -> Option<&Vb2Queue> {
        R::queue(&self.shared, side)
    }

    /// Returns the `struct v4l2_ctrl_handler`, or null if there are no controls.
    pub(super) fn raw_controls(&self) -> *mut bindings::v4l2_ctrl_handler {
        let controls = self.controls.as_deref();
        controls.map_or(core::ptr::null_mut(), Handler::as_raw)
    }

    /// Connects the queues and the controls to the driver.
    ///
    /// # Safety
    ///
    /// Must be called at most once. [`Context::shut_down`] must follow, also a failure, before the
    /// context moves or the device is unbound.
    pub(super) unsafe fn set_up(&self, _lock: &mut Proof) -> Result {
        let device = self.video().parent.device();
        // SAFETY: By the safety requirements. `shut_down` releases the queues, makes `buffer_count`
        // fail, and detaches the controls. `enter` takes the driver lock.
        unsafe {
            if let Some(queue) = self.queue(Side::Output) {
                queue.set_up::<_, Tx>(self, self.lock(), device)?;
            }
            if let Some(queue) = self.queue(Side::Capture) {
                queue.set_up::<_, Rx>(self, self.lock(), device)?;
            }
            if let Some(controls) = &self.controls {
                controls.attach(self)?;
            }
        }
        Ok(())
    }

    /// Borrows the state. Fails with `ENODEV` once the context has been shut down.
    #[inline(always)]
    pub(crate) fn enter<'a>(&'a self, lock: &'a mut Proof) -> Result<Locked<'a, R>> {
        let controls = self.controls.as_deref();
        let driver = controls
            .filter(|_| R::SERVED.is_any())
            .map(Handler::lock_driver);
        // SAFETY: The locks that the type invariants name are held for as long as the result lives,
        // and the proof shows that this task has not borrowed the state.
        let state = unsafe { &mut *self.state.get() }
            .as_deref_mut()
            .ok_or(ENODEV)?;
        let mut locked = Locked {
            state,
            shared: &*self.shared,
            settings: &self.video().settings,
            proof: lock,
            video: self.video(),
            controls,
            _driver: driver,
        };
        R::refresh(&mut locked);
        Ok(locked)
    }

    /// Runs `qbuf`, and tells the role only afterwards: the answer must show the buffer as queued,
    /// even if the driver finishes it at once.
    #[inline(always)]
    pub(super) fn queueing<T>(&self, lock: &mut Proof, qbuf: impl FnOnce() -> T) -> T {
        self.notice.set(Notice::Later);
        let result = qbuf();
        if self.notice.replace(Notice::AtOnce) == Notice::Owed {
            R::queued(self, lock);
        }
        result
    }

    /// Stops the streams, frees the buffers, and gives up the driver. Can be called again.
    pub(super) fn shut_down(&self, lock: &mut Proof) -> Option<KBox<R::State>> {
        R::pause(&self.shared);
        R::await_pause(&self.shared);
        for queue in Side::BOTH.into_iter().filter_map(|side| self.queue(side)) {
            // SAFETY: The queue is the role's, and has the node's lock.
            unsafe { queue.release::<R::Allocator>(lock) };
        }
        if let Some(controls) = &self.controls {
            controls.detach();
        }
        R::retire(&self.shared);
        // SAFETY: The controls are detached, so the node's lock protects the state.
        unsafe { (*self.state.get()).take() }
    }
}

impl<R: Role> Owner for Context<R> {
    type Allocator = R::Allocator;

    fn reporter(&self) -> &Reporter {
        &self.video().settings.reporter
    }

    fn buffer_count(&self, lock: &mut Proof, side: Side, wanted: u32) -> Result<u32> {
        Ok(R::buffer_count(&mut self.enter(lock)?, side, wanted))
    }

    fn largest_plane(&self, lock: &mut Proof, side: Side) -> u32 {
        self.enter(lock)
            .map_or(0, |mut locked| R::largest_plane(&mut locked, side))
    }

    fn with_device<T>(
        &self,
        lock: &mut Proof,
        f: impl FnOnce(&Device<Bound>) -> Result<T>,
    ) -> Result<T> {
        let guard = self.video().lock_parent(lock)?;
        // SAFETY: The device is bound, and cannot be unbound while the guard lives.
        f(unsafe { guard.device().as_bound() })
    }

    #[inline]
    fn check_buffer(&self, lock: &mut Proof, buffer: &Vb2Buffer) -> Result {
        R::check_buffer(self, lock, buffer)
    }

    fn start<D: Direction>(&self, lock: &mut Proof, queue: Queue<D, R::Allocator>) -> Result {
        R::start(&mut self.enter(lock)?, queue)
    }

    fn stop(&self, lock: &mut Proof, side: Side) {
        if let Ok(mut locked) = self.enter(lock) {
            R::stop(&mut locked, side);
        }
    }

    #[inline]
    fn queued(&self, lock: &mut Proof) {
        match self.notice.get() {
            Notice::AtOnce => R::queued(self, lock),
            Notice::Later | Notice::Owed => self.notice.set(Notice::Owed),
        }
    }
}

impl<R: Role> Receiver for Context<R> {
    unsafe fn with_driver(&self, call: &Call<'_>) -> Result {
        if !R::SERVED.is_any() {
            return Ok(());
        }
        // SAFETY: By the safety requirements, the lock that protects the state is held.
        let state = unsafe { &mut *self.state.get() }.as_deref_mut();
        R::control(state.ok_or(ENODEV)?, &self.shared, call)
    }
}
