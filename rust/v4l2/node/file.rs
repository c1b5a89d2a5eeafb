// SPDX-License-Identifier: GPL-2.0

//! A node whose files each have a context of their own.
//!
//! C header: `include/media/v4l2-fh.h`.

use crate::{
    bindings,
    buffer::direction::Side,
    control::Controls,
    device::V4l2Device,
    event::{
        Audience,
        Events, //
    },
    node::{
        context::{
            Context,
            Holder,
            Role, //
        },
        file_io::{
            FileIo,
            Streaming, //
        },
        settings::{
            Node,
            Settings, //
        },
        sleep::{
            Sleeper,
            Step, //
        },
        video_device::{
            Derived,
            NodeInfo,
            Parts,
            VideoDevice, //
        }, //
    },
    queue::budget,
    sys::{
        mistake::invalid,
        raw_mutex::Proof,
        registry::Resource, //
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
    error::from_result,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// The most that a file makes the C code allocate beside its buffers' memory, with room to spare.
const FILE_COST: usize = 256 << 10;

/// What a role makes for a new file.
pub(crate) struct Opened<R: Role> {
    pub(crate) state: KBox<R::State>,
    pub(crate) shared: Pin<KBox<R::Shared>>,
}

/// A role whose contexts belong to files.
pub(crate) trait FileRole: Streaming<Holder = File<Self>> {
    /// What all files share.
    type Device: Send + 'static;

    /// Makes the context of a new file, and adds its controls. `events` go to that file alone.
    fn open(
        device: &mut Self::Device,
        settings: &Settings,
        controls: &mut Controls,
        events: &Events,
    ) -> Result<Opened<Self>>;

    /// Takes one step of a system sleep.
    fn sleep(device: &mut Self::Device, step: Step) -> Result;
}

/// An open file. The `private_data` of the `struct file` points to it.
///
/// # Invariants
///
/// - Between `open` and `release`, `raw` is valid, `handle` is initialised, and the file is in the
///   list of its node unless that has been shut down.
/// - The lock of the node protects `is_closing`.
#[repr(C)]
#[pin_data]
pub(crate) struct File<R: Role> {
    #[pin]
    handle: Opaque<bindings::v4l2_fh>,
    context: Context<R>,
    events: Events,
    raw: *mut bindings::file,
    is_closing: Cell<bool>,
}

impl<R: Role> File<R> {
    /// Ends the turns of the file for good. Returns whether it did that now.
    fn begin_closing(&self, _lock: &mut Proof) -> bool {
        let is_new = !self.is_closing.replace(true);
        if is_new {
            R::pause(&self.context.shared);
        }
        is_new
    }
}

impl<R: Role> Holder<R> for File<R> {
    #[inline]
    unsafe fn context<'a>(file: *mut bindings::file) -> &'a Context<R> {
        // SAFETY: By the safety requirements, `private_data` is a `File` that lives for `'a`.
        unsafe { &(*(*file).private_data.cast::<Self>()).context }
    }
}

/// What the lock of a node protects, until the node is shut down.
struct NodeState<R: FileRole> {
    device: R::Device,
    /// The open files.
    files: KVVec<*const File<R>>,
}

/// A node whose files have contexts.
///
/// # Invariants
///
/// - The lock of `video` protects `state`.
/// - Once the node is registered, its device is bound while `state` is `Some`.
/// - Each entry of `files` is valid.
#[repr(C)]
#[pin_data]
pub(crate) struct PerFileNode<R: FileRole> {
    #[pin]
    video: VideoDevice,
    state: UnsafeCell<Option<KBox<NodeState<R>>>>,
}

// SAFETY: By the type invariants, a lock protects the device and the files, which are `Send`.
unsafe impl<R: FileRole> Send for PerFileNode<R> {}

// SAFETY: As above.
unsafe impl<R: FileRole> Sync for PerFileNode<R> {}

// SAFETY: The type is `#[repr(C)]` and begins with a `VideoDevice`, and `add` puts it in an `Arc`.
unsafe impl<R: FileRole> Derived for PerFileNode<R> {}

impl<R: FileRole> PerFileNode<R> {
    const FILE_OPS: &'static bindings::v4l2_file_operations = &bindings::v4l2_file_operations {
        open: Some(Self::open),
        release: Some(Self::release),
        ..FileIo::<R>::FILE_OPS
    };

    /// The ioctls that every such node has.
    pub(crate) const IOCTL_OPS: bindings::v4l2_ioctl_ops = FileIo::<R>::IOCTL_OPS;

    /// Makes a node for `device`, and registers it. Fails with `EINVAL` if `node` has controls.
    pub(crate) fn add(
        parent: &Arc<V4l2Device>,
        node: Node,
        info: &NodeInfo,
        device: R::Device,
    ) -> Result {
        let Node {
            settings,
            mut controls,
            events,
        } = node;
        if !controls.is_empty() {
            return Err(invalid!(
                settings.reporter,
                "a mem2mem node has controls, but each of its files needs its own. \
                 Add them to the Controls that `open` gets."
            ));
        }
        let files = KVVec::new();
        let state = KBox::new(NodeState { device, files }, GFP_KERNEL)?;
        let this = Arc::pin_init(
            pin_init!(Self {
                video <- VideoDevice::new(parent.clone(), settings, events),
                state: UnsafeCell::new(Some(state)),
            }),
            GFP_KERNEL,
        )?;
        let parts = Parts {
            file_ops: Self::FILE_OPS,
            controls: ptr::null_mut(),
            queue: ptr::null_mut(),
        };
        // SAFETY: This is `V4l2Device::add`, and the operations are those of this type.
        parent.add(this.clone(), info.capabilities, || unsafe {
            VideoDevice::register(&this, info, &parts)
        })
    }

    /// Runs `f` on what the lock protects, which is `None` once the node has been shut down.
    ///
    /// # Safety
    ///
    /// The lock must have just been taken.
    unsafe fn with_state<T>(
        &self,
        f: impl FnOnce(&mut Option<KBox<NodeState<R>>>, &mut Proof) -> T,
    ) -> T {
        // SAFETY: By the safety requirements. No context can reach the state of its node.
        unsafe { f(&mut *self.state.get(), &mut Proof::new(&self.video.lock)) }
    }

    /// Makes a file, and lists it. It has no handle yet.
    fn new_file(
        &self,
        raw: *mut bindings::file,
        state: &mut NodeState<R>,
        lock: &mut Proof,
    ) -> Result<Pin<KBox<File<R>>>> {
        if state.files.len() * FILE_COST >= budget::device_limit() {
            return Err(ENOMEM);
        }
        state.files.reserve(1, GFP_KERNEL)?;
        let mut controls = Controls::for_file(&self.video.settings.reporter)?;
        let events = self.video.events.for_file()?;
        let opened = R::open(
            &mut state.device,
            &self.video.settings,
            &mut controls,
            &events,
        )?;
        let controls = controls.finish(R::SERVED);
        // SAFETY: The core keeps the node until the file has been released. A context that is
        // dropped under the lock, because this function fails, has not streamed.
        let context = unsafe { Context::new(&self.video, controls, opened.state, opened.shared) };
        let file = KBox::pin_init(
            pin_init!(File {
                handle: Opaque::zeroed(),
                context,
                events,
                raw,
                is_closing: Cell::new(false),
            }),
            GFP_KERNEL_ACCOUNT,
        )?;
        // SAFETY: The file is pinned. It is shut down here, or by `release`, or through the list
        // while the device is bound.
        unsafe { file.context.set_up(lock) }.inspect_err(|_| drop(file.context.shut_down(lock)))?;
        // There is room.
        let _ = state.files.push_within_capacity(&*file);
        Ok(file)
    }

    /// # Safety
    ///
    /// Must only be called as the `open` operation of a `PerFileNode<R>`.
    unsafe extern "C" fn open(raw: *mut bindings::file) -> c_int {
        // SAFETY: The core holds a reference to the `struct video_device`, which begins the node.
        // Nothing else uses the handle before it is added, and `release` ends its events.
        from_result(|| unsafe {
            let this = &*bindings::video_devdata(raw).cast::<Self>();
            let _guard = this.video.lock.lock_interruptible()?;
            let file = this.with_state(|state, lock| {
                this.new_file(raw, state.as_mut().ok_or(ENODEV)?, lock)
            })?;
            let handle = file.handle.get();
            bindings::v4l2_fh_init(handle, this.video.as_raw());
            (*handle).ctrl_handler = file.context.raw_controls();
            bindings::v4l2_fh_add(handle, raw);
            file.events.aim(Audience::File(handle));
            // The handle begins the file, so `private_data` now owns it.
            let _ = KBox::into_raw(Pin::into_inner_unchecked(file));
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Must only be called as the `release` operation of a `PerFileNode<R>`.
    unsafe extern "C" fn release(raw: *mut bindings::file) -> c_int {
        // SAFETY: `private_data` owns the file. Once it is shut down and out of the node's list,
        // nothing refers to it.
        unsafe {
            let (this, file) = (Self::of(raw), (*raw).private_data.cast::<File<R>>());
            let guard = this.video.lock.lock();
            this.with_state(|state, lock| {
                if !(*file).begin_closing(lock) {
                    return;
                }
                // A process that exits gives up all its files before it releases the first. If the
                // others kept their turns, it would wait for a job of each.
                for &other in state.iter().flat_map(|state| state.files.iter()) {
                    if bindings::file_is_dead((*other).raw) {
                        (*other).begin_closing(lock);
                    }
                }
            });
            // The other files need not wait for this one's job. The node may go meanwhile.
            let _ = this
                .video
                .unlocked(|| R::await_pause(&(*file).context.shared));
            this.with_state(|state, lock| {
                if let Some(state) = state {
                    state.files.retain(|open| !ptr::eq(*open, file));
                }
                (*file).context.shut_down(lock);
            });
            drop(guard);
            (*file).events.aim(Audience::Nobody);
            bindings::v4l2_fh_del((*file).handle.get(), raw);
            bindings::v4l2_fh_exit((*file).handle.get());
            drop(KBox::from_raw(file));
        }
        0
    }
}

impl<R: FileRole> Sleeper for PerFileNode<R> {
    fn sleep(&self, step: Step) -> Result {
        let _guard = self.video.lock.lock();
        // SAFETY: The lock has just been taken. Closing a file in the list waits for it.
        unsafe {
            self.with_state(|state, _| {
                let Some(state) = state else { return Ok(()) };
                let result = R::sleep(&mut state.device, step);
                if result.is_err() && step == Step::Resume {
                    for &file in &state.files {
                        let queues = Side::BOTH.map(|side| (*file).context.queue(side));
                        for queue in queues.into_iter().flatten() {
                            queue.ledger().fail_stream();
                        }
                    }
                }
                result
            })
        }
    }
}

impl<R: FileRole> Resource for PerFileNode<R> {
    fn shut_down(&self) {
        let guard = self.video.unregister_and_lock();
        // SAFETY: The lock has just been taken. Closing a file in the list waits for it.
        let state = unsafe {
            self.with_state(|state, lock| {
                let files = || state.iter().flat_map(|state| state.files.iter());
                // No file gets a turn while an earlier one is being shut down.
                for &file in files() {
                    (*file).begin_closing(lock);
                }
                for &file in files() {
                    (*file).context.shut_down(lock);
                }
                state.take()
            })
        };
        drop(guard);
        drop(state);
    }
}
