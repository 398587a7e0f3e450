//! From syntax to checked formulas: resolves names, scopes variables and gathers type constraints.

use super::like::Pattern;
use super::types::{Slot, Types};
use super::{Atom, Expr, Formula, RelId, Relation, Schema, Term, Test, Typing, Var};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, FormulaKind, Operator, TermKind};
use crate::syntax::spell_name;
use crate::table::{Date, Datum, Number, NumberError, Pool, Type, Value};

pub struct Variable {
    pub name: String,
    /// Where it first occurs.
    pub span: Span,
    pub slot: Slot,
}

pub struct Lowering<'a> {
    pub schema: &'a Schema,
    pub pool: &'a Pool,
    pub types: Types,
    /// The variables of the statement in hand, in the order that they first occur.
    pub variables: Vec<Variable>,
    /// Those that no quantifier binds, and those of the quantifiers around the formula in hand.
    free: foldhash::HashMap<String, Var>,
    scope: Vec<Var>,
    dates: Vec<Option<Date>>,
    problems: Vec<Problem>,
}

type Learnt = Vec<((RelId, usize), Typing)>;

impl<'a> Lowering<'a> {
    /// Runs `pass`, and runs it again if inference finds that some quoted literals are dates.
    pub fn run<T>(
        schema: &'a Schema,
        pool: &'a Pool,
        problems: &mut Vec<Problem>,
        pass: impl Fn(&mut Lowering) -> T,
    ) -> (T, Learnt) {
        let mut dates = Vec::new();
        loop {
            let (types, variables, free, scope, found) = Default::default();
            let is_second = !dates.is_empty();
            let mut lowering =
                Lowering { schema, pool, types, variables, free, scope, dates, problems: found };
            let lowered = pass(&mut lowering);
            let inferred = lowering.types.finish();
            if is_second || inferred.dates.iter().all(Option::is_none) {
                problems.extend(lowering.problems.into_iter().chain(inferred.problems));
                return (lowered, inferred.columns);
            }
            dates = inferred.dates;
        }
    }

    /// Lowers one statement with variables of its own, and keeps its problem if it has one.
    pub fn statement<T>(&mut self, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Option<T> {
        (self.variables, self.free, self.scope) = Default::default();
        lower(self).map_err(|problem| self.problems.push(problem)).ok()
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|variable| spell_name(&variable.name)).collect()
    }

    pub fn fresh(&mut self, name: &str, span: &Span) -> Var {
        self.variables.push(Variable { name: name.into(), span: span.clone(), slot: self.types.slot(None) });
        Var(self.variables.len() - 1)
    }

    fn variable(&mut self, name: &str, span: &Span) -> Var {
        let quantified = self.scope.iter().rev().find(|var| self.variables[var.0].name == name);
        quantified.or(self.free.get(name)).copied().unwrap_or_else(|| {
            let var = self.fresh(name, span);
            self.free.insert(name.into(), var);
            var
        })
    }

    /// The formula that is true where `formula` is true or, if `positive` is not set, false.
    pub fn formula(&mut self, formula: &ast::Formula, positive: bool) -> Checked<Formula> {
        let connect =
            |is_and: bool, parts| if is_and == positive { Formula::and(parts) } else { Formula::or(parts) };
        let signed = |sign: bool, formula: Formula| if sign { formula } else { formula.absent() };
        Ok(match &formula.kind {
            FormulaKind::Truth(truth) => connect(*truth, Vec::new()),
            FormulaKind::Atom(atom) => signed(positive, Formula::atom(self.atom(atom, false)?)),
            FormulaKind::Weighted(atom, weight) => {
                let mut atom = self.atom(atom, false)?;
                atom.terms.push(Term::Var(self.variable(&weight.text, &weight.span)));
                signed(positive, Formula::atom(atom))
            }
            FormulaKind::Not(part) => self.formula(part, !positive)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts =
                    parts.iter().map(|part| self.formula(part, positive)).collect::<Result<_, _>>()?;
                connect(matches!(formula.kind, FormulaKind::And(_)), parts)
            }
            FormulaKind::Implies(a, b) => {
                connect(false, vec![self.formula(a, !positive)?, self.formula(b, positive)?])
            }
            FormulaKind::Exists(names, body) => signed(positive, self.exists(names, body, true)?),
            FormulaKind::Forall(names, body) => signed(!positive, self.exists(names, body, false)?),
            FormulaKind::Compare(a, comparison, b) => {
                let ((a, left), (b, right)) = (self.expr(a)?, self.expr(b)?);
                self.types.unify(left, right, &formula.span);
                if comparison.orders() {
                    self.types.order(left, &formula.span);
                }
                Formula::test(Test::Compare(a, if positive { *comparison } else { comparison.negated() }, b))
            }
            FormulaKind::IsNull(term, wanted) => {
                Formula::test(Test::IsNull(self.expr(term)?.0, *wanted == positive))
            }
            FormulaKind::Like(term, pattern, escape) => {
                let text = self.typed(term, Type::Text, "`like` takes text")?;
                let unfinished = || {
                    Problem::new("sql", "this pattern ends in its escape character").at(&formula.span, "here")
                };
                let pattern = Pattern::new(pattern, *escape).ok_or_else(unfinished)?;
                Formula::test(Test::Like(text, pattern, positive))
            }
        })
    }

    fn exists(&mut self, names: &[ast::Name], body: &ast::Formula, positive: bool) -> Checked<Formula> {
        let outer = self.scope.len();
        for name in names {
            let var = self.fresh(&name.text, &name.span);
            self.scope.push(var);
        }
        let body = self.formula(body, positive)?;
        let bound = self.scope.split_off(outer);
        let kept: Vec<Var> = body.free.iter().copied().filter(|var| !bound.contains(var)).collect();
        Ok(body.quantified(&kept))
    }

    /// With `name_all`, each `_` and each column left out becomes a variable.
    pub fn atom(&mut self, atom: &ast::Atom, name_all: bool) -> Checked<Atom> {
        let relation = self.schema.find(&atom.relation)?;
        let mut terms = vec![Term::Any; self.schema[relation].columns.len()];
        for (column, term) in place(atom, &self.schema[relation])? {
            if term.kind == TermKind::Any {
                continue;
            }
            let (expr, slot) = self.expr(term)?;
            let of_column = self.types.column(self.schema, relation, column);
            self.types.unify(slot, of_column, &term.span);
            terms[column] = match expr {
                Expr::Var(var) => Term::Var(var),
                Expr::Const(value) => Term::Const(value),
                Expr::Arithmetic(..) => {
                    let problem = Problem::new("argument", "an argument is a variable or a value");
                    let help =
                        format!("put a new variable here, and set it equal to `{term}` beside the atom");
                    return Err(problem.at(&term.span, "arithmetic").help(help));
                }
            };
        }
        for term in terms.iter_mut().filter(|term| name_all && **term == Term::Any) {
            *term = Term::Var(self.fresh("_", &atom.relation.span));
        }
        Ok(Atom { relation, terms })
    }

    /// Arithmetic on constants is done here, so `1/3` is a constant.
    pub fn expr(&mut self, term: &ast::Term) -> Checked<(Expr, Slot)> {
        const REASON: &str = "arithmetic takes numbers";
        let expr = match &term.kind {
            TermKind::Variable(name) => {
                let var = self.variable(name, &term.span);
                return Ok((Expr::Var(var), self.variables[var.0].slot));
            }
            TermKind::Any => {
                return Err(
                    Problem::new("argument", "`_` can only be an argument of an atom").at(&term.span, "here")
                );
            }
            TermKind::Null => return Ok((Expr::Const(Value::NULL), self.types.slot(None))),
            TermKind::Text(text) => {
                let (slot, turn) = self.types.quoted(text, &term.span);
                let datum = self.dates.get(turn).copied().flatten().map_or(Datum::Text(text), Datum::Date);
                return Ok((Expr::Const(self.pool.intern(&datum)), slot));
            }
            TermKind::Date(text) => {
                let date = Date::parse(text).ok_or_else(|| {
                    Problem::new("type", format!("'{text}' is not a date"))
                        .at(&term.span, "not ISO 8601")
                        .help("write date '2024-03-25' or timestamp '2024-03-25 14:30:00'")
                })?;
                let typing = Typing::new(Type::Date, format!("{} is a date", term.span.text()));
                let value = self.pool.intern(&Datum::Date(date));
                return Ok((Expr::Const(value), self.types.slot(Some(typing))));
            }
            TermKind::Number(text) => {
                Expr::Const(self.pool.intern(&Datum::Number(number(text, &term.span)?)))
            }
            TermKind::Negative(part) => {
                let zero = Expr::Const(self.pool.intern(&Datum::Number(0.into())));
                let negated = self.typed(part, Type::Number, REASON)?;
                Expr::Arithmetic(zero.into(), Operator::Subtract, negated.into())
            }
            TermKind::Arithmetic(a, operator, b) => {
                let (a, b) = (self.typed(a, Type::Number, REASON)?, self.typed(b, Type::Number, REASON)?);
                Expr::Arithmetic(a.into(), *operator, b.into())
            }
        };
        let slot = self.types.slot(Some(Typing::new(Type::Number, format!("`{term}` is a number"))));
        Ok((fold(expr, self.pool, &term.span)?, slot))
    }

    pub fn typed(&mut self, term: &ast::Term, kind: Type, reason: &str) -> Checked<Expr> {
        let (expr, slot) = self.expr(term)?;
        let wanted = self.types.slot(Some(Typing::new(kind, reason.into())));
        self.types.unify(slot, wanted, &term.span);
        Ok(expr)
    }
}

fn fold(expr: Expr, pool: &Pool, span: &Span) -> Checked<Expr> {
    if !expr.vars().is_empty() {
        return Ok(expr);
    }
    match expr.datum(&|_| Value::NULL, pool) {
        Datum::Number(number) if number.is_too_large() => Err(too_large().at(span, "too large")),
        datum => Ok(Expr::Const(pool.intern(&datum))),
    }
}

pub fn too_large() -> Problem {
    let most = Number::MOST_DIGITS;
    Problem::new("limit", format!("a number would have more than the limit of {most} digits"))
}

pub fn number(text: &str, span: &Span) -> Checked<Number> {
    Number::parse(text).map_err(|error| match error {
        NumberError::TooLarge => too_large().at(span, "too large"),
        NumberError::Malformed => {
            Problem::new("type", format!("`{text}` is not a number")).at(span, "beside a number")
        }
    })
}

/// Each argument of `atom` with its column.
pub fn place<'t>(atom: &'t ast::Atom, relation: &Relation) -> Checked<Vec<(usize, &'t ast::Term)>> {
    let (arguments, arity) = (&atom.arguments, relation.columns.len());
    if arguments.iter().all(|argument| argument.column.is_none()) {
        if arguments.len() == arity || arguments.is_empty() {
            return Ok(arguments.iter().map(|argument| &argument.term).enumerate().collect());
        }
        let plural = if arity == 1 { "" } else { "s" };
        let message =
            format!("`{}` has {arity} column{plural}, but this gives {}", relation.name, arguments.len());
        return Err(Problem::new("arity", message)
            .at(&atom.relation.span, format!("it is {}", relation.signature()))
            .help("give every argument by position, or some of them by name, as in `column: x`"));
    }
    let mut placed: Vec<(usize, &ast::Term)> = Vec::new();
    for ast::Argument { column, term } in arguments {
        let mixed = || {
            Problem::new("argument", "an atom names all of its arguments or none")
                .at(&term.span, "has no column name")
        };
        let name = column.as_ref().ok_or_else(mixed)?;
        let column = relation.column(name)?;
        if placed.iter().any(|&(earlier, _)| earlier == column) {
            return Err(Problem::new("argument", format!("column `{}` is given twice", name.text))
                .at(&name.span, "again"));
        }
        placed.push((column, term));
    }
    Ok(placed)
}
