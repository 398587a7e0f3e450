//! The given facts that are in every repair because all that they can ask for is free.
//!
//! Take the insertions that are changes as harmful. Making every harmless node true then breaks no rule, makes
//! no change, and undoes the deletions among them.

use super::residue::Residue;
use crate::conflict::Node;
use crate::repair::Selection;
use crate::tuning::Shortcut;

/// Keeps the harmless given facts and what they derive, and says whether there were any.
pub fn keep(residue: &mut Residue, selection: Selection) -> bool {
    if !selection.has_derived || !selection.allows(Shortcut::HarmlessFacts) {
        return false;
    }
    let theory = &residue.theory;
    let is_change = |&fact: &Node| theory.is_insertable(fact) && !theory.is_derived(fact);
    let is_harmful = theory.harmful_nodes(theory.facts().filter(is_change));
    let is_kept = |&fact: &Node| residue.is_open(fact) && theory.is_given(fact) && !is_harmful[fact.at()];
    let kept: Vec<Node> = theory.facts().filter(is_kept).collect();
    residue.keep_closure(kept)
}
