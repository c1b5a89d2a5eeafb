// SPDX-License-Identifier: GPL-2.0

//! R11: Chromium finds a camera by its label, and shows the producer's picture to a page.

use super::configfs::Directory;
use super::{is_all, load, Producer};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{bail, ensure, Context, Memory, Result, Tool};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

pub fn declare(suite: &mut Suite) {
    suite
        .test("r11_chromium_gets_the_picture", chromium)
        .only(Kernel::Stock)
        .slow();
}

/// The colours of the left and the right half of the picture.
const HALVES: [[u8; 3]; 2] = [[200, 60, 120], [40, 160, 220]];

/// Logs `VERDICT` and then the colours of the two halves, or what went wrong.
const PAGE: &str = r#"<!doctype html><video muted></video><script>
async function look() {
    const media = navigator.mediaDevices;
    // A page sees the labels only once it has been given a camera.
    (await media.getUserMedia({ video: true })).getTracks().forEach(track => track.stop());
    const devices = await media.enumerateDevices();
    const camera = devices.find(d => d.kind == "videoinput" && d.label == "Studio Camera");
    if (!camera)
        throw "no such label in " + devices.map(d => d.label);
    const video = document.querySelector("video");
    const deviceId = { exact: camera.deviceId };
    video.srcObject = await media.getUserMedia({ video: { deviceId, width: 160, height: 120 } });
    await video.play();
    const canvas = new OffscreenCanvas(160, 120).getContext("2d");
    canvas.drawImage(video, 0, 0, 160, 120);
    return [40, 120].map(x => canvas.getImageData(x, 60, 1, 1).data.slice(0, 3)).join();
}
look().catch(String).then(result => console.log("VERDICT " + result + " END"));
</script>"#;

fn chromium() -> Result {
    let root = env::var("V4L2_CHROMIUM").ok();
    let root = root.context("set V4L2_CHROMIUM to what `scripts/unpack chromium` prints")?;
    let _module = load()?;
    let camera = Directory::new("studio")?;
    camera.set("label", "Studio Camera")?;
    camera.set("enable", "1")?;
    let producer = Producer::start("studio-in", (V4L2_PIX_FMT_RGB24, 64, 48), Memory::Mmap)?;
    let frame = HALVES.map(|colour| colour.repeat(32)).concat().repeat(48);
    producer.send(&frame)?;

    fs::write("page.html", PAGE)?;
    let here = env::current_dir()?.display().to_string();
    let libraries = format!("{root}/usr/lib/x86_64-linux-gnu");
    let _browser = Tool::new("sh")
        .args(["-c", r#"exec "$@" 2>log"#, "sh"])
        .arg(format!("{root}/usr/lib/chromium/chromium"))
        .env(
            "LD_LIBRARY_PATH",
            format!("{libraries}:{libraries}/pulseaudio"),
        )
        .args(["--headless", "--no-sandbox", "--no-zygote", "--disable-gpu"])
        .args(["--no-first-run", "--disable-background-networking"])
        .args(["--disable-component-update", "--disable-extensions"])
        .args(["--use-fake-ui-for-media-stream", "--enable-logging=stderr"])
        .arg("--ipc-connection-timeout=900")
        .arg(format!("--user-data-dir={here}/profile"))
        .arg(format!("file://{here}/page.html"))
        .spawn()?;

    let start = Instant::now();
    let verdict = loop {
        producer.send(&frame)?;
        thread::sleep(Duration::from_millis(200));
        let log = fs::read_to_string("log").unwrap_or_default();
        let rest = log.split_once("VERDICT ").map(|(_, rest)| rest);
        match rest.and_then(|rest| rest.split_once(" END")) {
            Some((verdict, _)) => break verdict.to_owned(),
            None if start.elapsed().as_secs() > 1200 => bail!("the page said nothing:\n{log}"),
            None => {}
        }
    };
    println!("the page saw {verdict}");
    let seen: Vec<u8> = verdict.split(',').flat_map(str::parse).collect();
    let same = |(seen, sent)| is_all(seen, sent);
    let right = seen.len() == 6 && seen.chunks(3).zip(HALVES).all(same);
    ensure!(right, "the producer sent {HALVES:?}");
    Ok(())
}
