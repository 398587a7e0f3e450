//! The range of a sum over the repairs. Terms that share no component vary independently, so their
//! ranges add up. A lone group is read off its classes; anything else is optimised by the solver.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::Context;
use super::lineage::{Form, Lineage};
use super::solve::{Prover, part_for};
use crate::budget::Budget;
use crate::conflict::Node;
use crate::datalog::Event;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::repair::{Oracle, Space, minimise};
use crate::table::{Connections, Number};
use crate::tuning::Shortcut;

/// An amount that counts in the repairs where its event happens.
pub struct Summand {
    pub event: Event,
    pub amount: Number,
}

/// One whose event is that a lone group keeps this class.
struct Classed {
    group: u32,
    class: Node,
    term: Summand,
}

/// The lowest and highest sum of some terms: over all repairs, and over those with one of them, if any.
struct Bounds {
    all: [Number; 2],
    some: Option<[Number; 2]>,
}

/// With `needs_a_term`, only the repairs count that have one of the terms, and some repair has none.
pub fn range(
    terms: impl Iterator<Item = Summand>,
    needs_a_term: bool,
    lineage: &Lineage,
    context: Context,
) -> Result<[Number; 2]> {
    let add = |sum: &Number, term: &Number| add(sum, term, context.budget);
    let (mut fixed, mut simple, mut tangled) = (Number::from(0), Vec::new(), Vec::new());
    for term in terms {
        match lineage.lone_class(term.event) {
            _ if term.event == Event::FALSE => {}
            _ if term.event == Event::TRUE => fixed = add(&fixed, &term.amount)?,
            Some((group, class)) if Shortcut::LoneSums.is_on() => simple.push(Classed { group, class, term }),
            _ => tangled.push(term),
        }
    }
    let mut solved = Vec::new();
    if !tangled.is_empty() {
        let components = context.space.components();
        let touched = components.holding_any(lineage.facts_of(tangled.iter().map(|term| term.event)));
        let is_touched =
            |classed: &mut Classed| touched.binary_search(&components.holding(classed.class)).is_ok();
        tangled.extend(simple.extract_if(.., is_touched).map(|classed| classed.term));
        for cluster in clusters(tangled, &touched, lineage, context.space) {
            solved.push(by_solver(&cluster, needs_a_term, lineage, context)?);
        }
    }
    simple.sort_unstable_by_key(|classed| (classed.group, classed.class));
    let direct = simple.chunk_by(|a, b| a.group == b.group).map(|terms| {
        let (mut count, mut some) = (0, None);
        for class in terms.chunk_by(|a, b| a.class == b.class) {
            let total =
                class.iter().try_fold(Number::from(0), |sum, classed| add(&sum, &classed.term.amount))?;
            (count, some) = (count + 1, Some(widen(some, total)));
        }
        let can_miss = count < context.space.theory.classes(terms[0].group).len();
        let all = some.clone().filter(|_| !can_miss).unwrap_or_else(|| widen(some.clone(), 0.into()));
        Result::Ok(Bounds { all, some })
    });

    // If a term is needed, one cluster has to supply it: the one that gives up least by doing so.
    let (mut ends, mut price) = ([fixed.clone(), fixed], None::<[Number; 2]>);
    for bounds in solved.into_iter().map(Result::<Bounds>::Ok).chain(direct) {
        let Bounds { all, some } = bounds?;
        if let Some(some) = some.filter(|_| needs_a_term) {
            let [low, high] = [0, 1].map(|end| some[end].sub(&all[end]));
            price = Some(price.map_or([low.clone(), high.clone()], |[a, b]| [a.min(low), b.max(high)]));
        }
        ends = [add(&ends[0], &all[0])?, add(&ends[1], &all[1])?];
    }
    Ok(price.map_or(ends.clone(), |price| [0, 1].map(|end| ends[end].add(&price[end]))))
}

/// Each fraction with a new denominator makes a sum longer, and the next addition slower.
#[inline]
fn add(sum: &Number, term: &Number, budget: &Budget) -> Result<Number> {
    let sum = sum.add(term);
    if !sum.is_small() {
        admit(&sum, budget)?;
    }
    Ok(sum)
}

fn admit(number: &Number, budget: &Budget) -> Result<()> {
    if !number.is_too_large() {
        return budget.check();
    }
    let message = format!("an exact sum would have more than the limit of {} digits", Number::MOST_DIGITS);
    let help = "fractions with many different denominators add up to a long one; sum smaller groups, or divide the sums";
    Err(Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help)))
}

fn widen(ends: Option<[Number; 2]>, to: Number) -> [Number; 2] {
    let [low, high] = ends.unwrap_or_else(|| [to.clone(), to.clone()]);
    [low.min(to.clone()), high.max(to)]
}

/// Splits terms into sets that share none of the `touched` components.
fn clusters(terms: Vec<Summand>, touched: &[usize], lineage: &Lineage, space: &Space) -> Vec<Vec<Summand>> {
    let mut sets = Connections::new(terms.len() + touched.len());
    // Each formula is walked for the first term that has it, and later terms are joined to that one.
    let mut owners = foldhash::HashMap::default();
    for (at, term) in terms.iter().enumerate() {
        let mut pending = vec![term.event];
        while let Some(event) = pending.pop() {
            if let Form::Fact(fact, _) = lineage.form(event) {
                let component = space.components().holding(fact);
                sets.connect([at, terms.len() + touched.partition_point(|&other| other < component)]);
            } else if let Some(owner) = owners.insert(event.positive(), at) {
                sets.connect([at, owner]);
            } else {
                pending.extend(lineage.parts(event));
            }
        }
    }
    let grouping = sets.into_grouping();
    let mut clusters = Vec::from_iter((0..grouping.len()).map(|_| Vec::new()));
    terms.into_iter().zip(grouping.ids).for_each(|(term, id)| clusters[id as usize].push(term));
    clusters
}

fn by_solver(terms: &[Summand], needs_a_term: bool, lineage: &Lineage, context: Context) -> Result<Bounds> {
    context.stats.count("sums given to the solver", 1);
    let part = part_for(context, lineage, terms.iter().map(|term| term.event));
    let mut prover = Prover::new(context, lineage, &part)?;
    let lits: Vec<_> = terms.iter().map(|term| prover.lit(term.event)).collect();
    let mut scale = Number::from(1);
    for term in terms {
        scale = scale.mul(&BigRational::from(term.amount.mul(&scale).to_big().denom().clone()).into());
        admit(&scale, context.budget)?;
    }
    let weights: Vec<BigInt> =
        terms.iter().map(|term| term.amount.mul(&scale).to_big().to_integer()).collect();
    let scale = scale.to_big().to_integer();
    let any = prover.sat().or(lits.iter().copied());
    let mut ends = |given: &[_]| -> Result<Option<[Number; 2]>> {
        let mut end = |sign: i32| -> Result<Option<Number>> {
            // A negative weight is had in advance, and costs its size to lose.
            let signed = || {
                let all = lits.iter().zip(&weights).map(|(&lit, weight)| (lit, weight * sign));
                all.filter(|(_, weight)| !weight.is_zero())
            };
            let advance: BigInt = signed().map(|(_, weight)| weight.min(BigInt::zero())).sum();
            let costs = signed()
                .map(|(lit, weight)| (if weight.is_negative() { !lit } else { lit }, weight.abs()))
                .collect();
            let optimum = minimise(&mut prover, given, costs)?;
            Ok(optimum.map(|optimum| BigRational::new((optimum.cost + advance) * sign, scale.clone()).into()))
        };
        Ok(end(1)?.zip(end(-1)?).map(Into::into))
    };
    let all = ends(&[])?.expect("there is a repair");
    Ok(Bounds { all, some: if needs_a_term { ends(&[any])? } else { None } })
}
