//! The types of the undeclared columns of files, from one scan that sorts every cell into a class.
//!
//! The classes are only those on which the local reader's verdict is beyond doubt. A cell in none of them
//! leaves its column without a type, unless another makes it text.

use super::Cluster;
use crate::budget::Budget;
use crate::error::Result;
use crate::remote::Dialect::Spark;
use crate::remote::cells::{CellReader, DAY, OFFSET, TIME};
use crate::remote::step::Role;
use crate::remote::{files, refusal};
use crate::source::{MISSING, Native, Outline, OutlinedColumn};
use crate::syntax::list;
use crate::table::Type;

/// The bits of the classes.
const NUMBER: u8 = 1;
const DATE: u8 = 2;
const TEXT: u8 = 4;
const TRUTH: u8 = 8;
const NULL_OR_TEXT: u8 = 16;
const UNSURE: u8 = 32;

const PLAIN_NUMBER: &str = r"[-+]?(0|[1-9][0-9]*)([.][0-9]+)?([eE][-+]?[0-9]+)?";

/// No number has such a character, a zero in front or a dash inside, and each date starts with its day.
const NO_NUMBER: &str =
    r"[^0-9]*|.*[^-+0-9eE.,' \u00a0\u2009\u202f\u2019\u2212].*|[-+]?0[0-9].*|.*[0-9] ?-.*";

/// The SQL for the bit of a cell's class.
fn class(word: &str) -> String {
    let matches = |pattern: &str| format!("{word} RLIKE {}", Spark.string(&format!(r"(?s)^(?:{pattern})\z")));
    let cases = [
        (format!("{word} IS NULL"), 0),
        (matches(PLAIN_NUMBER), NUMBER),
        (matches(&format!("{DAY}({TIME}{OFFSET}?)?")), DATE),
        (format!("{word} IN ({})", list(MISSING.map(|missing| Spark.string(missing)), ", ")), NULL_OR_TEXT),
        (matches("(?i)true|false"), TRUTH),
        (matches(&format!("{DAY}.*")), UNSURE),
        (matches(NO_NUMBER), TEXT),
    ];
    format!(
        "CASE {} ELSE {UNSURE} END",
        list(cases.map(|(test, class)| format!("WHEN {test} THEN {class}")), " ")
    )
}

impl Cluster {
    /// Gives a type to each column of text that has none, unless the column has no values.
    pub fn infer(&self, outline: &mut Outline, budget: &Budget) -> Result<()> {
        let classes = self.scan_classes(outline, budget)?;
        for (column, classes) in outline.columns.iter_mut().filter(|column| is_untyped(column)).zip(classes) {
            column.holds_booleans = classes == TRUTH;
            column.kind = match classes & !NULL_OR_TEXT {
                _ if classes == 0 => None,
                NUMBER => Some(Type::Number),
                DATE => Some(Type::Date),
                rest if rest & UNSURE == 0 || rest & (TEXT | TRUTH) != 0 => Some(Type::Text),
                _ => {
                    let shown = &outline.shown;
                    let name = &column.name;
                    let problem =
                        refusal(format!("{shown}: the engine cannot tell the type of the column `{name}`"));
                    return Err(problem.help("declare it `text`, `number` or `date`").into());
                }
            };
        }
        Ok(())
    }

    /// For each column without a type, the bits of the classes that its cells are in.
    fn scan_classes(&self, outline: &Outline, budget: &Budget) -> Result<Vec<u8>> {
        let word = |column| {
            CellReader { dialect: Spark, outline, column, stored: files::stored(outline, column, Spark) }
                .word(char::MAX)
        };
        let words: Vec<String> =
            outline.columns.iter().filter(|column| is_untyped(column)).map(word).collect();
        if words.is_empty() {
            return Ok(Vec::new());
        }
        let mut statements = Vec::new();
        let table = files::table(outline, Spark, &mut |_, role, sql| {
            let name = format!("certalog_probe_{}", statements.len());
            let keyword = if role == Role::File { "" } else { "AS " };
            statements.push(format!("CREATE OR REPLACE TEMPORARY VIEW {name} {keyword}{sql}"));
            name
        })?;
        let classes = (0..words.len())
            .map(|at| Spark.cast(&format!("bit_or({})", class(&format!("w{at}"))), Type::Text));
        let words = words.iter().enumerate().map(|(at, word)| format!("{word} AS w{at}"));
        let select = format!(
            "SELECT {} FROM (SELECT {} FROM {table}) AS words",
            list(classes, ",\n"),
            list(words, ",\n")
        );
        let cells = self.rows(&statements, &select, &outline.shown, budget)?.into_iter().flatten();
        Ok(cells.map(|cell| cell.map_or(0, |bits| bits.parse().unwrap_or(UNSURE))).collect())
    }
}

fn is_untyped(column: &OutlinedColumn) -> bool {
    column.kind.is_none() && column.native == Native::Text
}
