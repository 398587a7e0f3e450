//! From all that has been said to the program, its files and its facts.
//!
//! Statements may come in any order, so a change checks them all again. A file is read again only if its
//! declaration changes or is loaded again, if more of its columns are wanted, or if a foreign key changes the
//! type of one.

use std::sync::Arc;

use super::stated::StatedList;
use super::updates::{self, RowSources};
use super::{Catalog, CheckedFact};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::program::{Fact, Program, Schema, Updates};
use crate::session::files::{self, File, Reader, paths};
use crate::session::{booleans, declarations, referring};
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::syntax::holoclean;
use crate::table::{Pool, Type};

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
    /// Makes the program afresh from `stated` and the written facts, and checks some `queries` against it. It
    /// gives the notes of the files that it read. If it fails, nothing changes.
    pub(super) fn rebuild(
        &mut self,
        mut stated: StatedList,
        queries: &[Statement],
        mut problems: Vec<Problem>,
        reader: &mut Reader,
    ) -> Result<Vec<String>> {
        let Reader { pool, budget, .. } = *reader;
        let mut statements = stated.program();
        // A relation that is named in one of these texts may be unknown only because something else is wrong.
        let mut excuses: Vec<String> =
            problems.iter().filter_map(|problem| Some(problem.place.as_ref()?.0.lines().into())).collect();
        let DeclaredRelations { mut schema, mut files, mut notes, failed } =
            self.declare_relations(&statements, &mut problems, reader)?;
        excuses.extend(failed);
        follow_parents(&mut schema, &mut files, &statements, &mut notes, reader)?;
        referring::mark_strays_for_updates(&mut schema, &files, pool);

        let retracted_rows = |file: &Option<Arc<File>>| {
            file.as_deref().map_or(Ok(Vec::new()), |file| self.retracted_from(file))
        };
        let mut retracted: Vec<Vec<u32>> = files.iter().map(retracted_rows).collect::<Result<_>>()?;
        let facts = self.check_facts(&mut schema, &mut problems, pool, budget)?;
        mark_truths(&mut schema, &files, &retracted, &facts, pool);

        let sound_so_far = problems.len();
        let updates = Updates::check(&mut schema, &statements, pool, &mut problems, budget)?;
        let mut updated = Vec::new();
        if problems.len() == sound_so_far {
            let sources = RowSources { files: &files, retracted: &retracted, facts: &facts };
            updated = self.run_updates(&updates, &schema, sources, &mut problems, reader)?;
        }
        updates::revise_types(&mut schema, &updated, pool);
        referring::mark_strays(&mut schema, &files, &updated, &statements, pool);

        if statements.iter().any(|statement| matches!(statement.kind, StatementKind::Import(..))) {
            stated = stated.with_imports(|name, path| imported(name, path, &schema, &mut problems));
            statements = stated.program();
        }
        let program = Program::check(schema, updates, &statements, pool, &mut problems, budget)?;
        let errors = queries.iter().filter_map(|query| program.query(query, pool).err());
        problems.extend(errors.flat_map(|error| error.problems));
        Error::unless_empty(tidy(problems, &excuses))?;

        files.resize(program.schema.relations.len(), None);
        retracted.resize(files.len(), Vec::new());
        updated.resize(files.len(), None);
        let declared = files.iter().flatten().flat_map(|file| file.declaration.paths());
        let of_frames: Vec<&str> =
            declared.filter(|path| paths::is_frame(path)).map(|path| &*path.text).collect();
        self.frames.retain(|name, _| of_frames.contains(&name.as_str()));
        self.statements = statements;
        self.queries = stated.queries();
        self.stated = stated;
        self.program = Arc::new(program);
        self.files = files;
        self.retracted = retracted;
        self.facts = facts;
        self.updated = updated;
        self.tally = None;
        Ok(notes)
    }

    /// Makes a relation of each declaration, and reads the files that are not here yet.
    fn declare_relations(
        &self,
        statements: &[Statement],
        problems: &mut Vec<Problem>,
        reader: &mut Reader,
    ) -> Result<DeclaredRelations> {
        let declarations = statements.iter().filter_map(|statement| {
            if let StatementKind::Relation(relation) = &statement.kind { Some(relation) } else { None }
        });
        let ever_written = self.written.all().iter().map(|written| &written.atom);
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

    /// Checks the written facts that stand. They may add relations and types to the schema.
    fn check_facts(
        &self,
        schema: &mut Schema,
        problems: &mut Vec<Problem>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Vec<CheckedFact>> {
        for written in self.written.all() {
            Fact::introduce(&written.atom, schema);
        }
        let mut facts = Vec::with_capacity(self.written.all().len());
        for (turn, written) in self.written.standing().enumerate() {
            if turn % 256 == 255 {
                budget.check()?;
            }
            match Fact::check(&written.atom, schema, pool) {
                Ok(fact) => facts.push(CheckedFact { fact, span: written.atom.relation.span.clone() }),
                Err(problem) => problems.push(problem),
            }
        }
        Ok(facts)
    }

    /// The rows that have been retracted from a file. If the file has just been read again, it must not have
    /// changed.
    fn retracted_from(&self, file: &File) -> Result<Vec<u32>> {
        let mut rows = Vec::new();
        for retraction in self.retractions.iter().filter(|retraction| retraction.file.has_source_of(file)) {
            if !file.has_rows_of(&retraction.file) {
                let message =
                    format!("facts were retracted from {}, and its rows may have changed since", file.shown);
                let problem =
                    Problem::new("relation", message).at(&file.declaration.name.span, "this reads it again");
                return Err(problem
                    .help("declare its columns before you retract any, or .save and edit the program")
                    .into());
            }
            rows.extend(&retraction.rows);
        }
        rows.sort_unstable();
        Ok(rows)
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
        if let Some(earlier) = self.files.iter().flatten().find(|known| known.shown == file.shown) {
            file.share_cells_with(earlier);
        }
        Ok(Some(Arc::new(file)))
    }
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
            again.share_cells_with(file);
            *file = Arc::new(again);
        }
    }
    Ok(())
}

/// Marks the columns of undeclared text that have only truth values in all the rows that stand. It says whether any
/// mark has changed.
pub(super) fn mark_truths(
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

/// The constraints of `constraints NAME from PATH`.
fn imported(
    name: &ast::Name,
    path: &ast::Name,
    schema: &Schema,
    problems: &mut Vec<Problem>,
) -> Vec<Statement> {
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
