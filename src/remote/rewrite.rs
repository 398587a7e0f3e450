//! The first-order rewriting: SQL that gives the certain answers by itself.
//!
//! An unattacked atom holds with certainty if *some* block of its relation, the rows with one key, has
//! *only* rows that match it and make the rest certain. That is tested by counting, from the leaves up,
//! so the engine needs only joins on equalities and grouping.

use super::attack::{self, Forest, Tree};
use super::join::{SqlJoin, alias};
use super::script::{Script, SqlWindow, columns};
use super::union::{Branch, Union};
use super::{Refusable, refusal, semijoin};
use crate::program::RelId;

pub struct Rewriting<'u> {
    union: &'u Union,
    branch: &'u Branch,
    forests: Vec<Forest>,
}

impl<'u> Rewriting<'u> {
    /// Fails, with the reason, for a query outside the class.
    pub fn of(union: &'u Union, script: &Script) -> Refusable<Rewriting<'u>> {
        let [branch] = &union.branches[..] else {
            return Err(refusal(
                "it is a union, which may hold in every repair though none of its parts does",
            ));
        };
        Ok(Rewriting { union, branch, forests: attack::plans(branch, script.spread.database.program)? })
    }

    /// The step with the certain answers.
    pub fn certain(&self, script: &mut Script) -> Refusable<String> {
        let mut cases = Vec::new();
        for forest in &self.forests {
            let mut join = SqlJoin::new(script);
            add_forest(forest, &mut join, script)?;
            cases.push(join.select(join.outputs(&self.branch.outputs, &self.union.kinds)?));
        }
        // The trees give sets, all of whose columns are outputs, and the cases exclude each other.
        Ok(script.step("certain", cases.join("\nUNION ALL\n")))
    }

    /// The step with the possible answers: a match has one row of each relation, so some repair keeps it.
    pub fn possible(&self, script: &mut Script) -> Refusable<String> {
        let join = semijoin::matches(self.branch, script)?;
        let outputs = join.outputs(&self.branch.outputs, &self.union.kinds)?;
        Ok(script.step("possible", join.select_distinct(outputs)))
    }
}

/// Adds to a join the test that a forest is certain.
fn add_forest(forest: &Forest, join: &mut SqlJoin, script: &mut Script) -> Refusable<()> {
    for tree in &forest.trees {
        for atom in tree.atoms() {
            join.note_types(atom);
        }
        join.bindings(&holds(tree, script)?, &tree.given);
    }
    join.require(&forest.conditions)
}

/// The step with the values of the given variables for which the tree holds in every repair.
fn holds(tree: &Tree, script: &mut Script) -> Refusable<String> {
    let relation = tree.atom.relation;
    let mut join = SqlJoin::new(script);
    let source = match &tree.key {
        Some(key) => blocks(relation, key, script)?,
        None => script.rows(relation)?,
    };
    join.atom(&source, &tree.atom)?;
    add_forest(&tree.below, &mut join, script)?;
    let given: Vec<String> = tree.given.iter().map(|var| join.scope.columns[var].clone()).collect();
    let mut sql = join.select_set(given.clone());
    if let Some(key) = &tree.key {
        // A row and the given values fix one row of each step below, so this counts the block's good rows.
        let size = format!("{}.block_size", alias(0));
        let mut group = columns(&alias(0), key.iter().copied());
        let others: Vec<String> = given.into_iter().filter(|column| !group.contains(column)).collect();
        group.extend(others);
        group.push(size.clone());
        sql += &format!("\nGROUP BY {}\nHAVING count(*) >= {size}", group.join(", "));
    }
    Ok(script.step("holds", sql))
}

/// The rows with the size of their block. A row with a null in its key is a block by itself.
fn blocks(relation: RelId, key: &[usize], script: &mut Script) -> Refusable<String> {
    script.shared("blocks", relation, |script| {
        let SqlWindow { is_whole, over: window } = SqlWindow::by(key);
        let size = format!("CASE WHEN {is_whole} THEN count(*) {window} ELSE 1 END");
        Ok(format!("SELECT *, {size} AS block_size\nFROM {}", script.rows(relation)?))
    })
}
