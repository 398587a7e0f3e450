//! Queries and the rules of views: a safe formula, and what to make of its bindings.

use super::lower::{Head, Lowering};
use super::safety::{make_ready, unbound};
use super::types::Slot;
use super::{Aggregation, Expr, Formula, Kind, RelId, Schema, Term, Var};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, Aggregate, FormulaKind, TermKind};

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Plain(Var),
    /// An expression with aggregates, from its lowest value over the repairs to its highest.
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
        let name = head.map(|head| head.name.text.clone());
        let (span, names) = (span.clone(), lowering.names());
        let (keys, unselected, order, is_distinct) = Default::default();
        let window = 0..usize::MAX;
        Ok(Query { name, span, columns, outputs, keys, unselected, body, names, order, window, is_distinct })
    }

    /// Whether it has any of its own, as a range or as a value.
    pub fn has_aggregates(&self) -> bool {
        !self.body.aggregations().is_empty()
    }

    pub fn has_ranges(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Range(_)))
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
                Kind::Exists(_) | Kind::Groups(_) => false,
                Kind::Not(part) => test(part, schema),
                Kind::And(parts) | Kind::Or(parts) => parts.iter().all(|part| test(part, schema)),
            }
        }
        self.unselected.is_empty() && test(&self.body, schema)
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
            let of_column = lowering.types.column(lowering.schema, view, column);
            lowering.types.unify(slot, of_column, &lowering.variables[var.0].span);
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
    let counts = head.outputs.iter().any(has_aggregate);
    let body = if counts { counted(lowering, body)? } else { lowering.formula(body, true)? };
    let Head { terms, aggregates, subqueries: mut parts } = lowering.head(&head.outputs)?;
    let handles = Vec::from_iter(terms.iter().flat_map(|(expr, _)| expr.handles()));
    let mut rows = vec![body];
    let calls = aggregates.iter().map(|(handle, call)| lowering.aggregate_call(*handle, call, &mut rows));
    let calls: Vec<_> = calls.collect::<Checked<_>>()?;
    // An argument that is computed has a new variable, which is defined beside the body.
    let defined = Vec::from_iter(rows[1..].iter().flat_map(Formula::definitions));
    let of_arguments = calls
        .iter()
        .filter_map(|call| call.argument)
        .flat_map(|var| defined.iter().find(|it| it.0 == var).map_or(vec![var], |(_, expr)| expr.vars()));
    let mut used = terms.iter().flat_map(|(expr, _)| expr.vars()).chain(of_arguments);
    if let Some(loose) = used.find(|var| !rows[0].free.contains(var) && !handles.contains(var)) {
        return Err(unbound(loose, lowering));
    }

    let (mut outputs, mut keys, mut kept) = (Vec::new(), Vec::new(), Vec::new());
    for ((expr, slot), term) in terms.iter().cloned().zip(&head.outputs) {
        let output = match expr.has_aggregates() {
            true if has_ranges => Output::Range(expr),
            true => Output::Plain(lowering.named(term, expr, &mut parts)),
            false => Output::Plain(*keys.push_mut(lowering.named(term, expr, &mut rows))),
        };
        kept.extend(output.vars());
        outputs.push((output, slot));
    }
    let mut body = Formula::and(rows);
    if counts {
        let mut beside =
            terms.iter().filter(|(expr, _)| expr.has_aggregates()).flat_map(|(expr, _)| expr.vars());
        if let Some(var) = beside.find(|var| !handles.contains(var) && !keys.contains(var)) {
            let variable = &lowering.variables[var.0];
            let message =
                format!("`{}` stands beside an aggregate, but is no output by itself", variable.name);
            return Err(Problem::new("aggregate", message).at(&variable.span, "it may differ within a group"));
        }
        keys.sort_unstable();
        keys.dedup();
        let is_total = keys.is_empty() && calls.iter().any(|call| call.function.is_total());
        body = Formula::groups(Aggregation { body, parameters: Vec::new(), keys, calls, is_total });
    }
    parts.insert(0, body);
    Ok((outputs, make_ready(&Formula::and(parts).keeping(&kept), lowering)?))
}

impl Output {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Output::Plain(var) => vec![*var],
            Output::Range(expr) => expr.vars(),
        }
    }
}

fn has_aggregate(term: &ast::Term) -> bool {
    let mut found = false;
    term.clone().visit(&mut |term| {
        found |=
            matches!(&term.kind, TermKind::Call(call) if Aggregate::named(&call.relation.text).is_some());
    });
    found
}

/// The body of an aggregate, where each `_` of the outermost atoms tells bindings apart.
fn counted(lowering: &mut Lowering, body: &ast::Formula) -> Checked<Formula> {
    match &body.kind {
        FormulaKind::Atom(atom) if lowering.is_atom(atom) => lowering.atom(atom, true),
        FormulaKind::And(parts) => {
            Ok(Formula::and(parts.iter().map(|part| counted(lowering, part)).collect::<Result<_, _>>()?))
        }
        _ => lowering.formula(body, true),
    }
}
