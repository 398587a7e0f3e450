//! The order of evaluation. A stratum reads only itself and those before it.

use super::{Literal, PredId, Program};
use crate::table::{Lists, strong_components};

/// A literal in the body of a rule. Their order says which rows each sees in a round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub rule: usize,
    pub at: usize,
}

/// A rule that new rows of a predicate feed, and where: in its body, or in a rule that it runs on demand.
#[derive(Clone, Copy)]
pub struct Reader {
    pub rule: usize,
    pub site: Site,
}

pub struct Strata {
    /// Components that are equally deep share a stratum, so that their operators run in parallel.
    pub predicates: Lists<PredId>,
    pub operators: Lists<usize>,
    /// For each predicate, those that read it in a recursion. It is recursive if there are any.
    pub readers: Lists<Reader>,
}

impl Strata {
    pub fn of(program: &Program) -> Strata {
        let mut edges = Vec::new();
        for rule in &program.rules {
            let read = rule.body.iter().chain(&rule.negated).filter(|literal| !literal.is_given);
            edges.extend(read.map(|literal| (rule.head.pred.0, literal.pred.0)));
        }
        // Each output of an operator depends on all its inputs, and comes with the other outputs.
        for links in program.operators.iter().map(|operator| operator.links()) {
            for (link, other) in links.iter().flat_map(|link| links.iter().map(move |other| (link, other))) {
                edges.extend([(link.output.0, other.input.0), (link.output.0, other.output.0)]);
            }
        }
        let count = program.predicates.len();
        let (components, mut depths) = (strong_components(count, edges.iter().copied()), vec![0; count]);
        edges.sort_unstable_by_key(|&(from, _)| components[from]);
        for (from, to) in edges.into_iter().map(|(from, to)| (components[from], components[to])) {
            depths[from] = depths[from].max(depths[to] + usize::from(from != to));
        }

        let mut readers = Vec::new();
        for (rule, head) in program.rules.iter().map(|rule| &rule.head).enumerate() {
            each_site(program, rule, &mut |site, literal| {
                let is_recursive = !literal.is_given && components[literal.pred.0] == components[head.pred.0];
                let is_reader = is_recursive && program.inputs(head).is_none();
                readers.extend(is_reader.then_some((literal.pred.0, Reader { rule, site })));
            });
        }
        let (depth, deepest) =
            (|pred: PredId| depths[components[pred.0]], depths.iter().max().map_or(0, |most| most + 1));
        let operators = program.operators.iter().enumerate();
        let operators = operators.map(|(at, operator)| (depth(operator.links()[0].output), at));
        Strata {
            predicates: Lists::deal(deepest, (0..count).map(PredId).map(|pred| (depth(pred), pred))),
            operators: Lists::deal(deepest, operators),
            readers: Lists::deal(count, readers.iter().copied()),
        }
    }
}

/// Visits the stored literals in the body of a rule, and in the rules that it runs on demand.
pub fn each_site(program: &Program, rule: usize, visit: &mut impl FnMut(Site, &Literal)) {
    for (at, literal) in program.rules[rule].body.iter().enumerate() {
        match program.inputs(literal) {
            Some(_) => {
                let rules = &program.predicates[literal.pred.0].rules;
                rules.iter().for_each(|&rule| each_site(program, rule, visit))
            }
            None => visit(Site { rule, at }, literal),
        }
    }
}
