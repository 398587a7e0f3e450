//! The one form of rules, to which constraints, views and queries all compile.

use std::sync::{Arc, OnceLock};

use super::{Clash, Groups, Literal, PredId, Sweep, SweepSide};
use crate::error::Span;
use crate::program::Formula;
use crate::table::{RowSet, Table};

#[derive(Default)]
pub struct Program {
    pub predicates: Vec<Predicate>,
    pub rules: Vec<Rule>,
    pub operators: Vec<SelfJoinOperator>,
    /// Whether a literal with a row number is scanned like the others. If not, it is probed where it is
    /// stored.
    pub scans_all: bool,
}

pub struct Predicate {
    pub name: String,
    /// The rows that the predicate starts with.
    pub given: Table,
    /// A hash set of the given rows, if the caller keeps one from one program to the next.
    pub given_set: Option<Arc<OnceLock<RowSet>>>,
    pub storage: RowStorage,
    /// The rules that have the predicate as their head.
    pub(super) rules: Vec<usize>,
}

/// How a predicate is kept free of equal rows.
#[derive(Clone, Copy, PartialEq)]
pub enum RowStorage {
    /// Equal rows are merged.
    Set,
    /// The rules never derive a row twice.
    Unique,
    /// The only column holds row numbers, and a list of flags says which are stored.
    RowNumbers,
    /// The predicate is not stored. Each use gives values for its first `inputs` columns, and its rules run
    /// for those.
    OnDemand { inputs: usize },
}

/// `head :- body, not negated, conditions`.
///
/// A condition `x = expression` also gives `x` its value, which may be null if nothing else binds `x`.
/// A negated literal is either given or in a lower stratum.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Literal,
    pub body: Vec<Literal>,
    pub negated: Vec<Literal>,
    pub conditions: Vec<Formula>,
    /// Conditions on aggregates. They hold in some instances and not in others, as a literal does.
    pub uncertain: Vec<Formula>,
    /// If set, the body is one literal, and the head has a row for each group of its rows.
    pub groups: Option<Groups>,
    /// Whether a large join is made in batches, since most of its rows will be dropped or merged.
    pub is_batched: bool,
    /// The name of each variable, for printing.
    pub names: Arc<[String]>,
    /// The view that the rule comes from, for errors.
    pub view: Option<Span>,
}

/// A self-join whose pairs are too many to list. It derives the numbers of the rows that are in some pair,
/// or of more if a recursion takes too many rounds, and keeps a short and exact description of the pairs.
pub enum SelfJoinOperator {
    Clash(Clash),
    Sweep(Sweep),
}

/// A predicate that an operator reads, and the one that gets the numbers of its rows.
pub struct OperatorLink {
    pub input: PredId,
    pub output: PredId,
}

impl Program {
    pub fn predicate(&mut self, name: String, given: Table, storage: RowStorage) -> PredId {
        self.predicates.push(Predicate { name, given, given_set: None, storage, rules: Vec::new() });
        PredId(self.predicates.len() - 1)
    }

    pub fn rule(&mut self, head: Literal, body: Vec<Literal>, names: &Arc<[String]>) -> &mut Rule {
        self.predicates[head.pred.0].rules.push(self.rules.len());
        self.rules.push_mut(Rule {
            head,
            body,
            negated: Vec::new(),
            conditions: Vec::new(),
            uncertain: Vec::new(),
            groups: None,
            is_batched: false,
            names: Arc::clone(names),
            view: None,
        })
    }

    /// How many inputs a literal has, if its predicate is computed on demand.
    pub(super) fn inputs(&self, literal: &Literal) -> Option<usize> {
        let RowStorage::OnDemand { inputs } = self.predicates[literal.pred.0].storage else { return None };
        Some(inputs)
    }
}

impl SelfJoinOperator {
    pub fn links(&self) -> Vec<OperatorLink> {
        match self {
            SelfJoinOperator::Clash(clash) => vec![OperatorLink { input: clash.input, output: clash.output }],
            SelfJoinOperator::Sweep(sweep) => {
                let link = |side: &SweepSide| OperatorLink { input: side.literal.pred, output: side.output };
                sweep.sides.iter().map(link).collect()
            }
        }
    }
}
