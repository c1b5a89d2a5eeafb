// SPDX-License-Identifier: GPL-2.0

//! Mem2mem nodes.
//!
//! All that names v4l2-mem2mem is generic, so only the drivers that use it depend on that module.

pub(crate) mod codec;
pub(crate) mod converter;
mod file;
mod formats;
mod jobs;
mod poll;

use super::{
    base::{
        Base,
        Derived,
        Identity, //
    },
    parent::Parent,
    Node,
    Settings, //
};
use crate::{
    bindings,
    buffer::allocator::Allocator,
    control::Controls,
    queue::{
        prepare::Layout,
        vb2::Proof,
        CaptureQueue,
        OutputQueue, //
    },
    role::Extensions,
    sys::{
        reaper::Reaped,
        registry::Resource, //
    },
    values::negotiate::Rules, //
};
use core::cell::UnsafeCell;
use file::{
    File,
    Locked, //
};
use kernel::{
    error::from_err_ptr,
    prelude::*,
    sync::Arc,
    time::Delta, //
};

/// One of the two queues of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    /// The output queue.
    Source,
    /// The capture queue.
    Destination,
}

/// The queues of a file that stream, and what its jobs keep between runs.
///
/// A lock inside the node's protects it, which a job holds while it runs.
pub(crate) struct Runner<F: Flow> {
    source: Option<OutputQueue<F::Allocator>>,
    destination: Option<CaptureQueue<F::Allocator>>,
    stream: Option<F::Stream>,
}

/// How buffers flow through a mem2mem device: what differs from one mem2mem role to another.
pub(crate) trait Flow: Sized + 'static {
    /// What all files share.
    type Device: Send + 'static;
    /// The driver's context of one file.
    type Context: Send + 'static;
    type Allocator: Allocator;
    /// What has been negotiated on one file.
    type Config: Send;
    type Stream: Send + 'static;
    /// What the ioctls and the jobs of a file share, under a spinlock.
    type Status: Send;

    fn status() -> Self::Status;

    const EXTENSIONS: Extensions<Self::Context>;
    const IOCTL_OPS: &'static bindings::v4l2_ioctl_ops;
    /// How long the driver may keep buffers after [`Flow::run`].
    const TIMEOUT: Delta;
    /// Whether each job takes one buffer from each side, and finishes the source first.
    const PAIRED: bool = false;

    /// Makes the context of a file, and its default configuration.
    fn open(
        device: &mut Self::Device,
        controls: &mut Controls,
        settings: &Settings,
    ) -> Result<(Self::Context, Self::Config)>;

    /// Brings the configuration up to date with what jobs have found. Precedes every use of it.
    fn refresh(_file: &mut Locked<'_, Self>) {}

    /// Returns the fewest buffers that one side needs.
    fn least_buffers(_config: &Self::Config, _side: Side) -> u32 {
        1
    }

    /// Returns what the configuration demands of the buffers on one side.
    fn layout(config: &Self::Config, side: Side) -> Layout;

    /// Returns all that one side can ever negotiate.
    fn rules<'a>(file: &'a Locked<'_, Self>, side: Side) -> Rules<'a>;

    /// Acts on the start of one side, whose queue `runner` has already.
    fn started(file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, side: Side) -> Result;

    /// Acts on the end of one side, whose queue `runner` no longer has. No job is under way.
    fn stopped(file: &mut Locked<'_, Self>, runner: &mut Runner<Self>, side: Side);

    /// Returns whether a job would have something to do. Runs in atomic context.
    fn is_ready(file: &File<Self>) -> bool;

    /// Runs a job. It lasts until the driver holds no buffer.
    fn run(file: &File<Self>, runner: &mut Runner<Self>);

    /// Ends a turn, in which [`Flow::run`] may not have been called. The driver holds no buffer.
    fn finish(_file: &File<Self>) {}

    /// Stops the hardware in the middle of a job. The buffers are taken back afterwards.
    fn abort(runner: &mut Runner<Self>);
}

/// What the lock of a node protects, until the node is shut down.
struct Shared<F: Flow> {
    device: F::Device,
    /// The open files.
    files: KVVec<*const File<F>>,
}

/// A mem2mem node.
///
/// # Invariants
///
/// - `base.lock` protects `shared`.
/// - Once the node is registered, its parent is bound while `shared` is `Some`.
/// - Each entry of `files` is valid.
#[repr(C)]
#[pin_data]
pub(crate) struct M2mNode<F: Flow> {
    #[pin]
    base: Base,
    scheduler: Reaped,
    shared: UnsafeCell<Option<KBox<Shared<F>>>>,
}

// SAFETY: By the type invariants, a lock protects the device and the files, which are `Send`.
unsafe impl<F: Flow> Send for M2mNode<F> {}

// SAFETY: As above.
unsafe impl<F: Flow> Sync for M2mNode<F> {}

// SAFETY: The type is `#[repr(C)]` and begins with a `Base`, and `add` puts it in an `Arc`.
unsafe impl<F: Flow> Derived for M2mNode<F> {}

impl<F: Flow> M2mNode<F> {
    /// Makes a node for `device`, and registers it.
    // Not inlined, so that the frames of a probe that adds several nodes do not add up.
    #[inline(never)]
    pub(crate) fn add(parent: &Arc<Parent>, node: Node, device: F::Device) -> Result {
        let Node {
            settings,
            controls,
            events,
        } = node;
        if controls.finish().is_some() {
            return Err(EINVAL);
        }
        let shared = KBox::new(
            Shared {
                device,
                files: KVVec::new(),
            },
            GFP_KERNEL,
        )?;
        // SAFETY: The operations are static. The driver's module depends on v4l2-mem2mem, because
        // this code is compiled into it.
        let scheduler = unsafe {
            let raw = from_err_ptr(bindings::v4l2_m2m_init(File::<F>::SCHEDULER_OPS))?;
            Reaped::new(raw, bindings::v4l2_m2m_release)?
        };
        let this = Arc::pin_init(
            try_pin_init!(Self {
                base <- Base::new(parent.clone(), settings, events),
                scheduler,
                shared: UnsafeCell::new(Some(shared)),
            }),
            GFP_KERNEL,
        )?;
        let planes = if settings.multi_planar {
            bindings::V4L2_CAP_VIDEO_M2M_MPLANE
        } else {
            bindings::V4L2_CAP_VIDEO_M2M
        };
        let identity = Identity {
            class: bindings::vfl_devnode_type_VFL_TYPE_VIDEO,
            direction: bindings::vfl_devnode_direction_VFL_DIR_M2M,
            capabilities: planes | bindings::V4L2_CAP_STREAMING,
            file_ops: File::<F>::FILE_OPS,
            ioctl_ops: F::IOCTL_OPS,
            controls: core::ptr::null_mut(),
            queue: core::ptr::null_mut(),
        };
        // SAFETY: This is `Parent::add`, and the operations are those of this type.
        parent.add(this.clone(), identity.capabilities, || unsafe {
            Base::register(&this, &identity)
        })
    }

    /// Borrows what the lock protects. Fails with `ENODEV` once the node has been shut down.
    fn enter<'a>(&'a self, _lock: &'a mut Proof) -> Result<&'a mut Shared<F>> {
        // SAFETY: The proof shows that the lock is held and the state not borrowed, for `'a`.
        unsafe { &mut *self.shared.get() }
            .as_deref_mut()
            .ok_or(ENODEV)
    }
}

impl<F: Flow> Resource for M2mNode<F> {
    fn shut_down(&self) {
        self.base.unregister();
        let held = self.base.lock.lock();
        // SAFETY: The lock is held, and nothing is borrowed.
        let shared = unsafe { (*self.shared.get()).take() };
        for &file in shared.iter().flat_map(|shared| shared.files.iter()) {
            // SAFETY: The file was in the list, and closing it waits for the lock, which is held.
            unsafe { (*file).shut_down() };
        }
        drop(held);
    }
}
