//! The stand-in for the `sql` module in a build without the feature. It refuses every query.

use std::sync::Arc;

use crate::error::{Problem, Result, Source};
use crate::program::{Program, Query};
use crate::table::Pool;

pub fn check(_: &Program, source: &Arc<Source>, _: &Pool) -> Result<Query> {
    let problem =
        Problem::new("sql", "this build of certalog has no SQL").at(&source.span(0..source.text.len()), "");
    Err(problem.help("build it with the Cargo feature `sql`").into())
}
