//! Runs the `console` blocks of the README and the tutorial, and compares what they print.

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

/// Runs them in a copy of the sample files, starting in `folder`.
fn run(page: &str, folder: &str) {
    let root = tempfile::tempdir().unwrap();
    let samples = root.path().join("examples/customers");
    std::fs::create_dir_all(&samples).unwrap();
    for name in ["customers.cqa", "crm.csv", "web.csv", "orders.csv"] {
        std::fs::copy(Path::new(ROOT).join("examples/customers").join(name), samples.join(name)).unwrap();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_certalog")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let commands = commands(page);
    assert!(!commands.is_empty());
    for (command, shown) in commands {
        let script = format!("exec 2>&1; {}", command.replace("cargo run --release --quiet --", "certalog"));
        let mut shell = Command::new("sh");
        let done = shell
            .args(["-c", &script])
            .env("PATH", &path)
            .current_dir(root.path().join(folder))
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&done.stdout), shown, "{page}: {command}");
    }
}

#[test]
fn the_readme_shows_what_its_commands_print() {
    run("README.md", "");
}

#[test]
fn the_tutorial_shows_what_its_commands_print() {
    run("docs/tutorial.md", "examples/customers");
}
