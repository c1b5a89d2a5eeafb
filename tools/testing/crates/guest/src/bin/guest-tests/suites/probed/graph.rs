// SPDX-License-Identifier: GPL-2.0

//! A media graph that the V4L2 core knows, and that grows.

use super::{bridge, open, CAMERA};
use crate::options::Kernel;
use crate::suite::Suite;
use crate::suites::allocation::sweep;
use guest::kernel::FailNth;
use guest::uapi::*;
use guest::{c_string, Compliance, Device, Errno, Module, Removal, Result, Tool};
use std::fs::File;
use std::io::Write;

/// The entities of the module's two nodes.
const NODES: [&str; 4] = [
    CAMERA,
    "probed-filter-source",
    "probed-filter-proc",
    "probed-filter-sink",
];

pub fn declare(suite: &mut Suite) {
    suite
        .test("graph_grows_while_it_is_shown", grows)
        .icount()
        .seconds(8.0);
    suite.test("c_sub_device_joins_the_graph", sub_device);
    suite
        .test("node_is_in_the_graph_or_the_probe_fails", failures)
        .only(Kernel::Debug)
        .icount()
        .seconds(8.0);
}

fn entities(module: &Module) -> Result<Vec<String>> {
    let media = Device::open(module.node(CAMERA)?.parent()?.media_device()?)?;
    let (mut names, mut id) = (Vec::new(), 0);
    loop {
        let next = media_entity_desc {
            id: id | MEDIA_ENT_ID_FLAG_NEXT,
            ..Default::default()
        };
        let entity = match media.ioctl(MEDIA_IOC_ENUM_ENTITIES, next) {
            Err(Errno::EINVAL) => return Ok(names),
            entity => entity?,
        };
        names.push(c_string(&entity.name.map(|byte| byte as u8)));
        id = entity.id;
    }
}

fn grows() -> Result {
    let (module, camera) = open(CAMERA)?;
    assert_eq!(entities(&module)?, NODES);
    camera.set_control("Add Unit", 1)?;

    // A link from a sink pad, or from none, adds nothing.
    for pad in [0, 2] {
        camera.set_control("Unit Pad", pad)?;
        assert_eq!(camera.set_control("Add Unit", 1), Err(Errno::EINVAL));
    }
    camera.set_control("Unit Pad", 1)?;
    camera.set_control("Add Unit", 1)?;
    assert_eq!(
        entities(&module)?,
        [&NODES[..], &["Unit 1", "Unit 2"]].concat()
    );

    let path = module.node(CAMERA)?.parent()?.media_device()?;
    let graph = Tool::new("media-ctl")
        .arg("-d")
        .arg(&path)
        .arg("-p")
        .run()?
        .text();
    for link in [
        r#"<- "Unit 1":1"#,
        r#"<- "Unit 2":1"#,
        r#"-> "probed-filter-sink":0"#,
    ] {
        assert!(graph.contains(link), "{link} in {graph}");
    }
    drop(camera);
    Compliance::media(&path).run().map(drop)
}

fn sub_device() -> Result {
    let (module, _) = open(CAMERA)?;
    let (bridge, _) = bridge(&module)?;
    assert_eq!(entities(&module)?, [&NODES[..], &["C lens"]].concat());
    drop(bridge);
    assert_eq!(entities(&module)?, NODES);
    Ok(())
}

/// The V4L2 core ignores a failure to add a node to the graph, and oopses when it releases the node.
fn failures() -> Result {
    let module = Module::load("test_probed", &["sizes=1"])?;
    let parent = module.node(CAMERA)?.parent()?;
    parent.remove(Removal::Unbind)?;
    let mut bind = File::options().write(true).open(parent.bind_file())?;
    FailNth::only_in("mc", || {
        sweep("probe", u32::MAX, |injector| {
            injector.call(|| Ok(bind.write(parent.name())?))?;
            if parent.is_bound() {
                assert_eq!(entities(&module)?, NODES);
                parent.remove(Removal::Unbind)?;
            }
            Ok(())
        })
    })
}
