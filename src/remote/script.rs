//! A script under construction: named steps, each a query over earlier ones.
//!
//! The step of a relation is a set of rows, with the columns `c1`, `c2`, … and the values that they
//! would have locally. No later step has to think of spaces, duplicates or collations.

use std::collections::BTreeMap;

use super::cells::CellReader;
use super::step::{Role, SqlStep};
use super::{Dialect, Refusable, Spread, files, prefer, refusal};
use crate::program::{RelId, Schema, SchemaColumn};
use crate::source::{Location, Outline};
use crate::syntax::list;
use crate::table::Type;

/// The most rows of one relation that are written into the SQL.
pub const MOST_VALUES: usize = 10_000;

#[derive(Clone)]
pub struct Script<'a> {
    pub spread: Spread<'a>,
    pub dialect: Dialect,
    pub steps: Vec<SqlStep>,
    /// The start of each step's name. No table's name starts with it, so no step hides a table.
    prefix: String,
    /// The steps that say something of a whole relation, which every query shares.
    shared: BTreeMap<(&'static str, RelId), String>,
}

/// `c1`, `c2`, … with their table's alias, which may be empty, in front.
pub fn columns(alias: &str, positions: impl IntoIterator<Item = usize>) -> Vec<String> {
    let dot = if alias.is_empty() { "" } else { "." };
    positions.into_iter().map(|at| format!("{alias}{dot}c{}", at + 1)).collect()
}

/// The fields of a `SELECT`, named `c1`, `c2`, ….
pub fn numbered(fields: impl IntoIterator<Item = String>) -> Vec<String> {
    fields.into_iter().enumerate().map(|(at, field)| format!("{field} AS c{}", at + 1)).collect()
}

/// The SQL that groups the rows of a step by some columns.
pub struct SqlWindow {
    /// The test that a row has no null in the columns.
    pub is_whole: String,
    /// The `OVER` clause for the rows that agree on the columns.
    pub over: String,
}

impl SqlWindow {
    pub fn by(positions: &[usize]) -> SqlWindow {
        let names = columns("", positions.iter().copied());
        if names.is_empty() {
            return SqlWindow { is_whole: "TRUE".into(), over: "OVER ()".into() };
        }
        SqlWindow {
            is_whole: names.join(" IS NOT NULL AND ") + " IS NOT NULL",
            over: format!("OVER (PARTITION BY {})", names.join(", ")),
        }
    }
}

impl<'a> Script<'a> {
    pub fn new(spread: Spread<'a>, dialect: Dialect) -> Script<'a> {
        let tables = spread.outlines.iter().flatten().flat_map(|outline| match &outline.location {
            Location::Table(name) => &name[..],
            _ => &[],
        });
        let mut prefix = String::from("cqa_");
        while tables.clone().any(|table| table.to_lowercase().starts_with(&prefix)) {
            prefix.push('_');
        }
        Script { spread, dialect, steps: Vec::new(), prefix, shared: BTreeMap::new() }
    }

    pub fn schema(&self) -> &'a Schema {
        &self.spread.database.program.schema
    }

    pub fn width(&self, relation: RelId) -> usize {
        self.schema()[relation].columns.len()
    }

    /// All the columns of a relation's step, as a list for a `SELECT`.
    pub fn column_list(&self, relation: RelId) -> String {
        columns("", 0..self.width(relation)).join(", ")
    }

    /// The type of each column of a relation. A column without a type has only nulls, for which any type will
    /// do.
    pub fn kinds(&self, relation: RelId) -> Vec<Type> {
        let kind = |column: &SchemaColumn| column.typing.as_ref().map_or(Type::Text, |typing| typing.kind);
        self.schema()[relation].columns.iter().map(kind).collect()
    }

    /// Adds a step and gives its name.
    pub fn step(&mut self, purpose: &str, sql: String) -> String {
        self.add(purpose, sql, Role::Derived)
    }

    fn add(&mut self, purpose: &str, sql: String, role: Role) -> String {
        let name = format!("{}{purpose}_{}", self.prefix, self.steps.len() + 1);
        self.steps.push(SqlStep { name: name.clone(), sql, role });
        name
    }

    /// The step that serves `purpose` for a relation. It is made the first time that it is asked for.
    pub fn shared(
        &mut self,
        purpose: &'static str,
        relation: RelId,
        make: impl FnOnce(&mut Self) -> Refusable<String>,
    ) -> Refusable<String> {
        if let Some(name) = self.shared.get(&(purpose, relation)) {
            return Ok(name.clone());
        }
        let sql = make(self)?;
        let name = self.add(purpose, sql, if purpose == "rows" { Role::Rows } else { Role::Derived });
        self.shared.insert((purpose, relation), name.clone());
        Ok(name)
    }

    /// The rows of a relation that its preference, if it has one, leaves to choose from.
    pub fn rows(&mut self, relation: RelId) -> Refusable<String> {
        let rows = self.all_rows(relation)?;
        let names = columns("", 0..self.width(relation));
        match prefer::best_rows(self.spread.database, self.dialect, relation, &rows, &names)? {
            Some(best) => self.shared("preferred", relation, |_| Ok(best)),
            None => Ok(rows),
        }
    }

    /// Whether some step has the rows of a relation.
    pub fn reads(&self, relation: RelId) -> bool {
        self.shared.contains_key(&("rows", relation))
    }

    fn all_rows(&mut self, relation: RelId) -> Refusable<String> {
        self.shared("rows", relation, |script| {
            if script.width(relation) == 0 {
                return Err(refusal(format!("`{}` has no columns", script.schema()[relation].name)));
            }
            let stored = match &script.spread.outlines[relation.0] {
                Some(outline) => script.stored(outline)?,
                None => {
                    let nulls =
                        script.kinds(relation).into_iter().map(|kind| script.dialect.typed("NULL", kind));
                    format!("SELECT {} WHERE FALSE", numbered(nulls).join(", "))
                }
            };
            Ok(stored + &script.held(relation)?)
        })
    }

    /// The query for the rows of a table that the engine holds.
    fn stored(&mut self, outline: &Outline) -> Refusable<String> {
        let dialect = self.dialect;
        let table = files::table(outline, dialect, &mut |purpose, role, sql| self.add(purpose, sql, role))?;
        let fields = outline.columns.iter().map(|column| {
            CellReader { dialect, outline, column, stored: files::stored(outline, column, dialect) }.read()
        });
        let fields = fields.collect::<Refusable<Vec<_>>>()?;
        Ok(format!("SELECT DISTINCT\n  {}\nFROM {table}", numbered(fields).join(",\n  ")))
    }

    /// The `UNION` clause that adds the rows which are held here. It is empty if there are none.
    fn held(&self, relation: RelId) -> Refusable<String> {
        let database = self.spread.database;
        let dialect = self.dialect;
        let kinds = self.kinds(relation);
        let table = &database.tables[relation.0];
        if table.len > MOST_VALUES {
            let name = &self.schema()[relation].name;
            let len = table.len;
            return Err(refusal(format!("{len} rows of `{name}` are not where {dialect} can read them"))
                .help(format!("move them there; at most {MOST_VALUES} are sent along")));
        }
        let row = |row: usize| {
            let cell = |(value, &kind)| Ok(dialect.typed(&dialect.literal(&database.pool.get(value))?, kind));
            let cells = table.row(row).zip(&kinds).map(cell).collect::<Refusable<Vec<_>>>()?;
            Ok(format!("({})", cells.join(", ")))
        };
        let rows = (0..table.len).map(row).collect::<Refusable<Vec<_>>>()?;
        if rows.is_empty() {
            return Ok(String::new());
        }
        Ok(format!("\nUNION SELECT * FROM (VALUES\n  {}\n) AS facts", rows.join(",\n  ")))
    }

    /// One statement, with the steps as its `WITH` clause.
    pub fn statement(&self, last: &str) -> String {
        let step = |SqlStep { name, sql, .. }: &SqlStep| format!("{name} AS (\n  {}\n)", indented(sql));
        format!("WITH {}\n{last}", list(self.steps.iter().map(step), ",\n"))
    }
}

/// Indents each line after the first. A line break inside a quoted name stays as it is, and strings have
/// none.
fn indented(sql: &str) -> String {
    let mut text = String::new();
    let mut quote = None;
    for c in sql.chars() {
        text.push(c);
        match (c, quote) {
            ('\n', None) => text += "  ",
            ('"' | '`' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => {}
        }
    }
    text
}
