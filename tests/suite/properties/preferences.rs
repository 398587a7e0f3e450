//! What is said of preferences: why a repair is not preferred, and which preference decides a verdict.

use certalog::{Improvement, Semantics, Verdict};

use super::{Case, fact, for_cases, for_repairable, instance};
use crate::naive::{Atom, Formula, Instance, Program, Query, Term};
use crate::random::Family;

impl Case {
    /// Whether a repair can have the better fact for the worse ones, which the statements named rank below it.
    pub(super) fn is_improved(&self, repair: &Instance, improvement: &Improvement) -> bool {
        let (better, worse) = (fact(&improvement.better), instance(&improvement.worse));
        let is_named =
            |start: String| improvement.preferences.iter().any(|(text, _)| text.starts_with(&start));
        let mut named = self.program.clone();
        named.by.retain(|relation, _| is_named(format!("prefer {relation} by")));
        named.over.retain(|(better, worse)| is_named(format!("prefer {better} over {worse}")));
        assert!(
            !worse.is_empty() && worse.iter().all(|other| named.ranks_above(&better, other)),
            "{improvement:?}"
        );

        let allowed = &(repair ^ &self.program.facts) | &worse;
        let keeps_it =
            |other: &Instance| other.contains(&better) && (other ^ &self.program.facts).is_subset(&allowed);
        !repair.contains(&better) && worse.is_subset(repair) && self.plain().repairs().iter().any(keeps_it)
    }

    /// The program under inclusion alone.
    fn plain(&self) -> Program {
        let semantics = if self.program.is_by_cost() { Semantics::Symmetric } else { self.program.semantics };
        Program { semantics, ..self.program.without_preferences() }
    }
}

#[test]
fn a_repair_that_is_not_selected_is_judged_with_a_true_reason() {
    for_repairable(25, |case| {
        let others = case.plain().repairs().into_iter().filter(|repair| !case.repairs.contains(repair));
        others.take(4).for_each(|candidate| case.verify_judgement(&candidate));
    });
}

#[test]
fn a_preference_is_named_exactly_where_it_decides() {
    for_repairable(25, |case| {
        let unranked = case.program.without_preferences().repairs();
        for _ in 0..4 * usize::from(case.program.has_preferences()) {
            let query = case.dice.ground_query(&case.hull);
            let explanation = case.session.explain(&query.to_string()).unwrap();
            let context = format!("{query}\n{explanation:?}");
            let verdict = [Verdict::False, Verdict::True].iter().position(|&it| it == explanation.verdict);
            let dissents = |repair: &&Instance| verdict == Some(usize::from(!query.holds(repair)));
            let dissenting = Vec::from_iter(unranked.iter().filter(dissents));
            assert_eq!(explanation.improvements.is_empty(), dissenting.is_empty(), "{context}");
            for improvement in &explanation.improvements {
                assert!(dissenting.iter().any(|repair| case.is_improved(repair, improvement)), "{context}");
            }
        }
    });
}

/// Each fact, pairs of them, and the count of repairs, where ranks and costs have most to select from.
#[test]
fn tangles() {
    for_cases(&[Family::Tangles], 100, |case| {
        case.verify_repairs();
        let outputs = Vec::from_iter(0..case.program.relations[0].arity);
        let atom = Atom(case.program.relations[0], outputs.iter().copied().map(Term::Var).collect());
        for kept in [outputs.len(), 2] {
            let (outputs, body) = (outputs[..kept].to_vec(), vec![Formula::Atom(atom.clone())]);
            case.verify_answers(&Query { outputs, aggregates: Vec::new(), body });
        }
        let query = case.dice.ground_query(&case.hull);
        case.verify_answers(&query);
    });
}
