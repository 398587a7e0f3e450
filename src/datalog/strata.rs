//! The order of evaluation. A stratum reads only itself and those before it.

use super::{Literal, PredId, Program};
use crate::table::{Lists, strong_components};

/// A literal in the body of a rule. The order of the sites says which rows each one sees in a round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BodySite {
    pub rule: usize,
    pub at: usize,
}

/// A rule that must run again when a predicate gains rows. The site is in its body, or in a rule that it
/// runs on demand.
#[derive(Clone, Copy)]
pub struct DependentRule {
    pub rule: usize,
    pub site: BodySite,
}

pub struct Strata {
    /// The predicates of each stratum. Components that are equally deep share a stratum, so that their
    /// operators run in parallel.
    pub predicates: Lists<PredId>,
    /// The operators of each stratum.
    pub operators: Lists<usize>,
    /// For each predicate, the rules that read it in a recursion. It is recursive if there are any.
    pub readers: Lists<DependentRule>,
}

impl Strata {
    pub fn of(program: &Program) -> Strata {
        let count = program.predicates.len();
        let mut edges = dependencies(program);
        let components = strong_components(count, edges.iter().copied());
        // A component is numbered after those that it reads, so their depths are known by the time of its
        // edges.
        edges.sort_unstable_by_key(|&(from, _)| components[from]);
        let mut depths = vec![0; count];
        for (from, to) in edges.into_iter().map(|(from, to)| (components[from], components[to])) {
            depths[from] = depths[from].max(depths[to] + usize::from(from != to));
        }

        let strata = depths.iter().max().map_or(0, |deepest| deepest + 1);
        let stratum_of = |pred: PredId| depths[components[pred.0]];
        let operators = program.operators.iter().enumerate();
        Strata {
            predicates: Lists::from_pairs(
                strata,
                (0..count).map(PredId).map(|pred| (stratum_of(pred), pred)),
            ),
            operators: Lists::from_pairs(
                strata,
                operators.map(|(at, operator)| (stratum_of(operator.links()[0].output), at)),
            ),
            readers: recursive_readers(program, &components),
        }
    }
}

/// The edges from each predicate to those that it depends on.
fn dependencies(program: &Program) -> Vec<(usize, usize)> {
    let mut edges = Vec::new();
    for rule in &program.rules {
        let read = rule.body.iter().chain(&rule.negated).filter(|literal| !literal.is_given);
        edges.extend(read.map(|literal| (rule.head.pred.0, literal.pred.0)));
    }
    // Each output of an operator depends on all its inputs, and is derived together with its other outputs.
    for links in program.operators.iter().map(|operator| operator.links()) {
        for link in &links {
            for other in &links {
                edges.extend([(link.output.0, other.input.0), (link.output.0, other.output.0)]);
            }
        }
    }
    edges
}

/// For each predicate, the rules of stored predicates in its own component that read it.
fn recursive_readers(program: &Program, components: &[usize]) -> Lists<DependentRule> {
    let mut readers = Vec::new();
    for (rule, head) in program.rules.iter().map(|rule| &rule.head).enumerate() {
        if program.inputs(head).is_some() {
            continue;
        }
        each_site(program, rule, &mut |site, literal| {
            if !literal.is_given && components[literal.pred.0] == components[head.pred.0] {
                readers.push((literal.pred.0, DependentRule { rule, site }));
            }
        });
    }
    Lists::from_pairs(program.predicates.len(), readers.iter().copied())
}

/// Visits the stored literals in the body of a rule, and in the rules that it runs on demand.
pub fn each_site(program: &Program, rule: usize, visit: &mut impl FnMut(BodySite, &Literal)) {
    for (at, literal) in program.rules[rule].body.iter().enumerate() {
        if program.inputs(literal).is_none() {
            visit(BodySite { rule, at }, literal);
            continue;
        }
        for &called in &program.predicates[literal.pred.0].rules {
            each_site(program, called, visit);
        }
    }
}
