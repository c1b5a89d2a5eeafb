// SPDX-License-Identifier: GPL-2.0

//! `probed-cam`. All that it lists follows from one number, and is freed once it has been added.

use crate::{
    Alive,
    Slot,
    ALIVE, //
};
use kernel::{
    prelude::*,
    str::CString,
    sync::atomic::{
        Atomic,
        Full,
        Relaxed, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Id,
        ProbedSpec,
        Refresh,
        Spec, //
    },
    media::{
        Entity,
        Function,
        Link, //
    },
    prelude::*,
    Connector,
    Connectors,
    FormatTable, //
};

/// The value of "Level" that the hardware refuses.
const REFUSED: i32 = 13;

struct Camera {
    table: FormatTable,
    inputs: KVec<Connector>,
    registration: Slot,
    units: u32,
    knobs: Knobs,
    /// The sum of the levels that the hardware was given.
    sum: i32,
    inside: Atomic<i32>,
    /// How often a callback found another one running.
    overlaps: Atomic<i32>,
    _alive: Alive,
}

struct Knobs {
    add_unit: Control<()>,
    unit_pad: Control<i32>,
    linger: Control<i32>,
    lingering: Control<bool>,
    level: Control<i32>,
    sum: Control<i32>,
    overlaps: Control<i32>,
    alive: Control<i32>,
}

fn numbered(word: &CStr, number: u32) -> Result<CString> {
    CString::try_from_fmt(fmt!("{word} {number}"))
}

/// Size `n` is 32n by 16n. YUYV has 10n down to 10 frames a second there, and grey any rate.
fn table(sizes: u32) -> Result<FormatTable> {
    let any_rate = Intervals::Continuous {
        min: Interval::from_fps(100),
        max: Interval::from_fps(5),
    };
    let mut table = FormatTable::new();
    let mut rates = KVec::new();
    for n in 1..=sizes {
        let size = Sizes::Fixed(Size::new(32 * n, 16 * n));
        rates.push(Interval::from_fps(10 * n), GFP_KERNEL)?;
        rates.rotate_right(1);
        table.add(Format::new(Fourcc::YUYV, size), &rates)?;
        table.add(Format::new(Fourcc::GREY, size).intervals(any_rate), &[])?;
    }
    // A device may also repeat itself, or talk nonsense.
    let again = Format::new(Fourcc::YUYV, Sizes::Fixed(Size::new(32, 16)));
    let empty = Format::new(Fourcc::YUYV, Sizes::Fixed(Size::new(0, 0)));
    if (table.add(again, &[]), table.add(empty, &[])) != (Err(EEXIST), Err(EINVAL)) {
        return Err(EIO);
    }
    Ok(table)
}

fn add_probed_controls(node: &mut Node, count: u32) -> Result {
    let (mut names, mut items, mut numbers) = (KVec::new(), KVec::new(), KVec::new());
    for n in 1..=count {
        names.push(numbered(c"Preset", n)?, GFP_KERNEL)?;
        numbers.push(i64::from(n) * 1000, GFP_KERNEL)?;
    }
    for name in &names {
        items.push(&**name, GFP_KERNEL)?;
    }
    let (title, dimensions) = (numbered(c"Presets of", count)?, [count, 2]);
    let controls = node.controls();
    let presets = ProbedSpec::menu(Id::custom(0xe010, c"Presets"), &items, 0);
    controls.add_probed(presets.name(&title).locked_while_streaming())?;
    controls.add_probed(
        ProbedSpec::integer_menu(Id::custom(0xe011, c"Clocks"), &numbers, 0).read_only(),
    )?;
    controls.add_probed(ProbedSpec::array(
        Id::custom(0xe012, c"Curve"),
        &dimensions,
        0..=9u8,
        7,
    ))?;
    Ok(())
}

fn knobs(node: &mut Node) -> Result<Knobs> {
    let number = |offset, name| Spec::integer(Id::custom(offset, name), 0..=i32::MAX, 0);
    let controls = node.controls();
    Ok(Knobs {
        add_unit: controls.add(Spec::button(Id::custom(0xe000, c"Add Unit")))?,
        unit_pad: controls.add(Spec::integer(Id::custom(0xe001, c"Unit Pad"), 0..=2, 1))?,
        linger: controls.add(Spec::integer(Id::custom(0xe002, c"Linger"), 0..=1000, 0))?,
        lingering: controls
            .add(Spec::boolean(Id::custom(0xe003, c"Lingering"), false).read_only())?,
        level: controls.add(Spec::integer(Id::custom(0xe004, c"Level"), 0..=9999, 0))?,
        sum: controls.add(number(0xe005, c"Sum").volatile())?,
        overlaps: controls.add(number(0xe006, c"Overlaps").volatile())?,
        alive: controls.add(number(0xe007, c"Alive").volatile())?,
    })
}

pub(crate) fn add(registration: &Registration, slot: Slot, count: u32) -> Result {
    let mut node = Node::new(c"probed-cam")?;
    add_probed_controls(&mut node, count)?;
    let mut inputs = KVec::new();
    for n in 1..=count {
        inputs.push(Connector::probed(&numbered(c"Socket", n)?), GFP_KERNEL)?;
    }
    let camera = Camera {
        table: table(count)?,
        inputs,
        registration: slot,
        units: 0,
        knobs: knobs(&mut node)?,
        sum: 0,
        inside: Atomic::new(0),
        overlaps: Atomic::new(0),
        _alive: Alive::new(),
    };
    registration.add_capture(node, camera)
}

impl Camera {
    /// Stays in a callback for a while, sets a control there, and notices if another callback runs.
    fn linger(&mut self) {
        let others = self.inside.fetch_add(1, Full);
        self.overlaps.add(others, Relaxed);
        let milliseconds = self.knobs.linger.get();
        if milliseconds > 0 {
            let _ = self.knobs.lingering.set(true);
            fsleep(Delta::from_millis(milliseconds.into()));
            let _ = self.knobs.lingering.set(false);
        }
        self.inside.fetch_sub(1, Full);
    }

    /// Puts one more entity in front of the others, and links the pad that "Unit Pad" names.
    fn add_unit(&mut self) -> Result {
        let pad = self.knobs.unit_pad.get().try_into()?;
        let (name, last) = (
            numbered(c"Unit", self.units + 1)?,
            numbered(c"Unit", self.units)?,
        );
        let next = if self.units == 0 {
            c"probed-cam"
        } else {
            &last
        };
        self.registration
            .lock()
            .as_ref()
            .ok_or(ENODEV)?
            .add_to_media_graph(
                &[Entity::probed(&name, Function::Converter, 1, 1)],
                &[Link::probed((&name, pad), (next, 0))],
            )?;
        self.units += 1;
        Ok(())
    }
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls().connectors();

    fn formats(&mut self) -> &[Format] {
        self.linger();
        self.table.formats()
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        self.linger();
        FrameClock::start(queue, config.interval(), |queue| {
            if let Some(buffer) = queue.take_due() {
                buffer.plane(0)?.fill(0x80)?;
                buffer.done();
            }
            Ok(())
        })
    }
}

impl Connectors for Camera {
    fn connectors(&self) -> &[Connector] {
        &self.inputs
    }
}

impl ControlHandler for Camera {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        if change.concerns(&self.knobs.add_unit) {
            return self.add_unit();
        }
        match change.get(&self.knobs.level) {
            Some(REFUSED) => return Err(EIO),
            Some(level) => self.sum = self.sum.saturating_add(level),
            None => return Ok(()),
        }
        self.linger();
        Ok(())
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        refresh.supply(&self.knobs.sum, || Ok(self.sum))?;
        refresh.supply(&self.knobs.overlaps, || Ok(self.overlaps.load(Relaxed)))?;
        refresh.supply(&self.knobs.alive, || Ok(ALIVE.load(Relaxed)))
    }
}
