//! What is left to do of a rule, and the order in which to do it: variable elimination.
//!
//! An operation that only filters or extends one table goes first. Among the joins, the smallest goes first.

use super::frame::is_far_smaller;
use super::index::Window;
use super::{Bindings, Frame, Literal};
use crate::program::{Expr, Formula, Kind, Test, Var};
use crate::tuning::{Shortcut, Threshold};

/// A rule that is partly evaluated. Its result is the join of the tables and the stored literals, with the
/// pending operations applied.
#[derive(Clone)]
pub struct PartialRule<'r> {
    pub head: &'r Literal,
    pub tables: Vec<Bindings>,
    /// The literals that are not scanned yet, and those that are probed where they are stored.
    pub stored: Vec<StoredLiteral<'r>>,
    pub pending: Vec<Operation<'r>>,
}

#[derive(Clone)]
pub struct StoredLiteral<'r> {
    pub literal: &'r Literal,
    pub window: Window,
    /// The predicate's table up to the end of the window. No cell of it is copied.
    pub frame: Frame,
    /// The conditions that filter its scan, or `None` if it is to be probed. It is scanned at the latest when
    /// it is joined.
    pub scan_conditions: Option<Vec<&'r Formula>>,
}

/// Something to apply to one table, once that table binds the variables that it needs.
#[derive(Clone, Copy)]
pub enum Operation<'r> {
    Condition(&'r Formula),
    /// A condition on aggregates.
    Uncertain(&'r Formula),
    Negation(&'r Literal),
    /// A predicate that is computed on demand, from its first `inputs` columns.
    Call {
        literal: &'r Literal,
        inputs: usize,
    },
}

/// The two sides of a join.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct JoinPair {
    /// A place in [`PartialRule::tables`].
    pub table: usize,
    pub partner: Partner,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Partner {
    /// A place in [`PartialRule::tables`].
    Table(usize),
    /// A place in [`PartialRule::stored`].
    Stored(usize),
}

/// The fields compare in order, and the least goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OperationCost {
    adds_columns: bool,
    is_more_than_a_condition: bool,
    rows: usize,
    operation: usize,
    table: usize,
}

/// The fields compare in order, and the least goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct JoinCost {
    /// False if the table has the numbers of the partner's rows.
    needs_a_search: bool,
    is_cross_product: bool,
    /// False if one side only filters the other.
    adds_columns: bool,
    table_rows: usize,
    partner_rows: usize,
    pair: JoinPair,
}

/// The variable that a condition defines and that `frame` lacks, with the expression for its value.
pub fn definition<'f>(condition: &'f Formula, frame: &Frame) -> Option<(Var, &'f Expr)> {
    condition.definitions().find(|(var, expr)| !frame.binds(*var) && frame.binds_all(&expr.vars()))
}

impl Operation<'_> {
    fn has(self, var: Var) -> bool {
        match self {
            Operation::Condition(condition) | Operation::Uncertain(condition) => {
                condition.free.contains(&var)
            }
            Operation::Negation(literal) | Operation::Call { literal, .. } => literal.has(var),
        }
    }

    fn has_output(self, var: Var) -> bool {
        match self {
            Operation::Call { literal, inputs } => literal.vars().skip(inputs).any(|output| output == var),
            _ => false,
        }
    }

    fn only_filters(self, frame: &Frame) -> bool {
        match self {
            Operation::Condition(condition) | Operation::Uncertain(condition) => {
                frame.binds_all(&condition.free)
            }
            Operation::Negation(literal) | Operation::Call { literal, .. } => {
                literal.vars().all(|var| frame.binds(var))
            }
        }
    }

    /// Whether the operation can add columns to the table, and should do so now.
    fn extends(self, table: &Bindings, rule: &PartialRule) -> bool {
        let frame = &table.frame;
        match self {
            // It is cheaper to test each row against one aggregate than to list the aggregate's values.
            Operation::Uncertain(condition) => {
                let is_in_a_table = |var| rule.tables.iter().any(|table| table.frame.binds(var));
                definition(condition, frame).is_some_and(|(var, _)| frame.len() > 1 || !is_in_a_table(var))
            }
            // Numbered rows are never merged, so a value that only the head wants can wait until after the
            // joins.
            Operation::Condition(condition) => definition(condition, frame).is_some_and(|(var, _)| {
                let is_numbered = !table.spare.is_empty();
                let is_read_again = rule.pending.iter().filter(|operation| operation.has(var)).count() > 1;
                !is_numbered || rule.sides() == 1 || is_read_again || rule.binds(var)
            }),
            Operation::Call { literal, inputs } => literal.vars().take(inputs).all(|var| frame.binds(var)),
            Operation::Negation(_) => false,
        }
    }
}

impl<'r> PartialRule<'r> {
    /// How many tables and stored literals are still to be joined with each other.
    pub fn sides(&self) -> usize {
        self.tables.len() + self.stored.len()
    }

    /// Whether something that is still to be joined binds `var`.
    pub fn binds(&self, var: Var) -> bool {
        self.tables.iter().any(|table| table.frame.binds(var))
            || self.stored.iter().any(|stored| stored.literal.has(var))
            || self.pending.iter().any(|operation| operation.has_output(var))
    }

    /// Whether a table that has been taken out must keep `var`.
    pub fn needs(&self, var: Var) -> bool {
        self.head.has(var) || self.binds(var) || self.pending.iter().any(|operation| operation.has(var))
    }

    pub fn is_empty(&self) -> bool {
        self.sides() == 0 && self.pending.is_empty()
    }

    /// Takes out the conditions whose variables are all bound.
    pub fn take_conditions(&mut self, is_bound: impl Fn(Var) -> bool) -> Vec<&'r Formula> {
        let ready = |operation: Operation<'r>| match operation {
            Operation::Condition(condition) if condition.free.iter().all(|&var| is_bound(var)) => {
                Some(condition)
            }
            _ => None,
        };
        self.pending.extract_if(.., |operation| ready(*operation).is_some()).filter_map(ready).collect()
    }

    /// Whether a literal that is to be scanned is so large that it should wait for the table that it is
    /// joined with. A literal with a filter may turn out small, and so waits only if it is the largest.
    pub fn should_scan_late(&self, at: usize) -> bool {
        let StoredLiteral { literal, window, frame, scan_conditions } = &self.stored[at];
        let is_filter = |condition: &&Formula| !matches!(condition.kind, Kind::Test(Test::IsNull(_, false)));
        let has_filter = scan_conditions.iter().flatten().any(is_filter)
            || literal.terms.iter().any(|term| term.constant().is_some());
        let scanned = self.stored.iter().filter(|stored| stored.scan_conditions.is_some());
        let mut sizes = scanned.map(|stored| stored.frame.len()).chain(self.tables.iter().map(Bindings::len));
        *window != Window::Recent
            && sizes.clone().any(|size| is_far_smaller(size, frame.len()))
            && (!has_filter || sizes.all(|size| size <= frame.len()))
            && frame.len() > Threshold::LateRows.get()
    }

    /// The conditions on these variables alone that the pending disjunctions imply.
    pub fn implied(&self, vars: &[Var]) -> Vec<Formula> {
        let mut filters = Vec::new();
        for operation in &self.pending {
            if let Operation::Condition(condition) = operation
                && matches!(condition.kind, Kind::Or(_))
                && let Some(implied) = condition.implied(vars)
                && Shortcut::ImpliedFilters.is_on()
            {
                filters.push(implied);
            }
        }
        filters
    }

    /// Takes out the cheapest operation that can be applied, and the table that it applies to.
    pub fn take_operation(&mut self) -> Option<(Operation<'r>, Bindings)> {
        let costs = (0..self.pending.len())
            .flat_map(|operation| (0..self.tables.len()).map(move |table| (operation, table)))
            .filter_map(|(operation, table)| self.operation_cost(operation, table));
        let OperationCost { operation, table, .. } = costs.min()?;
        Some((self.pending.remove(operation), self.tables.remove(table)))
    }

    /// `None` if the operation cannot be applied to the table yet.
    fn operation_cost(&self, operation: usize, table: usize) -> Option<OperationCost> {
        let pending = self.pending[operation];
        let bindings = &self.tables[table];
        let adds_columns = !pending.only_filters(&bindings.frame);
        if adds_columns && !pending.extends(bindings, self) {
            return None;
        }
        let is_more_than_a_condition = !matches!(pending, Operation::Condition(_));
        Some(OperationCost { adds_columns, is_more_than_a_condition, rows: bindings.len(), operation, table })
    }

    /// The join of the least [`JoinCost`], unless that one multiplies rows and another would not.
    pub fn next_join(&self) -> JoinPair {
        let partners =
            (0..self.tables.len()).map(Partner::Table).chain((0..self.stored.len()).map(Partner::Stored));
        let costs = (0..self.tables.len())
            .flat_map(|table| partners.clone().map(move |partner| JoinPair { table, partner }))
            .filter(|pair| pair.partner != Partner::Table(pair.table))
            .map(|pair| self.join_cost(pair));
        let best = costs.clone().min().expect("a safe rule has an order");
        let growth = |pair: JoinPair| self.tables[pair.table].frame.growth(self.frame_of(pair.partner));
        let filters_a_table = matches!(best.pair.partner, Partner::Table(_)) && !best.adds_columns;
        if self.sides() == 2 || !best.needs_a_search || filters_a_table || growth(best.pair) == 0 {
            return best.pair;
        }
        let mut costs: Vec<JoinCost> = costs.collect();
        costs.sort_unstable();
        let cheapest = costs.into_iter().take(Threshold::WeighedJoins.get()).map(|cost| cost.pair);
        cheapest.min_by_key(|&pair| growth(pair)).unwrap_or(best.pair)
    }

    fn join_cost(&self, pair: JoinPair) -> JoinCost {
        let table = &self.tables[pair.table].frame;
        let partner = self.frame_of(pair.partner);
        let mut only_filters = partner.binds_all(&table.vars);
        let mut has_row_numbers = false;
        if let Partner::Stored(at) = pair.partner {
            only_filters |= table.binds_all(&partner.vars);
            has_row_numbers = self.stored[at].literal.row.is_some_and(|row| table.binds(row));
        }
        JoinCost {
            needs_a_search: !has_row_numbers,
            is_cross_product: !only_filters && !table.vars.iter().any(|&var| partner.binds(var)),
            adds_columns: !only_filters,
            table_rows: table.len(),
            partner_rows: partner.len(),
            pair,
        }
    }

    pub fn frame_of(&self, partner: Partner) -> &Frame {
        match partner {
            Partner::Table(at) => &self.tables[at].frame,
            Partner::Stored(at) => &self.stored[at].frame,
        }
    }
}
