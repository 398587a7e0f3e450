//! A result held as columns of codes, from which Python's frames, lists and displays are all made.

use std::sync::Arc;

use crate::answer::{AnswerColumn, Cells};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{Output, Query, RelId};
use crate::session::report::{
    ShownCell, counted, footer, rounded, rounded_mean, rounded_share, verdict_name,
};
use crate::session::{Answer, Heading, Origins, RelationColumn, ResultTable};
use crate::source::{Storage, unique_names};
use crate::table::{Column, Datum, Pool, Table, Type, Value};

pub struct Sheet {
    /// No two columns have the same name.
    pub columns: Vec<SheetColumn>,
    pub len: usize,
    pub pool: Arc<Pool>,
    /// The line under the table, which says what it holds.
    pub footer: String,
}

pub struct SheetColumn {
    pub name: String,
    /// The type of the column if it has no values. In a column of text, values of other types are written as
    /// text.
    pub kind: Option<Type>,
    pub storage: Option<Storage>,
    pub cells: Column,
    /// For one end of a range, the cells of the other end, since both get the same type.
    pub other_end: Option<Column>,
    /// How a cell is shown to people.
    pub shown: fn(&Datum) -> ShownCell,
}

impl SheetColumn {
    fn new(name: impl Into<String>, kind: Option<Type>, cells: Column) -> SheetColumn {
        SheetColumn { name: name.into(), kind, storage: None, cells, other_end: None, shown: rounded }
    }

    /// A column with the name, the type and the storage of a relation's column.
    fn like(origins: Origins, id: RelationColumn, cells: Column) -> SheetColumn {
        let column = &origins.program().schema[id.relation].columns[id.column];
        let kind = column.typing.as_ref().map(|typing| typing.kind);
        SheetColumn { storage: origins.storage(id).cloned(), ..SheetColumn::new(&column.name, kind, cells) }
    }

    fn of_flags(name: &str, flags: impl Iterator<Item = bool>, pool: &Pool) -> SheetColumn {
        let codes = [false, true].map(|truth| pool.intern(&Datum::Boolean(truth)));
        let cells = flags.map(|flag| codes[usize::from(flag)]).collect();
        SheetColumn::new(name, Some(Type::Boolean), Column::new(cells))
    }

    /// The values that the column's type must hold.
    pub fn data<'a>(&'a self, pool: &'a Pool) -> impl Iterator<Item = Datum<'a>> + Clone {
        let all = self.cells.iter().chain(self.other_end.iter().flat_map(|cells| cells.iter()));
        all.filter(|cell| !cell.is_null()).map(|&cell| pool.get(cell))
    }
}

impl Sheet {
    fn new(mut columns: Vec<SheetColumn>, len: usize, pool: Arc<Pool>, footer: String) -> Sheet {
        let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
        for (column, name) in columns.iter_mut().zip(unique_names(&names)) {
            column.name = name;
        }
        Sheet { columns, len, pool, footer }
    }

    /// The sheet has a pool of its own, so that the texts of the findings do not stay in the session's.
    pub fn of_result(result: &ResultTable, budget: &Budget) -> Result<Sheet> {
        let pool = Pool::default();
        let mut columns: Vec<Vec<Value>> = vec![Vec::new(); result.headings.len()];
        let poll = budget.poll();
        for item in (0..result.len).take_while(|&item| poll.goes_on(item)) {
            result.visit(item, |row| {
                for (cells, datum) in columns.iter_mut().zip(row) {
                    // A cell often equals the one above it, and then need not be looked up.
                    let above = cells.last().copied().filter(|&above| pool.get(above) == *datum);
                    cells.push(above.unwrap_or_else(|| pool.intern(datum)));
                }
            });
        }
        poll.finish()?;

        let len = columns[0].len();
        let column = |(heading, cells): (&Heading, Vec<Value>)| {
            let (name, kind) = match *heading {
                Heading::Plain(name) => (name, Type::Text),
                Heading::Count(name) => (name, Type::Number),
                Heading::Flag(name) => (name, Type::Boolean),
                Heading::File => ("source", Type::Text),
                Heading::Line => ("row", Type::Number),
            };
            SheetColumn::new(name, Some(kind), Column::new(cells))
        };
        let columns = result.headings.iter().zip(columns).map(column).collect();
        Ok(Sheet::new(columns, len, Arc::new(pool), counted(result.len, result.noun)))
    }

    pub fn of_relation(origins: Origins, relation: RelId, Table { columns, len }: Table) -> Sheet {
        let column = |(column, cells)| SheetColumn::like(origins, RelationColumn { relation, column }, cells);
        let columns = columns.into_iter().enumerate().map(column).collect();
        Sheet::new(columns, len, Arc::clone(origins.pool()), counted(len, "row"))
    }

    /// A verdict is one row. Outer bounds never pass for a range: if there are any, there is a column `exact`.
    pub fn of_answer(origins: Origins, query: &Query, answer: &Answer) -> Sheet {
        let pool = Arc::clone(origins.pool());
        let listing = &answer.listing;
        let mut columns = Vec::new();
        for ((name, &kind), cells) in answer.columns().iter().zip(&answer.kinds).zip(&listing.cells) {
            let counted = |shown| {
                let cells = Column::new((0..listing.len).map(|row| cells.ends(row).low).collect());
                SheetColumn { shown, ..SheetColumn::new(name, Some(Type::Number), cells) }
            };
            match kind {
                AnswerColumn::Output(at) => {
                    columns.extend(columns_of_output(origins, query, name, &query.outputs[at], cells))
                }
                AnswerColumn::Mean(_) => columns.push(counted(rounded_mean)),
                AnswerColumn::Share => columns.push(counted(rounded_share)),
            }
        }
        if let Some(verdict) = answer.verdict() {
            let cells = Column::new(vec![pool.intern(&Datum::Text(verdict_name(verdict)))]);
            columns.insert(0, SheetColumn::new("answer", Some(Type::Text), cells));
            return Sheet::new(columns, 1, pool, String::new());
        }
        if let Some(certain) = answer.certain_column() {
            columns.push(SheetColumn::of_flags("certain", (0..listing.len).map(|row| certain[row]), &pool));
        }
        if listing.bounded > 0 {
            let is_exact = |row: usize| listing.cells.iter().all(|cells| cells.ends(row).is_exact);
            columns.push(SheetColumn::of_flags("exact", (0..listing.len).map(is_exact), &pool));
        }
        Sheet::new(columns, listing.len, pool, footer(answer))
    }
}

/// One column for a plain output of a query, and two for a range.
fn columns_of_output(
    origins: Origins,
    query: &Query,
    name: &str,
    output: &Output,
    cells: &Cells,
) -> Vec<SheetColumn> {
    let computed = |column: SheetColumn| {
        let is_fraction = |datum| matches!(datum, Datum::Number(number) if number.as_integer().is_none());
        let has_floats = origins.is_of_floats(query, output) && column.data(origins.pool()).any(is_fraction);
        SheetColumn { storage: has_floats.then_some(Storage::Float), ..column }
    };
    match (cells, origins.origin(query, output)) {
        (Cells::Plain(cells), Some(id)) => {
            vec![SheetColumn { name: name.into(), ..SheetColumn::like(origins, id, cells.clone()) }]
        }
        (Cells::Plain(cells), None) => vec![computed(SheetColumn::new(name, None, cells.clone()))],
        (Cells::Range(ends), _) => {
            let low = Column::new(ends.iter().map(|range| range.low).collect());
            let high = Column::new(ends.iter().map(|range| range.high).collect());
            let end = |suffix: &str, cells: &Column, other: &Column| SheetColumn {
                other_end: Some(other.clone()),
                ..SheetColumn::new(format!("{name}_{suffix}"), Some(Type::Number), cells.clone())
            };
            vec![computed(end("low", &low, &high)), computed(end("high", &high, &low))]
        }
    }
}
