//! Tables that another session changes while they are read. The rows are those of one moment, or there is an error.

use std::process::{Child, Stdio};

use postgres::{Client, NoTls};

use super::{Database, MODES};
use crate::run::{Ran, certalog};

/// `r` and `parts` hold the numbers 1 and 11. Reading `gate` waits while the advisory lock 1 is held.
const TABLES: &str = "CREATE TABLE r (n int, secret text); INSERT INTO r VALUES (1), (11);
    CREATE TABLE parts (n int, secret text) PARTITION BY RANGE (n);
    CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (10);
    CREATE TABLE high PARTITION OF parts FOR VALUES FROM (10) TO (20);
    INSERT INTO parts TABLE r;
    CREATE VIEW gate AS SELECT 0 AS n FROM pg_advisory_lock_shared(1)";

impl Database {
    fn with_tables(test: &str) -> Database {
        let mut database = Database::new(test);
        database.execute(TABLES);
        database
    }

    /// Another session, which has run `sql` and has not committed.
    fn begin(&self, sql: &str) -> Client {
        let mut writer = Client::connect(&self.url, NoTls).unwrap();
        writer.batch_execute(&format!("BEGIN; {sql}")).unwrap();
        writer
    }

    /// Starts the program, and returns once it waits for a lock.
    fn start_blocked(&mut self, program: &str, flags: &[&str]) -> Child {
        let mut command = certalog(self.folder.path(), &["query", "--format", "csv", "-e", program]);
        let child = command.args(flags).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let waiting = "FROM pg_locks JOIN pg_stat_activity USING (pid)
            WHERE NOT granted AND datname = current_database()";
        self.await_count(waiting, 1);
        child
    }

    /// Runs the program while `change` is under way, and commits that once the program waits for it.
    fn run_during(&mut self, change: &str, program: &str, flags: &[&str]) -> Ran {
        let writer = self.begin(change);
        let child = self.start_blocked(program, flags);
        finish(writer, "COMMIT", child)
    }
}

fn finish(mut writer: Client, sql: &str, child: Child) -> Ran {
    writer.batch_execute(sql).unwrap();
    child.wait_with_output().unwrap().into()
}

/// Each change leaves the numbers 2 and 12 in the table, and starts from 1 and 11.
const RELOADS: [(&str, &str); 9] = [
    ("r", "TRUNCATE r; INSERT INTO r VALUES (2), (12)"),
    ("r", "DROP VIEW over_r; ALTER TABLE r ALTER n TYPE bigint USING n + 1"),
    ("parts", "TRUNCATE parts; INSERT INTO parts VALUES (2), (12)"),
    ("parts", "UPDATE low SET n = 2; TRUNCATE high; INSERT INTO high VALUES (12)"),
    (
        "parts",
        "DROP TABLE high; UPDATE low SET n = 2;
        CREATE TABLE other PARTITION OF parts DEFAULT; INSERT INTO parts VALUES (12)",
    ),
    (
        "parts",
        "ALTER TABLE parts DETACH PARTITION high; TRUNCATE spare; INSERT INTO spare VALUES (12);
        UPDATE low SET n = 2; ALTER TABLE parts ATTACH PARTITION spare DEFAULT",
    ),
    ("r", "INSERT INTO spare VALUES (2), (12); ALTER TABLE r RENAME TO old; ALTER TABLE spare RENAME TO r"),
    ("over_r", "TRUNCATE r; INSERT INTO r VALUES (2), (12)"),
    ("over_parts", "UPDATE low SET n = 2; TRUNCATE high; INSERT INTO high VALUES (12)"),
];

/// `LOCK TABLE` needs a right on the whole table, so a reader of one column is refused it.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_table_that_is_being_reloaded_is_read_once_it_is_whole() {
    let mut database = Database::new("reloads");
    let reader = format!("{}_reader", database.name);
    database.execute(&format!("CREATE ROLE {reader}"));
    let url = format!("{}?options=-crole%3D{reader}", database.url);
    for (table, reload) in RELOADS {
        for right in ["SELECT", "SELECT (n)"] {
            for flags in MODES {
                database.execute(&format!(
                    "DROP SCHEMA public CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO {reader};
                    {TABLES}; CREATE TABLE spare (LIKE r);
                    CREATE VIEW over_r AS TABLE r; CREATE VIEW over_parts AS TABLE parts;
                    GRANT {right} ON {table}, spare TO {reader}"
                ));
                let program = format!(r#"relation {table}(n) from "{url}". ?- {table}(n)."#);
                let found = database.run_during(reload, &program, flags).success();
                assert_eq!(found, "n\n2\n12\n", "{table}, {right}, {flags:?}: {reload}");
            }
        }
    }
    database.execute(&format!("DROP OWNED BY {reader}; DROP ROLE {reader}"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_materialized_view_is_as_new_as_the_tables_beside_it() {
    let mut database = Database::with_tables("refreshed");
    database.execute("CREATE MATERIALIZED VIEW copy AS TABLE r");
    let program = database.declare("r(n)") + &database.declare("copy(n)") + "?- r(n), copy(n).";
    for (flags, wanted) in MODES.into_iter().zip(["n\n2\n12\n", "n\n3\n13\n"]) {
        let refresh = "UPDATE r SET n = n + 1; REFRESH MATERIALIZED VIEW copy";
        assert_eq!(database.run_during(refresh, &program, flags).success(), wanted);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_connection_locks_its_tables_before_the_snapshot() {
    let mut database = Database::with_tables("connections");
    let second = format!(r#"relation parts(n) from "{}?application_name=second"."#, database.url);
    let program = database.declare("r(n)") + &second + "?- r(n), parts(n).";
    let reload = "UPDATE r SET n = n + 1; TRUNCATE parts; INSERT INTO parts TABLE r";
    assert_eq!(database.run_during(reload, &program, &[]).success(), "n\n2\n12\n");
}

/// A reader that kept `r` while it waited for `parts` would be in a deadlock with the writer.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_reload_may_take_its_tables_in_another_order() {
    let mut database = Database::with_tables("order");
    let program = database.declare("r(n)") + &database.declare("parts(n)") + "?- r(n), parts(n).";
    let writer = database.begin("TRUNCATE parts; INSERT INTO parts VALUES (2)");
    let child = database.start_blocked(&program, &[]);
    let ran = finish(writer, "TRUNCATE r; INSERT INTO r VALUES (2); COMMIT", child);
    assert_eq!(ran.success(), "n\n2\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn while_one_table_streams_the_next_is_locked_and_others_may_be_dropped() {
    let mut database = Database::with_tables("dropped");
    let program = database.declare("gate(n)") + &database.declare("r(n)") + "?- gate(0), r(n).";
    let writer = database.begin("SELECT pg_advisory_xact_lock(1)");
    let child = database.start_blocked(&program, &[]);
    database.execute("DROP TABLE parts");
    let locked = database.client.batch_execute("BEGIN; LOCK r NOWAIT");
    database.execute("ROLLBACK");
    assert_eq!(finish(writer, "COMMIT", child).success(), "n\n1\n11\n");
    assert_eq!(locked.unwrap_err().code(), Some(&postgres::error::SqlState::LOCK_NOT_AVAILABLE));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_table_that_is_dropped_while_it_is_awaited_is_an_error() {
    for flags in MODES {
        let mut database = Database::with_tables("gone");
        let program = database.declare("r(n)") + "?- r(n).";
        database.run_during("DROP TABLE r", &program, flags).assert_refused("there is no table `r`");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_change_that_no_lock_could_prevent_is_an_error() {
    let mut database = Database::with_tables("unlocked");
    database.execute(
        "CREATE FUNCTION numbers() RETURNS SETOF int LANGUAGE plpgsql AS 'BEGIN RETURN QUERY SELECT n FROM r; END';
        CREATE VIEW hidden AS SELECT n FROM numbers() n;
        CREATE TABLE spare (LIKE r); INSERT INTO spare VALUES (21)",
    );
    for flags in MODES {
        let program = database.declare("hidden") + "?- hidden(n).";
        let ran = database.run_during("TRUNCATE r; INSERT INTO r VALUES (2)", &program, flags);
        ran.assert_refused("`r` was reloaded");
    }

    let program = database.declare("gate(n)") + &database.declare("parts(n)") + "?- gate(0), parts(n).";
    let writer = database.begin("SELECT pg_advisory_xact_lock(1)");
    let child = database.start_blocked(&program, &[]);
    let attach = "INSERT INTO spare VALUES (22); ALTER TABLE parts ATTACH PARTITION spare DEFAULT; COMMIT";
    finish(writer, attach, child).assert_refused("`spare` was reloaded");
}

/// The planner locks an index too, but a new index hides no row.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_new_index_and_new_rows_are_no_reload() {
    let mut database = Database::with_tables("indexed");
    let program = database.declare("gate(n)") + &database.declare("r(n)") + "?- gate(0), r(n).";
    let writer = database.begin("SELECT pg_advisory_xact_lock(1)");
    let child = database.start_blocked(&program, &[]);
    let ran = finish(writer, "CREATE INDEX ON r (n); INSERT INTO r VALUES (2); ANALYZE r; COMMIT", child);
    assert_eq!(ran.success(), "n\n1\n11\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_time_limit_ends_the_wait_for_a_lock() {
    let database = Database::with_tables("patience");
    let _writer = database.begin("TRUNCATE r");
    let ran = database.run(&["query", "--timeout", "2", "-e", &database.declare("r(n)"), "-q", "r(n)"]);
    assert!(ran.status == 3 && ran.err.contains("the time ran out"), "{ran:#?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_foreign_table_gets_a_note() {
    let mut database = Database::with_tables("foreign");
    database.execute(
        "CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
        CREATE FOREIGN TABLE far (n int) SERVER files OPTIONS (program 'echo 7'); CREATE VIEW near AS TABLE far",
    );
    for (table, is_noted, wanted) in
        [("far", true, "n\n7\n"), ("near", true, "n\n7\n"), ("r", false, "n\n1\n11\n")]
    {
        let program = database.declare(&format!("{table}(n)")) + &format!("?- {table}(n).");
        let ran = database.both_ways(&program);
        assert_eq!(ran.err.contains("the foreign table `far`"), is_noted, "{ran:#?}");
        assert_eq!(ran.success(), wanted);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_engine_needs_no_right_to_a_table_that_it_does_not_read() {
    let mut database = Database::with_tables("unread");
    database.execute("GRANT SELECT ON r TO pg_monitor");
    let url = format!("{}?options=-crole%3Dpg_monitor", database.url);
    let program = format!(r#"relation parts from "{url}". relation r(n) from "{url}". ?- r(n)."#);
    let ran = database.run(&["query", "--engine", "postgres", "--format", "csv", "-e", &program]);
    assert_eq!(ran.success(), "n\n1\n11\n");
}
