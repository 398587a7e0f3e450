//! Judging a candidate under `semantics cells`, once it is known to be consistent.

use super::dataset::WholeDatabase;
use super::facts::Fact;
use super::judgement::Judgement;
use crate::budget::Budget;
use crate::cells::{CellRepairs, OpenCells};
use crate::conflict::{Node, Place};
use crate::error::Result;
use crate::program::RelId;
use crate::repair::{CellFlaw, Space, cell_flaw};
use crate::table::{Table, Value};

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
            let values = |place: &Place| candidate[place.relation.0].row(place.row).collect();
            self.facts_not_given(places.iter().map(|place| (place.relation, values(place))))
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
        let open: Vec<_> =
            cells.edits.relations.iter().map(|edited| edited.as_ref().map(OpenCells::of)).collect();
        let version = |&Place { relation, row }: &Place| {
            Some((relation, open[relation.0].as_ref()?.some_version(row, None, &cells.edits.choices)))
        };
        let versions = self.facts_not_given(rows.iter().filter_map(version));
        self.snapshot_of_given().facts(rows).into_iter().zip(versions).collect()
    }

    /// Rows as facts without a source.
    fn facts_not_given(&self, rows: impl Iterator<Item = (RelId, Vec<Value>)>) -> Vec<Fact> {
        let mut tables = self.store().tables.clone();
        let mut places = Vec::new();
        for (relation, values) in rows {
            places.push(Place { relation, row: tables[relation.0].len });
            tables[relation.0].push(values);
        }
        self.snapshot(tables).facts(places)
    }
}
