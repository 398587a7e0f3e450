//! Everything that has been stated, and the program that it makes.
//!
//! Statements may come in any order, so a change checks them all again. A file is read again only if its
//! declaration changes, if more of its columns are wanted, or if a foreign key changes the type of one.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::files::{self, Extent, File, Reader, paths};
use super::{booleans, declarations, referring};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result, Span};
use crate::program::{Fact, Pattern, Program, Schema, Typing};
use crate::repair::Semantics;
use crate::source::frame::DataFrame;
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{holoclean, list};
use crate::table::{Pool, Type};

#[derive(Clone, Default)]
pub struct Catalog {
    /// All the statements but the facts and the queries. Imported constraints stand in place of their import.
    pub statements: Vec<Statement>,
    written: Vec<WrittenFact>,
    pub queries: Vec<Statement>,
    /// The frames of each relation that has some, by the path in its declaration.
    pub frames: BTreeMap<String, Vec<Arc<DataFrame>>>,

    pub program: Arc<Program>,
    /// For each relation, its file.
    pub files: Vec<Option<Arc<File>>>,
    /// For each relation, the rows of its file that were retracted, in ascending order.
    pub retracted: Vec<Vec<u32>>,
    /// One for each of `written` that has not been retracted.
    pub facts: Vec<CheckedFact>,
}

/// A fact as it was typed. Its meaning may change with the declarations, so a retraction is recorded here.
#[derive(Clone)]
struct WrittenFact {
    atom: ast::Atom,
    /// A retracted fact still introduces its relation, but gives it no row and no type.
    is_retracted: bool,
}

/// A written fact, as the current declarations make it.
#[derive(Clone)]
pub struct CheckedFact {
    pub fact: Fact,
    pub span: Span,
}

/// Statements that are to be added together.
#[derive(Clone, Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    /// What is wrong with the text around the statements.
    pub problems: Vec<Problem>,
    /// The program files that the statements come from.
    pub files: Vec<PathBuf>,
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

    /// Takes the `semantics` statements out, and gives the semantics that they agree on.
    pub fn take_semantics(&mut self) -> Option<Semantics> {
        let mut first: Option<(Semantics, Name)> = None;
        let is_semantics = |statement: &mut Statement| matches!(statement.kind, StatementKind::Semantics(_));
        for statement in self.statements.extract_if(.., is_semantics) {
            let StatementKind::Semantics(name) = statement.kind else { continue };
            let Some(semantics) = Semantics::ALL.into_iter().find(|known| known.name() == name.text) else {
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

/// The relations that the declarations make, each with its file.
#[derive(Default)]
struct DeclaredRelations {
    schema: Schema,
    files: Vec<Option<Arc<File>>>,
    /// The notes of the files that had to be read.
    notes: Vec<String>,
    /// The names of the relations whose declarations failed.
    failed: Vec<String>,
}

impl Catalog {
    /// Adds the statements, and gives the notes of the files that they read. If anything is wrong, it fails with
    /// all the problems and changes nothing.
    pub fn add(&mut self, parsed: Parsed, reader: &mut Reader) -> Result<Vec<String>> {
        let mut statements = self.statements.clone();
        let mut atoms = Vec::new();
        let mut queries = Vec::new();
        for statement in parsed.statements {
            match statement.kind {
                StatementKind::Fact(atom) => atoms.push(atom),
                StatementKind::Query(..) => queries.push(statement),
                _ => statements.push(statement),
            }
        }
        let has_only_facts =
            parsed.problems.is_empty() && queries.is_empty() && statements.len() == self.statements.len();
        let mut notes = Vec::new();
        if has_only_facts && let Some(facts) = self.check_without_rebuilding(&atoms, reader.pool) {
            self.facts.extend(facts);
        } else {
            notes = self.rebuild(statements, &atoms, &queries, parsed.problems, reader)?;
        }
        self.written.extend(atoms.into_iter().map(|atom| WrittenFact { atom, is_retracted: false }));
        for query in queries {
            // A query replaces one of the same name from an earlier source.
            self.queries.retain(|other| {
                query_name(other).is_none()
                    || query_name(other) != query_name(&query)
                    || Arc::ptr_eq(&other.span.source, &query.span.source)
            });
            self.queries.push(query);
        }
        Ok(notes)
    }

    /// Whether the reading of some file has been put off.
    pub fn is_read_in_part(&self) -> bool {
        self.files.iter().flatten().any(|file| file.is_read_in_part())
    }

    /// The columns that have been read of the files that are read in part, or `None` if there is no such file.
    pub fn extent(&self) -> Option<Extent> {
        if !self.is_read_in_part() {
            return None;
        }
        let entry =
            |file: &Arc<File>| Some((file.declaration.name.text.clone(), file.columns_read()?.clone()));
        Some(self.files.iter().flatten().filter_map(entry).collect())
    }

    /// Adds some declarations, reads what the reader wants and the catalog lacks, and gives the notes on
    /// that.
    pub fn read_on(&mut self, more: Vec<Statement>, reader: &mut Reader) -> Result<Vec<String>> {
        self.rebuild([self.statements.clone(), more].concat(), &[], &[], Vec::new(), reader)
    }

    /// Removes the written facts that match a pattern, and the given `rows` of their relation's file.
    pub fn retract(&mut self, pattern: &Pattern, rows: Vec<u32>, reader: &mut Reader) -> Result<()> {
        let standing = (0..self.written.len()).filter(|&at| !self.written[at].is_retracted);
        let matching = standing.zip(&self.facts).filter(|(_, checked)| pattern.matches(&checked.fact));
        let matching: Vec<usize> = matching.map(|(at, _)| at).collect();
        for &at in &matching {
            self.written[at].is_retracted = true;
        }
        let retracted = &mut self.retracted[pattern.relation.0];
        let retracted_before = retracted.clone();
        retracted.extend(rows);
        retracted.sort_unstable();

        // A column may have had its type from these facts alone, or they may have been its only cells that are no
        // truth values. Only then need the program be checked again.
        let mut schema = self.program.schema.clone();
        if matching.is_empty()
            && !mark_truths(&mut schema, &self.files, &self.retracted, &self.facts, reader.pool)
        {
            return Ok(());
        }
        let outcome = self.rebuild(self.statements.clone(), &[], &[], Vec::new(), reader);
        if outcome.is_err() {
            for &at in &matching {
                self.written[at].is_retracted = false;
            }
            self.retracted[pattern.relation.0] = retracted_before;
        }
        outcome.map(drop)
    }

    /// Removes a constraint or a preference. The numbers run through the constraints, and then the
    /// preferences.
    pub fn drop_constraint(&mut self, number: usize, reader: &mut Reader) -> Result<()> {
        let mut all = self.statements.clone();
        let constraints = (0..all.len()).filter(|&at| matches!(all[at].kind, StatementKind::Constraint(..)));
        let preferences = (0..all.len()).filter(|&at| matches!(all[at].kind, StatementKind::Preference(_)));
        all.remove(constraints.chain(preferences).nth(number).expect("each has a statement"));
        self.rebuild(all, &[], &[], Vec::new(), reader).map(drop)
    }

    /// Checks new facts, provided that they tell nothing new about any relation or type.
    fn check_without_rebuilding(&self, atoms: &[ast::Atom], pool: &Pool) -> Option<Vec<CheckedFact>> {
        let mut schema = self.program.schema.clone();
        let is_unaffected = |typing: &Typing, value| {
            !typing.provisional && (!typing.holds_booleans || booleans::are_all_booleans([value], pool))
        };
        let mut facts = Vec::new();
        for atom in atoms {
            let fact = Fact::check(atom, &mut schema, pool).ok()?;
            for (column, &value) in self.program.schema[fact.relation].columns.iter().zip(&fact.values) {
                if !value.is_null() && !is_unaffected(column.typing.as_ref()?, value) {
                    return None;
                }
            }
            facts.push(CheckedFact { fact, span: atom.relation.span.clone() });
        }
        Some(facts)
    }

    /// Makes the program afresh from `statements`, the written facts and the new `atoms`, and checks the new
    /// `queries` against it. It gives the notes of the files that it read. If it fails, nothing changes.
    fn rebuild(
        &mut self,
        statements: Vec<Statement>,
        atoms: &[ast::Atom],
        queries: &[Statement],
        mut problems: Vec<Problem>,
        reader: &mut Reader,
    ) -> Result<Vec<String>> {
        let Reader { pool, budget, .. } = *reader;
        // A relation that is named in one of these texts may be unknown only because something else is wrong.
        let mut excuses: Vec<String> =
            problems.iter().filter_map(|problem| Some(problem.place.as_ref()?.0.lines().into())).collect();
        let DeclaredRelations { mut schema, mut files, mut notes, failed } =
            self.declare_relations(&statements, atoms, &mut problems, reader)?;
        excuses.extend(failed);
        follow_parents(&mut schema, &mut files, &statements, &mut notes, reader)?;
        referring::mark_strays(&mut schema, &files, &statements, pool);

        let retracted_rows = |file: &Option<Arc<File>>| {
            file.as_deref().map_or(Ok(Vec::new()), |file| self.retracted_from(file))
        };
        let mut retracted: Vec<Vec<u32>> = files.iter().map(retracted_rows).collect::<Result<_>>()?;
        let facts = self.check_facts(atoms, &mut schema, &mut problems, pool, budget)?;
        mark_truths(&mut schema, &files, &retracted, &facts, pool);

        let mut expanded = Vec::new();
        for statement in statements {
            expanded.extend(expand_import(statement, &schema, &mut problems));
        }
        let program = Program::check(schema, &expanded, pool, &mut problems, budget)?;
        let errors = queries.iter().filter_map(|query| program.query(query, pool).err());
        problems.extend(errors.flat_map(|error| error.problems));
        Error::unless_empty(tidy(problems, &excuses))?;

        files.resize(program.schema.relations.len(), None);
        retracted.resize(files.len(), Vec::new());
        self.statements = expanded;
        self.program = Arc::new(program);
        self.files = files;
        self.retracted = retracted;
        self.facts = facts;
        Ok(notes)
    }

    /// Makes a relation of each declaration, and reads the files that are not here yet.
    fn declare_relations(
        &self,
        statements: &[Statement],
        atoms: &[ast::Atom],
        problems: &mut Vec<Problem>,
        reader: &mut Reader,
    ) -> Result<DeclaredRelations> {
        let declarations = statements.iter().filter_map(|statement| {
            if let StatementKind::Relation(relation) = &statement.kind { Some(relation) } else { None }
        });
        let ever_written = self.written.iter().map(|written| &written.atom).chain(atoms);
        let declarations = declarations::merge(declarations, ever_written, problems);
        for declaration in &declarations {
            if !self.files.iter().flatten().any(|known| known.serves(declaration, reader)) {
                reader.expect(declaration);
            }
        }
        let mut declared = DeclaredRelations::default();
        for declaration in declarations {
            let file = self.file(&declaration, &mut declared.notes, reader);
            match file.and_then(|file| Ok((files::relation(&declaration, file.as_deref())?, file))) {
                Ok((relation, file)) => {
                    declared.schema.add(relation);
                    declared.files.push(file);
                }
                Err(error) if error.kind() != ErrorKind::Input => return Err(error),
                Err(error) => {
                    problems.extend(error.problems);
                    declared.failed.push(declaration.name.text);
                }
            }
        }
        Ok(declared)
    }

    /// Checks the written facts that stand, and then the new `atoms`. They may add relations and types to the schema.
    fn check_facts(
        &self,
        atoms: &[ast::Atom],
        schema: &mut Schema,
        problems: &mut Vec<Problem>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Vec<CheckedFact>> {
        for atom in self.written.iter().map(|written| &written.atom).chain(atoms) {
            Fact::introduce(atom, schema);
        }
        let mut facts = Vec::with_capacity(self.written.len() + atoms.len());
        let standing = self.written.iter().filter(|written| !written.is_retracted);
        for (turn, atom) in standing.map(|written| &written.atom).chain(atoms).enumerate() {
            if turn % 256 == 255 {
                budget.check()?;
            }
            match Fact::check(atom, schema, pool) {
                Ok(fact) => facts.push(CheckedFact { fact, span: atom.relation.span.clone() }),
                Err(problem) => problems.push(problem),
            }
        }
        Ok(facts)
    }

    /// The rows that have been retracted from a file. If the file has just been read again, it must not have
    /// changed.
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

    /// The file of a declaration, which is read unless the catalog already has it.
    fn file(
        &self,
        declaration: &ast::Relation,
        notes: &mut Vec<String>,
        reader: &mut Reader,
    ) -> Result<Option<Arc<File>>> {
        let Some(path) = declaration.paths().next() else { return Ok(None) };
        let frames = match self.frames.get(&path.text) {
            Some(frames) if paths::is_frame(path) => frames.as_slice(),
            _ => &[],
        };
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
    for (id, file) in files.iter_mut().enumerate() {
        let Some(file) = file else { continue };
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

/// Marks the columns of undeclared text that have only truth values in all the rows that stand. It says whether any
/// mark has changed.
fn mark_truths(
    schema: &mut Schema,
    files: &[Option<Arc<File>>],
    retracted: &[Vec<u32>],
    facts: &[CheckedFact],
    pool: &Pool,
) -> bool {
    let mut written = vec![Vec::new(); schema.relations.len()];
    for CheckedFact { fact, .. } in facts {
        written[fact.relation.0].push(&fact.values);
    }
    let mut has_changed = false;
    for (id, relation) in schema.relations.iter_mut().enumerate() {
        let file = files.get(id).and_then(Option::as_deref);
        for (at, column) in relation.columns.iter_mut().enumerate() {
            let Some(typing) = &mut column.typing else { continue };
            if typing.undeclared.is_none() || typing.provisional {
                continue;
            }
            let has_only_booleans = file
                .is_none_or(|file| file.has_only_booleans_without(at, &retracted[id], pool))
                && booleans::are_all_booleans(written[id].iter().map(|values| values[at]), pool);
            has_changed |= typing.holds_booleans != has_only_booleans;
            typing.holds_booleans = has_only_booleans;
        }
    }
    has_changed
}

/// The constraints that a statement imports, or else the statement.
fn expand_import(statement: Statement, schema: &Schema, problems: &mut Vec<Problem>) -> Vec<Statement> {
    let StatementKind::Import(name, path) = &statement.kind else { return vec![statement] };
    let read = || -> Result<_> {
        let relation = &schema[schema.stored(name)?];
        let source = files::source(&paths::resolve(path))?;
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
fn tidy(mut problems: Vec<Problem>, excuses: &[String]) -> Vec<Problem> {
    problems.retain(|problem| {
        let name =
            problem.place.as_ref().map_or("", |(span, _)| span.text().trim_matches('`')).to_lowercase();
        problem.code != "unknown_relation" || !excuses.iter().any(|text| text.to_lowercase().contains(&name))
    });
    problems.sort_by_cached_key(|problem| {
        problem.place.as_ref().map(|(span, _)| (span.source.name.clone(), span.range.start))
    });
    problems.dedup_by(|a, b| {
        a.message == b.message
            && a.place.as_ref().map(|(span, _)| &span.range) == b.place.as_ref().map(|(span, _)| &span.range)
    });
    problems
}
