//! Formulas, views and aggregates in one database, by nested loops; and answers over all repairs.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use num_rational::Rational64;

use super::{Atom, Datum, Fact, Formula, Instance, Program, Query, Term, Value, Var, View, number};

pub type Binding = BTreeMap<Var, Value>;

/// The lowest and the highest value of each cell. They differ only for aggregates.
pub type Row = Vec<[Value; 2]>;

/// The possible answers, and whether each is certain.
pub type Answers = BTreeMap<Row, bool>;

impl Term {
    pub fn value(&self, binding: &Binding) -> Value {
        match self {
            Term::Var(var) => binding[var],
            Term::Const(value) => *value,
            Term::Any => unreachable!("`_` stands only in atoms"),
            Term::Arithmetic(a, operator, b) => {
                let a = a.value(binding)?.as_number();
                let b = b.value(binding)?.as_number();
                Some(Datum::Number(match operator {
                    '+' => a + b,
                    '-' => a - b,
                    '*' => a * b,
                    _ => (b != Rational64::ZERO).then(|| a / b)?,
                }))
            }
            Term::Call(function, arguments) => {
                let values = Vec::from_iter(arguments.iter().map(|argument| argument.value(binding)));
                match *function {
                    "coalesce" => values.into_iter().flatten().next(),
                    "least" => values.into_iter().flatten().min(),
                    "nullif" => values[0].filter(|_| values[0] != values[1]),
                    _ => unreachable!("no program calls `{function}`"),
                }
            }
        }
    }
}

impl Atom {
    pub fn ground(&self, binding: &Binding) -> Fact {
        Fact(self.0, self.1.iter().map(|term| term.value(binding)).collect())
    }

    /// The facts that the atom matches. Only the occurrence that binds a variable may take null.
    pub fn matches<'i>(&self, instance: &'i Instance, binding: &Binding) -> Vec<(&'i Fact, Binding)> {
        let mut found = Vec::new();
        for fact in instance.range(Fact(self.0, Vec::new())..).take_while(|fact| fact.0 == self.0) {
            if let Some(extended) = self.unify(fact, binding) {
                found.push((fact, extended));
            }
        }
        found
    }

    /// The extension of `binding` under which the atom is this fact of its relation, if there is one.
    fn unify(&self, fact: &Fact, binding: &Binding) -> Option<Binding> {
        // Most facts do not match, so the binding is copied only when it has to grow.
        let mut binding = Cow::Borrowed(binding);
        for (term, &cell) in self.1.iter().zip(&fact.1) {
            let fits = match term {
                Term::Any => true,
                Term::Var(var) if let Some(&bound) = binding.get(var) => bound.is_some() && bound == cell,
                Term::Var(var) => {
                    binding.to_mut().insert(*var, cell);
                    true
                }
                constant => constant.value(&binding) == cell,
            };
            if !fits {
                return None;
            }
        }
        Some(binding.into_owned())
    }
}

impl Formula {
    /// The value of the formula in three-valued logic, with all its free variables bound.
    pub fn truth(&self, instance: &Instance, binding: &Binding) -> Option<bool> {
        let connective = |parts: &[Formula], decisive: bool| {
            let truths: Vec<_> = parts.iter().map(|part| part.truth(instance, binding)).collect();
            let otherwise = (!truths.contains(&None)).then_some(!decisive);
            if truths.contains(&Some(decisive)) { Some(decisive) } else { otherwise }
        };
        match self {
            Formula::Atom(atom) => Some(!atom.matches(instance, binding).is_empty()),
            Formula::Exists(..) => Some(!self.solve(instance, binding).is_empty()),
            Formula::Compare(a, comparison, b) => {
                let a = a.value(binding)?;
                let b = b.value(binding)?;
                Some(match *comparison {
                    "=" => a == b,
                    "!=" => a != b,
                    "<" => a < b,
                    "<=" => a <= b,
                    ">" => a > b,
                    _ => a >= b,
                })
            }
            Formula::IsNull(term) => Some(term.value(binding).is_none()),
            Formula::Not(part) => part.truth(instance, binding).map(|truth| !truth),
            Formula::And(parts) => connective(parts, false),
            Formula::Or(parts) => connective(parts, true),
            Formula::Forall(_, guard, claim) => {
                let cases = guard.solve(instance, binding);
                Some(cases.iter().all(|case| claim.truth(instance, case) != Some(false)))
            }
        }
    }

    /// The extensions of `binding` to its free variables that make it true.
    fn solve(&self, instance: &Instance, binding: &Binding) -> BTreeSet<Binding> {
        match self {
            Formula::Atom(atom) => atom.matches(instance, binding).into_iter().map(|found| found.1).collect(),
            Formula::Compare(Term::Var(var), "=", term) if !binding.contains_key(var) => {
                [binding.clone().into_iter().chain([(*var, term.value(binding))]).collect()].into()
            }
            Formula::And(parts) => parts.iter().fold([binding.clone()].into(), |found, part| {
                found.iter().flat_map(|binding| part.solve(instance, binding)).collect()
            }),
            Formula::Or(parts) => parts.iter().flat_map(|part| part.solve(instance, binding)).collect(),
            Formula::Exists(vars, body) => {
                let forget =
                    |found: Binding| found.into_iter().filter(|(var, _)| !vars.contains(var)).collect();
                body.solve(instance, binding).into_iter().map(forget).collect()
            }
            _ if self.truth(instance, binding) == Some(true) => [binding.clone()].into(),
            _ => BTreeSet::new(),
        }
    }
}

impl Program {
    /// The instance and the least fixpoint of each stratum of views.
    pub fn with_views(&self, instance: &Instance) -> Instance {
        let mut instance = self.with_constraint_views(instance);
        for stratum in &self.strata {
            add_least_fixpoint(stratum, &mut instance);
        }
        instance
    }
}

pub(super) fn add_least_fixpoint(views: &[View], instance: &mut Instance) {
    loop {
        let size = instance.len();
        for view in views {
            let found = view.body.solve(instance, &Binding::new());
            instance.extend(found.iter().map(|binding| view.head.ground(binding)));
        }
        if instance.len() == size {
            return;
        }
    }
}

impl Query {
    /// Whether the query has an answer in this one database.
    pub fn holds(&self, instance: &Instance) -> bool {
        !self.groups(&self.counted_body(), instance).is_empty()
    }

    pub fn answers(&self, repairs: &[Instance]) -> Answers {
        let answer = |(key, groups): (Vec<Value>, Vec<Vec<Binding>>)| {
            let ranges = self.aggregates.iter().map(|&(function, argument)| {
                let values = groups.iter().filter_map(|group| aggregate(function, argument, group));
                [values.clone().min(), values.max()]
            });
            (key.iter().map(|&value| [value; 2]).chain(ranges).collect(), groups.len() == repairs.len())
        };
        self.outcomes(repairs).into_iter().map(answer).collect()
    }

    /// The possible rows, with a mean after each count and each sum, and a share at the end. A query without any
    /// columns always has its row.
    pub fn shares(&self, repairs: &[Instance]) -> BTreeSet<Row> {
        let mut outcomes = self.outcomes(repairs);
        if self.outputs.is_empty() && self.aggregates.is_empty() {
            outcomes.entry(Vec::new()).or_default();
        }
        let over = |total: Rational64, count: usize| [Some(Datum::Number(total / count as i64)); 2];
        let mut rows = BTreeSet::new();
        for (key, groups) in outcomes {
            let mut row: Row = key.iter().map(|&value| [value; 2]).collect();
            for &(function, argument) in &self.aggregates {
                let values = groups.iter().filter_map(|group| aggregate(function, argument, group));
                row.push([values.clone().min(), values.clone().max()]);
                if ["count", "sum"].contains(&function) {
                    row.push(over(values.map(Datum::as_number).sum(), groups.len()));
                }
            }
            row.push(over((groups.len() as i64).into(), repairs.len()));
            rows.insert(row);
        }
        rows
    }

    /// For the values of the outputs in each possible row, its bindings in each repair that gives it.
    fn outcomes(&self, repairs: &[Instance]) -> BTreeMap<Vec<Value>, Vec<Vec<Binding>>> {
        let mut outcomes: BTreeMap<Vec<Value>, Vec<Vec<Binding>>> = BTreeMap::new();
        let body = self.counted_body();
        for (key, group) in repairs.iter().flat_map(|repair| self.groups(&body, repair)) {
            outcomes.entry(key).or_default().push(group);
        }
        outcomes
    }

    /// The body, with a variable for each `_` that an aggregate counts.
    fn counted_body(&self) -> Formula {
        let mut body = Formula::And(self.body.clone());
        if !self.aggregates.is_empty() {
            name_blanks(&mut body, &mut { Var::MAX });
        }
        body
    }

    /// The bindings of the body in one database, by the values of the outputs.
    fn groups(&self, body: &Formula, instance: &Instance) -> BTreeMap<Vec<Value>, Vec<Binding>> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let has_zero = self.aggregates.iter().any(|(function, _)| ["count", "sum"].contains(function));
        if self.outputs.is_empty() && has_zero {
            groups.insert(Vec::new(), Vec::new());
        }
        for binding in body.solve(instance, &Binding::new()) {
            groups.entry(self.outputs.iter().map(|var| binding[var]).collect()).or_default().push(binding);
        }
        groups
    }
}

/// Puts a variable for each `_` of the outermost atoms, since aggregates count those.
fn name_blanks(formula: &mut Formula, unused: &mut Var) {
    match formula {
        Formula::Atom(atom) => {
            for blank in atom.1.iter_mut().filter(|term| **term == Term::Any) {
                *unused -= 1;
                *blank = Term::Var(*unused);
            }
        }
        Formula::And(parts) => {
            for part in parts {
                name_blanks(part, unused);
            }
        }
        _ => {}
    }
}

fn aggregate(function: &str, argument: Option<Var>, group: &[Binding]) -> Value {
    let values = group.iter().filter_map(|binding| argument.map_or(number(1), |var| binding[&var]));
    match function {
        "count" => number(values.count()),
        "sum" => Some(Datum::Number(values.map(Datum::as_number).sum())),
        "min" => values.min(),
        _ => values.max(),
    }
}
