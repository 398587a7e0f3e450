//! Ground rules, the hull and the repairs.

use certalog::Semantics;

use super::evaluate::Binding;
use super::{Atom, Constraint, Fact, Formula, Instance, Program, Relation, Term};

/// If all of `body` is present, one of `heads` must be.
pub struct GroundRule {
    pub body: Instance,
    pub heads: Instance,
}

impl Constraint {
    /// Its ground rules whose bodies lie in `facts`.
    pub fn ground(&self, facts: &Instance) -> Vec<GroundRule> {
        let rows = |relation: Relation| facts.iter().filter(move |fact| fact.0 == relation);
        let agree = |a: &Fact, these: &[usize], b: &Fact, those: &[usize]| {
            these.iter().zip(those).all(|(&this, &that)| a.1[this].is_some() && a.1[this] == b.1[that])
        };
        let clashes = |relation: Relation, left: &[usize], differ: &dyn Fn(&Fact, &Fact) -> bool| {
            rows(relation)
                .flat_map(|a| rows(relation).map(move |b| (a, b)))
                .filter(|(a, b)| a < b && agree(a, left, b, left) && differ(a, b))
                .map(|(a, b)| GroundRule { body: [a.clone(), b.clone()].into(), heads: Instance::new() })
                .collect()
        };
        match self {
            Constraint::Key(relation, left) => clashes(*relation, left, &|a, b| a != b),
            Constraint::Fd(relation, left, right) => clashes(*relation, left, &|a, b| {
                right.iter().any(|&column| a.1[column].zip(b.1[column]).is_some_and(|(a, b)| a != b))
            }),
            Constraint::Mvd(relation, left, right) => {
                let rest = (0..relation.arity).filter(|column| !right.contains(column)).collect();
                Constraint::Jd(*relation, vec![[&left[..], right].concat(), [left.clone(), rest].concat()])
                    .ground(facts)
            }
            Constraint::Jd(relation, parts) => {
                let atom = |part: &Vec<usize>| {
                    let term = |column| if part.contains(&column) { Term::Var(column) } else { Term::Any };
                    Formula::Atom(Atom(*relation, (0..relation.arity).map(term).collect()))
                };
                ground_clause(&Vec::from_iter(parts.iter().map(atom)), &[atom(&parts.concat())], facts)
            }
            Constraint::ForeignKey((child, from), (parent, to)) => rows(*child)
                .filter(|row| agree(row, from, row, from))
                .map(|row| GroundRule {
                    body: [row.clone()].into(),
                    heads: rows(*parent).filter(|other| agree(row, from, other, to)).cloned().collect(),
                })
                .collect(),
            Constraint::Rule(body, head) => {
                head.iter().flat_map(|clause| ground_clause(body, clause, facts)).collect()
            }
        }
    }

    /// The sets of facts that break it.
    pub fn violations(&self, facts: &Instance) -> Vec<Instance> {
        self.ground(facts)
            .into_iter()
            .filter(|rule| rule.heads.is_disjoint(facts))
            .map(|rule| rule.body)
            .collect()
    }
}

fn ground_clause(body: &[Formula], head: &[Formula], facts: &Instance) -> Vec<GroundRule> {
    let (mut matches, mut heads) = (vec![(Instance::new(), Binding::new())], Vec::new());
    for part in body.iter().cloned().chain(head.iter().cloned().map(Formula::negated)) {
        match part {
            Formula::Atom(atom) => {
                let extend = |(used, binding): &(Instance, Binding)| -> Vec<_> {
                    let found = atom.matches(facts, binding).into_iter();
                    found.map(|(fact, binding)| (used | &[fact.clone()].into(), binding)).collect()
                };
                matches = matches.iter().flat_map(extend).collect();
            }
            Formula::Not(ref inner) if let Formula::Atom(atom) = &**inner => heads.push(atom.clone()),
            condition => matches.retain(|(_, binding)| condition.truth(facts, binding) == Some(true)),
        }
    }
    matches.retain(|(_, binding)| heads.iter().flat_map(Atom::vars).all(|var| binding[&var].is_some()));
    let rule = |(body, binding)| GroundRule {
        body,
        heads: heads.iter().map(|head| head.ground(&binding)).collect(),
    };
    matches.into_iter().map(rule).collect()
}

/// A set of facts of the hull.
type Bits = u64;

/// The ground rules over a hull of at most 64 facts.
struct Puzzle {
    hull: Instance,
    given: Bits,
    /// The facts that no repair may change.
    fixed: Bits,
    rules: Vec<(Bits, Bits)>,
}

impl Puzzle {
    fn of(program: &Program) -> Puzzle {
        let hull = program.hull();
        let bits = |has: &dyn Fn(&Fact) -> bool| -> Bits {
            hull.iter().enumerate().map(|(at, fact)| Bits::from(has(fact)) << at).sum()
        };
        let order = Vec::from_iter(&hull);
        let set = |facts: &Instance| -> Bits {
            facts.iter().map(|fact| 1 << order.binary_search(&fact).unwrap()).sum()
        };
        let rules = program.ground(&hull).map(|rule| (set(&rule.body), set(&rule.heads)));
        let mut rules: Vec<_> = rules.filter(|(body, heads)| body & heads == 0).collect();
        rules.sort_by_key(|&(body, heads)| ((body | heads).count_ones(), body, heads));
        rules.dedup();
        Puzzle { given: set(&program.facts), fixed: bits(&|fact| !program.may_change(fact)), rules, hull }
    }

    /// The facts of a rule that is broken after these changes.
    fn broken(&self, changes: Bits) -> Option<Bits> {
        let present = self.given ^ changes;
        let rule = self.rules.iter().find(|&&(body, heads)| present & body == body && present & heads == 0);
        rule.map(|(body, heads)| body | heads)
    }

    /// Consistent extensions of `changes`, all the minimal ones among them: a broken rule stays broken
    /// until one more of its facts is changed.
    fn mend(&self, changes: Bits, mut fixed: Bits, found: &mut Vec<Bits>) {
        if found.iter().any(|other| other & !changes == 0) {
            return;
        }
        let Some(facts) = self.broken(changes) else { return found.push(changes) };
        for fact in (0..self.hull.len()).map(|at| 1 << at) {
            if fact & facts & !fixed != 0 {
                fixed |= fact;
                self.mend(changes | fact, fixed, found);
            }
        }
    }

    /// The repairs among some consistent sets of changes, which include all the minimal ones.
    fn select(&self, mut consistent: Vec<Bits>, program: &Program) -> Vec<Instance> {
        consistent.sort_by_key(|changes| changes.count_ones());
        let mut kept: Vec<Bits> = Vec::new();
        for &changes in &consistent {
            if !kept.iter().any(|&other| other & !changes == 0) {
                kept.push(changes);
            }
        }
        let facts = || self.hull.iter().zip((0..).map(|at| 1 << at));
        for (fact, bit) in
            facts().filter(|(fact, _)| program.has_preferences() && program.facts.contains(fact))
        {
            let worse: Bits =
                facts().filter(|(other, _)| program.ranks_above(fact, other)).map(|it| it.1).sum();
            let improves =
                |changes: Bits, other: Bits| changes & !other & bit != 0 && other & !changes & !worse == 0;
            kept.retain(|&changes| !consistent.iter().any(|&other| improves(changes, other)));
        }
        let cost = |&changes: &Bits| -> usize {
            facts().filter(|(_, bit)| changes & bit != 0).map(|(fact, _)| program.cost(fact)).sum()
        };
        if program.is_by_cost() {
            let least = kept.iter().map(cost).min();
            kept.retain(|changes| Some(cost(changes)) == least);
        }
        let instance = |changes: Bits| {
            let facts = self.hull.iter().enumerate().filter(|(at, _)| (self.given ^ changes) >> at & 1 == 1);
            facts.map(|(_, fact)| fact.clone()).collect()
        };
        let mut repairs: Vec<Instance> = kept.into_iter().map(instance).collect();
        repairs.sort();
        repairs
    }
}

impl Program {
    pub fn ground(&self, facts: &Instance) -> impl Iterator<Item = GroundRule> {
        self.constraints.iter().flat_map(|constraint| constraint.ground(facts))
    }

    pub fn is_consistent(&self, facts: &Instance) -> bool {
        self.constraints.iter().all(|constraint| constraint.violations(facts).is_empty())
    }

    pub fn may_change(&self, fact: &Fact) -> bool {
        !self.trusted.contains(&fact.0) && (self.semantics != Semantics::Subset || self.facts.contains(fact))
    }

    /// The given facts, closed under the heads of ground rules.
    pub fn hull(&self) -> Instance {
        let (mut hull, mut size) = (self.facts.clone(), None);
        while size.replace(hull.len()) != Some(hull.len()) {
            hull.extend(self.ground(&hull).flat_map(|rule| rule.heads).collect::<Vec<_>>());
        }
        hull
    }

    /// All repairs, sorted.
    pub fn repairs(&self) -> Vec<Instance> {
        let (puzzle, mut consistent) = (Puzzle::of(self), Vec::new());
        puzzle.mend(0, puzzle.fixed, &mut consistent);
        puzzle.select(consistent, self)
    }

    /// The same by the letter of the definition, which only small hulls can afford.
    pub fn repairs_among_all_subsets(&self) -> Vec<Instance> {
        let puzzle = Puzzle::of(self);
        let is_consistent = |&changes: &Bits| changes & puzzle.fixed == 0 && puzzle.broken(changes).is_none();
        puzzle.select((0..1 << puzzle.hull.len()).filter(is_consistent).collect(), self)
    }
}
