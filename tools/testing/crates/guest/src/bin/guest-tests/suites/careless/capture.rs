// SPDX-License-Identifier: GPL-2.0

//! The mistakes of a capture driver.

use super::{assert_good, await_count, make, open};
use crate::suite::Suite;
use guest::{
    uapi::*, BufType, Device, Errno, Format, Memory, Module, Node, Queue, Removal, Result, Rng,
    PATIENCE,
};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, sleep};
use std::time::Duration;

const NODE: &str = "careless-cap";
const KIND: BufType = BufType::CAPTURE;

pub fn declare(suite: &mut Suite) {
    suite.test("s1_dropped_buffers_come_back_damaged", dropped);
    suite.test("s1_failed_start_leaves_buffers_queued", failed_start);
    suite.test("s2_forgotten_buffers", forgotten);
    suite.test("s2_hoarded_buffers_touch_nothing", hoarded);
    suite.test("s2_stale_queue_does_nothing", stale_queue);
    suite.test("s2_other_thread_races_the_stop", other_thread);
    suite.test("s3_views_and_payloads_keep_their_bounds", overstated);
    suite.test("s4_unbind_with_hoarded_buffers", unbind_with_hoard);
    suite.test("s5_forgotten_clock_stops_with_its_stream", forgotten_clock);
    suite.test("s5_forgotten_device_goes_with_its_module", forgotten_device);
    suite.test("s6_callbacks_never_overlap", exclusive);
    suite.test("s7_nonsense_formats", nonsense_formats);
    suite.test("s7_create_bufs_is_bounded", bounded_buffers);
    suite.test("fatal_error_gives_eio_until_the_stop", fatal_error);
}

fn start(device: &Device, memory: Memory) -> Result<Queue> {
    let queue = Queue::new(device, KIND, memory, 4)?;
    queue.enqueue_all()?;
    queue.stream_on()?;
    Ok(queue)
}

/// Checks that a stream works once the driver behaves, and that no misuse has succeeded.
fn recovers(device: &Device) -> Result {
    make(device, "none")?;
    let queue = start(device, Memory::Mmap)?;
    for sequence in 0..4 {
        let buffer = queue.next()?;
        assert_good(&queue, &buffer);
        assert_eq!(buffer.sequence, sequence);
    }
    assert_eq!(device.control("Successes")?, 0);
    Ok(())
}

fn dropped() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "drop")?;
    let queue = start(&device, Memory::Mmap)?;
    for sequence in 0..8 {
        let buffer = queue.next()?;
        assert!(buffer.has(V4L2_BUF_FLAG_ERROR));
        assert_eq!(buffer.sequence, sequence);
        queue.enqueue(buffer.index)?;
    }
    drop(queue);
    recovers(&device)
}

fn failed_start() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "fail start")?;
    let queue = Queue::new(&device, KIND, Memory::Mmap, 4)?;
    queue.enqueue_all()?;
    assert_eq!(queue.stream_on(), Err(Errno::EIO));
    for index in queue.indices() {
        let state = queue.query(index)?.flags
            & (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR);
        assert_eq!(state, V4L2_BUF_FLAG_QUEUED);
    }

    make(&device, "none")?;
    queue.stream_on()?;
    device.set_control("Spend Hoard", 1)?;
    for index in 0..4 {
        let buffer = queue.next()?;
        assert_good(&queue, &buffer);
        assert_eq!((buffer.index, buffer.sequence), (index, index));
    }
    drop(queue);
    recovers(&device)
}

fn forgotten() -> Result {
    let (_module, device) = open(NODE)?;
    for memory in [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf] {
        make(&device, "forget")?;
        let queue = start(&device, memory)?;
        await_count(&device, "Ticks", device.control("Ticks")? + 5)?;
        assert_eq!(device.poll(libc::POLLIN, Duration::ZERO)?, 0);
        queue.stream_off()?;
        for index in queue.indices() {
            assert!(!queue.query(index)?.has(V4L2_BUF_FLAG_QUEUED));
        }
    }
    recovers(&device)
}

fn hoard(device: &Device) -> Result<Queue> {
    make(device, "hoard")?;
    let before = device.control("Hoarded")?;
    let queue = start(device, Memory::Mmap)?;
    await_count(device, "Hoarded", before + 4)?;
    Ok(queue)
}

fn hoarded() -> Result {
    let (module, device) = open(NODE)?;
    let spend = || -> Result {
        device.set_control("Spend Hoard", 1)?;
        assert_eq!(device.control("Successes")?, 0);
        Ok(())
    };

    // The same buffers are held again, by a later stream.
    let queue = hoard(&device)?;
    queue.stream_off()?;
    make(&device, "forget")?;
    queue.enqueue_all()?;
    queue.stream_on()?;
    await_count(&device, "Ticks", device.control("Ticks")? + 5)?;
    spend()?;
    assert_eq!(
        device.poll(libc::POLLIN, Duration::ZERO)?,
        0,
        "a stale handle finished a buffer"
    );
    drop(queue);

    // Past REMOVE_BUFS, REQBUFS(0) and close.
    let mut queue = hoard(&device)?;
    queue.stream_off()?;
    queue.remove(0..4)?;
    spend()?;
    drop(queue);
    drop(hoard(&device)?);
    spend()?;
    let mut child = guest::Fork::start(|| {
        std::mem::forget(hoard(&module.node(NODE)?.open()?)?);
        Ok(())
    })?;
    assert!(child.wait(PATIENCE)?.is_some_and(|status| status.success()));
    spend()?;
    recovers(&device)?;

    // The counter can rise: a handle of the running stream does write.
    let _queue = hoard(&device)?;
    device.set_control("Spend Hoard", 1)?;
    assert_eq!(device.control("Successes")?, 4);
    Ok(())
}

fn stale_queue() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "keep queue")?;
    for _ in 0..3 {
        let queue = start(&device, Memory::Mmap)?;
        for sequence in 0..4 {
            assert_eq!(queue.next()?.sequence, sequence);
        }
    }
    recovers(&device)
}

fn other_thread() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "finish elsewhere")?;
    device.set_picture(KIND, V4L2_PIX_FMT_YUYV, 512, 512)?;
    let queue = start(&device, Memory::Mmap)?;
    assert_good(&queue, &queue.next()?);
    drop(queue);

    let mut rng = Rng::new(2);
    for round in 0..15 {
        let _queue = start(
            &device,
            [Memory::Mmap, Memory::UserPtr, Memory::DmaBuf][round % 3],
        )?;
        sleep(Duration::from_millis(10 + rng.below(40) as u64));
    }
    recovers(&device)
}

fn overstated() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "overstate")?;
    for memory in [Memory::Mmap, Memory::UserPtr] {
        let queue = start(&device, memory)?;
        assert_good(&queue, &queue.next()?);
    }
    recovers(&device)
}

fn unbind_with_hoard() -> Result {
    let (module, device) = open(NODE)?;
    let queue = hoard(&device)?;
    let parent = module.node(NODE)?.parent()?;
    parent.remove(Removal::Unbind)?;
    assert_eq!(queue.dequeue().err(), Some(Errno::ENODEV));
    assert_eq!(queue.mapping(0, 0).read(0, 1), [super::GOOD]);
    parent.restore(Removal::Unbind)?;
    let device = module.node(NODE)?.open()?;
    recovers(&device)
}

fn forgotten_clock() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "forget clock")?;
    let queue = start(&device, Memory::Mmap)?;
    assert_good(&queue, &queue.next()?);
    queue.stream_off()?;
    let ticks = device.control("Ticks")?;
    sleep(Duration::from_millis(300));
    assert_eq!(device.control("Ticks")?, ticks);
    drop(queue);
    recovers(&device)
}

fn forgotten_device() -> Result {
    let module = Module::load("test_careless", &["forget=1"])?;
    let parent = module.node(NODE)?.parent()?;
    parent.remove(Removal::Unbind)?;
    assert!(
        module.nodes()?.is_empty(),
        "a forgotten registration outlived its device"
    );
    parent.restore(Removal::Unbind)?;
    recovers(&module.node(NODE)?.open()?)?;

    module.unload()?;
    assert!(Node::find(NODE).is_err(), "a node outlived its module");
    assert!(!parent.path().exists(), "a device outlived its module");
    Ok(())
}

fn exclusive() -> Result {
    let (module, device) = open(NODE)?;
    make(&device, "dawdle")?;
    let node = module.node(NODE)?;
    let stop = AtomicBool::new(false);

    // Each path reaches a callback. A file often finds another's stream, and gets `EBUSY`.
    let paths: [fn(&Device) -> bool; 5] = [
        |file| file.formats(KIND).is_ok(),
        |file| file.control("Overlaps").is_ok(),
        |file| file.set_control("Spend Hoard", 1).is_ok(),
        |file| file.read(&mut [0; 8192]).is_ok(),
        |file| file.poll(libc::POLLIN, PATIENCE) == Ok(libc::POLLIN),
    ];
    thread::scope(|scope| {
        let (node, stop) = (&node, &stop);
        let (sender, finished) = std::sync::mpsc::channel();
        for path in paths {
            let sender = sender.clone();
            scope.spawn(move || {
                let mut successes = 0;
                while !stop.load(Relaxed) {
                    if path(&node.open().unwrap()) {
                        successes += 1;
                        if successes == 5 {
                            sender.send(()).unwrap();
                        }
                    }
                    sleep(Duration::from_millis(if successes < 5 { 1 } else { 10 }));
                }
            });
        }
        let all = paths
            .iter()
            .all(|_| finished.recv_timeout(4 * PATIENCE).is_ok());
        stop.store(true, Relaxed);
        assert!(all, "a path never succeeded");
    });
    assert_eq!(device.control("Overlaps")?, 0);
    recovers(&device)
}

fn nonsense_formats() -> Result {
    let (_module, device) = open(NODE)?;
    for mistake in ["empty size", "huge size", "short stride", "huge plane"] {
        make(&device, mistake)?;
        let format = device.set_picture(KIND, V4L2_PIX_FMT_YUYV, 64, 32)?;
        assert_eq!(
            (format.stride(0), format.plane_sizes()),
            (128, vec![4096]),
            "{mistake}"
        );
        let queue = start(&device, Memory::Mmap)?;
        assert_good(&queue, &queue.next()?);
    }

    make(&device, "buffer count")?;
    assert_eq!(device.request_buffers(KIND, Memory::Mmap, 8, 0)?.count, 4);
    assert_eq!(device.request_buffers(KIND, Memory::Mmap, 9, 0)?.count, 64);
    device.request_buffers(KIND, Memory::Mmap, 0, 0)?;

    make(&device, "bad formats")?;
    let listed = device.formats(KIND)?;
    assert_eq!(guest::c_string(&listed[0].description), "????");
    make(&device, "no formats")?;
    assert!(device.formats(KIND)?.is_empty());
    for mistake in ["no formats", "bad formats"] {
        make(&device, mistake)?;
        for entry in &listed {
            let wanted = Format::picture(KIND, entry.pixelformat, 64, 64);
            assert_eq!(device.set_format(wanted).err(), Some(Errno::EINVAL));
            device.frame_sizes(entry.pixelformat)?;
            device.frame_intervals(&wanted)?;
        }
        assert_eq!(device.format(KIND)?.plane_sizes(), [4096]);
    }
    recovers(&device)
}

fn bounded_buffers() -> Result {
    let (_module, device) = open(NODE)?;
    let create = |bytes: u32| {
        let mut format = device.format(KIND)?;
        format.pix_mut().sizeimage = bytes;
        let request = v4l2_create_buffers {
            count: 1,
            memory: V4L2_MEMORY_MMAP,
            format: format.0,
            ..Default::default()
        };
        device
            .ioctl(VIDIOC_CREATE_BUFS, request)
            .map(|answer| answer.count)
    };
    let (largest, slack) = (1024 * 1024 * 2, 2 << 20);
    assert_eq!(create(2 * largest + slack), Ok(1));
    assert_eq!(create(2 * largest + slack + 2), Err(Errno::ENOMEM));
    assert_eq!(create(u32::MAX), Err(Errno::ENOMEM));
    assert_eq!(create(1), Err(Errno::EINVAL));
    Ok(())
}

fn fatal_error() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "fail queue")?;
    let queue = start(&device, Memory::Mmap)?;
    assert_eq!(queue.dequeue().err(), Some(Errno::EIO));
    assert_eq!(device.poll(libc::POLLIN, PATIENCE)?, libc::POLLERR);
    assert_eq!(queue.enqueue(0).err(), Some(Errno::EIO));
    drop(queue);
    recovers(&device)
}
