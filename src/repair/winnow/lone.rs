//! A repair keeps one class of a lone group. It is preferred if that class holds a fact of the group's
//! best rank, and among those it is cheapest if the class is heaviest.

use std::cmp::Reverse;

use super::residue::{Fate, Residue};
use crate::conflict::{Node, Rank};
use crate::repair::Selection;
use crate::tuning::Shortcut;

/// The classes of the greatest merit are selected.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    best_rank: Reverse<Option<Rank>>,
    weight: u64,
}

/// Loses the classes that are not selected, and says whether there was any open lone group.
pub fn cut(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::LoneClasses) {
        return false;
    }
    let theory = &residue.theory;
    // The facts of a lone group are given, and of one relation.
    let merit = |&class: &Node| Merit {
        best_rank: Reverse(theory.members_or_self(&class).iter().map(|&fact| theory.rank(fact)).min()),
        weight: if selection.is_by_cost() { theory.weight(class) } else { 0 },
    };
    let mut fates = Vec::new();
    for group in theory.groups() {
        let classes = theory.classes(group);
        if residue.is_open(theory.members_or_self(&classes[0])[0]) && theory.is_lone(group) {
            let best = classes.iter().map(merit).max();
            let is_best = |class: &Node| Some(merit(class)) == best;
            let is_tied = classes.iter().filter(|class| is_best(class)).nth(1).is_some();
            let of_best = if is_tied { Fate::Contested } else { Fate::Kept };
            fates.extend(
                classes.iter().map(|class| (*class, if is_best(class) { of_best } else { Fate::Lost })),
            );
        }
    }
    if fates.is_empty() || !selection.allows(Shortcut::LoneClasses) {
        return false;
    }
    residue.decide(fates);
    true
}
