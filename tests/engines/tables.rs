//! A test's data and rules, apart from where the data is kept.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    Text,
    Date,
}

#[derive(Debug)]
pub struct Table {
    pub name: String,
    pub columns: Vec<(String, Kind)>,
    /// The cells as a CSV file would have them, untrimmed.
    pub rows: Vec<Vec<String>>,
}

#[derive(Debug, Default)]
pub struct Case {
    pub tables: Vec<Table>,
    /// Constraints and facts.
    pub rules: String,
    pub queries: Vec<String>,
}

pub fn quoted(text: &str) -> String {
    serde_json::to_string(text).unwrap()
}

pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl Table {
    pub fn new(name: &str, columns: &[(&str, Kind)], rows: &[&[&str]]) -> Table {
        Table {
            name: name.into(),
            columns: columns.iter().map(|&(name, kind)| (name.into(), kind)).collect(),
            rows: rows.iter().map(|row| row.iter().map(|&cell| cell.into()).collect()).collect(),
        }
    }

    /// The rows for a database with typed columns, in which a missing number or date is null.
    pub fn typed_rows(&self) -> Vec<Vec<Option<&str>>> {
        let mut rows = Vec::new();
        for row in &self.rows {
            let cells = row.iter().zip(&self.columns).map(|(cell, (_, kind))| match kind {
                Kind::Text => Some(cell.as_str()),
                _ => Some(cell.trim()).filter(|word| !["", "NA"].contains(word)),
            });
            rows.push(cells.collect());
        }
        rows
    }

    /// `types` are those of numbers, texts and dates.
    pub fn create(&self, types: [&str; 3]) -> String {
        let column =
            |(name, kind): &(String, Kind)| format!("{} {}", identifier(name), types[*kind as usize]);
        let columns: Vec<String> = self.columns.iter().map(column).collect();
        format!("CREATE TABLE {} ({})", identifier(&self.name), columns.join(", "))
    }
}

impl Case {
    /// The declarations and the rules. `source` gives what follows `from` for the table with an index.
    pub fn program(&self, source: impl Fn(usize) -> String) -> String {
        let name = |name: &str| format!("`{}`", name.replace('`', "``"));
        let declare = |(at, table): (usize, &Table)| {
            let column = |(own, kind): &(String, Kind)| {
                format!("{}: {}", name(own), format!("{kind:?}").to_lowercase())
            };
            let columns: Vec<String> = table.columns.iter().map(column).collect();
            format!("relation {}({}) from {}.\n", name(&table.name), columns.join(", "), source(at))
        };
        self.tables.iter().enumerate().map(declare).chain([self.rules.clone()]).collect()
    }

    /// Writes the tables as CSV files, and gives the program that reads them.
    pub fn in_files(&self, folder: &Path) -> String {
        let file = |at: usize| format!("t [{at}] {{*}}'%20.csv");
        for (at, table) in self.tables.iter().enumerate() {
            let mut csv = csv::Writer::from_path(folder.join(file(at))).unwrap();
            csv.write_record(table.columns.iter().map(|(name, _)| name)).unwrap();
            for row in &table.rows {
                csv.write_record(row).unwrap();
            }
        }
        self.program(|at| quoted(&file(at)))
    }

    /// The arguments that ask all the queries of a program.
    pub fn asking<'a>(&'a self, program: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
        let queries = self.queries.iter().flat_map(|query| ["-q", query]);
        ["query", "--format", "json", "-e", program]
            .into_iter()
            .chain(queries)
            .chain(flags.iter().copied())
            .collect()
    }

    pub fn absorb(&mut self, other: Case) {
        self.tables.extend(other.tables);
        self.rules += &other.rules;
        self.queries.extend(other.queries);
    }
}
