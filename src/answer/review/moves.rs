//! How a sum of events changes from one way of a whole conflict to another, while all else stays as it is.
//!
//! Each term is taken apart into *factors*, one for each conflict. A term with one factor gives its amount to some
//! ways. The others give it only while their further factors hold, which makes the result a bound.

use foldhash::HashMap;

use super::open::OpenConflicts;
use crate::answer::Context;
use crate::answer::decide::{Decider, Effort};
use crate::answer::lineage::{Form, Lineage, Summand, present};
use crate::conflict::Node;
use crate::datalog::{Annotation, Event};
use crate::error::Result;
use crate::table::{Lists, Number};

/// A formula is decided once for each way of its conflict, so with more ways it counts as unknown.
const MOST_WAYS_DECIDED: usize = 64;
/// A term is copied for each of its factors, so with more of them it counts as unknown.
const MOST_FACTORS: usize = 8;

/// What one whole conflict does to one sum.
pub struct Move {
    pub conflict: usize,
    /// What each way adds whatever the other conflicts are. A way that is not listed adds nothing.
    amounts: Vec<(u32, Number)>,
    least: Number,
    most: Number,
    /// The most that the other terms differ by, between two ways.
    slack: Number,
}

/// How far a way moves the ends of one range inward. Those of the ways of different conflicts add up.
#[derive(Clone, Debug)]
pub struct Narrowing {
    /// The place of the range among the totals of the review.
    pub total: usize,
    pub low_rises: Number,
    pub high_falls: Number,
    /// False if the range may narrow further, and so then only lies within the result.
    pub is_exact: bool,
}

/// All that a sum depends on.
#[derive(Default)]
pub struct Moves {
    /// The whole conflicts that may move it, in ascending order.
    pub moves: Vec<Move>,
    /// For each term and each of its facts that is in a tangle, that fact and the size of the term's amount.
    pub tangled: Vec<(Node, Number)>,
    /// The same, once for each term and tangle.
    pub tangles: Vec<(usize, Number)>,
}

/// Knows in which ways of its conflict an event happens.
pub struct Ways<'a> {
    conflicts: &'a OpenConflicts,
    lineage: &'a Lineage<'a>,
    context: Context<'a>,
    /// For each fact of a whole conflict, the ways that have it.
    of_facts: Lists<u32>,
    /// The same for each other conjunct that depends on just one whole conflict, after the number of that.
    of_formulas: HashMap<Event, (usize, Vec<u32>)>,
}

/// The ways of one conflict in which a term can happen.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Factor {
    conflict: usize,
    ways: Vec<u32>,
}

/// An amount that a way adds while some condition on the other conflicts holds.
struct Entry {
    conflict: usize,
    condition: Condition,
    way: u32,
    amount: Number,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Condition {
    Always,
    /// The conditions with one number are the same.
    Numbered(usize),
    /// The term may happen in any way or in none.
    Unknown,
}

impl Move {
    pub fn swing(&self) -> Number {
        self.most.sub(&self.least).add(&self.slack)
    }

    pub fn is_exact(&self) -> bool {
        self.slack.sign().is_eq()
    }

    pub fn narrowing(&self, way: usize, total: usize) -> Narrowing {
        let zero = Number::from(0);
        let found = self.amounts.binary_search_by_key(&(way as u32), |(own, _)| *own);
        let amount = found.map_or(&zero, |at| &self.amounts[at].1);
        let beyond_slack = |gap: Number| gap.sub(&self.slack).max(zero.clone());
        Narrowing {
            total,
            low_rises: beyond_slack(amount.sub(&self.least)),
            high_falls: beyond_slack(self.most.sub(amount)),
            is_exact: self.is_exact(),
        }
    }

    /// The entries are those of one conflict, sorted by condition and way.
    fn of(entries: &[Entry], way_count: usize) -> Move {
        let zero = || Number::from(0);
        let conflict = entries[0].conflict;
        let mut found = Move { conflict, amounts: Vec::new(), least: zero(), most: zero(), slack: zero() };
        for alike in entries.chunk_by(|a, b| a.condition == b.condition) {
            let sum = |entries: &[Entry]| entries.iter().fold(zero(), |sum, entry| sum.add(&entry.amount));
            if alike[0].condition == Condition::Unknown {
                found.slack = found.slack.add(&sum(alike));
                continue;
            }
            let amounts: Vec<(u32, Number)> =
                alike.chunk_by(|a, b| a.way == b.way).map(|own| (own[0].way, sum(own))).collect();
            let of_other_ways = (amounts.len() < way_count).then(zero);
            let all = || amounts.iter().map(|(_, amount)| amount).chain(&of_other_ways);
            let least = all().min().cloned().unwrap_or_else(zero);
            let most = all().max().cloned().unwrap_or_else(zero);
            if alike[0].condition == Condition::Always {
                found = Move { amounts, least, most, ..found };
            } else {
                found.slack = found.slack.add(&most.sub(&least));
            }
        }
        found
    }
}

impl<'a> Ways<'a> {
    /// It can then be asked about sums of these events.
    pub fn of<'l: 'a>(
        events: impl Iterator<Item = Event>,
        conflicts: &'a OpenConflicts,
        lineage: &'a mut Lineage<'l>,
        context: Context<'a>,
    ) -> Result<Ways<'a>> {
        let of_formulas = decide_formulas(events, conflicts, lineage, context)?;
        let wholes = conflicts.conflicts.iter().filter(|conflict| conflict.is_whole);
        let ways = wholes.flat_map(|conflict| conflict.ways.iter().zip(0..));
        let pairs = ways.flat_map(|(facts, way)| facts.iter().map(move |fact| (fact.at(), way)));
        let of_facts = Lists::from_pairs(context.space.theory.fact_count(), pairs);
        Ok(Ways { conflicts, lineage, context, of_facts, of_formulas })
    }

    pub fn moves(&self, terms: &[Summand]) -> Result<Moves> {
        let mut found = Moves::default();
        let mut entries = Vec::new();
        let mut conditions = HashMap::default();
        for term in terms {
            match self.ways_of(term.event) {
                Some((conflict, ways)) => entries.extend(ways.iter().map(|&way| Entry {
                    conflict,
                    condition: Condition::Always,
                    way,
                    amount: term.amount.clone(),
                })),
                None => {
                    self.context.budget.check()?;
                    self.add_factors(term, &mut entries, &mut conditions, &mut found);
                }
            }
        }
        entries.sort_unstable_by_key(|entry| (entry.conflict, entry.condition, entry.way));
        for own in entries.chunk_by(|a, b| a.conflict == b.conflict) {
            let moved = Move::of(own, self.way_count(own[0].conflict));
            if moved.swing().sign().is_gt() {
                found.moves.push(moved);
            }
        }
        Ok(found)
    }

    /// Adds the entries of a term that is not about one conflict alone, and its facts in tangles.
    fn add_factors(
        &self,
        term: &Summand,
        entries: &mut Vec<Entry>,
        conditions: &mut HashMap<(Vec<Factor>, Vec<Event>), usize>,
        found: &mut Moves,
    ) {
        let Some((factors, others)) = self.factors(term.event) else { return };
        let size = term.amount.abs();
        let components = self.context.space.components();
        let mut facts = self.lineage.facts_of(others.iter().copied());
        facts.sort_unstable();
        facts.dedup();
        let mut unknown = Vec::new();
        for component in components.holding_any(facts.iter().copied()) {
            match self.conflicts.whole(component) {
                Some(conflict) if self.way_count(conflict) > 1 => unknown.push(conflict),
                Some(_) => {}
                None => found.tangles.push((component, size.clone())),
            }
        }
        facts.retain(|&fact| self.conflicts.whole(components.holding(fact)).is_none());
        found.tangled.extend(facts.into_iter().map(|fact| (fact, size.clone())));

        for (at, Factor { conflict, ways }) in factors.iter().enumerate() {
            if unknown.binary_search(conflict).is_ok() {
                continue;
            }
            if factors.len() > MOST_FACTORS {
                entries.push(Entry {
                    conflict: *conflict,
                    condition: Condition::Unknown,
                    way: 0,
                    amount: size.clone(),
                });
                continue;
            }
            let rest = [&factors[..at], &factors[at + 1..]].concat();
            let condition = if rest.is_empty() && others.is_empty() {
                Condition::Always
            } else {
                let next = conditions.len();
                Condition::Numbered(*conditions.entry((rest, others.clone())).or_insert(next))
            };
            let entry =
                |&way: &u32| Entry { conflict: *conflict, condition, way, amount: term.amount.clone() };
            entries.extend(ways.iter().map(entry));
        }
        let entry =
            |conflict| Entry { conflict, condition: Condition::Unknown, way: 0, amount: size.clone() };
        entries.extend(unknown.into_iter().map(entry));
    }

    /// The factors of an event that do not hold in all their ways, and its conjuncts that are no factors. It is `None`
    /// if some factor holds in no way.
    fn factors(&self, event: Event) -> Option<(Vec<Factor>, Vec<Event>)> {
        let mut factors: Vec<Factor> = Vec::new();
        let mut others = Vec::new();
        for conjunct in self.lineage.conjuncts(event) {
            match self.ways_of(conjunct) {
                Some((conflict, ways)) => factors.push(Factor { conflict, ways: ways.to_vec() }),
                None => others.push(conjunct),
            }
        }
        others.sort_unstable();
        factors.sort_unstable_by_key(|factor| factor.conflict);
        factors.dedup_by(|next, first| {
            let is_same = next.conflict == first.conflict;
            if is_same {
                first.ways.retain(|way| next.ways.contains(way));
            }
            is_same
        });
        if factors.iter().any(|factor| factor.ways.is_empty()) {
            return None;
        }
        factors.retain(|factor| factor.ways.len() < self.way_count(factor.conflict));
        Some((factors, others))
    }

    /// The one conflict that an event depends on, and the ways in which it happens, if that is known.
    fn ways_of(&self, event: Event) -> Option<(usize, &[u32])> {
        if let Form::Fact(fact, true) = self.lineage.form(event) {
            let conflict = self.conflicts.whole(self.context.space.components().holding(fact))?;
            return Some((conflict, &self.of_facts[fact.at()]));
        }
        self.of_formulas.get(&event).map(|(conflict, ways)| (*conflict, &ways[..]))
    }

    fn way_count(&self, conflict: usize) -> usize {
        self.conflicts.conflicts[conflict].ways.len()
    }
}

/// For each conjunct of the events that is no fact and depends on one whole conflict, the ways in which it happens.
fn decide_formulas(
    events: impl Iterator<Item = Event>,
    conflicts: &OpenConflicts,
    lineage: &mut Lineage,
    context: Context,
) -> Result<HashMap<Event, (usize, Vec<u32>)>> {
    let is_fact = |lineage: &Lineage, event: Event| matches!(lineage.form(event), Form::Fact(_, true));
    let mut formulas: Vec<Event> =
        events.filter(|&event| !is_fact(lineage, event)).flat_map(|event| lineage.conjuncts(event)).collect();
    formulas.retain(|&event| !is_fact(lineage, event));
    formulas.sort_unstable();
    formulas.dedup();

    let mut asked = Vec::new();
    let mut questions = Vec::new();
    let mut events_of_ways: HashMap<usize, Vec<Event>> = HashMap::default();
    for formula in formulas {
        context.budget.check()?;
        let [component] = context.space.components().holding_any(lineage.facts_of([formula]))[..] else {
            continue;
        };
        let Some(number) = conflicts.whole(component) else { continue };
        let conflict = &conflicts.conflicts[number];
        if conflict.ways.len() > MOST_WAYS_DECIDED {
            continue;
        }
        let ways = events_of_ways.entry(number).or_insert_with(|| {
            let theory = &context.space.theory;
            let taking = |way: usize| match conflict.ways[way].first() {
                Some(&fact) if lineage.class_of(present(fact)).is_some() => present(fact),
                // No other repair makes all the changes of one.
                _ => {
                    let changed =
                        |fact: Node| if theory.is_given(fact) { !present(fact) } else { present(fact) };
                    lineage.all(conflict.changes(way, theory).map(changed).collect())
                }
            };
            (0..conflict.ways.len()).map(taking).collect()
        });
        for (&taken, way) in ways.iter().zip(0..) {
            asked.push((formula, number, way));
            questions.push(lineage.and(formula, taken));
        }
    }

    let mut found: HashMap<Event, (usize, Vec<u32>)> = HashMap::default();
    let verdicts = Decider::general(context).possible(lineage, &questions, Effort::Full);
    for ((formula, conflict, way), verdict) in asked.into_iter().zip(verdicts) {
        let (_, ways) = found.entry(formula).or_insert((conflict, Vec::new()));
        if verdict.ok_or_else(|| context.budget.stop())? {
            ways.push(way);
        }
    }
    Ok(found)
}
