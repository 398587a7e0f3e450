//! The facts that are plainly in some repairs and not in others, under minimality by inclusion.
//!
//! Where every conflict is a pair of different facts, each fact is consistent by itself and so is in some
//! repair. One that is in such a pair is also out of the repairs that hold its partner.

use super::compile::{BodyRows, Compiled, Outcome};
use super::{Database, Facts, Theory};
use crate::datalog::{Fixpoint, Operator, Sweep};
use crate::program::{Expr, RelId, Term};
use crate::syntax::ast::Comparison;

/// For each fact of the theory, whether it is one of those.
pub(super) fn paired(only_pairs: &[bool], facts: &Facts, theory: &Theory) -> Vec<bool> {
    // Being a fact of the theory proves no conflict, since grounding may take in more than it needs.
    let mut is_contested = vec![false; theory.node_count()];
    for node in theory.clauses.groups.items().iter().chain(theory.clauses.bodies.items()) {
        is_contested[node.at()] = true;
    }
    for gate in theory.gates().rev() {
        let is_in_conflict = is_contested[gate.at()];
        theory.members(gate).iter().for_each(|member| is_contested[member.at()] |= is_in_conflict);
    }
    is_contested.truncate(theory.fact_count());
    for relation in (0..only_pairs.len()).filter(|&relation| !only_pairs[relation]) {
        is_contested[facts.range(RelId(relation))].fill(false);
    }
    is_contested
}

/// For each relation, whether its only conflicts are pairs of different facts of such relations.
pub(super) fn only_pairs(database: Database, compiled: &Compiled, fixpoint: &Fixpoint) -> Vec<bool> {
    let mut only: Vec<bool> =
        database.program.schema.relations.iter().map(|relation| !relation.trusted).collect();
    let mut pairs = Vec::new();
    for (_, outcome) in &compiled.outcomes {
        match outcome {
            Outcome::Operator(at, relations) => match &compiled.program.operators[*at] {
                Operator::Sweep(sweep) if may_pair_with_itself(sweep) => only[relations[0].0] = false,
                _ => pairs.push(*relations),
            },
            Outcome::Rule { live, .. } if fixpoint.table(live.pred).len == 0 => {}
            Outcome::Rule { sources, heads, .. } => {
                let read = sources
                    .iter()
                    .map(|(BodyRows::Relation(relation) | BodyRows::Projection(relation, _))| *relation);
                read.chain(heads.iter().map(|head| head.relation))
                    .for_each(|relation| only[relation.0] = false);
            }
        }
    }
    while let Some([a, b]) = pairs.iter().find(|[a, b]| only[a.0] != only[b.0]) {
        (only[a.0], only[b.0]) = (false, false);
    }
    only
}

fn may_pair_with_itself(sweep: &Sweep) -> bool {
    let [first, second] = &sweep.sides;
    let separates = |comparison: &(Expr, Comparison, Expr)| match *comparison {
        (Expr::Var(a), comparison, Expr::Var(b)) if !comparison.accepts(std::cmp::Ordering::Equal) => {
            let mut columns = first.literal.terms.iter().zip(&second.literal.terms);
            columns.any(|pair| pair == (&Term::Var(a), &Term::Var(b)))
        }
        _ => false,
    };
    first.literal.pred == second.literal.pred && !sweep.comparisons.iter().any(separates)
}
