//! What repairs may change, and programs whose constraints read views.

use super::Generator;
use crate::naive::{Atom, Constraint, Formula, Program, Relation, Term, Var, View};

const Y: Relation = Relation { name: 'Y', arity: 2 };
const Z: Relation = Relation { name: 'Z', arity: 1 };
/// A view over trusted relations alone.
const K: Relation = Relation { name: 'K', arity: 1 };

impl Generator {
    /// Declares some relations sound or complete, and mostly some of those that rules ask for derived. A derived
    /// relation then loses most of its given facts.
    pub(super) fn add_policies(&mut self, program: &mut Program) {
        let constraints = &program.constraints;
        let is_parent = |relation: Relation| {
            constraints
                .iter()
                .any(|own| matches!(own, Constraint::ForeignKey(_, (parent, _)) if *parent == relation))
        };
        for &relation in program.relations.iter().filter(|relation| !program.trusted.contains(relation)) {
            let may_be_derived =
                constraints.iter().any(|own| asks_for(own, relation)) && !is_parent(relation);
            match self.rng.u8(..10) {
                0 => program.sound.push(relation),
                1 => program.complete.push(relation),
                2..=6 if may_be_derived => program.derived.push(relation),
                _ => {}
            }
        }
        let first = program.facts.first().cloned();
        program.facts.retain(|fact| !program.derived.contains(&fact.0) || self.one_in(5));
        // Properties draw facts from the hull, so it must have one.
        if program.facts.is_empty() {
            program.facts.extend(first);
        }
    }

    /// Two views that call themselves and each other, and constraints that read them.
    pub(super) fn constraints_on_views(&mut self, program: &mut Program) -> Vec<Constraint> {
        program.facts = self.several(3..=7, Generator::fact).into_iter().collect();
        let stored = program.relations.clone();
        let mut constant = Vec::new();
        if self.one_in(2) {
            program.trusted = vec![self.relation()];
            constant = vec![program.trusted[0], K];
            let rule = self.monotone_rule(K, &program.trusted, &program.trusted);
            program.constraint_views.push(rule);
        } else {
            program.trusted.clear();
        }
        for view in [Y, Z] {
            let first = self.monotone_rule(view, &stored, &constant);
            let readable = [&stored[..], &constant, &[Y, Z, Y]].concat();
            let others = self.several(0..=2, |random| random.monotone_rule(view, &readable, &constant));
            program.constraint_views.extend([first].into_iter().chain(others));
        }
        let readable = [&stored[..], &[Y, Z, Y, Z]].concat();
        let mut constraints = self.several(1..=2, |random| {
            let width = random.pick(&[0, 0, 0, 1, 2]);
            random.rule(&readable, &stored, width)
        });
        if self.one_in(3) {
            self.relations = vec![Y];
            constraints.push(self.sweep());
            self.relations.clone_from(&stored);
        }
        constraints.extend(self.several(0..=1, Generator::denial));
        constraints
    }

    /// A rule that reads some of `readable`, and negates only `constant` relations.
    fn monotone_rule(&mut self, view: Relation, readable: &[Relation], constant: &[Relation]) -> View {
        let mut bound = Vec::new();
        let mut body = self.several(1..=2, |random| {
            let relation = random.pick(readable);
            Formula::Atom(random.binding_atom(relation, &mut bound))
        });
        // A value is computed only where there is no recursion, so that it ends.
        let is_recursive = readable.contains(&view);
        if self.one_in(5) {
            let values = self.several(1..=2, |random| {
                if is_recursive { Term::Var(random.pick(&bound)) } else { random.operand(&bound) }
            });
            let var = self.fresh(&mut bound);
            let definitions = values.into_iter().map(|value| Formula::Compare(var.clone(), "=", value));
            body.push(Formula::Or(definitions.collect()));
        }
        body.extend(self.several(0..=1, |random| random.monotone_filter(readable, constant, &bound)));
        let head = Atom(view, (0..view.arity).map(|_| Term::Var(self.pick(&bound))).collect());
        View { head, body: Formula::And(body) }
    }

    fn monotone_filter(&mut self, readable: &[Relation], constant: &[Relation], bound: &[Var]) -> Formula {
        match self.rng.u8(..4) {
            0 => self.condition(bound),
            1 | 2 if !constant.is_empty() => {
                let all = std::mem::replace(&mut self.relations, constant.to_vec());
                let filter = self.filter(bound, 1);
                self.relations = all;
                filter
            }
            _ => {
                let relation = self.pick(readable);
                let atom = Formula::Atom(self.bound_atom(relation, bound));
                Formula::Or(vec![atom, self.condition(bound)])
            }
        }
    }
}

fn asks_for(constraint: &Constraint, relation: Relation) -> bool {
    match constraint {
        Constraint::Mvd(own, ..) | Constraint::Jd(own, _) => *own == relation,
        Constraint::Rule(_, heads) => {
            heads.iter().flatten().any(|head| matches!(head, Formula::Atom(atom) if atom.0 == relation))
        }
        _ => false,
    }
}
