//! SQL as a query of the language, in three stages.
//!
//! 1. [`bind`] resolves every name to a column, and gives every expression its type.
//! 2. [`plan`] turns clauses and subqueries into relational operators.
//! 3. [`lower`] writes those as a formula.
//!
//! Only binding knows sqlparser's tree or a name, and only lowering knows variables.

mod bind;
mod bound;
mod lower;
mod parse;
mod plan;
mod refusal;
mod size;
mod text;
mod tokens;

use std::sync::Arc;

use crate::error::{Problem, Source};
use crate::program::{Program, Query};
use crate::table::Pool;

type Result<T, E = Problem> = std::result::Result<T, E>;

pub fn check(program: &Program, source: &Arc<Source>, pool: &Pool) -> crate::Result<Query> {
    parse::with_query(source, |text, query| {
        let (statement, remarks) = bind::bind(query, text, &program.schema, pool)?;
        let root = plan::plan(&statement, pool)?;
        let query = lower::lower(&root, &program.schema, pool)?;
        Ok(Query { remarks, ..query }.with_ranges_inlined(&program.views))
    })
}
