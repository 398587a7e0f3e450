//! Each `.cqa` file in `tests/programs` is a test, whose transcript is the snapshot beside it.
//!
//! Its lines `% certalog COMMAND…` say what to run on it, and without any that is `query`.
//! To accept new transcripts, run with `INSTA_UPDATE=always` and read the difference.

use std::path::Path;

use crate::run::{Outcome, command, finish};

fn transcript(folder: &Path, name: &str) -> String {
    let text = std::fs::read_to_string(folder.join(name)).unwrap();
    let mut lines: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("% certalog ")).collect();
    if lines.is_empty() {
        lines.push("query");
    }
    let run = |line: &str| {
        let Outcome { status, out, err } = finish(command(folder, line).arg(name));
        let err: String = err.lines().map(|line| format!("! {line}").trim_end().to_owned() + "\n").collect();
        let status = if status == 0 { String::new() } else { format!("status {status}\n") };
        format!("$ certalog {line}\n{out}{err}{status}\n")
    };
    lines.into_iter().map(run).collect()
}

#[test]
fn transcripts() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for entry in folder.read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if let Some(stem) = name.strip_suffix(".cqa") {
            settings.bind(|| insta::assert_snapshot!(stem, transcript(&folder, &name)));
        }
    }
}
