//! Runs the `certalog` binary as a user would, in a folder of the test's own.

use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use certalog::tuning::VARIABLE;
use tempfile::TempDir;

/// What a run left behind.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Outcome {
    /// The standard output of a run that must have ended with `status`.
    #[track_caller]
    pub fn ends(self, status: i32) -> String {
        assert_eq!(self.status, status, "{self:?}");
        self.out
    }

    /// Leaves out the lines of `--stats`, which differ from one run to the next.
    pub fn without_stats(mut self) -> Outcome {
        let is_figure = |text: &str| text.trim_end_matches(" ms").parse::<f64>().is_ok();
        let is_stats = |line: &str| {
            line.starts_with("reached ")
                || line.trim_start().split_once("  ").is_some_and(|(start, _)| is_figure(start))
        };
        self.err = self.err.split_inclusive('\n').filter(|line| !is_stats(line)).collect();
        self
    }

    /// The run must have ended with `status`, printed no result, and given `reason`.
    #[track_caller]
    pub fn refuses(self, status: i32, reason: &str) {
        assert!(self.status == status && self.out.is_empty() && self.err.contains(reason), "{self:?}");
    }
}

/// The words of a command line, in which single quotes keep spaces.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let stretches = line.split('\'').enumerate();
    stretches.flat_map(|(at, text)| if at % 2 == 1 { vec![text] } else { text.split_whitespace().collect() })
}

pub fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
    command.current_dir(folder).args(words(line)).stdin(Stdio::null());
    command
}

pub fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code().unwrap_or_else(|| panic!("{}: {err}", output.status)), out, err }
}

pub struct Folder(TempDir);

impl Folder {
    /// A folder whose only file is `main.cqa`.
    pub fn with_program(program: impl AsRef<[u8]>) -> Folder {
        Folder(TempDir::new().unwrap()).with("main.cqa", program)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Folder {
        std::fs::write(self.path().join(name), contents).unwrap();
        self
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn run(&self, line: &str) -> Outcome {
        finish(&mut command(self.path(), line))
    }

    /// Runs a command with `input` as its standard input.
    pub fn feed(&self, line: &str, input: &str) -> Outcome {
        self.tuned("", line, input)
    }

    /// Runs a command with `input` as its standard input, and with the knobs that `entries` moves.
    pub fn tuned(&self, entries: &str, line: &str, input: &str) -> Outcome {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_bytes()).unwrap();
        file.rewind().unwrap();
        finish(command(self.path(), line).stdin(file).env(VARIABLE, entries))
    }
}
