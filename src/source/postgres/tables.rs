//! The tables of a database, by the names that a program may call them.

use super::server::Server;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::source::Options;
use crate::source::lines::in_file;
use crate::syntax::{enclose, list, names};

/// `pg_table_is_visible` is null for a table that has been dropped since the snapshot.
const TABLES: &str = "SELECT nspname::text, relname::text, pg_catalog.pg_table_is_visible(c.oid) IS TRUE
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema')
    ORDER BY 1, 2";

pub(super) struct TableNames(Vec<TableName>);

/// One name by which a program may call a table.
struct TableName {
    written: String,
    /// The table's schema and its own name.
    parts: Vec<String>,
}

impl TableNames {
    /// A table goes by `schema.name`, and by its bare name if it is on the search path.
    pub fn of(server: &mut Server, budget: &Budget) -> Result<TableNames> {
        let mut known = Vec::new();
        for row in server.with_client(budget, |client| client.query(TABLES, &[]))? {
            let parts: Vec<String> = vec![row.get(0), row.get(1)];
            let is_visible: bool = row.get(2);
            if is_visible {
                known.push(TableName { written: parts[1].clone(), parts: parts.clone() });
            }
            known.push(TableName { written: parts.join("."), parts });
        }
        Ok(TableNames(known))
    }

    /// The table that a relation with these options is read from.
    pub fn find(&self, options: &Options, shown: &str) -> Result<&[String], Problem> {
        let name = options.table.as_deref().or(options.relation.as_deref()).unwrap_or_default();
        let known = self.0.iter().map(|table| table.written.as_str());
        match names::find(name, known.clone()) {
            Ok(at) => Ok(&self.0[at].parts),
            Err(found) => {
                let how_many = if found.is_empty() { "no" } else { "more than one" };
                let problem = in_file(shown, format!("there is {how_many} table `{name}`"));
                Err(problem.help(r#"name it, as in `with (table = "schema.name")`"#).near(name, known))
            }
        }
    }
}

/// A table's schema and name, quoted for SQL.
pub(super) fn qualified(table: &[String]) -> String {
    list(table.iter().map(|part| enclose(part, '"')), ".")
}
