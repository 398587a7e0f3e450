//! Queries and the rules of views: a safe formula, and what to make of its bindings.

use super::lower::Lowering;
use super::safety::{make_ready, unbound};
use super::types::Slot;
use super::{Atom, Expr, Formula, Kind, RelId, Term, Test, Var};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, Comparison, FormulaKind, TermKind};
use crate::table::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
}

impl Function {
    pub const ALL: [(&str, Function); 4] =
        [("count", Function::Count), ("sum", Function::Sum), ("min", Function::Min), ("max", Function::Max)];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Plain(Var),
    /// Without an argument it is `count(*)`.
    Aggregate(Function, Option<Var>),
}

/// One key of SQL's `order by`.
#[derive(Clone, Copy, Debug)]
pub struct Order {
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
    /// Ready. Its free variables are the outputs or, with aggregates, all whose bindings count.
    pub body: Formula,
    /// Of its variables.
    pub names: Vec<String>,
    pub order: Vec<Order>,
    /// The stretch of the ordered answers to keep.
    pub window: std::ops::Range<usize>,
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
                let (outputs, body) = lower_rule(lowering, head, body)?;
                let columns = head.outputs.iter().map(ast::Output::title).collect();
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
        Ok(Query { name, span, columns, outputs, body, names, order: Vec::new(), window: 0..usize::MAX })
    }

    pub fn has_aggregates(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Aggregate(..)))
    }

    /// Whether it has a `count` or a `sum`, to which it matters how many bindings there are.
    pub fn counts(&self) -> bool {
        self.outputs
            .iter()
            .any(|output| matches!(output, Output::Aggregate(Function::Count | Function::Sum, _)))
    }

    /// The atoms of stored relations of which each fact counts by itself.
    pub fn counted_atoms(&self, schema: &super::Schema) -> Vec<Atom> {
        let tells_apart =
            |term: &Term| *term != Term::Any && term.var().is_none_or(|var| self.body.free.contains(&var));
        let mut atoms = Vec::new();
        self.body.each_atom(false, &mut |atom, negated| {
            let is_counted = !negated && !schema[atom.relation].is_view && atom.terms.iter().all(tells_apart);
            atoms.extend((is_counted && self.counts() && !atoms.contains(atom)).then(|| atom.clone()));
        });
        atoms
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

    /// Whether each answer is a Boolean combination of facts, as in the paper's tractable case.
    pub fn is_quantifier_free(&self, schema: &super::Schema) -> bool {
        fn test(formula: &Formula, schema: &super::Schema) -> bool {
            match &formula.kind {
                Kind::Atom(atom) => !atom.terms.contains(&Term::Any) && !schema[atom.relation].is_view,
                Kind::Test(_) => true,
                Kind::Exists(_) => false,
                Kind::Not(part) => test(part, schema),
                Kind::And(parts) | Kind::Or(parts) => parts.iter().all(|part| test(part, schema)),
            }
        }
        !self.has_aggregates() && test(&self.body, schema)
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
        let (lowered, body) = lower_rule(lowering, head, body)?;
        let mut outputs = Vec::new();
        for (column, (output, slot)) in lowered.into_iter().enumerate() {
            let Output::Plain(var) = output else {
                return Err(Problem::new("view", "a view cannot aggregate")
                    .at(&span, "here")
                    .help("an aggregate is a range over all repairs, so it belongs in the head of a query"));
            };
            let of_column = lowering.types.column(lowering.schema, view, column);
            lowering.types.unify(slot, of_column, &lowering.variables[var.0].span);
            outputs.push(var);
        }
        Ok(ViewRule { view, outputs, body, names: lowering.names(), span })
    }
}

fn lower_rule(
    lowering: &mut Lowering,
    head: &ast::Head,
    body: &ast::Formula,
) -> Checked<(Vec<(Output, Slot)>, Formula)> {
    let counts = head.outputs.iter().any(|output| matches!(output, ast::Output::Aggregate(..)));
    let mut parts = vec![if counts { counted(lowering, body)? } else { lowering.formula(body, true)? }];
    let mut named = |lowering: &mut Lowering, term: &ast::Term, expr: Expr| {
        if let Some(loose) = expr.vars().into_iter().find(|var| !parts[0].free.contains(var)) {
            return Err(unbound(loose, lowering));
        }
        if let Expr::Var(var) = expr {
            return Ok(var);
        }
        let var = lowering.fresh(&term.to_string(), &term.span);
        parts.push(Formula::test(Test::Compare(Expr::Var(var), Comparison::Equal, expr)));
        Ok(var)
    };
    let (mut outputs, mut kept) = (Vec::new(), Vec::new());
    for output in &head.outputs {
        outputs.push(match output {
            ast::Output::Term(term) => {
                let (expr, slot) = lowering.expr(term)?;
                let var = named(lowering, term, expr)?;
                kept.push(var);
                (Output::Plain(var), slot)
            }
            ast::Output::Aggregate(name, argument) => {
                let (function, expr) = aggregate(lowering, name, argument.as_ref())?;
                let argument = argument.iter().zip(expr).next();
                let var = argument.map(|(term, expr)| named(lowering, term, expr)).transpose()?;
                (Output::Aggregate(function, var), lowering.types.slot(None))
            }
        });
    }
    let body = Formula::and(parts);
    Ok((outputs, make_ready(&if counts { body } else { body.keeping(&kept) }, lowering)?))
}

/// The body of an aggregate, where each `_` of the outermost atoms tells bindings apart.
fn counted(lowering: &mut Lowering, body: &ast::Formula) -> Checked<Formula> {
    match &body.kind {
        FormulaKind::Atom(atom) => Ok(Formula::atom(lowering.atom(atom, true)?)),
        FormulaKind::And(parts) => {
            Ok(Formula::and(parts.iter().map(|part| counted(lowering, part)).collect::<Result<_, _>>()?))
        }
        _ => lowering.formula(body, true),
    }
}

fn aggregate(
    lowering: &mut Lowering,
    name: &ast::Name,
    argument: Option<&ast::Term>,
) -> Checked<(Function, Option<Expr>)> {
    let known = Function::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name.text));
    let &(_, function) = known.ok_or_else(|| {
        Problem::new("aggregate", format!("there is no aggregate `{}`", name.text))
            .at(&name.span, "unknown")
            .help("the aggregates are count, sum, min and max")
    })?;
    let expr = match (function, argument.filter(|term| term.kind != TermKind::Any)) {
        (Function::Count, None) => return Ok((function, None)),
        (_, None) => {
            return Err(
                Problem::new("aggregate", format!("`{}` needs a variable", name.text)).at(&name.span, "here")
            );
        }
        (Function::Count, Some(term)) => lowering.expr(term)?.0,
        (Function::Sum, Some(term)) => lowering.typed(term, Type::Number, "`sum` takes numbers")?,
        (Function::Min | Function::Max, Some(term)) => {
            let (expr, slot) = lowering.expr(term)?;
            lowering.types.order(slot, &term.span);
            expr
        }
    };
    Ok((function, Some(expr)))
}
