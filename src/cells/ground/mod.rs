//! Cell repairs as the repairs of a theory, so that all that answers queries on rows serves them too.
//!
//! Each option is a fact, and each choice a group. The other constraints are ground over every fact that some
//! version may be. In those rules, each such fact then gives way to the versions behind it:
//!
//! - A version is a given fact that costs as much as it has rows, and that needs its options.
//! - A row loses all its versions but one in any case. So a repair pays only if it loses that one too.
//! - All the options of a choice cost the same, with those under them.

mod facts;
mod nodes;
mod read;
mod rules;

use facts::{FactRoles, NewFacts};
pub use nodes::{CellNodes, CellRepairs};
use read::ReadVersions;
pub use read::columns_read;
use rules::{add_choices, add_old_rules, option_costs};

use super::choices::Choices;
use super::dependencies::is_voted_on;
use super::edited::CellEdits;
use super::tally::Weights;
use crate::budget::Budget;
use crate::conflict::{Clauses, Database, Facts, Grounding, Node, Reach};
use crate::error::Result;
use crate::program::{ConstraintForm, Preferences, Program, Shape};
use crate::table::{Lists, Table};

pub struct CellGrounding {
    /// The rows of an edited relation are its versions, and then those that may be inserted. The options are
    /// the rows of one more relation, which has no columns.
    pub grounding: Grounding,
    pub nodes: CellNodes,
    /// Whether the other constraints may delete or insert anything.
    pub changes_rows: bool,
}

impl CellGrounding {
    /// The program with the constraints that edits leave to be met by rows, and without its preferences. A key or an FD
    /// stays only if it bears on rows that may be inserted.
    pub fn other_constraints(program: &Program) -> Program {
        let mut others = Program { preferences: Preferences::default(), ..program.clone() };
        for (number, constraint) in others.constraints.iter_mut().enumerate() {
            constraint.forms.retain(|form| match form {
                ConstraintForm::Grouped(grouped) => {
                    !is_voted_on(grouped, number, program) || program.asks_for_rows(grouped.relation)
                }
                ConstraintForm::Rule(_) => true,
            });
        }
        others
    }

    /// The database must have only the [other constraints](CellGrounding::other_constraints).
    pub fn of(
        database: Database,
        edits: &CellEdits,
        weights: &Weights,
        reach: Reach,
        budget: &Budget,
    ) -> Result<CellGrounding> {
        let schema = &database.program.schema;
        let mut read = Vec::new();
        let mut tables = database.tables.to_vec();
        let mut doubtful = vec![Vec::new(); tables.len()];
        for id in schema.ids() {
            let versions = ReadVersions::of(id, database.program, edits, budget)?;
            if let Some(versions) = &versions {
                tables[id.0] = versions.table();
                doubtful[id.0] = versions.doubtful_facts();
            }
            read.push(versions);
        }
        let old =
            Grounding::with_doubtful(Database { tables: &tables, ..database }, reach, &doubtful, budget)?;

        let roles = FactRoles::of(&old.theory);
        let mut new_facts = Vec::new();
        for id in schema.ids() {
            new_facts.push(match (&read[id.0], &edits.relations[id.0]) {
                (Some(read), Some(edited)) => NewFacts::of_versions(id, read, edited, &old, &roles),
                _ => NewFacts::as_they_were(id, &old, &weights[id.0]),
            });
        }
        budget.check()?;
        Ok(assemble(&old, new_facts, &read, &edits.choices, database.program))
    }
}

/// Numbers the new facts, and writes the rules over them.
fn assemble(
    old: &Grounding,
    relations: Vec<NewFacts>,
    read: &[Option<ReadVersions>],
    choices: &Choices,
    program: &Program,
) -> CellGrounding {
    let first_option = relations.iter().map(|new| new.rows.len() as u32).sum();
    let mut nodes = CellNodes { first_option, deletable: Vec::new() };
    let mut clauses = Clauses::default();
    let mut successors = Vec::new();
    // Each version that is a fact, with one of its options.
    let mut needs = Vec::new();
    for (new, read) in relations.iter().zip(read) {
        let first = clauses.given.len();
        let node = |place: usize| Node((first + place) as u32);
        clauses.given.extend(new.rows.iter().map(|&row| (row as usize) < new.given_rows));
        clauses.costs.extend(&new.costs);
        successors.extend(new.successors.iter().map(|&(fact, place)| (fact.at(), node(place))));
        nodes.deletable.push(new.deletable.iter().map(|&(row, place)| (row, node(place))).collect());
        let Some(ReadVersions { possible, .. }) = read else { continue };
        for (place, &row) in new.rows.iter().enumerate().filter(|&(_, &row)| (row as usize) < new.given_rows)
        {
            needs.extend(possible.condition(row as usize).iter().map(|&option| (node(place), option)));
        }
    }
    let options = choices.options();
    clauses.given.resize(first_option as usize + choices.option_count(), true);
    clauses.costs.extend(option_costs(choices, &options));
    if old.theory.has_derived() {
        clauses.derived = vec![false; clauses.given.len()];
        for &(fact, node) in &successors {
            clauses.derived[node.at()] = old.theory.is_derived(Node(fact as u32));
        }
    }

    let successors = Lists::from_pairs(old.theory.fact_count(), successors.into_iter());
    let is_no_grid = |(_, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Rule(rule) if rule.shape == Shape::JoinDependency => {
            read[rule.heads[0].relation.0].as_ref().is_some_and(ReadVersions::has_open_rows)
        }
        _ => false,
    };
    add_old_rules(&mut clauses, &old.theory, &successors, &Vec::from_iter(program.forms().map(is_no_grid)));
    let changes_rows = !clauses.origins.is_empty() || clauses.groups.len() > 0;
    add_choices(&mut clauses, choices, &options, &needs, &nodes);

    let mut tables: Vec<Table> = relations.iter().map(|new| new.table.clone()).collect();
    let mut given_rows: Vec<usize> = relations.iter().map(|new| new.given_rows).collect();
    let mut rows: Vec<Vec<u32>> = relations.into_iter().map(|new| new.rows).collect();
    tables.push(Table { columns: Vec::new(), len: choices.option_count() });
    given_rows.push(choices.option_count());
    rows.push((0..choices.option_count() as u32).collect());
    let mut only_pairs = vec![false; tables.len() - 1];
    only_pairs.push(!changes_rows);
    let grounding = Grounding::of_theory(Facts::number(tables, given_rows, rows), clauses.into(), only_pairs);
    CellGrounding { grounding, nodes, changes_rows }
}
