// SPDX-License-Identifier: GPL-2.0

//! S8: no reserved field, padding or stale memory reaches userspace.

mod answers;

use crate::driver::Driver;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, Context, Errno, Format, Memory, Module, Queue, Result};
use std::fs::File;
use std::os::fd::AsRawFd;

const PAGE: usize = 4096;
const DIRT: u8 = 0xa5;

pub fn declare(suite: &mut Suite) {
    suite
        .each_module("s8_reserved_fields_are_zero", answers::are_clean)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.1);
    suite
        .test(
            "s8_every_probe_is_answered",
            answers::every_probe_is_answered,
        )
        .home(Kernel::Stock)
        .icount();
    // The stock kernel clears every allocation. With one CPU, the pages that were freed last are
    // the next to be handed out.
    suite
        .each_module("s8_fresh_buffers_are_zero", fresh_buffers_are_zero)
        .only(Kernel::Debug)
        .icount()
        .seconds(0.3);
}

/// `test_stale`, and then each round, dirties the memory that the allocator is likely to hand out in the next.
fn fresh_buffers_are_zero(driver: &Driver) -> Result {
    let nodes = driver.streaming_nodes()?;
    let _module = Module::load("test_stale", &[])?;
    let careless = File::open("/dev/test_stale")?;
    let mut dirt_was_near = false;
    for node in nodes {
        let device = node.open()?;
        for kind in device.stream_types()? {
            let mut format = device.format(kind)?;
            if kind.is_video() {
                // KASAN has just cleared the first page that `vmalloc()` gets, so one is too few.
                format = device.set_format(Format::picture(kind, format.fourcc(), 256, 256))?;
            }
            let size = format.plane_sizes()[0] as usize;
            let length = size.next_multiple_of(PAGE);
            // SAFETY: The ioctl takes a number.
            let stale = unsafe { libc::ioctl(careless.as_raw_fd(), DIRT.into(), length) };
            dirt_was_near |= Errno::check(stale)? as usize >= PAGE;
            for _ in 0..3 {
                check_and_dirty(Queue::new(&device, kind, Memory::Mmap, 2)?).context(&node)?;
            }
        }
    }
    ensure!(
        dirt_was_near,
        "memory that nobody has cleared is clean too, so this kernel hides the fault"
    );
    Ok(())
}

fn check_and_dirty(queue: Queue) -> Result {
    for index in queue.indices() {
        for plane in 0..queue.format().plane_sizes().len() {
            // The rest of the last page is mapped too.
            let length = queue.mapping(index, plane).length().next_multiple_of(PAGE);
            let mapping = queue.export(index, plane)?.map()?;
            let stale = mapping.read(0, length).iter().position(|&byte| byte != 0);
            ensure!(
                stale.is_none(),
                "plane {plane} of buffer {index} is stale from {stale:?}"
            );
            mapping.write(0, &vec![DIRT; length]);
        }
    }
    Ok(())
}
