//! The paper's Algorithm 3, as it is printed there: is there a repair in which an event happens?
//!
//! It is right for denial constraints, acyclic full TGDs and one JD on a relation, where repairs are minimal
//! by inclusion and there are no preferences. The caller sees to that. Every function here fails once the
//! steps or the time have run out, and for no other reason.

use std::collections::BTreeSet;

use super::list::Lister;
use crate::answer::lineage::{Form, Lineage};
use crate::budget::Budget;
use crate::conflict::{Closure, Node, Part};
use crate::datalog::Event;
use crate::error::Result;

pub struct PaperAlgorithm<'a> {
    /// The components that the events depend on. No other component bears on their repairs.
    part: &'a Part,
    lister: Lister<'a>,
}

/// The negation of one clause of the query, in the nodes of the part.
#[derive(Clone, Default)]
struct Conjunction {
    /// The paper's T_P.
    present: BTreeSet<Node>,
    /// The paper's T_N.
    absent: BTreeSet<Node>,
}

impl<'a> PaperAlgorithm<'a> {
    /// No rule of the part may have a choice of heads. All the events together may take `steps`.
    pub fn new(part: &'a Part, steps: usize, budget: &'a Budget) -> PaperAlgorithm<'a> {
        PaperAlgorithm { part, lister: Lister::within(&part.theory, steps, budget) }
    }

    /// The paper's `CQA` (lines 1 to 6) from the other side: a query is certain unless its negation is
    /// possible.
    pub fn is_possible(&mut self, event: Event, lineage: &Lineage) -> Result<bool> {
        for Conjunction { present, absent } in self.disjunctive_normal_form(event, lineage)? {
            if self.exists_repair(&present, &absent)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The paper's `existsRepair`: whether some repair has all of `present` and none of `absent`.
    /// Its lines 7 to 10 are not needed, since a fact outside the hull is the constant `false` in a lineage.
    fn exists_repair(&mut self, present: &BTreeSet<Node>, absent: &BTreeSet<Node>) -> Result<bool> {
        let theory = &self.part.theory;
        let supports = present.iter().map(|&fact| self.lister.supports(fact)).collect::<Result<Vec<_>>>()?;
        let blocks = absent.iter().map(|&fact| self.lister.blocks(fact)).collect::<Result<Vec<_>>>()?;
        self.pay_for_closures(combination_count(&supports), combination_count(&blocks))?;

        // Lines 13 and 14: a support for each fact of T_P, and a block for each fact of T_N.
        for supports in combinations(&supports) {
            for blocks in combinations(&blocks) {
                // Lines 15 and 16: the given facts P to keep, and the other facts N to avoid.
                let kept = supports.iter().chain(&blocks).flat_map(|chosen| &chosen.present).copied();
                let mut avoided = blocks.iter().filter_map(|block| block.absent);
                // Line 17: T_F*(P) satisfies the constraints, and has no fact of N.
                if let Some(closure) = Closure::if_consistent(theory, kept)
                    && avoided.all(|fact| !closure[fact.at()])
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Pays for all the combinations before the first is tried, so that too many of them waste no time.
    fn pay_for_closures(&mut self, of_supports: usize, of_blocks: usize) -> Result<()> {
        let closures = of_supports.saturating_mul(of_blocks.max(1));
        self.lister.spend(closures.saturating_mul(Closure::most_tuples(&self.part.theory)))
    }

    /// The conjunctions of facts and negated facts whose disjunction is the event.
    fn disjunctive_normal_form(&mut self, event: Event, lineage: &Lineage) -> Result<Vec<Conjunction>> {
        let mut finished = Vec::new();
        // Each unfinished conjunction comes with the events that have still to be multiplied into it.
        let mut unfinished = vec![(Conjunction::default(), vec![event])];
        while let Some((mut conjunction, mut events)) = unfinished.pop() {
            self.lister.spend(1)?;
            let Some(event) = events.pop() else {
                finished.push(conjunction);
                continue;
            };
            match lineage.form(event) {
                Form::Constant(false) => continue,
                Form::Constant(true) => {}
                Form::Fact(fact, true) => _ = conjunction.present.insert(self.part.local(fact)),
                Form::Fact(fact, false) => _ = conjunction.absent.insert(self.part.local(fact)),
                Form::All(parts) => events.extend(parts.iter()),
                Form::Any(parts) => {
                    for part in parts.iter() {
                        self.lister
                            .spend(conjunction.present.len() + conjunction.absent.len() + events.len())?;
                        unfinished.push((conjunction.clone(), [&events[..], &[part]].concat()));
                    }
                    continue;
                }
                Form::Exceeds(..) | Form::Sum(_) => unreachable!("a quantifier-free query has no sums"),
            }
            unfinished.push((conjunction, events));
        }
        Ok(finished)
    }
}

fn combination_count<T>(lists: &[Vec<T>]) -> usize {
    lists.iter().map(Vec::len).fold(1, usize::saturating_mul)
}

/// Every way to take one item from each list.
fn combinations<T>(lists: &[Vec<T>]) -> impl Iterator<Item = Vec<&T>> {
    (0..combination_count(lists)).map(move |mut number| {
        let mut combination = Vec::with_capacity(lists.len());
        for list in lists {
            combination.push(&list[number % list.len()]);
            number /= list.len();
        }
        combination
    })
}
