//! Queries and the rules of views: a safe formula, and what to make of its bindings.

use super::lower::{Head, Lowering};
use super::safety::{make_ready, unbound};
use super::typer::{Remark, Slot, Typed};
use super::{Aggregation, Expr, Formula, Kind, RelId, Schema, Term, Var, sorted};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, FormulaKind, TermKind};
use crate::table::Value;

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Plain(Var),
    /// An expression with aggregates, or one under `range`, from its lowest value over the repairs to its highest.
    Range(Expr),
}

/// One key of SQL's `order by`.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// Among the outputs and then those that are not selected.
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
    /// What it is only ordered by.
    pub unselected: Vec<Output>,
    /// Ready. Its free variables are those of the three above.
    pub body: Formula,
    /// Of its variables.
    pub names: Vec<String>,
    pub order: Vec<Order>,
    /// The stretch of the ordered answers to keep.
    pub window: std::ops::Range<usize>,
    /// Whether rows that look alike are listed once, though their groups differ.
    pub is_distinct: bool,
    /// Whether its outermost aggregates are among its outputs or in its `having`. Any others are *inner*.
    pub is_grouped: bool,
    pub remarks: Vec<Remark>,
}

impl Query {
    /// Its name, or else its text on one line.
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
                let (outputs, body) = lower_rule(lowering, head, body, true)?;
                let columns = head.outputs.iter().map(ast::Term::title).collect();
                (columns, outputs.into_iter().map(|(output, _)| output).collect(), body)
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

    /// Whether it has any of its own, as a range or as a value.
    pub fn has_aggregates(&self) -> bool {
        !self.body.aggregations().is_empty()
    }

    pub fn has_ranges(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Range(_)))
    }

    /// Whether it keeps a stretch of its own order, as `order by … limit` does.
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
        self.keys.iter().for_each(|key| vars.extend((!vars.contains(key)).then_some(key)));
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
    /// Ready, with the outputs free.
    pub body: Formula,
    pub names: Vec<String>,
    pub span: Span,
}

impl ViewRule {
    pub(super) fn check(lowering: &mut Lowering, head: &ast::Head, body: &ast::Formula) -> Checked<ViewRule> {
        let (view, span) = (lowering.schema.find(&head.name)?, head.name.span.clone());
        let relation = &lowering.schema[view];
        if relation.columns.len() != head.outputs.len() {
            let message =
                format!("this rule gives {} columns to {}", head.outputs.len(), relation.signature());
            return Err(Problem::new("arity", message).at(&span, "here"));
        }
        let (lowered, body) = lower_rule(lowering, head, body, false)?;
        let mut outputs = Vec::new();
        for (column, (output, slot)) in lowered.into_iter().enumerate() {
            let Output::Plain(var) = output else { unreachable!("a view has no ranges") };
            let of_column = lowering.typer.column(view, column);
            lowering.typer.types.unify(slot, of_column, &lowering.variables[var.0].span);
            outputs.push(var);
        }
        Ok(ViewRule { view, outputs, body, names: lowering.names(), span })
    }
}

/// Unless the head `has_ranges`, its aggregates are values in each repair.
fn lower_rule(
    lowering: &mut Lowering,
    head: &ast::Head,
    body: &ast::Formula,
    has_ranges: bool,
) -> Checked<(Vec<(Output, Slot)>, Formula)> {
    let is_ranged = Vec::from_iter(head.outputs.iter().map(|term| has_ranges && under_range(term).is_some()));
    let written = head.outputs.iter().map(|term| under_range(term).filter(|_| has_ranges).unwrap_or(term));
    let written = Vec::from_iter(written);
    let counts = written.iter().any(|term| term.has_aggregate());
    let body = if counts { counted(lowering, body)? } else { lowering.formula(body, true)? };
    let Head { terms, aggregates } = lowering.head(&written)?;
    let handles = Vec::from_iter(terms.iter().flat_map(|term| term.expr.handles()));
    let mut rows = vec![body];
    let calls = aggregates.into_iter().map(|call| lowering.aggregate_call(call, &mut rows));
    let calls: Vec<_> = calls.collect::<Checked<_>>()?;
    // An argument that is computed has a new variable, which is defined beside the body.
    let defined = Vec::from_iter(rows[1..].iter().flat_map(Formula::definitions));
    let of_arguments = calls
        .iter()
        .filter_map(|call| call.argument)
        .flat_map(|var| defined.iter().find(|it| it.0 == var).map_or(vec![var], |(_, expr)| expr.vars()));
    let mut used = terms.iter().flat_map(|term| term.expr.vars()).chain(of_arguments);
    if let Some(loose) = used.find(|var| !rows[0].free.contains(var) && !handles.contains(var)) {
        return Err(unbound(loose, lowering));
    }

    // `after` defines the outputs that are computed from the groups.
    let (mut outputs, mut keys, mut after, mut of_groups) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (at, Typed { expr, slot, .. }) in terms.into_iter().enumerate() {
        if is_ranged[at] {
            lowering.typer.types.compare(slot);
        }
        let output = if is_ranged[at] || expr.has_aggregates() {
            of_groups.push(expr.clone());
            if has_ranges {
                Output::Range(expr)
            } else {
                Output::Plain(lowering.named(written[at], expr, &mut after))
            }
        } else {
            Output::Plain(*keys.push_mut(lowering.named(written[at], expr, &mut rows)))
        };
        outputs.push((output, slot));
    }
    let mut body = Formula::and(rows);
    if counts {
        let mut beside = of_groups.iter().flat_map(Expr::vars);
        if let Some(var) = beside.find(|var| !handles.contains(var) && !keys.contains(var)) {
            let variable = &lowering.variables[var.0];
            let message =
                format!("`{}` stands beside an aggregate, but is no output by itself", variable.name);
            return Err(Problem::new("aggregate", message).at(&variable.span, "it may differ within a group"));
        }
        let keys = sorted(keys);
        // Such as `coalesce(max(x), 0)`.
        let has_value_for_no_rows = |expr: &Expr| !expr.compute(&|_| Value::NULL, lowering.pool).is_null();
        let is_total = keys.is_empty()
            && (calls.iter().any(|call| call.function.is_total())
                || of_groups.iter().any(has_value_for_no_rows));
        body = Formula::groups(Aggregation { body, parameters: Vec::new(), keys, calls, is_total });
    }
    after.insert(0, body);
    let kept = Vec::from_iter(outputs.iter().flat_map(|(output, _)| output.vars()));
    Ok((outputs, make_ready(&Formula::and(after).keeping(&kept), lowering)?))
}

/// The `x` of `range(x)`.
fn under_range(term: &ast::Term) -> Option<&ast::Term> {
    let TermKind::Call(call) = &term.kind else { return None };
    let [ast::Argument { column: None, term }] = &call.arguments[..] else { return None };
    call.relation.text.eq_ignore_ascii_case("range").then_some(term)
}

impl Output {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Output::Plain(var) => vec![*var],
            Output::Range(expr) => expr.vars(),
        }
    }
}

/// The body of an aggregate, where each `_` of the outermost atoms tells bindings apart.
fn counted(lowering: &mut Lowering, body: &ast::Formula) -> Checked<Formula> {
    match &body.kind {
        FormulaKind::Atom(atom) if lowering.is_atom(atom) => lowering.atom(atom, true),
        FormulaKind::And(parts) => lowering.conjunction(parts, counted),
        _ => lowering.formula(body, true),
    }
}
