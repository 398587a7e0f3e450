//! Finding the keys, FDs and foreign keys that hold or nearly hold, and that chance does not explain.
//!
//! Candidates are screened on samples, so a weak one may be missed. Every count that is reported is exact.

mod cover;
mod dependencies;
mod finding;
mod fit;
mod keys;
mod names;
mod profile;
mod references;
mod types;

use rayon::prelude::*;

use super::placeholder::{Placeholder, PlaceholderSearch};
use super::vote::Weights;
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Form, Grouped, Program, RelId};
use crate::table::Column;
pub use finding::{Example, Finding, Proposal};
pub use profile::PAIRED_COLUMNS;
use profile::Profile;
pub use types::{NearType, Oddity};

/// The most FDs of one relation that are given, each with all the columns on its right.
const MOST_FDS: usize = 15;

pub struct Survey {
    /// The strongest first.
    pub findings: Vec<Finding>,
    /// How many weaker FDs are left out.
    pub omitted: usize,
    /// The keys and FDs that would take a placeholder for a value.
    pub withheld: Vec<(Proposal, Placeholder)>,
    pub near_types: Vec<NearType>,
}

/// It proposes nothing that the program's own constraints imply. `files` has, for a relation from several, a
/// number for the file of each fact.
pub fn survey(
    database: Database,
    weights: &Weights,
    files: &[Option<Column>],
    budget: &Budget,
) -> Result<Survey> {
    let program = database.program;
    let stored = program.schema.ids().filter(|&id| !program.schema[id].is_view);
    let profiles: Vec<Profile> = stored
        .map(|id| Profile::of(database, id, (&weights[id.0], files[id.0].clone()), budget))
        .collect::<Result<_>>()?;
    let mut keys: Vec<Vec<Finding>> =
        profiles.iter().map(|it| keys::find(it, budget)).collect::<Result<_>>()?;
    let references = references::find(&profiles, &mut keys, budget)?;
    let (mut findings, mut omitted) = (Vec::new(), 0);
    let (mut search, mut withheld) = (PlaceholderSearch::new(database, weights, budget), Vec::new());
    for (profile, mut keys) in profiles.iter().zip(keys) {
        let mut known = stated(program, profile.id);
        keys.retain(|key| !cover::implies_key(&known, &key.proposal));
        known.extend(keys.iter().map(|key| cover::Arrow::of_key(&key.proposal)));
        let mut fds = dependencies::find(profile, &known, budget)?;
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
            let by_spelling = search.find(&Grouped::key(*relation, columns.clone()))?;
            Ok(by_spelling.or_else(|| keys::outlier(profile, columns)))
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
        Proposal::ForeignKey(_) => Ok(None),
    }
}

/// The program's keys and FDs over the stored columns of a relation.
fn stated(program: &Program, relation: RelId) -> Vec<cover::Arrow> {
    let arrow = |(_, form): (usize, &Form)| match form {
        Form::Grouped(it) if it.relation == relation && it.computed.is_empty() => {
            Some(cover::Arrow { left: it.left.clone(), right: it.right })
        }
        _ => None,
    };
    program.forms().filter_map(arrow).collect()
}

fn is_stated(proposal: &Proposal, program: &Program) -> bool {
    let pairs = |[(child, from), (parent, to)]: [(RelId, Vec<usize>); 2]| {
        (child, parent, std::collections::BTreeSet::from_iter(from.into_iter().zip(to)))
    };
    let Proposal::ForeignKey(sides) = proposal else { return false };
    program.forms().any(|(_, form)| {
        matches!(form, Form::Rule(rule) if form.is_foreign_key() && pairs(rule.linked_columns()) == pairs(sides.clone()))
    })
}
