//! Finding the updates that tidy a table: dirt that shows in the cells themselves, with no rule to break.
//!
//! There are two rounds, as there are two kinds of update. [`rewrites`] gives those without `where`, at most one
//! for a column. [`corrections`] looks at the rows as those leave them, and gives the updates with `where`. No two
//! of them can give one cell two values, in this file or in another, since each claims the values that it changes.

mod claims;
mod dates;
mod debris;
mod layouts;
mod markers;
mod nearness;
mod numbers;
mod rewrite;
mod slides;
mod spellings;
mod swaps;
mod units;
mod update;
mod values;
mod witnesses;

use foldhash::HashSet;
use rayon::prelude::*;

use crate::budget::Budget;
use crate::cells::Weights;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::RelId;
use crate::table::{Type, Value};
use claims::Claims;
pub use claims::Freedom;
pub use numbers::written_plainly;
use rewrite::Rewrite;
pub use update::{Dirt, Update};
use values::{ColumnValues, RelationValues};

/// The updates without `where`. `freedoms` has an entry for each column of each relation.
pub fn rewrites(
    database: Database,
    weights: &Weights,
    freedoms: &[Vec<Freedom>],
    budget: &Budget,
) -> Result<Vec<Update>> {
    let schema = &database.program.schema;
    let columns = schema.ids().flat_map(|id| (0..schema[id].columns.len()).map(move |column| (id, column)));
    let is_open = |&(id, column): &(RelId, usize)| {
        let kind = schema[id].columns[column].typing.as_ref().map(|typing| typing.kind);
        kind == Some(Type::Text) && freedoms[id.0][column] >= Freedom::Rewrite
    };
    let of_column = |(id, column): (RelId, usize)| {
        budget.check()?;
        let values = ColumnValues::of(database, id, column, &weights[id.0]);
        rewrite(&values, freedoms[id.0][column] == Freedom::Retype, budget)
    };
    let open = Vec::from_iter(columns.filter(is_open));
    let found: Vec<_> = open.into_par_iter().map(of_column).collect::<Result<_>>()?;
    Ok(found.into_iter().flatten().collect())
}

fn rewrite(values: &ColumnValues, may_retype: bool, budget: &Budget) -> Result<Option<Update>> {
    let mut rewrite = Rewrite::of(values, may_retype);
    let steps = [markers::blank, debris::remove, units::unify, numbers::unify, dates::unify, layouts::unify];
    for step in steps {
        budget.check()?;
        step(&mut rewrite);
    }
    // Markers in plain text read better as an update with `where`.
    if rewrite.has_only(Dirt::Markers) && !rewrite.is_of_figures() {
        return Ok(None);
    }
    Ok(rewrite.finish())
}

/// The updates with `where`.
pub fn corrections(
    database: Database,
    weights: &Weights,
    freedoms: &[Vec<Freedom>],
    budget: &Budget,
) -> Result<Vec<Update>> {
    let schema = &database.program.schema;
    let stored = schema.ids().filter(|&id| !schema[id].is_view);
    let relations: Vec<_> =
        stored.map(|id| RelationValues::of(database, id, &weights[id.0], budget)).collect::<Result<_>>()?;
    let identifiers = identifiers(&relations);
    let mut updates = Vec::new();
    for relation in &relations {
        let mut claims = Claims::of(relation, &freedoms[relation.id.0]);
        updates.extend(relation.columns.iter().filter_map(|column| markers::correct(column, &mut claims)));
        updates.extend(slides::correct(relation, &mut claims, budget)?);
        updates.extend(swaps::correct(relation, &mut claims, budget)?);
        let of_column = |column| spellings::correct(column, relation, &claims, &identifiers, budget);
        let misspelt: Vec<_> = relation.columns.par_iter().map(of_column).collect::<Result<_>>()?;
        updates.extend(misspelt.into_iter().flatten());
    }
    Ok(updates)
}

/// The texts that have a row of their own in some relation, as a country has in a list of countries. However
/// rare one is in another relation, it is no misspelling there.
fn identifiers(relations: &[RelationValues]) -> HashSet<Value> {
    if relations.len() < 2 {
        return HashSet::default();
    }
    let columns = relations.iter().flat_map(|relation| &relation.columns);
    let unique = columns.filter(|column| column.is_text() && column.counts.iter().all(|&count| count == 1));
    unique.flat_map(|column| column.values.iter().copied()).collect()
}
