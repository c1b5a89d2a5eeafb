// SPDX-License-Identifier: GPL-2.0

//! Generates the `uapi` module from the headers of the kernel under test, and the files of `clip`.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SOURCE_VARIABLE: &str = "V4L2_KERNEL_SOURCE";

/// The C library's copies of these are older than the kernel.
const HEADERS: &[&str] = &[
    "videodev2.h",
    "v4l2-common.h",
    "v4l2-controls.h",
    "v4l2-mediabus.h",
    "v4l2-subdev.h",
    "media.h",
    "media-bus-format.h",
    "dma-buf.h",
    "dma-heap.h",
];

/// Ioctl arguments that hold an address which the kernel follows.
const WITH_POINTERS: &[&str] = &[
    "v4l2_buffer",
    "v4l2_edid",
    "v4l2_ext_controls",
    "v4l2_subdev_routing",
    "media_links_enum",
    "media_v2_topology",
];

/// Marks a constant that the C compiler evaluates, because bindgen cannot expand its macro.
const EVALUATED: &str = "EVALUATED_";

/// The name and body of each macro without parameters.
fn macros(header: &str) -> impl Iterator<Item = (&str, &str)> {
    header.lines().filter_map(|line| {
        let definition = line.strip_prefix("#define")?.trim_start();
        let (name, body) = definition.split_once(char::is_whitespace)?;
        (!name.contains('(')).then_some((name, body.trim()))
    })
}

/// The Rust type of the argument in an `_IO*()` macro body.
fn argument_type(body: &str) -> Option<&str> {
    let (arguments, _) = body.strip_prefix("_IO")?.split_once(')')?;
    Some(match arguments.split(',').nth(2).map(str::trim) {
        None => "()",
        Some("int" | "__u32" | "__s32") => "u32",
        Some("v4l2_std_id" | "__u64") => "u64",
        Some(other) => other.strip_prefix("struct ")?,
    })
}

fn bindgen(wrapper: &Path, include: &Path) -> Result<String> {
    let output = Command::new("bindgen")
        .arg(wrapper)
        .args(["--rust-target", "1.82", "--with-derive-default"])
        .args(["--no-prepend-enum-name", "--no-doc-comments"])
        .args(["--no-layout-tests", "--allowlist-item"])
        .arg(format!(
            "({EVALUATED}|V4L2_|VIDEO_MAX_|MEDIA_|DMA_|v4l2_|media_|dma_).*"
        ))
        .args(["--", "-D__user=", "-I"])
        .arg(include)
        .output()
        .map_err(|error| format!("cannot run bindgen ({error}): build through scripts/env"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Makes the streams for decoders here, because FFmpeg needs many seconds to start in a guest.
fn make_clips(out: &Path) -> Result<()> {
    for (name, picture, quantizer) in [
        ("small", "size=64x48", "20"),
        ("bulky", "size=320x240,noise=alls=80:allf=t", "2"),
    ] {
        let codec = "mpeg2video";
        let status = Command::new("ffmpeg")
            .args(["-nostdin", "-y", "-loglevel", "error", "-f", "lavfi", "-i"])
            .arg(format!("testsrc=rate=25:{picture}"))
            .args(["-frames:v", "12", "-g", "4", "-q:v", quantizer])
            .args(["-pix_fmt", "yuv420p", "-c:v", codec, "-f", codec])
            .arg(out.join(format!("{name}.{codec}")))
            .status()
            .map_err(|error| format!("cannot run ffmpeg ({error}): build through scripts/env"))?;
        if !status.success() {
            return Err(format!("ffmpeg did not make the {name} clip: {status}").into());
        }
    }
    Ok(())
}

/// Makes one FWHT picture with uncompressed planes, bare and as `v4l2-ctl --stream-to-hdr` saves it.
fn make_fwht_clips(out: &Path) -> Result<()> {
    let (width, height, flags) = (64, 48, 0xa0470);
    let length = width * height * 3 / 2;
    let header = [0x4f4f4f4f, !0, 3, width, height, flags, 3, 1, 2, 2, length];
    let mut picture = header.map(u32::to_be_bytes).concat();
    picture.extend((0..length).map(|i| (i % 251) as u8));
    fs::write(out.join("small.fwht"), &picture)?;
    let length = (picture.len() as u32).to_be_bytes();
    let framed = [b"rdhV", &length, &picture[..]].concat();
    Ok(fs::write(out.join("bulky.fwht"), framed)?)
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-env-changed={SOURCE_VARIABLE}");
    let source = env::var_os(SOURCE_VARIABLE).ok_or(format!(
        "{SOURCE_VARIABLE} is not set: build through scripts/env"
    ))?;
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    make_clips(&out)?;
    make_fwht_clips(&out)?;
    fs::create_dir_all(out.join("linux"))?;
    fs::write(out.join("linux/compiler.h"), "")?;

    let mut wrapper = String::new();
    let mut ioctls = String::new();
    let mut all = String::new();
    let mut all_subdev = String::new();
    let mut plain = BTreeSet::new();
    for header in HEADERS {
        let path = Path::new(&source).join("include/uapi/linux").join(header);
        println!("cargo::rerun-if-changed={}", path.display());
        let text = fs::read_to_string(&path).map_err(|e| format!("{}: {e}", path.display()))?;
        fs::write(out.join("linux").join(header), &text)?;
        writeln!(wrapper, "#include <linux/{header}>")?;

        for (name, body) in macros(&text.replace("\\\n", " ")) {
            if let Some(argument) = argument_type(body) {
                writeln!(wrapper, "static const __u32 {EVALUATED}NR_{name} = {name};")?;
                writeln!(
                    ioctls,
                    "pub const {name}: Ioctl<{argument}> = Ioctl::new({name:?}, NR_{name});"
                )?;
                if name.starts_with("VIDIOC_SUBDEV_") {
                    write!(all_subdev, "{name}.untyped(), ")?;
                } else if name.starts_with("VIDIOC_") {
                    write!(all, "{name}.untyped(), ")?;
                }
                if !WITH_POINTERS.contains(&argument) {
                    plain.insert(argument.to_owned());
                }
            } else if name.starts_with("V4L2_STD_") && body != "0" {
                writeln!(wrapper, "static const __u64 {EVALUATED}{name} = {name};")?;
            } else if body.starts_with("v4l2_fourcc") || body.starts_with("_BITUL(") {
                // Some formats are for the kernel alone.
                writeln!(wrapper, "#ifdef {name}")?;
                writeln!(
                    wrapper,
                    "static const __u32 {EVALUATED}{name} = {name};\n#endif"
                )?;
            }
        }
    }
    writeln!(
        ioctls,
        "pub const ALL_VIDIOC: &[Ioctl<Untyped>] = &[{all}];"
    )?;
    writeln!(
        ioctls,
        "pub const ALL_VIDIOC_SUBDEV: &[Ioctl<Untyped>] = &[{all_subdev}];"
    )?;
    for argument in plain {
        writeln!(ioctls, "unsafe impl Plain for {argument} {{}}")?;
    }

    fs::write(out.join("wrapper.h"), wrapper)?;
    let bindings = bindgen(&out.join("wrapper.h"), &out)?.replace(EVALUATED, "");
    Ok(fs::write(out.join("uapi.rs"), bindings + &ioctls)?)
}
