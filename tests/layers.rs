//! The shape of `src/`: a folder uses only those before it, and no two siblings use each other.
//!
//! It goes by the paths in the text, so it does not see a method that another file defines.

use std::collections::BTreeMap;
use std::path::Path;

/// The files at the top of `src/` are one layer, below all the folders.
const TOP_FILES: &str = "error hint budget stats tuning password";
const FOLDERS: &str = "syntax table source program sql datalog update conflict cells repair answer clean remote session cli python";

/// The segments of a path from the root of the crate.
type Segments = Vec<String>;

/// For each module and each sibling that it uses, one file where it does so.
type Uses = BTreeMap<(Segments, Segments), String>;

struct Module {
    file: String,
    /// Every path in its code, with the name under which a `use` brings it in.
    paths: Vec<(Segments, Option<String>)>,
}

/// Adds the text of each file under `folder`, by its path from `src/`. Modules of tests are left out.
fn read(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = format!("{prefix}{}", path.file_name().unwrap().display());
        if path.file_stem().unwrap() == "tests" {
            continue;
        } else if path.is_dir() {
            read(&path, &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.push((name, std::fs::read_to_string(path).unwrap()));
        }
    }
}

/// The words and marks of a file, without its lines of comment and its tests.
fn tokens(text: &str) -> Vec<String> {
    let mut code = String::new();
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        if line == "#[cfg(test)]" && lines.next().is_some_and(|item| item.ends_with('{')) {
            lines.find(|line| *line == "}");
        } else if !line.trim_start().starts_with("//") {
            code.extend([line, "\n"]);
        }
    }
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let chars = Vec::from_iter(code.chars());
    let runs = chars.chunk_by(|&a, &b| (is_word(a) && is_word(b)) || [a, b] == [':', ':']);
    runs.filter(|run| !run[0].is_whitespace()).map(String::from_iter).collect()
}

/// Takes a path such as `a::{b, c::d as e}` from `tokens`, and gives each of its ends with its name.
fn take_tree(tokens: &mut &[String], mut path: Segments) -> Vec<(Segments, String)> {
    while let Some(token) = tokens.split_off_first() {
        match token.as_str() {
            "{" => {
                let mut ends = Vec::new();
                while tokens[0] != "}" {
                    ends.extend(take_tree(tokens, path.clone()));
                    take(tokens, ",");
                }
                take(tokens, "}");
                return ends;
            }
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            _ => path.push(token.clone()),
        }
        if !take(tokens, "::") {
            break;
        }
    }
    let name = if take(tokens, "as") { tokens.split_off_first() } else { path.last() };
    vec![(path.clone(), name.cloned().unwrap_or_default())]
}

fn take(tokens: &mut &[String], wanted: &str) -> bool {
    tokens.first().is_some_and(|token| token == wanted) && tokens.split_off_first().is_some()
}

fn parse(file: &str, text: &str) -> (Segments, Module) {
    let parts = file.trim_end_matches(".rs").split('/').filter(|part| !["mod", "lib"].contains(part));
    let (own, all): (Segments, _) = (parts.map(String::from).collect(), tokens(text));
    let mut rest = &all[..];
    let mut paths = Vec::new();
    while rest.len() > 1 {
        let is_import = take(&mut rest, "use");
        if is_import || rest[1] == "::" {
            let ends = take_tree(&mut rest, own.clone()).into_iter();
            paths.extend(ends.map(|(path, name)| (path, is_import.then_some(name))));
        } else {
            rest = &rest[1..];
        }
    }
    (own, Module { file: file.into(), paths })
}

/// Follows `path` through the `use` lines of `user` and its ancestors, to where it parts from them.
fn follow(user: &[String], path: &[String], modules: &BTreeMap<Segments, Module>, uses: &mut Uses) {
    let shared = user.iter().zip(path).take_while(|(a, b)| a == b).count();
    let Some(name) = path.get(shared) else { return };
    if modules.contains_key(&path[..=shared]) {
        if let Some(sibling) = user.get(..=shared) {
            uses.insert((sibling.to_vec(), path[..=shared].to_vec()), modules[user].file.clone());
        }
        return;
    }
    for (target, alias) in &modules[&path[..shared]].paths {
        let is_meant = alias.as_ref().is_some_and(|alias| alias == name || name == "*");
        if is_meant && !target.starts_with(&path[..=shared]) {
            follow(user, &[target, &path[shared + 1..]].concat(), modules, uses);
        }
    }
}

fn layer(name: &str) -> Option<usize> {
    let folder = FOLDERS.split(' ').position(|folder| folder == name);
    assert!(folder.is_some() || TOP_FILES.split(' ').any(|file| file == name), "`{name}` has no layer");
    folder
}

fn offenders(files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Vec<String> {
    let modules = BTreeMap::from_iter(files.iter().map(|(file, text)| parse(file.as_ref(), text.as_ref())));
    let mut uses = Uses::new();
    for (user, module) in &modules {
        for (path, _) in &module.paths {
            follow(user, path, &modules, &mut uses);
        }
    }
    let mut found = Vec::new();
    for ((user, used), file) in &uses {
        let a = user.join("/");
        let b = used.join("/");
        if user.len() == 1 && layer(&a) < layer(&b) {
            found.push(format!("{a} uses {b}, which comes after it ({file})"));
        }
        if user < used
            && let Some(other) = uses.get(&(used.clone(), user.clone()))
        {
            found.push(format!("{a} and {b} use each other ({file}, {other})"));
        }
    }
    found
}

fn source() -> Vec<(String, String)> {
    let mut files = Vec::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut files);
    files.sort();
    assert!(files.iter().any(|(name, _)| name == "lib.rs"));
    files
}

#[test]
fn the_source_is_in_layers() {
    let found = offenders(&source());
    assert!(found.is_empty(), "\n{}\n", found.join("\n"));
}

#[test]
fn python_uses_only_the_entry_point_of_the_command_line() {
    let mut used = Vec::new();
    for (file, text) in source().iter().filter(|(file, _)| file.starts_with("python/")) {
        let (_, module) = parse(file, text);
        let paths = module.paths.into_iter().map(|(path, _)| path.join("::"));
        used.extend(paths.filter(|path| path.starts_with("cli")));
    }
    assert_eq!(used, ["cli::run_with"]);
}

/// The offenders of a small crate in which `table/b` uses `table/a`, and `table/a` holds `text`.
fn offenders_with(text: &str) -> Vec<String> {
    offenders(&[
        ("lib.rs", "pub use session::{Session};"),
        ("session.rs", ""),
        ("table/mod.rs", "pub use b::{B, Other as Alias};"),
        ("table/a.rs", text),
        ("table/b/mod.rs", ""),
        ("table/b/inner.rs", "use crate::table::a::A;"),
    ])
}

#[test]
fn a_cycle_is_found_however_it_is_spelt() {
    for text in [
        "use super::b::B;",
        "use super::{\n    Own,\n    B,\n};",
        "use super::*;",
        "fn f() { crate::table::Alias::new() }",
        "use crate::table::{self, Own}; fn f(_: table::B) {}",
        "#[cfg(test)]\nmod tests {\n}\nuse super::B;",
    ] {
        let expected = ["table/a and table/b use each other (table/a.rs, table/b/inner.rs)"];
        assert_eq!(offenders_with(text), expected, "{text}");
    }
}

#[test]
fn a_name_from_the_root_counts_as_that_of_its_folder() {
    let expected = ["table uses session, which comes after it (table/a.rs)"];
    assert_eq!(offenders_with("use crate::Session;"), expected);
}

#[test]
fn parents_comments_and_tests_do_not_count() {
    for text in ["use super::Own;", "/// [`super::B`]", "#[cfg(test)]\nmod tests {\n    use super::B;\n}"] {
        assert_eq!(offenders_with(text), [""; 0], "{text}");
    }
}
