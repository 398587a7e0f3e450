//! Violations as the library hands them out, and the columns that show what is wrong in one.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::facts::{Fact, Snapshot};
use super::store::Store;
use crate::budget::Budget;
use crate::conflict::{Database, Place, Reach, Violations};
use crate::error::Result;
use crate::program::{Constraint, ConstraintForm, Expr, Formula, Grouped, Program, RelId, Term};
use crate::syntax::{list, quote_name};
use crate::table::Value;

/// Given facts that break a constraint together. One violation may stand for many that overlap.
#[derive(Clone)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's name or, if it has none, its text.
    pub constraint: Arc<str>,
    /// The `file:line` of the constraint.
    pub source: Arc<str>,
    /// Any choice of one fact from each side breaks the constraint. For a key or an FD, any two sides do.
    pub sides: Vec<Vec<Fact>>,
    /// Absent facts, one of which the constraint asks for, as they would be written in a program.
    pub missing: Vec<String>,
    /// The rows of views, or of derived relations, that break the constraint, as they would be written in a
    /// program. If there are any, each side is one given fact, and these rows follow from them all.
    pub derived: Vec<String>,
    /// The number of the constraint.
    pub(crate) number: usize,
    program: Arc<Program>,
}

/// All the violations of a database, by constraint.
pub struct ViolationList {
    /// How many facts are in some violation.
    pub facts: usize,
    pub violations: Vec<Violation>,
}

impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Violation")
            .field("constraint", &self.constraint)
            .field("source", &self.source)
            .field("sides", &self.sides)
            .field("missing", &self.missing)
            .field("derived", &self.derived)
            .finish()
    }
}

impl Violation {
    /// Some facts of one relation as if they broke a constraint, to ask which of their columns matter.
    pub(super) fn among(facts: Vec<Fact>, number: usize, program: &Arc<Program>) -> Violation {
        let constraint = &program.constraints[number];
        Violation {
            constraint: constraint.title().into(),
            source: constraint.span.to_string().into(),
            sides: vec![facts],
            missing: Vec::new(),
            derived: Vec::new(),
            number,
            program: Arc::clone(program),
        }
    }

    fn broken(&self) -> &Constraint {
        &self.program.constraints[self.number]
    }

    /// The constraint's name or, if it has none, its `file:line`.
    pub(crate) fn label(&self) -> &str {
        self.broken().name.as_deref().unwrap_or(&self.source)
    }

    pub(crate) fn caption(&self) -> &str {
        self.broken().caption()
    }

    /// Whether enough of its sides can be present at once, as far as pairs of them show. `are_rivals` says whether no
    /// repair has two facts.
    pub(super) fn can_happen(&self, are_rivals: impl Fn(Place, Place) -> bool) -> bool {
        let go_together = |(one, other): (&Vec<Fact>, &Vec<Fact>)| {
            one.iter().any(|a| other.iter().any(|b| !are_rivals(a.place, b.place)))
        };
        let sides = self.sides.iter().enumerate();
        let mut pairs =
            sides.flat_map(|(at, side)| self.sides[..at].iter().map(move |earlier| (earlier, side)));
        match self.broken().forms.first() {
            Some(ConstraintForm::Grouped(_)) => pairs.any(go_together),
            _ => pairs.all(go_together),
        }
    }

    /// The columns of a relation that bring the violation's facts together: the left side of a key or an FD,
    /// or else all the columns that the constraint uses.
    pub(crate) fn linking(&self, relation: RelId) -> Vec<usize> {
        let constraint = self.broken();
        match constraint.forms.first() {
            Some(ConstraintForm::Grouped(grouped)) => grouped.reads(&grouped.left),
            _ => constraint.columns_of(relation),
        }
    }

    /// The linking columns, and the disputed ones that are `asked` about. If none is, the first disputed one.
    pub(crate) fn decisive(&self, relation: RelId, asked: &[usize]) -> Vec<usize> {
        let mut columns = self.linking(relation);
        let mut disputed = self.disputed(relation);
        disputed.retain(|column| !columns.contains(column));
        if disputed.iter().any(|column| asked.contains(column)) {
            disputed.retain(|column| asked.contains(column));
        } else {
            disputed.truncate(1);
        }
        columns.extend(disputed);
        columns
    }

    /// The columns of a relation in which the violation's facts differ and must not, or that its rule tests.
    /// Under a JD they are the columns that some part lacks.
    pub(crate) fn disputed(&self, relation: RelId) -> Vec<usize> {
        let facts = || self.sides.iter().flatten().filter(|fact| fact.place.relation == relation);
        let Some(first) = facts().next() else { return Vec::new() };
        let mut columns = BTreeSet::new();
        let differs = |&at: &usize| facts().any(|fact| fact.code(at) != first.code(at));
        for form in self.broken().forms.iter().filter(|form| self.may_break(form)) {
            match form {
                ConstraintForm::Grouped(grouped) if grouped.relation != relation => {}
                ConstraintForm::Grouped(grouped) if grouped.right.is_some() => {
                    columns.extend(grouped.reads(&grouped.right).into_iter().filter(differs))
                }
                ConstraintForm::Grouped(key) => {
                    let linking = key.reads(&key.left);
                    columns
                        .extend((0..first.codes().count()).filter(|at| !linking.contains(at) && differs(at)))
                }
                ConstraintForm::Rule(rule) if let Some(parts) = rule.parts() => {
                    let is_shared = |column: &usize| parts.iter().all(|part| part.contains(column));
                    columns.extend((0..first.codes().count()).filter(|column| !is_shared(column)))
                }
                ConstraintForm::Rule(rule) => {
                    let atoms = rule.body.iter().filter(|atom| atom.relation == relation);
                    columns.extend(atoms.flat_map(|atom| rule.tested_columns(atom)))
                }
            }
        }
        columns.into_iter().collect()
    }

    /// Whether this may be a violation of one form of its constraint. An FD has a form for each column on its right,
    /// and `not null` has one for each of its columns.
    fn may_break(&self, form: &ConstraintForm) -> bool {
        let facts = || self.sides.iter().flatten();
        let are_all_of =
            |relation| self.derived.is_empty() && facts().all(|fact| fact.place.relation == relation);
        match form {
            ConstraintForm::Grouped(fd @ Grouped { right: Some(right), .. }) if are_all_of(fd.relation) => {
                // Only facts that are merely [among](Violation::among) those of an FD are one side.
                self.sides.len() == 1 || self.is_split_by(&fd.term(*right))
            }
            ConstraintForm::Rule(rule)
                if let [atom] = &rule.body[..]
                    && are_all_of(atom.relation) =>
            {
                let column = |var| atom.terms.iter().position(|&term| term == Term::Var(var));
                let holds = |condition: &Formula, fact: &Fact| {
                    condition.holds(&|var| column(var).map_or(Value::NULL, |at| fact.code(at)), fact.pool())
                };
                form.is_view_rule() || facts().any(|fact| rule.conditions.iter().all(|own| holds(own, fact)))
            }
            _ => true,
        }
    }

    /// Whether each side has one value of its own for an expression over the columns, which is not null.
    fn is_split_by(&self, term: &Expr) -> bool {
        let mut values = BTreeSet::new();
        self.sides.iter().all(|side| {
            let computed =
                Vec::from_iter(side.iter().map(|fact| term.compute(&|var| fact.code(var.0), fact.pool())));
            let is_one_value = computed.windows(2).all(|pair| pair[0].datum() == pair[1].datum());
            is_one_value
                && computed.first().is_none_or(|own| !own.is_null() && values.insert(own.datum().to_string()))
        })
    }

    /// One of the violation's facts with named columns, cut to those that the constraint uses and those that
    /// tell the sides apart.
    pub(crate) fn in_brief(&self, fact: &Fact) -> String {
        let relation = fact.place.relation;
        let mut columns = fact.constraint(self.number).columns_of(relation);
        let rivals = self.sides.iter().map(|side| &side[0]).filter(|other| other.place.relation == relation);
        let differs = |&at: &usize| {
            !columns.contains(&at)
                && rivals.clone().any(|other| other.codes().nth(at) != fact.codes().nth(at))
        };
        columns.extend((0..fact.codes().count()).filter(differs).collect::<Vec<_>>());
        fact.by_name(columns, usize::MAX)
    }
}

impl WholeDatabase {
    /// The violations among the facts of `store`, which may be those of a candidate repair.
    pub(super) fn violations(&self, store: &Arc<Store>, budget: &Budget) -> Result<ViolationList> {
        self.violations_within(Reach::VIOLATIONS, self.program(), store, budget)
    }

    /// The violations that are left once the derived relations have all that follows from the given facts.
    pub(super) fn violations_once_derived(&self, budget: &Budget) -> Result<ViolationList> {
        self.violations_within(Reach::VIOLATIONS_ONCE_DERIVED, self.program(), self.store(), budget)
    }

    /// The violations that make repairs differ. That a conclusion is missing is none, unless it is one of
    /// several to choose from. What breaks a constraint once it is drawn is one.
    pub(super) fn violations_behind_changes(
        &self,
        program: &Program,
        store: &Arc<Store>,
        budget: &Budget,
    ) -> Result<Vec<Violation>> {
        Ok(self.violations_within(Reach::VIOLATIONS_ONCE_DERIVED, program, store, budget)?.violations)
    }

    /// `program` is that of the database, perhaps without some forms of its constraints.
    fn violations_within(
        &self,
        reach: Reach,
        program: &Program,
        store: &Arc<Store>,
        budget: &Budget,
    ) -> Result<ViolationList> {
        self.note_program();
        let database = Database { program, tables: &store.tables, pool: &self.pool };
        let found = self.stats.time("check", || Violations::of(database, reach, budget))?;
        let snapshot = Snapshot::new(&self.pool, &self.catalog.program, store, found.facts.tables.clone());
        let as_atom = |(relation, values): (RelId, Vec<Option<_>>)| {
            let values = values
                .into_iter()
                .map(|value| value.map_or("_".into(), |value| self.pool.get(value).to_string()));
            format!("{}({})", quote_name(&program.schema[relation].name), list(values, ", "))
        };
        let mut violations = Vec::new();
        for (number, (constraint, broken)) in program.constraints.iter().zip(&found.by_constraint).enumerate()
        {
            budget.check()?;
            let title: Arc<str> = constraint.title().into();
            let source: Arc<str> = constraint.span.to_string().into();
            for &violation in broken {
                let missing = found.missing(violation);
                let derived = found.derived(violation).into_iter().map(|row| snapshot.fact(row).to_string());
                violations.push(Violation {
                    constraint: Arc::clone(&title),
                    source: Arc::clone(&source),
                    sides: found.sides(violation).map(|side| snapshot.facts(side)).collect(),
                    missing: missing.into_iter().map(as_atom).collect(),
                    derived: derived.collect(),
                    number,
                    program: Arc::clone(&self.catalog.program),
                });
            }
        }
        Ok(ViolationList { facts: found.rows(), violations })
    }
}
