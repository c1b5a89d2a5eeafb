// SPDX-License-Identifier: GPL-2.0

//! Module parameters: what a driver gets, and what sysfs and `modinfo` show.

use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{c_string, ensure, Errno, Module, Result, Tool};
use std::fs;
use std::os::unix::fs::PermissionsExt;

pub fn declare(suite: &mut Suite) {
    suite.test("every_type_reaches_the_driver", every_type);
    suite.test("wrong_values_are_refused", wrong_values);
    suite
        .test("the_last_value_wins_in_modprobe", modprobe)
        .home(Kernel::Stock)
        .icount();
    suite
        .test("numbers_set_switches", switches)
        .home(Kernel::Stock)
        .icount();
}

const MODULE: &str = "test_parameters";

fn path(module: &str, name: &str) -> String {
    format!("/sys/module/{module}/parameters/{name}")
}

/// What sysfs shows for some parameters, with a bar in place of each newline.
fn shown(module: &str, names: &[&str]) -> Result<String> {
    let read = |name: &&str| Ok(fs::read_to_string(path(module, name))?.replace('\n', "|"));
    names.iter().map(read).collect()
}

fn is_multi_planar(module: &Module, node: &str) -> Result<bool> {
    Ok(module.node(node)?.open()?.buf_types()?[0].is_mplane())
}

fn every_type() -> Result {
    const NAMES: &[&str] = &["labels", "numbers", "fallback", "stem", "mplane"];
    let nodes = |module: &Module| -> Result<Vec<String>> {
        let describe = |node: guest::Node| {
            let card = c_string(&node.open()?.get(VIDIOC_QUERYCAP)?.card);
            Ok(format!("{node}={card}"))
        };
        module.nodes()?.into_iter().map(describe).collect()
    };

    let module = Module::load(MODULE, &[])?;
    assert_eq!(shown(MODULE, NAMES)?, "one||7|node|N|");
    assert_eq!(nodes(&module)?, ["node7=one"]);
    assert!(!is_multi_planar(&module, "node7")?);
    // Not even root can change a value under the driver.
    fs::set_permissions(path(MODULE, "stem"), fs::Permissions::from_mode(0o644))?;
    ensure!(
        fs::write(path(MODULE, "stem"), "x").is_err(),
        "a parameter can be written"
    );
    drop(module);

    let module = Module::load(
        MODULE,
        &[
            "labels=a,b,c,d numbers=1,2,3 fallback=1 stem=longest mplane=0",
            r#"labels="Left eye","Right eye",rear numbers=-128,010 fallback=0xffff stem=n mplane"#,
        ],
    )?;
    let expected = "Left eye,Right eye,rear|-128,8|65535|n|Y|";
    assert_eq!(shown(MODULE, NAMES)?, expected);
    let expected = ["n-128=Left eye", "n65535=rear", "n8=Right eye"];
    assert_eq!(nodes(&module)?, expected);
    assert!(is_multi_planar(&module, "n8")?);
    drop(module);

    // This list is longer than the page that sysfs has for it.
    let labels = vec!["x".repeat(599); 8].join(",");
    let _module = Module::load(MODULE, &[&format!("labels={labels}")])?;
    assert_eq!(shown(MODULE, &["labels"])?, labels[..4095]);
    Ok(())
}

fn wrong_values() -> Result {
    // With its dependencies loaded, the module is inserted by a system call that gives the errno.
    drop(Module::load(MODULE, &[])?);
    for (parameter, errno) in [
        ("mplane=maybe", Errno::EINVAL),
        ("fallback", Errno::EINVAL),
        ("fallback=-1", Errno::EINVAL),
        ("fallback=65536", Errno::ERANGE),
        ("fallback=x fallback=1", Errno::EINVAL),
        ("stem=too_long", Errno::ENOSPC),
        ("numbers=1,2,3,4", Errno::EINVAL),
        ("numbers=1,,3", Errno::EINVAL),
        ("numbers=1,128", Errno::ERANGE),
    ] {
        let error = Module::load(MODULE, &[parameter]).err();
        assert_eq!(error.and_then(|e| e.errno()), Some(errno), "{parameter}");
    }
    Ok(())
}

/// `modprobe` passes on both the options file's value and the command line's.
fn modprobe() -> Result {
    const CARD: &str = "rust_testcard";
    fs::write(
        "card.conf",
        format!("options {CARD} mplane=0 reduced_fps=0\n"),
    )?;
    let module = Module::load(CARD, &[])?;
    module.unload()?;
    Tool::new("modprobe")
        .args(["-C", "card.conf", CARD, "mplane=1", "mplane=1"])
        .run()?;
    assert!(is_multi_planar(&module, "testcard-cap")?);
    let names = ["mplane", "reduced_fps", "start_of_exposure"];
    assert_eq!(shown(CARD, &names)?, "Y|N|N|");

    let info = Tool::new("modinfo").args(["-p", MODULE]).run()?.text();
    for line in [
        "labels:The card of each node (array of string)",
        "fallback:What the other nodes have in their names (ushort)",
        "mplane:Use the multi-planar API (bool)",
    ] {
        ensure!(info.lines().any(|l| l == line), "no {line:?} in\n{info}");
    }
    Ok(())
}

/// Any number but zero turns a switch on.
fn switches() -> Result {
    for (value, expected) in [("2", true), ("0x1", true), ("00", false)] {
        let module = Module::load("rust_testcard", &[&format!("mplane={value}")])?;
        assert_eq!(is_multi_planar(&module, "testcard-cap")?, expected);
    }
    let twice = ["sg=0", "dma_bits=28", "sg=2", "dma_bits=0x20"];
    let _edu = Module::load("rust_edu", &twice)?;
    assert_eq!(shown("rust_edu", &["sg", "dma_bits"])?, "Y|32|");
    Ok(())
}
