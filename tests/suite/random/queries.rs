//! Safe-range queries, aggregates and stratified views.

use super::Generator;
use crate::naive::{Atom, Fact, Formula, Query, Relation, Term, Type, Var, View};

impl Generator {
    /// A Boolean combination of these facts.
    pub fn ground_query(&mut self, facts: &[Fact]) -> Query {
        let literal = |random: &mut Generator| {
            let atom = Formula::from(&random.pick(facts));
            if random.one_in(2) { atom.negated() } else { atom }
        };
        let width = self.rng.usize(1..=3);
        let body = self.several(1..=3 * width, |random| Formula::Or(random.several(width..=width, literal)));
        let body = if self.one_in(2) { vec![Formula::And(body).negated()] } else { body };
        Query { outputs: Vec::new(), aggregates: Vec::new(), body }
    }

    /// A first-order query with up to `outputs` outputs.
    pub fn query(&mut self, outputs: usize) -> Query {
        let mut bound = Vec::new();
        let depth = self.rng.usize(0..=2);
        let body = self.conjuncts(&mut bound, depth);
        Query { outputs: self.some(0..=outputs, bound), aggregates: Vec::new(), body }
    }

    pub fn aggregate_query(&mut self) -> Query {
        let mut bound = Vec::new();
        let depth = self.rng.usize(0..=1);
        let body = self.conjuncts(&mut bound, depth);
        let aggregates =
            self.several(1..=2, |random| match random.pick(&["*", "count", "sum", "sum", "min", "max"]) {
                "*" => ("count", None),
                "sum" if random.kind != Type::Number => ("count", None),
                function => (function, Some(random.pick(&bound))),
            });
        Query { outputs: self.some(0..=1, bound), aggregates, body }
    }

    /// Two strata of views that call themselves and each other. Later queries may name them.
    pub fn views(&mut self) -> Vec<Vec<View>> {
        let view = |name, arity| Relation { name, arity };
        let strata = [vec![view('V', 2), view('W', 1)], vec![view('X', 1)]];
        let rules = |views: Vec<Relation>| {
            let mut rules = Vec::new();
            for &view in &views {
                rules.push(self.view(view, &[]));
                rules.extend(self.several(1..=2, |random| {
                    let calls = random.several(1..=2, |random| random.pick(&views));
                    random.view(view, &calls)
                }));
            }
            self.relations.extend(views.repeat(2));
            rules
        };
        strata.map(rules).into()
    }

    /// The head takes its values from atoms alone, so that recursion ends.
    fn view(&mut self, view: Relation, calls: &[Relation]) -> View {
        let mut bound = Vec::new();
        let base = self.relation();
        let atoms = calls.iter().chain([&base]);
        let mut body: Vec<_> =
            atoms.map(|&relation| Formula::Atom(self.binding_atom(relation, &mut bound))).collect();
        let head = Atom(view, (0..view.arity).map(|_| Term::Var(self.pick(&bound))).collect());
        if self.one_in(3) {
            body.push(self.filter(&bound, 1));
        }
        View { head, body: Formula::And(body) }
    }

    /// Conjuncts that bind at least one more variable.
    fn conjuncts(&mut self, bound: &mut Vec<Var>, depth: usize) -> Vec<Formula> {
        let mut parts = vec![self.binder(bound, depth)];
        parts.extend(self.several(0..=2, |random| match random.rng.u8(..8) {
            0..=2 => random.binder(bound, depth),
            3 => {
                let value = random.operand(bound);
                Formula::Compare(random.fresh(bound), "=", value)
            }
            _ => random.filter(bound, depth),
        }));
        parts
    }

    fn binder(&mut self, bound: &mut Vec<Var>, depth: usize) -> Formula {
        if depth == 0 || !self.one_in(3) {
            let relation = self.relation();
            return Formula::Atom(self.binding_atom(relation, bound));
        }
        let outer = bound.clone();
        let shared = self.fresh(bound);
        Formula::Or(self.several(2..=3, |random| random.branch(&shared, &outer, bound, depth - 1)))
    }

    /// A formula that binds `shared`, which is what `bound` has beyond `outer`, and nothing else.
    fn branch(&mut self, shared: &Term, outer: &[Var], bound: &[Var], depth: usize) -> Formula {
        if self.one_in(5) {
            let value = if outer.is_empty() { Term::Const(self.constant()) } else { self.operand(outer) };
            return Formula::Compare(shared.clone(), "=", value);
        }
        let mut inner = bound.to_vec();
        let relation = self.relation();
        let mut atom = self.binding_atom(relation, &mut inner);
        atom.1[self.rng.usize(..relation.arity)] = shared.clone();
        inner.retain(|&var| bound.contains(&var) || atom.vars().any(|other| other == var));
        let mut parts = vec![Formula::Atom(atom)];
        parts.extend(self.several(0..=1, |random| random.filter(&inner, depth)));
        Formula::Exists(inner.split_off(bound.len()), Box::new(Formula::And(parts)))
    }

    /// A formula that binds nothing.
    pub(super) fn filter(&mut self, bound: &[Var], depth: usize) -> Formula {
        let mut inner = bound.to_vec();
        match self.rng.u8(..if depth == 0 { 4 } else { 12 }) {
            0 => self.condition(bound),
            kind @ 1..=3 => {
                let relation = self.relation();
                let mut atom = self.bound_atom(relation, bound);
                if self.one_in(2) {
                    atom.1[self.rng.usize(..relation.arity)] = Term::Any;
                }
                if kind == 1 { Formula::Atom(atom) } else { Formula::Atom(atom).negated() }
            }
            4 | 5 => self.filter(bound, depth).negated(),
            6 | 7 => Formula::Or(self.several(2..=3, |random| random.filter(bound, depth - 1))),
            8 => Formula::And(self.several(2..=2, |random| random.filter(bound, depth - 1))),
            9 => {
                let guard = Formula::And(self.conjuncts(&mut inner, 0));
                let claim = self.filter(&inner, depth - 1);
                Formula::Forall(inner.split_off(bound.len()), Box::new(guard), Box::new(claim))
            }
            kind => {
                let body = Formula::And(self.conjuncts(&mut inner, depth - 1));
                let exists = Formula::Exists(inner.split_off(bound.len()), Box::new(body));
                if kind == 10 { exists } else { exists.negated() }
            }
        }
    }
}
