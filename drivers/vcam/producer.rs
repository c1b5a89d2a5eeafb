// SPDX-License-Identifier: GPL-2.0

//! The output node of a camera.

use crate::{
    conversion::frame_length,
    formats::Table,
    outlet::{
        Outlet,
        Source, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    prelude::*,
    Overrides, //
};

/// The rate is only passed on to the readers. A producer paces itself.
const RATES: Intervals = Intervals::Continuous {
    min: Interval::from_fps(240),
    max: Interval::from_fps(1),
};

type Outlets = Arc<KVec<Arc<Outlet>>>;

pub(crate) struct Producer {
    table: Table,
    outlets: Outlets,
    /// Whether the colours and rate of the node are those of a producer that has streamed.
    used: bool,
}

impl Producer {
    pub(crate) fn new(outlets: &[Arc<Outlet>]) -> Result<Self> {
        let mut list = KVec::new();
        list.extend_from_slice(outlets, GFP_KERNEL)?;
        Ok(Self {
            table: Table::new(RATES, &[])?,
            outlets: Arc::new(list, GFP_KERNEL)?,
            used: false,
        })
    }
}

impl Output for Producer {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = Feed;

    const EXTENSIONS: Extensions<Self> = extensions!();
    /// Readers would take a new stream for another producer.
    const KEEPS_STREAM_IN_SLEEP: bool = true;

    fn formats(&mut self) -> &[Format] {
        self.table.entries()
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<Feed> {
        let source = Source {
            format: *config.format(),
            interval: config.interval(),
        };
        self.table.prefer(&source.format);
        self.used = true;
        for outlet in self.outlets.iter() {
            outlet.connect(&source);
        }
        let feed = Feed {
            queue,
            length: frame_length(&source.format),
            outlets: self.outlets.clone(),
        };
        feed.drain();
        Ok(feed)
    }

    fn buffer_queued(&mut self, feed: &mut Feed) {
        feed.drain();
    }
}

impl Overrides for Producer {
    /// FFmpeg names neither colours nor a rate, and must not inherit those of another producer.
    fn has_new_default(&mut self) -> bool {
        core::mem::take(&mut self.used)
    }
}

/// The stream of a producer.
pub(crate) struct Feed {
    queue: OutputQueue,
    length: usize,
    outlets: Outlets,
}

impl Feed {
    /// Passes on the buffers that wait. One that holds less than a frame goes back as damaged.
    fn drain(&self) {
        while let Some(buffer) = self.queue.take() {
            if let Ok(frame) = buffer.plane(0).and_then(|all| all.part(0, self.length)) {
                for outlet in self.outlets.iter() {
                    outlet.send(&frame);
                }
                buffer.done();
            }
        }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        for outlet in self.outlets.iter() {
            outlet.disconnect();
        }
    }
}
