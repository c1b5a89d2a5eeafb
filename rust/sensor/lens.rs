// SPDX-License-Identifier: GPL-2.0

//! The motors that focus a lens.

use crate::{
    chip,
    sequence::{
        Sequence,
        Step, //
    }, //
};
use i2c::{
    Client,
    Match, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use power::{
    Hardware,
    On,
    Power, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Id,
        Spec, //
    },
    media::{
        Function,
        Pad, //
    },
    prelude::*,
    subdev::{
        AsyncSubdev,
        PadStream,
        State,
        Subdev, //
    }, //
};

/// A voice coil motor on an I2C bus, whose lens rests at position 0.
///
/// It has power while its node is open, and for a second after that. It goes back to its position
/// each time that it gets power, also after a system sleep. A sensor finds it by `lens-focus`.
#[doc(alias("V4L2_CID_FOCUS_ABSOLUTE", "MEDIA_ENT_F_LENS", "VCM"))]
pub trait Lens: Send + Sync + Sized + 'static {
    /// The name of the chip. The entity's name adds the I2C address.
    const NAME: &'static CStr;

    /// The devices that [`module_lens_driver!`](crate::module_lens_driver) takes.
    const MATCHES: &'static [Match];

    /// Whether those devices load the module. See [`i2c::Driver::AUTOLOAD`].
    const AUTOLOAD: bool = true;

    /// The steps that power the chip.
    const POWER: &'static [Step];

    /// The position that is farthest from rest.
    const MAX_POSITION: u16;

    /// How far the lens moves each millisecond on its way from and to rest, so that it does not
    /// click.
    const STRIDE: u16 = u16::MAX;

    /// Makes the means to reach the chip, which is off.
    fn new(client: &Client<'_>) -> Result<Self>;

    /// Acts each time that the chip has got its power.
    fn after_power_on(&self) -> Result {
        Ok(())
    }

    /// Moves the lens. It is only called while the chip has power.
    fn move_to(&self, position: u16) -> Result;
}

/// Registers the sub-device of a lens, for the driver in `module`.
///
/// [`module_lens_driver!`](crate::module_lens_driver) calls this.
pub fn register_lens<L: Lens>(
    client: &Client<'_>,
    module: &'static ThisModule,
) -> Result<AsyncSubdev> {
    const { assert!(L::STRIDE > 0, "STRIDE is zero") };
    let device = client.device();
    let wanted = Arc::new(Atomic::new(0), GFP_KERNEL)?;
    let motor = Motor {
        lens: L::new(client)?,
        sequence: Sequence::new(device, L::POWER)?,
        wanted: wanted.clone(),
        position: Atomic::new(0),
    };
    let mut node = chip::node(client, L::NAME)?;
    let focus = Focus {
        in_use: None,
        power: Power::new(device, motor)?,
        control: (node.controls()).add(Spec::integer(
            Id::FOCUS_ABSOLUTE,
            0..=L::MAX_POSITION.into(),
            0,
        ))?,
        wanted,
    };
    AsyncSubdev::new(device, module, node, focus)
}

struct Motor<L> {
    lens: L,
    sequence: Sequence,
    /// The value of the control.
    wanted: Arc<Atomic<i32>>,
    /// Where the lens was last sent.
    position: Atomic<i32>,
}

impl<L: Lens> Motor<L> {
    fn jump(&self, position: i32) -> Result {
        self.lens.move_to(position.try_into()?)?;
        self.position.store(position, Relaxed);
        Ok(())
    }

    fn glide(&self, goal: i32) -> Result {
        let (mut position, stride) = (self.position.load(Relaxed), i32::from(L::STRIDE));
        while position != goal {
            position = goal.clamp(position - stride, position + stride);
            self.jump(position)?;
            fsleep(Delta::from_millis(1));
        }
        Ok(())
    }
}

impl<L: Lens> Hardware for Motor<L> {
    fn power_on(&self) -> Result {
        self.sequence.on()?;
        self.lens.after_power_on()?;
        // A chip whose supply is never cut may be anywhere.
        self.jump(0)?;
        self.glide((*self.wanted).load(Relaxed))
    }

    fn power_off(&self) {
        // Without power, the lens comes to rest by itself.
        let _ = self.glide(0);
        self.position.store(0, Relaxed);
        self.sequence.off();
    }
}

/// The sub-device.
struct Focus<L: Lens> {
    in_use: Option<On<Motor<L>>>,
    power: Power<Motor<L>>,
    control: Control<i32>,
    wanted: Arc<Atomic<i32>>,
}

impl<L: Lens> Subdev for Focus<L> {
    type Stream = ();

    const FUNCTION: Function = Function::Lens;
    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls();

    fn pads(&self) -> &[Pad] {
        &[]
    }

    /// There is no pad to start.
    fn start(&mut self, _state: &State, _source: PadStream) -> Result {
        Err(EINVAL)
    }

    fn opened(&mut self) -> Result {
        self.in_use = Some(self.power.on()?);
        Ok(())
    }

    fn closed(&mut self) {
        self.in_use = None;
    }
}

impl<L: Lens> ControlHandler for Focus<L> {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        let Some(position) = change.get(&self.control) else {
            return Ok(());
        };
        // A bridge's node may have inherited the control, and the lens's own may be closed.
        if let Some(motor) = self.power.if_on() {
            motor.jump(position)?;
        }
        (*self.wanted).store(position, Relaxed);
        Ok(())
    }
}
