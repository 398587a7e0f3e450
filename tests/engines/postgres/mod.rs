//! Against a real server. `CERTALOG_TEST_POSTGRES` is a URL with a user who may create databases,
//! a password and a port, and without a database.

mod answers;
#[cfg(unix)]
mod cluster;
mod connections;
mod failures;
mod fetched;
mod guards;
#[cfg(unix)]
mod psql;
mod reloads;
mod source;
#[cfg(unix)]
mod tls;

use std::time::Duration;

use certalog::tuning;
use postgres::{Client, NoTls};
use tempfile::TempDir;

use crate::run::{Ran, certalog, run};
use crate::tables::{Case, Kind, identifier, quoted};

/// The flags that read tables directly, and by the engine.
const MODES: [&[&str]; 2] = [&[], &["--engine", "postgres"]];

/// A database of one test's own, and a folder to run in.
struct Database {
    name: String,
    url: String,
    client: Client,
    folder: TempDir,
}

fn server() -> String {
    std::env::var("CERTALOG_TEST_POSTGRES").expect("CERTALOG_TEST_POSTGRES names a server; see .ci/engines")
}

fn administer(sql: &str) {
    Client::connect(&format!("{}/postgres", server()), NoTls).unwrap().batch_execute(sql).unwrap();
}

impl Database {
    /// Its defaults are the least convenient ones.
    fn new(test: &str) -> Database {
        let name = format!("certalog_{test}_{}", std::process::id());
        administer(&format!("CREATE DATABASE {name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'"));
        let url = format!("{}/{name}", server());
        let mut client = Client::connect(&url, NoTls).unwrap();
        let loose =
            "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)";
        client.batch_execute(&format!("SET TimeZone = 'UTC'; {loose}")).unwrap();
        for setting in [
            "TimeZone = 'Asia/Kathmandu'",
            "DateStyle = 'German'",
            "extra_float_digits = -3",
            "standard_conforming_strings = off",
        ] {
            client.batch_execute(&format!("ALTER DATABASE {name} SET {setting}")).unwrap();
        }
        Database { name, url, client, folder: tempfile::tempdir().unwrap() }
    }

    fn execute(&mut self, sql: &str) {
        self.client.batch_execute(sql).unwrap();
    }

    /// Creates the tables with these types for numbers, texts and dates. Gives the program that reads them.
    fn load(&mut self, case: &Case, types: [&str; 3]) -> String {
        for table in &case.tables {
            self.execute(&table.create(types));
            let cast = |(at, (_, kind)): (usize, &(String, Kind))| {
                format!("${}::text::{}", at + 1, types[*kind as usize])
            };
            let values = Vec::from_iter(table.columns.iter().enumerate().map(cast)).join(", ");
            let insert = format!("INSERT INTO {} VALUES ({values})", identifier(&table.name));
            let raw = table.rows.iter().map(|row| row.iter().map(|cell| Some(cell.as_str())).collect());
            for row in if types[0] == "text" { raw.collect() } else { table.typed_rows() } {
                self.client.execute(&insert, &Vec::from_iter(row.iter().map(|cell| cell as _))).unwrap();
            }
        }
        case.program(|at| format!("{} with (table = {})", quoted(&self.url), quoted(&case.tables[at].name)))
    }

    fn declare(&self, relation: &str) -> String {
        format!("relation {relation} from {}.", quoted(&self.url))
    }

    fn run(&self, arguments: &[&str]) -> Ran {
        run(self.folder.path(), arguments)
    }

    /// What `query` prints, which must be the same with and without the engine.
    fn both_ways(&self, program: &str) -> Ran {
        let [local, remote] =
            MODES.map(|flags| self.run(&[&["query", "--format", "csv", "-e", program], flags].concat()));
        remote.assert_agrees(&local, program);
        assert_eq!(remote.err, local.err);
        local
    }

    /// Waits until the end of a query, from its `FROM`, gives this many rows.
    fn await_count(&mut self, rows: &str, wanted: i64) {
        let count = format!("SELECT count(*) {rows}");
        let is_reached = |_| {
            std::thread::sleep(Duration::from_millis(20));
            self.client.query_one(&count, &[]).unwrap().get::<_, i64>(0) == wanted
        };
        assert!((0..3000).any(is_reached), "there are never {wanted} rows {rows}");
    }

    fn run_tuned(&self, knobs: &str, arguments: &[&str]) -> Ran {
        certalog(self.folder.path(), arguments).env(tuning::VARIABLE, knobs).output().unwrap().into()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        administer(&format!("DROP DATABASE {} WITH (FORCE)", self.name));
    }
}
