//! Everything that has been stated, and the program that it makes.
//!
//! Statements may come in any order, so a change checks them all again. Files are never read twice.

use std::sync::Arc;

use foldhash::HashSet;

use super::Site;
use super::files::{self, File, Reader};
use crate::budget::Budget;
use crate::data::read::Servers;
use crate::data::{Pool, Type, Value};
use crate::error::{Error, ErrorKind, Problem, Result, Span};
use crate::program::{Fact, Program, Schema};
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::syntax::holoclean;

#[derive(Default)]
pub struct Catalog {
    /// All but the facts and the queries. Imported constraints stand in place of their import.
    pub statements: Vec<Statement>,
    written: Vec<ast::Atom>,
    pub queries: Vec<Statement>,
    /// By the name of their relation, since its number may change.
    pub retracted: HashSet<(String, Vec<Value>)>,

    pub program: Arc<Program>,
    /// For each relation, its file.
    pub files: Vec<Option<Arc<File>>>,
    /// One for each of `written`.
    pub facts: Vec<(Fact, Span)>,

    pub site: Site,
    /// Open only for an engine, which must see the snapshot that its tables were outlined in.
    pub servers: Servers,
}

impl Catalog {
    /// Adds the statements, and gives the notes of the files that they read. If they or `problems`
    /// show anything wrong, it fails with all of it and changes nothing.
    pub fn add(
        &mut self,
        statements: Vec<Statement>,
        problems: Vec<Problem>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        let (mut all, mut atoms, mut queries) = (self.statements.clone(), Vec::new(), Vec::new());
        for statement in statements {
            match statement.kind {
                StatementKind::Fact(atom) => atoms.push(atom),
                StatementKind::Query(..) => queries.push(statement),
                _ => all.push(statement),
            }
        }
        let is_plain = problems.is_empty() && queries.is_empty() && all.len() == self.statements.len();
        let (before, mut notes) = (self.facts.len(), Vec::new());
        match is_plain.then(|| self.fitting(&atoms, pool)).flatten() {
            Some(facts) => self.facts.extend(facts),
            None => notes = self.rebuild(all, &atoms, &queries, problems, pool, budget)?,
        }
        for (fact, _) in
            self.facts[before..].iter().filter(|_| !self.retracted.is_empty()).collect::<Vec<_>>()
        {
            self.retracted.remove(&(self.program.schema[fact.relation].name.clone(), fact.values.clone()));
        }
        self.written.extend(atoms);
        for query in queries {
            // A query replaces one of the same name.
            self.queries.retain(|other| {
                query_name(other).is_none()
                    || query_name(other) != query_name(&query)
                    || Arc::ptr_eq(&other.span.source, &query.span.source)
            });
            self.queries.push(query);
        }
        Ok(notes)
    }

    pub fn retract(&mut self, fact: Fact) {
        self.retracted.insert((self.program.schema[fact.relation].name.clone(), fact.values));
    }

    pub fn drop_constraint(&mut self, number: usize, pool: &Pool, budget: &Budget) -> Result<()> {
        let mut all = self.statements.clone();
        let constraints = (0..all.len()).filter(|&at| matches!(all[at].kind, StatementKind::Constraint(..)));
        all.remove(constraints.clone().nth(number).expect("each constraint has a statement"));
        self.rebuild(all, &[], &[], Vec::new(), pool, budget).map(drop)
    }

    /// The facts, if they tell nothing new about any relation or type. Then nothing need be checked again.
    fn fitting(&self, atoms: &[ast::Atom], pool: &Pool) -> Option<Vec<(Fact, Span)>> {
        let mut schema = self.program.schema.clone();
        let check = |atom: &ast::Atom| {
            let fact = Fact::check(atom, &mut schema, pool).ok()?;
            let typings = self.program.schema[fact.relation].columns.iter().map(|column| &column.typing);
            let mut cells = typings.zip(&fact.values).filter(|(_, value)| !value.is_null());
            cells
                .all(|(typing, _)| typing.as_ref().is_some_and(|typing| !typing.provisional))
                .then(|| (fact.clone(), atom.relation.span.clone()))
        };
        atoms.iter().map(check).collect()
    }

    fn rebuild(
        &mut self,
        statements: Vec<Statement>,
        atoms: &[ast::Atom],
        queries: &[Statement],
        mut problems: Vec<Problem>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        let (mut schema, mut read, mut notes) = (Schema::default(), Vec::new(), Vec::new());
        // Names that may be unknown only because something else is wrong.
        let mut excused: Vec<String> =
            problems.iter().filter_map(|problem| Some(problem.place.as_ref()?.0.lines().into())).collect();
        let declarations = statements.iter().filter_map(|s| {
            if let StatementKind::Relation(relation) = &s.kind { Some(relation) } else { None }
        });
        let mut reader = Reader { site: &self.site, servers: Servers::default(), pool, budget };
        for declaration in files::merge(declarations, &mut problems) {
            let file = self.file(&declaration, &mut notes, &mut reader);
            match file.and_then(|file| Ok((files::relation(&declaration, file.as_deref())?, file))) {
                Ok((relation, file)) => {
                    schema.add(relation);
                    read.push(file);
                }
                Err(error) if error.kind() != ErrorKind::Input => return Err(error),
                Err(error) => {
                    problems.extend(error.problems);
                    excused.push(declaration.name.text);
                }
            }
        }

        let written = || self.written.iter().chain(atoms);
        written().for_each(|atom| Fact::introduce(atom, &mut schema));
        let mut facts = Vec::with_capacity(self.written.len() + atoms.len());
        for atom in written() {
            match Fact::check(atom, &mut schema, pool) {
                Ok(fact) => facts.push((fact, atom.relation.span.clone())),
                Err(problem) => problems.push(problem),
            }
        }
        let statements: Vec<Statement> =
            statements.into_iter().flat_map(|statement| import(statement, &schema, &mut problems)).collect();
        let program = Program::check(schema, &statements, pool, &mut problems);
        problems.extend(
            queries
                .iter()
                .filter_map(|query| program.query(query, pool).err())
                .flat_map(|error| error.problems),
        );
        Error::unless_empty(tidy(problems, &excused))?;

        if self.site == Site::Postgres {
            self.servers = reader.servers;
        }
        read.resize(program.schema.relations.len(), None);
        (self.statements, self.program, self.files, self.facts) =
            (statements, Arc::new(program), read, facts);
        Ok(notes)
    }

    fn file(
        &self,
        declaration: &ast::Relation,
        notes: &mut Vec<String>,
        reader: &mut Reader,
    ) -> Result<Option<Arc<File>>> {
        let Some(file) = &declaration.file else { return Ok(None) };
        if let Some(known) = self.files.iter().flatten().find(|known| known.serves(declaration)) {
            return Ok(Some(Arc::clone(known)));
        }
        let mut file = reader.read(declaration, file)?;
        notes.append(&mut file.loaded.notes);
        Ok(Some(Arc::new(file)))
    }
}

pub fn query_name(statement: &Statement) -> Option<&str> {
    if let StatementKind::Query(Some(head), _) = &statement.kind { Some(&head.name.text) } else { None }
}

/// The constraints that a statement imports, or else the statement.
fn import(statement: Statement, schema: &Schema, problems: &mut Vec<Problem>) -> Vec<Statement> {
    let StatementKind::Import(name, path) = &statement.kind else { return vec![statement] };
    let read = || -> Result<_> {
        let (relation, source) = (&schema[schema.stored(name)?], files::source(&files::resolve(path))?);
        let is_number = |column: &str| {
            let column = relation.column(&ast::Name { text: column.into(), span: name.span.clone() });
            column.is_ok_and(|at| {
                relation.columns[at].typing.as_ref().is_some_and(|typing| typing.kind == Type::Number)
            })
        };
        Ok(holoclean::parse(&source, name, &is_number))
    };
    let (imported, wrong) =
        read().unwrap_or_else(|error| (Vec::new(), error.at(&path.span, "read here").problems));
    problems.extend(wrong);
    imported
}

/// The problems in the order of their places, without those that merely follow from others.
fn tidy(mut problems: Vec<Problem>, excused: &[String]) -> Vec<Problem> {
    problems.retain(|problem| {
        let name =
            problem.place.as_ref().map_or("", |(span, _)| span.text().trim_matches('`')).to_lowercase();
        problem.code != "unknown_relation" || !excused.iter().any(|text| text.to_lowercase().contains(&name))
    });
    problems.sort_by_cached_key(|problem| {
        problem.place.as_ref().map(|(span, _)| (span.source.name.clone(), span.range.start))
    });
    problems.dedup_by(|a, b| {
        a.message == b.message && a.place.as_ref().map(|p| &p.0.range) == b.place.as_ref().map(|p| &p.0.range)
    });
    problems
}
