//! The rules that the given facts break, in the user's terms.

use std::collections::BTreeSet;

use super::ground::Demands;
use super::{Database, Derivations, Facts, Grounding, Node, Place, Reach, RuleId, Theory};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{RelId, Term};
use crate::table::Value;

pub struct Violations {
    pub facts: Facts,
    theory: Theory,
    demands: Vec<Demands>,
    traced: Vec<TracedViolation>,
    /// For each constraint, its violations.
    pub by_constraint: Vec<Vec<Violation>>,
}

#[derive(Clone, Copy)]
pub enum Violation {
    /// Any two rows from different sides break a key or an FD.
    Group(u32),
    /// Any choice of a row from each side breaks the constraint.
    Rule(RuleId),
    /// Derived facts break the constraint. Each side is one given fact that they follow from.
    Traced(usize),
}

/// One choice of a row from each side of a violation that has derived facts.
struct TracedViolation {
    /// The group or the rule that they break.
    cause: Violation,
    /// The derived facts among those rows.
    derived: Vec<Node>,
    /// The other rows, and the given facts in one derivation of each derived one. A view may need none.
    given: Vec<Node>,
}

/// Two violations are the same to the user if they agree on this.
#[derive(PartialEq, Eq, Hash)]
struct ViolationIdentity {
    sides: BTreeSet<BTreeSet<Place>>,
    /// Whether two rows from different sides are enough to break the constraint.
    is_pairwise: bool,
    missing: BTreeSet<(RelId, Vec<Option<Value>>)>,
}

impl Violations {
    /// `reach` is [`Reach::VIOLATIONS`] or [`Reach::VIOLATIONS_ONCE_DERIVED`].
    pub fn of(database: Database, reach: Reach, budget: &Budget) -> Result<Violations> {
        let Grounding { facts, theory, demands, .. } = Grounding::of(database, reach, budget)?;
        let groups = theory.groups().map(Violation::Group).zip(theory.clauses.group_origins.iter().copied());
        // A head that is missing has no node. The rules with one derive it, or would if it were not given.
        let rules = theory.rules().filter(|&rule| theory.heads(rule).is_empty());
        let rules = rules.map(|rule| (Violation::Rule(rule), theory.origin(rule)));

        let derivations =
            theory.has_derived().then(|| Derivations::from(&theory, |fact| theory.is_given(fact)));
        let mut by_constraint = vec![Vec::new(); database.program.constraints.len()];
        let mut traced = Vec::new();
        let mut traced_rows = 0;
        for (violation, origin) in groups.chain(rules) {
            let found = &mut by_constraint[origin.constraint as usize];
            let first = traced.len();
            if let Some(derivations) = &derivations {
                for one in trace(violation, &theory, derivations) {
                    traced_rows += one.given.len();
                    budget.admit(traced_rows, "the derivations of the violations")?;
                    traced.push(one);
                }
            }
            if traced.len() == first {
                found.push(violation);
            }
            found.extend((first..traced.len()).map(Violation::Traced));
        }
        let mut violations = Violations { facts, theory, demands, traced, by_constraint: Vec::new() };
        for found in &mut by_constraint {
            *found = violations.sorted_and_distinct(found, budget)?;
        }
        violations.by_constraint = by_constraint;
        Ok(violations)
    }

    /// Sorts violations by their first facts, and drops the repeated ones. A symmetric constraint finds each
    /// violation from both ends, and an FD finds it once for each column that differs.
    fn sorted_and_distinct(&self, found: &[Violation], budget: &Budget) -> Result<Vec<Violation>> {
        let mut by_first_fact: Vec<(Option<Place>, Violation)> =
            found.iter().map(|&violation| (self.sides(violation).flatten().min(), violation)).collect();
        by_first_fact.sort_by_key(|&(first, _)| first);
        let mut kept = Vec::with_capacity(found.len());
        for run in by_first_fact.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, only)] = run {
                kept.push(*only);
                continue;
            }
            budget.check()?;
            let mut seen = foldhash::HashSet::default();
            for &(_, violation) in run {
                if seen.insert(self.identity(violation)) {
                    kept.push(violation);
                }
            }
        }
        Ok(kept)
    }

    fn identity(&self, violation: Violation) -> ViolationIdentity {
        let sides: BTreeSet<BTreeSet<Place>> = self.sides(violation).map(Iterator::collect).collect();
        let is_pairwise = matches!(violation, Violation::Group(_)) || sides.len() == 2;
        ViolationIdentity { sides, is_pairwise, missing: self.missing(violation).into_iter().collect() }
    }

    /// How many given facts are in some violation.
    pub fn rows(&self) -> usize {
        if !self.theory.has_derived() {
            return self.theory.fact_count();
        }
        let violations = self.by_constraint.iter().flatten();
        BTreeSet::from_iter(violations.flat_map(|&violation| self.sides(violation).flatten())).len()
    }

    /// The rows of views and of derived relations that break the constraint.
    pub fn derived(&self, violation: Violation) -> Vec<Place> {
        let Violation::Traced(at) = violation else { return Vec::new() };
        self.traced[at].derived.iter().map(|&fact| self.facts.place(fact)).collect()
    }

    /// The rows on each side of a violation. A step of a staircase gives only its own rows, and not those of
    /// all the earlier steps.
    pub fn sides(&self, violation: Violation) -> impl Iterator<Item = impl Iterator<Item = Place>> {
        let theory = &self.theory;
        let nodes = match violation {
            Violation::Group(group) => theory.classes(group),
            Violation::Rule(rule) => theory.body(rule),
            Violation::Traced(at) => &self.traced[at].given,
        };
        nodes.iter().map(move |node| own_facts(node, theory).map(move |fact| self.facts.place(fact)))
    }

    /// The facts of which any one would mend the violation. A cell that is `None` may have any value.
    pub fn missing(&self, violation: Violation) -> Vec<(RelId, Vec<Option<Value>>)> {
        let RuleId(rule) = match violation {
            Violation::Group(_) => return Vec::new(),
            Violation::Rule(rule) => rule,
            Violation::Traced(at) => return self.missing(self.traced[at].cause),
        };
        let row_in = |demands: &Demands| {
            (rule as usize).checked_sub(demands.first_rule).filter(|&row| row < demands.bindings.len())
        };
        let Some((demands, row)) = self.demands.iter().find_map(|demands| Some((demands, row_in(demands)?)))
        else {
            return Vec::new();
        };
        let value = |term: &Term| match *term {
            Term::Var(var) => Some(demands.bindings.column(var)[row]),
            Term::Const(value) => Some(value),
            Term::Any => None,
        };
        demands.heads.iter().map(|head| (head.relation, head.terms.iter().map(value).collect())).collect()
    }
}

/// A fact by itself, or the facts among the members of a gate.
fn own_facts<'t>(node: &'t Node, theory: &'t Theory) -> impl Iterator<Item = Node> + 't {
    theory.members_or_self(node).iter().copied().filter(|&member| theory.is_fact(member))
}

/// Enough choices of a row from each side that every row is in one. There are none if no row is derived.
fn trace(
    cause: Violation,
    theory: &Theory,
    derivations: &Derivations,
) -> impl Iterator<Item = TracedViolation> {
    let facts = |node: &Node| Vec::from_iter(own_facts(node, theory));
    let sides: Vec<Vec<Node>> = match cause {
        // The first class stands against all the others.
        Violation::Group(group) => {
            let classes = theory.classes(group);
            vec![facts(&classes[0]), classes[1..].iter().flat_map(facts).collect()]
        }
        Violation::Rule(rule) => theory.body(rule).iter().map(facts).collect(),
        Violation::Traced(_) => unreachable!("a violation is traced once"),
    };
    let has_derived = sides.iter().flatten().any(|&fact| theory.is_derived(fact));
    let count = if has_derived { sides.iter().map(Vec::len).max().unwrap_or(0) } else { 0 };
    (0..count).map(move |turn| {
        let rows: Vec<Node> = sides.iter().map(|side| side[turn.min(side.len() - 1)]).collect();
        let derived: Vec<Node> = rows.iter().copied().filter(|&fact| theory.is_derived(fact)).collect();
        let mut given = derivations.leading_to(rows.into_iter());
        given.retain(|&fact| theory.is_given(fact));
        TracedViolation { cause, derived, given }
    })
}
