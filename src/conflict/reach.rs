//! How far to ground the constraints: which relations may gain facts, which may lose them, and which ground
//! rules are kept. None of the three depends on another.

use crate::program::{ConstraintForm, Relation};

#[derive(Clone, Copy, PartialEq)]
pub struct Reach {
    pub insertable: Relations,
    pub deletable: Relations,
    pub rules: Wanted,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relations {
    None,
    Untrusted,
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
    pub const VIOLATIONS: Reach =
        Reach { insertable: Relations::None, deletable: Relations::None, rules: Wanted::Live };

    /// Every relation may change, as in the paper, which trusts nothing.
    pub fn whole(rules: Wanted) -> Reach {
        Reach { insertable: Relations::All, deletable: Relations::All, rules }
    }

    /// Whether a relation's facts are true in every repair, and so are left out of the rules.
    pub(super) fn is_constant(self, relation: &Relation) -> bool {
        self.deletable == Relations::Untrusted && relation.is_sound()
    }
}

impl Relations {
    pub fn has(self, relation: &Relation) -> bool {
        self == Relations::All || (self == Relations::Untrusted && !relation.is_sound())
    }
}

impl Wanted {
    pub(super) fn takes(self, form: &ConstraintForm) -> bool {
        let heads = if let ConstraintForm::Rule(rule) = form { rule.heads.len() } else { 0 };
        match self {
            Wanted::FullTgds => heads == 1 && !form.is_foreign_key(),
            Wanted::Headed => heads > 0,
            Wanted::Live | Wanted::Each => true,
        }
    }
}
