//! PostgreSQL as a source: its tables, loaded or only outlined.
//!
//! A column's type on the server is its type here, unless the program declares another.

mod keywords;
mod login;
mod passfile;
mod rows;
mod server;
mod settings;
mod text;
mod tls;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use postgres::types::Type as ServerType;

use super::lines::in_file;
use super::outline::{self, Location, Native, Outline, OutlinedColumn};
use super::pick::{self, Pick};
use super::{Loaded, Options, Reading, Request};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::syntax::{enclose, list, names};
use crate::table::Pool;
use server::Server;
use settings::Settings;

const TABLES: &str = "SELECT nspname::text, relname::text, pg_catalog.pg_table_is_visible(c.oid)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema')
    ORDER BY 1, 2";

/// One connection for each set of settings. Those to one database share a snapshot.
#[derive(Default)]
pub struct Servers(Vec<(Settings, Mutex<Server>)>);

impl Servers {
    /// Streams a table's rows into memory.
    pub fn load(&mut self, url: &str, request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
        let mut notes = Vec::new();
        let server = self.connect(url, &mut notes, budget)?;
        let (table, columns) = describe(server, request, &mut notes, budget)?;
        let mut loaded = rows::load(server, &table, &columns, request, pool, budget)?;
        loaded.notes.splice(..0, notes);
        Ok(loaded)
    }

    pub fn outline(&mut self, url: &str, request: &Request, budget: &Budget) -> Result<Outline> {
        let mut notes = Vec::new();
        let server = self.connect(url, &mut notes, budget)?;
        let (table, columns) = describe(server, request, &mut notes, budget)?;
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
        server.stream(sql, budget, |row| visit(&Vec::from_iter((0..row.len()).map(|at| text(row, at)))))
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

    fn engine(&self, budget: &Budget) -> Result<MutexGuard<'_, Server>> {
        let mut server = self.only()?.lock().unwrap_or_else(PoisonError::into_inner);
        server.prepare_for_joins(budget)?;
        Ok(server)
    }

    /// The connection that stands for them all. Any other would have to show the same rows, as safely.
    fn only(&self) -> Result<&Mutex<Server>, Problem> {
        let all = Vec::from_iter(self.0.iter().map(|(settings, _)| settings));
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
        Ok(&self.0[0].1)
    }

    fn connect(&mut self, url: &str, notes: &mut Vec<String>, budget: &Budget) -> Result<&mut Server> {
        let settings = Settings::new(url, |name| std::env::var(name).ok())?;
        let at = self.0.iter().position(|(known, _)| known.serves(&settings)).unwrap_or(self.0.len());
        if at == self.0.len() {
            let mut server = Server::connect(&settings, notes, budget)?;
            let mut known = self.0.iter_mut().map(|(_, known)| unlocked(known));
            if let Some(first) = known.find(|known| known.is_same_database(&server)) {
                server.adopt_snapshot(first, budget)?;
            }
            self.0.push((settings, Mutex::new(server)));
        }
        Ok(unlocked(&mut self.0[at].1))
    }
}

fn unlocked(server: &mut Mutex<Server>) -> &mut Server {
    server.get_mut().unwrap_or_else(PoisonError::into_inner)
}

fn text(row: &postgres::Row, at: usize) -> Option<&str> {
    row.get(at)
}

fn table_of(outline: &Outline) -> Result<&[String], Problem> {
    match &outline.location {
        Location::Table(table) => Ok(table),
        _ => Err(in_file(&outline.shown, "it is not a table of PostgreSQL")),
    }
}

fn qualified(table: &[String]) -> String {
    list(table.iter().map(|part| enclose(part, '"')), ".")
}

/// The table's name, and the columns that the program wants of it.
fn describe(
    server: &mut Server,
    request: &Request,
    notes: &mut Vec<String>,
    budget: &Budget,
) -> Result<(Vec<String>, Vec<OutlinedColumn>)> {
    let Request { shown, options, .. } = *request;
    options.suit_table(shown, "PostgreSQL")?;
    let table = find_table(server, options, shown, budget)?;
    let select = format!("SELECT * FROM {}", qualified(&table));
    let statement = server.attempt(budget, |client| client.prepare(&select))?;
    if server.filters(&select, budget)? {
        notes.push(format!(
            "{shown}: row-level security applies, so rows may be hidden, and with them their conflicts; \
             a role with BYPASSRLS sees them all"
        ));
    }
    let headings: Vec<String> = statement.columns().iter().map(|column| column.name().into()).collect();
    let picks = pick::columns(&headings, &Reading::of(request, budget))?;
    let column = |pick: Pick| {
        let stored = statement.columns()[pick.position].type_();
        let native = match *stored {
            ServerType::INT2 | ServerType::INT4 | ServerType::INT8 => Native::Integer,
            ServerType::NUMERIC => Native::Decimal,
            ServerType::FLOAT4 => Native::Float(f32::DIGITS as usize),
            ServerType::FLOAT8 => Native::Float(f64::DIGITS as usize),
            ServerType::DATE | ServerType::TIMESTAMP => Native::Date,
            ServerType::TIMESTAMPTZ => Native::Instant,
            // The cast spells out a Boolean, and drops the padding of `char(n)`.
            ServerType::TEXT | ServerType::VARCHAR | ServerType::BPCHAR | ServerType::BOOL => Native::Text,
            _ => Native::Printed,
        };
        OutlinedColumn {
            spells_truths: *stored == ServerType::BOOL,
            ..OutlinedColumn::new(pick.clone(), &headings[pick.position], native)
        }
    };
    Ok((table, picks.into_iter().map(column).collect()))
}

/// A table goes by `schema.name`, and by its bare name if it is on the search path.
fn find_table(server: &mut Server, options: &Options, shown: &str, budget: &Budget) -> Result<Vec<String>> {
    let mut known: Vec<(String, Vec<String>)> = Vec::new();
    for row in server.attempt(budget, |client| client.query(TABLES, &[]))? {
        let parts: Vec<String> = vec![row.get(0), row.get(1)];
        known.extend(row.get::<_, bool>(2).then(|| (parts[1].clone(), parts.clone())));
        known.push((parts.join("."), parts));
    }
    let name = options.table.as_deref().or(options.relation.as_deref()).unwrap_or_default();
    let spellings = known.iter().map(|(spelling, _)| spelling.as_str());
    match names::find(name, spellings.clone()) {
        Ok(at) => Ok(known[at].1.clone()),
        Err(found) => {
            let how_many = if found.is_empty() { "no" } else { "more than one" };
            let problem = in_file(shown, format!("there is {how_many} table `{name}`"));
            Err(problem.help(r#"name it, as in `with (table = "schema.name")`"#).near(name, spellings).into())
        }
    }
}
