//! Running the binary in a folder of its own.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

pub fn certalog(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
    command.current_dir(folder).args(arguments);
    command
}

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(Output { status, stdout, stderr }: Output) -> Ran {
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: status.code().unwrap(), out, err }
    }
}

pub fn run(folder: &Path, arguments: &[&str]) -> Ran {
    certalog(folder, arguments).output().unwrap().into()
}

impl Ran {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}", self.err);
        self.out
    }

    /// The run must have printed no answer, and given this reason.
    #[track_caller]
    pub fn assert_refused(&self, reason: &str) {
        assert!(self.status == 2 && self.out.is_empty() && self.err.contains(reason), "{reason}: {self:#?}");
    }

    /// The run must have printed the same answers as `local`, or also found that there is no repair.
    #[track_caller]
    pub fn assert_agrees(&self, local: &Ran, context: &str) {
        assert!(local.status < 2, "{context}\n{}", local.err);
        assert_eq!(self.status, local.status, "{context}\n{}", self.err);
        for (at, (found, wanted)) in self.out.lines().zip(local.out.lines()).enumerate() {
            assert_eq!(found, wanted, "line {}\n{context}", at + 1);
        }
        assert_eq!(self.out, local.out, "{context}");
    }

    /// A figure that `--stats` reports.
    #[cfg(feature = "postgres")]
    #[track_caller]
    pub fn count(&self, what: &str) -> usize {
        let line = self.err.lines().find_map(|line| line.strip_suffix(what));
        line.unwrap_or_else(|| panic!("{what}: {}", self.err)).trim().parse().unwrap()
    }
}

/// Rows in a form that does not depend on who printed them: sorted, and each cell plainly spelled.
pub type Rows = Vec<Vec<Option<String>>>;

pub fn plain(mut rows: Rows) -> Rows {
    for cell in rows.iter_mut().flatten().flatten() {
        if let Ok(number) = cell.parse::<f64>() {
            *cell = number.to_string();
        } else if let Ok(moment) = cell.parse::<jiff::civil::DateTime>() {
            *cell = moment.to_string();
        }
    }
    rows.sort();
    rows
}

/// The rows of one line of `--format json`. A verdict is one cell.
pub fn rows(line: &str) -> Rows {
    let answer: Value = serde_json::from_str(line).unwrap();
    let cell = |cell: &Value| (!cell.is_null()).then(|| cell.as_str().map_or(cell.to_string(), String::from));
    plain(match answer["rows"].as_array() {
        Some(rows) => rows.iter().map(|row| row.as_array().unwrap().iter().map(cell).collect()).collect(),
        None => vec![vec![cell(&answer["answer"])]],
    })
}

/// For each of the queries that has a rewriting, its SQL and the local answers.
pub fn rewritings(folder: &Path, program: &str, queries: &[String], dialect: &str) -> Vec<(String, Rows)> {
    let mut statements = Vec::new();
    let mut local = vec!["query", "--format", "json", "-e", program];
    for query in queries {
        let shown = run(folder, &["show", "sql", "--dialect", dialect, "-e", program, "-q", query]);
        if shown.status == 0 {
            statements.push(shown.out);
            local.extend(["-q", query]);
        } else {
            shown.assert_refused("no SQL statement is known");
        }
    }
    if statements.is_empty() {
        return Vec::new();
    }
    let answers: Vec<Rows> = run(folder, &local).success().lines().map(rows).collect();
    assert_eq!(answers.len(), statements.len());
    statements.into_iter().zip(answers).collect()
}
