// SPDX-License-Identifier: GPL-2.0

//! A Rust driver shows applications what the kernel's driver does, and tells the chip the same.

use super::board::{self, Registers, Traffic};
use super::pipeline::{Pipeline, FLIPS};
use super::rig::{Chip, Pair, Rig};
use crate::options::{rng, Kernel};
use crate::suite::{tally, Suite};
use guest::uapi::*;
use guest::{c_string, ensure, Context, Control, Device, PadFormat, Result, Rng, Which};
use std::collections::{BTreeMap, BTreeSet};

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor().filter(|pair| pair.sensor.reference().is_some()) {
        pair.test(suite, "interface_equals_c", interface)
            .home(Kernel::Stock)
            .icount();
        pair.test(suite, "registers_equal_c", registers)
            .home(Kernel::Stock)
            .icount()
            .seconds(5.0);
    }
}

/// The boards that the chip's registers depend on.
fn boards(chip: &Chip) -> &'static [&'static [&'static str]] {
    match chip.name {
        "imx219" => &[&[], &["lanes=4", "link_frequency=364000000"]],
        _ => &[&[]],
    }
}

/// Runs `observe` with the kernel's driver, and then with the Rust driver.
fn both<T>(pair: Pair, board: &[&str], observe: fn(&Rig) -> Result<T>) -> Result<[T; 2]> {
    let sensor = pair.sensor.reference().context("there is no C driver")?;
    let c = observe(&Rig::with(Pair { sensor, ..pair }, board)?).context("in C")?;
    Ok([c, observe(&Rig::with(pair, board)?).context("in Rust")?])
}

/// Fails with the entries in which two maps differ.
fn compare<K, V>(c: &BTreeMap<K, V>, rust: &BTreeMap<K, V>) -> Result
where
    K: Ord + std::fmt::Debug,
    V: PartialEq + std::fmt::Debug,
{
    let keys: BTreeSet<_> = c.keys().chain(rust.keys()).collect();
    let differences: Vec<_> = keys
        .into_iter()
        .filter(|key| c.get(key) != rust.get(key))
        .map(|key| format!("{key:x?}: C {:x?}, Rust {:x?}", c.get(key), rust.get(key)))
        .collect();
    let shown = differences[..differences.len().min(40)].join("\n");
    let count = differences.len();
    ensure!(count == 0, "{count} differences:\n{shown}");
    Ok(())
}

/// What a driver has answered, by question.
type Answers = BTreeMap<String, String>;

fn interface(pair: Pair) -> Result {
    for board in boards(pair.sensor.chip) {
        let [c, rust] = both(pair, board, interview)?;
        compare(&c, &rust).context(board.join(" "))?;
        tally(c.len(), "answers of sensors that equal those in C");
    }
    Ok(())
}

fn describe_format(format: PadFormat) -> String {
    let (code, size, field) = (format.code, format.size(), format.field);
    format!("{code:#x} {size:?} {field} {}", format.colorspace)
}

fn describe_control(sensor: &Device, control: &Control) -> String {
    let range = (control.minimum, control.maximum, control.step);
    let (kind, default) = (control.type_, control.default_value);
    // ov5647.c does not say that its flips change the Bayer order, although they do.
    let flags = control.flags & !V4L2_CTRL_FLAG_MODIFY_LAYOUT;
    let value = sensor.control(control.id);
    let mut text = format!("type {kind} {range:?} default {default} flags {flags:#x} {value:?}");
    let is_menu = [V4L2_CTRL_TYPE_MENU, V4L2_CTRL_TYPE_INTEGER_MENU].contains(&kind);
    for index in (0..=control.maximum as u32).take_while(|_| is_menu) {
        let query = v4l2_querymenu {
            id: control.id,
            index,
            ..Default::default()
        };
        // SAFETY: Both members of the union are plain numbers.
        let item = sensor.ioctl(VIDIOC_QUERYMENU, query).map(|item| unsafe {
            match kind {
                V4L2_CTRL_TYPE_MENU => c_string(&item.__bindgen_anon_1.name),
                _ => { item.__bindgen_anon_1.value }.to_string(),
            }
        });
        text += &format!(" {item:?}");
    }
    text
}

fn note_state(answers: &mut Answers, sensor: &Device, when: &str) -> Result {
    let format = describe_format(sensor.pad_format(Which::Active, 0)?);
    answers.insert(format!("{when}: format"), format);
    for target in [
        V4L2_SEL_TGT_CROP,
        V4L2_SEL_TGT_CROP_DEFAULT,
        V4L2_SEL_TGT_CROP_BOUNDS,
        V4L2_SEL_TGT_NATIVE_SIZE,
        V4L2_SEL_TGT_COMPOSE,
    ] {
        let area = sensor.pad_selection(Which::Active, 0, target);
        answers.insert(format!("{when}: selection {target}"), format!("{area:?}"));
    }
    for control in sensor.controls()? {
        let text = describe_control(sensor, &control);
        answers.insert(format!("{when}: {}", control.name()), text);
    }
    Ok(())
}

fn interview(rig: &Rig) -> Result<Answers> {
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    let pads = camera.graph.pads_and_links(&camera.entity)?.0;
    let pads: Vec<_> = pads.iter().map(|pad| pad.flags).collect();
    let capabilities = sensor.get(VIDIOC_SUBDEV_QUERYCAP)?.capabilities;
    let mut answers = Answers::from([
        ("name".into(), camera.entity.name()),
        ("pads".into(), format!("{pads:?}")),
        ("capabilities".into(), capabilities.to_string()),
    ]);
    note_state(&mut answers, sensor, "at first")?;

    for flips in FLIPS {
        camera.set_flips(flips)?;
        let modes = camera.modes()?;
        answers.insert(format!("{flips:?}: modes"), format!("{modes:?}"));
        for size in [(0, 0), (800, 600), (1700, 1100), (9999, 9999)] {
            let chosen = sensor.set_pad_format(Which::Try, 0, PadFormat::new(0, size))?;
            answers.insert(format!("{flips:?}: try {size:?}"), describe_format(chosen));
        }
        for mode in modes {
            camera.configure(mode)?;
            // What a control keeps from the last mode is no promise of either driver.
            for control in adjustable(sensor)? {
                let default = sensor.query_control(control.id)?.default_value;
                sensor.set_control(control.id, default)?;
            }
            note_state(&mut answers, sensor, &format!("{flips:?} {mode:?}"))?;
        }
    }
    Ok(answers)
}

/// The controls that can change in a stream. Blanking comes before exposure, which it limits.
fn adjustable(sensor: &Device) -> Result<Vec<Control>> {
    let mut controls = sensor.controls()?;
    controls.retain(|control| {
        control.flags & V4L2_CTRL_FLAG_READ_ONLY == 0
            && ![V4L2_CID_HFLIP, V4L2_CID_VFLIP].contains(&control.id)
    });
    controls.reverse();
    Ok(controls)
}

#[derive(Clone, Copy, Debug)]
enum Values {
    Default,
    Least,
    Most,
    Random,
}

impl Values {
    fn apply(self, camera: &Pipeline, rng: &mut Rng) -> Result {
        for control in adjustable(&camera.sensor)? {
            let control = camera.sensor.query_control(control.id)?;
            let span = (control.maximum - control.minimum) as u32;
            let value = match self {
                Self::Default => control.default_value,
                Self::Least => control.minimum,
                Self::Most => control.maximum,
                Self::Random => control.minimum + i64::from(rng.below(span + 1)),
            };
            let outcome = camera.sensor.set_control(control.id, value);
            outcome.context(control.name())?;
        }
        Ok(())
    }
}

/// What a driver did for one stream.
struct Run {
    case: String,
    /// From a chip that was off.
    start: Traffic,
    at_start: Registers,
    /// After new values for all controls.
    later: Registers,
    /// Straight after the stop.
    restart: Traffic,
}

fn exercise(rig: &Rig) -> Result<Vec<Run>> {
    use Values::*;

    let camera = rig.open()?;
    let (mut runs, mut rng) = (Vec::new(), rng());
    for index in 0..camera.modes()?.len() {
        let mut queue = None;
        for (flips, values) in FLIPS.into_iter().zip([Default, Least, Most, Random]) {
            drop(queue.take());
            camera.set_flips(flips)?;
            let mode = camera.modes()?[index];
            camera.configure(mode)?;
            values.apply(&camera, &mut rng)?;
            let queue = queue.insert(camera.queue(1)?);

            rig.set_autosuspend(0)?;
            board::wait_until_off()?;
            let start = Traffic::during(|| Ok(queue.stream_on()?))?.0;
            let at_start = board::registers()?;
            Random.apply(&camera, &mut rng)?;
            let later = board::registers()?;

            // Without autosuspend, the chip would go off at some time after the stop.
            let stays_on = rig.set_autosuspend(60_000)?;
            queue.stream_off()?;
            if !stays_on {
                board::wait_until_off()?;
            }
            runs.push(Run {
                case: format!("{mode:?}, flips {flips:?}, {values:?} values"),
                restart: Traffic::during(|| Ok(queue.stream_on()?))?.0,
                start,
                at_start,
                later,
            });
        }
    }
    Ok(runs)
}

/// The writes whose order only the vendor understands.
fn vendor_sequence(chip: &Chip, traffic: &Traffic) -> Result<Vec<(u16, u8)>> {
    let mut writes = traffic.writes()?;
    writes.retain(|&(address, _)| match chip.name {
        "imx219" => address >= 0x3000,
        // All but the registers of controls.
        _ => !matches!(
            address,
            0x3500..=0x3503 | 0x350a | 0x350b | 0x380c..=0x380f | 0x3820 | 0x3821 | 0x5001 | 0x503d
        ),
    });
    Ok(writes)
}

/// The writes from the one that lets frames out.
fn ending(chip: &Chip, traffic: &Traffic) -> Result<Vec<(u16, u8)>> {
    let mut writes = traffic.writes()?;
    let start = writes.iter().position(|&write| write == chip.start);
    Ok(writes.split_off(start.context("the chip was not started")?))
}

fn judge(chip: &Chip, c: &Run, rust: &Run) -> Result {
    compare(&c.at_start, &rust.at_start).context("at the start")?;
    compare(&c.later, &rust.later).context("after new values")?;
    for part in [vendor_sequence, ending] {
        let (c, rust) = (part(chip, &c.start)?, part(chip, &rust.start)?);
        ensure!(c == rust, "C wrote\n{c:x?}\nand Rust\n{rust:x?}");
    }
    for (c, rust) in [(&c.start, &rust.start), (&c.restart, &rust.restart)] {
        let (c, rust) = (c.transfers, rust.transfers);
        ensure!(rust <= c, "a start takes {rust} transfers, and {c} in C");
    }
    let link = |run: &Run| {
        run.start
            .lines
            .iter()
            .find(|l| l.starts_with("link"))
            .cloned()
    };
    assert_eq!(link(c), link(rust));
    Ok(())
}

fn registers(pair: Pair) -> Result {
    for board in boards(pair.sensor.chip) {
        let [c, rust] = both(pair, board, exercise)?;
        assert_eq!(c.len(), rust.len());
        for (c, rust) in c.iter().zip(&rust) {
            assert_eq!(c.case, rust.case);
            judge(pair.sensor.chip, c, rust).context(format_args!("{board:?} {}", c.case))?;
        }
        let [in_c, in_rust] = [&c, &rust].map(|runs| runs[0].start.transfers);
        println!("{board:?}: the first start takes {in_rust} transfers, and {in_c} in C");
        tally(
            c.len(),
            "starts of sensors whose registers equal those in C",
        );
    }
    Ok(())
}
