//! A run that fails or is stopped prints no answer, and leaves nothing running.

use std::process::{Child, Stdio};

use super::{Database, MODES};
use crate::functions;
use crate::run::{Ran, certalog};

const SLEEPERS: &str = "FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";

impl Database {
    /// Its view gives many rows, and then hangs.
    fn hanging(test: &str) -> Database {
        let mut database = Database::new(test);
        database.execute(
            "CREATE VIEW slow AS SELECT n FROM generate_series(1, 9999) n UNION ALL SELECT 0 FROM pg_sleep(600)",
        );
        database
    }

    fn start(&self, flags: &[&str]) -> Child {
        let mut command =
            certalog(self.folder.path(), &["query", "-q", "slow(n)", "-e", &self.declare("slow")]);
        command.args(flags).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_lost_connection_is_an_error() {
    let mut database = Database::hanging("lost");
    for flags in MODES {
        let child = database.start(flags);
        database.await_count(SLEEPERS, 1);
        database.execute(&format!("SELECT pg_terminate_backend(pid) {SLEEPERS}"));
        Ran::from(child.wait_with_output().unwrap()).assert_refused("connection");
        database.await_count(SLEEPERS, 0);
    }
}

#[cfg(unix)]
#[test]
#[ignore = "needs PostgreSQL"]
fn an_interrupt_or_a_time_out_cancels_the_statement() {
    use rustix::process::{Pid, Signal, kill_process};
    let mut database = Database::hanging("stopped");
    for flags in MODES {
        let interrupted = database.start(flags);
        database.await_count(SLEEPERS, 1);
        kill_process(Pid::from_child(&interrupted), Signal::INT).unwrap();
        for child in [interrupted, database.start(&[flags, &["--timeout", "1"]].concat())] {
            let ran = Ran::from(child.wait_with_output().unwrap());
            assert!(ran.status == 3 && ["", "undecided"].contains(&ran.out.trim()), "{ran:#?}");
        }
        database.await_count(SLEEPERS, 0);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_cell_that_sql_cannot_read_exactly_is_an_error() {
    let mut database = Database::new("cells");
    database.execute(
        "CREATE TABLE r AS SELECT '1,234.5' AS grouped, 'infinity'::date AS day, 'inf'::float8 AS x",
    );
    for (relation, cell) in [("r(grouped: number)", "1,234.5"), ("r(day)", "infinity"), ("r(x)", "Infinity")]
    {
        let ran =
            database.run(&["query", "--engine", "postgres", "-e", &database.declare(relation), "-q", "r(v)"]);
        ran.assert_refused(&format!("cannot read exactly: {cell}"));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn functions_stop_at_a_value_that_would_differ() {
    let mut database = Database::new("guards");
    let program = database.load(&functions::stopped_by("true"), ["numeric", "text", "timestamp"]);
    for (condition, reason) in [
        ("id = 8, lower(s) = t", "cannot take `lower` exactly of: ΣΑΣ"),
        ("date_add(\"day\", n, d) < e", "only whole units"),
        ("date_add(\"year\", 1000, e) < d", "leaves the years"),
        ("left(s, n * n) = t", "out of range"),
    ] {
        let case = functions::stopped_by(condition);
        database.run(&case.asking(&program, &["--engine", "postgres"])).assert_refused(reason);
    }
}
