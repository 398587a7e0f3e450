//! Cell repairs as the repairs of a theory, so that all that answers queries on rows serves them too.
//!
//! Each option is a fact, and each choice a group. The other constraints are ground over every fact that some
//! version may be. In those rules, each such fact then gives way to the versions behind it:
//!
//! - A version is a given fact that costs as much as it has rows, and that needs its options.
//! - A row loses all its versions but one in any case. So a repair pays only if it loses that one too.
//! - All the options of a choice cost the same, with those under them.

use super::choices::{Choices, OptionId};
use super::dependencies::is_voted_on;
use super::edited::{CellEdits, EditedRelation};
use super::possible::PossibleRows;
use super::tally::Weights;
use crate::budget::Budget;
use crate::conflict::{Clauses, Database, Facts, Grounding, Node, Origin, Reach, Theory};
use crate::error::Result;
use crate::program::{ConstraintForm, Preferences, Program, RelId, Shape, Term};
use crate::table::{Grouping, Lists, NONE, Rows, Table};

pub struct CellGrounding {
    /// The rows of an edited relation are its [`PossibleRows`], and then those that may be inserted. The options are
    /// the rows of one more relation, which has no columns.
    pub grounding: Grounding,
    pub nodes: CellNodes,
    /// Whether the other constraints may delete or insert anything.
    pub changes_rows: bool,
}

/// What the facts of a [`CellGrounding`] stand for.
pub struct CellNodes {
    first_option: u32,
    /// For each relation, some of its given rows, in ascending order, each with the facts of its versions. A repair
    /// deletes the row if it has none of them, and never deletes the other rows. It is empty if it is not edited.
    pub deletable: Vec<Vec<(u32, Node)>>,
}

impl CellNodes {
    #[inline]
    pub fn of_option(&self, option: OptionId) -> Node {
        Node(self.first_option + option.0)
    }

    /// The option that a fact stands for, if it stands for one.
    pub fn option(&self, fact: Node) -> Option<OptionId> {
        fact.0.checked_sub(self.first_option).map(OptionId)
    }
}

/// The versions of an edited relation, in the columns that the other constraints read.
struct ReadVersions {
    possible: PossibleRows,
    /// The versions that agree in those columns are one fact to the constraints.
    facts: Grouping,
}

/// The facts of one relation in the new theory, by their rows, in ascending order.
#[derive(Default)]
struct NewFacts {
    table: Table,
    given_rows: usize,
    rows: Vec<u32>,
    costs: Vec<u32>,
    /// For each fact of the old theory, the places in `rows` of those that stand for it.
    successors: Vec<(Node, usize)>,
    /// The deletable given rows, each with the place of one of its versions.
    deletable: Vec<(u32, usize)>,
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
            if let Some(ReadVersions { possible, facts }) = &versions {
                tables[id.0] = possible.table.gather(&Rows::Listed(facts.firsts.clone()));
                let is_doubtful =
                    |&fact: &u32| facts.firsts[fact as usize] as usize >= possible.settled_count();
                doubtful[id.0] = (0..facts.len() as u32).filter(is_doubtful).collect();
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

impl ReadVersions {
    /// It is `None` if the relation is not edited, or no other constraint has it.
    fn of(id: RelId, others: &Program, edits: &CellEdits, budget: &Budget) -> Result<Option<ReadVersions>> {
        let Some(edited) = &edits.relations[id.0] else { return Ok(None) };
        let Some(is_read) = columns_read(id, others) else { return Ok(None) };
        let possible =
            PossibleRows::of(edited, &others.schema[id], &is_read, |_| false, &edits.choices, budget)?;
        let read: Vec<usize> = (0..is_read.len()).filter(|&column| is_read[column]).collect();
        let facts = Grouping::of(&possible.table.project(&read));
        Ok(Some(ReadVersions { possible, facts }))
    }
}

/// For each column of a relation, whether a constraint reads it. It is `None` if no constraint has the relation.
pub fn columns_read(id: RelId, program: &Program) -> Option<Vec<bool>> {
    let width = program.schema[id].columns.len();
    let mut read: Option<Vec<bool>> = None;
    let mut add = |columns: Vec<usize>| {
        let read = read.get_or_insert_with(|| vec![false; width]);
        for column in columns {
            read[column] = true;
        }
    };
    for (_, form) in program.forms() {
        match form {
            ConstraintForm::Grouped(grouped) if grouped.relation == id => match &grouped.right {
                Some(right) => add(grouped.reads(grouped.left.iter().chain([right]))),
                None => add((0..width).collect()),
            },
            ConstraintForm::Grouped(_) => {}
            ConstraintForm::Rule(rule) => {
                for atom in rule.body.iter().chain(&rule.heads).filter(|atom| atom.relation == id) {
                    add((0..width).filter(|&column| atom.terms[column] != Term::Any).collect());
                }
            }
        }
    }
    read
}

/// What the rules of a theory do with each of its nodes.
struct FactRoles {
    is_used: Vec<bool>,
    /// Whether a rule that may insert it has it as a head.
    is_asked_for: Vec<bool>,
}

impl FactRoles {
    fn of(theory: &Theory) -> FactRoles {
        let Clauses { gates, bodies, heads, groups, .. } = &theory.clauses;
        let mut is_used = vec![false; theory.node_count()];
        for node in [gates, bodies, heads, groups].into_iter().flat_map(Lists::items) {
            is_used[node.at()] = true;
        }
        let mut is_asked_for = vec![false; theory.node_count()];
        for rule in theory.rules().filter(|&rule| theory.origin(rule).shape != Shape::ForeignKey) {
            for head in theory.heads(rule) {
                is_asked_for[head.at()] = true;
            }
        }
        FactRoles { is_used, is_asked_for }
    }
}

impl NewFacts {
    fn add(&mut self, row: usize, cost: u32) -> usize {
        self.rows.push(row as u32);
        self.costs.push(cost);
        self.rows.len() - 1
    }

    fn as_they_were(id: RelId, old: &Grounding, weights: &[u32]) -> NewFacts {
        let table = old.facts.tables[id.0].clone();
        let mut new = NewFacts { table, given_rows: old.facts.given_rows[id.0], ..NewFacts::default() };
        for fact in old.facts.range(id).map(|fact| Node(fact as u32)) {
            let row = old.facts.place(fact).row;
            let place = new.add(row, weights.get(row).copied().unwrap_or(1));
            new.successors.push((fact, place));
        }
        new
    }

    fn of_versions(
        id: RelId,
        ReadVersions { possible, facts }: &ReadVersions,
        edited: &EditedRelation,
        old: &Grounding,
        roles: &FactRoles,
    ) -> NewFacts {
        let used_node = |fact: usize| old.facts.node(id, fact).filter(|node| roles.is_used[node.at()]);
        let mut is_deletable = vec![false; edited.votes.weights.len()];
        for (source, &fact) in possible.sources.iter().zip(&facts.ids) {
            is_deletable[source] |= used_node(fact as usize).is_some();
        }

        let mut new =
            NewFacts { table: possible.table.clone(), given_rows: possible.table.len, ..NewFacts::default() };
        // The settled rows of one fact come and go together, so they are one fact here too.
        let mut settled_places = vec![NONE; facts.len()];
        for (row, source) in possible.sources.iter().enumerate().filter(|&(_, source)| is_deletable[source]) {
            let fact = facts.ids[row] as usize;
            let is_settled = row < possible.settled_count();
            let place = if is_settled && settled_places[fact] != NONE {
                settled_places[fact] as usize
            } else {
                let place = new.add(row, 0);
                new.successors.extend(used_node(fact).map(|node| (node, place)));
                place
            };
            if is_settled {
                settled_places[fact] = place as u32;
            }
            new.costs[place] += edited.votes.weights[source];
            new.deletable.push((source as u32, place));
        }
        new.deletable.sort_unstable();

        // A fact that only some repairs have as a version may be inserted in the others.
        let old_table = &old.facts.tables[id.0];
        for node in old.facts.range(id).map(|fact| Node(fact as u32)) {
            let fact = old.facts.place(node).row;
            if fact >= facts.len() || (settled_places[fact] == NONE && roles.is_asked_for[node.at()]) {
                let place = new.add(new.table.len, 1);
                new.successors.push((node, place));
                new.table.push(old_table.row(fact));
            }
        }
        new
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
    let is_split: Vec<bool> = read
        .iter()
        .map(|own| own.as_ref().is_some_and(|own| own.possible.settled_count() < own.possible.table.len))
        .collect();
    add_old_rules(&mut clauses, &old.theory, &successors, |form| is_jd_on(form, &is_split, program));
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

/// Whether the form with this number is a JD on one of the marked relations.
fn is_jd_on(form: u32, is_marked: &[bool], program: &Program) -> bool {
    matches!(program.forms().nth(form as usize), Some((_, ConstraintForm::Rule(rule)))
        if rule.shape == Shape::JoinDependency && is_marked[rule.heads[0].relation.0])
}

/// Copies the rules and the groups of a theory. A fact of it is true if any of its `successors` is. The rules of a
/// form for which `loses_shape` holds are no longer a grid.
fn add_old_rules(
    clauses: &mut Clauses,
    old: &Theory,
    successors: &Lists<Node>,
    loses_shape: impl Fn(u32) -> bool,
) {
    let mut gates: Vec<Node> = Vec::new();
    let expand = |nodes: &[Node], gates: &[Node]| {
        let mut new = Vec::with_capacity(nodes.len());
        for &node in nodes {
            match node.at().checked_sub(old.fact_count()) {
                Some(gate) => new.push(gates[gate]),
                None => new.extend(&successors[node.at()]),
            }
        }
        new
    };
    for gate in old.gates() {
        let members = expand(old.members(gate), &gates);
        gates.push(clauses.gate(members.into_iter()));
    }
    // A class of a group has a gate of its own. The bodies of rules share theirs.
    for (group, &origin) in old.groups().zip(&old.clauses.group_origins) {
        let classes =
            old.classes(group).iter().map(|&class| clauses.gate(expand(&[class], &gates).into_iter()));
        let classes: Vec<Node> = classes.collect();
        clauses.group(&classes, origin);
    }
    let mut in_bodies: Vec<Option<Node>> = vec![None; old.node_count()];
    let mut last_origin = None;
    for rule in old.rules() {
        let mut body = Vec::new();
        for &node in old.body(rule) {
            body.push(
                *in_bodies[node.at()]
                    .get_or_insert_with(|| clauses.gate(expand(&[node], &gates).into_iter())),
            );
        }
        body.sort_unstable();
        let stated = old.origin(rule);
        let origin = match last_origin {
            Some(origin @ Origin { form, .. }) if form == stated.form => origin,
            _ if loses_shape(stated.form) => Origin { shape: Shape::Plain, ..stated },
            _ => stated,
        };
        last_origin = Some(origin);
        clauses.rule(&body, &expand(old.heads(rule), &gates), origin);
    }
}

/// Adds a group for each choice. Where versions need options, rules say so, and say that a choice must be made.
fn add_choices(
    clauses: &mut Clauses,
    choices: &Choices,
    options: &Lists<OptionId>,
    needs: &[(Node, OptionId)],
    nodes: &CellNodes,
) {
    let origin = |choice: usize| Origin { constraint: choices.constraint(choice), ..Origin::WINNOWED };
    let mut is_needed = vec![false; choices.len()];
    for &(version, option) in needs {
        clauses.rule(&[version], &[nodes.of_option(option)], origin(choices.choice_of(option)));
        let top = choices.path(option).last().unwrap_or(option);
        is_needed[choices.choice_of(top)] = true;
    }
    let mut classes = Vec::new();
    for (choice, options) in options.iter().enumerate() {
        classes.clear();
        for &option in options {
            classes.push(clauses.gate(choices.subtree(option).map(|own| nodes.of_option(OptionId(own)))));
        }
        clauses.group(&classes, origin(choice));

        let parent = choices.parent(choice);
        is_needed[choice] |= parent.is_some_and(|parent| is_needed[choices.choice_of(parent)]);
        if is_needed[choice] {
            let heads: Vec<Node> = options.iter().map(|&option| nodes.of_option(option)).collect();
            clauses.rule(parent.map(|parent| nodes.of_option(parent)).as_slice(), &heads, origin(choice));
        }
    }
}

/// A positive cost for each option, such that the options of any selection add up to the same.
fn option_costs(choices: &Choices, options: &Lists<OptionId>) -> Vec<u32> {
    // For each option, what the choices directly under it add up to.
    let mut below = vec![0; choices.option_count()];
    let mut costs = vec![0; choices.option_count()];
    for choice in (0..choices.len()).rev() {
        let total = 1 + options[choice].iter().map(|option| below[option.at()]).max().unwrap_or(0);
        for option in &options[choice] {
            costs[option.at()] = total - below[option.at()];
        }
        if let Some(parent) = choices.parent(choice) {
            below[parent.at()] += total;
        }
    }
    costs
}
