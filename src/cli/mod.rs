//! The command line: the only code that prints or exits.

#![allow(clippy::print_stdout, clippy::print_stderr, clippy::exit)]

mod args;
mod commands;
mod gate;
mod line;
mod repl;
mod review;
mod run;
mod save;
mod shell;
mod suggest;
mod watch;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use miette::GraphicalTheme;

use crate::error::{Error, ErrorKind};
use crate::session::report::{diagnostic, printable};

/// How a command that did its work ended.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Done = 0,
    /// There are violations, or the candidate is no repair.
    Negative = 1,
}

/// Why a command did not do its work.
enum Failure {
    Refused(Error),
    Output(io::Error),
}

type Outcome<T = Status> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Refused(error)
    }
}

impl From<crate::error::Problem> for Failure {
    fn from(problem: crate::error::Problem) -> Failure {
        Failure::Refused(problem.into())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Output(error)
    }
}

/// Runs `certalog` with the arguments of this process.
pub fn main() -> ExitCode {
    ExitCode::from(run_with(std::env::args_os()))
}

/// Runs `certalog`, and gives the exit status. The first argument is the name of the command.
pub(crate) fn run_with(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    crate::source::hush_contained_panics();
    match run::run(args::Arguments::parse_from(arguments)) {
        Ok(status) => status as u8,
        Err(failure) => failure.report(),
    }
}

impl Failure {
    /// Tells the user, and gives the exit status.
    fn report(&self) -> u8 {
        match self {
            // Whoever was reading has all they want. A command that has a finding does not fail for that.
            Failure::Output(error) if is_closed_pipe(error) => 0,
            Failure::Output(error) => {
                say(&format!("error: cannot write the output: {error}"));
                2
            }
            Failure::Refused(error) => {
                let in_colour = io::stderr().is_terminal() && allows_colour();
                let theme =
                    if in_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
                tell(&diagnostic(error, theme));
                match error.kind() {
                    ErrorKind::NoRepair => 1,
                    ErrorKind::Input => 2,
                    ErrorKind::Limit | ErrorKind::Stopped => 3,
                }
            }
        }
    }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// Passes over a closed pipe. The status of a finding must not depend on how much of it is read, as in `check
/// | head`.
fn ignore_closed_pipe(printed: io::Result<()>) -> io::Result<()> {
    match printed {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        printed => printed,
    }
}

/// Whether the environment allows colour on a terminal.
fn allows_colour() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// Writes one line to standard error.
fn say(line: &str) {
    tell(&format!("{}\n", printable(line)));
}

/// Writes text to standard error. If that is closed there is nobody to tell, which is no reason to stop.
fn tell(text: &str) {
    _ = io::Write::write_all(&mut io::stderr(), text.as_bytes());
}
