//! Queries and the rules of views: a safe formula, and what to make of its bindings.

use super::lower::{LoweredHead, Lowering};
use super::safety::{make_ready, unbound};
use super::typer::{Remark, Slot, Typed};
use super::{AggregateCall, Aggregation, Expr, Formula, Kind, RelId, Schema, Term, Var, sorted};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, FormulaKind, TermKind};
use crate::table::{Pool, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Plain(Var),
    /// An expression with aggregates, or one under `range`. It is answered by its lowest and its highest
    /// value over the repairs.
    Range(Expr),
}

impl Output {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Output::Plain(var) => vec![*var],
            Output::Range(expr) => expr.vars(),
        }
    }
}

/// One key of SQL's `order by`.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// A position among the query's `outputs` followed by its `unselected`.
    pub column: usize,
    pub descending: bool,
    pub nulls_first: bool,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub name: Option<String>,
    pub span: Span,
    pub columns: Vec<String>,
    pub outputs: Vec<Output>,
    /// The keys of its groups that are not selected. With the plain outputs they identify a row.
    pub keys: Vec<Var>,
    /// The keys of `order by` that are not selected.
    pub unselected: Vec<Output>,
    /// A formula that [is ready](Formula::is_ready). Its free variables are those of `outputs`, `keys` and
    /// `unselected`.
    pub body: Formula,
    /// The name of each variable.
    pub names: Vec<String>,
    pub order: Vec<Order>,
    /// The range of the ordered answers that `offset` and `limit` keep.
    pub window: std::ops::Range<usize>,
    /// Whether rows that look alike are listed once, though their groups differ.
    pub is_distinct: bool,
    /// Whether the outermost query has aggregates, among its outputs or in its `having`. All others are
    /// *inner*.
    pub is_grouped: bool,
    pub remarks: Vec<Remark>,
}

impl Query {
    /// The name of the query, or else its text on one line.
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| Vec::from_iter(self.span.text().split_whitespace()).join(" "))
    }

    pub(super) fn check(
        lowering: &mut Lowering,
        head: Option<&ast::Head>,
        body: &ast::Formula,
        span: &Span,
    ) -> Checked<Query> {
        let (columns, outputs, body) = match head {
            Some(head) => {
                let LoweredRule { outputs, body, .. } =
                    lower_rule(lowering, head, body, AggregatesAs::Ranges)?;
                (head.outputs.iter().map(ast::Term::title).collect(), outputs, body)
            }
            None => {
                let body = lowering.formula(body, true)?;
                let columns = body.free.iter().map(|var| lowering.variables[var.0].name.clone()).collect();
                let outputs = body.free.iter().copied().map(Output::Plain).collect();
                (columns, outputs, make_ready(&body, lowering)?)
            }
        };
        Ok(Query {
            name: head.map(|head| head.name.text.clone()),
            span: span.clone(),
            columns,
            outputs,
            keys: Vec::new(),
            unselected: Vec::new(),
            is_grouped: !body.aggregations().is_empty(),
            body,
            names: lowering.names(),
            order: Vec::new(),
            window: 0..usize::MAX,
            is_distinct: false,
            remarks: Vec::new(),
        })
    }

    /// Whether the query's own body has an aggregate, as a range or as a value. Views are not looked into.
    pub fn has_aggregates(&self) -> bool {
        !self.body.aggregations().is_empty()
    }

    pub fn has_ranges(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Range(_)))
    }

    /// Whether the query keeps only a part of its ordered answers, as `order by … limit` does.
    pub fn cuts_its_order(&self) -> bool {
        !self.order.is_empty() && self.window != (0..usize::MAX)
    }

    /// The variables of the outputs that are not aggregates, each once.
    pub fn plain_vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        for output in &self.outputs {
            if let Output::Plain(var) = output
                && !vars.contains(var)
            {
                vars.push(*var);
            }
        }
        vars
    }

    /// The variables that identify a row, each once.
    pub fn identity(&self) -> Vec<Var> {
        let mut vars = self.plain_vars();
        for key in &self.keys {
            if !vars.contains(key) {
                vars.push(*key);
            }
        }
        vars
    }

    /// Whether each answer is a Boolean combination of facts, as in the paper's tractable case.
    pub fn is_quantifier_free(&self, schema: &Schema) -> bool {
        fn test(formula: &Formula, schema: &Schema) -> bool {
            match &formula.kind {
                Kind::Atom(atom) => !atom.terms.contains(&Term::Any) && !schema[atom.relation].is_view,
                Kind::Test(_) => true,
                Kind::Exists(_) | Kind::Derived(_) | Kind::Groups(_) => false,
                Kind::Not(part) => test(part, schema),
                Kind::And(parts) | Kind::Or(parts) => parts.iter().all(|part| test(part, schema)),
            }
        }
        self.unselected.is_empty() && !self.has_ranges() && test(&self.body, schema)
    }
}

#[derive(Clone, Debug)]
pub struct ViewRule {
    pub view: RelId,
    pub outputs: Vec<Var>,
    /// A formula that [is ready](Formula::is_ready), whose free variables are the outputs.
    pub body: Formula,
    pub names: Vec<String>,
    pub span: Span,
}

impl ViewRule {
    pub(super) fn check(lowering: &mut Lowering, head: &ast::Head, body: &ast::Formula) -> Checked<ViewRule> {
        let view = lowering.schema.find(&head.name)?;
        let span = head.name.span.clone();
        let relation = &lowering.schema[view];
        if relation.columns.len() != head.outputs.len() {
            let message =
                format!("this rule gives {} columns to {}", head.outputs.len(), relation.signature());
            return Err(Problem::new("arity", message).at(&span, "here"));
        }
        let LoweredRule { outputs: lowered, slots, body } =
            lower_rule(lowering, head, body, AggregatesAs::Values)?;
        let mut outputs = Vec::new();
        for (column, (output, slot)) in lowered.into_iter().zip(slots).enumerate() {
            let Output::Plain(var) = output else { unreachable!("a view has no ranges") };
            let of_column = lowering.typer.column(view, column);
            lowering.typer.types.unify(slot, of_column, &lowering.variables[var.0].span);
            outputs.push(var);
        }
        Ok(ViewRule { view, outputs, body, names: lowering.names(), span })
    }
}

/// What the aggregates in a head become.
#[derive(Clone, Copy, PartialEq)]
enum AggregatesAs {
    /// In a query, each is a range over the repairs.
    Ranges,
    /// In a view, each is a value in each repair.
    Values,
}

struct LoweredRule {
    outputs: Vec<Output>,
    /// The type of each output.
    slots: Vec<Slot>,
    body: Formula,
}

/// Lowers `head :- body`. If the head has aggregates, its other outputs are the keys of the groups.
fn lower_rule(
    lowering: &mut Lowering,
    head: &ast::Head,
    body: &ast::Formula,
    aggregates_as: AggregatesAs,
) -> Checked<LoweredRule> {
    let ranged = |term| if aggregates_as == AggregatesAs::Ranges { under_range(term) } else { None };
    let written: Vec<&ast::Term> = head.outputs.iter().map(|term| ranged(term).unwrap_or(term)).collect();
    let is_grouped = written.iter().any(|term| term.has_aggregate());
    let body = if is_grouped { aggregated_body(lowering, body)? } else { lowering.formula(body, true)? };
    let LoweredHead { terms, aggregates } = lowering.head(&written)?;
    let handles: Vec<Var> = terms.iter().flat_map(|term| term.expr.handles()).collect();

    // These define what is computed from each row: the arguments of the aggregates, and then the plain
    // outputs.
    let mut of_rows = Vec::new();
    let mut calls = Vec::new();
    for aggregate in aggregates {
        calls.push(lowering.aggregate_call(aggregate, &mut of_rows)?);
    }
    let is_bound = |var: &Var| body.free.contains(var) || handles.contains(var);
    if let Some(loose) = vars_of_head(&terms, &calls, &of_rows).into_iter().find(|var| !is_bound(var)) {
        return Err(unbound(loose, lowering));
    }

    let slots = terms.iter().map(|term| term.slot).collect();
    let mut outputs = Vec::new();
    let mut keys = Vec::new();
    // The outputs that are computed from the groups and, in a view, the definitions of their variables.
    let mut aggregated = Vec::new();
    let mut of_groups = Vec::new();
    for (at, Typed { expr, slot, .. }) in terms.into_iter().enumerate() {
        let is_ranged = ranged(&head.outputs[at]).is_some();
        if is_ranged {
            lowering.typer.types.compare(slot);
        }
        if is_ranged || expr.has_aggregates() {
            aggregated.push(expr.clone());
            outputs.push(match aggregates_as {
                AggregatesAs::Ranges => Output::Range(expr),
                AggregatesAs::Values => {
                    Output::Plain(lowering.variable_for(written[at], expr, &mut of_groups))
                }
            });
        } else {
            let key = lowering.variable_for(written[at], expr, &mut of_rows);
            keys.push(key);
            outputs.push(Output::Plain(key));
        }
    }

    let mut body = Formula::and([body].into_iter().chain(of_rows).collect());
    if is_grouped {
        let mut vars = aggregated.iter().flat_map(Expr::vars);
        if let Some(var) = vars.find(|var| !handles.contains(var) && !keys.contains(var)) {
            return Err(not_a_key(var, lowering));
        }
        let is_total = keys.is_empty() && has_value_for_no_rows(&calls, &aggregated, lowering.pool);
        body = Formula::groups(Aggregation {
            body,
            parameters: Vec::new(),
            keys: sorted(keys),
            calls,
            is_total,
        });
    }
    let kept: Vec<Var> = outputs.iter().flat_map(Output::vars).collect();
    let body = Formula::and([body].into_iter().chain(of_groups).collect()).keeping(&kept);
    Ok(LoweredRule { outputs, slots, body: make_ready(&body, lowering)? })
}

/// The variables that a head reads. An argument that is computed has a new variable, which one of
/// `definitions` defines, and then the variables of that definition count in its place.
fn vars_of_head(terms: &[Typed], calls: &[AggregateCall], definitions: &[Formula]) -> Vec<Var> {
    let mut vars: Vec<Var> = terms.iter().flat_map(|term| term.expr.vars()).collect();
    for argument in calls.iter().filter_map(|call| call.argument) {
        match definitions.iter().flat_map(Formula::definitions).find(|(var, _)| *var == argument) {
            Some((_, expr)) => vars.extend(expr.vars()),
            None => vars.push(argument),
        }
    }
    vars
}

/// Whether a head has a value where there are no rows, as a count has, or `coalesce(max(x), 0)`.
fn has_value_for_no_rows(calls: &[AggregateCall], outputs: &[Expr], pool: &Pool) -> bool {
    calls.iter().any(|call| call.function.is_total())
        || outputs.iter().any(|expr| !expr.compute(&|_| Value::NULL, pool).is_null())
}

fn not_a_key(var: Var, lowering: &Lowering) -> Problem {
    let variable = &lowering.variables[var.0];
    let message = format!("`{}` stands beside an aggregate, but is no output by itself", variable.name);
    Problem::new("aggregate", message).at(&variable.span, "it may differ within a group")
}

/// The `x` of `range(x)`.
fn under_range(term: &ast::Term) -> Option<&ast::Term> {
    let TermKind::Call(call) = &term.kind else { return None };
    let [ast::Argument { column: None, term }] = &call.arguments[..] else { return None };
    call.relation.text.eq_ignore_ascii_case("range").then_some(term)
}

/// Lowers the body under an aggregate. Each `_` of its outermost atoms becomes a variable, so that facts
/// which differ only there are counted separately.
fn aggregated_body(lowering: &mut Lowering, body: &ast::Formula) -> Checked<Formula> {
    match &body.kind {
        FormulaKind::Atom(atom) if lowering.is_atom(atom) => lowering.atom(atom, true),
        FormulaKind::And(parts) => lowering.conjunction(parts, aggregated_body),
        _ => lowering.formula(body, true),
    }
}
