//! The paper's constructions, for study: the hull, the ground rules, supports and blocks.

use std::sync::Arc;

use super::facts::Snapshot;
use super::{Fact, Session};
use crate::answer::{self, Lister};
use crate::conflict::{Compiled, Grounding, Node, Place, Reach, Wanted, closure};
use crate::error::{Problem, Result};
use crate::program::{Class, Query};

/// The paper's Hull(I, F): every fact that a repair could have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hull {
    /// The given facts, and those that constraints could ask for.
    pub facts: Vec<Fact>,
    /// Those whose negation is in the hull too, because they head a ground rule.
    pub negated: Vec<Fact>,
}

/// A reason for a fact to be absent from a repair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// Given facts that the repair has.
    pub present: Vec<Fact>,
    /// A fact, not given, that it lacks.
    pub absent: Option<Fact>,
}

/// A member of the paper's Rules(I, F).
pub struct GroundRule {
    pub constraint: usize,
    pub body: Vec<Fact>,
    pub heads: Vec<Fact>,
}

impl Session {
    /// The whole hull.
    pub fn hull(&self) -> Result<Hull> {
        let (Grounding { facts, theory, .. }, snapshot) = self.ground(Wanted::Headed)?;
        let negated = theory.facts().filter(|&fact| !theory.makers(fact).is_empty());
        let negated = snapshot.facts(negated.map(|fact| facts.place(fact)));
        Ok(Hull { facts: snapshot.facts(facts.places()), negated })
    }

    /// The paper's T_F*(I): the given facts, and all that the full TGDs derive from them.
    pub(crate) fn closure(&self) -> Result<Vec<Fact>> {
        let (Grounding { facts, theory, .. }, snapshot) = self.ground(Wanted::FullTgds)?;
        let derived = self.stats.time("closure", || closure(&theory, theory.clauses.given.clone()));
        let holds = |&Place { relation, row }: &Place| {
            facts.node(relation, row).is_none_or(|fact| derived[fact.at()])
        };
        Ok(snapshot.facts(facts.places().filter(holds)))
    }

    /// The minimal supports of a fact: a repair has it exactly if it has all the facts of one of them.
    /// They are defined for denial constraints, acyclic full TGDs and one JD on a relation.
    pub fn supports(&self, fact: &str) -> Result<Vec<Vec<Fact>>> {
        Ok(self.derive(fact, true)?.into_iter().map(|block| block.present).collect())
    }

    /// The minimal blocks of a fact: a repair lacks it exactly if it agrees with one of them.
    /// They are defined for the same constraints as supports.
    pub fn blocks(&self, fact: &str) -> Result<Vec<Block>> {
        self.derive(fact, false)
    }

    fn derive(&self, fact: &str, is_support: bool) -> Result<Vec<Block>> {
        let (program, fact) = (self.program(), self.parse_fact(fact)?);
        let is_foreign = |(_, form): &(usize, &crate::program::Form)| form.is_foreign_key();
        let beyond = (program.dependencies.class > Class::Acyclic).then(|| program.dependencies.culprits[0]);
        if let Some(at) = beyond.or(program.forms().find(is_foreign).map(|(at, _)| at)) {
            let class = "denial constraints, acyclic full TGDs and one JD on a relation";
            let problem = Problem::new("class", format!("supports and blocks exist only for {class}"));
            return Err(problem.at(&program.constraints[at].span, "this is beyond them").into());
        }
        let ((Grounding { facts, theory, .. }, snapshot), budget) =
            (self.ground(Wanted::Each)?, self.budget());
        let always = |present| vec![Block { present, absent: None }];
        let Some(row) = facts.tables[fact.relation.0].find(&fact.values) else {
            return Ok(if is_support { Vec::new() } else { always(Vec::new()) });
        };
        let Some(node) = facts.node(fact.relation, row) else {
            let itself = snapshot.fact(Place { relation: fact.relation, row });
            return Ok(if is_support { always(vec![itself]) } else { Vec::new() });
        };
        let mut lister = Lister::new(&theory, &budget);
        let found = if is_support { lister.supports(node)? } else { lister.blocks(node)? };
        let fact = |node: Node| snapshot.fact(facts.place(node));
        let block = |block: answer::Block| Block {
            present: block.present.into_iter().map(fact).collect(),
            absent: block.absent.map(fact),
        };
        Ok(found.into_iter().map(block).collect())
    }

    /// Rules(I, F), each rule once.
    pub(crate) fn rules(&self) -> Result<Vec<GroundRule>> {
        let (Grounding { facts, theory, .. }, snapshot) = self.ground(Wanted::Each)?;
        let parts = |rule| (theory.origin(rule).constraint as usize, theory.body(rule), theory.heads(rule));
        let mut rules = Vec::from_iter(theory.rules().map(parts));
        rules.sort_unstable();
        rules.dedup();
        let facts = |nodes: &[Node]| snapshot.facts(nodes.iter().map(|&node| facts.place(node)));
        let rule =
            |(constraint, body, heads)| GroundRule { constraint, body: facts(body), heads: facts(heads) };
        Ok(rules.into_iter().map(rule).collect())
    }

    /// The fact of the hull that `text` spells.
    pub(crate) fn in_hull<'h>(&self, hull: &'h Hull, text: &str) -> Result<&'h Fact> {
        let wanted = self.parse_fact(text)?;
        let found = hull.facts.iter().find(|fact| {
            fact.place.relation == wanted.relation && fact.codes().eq(wanted.values.iter().copied())
        });
        found.ok_or_else(|| {
            Problem::new("fact", format!("{} is not in the hull, so no repair has it", text.trim())).into()
        })
    }

    /// The Datalog that finds the live rules, a rule to a line.
    pub(crate) fn datalog(&self) -> Result<Vec<String>> {
        Ok(Compiled::of(self.database(), self.semantics.reach())?.program.spell(&self.pool))
    }

    /// The Datalog of a query and of the views that it reads.
    pub(crate) fn datalog_of(&self, query: &Query) -> Vec<String> {
        let tables = answer::Tables::of(&self.store().tables, &self.store().weights);
        answer::compile(query, self.program(), &tables).0.spell(&self.pool)
    }

    fn ground(&self, rules: Wanted) -> Result<(Grounding, Arc<Snapshot>)> {
        let database = self.database();
        let grounding =
            self.stats.time("ground", || Grounding::of(database, Reach::whole(rules), &self.budget()))?;
        let snapshot = self.snapshot(grounding.facts.tables.clone());
        Ok((grounding, snapshot))
    }
}
