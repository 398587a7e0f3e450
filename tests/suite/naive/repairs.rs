//! Ground rules, the hull and the repairs.

use certalog::Semantics;

use super::derived::LARGEST_HULL_WITH_VIEWS;
use super::evaluate::Binding;
use super::{Atom, Constraint, Dependency, Fact, Formula, Instance, Program, Relation, Term};

/// If all of `body` is present, one of `heads` must be.
pub struct GroundRule {
    pub body: Instance,
    pub heads: Instance,
}

impl Constraint {
    /// The ground rules of the constraint whose bodies lie in `facts`.
    pub fn ground(&self, facts: &Instance) -> Vec<GroundRule> {
        let rows = |relation: Relation| facts.iter().filter(move |fact| fact.0 == relation);
        let agree = |a: &Fact, these: &[usize], b: &Fact, those: &[usize]| {
            these.iter().zip(those).all(|(&this, &that)| a.1[this].is_some() && a.1[this] == b.1[that])
        };
        let denial = |body: &[&Fact]| GroundRule {
            body: body.iter().copied().cloned().collect(),
            heads: Instance::new(),
        };
        match self {
            Constraint::Key(relation, _)
            | Constraint::Fd(relation, ..)
            | Constraint::FdAsDenial(relation, ..)
            | Constraint::Computed(Dependency { relation, .. }) => {
                let dependencies = self.dependencies();
                rows(*relation)
                    .flat_map(|a| rows(*relation).map(move |b| (a, b)))
                    .filter(|(a, b)| a < b && dependencies.iter().any(|own| own.is_broken_by(a, b)))
                    .map(|(a, b)| denial(&[a, b]))
                    .collect()
            }
            Constraint::NotNull(relation, columns) => rows(*relation)
                .filter(|row| columns.iter().any(|&column| row.1[column].is_none()))
                .map(|row| denial(&[row]))
                .collect(),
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

    /// The sets of facts that break the constraint.
    pub fn violations(&self, facts: &Instance) -> Vec<Instance> {
        self.ground(facts)
            .into_iter()
            .filter(|rule| rule.heads.is_disjoint(facts))
            .map(|rule| rule.body)
            .collect()
    }
}

fn ground_clause(body: &[Formula], head: &[Formula], facts: &Instance) -> Vec<GroundRule> {
    // Each match has the facts that it has used so far.
    let mut matches: Vec<(Vec<&Fact>, Binding)> = vec![(Vec::new(), Binding::new())];
    let mut heads = Vec::new();
    for part in body.iter().cloned().chain(head.iter().cloned().map(Formula::negated)) {
        match part {
            Formula::Atom(atom) => {
                for (used, binding) in std::mem::take(&mut matches) {
                    for (fact, extended) in atom.matches(facts, &binding) {
                        matches.push(([&used[..], &[fact]].concat(), extended));
                    }
                }
            }
            Formula::Not(ref inner) if let Formula::Atom(atom) = &**inner => heads.push(atom.clone()),
            condition => matches.retain(|(_, binding)| condition.truth(facts, binding) == Some(true)),
        }
    }
    matches.retain(|(_, binding)| heads.iter().flat_map(Atom::vars).all(|var| binding[&var].is_some()));
    let rule = |(used, binding): (Vec<&Fact>, Binding)| GroundRule {
        body: used.into_iter().cloned().collect(),
        heads: heads.iter().map(|head| head.ground(&binding)).collect(),
    };
    matches.into_iter().map(rule).collect()
}

/// A set of facts of the hull.
type Bits = u64;

/// The hull of a program, of at most 64 facts, and the ground rules over it.
pub struct GroundProgram {
    /// The facts in their order, which is also that of the bits.
    pub hull: Vec<Fact>,
    given: Bits,
    /// The facts that no repair may change.
    fixed: Bits,
    /// The body and the heads of each rule, the shortest rules first.
    rules: Vec<(Bits, Bits)>,
}

impl GroundProgram {
    fn new(program: &Program, hull: Instance, rules: &[GroundRule]) -> GroundProgram {
        let hull = Vec::from_iter(hull);
        let set = |facts: &Instance| -> Bits {
            facts.iter().map(|fact| 1 << hull.binary_search(fact).unwrap()).sum()
        };
        let rules = rules.iter().map(|rule| (set(&rule.body), set(&rule.heads)));
        let mut rules: Vec<_> = rules.filter(|(body, heads)| body & heads == 0).collect();
        rules.sort_by_key(|&(body, heads)| ((body | heads).count_ones(), body, heads));
        rules.dedup();
        let fixed = hull.iter().filter(|fact| !program.may_change(fact)).cloned().collect();
        GroundProgram { given: set(&program.facts), fixed: set(&fixed), rules, hull }
    }

    /// All repairs, sorted. `program` is the one that was ground, with any preferences.
    pub fn repairs(&self, program: &Program) -> Vec<Instance> {
        let mut consistent = Vec::new();
        self.mend(0, self.fixed, &mut consistent);
        self.select(consistent, program)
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
        // From here on only the changes to the other relations count.
        let counted: Bits = facts().filter(|(fact, _)| !program.is_derived(fact)).map(|(_, bit)| bit).sum();
        let consistent: Vec<Bits> = consistent.iter().map(|changes| changes & counted).collect();
        kept.retain(|&changes| {
            !consistent.iter().any(|&other| other != changes & counted && other & !changes == 0)
        });
        for (fact, bit) in
            facts().filter(|(fact, _)| program.has_preferences() && program.facts.contains(fact))
        {
            let worse: Bits =
                facts().filter(|(other, _)| program.ranks_above(fact, other)).map(|(_, bit)| bit).sum();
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
    pub fn ground(&self, facts: &Instance) -> Vec<GroundRule> {
        if !self.constraint_views.is_empty() {
            return self.ground_through_views(facts);
        }
        self.constraints.iter().flat_map(|constraint| constraint.ground(facts)).collect()
    }

    pub fn is_consistent(&self, facts: &Instance) -> bool {
        let facts = self.with_constraint_views(facts);
        self.constraints.iter().all(|constraint| constraint.violations(&facts).is_empty())
    }

    /// Whether a repair may delete the fact, if it was given, or else insert it.
    pub fn may_change(&self, fact: &Fact) -> bool {
        let is_permitted = if self.facts.contains(fact) {
            !self.sound.contains(&fact.0) && !self.is_derived(fact)
        } else {
            !self.complete.contains(&fact.0) && (self.semantics != Semantics::Subset || self.is_derived(fact))
        };
        is_permitted && !self.trusted.contains(&fact.0)
    }

    /// Closes the given facts under the heads of ground rules. It gives up at more than `most` facts.
    pub fn ground_within(&self, most: usize) -> Option<GroundProgram> {
        let mut hull = self.facts.clone();
        while hull.len() <= most
            && (self.constraint_views.is_empty() || hull.len() <= LARGEST_HULL_WITH_VIEWS)
        {
            let rules = self.ground(&hull);
            let size = hull.len();
            hull.extend(rules.iter().flat_map(|rule| &rule.heads).cloned());
            if hull.len() == size {
                return Some(GroundProgram::new(self, hull, &rules));
            }
        }
        None
    }

    fn ground_program(&self) -> GroundProgram {
        self.ground_within(Bits::BITS as usize).expect("the hull has a bit for each fact")
    }

    /// All repairs, sorted.
    pub fn repairs(&self) -> Vec<Instance> {
        self.ground_program().repairs(self)
    }

    /// All repairs by the letter of the definition, which only small hulls can afford.
    pub fn repairs_among_all_subsets(&self) -> Vec<Instance> {
        let ground = self.ground_program();
        let is_consistent = |&changes: &Bits| changes & ground.fixed == 0 && ground.broken(changes).is_none();
        ground.select((0..1 << ground.hull.len()).filter(is_consistent).collect(), self)
    }
}
