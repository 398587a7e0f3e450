//! The REPL. On a terminal it edits lines and survives errors; piped, it is silent and stops at the first.

mod commands;
mod editor;
mod entry;
mod help;
mod topics;

use std::io::{self, BufRead, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::line::Line;
use super::shell::Shell;
use super::{Failure, Outcome, Status, is_closed_pipe, say};
use crate::error::{Error, Problem, Source};
use crate::hint::Hint;
use crate::password;
use crate::session::report::counted;
use crate::session::{AnswerQueries, ProgramOf, QueryDatabase, Question, Site};
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::{abridged, list, parse_program};
use editor::Editor;
use entry::Entry;

struct Repl<'s> {
    shell: &'s mut Shell,
    lists_possible: bool,
    counts_shares: bool,
    is_timed: bool,
    is_done: bool,
    /// The last query that was typed or run. It is not checked yet, since the program may change before it is used again.
    last: Option<Question>,
    /// The entries that `.undo` can take back, the earliest first.
    changes: Vec<Change>,
}

/// An entry that has changed the session, perhaps in several steps.
struct Change {
    /// How many changes the session had made before it.
    changes_before: usize,
    /// The start of the entry, on one line.
    text: String,
}

pub fn run(shell: &mut Shell) -> Outcome {
    shell.finish()?;
    shell.session.start_history();
    shell.out.wording = in_repl;
    let mut repl = Repl {
        shell,
        lists_possible: false,
        counts_shares: false,
        is_timed: false,
        is_done: false,
        last: None,
        changes: Vec::new(),
    };
    if io::stdin().is_terminal() { repl.run_on_terminal() } else { repl.run_script(io::stdin().lock()) }?;
    Ok(Status::Done)
}

/// The hint as a user of the REPL would follow it.
fn in_repl(hint: &Hint) -> String {
    match hint {
        Hint::Review => {
            "`.review last` lists the conflicts that matter most, with statements that settle them".into()
        }
        Hint::ListMoreConflicts => "a number after .review lists that many".into(),
        _ => hint.to_string(),
    }
}

/// Says something that only a person who is typing needs to hear.
fn say_on_terminal(line: &str) {
    if io::stdin().is_terminal() {
        say(line);
    }
}

fn interrupts(unfinished: &str, line: &str) -> bool {
    entry::interrupts(unfinished, line, |name| help::find(name).is_ok())
}

fn unfinished(source: Arc<Source>) -> Problem {
    let end = source.text.trim_end().len();
    let is_sql = entry::classify(&source.text) == Entry::Sql;
    Problem::new("unfinished", "a command follows this entry, which is unfinished and was not run")
        .at(&source.span(end..end), "it stops here")
        .help(if is_sql { "SQL ends in a semicolon" } else { "a statement ends in a dot" })
}

impl Repl<'_> {
    fn run_on_terminal(&mut self) -> Outcome<()> {
        let mut editor = Editor::new()?;
        self.greet();
        let mut text = String::new();
        // The number of the entry that is being typed. Messages give it as the entry's place.
        let mut number = 1;
        let numbered = |number: usize, text: &mut String| {
            Source::new(format!("<entry {number}>"), std::mem::take(text), "")
        };
        while !self.is_done {
            let mut prompt = format!("[{number}] certalog> ");
            if !text.is_empty() {
                prompt = format!("{:>1$}", "...> ", prompt.len());
            }
            match editor.read(&prompt, &self.shell.session.program())? {
                Line::Text(line) => {
                    if interrupts(&text, &line) {
                        editor.remember(text.trim());
                        Failure::from(unfinished(numbered(number, &mut text))).report();
                        number += 1;
                    }
                    text.extend([&line, "\n"])
                }
                Line::Cleared => text.clear(),
                Line::End => break,
            }
            if entry::is_finished(&text) {
                editor.remember(text.trim());
                self.shell.session.interrupt_flag().store(false, Ordering::Relaxed);
                let source = numbered(number, &mut text);
                if entry::classify(&source.text) != Entry::Blank {
                    number += 1;
                }
                match self.enter(source) {
                    Ok(()) => {}
                    Err(Failure::Output(error)) if is_closed_pipe(&error) => return Err(error.into()),
                    Err(failure) => _ = failure.report(),
                }
            }
        }
        Ok(())
    }

    fn greet(&self) {
        let version = env!("CARGO_PKG_VERSION");
        say(&format!("Certalog {version}. Type .help for help, and .quit or Ctrl-D to leave."));
        let program = self.shell.session.program();
        if program.schema.relations.is_empty() {
            return;
        }
        let relations = counted(program.schema.relations.len(), "relation");
        let constraints = counted(program.constraints.len(), "constraint");
        let queries = match self.shell.session.loaded_query_count() {
            0 => "",
            1 => " .run answers the loaded query.",
            _ => " .run answers the loaded queries.",
        };
        say(&format!("Loaded {relations} and {constraints}.{queries}"));
    }

    fn run_script(&mut self, script: impl BufRead) -> Outcome<()> {
        let mut text = String::new();
        // How many lines come before the entry in `text`.
        let mut first = 0;
        for (number, line) in script.lines().enumerate() {
            let line =
                line.map_err(|error| Problem::new("read", format!("<stdin>:{}: {error}", number + 1)))?;
            if interrupts(&text, &line) {
                return Err(unfinished(Source::excerpt("<stdin>", text, first)).into());
            }
            text.extend([&line, "\n"]);
            // Most lines of a long statement cannot end it, and need not have it all read again.
            if (first == number || line.contains(['.', ';'])) && entry::is_finished(&text) {
                self.enter(Source::excerpt("<stdin>", std::mem::take(&mut text), first))?;
                first = number + 1;
            }
            if self.is_done {
                return Ok(());
            }
        }
        self.enter(Source::excerpt("<stdin>", text, first))
    }

    /// Does what one finished entry says, or else changes nothing.
    fn enter(&mut self, source: Arc<Source>) -> Outcome<()> {
        let start = Instant::now();
        let was_timed = self.is_timed;
        let changes_before = self.shell.session.change_count();
        let outcome = match entry::classify(&source.text) {
            Entry::Blank => return Ok(()),
            Entry::Command(name, rest) => self.command(name, rest),
            Entry::Sql => self.ask(Question::Sql(Arc::clone(&source))),
            Entry::Statements => self.statements(&source),
        };
        let finished = self.shell.finish();
        if self.shell.session.change_count() > changes_before {
            if outcome.is_ok() {
                let text = abridged(&list(password::removed(&source.text).split_whitespace(), " "), 70);
                self.changes.push(Change { changes_before, text });
            } else {
                self.shell.change(|session| session.undo_to(changes_before))?;
                say_on_terminal("This entry has failed, so nothing that it loaded is kept.");
            }
        }
        if was_timed && self.is_timed && outcome.is_ok() {
            say(&format!("{:.1} ms", start.elapsed().as_secs_f64() * 1e3));
        }
        outcome.and(finished)
    }

    /// Adds statements, and answers the queries among them. The statements between two queries are added together,
    /// so their order does not matter.
    fn statements(&mut self, source: &Arc<Source>) -> Outcome<()> {
        let (statements, mut problems) = parse_program(source);
        if let (Some(first), Some(keyword)) = (problems.first_mut(), entry::misspelt_sql(&source.text)) {
            first.help = Some(format!("if this is SQL, did you mean `{keyword}`?").into());
        }
        Error::unless_empty(problems)?;
        let is_query = |statement: &Statement| matches!(statement.kind, StatementKind::Query(..));
        let changes_before = self.shell.session.change_count();
        for group in statements.chunk_by(|a, b| !is_query(a) && !is_query(b)) {
            // A query without a name is not kept.
            if !matches!(group[0].kind, StatementKind::Query(None, _)) {
                self.shell.change(|session| session.add_typed(group.to_vec()))?;
            }
            if is_query(&group[0]) {
                self.ask(Question::Statement(Box::new(group[0].clone())))?;
            }
        }
        let has_no_effect =
            self.shell.session.change_count() == changes_before && !statements.iter().any(is_query);
        if has_no_effect {
            say_on_terminal("That is there already.");
        }
        Ok(())
    }

    /// Answers a query that the user has typed, and remembers it if it is valid.
    fn ask(&mut self, question: Question) -> Outcome<()> {
        let database = self.open_for(std::slice::from_ref(&question))?;
        self.last = Some(question);
        self.shell.answer(&database).map(drop)
    }

    /// Opens a database for some questions or, if there are none, for the loaded queries.
    fn open_for(&self, questions: &[Question]) -> crate::Result<QueryDatabase> {
        let task =
            AnswerQueries { questions, want: self.shell.want(self.lists_possible, self.counts_shares) };
        self.shell.open(ProgramOf::Session, task, &Site::Local)
    }
}
