//! `suggest`: the constraints that the data suggests, as a program or as data.

use std::io;
use std::path::Path;

use super::args::Format;
use super::commands::Shell;
use super::json::{Json, Object};
use super::out::{Out, Style};
use super::{Outcome, Status, counted, save};
use crate::error::Problem;
use crate::session::{Session, Suggestion, Suggestions};

/// What becomes of the suggestions.
pub enum Use<'a> {
    /// They are printed alone, for a session that has their relations.
    Statements,
    Program,
    File {
        path: &'a Path,
        force: bool,
    },
}

impl Json for Suggestion {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("text", &self.text), ("rows", &self.rows), ("exceptions", &self.exceptions)]).write(out)
    }
}

impl Shell {
    pub fn suggest(&mut self, purpose: Use) -> Outcome {
        if self.session.program().schema.relations.is_empty() {
            let help =
                "name a data file, as in `certalog suggest staff.csv`, or in the REPL `.import staff.csv`";
            return Err(Problem::new("usage", "there are no rows to look at").help(help).into());
        }
        if let Use::File { path, force } = purpose {
            save::check_target(&self.session, path)?;
            if !force && path.metadata().is_ok_and(|old| old.len() > 0) {
                let help = "choose another name, or replace it with --force";
                return Err(Problem::new("write", format!("{} exists", path.display())).help(help).into());
            }
        }
        let found = self.work(Session::suggest)?;
        if let Use::File { path, .. } = purpose {
            save::write(path, |folder| self.session.suggested_program(&found, Some(folder)))?;
        }
        match (self.out.format, purpose) {
            (Format::Json, _) => self
                .out
                .bytes(&Object(&[("constraints", &found.constraints), ("remarks", &found.remarks)]).line()),
            (Format::Csv, _) => self.out.suggestion_records(&found),
            (Format::Table, Use::Statements) => self.out.program(&found.to_string()),
            (Format::Table, Use::Program) => self.out.program(&self.session.suggested_program(&found, None)),
            (Format::Table, Use::File { path, .. }) => self.out.line(&format!(
                "Wrote {}: {}.",
                path.display(),
                counted(found.constraints.len(), "constraint")
            )),
        }?;
        Ok(Status::Done)
    }
}

impl Out {
    fn suggestion_records(&mut self, found: &Suggestions) -> io::Result<()> {
        self.record(&["text", "rows", "exceptions"])?;
        let mut all = found.constraints.iter();
        all.try_for_each(|it| self.record(&[&it.text, &it.rows.to_string(), &it.exceptions.to_string()]))
    }

    /// It is exact everywhere but on a terminal, which the names in it could steer.
    fn program(&mut self, text: &str) -> io::Result<()> {
        if self.width().is_none() {
            return self.bytes(text.as_bytes());
        }
        text.lines().try_for_each(|line| {
            if line.starts_with('%') { self.styled(Style::Dim, line) } else { self.line(line) }
        })
    }
}
