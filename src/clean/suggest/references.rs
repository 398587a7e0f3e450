//! Foreign keys between relations: columns whose values nearly all occur in a key, for a reason.

use std::cmp::Reverse;

use super::finding::{Example, Finding, Proposal, weakness};
use super::profile::{Profile, is_few};
use super::{keys, names};
use crate::budget::Budget;
use crate::clean::partition::Partition;
use crate::error::Result;
use crate::table::{Lookup, NONE, Rows, Table, Type};

/// How many of a child's rows are looked up before all are.
const PROBES: usize = 512;
/// The surprise at which integers are taken to lie among a parent's by design.
const LEAST_SURPRISE: f64 = 12.0;

/// Some columns of a relation.
#[derive(Clone, Copy)]
struct Side<'a> {
    profile: &'a Profile<'a>,
    columns: &'a [usize],
}

/// One column whose values nearly all occur in another.
struct Link {
    /// The numbers of the two relations among the profiles.
    child: usize,
    parent: usize,
    from: usize,
    to: usize,
    affinity: u8,
    finding: Finding,
}

/// `keys` has those of each relation. It gains the unique columns that turn out to be referred to.
pub fn find(profiles: &[Profile], keys: &mut [Vec<Finding>], budget: &Budget) -> Result<Vec<Finding>> {
    let (mut links, mut composites) = (Vec::new(), Vec::new());
    for (parent, profile) in profiles.iter().enumerate().filter(|_| profiles.len() > 1) {
        for to in (0..profile.columns.len()).filter(|&at| keys::may_be_key(profile, at)) {
            links.extend(
                into(profiles, (parent, to), budget)?.into_iter().filter(|it| is_meant(it, profiles)),
            );
        }
        for key in &keys[parent] {
            if let Proposal::Key { columns, .. } = &key.proposal
                && columns.len() > 1
            {
                composites.extend(composite(profiles, parent, columns, budget)?);
            }
        }
    }
    // Each column takes its best parent, and two that hold each other's values are linked one way.
    let size = |link: &Link| profiles[link.parent].columns[link.to].distinct;
    let is_key = |link: &Link| keys[link.parent].iter().any(|key| key.proposal == key_of(link, profiles));
    links.sort_by_key(|link| {
        (Reverse(link.affinity), !is_key(link), link.finding.exceptions, size(link), link.parent)
    });
    let mut chosen: Vec<Link> = Vec::new();
    for link in links {
        let parent_of = |end: &(usize, usize)| {
            chosen.iter().find(|it| (it.child, it.from) == *end).map(|it| (it.parent, it.to))
        };
        let mut ancestors = std::iter::successors(Some((link.parent, link.to)), parent_of);
        if parent_of(&(link.child, link.from)).is_none()
            && !ancestors.any(|end| end == (link.child, link.from))
        {
            chosen.push(link);
        }
    }
    for link in &chosen {
        if keys[link.parent].iter().all(|key| key.proposal != key_of(link, profiles)) {
            let profile = &profiles[link.parent];
            let key = keys::measure(profile, &[link.to], &profile.columns[link.to].partition);
            keys[link.parent].extend((key.exceptions == 0).then_some(key));
        }
    }
    Ok(chosen.into_iter().map(|link| link.finding).chain(composites).collect())
}

fn key_of(link: &Link, profiles: &[Profile]) -> Proposal {
    Proposal::Key { relation: profiles[link.parent].id, columns: vec![link.to] }
}

/// The columns of other relations that one column includes.
fn into(profiles: &[Profile], (parent, to): (usize, usize), budget: &Budget) -> Result<Vec<Link>> {
    let (target, mut links, mut lookup) = (&profiles[parent], Vec::new(), None);
    for (child, profile) in profiles.iter().enumerate().filter(|(child, _)| *child != parent) {
        for (from, column) in profile.columns.iter().enumerate() {
            if column.kind != target.columns[to].kind || column.is_measure || column.filled == 0 {
                continue;
            }
            budget.check()?;
            let lookup = lookup.get_or_insert_with(|| Lookup::of(&target.columns[to].partition.keys, 0));
            let sides = [Side { profile, columns: &[from] }, Side { profile: target, columns: &[to] }];
            let names = (&*target.relation.name, &*target.relation.columns[to].name);
            let affinity = names::affinity(&profile.relation.columns[from].name, names);
            let finding =
                is_promising(sides[0], lookup).then(|| measure(sides, &column.partition, lookup)).flatten();
            links.extend(finding.map(|finding| Link { child, parent, from, to, affinity, finding }));
        }
    }
    Ok(links)
}

/// Whether the names, or else the values, show that an inclusion is no accident.
fn is_meant(link: &Link, profiles: &[Profile]) -> bool {
    let (child, parent) = (&profiles[link.child].columns[link.from], &profiles[link.parent].columns[link.to]);
    let repeats = !child.is_nearly_unique();
    match child.kind {
        _ if link.affinity > 1 && (repeats || parent.is_named_id) => true,
        _ if link.affinity > 0 && repeats => true,
        Some(Type::Text) => child.distinct > 2 && !parent.is_prose && (repeats || parent.is_named_id),
        Some(Type::Number) if !names::is_quantity(&profiles[link.child].relation.columns[link.from].name) => {
            let pool = profiles[link.child].pool;
            let Some((low, high)) = child.integers(pool).min().zip(child.integers(pool).max()) else {
                return false;
            };
            let within = parent.integers(pool).filter(|value| (low..=high).contains(value)).count();
            let density = within as f64 / (high as f64 - low as f64 + 1.0);
            let spans_it =
                repeats && child.distinct >= 10 && is_few(parent.distinct - within, parent.distinct);
            spans_it || (density < 0.5 && -density.ln() * child.distinct as f64 >= LEAST_SURPRISE)
        }
        _ => false,
    }
}

/// From each other relation, the columns that are most like the parts of a key, if together they refer to it.
fn composite(profiles: &[Profile], parent: usize, key: &[usize], budget: &Budget) -> Result<Vec<Finding>> {
    let parts: Vec<Vec<Link>> =
        key.iter().map(|&to| into(profiles, (parent, to), budget)).collect::<Result<_>>()?;
    let (target, mut lookup) = (Side { profile: &profiles[parent], columns: key }, None);
    let of_child = |(child, profile): (usize, &Profile)| {
        let mut columns = Vec::new();
        for links in &parts {
            let free = links.iter().filter(|it| it.child == child && !columns.contains(&it.from));
            let meant = free.filter(|link| link.affinity > 0 || is_meant(link, profiles));
            columns.push(meant.min_by_key(|link| Reverse(link.affinity))?.from);
        }
        let lookup = lookup.get_or_insert_with(|| Lookup::of(&target.table(), 0));
        let side = Side { profile, columns: &columns };
        let partition = is_promising(side, lookup).then(|| Partition::of(&side.table()))?;
        // Two tables with the same key are linked one way.
        let is_mirror = partition.keys.len == target.profile.facts
            && profile.facts == target.profile.facts
            && child < parent;
        measure([side, target], &partition, lookup).filter(|_| !is_mirror)
    };
    Ok(profiles.iter().enumerate().filter_map(of_child).collect())
}

impl Side<'_> {
    fn table(&self) -> Table {
        self.profile.table.project(self.columns)
    }
}

fn is_promising(child: Side, parents: &Lookup) -> bool {
    let rows = child.profile.columns[child.columns[0]].partition.members.items();
    let probes = Rows::Listed(rows.iter().copied().step_by(rows.len() / PROBES + 1).collect());
    let found = parents.find(&child.table().gather(&probes));
    2 * found.iter().filter(|&&row| row == NONE).count() <= found.len()
}

/// `groups` are those of the child's columns. It gives nothing if more than a few rows have no parent.
fn measure([child, parent]: [Side; 2], groups: &Partition, parents: &Lookup) -> Option<Finding> {
    let found = parents.find(&groups.keys);
    let filled = groups.members.iter().zip(found).filter(|(rows, _)| !rows.is_empty());
    let (count, orphans) =
        (filled.clone().count(), filled.filter(|(_, found)| *found == NONE).map(|(rows, _)| rows));
    let (rows, exceptions) = (groups.members.items().len(), orphans.clone().map(<[u32]>::len).sum());
    (rows > exceptions && is_few(exceptions, rows)).then(|| Finding {
        proposal: Proposal::ForeignKey([child, parent].map(|side| (side.profile.id, side.columns.into()))),
        example: orphans
            .clone()
            .next()
            .map(|rows| Example::Values(child.profile.values(child.columns, rows[0]))),
        groups: count,
        strangers: Vec::new(),
        weakness: weakness(exceptions, rows),
        rows,
        exceptions,
    })
}
