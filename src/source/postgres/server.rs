//! One connection, which reads in one read-only transaction. It creates nothing, so losing it leaves nothing behind.

use std::sync::mpsc::{self, RecvTimeoutError};

use postgres::error::SqlState;
use postgres::fallible_iterator::FallibleIterator;
use postgres::{Client, Row};

use super::changes;
use super::login::{Canceller, Login, POLL, cause, log_in};
use super::settings::Settings;
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// Values are read as text, so every setting that changes their text is fixed. Scans start at the first row, so
/// that rows are numbered the same each time.
const BEGIN: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
    SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL TimeZone = 'UTC'; SET LOCAL IntervalStyle = 'iso_8601';
    SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; SET LOCAL synchronize_seqscans = off";

const VERSION: &str = "SELECT (current_setting('server_version_num')::int / 10000)::oid";

/// Whether the database can serve as the engine: it must normalise Unicode text, and order it by code point.
const CAN_BE_ENGINE: &str = "SELECT current_setting('server_encoding') = 'UTF8' AND current_setting('server_version_num')::int >= 130000";

/// The steps of a statement have no statistics. A planner that underestimates a step chooses a
/// nested loop, and one that overestimates a join sorts both sides and spends seconds compiling.
/// Hash tables get more memory, unless somebody has set the amount. The server also notices a client that has gone.
const FOR_JOINS: &str =
    "SET LOCAL enable_nestloop = off; SET LOCAL enable_mergejoin = off; SET LOCAL jit = off;
    SELECT set_config(name, '16MB', true) FROM pg_settings WHERE name = 'work_mem' AND source = 'default';
    SELECT set_config(name, '1000', true) FROM pg_settings
    WHERE name = 'client_connection_check_interval' AND version() LIKE '%linux%'";

/// With `row_security` off, a statement that some policy would filter is an error.
const BEGIN_PROBE: &str = "SAVEPOINT probe; SET LOCAL row_security = off";
const END_PROBE: &str = "ROLLBACK TO probe; RELEASE probe";

pub(super) struct Server {
    client: Client,
    canceller: Canceller,
    /// The settings of the one host that answered.
    host: Settings,
    shown: String,
    /// The major version of PostgreSQL.
    pub version: u32,
}

impl Server {
    /// Connects to the first host that accepts the login.
    pub fn connect(settings: &Settings, notes: &mut Vec<String>, budget: &Budget) -> Result<Server> {
        let Login { client, canceller, host } = log_in(settings, notes, budget)?;
        let mut server = Server { client, canceller, shown: host.identity(), host, version: 0 };
        server.version =
            server.with_client(budget, |client| client.query_typed_one(VERSION, &[])?.try_get(0))?;
        Ok(server)
    }

    /// Starts a transaction. Its first query takes the snapshot.
    pub fn begin(&mut self, budget: &Budget) -> Result<()> {
        self.execute(BEGIN, budget)
    }

    pub fn execute(&mut self, statements: &str, budget: &Budget) -> Result<()> {
        self.with_client(budget, |client| client.batch_execute(statements))
    }

    /// A table that the transaction uses, and that has been reloaded or replaced since its snapshot.
    pub fn changed_table(&mut self, budget: &Budget) -> Result<Option<String>> {
        let version = self.version;
        self.with_client(budget, |client| changes::changed_table(client, version))
    }

    pub fn is_same_database(&self, other: &Server) -> bool {
        self.host.is_same_database(&other.host)
    }

    /// Makes this transaction use the snapshot of `other`. The transaction must not have run a query yet.
    pub fn adopt_snapshot(&mut self, other: &mut Server, budget: &Budget) -> Result<()> {
        let export = "SELECT quote_literal(pg_export_snapshot())";
        let name: String = other.with_client(budget, |client| client.query_one(export, &[])?.try_get(0))?;
        self.execute(&format!("SET TRANSACTION SNAPSHOT {name}"), budget)
    }

    /// Whether row-level security applies to a statement that is known to be valid, through any views.
    pub fn has_row_security(&mut self, select: &str, budget: &Budget) -> Result<bool> {
        self.with_client(budget, |client| {
            client.batch_execute(BEGIN_PROBE)?;
            let is_filtered = match client.prepare(select) {
                Err(error) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => true,
                Err(error) => return Err(error),
                Ok(_) => false,
            };
            client.batch_execute(END_PROBE)?;
            Ok(is_filtered)
        })
    }

    pub fn prepare_for_joins(&mut self, budget: &Budget) -> Result<()> {
        if !self.with_client(budget, |client| client.query_one(CAN_BE_ENGINE, &[])?.try_get::<_, bool>(0))? {
            let message = format!("{} is not a UTF-8 database of version 13 or later", self.shown);
            let help = "without --engine, its tables are loaded and answered locally";
            return Err(Problem::new("engine", message).help(help).into());
        }
        self.execute(FOR_JOINS, budget)
    }

    /// Visits the rows as they arrive. After an error, the rows that were visited may be incomplete.
    pub fn stream(
        &mut self,
        sql: &str,
        budget: &Budget,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let visited = self.with_client(budget, |client| {
            let mut rows = client.query_raw(sql, std::iter::empty::<i32>())?;
            while let Some(row) = rows.next()? {
                if let Err(error) = budget.check().and_then(|()| visit(&row)) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })?;
        if let Err(error) = visited {
            self.canceller.cancel();
            return Err(error);
        }
        // A table that only a function reads, or a new partition, was not locked before the snapshot.
        if let Some(table) = self.changed_table(budget)? {
            let message =
                format!("{}: `{table}` was reloaded, replaced or attached during the run", self.shown);
            return Err(Problem::new("postgres", message).help("try again").into());
        }
        Ok(())
    }

    /// Runs `work`, and cancels its statement on the server if the budget runs out meanwhile.
    pub fn with_client<T>(
        &mut self,
        budget: &Budget,
        work: impl FnOnce(&mut Client) -> Result<T, postgres::Error>,
    ) -> Result<T> {
        let canceller = &self.canceller;
        let outcome = std::thread::scope(|scope| {
            // The watching thread ends when the sender is dropped.
            let (_working, watch) = mpsc::channel::<()>();
            scope.spawn(move || {
                // A request that arrives between two statements is lost, so it is sent again.
                while watch.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    if budget.check().is_err() {
                        canceller.cancel();
                    }
                }
            });
            work(&mut self.client)
        });
        outcome.or_else(|error| {
            budget.check()?;
            let what = if error.as_db_error().is_some() { "failed" } else { "was lost" };
            Err(Problem::new("postgres", format!("{} {what}: {}", self.shown, cause(&error))).into())
        })
    }
}
