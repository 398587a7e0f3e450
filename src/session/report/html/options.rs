//! The options of one conflict of a review, as its page shows them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::overlaps::SharedCells;
use super::rows::{Cell, Dictionary, Excerpts, FIRST_ROWS, FIRST_SIDES, Side, Source, Word, cells_of};
use crate::program::RelId;
use crate::session::{Conflict, Fact, Narrowing, NewCell, Resolution, ShownColumns};

#[derive(Serialize)]
pub struct IncludedOption<'a> {
    statements: &'a [String],
    kept: Versions,
    /// How many rows are kept, counting equal ones.
    rows: usize,
    inserted: Versions,
    deleted: Versions,
    /// The rows that it edits, as they were given, if it keeps none. No other option may show them then.
    edited_rows: Versions,
    edits: Vec<IncludedEdit<'a>>,
    /// How many cells it changes, counting those that are not included.
    edited: usize,
    narrowings: Vec<IncludedNarrowing>,
    /// What it gives the cells that other conflicts could set too.
    shared_cells: Vec<(usize, String)>,
}

/// Some rows, of which those that agree in the conflict's columns are one version.
#[derive(Serialize)]
struct Versions {
    /// How many rows they are, counting those that are not included.
    total: usize,
    versions: Vec<Version>,
}

#[derive(Serialize)]
struct Version {
    #[serde(flatten)]
    side: Side,
    /// The other columns, in which its rows do not all agree.
    varying: Vec<usize>,
}

#[derive(Serialize)]
struct IncludedEdit<'a> {
    at: Option<Source>,
    column: &'a str,
    from: Word,
    to: Word,
}

/// Its numbers are text, so that the script reads them exactly.
#[derive(Serialize)]
struct IncludedNarrowing {
    total: usize,
    low_rises: String,
    high_falls: String,
    is_exact: bool,
}

impl IncludedOption<'_> {
    /// How many cells of rows it holds.
    pub fn cells(&self) -> usize {
        let versions = [&self.kept, &self.inserted, &self.deleted, &self.edited_rows]
            .into_iter()
            .flat_map(|own| &own.versions);
        versions.flat_map(|version| &version.side.rows).map(|row| row.cells.len()).sum()
    }
}

pub fn included<'a>(
    conflict: &'a Conflict,
    shared: &SharedCells,
    dictionary: &mut Dictionary,
) -> Vec<IncludedOption<'a>> {
    let facts =
        conflict.options.iter().flat_map(|own| own.kept.iter().chain(&own.inserted).chain(&own.deleted));
    let edits = conflict.options.iter().flat_map(|option| &option.edits);
    let facts = facts.chain(edits.clone().map(|edit| &edit.fact));
    let excerpts = Excerpts::of(facts.flat_map(cells_of).chain(edits.flat_map(old_and_new)));
    let mut builder = Builder { columns: &conflict.columns, shared, excerpts, dictionary };
    conflict.options.iter().map(|option| builder.option(option)).collect()
}

fn old_and_new(NewCell { fact, column, to }: &NewCell) -> [Cell<'_>; 2] {
    [fact.code(*column), *to].map(|code| (fact, *column, code))
}

struct Builder<'b> {
    columns: &'b BTreeMap<RelId, ShownColumns>,
    shared: &'b SharedCells,
    excerpts: Excerpts,
    dictionary: &'b mut Dictionary,
}

impl Builder<'_> {
    fn option<'a>(&mut self, option: &'a Resolution) -> IncludedOption<'a> {
        let narrowing = |own: &Narrowing| IncludedNarrowing {
            total: own.total,
            low_rises: own.low_rises.to_string(),
            high_falls: own.high_falls.to_string(),
            is_exact: own.is_exact,
        };
        // Beside rows that win, the deleted ones are only named, since other options show them.
        let has_winners = !option.kept.is_empty() || !option.inserted.is_empty();
        let mut edited_rows = Vec::new();
        if option.kept.is_empty() {
            edited_rows.extend(option.edits.iter().map(|edit| edit.fact.clone()));
            edited_rows.dedup_by_key(|fact| fact.place);
        }
        IncludedOption {
            statements: &option.statements,
            kept: self.versions(&option.kept, FIRST_SIDES),
            rows: option.rows,
            inserted: self.versions(&option.inserted, FIRST_SIDES),
            deleted: self.versions(&option.deleted, if has_winners { FIRST_ROWS } else { FIRST_SIDES }),
            edited_rows: self.versions(&edited_rows, FIRST_SIDES),
            edits: option.edits.iter().take(FIRST_SIDES).map(|edit| self.edit(edit)).collect(),
            edited: option.edits.len(),
            narrowings: option.narrowings.iter().map(narrowing).collect(),
            shared_cells: self.shared.set_by_option(option),
        }
    }

    fn edit<'a>(&mut self, edit: &'a NewCell) -> IncludedEdit<'a> {
        let [from, to] = old_and_new(edit).map(|cell| self.dictionary.cell(cell, &self.excerpts));
        let at = edit.fact.source().map(|source| self.dictionary.source(source));
        IncludedEdit { at, column: edit.fact.column(edit.column), from, to }
    }

    /// The `most` versions with the most rows.
    fn versions(&mut self, facts: &[Fact], most: usize) -> Versions {
        let mut groups: Vec<Vec<&Fact>> = Vec::new();
        let mut positions = HashMap::default();
        for fact in facts {
            let relation = fact.place.relation;
            let shown = self
                .columns
                .get(&relation)
                .into_iter()
                .flat_map(|own| own.linking.iter().chain(&own.differing));
            let mut values = Vec::from_iter(shown.map(|&column| fact.code(column)));
            if values.is_empty() {
                values.extend(fact.codes());
            }
            let at = *positions.entry((relation, values)).or_insert(groups.len());
            if at == groups.len() {
                groups.push(Vec::new());
            }
            groups[at].push(fact);
        }
        groups.sort_by_key(|group| Reverse(group.len()));
        let versions = groups.iter().take(most).map(|group| self.version(group)).collect();
        Versions { total: facts.len(), versions }
    }

    /// A version with its first rows, and the first from each further file.
    fn version(&mut self, facts: &[&Fact]) -> Version {
        let first = facts[0];
        let mut files = HashSet::default();
        let mut rows = Vec::new();
        for fact in facts {
            if files.insert(fact.source().map(|(file, _)| file)) || rows.len() < FIRST_ROWS {
                rows.push(self.dictionary.row(fact, &self.excerpts));
            }
        }
        let varies = |&column: &usize| facts.iter().any(|fact| fact.code(column) != first.code(column));
        Version {
            side: Side { relation: first.place.relation.0, more: facts.len() - rows.len(), rows },
            varying: (0..first.codes().count()).filter(varies).collect(),
        }
    }
}
