//! What is said of preferences: why a repair is not preferred, and which preference decides a verdict.

use certalog::{Improvement, Semantics, Verdict};

use super::{Case, check_case, fact, for_repairable, instance};
use crate::naive::{Atom, Formula, Instance, Program, Query, Term};
use crate::random::Family;
use crate::trials::{Knob, for_trials_also_moving};

impl Case<'_> {
    /// Whether a repair can have the better fact for the worse ones, which the statements named rank below it.
    pub(super) fn is_improved(&self, repair: &Instance, improvement: &Improvement) -> bool {
        let better = fact(&improvement.better);
        let worse = instance(&improvement.worse);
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
        let keeps_it = |other: &Instance| {
            other.contains(&better)
                && self.program.counted(&(other ^ &self.program.facts)).is_subset(&allowed)
        };
        !repair.contains(&better) && worse.is_subset(repair) && self.plain_repairs().iter().any(keeps_it)
    }

    /// The repairs of the program under inclusion alone. The facts must not change after the first call.
    fn plain_repairs(&self) -> &[Instance] {
        let semantics = if self.program.is_by_cost() { Semantics::Symmetric } else { self.program.semantics };
        self.plain_repairs
            .get_or_init(|| Program { semantics, ..self.program.without_preferences() }.repairs())
    }
}

pub(super) fn verify_unselected_repairs(case: &mut Case) {
    let others = case.plain_repairs().iter().filter(|repair| !case.repairs.contains(repair));
    for candidate in others.take(4) {
        case.verify_judgement(candidate);
    }
}

#[test]
fn a_repair_that_is_not_selected_is_judged_with_a_true_reason() {
    for_repairable(12, verify_unselected_repairs);
}

#[test]
fn a_preference_is_named_exactly_where_it_decides() {
    for_repairable(12, |case| {
        if !case.program.has_preferences() {
            return;
        }
        let unranked = case.program.without_preferences().repairs();
        for _ in 0..4 {
            let query = case.random.ground_query(&case.hull);
            let (holding, failing): (Vec<_>, Vec<_>) =
                unranked.iter().partition(|repair| query.holds(repair));
            case.sessions.each(|session| {
                let explanation = session.explain(&query.to_string()).unwrap();
                let context = format!("{query}\n{explanation:?}");
                let dissenting: &[&Instance] = match explanation.verdict {
                    Verdict::True => &failing,
                    Verdict::False => &holding,
                    _ => &[],
                };
                assert_eq!(explanation.improvements.is_empty(), dissenting.is_empty(), "{context}");
                for improvement in &explanation.improvements {
                    assert!(
                        dissenting.iter().any(|repair| case.is_improved(repair, improvement)),
                        "{context}"
                    );
                }
            });
        }
    });
}

/// Checks the repairs of a program with one relation, each fact, a projection and a ground query.
pub(super) fn verify_selection(case: &mut Case) {
    case.verify_repairs();
    if case.repairs.is_empty() {
        return;
    }
    case.verify_each_fact();
    let relation = case.program.relations[0];
    let atom = Atom(relation, (0..relation.arity).map(Term::Var).collect());
    case.verify_answers(&Query {
        outputs: vec![0, 1],
        aggregates: Vec::new(),
        body: vec![Formula::Atom(atom)],
    });
    let query = case.random.ground_query(&case.hull);
    case.verify_answers(&query);
}

/// Small programs are nearly all settled by the first steps of winnowing, and large ones are not. The
/// combinations of knobs leave small programs to the later steps.
#[test]
fn ranks_and_costs_select_among_many_repairs() {
    let combinations: &[&[Knob]] = &[&["winnow-rounds"], &["winnow-rounds", "defences"]];
    for_trials_also_moving(combinations, 100, |trial| {
        check_case(trial, &[Family::RankedGroups], verify_selection)
    });
}
