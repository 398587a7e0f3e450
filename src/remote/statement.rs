//! The rewriting as a statement that stands by itself, for the user to run anywhere.

use super::job::admit_constraints;
use super::rewrite::Rewriting;
use super::script::{Script, columns};
use super::union::Union;
use super::{Dialect, Refusable, Spread, prefer, refusal};
use crate::error::{Problem, Result};
use crate::program::{Order, Output, Query};
use crate::repair::Semantics;
use crate::syntax::{is_control, list};

/// SQL for the certain answers or, for a closed query, one row: `true`, `false` or `unknown`.
pub fn statement(spread: Spread, dialect: Dialect, query: &Query, semantics: Semantics) -> Result<String> {
    Ok(write(Script::new(spread, dialect), query, semantics).map_err(|problem| {
        let message = format!("no SQL statement is known to give the certain answers: {problem}");
        let place = problem.place.or(Some((query.span.clone(), "this query".into())));
        let class = "there is one for conjunctive queries without self-joins, under primary keys, \
            whose attack graph is acyclic";
        Problem { message, place, help: problem.help.or(Some(class.into())), ..problem }
    })?)
}

fn write(mut script: Script, query: &Query, semantics: Semantics) -> Refusable<String> {
    let database = script.spread.database;
    let dialect = script.dialect;
    admit_constraints(database.program)?;
    prefer::admit(database.program, semantics)?;
    let union = Union::of(query, script.schema(), database.pool)?;
    let rewriting = Rewriting::of(&union, &script)?;
    let certain = rewriting.certain(&mut script)?;
    let last = if query.outputs.is_empty() {
        let case = |step: &str, word| format!("WHEN (SELECT count(*) FROM {step}) > 0 THEN '{word}'");
        let always = case(&certain, "true");
        let ever = case(&rewriting.possible(&mut script)?, "unknown");
        format!("SELECT CASE {always}\n  {ever} ELSE 'false' END AS answer")
    } else {
        answers(query, &certain, dialect)
    };
    let sql = format!("-- {}\n{};", assumptions(dialect), script.statement(&last));
    if sql.contains(|c| c != '\n' && is_control(c)) {
        return Err(refusal("a name has a control character in it").help("rename it"));
    }
    Ok(sql)
}

/// The last query, which names, orders and limits the certain answers in `step`.
fn answers(query: &Query, step: &str, dialect: Dialect) -> String {
    let vars = query.plain_vars();
    let position = |output: &Output| vars.iter().position(|&var| *output == Output::Plain(var));
    let cells = columns("answers", query.outputs.iter().filter_map(position));
    let fields =
        cells.iter().zip(&query.columns).map(|(cell, name)| format!("{cell} AS {}", dialect.name(name)));
    let mut sql = format!("SELECT {}\nFROM {step} AS answers", list(fields, ", "));
    let is_cut = query.window != (0..usize::MAX);
    if is_cut || !query.order.is_empty() {
        let ties = (0..cells.len()).map(|column| Order { column, descending: false, nulls_first: false });
        let key = |Order { column, descending, nulls_first }| {
            let direction = if descending { "DESC" } else { "ASC" };
            let nulls = if nulls_first { "FIRST" } else { "LAST" };
            format!("{} {direction} NULLS {nulls}", column + 1)
        };
        sql += &format!("\nORDER BY {}", list(query.order.iter().copied().chain(ties).map(key), ", "));
    }
    if is_cut {
        // Spark adds the limit and the offset in 32 bits.
        let most = if dialect == Dialect::Spark { i32::MAX as usize } else { isize::MAX as usize };
        let start = query.window.start.min(most);
        let end = query.window.end.min(most);
        sql += &format!("\nLIMIT {} OFFSET {start}", end.saturating_sub(start));
    }
    sql
}

/// The settings and premises that the statement needs, and cannot check by itself.
fn assumptions(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Postgres => {
            "For PostgreSQL 13 or later, in a UTF-8 database, with TimeZone = 'UTC'. \
             A table that stands for a file must have no floats and no NaN."
        }
        Dialect::Spark => {
            "For Spark 4 or later, with spark.sql.ansi.enabled=true, spark.sql.session.timeZone=UTC\n\
             -- and spark.sql.decimalOperations.allowPrecisionLoss=false. \
             A table that stands for a file must have no floats."
        }
        Dialect::DuckDb => {
            "For DuckDB, with TimeZone = 'UTC'. Numbers and dates must be stored as such, \
             and no DOUBLE may be compared with an integer or a decimal of over 15 digits."
        }
        Dialect::Sqlite => {
            "For SQLite. Text must be in Unicode NFC, and dates in ISO 8601 to the millisecond. \
             No REAL may stand for, or be compared with, a number of over 15 digits."
        }
    }
}
