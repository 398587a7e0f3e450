//! The ranks of a tangle of keys and FDs, as rules.
//!
//! A consistent set grows into a preferred repair exactly if it *defends* itself: each rival that outranks one
//! of its facts conflicts with another that it does not outrank. So the preferred repairs are the largest
//! sets that do. That is a rule like a foreign key, with the defenders as parents, and since those rank
//! higher it is on no cycle. Supports and blocks then decide without ranks.
//!
//! A fact is *private* if it is in no other group. A repair has it whenever it has any of its class, so the
//! best private fact of a class stands for all that it outranks or equals, as a rival and as a defender.

use std::cell::Cell;

use rayon::prelude::*;

use super::residue::Residue;
use crate::conflict::{Components, Node, Origin, Rank, Theory, Use};
use crate::repair::Selection;
use crate::table::NONE;
use crate::tuning::{Shortcut, Threshold};

/// If any of `attacked` is kept, one of `defenders` must be.
struct Defence {
    attacked: Vec<Node>,
    defenders: Vec<Node>,
}

/// Replaces the ranks of each such component, unless its rules would be long. It says whether it did.
pub fn rewrite(residue: &mut Residue, selection: Selection) -> bool {
    if !residue.theory.has_ranks() {
        return false;
    }
    let (theory, components) = (&residue.theory, Components::of(&residue.theory));
    let rewrite = |component: usize| {
        let (facts, groups) = (components.facts(theory, component), components.groups(component));
        let is_ranked = facts.iter().all(|&fact| theory.rank(fact) != Rank::NONE);
        (is_ranked && components.rules(component).is_empty()).then_some(())?;
        let tangle =
            Tangle { theory, groups, classes: groups.iter().map(|&group| classes(theory, group)).collect() };
        Some((facts, tangle.defences(facts.len() * Threshold::DefenceSize.get())?))
    };
    let rewritten: Vec<_> = (0..components.len()).into_par_iter().filter_map(rewrite).collect();
    if rewritten.is_empty() || !selection.allows(Shortcut::Defences) {
        return false;
    }
    let mut clauses = std::mem::take(&mut residue.theory).clauses;
    for (facts, defences) in &rewritten {
        facts.iter().for_each(|fact| clauses.ranks.of_fact[fact.at()] = Rank::NONE);
        for Defence { attacked, defenders } in defences {
            let body = clauses.gate(attacked.iter().copied());
            clauses.rule(&[body], defenders, Origin::DEFENCE);
        }
    }
    residue.theory = clauses.into();
    residue.simplify();
    true
}

struct Class {
    node: Node,
    /// With their levels, from the best.
    facts: Vec<(u32, Node)>,
    best_private: Option<(u32, Node)>,
}

fn classes(theory: &Theory, group: u32) -> Vec<Class> {
    let class = |&node: &Node| {
        let mut facts =
            Vec::from_iter(theory.spread(&node).iter().map(|&fact| (theory.rank(fact).level, fact)));
        facts.sort_unstable();
        let best_private = facts.iter().copied().find(|&(_, fact)| theory.uses(fact).len() == 1);
        Class { node, facts, best_private }
    };
    theory.classes(group).iter().map(class).collect()
}

impl Class {
    /// The facts of this level or better, and the others.
    fn split(&self, level: u32) -> [impl ExactSizeIterator<Item = Node> + '_; 2] {
        let (good, bad) = self.facts.split_at(self.facts.partition_point(|&(own, _)| own <= level));
        [good, bad].map(|facts| facts.iter().map(|&(_, fact)| fact))
    }

    fn private_at(&self, level: u32) -> Option<Node> {
        self.best_private.filter(|&(own, _)| own <= level).map(|(_, fact)| fact)
    }
}

/// The groups of a component, in ascending order, and the classes of each.
struct Tangle<'t> {
    theory: &'t Theory,
    groups: &'t [u32],
    classes: Vec<Vec<Class>>,
}

impl Tangle<'_> {
    /// It fails if their size is more than `room`.
    fn defences(&self, room: usize) -> Option<Vec<Defence>> {
        let (mut defences, room) = (Vec::new(), Cell::new(room));
        let spend = |size: usize| room.get().checked_sub(size).map(|left| room.set(left));
        for (classes, &group) in self.classes.iter().zip(self.groups) {
            // A private rival is held off only within the group, and then so is every rival that is no better.
            let private =
                classes.iter().filter_map(|class| class.best_private).min().map_or(NONE, |(level, _)| level);
            let mut defend = |class: &Class, level: u32, elsewhere: &[Node]| {
                let [good, attacked] = class.split(level);
                spend(1)?;
                if attacked.len() > 0 && class.private_at(level).is_none() {
                    spend(class.facts.len() + elsewhere.len())?;
                    let defenders = good.chain(elsewhere.iter().copied()).collect();
                    defences.push(Defence { attacked: attacked.collect(), defenders });
                }
                Some(())
            };
            let worst = classes.iter().filter_map(|class| class.facts.last()).max()?.0;
            for own in classes {
                defend(own, private, &[])?;
                for &(level, rival) in own.facts.iter().take_while(|&&(level, _)| level < private.min(worst))
                {
                    let elsewhere = self.defenders(rival, level, group);
                    spend(elsewhere.len())?;
                    let mut others = classes.iter().filter(|class| class.node != own.node);
                    others.try_for_each(|class| defend(class, level, &elsewhere))?;
                }
            }
        }
        Some(defences)
    }

    /// The facts that hold off a rival in its groups other than this one.
    fn defenders(&self, rival: Node, level: u32, except: u32) -> Vec<Node> {
        let mut defenders = Vec::new();
        for &used in self.theory.uses(rival) {
            let own = if let Use::Gate(gate) = used { gate } else { rival };
            let used = if own == rival { used } else { self.theory.uses(own)[0] };
            let Use::Group(group) = used else { unreachable!("without rules, every gate is a class") };
            let classes = &self.classes[self.groups.partition_point(|&other| other < group)];
            for class in classes.iter().filter(|class| group != except && class.node != own) {
                let [good, _] = class.split(level);
                match class.private_at(level) {
                    Some(private) => defenders.push(private),
                    None => defenders.extend(good),
                }
            }
        }
        defenders
    }
}
