//! The REPL. On a terminal it edits lines and survives errors; piped, it is silent and stops at the first.

mod commands;
mod editor;
mod entry;
mod help;

use std::io::{self, BufRead, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::commands::Shell;
use super::{Failure, Outcome, Status, counted, is_closed_pipe, say};
use crate::error::{Error, Problem, Source};
use crate::program::Query;
use crate::session::Session;
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::parse_program;
use editor::{Editor, Line};
use entry::Entry;

struct Repl<'s> {
    shell: &'s mut Shell,
    lists_possible: bool,
    is_timed: bool,
    is_done: bool,
    last: Option<Asked>,
}

/// A query as it was typed, since the program may change before it is used again.
enum Asked {
    Statement(Box<Statement>),
    Sql(Arc<Source>),
}

impl Asked {
    fn check(&self, session: &Session) -> crate::Result<Query> {
        match self {
            Asked::Statement(statement) => session.check_query(statement),
            Asked::Sql(source) => session.check_sql(source),
        }
    }
}

pub fn run(shell: &mut Shell) -> Outcome {
    shell.finish()?;
    let mut repl = Repl { shell, lists_possible: false, is_timed: false, is_done: false, last: None };
    if io::stdin().is_terminal() { repl.converse() } else { repl.follow(io::stdin().lock()) }?;
    Ok(Status::Done)
}

fn interrupts(unfinished: &str, line: &str) -> bool {
    entry::interrupts(unfinished, line, |name| help::find(name).is_ok())
}

fn unfinished(source: Arc<Source>) -> Problem {
    let (end, is_sql) = (source.text.trim_end().len(), entry::classify(&source.text) == Entry::Sql);
    Problem::new("unfinished", "a command follows this entry, which is unfinished and was not run")
        .at(&source.span(end..end), "it stops here")
        .help(if is_sql { "SQL ends in a semicolon" } else { "a statement ends in a dot" })
}

impl Repl<'_> {
    fn converse(&mut self) -> Outcome<()> {
        let mut editor = Editor::new()?;
        let version = env!("CARGO_PKG_VERSION");
        say(&format!("Certalog {version}. Type .help for help, and .quit or Ctrl-D to leave."));
        let (program, queries) = (self.shell.session.program(), self.shell.session.queries().len());
        if !program.schema.relations.is_empty() {
            let noun = if queries > 1 { "queries" } else { "query" };
            let asks = if queries > 0 { format!(" .run answers the loaded {noun}.") } else { String::new() };
            let relations = counted(program.schema.relations.len(), "relation");
            say(&format!(
                "Loaded {relations} and {}.{asks}",
                counted(program.constraints.len(), "constraint")
            ));
        }
        let mut text = String::new();
        while !self.is_done {
            match editor.read(text.is_empty(), self.shell.session.program())? {
                Line::Text(line) => {
                    if interrupts(&text, &line) {
                        editor.remember(text.trim());
                        Failure::from(unfinished(Source::new("<input>", std::mem::take(&mut text), "")))
                            .report();
                    }
                    text.extend([&line, "\n"])
                }
                Line::Cleared => text.clear(),
                Line::End => break,
            }
            if entry::is_finished(&text) {
                editor.remember(text.trim());
                self.shell.session.budget.interrupted.store(false, Ordering::Relaxed);
                match self.enter(Source::new("<input>", std::mem::take(&mut text), "")) {
                    Err(Failure::Output(error)) if is_closed_pipe(&error) => {
                        return Err(error.into());
                    }
                    outcome => _ = outcome.map_err(|failure| failure.report()),
                }
            }
        }
        Ok(())
    }

    fn follow(&mut self, script: impl BufRead) -> Outcome<()> {
        let (mut text, mut first) = (String::new(), 0);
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

    /// Does what one finished entry says.
    fn enter(&mut self, source: Arc<Source>) -> Outcome<()> {
        let (start, was_timed) = (Instant::now(), self.is_timed);
        let outcome = match entry::classify(&source.text) {
            Entry::Blank => return Ok(()),
            Entry::Command(name, rest) => self.command(name, rest),
            Entry::Sql => self.ask(Asked::Sql(Arc::clone(&source))),
            Entry::Statements => self.statements(&source),
        };
        let finished = self.shell.finish();
        if was_timed && self.is_timed && outcome.is_ok() {
            say(&format!("{:.1} ms", start.elapsed().as_secs_f64() * 1e3));
        }
        outcome.and(finished)
    }

    /// Statements between queries are added together, so their order does not matter.
    fn statements(&mut self, source: &Arc<Source>) -> Outcome<()> {
        let (statements, problems) = parse_program(source);
        Error::unless_empty(problems)?;
        for run in statements.chunk_by(|a, b| {
            ![a, b].iter().any(|statement| matches!(statement.kind, StatementKind::Query(..)))
        }) {
            if !matches!(run[0].kind, StatementKind::Query(None, _)) {
                self.shell.change(|session| session.add(run.to_vec()))?;
            }
            if let StatementKind::Query(..) = run[0].kind {
                self.ask(Asked::Statement(Box::new(run[0].clone())))?;
            }
        }
        Ok(())
    }

    fn ask(&mut self, asked: Asked) -> Outcome<()> {
        let queries =
            self.shell.change(|session| session.read_for(|session| Ok(vec![asked.check(session)?])))?;
        self.last = Some(asked);
        self.shell.answer(&queries, self.lists_possible).map(drop)
    }
}
