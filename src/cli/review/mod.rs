//! The command `review`: a list of conflicts, a page of them, or questions about them on a terminal.

mod decisions;
mod dialogue;
mod prompt;

use std::io::{self, IsTerminal};
use std::path::Path;

use super::args::{CommonOptions, FormatName, ReviewOptions};
use super::shell::{Shell, note};
use super::{Outcome, Status};
use crate::hint::Notice;
use crate::session::report::{Format, html};
use crate::session::{Input, ProgramOf, Question, Review, ReviewConflicts, Site};
use decisions::Decisions;
use dialogue::Dialogue;

/// Whether there is a file for decisions, and a person to make them.
pub fn asks_questions(review: &ReviewOptions, common: &CommonOptions) -> bool {
    let is_for_people = matches!(common.format, FormatName::Table);
    review.decisions.is_some() && is_for_people && io::stdin().is_terminal() && io::stdout().is_terminal()
}

/// The file of decisions as one more input, if it exists.
pub fn earlier_decisions(options: &ReviewOptions) -> Outcome<Option<Input>> {
    let Some(path) = &options.decisions else { return Ok(None) };
    decisions::refuse_data_file(path)?;
    // If it is unknown whether the file exists, loading it says why.
    Ok(path.try_exists().unwrap_or(true).then(|| Input::File(path.clone())))
}

impl Shell {
    /// Lists the conflicts, or writes their page. `decisions` is the file that the page is to save.
    pub fn review(
        &mut self,
        program: ProgramOf,
        question: Option<&Question>,
        limit: Option<usize>,
        decisions: Option<&Path>,
    ) -> Outcome {
        let database = self.open(program, ReviewConflicts { question }, &Site::Local)?;
        let review = self.work(|budget| database.review(limit, budget))?;
        if review.program.constraints.is_empty() {
            note(Notice::NothingToReview);
        }
        if self.report.is_some() {
            self.review_page(&review, decisions)?;
        } else {
            self.stats.time("print", || self.out.review(&review))?;
        }
        if self.out.format == Format::Csv && review.more > 0 {
            note(Notice::MoreConflicts(review.more));
        }
        Ok(Status::Done)
    }

    /// Asks about one conflict at a time, and keeps the decisions in a file.
    pub fn ask_about_conflicts(
        &mut self,
        question: Option<&Question>,
        limit: Option<usize>,
        path: &Path,
    ) -> Outcome {
        if self.session.program().constraints.is_empty() {
            note(Notice::NothingToReview);
        }
        Dialogue::new(self, question, Decisions::open(path)?)?.run(limit)?;
        Ok(Status::Done)
    }

    fn review_page(&mut self, review: &Review, decisions: Option<&Path>) -> Outcome<()> {
        let name = decisions.map(Path::to_string_lossy);
        let text = match decisions {
            Some(path) if path.exists() => crate::source::program_text(path)?,
            _ => String::new(),
        };
        let file = name.as_ref().map(|name| html::DecisionsFile { name, text: &text });
        let page = self.stats.time("print", || html::review_page(review, file));
        Ok(self.out.bytes(page.as_bytes())?)
    }
}
