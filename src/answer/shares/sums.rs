//! Sums of terms whose events are decision diagrams: their values, and the event that they pass a bound.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::diagram::{Diagram, Diagrams};
use crate::answer::lineage::Inequality;
use crate::error::Result;
use crate::table::Number;

/// A partial sum takes as much time and memory as this many steps of a diagram, with the nodes that it will need.
const STEPS_PER_SUM: usize = 8;

/// An amount that counts where its diagram is true.
pub type Term = (Diagram, Number);

/// Each value of a sum, with the diagram of where it has that value. Exactly one of them is true.
type Values = BTreeMap<Number, Diagram>;

/// The values of a sum. `reduce` is applied to each partial sum, and may make many of them equal.
pub fn values(terms: &[Term], reduce: fn(Number) -> Number, diagrams: &mut Diagrams) -> Result<Values> {
    let mut sums = Values::from([(0.into(), Diagram::TRUE)]);
    for layer in layers(terms, diagrams)?.iter().rev() {
        let mut next = Values::new();
        for (amount, &case) in layer {
            for (sum, &rest) in &sums {
                let both = diagrams.and(case, rest)?;
                add_case(&mut next, reduce(sum.add(amount)), both, diagrams)?;
            }
        }
        sums = next;
    }
    Ok(sums)
}

fn add_case(values: &mut Values, value: Number, case: Diagram, diagrams: &mut Diagrams) -> Result<()> {
    if case != Diagram::FALSE {
        let known = values.entry(value).or_insert(Diagram::FALSE);
        *known = diagrams.or(case, *known)?;
    }
    diagrams.spend(STEPS_PER_SUM)
}

/// A *layer* is the sum of the terms that end on one level, such as the classes of one group. They are in that order.
fn layers(terms: &[Term], diagrams: &mut Diagrams) -> Result<Vec<Values>> {
    let mut by_level: BTreeMap<usize, Values> = BTreeMap::new();
    for (event, amount) in terms {
        let nothing = || Values::from([(0.into(), Diagram::TRUE)]);
        let layer = by_level.entry(diagrams.levels(*event).last).or_insert_with(nothing);
        for (sum, case) in std::mem::take(layer) {
            let with = diagrams.and(*event, case)?;
            let without = diagrams.choose(*event, Diagram::FALSE, case)?;
            add_case(layer, sum.add(amount), with, diagrams)?;
            add_case(layer, sum, without, diagrams)?;
        }
    }
    Ok(by_level.into_values().collect())
}

/// The diagram of an inequality. It follows a partial sum only while the layers that are left can still decide it.
pub fn exceeds(terms: &[Term], inequality: &Inequality, diagrams: &mut Diagrams) -> Result<Diagram> {
    let layers = layers(terms, diagrams)?;
    // The least and the most that the layers from each one on can add.
    let mut rests = vec![[Number::from(0), Number::from(0)]];
    for layer in layers.iter().rev() {
        let [least, most] = &rests[rests.len() - 1];
        let ends = [layer.keys().next(), layer.keys().next_back()].map(|end| end.expect("a sum has a value"));
        rests.push([least.add(ends[0]), most.add(ends[1])]);
    }
    rests.reverse();
    let verdict = |layer: usize, sum: &Number| {
        let [at_least, at_most] = rests[layer].each_ref().map(|rest| inequality.accepts(&sum.add(rest)));
        (at_least == at_most).then(|| Diagram::constant(at_least))
    };

    let zero = Number::from(0);
    if let Some(settled) = verdict(0, &zero) {
        return Ok(settled);
    }
    // For each layer, the sums of those before it that are not decided.
    let mut open = vec![vec![zero.clone()]];
    for (at, layer) in layers.iter().enumerate() {
        diagrams.spend(STEPS_PER_SUM * open[at].len() * layer.len())?;
        let sums = open[at].iter().flat_map(|sum| layer.keys().map(move |amount| sum.add(amount)));
        let distinct: HashSet<Number> = sums.filter(|sum| verdict(at + 1, sum).is_none()).collect();
        open.push(distinct.into_iter().collect());
    }

    let mut later: HashMap<&Number, Diagram> = HashMap::default();
    for (at, layer) in layers.iter().enumerate().rev() {
        let mut own = HashMap::default();
        for sum in &open[at] {
            let mut diagram = Diagram::FALSE;
            for (amount, &case) in layer {
                let next = sum.add(amount);
                let then = verdict(at + 1, &next).unwrap_or_else(|| later[&next]);
                diagram = diagrams.choose(case, then, diagram)?;
            }
            own.insert(sum, diagram);
        }
        later = own;
    }
    Ok(later[&zero])
}
