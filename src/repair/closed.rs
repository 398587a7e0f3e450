//! Building and checking a repair under recursive full TGDs, without grounding them.
//!
//! A closure has a ground rule for each way to derive each of its facts, and both tasks need only the facts. So
//! T_F* runs as plain Datalog, and the only ground rules are those that lead to a violation.

use super::space::repairable;
use super::{Flaw, Selection, Semantics, Space, construct, flaw};
use crate::budget::Budget;
use crate::conflict::{CompiledConstraints, Database, Grounding, Instance, Reach, closed_tables, closure};
use crate::error::Result;
use crate::program::{Program, Rule};
use crate::table::{Rows, Table};
use crate::tuning::Shortcut;

/// Whether a repair of this program is built, and without preferences checked, by the functions here.
pub fn suits(program: &Program, semantics: Semantics) -> bool {
    let closes_a_relation = |rule: &Rule| {
        rule.may_outnumber_facts()
            && program.is_recursive(rule)
            && !program.schema[rule.heads[0].relation].is_view
            && semantics.reach().may_insert(&program.schema[rule.heads[0].relation])
    };
    let selection = Selection { has_preferences: !program.preferences.is_empty(), ..semantics.into() };
    program.rules().all(|rule| rule.heads.len() <= 1)
        && program.rules().any(closes_a_relation)
        && selection.allows(Shortcut::Closures)
}

/// The tables of the repair that Algorithm 2 builds if it discards nothing by choice.
pub fn build(database: Database, semantics: Semantics, budget: &Budget) -> Result<Vec<Table>> {
    let space = Space::of_grounding(harmful_rules(database, semantics, budget)?, semantics, budget)?;
    let instance = construct(&space, None, budget)?;
    if space.theory.changes(&instance).all(|fact| !space.theory.is_given(fact)) {
        return Ok(space.facts.tables);
    }
    let kept = kept_rows(database, &space, &instance);
    closed_tables(Database { tables: &kept, ..database }, semantics.reach().insertable, budget)
}

/// Fails as building a repair would, if the program is refused or leaves no repair.
pub fn check_repairable(database: Database, semantics: Semantics, budget: &Budget) -> Result<()> {
    if database.program.schema.relations.iter().any(|relation| relation.is_sound()) {
        harmful_rules(database, semantics, budget).map(drop)
    } else {
        CompiledConstraints::of(database, semantics.reach()).map(drop)
    }
}

/// The paper's Lemma 1, for a consistent candidate that makes only permitted changes. It gives the tables of a
/// consistent database with fewer changes, or `None` if the candidate is a repair.
pub fn smaller(
    database: Database,
    candidate: &[Table],
    semantics: Semantics,
    budget: &Budget,
) -> Result<Option<Vec<Table>>> {
    let close = |tables: &[Table]| {
        closed_tables(Database { tables, ..database }, semantics.reach().insertable, budget)
    };
    let (kept, deleted): (Vec<Table>, Vec<Table>) =
        database.tables.iter().zip(candidate).map(|(given, rows)| given.partition_by(rows)).unzip();

    // (ii) The candidate has all that follows from the kept facts. It must have no more.
    let closed = close(&kept)?;
    let mut sizes = database.program.schema.stored_ids().map(|id| (closed[id.0].len, candidate[id.0].len));
    if sizes.any(|(needed, there)| needed < there) {
        return Ok(Some(closed));
    }
    if deleted.iter().all(|table| table.len == 0) {
        return Ok(None);
    }

    // (iii) No deleted fact can come back without a new insertion. Those are the repairs under `subset` of the
    // candidate with the deleted facts, if only the deleted facts may go.
    let mut tables = candidate.to_vec();
    for (table, deleted) in tables.iter_mut().zip(deleted) {
        table.append(deleted);
    }
    let with_deleted = Database { tables: &tables, ..database };
    let kept_rows_of_each: Vec<usize> = candidate.iter().map(|table| table.len).collect();
    let grounding = Grounding::keeping(with_deleted, Semantics::Subset.reach(), &kept_rows_of_each, budget)?;
    let space = Space::of_grounding(grounding, Semantics::Subset, budget)?;
    let theory = space.unwinnowed();
    let mut instance = closure(theory, vec![false; theory.fact_count()]);
    let deleted_count = tables.iter().zip(candidate).map(|(all, rows)| all.len - rows.len).sum();
    if theory.facts().filter(|&fact| theory.is_given(fact)).count() < deleted_count {
        // The deleted facts that are in no live rule can all come back together.
        space.restore_parents(&mut instance);
    } else if let Some(Flaw::NotMinimal(flipped)) = flaw(&space, &instance, budget)? {
        for fact in flipped {
            instance[fact.at()] ^= true;
        }
    } else {
        return Ok(None);
    }
    close(&kept_rows(with_deleted, &space, &instance)).map(Some)
}

/// The rules that lead to a violation, with every insertion as a derived fact.
fn harmful_rules(database: Database, semantics: Semantics, budget: &Budget) -> Result<Grounding> {
    repairable(database, Reach { closes_all: true, ..semantics.reach() }, budget)
}

/// The given rows that an instance does not delete.
fn kept_rows(database: Database, space: &Space, instance: &Instance) -> Vec<Table> {
    let of_relation = |(id, table): (_, &Table)| {
        let is_kept = |row: usize| space.facts.node(id, row).is_none_or(|fact| instance[fact.at()]);
        table.gather(&Rows::all(table.len).retain(is_kept))
    };
    database.program.schema.ids().zip(database.tables).map(of_relation).collect()
}
