// SPDX-License-Identifier: GPL-2.0

//! Firefox opens the first `/dev/videoN` whose `bus_info` begins with that of the chosen camera.

use super::vcam::Directory;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{c_string, ensure, Context, Module, Node, Removal, Result};

pub fn declare(suite: &mut Suite) {
    suite
        .each_module("bus_info_leads_back", |_| check().map(drop))
        .home(Kernel::Stock)
        .icount()
        .seconds(0.1);
    suite
        .test("bus_info_with_many_cameras", many_cameras)
        .home(Kernel::Stock)
        .icount();
    suite
        .test("bus_info_after_binding_in_another_order", another_order)
        .home(Kernel::Stock)
        .icount();
}

/// Looks up every camera as Firefox does. Returns the name and the `bus_info` of each.
fn check() -> Result<Vec<(String, String)>> {
    let mut nodes = Vec::new();
    for node in Node::all()? {
        let path = node.path().display().to_string();
        if let Some(Ok(number)) = path.strip_prefix("/dev/video").map(str::parse::<u32>) {
            let answer = node.open()?.get(VIDIOC_QUERYCAP)?;
            nodes.push((number, node, c_string(&answer.bus_info), answer.device_caps));
        }
    }
    ensure!(!nodes.is_empty(), "there is no video node");
    nodes.sort();
    let mut cameras = Vec::new();
    for (number, camera, id, caps) in &nodes {
        if caps & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE) != 0 {
            let found = nodes.iter().find(|node| node.2.starts_with(id));
            let (first, other, ..) = found.context(camera)?;
            ensure!(first == number, "{id} of {camera} leads to {other}");
            cameras.push((camera.name().to_owned(), id.clone()));
        }
    }
    cameras.sort();
    Ok(cameras)
}

fn many_cameras() -> Result {
    let _module = Module::load("rust_vcam", &[])?;
    let make = |names: &[String]| -> Result<Vec<(String, String)>> {
        let mut cameras = Vec::new();
        for name in names {
            let camera = Directory::new(name)?;
            camera.set("enable", "1")?;
            cameras.push(camera);
        }
        check()
    };
    // Some names begin with others, and some differ only where `bus_info` has no room for them.
    let mut names: Vec<_> = (1..=11).map(|number| format!("vcam{number}")).collect();
    names.extend(["vcam", "vcam01", "studio-123456789", "studio-123456780"].map(String::from));
    let rising = make(&names)?;
    assert_eq!(rising.len(), 2 * (names.len() + 1));
    // A browser remembers its camera by this text, whichever came first.
    names.reverse();
    assert_eq!(make(&names)?, rising);

    // One device has twelve cameras, all of one name.
    let _twins = Module::load("test_parameters", &["labels=a,b,c,d,e,f,g,h,i,j,k,l"])?;
    assert_eq!(check()?.len(), 2 + 12);
    Ok(())
}

fn another_order() -> Result {
    let card = Module::load("rust_testcard", &[])?;
    let before = check()?;
    let names = ["testcard-screen", "testcard-preview", "testcard-cap"];
    assert_eq!(before.len(), names.len());
    let parents = names.map(|name| card.node(name)?.parent());
    let parents = parents.into_iter().collect::<Result<Vec<_>>>()?;
    parents.iter().try_for_each(|p| p.remove(Removal::Unbind))?;
    parents
        .iter()
        .try_for_each(|p| p.restore(Removal::Unbind))?;
    assert_eq!(check()?, before);
    Ok(())
}
