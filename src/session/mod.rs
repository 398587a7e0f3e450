//! The public API: load, change, ask. A call that fails leaves the session as it was.

mod answers;
mod batch;
mod catalog;
mod cells;
mod check;
mod declarations;
mod deferred;
#[cfg(feature = "python")]
mod embedded;
mod explain;
mod facts;
mod files;
#[cfg(feature = "arrow")]
mod frames;
mod inspect;
mod judge;
mod notes;
mod output;
mod placeholders;
mod preferences;
mod referring;
mod remarks;
mod repairs;
mod retract;
mod save;
mod store;
mod suggest;
mod summary;
mod truths;
mod unchecked;
mod violation;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

pub use answers::{Answer, Value};
pub(crate) use answers::{Cell, Questions};
pub(crate) use batch::Batch;
pub use cells::{CellRepair, Edit, Merge};
pub(crate) use check::{KeyedRow, KeyedRows, Listing};
pub use explain::{Explanation, Literal, RangeEnd};
pub use facts::{Fact, Repair};
pub(crate) use files::Site;
#[cfg(feature = "python")]
pub(crate) use files::paths::FRAME;
#[cfg(feature = "python")]
pub(crate) use frames::Addition;
pub use inspect::{Block, GroundRule, Hull};
pub use judge::Judgement;
pub(crate) use output::Plan;
pub use preferences::Improvement;
pub use suggest::{Suggestion, Suggestions};
pub use summary::{ConstraintSummary, Group, Summary, Suspect};
pub use violation::Violation;

use crate::answer::{Context, Tables};
use crate::budget::Budget;
use crate::conflict::{Database, Place};
use crate::error::{Problem, Result, Source};
use crate::hint::Hint;
use crate::program::Program;
use crate::repair::{Semantics, Space};
use crate::source;
use crate::stats::Stats;
use crate::syntax::ast::{self, Statement};
use crate::syntax::{parse_program_within, parse_question};
use crate::table::Pool;
use catalog::{Catalog, Parsed};
use facts::Snapshot;
use files::{Extent, Reader};
use store::Store;

/// Relations, constraints and facts, and the work done on them so far.
///
/// Files are read once, when they are loaded. The constraints are analysed at the first question
/// after a change, and later questions reuse that.
#[derive(Default)]
pub struct Session {
    pub(crate) pool: Arc<Pool>,
    catalog: Catalog,
    /// Set while the files are read only in part, and so only the queries that they were read for may be asked.
    extent: Option<Extent>,
    semantics: Semantics,
    /// Whether the caller chose it, and so no statement does.
    is_semantics_set: bool,
    timeout: Option<Duration>,
    pub(crate) budget: Budget,
    pub(crate) stats: Arc<Stats>,
    notes: Arc<Mutex<Vec<String>>>,
    /// The notes on files and constraints that have been given, which a later change would bring up again.
    noted: Mutex<foldhash::HashSet<String>>,
    /// The files of programs and of imported constraints that have been read, which no output may replace.
    inputs: Vec<PathBuf>,
    store: OnceLock<Arc<Store>>,
    analysis: OnceLock<Analysis>,
}

struct Analysis {
    space: Space,
    tables: Tables,
    snapshot: Arc<Snapshot>,
}

/// Something to load.
pub(crate) enum Input {
    File(PathBuf),
    Text(Arc<Source>),
}

impl Session {
    /// An empty session.
    pub fn new() -> Session {
        Session::default()
    }

    /// Adds statements. Their paths are relative to the current directory; queries among them are only checked.
    pub fn load(&mut self, statements: &str) -> Result<()> {
        self.load_all(&[Input::Text(Source::new("<text>", statements, ""))]).map(drop)
    }

    /// Adds a program file, or a data file as the relation named by its stem.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.load_all(&[Input::File(path.as_ref().into())]).map(drop)
    }

    /// Chooses which consistent databases count as repairs. It overrides any `semantics` statement.
    pub fn set_semantics(&mut self, semantics: Semantics) {
        self.is_semantics_set = true;
        self.change_semantics(semantics);
    }

    /// Limits the time of each later call.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// A flag that another thread may set. All work stops, as on a time-out, until it is cleared.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.budget.interrupted)
    }

    /// What has turned up since the last call, such as title rows that were skipped, or rows that a total
    /// has counted as one.
    pub fn take_notes(&mut self) -> Vec<String> {
        self.note_miscast();
        std::mem::take(&mut self.notes.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Session {
    /// Loads the inputs as one program, and gives the queries in it.
    pub(crate) fn load_all(&mut self, inputs: &[Input]) -> Result<Vec<Statement>> {
        self.add_parsed(self.parse(inputs)?).inspect(|_| self.remember(inputs))
    }

    fn remember(&mut self, inputs: &[Input]) {
        self.inputs.extend(inputs.iter().filter_map(|input| match input {
            Input::File(path) if source::relation_name(path).is_none() => Some(path.clone()),
            _ => None,
        }));
    }

    fn parse(&self, inputs: &[Input]) -> Result<Parsed> {
        let (mut statements, mut problems, budget) = (Vec::new(), Vec::new(), self.budget());
        for input in inputs {
            let source = match input {
                Input::Text(source) => Arc::clone(source),
                Input::File(path) if let Some(name) = source::relation_name(path) => {
                    statements.push(files::declaration(&name, path));
                    continue;
                }
                Input::File(path) => files::source(path)?,
            };
            let (more, wrong) = self.stats.time("parse", || parse_program_within(&source, &budget))?;
            statements.extend(more);
            problems.extend(wrong);
        }
        Ok((statements, problems))
    }

    /// Adds statements that the user has just typed, unless something is wrong with them. Gives the queries
    /// among them. A semantics among them is the user's latest choice.
    pub(crate) fn add(&mut self, statements: Vec<Statement>) -> Result<Vec<Statement>> {
        if statements.iter().any(deferred::is_import) {
            self.read_all()?;
        }
        let was_set = std::mem::take(&mut self.is_semantics_set);
        let before =
            self.extent.is_some().then(|| (self.catalog.clone(), self.extent.clone(), self.semantics));
        let added = self.add_parsed((statements, Vec::new()));
        let added = added.and_then(|queries| self.read_for_statements().map(|()| queries));
        if let Some(before) = before.filter(|_| added.is_err()) {
            (self.catalog, self.extent, self.semantics) = before;
            self.forget();
        }
        self.is_semantics_set = was_set;
        added
    }

    fn add_parsed(&mut self, parsed: Parsed) -> Result<Vec<Statement>> {
        let (pool, budget, extent) = (self.pool.clone(), self.budget(), self.extent.clone());
        self.add_with(parsed, &mut Reader { extent: extent.as_ref(), ..Reader::new(&pool, &budget) })
    }

    fn add_with(&mut self, mut parsed: Parsed, reader: &mut Reader) -> Result<Vec<Statement>> {
        let stated = preferences::stated_semantics(&mut parsed.0, &mut parsed.1);
        let (statements, _) = &parsed;
        let is_query = |statement: &&Statement| matches!(statement.kind, ast::StatementKind::Query(..));
        let queries: Vec<Statement> = statements.iter().filter(is_query).cloned().collect();
        let changes = queries.len() < statements.len();
        let imported = Vec::from_iter(statements.iter().filter_map(|statement| match &statement.kind {
            ast::StatementKind::Import(_, path) => Some(files::paths::resolve(path)),
            _ => None,
        }));
        let notes = self.stats.time("load", || self.catalog.add(parsed, reader))?;
        self.inputs.extend(imported);
        notes.into_iter().for_each(|note| self.note(note));
        if let Some(semantics) = stated.filter(|_| !self.is_semantics_set) {
            self.change_semantics(semantics);
        }
        if changes {
            self.forget();
            self.note_lost_spellings();
        }
        Ok(queries)
    }

    /// Adds a data file as a relation, under the given name or that of its stem.
    pub(crate) fn import(&mut self, path: &Path, name: Option<&str>) -> Result<()> {
        let shown = PathBuf::from(crate::password::removed(&path.to_string_lossy()));
        let stem = || shown.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = name.map(String::from).or_else(|| source::relation_name(&shown)).unwrap_or_else(stem);
        self.add(vec![files::declaration(&name, path)]).map(drop)
    }

    /// Removes the constraint or the preference with this name, number or text, and gives its text.
    pub(crate) fn drop_constraint(&mut self, which: &str) -> Result<String> {
        let Program { constraints, preferences, .. } = self.program();
        let named = constraints.iter().map(|constraint| (constraint.name.as_deref(), &constraint.text));
        let all = named.clone().chain(preferences.all().iter().map(|preference| (None, &preference.text)));
        let meant = which.trim_end_matches('.');
        let is_meant = |&(at, (name, text)): &(usize, (Option<&str>, &String))| {
            name == Some(meant) || meant.parse() == Ok(at + 1) || text == meant
        };
        let (at, (_, text)) = all.enumerate().find(is_meant).ok_or_else(|| {
            Problem::new("unknown_constraint", format!("there is no constraint `{which}`"))
                .help(Hint::NameConstraint)
                .near(which, named.filter_map(|(name, _)| name))
        })?;
        let text = text.clone();
        self.catalog.drop_constraint(at, &mut Reader::new(&self.pool.clone(), &self.budget()))?;
        self.forget();
        Ok(text)
    }

    pub(crate) fn program(&self) -> &Program {
        &self.catalog.program
    }

    pub(crate) fn semantics(&self) -> Semantics {
        self.semantics
    }

    /// The queries that have been loaded.
    pub(crate) fn queries(&self) -> &[Statement] {
        &self.catalog.queries
    }

    /// How many facts each relation has.
    pub(crate) fn sizes(&self) -> Vec<usize> {
        self.store().tables.iter().map(|table| table.len).collect()
    }

    fn change_semantics(&mut self, semantics: Semantics) {
        if std::mem::replace(&mut self.semantics, semantics) != semantics {
            self.analysis.take();
        }
    }

    fn forget(&mut self) {
        self.store.take();
        self.analysis.take();
    }

    /// The allowance of a call that starts now.
    pub(crate) fn budget(&self) -> Budget {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Budget { deadline: self.budget.deadline.or(deadline), ..self.budget.clone() }
    }

    fn store(&self) -> &Arc<Store> {
        self.store.get_or_init(|| counted(&self.stats, || Store::of(&self.catalog, &self.pool)))
    }

    /// Saves a copy of the rows, in a session that will not change again.
    fn freeze(&mut self) {
        self.store.get_or_init(|| counted(&self.stats, || Store::take(&mut self.catalog, &self.pool)));
    }

    fn database(&self) -> Database<'_> {
        Database { program: self.program(), tables: &self.store().tables, pool: &self.pool }
    }

    fn analysis(&self, budget: &Budget) -> Result<&Analysis> {
        if let Some(analysis) = self.analysis.get() {
            return Ok(analysis);
        }
        budget.check()?;
        let database = self.database();
        let further = self.program().schema.ids().flat_map(|relation| {
            self.store().further(relation).iter().map(move |row| Place { relation, row: row.fact as usize })
        });
        let space =
            self.stats.time("ground", || Space::of_rows(database, further, self.semantics, budget))?;
        self.note_unmatched_values();
        self.note_program();
        self.stats.count("facts that a repair may change", space.theory.fact_count());
        self.stats.count("ground rules", space.unwinnowed().clauses.origins.len());
        self.stats.count("groups", space.unwinnowed().clauses.groups.len());
        let tables = Tables::of(&space.facts.tables, &self.store().weights);
        let snapshot = self.snapshot(space.facts.tables.clone());
        Ok(self.analysis.get_or_init(|| Analysis { space, tables, snapshot }))
    }

    fn context<'a>(&'a self, budget: &'a Budget) -> Result<Context<'a>> {
        let Analysis { space, tables, .. } = self.analysis(budget)?;
        Ok(Context { database: self.database(), space, tables, budget, stats: &self.stats })
    }

    fn parse_fact(&self, text: &str) -> Result<crate::program::Fact> {
        let atom = Session::parse_atom(text)?;
        Ok(crate::program::Fact::check(&atom, &mut self.program().schema.clone(), &self.pool)?)
    }

    fn parse_atom(text: &str) -> Result<ast::Atom> {
        let Statement { kind, span } = parse_question(&Source::new("<fact>", text, ""))?;
        match kind {
            ast::StatementKind::Query(None, ast::Formula { kind: ast::FormulaKind::Atom(atom), .. }) => {
                Ok(atom)
            }
            _ => Err(Problem::new("fact", "expected one fact, such as R(1, \"a\")").at(&span, "here").into()),
        }
    }
}

fn counted(stats: &Stats, build: impl FnOnce() -> Store) -> Arc<Store> {
    let store = stats.time("merge equal rows", build);
    stats.count("facts", store.tables.iter().map(|table| table.len).sum());
    Arc::new(store)
}
