// SPDX-License-Identifier: GPL-2.0

//! The media device, and the nodes that it controls.

use super::{open, Receiver};
use guest::uapi::*;
use guest::{
    c_string, ensure, BufType, Compliance, Context, Device, Errno, Format, Module, Removal, Result,
    Tool,
};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

/// A node of each of the card's media devices.
const GRAPHS: [&str; 2] = ["testcard-cap", "testcard-screen"];

fn path(card: &Module, node: &str) -> Result<PathBuf> {
    card.node(node)?.parent()?.media_device()
}

fn formats(device: &Device, kind: BufType, mbus_code: u32) -> Result<Vec<u32>> {
    let all = device.enumerate(VIDIOC_ENUM_FMT, |index| v4l2_fmtdesc {
        index,
        type_: kind.0,
        mbus_code,
        ..Default::default()
    })?;
    Ok(all.iter().map(|entry| entry.pixelformat).collect())
}

pub fn bus_codes(card: &Module) -> Result {
    let (screen, kind) = open(card, "screen")?;
    assert_ne!(screen.caps()? & V4L2_CAP_IO_MC, 0);
    let [bgr, grey, rgb] = [V4L2_PIX_FMT_BGR24, V4L2_PIX_FMT_GREY, V4L2_PIX_FMT_RGB24];
    // With this the screen is magenta at its top right corner.
    open(card, "osd")?.0.ioctl(VIDIOC_OVERLAY, 1)?;
    for (active, corner) in [
        (bgr, &[255, 0, 255][..]),
        (grey, &[107]),
        (rgb, &[255, 0, 255]),
    ] {
        screen.set_format(Format::picture(kind, active, 64, 48))?;
        assert_eq!(formats(&screen, kind, 0)?, [bgr, grey, rgb]);
        assert_eq!(
            formats(&screen, kind, MEDIA_BUS_FMT_RGB888_1X24)?,
            [bgr, rgb]
        );
        assert_eq!(formats(&screen, kind, MEDIA_BUS_FMT_Y8_1X8)?, [grey]);
        assert_eq!(formats(&screen, kind, MEDIA_BUS_FMT_UYVY8_2X8)?, []);
        let frame = Receiver::start(&screen, kind)?.next()?;
        assert_eq!(frame.chunks(corner.len()).nth(63), Some(corner));
    }

    let (meta, kind) = open(card, "meta-cap")?;
    assert_eq!(formats(&meta, kind, 0)?.len(), 3);
    assert_eq!(
        formats(&meta, kind, MEDIA_BUS_FMT_META_10)?,
        [super::meta::CSI2_10]
    );
    assert_eq!(formats(&meta, kind, MEDIA_BUS_FMT_META_12)?, []);

    for name in ["preview", "meta-out", "sdr-cap"] {
        let (device, kind) = open(card, name)?;
        assert_eq!(device.caps()? & V4L2_CAP_IO_MC, 0);
        let all = formats(&device, kind, 0)?;
        assert!(!all.is_empty());
        assert_eq!(formats(&device, kind, MEDIA_BUS_FMT_META_12)?, all);
    }
    Ok(())
}

pub fn links(card: &Module) -> Result {
    let mut graph = String::new();
    for node in GRAPHS {
        let media_ctl = Tool::new("media-ctl").arg("--print-topology");
        graph += &media_ctl
            .arg("--device")
            .arg(path(card, node)?)
            .run()?
            .text();
    }
    let entity = |name: &str| {
        let mut entities = graph.split("- entity ");
        entities
            .find(|text| text.contains(&format!(": {name} (")))
            .context(name)
    };
    let mut nodes = card.nodes()?;
    nodes.retain(|node| node.name() != "testcard-preview");
    for node in nodes {
        let line = format!("device node name {}\n", node.path().display());
        assert!(entity(node.name())?.contains(&line), "{node} in {graph}");
    }
    for (source, sink) in [
        ("testcard-osd", "Mixer"),
        ("Mixer", "testcard-screen"),
        ("testcard-sdr-out", "testcard-sdr-cap"),
    ] {
        let link = format!("-> \"{sink}\":0 [ENABLED,IMMUTABLE]");
        assert!(entity(source)?.contains(&link), "{source} in {graph}");
    }
    Ok(())
}

pub fn compliance(card: &Module) -> Result {
    for node in GRAPHS {
        let tests = Compliance::media(&path(card, node)?)
            .timeout(Duration::from_secs(600))
            .run()?;
        println!("{tests} tests");
    }
    Ok(())
}

/// Unbinds the card under a thread that asks its media device without a pause.
pub fn removal() -> Result {
    let card = Module::load("rust_testcard", &[])?;
    let parent = card.node("testcard-cap")?.parent()?;
    let first = media_entity_desc {
        id: MEDIA_ENT_ID_FLAG_NEXT,
        ..Default::default()
    };
    for _ in 0..2 {
        let media = Device::open(parent.media_device()?)?;
        let model = media
            .get(MEDIA_IOC_DEVICE_INFO)?
            .model
            .map(|byte| byte as u8);
        assert_eq!(c_string(&model), "Test card");
        let file = media.clone();
        let (tell, answered) = mpsc::sync_channel(1);
        let asker = thread::spawn(move || loop {
            if let Err(errno) = file.ioctl(MEDIA_IOC_ENUM_ENTITIES, first) {
                break errno;
            }
            let _ = tell.try_send(());
        });
        answered
            .recv()
            .ok()
            .context("no answer before the removal")?;
        ensure!(!asker.is_finished(), "a call failed before the removal");
        parent.remove(Removal::Unbind)?;
        // The media core itself answers `EIO` for a device that has gone.
        assert!(matches!(asker.join(), Ok(Errno::EIO | Errno::ENODEV)));
        assert_eq!(card.unload(), Err(Errno::EAGAIN));
        drop(media);
        parent.restore(Removal::Unbind)?;
    }
    Ok(())
}
