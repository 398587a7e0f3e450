//! The command line: the only code that prints or exits.

#![allow(clippy::print_stdout, clippy::print_stderr, clippy::exit)]

mod args;
mod cells;
mod check;
mod commands;
mod dot;
#[cfg(feature = "python")]
pub(crate) mod embedded;
mod gate;
mod html;
mod json;
mod junit;
mod markup;
mod out;
mod reasons;
mod repl;
mod report;
mod rows;
mod run;
mod save;
mod show;
mod story;
mod suggest;
mod summary;
mod table;
mod watch;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use miette::{GraphicalReportHandler, GraphicalTheme};

use crate::error::{Error, ErrorKind};
use crate::syntax::is_control;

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

/// Gives the exit status. The first argument is the name of the command.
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
                tell(&render(error, has_colour(io::stderr().is_terminal())));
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

/// For printing a finding, whose status must not depend on how much of it is read, as in `check | head`.
fn ignore_closed_pipe(printed: io::Result<()>) -> io::Result<()> {
    match printed {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        printed => printed,
    }
}

pub(crate) fn render(error: &Error, in_colour: bool) -> String {
    const MOST_PROBLEMS: usize = 50;
    let theme = if in_colour { GraphicalTheme::unicode } else { GraphicalTheme::unicode_nocolor }();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut text = String::new();
    for problem in error.problems.iter().take(MOST_PROBLEMS) {
        if problem.code == "stopped" {
            text += &format!("{problem}\n");
        } else {
            _ = handler.render_report(&mut text, &problem.fit_to_show(printable));
        }
    }
    if error.problems.len() > MOST_PROBLEMS {
        text += &format!("and {} more errors\n", error.problems.len() - MOST_PROBLEMS);
    }
    text
}

fn has_colour(is_terminal: bool) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    is_terminal && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// Text that cannot steer a terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if is_control(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// One line to standard error.
fn say(line: &str) {
    tell(&format!("{}\n", printable(line)));
}

/// If standard error is closed there is nobody to tell, and that is no reason to stop.
fn tell(text: &str) {
    _ = io::Write::write_all(&mut io::stderr(), text.as_bytes());
}

/// `3 rows`, `1 row`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `2.5%`. A part that is not nothing, or not all, never rounds to that.
fn percent(part: usize, whole: usize) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.05 => "under 0.1%".into(),
        share if part < whole && share >= 99.95 => "over 99.9%".into(),
        share => format!("{share:.1}%"),
    }
}
