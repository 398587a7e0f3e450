//! The statements of one load, before they are added.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Problem, Result, Source, Span};
use crate::repair::Semantics;
use crate::session::files;
use crate::syntax::ast::{Name, Statement, StatementKind};
use crate::syntax::list;

/// Statements that are to be added together.
#[derive(Clone, Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    /// What is wrong with the text around the statements.
    pub problems: Vec<Problem>,
    pub files: ProgramFiles,
}

/// The program files that some statements come from, each with its canonical path.
#[derive(Clone, Default)]
pub struct ProgramFiles(Vec<(Arc<Path>, Arc<Source>)>);

impl ProgramFiles {
    /// Adds a file and gives its text, unless it is here already.
    pub fn read(&mut self, path: &Path) -> Result<Option<Arc<Source>>> {
        let canonical = path.canonicalize().unwrap_or_else(|_| path.into());
        if self.contains(&canonical) {
            return Ok(None);
        }
        let source = files::source(path)?;
        self.0.push((canonical.into(), Arc::clone(&source)));
        Ok(Some(source))
    }

    pub fn paths(&self) -> impl Iterator<Item = &Arc<Path>> {
        self.0.iter().map(|(path, _)| path)
    }

    pub(super) fn contains(&self, canonical: &Path) -> bool {
        self.paths().any(|path| **path == *canonical)
    }

    /// The file that a place is in. Text that was typed or passed as a string has none.
    pub(super) fn of(&self, span: &Span) -> Option<Arc<Path>> {
        let (path, _) = self.0.iter().find(|(_, source)| Arc::ptr_eq(source, &span.source))?;
        Some(Arc::clone(path))
    }
}

impl From<Vec<Statement>> for Parsed {
    fn from(statements: Vec<Statement>) -> Parsed {
        Parsed { statements, ..Parsed::default() }
    }
}

impl Parsed {
    /// An import needs every column to be read, since their types decide how its constants are read.
    pub fn has_import(&self) -> bool {
        self.statements.iter().any(|statement| matches!(statement.kind, StatementKind::Import(..)))
    }

    /// Whether loading these may change a fact or a rule. A file may, by what it no longer says.
    pub fn may_change_the_database(&self) -> bool {
        let is_harmless =
            |own: &Statement| matches!(own.kind, StatementKind::Query(..) | StatementKind::Semantics(_));
        !self.files.0.is_empty() || !self.statements.iter().all(is_harmless)
    }

    /// The semantics that the `semantics` statements agree on. Any other is added to the problems.
    pub fn check_semantics(&mut self) -> Option<Semantics> {
        let mut first: Option<(Semantics, &Name)> = None;
        for statement in &self.statements {
            let StatementKind::Semantics(name) = &statement.kind else { continue };
            let Some(semantics) = semantics_named(name) else {
                let known = Semantics::ALL.map(Semantics::name);
                let problem = Problem::new("semantics", format!("there is no semantics `{}`", name.text));
                let help = format!("the semantics are {}", list(known, ", "));
                self.problems.push(problem.at(&name.span, "unknown").help(help).near(&name.text, known));
                continue;
            };
            match &first {
                None => first = Some((semantics, name)),
                Some((other, earlier)) if semantics != *other => {
                    let message = format!("the semantics is already `{}`, at {}", earlier.text, earlier.span);
                    let problem = Problem::new("duplicate", message).at(&name.span, "another");
                    self.problems.push(problem.help("keep one of them"));
                }
                Some(_) => {}
            }
        }
        first.map(|(semantics, _)| semantics)
    }
}

pub fn semantics_named(name: &Name) -> Option<Semantics> {
    Semantics::ALL.into_iter().find(|known| known.name() == name.text)
}
