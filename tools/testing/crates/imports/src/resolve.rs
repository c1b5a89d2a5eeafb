// SPDX-License-Identifier: GPL-2.0

//! Finds the file that defines what a path names.

use crate::read::{FileId, ModuleId, Tree, ROOT};
use std::collections::BTreeMap;

/// For each file and another that it imports from, the first such line and what it names.
pub type Imports = BTreeMap<(FileId, FileId), (usize, String)>;

#[derive(Clone, Copy)]
enum Target {
    Module(ModuleId),
    Item(FileId),
}

struct Resolver<'a> {
    tree: &'a Tree,
    /// The look-ups that are under way. Imports can lead back to themselves.
    open: Vec<(ModuleId, &'a str)>,
}

impl<'a> Resolver<'a> {
    /// Gives nothing for a path into another crate, and several targets where `cfg` or the
    /// namespace chooses.
    fn path(&mut self, from: ModuleId, segments: &'a [String]) -> Vec<Target> {
        let Some((last, before)) = segments.split_last() else {
            return Vec::new();
        };
        if before.is_empty() {
            return self.name(from, last);
        }
        let mut owners = self.path(from, before);
        // A function can have the name of a module, but no path goes on from it.
        if owners.iter().any(|o| matches!(o, Target::Module(_))) {
            owners.retain(|o| matches!(o, Target::Module(_)));
        }
        let mut targets = Vec::new();
        for owner in owners {
            let found = match owner {
                Target::Module(module) => self.name(module, last),
                Target::Item(_) => Vec::new(),
            };
            // What is not found is a member of a type, or generated, or from another crate.
            if found.is_empty() {
                targets.push(Target::Item(self.file(owner)));
            }
            targets.extend(found);
        }
        targets
    }

    fn name(&mut self, id: ModuleId, name: &'a str) -> Vec<Target> {
        let module = &self.tree.modules[id];
        match name {
            "crate" => return vec![Target::Module(ROOT)],
            "self" => return vec![Target::Module(id)],
            "super" => return module.parent.map(Target::Module).into_iter().collect(),
            _ if self.open.contains(&(id, name)) => return Vec::new(),
            _ => self.open.push((id, name)),
        }
        let bound = |name: &'a str| {
            let uses = module.mentions.iter();
            uses.filter(move |mention| mention.binding.as_deref() == Some(name))
        };

        let children = module.children.iter().filter(|child| child.0 == name);
        let mut targets: Vec<_> = children.map(|child| Target::Module(child.1)).collect();
        if module.items.iter().chain(&module.macros).any(|i| i == name) {
            targets.push(Target::Item(module.file));
        }
        for mention in bound(name) {
            let found = self.path(id, &mention.segments);
            if found.is_empty() {
                targets.push(Target::Item(module.file));
            }
            targets.extend(found);
        }
        if targets.is_empty() {
            for glob in bound("*") {
                for target in self.path(id, &glob.segments) {
                    if let Target::Module(other) = target {
                        targets.extend(self.name(other, name));
                    }
                }
            }
        }
        // Exported macros are named at the root.
        if targets.is_empty() && id == ROOT {
            targets = self.macros(name);
        }
        self.open.pop();
        targets
    }

    fn macros(&self, name: &str) -> Vec<Target> {
        let modules = self.tree.modules.iter();
        let owners = modules.filter(|module| module.macros.iter().any(|m| m == name));
        owners.map(|module| Target::Item(module.file)).collect()
    }

    /// A macro is in scope with no import, first of all in the modules inside its own.
    fn call(&self, from: ModuleId, name: &str) -> Vec<Target> {
        let module = &self.tree.modules[from];
        match module.parent {
            _ if module.macros.iter().any(|m| m == name) => vec![Target::Item(module.file)],
            Some(parent) => self.call(parent, name),
            None => self.macros(name),
        }
    }

    fn file(&self, target: Target) -> FileId {
        match target {
            Target::Module(module) => self.tree.modules[module].file,
            Target::Item(file) => file,
        }
    }
}

pub fn imports(tree: &Tree) -> Imports {
    let open = Vec::new();
    let mut resolver = Resolver { tree, open };
    let mut imports = Imports::new();
    for (id, module) in tree.modules.iter().enumerate() {
        let mut named = Vec::new();
        for mention in &module.mentions {
            let targets = resolver.path(id, &mention.segments);
            named.push((targets, mention.line, mention.segments.join("::")));
        }
        for (name, line) in &module.calls {
            named.push((resolver.call(id, name), *line, format!("{name}!")));
        }
        for (targets, line, text) in named {
            let files = targets.into_iter().map(|target| resolver.file(target));
            for file in files.filter(|&file| file != module.file) {
                let first = (line, text.clone());
                imports.entry((module.file, file)).or_insert(first);
            }
        }
    }
    imports
}
