//! Judging whether a candidate is a repair, and saying why not.

use std::path::Path;
use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::difference::Difference;
use super::store::Store;
use super::{Judgement, Session, files};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::{Error, Problem, Result, Source};
use crate::program::{ConstraintForm, Fact, RelId, Schema};
use crate::repair::{Flaw, closed, flaw};
use crate::source::write;
use crate::syntax::ast::{Name, StatementKind};
use crate::syntax::parse_program_within;
use crate::table::{Grouping, Table};

impl Session {
    /// Judges a program file of facts, or a folder that `certalog repair --out` wrote.
    pub fn is_repair(&self, candidate: impl AsRef<Path>) -> Result<Judgement> {
        let path = candidate.as_ref();
        self.with_all_rows(|database, budget| database.judge(path, budget))
    }
}

impl WholeDatabase {
    pub fn judge(&self, path: &Path, budget: &Budget) -> Result<Judgement> {
        let tables = self.stats.time("load", || {
            if path.is_dir() {
                self.read_folder(path, budget)
            } else {
                self.read_facts(&files::source(path)?, budget)
            }
        })?;
        let candidate = Arc::new(Store::bare(tables.iter().map(Grouping::distinct).collect()));
        let is_by_closure =
            self.program().preferences.is_empty() && closed::suits(self.program(), self.semantics);
        let cells = if is_by_closure {
            closed::check_repairable(self.database(), self.semantics, budget)?;
            None
        } else {
            self.analysis(budget)?.space.cells.as_ref()
        };
        let violations = self.violations(&candidate, budget)?.violations;
        if !violations.is_empty() {
            return Ok(Judgement::Inconsistent(violations));
        }

        // The rows of an edited relation may differ from the given ones without being deleted or inserted.
        let schema = &self.program().schema;
        let is_edited = |id: RelId| cells.is_some_and(|cells| cells.edits.relations[id.0].is_some());
        let compared = |id: RelId| if is_edited(id) { self.store() } else { &candidate }.tables[id.0].clone();
        let Difference { tables, changes } = self.difference(&Vec::from_iter(schema.ids().map(compared)));
        let snapshot = self.snapshot(tables);
        let is_insertion = |place: &Place| place.row >= self.store().tables[place.relation.0].len;
        let is_forbidden = |place: &Place| {
            let reach = self.semantics.reach();
            let relation = &schema[place.relation];
            !if is_insertion(place) { reach.may_insert(relation) } else { reach.may_delete(relation) }
        };
        if changes.iter().any(is_forbidden) {
            return Ok(Judgement::Forbidden(snapshot.repair(changes.into_iter().filter(is_forbidden))));
        }
        let is_parent: Vec<bool> = schema.ids().map(|id| self.is_parent(id) && !is_edited(id)).collect();
        let invented: Vec<Place> = changes
            .iter()
            .copied()
            .filter(|place| is_parent[place.relation.0] && is_insertion(place))
            .collect();
        if !invented.is_empty() && !self.holds_without(&candidate.tables, &is_parent, budget)? {
            return Ok(Judgement::InventsParents(snapshot.repair(invented)));
        }
        if is_by_closure {
            let judge = || closed::smaller(self.database(), &candidate.tables, self.semantics, budget);
            let smaller = self.stats.time("judge", judge)?;
            return Ok(
                smaller.map_or(Judgement::Repair, |tables| Judgement::NotMinimal(self.changes_to(&tables)))
            );
        }
        self.judge_minimality(&candidate.tables, &snapshot.tables, &changes, budget)
    }

    /// Whether some foreign key refers to a relation.
    fn is_parent(&self, id: RelId) -> bool {
        self.program().forms().any(|(_, form)| {
            matches!(form, ConstraintForm::Rule(rule) if form.is_foreign_key() && rule.heads[0].relation == id)
        })
    }

    /// Judges a consistent candidate that makes only changes that a repair may make. They are rows of `tables`.
    fn judge_minimality(
        &self,
        candidate: &[Table],
        tables: &[Table],
        changes: &[Place],
        budget: &Budget,
    ) -> Result<Judgement> {
        let analysis = self.analysis(budget)?;
        let space = &analysis.space;
        let node = |&Place { relation, row }: &Place| {
            if row < space.facts.given_rows[relation.0] {
                return space.facts.node(relation, row);
            }
            let possible = &space.facts.tables[relation.0];
            space
                .facts
                .node(relation, analysis.tables.set(relation).find(possible, tables[relation.0].row(row))?)
        };
        let live: Vec<_> = changes.iter().filter_map(node).collect();
        let mut instance = space.theory.clauses.given.clone();
        for fact in &live {
            instance[fact.at()] ^= true;
        }
        if let Some(cells) = &space.cells {
            let instance = (live.len() == changes.len()).then_some(&instance[..]);
            return self.judge_versions(space, cells, candidate, instance, budget);
        }
        instance = space.with_views(instance);
        if live.len() < changes.len() {
            // The changes to facts that are in no live rule can all be undone together, and `instance` lacks them.
            space.restore_parents(&mut instance);
        } else {
            match self.stats.time("judge", || flaw(space, &instance, budget))? {
                None => return Ok(Judgement::Repair),
                Some(Flaw::NotPreferred(found)) => {
                    return Ok(Judgement::NotPreferred(self.improvement(analysis, found)));
                }
                Some(Flaw::NotMinimal(flipped)) => {
                    for fact in &flipped {
                        instance[fact.at()] ^= true;
                    }
                }
            }
        }
        space.restore_transitivity(&mut instance, budget)?;
        Ok(Judgement::NotMinimal(analysis.repair_of(&instance)))
    }

    /// Whether a candidate is still consistent without what it inserts into the chosen relations.
    fn holds_without(&self, candidate: &[Table], is_chosen: &[bool], budget: &Budget) -> Result<bool> {
        let cut = |((rows, given), &is_chosen): ((&Table, &Table), &bool)| {
            if !is_chosen {
                return rows.clone();
            }
            rows.partition_by(given).0
        };
        let tables = candidate.iter().zip(&self.store().tables).zip(is_chosen).map(cut).collect();
        Ok(self.violations(&Arc::new(Store::bare(tables)), budget)?.violations.is_empty())
    }

    fn read_facts(&self, source: &Arc<Source>, budget: &Budget) -> Result<Vec<Table>> {
        let mut schema = self.program().schema.clone();
        let (statements, mut problems) = parse_program_within(source, budget)?;
        let mut tables = empty_tables(&schema);
        for statement in statements {
            let fact = match &statement.kind {
                StatementKind::Fact(atom) => Fact::check(atom, &mut schema, &self.pool),
                _ => Err(Problem::new("candidate", "a candidate holds only facts")
                    .at(&statement.span, "not a fact")),
            };
            match fact {
                Ok(fact) => tables[fact.relation.0].push(fact.values),
                Err(problem) => problems.push(problem),
            }
        }
        Error::unless_empty(problems)?;
        Ok(tables)
    }

    fn read_folder(&self, folder: &Path, budget: &Budget) -> Result<Vec<Table>> {
        let schema = &self.program().schema;
        let mut tables = empty_tables(schema);
        for (name, loaded) in write::read_folder(folder, &self.pool, budget)? {
            let source = Source::new(folder.display().to_string(), name.as_str(), "");
            let id = schema.stored(&Name { span: source.span(0..name.len()), text: name })?;
            let columns = &schema[id].columns;
            let fits = |(ours, theirs): (&crate::program::SchemaColumn, &crate::source::LoadedColumn)| {
                let kinds = ours.typing.as_ref().map(|typing| typing.kind).zip(theirs.kind);
                ours.name == theirs.name && kinds.is_none_or(|(a, b)| a == b || loaded.table.len == 0)
            };
            if columns.len() != loaded.columns.len() || !columns.iter().zip(&loaded.columns).all(fits) {
                let relation = &schema[id];
                let message = format!(
                    "{}: the columns of `{}` are not those of {}",
                    folder.display(),
                    relation.name,
                    relation.signature()
                );
                return Err(Problem::new("candidate", message)
                    .help("was the folder written for another program?")
                    .into());
            }
            tables[id.0].append(loaded.table);
        }
        Ok(tables)
    }
}

fn empty_tables(schema: &Schema) -> Vec<Table> {
    schema.relations.iter().map(|relation| Table::empty(relation.columns.len())).collect()
}
