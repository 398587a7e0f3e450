//! `suggest`: the updates and constraints that the data suggests, as a program or as data.

use std::io;
use std::path::Path;

use super::shell::Shell;
use super::{Outcome, Status, save};
use crate::error::Problem;
use crate::session::report::{Format, Json, Object, Out, Style, counted};
use crate::session::{ResultTable, SuggestedUpdate, Suggestion, Suggestions, WholeDatabase, Withheld};

/// What the suggestions are for.
#[derive(Clone, Copy)]
pub enum SuggestionsFor<'a> {
    /// The session, which has their relations already, so they are printed alone.
    Session,
    /// A whole program, which is printed.
    Program,
    /// A whole program, which is written to a file. With `force` it may replace one.
    File { path: &'a Path, force: bool },
}

impl Json for Suggestion {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("text", &self.text), ("rows", &self.rows), ("exceptions", &self.exceptions)]).write(out)
    }
}

impl Json for Withheld {
    fn write(&self, out: &mut Vec<u8>) {
        let Suggestion { text, rows, exceptions, .. } = &self.rule;
        Object(&[("text", text), ("rows", rows), ("exceptions", exceptions), ("reason", &self.reason)])
            .write(out)
    }
}

impl Json for SuggestedUpdate {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[
            ("statements", &self.statements),
            ("rows", &self.rows),
            ("changed", &self.changed),
            ("general", &self.general),
            ("evidence", &self.evidence),
        ])
        .write(out)
    }
}

impl Shell {
    pub fn suggest(&mut self, database: &WholeDatabase, purpose: SuggestionsFor) -> Outcome {
        if database.program().schema.relations.is_empty() {
            let help =
                "name a data file, as in `certalog suggest staff.csv`, or in the REPL `.import staff.csv`";
            return Err(Problem::new("usage", "there are no rows to look at").help(help).into());
        }
        if let SuggestionsFor::File { path, force } = purpose {
            save::check_target(database, path)?;
            if !force && path.metadata().is_ok_and(|old| old.len() > 0) {
                let help = "choose another name, or replace it with --force";
                return Err(Problem::new("write", format!("{} exists", path.display())).help(help).into());
            }
        }
        let folder = match purpose {
            SuggestionsFor::File { path, .. } => path.parent().filter(|folder| folder.is_dir()),
            _ => None,
        };
        let found = self.work(|budget| database.suggest_in(folder.unwrap_or(Path::new(".")), budget))?;
        if let SuggestionsFor::File { path, .. } = purpose {
            save::write(path, |folder| database.suggested_program(&found, Some(folder)))?;
        }
        match (self.out.format, purpose) {
            (Format::Json, _) => self.out.bytes(
                &Object(&[
                    ("constraints", &found.constraints),
                    ("remarks", &found.remarks),
                    ("updates", &found.updates),
                    ("withheld", &found.withheld),
                ])
                .line(),
            ),
            (Format::Csv, _) => self.out.records(&ResultTable::of_suggested_statements(&found)),
            (Format::Table, SuggestionsFor::Session) => print_program(&mut self.out, &found.to_string()),
            (Format::Table, SuggestionsFor::Program) => {
                print_program(&mut self.out, &database.suggested_program(&found, None))
            }
            (Format::Table, SuggestionsFor::File { path, .. }) => {
                self.out.line(&format!("Wrote {}: {}.", path.display(), summed_up(&found)))
            }
        }?;
        Ok(Status::Done)
    }
}

/// How many statements are suggested, as in `2 updates and 1 constraint`.
pub fn summed_up(found: &Suggestions) -> String {
    let constraints = counted(found.constraints.len(), "constraint");
    match found.updates.iter().map(|update| update.statements.len()).sum() {
        0 => constraints,
        updates => format!("{} and {constraints}", counted(updates, "update")),
    }
}

/// Prints a program. It is exact everywhere but on a terminal, which the names in it could steer.
fn print_program(out: &mut Out, text: &str) -> io::Result<()> {
    if out.width().is_none() {
        return out.bytes(text.as_bytes());
    }
    for line in text.lines() {
        if line.starts_with('%') { out.styled(Style::Dim, line)? } else { out.line(line)? }
    }
    Ok(())
}
