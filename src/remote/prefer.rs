//! Preferences in SQL. Under a primary key alone, the preferred repairs are the plain repairs of the rows
//! that have the best rank in their block.

use super::attack::primary_key;
use super::terms::Scope;
use super::{Dialect, Refusable, refusal};
use crate::conflict::Database;
use crate::program::{Basis, Criterion, Expr, Program, RelId, Var};
use crate::repair::Semantics;
use crate::syntax::ast::{Comparison, Ranking};
use crate::syntax::list;
use crate::table::Value;

/// Fails, with the reason, if repairs are selected in a way that SQL does not follow.
pub fn admit(program: &Program, semantics: Semantics) -> Refusable<()> {
    if semantics.counts_rows() {
        return Err(refusal("`majority` counts rows, and in SQL a relation is read as a set of them"));
    }
    for preference in program.preferences.all() {
        let reason = match (&preference.basis, primary_key(preference.relation, program)) {
            (Basis::By(_), Ok(_)) => continue,
            (Basis::By(_), Err(problem)) => problem.message,
            (Basis::Over(_), _) => "this one ranks whole relations".into(),
        };
        let problem = refusal(format!("SQL follows only `prefer … by` under a primary key, and {reason}"));
        return Err(problem.at(&preference.span, "this preference"));
    }
    Ok(())
}

/// The test that a row has the best rank in its block, on columns with these names, unless all rows do.
/// Trusted rows do not compete: they clash.
pub fn is_best(
    database: Database,
    dialect: Dialect,
    relation: RelId,
    names: &[String],
) -> Refusable<Option<String>> {
    let Database { program, pool, .. } = database;
    let (Some((_, criteria)), Ok(Some(key)), false) =
        (program.preferences.by(relation), primary_key(relation, program), program.schema[relation].trusted)
    else {
        return Ok(None);
    };
    let order = criteria.iter().map(|criterion| {
        let columns = (0..).map(Var).zip(criterion.columns.iter().map(|&column| names[column].clone()));
        order(criterion, &Scope { dialect, pool, columns: columns.collect() })
    });
    let (order, key) =
        (list(order.collect::<Refusable<Vec<_>>>()?, ", "), key.iter().map(|&column| &names[column]));
    let is_alone = list(key.clone().map(|column| format!("{column} IS NULL OR ")), "");
    Ok(Some(format!("({is_alone}rank() OVER (PARTITION BY {} ORDER BY {order}) = 1)", list(key, ", "))))
}

/// A criterion as a term of `ORDER BY`. `scope` has its variables.
fn order(criterion: &Criterion, scope: &Scope) -> Refusable<String> {
    let value = || {
        let rounded = |_| refusal("a preference ranks by arithmetic that SQL would not keep exact");
        scope.value(&criterion.expr).map_err(rounded)
    };
    match &criterion.ranking {
        Ranking::Ascending => Ok(format!("{} ASC NULLS LAST", value()?)),
        Ranking::Descending => Ok(format!("{} DESC NULLS LAST", value()?)),
        Ranking::Listed(values) => {
            let case = |(at, value): (usize, &Value)| {
                let test = match value.is_null() {
                    true => format!("{} IS NULL", scope.value(&criterion.expr)?),
                    false => scope.compare(&criterion.expr, Comparison::Equal, &Expr::Const(*value))?,
                };
                Ok(format!("WHEN {test} THEN {at}"))
            };
            let cases = values.iter().enumerate().map(case).collect::<Refusable<Vec<_>>>()?;
            Ok(format!("CASE {} ELSE {} END", list(cases, " "), values.len()))
        }
    }
}
