// SPDX-License-Identifier: GPL-2.0

//! Runs the tool on small crates.

use std::{
    fs,
    path::Path,
    process::{self, Command},
    sync::atomic::{AtomicU32, Ordering},
};

/// Returns the complaints about a crate `c` with these files.
fn check(files: &[(&str, &str)]) -> String {
    static RUN: AtomicU32 = AtomicU32::new(0);
    let run = RUN.fetch_add(1, Ordering::Relaxed);
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{run}", process::id()));
    fs::create_dir_all(&dir).unwrap();
    for (name, text) in files {
        let path = dir.join("c").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let mut tool = Command::new(env!("CARGO_BIN_EXE_imports"));
    let output = tool.arg(".").current_dir(&dir).output().unwrap();
    fs::remove_dir_all(dir).unwrap();
    assert_eq!(output.status.success(), output.stderr.is_empty());
    String::from_utf8_lossy(&output.stderr).replace("./c/", "")
}

#[track_caller]
fn assert_says(complaints: &str, text: &str) {
    assert!(complaints.contains(text), "no {text:?} in {complaints:?}");
}

/// Checks a crate in which `high/deep.rs` imports from `low.rs`, which holds `code`.
fn with_low(code: &str) -> String {
    let root = "mod low; mod high; pub use high::deep::Thing as Renamed; pub use high::deep::*;";
    let deep = "use crate::low::Low;
        pub struct Thing;
        wrap! { pub enum Wrapped {} }
        #[macro_export] macro_rules! shout { () => {} }";
    check(&[
        ("c.rs", root),
        ("low.rs", &format!("pub struct Low;\n{code}")),
        ("high.rs", "pub mod deep; pub use self::deep::Thing;"),
        ("high/deep.rs", deep),
    ])
}

#[test]
fn each_way_to_name_a_file_closes_a_circle() {
    for code in [
        "use crate::high::deep::Thing;",
        "use super::high::deep::Thing as _;",
        "use crate::{low::Low as L, high::{deep::{self}, }};",
        "use crate::high::deep::*;",
        "pub use crate::high::Thing;",
        "use crate::Renamed;",
        "use crate::Wrapped;",
        "use crate::high as h; fn f(_: h::deep::Thing) {}",
        "fn f() { use crate::high::deep::Thing; }",
        "fn f() { crate::high::deep::Thing::new::<u8>(); }",
        "fn f() { g::<crate::Thing>(); }",
        "struct S { field:crate::Thing }",
        "struct S(pub (crate::Thing, u8));",
        "impl<T> From<T> for super::Renamed {}",
        "mod inner { use super::super::high::Thing; }",
        "#[cfg(CONFIG_ABSENT)] use crate::Thing;",
        "macro_rules! m { () => { $crate::Thing } }",
        "macro_rules! m { () => { use $crate::{Thing}; } }",
        "#[macro_export] macro_rules! m { () => { $crate::Thing::new() } }",
        "#[macro_export] macro_rules! m { () => { use $crate::{Thing}; } }",
        "fn f() { assert!(crate::Thing::OK); }",
        "fn f() { crate::shout!(); }",
        "fn f() { shout!(); }",
    ] {
        let complaints = with_low(code);
        assert!(complaints.contains("a circle of 2 files"), "{code}");
        assert_says(&complaints, "low.rs:2: ");
        assert_says(&complaints, " is in high/deep.rs");
        assert_says(&complaints, "high/deep.rs:1: crate::low::Low is in low.rs");
    }
}

#[test]
fn other_text_is_no_import() {
    for code in [
        "// use crate::Thing;",
        "/* crate::Thing /* nested */ crate::Thing */",
        "/// See [`Thing`](crate::Thing).\nfn f() {}",
        r##"const S: [&str; 2] = ["\" crate::Thing", r#"" crate::Thing"#];"##,
        "#[macro_export] macro_rules! m { () => { crate::Thing } }",
        "pub(in crate::high::deep) fn f() {}",
        "use kernel::high::deep::Thing; use ::high::deep;",
        "use other::other; fn f() { high::deep::g(); <u8 as T>::high::deep(); }",
        "macro_rules! shout { () => {} } fn f() { shout!(); }",
    ] {
        assert_eq!(with_low(code), "", "{code}");
    }
}

#[test]
fn parent_and_child_can_form_a_circle() {
    let with_parent = |parent| {
        check(&[
            ("c.rs", "mod a;"),
            ("a/mod.rs", parent),
            ("a/b.rs", "use super::A; pub struct B;"),
            ("a/d.rs", "pub struct A;"),
        ])
    };
    assert_eq!(with_parent("mod b; struct A;"), "");
    assert_eq!(with_parent("mod b; mod d; pub use {b::B, d::A};"), "");
    for parent in [
        "mod b; struct A; use b::B;",
        "mod b; struct A; pub use self::b::B;",
        "mod b; struct A(b::B);",
    ] {
        assert_says(&with_parent(parent), "a/b.rs:1: super::A is in a/mod.rs");
    }
}

#[test]
fn a_long_circle_is_printed_once() {
    let complaints = check(&[
        ("c.rs", "mod a; mod b; mod d; mod e;"),
        ("a.rs", "use crate::b::B;"),
        ("b.rs", "\nuse crate::d::D;"),
        ("d.rs", "use crate::a::A;"),
        ("e.rs", "use crate::a::A;"),
    ]);
    let expected = "a circle of 3 files:
    a.rs:1: crate::b::B is in b.rs
    b.rs:2: crate::d::D is in d.rs
    d.rs:1: crate::a::A is in a.rs
Move";
    assert!(complaints.starts_with(expected), "{complaints}");
}

#[test]
fn imports_keep_to_the_layers() {
    let with = |layers, code| {
        check(&[
            ("layers.txt", layers),
            ("c.rs", "mod node; mod feature; pub use feature::Dv;"),
            ("node.rs", "mod file;"),
            ("node/file.rs", code),
            ("feature.rs", "pub struct Dv;"),
        ])
    };
    assert_eq!(with("# A comment.\nfeature\nnode\n", "use crate::Dv;"), "");
    assert_says(
        &with("node feature", "use crate::Dv;"),
        "`node` is below `feature`, but node/file.rs:1: crate::Dv is in feature.rs",
    );
    assert_says(&with("node feature", "use crate::*;"), "below `crate`");
    assert_says(&with("node", ""), "lacks the module `feature`");
    assert_says(&with("node feature old", ""), "`old`, which is no module");
}

#[test]
fn what_cannot_be_read_fails() {
    assert_says(&check(&[]), "holds no crate");
    assert_says(&check(&[("lib.rs", "")]), "c.rs: No such file");
    assert_says(&check(&[("c.rs", "mod a;")]), "a.rs: No such file");
    assert_says(&check(&[("c.rs", "fn f() {")]), "c.rs: ");
}
