//! The columns that the options `file` and `line` add, which say where each row is.

use super::notes::Notes;
use super::options::AddedColumn;
use super::sources::Member;
use super::typing::DraftFile;
use super::{Loaded, LoadedColumn, Options};
use crate::table::{Column, Datum, Grouping, Pool};

/// Appends the added columns to the table, and returns their values.
pub(super) fn columns(
    members: &[&Member],
    files: &[DraftFile],
    loaded: &mut Loaded,
    notes: &mut Notes,
    pool: &Pool,
) -> Vec<Column> {
    let width = loaded.columns.len();
    for (added, name) in &members[0].options.added {
        let mut values = Vec::with_capacity(loaded.table.len);
        for (member, file) in members.iter().zip(files) {
            match added {
                AddedColumn::File => {
                    values.resize(values.len() + file.rows, pool.intern(&Datum::Text(&member.label)))
                }
                AddedColumn::Line => {
                    // The column is meant to tell rows apart. If their lines do not, it counts the rows.
                    let has_own_lines = file.lines.are_distinct();
                    for row in 0..file.rows {
                        let number = if has_own_lines { file.lines.of(row) } else { row + 1 };
                        values.push(pool.intern(&Datum::Number((number as i64).into())));
                    }
                    if !has_own_lines {
                        let what = format!("some rows share a line, so `{name}` numbers the rows from 1");
                        notes.add("line", format!("{}: {what}", member.shown));
                    }
                }
            }
        }
        loaded.table.columns.push(Column::new(values));
        loaded.columns.push(LoadedColumn::new(name, Some(added.kind())));
    }
    loaded.table.columns[width..].to_vec()
}

/// A note if rows of different files are equal even with their lines, and so are one fact.
pub(super) fn merged_lines_note(options: &Options, loaded: &Loaded) -> Option<String> {
    let Grouping { ids, firsts } = Grouping::of_repeats(&loaded.table)?;
    let first = |row: usize| firsts[ids[row] as usize] as usize;
    let row = (0..ids.len()).find(|&row| first(row) != row)?;
    let (file, line) = loaded.places.of_row(row);
    let (earlier, _) = loaded.places.of_row(first(row));
    let rows = match ids.len() - firsts.len() {
        1 => format!("{file}:{line} is the same fact as {earlier}:{line}"),
        count => format!(
            "{count} rows are the same fact as an earlier one, as {file}:{line} is with {earlier}:{line}"
        ),
    };
    let help = match options.adds(AddedColumn::File) {
        None => r#"add `file = "file"` to tell them apart"#,
        Some(_) => "`file` is the same for all its tables, so give each a relation of its own",
    };
    Some(format!("{rows}, since `line` starts again in each file; {help}"))
}
