//! Everything that has been said, and the program that it makes. A change that fails changes nothing.

mod build;
mod notes;
mod parsed;
mod stated;
mod updates;
mod written;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;

pub use parsed::Parsed;
pub use stated::{Stated, single_statements};

use super::booleans;
use super::files::{Coverage, Extent, File, Reader};
use crate::budget::Budget;
use crate::error::{Result, Span};
use crate::program::{Fact, Program, RelId, Typing};
use crate::repair::Semantics;
use crate::source::Need;
use crate::source::frame::DataFrame;
use crate::syntax::ast::{Statement, StatementKind};
use crate::table::{Column, Pool};
use crate::update::UpdatedRows;
use stated::StatedList;
use written::{FactTally, WrittenFact, WrittenFacts};

/// The frames of each relation that has some, by the path in its declaration.
type Frames = BTreeMap<String, Vec<Arc<DataFrame>>>;

#[derive(Clone, Default)]
pub struct Catalog {
    stated: StatedList,
    written: WrittenFacts,
    retractions: Vec<Retraction>,
    pub frames: Frames,
    /// Every program file that has been loaded, even if it was taken back since.
    programs_read: HashSet<Arc<Path>>,
    /// How many changes have been made. A load that brings nothing new is none.
    pub revision: usize,

    /// The statements in force, but the facts, the queries and the semantics. Imported constraints stand in
    /// place of their import.
    pub statements: Vec<Statement>,
    pub queries: Vec<Statement>,
    pub program: Arc<Program>,
    /// For each relation, its file.
    pub files: Vec<Option<Arc<File>>>,
    /// For each relation, the rows of its file that were retracted, in ascending order.
    pub retracted: Vec<Vec<u32>>,
    /// One for each of `written` that has not been retracted.
    pub facts: Vec<CheckedFact>,
    /// For each relation that has updates, what they make of the rows of its file and of its written facts.
    pub updated: Vec<Option<Arc<UpdatedRows>>>,
    /// The tally of `facts`, once a load has needed it.
    tally: Option<FactTally>,
}

/// A written fact, as the current declarations make it.
#[derive(Clone)]
pub struct CheckedFact {
    pub fact: Fact,
    pub span: Span,
}

/// Rows that were retracted from a file. They stay out until its declaration is loaded again.
#[derive(Clone)]
struct Retraction {
    file: Arc<File>,
    rows: Vec<u32>,
}

/// What it takes to put a catalog back as it was. It shares the rows and the statements, and copies no fact.
pub struct Checkpoint {
    stated: StatedList,
    written_edits: usize,
    retractions: usize,
    frames: Frames,
    files: Vec<Option<Arc<File>>>,
    pub revision: usize,
}

impl Catalog {
    /// Adds statements in place of those that they replace, and gives the notes on that and on the files that they
    /// read. If anything is wrong, it fails with all the problems.
    pub fn add(&mut self, mut parsed: Parsed, reader: &mut Reader) -> Result<Vec<String>> {
        let mut facts = Vec::new();
        for statement in std::mem::take(&mut parsed.statements) {
            match statement.kind {
                StatementKind::Fact(atom) => {
                    facts.push(WrittenFact::new(atom, parsed.files.of(&statement.span)))
                }
                _ => parsed.statements.push(statement),
            }
        }
        self.leave_out_known(&mut facts, reader.pool);

        let programs: Vec<Arc<Path>> = parsed.files.paths().cloned().collect();
        let is_read_again = programs.iter().any(|path| self.programs_read.contains(path));
        let has_only_facts = parsed.problems.is_empty() && parsed.statements.is_empty() && !is_read_again;
        let mut notes = Vec::new();
        if has_only_facts && let Some(checked) = self.check_without_rebuilding(&facts, reader.pool) {
            self.append(facts, checked);
        } else {
            notes = self.add_and_rebuild(parsed, facts, reader)?;
        }
        self.programs_read.extend(programs);
        Ok(notes)
    }

    /// The semantics that a statement chooses.
    pub fn semantics(&self) -> Option<Semantics> {
        self.stated.all().find_map(|own| match &own.statement.kind {
            StatementKind::Semantics(name) => parsed::semantics_named(name),
            _ => None,
        })
    }

    /// The statements in force, but the facts.
    pub fn stated(&self) -> Vec<&Stated> {
        self.stated.in_force()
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

    /// The cells of a column of a relation with a file, as the updates leave them, unless it has not been read.
    pub fn cells_of_file(&self, relation: RelId, column: usize) -> Option<&Column> {
        if let Some(updated) = &self.updated[relation.0] {
            return updated.is_read[column].then(|| &updated.table.columns[column]);
        }
        let loaded = &self.files[relation.0].as_ref()?.loaded;
        (loaded.columns[column].need > Need::Nothing).then(|| &loaded.table.columns[column])
    }

    /// Adds some declarations, which replace nothing. It reads what the reader wants and the catalog lacks, and
    /// gives the notes on that.
    pub fn read_on(&mut self, more: Vec<Statement>, reader: &mut Reader) -> Result<Vec<String>> {
        self.rebuild(self.stated.followed_by(more), &[], Vec::new(), reader)
    }

    /// Removes some rows of a relation. They are numbered through those of its file, and then its written facts.
    pub fn retract(&mut self, id: RelId, mut rows: Vec<u32>, reader: &mut Reader) -> Result<()> {
        let before = self.checkpoint();
        let relation = id.0;
        let retracted_before = self.retracted[relation].clone();
        let rows_in_file = self.files[relation].as_ref().map_or(0, |file| file.loaded.table.len);
        let written: Vec<usize> =
            (0..self.facts.len()).filter(|&at| self.facts[at].fact.relation == id).collect();
        let beyond_file = rows.extract_if(.., |row| *row as usize >= rows_in_file);
        let meant: HashSet<usize> = beyond_file.map(|row| written[row as usize - rows_in_file]).collect();
        self.written.retract(|at| meant.contains(&at));
        if let Some(file) = &self.files[relation]
            && !rows.is_empty()
        {
            self.retracted[relation].extend(&rows);
            self.retracted[relation].sort_unstable();
            self.retractions.push(Retraction { file: Arc::clone(file), rows });
        }

        // A column may have had its type from these facts alone, or they may have been its only cells that are no
        // truth values. Only then, or to run the updates, need the program be built again.
        let mut schema = self.program.schema.clone();
        let may_change_types = self.written.edits() > before.written_edits
            || !self.program.updates.is_empty()
            || build::mark_truths(&mut schema, &self.files, &self.retracted, &self.facts, reader.pool);
        if may_change_types && let Err(error) = self.rebuild(self.stated.clone(), &[], Vec::new(), reader) {
            self.rewind_facts(&before);
            self.retracted[relation] = retracted_before;
            return Err(error);
        }
        self.revision += 1;
        Ok(())
    }

    /// Removes some statements with all their copies, and the written facts of some relations. It fails if that
    /// breaks another statement, or a query that was sound.
    pub fn remove(&mut self, dropped: &[Stated], relations: &[RelId], reader: &mut Reader) -> Result<()> {
        let stated = self.stated.without(dropped);
        let mut queries = stated.queries();
        queries.retain(|query| self.program.query(query, reader.pool).is_ok());
        let before = self.checkpoint();
        let schema = &self.program.schema;
        self.written.remove(|written| {
            schema.lookup(&written.atom.relation).is_ok_and(|id| id.is_some_and(|id| relations.contains(&id)))
        });
        self.rebuild(stated, &queries, Vec::new(), reader).inspect_err(|_| self.rewind_facts(&before))?;
        self.revision += 1;
        Ok(())
    }

    /// Removes everything.
    pub fn clear(&mut self) {
        if self.stated.all().next().is_none() && self.written.all().is_empty() {
            return;
        }
        self.written.remove(|_| true);
        // The checkpoints that have been made need what is kept here.
        *self = Catalog {
            written: std::mem::take(&mut self.written),
            retractions: std::mem::take(&mut self.retractions),
            programs_read: std::mem::take(&mut self.programs_read),
            revision: self.revision + 1,
            ..Catalog::default()
        };
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            stated: self.stated.clone(),
            written_edits: self.written.edits(),
            retractions: self.retractions.len(),
            frames: self.frames.clone(),
            files: self.files.clone(),
            revision: self.revision,
        }
    }

    /// The catalog as it was at a checkpoint. It reads no file. The later checkpoints do not apply to it.
    pub fn at(&self, checkpoint: &Checkpoint, pool: &Pool, budget: &Budget) -> Result<Catalog> {
        let mut earlier = Catalog {
            written: self.written.clone(),
            retractions: self.retractions.clone(),
            frames: checkpoint.frames.clone(),
            programs_read: self.programs_read.clone(),
            revision: checkpoint.revision,
            files: checkpoint.files.clone(),
            ..Catalog::default()
        };
        earlier.rewind_facts(checkpoint);
        let extent = earlier.extent();
        let coverage = extent.as_ref().map_or(Coverage::Everything, Coverage::Columns);
        let mut reader = Reader::new(coverage, pool, budget);
        earlier.rebuild(checkpoint.stated.clone(), &[], Vec::new(), &mut reader)?;
        Ok(earlier)
    }

    /// Takes back what has been written and retracted since a checkpoint.
    fn rewind_facts(&mut self, checkpoint: &Checkpoint) {
        self.written.rewind(checkpoint.written_edits);
        self.retractions.truncate(checkpoint.retractions);
    }

    /// Takes the facts that are there already out of some new ones.
    fn leave_out_known(&mut self, new: &mut Vec<WrittenFact>, pool: &Pool) {
        if new.is_empty() || self.facts.is_empty() {
            return;
        }
        let tally = self.tally.get_or_insert_with(|| {
            let mut tally = FactTally::default();
            tally.add(self.written.standing().zip(self.facts.iter().map(|checked| &checked.fact)));
            tally
        });
        let mut schema = self.program.schema_as_loaded();
        tally.leave_out_known(new, |atom| Fact::check(atom, &mut schema, pool).ok());
    }

    /// Checks new facts, provided that they tell nothing new about any relation or type, and that no update reads them.
    fn check_without_rebuilding(&self, new: &[WrittenFact], pool: &Pool) -> Option<Vec<CheckedFact>> {
        let mut schema = self.program.schema.clone();
        let is_unaffected = |typing: &Typing, value| {
            !typing.provisional && (!typing.holds_booleans || booleans::are_all_booleans([value], pool))
        };
        let mut facts = Vec::new();
        for WrittenFact { atom, .. } in new {
            let fact = Fact::check(atom, &mut schema, pool).ok()?;
            if self.program.updates.of(fact.relation).is_some() {
                return None;
            }
            for (column, &value) in self.program.schema[fact.relation].columns.iter().zip(&fact.values) {
                if !value.is_null() && !is_unaffected(column.typing.as_ref()?, value) {
                    return None;
                }
            }
            facts.push(CheckedFact { fact, span: atom.relation.span.clone() });
        }
        Some(facts)
    }

    /// Adds facts that leave the program as it is.
    fn append(&mut self, facts: Vec<WrittenFact>, checked: Vec<CheckedFact>) {
        if facts.is_empty() {
            return;
        }
        if let Some(tally) = &mut self.tally {
            tally.add(facts.iter().zip(checked.iter().map(|checked| &checked.fact)));
        }
        self.written.append(facts);
        self.facts.extend(checked);
        self.revision += 1;
    }

    /// Adds a load whose facts have been set apart, in place of all that its files gave before.
    fn add_and_rebuild(
        &mut self,
        parsed: Parsed,
        facts: Vec<WrittenFact>,
        reader: &mut Reader,
    ) -> Result<Vec<String>> {
        let before = self.checkpoint();
        let program_before = Arc::clone(&self.program);
        let retracted_before = self.retracted.clone();
        let queries: Vec<Statement> =
            parsed.statements.iter().filter(|own| stated::is_query(own)).cloned().collect();
        let has_only_queries = facts.is_empty() && !parsed.may_change_the_database();

        let (stated, mut notes) = self.stated.with(parsed.statements, &parsed.files, &self.program.schema);
        let has_other_facts = self.written.replace(&parsed.files, facts);
        let of_files = self.rebuild(stated, &queries, parsed.problems, reader);
        notes.extend(of_files.inspect_err(|_| self.rewind_facts(&before))?);

        notes.extend(notes::on_near_names(self, &program_before.schema));
        notes.extend(notes::on_near_columns(self, &program_before.schema));
        notes.extend(notes::on_rows_that_are_back(self, &program_before.schema, &retracted_before));
        if !has_only_queries {
            notes.extend(notes::on_broken_queries(self, &program_before, reader.pool));
        }
        let has_same_rows = |pair: (&Arc<File>, &Arc<File>)| pair.0.has_rows_of(pair.1);
        let is_the_same = !has_other_facts
            && self.stated.says_the_same_as(&before.stated)
            && self.retracted == retracted_before
            && self.files.iter().flatten().zip(before.files.iter().flatten()).all(has_same_rows);
        if !is_the_same {
            self.revision += 1;
        }
        Ok(notes)
    }
}

pub fn query_name(statement: &Statement) -> Option<&str> {
    if let StatementKind::Query(Some(head), _) = &statement.kind { Some(&head.name.text) } else { None }
}
