//! How far to ground the constraints: which relations may gain facts, which may lose them, and which ground
//! rules are kept.

use crate::program::{ConstraintForm, Relation};

#[derive(Clone, Copy, PartialEq)]
pub struct Reach {
    /// The views that constraints read get their rows in any case.
    pub insertable: Relations,
    pub deletable: Relations,
    pub rules: Wanted,
    /// Whether all that may be inserted is [treated as a view's rows](Reach::is_closed) are.
    pub closes_all: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relations {
    None,
    Derived,
    /// Those whose policy permits the change.
    Permitted,
    All,
}

/// Which ground rules are kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// The rules whose every head is absent or may be deleted.
    Live,
    /// All the rules of the full TGDs.
    FullTgds,
    /// All the rules that have a head.
    Headed,
    /// All the rules, one by one, without groups, gates or sweeps.
    Each,
}

impl Reach {
    /// The rules that the given facts break.
    pub const VIOLATIONS: Reach = Reach::live(Relations::None, Relations::None);

    /// The rules that are still broken once the derived relations have all that follows from the given facts. A
    /// closure makes no choice, so a rule with several heads is broken unless one of them follows from the other rules.
    pub const VIOLATIONS_ONCE_DERIVED: Reach =
        Reach { closes_all: true, ..Reach::live(Relations::Derived, Relations::None) };

    pub const fn live(insertable: Relations, deletable: Relations) -> Reach {
        Reach { insertable, deletable, rules: Wanted::Live, closes_all: false }
    }

    /// Every relation may change, as in the paper, which trusts nothing.
    pub fn whole(rules: Wanted) -> Reach {
        Reach { rules, ..Reach::live(Relations::All, Relations::All) }
    }

    pub fn may_insert(self, relation: &Relation) -> bool {
        relation.is_view || self.insertable.has(relation, !relation.is_complete())
    }

    pub fn may_delete(self, relation: &Relation) -> bool {
        self.deletable.has(relation, !relation.is_sound())
    }

    /// Whether a relation's given facts are true in every repair, and so are left out of the rules.
    pub(super) fn is_constant(self, relation: &Relation) -> bool {
        self.deletable == Relations::Permitted && relation.is_sound()
    }

    /// Whether the relation's rows are found by running its rules as Datalog, to their closure. Only the rows
    /// from which some rule leads to a violation are then ground, with the rules that derive them. They are
    /// derived facts, and the others have no node.
    pub(super) fn is_closed(self, relation: &Relation) -> bool {
        self.rules == Wanted::Live && (relation.is_view || (self.closes_all && self.may_insert(relation)))
    }

    pub(super) fn takes(self, form: &ConstraintForm) -> bool {
        let heads = if let ConstraintForm::Rule(rule) = form { &rule.heads[..] } else { &[] };
        match self.rules {
            Wanted::FullTgds => heads.len() == 1 && !form.is_foreign_key(),
            Wanted::Headed => !heads.is_empty(),
            Wanted::Live | Wanted::Each => true,
        }
    }
}

impl Relations {
    fn has(self, relation: &Relation, is_permitted: bool) -> bool {
        match self {
            Relations::None => false,
            Relations::Derived => relation.is_derived(),
            Relations::Permitted => is_permitted,
            Relations::All => true,
        }
    }
}
