//! Preferences under keys and FDs, for the search.
//!
//! A consistent set grows into a preferred repair exactly if it *defends* itself: each rival that outranks one
//! of its facts is held off by a kept fact that it does not outrank. Adding the other facts in order of rank
//! then leaves every deleted one held off. So the search adds defenders to the facts that it keeps.

use foldhash::HashMap;

use crate::conflict::{ConflictSet, Node, Propagator, Rank, Theory};
use crate::table::Lists;

/// The ranked classes of a theory.
pub struct Standings {
    /// For each class, its facts from the best, and first those that are hardest to hold off.
    facts: Lists<Node>,
}

impl Standings {
    pub fn of(theory: &Theory) -> Standings {
        let classes = theory.clauses.groups.items().iter();
        let members = classes.flat_map(|class| theory.spread(class).iter().map(|&fact| (class.at(), fact)));
        let mut members = Vec::from_iter(members.filter(|&(_, fact)| theory.rank(fact) != Rank::NONE));
        members
            .sort_unstable_by_key(|&(class, fact)| (class, theory.rank(fact), theory.uses(fact).len(), fact));
        members.dedup();
        Standings { facts: Lists::deal(theory.node_count(), members.iter().copied()) }
    }
}

pub struct Defence<'a> {
    theory: &'a Theory,
    standings: &'a Standings,
    /// For each group with a kept fact, the best of them.
    leaders: HashMap<u32, Node>,
    /// Whether only classmates may defend, as they nearly always can.
    pub is_hasty: bool,
    /// Whether that has left out a defender.
    pub has_skipped: bool,
    pub work: usize,
}

/// A rival that outranks all that is kept in a group, and that nothing holds off.
#[derive(Clone, Copy)]
pub struct Attack {
    pub rival: Node,
    pub group: u32,
}

impl<'a> Defence<'a> {
    pub fn new(theory: &'a Theory, standings: &'a Standings) -> Defence<'a> {
        Defence {
            theory,
            standings,
            leaders: HashMap::default(),
            is_hasty: true,
            has_skipped: false,
            work: 0,
        }
    }

    fn level(&self, fact: Node) -> u32 {
        self.theory.rank(fact).level
    }

    /// The facts of a class whose level is better than `bound`.
    fn better(&self, class: Node, bound: u32) -> &'a [Node] {
        let facts = &self.standings.facts[class.at()];
        &facts[..facts.partition_point(|&fact| self.level(fact) < bound)]
    }

    /// An attack on one of the kept facts, and that fact.
    pub fn attack(&mut self, kept: &[Node], closure: &Propagator) -> Option<(Attack, Node)> {
        let theory = self.theory;
        self.leaders.clear();
        for (fact, (group, _)) in
            kept.iter().flat_map(|&fact| theory.homes(fact).map(move |home| (fact, home)))
        {
            let leader = self.leaders.entry(group).or_insert(fact);
            *leader = std::cmp::min_by_key(*leader, fact, |&fact| theory.rank(fact));
        }
        let is_held_off = |rival: Node| {
            let holds =
                |group| self.leaders.get(&group).is_some_and(|&it| self.level(it) <= self.level(rival));
            theory.homes(rival).any(|(group, class)| closure.rival(group, class).is_some() && holds(group))
        };
        let mut work = kept.len();
        let mut attack = |fact: Node, (group, own): (u32, Node)| {
            work += theory.classes(group).len() / 8;
            let classes = theory.classes(group).iter().filter(|&&class| class != own);
            let mut rivals =
                classes.flat_map(|&class| self.better(class, self.level(fact))).inspect(|_| work += 1);
            rivals.find(|&&rival| !is_held_off(rival)).map(|&rival| (Attack { rival, group }, fact))
        };
        let found = kept.iter().find_map(|&fact| {
            theory
                .homes(fact)
                .filter(|(group, _)| self.leaders[group] == fact)
                .find_map(|home| attack(fact, home))
        });
        self.work += work;
        found
    }

    /// The facts that could hold a rival off, classmates of the attacked fact first, and the choices that
    /// rule out any others.
    pub fn defenders(
        &mut self,
        Attack { rival, group }: Attack,
        closure: &Propagator,
    ) -> (Vec<&'a [Node]>, ConflictSet) {
        let (theory, mut defenders, mut why) = (self.theory, Vec::new(), 0);
        let mut homes = Vec::from_iter(theory.homes(rival));
        homes.sort_by_key(|&(other, _)| other != group);
        if self.is_hasty {
            self.has_skipped |= homes.len() > 1;
            homes.truncate(1);
        }
        for (group, own) in homes {
            let chosen = closure.rival(group, own).or(closure.is_present(own).then_some(own));
            why |= chosen.map_or(0, |class| closure.why(class));
            let open = if chosen.is_some() { chosen.as_slice() } else { theory.classes(group) };
            let rivals = open.iter().filter(|&&class| class != own);
            defenders.extend(rivals.map(|&class| self.better(class, self.level(rival) + 1)));
        }
        self.work += defenders.len();
        (defenders, why)
    }
}
