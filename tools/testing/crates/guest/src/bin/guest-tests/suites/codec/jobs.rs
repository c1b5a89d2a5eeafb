// SPDX-License-Identifier: GPL-2.0

//! Jobs that end late, in atomic context, or never. `test_codec` is the driver.

use super::client::{stamps, Client};
use super::same;
use crate::suite::Suite;
use guest::{uapi::*, Errno, Module, Result, PATIENCE};

/// The items of the driver's menu.
enum Habit {
    Finish,
    Hold,
    Forget,
    Drop,
    Spin,
    Lie,
}

pub fn declare(suite: &mut Suite) {
    suite.test("late_and_aborted_jobs", late);
    suite.test("s1_s2_mistreated_jobs", mistreated);
    suite.test("seek_restarts_the_search", restarted).icount();
}

fn adopt(client: &Client, habit: Habit) -> Result {
    client.device.set_control("Habit", habit as i64)?;
    Ok(())
}

/// Returns a client that has had one picture.
fn start(module: &Module, node: &str) -> Result<Client> {
    let mut client = Client::decoder(&module.node(node)?)?;
    client.send(&[0], 0)?;
    same!(stamps(&client.drain()?), [0]);
    same!(client.device.control(V4L2_CID_MIN_BUFFERS_FOR_CAPTURE)?, 2);
    client.resume()?;
    Ok(client)
}

/// Waits until the driver holds a job, and has it finish that.
fn interrupt(client: &mut Client) -> Result {
    let id = client.device.query_control("Interrupt")?.id;
    client.until(|client| {
        client
            .device
            .ioctl(VIDIOC_S_CTRL, v4l2_control { id, value: 0 })
            .is_ok()
    })
}

fn late() -> Result {
    let module = Module::load("test_codec", &[])?;
    let mut client = start(&module, "patient")?;
    adopt(&client, Habit::Hold)?;
    client.send(&[0], 1)?;
    client.send(&[0], 2)?;
    client.begin_drain()?;
    (0..3).try_for_each(|_| interrupt(&mut client))?;
    same!(stamps(&client.end_drain()?), [1, 2]);
    same!(client.device.control("Aborts")?, 0);

    // A seek in a drain does not wait for the hardware, whose job is then void.
    client.resume()?;
    for pause in 0.. {
        client.send(&[0], 3)?;
        client.begin_drain()?;
        std::thread::sleep(std::time::Duration::from_millis(20 << pause.min(8)));
        client.restart_output()?;
        if client.device.control("Aborts")? > 0 || pause > 12 {
            break;
        }
    }
    same!(client.device.control("Aborts")?, 1);
    interrupt(&mut client)?;
    adopt(&client, Habit::Finish)?;
    client.send(&[0], 4)?;
    let mut pictures = client.drain()?;
    pictures.retain(|picture| !picture.is_damaged());
    same!(stamps(&pictures), [4]);
    Ok(())
}

/// The driver has no `probe_again`, so a seek in a source change gives it a new stream.
fn restarted() -> Result {
    let module = Module::load("test_codec", &[])?;
    let mut client = Client::decoder(&module.node("patient")?)?;
    client.send(&[0], 0)?;
    client.device.next_event(PATIENCE)?;
    client.restart_output()?;
    client.send(&[0], 1)?;
    same!(stamps(&client.drain()?), [1]);
    Ok(())
}

fn mistreated() -> Result {
    let module = Module::load("test_codec", &[])?;
    let mut client = start(&module, "hasty")?;
    // Each job gives a damaged picture, also the one that completes the drain.
    for habit in [Habit::Hold, Habit::Forget, Habit::Drop] {
        adopt(&client, habit)?;
        client.send(&[0], 1)?;
        let damaged: Vec<_> = client.drain()?.iter().map(|p| p.is_damaged()).collect();
        same!(damaged, [true; 2]);
        client.resume()?;
    }
    same!(client.device.control("Aborts")?, 4);

    // A file whose jobs never advance holds up no other file, and can be stopped.
    adopt(&client, Habit::Spin)?;
    client.send(&[0], 2)?;
    start(&module, "hasty")?;
    client.restart_output()?;

    adopt(&client, Habit::Lie)?;
    client.send(&[0], 3)?;
    // Either queue may be the first to report it.
    match client.until(|client| client.output.dequeue().err() == Some(Errno::EIO)) {
        Err(error) if error.errno() == Some(Errno::EIO) => Ok(()),
        other => other,
    }
}
