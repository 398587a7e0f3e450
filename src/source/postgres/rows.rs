//! Measures and loads the rows of one table. Their cells are typed in the same way as those of a file.

use super::server::Server;
use super::tables::qualified;
use super::text_at;
use crate::budget::Budget;
use crate::error::Result;
use crate::source::load::load_rows;
use crate::source::outline::{Native, OutlinedColumn};
use crate::source::records::RawCell;
use crate::source::{Loaded, Request, WantedColumn};
use crate::syntax::{enclose, list};
use crate::table::Pool;

/// The bytes that a cell takes in memory, besides its text.
const CELL_BYTES: usize = 8;

pub fn load(
    server: &mut Server,
    table: &[String],
    columns: &[OutlinedColumn],
    request: &Request,
    pool: &Pool,
    budget: &Budget,
) -> Result<Loaded> {
    let field = |column: &OutlinedColumn| match column.native {
        Native::Integer => format!("{}::bigint", enclose(&column.heading, '"')),
        _ => text_expression(column),
    };
    let select = format!("SELECT {} FROM {}", list(columns.iter().map(field), ", "), qualified(table));
    let typed = |column: &OutlinedColumn| WantedColumn { name: column.name.clone(), declared: column.kind };
    let wanted: Vec<WantedColumn> = columns.iter().map(typed).collect();
    let mut options = request.options.clone();
    // The columns have their new names already.
    options.rename.clear();
    load_rows(&Request { columns: Some(&wanted), options: &options, ..*request }, pool, budget, |sink| {
        sink.start(wanted.iter().map(|column| column.name.clone()).collect())?;
        let mut number = 0;
        server.stream(&select, budget, |row| {
            let cell = |(at, column): (usize, &OutlinedColumn)| match column.native {
                Native::Integer => row.get::<_, Option<i64>>(at).map(RawCell::Integer),
                Native::Decimal | Native::Float(_) => {
                    text_at(row, at).map(|text| RawCell::Number(text.into()))
                }
                Native::Date | Native::Instant => text_at(row, at).map(|text| RawCell::Date(text.into())),
                _ => text_at(row, at).map(|text| RawCell::String(text.into())),
            };
            number += 1;
            let cells: Vec<RawCell> =
                columns.iter().enumerate().map(cell).map(Option::unwrap_or_default).collect();
            sink.row(number, &cells)
        })
    })
}

/// The number of rows and of bytes, unless either is over its bound. They are counted, since the
/// server's statistics may be stale, and a view has none.
pub fn measure(
    server: &mut Server,
    table: &[String],
    columns: &[OutlinedColumn],
    most_rows: usize,
    most_bytes: usize,
    budget: &Budget,
) -> Result<Option<(usize, usize)>> {
    let row_bytes = CELL_BYTES * columns.len().max(1);
    let most_rows = most_rows.min(most_bytes / row_bytes);
    let texts = columns.iter().filter(|column| matches!(column.native, Native::Text | Native::Printed));
    let lengths =
        list(texts.map(|column| format!(" + coalesce(octet_length({}), 0)", text_expression(column))), "");
    let select = format!(
        "SELECT count(*), coalesce(sum(bytes), 0)::bigint
        FROM (SELECT {row_bytes}::bigint{lengths} AS bytes FROM {} LIMIT {}) AS first_rows",
        qualified(table),
        most_rows + 1
    );
    let (rows, bytes) = server.with_client(budget, |client| {
        let row = client.query_one(&select, &[])?;
        let count = |at: usize| row.try_get::<_, i64>(at).map(|n| usize::try_from(n).unwrap_or(usize::MAX));
        Ok((count(0)?, count(1)?))
    })?;
    Ok((rows <= most_rows && bytes <= most_bytes).then_some((rows, bytes)))
}

/// SQL for the text of a column's value.
fn text_expression(column: &OutlinedColumn) -> String {
    column.native.postgres_text(&enclose(&column.heading, '"'))
}
