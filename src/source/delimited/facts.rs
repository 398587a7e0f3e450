//! Soufflé's files are often written by hand, in the manner of other formats. This tells them so.

use crate::error::Result;
use crate::source::Reading;
use crate::source::lines::{excerpt, on_line};
use crate::source::sample::SampleRow;

pub fn note(rows: &[SampleRow], reading: &Reading) -> Result<Option<String>> {
    let (Some(first), Reading { shown, options, .. }) = (rows.first(), reading) else { return Ok(None) };
    let splits_all =
        |mark: &char| rows.iter().all(|row| row.cells.len() == 1 && row.cells[0].contains(*mark));
    if let Some(mark) = [',', ' '].into_iter().find(splits_all).filter(|_| options.delimiter.is_none()) {
        let marks = if mark == ' ' { "spaces" } else { "commas" };
        let what = format!(
            "the row {} has {marks} but no tabs, which part the cells of a .facts file",
            excerpt(&first.cells[0])
        );
        let (problem, help) =
            (on_line(shown, first.line, what), format!("add `with (delimiter = \"{mark}\")`"));
        return match reading.columns.map(<[_]>::len) {
            Some(2..) => Err(problem.help(format!("put tabs between them, or {help}")).into()),
            Some(_) => Ok(None),
            None => Ok(Some(format!("{}; to split it, {help}", problem.message))),
        };
    }
    let is_quoted = |cell: &&String| cell.len() > 1 && cell.starts_with('"') && cell.ends_with('"');
    let quoted = rows.iter().find_map(|row| Some((row.line, row.cells.iter().find(is_quoted)?)));
    Ok(quoted.filter(|_| options.quote.is_none()).map(|(line, cell)| {
        let help = r#"`with (quote = "\"")` takes them off"#;
        on_line(
            shown,
            line,
            format!("in a .facts file the quotes of {} are part of the cell; {help}", excerpt(cell)),
        )
        .message
    }))
}
