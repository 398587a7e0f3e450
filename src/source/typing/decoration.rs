//! Cells that are numbers or dates only in a column declared so: `$5`, `5%`, `n/a`, `45376`, `… UTC`.
//!
//! Taking off what is written around a value must not make different things equal, nor go unsaid where it could.

use super::draft::{DraftFile, FoundCell};
use super::stack::{Piece, Stack};
use crate::error::Result;
use crate::source::lines::excerpt;
use crate::source::notation::amounts::{self, WrittenAmount};
use crate::source::notation::{DecimalMark, Notation, dates, is_missing_if_declared, numbers};
use crate::table::{Date, Type};

/// Some pieces of one column, in which cells are sought.
#[derive(Clone, Copy)]
struct ColumnPieces<'a> {
    pieces: &'a [Piece],
    files: &'a [DraftFile<'a>],
}

/// A cell, with the piece and the file that it is in.
struct CellInFile<'a> {
    piece: &'a Piece,
    file: &'a DraftFile<'a>,
    cell: FoundCell,
}

impl<'a> ColumnPieces<'a> {
    fn find(self, test: impl Fn(&str) -> bool + Sync) -> Option<CellInFile<'a>> {
        self.pieces.iter().find_map(|piece| {
            let file = &self.files[piece.file];
            Some(CellInFile { piece, file, cell: piece.column.find(file.reading.options, &test)? })
        })
    }

    /// Integers are their own codes, so `find` does not see them.
    fn has_integers(self) -> bool {
        self.pieces.iter().flat_map(|piece| &piece.column.parts).any(|part| part.first_integer().is_some())
    }
}

impl CellInFile<'_> {
    /// A sentence about the cell, which ends in `what`.
    fn sentence(&self, what: &str) -> String {
        self.piece.column.problem(&self.cell, what, self.file).message
    }
}

/// The amount in a word that has more than its digits.
fn decorated_amount(word: &str) -> Option<WrittenAmount<'_>> {
    if amounts::digits(word) == word { None } else { amounts::split_amount(word) }
}

/// What the user should hear about pieces that are read in these notations. Several currencies are an error.
pub fn check(pieces: &[Piece], notations: &[Notation], files: &[DraftFile]) -> Result<Option<String>> {
    let cells = ColumnPieces { pieces, files };
    let pick = &pieces[0].column.pick;
    let kind = notations[0].kind();
    if files[pieces[0].file].reading.stored.is_some() {
        return Ok(None);
    }
    if pick.keeps_misfits {
        let what = format!("is no {kind}, so it refers to nothing; the other cells are read as {kind}s");
        let misfit = cells.find(|word| notations.iter().all(|notation| notation.read(word).is_err()));
        return Ok(misfit.map(|cell| cell.sentence(&what)));
    }
    match kind {
        Type::Number if pick.declared.is_some() => check_amounts(cells, &pick.name),
        Type::Date => {
            let note = |(piece, notation): (&Piece, _)| date_note(piece, notation, &files[piece.file]);
            Ok(pieces.iter().zip(notations).find_map(note))
        }
        _ => Ok(None),
    }
}

fn check_amounts(cells: ColumnPieces, name: &str) -> Result<Option<String>> {
    let has_unit = |amount: WrittenAmount| amount.currency.is_some() || amount.is_percent;
    let Some(first) = cells.find(|word| decorated_amount(word).is_some_and(has_unit)) else {
        return Ok(None);
    };
    let own = decorated_amount(&first.cell.word).unwrap_or_default();
    let has_other_unit = |other: WrittenAmount| match (own.currency, other.currency) {
        (Some(own), Some(other)) => !amounts::is_same_currency(own, other),
        (Some(_), None) => other.is_percent,
        (None, currency) => currency.is_some(),
    };
    if let Some(other) = cells.find(|word| decorated_amount(word).is_some_and(has_other_unit)) {
        let what = format!("is not in the unit of {}", excerpt(&first.cell.word));
        let declaration = cells.files[0].reading.options.declaring(name, Type::Text);
        let help = format!("convert the amounts to one unit, or keep them as written with {declaration}");
        return Err(other.piece.column.refusal(&other.cell, &what, help, other.file).into());
    }
    if own.is_percent && (cells.has_integers() || cells.find(|word| !word.contains('%')).is_some()) {
        let what = "is read as hundredths, though other cells have no percent sign and are read as they are";
        return Ok(Some(first.sentence(what)));
    }
    Ok(None)
}

/// A note on the first date that is a count of days, or else on the first with a year of two digits.
fn date_note(piece: &Piece, notation: &Notation, file: &DraftFile) -> Option<String> {
    let Notation::Date(pattern) = notation else { return None };
    let options = file.reading.options;
    let note = |cell: FoundCell, why: &str| {
        let what = format!("is read as {}, {why}", notation.read(&cell.word).ok()?);
        Some(piece.column.problem(&cell, &what, file).message)
    };
    let is_serial =
        |word: &str| dates::serial(word).is_some() && dates::parse(word, pattern.as_ref()).is_none();
    if let Some(cell) = piece.column.find(options, is_serial) {
        return note(cell, "as Excel counts days");
    }
    if !pattern.as_ref().is_some_and(|pattern| pattern.has_short_year() && pattern.pivot.is_none()) {
        return None;
    }
    let cell = piece.column.find(options, |word| dates::parse(word, None).is_none())?;
    let years = format!("{} to {}", dates::USUAL_PIVOT, dates::USUAL_PIVOT + 99);
    note(cell, &format!("since two digits stand for the years {years}; the option `pivot` sets the first"))
}

/// For a column of dates, a clause that shows the first cell with an offset from UTC.
pub fn offset(stack: &Stack, files: &[DraftFile]) -> Option<String> {
    let cell = ColumnPieces { pieces: &stack.pieces, files }.find(Date::has_offset)?;
    Some(cell.sentence("has an offset"))
}

/// For an undeclared column of text, a note if decorated cells are all that keeps it from being numbers or dates.
pub fn hint(stack: &Stack, files: &[DraftFile]) -> Option<String> {
    let cells = ColumnPieces { pieces: &stack.pieces, files };
    let is_number = |word: &str| {
        let fits = |mark| numbers::shape(word, mark).is_some_and(|shape| !shape.padded);
        fits(DecimalMark::Point) || fits(DecimalMark::Comma)
    };
    let is_amount = |word: &str| decorated_amount(word).is_some_and(|amount| is_number(amount.digits));
    let is_date = |word: &str| dates::parse(word, None).is_some();
    let is_zoned = |word: &str| dates::zoned(word, None).is_some();
    hint_at_type(cells, Type::Number, is_number, is_amount)
        .or_else(|| hint_at_type(cells, Type::Date, is_date, is_zoned))
}

fn hint_at_type(
    cells: ColumnPieces,
    kind: Type,
    is_plain: impl Fn(&str) -> bool + Sync,
    is_decorated: impl Fn(&str) -> bool + Sync,
) -> Option<String> {
    let is_misfit = |word: &str| !is_plain(word) && !is_decorated(word) && !is_missing_if_declared(word);
    if cells.find(is_misfit).is_some() {
        return None;
    }
    let has_integers = cells.has_integers();
    let has_value = has_integers || cells.find(|word| !is_missing_if_declared(word)).is_some();
    if !has_value || (kind == Type::Date && has_integers) {
        return None;
    }
    let declaration = cells.files[0].reading.options.declaring(&cells.pieces[0].column.pick.name, kind);
    let what = format!("keeps that column from being {kind}s, so it is text; {declaration} reads such cells");
    Some(cells.find(|word| !is_plain(word))?.sentence(&what))
}
