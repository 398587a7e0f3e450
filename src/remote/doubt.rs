//! The general method: SQL settles the answers that have a conflict-free witness, and finds the rows that the
//! other answers depend on.
//!
//! Under denial constraints, some repair lacks a set of rows exactly if a consistent set of other rows,
//! together with the trusted ones, completes a violation with each of them. That is because any consistent
//! set grows into a repair. Those other rows share a violation with the first, and whether they are
//! consistent depends only on them and on trusted rows. So one step from the witnesses is enough, and a
//! second for the trusted rows that might rule a neighbour out.
//!
//! A row is in a repair only with its parents. So each row brings its parents, and the parents of a witness
//! count as witnesses.
//!
//! The argument fails for repairs with the fewest changes. For those, every row in conflict comes back.

use std::collections::{BTreeMap, BTreeSet};

use super::Refusable;
use super::conflicts::{
    breaks_grouping, denials, dependent, groupings, has_only_primary_keys, is_constrained, links, marked,
    may_change,
};
use super::join::{SqlJoin, alias};
use super::script::{Script, columns};
use super::union::{Branch, Union};
use crate::program::{Atom, Grouped, RelId, Rule};
use crate::repair::Semantics;
use crate::syntax::list;
use crate::tuning::Shortcut;

/// The steps whose rows come back.
pub struct Doubts {
    /// The answers that have a witness which no repair touches.
    pub sure: String,
    /// The other candidate answers.
    pub open: String,
    /// For each relation, the rows that the open candidates depend on.
    pub rows: BTreeMap<RelId, String>,
}

/// The names of the steps with the sure and the open candidates.
struct CandidateSteps {
    sure: String,
    open: String,
}

/// For each relation, the queries for the rows that have been gathered so far.
#[derive(Default)]
struct GatheredRows(BTreeMap<RelId, Vec<String>>);

impl GatheredRows {
    fn add(&mut self, relation: RelId, query: String) {
        self.0.entry(relation).or_default().push(query);
    }

    /// Adds the rows that the join matches, for each atom whose index `is_wanted`. The join must start with
    /// `atoms`.
    fn add_matches(
        &mut self,
        join: &SqlJoin,
        atoms: &[Atom],
        is_wanted: impl Fn(usize) -> bool,
        script: &mut Script,
    ) {
        let wanted: Vec<usize> = (0..atoms.len()).filter(|&at| is_wanted(at)).collect();
        if wanted.is_empty() {
            return;
        }
        let fields = wanted.iter().flat_map(|&at| columns(&alias(at), 0..atoms[at].terms.len()));
        let matches = script.step("matches", join.select(fields.collect()));
        let mut first = 0;
        for atom in wanted.into_iter().map(|at| &atoms[at]) {
            let mut part = SqlJoin::new(script);
            let own = columns(&part.source(&matches), first..first + atom.terms.len());
            self.add(atom.relation, part.select_distinct(own));
            first += atom.terms.len();
        }
    }

    /// Makes one step of the gathered rows of each relation, and returns the steps' names.
    fn unite(&mut self, purpose: &str, script: &mut Script) -> BTreeMap<RelId, String> {
        let mut steps = BTreeMap::new();
        for (&relation, queries) in &mut self.0 {
            steps.insert(relation, unite_queries(queries, purpose, script));
        }
        steps
    }

    /// Makes one step of the gathered rows of a relation, if it has any, and returns the step's name.
    fn unite_one(&mut self, relation: RelId, purpose: &str, script: &mut Script) -> Option<String> {
        Some(unite_queries(self.0.get_mut(&relation)?, purpose, script))
    }
}

/// Makes a step of the union of some queries, and replaces them by a query for that step.
fn unite_queries(queries: &mut Vec<String>, purpose: &str, script: &mut Script) -> String {
    let step = script.step(purpose, queries.join("\nUNION\n"));
    *queries = vec![format!("SELECT * FROM {step}")];
    step
}

pub fn find(union: &Union, semantics: Semantics, script: &mut Script) -> Refusable<Doubts> {
    let CandidateSteps { sure, open } = candidates(union, script)?;
    let mut gathered = GatheredRows::default();
    add_witnesses(union, &open, &mut gathered, script)?;
    // Under primary keys alone no two groups overlap, so a fact's neighbours are its whole component.
    let shortcut = if has_only_primary_keys(script) { Shortcut::LoneGroups } else { Shortcut::Neighbours };
    if semantics.allows(shortcut) {
        add_ancestors(&mut gathered, script)?;
        add_neighbours(&mut gathered, script)?;
        add_ancestors(&mut gathered, script)?;
        add_trusted(&mut gathered, script)?;
    } else {
        for relation in script.schema().ids() {
            add_conflicting(relation, &mut gathered, script)?;
        }
    }
    add_ancestors(&mut gathered, script)?;
    Ok(Doubts { sure, open, rows: gathered.unite("needed", script) })
}

/// Sorts the answers that have any witness by whether they have one that no repair touches.
fn candidates(union: &Union, script: &mut Script) -> Refusable<CandidateSteps> {
    let mut witnesses = Vec::new();
    for Branch { atoms, conditions, outputs } in &union.branches {
        let may_go: Vec<bool> = atoms.iter().map(|atom| may_change(atom.relation, script)).collect();
        let join = SqlJoin::of(script, atoms, conditions, |script, at| {
            if may_go[at] { marked(atoms[at].relation, script) } else { script.rows(atoms[at].relation) }
        })?;
        let marks = (0..atoms.len()).filter(|&at| may_go[at]).map(|at| format!("{}.in_conflict", alias(at)));
        let mut fields = join.outputs(outputs, &union.kinds)?;
        fields.push(list(marks.chain(["0".into()]), " + "));
        witnesses.push(join.select(fields));
    }
    let width = union.kinds.len();
    let outputs = columns("", 0..width).join(", ");
    let doubts = columns("", [width]).concat();
    let witnesses = script.step("witnesses", witnesses.join("\nUNION ALL\n"));
    let all = format!("SELECT {outputs}, min({doubts}) AS doubts FROM {witnesses} GROUP BY {outputs}");
    let all = script.step("candidates", all);
    let sure = script.step("sure", format!("SELECT {outputs} FROM {all} WHERE doubts = 0"));
    let open = script.step("open", format!("SELECT {outputs} FROM {all} WHERE doubts > 0"));
    Ok(CandidateSteps { sure, open })
}

/// Adds the rows of the witnesses of the candidates in the step `open`.
fn add_witnesses(
    union: &Union,
    open: &str,
    gathered: &mut GatheredRows,
    script: &mut Script,
) -> Refusable<()> {
    let dialect = script.dialect;
    for Branch { atoms, conditions, outputs } in &union.branches {
        let mut join = SqlJoin::of(script, atoms, conditions, |script, at| script.rows(atoms[at].relation))?;
        let candidate = columns(&join.source(open), 0..outputs.len());
        let outputs = join.outputs(outputs, &union.kinds)?;
        for ((output, column), &kind) in outputs.iter().zip(candidate).zip(&union.kinds) {
            join.tests.push(dialect.same(&dialect.cast(output, kind), &dialect.cast(&column, kind)));
        }
        gathered.add_matches(&join, atoms, |_| true, script);
    }
    Ok(())
}

/// Adds all the rows of a relation that are in conflict.
fn add_conflicting(relation: RelId, gathered: &mut GatheredRows, script: &mut Script) -> Refusable<()> {
    if is_constrained(relation, script) {
        let all = script.column_list(relation);
        let marked = marked(relation, script)?;
        gathered.add(relation, format!("SELECT {all} FROM {marked} WHERE in_conflict = 1"));
    }
    Ok(())
}

/// Adds the parents of the gathered rows, and theirs in turn.
fn add_ancestors(gathered: &mut GatheredRows, script: &mut Script) -> Refusable<()> {
    for link in links(script) {
        if let Some(children) = gathered.unite_one(link.child, "children", script) {
            gathered.add(link.parent, link.parents(&children, &script.rows(link.parent)?));
        }
    }
    Ok(())
}

/// Adds the rows that share a violation with a gathered row that is not trusted.
fn add_neighbours(gathered: &mut GatheredRows, script: &mut Script) -> Refusable<()> {
    let mut seeds = gathered.unite("witnessing", script);
    seeds.retain(|&relation, _| !script.schema()[relation].is_sound());
    for grouped in groupings(script) {
        if let Some(seed) = seeds.get(&grouped.relation) {
            gathered.add(grouped.relation, rivals(grouped, seed, script)?);
        }
    }
    for Rule { body, conditions, .. } in denials(script) {
        for (from, atom) in body.iter().enumerate() {
            let Some(seed) = seeds.get(&atom.relation) else { continue };
            let join = SqlJoin::of(script, body, conditions, |script, at| {
                if at == from { Ok(seed.clone()) } else { script.rows(body[at].relation) }
            })?;
            gathered.add_matches(&join, body, |at| at != from, script);
        }
    }
    Ok(())
}

/// The rows that break a key or an FD with some row of `seed`, which is summed up by group first.
fn rivals(grouped: &Grouped, seed: &str, script: &mut Script) -> Refusable<String> {
    let left: BTreeSet<String> = columns("", grouped.left.iter().copied()).into_iter().collect();
    let mut fields: Vec<String> = left.iter().cloned().collect();
    if let Some(right) = dependent(grouped, "", script) {
        fields.push(format!("min({right}) AS low, max({right}) AS high"));
    }
    fields.push("count(*) AS members".into());
    let by = if left.is_empty() { String::new() } else { format!(" GROUP BY {}", list(&left, ", ")) };
    let groups = script.step("groups", format!("SELECT {} FROM {seed}{by}", fields.join(", ")));

    let mut join = SqlJoin::new(script);
    let row = join.source(&script.rows(grouped.relation)?);
    let group = join.source(&groups);
    join.tests.extend(left.iter().map(|column| format!("{row}.{column} = {group}.{column}")));
    if let Some(right) = dependent(grouped, &row, script) {
        join.tests.push(format!("({right} != {group}.low OR {right} != {group}.high)"));
    }
    Ok(join.select(columns(&row, 0..script.width(grouped.relation))))
}

/// Adds the trusted rows of the violations whose other rows, if there are any, have all been gathered.
fn add_trusted(gathered: &mut GatheredRows, script: &mut Script) -> Refusable<()> {
    let schema = script.schema();
    let is_trusted = |atom: &Atom| schema[atom.relation].is_sound();
    for relation in schema.ids().filter(|&relation| schema[relation].is_sound()) {
        if groupings(script).any(|grouped| grouped.relation == relation) {
            let all = script.column_list(relation);
            let breaks = breaks_grouping(relation, script);
            let rows = format!("SELECT *, {breaks} AS breaks FROM {}", script.rows(relation)?);
            gathered.add(relation, format!("SELECT {all} FROM ({rows}) AS flagged WHERE breaks"));
        }
    }
    for link in links(script).iter().filter(|link| schema[link.child].is_sound()) {
        let orphans = link.orphans(&script.rows(link.child)?, &script.rows(link.parent)?);
        gathered.add(link.child, format!("SELECT * {orphans}"));
    }
    let mixed: Vec<&Rule> = denials(script).filter(|rule| rule.body.iter().any(is_trusted)).collect();
    let near = if mixed.is_empty() { BTreeMap::new() } else { gathered.unite("near", script) };
    for Rule { body, conditions, .. } in mixed {
        if body.iter().all(|atom| is_trusted(atom) || near.contains_key(&atom.relation)) {
            let join = SqlJoin::of(script, body, conditions, |script, at| match &body[at] {
                atom if is_trusted(atom) => script.rows(atom.relation),
                atom => Ok(near[&atom.relation].clone()),
            })?;
            gathered.add_matches(&join, body, |at| is_trusted(&body[at]), script);
        }
    }
    Ok(())
}
