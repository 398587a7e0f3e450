//! Preferences under keys and FDs, for the search.
//!
//! A consistent set grows into a preferred repair exactly if it *defends* itself: each rival that outranks
//! one of its facts is held off by a kept fact that it does not outrank. Adding the other facts in order of
//! rank then leaves every deleted one held off. So the search adds defenders to the facts that it keeps.

use foldhash::HashMap;

use crate::conflict::{ConflictSet, Node, Propagator, Rank, Theory};
use crate::table::Lists;

/// The ranked facts of each class, from the best. Among equals, those in the fewest groups come first,
/// since they are the hardest to hold off.
pub struct RankedClasses {
    facts: Lists<Node>,
}

impl RankedClasses {
    pub fn of(theory: &Theory) -> RankedClasses {
        let classes = theory.clauses.groups.items().iter();
        let mut members: Vec<(usize, Node)> = classes
            .flat_map(|class| theory.members_or_self(class).iter().map(|&fact| (class.at(), fact)))
            .filter(|&(_, fact)| theory.rank(fact) != Rank::NONE)
            .collect();
        members
            .sort_unstable_by_key(|&(class, fact)| (class, theory.rank(fact), theory.uses(fact).len(), fact));
        members.dedup();
        RankedClasses { facts: Lists::from_pairs(theory.node_count(), members.iter().copied()) }
    }
}

/// A rival that outranks all the kept facts of a group, and that nothing holds off.
#[derive(Clone, Copy)]
pub struct Attack {
    rival: Node,
    group: u32,
    /// The best kept fact of the group.
    pub target: Node,
}

/// The facts that could hold off an attack, a class at a time.
pub struct Defenders<'a> {
    by_class: Vec<&'a [Node]>,
    /// The choices that rule out all other defenders.
    pub why: ConflictSet,
}

impl Defenders<'_> {
    pub fn count(&self) -> usize {
        self.by_class.iter().map(|facts| facts.len()).sum()
    }

    pub fn get(&self, at: usize) -> Node {
        *self.by_class.iter().copied().flatten().nth(at).expect("the defenders were counted in this state")
    }
}

pub struct Defence<'a> {
    theory: &'a Theory,
    ranked: &'a RankedClasses,
    /// For each group with a kept fact, the best of them.
    best_kept: HashMap<u32, Node>,
    /// Whether defenders are sought only in the group of the attack. They can nearly always be found there.
    same_group_only: bool,
    /// Whether `same_group_only` has left out a defender, so that a failure proves nothing.
    has_skipped: bool,
    /// The steps spent since the search last took them.
    pub work: usize,
}

impl<'a> Defence<'a> {
    pub fn new(theory: &'a Theory, ranked: &'a RankedClasses) -> Defence<'a> {
        Defence {
            theory,
            ranked,
            best_kept: HashMap::default(),
            same_group_only: true,
            has_skipped: false,
            work: 0,
        }
    }

    pub fn start_event(&mut self) {
        self.same_group_only = true;
        self.has_skipped = false;
    }

    pub fn has_skipped_defenders(&self) -> bool {
        self.has_skipped
    }

    pub fn allow_all_defenders(&mut self) {
        self.same_group_only = false;
        self.has_skipped = false;
    }

    fn level(&self, fact: Node) -> u32 {
        self.theory.rank(fact).level
    }

    /// The facts of a class whose level is better than `bound`.
    fn better_than(&self, bound: u32, class: Node) -> &'a [Node] {
        let facts = &self.ranked.facts[class.at()];
        &facts[..facts.partition_point(|&fact| self.level(fact) < bound)]
    }

    /// An attack on one of the kept facts, if there is any.
    pub fn next_attack(&mut self, kept: &[Node], closure: &Propagator) -> Option<Attack> {
        let theory = self.theory;
        self.find_best_kept(kept);
        self.work += kept.len();
        for &target in kept {
            for (group, own_class) in theory.memberships(target) {
                if self.best_kept[&group] == target
                    && let Some(rival) = self.attacker(target, group, own_class, closure)
                {
                    return Some(Attack { rival, group, target });
                }
            }
        }
        None
    }

    fn find_best_kept(&mut self, kept: &[Node]) {
        let theory = self.theory;
        self.best_kept.clear();
        for &fact in kept {
            for (group, _) in theory.memberships(fact) {
                let best = self.best_kept.entry(group).or_insert(fact);
                if theory.rank(fact) < theory.rank(*best) {
                    *best = fact;
                }
            }
        }
    }

    /// A fact of another class of the group that outranks `target`, and that nothing holds off.
    fn attacker(&mut self, target: Node, group: u32, own_class: Node, closure: &Propagator) -> Option<Node> {
        let classes = self.theory.classes(group);
        self.work += classes.len() / 8;
        for &class in classes.iter().filter(|&&class| class != own_class) {
            for &rival in self.better_than(self.level(target), class) {
                self.work += 1;
                if !self.is_held_off(rival, closure) {
                    return Some(rival);
                }
            }
        }
        None
    }

    fn is_held_off(&self, rival: Node, closure: &Propagator) -> bool {
        self.theory.memberships(rival).any(|(group, class)| {
            closure.rival(group, class).is_some()
                && self.best_kept.get(&group).is_some_and(|&best| self.level(best) <= self.level(rival))
        })
    }

    /// The facts that could hold off an attack. Those in the group of the attack come first.
    pub fn defenders(&mut self, attack: Attack, closure: &Propagator) -> Defenders<'a> {
        let theory = self.theory;
        let mut homes: Vec<(u32, Node)> = theory.memberships(attack.rival).collect();
        homes.sort_by_key(|&(group, _)| group != attack.group);
        if self.same_group_only {
            self.has_skipped |= homes.len() > 1;
            homes.truncate(1);
        }
        let mut defenders = Defenders { by_class: Vec::new(), why: 0 };
        for (group, rivals_class) in homes {
            let present_class = if closure.is_present(rivals_class) {
                Some(rivals_class)
            } else {
                closure.rival(group, rivals_class)
            };
            let open_classes = match &present_class {
                Some(class) => {
                    defenders.why |= closure.why(*class);
                    std::slice::from_ref(class)
                }
                None => theory.classes(group),
            };
            for &class in open_classes.iter().filter(|&&class| class != rivals_class) {
                defenders.by_class.push(self.better_than(self.level(attack.rival) + 1, class));
            }
        }
        self.work += defenders.by_class.len();
        defenders
    }
}
