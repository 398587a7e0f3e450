//! Settling conflicts one at a time. The session and the file hold the same decisions whenever a question is asked.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::HashSet;

use super::decisions::{Appended, Decisions};
use super::prompt::{Prompt, Reply};
use crate::cli::shell::Shell;
use crate::cli::{Failure, Outcome, say, watch};
use crate::error::{ErrorKind, Result};
use crate::session::report::counted;
use crate::session::{Conflict, Input, Question, Review, Session};

/// How many conflicts a review lists beyond the skipped ones, so that most skips need no new review.
const AHEAD: usize = 10;

pub struct Dialogue<'a> {
    shell: &'a mut Shell,
    question: Option<&'a Question>,
    decisions: Decisions,
    prompt: Prompt,
    /// What can be undone, the earliest first.
    steps: Vec<Step>,
    /// The notes that have been said. Each review would bring them up again.
    notes: HashSet<String>,
}

enum Step {
    /// The conflict with this identity was skipped.
    Skipped(String),
    Chosen(Choice),
}

struct Choice {
    statements: Vec<String>,
    /// How many changes the session had made before it.
    changes_before: usize,
    appended: Appended,
}

impl<'a> Dialogue<'a> {
    pub fn new(shell: &'a mut Shell, question: Option<&'a Question>, decisions: Decisions) -> Outcome<Self> {
        let prompt = Prompt::new()?;
        Ok(Dialogue { shell, question, decisions, prompt, steps: Vec::new(), notes: HashSet::default() })
    }

    /// Asks about at most `limit` conflicts. However it ends, it says what has been saved.
    pub fn run(mut self, limit: Option<usize>) -> Outcome<()> {
        let outcome = self.ask(limit.unwrap_or(usize::MAX));
        let chosen = self.steps.len() - self.skipped().len();
        if chosen > 0 {
            let path = self.decisions.path().display();
            let saved = format!(
                "Saved {} in {path}, which any command takes as one more file.",
                counted(chosen, "decision")
            );
            self.shell.out.line(&saved)?;
            self.shell.flush()?;
        }
        outcome
    }

    fn ask(&mut self, limit: usize) -> Outcome<()> {
        let mut review = self.review()?;
        self.shell.out.reviewed_answer(&review)?;
        while self.steps.len() < limit {
            if self.next_in(&review).is_none() && review.more > 0 {
                review = self.review()?;
            }
            let Some(conflict) = self.next_in(&review) else { break };
            let number = self.steps.len() + 1;
            let left = self.unasked(&review).count() + review.more;
            self.shell.out.raw("")?;
            self.shell.out.conflict(
                &format!("Conflict {number} of {}", number + left - 1),
                conflict,
                &review,
            )?;
            self.shell.flush()?;

            let reply = self.prompt.reply(conflict, !self.steps.is_empty())?;
            self.shell.session.interrupt_flag().store(false, Ordering::Relaxed);
            let changed = match reply {
                Reply::Choose(statements) => self.choose(statements)?,
                Reply::Undo => self.undo()?,
                Reply::Skip => {
                    self.steps.push(Step::Skipped(conflict.identity.clone()));
                    None
                }
                Reply::Stop => break,
            };
            if let Some(changed) = changed {
                review = changed;
                self.shell.out.reviewed_answer(&review)?;
            }
        }
        self.shell.out.raw("")?;
        Ok(self.shell.out.line(&what_is_left(&review))?)
    }

    fn skipped(&self) -> HashSet<&str> {
        let identities = self.steps.iter().filter_map(|step| match step {
            Step::Skipped(identity) => Some(identity.as_str()),
            Step::Chosen(_) => None,
        });
        identities.collect()
    }

    /// The listed conflicts that have not been skipped.
    fn unasked<'r>(&self, review: &'r Review) -> impl Iterator<Item = &'r Conflict> {
        let skipped = self.skipped();
        review.conflicts.iter().filter(move |conflict| !skipped.contains(conflict.identity.as_str()))
    }

    fn next_in<'r>(&self, review: &'r Review) -> Option<&'r Conflict> {
        self.unasked(review).next()
    }

    /// Loads and saves a choice, and gives the review that follows. A choice that does not load, cannot be saved or
    /// leaves no repair is taken back, and gives none. One whose review is stopped stays.
    fn choose(&mut self, statements: Vec<String>) -> Outcome<Option<Review>> {
        let changes_before = self.shell.session.change_count();
        let appended = match self.load_and_append(&statements) {
            Ok(appended) => appended,
            Err(error) => {
                self.work(|session| session.undo_to(changes_before))?;
                return Ok(refuse(error.into()));
            }
        };
        self.steps.push(Step::Chosen(Choice { statements, changes_before, appended }));
        match self.review() {
            Err(error) if matches!(error.kind(), ErrorKind::NoRepair | ErrorKind::Input) => {
                let refused = refuse(error.into());
                self.take_back()?;
                Ok(refused)
            }
            review => Ok(Some(review?)),
        }
    }

    fn load_and_append(&mut self, statements: &[String]) -> Result<Appended> {
        let source = self.decisions.placed(statements)?;
        self.work(|session| session.load_all(&[Input::Text(source)]))?;
        Ok(self.decisions.append(statements)?)
    }

    /// Takes back the last step, and gives the review that follows if that was a choice.
    fn undo(&mut self) -> Outcome<Option<Review>> {
        match self.take_back() {
            Ok(Some(Step::Chosen(Choice { statements, .. }))) => {
                self.shell.out.line(&format!("Took back `{}`", statements.join(" ")))?;
                return Ok(Some(self.review()?));
            }
            Ok(_) => {}
            Err(error) => _ = Failure::from(error).report(),
        }
        Ok(None)
    }

    /// Takes the last step out of the file and the session. If the file refuses, the step stays.
    fn take_back(&mut self) -> Result<Option<Step>> {
        if let Some(Step::Chosen(choice)) = self.steps.last() {
            let changes_before = choice.changes_before;
            self.decisions.take_back(&choice.appended)?;
            self.work(|session| session.undo_to(changes_before))?;
        }
        Ok(self.steps.pop())
    }

    fn review(&mut self) -> Result<Review> {
        let question = self.question;
        let limit = Some(self.skipped().len() + AHEAD);
        self.work(|session| session.review_question(question, limit))
    }

    /// Does some work with a progress bar, and says those of its notes that are new.
    fn work<T>(&mut self, work: impl FnOnce(&mut Session) -> T) -> T {
        let stats = Arc::clone(&self.shell.stats);
        let outcome = watch::working(&stats, || work(&mut self.shell.session));
        for note in self.shell.session.take_notes() {
            if self.notes.insert(note.clone()) {
                say(&format!("note: {note}"));
            }
        }
        outcome
    }
}

/// Shows why a choice is not kept.
fn refuse(failure: Failure) -> Option<Review> {
    failure.report();
    say("That choice is not kept.");
    None
}

fn what_is_left(review: &Review) -> String {
    match (review.conflicts.len() + review.more, &review.question) {
        (0, Some(_)) => "Nothing is in doubt: no conflict changes this answer.".into(),
        (0, None) => "No conflict is open.".into(),
        (count, Some(_)) => format!("The answer still depends on {}.", counted(count, "conflict")),
        (count, None) => format!("{} left to review.", counted(count, "conflict")),
    }
}
