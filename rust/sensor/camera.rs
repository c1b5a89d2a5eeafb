// SPDX-License-Identifier: GPL-2.0

//! The sub-device of a sensor.

use crate::{
    board::Board,
    chip::{
        self,
        Chip,
        Running, //
    },
    controls::{
        SensorControls,
        Timing, //
    },
    description::Description,
    driver::Sensor,
    setup::Setup,
    tables::Mode, //
};
use i2c::Client;
use kernel::prelude::*;
use power::Power;
use v4l2::{
    bridge::Mounting,
    control::{
        Change,
        ControlHandler, //
    },
    media::{
        Function,
        Pad, //
    },
    prelude::*,
    subdev::{
        code,
        AsyncSubdev,
        Bus,
        BusFormat,
        BusKind,
        PadFormat,
        PadStream,
        Rectangles,
        Setting,
        State,
        Subdev, //
    },
    Colorimetry,
    Colorspace,
    Encoding,
    Quantization,
    Transfer, //
};

const RAW: Colorimetry = Colorimetry::new(Colorspace::Raw)
    .with_transfer(Transfer::None)
    .with_encoding(Encoding::Bt601)
    .with_quantization(Quantization::Full);

/// Probes a sensor and registers its sub-device, for the driver in `module`.
///
/// [`module_sensor_driver!`](crate::module_sensor_driver) calls this. A module for several chips
/// calls it from an [`i2c::Driver`] of its own, once for each device.
pub fn register_sensor<S: Sensor>(
    client: &Client<'_>,
    module: &'static ThisModule,
) -> Result<AsyncSubdev> {
    Camera::register(client, module, const { &Description::of::<S>() })
}

struct Camera {
    running: Option<Running>,
    power: Power<Chip>,
    board: Board,
    controls: SensorControls,
    /// That of the active format.
    timing: Timing,
    /// Each code with each mode of the board, under the flips in `flips`.
    formats: KVec<PadFormat>,
    flips: Option<[bool; 2]>,
}

/// Returns what follows from a mode and a code, unless the board lacks the mode.
fn timing(
    sensor: &'static Description,
    board: &Board,
    clock_rate: u64,
    index: usize,
    code: u32,
) -> Option<Timing> {
    let mode = sensor.modes.get(index)?;
    let (place, link) = board.link_of(mode)?;
    let bits = code::raw_bits(code)?;
    let (lanes, depth) = (u64::from(link.lanes), u64::from(bits));
    let carried = match sensor.bus {
        // Each lane carries two bits in a cycle, and each trio 16 bits in seven.
        BusKind::Csi2 => (link.frequency * lanes * 2).checked_div(depth),
        BusKind::Csi2CPhy => (link.frequency * lanes * 16 / 7).checked_div(depth),
        _ => link
            .frequency
            .checked_div((depth + lanes - 1).checked_div(lanes)?),
    }?;
    Some(Timing {
        sensor,
        mode,
        setup: Setup {
            mode: index,
            size: mode.size,
            crop: sensor.crop(mode),
            code,
            bits,
            bus: board.bus,
            link_frequency: link.frequency,
            clock_rate,
        },
        link: place,
        pixel_rate: (link.pixel_rate.unwrap_or(carried) * u64::from(mode.lines_at_once)) as i64,
    })
}

impl Camera {
    #[inline(never)]
    fn register(
        client: &Client<'_>,
        module: &'static ThisModule,
        sensor: &'static Description,
    ) -> Result<AsyncSubdev> {
        let device = client.device();
        let board = Board::read(device, sensor)?;
        let mounting = Mounting::of(device)?;
        let (power, clock_rate) = Chip::probe(client, sensor)?;

        let &code = sensor.codes.first().ok_or(EINVAL)?;
        let of_mode = |index| timing(sensor, &board, clock_rate, index, code);
        let timing = of_mode(sensor.default_mode).or((0..sensor.modes.len()).find_map(of_mode));
        let timing = timing.ok_or(EINVAL)?;

        let mut node = chip::node(client, sensor.name)?;
        SensorControls::add_mounting(node.controls(), mounting)?;
        let camera = Self {
            running: None,
            power,
            controls: SensorControls::new(node.controls(), &timing, &board.links)?,
            board,
            timing,
            formats: KVec::with_capacity(sensor.codes.len() * sensor.modes.len(), GFP_KERNEL)?,
            flips: None,
        };
        AsyncSubdev::new(device, module, node, camera)
    }

    /// Returns what follows from a format that the table has given, under any flips.
    fn timing_of(&self, format: BusFormat) -> Option<Timing> {
        let (sensor, bits) = (self.timing.sensor, code::raw_bits(format.code));
        let index = sensor
            .modes
            .iter()
            .position(|mode| mode.size == format.size)?;
        let &code = sensor
            .codes
            .iter()
            .find(|&&code| code::raw_bits(code) == bits)?;
        timing(
            sensor,
            &self.board,
            self.timing.setup.clock_rate,
            index,
            code,
        )
    }
}

impl Subdev for Camera {
    type Stream = ();

    const FUNCTION: Function = Function::Sensor;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Source]
    }

    fn formats(&mut self, _pad: u32) -> &[PadFormat] {
        let (sensor, flips @ [horizontal, vertical]) = (self.timing.sensor, self.controls.flips());
        if self.flips.replace(flips) != Some(flips) {
            let has = |mode: &&Mode| self.board.link_of(mode).is_some();
            let default = sensor.modes.get(sensor.default_mode).filter(has);
            self.formats.clear();
            for &code in sensor.codes {
                let code = code::flipped(code, horizontal, vertical);
                for mode in sensor.modes.iter().filter(has) {
                    let format = PadFormat::new(code, Sizes::Fixed(mode.size)).colorimetry(RAW);
                    // There is room for all.
                    let _ = (self.formats)
                        .push_within_capacity(format.default_size(default.unwrap_or(mode).size));
                }
            }
        }
        &self.formats
    }

    fn rectangles(&self, _pad: u32) -> Option<Rectangles> {
        let sensor = self.timing.sensor;
        Some(Rectangles::of_sensor(sensor.array, sensor.active_area))
    }

    fn changed(&mut self, state: &mut State, at: PadStream, setting: Setting) -> Result {
        if setting != Setting::Format {
            return Ok(());
        }
        let timing = self.timing_of(state.format(at)?).ok_or(EINVAL)?;
        state.set_crop(at, timing.setup.crop)?;
        if state.is_active() {
            self.controls.follow(&timing)?;
            self.timing = timing;
        }
        Ok(())
    }

    fn refresh(&mut self, state: &mut State) {
        let Ok(mut format) = state.format(0) else {
            return;
        };
        if let Some(timing) = self.timing_of(format) {
            let [horizontal, vertical] = self.controls.flips();
            format.code = code::flipped(timing.setup.code, horizontal, vertical);
            // The pad has just given a format, so it takes one.
            let _ = state.set_format(0, format);
        }
    }

    fn bus(&mut self, _pad: u32) -> Option<Bus> {
        Some(self.board.bus)
    }

    fn start(&mut self, _state: &State, _source: PadStream) -> Result {
        // A vendor's list may start the chip, so it is stopped after an error at any step.
        let running = Running(self.power.on()?);
        let (timing, registers) = (&self.timing, running.registers());
        registers.write_bytes(timing.sensor.common)?;
        registers.write_bytes(timing.mode.registers)?;
        (timing.sensor.configure)(registers, &timing.setup)?;
        self.controls.write_all(registers, timing)?;
        (timing.sensor.start)(registers, &timing.setup)?;
        self.running = Some(running);
        Ok(())
    }

    fn stop(&mut self, (): ()) {
        self.running = None;
    }
}

impl ControlHandler for Camera {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        let registers = self.running.as_ref().map(Running::registers);
        self.controls.change(change, registers, &self.timing)
    }
}
