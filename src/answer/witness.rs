//! The facts of one repair that make an event happen.

use foldhash::{HashMap, HashSet};

use super::lineage::Form;
use super::solve::Prover;
use crate::datalog::Event;
use crate::error::Result;

/// Few facts of the repair last found that make the event happen, with those beyond doubt preferred.
pub fn witness(event: Event, prover: &mut Prover) -> Result<Vec<Event>> {
    const DOUBTFUL: f64 = 1000.0;
    let Prover { budget, lineage, first_constant, .. } = *prover;
    let (mut pending, mut seen, mut formulas) = (vec![event], HashSet::default(), Vec::new());
    let mut parts: HashMap<Event, Vec<Event>> = HashMap::default();
    while let Some(event) = pending.pop() {
        if lineage.number(event).is_some() && prover.happens(event) && seen.insert(event) {
            formulas.push(event);
            pending.extend(parts.entry(event).or_insert(grounds(event, prover)).iter());
        }
    }
    formulas.sort_unstable();

    // A formula costs more than the part it relies on, so the cheapest derivations are well founded.
    // That a recursive row is missing needs no foundation.
    let mut costs: HashMap<Event, f64> = HashMap::default();
    let mut cost = |costs: &HashMap<Event, f64>, event: Event| match lineage.form(event) {
        _ if !prover.happens(event) => f64::INFINITY,
        Form::Fact(fact, _) if fact < first_constant => DOUBTFUL,
        Form::Fact(..) | Form::Constant(_) => 1.0,
        _ if event.is_negated() && lineage.is_recursive(event) => DOUBTFUL,
        _ => costs.get(&event).copied().unwrap_or(f64::INFINITY),
    };
    let mut chosen: HashMap<Event, Event> = HashMap::default();
    let mut is_settled = false;
    while !std::mem::replace(&mut is_settled, true) {
        budget.check()?;
        for &formula in &formulas {
            let parts = parts[&formula].iter().map(|&part| (cost(&costs, part), part));
            let best = match lineage.form(formula) {
                Form::Any(_) => parts.min_by(|a, b| a.0.total_cmp(&b.0)),
                _ => parts.reduce(|a, b| {
                    (if a.0.max(b.0).is_finite() { (a.0 + b.0).min(1e15) } else { f64::INFINITY }, a.1)
                }),
            };
            if let Some((below, part)) =
                best.filter(|best| best.0 + 1.0 < costs.get(&formula).copied().unwrap_or(f64::INFINITY))
            {
                costs.insert(formula, below + 1.0);
                chosen.insert(formula, part);
                is_settled = false;
            }
        }
    }

    let (mut pending, mut leaves) = (vec![event], Vec::new());
    seen.clear();
    while let Some(event) = pending.pop() {
        match lineage.form(event) {
            _ if !seen.insert(event) => {}
            Form::Constant(_) => {}
            Form::Fact(..) => leaves.push(event),
            Form::Any(_) => pending.push(chosen[&event]),
            _ => pending.extend(&parts[&event]),
        }
    }
    Ok(leaves)
}

/// The parts that a formula may rest on. An inequality rests on all the terms that push the sum its way.
fn grounds(event: Event, prover: &mut Prover) -> Vec<Event> {
    let lineage = prover.lineage;
    let Form::Exceeds(inequality, holds) = lineage.form(event) else { return lineage.parts(event).collect() };
    let terms = lineage.summands(inequality).iter();
    let helping =
        terms.map(|term| if term.amount.sign().is_gt() == holds { term.event } else { !term.event });
    helping.filter(|&part| prover.happens(part)).chain([Event::TRUE]).collect()
}
