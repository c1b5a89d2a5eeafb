// SPDX-License-Identifier: GPL-2.0

//! What the imports of a crate must keep to.

use crate::{
    read::{FileId, Tree},
    resolve::Imports,
};
use std::{
    collections::{BTreeSet, VecDeque},
    fs,
    path::Path,
};

fn describe(tree: &Tree, imports: &Imports, (from, to): (FileId, FileId)) -> String {
    let (line, text) = &imports[&(from, to)];
    let [from, to] = [from, to].map(|file| tree.files[file].path.display());
    format!("{from}:{line}: {text} is in {to}")
}

/// Returns the files of a shortest circle through `start`.
fn circle(imports: &Imports, start: FileId) -> Option<Vec<FileId>> {
    let (mut routes, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(route) = routes.pop_front() {
        let last = route[route.len() - 1];
        for (&(_, next), _) in imports.range((last, 0)..(last + 1, 0)) {
            if next == start {
                return Some(route);
            }
            if seen.insert(next) {
                routes.push_back([&route[..], &[next]].concat());
            }
        }
    }
    None
}

/// Reports a circle for each file that is on one.
pub fn circles(tree: &Tree, imports: &Imports) -> Vec<String> {
    let (mut faults, mut reported) = (Vec::new(), BTreeSet::new());
    for files in (0..tree.files.len()).filter_map(|start| circle(imports, start)) {
        if reported.insert(BTreeSet::from_iter(files.clone())) {
            let mut fault = format!("a circle of {} files:", files.len());
            for (&from, &to) in files.iter().zip(files.iter().cycle().skip(1)) {
                fault += &format!("\n    {}", describe(tree, imports, (from, to)));
            }
            faults.push(fault);
        }
    }
    faults
}

/// Reports the imports that go up the order in the file `list`. The root file is above all.
pub fn layers(tree: &Tree, imports: &Imports, list: &Path) -> Result<Vec<String>, String> {
    let name = list.display();
    let text = fs::read_to_string(list).map_err(|error| format!("{name}: {error}"))?;
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let order: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    let layer = |file: FileId| tree.files[file].layer.as_deref();

    let listed = BTreeSet::from_iter(order.iter().copied());
    let present: BTreeSet<_> = (0..tree.files.len()).filter_map(layer).collect();
    let mut faults = Vec::new();
    for module in present.difference(&listed) {
        faults.push(format!("{name} lacks the module `{module}`"));
    }
    for module in listed.difference(&present) {
        faults.push(format!("{name} lists `{module}`, which is no module"));
    }

    let height = |file| match layer(file) {
        Some(layer) => order.iter().position(|&listed| listed == layer),
        None => Some(order.len()),
    };
    for &(from, to) in imports.keys() {
        if height(from).zip(height(to)).is_some_and(|(a, b)| a < b) {
            let [low, high] = [from, to].map(|file| layer(file).unwrap_or("crate"));
            let import = describe(tree, imports, (from, to));
            faults.push(format!("`{low}` is below `{high}`, but {import}"));
        }
    }
    Ok(faults)
}
