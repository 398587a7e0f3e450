//! The facts that are plainly in some repairs and not in others, under minimality by inclusion.
//!
//! Where every conflict is a pair of different facts, each fact is consistent by itself and so is in some
//! repair. A fact in such a pair is also missing from the repairs that have its partner.

use super::compile::{BodyRows, CompiledConstraints, GroundForm, LiveMatches};
use super::{Database, Facts, Theory};
use crate::datalog::{Fixpoint, SelfJoinOperator, Sweep, SweepComparison};
use crate::program::{Expr, RelId, Term};

/// For each fact of the theory, whether it has a conflict, and all its conflicts are pairs.
pub(super) fn paired(only_pairs: &[bool], facts: &Facts, theory: &Theory) -> Vec<bool> {
    // Being a fact of the theory proves no conflict, since grounding may take in more than it needs.
    let mut is_contested = vec![false; theory.node_count()];
    for node in theory.clauses.groups.items().iter().chain(theory.clauses.bodies.items()) {
        is_contested[node.at()] = true;
    }
    for gate in theory.gates().rev() {
        let is_in_conflict = is_contested[gate.at()];
        for member in theory.members(gate) {
            is_contested[member.at()] |= is_in_conflict;
        }
    }
    is_contested.truncate(theory.fact_count());
    for relation in (0..only_pairs.len()).filter(|&relation| !only_pairs[relation]) {
        is_contested[facts.range(RelId(relation))].fill(false);
    }
    is_contested
}

/// For each relation, whether its only conflicts are pairs of different facts of such relations.
pub(super) fn only_pairs(
    database: Database,
    compiled: &CompiledConstraints,
    fixpoint: &Fixpoint,
) -> Vec<bool> {
    let schema = &database.program.schema;
    let mut only_pairs: Vec<bool> =
        schema.ids().map(|id| compiled.constant_rows[id.0] == 0 && !schema[id].is_view).collect();
    let mut paired_relations = Vec::new();
    for (_, form) in &compiled.forms {
        match form {
            GroundForm::Operator { number, relations } => match &compiled.program.operators[*number] {
                SelfJoinOperator::Sweep(sweep) if may_pair_a_row_with_itself(sweep) => {
                    only_pairs[relations[0].0] = false
                }
                _ => paired_relations.push(*relations),
            },
            GroundForm::Rules(matches) if fixpoint.table(matches.live.pred).len == 0 => {}
            GroundForm::Rules(LiveMatches { body, heads, .. }) => {
                for relation in
                    body.iter().map(BodyRows::relation).chain(heads.iter().map(|head| head.relation))
                {
                    only_pairs[relation.0] = false;
                }
            }
        }
    }
    // A fact whose partner has other conflicts may be in every repair.
    while let Some([a, b]) = paired_relations.iter().find(|[a, b]| only_pairs[a.0] != only_pairs[b.0]) {
        only_pairs[a.0] = false;
        only_pairs[b.0] = false;
    }
    only_pairs
}

fn may_pair_a_row_with_itself(sweep: &Sweep) -> bool {
    let [first, second] = &sweep.sides;
    let needs_a_column_to_differ = |comparison: &SweepComparison| match comparison.operands {
        [Expr::Var(a), Expr::Var(b)] if !comparison.operator.accepts(std::cmp::Ordering::Equal) => {
            let mut columns = first.literal.terms.iter().zip(&second.literal.terms);
            columns.any(|pair| pair == (&Term::Var(a), &Term::Var(b)))
        }
        _ => false,
    };
    first.literal.pred == second.literal.pred && !sweep.comparisons.iter().any(needs_a_column_to_differ)
}
