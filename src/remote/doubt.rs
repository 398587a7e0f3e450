//! The general method: SQL settles the answers that have a conflict-free witness, and finds the rows
//! that the others depend on.
//!
//! Under denial constraints, some repair lacks a set of rows exactly if a consistent set of others, with
//! the trusted ones, completes a violation with each of them: any such set grows into a repair. Those
//! others share a violation with the rows, and whether they are consistent shows in themselves. So one
//! step from the witnesses is enough, and a second for the trusted rows that might rule a neighbour out.
//! A row is in a repair only with its parents, so those of each row come too, and count as witnesses with theirs.
//! The fewest changes are no such local matter: for them, every row in conflict comes back.

use std::collections::BTreeMap;

use super::Refusable;
use super::join::{Join, alias};
use super::links::{self, Link};
use super::rewrite::grouped_by;
use super::script::{Script, columns};
use super::union::{Branch, Union};
use crate::program::{Atom, Form, Grouped, RelId, Rule};
use crate::repair::Semantics;
use crate::table::Type;
use crate::tuning::Shortcut;

/// The steps whose rows come back.
pub struct Doubts {
    pub sure: String,
    /// The other candidate answers.
    pub open: String,
    pub rows: BTreeMap<RelId, String>,
}

/// For each relation, queries for some of its rows.
#[derive(Default)]
struct Gathered(BTreeMap<RelId, Vec<String>>);

impl Gathered {
    fn add(&mut self, relation: RelId, query: String) {
        self.0.entry(relation).or_default().push(query);
    }

    /// Adds the rows of each of the join's first atoms that `is_wanted`.
    fn add_matches(
        &mut self,
        join: &Join,
        atoms: &[Atom],
        is_wanted: impl Fn(usize) -> bool,
        script: &mut Script,
    ) {
        let wanted: Vec<usize> = (0..atoms.len()).filter(|&at| is_wanted(at)).collect();
        if wanted.is_empty() {
            return;
        }
        let fields = wanted.iter().flat_map(|&at| columns(&alias(at), 0..atoms[at].terms.len()));
        let (matches, mut first) = (script.step("matches", join.select(fields.collect())), 0);
        for atom in wanted.into_iter().map(|at| &atoms[at]) {
            let mut part = Join::new(script);
            let own = columns(&part.source(&matches), first..first + atom.terms.len());
            self.add(atom.relation, part.select_distinct(own));
            first += atom.terms.len();
        }
    }

    /// One step for each relation. They are then all that has been gathered.
    fn unite(&mut self, purpose: &str, script: &mut Script) -> BTreeMap<RelId, String> {
        let relations = Vec::from_iter(self.0.keys().copied());
        relations.into_iter().filter_map(|id| Some((id, self.unite_one(id, purpose, script)?))).collect()
    }

    fn unite_one(&mut self, relation: RelId, purpose: &str, script: &mut Script) -> Option<String> {
        let queries = self.0.get_mut(&relation)?;
        let step = script.step(purpose, queries.join("\nUNION\n"));
        *queries = vec![format!("SELECT * FROM {step}")];
        Some(step)
    }
}

pub fn find(union: &Union, semantics: Semantics, script: &mut Script) -> Refusable<Doubts> {
    let (sure, open) = candidates(union, script)?;
    let mut gathered = Gathered::default();
    for branch in &union.branches {
        let Branch { atoms, conditions, outputs } = branch;
        let mut join = Join::of(script, atoms, conditions, |script, at| script.rows(atoms[at].relation))?;
        let (answer, dialect) = (columns(&join.source(&open), 0..outputs.len()), script.dialect);
        for ((output, &kind), column) in
            join.outputs(outputs, &union.kinds)?.iter().zip(&union.kinds).zip(answer)
        {
            join.tests.push(dialect.same(&dialect.cast(output, kind), &dialect.cast(&column, kind)));
        }
        gathered.add_matches(&join, atoms, |_| true, script);
    }
    // Under primary keys alone every group is lone, and is all of its facts' neighbours.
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

/// The answers with a witness that no repair touches, and the rest of those with any witness.
fn candidates(union: &Union, script: &mut Script) -> Refusable<(String, String)> {
    let mut witnesses = Vec::new();
    for Branch { atoms, conditions, outputs } in &union.branches {
        let may_go: Vec<bool> = atoms.iter().map(|atom| may_change(atom.relation, script)).collect();
        let join = Join::of(script, atoms, conditions, |script, at| match atoms[at].relation {
            relation if may_go[at] => marked(relation, script),
            relation => script.rows(relation),
        })?;
        let marks = (0..atoms.len()).filter(|&at| may_go[at]).map(|at| format!("{}.in_conflict", alias(at)));
        let doubts = Vec::from_iter(marks.chain(["0".into()])).join(" + ");
        witnesses.push(join.select([join.outputs(outputs, &union.kinds)?, vec![doubts]].concat()));
    }
    let width = union.kinds.len();
    let (outputs, doubts) = (columns("", 0..width).join(", "), columns("", [width]).concat());
    let witnesses = script.step("witnesses", witnesses.join("\nUNION ALL\n"));
    let all = format!("SELECT {outputs}, min({doubts}) AS doubts FROM {witnesses} GROUP BY {outputs}");
    let all = script.step("candidates", all);
    let mut having =
        |purpose, test| script.step(purpose, format!("SELECT {outputs} FROM {all} WHERE doubts {test}"));
    Ok((having("sure", "= 0"), having("open", "> 0")))
}

fn groupings<'a>(script: &Script<'a>) -> impl Iterator<Item = &'a Grouped> + use<'a> {
    let forms = script.spread.database.program.forms();
    forms.filter_map(|(_, form)| if let Form::Grouped(grouped) = form { Some(grouped) } else { None })
}

/// The denial constraints.
fn rules<'a>(script: &Script<'a>) -> impl Iterator<Item = &'a Rule> + use<'a> {
    let forms = script.spread.database.program.forms();
    forms
        .filter_map(|(_, form)| if let Form::Rule(rule) = form { Some(rule) } else { None })
        .filter(|rule| rule.heads.is_empty())
}

fn links(script: &Script) -> Vec<Link> {
    links::upwards(script.spread.database.program).expect("the constraints have been admitted")
}

/// Then all repairs keep one row of each block, and so are equally large.
fn has_only_primary_keys(script: &Script) -> bool {
    let is_alone =
        |key: &Grouped| groupings(script).all(|other| other.relation != key.relation || other == key);
    rules(script).next().is_none()
        && links(script).is_empty()
        && groupings(script).all(|key| key.right.is_none() && is_alone(key))
}

fn is_constrained(relation: RelId, script: &Script) -> bool {
    groupings(script).any(|grouped| grouped.relation == relation)
        || rules(script).flat_map(|rule| &rule.body).any(|atom| atom.relation == relation)
        || links(script).iter().any(|link| link.child == relation)
}

fn may_change(relation: RelId, script: &Script) -> bool {
    is_constrained(relation, script) && !script.schema()[relation].trusted
}

/// The rows of a relation, with `in_conflict` 1 for those in some violation or without a parent that is sure to
/// stay, and 0 for the others.
fn marked(relation: RelId, script: &mut Script) -> Refusable<String> {
    script.shared("marked", relation, |script| {
        let (width, breaks) = (script.width(relation), breaks_grouping(relation, script));
        let (all, rows) = (columns("", 0..width).join(", "), script.rows(relation)?);
        let mut parts =
            vec![format!("SELECT {all}, CASE WHEN {breaks} THEN 1 ELSE 0 END AS in_conflict FROM {rows}")];
        for Rule { body, conditions, .. } in rules(script) {
            for at in (0..body.len()).filter(|&at| body[at].relation == relation) {
                let join = Join::of(script, body, conditions, |script, at| script.rows(body[at].relation))?;
                parts.push(join.select_distinct([columns(&alias(at), 0..width), vec!["1".into()]].concat()));
            }
        }
        for link in links(script).iter().filter(|link| link.child == relation) {
            let parents = match may_change(link.parent, script) {
                true => format!("(SELECT * FROM {} WHERE in_conflict = 0)", marked(link.parent, script)?),
                false => script.rows(link.parent)?,
            };
            parts.push(format!("SELECT {all}, 1 {}", link.orphans(&rows, &parents)));
        }
        if parts.len() == 1 {
            return Ok(parts.concat());
        }
        // Grouping, unlike a join, takes nulls as equal.
        let marks = script.step("marks", parts.join("\nUNION ALL\n"));
        Ok(format!("SELECT {all}, max(in_conflict) AS in_conflict FROM {marks} GROUP BY {all}"))
    })
}

/// Whether a row breaks a key or an FD. Windows tell without listing pairs.
fn breaks_grouping(relation: RelId, script: &Script) -> String {
    let breaks = |grouped: &Grouped| {
        let (is_whole, window) = grouped_by(&grouped.left);
        match dependent(grouped, "", script) {
            Some(right) => format!(
                "({is_whole} AND {right} IS NOT NULL AND min({right}) {window} < max({right}) {window})"
            ),
            None => format!("({is_whole} AND count(*) {window} > 1)"),
        }
    };
    let tests = groupings(script).filter(|grouped| grouped.relation == relation).map(breaks);
    Vec::from_iter(tests.chain(["FALSE".into()])).join(" OR ")
}

/// The column that an FD determines, in a type that has `min` and `max`.
fn dependent(grouped: &Grouped, alias: &str, script: &Script) -> Option<String> {
    let column = columns(alias, grouped.right).pop()?;
    let is_boolean = script.kinds(grouped.relation)[grouped.right?] == Type::Boolean;
    Some(if is_boolean { format!("CAST({column} AS int)") } else { column })
}

fn add_conflicting(relation: RelId, gathered: &mut Gathered, script: &mut Script) -> Refusable<()> {
    if is_constrained(relation, script) {
        let (all, marked) = (columns("", 0..script.width(relation)).join(", "), marked(relation, script)?);
        gathered.add(relation, format!("SELECT {all} FROM {marked} WHERE in_conflict = 1"));
    }
    Ok(())
}

/// Adds the parents of the gathered rows, and theirs in turn.
fn add_ancestors(gathered: &mut Gathered, script: &mut Script) -> Refusable<()> {
    for link in links(script) {
        if let Some(children) = gathered.unite_one(link.child, "children", script) {
            gathered.add(link.parent, link.parents(&children, &script.rows(link.parent)?));
        }
    }
    Ok(())
}

/// Adds the rows that share a violation with a gathered row that is not trusted.
fn add_neighbours(gathered: &mut Gathered, script: &mut Script) -> Refusable<()> {
    let mut seeds = gathered.unite("witnessing", script);
    seeds.retain(|&relation, _| !script.schema()[relation].trusted);
    for grouped in groupings(script) {
        if let Some(seed) = seeds.get(&grouped.relation) {
            gathered.add(grouped.relation, rivals(grouped, seed, script)?);
        }
    }
    for Rule { body, conditions, .. } in rules(script) {
        for (from, seed) in
            body.iter().enumerate().filter_map(|(at, atom)| Some((at, seeds.get(&atom.relation)?)))
        {
            let join = Join::of(script, body, conditions, |script, at| match at == from {
                true => Ok(seed.clone()),
                false => script.rows(body[at].relation),
            })?;
            gathered.add_matches(&join, body, |at| at != from, script);
        }
    }
    Ok(())
}

/// The rows that break a key or an FD with some row of `seed`, which is summed up by group first.
fn rivals(grouped: &Grouped, seed: &str, script: &mut Script) -> Refusable<String> {
    let (left, right) = (columns("", grouped.left.iter().copied()), dependent(grouped, "", script));
    let left = Vec::from_iter(std::collections::BTreeSet::from_iter(left));
    let extremes = right.iter().map(|right| format!("min({right}) AS low, max({right}) AS high"));
    let fields = Vec::from_iter(left.iter().cloned().chain(extremes).chain(["count(*) AS members".into()]));
    let by = if left.is_empty() { String::new() } else { format!(" GROUP BY {}", left.join(", ")) };
    let groups = script.step("groups", format!("SELECT {} FROM {seed}{by}", fields.join(", ")));

    let mut join = Join::new(script);
    let (row, group) = (join.source(&script.rows(grouped.relation)?), join.source(&groups));
    join.tests.extend(left.iter().map(|column| format!("{row}.{column} = {group}.{column}")));
    let differs = |right| format!("({right} != {group}.low OR {right} != {group}.high)");
    join.tests.extend(dependent(grouped, &row, script).map(differs));
    Ok(join.select(columns(&row, 0..script.width(grouped.relation))))
}

/// Adds the trusted rows of the violations whose other rows, if there are any, have all been gathered.
fn add_trusted(gathered: &mut Gathered, script: &mut Script) -> Refusable<()> {
    let schema = script.schema();
    let is_trusted = |atom: &Atom| schema[atom.relation].trusted;
    for relation in schema.ids().filter(|&relation| schema[relation].trusted) {
        if groupings(script).any(|grouped| grouped.relation == relation) {
            let (all, breaks) =
                (columns("", 0..script.width(relation)).join(", "), breaks_grouping(relation, script));
            let rows = format!("SELECT *, {breaks} AS breaks FROM {}", script.rows(relation)?);
            gathered.add(relation, format!("SELECT {all} FROM ({rows}) AS flagged WHERE breaks"));
        }
    }
    for link in links(script).iter().filter(|link| schema[link.child].trusted) {
        let orphans = link.orphans(&script.rows(link.child)?, &script.rows(link.parent)?);
        gathered.add(link.child, format!("SELECT * {orphans}"));
    }
    let mixed: Vec<&Rule> = rules(script).filter(|rule| rule.body.iter().any(is_trusted)).collect();
    let near = if mixed.is_empty() { BTreeMap::new() } else { gathered.unite("near", script) };
    for Rule { body, conditions, .. } in mixed {
        if body.iter().all(|atom| is_trusted(atom) || near.contains_key(&atom.relation)) {
            let join = Join::of(script, body, conditions, |script, at| match &body[at] {
                atom if is_trusted(atom) => script.rows(atom.relation),
                atom => Ok(near[&atom.relation].clone()),
            })?;
            gathered.add_matches(&join, body, |at| is_trusted(&body[at]), script);
        }
    }
    Ok(())
}
