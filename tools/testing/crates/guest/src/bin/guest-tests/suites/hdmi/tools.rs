// SPDX-License-Identifier: GPL-2.0

//! HDMI as v4l2-compliance, v4l2-ctl, GStreamer and µStreamer see it.

use super::super::video::card::{bars, counter, FOLLOW, NO_SIGNAL, OTHER_MODE};
use super::*;
use crate::options::Kernel;
use guest::{ensure, Compliance, Module, Node, Tool, PATIENCE};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::time::{Duration, Instant};
use std::{fs, thread};

const NODES: [&str; 2] = ["testcard-cap", "testcard-out"];

pub fn declare(suite: &mut Suite) {
    let mut stock = |name, body: fn() -> Result| {
        suite
            .test(name, body)
            .only(Kernel::Stock)
            .icount()
            .seconds(2.0);
    };
    stock("compliance", || compliance("mplane=0", Some(VGA), 5));
    stock("every_preset", every_preset);
    stock("cvt_and_gtf", formulas);
    suite
        .test("gstreamer", gstreamer)
        .only(Kernel::Stock)
        .seconds(3.0);
    suite
        .test("ustreamer", ustreamer)
        .only(Kernel::Stock)
        .seconds(10.0);
    for parameter in ["mplane=0", "mplane=1"] {
        let name = format!("compliance_defaults::{parameter}");
        suite
            .test(&name, move || compliance(parameter, None, 60))
            .slow();
    }
}

fn compliance(parameter: &str, vic: Option<u8>, frames: u32) -> Result {
    let card = load(&[parameter])?;
    for (end, name) in [&card.cap, &card.out].into_iter().zip(NODES) {
        if let Some(vic) = vic {
            set(&end.device, bare(end, vic)?)?;
        }
        let node = Node::find(name)?;
        let run = Compliance::new(&node).streaming(&node, frames)?;
        println!(
            "{name}: {} tests",
            run.timeout(Duration::from_secs(1800)).run()?
        );
    }
    Ok(())
}

fn v4l2_ctl(node: &str) -> Result<Tool> {
    Ok(Tool::new("v4l2-ctl")
        .arg("--device")
        .arg(Node::find(node)?.path()))
}

/// The presets of the kernel's table in the card's range, from a driver that has them all.
fn reference_presets() -> Result<Vec<Timings>> {
    let vivid = Module::load("vivid", &["node_types=1", "num_inputs=1", "input_types=3"])?;
    let mut list = presets(&vivid.node("vivid-000-vid-cap")?.open()?)?;
    list.retain(|t| (640..=3840).contains(&{ t.width }) && (480..=2160).contains(&{ t.height }));
    list.retain(|t| t.pixelclock <= 600_000_000);
    ensure!(!list.is_empty(), "vivid has no preset in the card's range");
    Ok(list)
}

fn every_preset() -> Result {
    let reference = reference_presets()?;
    let card = load(&[])?;
    for (end, name) in [&card.cap, &card.out].into_iter().zip(NODES) {
        let listed = presets(&end.device)?;
        let key = |t: &Timings| (t.width, t.height, t.pixelclock, t.hfrontporch, t.standards);
        for preset in &reference {
            ensure!(
                listed.iter().any(|t| key(t) == key(preset)),
                "{preset:?} is missing"
            );
        }

        // Such as "Pixelclock: 74250000 Hz (60.00 fields per second)".
        let text = v4l2_ctl(name)?.arg("--list-dv-timings").run()?.text();
        let lines = text.lines().filter(|line| line.contains("Pixelclock:"));
        let rates: Vec<_> = lines
            .filter_map(|line| line.split_once('(')?.1.split_once(' '))
            .collect();
        assert_eq!(rates.len(), listed.len());
        for (&preset, (rate, unit)) in listed.iter().zip(rates) {
            let request = Timings {
                standards: 0,
                flags: 0,
                ..preset
            };
            assert_eq!(show(set(&end.device, request)?), show(preset));
            assert_eq!(show(get(&end.device)?), show(preset));
            assert_eq!(end.format()?.size(), (preset.width, preset.height));

            let (seconds, frames) = end.device.interval(end.kind)?;
            let fields = if unit.starts_with("fields") { 2.0 } else { 1.0 };
            let ours = fields * f64::from(frames) / f64::from(seconds);
            let theirs: f64 = rate.parse().ok().context(rate)?;
            ensure!(
                (ours - theirs).abs() < 0.0051,
                "{ours} and not {theirs} for {preset:?}"
            );
        }
        println!(
            "{name}: {} presets, of which vivid has {}",
            listed.len(),
            reference.len()
        );
    }
    Ok(())
}

fn formulas() -> Result {
    let (cvt, gtf) = (V4L2_DV_BT_STD_CVT, V4L2_DV_BT_STD_GTF);
    let reduced = V4L2_DV_FL_REDUCED_BLANKING;
    let card = load(&[])?;
    let modes = [
        ("cvt,width=1600,height=900,fps=50", cvt, 0),
        ("cvt,width=1024,height=768,fps=66", cvt, 0),
        ("cvt,width=1920,height=1080,fps=60,interlaced=1", cvt, 0),
        (
            "cvt,width=2560,height=1440,fps=60,reduced-blanking=1",
            cvt,
            reduced,
        ),
        (
            "cvt,width=3440,height=1440,fps=50,reduced-blanking=2",
            cvt,
            reduced,
        ),
        ("gtf,width=1280,height=1024,fps=70", gtf, 0),
        ("gtf,width=1920,height=1080,fps=60", gtf, 0),
        (
            "gtf,width=1600,height=1200,fps=75,reduced-blanking=1",
            gtf,
            reduced,
        ),
    ];
    let mut modes = modes
        .map(|(mode, standard, flags)| (mode.to_owned(), standard, flags))
        .to_vec();
    for (width, height) in [(800, 600), (1280, 720), (1680, 1050), (2048, 1536)] {
        for fps in [48, 66, 90] {
            let mode = format!("width={width},height={height},fps={fps}");
            modes.push((format!("cvt,{mode}"), cvt, 0));
            modes.push((format!("cvt,{mode},reduced-blanking=1"), cvt, reduced));
            modes.push((format!("gtf,{mode}"), gtf, 0));
        }
    }
    for (mode, standard, flags) in modes {
        v4l2_ctl(NODES[0])?
            .args(["--set-dv-bt-timings", &mode])
            .run()?;
        let timings = get(&card.cap.device)?;
        let size = format!("width={},height={},", { timings.width }, { timings.height });
        ensure!(mode.contains(&size), "{mode} gave {timings:?}");
        assert_eq!(
            (timings.standards, timings.flags & reduced),
            (standard, flags),
            "{mode}"
        );

        // The numbers alone give the same answer, and so does the receiver.
        let sent = set(
            &card.out.device,
            Timings {
                standards: 0,
                flags: 0,
                ..timings
            },
        )?;
        assert_eq!(
            (sent.standards, sent.flags & reduced),
            (standard, flags),
            "{mode}"
        );
        assert_eq!(show(query(&card.cap.device)?), show(timings));
    }
    Ok(())
}

fn gstreamer() -> Result {
    let card = load(&[])?;
    let source = format!(
        "v4l2src device={} num-buffers=3",
        Node::find(NODES[0])?.path().display()
    );
    Tool::gstreamer(&format!(
        "{source} ! video/x-raw,format=YUY2 ! filesink location=frames"
    ))
    .run()?;
    let (format, frames) = (card.cap.format()?, fs::read("frames")?);
    assert_eq!(
        (format.size(), frames.len()),
        ((1280, 720), 3 * 1280 * 720 * 2)
    );
    let mut numbers = Vec::new();
    for frame in frames.chunks(1280 * 720 * 2) {
        assert_eq!(bars(&format, frame), [235, 219, 188, 173, 78, 63, 32, 16]);
        numbers.push(counter(&format, frame));
    }
    assert!(numbers.is_sorted_by(|a, b| a < b), "{numbers:?}");
    Ok(())
}

const PORT: u16 = 8080;

/// Fetches a page from the µStreamer that the test has started.
fn fetch(path: &str) -> std::io::Result<Vec<u8>> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, PORT))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n")?;
    let mut page = Vec::new();
    stream.read_to_end(&mut page)?;
    Ok(page)
}

/// The size in the header of the JPEG picture that µStreamer serves, if it has a live one.
fn live_size() -> std::io::Result<Option<(u16, u16)>> {
    let page = fetch("/snapshot")?;
    let online = String::from_utf8_lossy(&page).contains("X-UStreamer-Online: true");
    let header = page
        .windows(9)
        .find(|bytes| bytes.starts_with(b"\xff\xc0\x00\x11"));
    let number = |bytes: &[u8]| u16::from_be_bytes([bytes[0], bytes[1]]);
    Ok(header
        .filter(|_| online)
        .map(|bytes| (number(&bytes[7..]), number(&bytes[5..]))))
}

fn ustreamer() -> Result {
    let card = load(&[])?;
    let _server = Tool::new("ustreamer")
        .args([
            "--dv-timings",
            "--device-timeout=3",
            "--input=1",
            "--workers=1",
            "--buffers=2",
        ])
        .args(["--host=127.0.0.1", &format!("--port={PORT}"), "--device"])
        .arg(Node::find(NODES[0])?.path())
        .spawn()?;
    for (source, size) in [
        (FOLLOW, Some((1280, 720))),
        (OTHER_MODE, Some((1920, 1080))),
        (NO_SIGNAL, None),
        (OTHER_MODE, Some((1920, 1080))),
    ] {
        card.cap.device.set_control("HDMI Signal", source)?;
        let start = Instant::now();
        loop {
            let seen = live_size();
            if seen.as_ref().is_ok_and(|&seen| seen == size) {
                break;
            }
            ensure!(
                start.elapsed() < 4 * PATIENCE,
                "µStreamer gives {seen:?}, not {size:?}"
            );
            thread::sleep(Duration::from_millis(200));
        }
    }
    Ok(())
}
