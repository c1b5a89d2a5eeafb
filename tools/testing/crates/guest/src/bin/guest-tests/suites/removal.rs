// SPDX-License-Identifier: GPL-2.0

//! S4 and S5: devices and processes that go away at the worst moment.
//!
//! Each scenario runs on all nodes of a module at once, because one removal takes them all.

use crate::driver::{Driver, Loss};
use crate::options::{options, rng, Kernel};
use crate::suite::{soak_share, tally, Suite};
use guest::uapi::*;
use guest::{bail, ensure, wait_until, Context, Device, Errno, Error, Fork, Mapping, Memory, Node};
use guest::{Removal, Result, Rng, Stream, PATIENCE};
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, thread};

pub fn declare(suite: &mut Suite) {
    // These find their users asleep or idle, which takes no second CPU.
    for (name, body) in [
        (
            "s4_blocked_dqbuf_and_dqevent",
            (|m| scenario(m, 1, blocked)) as fn(&Driver) -> Result,
        ),
        ("s4_during_poll", |m| scenario(m, 1, pollers)),
        ("s4_during_read_or_write", |m| scenario(m, 1, file_io)),
        ("s4_s5_memory_and_module_outlive_device", outlive),
        ("only_queued_buffers_return", only_queued_buffers_return),
    ] {
        suite
            .each_module(name, body)
            .only(Kernel::Debug)
            .icount()
            .seconds(0.6);
        let name = format!("{name}_on_two_cpus");
        suite
            .each_module(&name, body)
            .only(Kernel::Debug)
            .slow()
            .seconds(1.5);
    }
    suite
        .each_module("during_streamon", |m| scenario(m, 2, restarter))
        .only(Kernel::Debug)
        .seconds(1.5);
    suite
        .each_module("sigkill", |module| sigkill(module, 3))
        .only(Kernel::Debug)
        .icount()
        .seconds(1.0);
    suite
        .each_module("under_load", |module| under_load(module, 2))
        .seconds(2.0);
    suite
        .each_module("soak", |module| under_load(module, soak_share(1000)))
        .slow();
    suite
        .each_module("sigkill_soak", |module| sigkill(module, 50))
        .only(Kernel::Debug)
        .slow();
}

/// A thread that uses a device until that fails.
struct User {
    what: String,
    device: Device,
    thread: libc::pid_t,
    /// Dropping this lets the thread begin.
    hold: Option<Sender<()>>,
    /// Whether it has come as far as the removal is meant to find it.
    busy: Arc<AtomicBool>,
    /// The error, and whether the removal had begun by then.
    ending: Receiver<(Error, bool)>,
}

/// One removal and the threads that suffer it.
struct Round {
    users: Vec<User>,
    removing: Arc<AtomicBool>,
    rng: Rng,
}

impl Round {
    /// Repeats `step` in a thread until it fails.
    ///
    /// The thread waits for [`set_off`](Self::set_off), so that it takes no time from the set-up.
    fn repeat(
        &mut self,
        what: String,
        device: Device,
        mut step: impl FnMut() -> Result + Send + 'static,
    ) -> Result {
        let (tell_id, id) = mpsc::channel();
        let (tell_ending, ending) = mpsc::channel();
        let (hold, released) = mpsc::channel();
        let removing = self.removing.clone();
        let busy = Arc::new(AtomicBool::new(false));
        let has_stepped = busy.clone();
        thread::spawn(move || {
            // SAFETY: `gettid` has no arguments and cannot fail.
            let _ = tell_id.send(unsafe { libc::gettid() });
            let _ = released.recv();
            let error = loop {
                if let Err(error) = step() {
                    break error;
                }
                has_stepped.store(true, Ordering::SeqCst);
            };
            let in_time = removing.load(Ordering::SeqCst);
            // `finish` reports an early end.
            has_stepped.store(true, Ordering::SeqCst);
            drop(step);
            let _ = tell_ending.send((error, in_time));
        });
        self.users.push(User {
            what,
            device,
            hold: Some(hold),
            busy,
            thread: id.recv().ok().context("the thread did not start")?,
            ending,
        });
        Ok(())
    }

    /// Like [`repeat`](Self::repeat), but begins now, and waits until the thread sleeps in the kernel.
    fn sleep_in(
        &mut self,
        what: String,
        device: Device,
        step: impl FnMut() -> Result + Send + 'static,
    ) -> Result {
        self.repeat(what, device, step)?;
        let user = self.users.last_mut().context("no user")?;
        // Waking the thread makes it runnable at once, so the sleep that is seen is a later one.
        user.hold = None;
        let start = Instant::now();
        // A thread that has ended has no such file, and `finish` reports why it ended.
        while let Ok(stat) = fs::read_to_string(format!("/proc/self/task/{}/stat", user.thread)) {
            if stat.contains(") S ") {
                break;
            }
            ensure!(start.elapsed() < PATIENCE, "{} never slept", user.what);
            thread::sleep(Duration::from_millis(2));
        }
        user.busy.store(true, Ordering::SeqCst);
        Ok(())
    }

    /// Lets all threads run, and waits until each sleeps in the kernel or has made a whole step.
    fn set_off(&mut self) -> Result {
        self.users.iter_mut().for_each(|user| user.hold = None);
        self.users
            .iter()
            .try_for_each(|user| wait_until(&user.what, || Ok(user.busy.load(Ordering::SeqCst))))
    }

    fn finish(self) -> Result {
        for user in self.users {
            let what = &user.what;
            let Ok((error, in_time)) = user.ending.recv_timeout(PATIENCE) else {
                let stack = fs::read_to_string(format!("/proc/self/task/{}/stack", user.thread));
                bail!("{what} did not wake:\n{}", stack.unwrap_or_default());
            };
            ensure!(in_time, "{what} failed before the removal: {error}");
            ensure!(
                matches!(error.errno(), Some(Errno::ENODEV | Errno::EIO)),
                "{what} must end with ENODEV or EIO: {error}"
            );
            is_gone(&user.device).context(what)?;
        }
        Ok(())
    }
}

fn is_gone(device: &Device) -> Result {
    for (call, errno) in [
        ("QUERYCAP", device.caps().err()),
        ("STREAMON", device.ioctl(VIDIOC_STREAMON, 1).err()),
        ("DQEVENT", device.get(VIDIOC_DQEVENT).err()),
        ("mmap", Mapping::shared(device, 0, 4096).err()),
    ] {
        ensure!(errno == Some(Errno::ENODEV), "{call} then gave {errno:?}");
    }
    let events = device.poll(libc::POLLIN | libc::POLLOUT, Duration::ZERO)?;
    ensure!(events & libc::POLLERR != 0, "poll then gave {events:#x}");
    Ok(())
}

/// More streams than this leave the debug kernel no time, so in a quick run they share the rounds.
const CROWD: usize = 7;

/// Starts the users of one node.
type SetUp = fn(&mut Round, &Node) -> Result;

/// Removes and restores the module's devices `rounds` times in each way that they can go.
fn scenario(module: &Driver, rounds: u32, set_up: SetUp) -> Result {
    let mut rng = rng();
    let node_count = module.nodes()?.len();
    for how in module.losses() {
        for number in 0..rounds {
            let mut round = Round {
                users: Vec::new(),
                removing: Arc::default(),
                rng: rng.split(),
            };
            let nodes = module.streaming_nodes()?;
            let crowded = nodes.len() > CROWD && !options().slow;
            let turns = if crowded { rounds as usize } else { 1 };
            for node in nodes.iter().skip(number as usize % turns).step_by(turns) {
                set_up(&mut round, node).context(node)?;
            }
            round.set_off()?;
            round.rng.nap(50);
            round.removing.store(true, Ordering::SeqCst);
            module.remove(how)?;

            // Every other time, the old files are still open when the device comes back.
            let restore = || module.restore(how);
            let outcome = if number % 2 == 1 {
                restore().and_then(|()| round.finish())
            } else {
                round.finish().and_then(|()| restore())
            };
            outcome.context(format_args!("{how:?} number {number}"))?;
            assert_eq!(module.nodes()?.len(), node_count, "nodes after {how:?}");
        }
    }
    module.focus()?.iter().try_for_each(Stream::check)
}

fn restarter(round: &mut Round, node: &Node) -> Result {
    let mut stream = Stream::open(node, Memory::Mmap)?;
    let device = stream.device().clone();
    round.repeat(format!("STREAMON on {node}"), device, move || {
        stream.start()?;
        Ok(stream.stop()?)
    })
}

/// With no buffer queued, DQBUF has nothing to wait for but the removal.
fn blocked(round: &mut Round, node: &Node) -> Result {
    let stream = Arc::new(Stream::open(node, Memory::Mmap)?);
    let device = stream.device().clone();
    let has_events = device.get(VIDIOC_DQEVENT).err() != Some(Errno::ENOTTY);
    stream.queues().try_for_each(|queue| queue.stream_on())?;
    device.set_nonblocking(false)?;
    for side in 0..stream.queues().count() {
        let stream = stream.clone();
        round.sleep_in(format!("DQBUF on {node}"), device.clone(), move || {
            let buffer = stream.queues().nth(side).context("no queue")?.dequeue()?;
            bail!("buffer {} was never queued", buffer.index)
        })?;
    }
    if has_events {
        let device = node.open()?;
        round.sleep_in(format!("DQEVENT on {node}"), device.clone(), move || {
            let event = device.get(VIDIOC_DQEVENT)?;
            bail!("event {} was never subscribed to", event.type_)
        })?;
    }
    Ok(())
}

/// Polls without a time limit. An error condition counts as `EIO`.
fn poll(device: &Device, events: i16) -> Result {
    match device.poll(events, Duration::MAX)? & libc::POLLERR {
        0 => Ok(()),
        _ => Err(Errno::EIO.into()),
    }
}

/// One file waits for events. Another waits for a capture buffer, and never gives one back.
fn pollers(round: &mut Round, node: &Node) -> Result {
    let device = node.open()?;
    let what = format!("poll for events on {node}");
    round.sleep_in(what, device.clone(), move || poll(&device, libc::POLLPRI))?;

    let stream = Stream::open(node, Memory::Mmap)?;
    if stream.last_queue().kind().is_output() {
        return Ok(());
    }
    stream.last_queue().enqueue_all()?;
    stream.queues().try_for_each(|queue| queue.stream_on())?;
    let device = stream.device().clone();
    round.sleep_in(format!("poll for data on {node}"), device, move || {
        poll(stream.device(), libc::POLLIN)?;
        Ok(stream.last_queue().dequeue().map(drop)?)
    })
}

fn file_io(round: &mut Round, node: &Node) -> Result {
    let device = node.open()?;
    if device.caps()? & V4L2_CAP_READWRITE == 0 {
        assert_eq!(device.read(&mut [0]), Err(Errno::EINVAL), "{node}");
        assert_eq!(device.write(&[0]), Err(Errno::EINVAL), "{node}");
        return Ok(());
    }
    let kind = device.stream_types()?[0];
    let mut frame = vec![0; device.make_cheap(kind)?.plane_sizes()[0] as usize];
    let what = format!("read or write on {node}");
    if kind.is_output() {
        // A device that takes each frame at once never lets a writer sleep.
        device.write(&frame)?;
        return round.repeat(what, device.clone(), move || {
            Ok(device.write(&frame).map(drop)?)
        });
    }
    round.sleep_in(what, device.clone(), move || {
        Ok(device.read(&mut frame).map(drop)?)
    })
}

/// A kind of memory that the node supports.
fn any_memory(node: &Node, rng: &mut Rng) -> Result<Memory> {
    let device = node.open()?;
    let granted = device.request_buffers(device.stream_types()?[0], Memory::Mmap, 0, 0)?;
    let (memory, capability) = rng.pick(&[
        (Memory::Mmap, V4L2_BUF_CAP_SUPPORTS_MMAP),
        (Memory::UserPtr, V4L2_BUF_CAP_SUPPORTS_USERPTR),
        (Memory::DmaBuf, V4L2_BUF_CAP_SUPPORTS_DMABUF),
    ]);
    if granted.capabilities & capability == 0 {
        return Ok(Memory::Mmap);
    }
    match Stream::open(node, memory)?.prime() {
        Ok(()) => Ok(memory),
        // Hardware that needs contiguous memory may refuse ours.
        Err(Errno::EFAULT | Errno::EINVAL) if node.parent()?.is_pci() => Ok(Memory::Mmap),
        Err(errno) => Err(errno).context(format_args!("{memory:?}")),
    }
}

/// One file streams, and another keeps opening, querying and closing the node.
fn load(round: &mut Round, node: &Node) -> Result {
    let mut stream = Stream::open(node, any_memory(node, &mut round.rng)?)?;
    stream.start()?;
    let kind = stream.last_queue().kind();
    let device = stream.device().clone();
    round.repeat(format!("streaming on {node}"), device, move || {
        stream.pump(1)
    })?;

    let (device, node, mut rng) = (node.open()?, node.clone(), round.rng.split());
    round.repeat(format!("queries on {node}"), device.clone(), move || {
        device.try_format(device.format(kind)?)?;
        device.controls()?;
        match node.open() {
            Ok(_) | Err(Errno::ENOENT | Errno::ENXIO) => rng.nap(40),
            Err(other) => return Err(other.into()),
        }
        Ok(())
    })
}

fn under_load(module: &Driver, count: u32) -> Result {
    let ways = module.losses().len() as u32;
    let rounds = count.div_ceil(ways);
    scenario(module, rounds, load)?;
    tally(rounds * ways, "removals under load");
    Ok(())
}

fn holds_data(mapping: &Mapping) -> Result {
    let pattern = rng().bytes(mapping.length().min(4096));
    let offset = mapping.length() - pattern.len();
    mapping.write(offset, &pattern);
    let kept = mapping.read(offset, pattern.len()) == pattern;
    ensure!(kept, "the memory changed after its device had gone");
    Ok(())
}

/// Mappings outlive the device, dma-bufs outlive the module, and files keep the module loaded.
fn outlive(module: &Driver) -> Result {
    let (mut streams, mut mappings, mut exported) = (Vec::new(), Vec::new(), Vec::new());
    for node in module.streaming_nodes()? {
        let mut stream = Stream::open(&node, Memory::Mmap).context(&node)?;
        for queue in stream.queues() {
            mappings.push(queue.map(0, 0).context(&node)?);
            exported.push(queue.export(0, 0).context(&node)?);
        }
        stream.start().context(&node)?;
        streams.push(stream);
    }
    assert_eq!(module.unload(), Err(Errno::EAGAIN), "rmmod while open");

    let how = *module.losses().last().context("no way to remove")?;
    module.remove(how)?;
    let checks = (|| {
        assert_eq!(module.unload(), Err(Errno::EAGAIN), "rmmod after {how:?}");
        streams.iter().try_for_each(|s| is_gone(s.device()))?;
        mappings.iter().try_for_each(holds_data)?;

        drop(streams);
        assert_eq!(module.unload(), Err(Errno::EAGAIN), "rmmod while mapped");
        mappings.iter().try_for_each(holds_data)?;

        drop(mappings);
        // A dma-buf may pin the module or not. It must work either way.
        assert!(matches!(module.unload(), Ok(()) | Err(Errno::EAGAIN)));
        exported.into_iter().try_for_each(|dma_buf| {
            let mapping = dma_buf.map()?;
            dma_buf.with_cpu_access(|| holds_data(&mapping))?
        })
    })();
    if how == Loss::Bus(Removal::PciRemove) {
        module.restore(how)?;
    }
    checks
}

/// Streams in a process of its own, until it is killed.
struct Victim {
    process: Fork,
    /// One byte that the process keeps at 1 from a stream's first frame until it stops the stream.
    streaming: Mapping,
}

impl Victim {
    /// With `restless`, it opens, streams and closes again and again. A failure ends the process.
    fn start(node: &Node, mut rng: Rng, restless: bool) -> Result<Self> {
        let streaming = Mapping::inherited(1)?;
        let process = Fork::start(|| loop {
            let mut stream = Stream::open(node, any_memory(node, &mut rng)?)?;
            stream.start()?;
            let frames = if restless { rng.below(4) } else { u32::MAX };
            for _ in 0..frames {
                stream.pump(1)?;
                streaming.write(0, &[1]);
            }
            streaming.write(0, &[0]);
        })?;
        Ok(Self { process, streaming })
    }

    fn is_streaming(&self) -> bool {
        self.streaming.read(0, 1) == [1]
    }

    /// Kills it, and tells whether it was streaming.
    fn kill(mut self) -> Result<bool> {
        self.process.kill();
        let status = self.process.wait(PATIENCE)?.context("it does not die")?;
        ensure!(
            status.signal() == Some(libc::SIGKILL),
            "it ended with {status}"
        );
        Ok(self.is_streaming())
    }
}

/// The first round kills a user of each node in a stream. The others kill at any moment.
fn sigkill(module: &Driver, rounds: u32) -> Result {
    let mut rng = rng();
    let nodes = module.streaming_nodes()?;
    let mut in_streams = 0;
    for round in 0..rounds {
        let mut victims = Vec::new();
        for node in &nodes {
            victims.push((node, Victim::start(node, rng.split(), round > 0)?));
        }
        rng.nap(if options().slow { 300 } else { 100 });
        for (node, victim) in victims {
            if round == 0 {
                let what = format!("the user of {node} to stream");
                wait_until(what, || Ok(victim.is_streaming()))?;
            }
            rng.nap(30);
            let was_streaming = victim.kill().context(format_args!("the user of {node}"))?;
            ensure!(was_streaming || round > 0, "the user of {node} was idle");
            in_streams += u32::from(was_streaming);
        }
    }
    tally(in_streams, "users killed in a stream");
    nodes.iter().try_for_each(Stream::check)
}

/// [`Stream`] fails on a buffer that it did not queue.
fn only_queued_buffers_return(module: &Driver) -> Result {
    for node in module.streaming_nodes()? {
        let mut stream = Stream::with_spare(&node, Memory::Mmap, 2).context(&node)?;
        for frames in [4, 1] {
            stream.start().context(&node)?;
            stream.pump(frames).context(&node)?;
            stream.stop().context(&node)?;
        }
    }
    Ok(())
}
