// SPDX-License-Identifier: GPL-2.0

//! v4l2-compliance on every node, with no failure and no warning.

use crate::driver::Driver;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{bail, BufType, Compliance, Context, Format, Memory, Module, Node, Result};

const FEW_FRAMES: u32 = 5;

pub fn declare(suite: &mut Suite) {
    suite
        .each_module("streaming_and_dmabuf", streaming_and_dmabuf)
        .home(Kernel::Stock)
        .icount()
        .seconds(1.0);
    for (name, node) in [
        ("rust_v4l2_capture", "rust-capture"),
        ("rust_v4l2_m2m", "rust-m2m"),
    ] {
        suite
            .test(&format!("compat_32_bit::{name}"), move || {
                let module = Module::load(name, &[])?;
                compat(&[module.node(node)?])
            })
            .home(Kernel::Stock)
            .icount();
    }
    suite
        .each_module("all_nodes_32_bit", |module| compat(&module.nodes()?))
        .icount()
        .slow()
        .seconds(5.0);
    suite.each_module("defaults", defaults).icount().slow();
}

fn report(node: &Node, run: Compliance) -> Result {
    println!("{node}: {} tests", run.run().context(node)?);
    Ok(())
}

/// Shrinks the frames of a node, and returns the plane sizes that v4l2-compliance will meet.
fn make_cheap(node: &Node) -> Result<Vec<Vec<u32>>> {
    let device = node.open()?;
    let mut sizes = Vec::new();
    for kind in device.buf_types()? {
        // A mem2mem format belongs to the open file, so the tool starts from the default.
        let format = if device.is_m2m()? {
            device.format(kind)
        } else {
            device.make_cheap(kind)
        };
        // A node may name a type that its present input does not have.
        sizes.extend(format.map(|format| format.plane_sizes()));
    }
    Ok(sizes)
}

fn imports(node: &Node) -> Result<bool> {
    let device = node.open()?;
    let Some(&kind) = device.stream_types()?.first() else {
        return Ok(false);
    };
    let granted = device.request_buffers(kind, Memory::Mmap, 0, 0)?;
    Ok(granted.capabilities & V4L2_BUF_CAP_SUPPORTS_DMABUF != 0)
}

/// Gives vivid's camera a format with as many planes as any of `needs`, and large enough ones.
fn fit_exporter(exporter: &Node, needs: &[Vec<u32>]) -> Result {
    let largest = needs.iter().flatten().copied().max().unwrap_or(0);
    let fourcc = if needs.iter().all(|planes| planes.len() == 1) {
        V4L2_PIX_FMT_XBGR32
    } else {
        V4L2_PIX_FMT_YUV444M
    };
    let device = exporter.open()?;
    for size in device.frame_sizes(fourcc)? {
        let [(width, height), _] = size.bounds();
        let format = Format::picture(BufType::CAPTURE_MPLANE, fourcc, width, height);
        let planes = device.set_format(format)?.plane_sizes();
        if planes.iter().all(|&plane| plane >= largest) {
            return Ok(());
        }
    }
    bail!("vivid has no format for planes of {needs:?} bytes")
}

/// `-s` with `--expbuf-device` runs all that plain `-s` does, and the DMABUF tests too.
fn streaming_and_dmabuf(module: &Driver) -> Result {
    let nodes = module.focus()?;
    // One multi-planar camera. Its buffers are contiguous, which suits every importer.
    let camera = ["node_types=1", "num_inputs=1", "input_types=0"];
    let buffers = ["multiplanar=2", "allocators=1"];
    let vivid = Module::load("vivid", &[&camera[..], &buffers].concat())?;
    let exporter = vivid.node("vivid-000-vid-cap")?;
    for node in &nodes {
        let needs = make_cheap(node).context(node)?;
        let mut run = Compliance::new(node).streaming(node, FEW_FRAMES)?;
        if imports(node).context(node)? {
            fit_exporter(&exporter, &needs)?;
            run = run.import_from(&exporter);
        }
        report(node, run)?;
    }
    Ok(())
}

fn compat(nodes: &[Node]) -> Result {
    nodes.iter().try_for_each(|node| {
        make_cheap(node).context(node)?;
        report(node, Compliance::compat(node).streaming(node, FEW_FRAMES)?)
    })
}

/// What a user gets from `v4l2-compliance -s`: default formats and 60 frames.
fn defaults(module: &Driver) -> Result {
    module.nodes()?.iter().try_for_each(|node| {
        let run = Compliance::new(node).streaming(node, 60)?;
        report(node, run.timeout(std::time::Duration::from_secs(1800)))
    })
}
