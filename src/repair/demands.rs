//! Whether one repair meets many small conditions on its facts at once.
//!
//! Conditions that share no component go to different solvers.

use rayon::prelude::*;

use super::encode::Encoding;
use super::sat::{Lit, Sat};
use super::{Oracle, Solver, Space};
use crate::budget::Budget;
use crate::conflict::{Components, Node};
use crate::error::Result;
use crate::table::{Connections, Lists};

/// A formula over the facts of a theory. A constant is never a part of another formula.
#[derive(Clone)]
pub enum Condition {
    Constant(bool),
    /// The fact is present, or it is absent.
    Fact(Node, bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn all(parts: impl IntoIterator<Item = Condition>) -> Condition {
        Condition::joined(parts, true, Condition::All)
    }

    pub fn any(parts: impl IntoIterator<Item = Condition>) -> Condition {
        Condition::joined(parts, false, Condition::Any)
    }

    /// `neutral` is the constant that makes no difference as a part.
    fn joined(
        parts: impl IntoIterator<Item = Condition>,
        neutral: bool,
        join: fn(Vec<Condition>) -> Condition,
    ) -> Condition {
        let mut open = Vec::new();
        for part in parts {
            match part {
                Condition::Constant(value) if value == neutral => {}
                Condition::Constant(_) => return part,
                _ => open.push(part),
            }
        }
        if open.len() > 1 { join(open) } else { open.pop().unwrap_or(Condition::Constant(neutral)) }
    }

    /// The same formula, with another in the place of each fact.
    pub fn replacing(&self, replace: &impl Fn(Node, bool) -> Condition) -> Condition {
        match self {
            Condition::Constant(value) => Condition::Constant(*value),
            Condition::Fact(fact, is_present) => replace(*fact, *is_present),
            Condition::All(parts) => Condition::all(parts.iter().map(|part| part.replacing(replace))),
            Condition::Any(parts) => Condition::any(parts.iter().map(|part| part.replacing(replace))),
        }
    }

    fn each_fact(&self, visit: &mut impl FnMut(Node)) {
        match self {
            Condition::Constant(_) => {}
            Condition::Fact(fact, _) => visit(*fact),
            Condition::All(parts) | Condition::Any(parts) => {
                for part in parts {
                    part.each_fact(visit);
                }
            }
        }
    }

    /// `present` gives the literal of a fact.
    fn lit(&self, present: &impl Fn(Node) -> Lit, sat: &mut Sat) -> Lit {
        match self {
            Condition::Constant(value) => sat.constant(*value),
            Condition::Fact(fact, true) => present(*fact),
            Condition::Fact(fact, false) => !present(*fact),
            Condition::All(parts) | Condition::Any(parts) => {
                let lits: Vec<Lit> = parts.iter().map(|part| part.lit(present, sat)).collect();
                if matches!(self, Condition::All(_)) { sat.and(lits) } else { sat.or(lits) }
            }
        }
    }
}

/// The conjuncts of some conditions, in batches that share no component.
struct Batches {
    /// Each with the number of its condition.
    conjuncts: Vec<(usize, Condition)>,
    /// For each batch, its places in `conjuncts`.
    members: Lists<usize>,
    /// For each batch, its components.
    components: Lists<u32>,
}

impl Batches {
    /// It fails with the number of a condition that is false.
    fn of(conditions: impl Iterator<Item = Condition>, components: &Components) -> Result<Batches, usize> {
        let mut conjuncts = Vec::new();
        let mut pending = Vec::new();
        for (number, condition) in conditions.enumerate() {
            pending.push(condition);
            while let Some(condition) = pending.pop() {
                match condition {
                    Condition::Constant(true) => {}
                    Condition::Constant(false) => return Err(number),
                    Condition::All(parts) => pending.extend(parts),
                    _ => conjuncts.push((number, condition)),
                }
            }
        }

        let mut connections = Connections::new(components.len());
        let mut first_components = Vec::new();
        let mut own = Vec::new();
        for (_, conjunct) in &conjuncts {
            conjunct.each_fact(&mut |fact| own.push(components.holding(fact)));
            first_components.push(own[0]);
            connections.connect(own.drain(..));
        }
        let batches = connections.into_grouping();
        let placed = first_components.iter().zip(0..).map(|(&first, at)| (batches.ids[first] as usize, at));
        Ok(Batches {
            conjuncts,
            members: Lists::from_pairs(batches.len(), placed),
            components: batches.members(),
        })
    }

    /// The first result that `find` gives, for the components of a batch and its places in `conjuncts`.
    fn find<T: Send>(
        &self,
        find: impl Fn(&[usize], &[usize]) -> Result<Option<T>> + Sync,
    ) -> Result<Option<T>> {
        let in_batch = |batch: usize| {
            let components: Vec<usize> = self.components[batch].iter().map(|&own| own as usize).collect();
            find(&components, &self.members[batch]).transpose()
        };
        let batches =
            (0..self.members.len()).into_par_iter().filter(|&batch| !self.members[batch].is_empty());
        batches.find_map_first(in_batch).transpose()
    }
}

/// Whether some repair meets all the conditions.
pub fn some_repair_meets(space: &Space, conditions: &[Condition], budget: &Budget) -> Result<bool> {
    let as_winnowed = |fact: Node, is_present: bool| match space.settled(fact) {
        Some(value) => Condition::Constant(value == is_present),
        None => Condition::Fact(space.representative(fact), is_present),
    };
    let conditions = conditions.iter().map(|condition| condition.replacing(&as_winnowed));
    let Ok(batches) = Batches::of(conditions, space.components()) else { return Ok(false) };
    let failure = batches.find(|components, members| {
        let part = space.part(components);
        let mut solver =
            Solver::new(&part.theory, space.selection_among(part.nodes.iter().copied()), budget)?;
        let present: Vec<Lit> = part.theory.facts().map(|fact| solver.present(fact)).collect();
        for &at in members {
            let lit = batches.conjuncts[at].1.lit(&|fact| present[part.local(fact).at()], solver.sat());
            solver.sat().require([lit]);
        }
        Ok((!solver.solve(&[])?).then_some(()))
    })?;
    Ok(failure.is_none())
}

/// The numbers of some conditions that no consistent instance meets together, be it a repair or not. There are none if
/// one meets them all.
pub fn clashing(
    space: &Space,
    conditions: impl Iterator<Item = Condition>,
    budget: &Budget,
) -> Result<Vec<usize>> {
    let all_components = space.unwinnowed_components();
    let batches = match Batches::of(conditions, all_components) {
        Ok(batches) => batches,
        Err(number) => return Ok(vec![number]),
    };
    let clash = batches.find(|components, members| {
        let part = all_components.part(space.unwinnowed(), components);
        let Encoding { mut sat, nodes, .. } = Encoding::new(&part.theory, budget);
        let present = |fact: Node| nodes[part.local(fact).at()];
        let lits: Vec<Lit> =
            members.iter().map(|&at| batches.conjuncts[at].1.lit(&present, &mut sat)).collect();
        if sat.solve(&lits)? {
            return Ok(None);
        }
        // Of the conjuncts that have one literal, the first stands for all.
        let first_with = |lit: Lit| lits.iter().position(|&own| own == lit);
        let core = sat.core().into_iter().filter_map(first_with);
        let mut numbers: Vec<usize> = core.map(|at| batches.conjuncts[members[at]].0).collect();
        numbers.sort_unstable();
        numbers.dedup();
        Ok(Some(numbers))
    })?;
    Ok(clash.unwrap_or_default())
}
