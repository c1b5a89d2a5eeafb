// SPDX-License-Identifier: GPL-2.0

//! `testcard-out`.

use super::{
    faults::Faults,
    formats,
    hdmi::{
        self,
        Cable, //
    },
    screen::{
        Projector,
        Screen,
        Wire, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    dv::{
        DvTimings,
        Ports,
        Timings, //
    },
    prelude::*,
    Connector,
    Connectors,
    Selection,
    SelectionLimits, //
};

struct Display {
    wire: Wire,
    faults: KBox<Faults>,
    cable: Arc<Cable>,
    screen: Arc<Screen>,
}

#[inline(never)]
pub(super) fn add(
    registration: &Registration,
    mut node: Node,
    cable: &Arc<Cable>,
    screen: &Arc<Screen>,
) -> Result {
    let display = Display {
        wire: Wire::Loop,
        faults: KBox::new(Faults::new(node.controls())?, GFP_KERNEL)?,
        cable: cable.clone(),
        screen: screen.clone(),
    };
    registration.add_output(node, display)
}

impl Output for Display {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        match self.wire {
            Wire::Loop => formats::LOOP,
            Wire::Hdmi => formats::HDMI,
        }
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<FrameClock> {
        let format = *config.format();
        let mut projector = Projector::new(&self.screen, self.wire, config)?;
        let mut faults = self.faults.for_stream();
        let cable = (self.wire == Wire::Hdmi).then(|| self.cable.clone());
        let mut infoframe = self.cable.infoframe.clone();
        FrameClock::start(queue, config.interval(), move |queue| {
            if cable.as_ref().is_some_and(|cable| cable.is_looped()) {
                infoframe.send()?;
            }
            // With no buffer, the screen keeps the last frame.
            if let Some(buffer) = faults.take_due(queue) {
                projector.show(&buffer.image(&format)?, buffer.timecode())?;
                buffer.done();
            }
            Ok(())
        })
    }
}

impl Connectors for Display {
    fn connectors(&self) -> &[Connector] {
        const { &[Connector::new(c"Loop"), Connector::new(c"HDMI")] }
    }

    fn select_connector(&mut self, index: usize) -> Result {
        if index == hdmi::CONNECTOR {
            self.wire = Wire::Hdmi;
        } else {
            self.cable.send(None)?;
            self.wire = Wire::Loop;
        }
        Ok(())
    }
}

impl Selection for Display {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        let limits = SelectionLimits::new(Size::new(16, 16), Size::new(2, 2));
        (self.wire == Wire::Hdmi).then(|| limits.crop().compose())
    }
}

impl DvTimings for Display {
    fn ports(&self) -> &Ports {
        &self.cable.output
    }

    fn set_timings(&mut self, _: usize, timings: &Timings) -> Result {
        self.cable.send(Some(timings))
    }
}
