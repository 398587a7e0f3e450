//! Foreign keys between relations: columns whose values nearly all occur in a key, and not by accident.

use std::cmp::Reverse;

use super::finding::{Doubt, Example, Finding, Proposal, weakness};
use super::profile::{ColumnProfile, Profile, is_few};
use super::{keys, names};
use crate::budget::Budget;
use crate::cells::Partition;
use crate::clean::is_placeholder;
use crate::error::Result;
use crate::table::{Datum, Lookup, NONE, Pool, Rows, Table, Type};

/// How many of a child's rows are looked up before all are.
const PROBES: usize = 512;
/// The surprise at which integers are taken to lie among a parent's by design.
const LEAST_SURPRISE: f64 = 12.0;
/// Of references that all differ, one in so many may be mistyped. With more orphans, the parents are incomplete.
const ROWS_PER_TYPO: usize = 100;

/// Some columns of a relation.
#[derive(Clone, Copy)]
struct ColumnSet<'a> {
    profile: &'a Profile<'a>,
    columns: &'a [usize],
}

/// A column of a relation, by the relation's index among the profiles.
#[derive(Clone, Copy, PartialEq)]
struct ColumnRef {
    relation: usize,
    column: usize,
}

impl ColumnRef {
    fn profile<'a>(self, profiles: &'a [Profile]) -> &'a ColumnProfile {
        &profiles[self.relation].columns[self.column]
    }

    fn is_among(self, keys: &[Vec<Finding>]) -> bool {
        let is_this_column = |key: &Finding| match &key.proposal {
            Proposal::Key { columns, .. } => columns[..] == [self.column],
            _ => false,
        };
        keys[self.relation].iter().any(is_this_column)
    }
}

/// A column whose values nearly all occur in a column of another relation.
struct Inclusion {
    child: ColumnRef,
    parent: ColumnRef,
    /// How strongly the child's name points to the parent.
    affinity: u8,
    finding: Finding,
}

/// Finds the foreign keys. `keys` has the keys of each relation, and gains the unique columns that turn out
/// to be referred to.
pub fn find(profiles: &[Profile], keys: &mut [Vec<Finding>], budget: &Budget) -> Result<Vec<Finding>> {
    if profiles.len() < 2 {
        return Ok(Vec::new());
    }
    let mut inclusions = Vec::new();
    let mut composites = Vec::new();
    for (relation, profile) in profiles.iter().enumerate() {
        for column in (0..profile.columns.len()).filter(|&at| keys::may_be_key(profile, at)) {
            let found = inclusions_in(ColumnRef { relation, column }, profiles, budget)?;
            inclusions.extend(found.into_iter().filter(|inclusion| is_meant(inclusion, profiles)));
        }
        for key in &keys[relation] {
            if let Proposal::Key { columns, .. } = &key.proposal
                && columns.len() > 1
            {
                composites.extend(composite(profiles, relation, columns, budget)?);
            }
        }
    }
    let chosen = choose(inclusions, profiles, keys);
    for &Inclusion { parent, .. } in &chosen {
        if !parent.is_among(keys) {
            let key = keys::measure(
                &profiles[parent.relation],
                &[parent.column],
                &parent.profile(profiles).partition,
            );
            if key.exceptions == 0 {
                keys[parent.relation].push(key);
            }
        }
    }
    Ok(chosen.into_iter().map(|inclusion| inclusion.finding).chain(composites).collect())
}

/// Gives each column its best parent, but closes no cycle: two columns that hold each other's values are
/// linked one way.
fn choose(mut inclusions: Vec<Inclusion>, profiles: &[Profile], keys: &[Vec<Finding>]) -> Vec<Inclusion> {
    inclusions.sort_by_key(|Inclusion { parent, affinity, finding, .. }| {
        let size = parent.profile(profiles).distinct;
        (Reverse(*affinity), !parent.is_among(keys), finding.exceptions, size, parent.relation)
    });
    let mut chosen: Vec<Inclusion> = Vec::new();
    for inclusion in inclusions {
        let parent_of =
            |column: &ColumnRef| chosen.iter().find(|known| known.child == *column).map(|known| known.parent);
        let mut ancestors = std::iter::successors(Some(inclusion.parent), parent_of);
        if parent_of(&inclusion.child).is_none() && !ancestors.any(|ancestor| ancestor == inclusion.child) {
            chosen.push(inclusion);
        }
    }
    chosen
}

/// The columns of other relations whose values nearly all occur in `parent`.
fn inclusions_in(parent: ColumnRef, profiles: &[Profile], budget: &Budget) -> Result<Vec<Inclusion>> {
    let parent_side = ColumnSet { profile: &profiles[parent.relation], columns: &[parent.column] };
    let parent_relation = parent_side.profile.relation;
    let parent_column = parent.profile(profiles);
    let mut lookup = None;
    let mut inclusions = Vec::new();
    for (relation, profile) in profiles.iter().enumerate().filter(|&(at, _)| at != parent.relation) {
        for (at, column) in profile.columns.iter().enumerate() {
            if column.kind != parent_column.kind || column.is_measure || column.filled == 0 {
                continue;
            }
            budget.check()?;
            let lookup = lookup.get_or_insert_with(|| Lookup::of(&parent_column.partition.keys, 0));
            let child_side = ColumnSet { profile, columns: &[at] };
            if is_promising(child_side, lookup)
                && let Some(finding) = measure(child_side, parent_side, &column.partition, lookup)
            {
                let parent_name = &parent_relation.columns[parent.column].name;
                let affinity =
                    names::affinity(&profile.relation.columns[at].name, &parent_relation.name, parent_name);
                inclusions.push(Inclusion {
                    child: ColumnRef { relation, column: at },
                    parent,
                    affinity,
                    finding,
                });
            }
        }
    }
    Ok(inclusions)
}

/// Whether the names, or else the values, show that an inclusion is no accident.
fn is_meant(inclusion: &Inclusion, profiles: &[Profile]) -> bool {
    let child = inclusion.child.profile(profiles);
    let parent = inclusion.parent.profile(profiles);
    let has_repeats = !child.is_nearly_unique();
    if (inclusion.affinity > 0 && has_repeats) || (inclusion.affinity > 1 && parent.is_named_id) {
        return true;
    }
    let Profile { relation, pool, .. } = &profiles[inclusion.child.relation];
    match child.kind {
        Some(Type::Text) => child.distinct > 2 && !parent.is_prose && (has_repeats || parent.is_named_id),
        Some(Type::Number) => {
            !names::is_quantity(&relation.columns[inclusion.child.column].name)
                && are_ids_of(child, parent, pool)
        }
        _ => false,
    }
}

/// Whether the child's integers span the parent's, or the parent's are too sparse to be hit by chance.
fn are_ids_of(child: &ColumnProfile, parent: &ColumnProfile, pool: &Pool) -> bool {
    let Some(range) = child.integer_range(pool) else { return false };
    let within = parent.integers(pool).filter(|value| range.contains(value)).count();
    let density = within as f64 / (*range.end() as f64 - *range.start() as f64 + 1.0);
    let spans_parent = !child.is_nearly_unique()
        && child.distinct >= 10
        && is_few(parent.distinct - within, parent.distinct);
    spans_parent || (density < 0.5 && -density.ln() * child.distinct as f64 >= LEAST_SURPRISE)
}

/// The foreign keys to a composite key. Each other relation offers the columns that are most like the key's.
fn composite(profiles: &[Profile], parent: usize, key: &[usize], budget: &Budget) -> Result<Vec<Finding>> {
    let of_part = |&column: &usize| inclusions_in(ColumnRef { relation: parent, column }, profiles, budget);
    let by_part: Vec<Vec<Inclusion>> = key.iter().map(of_part).collect::<Result<_>>()?;
    let parent_side = ColumnSet { profile: &profiles[parent], columns: key };
    let mut lookup = None;
    let mut findings = Vec::new();
    for (child, profile) in profiles.iter().enumerate() {
        let Some(columns) = best_columns(child, &by_part, profiles) else { continue };
        let lookup = lookup.get_or_insert_with(|| Lookup::of(&parent_side.table(), 0));
        let child_side = ColumnSet { profile, columns: &columns };
        if !is_promising(child_side, lookup) {
            continue;
        }
        let partition = Partition::of(&child_side.table());
        // Two tables with the same key are linked one way.
        let parent_facts = parent_side.profile.facts;
        let is_mirror = partition.keys.len == parent_facts && profile.facts == parent_facts && child < parent;
        if !is_mirror {
            findings.extend(measure(child_side, parent_side, &partition, lookup));
        }
    }
    Ok(findings)
}

/// For each part of a key, a different column of the relation `child` that the part includes, if there is
/// one.
fn best_columns(child: usize, by_part: &[Vec<Inclusion>], profiles: &[Profile]) -> Option<Vec<usize>> {
    let mut columns = Vec::new();
    for inclusions in by_part {
        let is_candidate = |inclusion: &&Inclusion| {
            inclusion.child.relation == child
                && !columns.contains(&inclusion.child.column)
                && (inclusion.affinity > 0 || is_meant(inclusion, profiles))
        };
        let best =
            inclusions.iter().filter(is_candidate).min_by_key(|inclusion| Reverse(inclusion.affinity))?;
        columns.push(best.child.column);
    }
    Some(columns)
}

impl ColumnSet<'_> {
    fn table(&self) -> Table {
        self.profile.table.project(self.columns)
    }
}

/// Whether at least half of a sample of the child's rows have a parent.
fn is_promising(child: ColumnSet, parents: &Lookup) -> bool {
    let rows = child.profile.columns[child.columns[0]].partition.members.items();
    let probes = Rows::Listed(rows.iter().copied().step_by(rows.len() / PROBES + 1).collect());
    let found = parents.find(&child.table().gather(&probes));
    2 * found.iter().filter(|&&row| row == NONE).count() <= found.len()
}

/// The finding for a foreign key, or `None` if more than a few rows have no parent. `groups` has the child's
/// rows by the values that they refer to.
fn measure(child: ColumnSet, parent: ColumnSet, groups: &Partition, parents: &Lookup) -> Option<Finding> {
    let lookups = groups.members.iter().zip(parents.find(&groups.keys));
    let orphans = Vec::from_iter(
        lookups.filter(|(rows, found)| *found == NONE && !rows.is_empty()).map(|(rows, _)| rows),
    );
    let exceptions = orphans.iter().map(|rows| rows.len()).sum();
    let rows = groups.members.items().len();
    if rows == exceptions || !is_few(exceptions, rows) {
        return None;
    }
    let proposal = Proposal::ForeignKey([child, parent].map(|side| (side.profile.id, side.columns.into())));
    Some(Finding {
        example: orphans.first().map(|rows| Example::Values(child.profile.values(child.columns, rows[0]))),
        groups: groups.members.occupied(),
        doubt: missing_parents(child, &orphans, groups),
        rows,
        exceptions,
        ..Finding::of(proposal, weakness(exceptions, rows))
    })
}

/// Mending makes a reference null if it leads nowhere, which loses nothing if it is mistyped or stands for none. But
/// a typo is made once. References that recur, or that are many where none recurs, name parents that are not listed.
/// `orphans` are the groups without a parent.
fn missing_parents(child: ColumnSet, orphans: &[&[u32]], groups: &Partition) -> Option<Doubt> {
    let pool = child.profile.pool;
    let stands_for_none = |value| match pool.get(value) {
        Datum::Number(number) => number.sign().is_le(),
        _ => is_placeholder(value, pool),
    };
    let is_named =
        |rows: &&[u32]| !child.profile.values(child.columns, rows[0]).into_iter().all(stands_for_none);
    let sizes = Vec::from_iter(orphans.iter().copied().filter(is_named).map(<[u32]>::len));
    let recurring: usize = sizes.iter().filter(|&&size| size > 1).sum();
    let rows = groups.members.items().len();
    let are_all_rare = rows < 2 * groups.members.occupied();
    let look_true =
        2 * recurring > sizes.iter().sum() || (are_all_rare && sizes.len() > 1.max(rows / ROWS_PER_TYPO));
    look_true.then_some(Doubt::MissingParents { values: sizes.len() })
}
