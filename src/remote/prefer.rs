//! Preferences in SQL. Under a primary key alone, the preferred repairs are the plain repairs of the rows
//! that have the best rank in their block.

use super::attack::primary_key;
use super::terms::SqlScope;
use super::{Dialect, Refusable, refusal};
use crate::conflict::Database;
use crate::program::{Basis, Criterion, Expr, Program, RelId, Var};
use crate::repair::Semantics;
use crate::syntax::ast::{Comparison, Ranking};
use crate::syntax::list;
use crate::table::Value;

/// Fails, with the reason, if repairs are selected in a way that SQL does not follow.
pub fn admit(program: &Program, semantics: Semantics) -> Refusable<()> {
    if semantics.edits_cells() {
        return Err(refusal(
            "`cells` holds votes among rows, and in SQL a relation is read as a set of them",
        ));
    }
    if semantics.counts_rows() {
        return Err(refusal("`majority` counts rows, and in SQL a relation is read as a set of them"));
    }
    for preference in program.preferences.all() {
        let reason = match (&preference.basis, primary_key(preference.relation, program)) {
            (Basis::By(_), Ok(_)) => continue,
            (Basis::By(_), Err(problem)) => problem.message,
            (Basis::Columns(..), _) => "this one ranks columns".into(),
            (Basis::Over(_), _) => "this one ranks whole relations".into(),
        };
        let problem = refusal(format!("SQL follows only `prefer … by` under a primary key, and {reason}"));
        return Err(problem.at(&preference.span, "this preference"));
    }
    Ok(())
}

/// The query for the rows of the step `rows` that have the best rank in their block, or `None` if all do.
/// `names` are the step's columns.
pub fn best_rows(
    database: Database,
    dialect: Dialect,
    relation: RelId,
    rows: &str,
    names: &[String],
) -> Refusable<Option<String>> {
    let Database { program, pool, .. } = database;
    let Some((_, criteria)) = program.preferences.by(relation) else { return Ok(None) };
    let Ok(Some(key)) = primary_key(relation, program) else { return Ok(None) };
    if program.schema[relation].is_sound() {
        // No preference drops a trusted row. Two with one key leave no repair.
        return Ok(None);
    }
    // A term may stop the statement on overflow, which DuckDB allows in no window. So each is a column first.
    let mut terms = Vec::new();
    let mut order = Vec::new();
    for (at, criterion) in criteria.iter().enumerate() {
        let mut scope = SqlScope::new(dialect, pool);
        for (var, &column) in (0..).map(Var).zip(&criterion.columns) {
            scope.columns.insert(var, names[column].clone());
            if let Some(typing) = &program.schema[relation].columns[column].typing {
                scope.kinds.insert(var, typing.kind);
            }
        }
        let term = term(criterion, &scope)?;
        let direction = if matches!(criterion.ranking, Ranking::Descending) { "DESC" } else { "ASC" };
        terms.push(format!("{term} AS by_{at}"));
        order.push(format!("by_{at} {direction} NULLS LAST"));
    }
    let key = key.iter().map(|&column| &names[column]);
    let is_alone = list(key.clone().map(|column| format!("{column} IS NULL OR ")), "");
    let rank = format!("rank() OVER (PARTITION BY {} ORDER BY {})", list(key, ", "), order.join(", "));
    let valued = format!("(SELECT *, {} FROM {rows}) AS valued", terms.join(", "));
    let ranked = format!("(SELECT *, ({is_alone}{rank} = 1) AS is_best FROM {valued}) AS ranked");
    Ok(Some(format!("SELECT {}\nFROM {ranked}\nWHERE is_best", names.join(", "))))
}

/// What a criterion orders by. `scope` has its variables.
fn term(criterion: &Criterion, scope: &SqlScope) -> Refusable<String> {
    let rounded =
        |problem| refusal(format!("a preference ranks by what SQL would not keep exact: {problem}"));
    match &criterion.ranking {
        Ranking::Ascending | Ranking::Descending => scope.value(&criterion.expr).map_err(rounded),
        Ranking::Listed(values) => {
            let case = |(at, value): (usize, &Value)| {
                let test = if value.is_null() {
                    scope.is_null(&criterion.expr)?
                } else {
                    scope.compare(&criterion.expr, Comparison::Equal, &Expr::Const(*value))?
                };
                Ok(format!("WHEN {test} THEN {at}"))
            };
            let cases = values.iter().enumerate().map(case).collect::<Refusable<Vec<_>>>()?;
            Ok(format!("CASE {} ELSE {} END", list(cases, " "), values.len()))
        }
    }
}
