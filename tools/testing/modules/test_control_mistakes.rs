// SPDX-License-Identifier: GPL-2.0

//! A driver that makes mistakes with its controls. Each has a node with its name.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    control::{
        menu::PowerLineFrequency as Mains,
        Change,
        Compound,
        Control,
        ControlHandler,
        Controls,
        Id,
        ProbedSpec,
        Refresh,
        Spec,
        Trial, //
    },
    parameter::{
        List,
        Text, //
    },
    prelude::*, //
};

v4l2::module_parameters! {
    mistakes: List<Text<24>, 64> {
        default: List::new(&[]),
        description: "The mistakes to make",
    },
}

const OWN: Id = Id::custom(0xe001, c"Own");
const GAIN: Spec<i32> = Spec::integer(Id::GAIN, 0..=9, 5);
const AUTOGAIN: Spec<bool> = Spec::boolean(Id::AUTOGAIN, true);
const AREA: Spec<Compound<Size>> = Spec::compound(OWN, &Size::new(1, 1));
const NOTHING: Size = Size::new(0, 0);

fn add<V>(controls: &mut Controls, spec: Spec<V>) -> Result {
    controls.add(spec).map(drop)
}

fn mains(controls: &mut Controls) -> Result<Control<Mains>> {
    controls.add(Spec::menu_of(&[Mains::Disabled, Mains::Auto], Mains::Auto))
}

/// Adds two controls, and then lets `f` tie them.
fn tie(controls: &mut Controls, f: fn(&mut Controls) -> Result) -> Result {
    controls.add(GAIN)?;
    controls.add(Spec::boolean(Id::AUTOGAIN, false))?;
    f(controls)
}

fn grabbed(controls: &mut Controls) -> Result<Control<i32>> {
    controls.add(GAIN).inspect(|gain| gain.set_grabbed(true))
}

type Mistake = fn(&mut Controls) -> Result;

/// The mistakes that are made before the node is added.
#[rustfmt::skip]
#[allow(clippy::reversed_empty_ranges)]
const EARLY: &[(&str, Mistake)] = &[
    ("taken", |c| add(c, GAIN).and(add(c, GAIN))),
    ("offset", |c| add(c, Spec::boolean(Id::custom(0xf700, c"Far"), false))),
    ("unknown", |c| add(c, Spec::boolean(Id::standard(0x12345), false))),
    ("no-boolean", |c| add(c, Spec::integer(Id::HFLIP, 0..=1, 0))),
    ("no-integer64", |c| add(c, Spec::integer(Id::PIXEL_RATE, 0..=1, 0))),
    ("no-menu-of", |c| add(c, Spec::integer(Id::EXPOSURE_AUTO, 0..=1, 0))),
    ("no-menu", |c| add(c, Spec::standard_menu(Id::TEST_PATTERN, &[0], 0))),
    ("no-integer-menu", |c| add(c, Spec::menu(Id::LINK_FREQ, &[c"Fast"], 0))),
    ("no-array", |c| add(c, Spec::integer(Id::DETECT_MD_THRESHOLD_GRID, 0..=1, 0))),
    ("no-compound", |c| add(c, Spec::integer(Id::UNIT_CELL_SIZE, 0..=1, 0))),
    ("no-type", |c| add(c, Spec::integer(Id::STATELESS_AV1_FRAME, 0..=1, 0))),
    ("empty-range", |c| add(c, Spec::integer(OWN, 9..=0, 5))),
    ("step", |c| add(c, GAIN.step(0))),
    ("default", |c| add(c, Spec::integer(OWN, 0..=9, 10))),
    ("empty-mask", |c| add(c, Spec::bitmask(OWN, 0, 0))),
    ("default-bits", |c| add(c, Spec::bitmask(OWN, 3, 4))),
    ("empty-menu", |c| add(c, Spec::menu(OWN, &[], 0))),
    ("item", |c| add(c, Spec::standard_menu(Id::POWER_LINE_FREQUENCY, &[0, 4], 0))),
    ("default-item", |c| add(c, Spec::menu_of(&[Mains::Auto], Mains::Disabled))),
    ("default-index", |c| add(c, Spec::integer_menu(OWN, &[1, 2], 2))),
    ("elements", |c| add(c, Spec::array(OWN, &[4, 0], 0..=9u8, 0))),
    ("dimensions", |c| add(c, Spec::array(OWN, &[1; 5], 0..=9u8, 0))),
    ("dynamic", |c| add(c, Spec::array(OWN, &[2, 2], 0..=9u8, 0).dynamic())),
    ("default-area", |c| add(c, Spec::compound(OWN, &NOTHING))),
    ("no-members", |c| c.cluster(&[])),
    ("alone", |c| tie(c, |c| c.cluster(&[Id::GAIN]))),
    ("absent", |c| tie(c, |c| c.cluster(&[Id::GAIN, Id::HUE]))),
    ("twice", |c| tie(c, |c| c.cluster(&[Id::GAIN, Id::GAIN]))),
    ("tied", |c| tie(c, |c| {
        c.cluster(&[Id::GAIN, Id::AUTOGAIN]).and(c.cluster(&[Id::AUTOGAIN, Id::GAIN]))
    })),
    ("manual", |c| tie(c, |c| c.auto_cluster(&[Id::AUTOGAIN, Id::GAIN], 2))),
    ("leader", |c| add(c, AREA).and(tie(c, |c| c.auto_cluster(&[OWN, Id::GAIN], 0)))),
    ("set-item", |c| mains(c)?.set(Mains::Frequency50Hz)),
    ("set-index", |c| c.add(Spec::integer_menu(OWN, &[1, 2], 0))?.set(2)),
    ("set-grabbed", |c| grabbed(c)?.set(1)),
    ("set-volatile", |c| c.add(GAIN.volatile())?.set(1)),
    ("set-manual", |c| {
        let (_, automatic) = (grabbed(c)?, c.add(AUTOGAIN)?);
        c.auto_cluster(&[Id::AUTOGAIN, Id::GAIN], 0).and(automatic.set(false))
    }),
    ("set-text", |c| c.add(Spec::text(OWN, 3))?.set(c"four")),
    ("set-array", |c| c.add(Spec::array(OWN, &[3], 0..=9u16, 0))?.set(&[1, 2])),
    ("set-dynamic", |c| c.add(Spec::array(OWN, &[3], 0..=9u16, 0).dynamic())?.set(&[1])),
    ("set-area", |c| c.add(AREA)?.set(&NOTHING)),
    ("range", |c| c.add(GAIN)?.set_range(0..=3, 5).map(drop)),
    ("range-grabbed", |c| grabbed(c)?.set_range(0..=3, 0).map(drop)),
    ("items", |c| c.add(Spec::integer_menu(OWN, &[1, 2], 0))?.set_items(&[0, 2], 0).map(drop)),
    ("items-many", |c| c.add(Spec::integer_menu(OWN, &[1; 70], 0))?.set_items(&[0, 69], 0).map(drop)),
    ("items-mask", |c| c.add(Spec::bitmask(OWN, 3, 0))?.set_items(&[0], 0).map(drop)),
    ("probed-default", |c| c.add_probed(Spec::integer(OWN, 0..=9, 10).into()).map(drop)),
    ("probed-item", |c| c.add_probed(ProbedSpec::integer_menu(OWN, &[1], 0))?.set(1)),
];

/// Gives a driver the role of a camera that never fills a buffer.
macro_rules! camera {
    ($driver:ty) => {
        impl Capture for $driver {
            type Kind = Video;
            type Allocator = Vmalloc;
            type Stream = ();

            const EXTENSIONS: Extensions<Self> = extensions!();

            fn formats(&mut self) -> &[Format] {
                const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
            }

            fn start(&mut self, _config: &VideoConfig, _queue: CaptureQueue) -> Result {
                Ok(())
            }
        }
    };
}

/// Has no handler.
struct Deaf;

/// Has a handler with no method of its own.
struct Idle;

impl ControlHandler for Idle {}

/// Makes the mistakes that only a handler can.
#[derive(Default)]
struct Busy {
    gain: Option<Control<i32>>,
    locked: Option<Control<i32>>,
    mains: Option<Control<Mains>>,
    area: Option<Control<Compound<Size>>>,
}

impl ControlHandler for Busy {
    fn try_control(&self, trial: &mut Trial<'_>) -> Result {
        // Both errors are ignored, and so must leave the values as they were.
        if let Some(mains) = &self.mains {
            let _ = trial.adjust(mains, Mains::Frequency60Hz);
        }
        if let Some(area) = &self.area {
            let _ = trial.adjust_compound(area, &NOTHING);
        }
        Ok(())
    }

    fn set_control(&mut self, change: &Change<'_>) -> Result {
        match self
            .gain
            .as_ref()
            .filter(|gain| change.get(gain) == Some(9))
        {
            Some(gain) => self.locked.as_ref().unwrap_or(gain).set(1),
            None => Ok(()),
        }
    }

    fn refresh_control(&mut self, _refresh: &Refresh<'_>) -> Result {
        Ok(())
    }
}

camera!(Deaf);
camera!(Idle);
camera!(Busy);

#[inline(never)]
fn add_busy(registration: &Registration, mut node: Node, name: &str) -> Result {
    let (controls, mut driver) = (node.controls(), Busy::default());
    match name {
        "reentered" => driver.gain = Some(controls.add(GAIN)?),
        "locked" => {
            driver.gain = Some(controls.add(GAIN)?);
            driver.locked =
                Some(controls.add(Spec::integer(OWN, 0..=9, 0).locked_while_streaming())?);
        }
        "adjust-item" => driver.mains = Some(mains(controls)?),
        "adjust-area" => driver.area = Some(controls.add(AREA)?),
        _ => {
            let (_, mistake) = EARLY.iter().find(|early| early.0 == name).ok_or(ENOENT)?;
            let error = mistake(controls).err().map_or(0, |error| -error.to_errno());
            // This also shows that a refused control leaves room for others.
            let id = Id::custom(0xe000, c"Error");
            controls.add(Spec::integer(id, 0..=4095, error).read_only())?;
        }
    }
    registration.add_capture(node, driver)
}

#[inline(never)]
fn add_unserved(registration: &Registration, mut node: Node, name: &str) -> Result {
    let controls = node.controls();
    if name.ends_with("volatile") {
        controls.add(GAIN.volatile())?;
    } else {
        let button = controls.add(Spec::button(OWN))?;
        if name.ends_with("watched") {
            controls.watch(button);
        }
    }
    match name.starts_with("deaf") {
        true => registration.add_capture(node, Deaf),
        false => registration.add_capture(node, Idle),
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    for name in parameters::mistakes.iter() {
        let (node, name) = (Node::new(name)?, name.to_str()?);
        match name.starts_with("deaf") || name.starts_with("idle") {
            true => add_unserved(&registration, node, name)?,
            false => add_busy(&registration, node, name)?,
        }
    }
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-control-mistakes",
    probe: probe,
    name: "test_control_mistakes",
    authors: ["rust-v4l2 contributors"],
    description: "Mistakes with controls",
    license: "GPL",
}
