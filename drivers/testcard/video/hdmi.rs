// SPDX-License-Identifier: GPL-2.0

//! The HDMI cable between `testcard-out` and `testcard-cap`, and the other sources of the input.

use super::{
    edid,
    infoframe::Infoframe, //
};
use crate::parameters;
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        Id,
        Menu,
        Spec, //
    },
    dv::{
        Ports,
        Range,
        Signal,
        Standards,
        Timings, //
    },
    prelude::*, //
};

/// The index of the HDMI input, and of the HDMI output.
pub(super) const CONNECTOR: usize = 1;

const RANGE: Range = Range::new(
    Size::new(640, 480),
    Size::new(3840, 2160),
    13_500_000..=600_000_000,
)
.standards(
    (Standards::CEA861.union(Standards::DMT))
        .union(Standards::CVT)
        .union(Standards::GTF),
)
.interlaced()
.reduced_blanking()
.custom()
.initial(c"CEA_1280X720P60")
.edid_blocks(4);

v4l2::control_menu! {
    /// What the input is connected to.
    enum Source: Id::custom(0xe020, c"HDMI Signal") => {
        Follower = c"Follow Timings",
        Nothing = c"No Signal",
        Unstable = c"No Lock",
        OutOfRange = c"Out of Range",
        OtherMode = c"Other Mode",
        Output = c"HDMI Output",
    }
}

/// The presets that [`Source::OtherMode`] can send.
const MODES: &[&CStr] = &[
    c"CEA_1920X1080P60",
    c"CEA_1920X1080P30",
    c"CEA_1920X1080I60",
    c"CEA_1920X1080I50",
    c"CEA_1280X720P60",
    c"CEA_1280X720P50",
    c"CEA_720X576I50",
    c"CEA_720X480P59_94",
    c"CEA_640X480P59_94",
    c"CEA_3840X2160P60",
    c"DMT_1024X768P60",
];

/// All that decides what the input sees.
struct Wiring {
    source: Source,
    other_mode: usize,
    /// The timings of the input.
    expected: Option<Timings>,
    /// The timings of the HDMI output, while that is the current one.
    sent: Option<Timings>,
}

impl Wiring {
    fn signal(&self) -> Signal {
        match self.source {
            Source::Nothing => return Signal::Unplugged,
            Source::Unstable => return Signal::Unstable,
            Source::Follower => self.expected,
            // 4096x2160p60.
            Source::OutOfRange => Timings::from_vic(102),
            Source::OtherMode => MODES.get(self.other_mode).copied().and_then(Timings::named),
            Source::Output => self.sent,
        }
        .map_or(Signal::Idle, Signal::Stable)
    }
}

/// Both ends of the cable.
#[pin_data]
pub(super) struct Cable {
    pub(super) input: Ports,
    pub(super) output: Ports,
    pub(super) infoframe: Infoframe,
    #[pin]
    wiring: Mutex<Wiring>,
}

impl Cable {
    #[inline(never)]
    pub(super) fn new(receiver: &mut Node, sender: &mut Node) -> Result<Arc<Self>> {
        let ports = match *parameters::reduced_fps {
            false => [(CONNECTOR, RANGE)],
            true => [(CONNECTOR, RANGE.reduced_fps())],
        };
        let (input, output) = (receiver.dv_inputs(&ports)?, sender.dv_outputs(&ports)?);
        let wiring = Wiring {
            source: Source::Follower,
            other_mode: 0,
            expected: Some(input.timings(CONNECTOR)?),
            sent: None,
        };
        let infoframe = Infoframe::new(receiver.controls(), sender.controls())?;
        let cable = pin_init!(Self { input, output, infoframe, wiring <- new_mutex!(wiring) });
        Arc::pin_init(cable, GFP_KERNEL)
    }

    /// Changes the wiring, and tells the input.
    ///
    /// A report sets a control, so it is made without the lock, and again if the other node has
    /// changed the wiring meanwhile.
    fn rewire(&self, change: impl FnOnce(&mut Wiring)) -> Result {
        change(&mut self.wiring.lock());
        loop {
            let signal = self.wiring.lock().signal();
            self.input.report_signal(CONNECTOR, signal)?;
            if signal == self.wiring.lock().signal() {
                return Ok(());
            }
        }
    }

    /// Says which timings the input has been given.
    pub(super) fn expect(&self, timings: &Timings) -> Result {
        self.rewire(|wiring| wiring.expected = Some(*timings))
    }

    /// Says what the output sends.
    pub(super) fn send(&self, timings: Option<&Timings>) -> Result {
        self.rewire(|wiring| wiring.sent = timings.copied())
    }

    pub(super) fn is_looped(&self) -> bool {
        self.wiring.lock().source == Source::Output
    }
}

/// The input's end of the cable: its controls and its EDID.
pub(super) struct Socket {
    pub(super) cable: Arc<Cable>,
    source: Control<Source>,
    mode: Control<u32>,
    edid: KVec<u8>,
}

impl Socket {
    pub(super) fn new(node: &mut Node, cable: &Arc<Cable>) -> Result<Self> {
        let mode = Id::custom(0xe021, c"HDMI Other Mode");
        let controls = node.controls();
        let mut socket = Self {
            cable: cable.clone(),
            source: controls.add(Spec::menu_of(Source::ITEMS, Source::Follower))?,
            mode: controls.add(Spec::menu(mode, MODES, 0))?,
            edid: KVec::new(),
        };
        // An application that sets both causes one change of the signal.
        controls.cluster(&[Source::ID, mode])?;
        let edid = edid::BLOCKS.as_flattened();
        cable.input.report_edid(CONNECTOR, edid)?;
        socket.set_edid(edid)?;
        Ok(socket)
    }

    pub(super) fn set_control(&self, change: &Change<'_>) -> Result {
        let Some((source, mode)) = change.get(&self.source).zip(change.get(&self.mode)) else {
            return Ok(());
        };
        self.mode.set_active(source == Source::OtherMode);
        self.signal_hotplug(&self.edid, source)?;
        (self.cable).rewire(|wiring| (wiring.source, wiring.other_mode) = (source, mode as usize))
    }

    pub(super) fn set_edid(&mut self, edid: &[u8]) -> Result {
        let mut copy = KVec::new();
        copy.extend_from_slice(edid, GFP_KERNEL)?;
        let source = self.cable.wiring.lock().source;
        self.signal_hotplug(edid, source)?;
        self.edid = copy;
        Ok(())
    }

    /// Lets the output see a sink, if the cable is in and the input has an EDID.
    fn signal_hotplug(&self, edid: &[u8], source: Source) -> Result {
        let present = source != Source::Nothing && !edid.is_empty();
        (self.cable.output).report_sink(CONNECTOR, present.then_some(edid))
    }
}
