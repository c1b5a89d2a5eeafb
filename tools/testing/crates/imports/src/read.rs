// SPDX-License-Identifier: GPL-2.0

//! Reads what each module of a crate defines and names.
//!
//! This works on tokens, so it sees into macros and every `cfg`, and not into comments or strings.

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};
use std::{
    fs,
    path::{Path, PathBuf},
};

pub type FileId = usize;
pub type ModuleId = usize;

pub const ROOT: ModuleId = 0;

pub struct File {
    pub path: PathBuf,
    /// The top-level module that it belongs to. The root file has none.
    pub layer: Option<String>,
}

/// A path as it is written, in a `use` tree or in code.
pub struct Mention {
    pub segments: Vec<String>,
    /// The name that a `use` gives it, which is `*` for a glob.
    pub binding: Option<String>,
    pub line: usize,
}

#[derive(Default)]
pub struct Module {
    pub file: FileId,
    pub parent: Option<ModuleId>,
    pub children: Vec<(String, ModuleId)>,
    /// The other things that it defines.
    pub items: Vec<String>,
    pub macros: Vec<String>,
    /// The macros that it calls by a bare name, and the lines.
    pub calls: Vec<(String, usize)>,
    pub mentions: Vec<Mention>,
}

#[derive(Default)]
pub struct Tree {
    pub files: Vec<File>,
    pub modules: Vec<Module>,
}

/// Where some tokens lie.
#[derive(Clone, Copy)]
struct Scope<'a> {
    module: ModuleId,
    /// The folder of the module's children.
    dir: &'a Path,
    /// Whether an item here belongs to the module, and not to a function, a trait or an `impl`.
    top: bool,
}

fn word(token: Option<&TokenTree>) -> Option<String> {
    match token? {
        TokenTree::Ident(ident) => Some(ident.to_string().trim_start_matches("r#").into()),
        _ => None,
    }
}

fn starts_with(group: &Group, text: &str) -> bool {
    word(group.stream().into_iter().next().as_ref()).is_some_and(|first| first == text)
}

fn is_mark(token: Option<&TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
}

/// Returns what follows `::`, if the tokens start with that.
fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(first), second, rest @ ..]
            if (first.as_char(), first.spacing()) == (':', Spacing::Joint)
                && is_mark(Some(second), ':') =>
        {
            Some(rest)
        }
        _ => None,
    }
}

/// Moves a path from the start of `tokens` to `segments`, and returns the rest.
fn take_path<'a>(mut tokens: &'a [TokenTree], segments: &mut Vec<String>) -> &'a [TokenTree] {
    while let Some(segment) = word(tokens.first()) {
        segments.push(segment);
        match after_colons(&tokens[1..]) {
            Some(rest) => tokens = rest,
            None => return &tokens[1..],
        }
    }
    tokens
}

fn collect(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

/// Adds each leaf of a `use` tree to `mentions`.
fn use_tree(tokens: &[TokenTree], mut segments: Vec<String>, mentions: &mut Vec<Mention>) {
    let tokens = &tokens[usize::from(is_mark(tokens.first(), '$'))..];
    let Some(first) = tokens.first() else { return };
    if after_colons(tokens).is_some() {
        return;
    }
    let rest = take_path(tokens, &mut segments);
    if segments.len() > 1 && segments.last().is_some_and(|last| last == "self") {
        segments.pop();
    }
    let binding = match rest {
        [TokenTree::Group(group)] => {
            for branch in collect(group.stream()).split(|token| is_mark(Some(token), ',')) {
                use_tree(branch, segments.clone(), mentions);
            }
            return;
        }
        [] => segments.last().cloned(),
        [.., star_or_alias] => Some(star_or_alias.to_string()),
    };
    mentions.push(Mention {
        segments,
        binding,
        line: first.span().start().line,
    });
}

/// Adds the paths that start with `$crate`. All others in an exported macro are its caller's.
fn exported_macro(stream: TokenStream, mentions: &mut Vec<Mention>) {
    let tokens = collect(stream);
    for (i, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            exported_macro(group.stream(), mentions);
        } else if is_mark(Some(token), '$') && word(tokens.get(i + 1)).as_deref() == Some("crate") {
            let end = tokens.len() - take_path(&tokens[i + 1..], &mut Vec::new()).len();
            let branches = end < tokens.len() && is_mark(tokens.get(end - 1), ':');
            let (path, before) = (&tokens[i..end + usize::from(branches)], mentions.len());
            use_tree(path, Vec::new(), mentions);
            mentions[before..].iter_mut().for_each(|m| m.binding = None);
        }
    }
}

impl Tree {
    pub fn read(root: &Path) -> Result<Self, String> {
        let mut tree = Self::default();
        tree.modules.push(Module::default());
        tree.read_file(root, None, ROOT, root.parent().unwrap_or(root))?;
        Ok(tree)
    }

    fn read_file(
        &mut self,
        path: &Path,
        layer: Option<String>,
        module: ModuleId,
        dir: &Path,
    ) -> Result<(), String> {
        let failed = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let text = fs::read_to_string(path).map_err(|error| failed(&error))?;
        let stream: TokenStream = text.parse().map_err(|error| failed(&error))?;
        self.modules[module].file = self.files.len();
        let (path, top) = (path.into(), true);
        self.files.push(File { path, layer });
        self.scan(&collect(stream), Scope { module, dir, top })
    }

    /// Reads the module `name`, from `body` or else from its file.
    fn read_child(
        &mut self,
        name: String,
        body: Option<TokenStream>,
        scope: Scope<'_>,
    ) -> Result<(), String> {
        let (module, file) = (self.modules.len(), self.modules[scope.module].file);
        let dir = &scope.dir.join(&name);
        let layer = self.files[file].layer.clone().unwrap_or(name.clone());
        self.modules[scope.module].children.push((name, module));
        self.modules.push(Module {
            file,
            parent: Some(scope.module),
            ..Module::default()
        });
        if let Some(body) = body {
            let top = true;
            return self.scan(&collect(body), Scope { module, dir, top });
        }
        let path = Some(dir.join("mod.rs")).filter(|path| path.exists());
        let path = path.unwrap_or(dir.with_extension("rs"));
        self.read_file(&path, Some(layer), module, dir)
    }

    fn scan(&mut self, mut tokens: &[TokenTree], scope: Scope<'_>) -> Result<(), String> {
        let mut exported = false;
        while let [first, rest @ ..] = tokens {
            tokens = match first {
                TokenTree::Group(group) if starts_with(group, "macro_export") => {
                    exported = true;
                    rest
                }
                TokenTree::Ident(keyword) if keyword == "macro_rules" => {
                    let [_, name, TokenTree::Group(body), ..] = rest else {
                        return Err("cannot read a macro_rules!".into());
                    };
                    let module = &mut self.modules[scope.module];
                    module.macros.push(name.to_string());
                    if std::mem::take(&mut exported) {
                        exported_macro(body.stream(), &mut module.mentions);
                        &rest[3..]
                    } else {
                        &rest[2..]
                    }
                }
                TokenTree::Ident(_) => self.scan_word(tokens, scope)?,
                TokenTree::Group(group) => {
                    let top = false;
                    self.scan(&collect(group.stream()), Scope { top, ..scope })?;
                    rest
                }
                // A path that starts so is another crate's, or goes on from a type.
                _ => match after_colons(tokens) {
                    Some(rest) => take_path(rest, &mut Vec::new()),
                    None => rest,
                },
            };
        }
        Ok(())
    }

    /// Takes what starts with a word, and returns the tokens after it.
    fn scan_word<'a>(
        &mut self,
        tokens: &'a [TokenTree],
        scope: Scope<'_>,
    ) -> Result<&'a [TokenTree], String> {
        let module = &mut self.modules[scope.module];
        let line = tokens[0].span().start().line;
        let rest = &tokens[1..];
        match (tokens[0].to_string().as_str(), word(rest.first()), rest) {
            ("pub", _, [TokenTree::Group(group), rest @ ..]) if starts_with(group, "in") => {
                Ok(rest)
            }
            ("use", ..) if !is_mark(rest.first(), '<') => {
                let end = rest.iter().position(|token| is_mark(Some(token), ';'));
                let (tree, rest) = rest.split_at(end.unwrap_or(rest.len()));
                use_tree(tree, Vec::new(), &mut module.mentions);
                Ok(rest)
            }
            ("mod", Some(name), [_, end, rest @ ..]) => {
                let body = match end {
                    TokenTree::Group(group) => Some(group.stream()),
                    _ => None,
                };
                self.read_child(name, body, scope)?;
                Ok(rest)
            }
            (
                "struct" | "enum" | "union" | "trait" | "type" | "fn" | "const" | "static",
                Some(name),
                _,
            ) => {
                module.items.extend(scope.top.then_some(name));
                Ok(rest)
            }
            _ => {
                let mut segments = Vec::new();
                let rest = take_path(tokens, &mut segments);
                let arguments = match rest {
                    [bang, TokenTree::Group(group), ..] if is_mark(Some(bang), '!') => Some(group),
                    _ => None,
                };
                if segments.len() > 1 {
                    module.mentions.push(Mention {
                        segments,
                        binding: None,
                        line,
                    });
                } else if arguments.is_some() {
                    module.calls.push((segments.remove(0), line));
                }
                // A macro may define the items that it is given.
                match arguments.filter(|group| group.delimiter() == Delimiter::Brace) {
                    Some(group) => {
                        self.scan(&collect(group.stream()), scope)?;
                        Ok(&rest[2..])
                    }
                    None => Ok(rest),
                }
            }
        }
    }
}
