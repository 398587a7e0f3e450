//! Aggregates and `group by`. The language groups by the outputs that are not aggregates, so those
//! must make the same groups as the keys.

use sqlparser::ast::{self as sql, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, GroupByExpr};

use super::rows::Rows;
use super::scope::{Item, Scope, ambiguous};
use super::term::unwrapped;
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::program::Function;
use crate::syntax::ast::{Name, Output, Term, TermKind};
use crate::syntax::names;

impl Translator<'_> {
    /// An expression where an aggregate may stand.
    pub fn output(&self, expr: &Expr, scope: &Scope) -> Result<Output> {
        match unwrapped(expr) {
            Expr::Function(call) if is_aggregate(call) => self.aggregate(call, scope),
            other => Ok(Output::Term(self.term(other, scope)?)),
        }
    }

    fn aggregate(&self, call: &sql::Function, scope: &Scope) -> Result<Output> {
        let sql::Function {
            name,
            uses_odbc_syntax,
            parameters,
            args,
            within_group,
            filter,
            null_treatment,
            over,
        } = call;
        let Name { text, span } = self.text.simple_name(name)?;
        let function = text.to_lowercase();
        let refused = [
            (over.is_some(), "over"),
            (filter.is_some(), "filter"),
            (!within_group.is_empty(), "within group"),
            (null_treatment.is_some(), "ignore nulls"),
            (*uses_odbc_syntax, "{fn …}"),
        ];
        self.text.refuse_any(&span, &refused)?;
        let misused = || Problem::new("aggregate", format!("`{function}` takes one value")).at(&span, "here");
        let (FunctionArguments::None, FunctionArguments::List(list)) = (parameters, args) else {
            return Err(misused());
        };
        let sql::FunctionArgumentList { duplicate_treatment, args, clauses } = list;
        if *duplicate_treatment == Some(sql::DuplicateTreatment::Distinct) {
            return Err(unsupported(&format!("`{function}(distinct …)`"), &span)
                .help("aggregate over a subquery: `from (select distinct …)`"));
        }
        if !clauses.is_empty() {
            return Err(unsupported(&format!("a clause inside `{function}(…)`"), &span));
        }
        let argument = match &args[..] {
            [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if function == "count" => None,
            [FunctionArg::Unnamed(FunctionArgExpr::Expr(expr))] => Some(self.term(expr, scope)?),
            _ => return Err(misused()),
        };
        Ok(Output::Aggregate(Name { text: function, span }, argument))
    }

    pub fn keys(&self, by: &GroupByExpr, items: &[Item], scope: &Scope, start: &Span) -> Result<Vec<Term>> {
        let GroupByExpr::Expressions(keys, modifiers) = by else {
            return Err(unsupported("`group by all`", &self.text.keyword("group", start)));
        };
        if let Some(modifier) = modifiers.first() {
            let is_sets = matches!(modifier, sql::GroupByWithModifier::GroupingSets(_));
            let name = if is_sets { "grouping sets".into() } else { modifier.to_string().to_lowercase() };
            return Err(unsupported(&format!("`{name}`"), &self.text.keyword("group", start)));
        }
        keys.iter().map(|key| self.key(key, items, scope)).collect()
    }

    /// The item that `key` means, if it is a position or a title.
    pub fn item_named(&self, key: &Expr, items: &[Item]) -> Result<Option<usize>> {
        if let Some(position) = whole_number(key) {
            if (1..=items.len()).contains(&position) {
                return Ok(Some(position - 1));
            }
            return Err(Problem::new("unknown_column", format!("there is no column {key}"))
                .at(&self.text.around(key), format!("the positions are 1 to {}", items.len())));
        }
        let Expr::Identifier(name) = key else { return Ok(None) };
        let name = self.text.name(name);
        match names::find(&name.text, items.iter().map(|item| &*item.title)) {
            Ok(at) => Ok(Some(at)),
            Err(found) if found.iter().all(|&at| items[at].output == items[found[0]].output) => {
                Ok(found.first().copied())
            }
            Err(found) => Err(ambiguous(&name, found.iter().map(|at| format!("column {}", at + 1)))),
        }
    }

    /// Here, unlike in `order by`, a column of a table comes before an alias of the same name.
    fn key(&self, key: &Expr, items: &[Item], scope: &Scope) -> Result<Term> {
        let is_column =
            matches!(key, Expr::Identifier(name) if scope.lookup(&self.text.name(name))?.is_some());
        let item = if is_column { None } else { self.item_named(key, items)? };
        match item.map(|at| &items[at].output) {
            None => self.term(key, scope),
            Some(Output::Term(term)) => Ok(term.clone()),
            Some(Output::Aggregate(..)) => {
                Err(Problem::new("aggregate", "an aggregate cannot be a key of `group by`")
                    .at(&self.text.around(key), "here"))
            }
        }
    }
}

pub fn is_aggregate(call: &sql::Function) -> bool {
    let [sql::ObjectNamePart::Identifier(name)] = &call.name.0[..] else { return false };
    Function::ALL.iter().any(|(known, _)| known.eq_ignore_ascii_case(&name.value))
}

/// Refuses a list that does not have one value for each group, or that does not tell the groups apart.
pub fn check(items: &[Item], keys: &[Term], rows: &Rows) -> Result<()> {
    let terms =
        items.iter().map(|item| if let Output::Term(term) = &item.output { Some(term) } else { None });
    let plain: Vec<&Term> = terms.flatten().collect();
    let aggregates = plain.len() < items.len();
    if !aggregates && keys.is_empty() {
        return Ok(());
    }
    if let Some(loose) = plain.iter().find_map(|term| ungrouped(term, keys, rows)) {
        let message = format!("`{}` is neither in `group by` nor in an aggregate", loose.span.text());
        return Err(Problem::new("aggregate", message).at(&loose.span, "it may differ within a group"));
    }
    if let Some(key) = keys.iter().find(|key| aggregates && !plain.contains(key)) {
        return Err(unsupported("a key of `group by` that is not selected", &key.span)
            .help("select it too: an answer is certain or not as a group"));
    }
    match plain.first() {
        Some(constant) if keys.is_empty() => {
            Err(unsupported("a constant beside an aggregate without `group by`", &constant.span))
        }
        _ => Ok(()),
    }
}

/// A column of `rows` that `term` uses other than through a key.
fn ungrouped<'t>(term: &'t Term, keys: &[Term], rows: &Rows) -> Option<&'t Term> {
    match &term.kind {
        _ if keys.contains(term) => None,
        TermKind::Variable(name) => rows.variables.iter().any(|own| own.text == *name).then_some(term),
        TermKind::Negative(part) => ungrouped(part, keys, rows),
        TermKind::Arithmetic(a, _, b) => ungrouped(a, keys, rows).or_else(|| ungrouped(b, keys, rows)),
        _ => None,
    }
}

/// A literal of digits. One that is too large counts as the largest.
pub fn whole_number(expr: &Expr) -> Option<usize> {
    let Expr::Value(sql::ValueWithSpan { value: sql::Value::Number(digits, false), .. }) = expr else {
        return None;
    };
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().unwrap_or(usize::MAX))
}
