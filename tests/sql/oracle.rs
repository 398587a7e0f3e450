//! SQLite as the judge of one instance.

use std::collections::HashSet;

use certalog::{Repair, Session, Value};
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use crate::generate::{TABLES, Table, spellings};

pub fn sqlite(tables: &[Table]) -> Connection {
    let mut script = String::from("pragma case_sensitive_like = on;");
    for ((name, [a, b, c]), rows) in TABLES.iter().zip(tables) {
        script += &format!("create table {name}({a} integer, {b} integer, {c} text);");
        script.extend(rows.iter().map(|row| format!("insert into {name} values ({});", row.join(", "))));
    }
    let connection = Connection::open_in_memory().unwrap();
    connection.execute_batch(&script).unwrap();
    connection
}

pub fn expected(connection: &Connection, sql: &str) -> Vec<Vec<Value>> {
    let mut statement = connection.prepare(&spellings(sql)[1]).expect(sql);
    let width = statement.column_count();
    let value = |cell: ValueRef| match cell {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Number(number.to_string()),
        ValueRef::Real(number) => Value::Number((number + 0.0).to_string()),
        text => Value::Text(text.as_str().unwrap().into()),
    };
    let rows =
        statement.query_map([], |row| Ok((0..width).map(|at| value(row.get_ref_unwrap(at))).collect()));
    rows.unwrap().map(Result::unwrap).collect()
}

/// Each repair of a session as a database, or nothing if there are more than `most`.
pub fn each_repair(session: &Session, tables: &[Table], most: usize) -> Option<Vec<Connection>> {
    let repairs: Vec<Repair> = session.repairs().take(most.saturating_add(1)).map(Result::unwrap).collect();
    (repairs.len() <= most).then(|| repairs.iter().map(|repair| sqlite(&repaired(tables, repair))).collect())
}

/// The rows that stay. Under `key r(a)` and `key p(a, c)`, a repeat is no further row.
pub fn repaired(tables: &[Table], repair: &Repair) -> Vec<Table> {
    let is_deleted = |name: &str, row: &[&str; 3]| {
        let cells = row.map(|cell| cell.trim_matches('\''));
        let mut ours = repair.delete.iter().filter(|fact| fact.relation() == name);
        ours.any(|fact| fact.values().iter().map(Value::to_string).eq(cells))
    };
    let keep = |(table, (name, _)): (&Table, _)| {
        let is_keyed = |row: &[&str; 3]| match name {
            "r" => row[0] != "null",
            "p" => !row[..2].contains(&"null"),
            _ => false,
        };
        let mut seen = HashSet::new();
        table
            .iter()
            .filter(|row| !is_deleted(name, row) && (seen.insert(*row) || !is_keyed(row)))
            .copied()
            .collect()
    };
    tables.iter().zip(TABLES).map(keep).collect()
}
