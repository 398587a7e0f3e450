//! What is left of a theory once some facts are known to be in every selected repair, or in none.

use crate::conflict::{Clauses, Components, Node, Origin, Rank, Theory};
use crate::table::Lists;

/// In which of the selected repairs a fact is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// Not known yet.
    Open,
    Kept,
    Lost,
    /// In some and not in others. All the repairs of its component are selected.
    Contested,
}

impl Fate {
    /// Whether the fact is present, if that is the same in all.
    #[inline]
    pub fn value(self) -> Option<bool> {
        match self {
            Fate::Kept => Some(true),
            Fate::Lost => Some(false),
            Fate::Open | Fate::Contested => None,
        }
    }
}

/// After [`Residue::simplify`], no rule or group has a fact that is kept or lost.
pub struct Residue {
    pub theory: Theory,
    pub fates: Vec<Fate>,
}

impl Residue {
    pub fn of(theory: &Theory) -> Residue {
        Residue { theory: theory.clauses.clone().into(), fates: vec![Fate::Open; theory.fact_count()] }
    }

    pub fn is_open(&self, fact: Node) -> bool {
        self.fates[fact.at()] == Fate::Open
    }

    /// Whether any rule or group is left.
    pub fn has_conflicts(&self) -> bool {
        !self.theory.clauses.origins.is_empty() || self.theory.clauses.groups.len() > 0
    }

    /// Gives the facts of these classes their fates, and simplifies. It says whether there were any.
    pub fn decide(&mut self, fates: Vec<(Node, Fate)>) -> bool {
        for (class, fate) in &fates {
            self.theory.spread(class).iter().for_each(|fact| self.fates[fact.at()] = *fate);
        }
        self.simplify();
        !fates.is_empty()
    }

    /// Loses the facts that those kept rule out, and takes all the settled ones out of the rules.
    pub fn simplify(&mut self) {
        let theory = &self.theory;
        let values = values(theory, self.fates.iter().map(|fate| fate.value()).collect());
        let value = |node: &Node| values[node.at()];
        let mut is_out =
            Vec::from_iter((0..values.len() as u32).map(|node| theory.is_insertable(Node(node))));
        theory.clauses.heads.items().iter().for_each(|head| is_out[head.at()] = false);
        for classes in theory.clauses.groups.iter() {
            if classes.iter().any(|class| value(class) == Some(true)) {
                classes.iter().for_each(|class| is_out[class.at()] |= value(class).is_none());
            }
        }
        for rule in
            theory.rules().filter(|&rule| theory.heads(rule).iter().all(|head| value(head) == Some(false)))
        {
            let mut unmet = theory.body(rule).iter().filter(|node| value(node) != Some(true));
            if let (Some(last), None) = (unmet.next(), unmet.next()) {
                is_out[last.at()] = true;
            }
        }
        for gate in theory.gates().rev() {
            if is_out[gate.at()] {
                theory.members(gate).iter().for_each(|member| is_out[member.at()] = true);
            }
        }
        self.fates
            .iter_mut()
            .zip(is_out)
            .filter(|(_, is_out)| *is_out)
            .for_each(|(fate, _)| *fate = Fate::Lost);
        self.assume(self.fates.iter().map(|fate| fate.value()).collect());
    }

    /// Leaves the rules and groups that can still be broken if facts have these values.
    pub fn assume(&mut self, facts: Vec<Option<bool>>) {
        let (old, values) = (&self.theory, values(&self.theory, facts));
        let open = |nodes| opened(nodes, &values);
        let has = |nodes: &[Node], value| nodes.iter().any(|node| values[node.at()] == Some(value));
        let rules = old.rules().filter(|&rule| !has(old.body(rule), false) && !has(old.heads(rule), true));
        let groups = old.clauses.groups.iter().zip(&old.clauses.group_origins);
        let groups = groups.filter(|(classes, _)| open(classes).nth(1).is_some());

        // A gate that nothing reads must go, or its facts would seem to bear on more than they do.
        let mut is_read = vec![false; values.len()];
        let read = rules.clone().map(|rule| old.body(rule)).chain(groups.clone().map(|(classes, _)| classes));
        read.flat_map(open).for_each(|node| is_read[node.at()] = true);
        for gate in old.gates().rev() {
            if is_read[gate.at()] {
                open(old.members(gate)).for_each(|member| is_read[member.at()] = true);
            }
        }

        let mut clauses = Clauses { given: old.clauses.given.clone(), ..Clauses::default() };
        let mut names = Vec::from_iter((0..values.len() as u32).map(Node));
        let renamed = |nodes, names: &[Node]| {
            let mut nodes = Vec::from_iter(open(nodes).map(|node| names[node.at()]));
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        };
        for gate in old.gates().filter(|gate| is_read[gate.at()]) {
            names[gate.at()] = clauses.gate(renamed(old.members(gate), &names).into_iter());
        }
        for rule in rules {
            let (body, heads) = (renamed(old.body(rule), &names), renamed(old.heads(rule), &names));
            if !heads.iter().any(|head| body.contains(head)) {
                clauses.rule(&body, &heads, old.origin(rule));
            }
        }
        groups.for_each(|(classes, &origin)| clauses.group(&renamed(classes, &names), origin));
        let Clauses { mut ranks, costs, .. } = std::mem::take(&mut self.theory.clauses);
        let settled = ranks.of_fact.iter_mut().zip(&self.fates).filter(|(_, fate)| **fate != Fate::Open);
        settled.for_each(|(rank, _)| *rank = Rank::NONE);
        self.theory = Clauses { ranks, costs, ..clauses }.into();
    }

    /// Takes the ranks from the components where none is above another. It gives, for each fact,
    /// whether its component still has them, or nothing if none has.
    pub fn forget_idle_ranks(&mut self) -> Vec<bool> {
        let mut is_ranked = Vec::new();
        if self.has_conflicts() && self.theory.has_ranks() {
            let (theory, components) = (&self.theory, Components::of(&self.theory));
            for facts in (0..components.len()).map(|component| components.facts(theory, component)) {
                let ranks = facts.iter().map(|&fact| theory.rank(fact));
                if facts.len() > 1 && theory.clauses.ranks.tell_apart(ranks) {
                    is_ranked.resize(theory.fact_count(), false);
                    facts.iter().for_each(|fact| is_ranked[fact.at()] = true);
                }
            }
        }
        let ranks = &mut self.theory.clauses.ranks.of_fact;
        ranks.truncate(is_ranked.len());
        ranks
            .iter_mut()
            .zip(&is_ranked)
            .filter(|(_, is_ranked)| !**is_ranked)
            .for_each(|(rank, _)| *rank = Rank::NONE);
        is_ranked
    }

    /// A search takes classes and their facts in order, and the best need the fewest defenders.
    fn put_best_first(&mut self) {
        let theory = &self.theory;
        let best = |node: &Node| theory.spread(node).iter().map(|&member| theory.rank(member)).min();
        let sorted = |lists: &Lists<Node>, key: &dyn Fn(&Node) -> Option<Rank>| {
            let mut sorted = Lists::default();
            for mut nodes in lists.iter().map(Vec::from) {
                nodes.sort_by_cached_key(key);
                sorted.push(nodes);
            }
            sorted
        };
        // A gate has no rank, and so stays behind the facts.
        let gates = sorted(&theory.clauses.gates, &|&member| Some(theory.rank(member)));
        let groups = sorted(&theory.clauses.groups, &best);
        self.theory = Clauses { gates, groups, ..std::mem::take(&mut self.theory).clauses }.into();
    }

    /// Adds a rule against each given fact that is lost.
    pub fn finish(mut self) -> (Theory, Vec<Fate>) {
        if self.theory.has_ranks() {
            self.put_best_first();
        }
        let Residue { theory: Theory { mut clauses, .. }, fates } = self;
        for fact in (0..fates.len()).filter(|&fact| fates[fact] == Fate::Lost) {
            if clauses.given[fact] {
                clauses.rule(&[Node(fact as u32)], &[], Origin::DERIVED);
            }
        }
        (clauses.into(), fates)
    }
}

/// The values of the facts, and then those of the gates.
fn values(theory: &Theory, mut values: Vec<Option<bool>>) -> Vec<Option<bool>> {
    for gate in theory.gates() {
        let members = || theory.members(gate).iter().map(|member| values[member.at()]);
        let is_true = members().any(|value| value == Some(true));
        values.push((is_true || members().all(|value| value.is_some())).then_some(is_true));
    }
    values
}

fn opened<'a>(nodes: &'a [Node], values: &'a [Option<bool>]) -> impl Iterator<Item = Node> + Clone {
    nodes.iter().copied().filter(|node| values[node.at()].is_none())
}
