// SPDX-License-Identifier: GPL-2.0

//! `imports DIR` checks each crate `DIR/NAME/NAME.rs`, file by file.
//!
//! It fails if files import each other in a circle, or against the order in `DIR/NAME/layers.txt`.
//! A file imports what its `use` lines, paths and macro calls name, from the file that defines it.
//! Method calls name no file, so an `impl` counts only for what it names itself.

mod read;
mod resolve;
mod rules;

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

/// Returns the faults of the crate whose root file is `root`.
fn check(root: &Path) -> Result<Vec<String>, String> {
    let tree = read::Tree::read(root)?;
    let imports = resolve::imports(&tree);
    let mut faults = rules::circles(&tree, &imports);
    let layers = root.with_file_name("layers.txt");
    if layers.exists() {
        faults.extend(rules::layers(&tree, &imports, &layers)?);
    }
    println!(
        "{}: {} files, {} imports, {} faults",
        root.display(),
        tree.files.len(),
        imports.len(),
        faults.len()
    );
    Ok(faults)
}

fn roots(dir: &Path) -> Result<Vec<PathBuf>, String> {
    let entries = fs::read_dir(dir).map_err(|error| format!("{}: {error}", dir.display()))?;
    let mut roots: Vec<_> = entries
        .flatten()
        .filter(|entry| entry.path().is_dir())
        .map(|entry| entry.path().join(entry.file_name()).with_extension("rs"))
        .collect();
    roots.sort();
    if roots.is_empty() {
        return Err(format!("{} holds no crate", dir.display()));
    }
    Ok(roots)
}

fn run() -> Result<(), String> {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let [dir] = &args[..] else {
        return Err("usage: imports DIR, where each crate is DIR/NAME/NAME.rs".into());
    };
    let mut faults = Vec::new();
    for root in roots(dir.as_ref())? {
        faults.extend(check(&root)?);
    }
    if faults.is_empty() {
        return Ok(());
    }
    Err(faults.join("\n")
        + "\nMove what both sides need into a file below them, or behind a trait.")
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("{message}");
            ExitCode::FAILURE
        }
    }
}
