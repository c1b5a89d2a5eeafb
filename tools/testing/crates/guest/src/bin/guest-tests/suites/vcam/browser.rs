// SPDX-License-Identifier: GPL-2.0

//! A browser finds a camera by its label, and shows the producer's picture to a page.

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
        .test("chromium_gets_the_picture", chromium)
        .only(Kernel::Stock)
        .slow();
    suite
        .test("firefox_gets_the_picture", firefox)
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

/// Lets a page in a headless Firefox have the cameras, and sends its console to standard output.
const PREFERENCES: &str = r#"
user_pref("media.navigator.permission.disabled", true);
user_pref("media.devices.unfocused.enabled", true);
user_pref("media.autoplay.default", 0);
user_pref("focusmanager.testmode", true);
user_pref("devtools.console.stdout.content", true);
user_pref("browser.shell.checkDefaultBrowser", false);
user_pref("browser.preonboarding.enabled", false);
user_pref("datareporting.policy.dataSubmissionEnabled", false);
user_pref("dom.ipc.processPrelaunch.enabled", false);
user_pref("fission.autostart", false);
"#;

/// Prepares to run `program` of the packages that `scripts/unpack SET` has, with its output in `log`.
fn unpacked(set: &str, program: &str) -> Result<Tool> {
    let variable = format!("V4L2_{}", set.to_uppercase());
    let root = env::var(&variable).ok();
    let root = root.context(format_args!(
        "set {variable} to what `scripts/unpack {set}` prints"
    ))?;
    let libraries = format!("{root}/usr/lib/x86_64-linux-gnu");
    Ok(Tool::new("sh")
        .args(["-c", r#"exec "$@" >log 2>&1"#, "sh"])
        .arg(format!("{root}/usr/lib/{program}"))
        .env(
            "LD_LIBRARY_PATH",
            format!("{libraries}:{libraries}/pulseaudio"),
        ))
}

fn chromium() -> Result {
    let profile = env::current_dir()?.join("profile");
    let browser = unpacked("chromium", "chromium/chromium")?
        .args(["--headless", "--no-sandbox", "--no-zygote", "--disable-gpu"])
        .args(["--no-first-run", "--disable-background-networking"])
        .args(["--disable-component-update", "--disable-extensions"])
        .args(["--use-fake-ui-for-media-stream", "--enable-logging=stderr"])
        .arg("--ipc-connection-timeout=900")
        .arg(format!("--user-data-dir={}", profile.display()));
    gets_the_picture(browser)
}

fn firefox() -> Result {
    fs::create_dir("profile")?;
    fs::write("profile/user.js", PREFERENCES)?;
    let browser = unpacked("firefox", "firefox-esr/firefox-esr")?
        .env("MOZ_DISABLE_CONTENT_SANDBOX", "1")
        .args(["--headless", "--no-remote", "--profile", "profile"]);
    gets_the_picture(browser)
}

fn gets_the_picture(browser: Tool) -> Result {
    let _module = load()?;
    let camera = Directory::new("studio")?;
    camera.set("label", "Studio Camera")?;
    camera.set("enable", "1")?;
    let producer = Producer::start("studio-in", (V4L2_PIX_FMT_RGB24, 64, 48), Memory::Mmap)?;
    let frame = HALVES.map(|colour| colour.repeat(32)).concat().repeat(48);
    producer.send(&frame)?;

    fs::write("page.html", PAGE)?;
    let here = env::current_dir()?.display().to_string();
    let _browser = browser.arg(format!("file://{here}/page.html")).spawn()?;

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
