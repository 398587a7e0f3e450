//! Everything that has been stated, and the program that it makes.
//!
//! Statements may come in any order, so a change checks them all again. A file is read again only if its
//! declaration changes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::files::{self, File, Reader, paths};
use super::{declarations, referring, truths};
use crate::error::{Error, ErrorKind, Problem, Result, Span};
use crate::program::{Fact, Pattern, Program, Schema, Typing};
use crate::source::frame::Frame;
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::syntax::holoclean;
use crate::table::{Pool, Type};

#[derive(Clone, Default)]
pub struct Catalog {
    /// All but the facts and the queries. Imported constraints stand in place of their import.
    pub statements: Vec<Statement>,
    written: Vec<Written>,
    pub queries: Vec<Statement>,
    /// By the path of the statement that stands for them.
    pub frames: BTreeMap<String, Vec<Arc<Frame>>>,

    pub program: Arc<Program>,
    /// For each relation, its file.
    pub files: Vec<Option<Arc<File>>>,
    /// For each relation, the rows of its file that were retracted, in ascending order.
    pub retracted: Vec<Vec<u32>>,
    /// One for each of `written` that stands.
    pub facts: Vec<(Fact, Span)>,
}

/// A fact as it was typed. What it means may change with the declarations, so a retraction marks this.
#[derive(Clone)]
struct Written {
    atom: ast::Atom,
    /// It then still introduces its relation, but gives it no row and no type.
    is_retracted: bool,
}

/// Statements, and what is wrong with the text around them.
pub type Parsed = (Vec<Statement>, Vec<Problem>);

impl Catalog {
    /// Adds the statements, and gives the notes of the files that they read. If they or `problems`
    /// show anything wrong, it fails with all of it and changes nothing.
    pub fn add(&mut self, (statements, problems): Parsed, reader: &mut Reader) -> Result<Vec<String>> {
        let (mut all, mut atoms, mut queries) = (self.statements.clone(), Vec::new(), Vec::new());
        for statement in statements {
            match statement.kind {
                StatementKind::Fact(atom) => atoms.push(atom),
                StatementKind::Query(..) => queries.push(statement),
                _ => all.push(statement),
            }
        }
        let is_plain = problems.is_empty() && queries.is_empty() && all.len() == self.statements.len();
        let mut notes = Vec::new();
        match is_plain.then(|| self.fitting(&atoms, reader.pool)).flatten() {
            Some(facts) => self.facts.extend(facts),
            None => notes = self.rebuild(all, &atoms, &queries, problems, reader)?,
        }
        self.written.extend(atoms.into_iter().map(|atom| Written { atom, is_retracted: false }));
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

    /// Reads what the reader wants and it lacks, with some more declarations, and gives the notes on that.
    pub fn read_on(&mut self, more: Vec<Statement>, reader: &mut Reader) -> Result<Vec<String>> {
        self.rebuild([self.statements.clone(), more].concat(), &[], &[], Vec::new(), reader)
    }

    /// Removes a fact: each statement of it, and the rows of its relation's file that spell it.
    pub fn retract(&mut self, pattern: &Pattern, rows: Vec<u32>, reader: &mut Reader) -> Result<()> {
        let standing = (0..self.written.len()).filter(|&at| !self.written[at].is_retracted);
        let stating = standing.zip(&self.facts).filter(|(_, (fact, _))| pattern.matches(fact));
        let stating: Vec<usize> = stating.map(|(at, _)| at).collect();
        stating.iter().for_each(|&at| self.written[at].is_retracted = true);
        let retracted = &mut self.retracted[pattern.relation.0];
        let before = retracted.clone();
        retracted.extend(rows);
        retracted.sort_unstable();
        // A column may have had its type from these facts alone, or have been kept by them from spelling truths.
        let mut schema = self.program.schema.clone();
        if stating.is_empty()
            && !mark_truths(&mut schema, &self.files, &self.retracted, &self.facts, reader.pool)
        {
            return Ok(());
        }
        self.rebuild(self.statements.clone(), &[], &[], Vec::new(), reader).map(drop).inspect_err(|_| {
            stating.iter().for_each(|&at| self.written[at].is_retracted = false);
            self.retracted[pattern.relation.0] = before;
        })
    }

    /// The numbers run through the constraints, and then the preferences.
    pub fn drop_constraint(&mut self, number: usize, reader: &mut Reader) -> Result<()> {
        let mut all = self.statements.clone();
        let constraints = (0..all.len()).filter(|&at| matches!(all[at].kind, StatementKind::Constraint(..)));
        let preferences = (0..all.len()).filter(|&at| matches!(all[at].kind, StatementKind::Preference(_)));
        all.remove(constraints.chain(preferences).nth(number).expect("each has a statement"));
        self.rebuild(all, &[], &[], Vec::new(), reader).map(drop)
    }

    /// The facts, if they tell nothing new about any relation or type. Then nothing need be checked again.
    fn fitting(&self, atoms: &[ast::Atom], pool: &Pool) -> Option<Vec<(Fact, Span)>> {
        let mut schema = self.program.schema.clone();
        let check = |atom: &ast::Atom| {
            let fact = Fact::check(atom, &mut schema, pool).ok()?;
            let typings = self.program.schema[fact.relation].columns.iter().map(|column| &column.typing);
            let mut cells = typings.zip(&fact.values).filter(|(_, value)| !value.is_null());
            let stands = |typing: &Typing, value| {
                !typing.provisional && (!typing.spells_truths || truths::are_spelt([value], pool))
            };
            cells
                .all(|(typing, &value)| typing.as_ref().is_some_and(|typing| stands(typing, value)))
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
        reader: &mut Reader,
    ) -> Result<Vec<String>> {
        let (mut schema, mut read, mut notes) = (Schema::default(), Vec::new(), Vec::new());
        // Names that may be unknown only because something else is wrong.
        let mut excused: Vec<String> =
            problems.iter().filter_map(|problem| Some(problem.place.as_ref()?.0.lines().into())).collect();
        let declarations = statements.iter().filter_map(|s| {
            if let StatementKind::Relation(relation) = &s.kind { Some(relation) } else { None }
        });
        let Reader { pool, budget, .. } = *reader;
        let ever_written = self.written.iter().map(|written| &written.atom).chain(atoms);
        let declarations = declarations::merge(declarations, ever_written.clone(), &mut problems);
        for declaration in &declarations {
            if !self.files.iter().flatten().any(|known| known.serves(declaration, reader)) {
                reader.expect(declaration);
            }
        }
        for declaration in declarations {
            let file = self.file(&declaration, &mut notes, reader);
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

        follow_parents(&mut schema, &mut read, &statements, &mut notes, reader)?;
        referring::mark_strays(&mut schema, &read, &statements, pool);

        let retracted =
            read.iter().map(|file| file.as_deref().map_or(Ok(Vec::new()), |file| self.retracted_from(file)));
        let mut retracted: Vec<Vec<u32>> = retracted.collect::<Result<_>>()?;

        ever_written.for_each(|atom| Fact::introduce(atom, &mut schema));
        let mut facts = Vec::with_capacity(self.written.len() + atoms.len());
        let standing = self.written.iter().filter(|written| !written.is_retracted);
        for (turn, atom) in standing.map(|written| &written.atom).chain(atoms).enumerate() {
            if turn % 256 == 255 {
                budget.check()?;
            }
            match Fact::check(atom, &mut schema, pool) {
                Ok(fact) => facts.push((fact, atom.relation.span.clone())),
                Err(problem) => problems.push(problem),
            }
        }
        mark_truths(&mut schema, &read, &retracted, &facts, pool);
        let statements: Vec<Statement> =
            statements.into_iter().flat_map(|statement| import(statement, &schema, &mut problems)).collect();
        let program = Program::check(schema, &statements, pool, &mut problems, budget)?;
        let errors = queries.iter().filter_map(|query| program.query(query, pool).err());
        problems.extend(errors.flat_map(|error| error.problems));
        Error::unless_empty(tidy(problems, &excused))?;

        read.resize(program.schema.relations.len(), None);
        retracted.resize(read.len(), Vec::new());
        self.retracted = retracted;
        (self.statements, self.program, self.files, self.facts) =
            (statements, Arc::new(program), read, facts);
        Ok(notes)
    }

    /// The retracted rows of a file, which a new declaration may just have had read again.
    fn retracted_from(&self, file: &File) -> Result<Vec<u32>> {
        let known = self.files.iter().zip(&self.retracted).filter(|(_, rows)| !rows.is_empty());
        let mut known = known.filter_map(|(old, rows)| Some((old.as_deref()?, rows)));
        match known.find(|(old, _)| old.has_source_of(file)) {
            None => Ok(Vec::new()),
            Some((old, rows)) if file.has_rows_of(old) => Ok(rows.clone()),
            Some(_) => {
                let message =
                    format!("facts were retracted from {}, and its rows may have changed since", file.shown);
                let problem =
                    Problem::new("relation", message).at(&file.declaration.name.span, "this reads it again");
                Err(problem
                    .help("declare its columns before you retract any, or .save and edit the program")
                    .into())
            }
        }
    }

    fn file(
        &self,
        declaration: &ast::Relation,
        notes: &mut Vec<String>,
        reader: &mut Reader,
    ) -> Result<Option<Arc<File>>> {
        let Some(path) = declaration.paths().next() else { return Ok(None) };
        let frames =
            self.frames.get(&path.text).filter(|_| paths::is_frame(path)).map_or(&[][..], Vec::as_slice);
        let serves = |known: &&Arc<File>| known.serves(declaration, reader) && known.has_frames(frames);
        if let Some(known) = self.files.iter().flatten().find(serves) {
            return Ok(Some(Arc::clone(known)));
        }
        let mut file = reader.read(declaration, frames, Vec::new())?;
        notes.append(&mut file.loaded.notes);
        Ok(Some(Arc::new(file)))
    }
}

pub fn query_name(statement: &Statement) -> Option<&str> {
    if let StatementKind::Query(Some(head), _) = &statement.kind { Some(&head.name.text) } else { None }
}

/// Reads again the files in which the foreign keys give some column another type than it has.
fn follow_parents(
    schema: &mut Schema,
    files: &mut [Option<Arc<File>>],
    statements: &[Statement],
    notes: &mut Vec<String>,
    reader: &mut Reader,
) -> Result<()> {
    for (id, file) in files.iter_mut().enumerate().filter_map(|(id, file)| Some((id, file.as_mut()?))) {
        let columns = referring::columns(file, schema, statements, reader.pool);
        if columns != file.referring {
            let mut again = reader.read(&file.declaration, &file.frames, columns)?;
            again.loaded.notes.retain(|note| !notes.contains(note));
            notes.append(&mut again.loaded.notes);
            schema.relations[id].columns = files::relation(&file.declaration, Some(&again))?.columns;
            *file = Arc::new(again);
        }
    }
    Ok(())
}

/// Finds which columns of undeclared text spell truths in all the rows that stand, and says if that is news.
fn mark_truths(
    schema: &mut Schema,
    files: &[Option<Arc<File>>],
    retracted: &[Vec<u32>],
    facts: &[(Fact, Span)],
    pool: &Pool,
) -> bool {
    let mut written = vec![Vec::new(); schema.relations.len()];
    facts.iter().for_each(|(fact, _)| written[fact.relation.0].push(&fact.values));
    let mut is_news = false;
    for (id, relation) in schema.relations.iter_mut().enumerate() {
        let file = files.get(id).and_then(Option::as_deref);
        for (at, column) in relation.columns.iter_mut().enumerate() {
            let is_open = |typing: &&mut Typing| typing.undeclared.is_some() && !typing.provisional;
            let Some(typing) = column.typing.as_mut().filter(is_open) else { continue };
            let spells = file.is_none_or(|file| file.spells_truths_without(at, &retracted[id], pool))
                && truths::are_spelt(written[id].iter().map(|values| values[at]), pool);
            is_news |= std::mem::replace(&mut typing.spells_truths, spells) != spells;
        }
    }
    is_news
}

/// The constraints that a statement imports, or else the statement.
fn import(statement: Statement, schema: &Schema, problems: &mut Vec<Problem>) -> Vec<Statement> {
    let StatementKind::Import(name, path) = &statement.kind else { return vec![statement] };
    let read = || -> Result<_> {
        let (relation, source) = (&schema[schema.stored(name)?], files::source(&paths::resolve(path))?);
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
