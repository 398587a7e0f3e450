//! The columns that the answers to some queries can depend on.
//!
//! Facts that agree on all of those are interchangeable in a repair that is minimal under inclusion, so
//! merging them changes no answer. It would change a count of facts or of changes, and whether trusted
//! facts break a key.

use foldhash::HashMap;

use super::{Atom, Criterion, Form, Formula, Kind, Program, Query, RelId, Term, Var};
use crate::source::Need;

/// For each relation, what is needed of each column.
pub struct Needed(pub Vec<Vec<Need>>);

impl Needed {
    /// With `may_merge`, facts that a repair may delete are merged too.
    pub fn of(program: &Program, queries: &[Query], may_merge: bool) -> Needed {
        let nothing =
            program.schema.relations.iter().map(|relation| vec![Need::Nothing; relation.columns.len()]);
        let mut needed = Needed(nothing.collect());
        for (_, form) in program.forms() {
            let deletable = match form {
                Form::Grouped(grouped) => {
                    let columns = grouped.reads(grouped.left.iter().chain(&grouped.right));
                    columns
                        .into_iter()
                        .for_each(|column| needed.0[grouped.relation.0][column] = Need::Values);
                    vec![grouped.relation]
                }
                Form::Rule(rule) => {
                    rule.body.iter().chain(&rule.heads).for_each(|atom| needed.atom(atom, |_| true));
                    rule.body.iter().map(|atom| atom.relation).collect()
                }
            };
            for relation in deletable {
                // Trusted facts that clash are named whole.
                match (program.schema[relation].trusted, may_merge) {
                    (true, _) => needed.whole(relation, Need::Equality),
                    (false, false) => needed.whole(relation, Need::Values),
                    (false, true) => {}
                }
            }
        }
        for relation in program.schema.ids() {
            let criteria = program.preferences.by(relation).into_iter().flat_map(|(_, criteria)| criteria);
            criteria
                .flat_map(Criterion::reads)
                .for_each(|column| needed.0[relation.0][column] = Need::Values);
        }
        program.views.iter().for_each(|rule| needed.formula(&rule.body, &rule.outputs));
        queries.iter().for_each(|query| needed.formula(&query.body, &query.body.free));
        needed
    }

    pub fn whole(&mut self, relation: RelId, least: Need) {
        self.0[relation.0].iter_mut().for_each(|need| *need = least.max(*need));
    }

    fn atom(&mut self, atom: &Atom, is_used: impl Fn(Var) -> bool) {
        for (need, term) in self.0[atom.relation.0].iter_mut().zip(&atom.terms) {
            if *term != Term::Any && term.var().is_none_or(&is_used) {
                *need = Need::Values;
            }
        }
    }

    /// A variable that occurs once, and is not `kept`, is as good as `_`.
    fn formula(&mut self, formula: &Formula, kept: &[Var]) {
        let mut occurrences = HashMap::from_iter(kept.iter().map(|&var| (var, 1)));
        count(formula, &mut occurrences);
        formula.each_atom(false, &mut |atom, _| self.atom(atom, |var| occurrences[&var] > 1));
    }
}

fn count(formula: &Formula, occurrences: &mut HashMap<Var, usize>) {
    let mut add = |var: Var| *occurrences.entry(var).or_default() += 1;
    match &formula.kind {
        Kind::Atom(atom) => atom.vars().for_each(add),
        Kind::Test(_) => formula.free.iter().for_each(|&var| add(var)),
        Kind::Groups(groups) => {
            let arguments = groups.calls.iter().filter_map(|call| call.argument);
            let counted = groups.body.free.iter().filter(|_| groups.counts());
            formula.free.iter().chain(counted).copied().chain(arguments).for_each(add);
            count(&groups.body, occurrences);
        }
        Kind::Not(part) | Kind::Exists(part) => count(part, occurrences),
        Kind::And(parts) | Kind::Or(parts) => parts.iter().for_each(|part| count(part, occurrences)),
    }
}
