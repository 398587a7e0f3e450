//! Notes about columns in which the server takes different texts as equal. Certalog compares text exactly, so
//! its answers may surprise the user.

use postgres::Column;

use super::server::Server;
use super::tables::qualified;
use crate::budget::Budget;
use crate::error::Result;
use crate::source::outline::OutlinedColumn;
use crate::table::Type;

const NONDETERMINISTIC_COLLATIONS: &str = "SELECT attname::text, collname::text
    FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_collation c ON c.oid = attcollation
    WHERE attrelid = $1::text::regclass AND NOT collisdeterministic";

/// A note for each of `columns` that is `citext` or has a nondeterministic collation. `stored` has all the
/// table's columns.
pub(super) fn notes(
    server: &mut Server,
    table: &[String],
    stored: &[Column],
    columns: &[OutlinedColumn],
    shown: &str,
    budget: &Budget,
) -> Result<Vec<String>> {
    // Older servers have only deterministic collations.
    let collations = match server.version {
        12.. => server
            .with_client(budget, |client| client.query(NONDETERMINISTIC_COLLATIONS, &[&qualified(table)]))?,
        _ => Vec::new(),
    };
    let mut notes = Vec::new();
    for column in columns.iter().filter(|column| column.kind == Some(Type::Text)) {
        let cause = if stored[column.position].type_().name() == "citext" {
            "is `citext`".into()
        } else if let Some(row) = collations.iter().find(|row| row.get::<_, &str>(0) == column.heading) {
            format!("has the collation `{}`", row.get::<_, &str>(1))
        } else {
            continue;
        };
        notes.push(format!(
            "{shown}: the column `{}` {cause}, but is compared exactly here; to ignore case, use `lower(…)` \
             in keys and comparisons",
            column.name
        ));
    }
    Ok(notes)
}
