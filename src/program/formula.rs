//! Checked formulas, with negation pushed down to atoms and quantifiers.
//!
//! In that form only "is it true?" is ever asked, so SQL's third truth value needs no name: a test on
//! null is not true, and neither is its negation.

use super::like::Pattern;
use super::{Expr, RelId, Schema, Var};
use crate::syntax::ast::Comparison;
use crate::syntax::list;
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

    pub fn spell(self, names: &[String], pool: &Pool) -> String {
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
    /// One for each column. A query's atom may have one more: see [`Atom::weight`].
    pub terms: Vec<Term>,
}

impl Atom {
    /// The variable for the number of rows that the fact counts as, which SQL's aggregates need.
    pub fn weight(&self, schema: &Schema) -> Option<Var> {
        self.terms.get(schema[self.relation].columns.len())?.var()
    }

    /// Its variables, once for each occurrence.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().filter_map(|term| term.var())
    }
}

/// The flag of a test is false where it is negated.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Compare(Expr, Comparison, Expr),
    IsNull(Expr, bool),
    Like(Expr, Pattern, bool),
}

impl Test {
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Test::Compare(a, _, b) => vec![a, b],
            Test::IsNull(expr, _) | Test::Like(expr, ..) => vec![expr],
        }
    }

    #[inline]
    fn holds(&self, binding: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        match self {
            Test::Compare(a, comparison, b) => match (a.code(binding), b.code(binding)) {
                (Some(a), Some(b)) if a.is_null() || b.is_null() => false,
                (Some(a), Some(b)) if comparison.orders() => comparison.accepts(pool.compare(a, b)),
                (Some(a), Some(b)) => comparison.accepts(a.cmp(&b)),
                _ => {
                    let (a, b) = (a.datum(binding, pool), b.datum(binding, pool));
                    a != Datum::Null && b != Datum::Null && comparison.accepts(a.cmp(&b))
                }
            },
            Test::IsNull(expr, wanted) => {
                let is_computed_null = || expr.datum(binding, pool) == Datum::Null;
                *wanted == expr.code(binding).map_or_else(is_computed_null, Value::is_null)
            }
            Test::Like(expr, pattern, wanted) => {
                matches!(expr.datum(binding, pool), Datum::Text(text) if pattern.matches(text) == *wanted)
            }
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
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub kind: Kind,
    /// Sorted.
    pub free: Vec<Var>,
    /// Whether it is built from tests and connectives alone.
    pub is_condition: bool,
}

fn sorted(vars: impl Iterator<Item = Var>) -> Vec<Var> {
    let mut vars: Vec<Var> = vars.collect();
    vars.sort_unstable();
    vars.dedup();
    vars
}

impl Formula {
    pub fn atom(atom: Atom) -> Formula {
        Formula { free: sorted(atom.vars()), kind: Kind::Atom(atom), is_condition: false }
    }

    pub fn test(test: Test) -> Formula {
        let free = sorted(test.exprs().into_iter().flat_map(Expr::vars));
        Formula { free, kind: Kind::Test(test), is_condition: true }
    }

    pub fn not_null(var: Var) -> Formula {
        Formula::test(Test::IsNull(Expr::Var(var), false))
    }

    /// Quantifiers among the parts move outside, so that one join sees all the atoms.
    pub fn and(parts: Vec<Formula>) -> Formula {
        let free = sorted(parts.iter().flat_map(|part| part.free.iter().copied()));
        let parts = parts.into_iter().flat_map(|part| match part.kind {
            Kind::Exists(body) => body.conjuncts(),
            _ => part.conjuncts(),
        });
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

    /// The formula with every free variable but `kept` quantified. A quantifier enters a disjunction
    /// where it can, so that a branch need not bind what only the others mention.
    pub fn keeping(self, kept: &[Var]) -> Formula {
        let free: Vec<Var> = self.free.iter().copied().filter(|var| kept.contains(var)).collect();
        let body = match self.kind {
            _ if free == self.free => return self,
            Kind::Exists(body) => return body.keeping(&free),
            Kind::Or(parts) => {
                return Formula::or(parts.into_iter().map(|part| part.keeping(kept)).collect());
            }
            Kind::And(mut parts) => {
                for at in 0..parts.len() {
                    if matches!(parts[at].kind, Kind::Or(_)) {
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

    /// As [`Formula::keeping`], but never unknown: a condition stays under its quantifier.
    pub fn quantified(self, kept: &[Var]) -> Formula {
        match self.keeping(kept) {
            same if same.is_condition => {
                Formula { free: same.free.clone(), kind: Kind::Exists(Box::new(same)), is_condition: false }
            }
            other => other,
        }
    }

    /// Negation of something that is never unknown.
    pub fn absent(self) -> Formula {
        Formula { free: self.free.clone(), kind: Kind::Not(Box::new(self)), is_condition: false }
    }

    pub fn conjuncts(self) -> Vec<Formula> {
        if let Kind::And(parts) = self.kind { parts } else { vec![self] }
    }

    /// Calls `visit` on each atom, saying whether a negation stands above it.
    pub fn each_atom(&self, negated: bool, visit: &mut impl FnMut(&Atom, bool)) {
        match &self.kind {
            Kind::Atom(atom) => visit(atom, negated),
            Kind::Test(_) => {}
            Kind::Not(part) => part.each_atom(true, visit),
            Kind::Exists(part) => part.each_atom(negated, visit),
            Kind::And(parts) | Kind::Or(parts) => {
                parts.iter().for_each(|part| part.each_atom(negated, visit))
            }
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

/// What applies to conditions only.
impl Formula {
    #[inline]
    pub fn holds(&self, binding: &impl Fn(Var) -> Value, pool: &Pool) -> bool {
        match &self.kind {
            Kind::Test(test) => test.holds(binding, pool),
            Kind::And(parts) => parts.iter().all(|part| part.holds(binding, pool)),
            Kind::Or(parts) => parts.iter().any(|part| part.holds(binding, pool)),
            _ => unreachable!("not a condition"),
        }
    }

    /// The condition with each expression mapped, and negated if `negate` is set.
    pub fn rewrite(&self, negate: bool, map: &impl Fn(&Expr) -> Expr) -> Formula {
        match &self.kind {
            Kind::Test(test) => Formula::test(match test {
                Test::Compare(a, op, b) => {
                    Test::Compare(map(a), if negate { op.negated() } else { *op }, map(b))
                }
                Test::IsNull(expr, wanted) => Test::IsNull(map(expr), wanted ^ negate),
                Test::Like(expr, pattern, wanted) => Test::Like(map(expr), pattern.clone(), wanted ^ negate),
            }),
            Kind::And(parts) | Kind::Or(parts) => {
                let parts = parts.iter().map(|part| part.rewrite(negate, map)).collect();
                let is_conjunction = matches!(self.kind, Kind::And(_)) != negate;
                if is_conjunction { Formula::and(parts) } else { Formula::or(parts) }
            }
            _ => unreachable!("not a condition"),
        }
    }

    pub fn spell(&self, names: &[String], pool: &Pool) -> String {
        let side = |expr: &Expr| expr.spell(names, pool);
        let all = |parts: &[Formula], mark| {
            format!("({})", list(parts.iter().map(|part| part.spell(names, pool)), mark))
        };
        match &self.kind {
            Kind::Test(Test::Compare(a, comparison, b)) => format!("{} {comparison} {}", side(a), side(b)),
            Kind::Test(Test::IsNull(expr, true)) => format!("{} is null", side(expr)),
            Kind::Test(Test::IsNull(expr, false)) => format!("{} is not null", side(expr)),
            Kind::Test(Test::Like(expr, pattern, wanted)) => {
                format!("{} {}like {pattern}", side(expr), if *wanted { "" } else { "not " })
            }
            Kind::And(parts) | Kind::Or(parts) if parts.is_empty() => {
                matches!(self.kind, Kind::And(_)).to_string()
            }
            Kind::And(parts) => all(parts, ", "),
            Kind::Or(parts) => all(parts, " | "),
            _ => unreachable!("not a condition"),
        }
    }
}
