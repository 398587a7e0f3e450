//! Finding the keys, FDs, MVDs and foreign keys that hold or nearly hold, and that chance does not explain.
//!
//! Candidates are screened on samples, so a weak one may be missed. Every count that is reported is exact. A finding
//! whose exceptions look true is withheld, with its [`Doubt`].

mod anchors;
mod clusters;
mod columns;
mod cover;
mod dependencies;
mod exceptions;
mod finding;
mod fit;
mod keys;
mod multivalued;
mod names;
mod profile;
mod references;
mod sources;
mod types;
mod unions;

use rayon::prelude::*;

use super::placeholder::{Placeholder, PlaceholderSearch};
use super::tidy::{Dirt, Update};
use crate::budget::Budget;
use crate::cells::Weights;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{ConstraintForm, Grouped, Program, RelId};
use crate::table::Column;
use cover::Arrow;
pub use finding::{Doubt, Example, Finding, Proposal};
pub use profile::PAIRED_COLUMNS;
use profile::Profile;
pub use types::{NearType, Oddity};
pub use unions::Member;

/// The most FDs that are suggested for one relation. FDs with one left side count as one. As many more
/// may be withheld.
const MOST_FDS: usize = 15;

pub struct Survey {
    /// The strongest finding comes first.
    pub findings: Vec<Finding>,
    /// How many weaker FDs are left out.
    pub omitted: usize,
    /// The findings that have a doubt, the strongest first.
    pub withheld: Vec<Finding>,
    /// The relations that can be one.
    pub unions: Vec<Vec<Member>>,
    pub near_types: Vec<NearType>,
}

/// What is known of a relation beyond its facts.
pub struct Origin {
    /// Whether it is read from files or frames.
    pub is_loaded: bool,
    /// If it is read from several files, the number of the file of each fact.
    pub files: Option<Column>,
}

/// Finds the constraints that the rows suggest, and that the program's own do not imply. `origins` has an entry for
/// each relation. `updates` are the suggested ones, which the rows have had.
pub fn survey(
    database: Database,
    weights: &Weights,
    origins: &[Origin],
    updates: &[Update],
    budget: &Budget,
) -> Result<Survey> {
    let program = database.program;
    let mut profiles = Vec::new();
    for id in program.schema.ids().filter(|&id| !program.schema[id].is_view) {
        let mut profile = Profile::of(database, id, &weights[id.0], origins[id.0].files.as_ref(), budget)?;
        count_mended(&mut profile, updates);
        profiles.push(profile);
    }
    let mut keys: Vec<Vec<Finding>> =
        profiles.iter().map(|profile| keys::find(profile, budget)).collect::<Result<_>>()?;
    let references = references::find(&profiles, &mut keys, budget)?;
    let mut findings = Vec::new();
    let mut omitted = 0;
    let mut search = PlaceholderSearch::new(database, weights, budget);
    for (profile, keys) in profiles.iter().zip(keys) {
        let (found, weaker) = within_relation(profile, keys, program, &weights[profile.id.0], budget)?;
        omitted += weaker;
        for mut finding in found {
            if let Some(placeholder) = placeholder(&finding.proposal, profile, &mut search)? {
                finding.doubt = Some(Doubt::Placeholder(placeholder));
            }
            findings.push(finding);
        }
    }
    findings.extend(references.into_iter().filter(|finding| !is_stated(&finding.proposal, program)));
    findings.sort_by(|a, b| a.weakness.total_cmp(&b.weakness));
    let (findings, withheld) = findings.into_iter().partition(|finding| finding.doubt.is_none());
    let unions = unions::find(profiles.iter().filter(|profile| origins[profile.id.0].is_loaded));
    let near_types = profiles.par_iter().flat_map_iter(types::near).collect();
    Ok(Survey { findings, omitted, withheld, unions, near_types })
}

/// Counts the slips that the updates have mended in each column. A notation or a word for null is a habit of the
/// source, and no sign of mistakes.
fn count_mended(profile: &mut Profile, updates: &[Update]) {
    for update in updates.iter().filter(|update| update.relation == profile.id) {
        if update.dirt.iter().any(|dirt| matches!(dirt, Dirt::Misspellings | Dirt::Swaps)) {
            for &column in &update.columns {
                profile.columns[column].mended += update.rows;
            }
        }
    }
}

/// The findings on one relation, which include those of its `keys` that stand, and how many weaker FDs are left out.
fn within_relation(
    profile: &Profile,
    mut keys: Vec<Finding>,
    program: &Program,
    weights: &[u32],
    budget: &Budget,
) -> Result<(Vec<Finding>, usize)> {
    let arrows =
        |findings: &[Finding]| Vec::from_iter(findings.iter().flat_map(|own| Arrow::all_of(&own.proposal)));
    let mut known = stated(program, profile.id);
    keys.retain(|key| !cover::implies_key(&known, &key.proposal));
    known.extend(arrows(&keys));
    let may_rank = program.preferences.of(profile.id).next().is_none();
    let reported = sources::find(profile, &known, may_rank, budget)?;
    known.extend(arrows(&reported));
    let mut fds = dependencies::find(profile, &known, budget)?;
    let mvds = multivalued::find(profile, weights, &known, &stated_joins(program, profile.id), budget)?;

    keys.retain(|key| !keys::is_mistaken(key, &fds, profile));
    known.retain(|arrow| arrow.right.is_some());
    known.extend(arrows(&fds));
    for key in keys.iter_mut().filter(|key| key.exceptions > 0) {
        if let Proposal::Key { columns, .. } = &key.proposal
            && keys::would_merge_different_things(profile, columns, &known)
        {
            key.doubt = Some(Doubt::DifferentThings);
        }
    }

    fds.sort_by(|a, b| a.weakness.total_cmp(&b.weakness));
    let (sound, doubted): (Vec<_>, Vec<_>) = fds.into_iter().partition(|fd| fd.doubt.is_none());
    let omitted = sound.len().saturating_sub(MOST_FDS) + doubted.len().saturating_sub(MOST_FDS);
    let fds = [sound, doubted].into_iter().flat_map(|fds| fds.into_iter().take(MOST_FDS));
    Ok((mvds.into_iter().chain(keys).chain(reported).chain(fds).collect(), omitted))
}

/// A placeholder that would make a key merge different rows, or an FD overwrite their cells.
fn placeholder(
    proposal: &Proposal,
    profile: &Profile,
    search: &mut PlaceholderSearch,
) -> Result<Option<Placeholder>> {
    match proposal {
        Proposal::Key { relation, columns } => {
            let known_word = search.find(&Grouped::key(*relation, columns.clone()))?;
            Ok(known_word.or_else(|| keys::outlier(profile, columns)))
        }
        Proposal::Fd { relation, left, right } => {
            for &column in right {
                let fd = Grouped { right: Some(column), ..Grouped::key(*relation, left.clone()) };
                if let Some(placeholder) = search.find(&fd)? {
                    return Ok(Some(placeholder));
                }
            }
            Ok(None)
        }
        Proposal::Mvd { .. } | Proposal::ForeignKey(_) | Proposal::Prefer { .. } => Ok(None),
    }
}

/// The program's keys and FDs over the stored columns of a relation.
fn stated(program: &Program, relation: RelId) -> Vec<Arrow> {
    let arrow = |(_, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Grouped(grouped) if grouped.relation == relation && grouped.computed.is_empty() => {
            Some(Arrow { left: grouped.left.clone(), right: grouped.right })
        }
        _ => None,
    };
    program.forms().filter_map(arrow).collect()
}

/// The parts of each of the program's JDs and MVDs on a relation.
fn stated_joins(program: &Program, relation: RelId) -> Vec<Vec<Vec<usize>>> {
    let parts = |(_, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Rule(rule) if form.mentions(relation) => rule.parts(),
        _ => None,
    };
    program.forms().filter_map(parts).collect()
}

/// Whether the proposal is a foreign key that the program has, with its columns in any order.
fn is_stated(proposal: &Proposal, program: &Program) -> bool {
    let pairs = |[(child, from), (parent, to)]: [(RelId, Vec<usize>); 2]| {
        (child, parent, std::collections::BTreeSet::from_iter(from.into_iter().zip(to)))
    };
    let Proposal::ForeignKey(sides) = proposal else { return false };
    program.forms().any(|(_, form)| match form {
        ConstraintForm::Rule(rule) if form.is_foreign_key() => {
            pairs(rule.linked_columns()) == pairs(sides.clone())
        }
        _ => false,
    })
}
