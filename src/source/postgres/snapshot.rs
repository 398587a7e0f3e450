//! Takes the snapshot of one database, with all the tables that will be read locked against reloads.
//!
//! `LOCK TABLE` takes no snapshot, so it comes first. But it is refused for a materialized view, for a foreign
//! table, and to a role that may read only some columns. Planning a query locks those too, though only after
//! the snapshot is taken. If a table has changed in between, everything starts again.

use postgres::error::SqlState;

use super::server::Server;
use crate::budget::Budget;
use crate::error::{Problem, Result};

const ATTEMPTS: usize = 10;

/// A writer may need a table that is locked here before it frees the one that is awaited. The wait is shorter
/// than the server's usual `deadlock_timeout`, so that Certalog gives way and the writer is not aborted.
const SHORT_WAITS: &str = "SET LOCAL lock_timeout = '500ms'";
const USUAL_WAITS: &str = "SET LOCAL lock_timeout TO DEFAULT";

const FOREIGN_TABLES: &str = "SELECT DISTINCT relname::text
    FROM pg_catalog.pg_locks JOIN pg_catalog.pg_class c ON c.oid = relation
    WHERE pid = pg_backend_pid() AND relkind = 'f' ORDER BY 1";

/// A connection that is in no transaction yet, and the quoted names of the tables that it will read.
pub(super) struct IdleConnection {
    pub server: Server,
    pub tables: Vec<String>,
}

/// Why an attempt has failed.
enum Obstacle {
    /// Another session holds a lock on `table`, which the connection at the index `connection` needs.
    Busy { connection: usize, table: String },
    /// This table changed between the snapshot and its lock.
    Changed(String),
}

/// Leaves all the connections, of which there is at least one, in transactions with the same snapshot.
pub(super) fn take(
    connections: &mut [IdleConnection],
    notes: &mut Vec<String>,
    budget: &Budget,
) -> Result<()> {
    let mut attempts = 0;
    while let Some(obstacle) = attempt(connections, budget)? {
        attempts += 1;
        if attempts == ATTEMPTS {
            let (Obstacle::Busy { table, .. } | Obstacle::Changed(table)) = obstacle;
            let message = format!("other sessions keep locking or reloading the table {table}");
            return Err(Problem::new("postgres", message).help("try again when they have finished").into());
        }
        for IdleConnection { server, .. } in connections.iter_mut() {
            server.execute("ROLLBACK", budget)?;
        }
        if let Obstacle::Busy { connection, table } = obstacle {
            wait_for(&mut connections[connection].server, &table, budget)?;
        }
    }
    for IdleConnection { server, .. } in connections {
        server.execute(USUAL_WAITS, budget)?;
        note_foreign_tables(server, notes, budget)?;
    }
    Ok(())
}

/// Tries once to lock all tables and take the snapshot. `None` means that it has succeeded.
fn attempt(connections: &mut [IdleConnection], budget: &Budget) -> Result<Option<Obstacle>> {
    for IdleConnection { server, .. } in connections.iter_mut() {
        server.begin(budget)?;
        server.execute(SHORT_WAITS, budget)?;
    }
    if let Some(busy) = lock_all(connections, lock_statement, budget)? {
        return Ok(Some(busy));
    }
    let (first, others) = connections.split_at_mut(1);
    for other in others {
        other.server.adopt_snapshot(&mut first[0].server, budget)?;
    }
    if let Some(busy) = lock_all(connections, plan_statement, budget)? {
        return Ok(Some(busy));
    }
    for IdleConnection { server, .. } in connections {
        if let Some(table) = server.changed_table(budget)? {
            return Ok(Some(Obstacle::Changed(table)));
        }
    }
    Ok(None)
}

fn lock_statement(table: &str) -> String {
    format!("LOCK TABLE {table} IN ACCESS SHARE MODE")
}

fn plan_statement(table: &str) -> String {
    format!("EXPLAIN SELECT FROM {table}")
}

/// Runs `statement` for each table, and stops at the first table that is busy.
fn lock_all(
    connections: &mut [IdleConnection],
    statement: fn(&str) -> String,
    budget: &Budget,
) -> Result<Option<Obstacle>> {
    for (connection, IdleConnection { server, tables }) in connections.iter_mut().enumerate() {
        for table in tables {
            if is_blocked(server, &statement(table), budget)? {
                return Ok(Some(Obstacle::Busy { connection, table: table.clone() }));
            }
        }
    }
    Ok(None)
}

/// Waits until a table is free, while no other table is locked.
fn wait_for(server: &mut Server, table: &str, budget: &Budget) -> Result<()> {
    server.begin(budget)?;
    is_blocked(server, &lock_statement(table), budget)?;
    is_blocked(server, &plan_statement(table), budget)?;
    server.execute("ROLLBACK", budget)
}

/// Runs a statement for its locks, and says whether it gave up waiting for one. Other errors are ignored:
/// one that also prevents reading the table is reported then, at the table's declaration.
fn is_blocked(server: &mut Server, statement: &str, budget: &Budget) -> Result<bool> {
    server.with_client(budget, |client| {
        let Err(error) = client.batch_execute(&format!("SAVEPOINT locks; {statement}; RELEASE locks")) else {
            return Ok(false);
        };
        let is_blocked = match error.code() {
            None | Some(&SqlState::QUERY_CANCELED) => return Err(error),
            Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::T_R_DEADLOCK_DETECTED) => true,
            Some(_) => false,
        };
        client.batch_execute("ROLLBACK TO locks; RELEASE locks")?;
        Ok(is_blocked)
    })
}

fn note_foreign_tables(server: &mut Server, notes: &mut Vec<String>, budget: &Budget) -> Result<()> {
    for row in server.with_client(budget, |client| client.query(FOREIGN_TABLES, &[]))? {
        let table: &str = row.get(0);
        notes.push(format!(
            "postgres: the source of the foreign table `{table}` is outside the snapshot and is not locked, \
             so rows may be missing while it is reloaded"
        ));
    }
    Ok(())
}
