//! What each semantics means: which changes it admits, which sets of them are minimal, and which
//! shortcuts are valid for it. No other file asks which semantics it has been given.

use crate::conflict::{Reach, Relations, Wanted};
use crate::tuning::Shortcut;

/// Which consistent databases count as repairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// Those whose deletions and insertions are minimal under inclusion.
    #[default]
    Symmetric,
    /// Those that only delete, and as little as they can under inclusion.
    Subset,
    /// Those with the fewest deletions and insertions.
    Cardinality,
}

/// How two sets of changes compare.
#[derive(Clone, Copy, PartialEq)]
pub enum Minimality {
    Inclusion,
    Cardinality,
}

use Semantics::{Cardinality, Subset, Symmetric};

impl Semantics {
    /// What a repair may change, and so the rules that some repair has to heed.
    pub(crate) fn reach(self) -> Reach {
        let insertable = match self {
            Symmetric | Cardinality => Relations::Untrusted,
            Subset => Relations::None,
        };
        Reach { insertable, deletable: Relations::Untrusted, rules: Wanted::Live }
    }

    pub(crate) fn minimality(self) -> Minimality {
        match self {
            Symmetric | Subset => Minimality::Inclusion,
            Cardinality => Minimality::Cardinality,
        }
    }

    /// Whether the paper's results are about it.
    pub(crate) fn is_the_papers(self) -> bool {
        self == Symmetric
    }

    /// Whether to take a shortcut that reasons about repairs. A new semantics has none until it is
    /// listed here, and a new shortcut is valid for none.
    #[inline]
    pub(crate) fn allows(self, shortcut: Shortcut) -> bool {
        let valid: &[Semantics] = match shortcut {
            // These take every consistent instance in which no change can be undone for a repair.
            Shortcut::Horn | Shortcut::Pairs | Shortcut::Walk | Shortcut::Search => &[Symmetric, Subset],
            // These leave out facts, or conflicts far away, that a count of changes would notice.
            Shortcut::MergedFacts | Shortcut::Neighbours => &[Symmetric, Subset],
            // Under the fewest changes, a lone group is first cut down to its largest classes.
            Shortcut::LoneGroups | Shortcut::PlainComponents => &[Symmetric, Subset, Cardinality],
            // A repair keeps one fact for each value of a primary key, and any one will do.
            Shortcut::Rewriting => &[Symmetric, Subset, Cardinality],
            _ => &[],
        };
        valid.contains(&self) && shortcut.is_on()
    }
}
