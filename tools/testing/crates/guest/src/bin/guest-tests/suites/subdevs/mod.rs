// SPDX-License-Identifier: GPL-2.0

//! Sub-devices of every kind and their pipelines, in the module `test_subdevs`.

mod lifetime;
mod pads;
mod pipeline;
mod signals;

use crate::options::Kernel;
use crate::suite::Suite;
use guest::kernel::{Log, MISTAKE};
use guest::{
    BufType, Compliance, Context, Device, Entity, Errno, Graph, Memory, Module, Parent, Queue,
    Result,
};

pub fn declare(suite: &mut Suite) {
    suite
        .test("compliance", complies)
        .home(Kernel::Stock)
        .icount()
        .seconds(8.0);
    suite.test("mistakes", mistakes).icount().seconds(2.0);
    pads::declare(suite);
    pipeline::declare(suite);
    signals::declare(suite);
    lifetime::declare(suite);
}

const MODULE: &str = "test_subdevs";

/// The loaded module. Its files must be closed before this is dropped.
struct Bench {
    graph: Graph,
    parent: Parent,
    log: Log,
    _module: Module,
}

impl Bench {
    fn new() -> Result<Self> {
        Self::with(&[])
    }

    fn with(parameters: &[&str]) -> Result<Self> {
        let mut log = Log::follow()?;
        let module = Module::load(MODULE, parameters)?;
        let lines = log.take()?;
        assert!(!lines.iter().any(|l| l.contains(MISTAKE)), "{lines:?}");
        let parent = module.node("scaled")?.parent()?;
        Ok(Self {
            graph: Graph::open(&parent.media_device()?)?,
            parent,
            log,
            _module: module,
        })
    }

    fn entity(&self, name: &str) -> Result<Entity> {
        let mut all = self.graph.entities()?.into_iter();
        all.find(|entity| entity.name() == name).context(name)
    }

    fn open(&self, name: &str) -> Result<Device> {
        self.entity(name)?.open()
    }

    /// Opens a capture node, and queues its buffers.
    fn queue(&self, name: &str) -> Result<Queue> {
        queue(&self.open(name)?)
    }

    fn link(&self, source: &str, sink: &str, is_enabled: bool) -> Result<Result<(), Errno>> {
        let (_, links) = self.graph.pads_and_links(&self.entity(source)?)?;
        let sink = self.entity(sink)?.id;
        let link = links.into_iter().find(|link| link.sink.entity == sink);
        Ok(self.graph.set_link(link.context(source)?, is_enabled))
    }

    /// What the module has traced since the last call, and why pipelines could not start.
    fn trace(&mut self) -> Result<Vec<String>> {
        let told = |line: &String| {
            let mut prefixes = ["trace: ", "cannot start the pipeline: "].into_iter();
            prefixes.find_map(|prefix| Some(line.split_once(prefix)?.1.trim().to_owned()))
        };
        Ok(self.log.take()?.iter().filter_map(told).collect())
    }
}

fn queue(device: &Device) -> Result<Queue> {
    let queue = Queue::new(device, BufType::CAPTURE, Memory::Mmap, 4)?;
    queue.enqueue_all()?;
    Ok(queue)
}

fn complies() -> Result {
    // The tool cannot judge the frame intervals of any sub-device. See `Documentation/subdevs.rst`.
    let bench = Bench::with(&["timed=0"])?;
    let tests = Compliance::media(&bench.parent.media_device()?).run()?;
    println!("{tests} tests");
    Ok(())
}

fn mistakes() -> Result {
    for (number, refusal, node, remedy) in [
        (1, Some(Errno::EINVAL), "camera", "Subdev::formats"),
        (2, Some(Errno::EINVAL), "router", "Subdev::routes"),
        (3, None, "tv", "only a name, controls"),
    ] {
        let mut log = Log::follow()?;
        let module = Module::load(MODULE, &[&format!("mistake={number}")]);
        assert_eq!(module.as_ref().err().and_then(|e| e.errno()), refusal);
        let mut lines = log.take()?;
        lines.retain(|line| line.contains(MISTAKE));
        let is_named = |line: &str| line.contains(&format!("{node}{MISTAKE}"));
        assert!(
            matches!(&lines[..], [line] if is_named(line) && line.contains(remedy)),
            "{lines:?}"
        );
    }
    Ok(())
}
