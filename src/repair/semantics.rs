//! What each semantics means: which changes it admits, which sets of them are minimal, and which
//! shortcuts are valid for it. No other file asks which semantics it has been given.

use crate::conflict::{Reach, Relations, Theory};
use crate::tuning::Shortcut;

/// Which consistent databases count as repairs. With preferences, only the preferred ones do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Semantics {
    /// The databases whose deletions and insertions are minimal under inclusion.
    #[default]
    Symmetric,
    /// The databases that only delete, and as little as they can under inclusion.
    Subset,
    /// The databases with the fewest deletions and insertions.
    Cardinality,
    /// The databases that change the fewest rows: a deleted fact costs as much as it has equal rows.
    Majority,
    /// The databases that settle keys and FDs by editing cells, as the votes of the rows allow and as little as
    /// they can. They meet any other constraint by changing the fewest rows.
    Cells,
}

/// How two sets of changes compare.
#[derive(Clone, Copy, PartialEq)]
pub enum Minimality {
    Inclusion,
    Cost,
}

use Semantics::{Cardinality, Cells, Majority, Subset, Symmetric};

impl Semantics {
    pub(crate) const ALL: [Semantics; 5] = [Symmetric, Subset, Cardinality, Majority, Cells];

    /// What programs and commands call the semantics.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Symmetric => "symmetric",
            Subset => "subset",
            Cardinality => "cardinality",
            Majority => "majority",
            Cells => "cells",
        }
    }

    /// What a repair may change, and so the rules that some repair has to heed.
    pub(crate) fn reach(self) -> Reach {
        let insertable = match self {
            Symmetric | Cardinality | Majority | Cells => Relations::Permitted,
            Subset => Relations::Derived,
        };
        Reach::live(insertable, Relations::Permitted)
    }

    pub(crate) fn minimality(self) -> Minimality {
        match self {
            Symmetric | Subset => Minimality::Inclusion,
            Cardinality | Majority | Cells => Minimality::Cost,
        }
    }

    /// Whether a fact costs its number of rows.
    pub(crate) fn counts_rows(self) -> bool {
        matches!(self, Majority | Cells)
    }

    /// Whether a repair gives each row a version, before it deletes or inserts any.
    pub(crate) fn edits_cells(self) -> bool {
        self == Cells
    }

    /// The semantics by which whole rows are deleted and inserted.
    pub(crate) fn for_rows(self) -> Semantics {
        if self == Cells { Majority } else { self }
    }

    /// Whether to take a shortcut under this semantics, where there are no preferences.
    pub(crate) fn allows(self, shortcut: Shortcut) -> bool {
        Selection::from(self).allows(shortcut)
    }

    /// Whether the paper's results are about this semantics.
    pub(crate) fn is_the_papers(self) -> bool {
        self == Symmetric
    }
}

/// All that selects the repairs among the consistent instances of a theory. The default is the paper's.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Selection {
    pub semantics: Semantics,
    /// Whether the ranks of the facts count.
    pub has_preferences: bool,
    /// Whether some facts are derived. A repair is then minimal in the other facts first.
    pub has_derived: bool,
}

impl From<Semantics> for Selection {
    fn from(semantics: Semantics) -> Selection {
        Selection { semantics, ..Selection::default() }
    }
}

impl Selection {
    pub fn of(semantics: Semantics, theory: &Theory) -> Selection {
        Selection { semantics, has_preferences: theory.has_ranks(), has_derived: theory.has_derived() }
    }

    pub fn is_by_cost(self) -> bool {
        self.semantics.minimality() == Minimality::Cost
    }

    /// Whether the selection takes every consistent instance in which no changes can be undone.
    pub fn is_plain(self) -> bool {
        !self.is_by_cost() && !self.has_preferences && !self.has_derived
    }

    pub fn without_preferences(self) -> Selection {
        Selection { has_preferences: false, ..self }
    }

    /// Whether to take a shortcut that reasons about repairs: it is valid here, and [`Shortcut::is_on`].
    #[inline]
    pub fn allows(self, shortcut: Shortcut) -> bool {
        self.is_valid(shortcut) && shortcut.is_on()
    }

    /// Whether to skip even testing the premise of such a shortcut: it is not valid here, or [`Shortcut::is_off`].
    #[inline]
    pub fn forbids(self, shortcut: Shortcut) -> bool {
        !self.is_valid(shortcut) || shortcut.is_off()
    }

    /// A new semantics has no shortcut until it is listed here, and a new shortcut is valid for none.
    #[inline]
    fn is_valid(self, shortcut: Shortcut) -> bool {
        use Shortcut::*;
        const BY_INCLUSION: &[Semantics] = &[Symmetric, Subset];
        const ANY: &[Semantics] = &[Symmetric, Subset, Cardinality, Majority];
        let Selection { semantics, has_preferences, has_derived } = self;
        let (valid, is_admitted): (&[Semantics], bool) = match shortcut {
            // These take every consistent instance in which no change can be undone for a repair.
            Horn | Pairs | LoneGroups | Networks => (BY_INCLUSION, !has_preferences),
            // So do these, and they take any absent insertion for a reason to delete.
            Walk | Search => (BY_INCLUSION, !has_preferences && !has_derived),
            // A repair that inserts whatever it must to delete less is a repair, but not the cheapest.
            Closures => (BY_INCLUSION, true),
            // These leave out facts, or conflicts far away, that a count of changes would notice.
            // Facts that are merged have one rank.
            MergedFacts => (BY_INCLUSION, true),
            // A parent that is worth keeping stays, whatever its children cost or rank.
            NeededRelations => (BY_INCLUSION, !has_preferences),
            Neighbours => (BY_INCLUSION, !has_preferences),
            // A repair keeps one fact for each value of a primary key, and any one will do.
            Rewriting => (&[Symmetric, Subset, Cardinality], !has_preferences),
            // These apply the definitions of rank and of cost themselves.
            Winners | MergedGroups | LoneClasses | PlainComponents => (ANY, true),
            // These find only what holds wherever no change can be undone, as it cannot in any repair.
            HarmlessFacts | FullLines => (ANY, true),
            // Facts that defend themselves grow into a preferred repair, and it may cost more than others.
            Defences => (BY_INCLUSION, true),
            // An exchange lowers the cost by more than the facts that it leaves undefended.
            Crowns => (&[Cardinality, Majority], true),
            _ => (&[], false),
        };
        valid.contains(&semantics) && is_admitted
    }
}
