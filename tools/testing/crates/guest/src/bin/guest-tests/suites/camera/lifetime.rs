// SPDX-License-Identifier: GPL-2.0

//! S11: either end goes and comes back, in each order, with files open and a stream running.

use super::board;
use super::pipeline::{pump, restart, Pipeline};
use super::rig::{Bridge, End, Pair, Rig};
use crate::options::{rng, Kernel};
use crate::suite::{tally, Suite};
use guest::uapi::*;
use guest::{ensure, Context, Device, Errno, Graph, Module, Queue, Result, Rng, Which};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    for pair in Pair::all() {
        // ov5647.c does not switch its chip off when it is unbound.
        if pair.sensor.module == "test_ov5647" {
            continue;
        }
        let is_imx219 = pair.sensor.chip.name == "imx219";
        pair.test(suite, "s11_ends_come_and_go", |pair| rounds(pair, 6))
            .seconds(10.0)
            .slow_unless(is_imx219 && pair.has_rust());
        if is_imx219 {
            pair.test(suite, "s11_soak", |pair| rounds(pair, 200))
                .only(Kernel::Debug)
                .slow()
                .seconds(240.0);
        }
    }
}

/// What goes in a round, in this order.
const DEPARTURES: [&[End]; 4] = [
    &[End::Sensor],
    &[End::Bridge],
    &[End::Sensor, End::Bridge],
    &[End::Bridge, End::Sensor],
];

#[derive(Debug)]
struct Round {
    /// With none, the board is unloaded.
    leaving: &'static [End],
    /// Whether the files stay open until both ends are back. Otherwise modules are unloaded.
    files_stay: bool,
    /// Whether they come back in the order in which they went.
    same_order: bool,
    /// Whether a thread stops and starts the stream meanwhile.
    restless: bool,
}

/// The files that a user has open.
struct User {
    queue: Queue,
    graph: Graph,
    subdevs: Vec<Device>,
}

impl User {
    fn new(pair: Pair, camera: Pipeline) -> Result<Self> {
        camera.configure_small()?;
        let queue = camera.start()?;
        pump(&queue, 1)?;
        let mut subdevs: Vec<_> = camera.stages.into_iter().map(|s| s.device).collect();
        // A C sensor frees its sub-device under an open file.
        if pair.sensor.is_rust() {
            subdevs.push(camera.sensor);
        }
        let graph = camera.graph;
        Ok(Self {
            queue,
            graph,
            subdevs,
        })
    }

    /// Makes calls of each kind, any of which may fail.
    fn poke(&self, restless: bool, rng: &mut Rng) {
        if restless {
            let _ = restart(&self.queue);
        }
        if let Ok(buffer) = self.queue.next_within(Duration::from_millis(10)) {
            let _ = self.queue.enqueue(buffer.index);
        }
        for subdev in &self.subdevs {
            let _ = subdev.pad_format(Which::Active, 0);
            let _ = subdev.set_control(V4L2_CID_EXPOSURE, rng.below(400).into());
        }
    }

    /// The stream has ended with an error, and does not leave its user waiting.
    fn is_told(&self) -> Result {
        for _ in 0..=self.queue.indices().count() {
            match self.queue.next() {
                Ok(_) => {}
                Err(Errno::ETIMEDOUT) => break,
                Err(_) => return Ok(()),
            }
        }
        guest::bail!("the stream did not fail")
    }
}

fn leave(rig: &Rig, round: &Round) -> Result {
    if round.leaving.is_empty() {
        return Ok(rig.unplug()?);
    }
    for &end in round.leaving {
        rig.unbind(end)?;
        ensure!(!board::is_streaming()?, "the chip outlasts the {end:?}");
    }
    if round.leaving.contains(&End::Sensor) {
        ensure!(board::is_off()?, "the chip is on without a driver");
    }
    Ok(())
}

fn come_back(rig: &Rig, round: &Round) -> Result {
    let mut ends = round.leaving.to_vec();
    if ends.is_empty() {
        return rig.plug();
    }
    if !round.files_stay {
        for module in ends.iter().filter_map(|&end| rig.module(end)) {
            Module::remove(module).context(module)?;
        }
    }
    if !round.same_order {
        ends.reverse();
    }
    for end in ends {
        if !round.files_stay {
            rig.load(end)?;
        }
        rig.bind(end)?;
    }
    Ok(())
}

fn play(rig: &Rig, round: &Round, rng: &mut Rng) -> Result {
    rig.set_autosuspend(if rng.percent(50) { 0 } else { 1000 })?;
    let user = User::new(rig.pair, rig.open()?)?;
    for module in [End::Sensor, End::Bridge].map(|end| rig.module(end)) {
        let refusal = module.map(Module::remove);
        assert!(matches!(refusal, None | Some(Err(Errno::EAGAIN))));
    }

    let (done, mut other) = (AtomicBool::new(false), rng.split());
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                user.poke(round.restless, &mut other);
                thread::sleep(Duration::from_millis(2));
            }
        });
        rng.nap(40);
        let outcome = leave(rig, round);
        done.store(true, Relaxed);
        outcome
    })?;
    user.is_told()?;
    user.poke(false, rng);
    let _ = user.graph.entities();

    let user = round.files_stay.then_some(user);
    come_back(rig, round)?;
    if let Some(user) = user {
        user.poke(false, rng);
        // A bridge that has stayed still has this file's buffers.
        drop(user.queue);
        let camera = rig.open().context("while the old files are open")?;
        camera.configure_small()?;
        pump(&camera.start()?, 1)?;
    }
    Ok(())
}

fn rounds(pair: Pair, count: usize) -> Result {
    let rig = Rig::new(pair)?;
    let mut rng = rng();
    let mut departures = DEPARTURES.to_vec();
    // The files of the C bridge pin the board.
    if pair.bridge == Bridge::Rust {
        departures.push(&[]);
    }
    for number in 0..count {
        let (lap, place) = (number / departures.len(), number % departures.len());
        let round = Round {
            leaving: departures[place],
            files_stay: (lap + place) % 2 == 0,
            same_order: rng.percent(50),
            restless: rng.percent(50),
        };
        play(&rig, &round, &mut rng).context(format_args!("round {number}, {round:?}"))?;
    }
    drop(User::new(pair, rig.open()?)?);
    tally(count, "rounds of unbinding a sensor or a bridge");
    board::wait_until_off()
}
