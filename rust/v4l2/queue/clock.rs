// SPDX-License-Identifier: GPL-2.0

//! A frame clock for devices that have no hardware to pace them.

use crate::{
    buffer::{
        allocator::Allocator,
        direction::Direction,
        ledger::{
            state::StreamWork,
            Ledger, //
        }, //
    },
    queue::handle::Queue,
    sys::{
        in_class,
        mistake::mistake,
        work::{
            self,
            Work, //
        }, //
    },
    values::interval::Interval, //
};
use core::cell::UnsafeCell;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// Calls a function once for each buffer period of a stream, in process context.
///
/// The clock keeps its average rate exact. If the system falls more than a period behind, the
/// clock slips instead of calling in a burst, and no frame counts as dropped.
///
/// Dropping the clock waits for a call that is under way. The end of the stream stops it too,
/// whatever has become of this handle.
#[must_use = "dropping a clock stops it"]
pub struct FrameClock {
    ledger: &'static Ledger,
    epoch: u64,
}

impl FrameClock {
    /// The shortest period, in nanoseconds. It keeps a clock from taking a whole CPU.
    const SHORTEST: u64 = 100_000;

    /// Calls `tick` every `interval`, or twice as often where fields alternate.
    ///
    /// An error from `tick` stops the clock, is fatal for the stream, and is logged as a mistake. For
    /// a fault that is to be expected, call [`Queue::fail`]. A stream has one clock: a second one
    /// gives `EBUSY`.
    pub fn start<D, A, F>(queue: Queue<D, A>, interval: Interval, tick: F) -> Result<Self>
    where
        D: Direction,
        A: Allocator,
        F: FnMut(Queue<D, A>) -> Result + Send + 'static,
    {
        let Queue { ledger, epoch, .. } = queue;
        let fields = if ledger.cadence(epoch).ok_or(EPIPE)?.alternates() {
            2
        } else {
            1
        };
        let period = (interval.as_nanos() / fields).max(Self::SHORTEST);
        let first = work::now().saturating_add(period);
        let ticker: Arc<dyn StreamWork> = Arc::pin_init(
            pin_init!(&this in Ticker::<D, A, F> {
                // SAFETY: `this` is complete before the work is queued, and drops the work first.
                work <- unsafe {
                    in_class!("FrameClock", Work::new, Ticker::<D, A, F>::run, this.as_ptr().cast())
                },
                queue,
                period,
                is_abandoned: Atomic::new(false),
                running: UnsafeCell::new((first, tick)),
            }),
            GFP_KERNEL,
        )?;
        ledger.attach(epoch, &ticker, first).inspect_err(|&error| {
            if error == EBUSY {
                mistake!(
                    ledger,
                    "a stream starts a second FrameClock. Do all its work in one."
                );
            }
        })?;
        Ok(Self { ledger, epoch })
    }
}

impl<D: Direction, A: Allocator> Queue<D, A> {
    /// Has the [`FrameClock`] of the stream, if there is one, call its function as soon as it can.
    ///
    /// The regular calls keep their times, and one of them may serve for this one too.
    pub fn wake_clock(&self) {
        self.ledger.wake_work(self.epoch);
    }
}

impl Drop for FrameClock {
    fn drop(&mut self) {
        let Some(ticker) = self.ledger.stream_work(self.epoch) else {
            return;
        };
        ticker.abandon();
        match ticker.work().is_current() {
            true => ticker.work().disable(),
            false => ticker.work().stop(),
        }
    }
}

/// # Invariants
///
/// Only `work` accesses `running`.
#[pin_data]
struct Ticker<D: Direction, A: Allocator, F> {
    #[pin]
    work: Work,
    queue: Queue<D, A>,
    period: u64,
    is_abandoned: Atomic<bool>,
    /// The time of the next call, and the function to call.
    running: UnsafeCell<(u64, F)>,
}

// SAFETY: By the type invariants, one thread at a time uses the function.
unsafe impl<D: Direction, A: Allocator, F: Send> Sync for Ticker<D, A, F> {}

impl<D: Direction, A: Allocator, F: FnMut(Queue<D, A>) -> Result> Ticker<D, A, F> {
    /// # Safety
    ///
    /// Must only be called by the work item of the `Ticker` at `this`.
    unsafe fn run(this: *const ()) {
        // SAFETY: By the safety requirements, `this` is a live `Ticker`.
        let this = unsafe { &*this.cast::<Self>() };
        // SAFETY: By the type invariants, and because a work item never runs twice at once.
        let (due, tick) = unsafe { &mut *this.running.get() };
        let began = work::now();
        if let Err(error) = tick(this.queue) {
            mistake!(
                this.queue.ledger,
                "the function of the FrameClock has failed with error {}, so the stream gives EIO. \
                 -22 (EINVAL) comes from a plane, row, offset or length outside the buffer: check those.",
                error.to_errno()
            );
            this.work.disable();
            return this.queue.fail();
        }
        if began < *due {
            // `Queue::wake_clock` has asked for this call, and the regular one is still to come.
            return this.work.queue_at(*due);
        }
        *due = due.saturating_add(this.period);
        let now = work::now();
        if *due <= now {
            // Leave the application time to queue a buffer, but no more than the call took.
            *due = now.saturating_add((now - began).clamp(this.period / 2, this.period));
        }
        this.work.queue_at(*due);
    }
}

impl<D: Direction, A: Allocator, F: Send> StreamWork for Ticker<D, A, F> {
    fn work(&self) -> &Work {
        &self.work
    }

    fn abandon(&self) {
        self.is_abandoned.store(true, Relaxed);
    }

    fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Relaxed)
    }
}
