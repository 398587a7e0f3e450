//! Detects the changes to a table that a snapshot does not hide.
//!
//! After `TRUNCATE`, or an `ALTER TABLE` that rewrites it, a table is empty to an older snapshot. Names and
//! partitions too are always the current ones. A query of the catalog sees the snapshot, and the server's
//! functions see the present, so such a change shows as a difference between the two.

use postgres::Client;

/// The tables and views that this transaction has locked, and their partitions. The system's own objects
/// have numbers below 16384, and an index may be new without harm.
const WATCHED: &str = "WITH locked AS (
        SELECT relation FROM pg_catalog.pg_locks
        WHERE pid = pg_backend_pid() AND locktype = 'relation' AND relation >= 16384
            AND pg_index_has_property(relation, 'index_scan') IS NULL
    ), watched AS (
        SELECT relation FROM locked
        UNION SELECT inhrelid FROM pg_catalog.pg_inherits JOIN locked ON inhparent = relation
    )
    SELECT coalesce(relname::text, relation::regclass::text) FROM watched
    LEFT JOIN pg_catalog.pg_class c ON c.oid = relation
    LEFT JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace";

const IS_NEW: &str = "c.oid IS NULL";
const IS_REWRITTEN: &str = "relfilenode <> coalesce(pg_relation_filenode(relation), 0)";
const IS_RENAMED: &str = "relation::regclass::text
    NOT IN (quote_ident(relname), quote_ident(nspname) || '.' || quote_ident(relname))";
const IS_ATTACHED_OR_DETACHED: &str =
    "relkind <> 'p' AND relispartition <> (pg_partition_root(relation) IS NOT NULL)";

/// The name of a table that this transaction uses, and that is no longer what its snapshot shows.
pub(super) fn changed_table(client: &mut Client, version: u32) -> Result<Option<String>, postgres::Error> {
    let mut tests = vec![IS_NEW, IS_REWRITTEN, IS_RENAMED];
    // Older servers lack the function, and attach no partition while its parent is locked.
    if version >= 12 {
        tests.push(IS_ATTACHED_OR_DETACHED);
    }
    let select = format!("{WATCHED} WHERE {} ORDER BY 1 LIMIT 1", tests.join(" OR "));
    client.query_opt(&select, &[])?.map(|row| row.try_get(0)).transpose()
}
