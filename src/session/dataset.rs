//! A program with the rows that have been read for it, and the work done on them.
//!
//! A dataset may lack columns or whole tables, so it never leaves `session/`. The front ends get a database,
//! which wraps a dataset and offers only the calls for which it has the rows.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashSet;

use super::catalog::{Catalog, Parsed};
use super::facts::Snapshot;
use super::files::{self, Coverage, Reader};
use super::repaired::Repair;
use super::replacing::replace_files;
use super::store::Store;
use crate::answer::{Context, PossibleFacts, Want};
use crate::budget::Budget;
use crate::cells::CellEdits;
use crate::conflict::{Database, Place};
use crate::error::{Result, Source};
use crate::program::{Program, Query};
use crate::repair::{Semantics, Space};
use crate::source;
use crate::stats::Stats;
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::parse_program_within;
use crate::table::{Pool, Table};

/// A clone shares the rows, the analysis, the pool, the statistics and the notes.
#[derive(Clone, Default)]
pub struct Dataset {
    pub pool: Arc<Pool>,
    pub stats: Arc<Stats>,
    notes: Arc<Mutex<PendingNotes>>,
    pub(super) catalog: Catalog,
    pub semantics: Semantics,
    /// Whether the caller has chosen the semantics, in which case a loaded program cannot.
    pub(super) is_semantics_set: bool,
    /// The files of programs and of imported constraints that have been read, which no output may replace.
    pub(super) program_files: Vec<PathBuf>,
    store: OnceLock<Arc<Store>>,
    analysis: OnceLock<Arc<Analysis>>,
}

#[derive(Default)]
struct PendingNotes {
    waiting: Vec<String>,
    /// The notes that are given only once, since each later change would bring them up again.
    given: HashSet<String>,
}

/// The ground constraints, which every query and every repair of rows starts from.
pub struct Analysis {
    pub space: Space,
    pub tables: PossibleFacts,
    pub snapshot: Arc<Snapshot>,
}

/// A database that has every row and every column, and so can do any task.
#[derive(Clone)]
pub struct WholeDatabase(Arc<Dataset>);

/// Something to load.
pub enum Input {
    File(PathBuf),
    Text(Arc<Source>),
    /// A file that takes the place of one that the other inputs declare, as in `Staff=june.csv`.
    Replacement(Arc<Source>),
}

/// The statements of one change that are left for the caller to act on.
pub struct PendingStatements {
    pub queries: Vec<Statement>,
    pub semantics: Option<Semantics>,
}

impl Dataset {
    /// An empty dataset with the same semantics, which shares the pool, the statistics and the notes.
    pub(super) fn empty_sibling(&self) -> Dataset {
        Dataset {
            pool: Arc::clone(&self.pool),
            stats: Arc::clone(&self.stats),
            notes: Arc::clone(&self.notes),
            semantics: self.semantics,
            is_semantics_set: self.is_semantics_set,
            ..Dataset::default()
        }
    }

    /// A copy to try something on, whose notes reach nobody.
    pub(super) fn silent_copy(&self) -> Dataset {
        Dataset { notes: Arc::default(), ..self.clone() }
    }

    pub fn program(&self) -> &Program {
        &self.catalog.program
    }

    /// Parses the inputs as one program. A data file among them stands for its declaration.
    pub(super) fn parse(&self, inputs: &[Input], budget: &Budget) -> Result<Parsed> {
        let mut parsed = Parsed::default();
        let mut replacements = Vec::new();
        for input in inputs {
            let source = match input {
                Input::Replacement(source) => {
                    replacements.push(Arc::clone(source));
                    continue;
                }
                Input::Text(source) => Arc::clone(source),
                Input::File(path) if let Some(name) = source::relation_name(path) => {
                    parsed.statements.push(files::declaration(&name, path));
                    continue;
                }
                Input::File(path) => match parsed.files.read(path)? {
                    Some(source) => source,
                    None => continue,
                },
            };
            let (statements, problems) =
                self.stats.time("parse", || parse_program_within(&source, budget))?;
            parsed.statements.extend(statements);
            parsed.problems.extend(problems);
        }
        // A declaration may be missing only because it does not parse.
        if parsed.problems.is_empty() {
            replace_files(&mut parsed.statements, &replacements)?;
        }
        Ok(parsed)
    }

    /// Adds statements, and reads as much of their files as `coverage` says. If it fails, nothing changes.
    pub(super) fn add(
        &mut self,
        parsed: Parsed,
        coverage: Coverage,
        budget: &Budget,
    ) -> Result<PendingStatements> {
        let pool = Arc::clone(&self.pool);
        self.add_with(parsed, &mut Reader::new(coverage, &pool, budget))
    }

    /// [`Dataset::add`], for a caller that needs the reader's connections afterwards.
    pub(super) fn add_with(&mut self, mut parsed: Parsed, reader: &mut Reader) -> Result<PendingStatements> {
        let semantics = parsed.check_semantics();
        let mut program_files: Vec<PathBuf> = parsed.files.paths().map(|path| path.to_path_buf()).collect();
        let mut queries = Vec::new();
        for statement in &parsed.statements {
            match &statement.kind {
                StatementKind::Query(..) => queries.push(statement.clone()),
                StatementKind::Import(_, path) => program_files.push(files::paths::resolve(path)),
                _ => {}
            }
        }
        let may_change_the_database = parsed.may_change_the_database();

        let notes = self.stats.time("load", || self.catalog.add(parsed, reader))?;
        self.program_files.extend(program_files);
        for note in notes {
            self.note(note);
        }
        if !self.is_semantics_set {
            self.change_semantics(self.catalog.semantics().unwrap_or_default());
        }
        if may_change_the_database {
            self.forget_derived();
            self.note_on_rows();
        }
        Ok(PendingStatements { queries, semantics })
    }

    /// Reads again the files of which the reader wants more than they have given.
    pub(super) fn read_again(&mut self, reader: &mut Reader) -> Result<()> {
        let notes = self.stats.time("load", || self.catalog.read_on(Vec::new(), reader))?;
        for note in notes {
            self.note_once(note);
        }
        self.forget_derived();
        self.note_on_rows();
        Ok(())
    }

    /// Reads all that has been put off.
    pub(super) fn read_everything(&mut self, budget: &Budget) -> Result<()> {
        if self.catalog.is_read_in_part() {
            let pool = Arc::clone(&self.pool);
            self.read_again(&mut Reader::new(Coverage::Everything, &pool, budget))?;
        }
        Ok(())
    }

    pub(super) fn change_semantics(&mut self, semantics: Semantics) {
        if self.semantics != semantics {
            self.semantics = semantics;
            self.analysis.take();
        }
    }

    /// Drops the store and the analysis, which a change to the catalog makes stale.
    pub(super) fn forget_derived(&mut self) {
        self.store.take();
        self.analysis.take();
    }

    pub(super) fn store(&self) -> &Arc<Store> {
        self.store.get_or_init(|| build_store(&self.stats, || Store::of(&self.catalog, &self.pool)))
    }

    /// The dataset of a database that owns it. Nothing can change it again, so its store takes the rows out of
    /// the catalog, and merges them in place.
    pub(super) fn into_immutable(mut self) -> Arc<Dataset> {
        self.store.get_or_init(|| build_store(&self.stats, || Store::take(&mut self.catalog, &self.pool)));
        Arc::new(self)
    }

    /// The program and the given facts, as the algorithms take them.
    pub(super) fn database(&self) -> Database<'_> {
        Database { program: self.program(), tables: &self.store().tables, pool: &self.pool }
    }

    /// What the facts of `tables` point into. The tables must start with the rows of the store.
    pub(super) fn snapshot(&self, tables: Vec<Table>) -> Arc<Snapshot> {
        Snapshot::new(&self.pool, &self.catalog.program, self.store(), tables)
    }

    /// What the given facts point into.
    pub(super) fn snapshot_of_given(&self) -> Arc<Snapshot> {
        self.snapshot(self.store().tables.clone())
    }

    pub(super) fn analysis(&self, budget: &Budget) -> Result<&Analysis> {
        if let Some(analysis) = self.analysis.get() {
            return Ok(analysis);
        }
        budget.check()?;
        let space = self.space(budget)?;
        self.note_unmatched_values();
        self.note_cell_repairs(&space);
        self.note_program();
        self.stats.count("facts that a repair may change", space.theory.fact_count());
        self.stats.count("ground rules", space.unwinnowed().clauses.origins.len());
        self.stats.count("groups", space.unwinnowed().clauses.groups.len());
        let tables = PossibleFacts::of(&space.facts.tables, &self.store().weights);
        let snapshot = self.snapshot(space.facts.tables.clone());
        Ok(self.analysis.get_or_init(|| Arc::new(Analysis { space, tables, snapshot })))
    }

    fn space(&self, budget: &Budget) -> Result<Space> {
        let database = self.database();
        if self.semantics.edits_cells() {
            let weights = &self.store().rows_per_fact();
            let edits = self.stats.time("vote", || CellEdits::of(database, weights, budget))?;
            self.stats.count("choices of cells", edits.choices.len());
            return self.stats.time("ground", || Space::of_cells(database, edits, weights, budget));
        }
        self.refuse_column_preferences()?;
        let duplicates = self.program().schema.ids().flat_map(|relation| {
            let rows = self.store().duplicates(relation).iter();
            rows.map(move |row| Place { relation, row: row.fact as usize })
        });
        self.stats.time("ground", || Space::of_rows(database, duplicates, self.semantics, budget))
    }

    /// Does some work on a query, with the repairs and the facts that it reads.
    pub(super) fn in_context<T>(
        &self,
        query: &Query,
        want: Want,
        budget: &Budget,
        work: impl FnOnce(Context) -> Result<T>,
    ) -> Result<T> {
        let Analysis { space, tables, .. } = self.analysis(budget)?;
        let database = self.database();
        let tables = &tables
            .for_query(query, want, database, space, budget)
            .map_err(|error| error.at(&query.span, "in this query"))?;
        work(Context { database, space, tables, budget, stats: &self.stats })
    }

    /// Adds a note, unless the same one is still waiting to be taken.
    pub fn note(&self, note: String) {
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        if !notes.waiting.contains(&note) {
            notes.waiting.push(note);
        }
    }

    /// Adds a note, unless the session has ever given it.
    pub(super) fn note_once(&self, note: String) {
        let is_new = self.notes.lock().unwrap_or_else(PoisonError::into_inner).given.insert(note.clone());
        if is_new {
            self.note(note);
        }
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.note_failed_cast();
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner).waiting)
    }
}

impl Analysis {
    /// The changes that turn the given facts into an instance.
    pub fn repair_of(&self, instance: &[bool]) -> Repair {
        self.snapshot.repair(self.space.theory.changes(instance).map(|fact| self.space.facts.place(fact)))
    }
}

fn build_store(stats: &Stats, build: impl FnOnce() -> Store) -> Arc<Store> {
    let store = stats.time("merge equal rows", build);
    stats.count("facts", store.tables.iter().map(|table| table.len).sum());
    Arc::new(store)
}

impl WholeDatabase {
    /// Gives `None` if the dataset lacks some columns or rows.
    pub(super) fn of(dataset: Arc<Dataset>) -> Option<WholeDatabase> {
        let is_whole = dataset.catalog.files.iter().flatten().all(|file| file.has_everything());
        is_whole.then_some(WholeDatabase(dataset))
    }

    pub(super) fn into_dataset(self) -> Arc<Dataset> {
        self.0
    }

    /// How many facts each relation has.
    pub fn sizes(&self) -> Vec<usize> {
        self.store().tables.iter().map(|table| table.len).collect()
    }

    /// The same database, for a result that may be kept long, and should not keep the ground rules alive.
    #[cfg(feature = "python")]
    pub fn without_analysis(&self) -> WholeDatabase {
        WholeDatabase(Arc::new(Dataset { analysis: OnceLock::new(), ..Dataset::clone(self) }))
    }
}

/// Whatever can be asked of some dataset can be asked of a whole one.
impl Deref for WholeDatabase {
    type Target = Dataset;

    fn deref(&self) -> &Dataset {
        &self.0
    }
}
