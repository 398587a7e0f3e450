//! A repair keeps one class of a lone group. It is preferred if that class holds a fact of the group's
//! best rank, and among those it is cheapest if the class is heaviest.

use super::residue::{Fate, Residue};
use crate::conflict::Node;
use crate::repair::Selection;
use crate::tuning::Shortcut;

/// Loses the other classes, and says whether there was any such group.
pub fn cut(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::LoneClasses) {
        return false;
    }
    let theory = &residue.theory;
    // The facts of a lone group are given, and of one relation.
    let merit = |&class: &Node| {
        let best = theory.spread(&class).iter().map(|&fact| theory.rank(fact)).min();
        (std::cmp::Reverse(best), if selection.is_by_cost() { theory.weight(class) } else { 0 })
    };
    let mut fates = Vec::new();
    for (classes, group) in theory.clauses.groups.iter().zip(0..) {
        if residue.is_open(theory.spread(&classes[0])[0]) && theory.is_lone(group) {
            let best = classes.iter().map(merit).max();
            let is_best = |class: &Node| Some(merit(class)) == best;
            let is_tied = classes.iter().filter(|class| is_best(class)).nth(1).is_some();
            let won = if is_tied { Fate::Contested } else { Fate::Kept };
            fates.extend(classes.iter().map(|class| (*class, if is_best(class) { won } else { Fate::Lost })));
        }
    }
    !fates.is_empty() && selection.allows(Shortcut::LoneClasses) && residue.decide(fates)
}
