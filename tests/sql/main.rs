//! SQL through the public API.
#![cfg(feature = "sql")]

mod aggregates;
#[cfg(feature = "sqlite")]
mod differential;
mod functions;
mod generate;
mod generate_groups;
mod generate_names;
#[cfg(feature = "sqlite")]
mod limits;
mod meaning;
mod names;
mod notes;
#[cfg(feature = "sqlite")]
mod oracle;
#[cfg(feature = "sqlite")]
mod ranges;
mod refusals;
#[cfg(feature = "sqlite")]
mod shares;
mod sizes;
mod tokens;
#[cfg_attr(not(feature = "sqlite"), allow(dead_code, unused_imports))]
#[path = "../trials/mod.rs"]
mod trials;

use certalog::{Answer, Session};

/// Ada has two rows and Eve's team has two floors, so there are four repairs.
const STAFF: &str = r#"
    relation Staff(id: number, name: text, team: text, salary: number, `Hired On`: date).
    relation Team(team: text, floor: number).
    key Staff(id).
    key Team(team).
    view Upstairs(team) :- Team(team, floor), floor > 1.

    Staff(1, "Ada", "red", 100, "2020-01-15"). Staff(1, "Ada", "blue", 120, "2020-01-15").
    Staff(2, "Bob", "red", 80, "2021-06-01").
    Staff(3, "Eve", "green", null, "2022-03-09").
    Staff(4, "o'Neil_", null, 80, null).
    Team("red", 2). Team("blue", 2). Team("green", 1). Team("green", 3). Team("grey", 0).
"#;

fn session(program: &str) -> Session {
    let mut session = Session::new();
    session.load(program).unwrap();
    session
}

/// Each row as its cells joined by spaces.
fn lines(answer: &Answer) -> Vec<String> {
    answer.rows().map(|row| row.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")).collect()
}

#[track_caller]
fn ask(session: &Session, sql: &str) -> Vec<String> {
    match session.sql(sql) {
        Ok(answer) => lines(&answer),
        Err(error) => panic!("{sql}\n{error}"),
    }
}
