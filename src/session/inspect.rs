//! The paper's constructions, for study: the hull, the ground rules, supports and blocks.

use std::sync::Arc;

use super::dataset::WholeDatabase;
use super::facts::Snapshot;
use super::{Fact, Session};
use crate::answer::{self, Lister};
use crate::budget::Budget;
use crate::cells::{CellGrounding, is_met_by_votes};
use crate::conflict::{CompiledConstraints, Database, Grounding, Node, Place, Reach, Wanted, closure};
use crate::error::{Problem, Result, Span};
use crate::program::{self, ComplexityClass, Constraint, ConstraintForm, Program, Query, Shape};

/// The paper's Hull(I, F): every fact that a repair could have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hull {
    /// The given facts, and those that constraints could ask for.
    pub facts: Vec<Fact>,
    /// The facts whose negation is in the hull too, because they head a ground rule.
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

/// A ground fact, and where it stands in the hull.
enum InHull {
    /// No repair has the fact.
    Absent,
    /// Every repair has the fact, since it is in no ground rule.
    Constant(Fact),
    Variable(Node),
}

/// The ground rules, and what their facts point into.
struct Ground {
    grounding: Grounding,
    snapshot: Arc<Snapshot>,
}

impl Ground {
    fn fact(&self, node: Node) -> Fact {
        self.snapshot.fact(self.grounding.facts.place(node))
    }

    fn find(&self, fact: &program::Fact) -> InHull {
        let facts = &self.grounding.facts;
        let Some(row) = facts.tables[fact.relation.0].find(&fact.values) else { return InHull::Absent };
        match facts.node(fact.relation, row) {
            Some(node) => InHull::Variable(node),
            None => InHull::Constant(self.snapshot.fact(Place { relation: fact.relation, row })),
        }
    }

    fn block(&self, block: answer::Requirement) -> Block {
        Block {
            present: block.present.into_iter().map(|node| self.fact(node)).collect(),
            absent: block.absent.map(|node| self.fact(node)),
        }
    }
}

impl Session {
    /// The whole hull. It has no versions of rows, even under [`Semantics::Cells`](crate::Semantics::Cells).
    pub fn hull(&self) -> Result<Hull> {
        self.with_all_rows(WholeDatabase::hull)
    }

    /// The minimal supports of a fact: a repair has it exactly if it has all the facts of one of them.
    /// They are defined for denial constraints, acyclic full TGDs and one JD on a relation, where no cell is edited.
    pub fn supports(&self, fact: &str) -> Result<Vec<Vec<Fact>>> {
        self.with_all_rows(|database, budget| database.supports(fact, budget))
    }

    /// The minimal blocks of a fact: a repair lacks it exactly if it agrees with one of them.
    /// They are defined for the same constraints as supports.
    pub fn blocks(&self, fact: &str) -> Result<Vec<Block>> {
        self.with_all_rows(|database, budget| database.blocks(fact, budget))
    }
}

impl WholeDatabase {
    pub fn hull(&self, budget: &Budget) -> Result<Hull> {
        let ground = self.ground(Wanted::Headed, budget)?;
        let Grounding { facts, theory, .. } = &ground.grounding;
        let negated = theory.facts().filter(|&fact| !theory.rules_with_head(fact).is_empty());
        let negated = negated.map(|fact| ground.fact(fact)).collect();
        Ok(Hull { facts: ground.snapshot.facts(facts.places()), negated })
    }

    /// The paper's T_F*(I): the given facts, and all that the full TGDs derive from them.
    pub fn closure(&self, budget: &Budget) -> Result<Vec<Fact>> {
        let Ground { grounding: Grounding { facts, theory, .. }, snapshot } =
            self.ground(Wanted::FullTgds, budget)?;
        let derived = self.stats.time("closure", || closure(&theory, theory.clauses.given.clone()));
        let holds = |&Place { relation, row }: &Place| {
            facts.node(relation, row).is_none_or(|fact| derived[fact.at()])
        };
        Ok(snapshot.facts(facts.places().filter(holds)))
    }

    pub fn supports(&self, fact: &str, budget: &Budget) -> Result<Vec<Vec<Fact>>> {
        let fact = self.parse_fact(fact)?;
        let ground = self.ground_for_supports(budget)?;
        Ok(match ground.find(&fact) {
            InHull::Absent => Vec::new(),
            InHull::Constant(itself) => vec![vec![itself]],
            InHull::Variable(node) => {
                let supports = Lister::new(&ground.grounding.theory, budget).supports(node)?;
                supports.into_iter().map(|support| ground.block(support).present).collect()
            }
        })
    }

    pub fn blocks(&self, fact: &str, budget: &Budget) -> Result<Vec<Block>> {
        let fact = self.parse_fact(fact)?;
        let ground = self.ground_for_supports(budget)?;
        Ok(match ground.find(&fact) {
            InHull::Absent => vec![Block { present: Vec::new(), absent: None }],
            InHull::Constant(_) => Vec::new(),
            InHull::Variable(node) => {
                let blocks = Lister::new(&ground.grounding.theory, budget).blocks(node)?;
                blocks.into_iter().map(|block| ground.block(block)).collect()
            }
        })
    }

    /// Grounds every rule, unless the program is beyond those for which supports and blocks are defined.
    fn ground_for_supports(&self, budget: &Budget) -> Result<Ground> {
        if let Some(constraint) = self.first_met_by_edits() {
            let message = "there are no supports and blocks here, since a cell repair edits rows that they keep or delete";
            let help =
                "`explain` names the votes that decide a fact; under another semantics, they are defined";
            return Err(Problem::new("class", message)
                .at(&constraint.span, "the rows vote on this")
                .help(help)
                .into());
        }
        if let Some((span, reason)) = beyond_supports(self.program()) {
            let help = "they are defined for denial constraints, acyclic full TGDs and one JD on a relation; \
                        `explain` says why a fact is in doubt under any constraints";
            let problem =
                Problem::new("class", format!("there are no supports and blocks here, since {reason}"));
            return Err(problem.at(span, "this is beyond them").help(help).into());
        }
        self.ground(Wanted::Each, budget)
    }

    /// The first key or FD that repairs satisfy by editing cells.
    pub(crate) fn first_met_by_edits(&self) -> Option<&Constraint> {
        let program = self.program();
        let is_vote = |&(number, form): &(usize, &ConstraintForm)| is_met_by_votes(form, number, program);
        let (number, _) = program.forms().find(is_vote).filter(|_| self.semantics.edits_cells())?;
        Some(&program.constraints[number])
    }

    /// The paper's Rules(I, F), each rule once.
    pub fn rules(&self, budget: &Budget) -> Result<Vec<GroundRule>> {
        let ground = self.ground(Wanted::Each, budget)?;
        let theory = &ground.grounding.theory;
        let parts = |rule| (theory.origin(rule).constraint as usize, theory.body(rule), theory.heads(rule));
        let mut rules: Vec<_> = theory.rules().map(parts).collect();
        rules.sort_unstable();
        rules.dedup();
        let facts = |nodes: &[Node]| nodes.iter().map(|&node| ground.fact(node)).collect();
        let rule =
            |(constraint, body, heads)| GroundRule { constraint, body: facts(body), heads: facts(heads) };
        Ok(rules.into_iter().map(rule).collect())
    }

    /// The fact of the hull that `text` names.
    pub(crate) fn in_hull<'h>(&self, hull: &'h Hull, text: &str) -> Result<&'h Fact> {
        let wanted = self.parse_fact(text)?;
        let found = hull.facts.iter().find(|fact| {
            fact.place.relation == wanted.relation && fact.codes().eq(wanted.values.iter().copied())
        });
        found.ok_or_else(|| {
            let consequence = match self.first_met_by_edits() {
                Some(_) => "which has the rows as they were given",
                None => "so no repair has it",
            };
            Problem::new("fact", format!("{} is not in the hull, {consequence}", text.trim())).into()
        })
    }

    /// The program whose constraints are ground, and the Datalog that finds its live rules, a rule to a line.
    pub(crate) fn datalog(&self) -> Result<(Program, Vec<String>)> {
        let program = match self.first_met_by_edits() {
            Some(_) => CellGrounding::other_constraints(self.program()),
            None => self.program().clone(),
        };
        let compiled = CompiledConstraints::of(
            Database { program: &program, ..self.database() },
            self.semantics.reach(),
        )?;
        let rules = compiled.program.format(&self.pool);
        Ok((program, rules))
    }

    /// The Datalog of a query and of the views that it reads.
    pub(crate) fn datalog_of(&self, query: &Query) -> Vec<String> {
        let tables = answer::PossibleFacts::of(&self.store().tables, &self.store().weights);
        answer::compile(query, self.program(), &tables).0.format(&self.pool)
    }

    fn ground(&self, rules: Wanted, budget: &Budget) -> Result<Ground> {
        self.refuse_column_preferences()?;
        if self.first_met_by_edits().is_some() {
            self.note("the paper's constructions take the rows as they were given, and lack the versions that cell repairs give them".into());
        }
        let database = self.database();
        let grounding = self.stats.time("ground", || Grounding::of(database, Reach::whole(rules), budget))?;
        let snapshot = self.snapshot(grounding.facts.tables.clone());
        Ok(Ground { grounding, snapshot })
    }
}

/// The first statement for which supports and blocks are not defined, and a clause that says why.
fn beyond_supports(program: &Program) -> Option<(&Span, String)> {
    for (number, form) in program.forms() {
        let ConstraintForm::Rule(rule) = form else { continue };
        if let Some(head) = rule.heads.iter().find(|head| program.schema[head.relation].is_derived()) {
            let name = &program.schema[head.relation].name;
            let reason = format!("the rows of `{name}` are no changes, so their absence blocks nothing");
            return Some((&program.constraints[number].span, reason));
        }
    }
    let culprit = || &program.constraints[program.dependencies.culprits[0]];
    match program.dependencies.class {
        ComplexityClass::Universal => {
            let reason =
                "this constraint offers a choice of heads, so no set of given facts brings either with it";
            return Some((&culprit().span, reason.into()));
        }
        ComplexityClass::FullTgds => return Some((&culprit().span, how_it_recurses(culprit(), program))),
        ComplexityClass::Denial | ComplexityClass::Acyclic => {}
    }
    let (number, _) = program.forms().find(|(_, form)| form.is_foreign_key())?;
    let reason = "a foreign key is no universal constraint: it asks for some parent, and not for one fact";
    Some((&program.constraints[number].span, reason.into()))
}

/// Why a constraint is beyond the acyclic class: it is one of several JDs, or it lies on a cycle.
fn how_it_recurses(constraint: &Constraint, program: &Program) -> String {
    const CONSEQUENCE: &str = "so a support may grow with the data";
    for form in &constraint.forms {
        let ConstraintForm::Rule(rule) = form else { continue };
        let Some(head) = rule.heads.first() else { continue };
        let name = &program.schema[head.relation].name;
        if rule.shape == Shape::JoinDependency {
            return format!("`{name}` has several JDs or MVDs, which feed each other, {CONSEQUENCE}");
        }
        if rule.body.iter().any(|atom| program.dependencies.together(atom.relation, head.relation)) {
            return format!("`{name}` depends on itself through this constraint, {CONSEQUENCE}");
        }
    }
    format!("this constraint lies on a cycle, {CONSEQUENCE}")
}
