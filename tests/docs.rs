//! Runs the `console` blocks of the manual, and compares what they print. Follows the links of every page.

#![cfg(all(unix, feature = "sql"))]

use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each command of a page, with what the page says that it prints.
fn commands(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(Path::new(ROOT).join(page)).unwrap();
    let mut commands: Vec<(String, String)> = Vec::new();
    for block in text.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match (line.strip_prefix("$ "), commands.last_mut()) {
                (Some(command), _) => commands.push((command.into(), String::new())),
                (None, Some((command, _))) if command.ends_with('\\') => command.extend(["\n", line]),
                (None, Some((_, output))) => output.extend([line, "\n"]),
                (None, None) => panic!("{page}: output before any command"),
            }
        }
    }
    commands
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in from.read_dir().unwrap() {
        let name = entry.unwrap().file_name();
        if from.join(&name).is_dir() {
            copy_folder(&from.join(&name), &to.join(&name));
        } else {
            std::fs::copy(from.join(&name), to.join(&name)).unwrap();
        }
    }
}

/// Runs the commands of a page in a copy of the examples. Only a `cd` by itself outlasts its command.
fn run(page: &str) {
    let root = tempfile::tempdir().unwrap();
    copy_folder(&Path::new(ROOT).join("examples"), &root.path().join("examples"));
    let mut folder = root.path().to_owned();
    let binaries = Path::new(env!("CARGO_BIN_EXE_certalog")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let commands = commands(page);
    assert!(!commands.is_empty());
    for (command, shown) in commands {
        if let Some(next) = command.strip_prefix("cd ") {
            folder.push(next);
            continue;
        }
        let command = command.replace("cargo run --no-default-features --", "certalog");
        let script = format!("exec 2>&1; {command}");
        let mut shell = Command::new("sh");
        let done = shell.args(["-c", &script]).env("PATH", &path).current_dir(&folder).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&done.stdout), shown, "{page}: {command}");
    }
}

#[test]
fn the_readme_shows_what_its_commands_print() {
    run("README.md");
}

#[test]
fn the_manual_shows_what_its_commands_print() {
    for page in [
        "tutorial", "language", "updates", "cells", "rules", "sql", "data", "formats", "cleaning", "tidying",
        "reports", "scale", "shares", "repl", "review",
    ] {
        run(&format!("docs/{page}.md"));
    }
}

/// What a link to a heading has after its `#`.
fn anchor(heading: &str) -> String {
    let kept =
        heading.trim_start_matches('#').trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    String::from_iter(kept).to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_leads_somewhere() {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    for page in pages.chain([Path::new(ROOT).join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (path, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() { page.clone() } else { page.with_file_name(path) };
            let has_heading =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == wanted);
            let is_found = target.exists()
                && (wanted.is_empty() || std::fs::read_to_string(target).is_ok_and(has_heading));
            assert!(is_found, "{}: {link}", page.display());
        }
    }
}
