//! Cells that are numbers or dates only in a column declared so: `$5`, `5%`, `n/a`, `45376`, `… UTC`.
//!
//! Taking off what is written around a value must not make different things equal, nor go unsaid where it could.

use super::draft::{DraftFile, Witness};
use super::stack::{Piece, Stack};
use crate::error::Result;
use crate::source::lines::excerpt;
use crate::source::notation::amounts::{self, Amount};
use crate::source::notation::{Mark, Notation, dates, is_missing_if_declared, numbers};
use crate::table::{Date, Type};

struct Cell<'a> {
    piece: &'a Piece,
    witness: Witness,
}

impl Cell<'_> {
    fn says(&self, what: &str, files: &[DraftFile]) -> crate::error::Problem {
        self.piece.column.problem(&self.witness, what, &files[self.piece.file])
    }
}

fn find<'a>(stack: &'a Stack, files: &[DraftFile], test: impl Fn(&str) -> bool + Sync) -> Option<Cell<'a>> {
    let in_piece = |piece: &'a Piece| {
        Some(Cell { piece, witness: piece.column.find(files[piece.file].reading.options, &test)? })
    };
    stack.pieces.iter().find_map(in_piece)
}

fn has_integers(stack: &Stack) -> bool {
    stack.pieces.iter().flat_map(|piece| &piece.column.parts).any(|part| part.first_integer().is_some())
}

fn amount(word: &str) -> Option<Amount<'_>> {
    (amounts::digits(word) != word).then(|| amounts::undress(word))?
}

/// What the user should hear about a column that is read in these notations. Several currencies are an error.
pub fn check(stack: &Stack, notations: &[Notation], files: &[DraftFile]) -> Result<Option<String>> {
    let reading = files[stack.pieces[0].file].reading;
    match &notations[0] {
        _ if reading.stored.is_some() => Ok(None),
        notation if stack.pieces[0].column.pick.keeps_misfits => {
            let what = format!(
                "is no {0}, so it refers to nothing; the other cells are read as {0}s",
                notation.kind()
            );
            let misfit = find(stack, files, |word| notations.iter().all(|it| it.read(word).is_err()));
            Ok(misfit.map(|cell| cell.says(&what, files).message))
        }
        Notation::Number(_) if stack.pieces[0].column.pick.declared.is_some() => check_amounts(stack, files),
        Notation::Date(_) => Ok(check_dates(stack, notations, files)),
        _ => Ok(None),
    }
}

fn check_amounts(stack: &Stack, files: &[DraftFile]) -> Result<Option<String>> {
    let Some(first) =
        find(stack, files, |word| amount(word).is_some_and(|it| it.currency.is_some() || it.is_percent))
    else {
        return Ok(None);
    };
    let (own, shown) = (amount(&first.witness.word).unwrap_or_default(), excerpt(&first.witness.word));
    let differs = |other: Amount| match (own.currency, other.currency) {
        (Some(one), Some(other)) => !amounts::is_same_currency(one, other),
        (one, other_currency) => (one.is_some() && other.is_percent) || other_currency.is_some(),
    };
    if let Some(other) = find(stack, files, |word| amount(word).is_some_and(differs)) {
        let text = files[0].reading.options.declaring(stack.name(), Type::Text);
        let help = format!("convert the amounts to one unit, or keep them as written with {text}");
        return Err(other.says(&format!("is not in the unit of {shown}"), files).help(help).into());
    }
    let is_bare = || has_integers(stack) || find(stack, files, |word| !word.contains('%')).is_some();
    let what = "is read as hundredths, though other cells have no percent sign and are read as they are";
    Ok((own.is_percent && is_bare()).then(|| first.says(what, files).message))
}

fn check_dates(stack: &Stack, notations: &[Notation], files: &[DraftFile]) -> Option<String> {
    let in_piece = |(piece, notation): (&Piece, &Notation)| {
        let (Notation::Date(pattern), file) = (notation, &files[piece.file]) else { return None };
        let is_serial =
            |word: &str| dates::serial(word).is_some() && dates::parse(word, pattern.as_ref()).is_none();
        let is_short = pattern.as_ref().is_some_and(|it| it.has_short_year() && it.pivot.is_none());
        let (cell, why) = match piece.column.find(file.reading.options, is_serial) {
            Some(cell) => (cell, "as Excel counts days".to_owned()),
            None if is_short => {
                let (first, last) = (dates::USUAL_PIVOT, dates::USUAL_PIVOT + 99);
                let cell =
                    piece.column.find(file.reading.options, |word| dates::parse(word, None).is_none())?;
                (
                    cell,
                    format!(
                        "since two digits stand for the years {first} to {last}; the option `pivot` sets the first"
                    ),
                )
            }
            None => return None,
        };
        let what = format!("is read as {}, {why}", notation.read(&cell.word).ok()?);
        Some(piece.column.problem(&cell, &what, file).message)
    };
    stack.pieces.iter().zip(notations).find_map(in_piece)
}

/// For a column of dates, a clause that shows the first cell with an offset from UTC.
pub fn offset(stack: &Stack, files: &[DraftFile]) -> Option<String> {
    Some(find(stack, files, Date::has_offset)?.says("has an offset", files).message)
}

/// For an undeclared column of text, a note if such cells are all that keeps it from being numbers or dates.
pub fn hint(stack: &Stack, files: &[DraftFile]) -> Option<String> {
    let is_number = |word: &str| {
        [Mark::Point, Mark::Comma]
            .into_iter()
            .any(|mark| numbers::shape(word, mark).is_some_and(|it| !it.padded))
    };
    let is_date = |word: &str| dates::parse(word, None).is_some();
    let of_kind = |kind,
                   is_plain: &(dyn Fn(&str) -> bool + Sync),
                   is_dressed: &(dyn Fn(&str) -> bool + Sync)| {
        let is_other = |word: &str| !is_plain(word) && !is_dressed(word) && !is_missing_if_declared(word);
        let has_value =
            || has_integers(stack) || find(stack, files, |word| !is_missing_if_declared(word)).is_some();
        if find(stack, files, is_other).is_some()
            || !has_value()
            || (kind == Type::Date && has_integers(stack))
        {
            return None;
        }
        let declaration = files[0].reading.options.declaring(stack.name(), kind);
        let what =
            format!("keeps that column from being {kind}s, so it is text; {declaration} reads such cells");
        Some(find(stack, files, |word| !is_plain(word))?.says(&what, files).message)
    };
    of_kind(Type::Number, &is_number, &|word| amount(word).is_some_and(|it| is_number(it.digits)))
        .or_else(|| of_kind(Type::Date, &is_date, &|word| dates::zoned(word, None).is_some()))
}
