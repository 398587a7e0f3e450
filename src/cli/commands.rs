//! What each command does. The REPL runs the same ones. Each takes the kind of database that it needs.

use std::io;
use std::path::Path;

use super::shell::{Shell, note, warn};
use super::{Outcome, Status, ignore_closed_pipe, is_closed_pipe, say, watch};
use crate::answer::Want;
use crate::error::{ErrorKind, Result};
use crate::hint::Notice;
use crate::program::Query;
use crate::session::report::html::{self, Subject};
use crate::session::report::{Format, Topic, TopicResult, change_counts, counted};
use crate::session::{Answer, AnyRepair, Judgement, QueryDatabase, Question, WholeDatabase};
use crate::source::write::FormulaEscaper;

/// How many repairs are listed unless the user says.
const REPAIRS_LISTED: usize = 10;

/// Which repair to make.
pub enum RepairChoice {
    Rows { seed: Option<u64> },
    Cells,
}

/// The folder that a repair is written to.
pub struct Folder<'a> {
    pub path: &'a Path,
    /// Whether an earlier repair there may be replaced.
    pub force: bool,
}

impl Shell {
    /// What to work out for a query. Only the footer of a table counts the answers that are merely possible.
    pub fn want(&self, lists_possible: bool, counts_shares: bool) -> Want {
        if counts_shares {
            Want::Shares
        } else if lists_possible {
            Want::Possible
        } else if self.out.format == Format::Table {
            Want::CertainAndCount
        } else {
            Want::Certain
        }
    }

    /// Answers each query of a database. If the work is stopped, it prints what has been proved, and then fails.
    pub fn answer(&mut self, database: &QueryDatabase) -> Outcome {
        let mut answers = database.answers();
        let mut undecided = Vec::new();
        let mut too_hard = None;
        for number in 0.. {
            let Some((query, answer)) = self.work(|budget| answers.next(budget)) else { break };
            let answer = match answer {
                Err(error) if error.kind() == ErrorKind::Stopped => None,
                answer => Some(answer?),
            };
            let number = (database.queries().len() > 1).then_some(number);
            let printed = self.print_answer(query, database.want(), answer.as_ref(), number);
            if let Some(answer) = &answer {
                database.note_wide_range(answer, self.out.wording);
            }
            self.say_notes();
            undecided.extend(what_is_undecided(query, answer.as_ref()));
            too_hard = too_hard.or(answer.as_ref().and_then(|answer| answer.listing.uncounted.cause.clone()));
            match printed {
                // What was printed is incomplete, and the status says so however little of it is read.
                Err(error) if is_closed_pipe(&error) && !undecided.is_empty() => break,
                printed => printed?,
            }
        }
        if undecided.is_empty() {
            return Ok(Status::Done);
        }
        let mut error = too_hard.unwrap_or_else(|| self.session.settings.budget.stop());
        error.problems[0].message += &format!("; undecided: {}", undecided.join(", "));
        Err(error.into())
    }

    /// `number` is the place of the query among several. Without an answer, all of the query is undecided.
    fn print_answer(
        &mut self,
        query: &Query,
        want: Want,
        answer: Option<&Answer>,
        number: Option<usize>,
    ) -> io::Result<()> {
        if let Some(number) = number {
            self.out.heading(number, &query.title())?;
        }
        match answer {
            Some(answer) => self.stats.time("print", || self.out.answer(query, answer))?,
            None => self.out.undecided(query, want)?,
        }
        self.flush()
    }

    pub fn repair(
        &mut self,
        database: &WholeDatabase,
        choice: RepairChoice,
        folder: Option<Folder>,
    ) -> Outcome {
        let repair = match choice {
            RepairChoice::Rows { seed } => self.work(|budget| database.repair(seed, budget))?,
            RepairChoice::Cells => {
                let repair = self.work(|budget| database.repair_cells(budget))?;
                if database.program().constraints.is_empty() {
                    note(Notice::NothingToMend);
                }
                AnyRepair::Cells(repair)
            }
        };
        let is_listed = folder.is_some();
        if let Some(folder) = &folder {
            self.write_folder(database, &repair, folder)?;
        }
        if self.report.is_some() {
            self.report_repair(database, &repair)?;
        } else if let Some(folder) = folder
            && self.out.format == Format::Table
        {
            self.out.line(&format!("Wrote {}: {}.", folder.path.display(), change_counts(&repair)))?;
        } else {
            self.stats.time("print", || self.out.repair(&repair, None))?;
        }
        let updates = database.update_list();
        if updates.len() > 0 {
            let deleted = updates.deleted_rows();
            note(Notice::Updated { cells: updates.len() - deleted, deleted, is_listed });
        }
        Ok(Status::Done)
    }

    fn write_folder(&self, database: &WholeDatabase, repair: &AnyRepair, folder: &Folder) -> Result<()> {
        let mut formulas = FormulaEscaper::new(self.out.formulas.escapes);
        self.work(|budget| database.write_folder(repair, folder.path, folder.force, &formulas, budget))?;
        if formulas.take_seen() {
            warn(Notice::FormulasInFolder(folder.path));
        }
        let repeats = database.left_out_repeats(database.stored_relations(), repair);
        if repeats > 0 {
            note(Notice::LeftOutRepeats(repeats));
        }
        Ok(())
    }

    fn report_repair(&mut self, database: &WholeDatabase, repair: &AnyRepair) -> Outcome<()> {
        let summary = self.work(|budget| database.summary(budget))?;
        let violations = self.work(|budget| database.check(budget))?.violations;
        let page = || html::page(database, &summary, &violations, Subject::Repair(repair));
        let page = self.stats.time("print", page);
        Ok(self.out.bytes(page.as_bytes())?)
    }

    /// Lists repairs, each as soon as it is found. The whole list is one call, and so has one deadline.
    pub fn repairs(&mut self, database: &WholeDatabase, limit: Option<usize>) -> Outcome {
        let call = self.session.settings.start();
        let mut repairs = database.repairs();
        let mut next = || watch::working(&database.stats, || call.run(|budget| repairs.next(budget)));
        for number in 1..=limit.unwrap_or(REPAIRS_LISTED) {
            let Some(repair) = next() else { return Ok(Status::Done) };
            self.out.repair(&repair?, Some(number))?;
            self.flush()?;
        }
        if limit.is_none() && next().is_some() {
            say(&format!("note: these are the first {REPAIRS_LISTED} repairs, and there are more"));
        }
        Ok(Status::Done)
    }

    pub fn count_repairs(&mut self, database: &WholeDatabase) -> Outcome {
        let count = self.work(|budget| database.count_repairs(budget))?;
        self.out.single("count", &count)?;
        Ok(Status::Done)
    }

    pub fn judge(&mut self, database: &WholeDatabase, candidate: &Path) -> Outcome {
        let judgement = self.work(|budget| database.judge(candidate, budget))?;
        ignore_closed_pipe(self.out.judgement(&judgement))?;
        Ok(if matches!(judgement, Judgement::Repair) { Status::Done } else { Status::Negative })
    }

    /// The row is a line of CSV, where spaces may follow the commas.
    pub fn explain(&mut self, database: &WholeDatabase, question: &Question, row: Option<&str>) -> Outcome {
        let line = row.unwrap_or_default().replace(", \"", ",\"");
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line.trim().as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let cells: Vec<&str> = record.iter().collect();
        let explanation = self.work(|budget| database.explain(question, &cells, budget))?;
        self.out.explanation(&explanation)?;
        Ok(Status::Done)
    }

    pub fn show(
        &mut self,
        database: &WholeDatabase,
        topic: Topic,
        argument: Option<&str>,
        depth: usize,
    ) -> Outcome {
        let result = self.work(|budget| TopicResult::of(database, topic, argument, depth, budget))?;
        self.out.topic(&result)?;
        Ok(Status::Done)
    }

    pub fn show_datalog(&mut self, database: &WholeDatabase, questions: &[Question]) -> Outcome {
        let result = self.work(|_| TopicResult::datalog(database, questions))?;
        self.out.topic(&result)?;
        Ok(Status::Done)
    }
}

/// Names the part of a query that was left undecided, if any was.
fn what_is_undecided(query: &Query, answer: Option<&Answer>) -> Option<String> {
    let whole = format!("the query at {}", query.span);
    let Some(answer) = answer else { return Some(whole) };
    if answer.undecided() == 0 {
        return None;
    }
    if answer.verdict().is_some() && answer.listing.undecided > 0 {
        return Some(whole);
    }
    let mut parts = Vec::new();
    if answer.listing.undecided > 0 {
        parts.push(counted(answer.listing.undecided, "candidate"));
    }
    if answer.listing.bounded > 0 {
        parts.push(format!("the ranges in {}", counted(answer.listing.bounded, "row")));
    }
    match answer.listing.uncounted.rows {
        0 => {}
        _ if answer.verdict().is_some() => parts.push("the share".into()),
        rows => parts.push(format!("the share or a mean in {}", counted(rows, "row"))),
    }
    Some(format!("{} of {whole}", parts.join(" and ")))
}
