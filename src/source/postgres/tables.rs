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

/// Each spelling, with the schema and the name that it stands for.
pub(super) struct Tables(Vec<(String, Vec<String>)>);

impl Tables {
    /// A table goes by `schema.name`, and by its bare name if it is on the search path.
    pub fn of(server: &mut Server, budget: &Budget) -> Result<Tables> {
        let mut known = Vec::new();
        for row in server.attempt(budget, |client| client.query(TABLES, &[]))? {
            let (parts, is_visible): (Vec<String>, bool) = (vec![row.get(0), row.get(1)], row.get(2));
            if is_visible {
                known.push((parts[1].clone(), parts.clone()));
            }
            known.push((parts.join("."), parts));
        }
        Ok(Tables(known))
    }

    /// The table that a relation with these options is read from.
    pub fn find(&self, options: &Options, shown: &str) -> Result<&[String], Problem> {
        let name = options.table.as_deref().or(options.relation.as_deref()).unwrap_or_default();
        let spellings = self.0.iter().map(|(spelling, _)| spelling.as_str());
        match names::find(name, spellings.clone()) {
            Ok(at) => Ok(&self.0[at].1),
            Err(found) => {
                let how_many = if found.is_empty() { "no" } else { "more than one" };
                let problem = in_file(shown, format!("there is {how_many} table `{name}`"));
                Err(problem.help(r#"name it, as in `with (table = "schema.name")`"#).near(name, spellings))
            }
        }
    }
}

pub(super) fn qualified(table: &[String]) -> String {
    list(table.iter().map(|part| enclose(part, '"')), ".")
}
