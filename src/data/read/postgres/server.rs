//! One connection, in one read-only transaction. It creates nothing, so losing it leaves nothing behind.

use std::error::Error as _;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use postgres::fallible_iterator::FallibleIterator;
use postgres::{Client, Row};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::tls;
use crate::budget::Budget;
use crate::error::{Problem, Result};

const POLL: Duration = Duration::from_millis(50);

/// Values are read by their text, so all that changes it is pinned. Scans start at the first row, so that
/// rows are numbered the same each time.
const BEGIN: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
    SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL TimeZone = 'UTC'; SET LOCAL IntervalStyle = 'iso_8601';
    SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; SET LOCAL synchronize_seqscans = off";

/// Whether it can compose Unicode text, and orders it by code point.
const IS_FIT: &str = "SELECT current_setting('server_encoding') = 'UTF8' AND current_setting('server_version_num')::int >= 130000";

/// The steps of a statement have no statistics. A planner that takes one for tiny loops over it, and
/// one that takes it for huge spends seconds compiling. The server also notices a client that has gone.
const FOR_JOINS: &str = "SET LOCAL enable_nestloop = off; SET LOCAL jit = off;
    SELECT set_config(name, '1000', true) FROM pg_settings
    WHERE name = 'client_connection_check_interval' AND version() LIKE '%linux%'";

pub(super) struct Server {
    client: Client,
    tls: MakeRustlsConnect,
    shown: String,
}

impl Server {
    pub fn connect(settings: &Settings) -> Result<Server> {
        let (tls, shown) = (tls::connector(settings)?, settings.identity());
        let failed =
            |error| Problem::new("postgres", format!("cannot connect to {shown}: {}", cause(&error)));
        let mut client = settings.config()?.connect(tls.clone()).map_err(failed)?;
        client.batch_execute(BEGIN).map_err(failed)?;
        Ok(Server { client, tls, shown })
    }

    pub fn prepare_for_joins(&mut self, budget: &Budget) -> Result<()> {
        if !self.attempt(budget, |client| client.query_one(IS_FIT, &[])?.try_get::<_, bool>(0))? {
            let message = format!("{} is not a UTF-8 database of version 13 or later", self.shown);
            let help = "without --engine, its tables are loaded and answered locally";
            return Err(Problem::new("engine", message).help(help).into());
        }
        self.attempt(budget, |client| client.batch_execute(FOR_JOINS))
    }

    /// Visits the rows as they arrive. Unless it succeeds, they may not be all.
    pub fn stream(
        &mut self,
        sql: &str,
        budget: &Budget,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let visited = self.attempt(budget, |client| {
            let mut rows = client.query_raw(sql, std::iter::empty::<i32>())?;
            while let Some(row) = rows.next()? {
                if let Err(error) = budget.check().and_then(|()| visit(&row)) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })?;
        visited.inspect_err(|_| _ = self.client.cancel_token().cancel_query(self.tls.clone()))
    }

    /// Runs `work`, and cancels its statement on the server if the budget runs out meanwhile.
    pub fn attempt<T>(
        &mut self,
        budget: &Budget,
        work: impl FnOnce(&mut Client) -> Result<T, postgres::Error>,
    ) -> Result<T> {
        let (token, tls) = (self.client.cancel_token(), &self.tls);
        let outcome = std::thread::scope(|scope| {
            let (_working, watch) = mpsc::channel::<()>();
            scope.spawn(move || {
                // A request that arrives between two statements is lost, so it is sent again.
                while watch.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    if budget.check().is_err() {
                        _ = token.cancel_query(tls.clone());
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

fn cause(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(error), _) => error.message().into(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}
