//! A result as columns with names, which is what every frame, list and display is made from.

use std::sync::Arc;

use crate::answer::Cells;
use crate::cli::{counted, embedded};
use crate::program::{Query, RelId};
use crate::session::{Answer, Session};
use crate::source::{Storage, unique_names};
use crate::table::{Column, Datum, Pool, Table, Type, Value};

pub struct Sheet {
    /// No two have one name.
    pub columns: Vec<SheetColumn>,
    pub len: usize,
    pub pool: Arc<Pool>,
    /// What it is, in a line.
    pub footer: String,
}

pub struct SheetColumn {
    pub name: String,
    /// Its type if it has no values. In a column of text, values of other types are spelt.
    pub kind: Option<Type>,
    pub storage: Option<Storage>,
    pub cells: Column,
    /// Both ends of a range get one type.
    pub other_end: Option<Column>,
}

impl SheetColumn {
    pub fn new(name: impl Into<String>, kind: Option<Type>, cells: Column) -> SheetColumn {
        SheetColumn { name: name.into(), kind, storage: None, cells, other_end: None }
    }

    fn of(session: &Session, relation: RelId, at: usize, cells: Column) -> SheetColumn {
        let column = &session.program().schema[relation].columns[at];
        let storage = session.storage(relation, at).cloned();
        SheetColumn {
            storage,
            ..SheetColumn::new(&column.name, column.typing.as_ref().map(|it| it.kind), cells)
        }
    }

    /// The values that its type must hold.
    pub fn data<'a>(&'a self, pool: &'a Pool) -> impl Iterator<Item = Datum<'a>> + Clone {
        let all = self.cells.iter().chain(self.other_end.iter().flat_map(|cells| cells.iter()));
        all.filter(|cell| !cell.is_null()).map(|&cell| pool.get(cell))
    }
}

impl Sheet {
    pub fn new(mut columns: Vec<SheetColumn>, len: usize, pool: Arc<Pool>, footer: String) -> Sheet {
        let names = unique_names(&Vec::from_iter(columns.iter().map(|column| column.name.clone())));
        columns.iter_mut().zip(names).for_each(|(column, name)| column.name = name);
        Sheet { columns, len, pool, footer }
    }

    pub fn of_relation(session: &Session, relation: RelId, Table { columns, len }: Table) -> Sheet {
        let columns =
            columns.into_iter().enumerate().map(|(at, cells)| SheetColumn::of(session, relation, at, cells));
        Sheet::new(columns.collect(), len, session.pool.clone(), counted(len, "row"))
    }

    /// A verdict is one cell. Outer bounds never pass for a range: with any, there is a column `exact`.
    pub fn of_answer(session: &Session, query: &Query, answer: &Answer) -> Sheet {
        let (pool, listing) = (session.pool.clone(), &answer.listing);
        if let Some(verdict) = answer.verdict() {
            let cells = Column::new(vec![pool.intern(&Datum::Text(embedded::word(verdict)))]);
            return Sheet::new(
                vec![SheetColumn::new("answer", Some(Type::Text), cells)],
                1,
                pool,
                String::new(),
            );
        }
        let mut columns = Vec::new();
        for ((name, output), cells) in query.columns.iter().zip(&query.outputs).zip(&listing.cells) {
            let computed = |column: SheetColumn| {
                let is_fraction = |datum| matches!(datum, Datum::Number(it) if it.as_integer().is_none());
                let has_floats = session.is_of_floats(query, output) && column.data(&pool).any(is_fraction);
                SheetColumn { storage: has_floats.then_some(Storage::Float), ..column }
            };
            match (cells, session.origin(query, output)) {
                (Cells::Plain(cells), Some((relation, at))) => columns.push(SheetColumn {
                    name: name.clone(),
                    ..SheetColumn::of(session, relation, at, cells.clone())
                }),
                (Cells::Plain(cells), None) => {
                    columns.push(computed(SheetColumn::new(name, None, cells.clone())))
                }
                (Cells::Range(ends), _) => {
                    let (low, high): (Vec<Value>, Vec<Value>) =
                        ends.iter().map(|it| (it.low, it.high)).unzip();
                    let end = |end: &str, cells: &Column, other: &Column| SheetColumn {
                        other_end: Some(other.clone()),
                        ..SheetColumn::new(format!("{name}_{end}"), Some(Type::Number), cells.clone())
                    };
                    let (low, high) = (Column::new(low), Column::new(high));
                    columns.extend([end("low", &low, &high), end("high", &high, &low)].map(computed));
                }
            }
        }
        let flags = |name: &str, is_set: &dyn Fn(usize) -> bool| {
            let codes = [false, true].map(|truth| pool.intern(&Datum::Boolean(truth)));
            let cells = (0..listing.len).map(|row| codes[usize::from(is_set(row))]).collect();
            SheetColumn::new(name, Some(Type::Boolean), Column::new(cells))
        };
        columns.extend(listing.certain.as_ref().map(|certain| flags("certain", &|row| certain[row])));
        let is_exact = |row: usize| listing.cells.iter().all(|cells| cells.ends(row).is_exact);
        columns.extend((listing.bounded > 0).then(|| flags("exact", &is_exact)));
        Sheet::new(columns, listing.len, pool, embedded::footer(answer))
    }
}
