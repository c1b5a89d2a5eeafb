// SPDX-License-Identifier: GPL-2.0

//! The open nodes from a sensor to a capture node, set up as an application would.

use guest::uapi::*;
use guest::{
    ensure, BufType, Context, Device, Entity, Errno, Graph, Memory, PadFormat, Queue, Result, Which,
};
use std::path::Path;

/// A Bayer format.
#[derive(Clone, Copy)]
pub struct Bayer {
    code: u32,
    fourcc: u32,
    pub depth: u32,
    /// The column and the row of red in each square of four pixels.
    pub red: (usize, usize),
}

impl Bayer {
    pub fn of(code: u32) -> Result<Self> {
        let all = [
            (MEDIA_BUS_FMT_SRGGB10_1X10, V4L2_PIX_FMT_SRGGB10, 10, (0, 0)),
            (MEDIA_BUS_FMT_SGRBG10_1X10, V4L2_PIX_FMT_SGRBG10, 10, (1, 0)),
            (MEDIA_BUS_FMT_SGBRG10_1X10, V4L2_PIX_FMT_SGBRG10, 10, (0, 1)),
            (MEDIA_BUS_FMT_SBGGR10_1X10, V4L2_PIX_FMT_SBGGR10, 10, (1, 1)),
            (MEDIA_BUS_FMT_SRGGB8_1X8, V4L2_PIX_FMT_SRGGB8, 8, (0, 0)),
            (MEDIA_BUS_FMT_SGRBG8_1X8, V4L2_PIX_FMT_SGRBG8, 8, (1, 0)),
            (MEDIA_BUS_FMT_SGBRG8_1X8, V4L2_PIX_FMT_SGBRG8, 8, (0, 1)),
            (MEDIA_BUS_FMT_SBGGR8_1X8, V4L2_PIX_FMT_SBGGR8, 8, (1, 1)),
        ];
        let mut all = all.into_iter().map(|(code, fourcc, depth, red)| Self {
            code,
            fourcc,
            depth,
            red,
        });
        let found = all.find(|bayer| bayer.code == code);
        found.context(format_args!("{code:#x} is no Bayer code"))
    }
}

/// A bus code and a size.
pub type Mode = (u32, (u32, u32));

/// A sub-device of the bridge, with the pads at which the picture enters and leaves it.
pub struct Stage {
    pub device: Device,
    pub sink: u32,
    source: u32,
}

pub struct Pipeline {
    pub graph: Graph,
    pub entity: Entity,
    pub sensor: Device,
    pub stages: Vec<Stage>,
    pub links: Vec<media_link_desc>,
    pub video: Device,
}

impl Pipeline {
    /// Follows the links from the sensor, and switches them on.
    pub fn open(media_device: &Path) -> Result<Self> {
        let graph = Graph::open(media_device)?;
        let mut entities = graph.entities()?.into_iter();
        let entity = entities.find(|entity| entity.type_ == MEDIA_ENT_F_CAM_SENSOR);
        let entity = entity.context("the graph has no sensor")?;

        let (mut links, mut stages) = (Vec::<media_link_desc>::new(), Vec::new());
        let mut here = entity;
        while !here.is_video_node() {
            let link = graph.pads_and_links(&here)?.1.first().copied();
            let link = link.context(format_args!("no link leaves {}", here.name()))?;
            if link.flags & MEDIA_LNK_FL_ENABLED == 0 {
                graph.set_link(link, true).context(here.name())?;
            }
            if let Some(entry) = links.last() {
                stages.push(Stage {
                    device: here.open()?,
                    sink: entry.sink.index.into(),
                    source: link.source.index.into(),
                });
            }
            links.push(link);
            here = graph.entity(link.sink.entity)?;
        }
        Ok(Self {
            sensor: entity.open()?,
            video: here.open()?,
            graph,
            entity,
            stages,
            links,
        })
    }

    /// Each bus code of the sensor with each of its sizes. There must be one.
    pub fn modes(&self) -> Result<Vec<Mode>> {
        let mut modes = Vec::new();
        for code in self.sensor.bus_codes(0)? {
            let sizes = self.sensor.pad_sizes(0, code)?;
            modes.extend(sizes.iter().map(|[_, largest]| (code, *largest)));
        }
        ensure!(!modes.is_empty(), "the sensor lists no mode");
        Ok(modes)
    }

    /// Gives the sensor a mode, and all that follows it the same.
    pub fn configure(&self, mode: Mode) -> Result {
        let chosen = self.propagate(mode)?;
        ensure!(chosen == mode, "it took {chosen:?} for {mode:?}");
        Ok(())
    }

    /// Asks the sensor for a mode, and passes its answer on. Returns what reaches the capture node.
    pub fn propagate(&self, (code, size): Mode) -> Result<Mode> {
        let wanted = PadFormat::new(code, size);
        let mut format = self.sensor.set_pad_format(Which::Active, 0, wanted)?;
        for stage in &self.stages {
            let device = &stage.device;
            device.set_pad_format(Which::Active, stage.sink, format)?;
            format = device.pad_format(Which::Active, stage.source)?;
        }
        let fourcc = Bayer::of(format.code)?.fourcc;
        self.video
            .set_picture(BufType::CAPTURE, fourcc, format.width, format.height)?;
        Ok((format.code, format.size()))
    }

    /// Chooses the first of the smallest modes.
    pub fn configure_small(&self) -> Result<Mode> {
        let modes = self.modes()?.into_iter();
        let mode = modes.min_by_key(|&(_, (width, height))| width * height);
        let mode = mode.context("no mode")?;
        self.configure(mode)?;
        Ok(mode)
    }

    pub fn set_flips(&self, [horizontal, vertical]: [bool; 2]) -> Result {
        self.sensor.set_control(V4L2_CID_HFLIP, horizontal.into())?;
        self.sensor.set_control(V4L2_CID_VFLIP, vertical.into())?;
        Ok(())
    }

    /// Requests buffers, and queues none.
    pub fn queue(&self, buffers: u32) -> Result<Queue> {
        Queue::new(&self.video, BufType::CAPTURE, Memory::Mmap, buffers)
    }

    /// Starts a stream with two buffers.
    pub fn start(&self) -> Result<Queue> {
        let queue = self.queue(2)?;
        restart(&queue)?;
        Ok(queue)
    }
}

pub const FLIPS: [[bool; 2]; 4] = [[false, false], [true, false], [false, true], [true, true]];

/// Starts a queue that has stopped, or has failed to start.
pub fn restart(queue: &Queue) -> Result<(), Errno> {
    queue.stream_off()?;
    queue.enqueue_all()?;
    queue.stream_on()
}

/// Waits for `count` good frames, and queues their buffers again.
pub fn pump(queue: &Queue, count: usize) -> Result {
    for _ in 0..count {
        let buffer = queue.next()?;
        ensure!(!buffer.has(V4L2_BUF_FLAG_ERROR), "a frame is damaged");
        queue.enqueue(buffer.index)?;
    }
    Ok(())
}
