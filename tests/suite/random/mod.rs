//! Small random programs and queries. The same seed always gives the same ones.

mod constraints;
mod policies;
mod preferences;
mod queries;
#[cfg(feature = "sql")]
mod selects;
mod shaped;
mod typos;

use std::ops::RangeInclusive;

pub use constraints::{FAMILIES, Family};
use fastrand::Rng;

use crate::naive::{Atom, Datum, Fact, Formula, Relation, Term, Type, Value, Var, number};

const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];

/// A source of choices, and what there is to choose from.
pub struct Generator {
    pub rng: Rng,
    pub always_has_policies: bool,
    /// The relations that atoms may name.
    relations: Vec<Relation>,
    kind: Type,
    /// Few values, so that rows collide.
    domain: Vec<Value>,
    has_nulls: bool,
    variables: Var,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let rng = Rng::with_seed(seed);
        let mut random = Generator {
            rng,
            always_has_policies: false,
            relations: Vec::new(),
            kind: Type::Number,
            domain: Vec::new(),
            has_nulls: false,
            variables: 0,
        };
        random.has_nulls = random.one_in(3);
        let kind = random.pick(&[Type::Number, Type::Number, Type::Text, Type::Date]);
        random.choose_values(kind);
        random
    }

    fn choose_values(&mut self, kind: Type) {
        self.kind = kind;
        if kind != Type::Number {
            return self.domain = self.some(2..=4, kind.values());
        }
        self.domain = (0..self.rng.usize(2..=3)).map(number).collect();
        if self.one_in(4) {
            // Fractions are interned, and so their codes are not in their order.
            self.domain[0] = Some(Datum::Number((3, 2).into()));
            self.domain.push(Some(Datum::Number((-1, 3).into())));
        }
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.rng.usize(..odds) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    /// Distinct items in a random order, or all if there are too few.
    fn some<T>(&mut self, count: RangeInclusive<usize>, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        self.rng.shuffle(&mut items);
        items.truncate(self.rng.usize(count));
        items
    }

    pub fn several<T>(
        &mut self,
        count: RangeInclusive<usize>,
        mut make: impl FnMut(&mut Generator) -> T,
    ) -> Vec<T> {
        (0..self.rng.usize(count)).map(|_| make(self)).collect()
    }

    fn relation(&mut self) -> Relation {
        self.pick(&self.relations.clone())
    }

    fn constant(&mut self) -> Value {
        self.pick(&self.domain.clone())
    }

    fn cell(&mut self) -> Value {
        if self.has_nulls && self.one_in(6) { None } else { self.constant() }
    }

    pub fn fact(&mut self) -> Fact {
        // Of two relations the wider, which has room for more rows.
        let relation = std::cmp::max_by_key(self.relation(), self.relation(), |relation| relation.arity);
        let relation = if self.one_in(2) { relation } else { self.relation() };
        Fact(relation, (0..relation.arity).map(|_| self.cell()).collect())
    }

    /// A new variable, which joins `bound`.
    fn fresh(&mut self, bound: &mut Vec<Var>) -> Term {
        self.variables += 1;
        bound.push(self.variables);
        Term::Var(self.variables)
    }

    /// An atom that binds at least one new variable.
    fn binding_atom(&mut self, relation: Relation, bound: &mut Vec<Var>) -> Atom {
        let new = self.rng.usize(..relation.arity);
        let known = bound.len();
        let term = |column| match self.rng.u8(..12) {
            _ if column == new => self.fresh(bound),
            0 => Term::Const(self.cell()),
            1 | 2 => Term::Any,
            3 if !bound.is_empty() => Term::Var(self.pick(bound)),
            4..=9 if known > 0 => Term::Var(self.pick(&bound[..known])),
            _ => self.fresh(bound),
        };
        Atom(relation, (0..relation.arity).map(term).collect())
    }

    /// An atom of bound variables and constants.
    fn bound_atom(&mut self, relation: Relation, bound: &[Var]) -> Atom {
        let term = |_| if self.one_in(8) { Term::Const(self.cell()) } else { Term::Var(self.pick(bound)) };
        Atom(relation, (0..relation.arity).map(term).collect())
    }

    fn expression(&mut self, bound: &[Var]) -> Term {
        let var = Term::Var(self.pick(bound));
        if self.kind == Type::Number && self.one_in(4) {
            Term::Arithmetic(Box::new(var), self.pick(&['+', '-', '*', '/']), Box::new(self.operand(bound)))
        } else {
            var
        }
    }

    fn operand(&mut self, bound: &[Var]) -> Term {
        if self.one_in(3) { Term::Const(self.constant()) } else { self.expression(bound) }
    }

    fn condition(&mut self, bound: &[Var]) -> Formula {
        match self.rng.u8(..12) {
            0 => Formula::IsNull(self.expression(bound)),
            1 | 2 => self.condition(bound).negated(),
            3 => Formula::Or(vec![self.condition(bound), self.condition(bound)]),
            4 => Formula::And(vec![self.condition(bound), self.condition(bound)]),
            _ => Formula::Compare(self.expression(bound), self.pick(&COMPARISONS), self.operand(bound)),
        }
    }
}
