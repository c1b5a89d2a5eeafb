// SPDX-License-Identifier: GPL-2.0

//! A capture node of a camera.

use crate::{
    formats::{
        Table,
        USUAL_SIZES, //
    },
    outlet::{
        Outlet,
        Source, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use pixel::{
    Pattern,
    Picture,
    Scene, //
};
use v4l2::{
    prelude::*,
    Field,
    Overrides, //
};

pub(crate) struct Reader {
    table: Table,
    outlet: Arc<Outlet>,
    /// What `table` follows.
    source: Option<Source>,
    /// Whether `source` has changed since the node last took its format from it.
    changed: bool,
}

impl Reader {
    pub(crate) fn new(outlet: Arc<Outlet>) -> Result<Self> {
        Ok(Self {
            table: Table::new(Intervals::Fixed(Interval::from_fps(30)), USUAL_SIZES)?,
            outlet,
            source: None,
            changed: false,
        })
    }

    fn follow_producer(&mut self) {
        let news = self.outlet.take_news();
        if let Some(source) = news.as_ref().filter(|_| news != self.source) {
            self.table.follow(&source.format, source.interval);
            self.source = news;
            self.changed = true;
        }
    }
}

impl Capture for Reader {
    type Kind = Video;
    type Allocator = Vmalloc;
    // The clock comes first, so that it has stopped when the reader is detached.
    type Stream = (FrameClock, Attachment);

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        self.follow_producer();
        self.table.entries()
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<Self::Stream> {
        let mut placeholder = Placeholder::new(config.format())?;
        let outlet = self.outlet.clone();
        let clock = FrameClock::start(queue, config.interval(), move |queue| {
            outlet.tick(|| placeholder.draw(queue))
        })?;
        self.outlet.attach(queue, config.format())?;
        Ok((clock, Attachment(self.outlet.clone())))
    }
}

impl Overrides for Reader {
    fn has_new_default(&mut self) -> bool {
        self.follow_producer();
        core::mem::take(&mut self.changed)
    }
}

/// Keeps a reader attached to its outlet.
pub(crate) struct Attachment(Arc<Outlet>);

impl Drop for Attachment {
    fn drop(&mut self) {
        self.0.detach();
    }
}

/// The picture while no producer sends one: colour bars, and the sequence number.
struct Placeholder {
    format: ImageFormat,
    pattern: Pattern,
}

impl Placeholder {
    fn new(format: &ImageFormat) -> Result<KBox<Self>> {
        let this = Self {
            format: *format,
            pattern: Pattern::new(Picture::from_format(format)?, Scene::new(format.size()))?,
        };
        Ok(KBox::new(this, GFP_KERNEL)?)
    }

    fn draw(&mut self, queue: CaptureQueue) -> Result {
        if let Some(buffer) = queue.take_due() {
            let mut image = buffer.image(&self.format)?;
            let number = queue.sequence();
            self.pattern.draw(&mut image, number, Field::None)?;
            buffer.done();
        }
        Ok(())
    }
}
