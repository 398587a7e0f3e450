//! Judging a candidate under `semantics cells`, once it is known to be consistent.

use super::dataset::WholeDatabase;
use super::facts::Fact;
use super::judgement::Judgement;
use crate::budget::Budget;
use crate::conflict::{Node, Place};
use crate::error::Result;
use crate::repair::{CellFlaw, CellRepairs, Space, cell_flaw};
use crate::table::Table;

impl WholeDatabase {
    /// `instance` says which facts the candidate has of the relations that are not edited. It is `None` if the
    /// candidate changes any there that no repair changes.
    pub(super) fn judge_versions(
        &self,
        space: &Space,
        cells: &CellRepairs,
        candidate: &[Table],
        instance: Option<&[bool]>,
        budget: &Budget,
    ) -> Result<Judgement> {
        let unedited = self.program().schema.stored_ids().filter(|id| cells.edits.relations[id.0].is_none());
        let facts = unedited.flat_map(|id| space.facts.range(id));
        let others = instance.map(|has| facts.map(|fact| (Node(fact as u32), has[fact])).collect());
        let of_candidate = |places: Vec<Place>| {
            self.facts_not_given(places.iter().map(|&place| (place, &candidate[place.relation.0])))
        };
        Ok(match self.stats.time("judge", || cell_flaw(space, cells, candidate, others, budget))? {
            None => Judgement::Repair,
            Some(CellFlaw::LacksRows(rows)) => Judgement::LacksRows(self.with_versions(rows, cells)),
            Some(CellFlaw::InventsFacts(rows)) => Judgement::InventsFacts(of_candidate(rows)),
            Some(CellFlaw::MixesTies(rows)) => Judgement::MixesTies(of_candidate(rows)),
            Some(CellFlaw::NotMinimal) => Judgement::NotMinimal(self.repair(None, budget)?.into_repair()),
        })
    }

    /// Each of some given rows of edited relations, with one of its cheapest versions.
    fn with_versions(&self, rows: Vec<Place>, cells: &CellRepairs) -> Vec<(Fact, Fact)> {
        let is_taken = cells.edits.choices.first_selection();
        let mut tables = Vec::new();
        for edited in &cells.edits.relations {
            tables.push(
                edited.as_ref().map_or(Table::default(), |own| own.versions(|option| is_taken[option.at()])),
            );
        }
        let versions = self.facts_not_given(rows.iter().map(|&place| (place, &tables[place.relation.0])));
        self.snapshot_of_given().facts(rows).into_iter().zip(versions).collect()
    }

    /// Rows of other tables than the given ones, as facts without a source.
    fn facts_not_given<'a>(&self, rows: impl Iterator<Item = (Place, &'a Table)>) -> Vec<Fact> {
        let mut tables = self.store().tables.clone();
        let mut places = Vec::new();
        for (Place { relation, row }, table) in rows {
            places.push(Place { relation, row: tables[relation.0].len });
            tables[relation.0].push(table.row(row));
        }
        self.snapshot(tables).facts(places)
    }
}
