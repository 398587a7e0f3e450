//! A session on the command line: how its work is watched, and where its results and its notes go.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::sync::Arc;

use super::args::Report;
use super::{Outcome, allows_colour, say, tell, watch};
use crate::budget::Budget;
use crate::error::Result;
use crate::hint::{Hint, Notice};
use crate::session::report::{Format, Medium, Out};
use crate::session::{AllRows, ProgramOf, Session, Site, Task, WholeDatabase};
use crate::stats::Stats;
use crate::tuning;

/// A session, and where its results go.
pub struct Shell {
    pub session: Session,
    pub stats: Arc<Stats>,
    pub out: Out,
    /// The document that takes the place of the usual results, if one was asked for.
    pub report: Option<Report>,
    pub shows_stats: bool,
    /// Whether the command waits for input between its steps.
    pub is_interactive: bool,
}

impl Shell {
    /// A shell that writes to standard output.
    pub fn new(session: Session, format: Format) -> Shell {
        let out = Out::new(Box::new(io::stdout()), medium_of_stdout(), format, Hint::to_string);
        Shell {
            stats: session.stats(),
            session,
            out,
            report: None,
            shows_stats: false,
            is_interactive: false,
        }
    }

    /// Sends results to a file, or back to standard output.
    pub fn redirect(&mut self, file: Option<File>) {
        match file {
            Some(file) => self.out.redirect(Box::new(file), Medium::File),
            None => self.out.redirect(Box::new(io::stdout()), medium_of_stdout()),
        }
    }

    /// Makes one call, with a progress bar on a terminal if it takes long.
    pub fn work<T: Send>(&self, work: impl FnOnce(&Budget) -> T + Send) -> T {
        watch::working(&self.stats, || self.session.settings.call(work))
    }

    /// Changes the session, with a progress bar, and says the notes of any files that were read.
    pub fn change<T>(&mut self, change: impl FnOnce(&mut Session) -> T) -> T {
        let outcome = watch::working(&self.stats, || change(&mut self.session));
        self.say_notes();
        outcome
    }

    /// Opens a database, with a progress bar, and says the notes of any files that were read.
    pub fn open<T: Task<Database: Send> + Send>(
        &self,
        program: ProgramOf,
        task: T,
        site: &Site,
    ) -> Result<T::Database> {
        let session = &self.session;
        let database = self.work(|budget| session.open(program, task, site, budget));
        self.say_notes();
        database
    }

    /// Opens a database with all the rows of the session.
    pub fn all_rows(&self) -> Result<WholeDatabase> {
        self.open(ProgramOf::Session, AllRows, &Site::Local)
    }

    pub fn say_notes(&self) {
        for note in self.session.take_shared_notes() {
            say(&format!("note: {note}"));
        }
    }

    /// Sends out the results so far, and warns if a spreadsheet would run any of them.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()?;
        if self.out.formulas.take_seen() {
            warn(Notice::FormulasInOutput);
        }
        Ok(())
    }

    /// Ends one command: its results go out, and then its notes and its statistics.
    pub fn finish(&mut self) -> Outcome<()> {
        let flushed = self.flush();
        let tally = self.stats.take();
        self.say_notes();
        if self.shows_stats {
            tell(&tally.to_string());
            for knob in tuning::reached() {
                say(&format!("reached {knob}"));
            }
        }
        Ok(flushed?)
    }
}

pub fn note(notice: Notice) {
    say(&format!("note: {}", notice.worded(Hint::to_string)));
}

pub fn warn(notice: Notice) {
    say(&format!("warning: {}", notice.worded(Hint::to_string)));
}

fn medium_of_stdout() -> Medium {
    if !io::stdout().is_terminal() {
        return Medium::File;
    }
    let width = || terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into());
    Medium::Terminal { width, has_colour: allows_colour() }
}
