//! What each command does. The REPL runs the same ones.

use std::io;
use std::path::Path;

use super::args::{Format, Report};
use super::html::{self, Subject};
use super::out::Out;
use super::{Outcome, Status, counted, is_closed_pipe, say, tell, watch};
use crate::answer::Want;
use crate::error::{ErrorKind, Result};
use crate::program::Query;
use crate::session::{Answer, Batch, Plan, Session};
use crate::source::write::Formulas;
use crate::syntax::list;
use crate::tuning;

/// How many repairs are listed unless the user says.
pub const REPAIRS_LISTED: usize = 10;

/// A session, and where its results go.
pub struct Shell {
    pub session: Session,
    pub out: Out,
    /// What takes the place of the usual results.
    pub report: Option<Report>,
    pub shows_stats: bool,
}

type Ask<'a> = dyn FnMut(&Session, &Query) -> Result<Answer> + 'a;

impl Shell {
    /// Runs something that may take long, with a progress bar on a terminal.
    pub fn work<T>(&self, work: impl FnOnce(&Session) -> T) -> T {
        watch::working(&self.session.stats, || work(&self.session))
    }

    /// As [`Shell::work`], for something that may read files.
    pub fn change<T>(&mut self, change: impl FnOnce(&mut Session) -> T) -> T {
        let changed = watch::working(&self.session.stats.clone(), || change(&mut self.session));
        self.say_notes();
        changed
    }

    fn say_notes(&mut self) {
        self.session.take_notes().iter().for_each(|note| say(&format!("note: {note}")));
    }

    /// Ends one command: its results go out, and then its statistics.
    pub fn finish(&mut self) -> Outcome<()> {
        let (flushed, tally) = (self.out.flush(), self.session.stats.take());
        self.say_notes();
        if self.shows_stats {
            tell(&tally.to_string());
            for knob in tuning::reached() {
                say(&format!("reached {knob}"));
            }
        }
        Ok(flushed?)
    }

    fn want(&self, possible: bool) -> Want {
        match possible {
            true => Want::Possible,
            false if self.out.format == Format::Table => Want::CertainAndCount,
            false => Want::Certain,
        }
    }

    pub fn answer(&mut self, queries: &[Query], possible: bool) -> Outcome {
        let want = self.want(possible);
        self.print_answers(queries, &mut |session, query| session.answer(query, want))
    }

    pub fn answer_batch(&mut self, batch: &Batch, possible: bool) -> Outcome {
        let mut answers = batch.answers(self.want(possible));
        self.print_answers(batch.queries(), &mut |_, _| answers.next().expect("each query has an answer"))
    }

    fn print_answers(&mut self, queries: &[Query], ask: &mut Ask) -> Outcome {
        let mut unsettled = Vec::new();
        for (at, query) in queries.iter().enumerate() {
            let answer = match self.work(|session| ask(session, query)) {
                Err(error) if error.kind() == ErrorKind::Stopped => None,
                answer => Some(answer?),
            };
            let printed = self.print_answer(query, answer.as_ref(), (queries.len() > 1).then_some(at));
            self.say_notes();
            match answer.as_ref().map(|answer| (answer.undecided(), answer.verdict(), &answer.listing)) {
                Some((0, ..)) => {}
                Some((_, None, listing)) => {
                    let parts =
                        [(listing.undecided, "", "candidate"), (listing.bounded, "the ranges in ", "row")];
                    let parts = parts
                        .iter()
                        .filter(|it| it.0 > 0)
                        .map(|(count, what, noun)| format!("{what}{}", counted(*count, noun)));
                    unsettled.push(format!("{} of the query at {}", list(parts, " and "), query.span))
                }
                _ => unsettled.push(format!("the query at {}", query.span)),
            }
            match printed {
                // What was printed is incomplete, and the status says so however little of it is read.
                Err(error) if is_closed_pipe(&error) && !unsettled.is_empty() => break,
                printed => printed?,
            }
        }
        if unsettled.is_empty() {
            return Ok(Status::Done);
        }
        let mut error = self.session.budget.stop();
        error.problems[0].message += &format!("; undecided: {}", unsettled.join(", "));
        Err(error.into())
    }

    /// `at` is the place of the query among several. Without an answer, all of it is undecided.
    fn print_answer(&mut self, query: &Query, answer: Option<&Answer>, at: Option<usize>) -> io::Result<()> {
        if let Some(at) = at {
            self.out.heading(at, &query.title())?;
        }
        match answer {
            Some(answer) => self.session.stats.time("print", || self.out.answer(query, answer))?,
            None => self.out.undecided(query)?,
        }
        self.out.flush()
    }

    pub fn repair(&mut self, seed: Option<u64>, folder: Option<&Path>, force: bool) -> Outcome {
        let repair = self.work(|session| session.repair(seed))?;
        if let Some(folder) = folder {
            let repeats = self.write_folder((&repair).into(), folder, force)?;
            if repeats > 0 {
                let rows = counted(repeats, "row");
                say(&format!(
                    "note: left out {rows} with the key and values of an earlier one; see `repeat` in changes.csv"
                ));
            }
        }
        match folder.filter(|_| self.out.format == Format::Table) {
            _ if self.report.is_some() => self.report_repair(Subject::Rows(&repair))?,
            Some(folder) => {
                self.out.line(&format!("Wrote {}: {}.", folder.display(), super::report::summary(&repair)))?
            }
            None => self.session.stats.time("print", || self.out.repair(&repair, None))?,
        }
        Ok(Status::Done)
    }

    pub fn repair_cells(&mut self, folder: Option<&Path>, force: bool) -> Outcome {
        let repair = self.work(Session::repair_cells)?;
        if self.session.program().constraints.is_empty() {
            say("note: no constraint is loaded, so there is nothing to mend; `suggest` finds some");
        }
        if let Some(folder) = folder {
            self.write_folder((&repair).into(), folder, force)?;
        }
        match folder.filter(|_| self.out.format == Format::Table) {
            _ if self.report.is_some() => self.report_repair(Subject::Cells(&repair))?,
            Some(folder) => {
                self.out.line(&format!("Wrote {}: {}.", folder.display(), super::cells::summary(&repair)))?
            }
            None => self.session.stats.time("print", || self.out.cell_repair(&repair))?,
        }
        Ok(Status::Done)
    }

    /// Says how many repeats it left out.
    fn write_folder(&self, plan: Plan, folder: &Path, force: bool) -> Result<usize> {
        let mut formulas = Formulas::new(self.out.formulas.escapes);
        let repeats = self.work(|session| session.write_folder(plan, folder, force, &formulas))?;
        if formulas.take_seen() {
            say(&format!(
                "warning: a spreadsheet would run some of the text in {} as a formula; --escape-formulas prevents that",
                folder.display()
            ));
        }
        Ok(repeats)
    }

    fn report_repair(&mut self, subject: Subject) -> Outcome<()> {
        let (summary, violations) = (self.work(Session::summary)?, self.work(Session::check)?);
        let page = self
            .session
            .stats
            .time("print", || html::page(self.session.program(), &summary, &violations, subject));
        Ok(self.out.bytes(page.as_bytes())?)
    }

    pub fn repairs(&mut self, limit: Option<usize>) -> Outcome {
        let mut repairs = self.session.repairs();
        let mut next = || watch::working(&self.session.stats, || repairs.next());
        for number in 1..=limit.unwrap_or(REPAIRS_LISTED) {
            let Some(repair) = next() else { return Ok(Status::Done) };
            self.out.repair(&repair?, Some(number))?;
            self.out.flush()?;
        }
        if limit.is_none() && next().is_some() {
            say(&format!("note: these are the first {REPAIRS_LISTED} repairs, and there are more"));
        }
        Ok(Status::Done)
    }

    pub fn count(&mut self) -> Outcome {
        let count = self.work(Session::count_repairs)?;
        self.out.single("count", &count)?;
        Ok(Status::Done)
    }

    /// The row is a line of CSV, where spaces may follow the commas.
    pub fn explain(&mut self, query: &Query, row: Option<&str>) -> Outcome {
        let line = row.unwrap_or_default().replace(", \"", ",\"");
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line.trim().as_bytes());
        let cells = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let explanation = self.work(|session| session.explain_query(query, &Vec::from_iter(cells.iter())))?;
        self.out.explanation(&explanation)?;
        Ok(Status::Done)
    }
}
