//! The findings of a check, a repair or `suggest` as sheets. Each has a pool of its own.

use std::sync::Arc;

use super::sheet::{Sheet, SheetColumn};
use crate::budget::Budget;
use crate::cli::counted;
use crate::error::Result;
use crate::session::{KeyedRow, Suggestions, Summary, Violation};
use crate::source::write::Changes;
use crate::syntax::list;
use crate::table::{Column, Datum, Pool, Type, Value};

use Datum::{Null, Text};

/// The columns that hold numbers. The others hold text, or values of any type.
const COUNTS: [&str; 8] =
    ["row", "violation", "side", "violations", "involved_rows", "suspect_rows", "rows", "exceptions"];

struct Report<const N: usize> {
    titles: [&'static str; N],
    cells: [Vec<Value>; N],
    pool: Pool,
}

impl<const N: usize> Report<N> {
    fn new(titles: [&'static str; N]) -> Report<N> {
        Report { titles, cells: [const { Vec::new() }; N], pool: Pool::default() }
    }

    fn push(&mut self, row: [Datum; N]) {
        for (cells, datum) in self.cells.iter_mut().zip(row) {
            let repeated = cells.last().copied().filter(|&last| self.pool.get(last) == datum);
            cells.push(repeated.unwrap_or_else(|| self.pool.intern(&datum)));
        }
    }

    fn sheet(self, noun: &str) -> Sheet {
        let len = self.cells[0].len();
        let column = |(title, cells): (&str, Vec<Value>)| {
            let kind = if COUNTS.contains(&title) { Type::Number } else { Type::Text };
            SheetColumn::new(title, Some(kind), Column::new(cells))
        };
        let columns = self.titles.into_iter().zip(self.cells).map(column).collect();
        Sheet::new(columns, len, Arc::new(self.pool), counted(len, noun))
    }
}

fn count(count: usize) -> Datum<'static> {
    Datum::Number((count as i64).into())
}

fn place(place: Option<(&str, usize)>) -> [Datum<'_>; 2] {
    place.map_or([Null, Null], |(source, row)| [Text(source), count(row)])
}

pub fn constraints(summary: &Summary) -> Sheet {
    let mut report = Report::new(["constraint", "violations", "involved_rows", "suspect_rows"]);
    for it in &summary.constraints {
        report.push([
            Text(&it.constraint),
            count(it.violations),
            count(it.involved_rows),
            count(it.suspect_rows),
        ]);
    }
    report.sheet("constraint")
}

pub fn suspects(summary: &Summary) -> Sheet {
    let mut report = Report::new(["relation", "source", "row", "column", "value", "likely", "constraint"]);
    for it in &summary.suspects {
        let ([source, row], [value, likely]) = (place(Some(it.source())), it.data());
        let (relation, column) = (Text(it.fact().relation()), it.column().map_or(Null, Text));
        report.push([relation, source, row, column, value, likely, Text(it.constraint())]);
    }
    report.sheet("suspect")
}

/// A fact that a violation lacks is on no side.
pub fn violations(violations: &[Violation], budget: &Budget) -> Result<Sheet> {
    let mut report = Report::new(["violation", "constraint", "side", "relation", "source", "row", "fact"]);
    for (violation, number) in violations.iter().zip(1..) {
        budget.check()?;
        let constraint = Text(violation.caption());
        let sides = violation.sides.iter().zip(1..);
        for (fact, side) in sides.flat_map(|(facts, side)| facts.iter().map(move |fact| (fact, side))) {
            let ([source, row], spelt) = (place(fact.source()), fact.to_string());
            report.push([
                count(number),
                constraint.clone(),
                count(side),
                Text(fact.relation()),
                source,
                row,
                Text(&spelt),
            ]);
        }
        for fact in &violation.missing {
            report.push([count(number), constraint.clone(), Null, Null, Null, Null, Text(fact)]);
        }
    }
    Ok(Sheet { footer: counted(violations.len(), "violation"), ..report.sheet("") })
}

pub fn keyed_rows(rows: &[KeyedRow]) -> Sheet {
    let mut report = Report::new(["relation", "source", "row", "constraint"]);
    for KeyedRow { fact, row, key } in rows {
        let [source, row] = place(Some(fact.source_of_row(*row)));
        report.push([Text(fact.relation()), source, row, Text(fact.constraint(*key).caption())]);
    }
    report.sheet("row")
}

/// `pool` is that of the changes.
pub fn changes(changes: &Changes, pool: &Pool, budget: &Budget) -> Result<Sheet> {
    let mut report =
        Report::new(["change", "relation", "source", "row", "column", "from", "to", "constraint"]);
    for at in 0..changes.len {
        if at.is_multiple_of(1024) {
            budget.check()?;
        }
        let change = (changes.get)(at);
        let whole =
            change.values.map(|values| format!("({})", list(values.iter().map(|&it| pool.get(it)), ", ")));
        let target = change.target.map(|(source, row)| format!("{source}:{row}"));
        let [whole, target] = [&whole, &target].map(|text| text.as_deref().map_or(Null, Text));
        let [column, from, to] = match change.edit {
            Some((column, [from, to])) => [Text(column), pool.get(from), pool.get(to)],
            None if change.place.is_none() => [Null, Null, whole],
            None => [Null, whole, target],
        };
        let constraint = if change.constraint.is_empty() { Null } else { Text(change.constraint) };
        let [source, row] = place(change.place);
        report.push([Text(change.kind), Text(change.relation), source, row, column, from, to, constraint]);
    }
    Ok(report.sheet("change"))
}

pub fn suggestions(found: &Suggestions) -> Sheet {
    let mut report = Report::new(["text", "rows", "exceptions", "evidence"]);
    for it in &found.constraints {
        report.push([Text(&it.text), count(it.rows), count(it.exceptions), Text(&it.evidence)]);
    }
    report.sheet("suggestion")
}
