//! Notes on what a load has done that it was perhaps not meant to do.

use super::Catalog;
use crate::program::{Program, Relation, Schema};
use crate::syntax::names;
use crate::table::Pool;

/// A note for each relation that a fact has started, and whose name may be a slip for that of another. Relations
/// that facts start in the same load are taken to be meant.
pub fn on_near_names(catalog: &Catalog, before: &Schema) -> Vec<String> {
    let schema = &catalog.program.schema;
    let is_established = |relation: &Relation| {
        relation.declared || before.relations.iter().any(|old| old.name == relation.name)
    };
    let (established, started): (Vec<_>, Vec<_>) = schema.ids().partition(|&id| is_established(&schema[id]));
    let mut notes = Vec::new();
    for id in started {
        let name = &schema[id].name;
        let mut others = established.iter().map(|&other| &schema[other].name);
        if let Some(near) = others.find(|other| may_be_a_slip(name, other))
            && let Some(first) = catalog.facts.iter().find(|checked| checked.fact.relation == id)
        {
            notes.push(format!(
                "{}: this fact starts a new relation `{name}`; did you mean `{near}`?",
                first.span
            ));
        }
    }
    notes
}

/// A note for each column that an update has just added, and whose name may be a slip for that of another.
pub fn on_near_columns(catalog: &Catalog, before: &Schema) -> Vec<String> {
    let program = &catalog.program;
    let mut notes = Vec::new();
    for (id, updates) in program.updates.by_relation() {
        let relation = &program.schema[id];
        let earlier = before.relations.iter().find(|old| old.name == relation.name);
        for (at, added) in relation.columns.iter().enumerate().skip(updates.loaded.len()) {
            let is_new = earlier.is_none_or(|old| old.columns.iter().all(|old| old.name != added.name));
            if is_new
                && let Some(near) = updates.loaded.iter().find(|own| may_be_a_slip(&added.name, &own.name))
                && let Some(update) = updates.statements.iter().find(|update| update.sets(at))
            {
                notes.push(format!(
                    "{}: this adds a column `{}`; did you mean `{}`?",
                    update.span, added.name, near.name
                ));
            }
        }
    }
    notes
}

/// Short names such as `R` and `S`, and numbered ones such as `Day1` and `Day2`, are near each other on purpose.
fn may_be_a_slip(name: &str, other: &str) -> bool {
    let [name, other] = [name, other].map(names::key);
    if name == other {
        return true;
    }
    let most_edits = match name.chars().count().max(other.chars().count()) {
        0..4 => return false,
        4..8 => 1,
        _ => 2,
    };
    let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    letters(&name) != letters(&other) && strsim::osa_distance(&name, &other) <= most_edits
}

/// A note for each relation that had retracted rows, and whose file has been read afresh.
pub fn on_rows_that_are_back(
    catalog: &Catalog,
    before: &Schema,
    retracted_before: &[Vec<u32>],
) -> Vec<String> {
    let schema = &catalog.program.schema;
    let mut notes = Vec::new();
    for (old, _) in before.relations.iter().zip(retracted_before).filter(|(_, rows)| !rows.is_empty()) {
        if let Some(id) = schema.ids().find(|&id| schema[id].name == old.name)
            && let Some(file) = &catalog.files[id.0]
            && catalog.retracted[id.0].is_empty()
        {
            notes.push(format!(
                "`{}` has all the rows of {} now; earlier retractions no longer apply",
                old.name, file.shown
            ));
        }
    }
    notes
}

/// A note for each loaded query that fitted the program `before`, and no longer does.
pub fn on_broken_queries(catalog: &Catalog, before: &Program, pool: &Pool) -> Vec<String> {
    let mut notes = Vec::new();
    for query in &catalog.queries {
        if let Err(error) = catalog.program.query(query, pool)
            && before.query(query, pool).is_ok()
        {
            notes
                .push(format!("{}: this query can no longer be answered: {}", query.span, error.problems[0]));
        }
    }
    notes
}
