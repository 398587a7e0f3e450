//! Checked formulas, with negation pushed down to atoms and quantifiers.
//!
//! In that form only "is it true?" is ever asked, so SQL's third truth value needs no representation: a test
//! on null is not true, and neither is its negation.

use super::{Expr, RelId, Schema, Var, sorted};
use crate::error::Span;
use crate::syntax::ast::{Aggregate, Comparison};
use crate::table::{Datum, Pool, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Var(Var),
    Const(Value),
    Any,
}

impl Term {
    pub fn constant(self) -> Option<Value> {
        if let Term::Const(value) = self { Some(value) } else { None }
    }

    pub fn var(self) -> Option<Var> {
        if let Term::Var(var) = self { Some(var) } else { None }
    }

    pub fn format(self, names: &[String], pool: &Pool) -> String {
        match self {
            Term::Var(var) => names[var.0].clone(),
            Term::Const(value) => pool.get(value).to_string(),
            Term::Any => "_".into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub relation: RelId,
    /// One for each column. A query's atom may have more: see [`Atom::weight`] and [`Atom::row`].
    pub terms: Vec<Term>,
}

impl Atom {
    /// The variable for the number of rows that the fact counts as, which SQL's aggregates need.
    pub fn weight(&self, schema: &Schema) -> Option<Var> {
        self.terms.get(schema[self.relation].columns.len())?.var()
    }

    /// The variable for the number of the fact's row, which comes after the weight.
    pub fn row(&self, schema: &Schema) -> Option<Var> {
        self.terms.get(schema[self.relation].columns.len() + 1)?.var()
    }

    /// The variables of the atom, once for each occurrence.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().filter_map(|term| term.var())
    }
}

/// A test on values. A Boolean value is tested as `b != false`.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Compare(Expr, Comparison, Expr),
    /// `is null` if the flag is set, and else `is not null`.
    IsNull(Expr, bool),
}

impl Test {
    /// The test that a Boolean value is `wanted`. It uses `!=`, because an `=` would bind a variable.
    pub fn has_truth(value: Expr, wanted: bool, pool: &Pool) -> Test {
        Test::Compare(value, Comparison::Unequal, Expr::Const(pool.intern(&Datum::Boolean(!wanted))))
    }

    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Test::Compare(a, _, b) => vec![a, b],
            Test::IsNull(expr, _) => vec![expr],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Atom(Atom),
    Test(Test),
    /// True where its part is not true. The part was an atom or a quantifier, so it is never unknown.
    Not(Box<Formula>),
    /// No part is an `And` or an `Exists`. Without parts it is `true`.
    And(Vec<Formula>),
    /// No part is an `Or`. Without parts it is `false`.
    Or(Vec<Formula>),
    /// Binds the variables of its body that are not free in the whole.
    Exists(Box<Formula>),
    Groups(Box<Aggregation>),
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    Derived(Box<Derived>),
}

/// A derived table of SQL. Given its parameters, it is evaluated as a whole, and binds the other free
/// variables of its body. No conjunct beside it is merged into it.
///
/// The negation of a derived table takes two nulls as equal: it is false for a row with a null that the table
/// has.
#[derive(Clone, Debug, PartialEq)]
pub struct Derived {
    pub body: Formula,
    pub parameters: Vec<Var>,
}

/// A `group by`. Given its parameters, it binds its keys and handles once for each group that a repair has.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregation {
    /// The distinct bindings of its free variables are the rows.
    pub body: Formula,
    pub parameters: Vec<Var>,
    pub keys: Vec<Var>,
    pub calls: Vec<AggregateCall>,
    /// Whether there is one group even if there are no rows. It then has no keys.
    pub is_total: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AggregateCall {
    /// A variable that holds no datum, but what [`Expr::Aggregate`] needs to find the value in each repair.
    pub handle: Var,
    pub function: Aggregate,
    pub is_distinct: bool,
    /// It is `None` for `count(*)`.
    pub argument: Option<Var>,
    pub span: Span,
}

impl Aggregation {
    /// Whether the result of some call depends on how many rows there are.
    pub fn counts(&self) -> bool {
        self.calls.iter().any(|call| call.function.counts() && !call.is_distinct)
    }

    /// The atoms of stored relations whose facts are counted one by one, because the rows have all their
    /// columns.
    pub fn counted_atoms(&self, schema: &Schema) -> Vec<Atom> {
        let mut atoms = Vec::new();
        if !self.counts() {
            return atoms;
        }
        let tells_apart =
            |term: &Term| *term != Term::Any && term.var().is_none_or(|var| self.body.free.contains(&var));
        self.body.each_atom(false, &mut |atom, negated| {
            let is_counted = !negated && !schema[atom.relation].is_view && atom.terms.iter().all(tells_apart);
            if is_counted && !atoms.contains(atom) {
                atoms.push(atom.clone());
            }
        });
        atoms
    }
}

/// A conjunct `var = expr`, read as giving the variable its value.
pub(super) struct VariableDefinition {
    /// Its position among the conjuncts.
    pub at: usize,
    pub var: Var,
    pub expr: Expr,
}

impl VariableDefinition {
    /// The first definition among `conjuncts` that `accept` takes.
    pub fn find(conjuncts: &[Formula], accept: impl Fn(Var, &Expr) -> bool) -> Option<VariableDefinition> {
        for (at, conjunct) in conjuncts.iter().enumerate() {
            for (var, expr) in conjunct.definitions() {
                if accept(var, expr) {
                    return Some(VariableDefinition { at, var, expr: expr.clone() });
                }
            }
        }
        None
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub kind: Kind,
    /// The free variables, sorted.
    pub free: Vec<Var>,
    /// Whether it is built from tests and connectives alone.
    pub is_condition: bool,
}

impl Formula {
    pub fn atom(atom: Atom) -> Formula {
        Formula { free: sorted(atom.vars()), kind: Kind::Atom(atom), is_condition: false }
    }

    pub fn test(test: Test) -> Formula {
        let free = sorted(test.exprs().into_iter().flat_map(Expr::vars));
        Formula { free, kind: Kind::Test(test), is_condition: true }
    }

    pub fn compare(a: Expr, comparison: Comparison, b: Expr) -> Formula {
        Formula::test(Test::Compare(a, comparison, b))
    }

    pub fn groups(groups: Aggregation) -> Formula {
        let handles = groups.calls.iter().map(|call| call.handle);
        let free = sorted(groups.parameters.iter().chain(&groups.keys).copied().chain(handles));
        Formula { free, kind: Kind::Groups(Box::new(groups)), is_condition: false }
    }

    /// A derived table whose parameters are the free variables of `body` that are `given`.
    pub fn derived(body: Formula, given: impl Fn(&Var) -> bool) -> Formula {
        let parameters = body.free.iter().copied().filter(given).collect();
        let free = body.free.clone();
        Formula { free, kind: Kind::Derived(Box::new(Derived { body, parameters })), is_condition: false }
    }

    pub fn not_null(var: Var) -> Formula {
        Formula::test(Test::IsNull(Expr::Var(var), false))
    }

    /// The conjunction of `parts`. Quantifiers among them move outside, so that one join sees all the atoms.
    pub fn and(parts: Vec<Formula>) -> Formula {
        let free = sorted(parts.iter().flat_map(|part| part.free.iter().copied()));
        let parts = parts.into_iter().flat_map(Formula::opened);
        Formula::connect(parts.collect(), Kind::And).keeping(&free)
    }

    pub fn or(parts: Vec<Formula>) -> Formula {
        let parts = parts
            .into_iter()
            .flat_map(|part| if let Kind::Or(parts) = part.kind { parts } else { vec![part] });
        Formula::connect(parts.collect(), Kind::Or)
    }

    fn connect(mut parts: Vec<Formula>, kind: fn(Vec<Formula>) -> Kind) -> Formula {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let free = sorted(parts.iter().flat_map(|part| part.free.iter().copied()));
        Formula { free, is_condition: parts.iter().all(|part| part.is_condition), kind: kind(parts) }
    }

    /// The formula with every free variable but `kept` quantified. A quantifier enters a disjunction or a
    /// derived table where it can, so that a branch need not bind what only the others mention.
    pub fn keeping(self, kept: &[Var]) -> Formula {
        let free: Vec<Var> = self.free.iter().copied().filter(|var| kept.contains(var)).collect();
        let body = match self.kind {
            _ if free == self.free => return self,
            Kind::Exists(body) => return body.keeping(&free),
            Kind::Or(parts) => {
                return Formula::or(parts.into_iter().map(|part| part.keeping(kept)).collect());
            }
            Kind::Derived(table) if table.parameters.iter().all(|var| free.contains(var)) => {
                let Derived { body, parameters } = *table;
                return Formula::derived(body.keeping(&free), |var| parameters.contains(var));
            }
            Kind::And(mut parts) => {
                for at in 0..parts.len() {
                    if matches!(parts[at].kind, Kind::Or(_) | Kind::Derived(_)) {
                        let choice = parts.remove(at);
                        let needed = sorted(parts.iter().flat_map(|part| &part.free).chain(&free).copied());
                        parts.insert(at, choice.keeping(&needed));
                    }
                }
                Formula::connect(parts, Kind::And)
            }
            _ => self,
        };
        Formula { kind: Kind::Exists(Box::new(body)), free, is_condition: false }
    }

    /// The formula with the variables in `hidden` quantified.
    pub fn hiding(self, hidden: &[Var]) -> Formula {
        let kept: Vec<Var> = self.free.iter().copied().filter(|var| !hidden.contains(var)).collect();
        self.keeping(&kept)
    }

    /// The formula with every free variable but `kept` quantified. Unlike [`Formula::keeping`], it puts even
    /// a condition under a quantifier, so that the result is never unknown and can be negated.
    pub fn quantified(self, kept: &[Var]) -> Formula {
        match self.keeping(kept) {
            same if same.is_condition => {
                Formula { free: same.free.clone(), kind: Kind::Exists(Box::new(same)), is_condition: false }
            }
            other => other,
        }
    }

    /// The negation of the formula, which must be one that is never unknown.
    pub fn absent(self) -> Formula {
        Formula { free: self.free.clone(), kind: Kind::Not(Box::new(self)), is_condition: false }
    }

    pub fn conjuncts(self) -> Vec<Formula> {
        if let Kind::And(parts) = self.kind { parts } else { vec![self] }
    }

    /// The conjuncts of the formula, or those under its quantifier, whose variables are then free.
    pub fn opened(self) -> Vec<Formula> {
        if let Kind::Exists(body) = self.kind { body.conjuncts() } else { self.conjuncts() }
    }

    /// Calls `visit` on each atom, saying whether a negation or an aggregate stands above it.
    pub fn each_atom(&self, negated: bool, visit: &mut impl FnMut(&Atom, bool)) {
        match &self.kind {
            Kind::Atom(atom) => visit(atom, negated),
            Kind::Test(_) => {}
            Kind::Not(part) => part.each_atom(true, visit),
            Kind::Groups(groups) => groups.body.each_atom(true, visit),
            Kind::Exists(part) => part.each_atom(negated, visit),
            Kind::Derived(table) => table.body.each_atom(negated, visit),
            Kind::And(parts) | Kind::Or(parts) => {
                for part in parts {
                    part.each_atom(negated, visit);
                }
            }
        }
    }

    #[cfg(feature = "sql")]
    pub fn depth(&self) -> usize {
        1 + match &self.kind {
            Kind::Atom(_) | Kind::Test(_) => 0,
            Kind::Not(part) | Kind::Exists(part) => part.depth(),
            Kind::Groups(groups) => groups.body.depth(),
            Kind::Derived(table) => table.body.depth(),
            Kind::And(parts) | Kind::Or(parts) => parts.iter().map(Formula::depth).max().unwrap_or(0),
        }
    }

    /// All the aggregations in the formula, the outer ones first.
    pub fn aggregations(&self) -> Vec<&Aggregation> {
        match &self.kind {
            Kind::Atom(_) | Kind::Test(_) => Vec::new(),
            Kind::Not(part) | Kind::Exists(part) => part.aggregations(),
            Kind::Derived(table) => table.body.aggregations(),
            Kind::Groups(groups) => [vec![&**groups], groups.body.aggregations()].concat(),
            Kind::And(parts) | Kind::Or(parts) => parts.iter().flat_map(Formula::aggregations).collect(),
        }
    }

    /// The two ways to read `a = b` as giving a variable its value.
    pub fn definitions(&self) -> impl Iterator<Item = (Var, &Expr)> {
        let sides = match &self.kind {
            Kind::Test(Test::Compare(a, Comparison::Equal, b)) => Some([(a, b), (b, a)]),
            _ => None,
        };
        let sides = sides.into_iter().flatten();
        sides.filter_map(|(a, b)| if let Expr::Var(var) = a { Some((*var, b)) } else { None })
    }
}
