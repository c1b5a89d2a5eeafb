// SPDX-License-Identifier: GPL-2.0

//! Compares the drivers with their references. `tools/testing/bench` runs it in a guest.

mod meter;
mod perf;
mod work;

use guest::uapi::*;
use guest::{bail, BufType, Context, Format, Module, Result, Tool};
use std::process::ExitCode;
use work::{call, camera, conversion, job, pattern, plain_copy, round_trip};
use work::{Feed, Size, Work, FULL_HD};

const USAGE: &str = "usage: guest-bench instructions|time|profile LOOPBACK.KO [PATTERN]";

const CARD: &str = "testcard-cap";
const VIVID: &str = "vivid-000-vid-cap";
const LOOPBACK: &str = "loopback";
const YUYV: u32 = V4L2_PIX_FMT_YUYV;

type SetUp = fn() -> Result<Work>;

/// A name, the work, what it is set against, and the greatest ratio in instructions.
type Row = (&'static str, SetUp, SetUp, Option<f64>);

fn get_format(name: &str) -> Result<Work> {
    call(name, VIDIOC_G_FMT, Format::new(BufType::CAPTURE).0)
}

fn try_format(name: &str) -> Result<Work> {
    call(name, VIDIOC_TRY_FMT, work::full_hd_format())
}

fn first_format(name: &str) -> Result<Work> {
    let argument = v4l2_fmtdesc {
        type_: BufType::CAPTURE.0,
        ..Default::default()
    };
    call(name, VIDIOC_ENUM_FMT, argument)
}

fn vcam(feed: Feed, fourcc: u32, size: Size) -> Result<Work> {
    camera("vcam0-in", feed, &[("vcam0-cap0", fourcc)], size)
}

fn loopback(feed: Feed) -> Result<Work> {
    camera(LOOPBACK, feed, &[(LOOPBACK, YUYV)], FULL_HD)
}

fn two_readers() -> Result<Work> {
    let readers = [("vcam0-cap0", YUYV), ("vcam0-cap1", YUYV)];
    Ok(camera("vcam0-in", Feed::Mmap, &readers, FULL_HD)?.per(2))
}

#[rustfmt::skip]
const ROWS: &[Row] = &[
    ("round trip / C", || round_trip("bench-rust-cap", 4), || round_trip("bench-c-cap", 4), Some(1.02)),
    ("round trip / C with no list", || round_trip("bench-rust-cap", 4), || round_trip("bench-c-bare", 4), None),
    ("mem2mem job / C", || job("bench-rust-m2m", 1), || job("bench-c-m2m", 1), Some(1.02)),
    ("G_FMT / vivid", || get_format(CARD), || get_format(VIVID), Some(1.0)),
    ("TRY_FMT / vivid", || try_format(CARD), || try_format(VIVID), Some(1.0)),
    ("ENUM_FMT / vivid", || first_format(CARD), || first_format(VIVID), Some(1.0)),
    ("1080p test card / vivid", || pattern(CARD), || pattern(VIVID), Some(1.0)),
    ("RGB24 to YUYV, 640x480 / vim2m", || conversion("scaler", (640, 480)), || conversion("vim2m", (640, 480)), Some(0.33)),
    ("1080p camera, one reader / copy", || vcam(Feed::Mmap, YUYV, FULL_HD), plain_copy, Some(1.1)),
    ("1080p camera, each of two / copy", two_readers, plain_copy, Some(1.1)),
    ("1080p camera, MMAP / v4l2loopback", || vcam(Feed::Mmap, YUYV, FULL_HD), || loopback(Feed::Mmap), None),
    ("1080p camera, write() / v4l2loopback", || vcam(Feed::Write, YUYV, FULL_HD), || loopback(Feed::Write), None),
    ("round trip, 40 buffers / 4", || round_trip("bench-rust-cap", 40), || round_trip("bench-rust-cap", 4), Some(1.02)),
    ("mem2mem job, 20 files / 2", || job("bench-rust-m2m", 20), || job("bench-rust-m2m", 2), Some(1.02)),
    ("scaler, 1920x1080 / 480x270", || conversion("scaler", FULL_HD), || conversion("scaler", (480, 270)), Some(16.0)),
    ("camera, 1920x1080 / 480x270", || vcam(Feed::Mmap, YUYV, FULL_HD), || vcam(Feed::Mmap, YUYV, (480, 270)), Some(16.0)),
];

/// The streams that must not allocate.
const STREAMS: &[(&str, SetUp)] = &[
    ("round trip", || round_trip("bench-rust-cap", 4)),
    ("mem2mem job", || job("bench-rust-m2m", 1)),
    ("test card", || pattern(CARD)),
    ("scaler", || conversion("scaler", (640, 480))),
    ("camera", || vcam(Feed::Mmap, YUYV, (640, 480))),
    ("camera, converting", || {
        vcam(Feed::Mmap, V4L2_PIX_FMT_NV12, (640, 480))
    }),
];

fn load(loopback: &str) -> Result<Vec<Module>> {
    let modules: [(&str, &[&str]); 7] = [
        ("test_bench_c", &[]),
        ("test_bench_rust", &[]),
        ("rust_scaler", &[]),
        ("rust_testcard", &[]),
        ("rust_vcam", &[]),
        ("vim2m", &["default_transtime=1"]),
        ("vivid", &["node_types=1", "num_inputs=1", "input_types=0"]),
    ];
    let modules = modules.map(|(name, parameters)| Module::load(name, parameters));
    let label = format!("card_label={LOOPBACK}");
    Tool::new("insmod").args([loopback, &label]).run()?;
    let tracefs = ["mount", "-t", "tracefs", "none", "/sys/kernel/tracing"];
    Tool::new("busybox").args(tracefs).run()?;
    modules.into_iter().collect()
}

fn verdict(met: bool) -> &'static str {
    if met {
        "met"
    } else {
        "MISSED"
    }
}

/// Prints the costs. Only instructions are exact enough to be held against the targets.
fn compare(rows: &[&Row], instructions: bool) -> Result {
    let (unit, rounds) = match instructions {
        true => ("Instructions", 3),
        false => ("Nanoseconds of CPU time", 9),
    };
    println!("{unit:<38} {:>11} {:>11} {:>7}", "ours", "against", "ratio");
    let mut outcome = Ok(());
    for &&(name, ours, theirs, target) in rows {
        let cost = |set_up: SetUp| meter::cost(&mut set_up()?, rounds);
        let (ours, theirs) = match cost(ours).and_then(|ours| Ok((ours, cost(theirs)?))) {
            Ok(costs) => costs,
            Err(error) => {
                println!("{name:<38} {error}");
                outcome = Err(error).context(name);
                continue;
            }
        };
        let ratio = ours / theirs;
        print!("{name:<38} {ours:>11.0} {theirs:>11.0} {ratio:>7.3}");
        match target.filter(|_| instructions) {
            Some(target) => println!("  at most {target}: {}", verdict(ratio <= target)),
            None => println!(),
        }
    }
    outcome
}

fn count_allocations(pattern: &str) -> Result {
    for (name, set_up) in STREAMS {
        let name = format!("allocations: {name}");
        if name.contains(pattern) {
            let mut work = set_up().context(&name)?;
            let (count, frames) = (perf::allocations(&mut work)?, work.units());
            let verdict = verdict(count == 0);
            println!("{name:<38} {count:>11} in {frames} frames: {verdict}");
        }
    }
    Ok(())
}

fn profile(rows: &[&Row]) -> Result {
    for &&(name, ours, theirs, _) in rows {
        for (side, set_up) in [("ours", ours), ("against", theirs)] {
            let mut work = set_up().context(name)?;
            let cost = meter::cost(&mut work, 1)?;
            println!("\n{name}: {side}, {cost:.0} instructions");
            for (function, share) in perf::profile(&mut work)? {
                if share >= 0.002 {
                    println!("{:>11.0}  {function}", share * cost);
                }
            }
        }
    }
    Ok(())
}

fn run(arguments: &[&str]) -> Result {
    let (mode, loopback, pattern) = match *arguments {
        [mode, loopback] => (mode, loopback, ""),
        [mode, loopback, pattern] => (mode, loopback, pattern),
        _ => bail!("{USAGE}"),
    };
    let rows: Vec<_> = ROWS.iter().filter(|row| row.0.contains(pattern)).collect();
    if rows.is_empty() && !pattern.starts_with("allocations") {
        bail!("no row has {pattern:?} in its name");
    }
    let _modules = load(loopback)?;
    meter::give_way()?;
    match mode {
        "instructions" => compare(&rows, true).and(count_allocations(pattern)),
        "time" => compare(&rows, false),
        "profile" => profile(&rows),
        _ => bail!("{USAGE}"),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("guest-bench: {error}");
            ExitCode::FAILURE
        }
    }
}
