//! What the cells of one column say by themselves: its type over all the files, and its notation in each.

use rayon::prelude::*;

use super::draft::{DraftColumn, DraftFile, FoundCell};
use super::part::ColumnPart;
use super::stack::{Piece, Stack};
use crate::source::Reading;
use crate::source::notation::{DecimalMark, Notation, amounts, dates, numbers};
use crate::table::Type;

pub enum Examined {
    /// The column has neither a type nor a value.
    Empty,
    /// The column is text, because of this cell.
    Text(CellOfPiece),
    /// How each piece is read. All the notations are of one type.
    Fits(Vec<NotationFit>),
}

pub struct CellOfPiece {
    /// The number of the piece in its stack.
    pub piece: usize,
    pub cell: FoundCell,
}

/// Which notations fit one piece.
pub enum NotationFit {
    /// The notation was given, or is as good as any other.
    Assumed(Notation),
    /// No other notation fits, which is evidence for the rest of the file.
    Proven(Notation),
    /// Both notations fit, and they disagree about this cell.
    Ambiguous([Notation; 2], FoundCell),
}

impl Examined {
    pub fn is_ambiguous(&self) -> bool {
        let Examined::Fits(fits) = self else { return false };
        fits.iter().any(|fit| matches!(fit, NotationFit::Ambiguous(..)))
    }
}

impl NotationFit {
    fn notations(&self) -> &[Notation] {
        match self {
            NotationFit::Assumed(notation) | NotationFit::Proven(notation) => std::slice::from_ref(notation),
            NotationFit::Ambiguous(notations, _) => notations,
        }
    }
}

/// A declaration gives the type, or else the frames do, or else the cells.
pub fn examine(stack: &Stack, files: &[DraftFile]) -> Examined {
    let examiners = stack.pieces.iter().map(|Piece { file, column, .. }| Examiner {
        column,
        semicolons: files[*file].semicolons,
        reading: files[*file].reading,
    });
    let pieces: Vec<Examiner> = examiners.collect();
    if let Some(fits) = pieces.par_iter().map(Examiner::declared).collect() {
        return Examined::Fits(fits);
    }
    if !stack.is_of_frames() {
        return infer(&pieces);
    }
    match stack.stated_type() {
        Some(kind) => {
            Examined::Fits(pieces.iter().map(|_| NotationFit::Assumed(Notation::plain(kind))).collect())
        }
        None => Examined::Empty,
    }
}

/// Finds the type of an undeclared column from its cells.
fn infer(pieces: &[Examiner]) -> Examined {
    let first = |find: &(dyn Fn(&Examiner) -> Option<FoundCell> + Sync)| {
        let found = |(piece, examiner)| Some(CellOfPiece { piece, cell: find(examiner)? });
        pieces.par_iter().enumerate().find_map_first(found)
    };
    if first(&|piece| piece.first_integer().or_else(|| piece.find(|_| true))).is_none() {
        // With no number or date beside it, `NA` is text.
        return first(&|piece| piece.first_word()).map_or(Examined::Empty, Examined::Text);
    }
    let not_number = match as_numbers(pieces) {
        Ok(fits) => return Examined::Fits(fits),
        Err(cell) => cell,
    };
    let Some(not_date) = first(&|piece| piece.first_non_date()) else {
        let fit =
            |piece: &Examiner| NotationFit::Assumed(Notation::Date(piece.reading.options.date_pattern()));
        return Examined::Fits(pieces.iter().map(fit).collect());
    };
    // The later of the two cells is the one that ruled out the last type.
    Examined::Text(std::cmp::max_by_key(not_date, not_number, |found| (found.piece, found.cell.row)))
}

/// How each piece reads as numbers, or else the first cell that is no number.
fn as_numbers(pieces: &[Examiner]) -> Result<Vec<NotationFit>, CellOfPiece> {
    let alone: Vec<_> = pieces.par_iter().map(|piece| piece.undeclared_numbers(&[])).collect();
    // A fraction in any file shows that `1 234` in another is an amount, but not how that file writes a fraction.
    let mut fraction_marks = Vec::new();
    if alone.iter().any(Result::is_err) {
        for mark in [DecimalMark::Point, DecimalMark::Comma] {
            let allows = |fit: &NotationFit| fit.notations().contains(&Notation::Number(mark));
            let mut readings = pieces.iter().zip(&alone);
            if readings.any(|(piece, fit)| fit.as_ref().is_ok_and(allows) && piece.has_fraction(mark)) {
                fraction_marks.push(mark);
            }
        }
    }
    let mut fits = Vec::new();
    for (piece, mut fit) in alone.into_iter().enumerate() {
        if fit.is_err() && !fraction_marks.is_empty() {
            fit = match pieces[piece].undeclared_numbers(&fraction_marks) {
                Ok(NotationFit::Proven(notation)) => Ok(NotationFit::Assumed(notation)),
                other => other,
            };
        }
        fits.push(fit.map_err(|cell| CellOfPiece { piece, cell })?);
    }
    Ok(fits)
}

fn is_dollars_or_pounds(word: &str) -> bool {
    amounts::split_amount(word)
        .is_some_and(|amount| matches!(amount.currency, Some("$" | "£" | "USD" | "GBP")))
}

/// Why a piece is not numbers: the decimal mark that gets furthest, and the cell that stops it.
struct NotNumbers {
    mark: DecimalMark,
    cell: FoundCell,
}

/// Looks at the column of one file.
struct Examiner<'a> {
    column: &'a DraftColumn,
    semicolons: bool,
    reading: &'a Reading<'a>,
}

impl Examiner<'_> {
    fn find(&self, test: impl Fn(&str) -> bool + Sync) -> Option<FoundCell> {
        self.column.find(self.reading.options, test)
    }

    fn first_integer(&self) -> Option<FoundCell> {
        self.column.find_row(ColumnPart::first_integer)
    }

    /// The first word that the option `null` does not list, even if it is one such as `NA`.
    fn first_word(&self) -> Option<FoundCell> {
        let word = |part: &ColumnPart| part.words.iter().position(|word| !self.reading.options.is_null(word));
        self.column.find_row(|part| Some(part.first_row_of(word(part)?)))
    }

    fn first_non_date(&self) -> Option<FoundCell> {
        let pattern = self.reading.options.date_pattern();
        let word = self.find(|word| dates::parse(word, pattern.as_ref()).is_none());
        word.into_iter().chain(self.first_integer()).min_by_key(|cell| cell.row)
    }

    /// The fit of a declared type, which is never overruled: a cell that does not fit is reported when it is
    /// converted.
    fn declared(&self) -> Option<NotationFit> {
        Some(match (&self.column.pick.notation, self.column.pick.declared?) {
            (Some(notation), _) => NotationFit::Assumed(notation.clone()),
            (_, kind @ (Type::Text | Type::Boolean)) => NotationFit::Assumed(Notation::plain(kind)),
            (_, Type::Number) => match self.numbers(&[]) {
                Ok(fit) => fit,
                Err(NotNumbers { mark, .. }) => NotationFit::Assumed(Notation::Number(mark)),
            },
            (_, Type::Date) => self.declared_dates(),
        })
    }

    /// Without a declaration, a cell that its source calls a string is no number, whatever it holds.
    fn undeclared_numbers(&self, elsewhere: &[DecimalMark]) -> Result<NotationFit, FoundCell> {
        let fit = self.numbers(elsewhere).map_err(|not_numbers| not_numbers.cell)?;
        match self.column.find_row(|part| part.first_string) {
            Some(string) => Err(string),
            None => Ok(fit),
        }
    }

    /// The decimal mark, if it does not depend on the cells.
    fn given_mark(&self) -> Option<DecimalMark> {
        if self.column.pick.partition.is_some() {
            // Folders are named by programs, which write a point.
            return Some(DecimalMark::Point);
        }
        let has_typed_number = self.column.parts.iter().any(|part| part.has_typed_number);
        self.reading.options.decimal.or(has_typed_number.then_some(DecimalMark::Point))
    }

    /// How the column reads as numbers. Other files have fractions with the marks `elsewhere`.
    fn numbers(&self, elsewhere: &[DecimalMark]) -> Result<NotationFit, NotNumbers> {
        if let Some(mark) = self.given_mark() {
            return match self.misfit(mark, elsewhere) {
                Some(cell) => Err(NotNumbers { mark, cell }),
                None => Ok(NotationFit::Assumed(Notation::Number(mark))),
            };
        }
        match (self.misfit(DecimalMark::Point, elsewhere), self.misfit(DecimalMark::Comma, elsewhere)) {
            (None, Some(_)) => Ok(NotationFit::Proven(Notation::Number(DecimalMark::Point))),
            (Some(_), None) => Ok(NotationFit::Proven(Notation::Number(DecimalMark::Comma))),
            (None, None) => Ok(self.numbers_with_either_mark()),
            (Some(first), Some(cell)) if cell.row > first.row => {
                Err(NotNumbers { mark: DecimalMark::Comma, cell })
            }
            (Some(cell), Some(_)) => Err(NotNumbers { mark: DecimalMark::Point, cell }),
        }
    }

    fn numbers_with_either_mark(&self) -> NotationFit {
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(Notation::Number);
        match self.find(|word| amounts::digits(word).contains(['.', ','])) {
            // Nobody writes dollars or pounds with a comma before three decimals.
            Some(cell) if !self.semicolons && cell.word.contains(',') && is_dollars_or_pounds(&cell.word) => {
                NotationFit::Assumed(point)
            }
            Some(cell) => NotationFit::Ambiguous([point, comma], cell),
            None => NotationFit::Assumed(if self.semicolons { comma } else { point }),
        }
    }

    /// The first cell that keeps the column from being numbers under `mark`.
    fn misfit(&self, mark: DecimalMark, elsewhere: &[DecimalMark]) -> Option<FoundCell> {
        let shape = |word: &str| numbers::shape(word, mark);
        if self.column.pick.declared.is_some() {
            return self
                .find(|word| shape(amounts::digits(word)).is_none() && numbers::ratio(word).is_none());
        }
        if let Some(cell) = self.find(|word| shape(word).is_none_or(|shape| shape.padded)) {
            return Some(cell);
        }
        if elsewhere.contains(&mark) || self.has_fraction(mark) {
            return None;
        }
        // Without a fraction in sight, `555 123 456` and `10.100.200.250` are more likely codes.
        let is_european = self.semicolons || self.reading.options.decimal == Some(DecimalMark::Comma);
        self.find(|word| match shape(word).and_then(|shape| shape.grouping) {
            Some(' ') => true,
            Some('.') => !is_european && word.matches('.').count() > 1,
            _ => false,
        })
    }

    fn has_fraction(&self, mark: DecimalMark) -> bool {
        self.find(|word| numbers::shape(word, mark).is_some_and(|shape| shape.fraction)).is_some()
    }

    fn declared_dates(&self) -> NotationFit {
        if let Some(pattern) = self.reading.options.date_pattern() {
            return NotationFit::Assumed(Notation::Date(Some(pattern)));
        }
        let Some(sample) = self.find(|word| dates::read(word, None).is_none()) else {
            return NotationFit::Assumed(Notation::Date(None));
        };
        let usual = dates::USUAL.map(dates::DatePattern::of);
        let fitting = usual.iter().filter(|pattern| dates::read(&sample.word, Some(pattern)).is_some());
        let misfit = |pattern| self.find(|word| dates::read(word, Some(pattern)).is_none());
        // The reach of a pattern is the first row that it cannot read, or `usize::MAX` if it reads them all.
        let reach = |pattern| (pattern, misfit(pattern).map_or(usize::MAX, |cell| cell.row));
        let mut reaches: Vec<_> = fitting.map(reach).collect();
        reaches.sort_by_key(|&(_, reach)| std::cmp::Reverse(reach));
        let notation = |pattern: &dates::DatePattern| Notation::Date(Some(pattern.clone()));
        match reaches[..] {
            [(first, usize::MAX), (second, usize::MAX), ..] => {
                match self.find(|word| dates::read(word, Some(first)) != dates::read(word, Some(second))) {
                    Some(cell) => NotationFit::Ambiguous([first, second].map(notation), cell),
                    None => NotationFit::Assumed(notation(first)),
                }
            }
            [(furthest, _), ..] => NotationFit::Proven(notation(furthest)),
            [] => NotationFit::Assumed(Notation::Date(None)),
        }
    }
}
