//! From a way to settle a conflict, which is a set of facts of the theory, to changes of the given rows.

use std::cmp::Reverse;

use crate::answer::review::OpenConflict;
use crate::cells::{CellRepairs, EditedRelation, lone_dependencies};
use crate::conflict::{Node, Place};
use crate::program::{Criterion, Program, RelId};
use crate::repair::Space;
use crate::table::{Lists, Pool, Value};
use crate::tuning::Threshold;

/// Each option of a group names the rows of all the others, so a large group lists only as many options as keeps them
/// under this many rows together.
const MOST_NAMED_ROWS: usize = 20_000;

/// What one option does.
#[derive(Default)]
pub struct RowChanges {
    /// Given facts, in ascending order.
    pub deleted: Vec<Place>,
    /// Places among the facts of the space.
    pub inserted: Vec<Place>,
    /// In ascending order. None is of a deleted fact.
    pub edits: Vec<CellChange>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellChange {
    /// A given fact.
    pub place: Place,
    pub column: usize,
    pub to: Value,
}

/// A conflict whose statements are yet to be written.
pub struct Draft {
    /// Each after the number of its way.
    pub options: Vec<(usize, RowChanges)>,
    pub more_options: usize,
    /// In ascending order.
    pub constraints: Vec<usize>,
    /// Whether the first option has won a vote.
    pub is_outvoted: bool,
    /// Whether an option may lead to repairs that there are not now.
    pub makes_new_repairs: bool,
}

pub struct Drafter<'a> {
    pool: &'a Pool,
    space: &'a Space,
    /// For each relation, how many rows each given fact is.
    weights: &'a [Vec<u32>],
    /// For each fact, the others that it stands for.
    merged: Lists<Node>,
    /// For each fact that is an option of the cell repairs, its edits.
    edits: Lists<CellChange>,
    /// For each fact that is a version, its given rows.
    rows_of_versions: Lists<usize>,
    /// For each column of each relation whose rows vote, whether its cells bear on no vote but their own.
    is_self_contained: Vec<Option<Vec<bool>>>,
}

/// How many options a conflict over so many rows may list.
pub fn most_options(rows: usize) -> usize {
    (MOST_NAMED_ROWS / rows.max(1)).max(2)
}

impl RowChanges {
    /// The given facts that it deletes or edits, perhaps with repeats.
    pub fn touched(&self) -> impl Iterator<Item = Place> {
        self.deleted.iter().copied().chain(self.edits.iter().map(|edit| edit.place))
    }
}

impl Draft {
    /// The given facts that some option deletes or edits, in ascending order.
    pub fn touched(&self) -> Vec<Place> {
        let mut places: Vec<Place> = self.options.iter().flat_map(|(_, changes)| changes.touched()).collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}

impl<'a> Drafter<'a> {
    pub fn new(
        program: &'a Program,
        pool: &'a Pool,
        space: &'a Space,
        weights: &'a [Vec<u32>],
    ) -> Drafter<'a> {
        let fact_count = space.theory.fact_count();
        let merged = space.theory.facts().filter(|&fact| space.representative(fact) != fact);
        let mut edits = Vec::new();
        let mut versions = Vec::new();
        let mut is_self_contained = vec![None; program.schema.relations.len()];
        if let Some(cells) = &space.cells {
            for relation in program.schema.ids() {
                let Some(edited) = &cells.edits.relations[relation.0] else { continue };
                is_self_contained[relation.0] = Some(self_contained_columns(relation, edited, program));
                for (column, open) in edited.open_edits() {
                    let place = Place { relation, row: open.row as usize };
                    edits.push((
                        cells.nodes.of_option(open.option).at(),
                        CellChange { place, column, to: open.value },
                    ));
                }
                versions.extend(
                    cells.nodes.deletable[relation.0].iter().map(|&(row, fact)| (fact.at(), row as usize)),
                );
            }
        }
        Drafter {
            pool,
            space,
            weights,
            merged: Lists::from_pairs(fact_count, merged.map(|fact| (space.representative(fact).at(), fact))),
            edits: Lists::from_pairs(fact_count, edits.into_iter()),
            rows_of_versions: Lists::from_pairs(fact_count, versions.into_iter()),
            is_self_contained,
        }
    }

    pub fn draft(&self, conflict: &OpenConflict) -> Draft {
        let mut ways = Vec::from_iter(0..conflict.ways.len());
        let most = most_options(conflict.facts.len());
        if ways.len() > most.max(Threshold::Options.get()) {
            ways.sort_by_cached_key(|&way| {
                Reverse(conflict.ways[way].iter().map(|&fact| self.rows(fact)).sum::<u32>())
            });
            ways.truncate(most);
        }
        let more_options = conflict.ways.len() - ways.len();
        let options: Vec<(usize, RowChanges)> =
            ways.into_iter().map(|way| (way, self.changes(conflict, way))).collect();

        let mut constraints = conflict.constraints(self.space);
        if let Some(cells) = &self.space.cells {
            for (_, changes) in &options {
                constraints.extend(self.deciding_constraints(&changes.edits, cells));
            }
            constraints.sort_unstable();
            constraints.dedup();
        }
        let makes_new_repairs =
            !conflict.is_whole || options.iter().any(|(_, own)| self.changes_other_votes(own));
        Draft { options, more_options, constraints, is_outvoted: false, makes_new_repairs }
    }

    fn changes_other_votes(&self, changes: &RowChanges) -> bool {
        let mut rows = changes.deleted.iter().chain(&changes.inserted);
        rows.any(|place| self.is_self_contained[place.relation.0].is_some())
            || changes.edits.iter().any(|edit| {
                self.is_self_contained[edit.place.relation.0].as_ref().is_some_and(|own| !own[edit.column])
            })
    }

    /// How many given rows a fact is. It is one for any fact of the cell repairs.
    fn rows(&self, fact: Node) -> u32 {
        if self.space.cells.is_some() {
            return 1;
        }
        let Place { relation, row } = self.space.facts.place(fact);
        self.weights[relation.0].get(row).copied().unwrap_or(0)
    }

    fn changes(&self, conflict: &OpenConflict, way: usize) -> RowChanges {
        let Space { theory, facts, cells, .. } = self.space;
        let present = &conflict.ways[way];
        let with_merged = |fact: Node| [fact].into_iter().chain(self.merged[fact.at()].iter().copied());
        let (mut inserted, mut absent): (Vec<Node>, Vec<Node>) =
            conflict.changes(way, theory).flat_map(with_merged).partition(|&fact| theory.is_insertable(fact));
        inserted.retain(|&fact| !self.follows_by_itself(fact));
        if cells.is_some() {
            // A fact that is written in the program votes, and the rows that stand against it might outvote it.
            absent.extend(inserted.iter().flat_map(|&fact| self.given_rivals(fact)));
        }
        absent.sort_unstable();
        let is_absent =
            |fact: Node| self.space.settled(fact) == Some(false) || absent.binary_search(&fact).is_ok();

        let mut changes = RowChanges::default();
        changes.inserted.extend(inserted.iter().map(|&fact| facts.place(fact)));
        for &fact in &absent {
            let place = facts.place(fact);
            match cells {
                Some(cells) if cells.nodes.option(fact).is_some() => {}
                Some(cells) if cells.edits.relations[place.relation.0].is_some() => {
                    for &row in &self.rows_of_versions[fact.at()] {
                        if versions_of(row, place.relation, cells).all(is_absent) {
                            changes.deleted.push(Place { row, ..place });
                        }
                    }
                }
                _ => changes.deleted.push(place),
            }
        }
        changes.deleted.sort_unstable();
        changes.deleted.dedup();
        let edits = present.iter().flat_map(|fact| &self.edits[fact.at()]);
        changes.edits =
            edits.filter(|edit| changes.deleted.binary_search(&edit.place).is_err()).copied().collect();
        changes.edits.sort_unstable();
        changes
    }

    /// The given facts that a key or an FD sets against a fact, even those that no repair keeps.
    fn given_rivals(&self, fact: Node) -> impl Iterator<Item = Node> {
        let stated = self.space.unwinnowed();
        let other_classes = stated
            .memberships(fact)
            .flat_map(|(group, own)| stated.classes(group).iter().filter(move |&&class| class != own));
        other_classes
            .flat_map(|class| stated.members_or_self(class))
            .copied()
            .filter(|&rival| stated.is_given(rival))
    }

    /// Whether a fact is derived, and is never one of several to choose from.
    fn follows_by_itself(&self, fact: Node) -> bool {
        let stated = self.space.unwinnowed();
        stated.is_derived(fact)
            && stated.rules_with_head(fact).iter().all(|&rule| stated.heads(rule).len() == 1)
    }

    /// The keys and FDs that call for some edits.
    fn deciding_constraints(&self, edits: &[CellChange], cells: &CellRepairs) -> Vec<usize> {
        let mut constraints = Vec::new();
        for of_row in edits.chunk_by(|a, b| a.place == b.place) {
            let Place { relation, row } = of_row[0].place;
            let Some(edited) = &cells.edits.relations[relation.0] else { continue };
            let mut version: Vec<Value> = edited.settled.row(row).collect();
            for edit in of_row {
                version[edit.column] = edit.to;
            }
            let decisions =
                of_row.iter().filter_map(|edit| edited.votes.decision(row, edit.column, &version, self.pool));
            constraints.extend(decisions.map(|decision| decision.constraint));
        }
        constraints
    }
}

/// For each column, whether it has only lone votes, and no preference ranks rows by it.
fn self_contained_columns(relation: RelId, edited: &EditedRelation, program: &Program) -> Vec<bool> {
    let dependencies = &edited.votes.dependencies;
    let mut is_self_contained = vec![false; dependencies.width];
    for (dependency, is_lone) in dependencies.all.iter().zip(lone_dependencies(dependencies)) {
        is_self_contained[dependency.right[0]] = is_lone;
    }
    for preference in program.preferences.all().iter().filter(|preference| preference.relation == relation) {
        for column in preference.criteria().iter().flat_map(Criterion::reads) {
            is_self_contained[column] = false;
        }
    }
    is_self_contained
}

/// The facts of the versions of a row that a repair may delete.
fn versions_of(row: usize, relation: RelId, cells: &CellRepairs) -> impl Iterator<Item = Node> {
    let all = &cells.nodes.deletable[relation.0];
    let from = all.partition_point(|&(own, _)| (own as usize) < row);
    all[from..].iter().take_while(move |&&(own, _)| own as usize == row).map(|&(_, fact)| fact)
}
