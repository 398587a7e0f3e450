//! The flags of `review`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::session::Question;

#[derive(Args)]
pub struct ReviewOptions {
    /// A formula, or the name of a loaded query; without -q or --sql, all the open conflicts are listed
    #[arg(short, long, value_name = "FORMULA", allow_hyphen_values = true)]
    query: Option<String>,
    /// A query in SQL
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "query")]
    sql: Option<String>,
    /// List, or ask about, at most this many conflicts [default: 10 in the list for a query, and otherwise all]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Load this file if it exists; on a terminal, ask about each conflict and append the choices to it
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub decisions: Option<PathBuf>,
}

impl ReviewOptions {
    pub fn question(&self) -> Option<Question> {
        self.query.clone().map(Question::Text).or_else(|| self.sql.as_deref().map(Question::sql))
    }
}
