// SPDX-License-Identifier: GPL-2.0

//! S11 with the drivers of `test_careless_links`: a bridge whose node stands for the whole camera, and
//! a relay between that and the sensor.

use super::board;
use super::pipeline::{pump, restart};
use super::rig::{Pair, Sensor};
use crate::options::rng;
use crate::suite::Suite;
use guest::kernel::Log;
use guest::uapi::*;
use guest::{wait_until, BufType, Context, Errno, Memory, Module, Node, Queue, Result};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fs, thread, time::Duration};

pub fn declare(suite: &mut Suite) {
    let sensors = Pair::each_sensor().map(|pair| pair.sensor);
    for sensor in sensors.filter(|sensor| sensor.chip.name == "imx219") {
        let name = |test| format!("{test}::{}", sensor.module);
        suite
            .test(&name("a_node_leads_its_sensor"), move || leads(sensor))
            .icount()
            .seconds(2.0);
        for (test, forget) in [("s11_careless", 0), ("s11_forgetful", 1)] {
            suite
                .test(&name(test), move || come_and_go(sensor, forget))
                .seconds(8.0)
                .slow_unless(sensor.is_rust() == (forget == 1));
        }
    }
}

/// The bus and the name of each device.
const SENSOR: (&str, &str) = ("i2c", "10-0010");
const RELAY: (&str, &str) = ("platform", "test-relay");
const BRIDGE: (&str, &str) = ("platform", "careless-bridge");

fn unbind((bus, name): (&str, &str)) -> Result {
    fs::write(format!("/sys/bus/{bus}/devices/{name}/driver/unbind"), name).context(name)
}

fn bind((bus, name): (&str, &str)) -> Result {
    fs::write(format!("/sys/bus/{bus}/drivers_probe"), name).context(name)
}

/// Runs `body` with the modules loaded, and returns what the careless drivers have logged.
fn with_board(
    sensor: Sensor,
    forget: u8,
    relay: u8,
    body: impl FnOnce() -> Result,
) -> Result<Vec<String>> {
    let mut log = Log::follow()?;
    let _sensor = Module::load(sensor.module, &[])?;
    let _drivers = Module::load("test_careless_links", &[&format!("forget={forget}")])?;
    let parameters = [
        "bridge=rust",
        "bridge_id=careless-bridge",
        &format!("relay={relay}"),
    ];
    let board = Module::load(board::MODULE, &parameters)?;
    let outcome = body().and_then(|()| board::wait_until_off());
    drop(board);

    // The kernel crate does not keep a module whose work is pending.
    let mut lines = Vec::new();
    wait_until("the careless work to end", || {
        lines.extend(
            log.take()?
                .iter()
                .filter_map(|line| Some(line.split_once("pest: ")?.1.to_owned())),
        );
        let count = |word| lines.iter().filter(|line| *line == word).count();
        Ok(count("begins") == count("ends"))
    })?;
    thread::sleep(Duration::from_millis(100));
    outcome.map(|()| lines)
}

fn leads(sensor: Sensor) -> Result {
    let lines = with_board(sensor, 0, 0, || {
        let node = Node::find("careless")?.open()?;
        let start = |fourcc, width, height| -> Result<_> {
            node.set_picture(BufType::CAPTURE, fourcc, width, height)?;
            let queue = Queue::new(&node, BufType::CAPTURE, Memory::Mmap, 2)?;
            Ok(restart(&queue).map(|()| queue))
        };
        let exposure = || -> Result<_> {
            let registers = board::registers()?;
            Ok([0x015a, 0x015b].map(|address| registers.get(&address).copied()))
        };

        let queue = start(V4L2_PIX_FMT_SRGGB8, 640, 480)??;
        assert_eq!(board::state(["width", "height", "depth"])?, [640, 480, 8]);
        // In this mode the chip counts pairs of lines.
        node.set_control(V4L2_CID_EXPOSURE, 2 * 0x123)?;
        assert_eq!(exposure()?, [Some(1), Some(0x23)]);
        drop(queue);

        // The same format again leaves the blanking alone.
        node.set_control(V4L2_CID_VBLANK, 778)?;
        drop(start(V4L2_PIX_FMT_SRGGB8, 640, 480)??);
        assert_eq!(node.control(V4L2_CID_VBLANK)?, 778);
        assert_eq!(
            start(V4L2_PIX_FMT_SRGGB10, 800, 600)?.err(),
            Some(Errno::EPIPE)
        );

        node.subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE, 0)?;
        unbind(SENSOR)?;
        assert_eq!(node.control(V4L2_CID_EXPOSURE).err(), Some(Errno::EINVAL));
        assert_eq!(
            start(V4L2_PIX_FMT_SRGGB10, 640, 480)?.err(),
            Some(Errno::ENOLINK)
        );
        bind(SENSOR)?;
        node.set_control(V4L2_CID_EXPOSURE, 2 * 0x102)?;
        let _queue = start(V4L2_PIX_FMT_SRGGB10, 640, 480)??;
        assert_eq!(exposure()?, [Some(1), Some(2)]);
        Ok(())
    })?;
    for mode in ["0x300f in 3280x2464", "0x3014 in 3280x2464"] {
        assert!(lines.iter().any(|line| line == mode), "{lines:?}");
    }
    Ok(())
}

/// Starts a stream through the relay.
fn stream() -> Result<(guest::Device, Queue)> {
    let node = Node::find("careless")?;
    let camera = super::pipeline::Pipeline::open(&node.parent()?.media_device()?)?;
    assert_eq!(camera.stages.len(), 1);
    camera.configure((MEDIA_BUS_FMT_SRGGB10_1X10, (640, 480)))?;
    let queue = camera.start()?;
    pump(&queue, 1)?;
    assert!(board::is_streaming()?);
    camera
        .video
        .subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE, 0)?;
    Ok((camera.video, queue))
}

fn come_and_go(sensor: Sensor, forget: u8) -> Result {
    let orders: [&[_]; 6] = [
        &[SENSOR],
        &[RELAY],
        &[BRIDGE],
        &[SENSOR, RELAY, BRIDGE],
        &[BRIDGE, SENSOR, RELAY],
        &[RELAY, BRIDGE, SENSOR],
    ];
    let mut rng = rng();
    let rounds = || {
        for order in orders {
            let (node, queue) = stream().context(format_args!("before {order:?}"))?;
            let done = AtomicBool::new(false);
            thread::scope(|scope| {
                scope.spawn(|| {
                    while !done.load(Relaxed) {
                        let _ = node.set_control(V4L2_CID_EXPOSURE, 100);
                        let _ = node.set_control(V4L2_CID_EXPOSURE, 200);
                        let _ = (node.set_control("Pester", 0), node.controls());
                        thread::sleep(Duration::from_millis(2));
                    }
                });
                rng.nap(40);
                let outcome = order.iter().try_for_each(|&device| unbind(device));
                done.store(true, Relaxed);
                outcome
            })?;
            assert!(!board::is_streaming()?, "{order:?}");
            assert!(restart(&queue).is_err(), "{order:?}");

            let mut order = order.to_vec();
            if rng.percent(50) {
                order.reverse();
            }
            order.into_iter().try_for_each(bind)?;
        }
        stream().map(drop)
    };
    with_board(sensor, forget, 1, rounds).map(drop)
}
