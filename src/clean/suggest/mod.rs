//! Finding the keys, FDs, MVDs and foreign keys that hold or nearly hold, and that chance does not explain.
//!
//! Candidates are screened on samples, so a weak one may be missed. Every count that is reported is exact.

mod anchors;
mod columns;
mod cover;
mod dependencies;
mod finding;
mod fit;
mod keys;
mod multivalued;
mod names;
mod profile;
mod references;
mod types;

use rayon::prelude::*;

use super::placeholder::{Placeholder, PlaceholderSearch};
use crate::budget::Budget;
use crate::cells::Weights;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{ConstraintForm, Grouped, Program, RelId};
use crate::table::Column;
pub use finding::{Example, Finding, Proposal};
pub use profile::PAIRED_COLUMNS;
use profile::Profile;
pub use types::{NearType, Oddity};

/// The most FDs that are suggested for one relation. FDs with one left side count as one.
const MOST_FDS: usize = 15;

pub struct Survey {
    /// The strongest finding comes first.
    pub findings: Vec<Finding>,
    /// How many weaker FDs are left out.
    pub omitted: usize,
    /// The keys and FDs that would take a placeholder for a value.
    pub withheld: Vec<(Proposal, Placeholder)>,
    pub near_types: Vec<NearType>,
}

/// Finds the constraints that the rows suggest, and that the program's own do not imply. For a relation that
/// is read from several files, `files` has the number of the file of each fact.
pub fn survey(
    database: Database,
    weights: &Weights,
    files: &[Option<Column>],
    budget: &Budget,
) -> Result<Survey> {
    let program = database.program;
    let stored = program.schema.ids().filter(|&id| !program.schema[id].is_view);
    let profiles: Vec<Profile> = stored
        .map(|id| Profile::of(database, id, &weights[id.0], files[id.0].as_ref(), budget))
        .collect::<Result<_>>()?;
    let mut keys: Vec<Vec<Finding>> =
        profiles.iter().map(|profile| keys::find(profile, budget)).collect::<Result<_>>()?;
    let references = references::find(&profiles, &mut keys, budget)?;
    let mut findings = Vec::new();
    let mut omitted = 0;
    let mut withheld = Vec::new();
    let mut search = PlaceholderSearch::new(database, weights, budget);
    for (profile, mut keys) in profiles.iter().zip(keys) {
        let mut known = stated(program, profile.id);
        keys.retain(|key| !cover::implies_key(&known, &key.proposal));
        known.extend(keys.iter().map(|key| cover::Arrow::of_key(&key.proposal)));
        let mut fds = dependencies::find(profile, &known, budget)?;
        let joins = stated_joins(program, profile.id);
        findings.extend(multivalued::find(profile, &weights[profile.id.0], &known, &joins, budget)?);
        keys.retain(|key| !keys::is_mistaken(key, &fds, profile));
        fds.sort_by(|a, b| a.weakness.total_cmp(&b.weakness));
        omitted += fds.len().saturating_sub(MOST_FDS);
        for finding in keys.into_iter().chain(fds.into_iter().take(MOST_FDS)) {
            match placeholder(&finding.proposal, profile, &mut search)? {
                Some(placeholder) => withheld.push((finding.proposal, placeholder)),
                None => findings.push(finding),
            }
        }
    }
    findings.extend(references.into_iter().filter(|finding| !is_stated(&finding.proposal, program)));
    findings.sort_by(|a, b| a.weakness.total_cmp(&b.weakness));
    let near_types = profiles.par_iter().flat_map_iter(types::near).collect();
    Ok(Survey { findings, omitted, withheld, near_types })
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
        Proposal::Mvd { .. } | Proposal::ForeignKey(_) => Ok(None),
    }
}

/// The program's keys and FDs over the stored columns of a relation.
fn stated(program: &Program, relation: RelId) -> Vec<cover::Arrow> {
    let arrow = |(_, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Grouped(grouped) if grouped.relation == relation && grouped.computed.is_empty() => {
            Some(cover::Arrow { left: grouped.left.clone(), right: grouped.right })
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
