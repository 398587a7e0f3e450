//! PostgreSQL as a source: its tables, loaded or only outlined.
//!
//! A column's type on the server is its type here, unless the program declares another.

mod changes;
mod collations;
mod keywords;
mod login;
mod passfile;
mod rows;
mod server;
mod settings;
mod snapshot;
mod tables;
mod text;
mod tls;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use postgres::types::Type as ServerType;

use super::lines::in_file;
use super::outline::{self, Location, Native, Outline, OutlinedColumn};
use super::pick::{self, Pick};
use super::{Loaded, Options, Reading, Request};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::table::Pool;
use server::Server;
use settings::Settings;
use snapshot::IdleConnection;
use tables::{TableNames, qualified};

/// One connection for each set of settings. Those to one database share a snapshot.
#[derive(Default)]
pub struct Servers {
    open: Vec<OpenServer>,
    expected: Vec<ExpectedTable>,
}

struct OpenServer {
    /// The settings of the URL, with its whole list of hosts.
    settings: Settings,
    server: Mutex<Server>,
}

impl OpenServer {
    fn server_mut(&mut self) -> &mut Server {
        self.server.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A table that is going to be read.
struct ExpectedTable {
    settings: Settings,
    options: Arc<Options>,
}

/// A table's schema and name, and the columns that the program wants of it.
struct Description {
    table: Vec<String>,
    columns: Vec<OutlinedColumn>,
}

impl Servers {
    /// Announces a table, so that it is locked before the snapshot of its database is taken.
    /// A fault in its URL is reported when the table is read.
    pub fn expect(&mut self, url: &str, options: Arc<Options>) {
        if let Ok(settings) = settings_of(url) {
            self.expected.push(ExpectedTable { settings, options });
        }
    }

    /// Streams a table's rows into memory.
    pub fn load(&mut self, url: &str, request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
        let mut notes = Vec::new();
        let server = self.connect(url, &mut notes, budget)?;
        let Description { table, columns } = describe(server, request, &mut notes, budget)?;
        let mut loaded = rows::load(server, &table, &columns, request, pool, budget)?;
        loaded.notes.splice(..0, notes);
        Ok(loaded)
    }

    pub fn outline(&mut self, url: &str, request: &Request, budget: &Budget) -> Result<Outline> {
        let mut notes = Vec::new();
        let server = self.connect(url, &mut notes, budget)?;
        let Description { table, columns } = describe(server, request, &mut notes, budget)?;
        let location = Location::Table(table);
        outline::admit_options(request.options, &location, request.shown)?;
        Ok(Outline { notes, ..Outline::new(location, columns, request.shown, request.options) })
    }

    /// Runs a statement, all of whose columns are text, in the one database that holds the tables.
    pub fn run(
        &self,
        sql: &str,
        budget: &Budget,
        mut visit: impl FnMut(&[Option<&str>]) -> Result<()>,
    ) -> Result<()> {
        let mut server = self.engine(budget)?;
        server.stream(sql, budget, |row| {
            let cells: Vec<_> = (0..row.len()).map(|at| text_at(row, at)).collect();
            visit(&cells)
        })
    }

    /// The rows of an outlined table, and about how many bytes its outlined columns take, unless either
    /// is over its bound. A far larger table is not read to its end.
    pub fn measure(
        &self,
        outline: &Outline,
        most_rows: usize,
        most_bytes: usize,
        budget: &Budget,
    ) -> Result<Option<(usize, usize)>> {
        let mut server = self.engine(budget)?;
        rows::measure(&mut server, table_of(outline)?, &outline.columns, most_rows, most_bytes, budget)
    }

    /// Streams the outlined columns into memory, from the snapshot that the engine sees.
    pub fn fetch(
        &self,
        outline: &Outline,
        options: &Options,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Loaded> {
        let request = Request { path: Path::new(""), shown: &outline.shown, columns: None, options };
        rows::load(&mut *self.engine(budget)?, table_of(outline)?, &outline.columns, &request, pool, budget)
    }

    /// The connection on which statements are run, set up for joins.
    fn engine(&self, budget: &Budget) -> Result<MutexGuard<'_, Server>> {
        let mut server = self.sole_connection()?.lock().unwrap_or_else(PoisonError::into_inner);
        server.prepare_for_joins(budget)?;
        Ok(server)
    }

    /// The first connection, if it can replace all the others: they must have the same database and settings.
    fn sole_connection(&self) -> Result<&Mutex<Server>, Problem> {
        let all: Vec<&Settings> = self.open.iter().map(|open| &open.settings).collect();
        let is_new = |at: &usize| !all[..*at].iter().any(|earlier| earlier.is_same_database(all[*at]));
        let databases = (0..all.len()).filter(is_new).count();
        if databases != 1 {
            let message = format!("the engine needs one database, and the program names {databases}");
            let help = r#"declare tables as in `relation R from "postgres://host/db" with (table = "r").`"#;
            return Err(Problem::new("engine", message).help(help));
        }
        if let Some(keyword) = all.iter().find_map(|other| all[0].difference(other)) {
            let message = format!("the engine needs one connection, and the URLs differ in `{keyword}`");
            let help = r#"give all tables one URL; `with (table = "schema.name")` names a schema"#;
            return Err(Problem::new("engine", message).help(help));
        }
        Ok(&self.open[0].server)
    }

    /// The connection for a URL, which is opened unless an open one serves it.
    fn connect(&mut self, url: &str, notes: &mut Vec<String>, budget: &Budget) -> Result<&mut Server> {
        let settings = settings_of(url)?;
        if let Some(at) = self.open.iter().position(|open| open.settings.serves(&settings)) {
            return Ok(self.open[at].server_mut());
        }
        let at = self.open.len();
        let mut server = Server::connect(&settings, notes, budget)?;
        let mut known = self.open.iter_mut().map(OpenServer::server_mut);
        match known.find(|known| known.is_same_database(&server)) {
            Some(first) => {
                server.begin(budget)?;
                server.adopt_snapshot(first, budget)?;
                self.open.push(OpenServer { settings, server: Mutex::new(server) });
            }
            None => self.open_database(settings, server, notes, budget)?,
        }
        Ok(self.open[at].server_mut())
    }

    /// Adds the first connection to a database, then those that its other expected tables need, all in one snapshot.
    fn open_database(
        &mut self,
        settings: Settings,
        first: Server,
        notes: &mut Vec<String>,
        budget: &Budget,
    ) -> Result<()> {
        let mut all_settings = vec![settings];
        let mut servers = vec![first];
        for ExpectedTable { settings: wanted, .. } in &self.expected {
            let mut known = self.open.iter().map(|open| &open.settings).chain(&all_settings);
            if known.any(|known| known.serves(wanted)) || !wanted.is_same_database(&all_settings[0]) {
                continue;
            }
            // A connection that fails is tried again, and reported, when its table is read.
            if let Ok(server) = Server::connect(wanted, notes, budget)
                && server.is_same_database(&servers[0])
            {
                all_settings.push(wanted.clone());
                servers.push(server);
            }
        }
        let mut connections = Vec::new();
        for (settings, mut server) in all_settings.iter().zip(servers) {
            let tables = self.expected_tables(settings, &mut server, budget)?;
            connections.push(IdleConnection { server, tables });
        }
        snapshot::take(&mut connections, notes, budget)?;
        for (settings, connection) in all_settings.into_iter().zip(connections) {
            self.open.push(OpenServer { settings, server: Mutex::new(connection.server) });
        }
        Ok(())
    }

    /// The quoted names of the expected tables that a connection serves and that exist.
    fn expected_tables(
        &self,
        settings: &Settings,
        server: &mut Server,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        // A pooler keeps a prepared statement only within a transaction.
        server.begin(budget)?;
        let tables = TableNames::of(server, budget)?;
        server.execute("ROLLBACK", budget)?;
        let served = self.expected.iter().filter(|expected| settings.serves(&expected.settings));
        Ok(served.filter_map(|expected| tables.find(&expected.options, "").ok()).map(qualified).collect())
    }
}

fn settings_of(url: &str) -> Result<Settings, Problem> {
    Settings::new(url, |name| std::env::var_os(name))
}

fn text_at(row: &postgres::Row, at: usize) -> Option<&str> {
    row.get(at)
}

fn table_of(outline: &Outline) -> Result<&[String], Problem> {
    match &outline.location {
        Location::Table(table) => Ok(table),
        _ => Err(in_file(&outline.shown, "it is not a table of PostgreSQL")),
    }
}

/// Finds the table of a request and its columns, and adds the notes about them.
fn describe(
    server: &mut Server,
    request: &Request,
    notes: &mut Vec<String>,
    budget: &Budget,
) -> Result<Description> {
    let Request { shown, options, .. } = *request;
    options.suit_table(shown, "PostgreSQL")?;
    let table = TableNames::of(server, budget)?.find(options, shown)?.to_vec();
    let select = format!("SELECT * FROM {}", qualified(&table));
    let statement = server.with_client(budget, |client| client.prepare(&select))?;
    if server.has_row_security(&select, budget)? {
        notes.push(format!(
            "{shown}: row-level security applies, so rows may be hidden, and with them their conflicts; \
             a role with BYPASSRLS sees them all"
        ));
    }
    let headings: Vec<String> = statement.columns().iter().map(|column| column.name().into()).collect();
    let picks = pick::columns(&headings, &Reading::of(request, budget))?;
    let column = |pick: Pick| {
        let stored = statement.columns()[pick.position].type_();
        OutlinedColumn {
            holds_booleans: *stored == ServerType::BOOL,
            ..OutlinedColumn::new(pick.clone(), &headings[pick.position], native_type(stored))
        }
    };
    let columns: Vec<OutlinedColumn> = picks.into_iter().map(column).collect();
    notes.extend(collations::notes(server, &table, statement.columns(), &columns, shown, budget)?);
    Ok(Description { table, columns })
}

fn native_type(stored: &ServerType) -> Native {
    match *stored {
        ServerType::INT2 | ServerType::INT4 | ServerType::INT8 => Native::Integer,
        ServerType::NUMERIC => Native::Decimal,
        ServerType::FLOAT4 => Native::Float(f32::DIGITS as usize),
        ServerType::FLOAT8 => Native::Float(f64::DIGITS as usize),
        ServerType::DATE | ServerType::TIMESTAMP => Native::Date,
        ServerType::TIMESTAMPTZ => Native::Instant,
        // The cast to text gives `true` or `false` for a Boolean, and drops the padding of `char(n)`.
        ServerType::TEXT | ServerType::VARCHAR | ServerType::BPCHAR | ServerType::BOOL => Native::Text,
        _ => Native::Printed,
    }
}
