//! What the cells of one column say by themselves: its type over all the files, and its notation in each.

use rayon::prelude::*;

use super::draft::{DraftColumn, DraftFile, Witness};
use super::part::Part;
use super::stack::{Piece, Stack};
use crate::source::Reading;
use crate::source::notation::{Mark, Notation, amounts, dates, numbers};
use crate::table::Type;

pub enum Examined {
    Empty,
    /// Text, because of this cell of the piece with this number.
    Text(usize, Witness),
    /// One for each piece, all of one type.
    Found(Vec<Finding>),
}

pub enum Finding {
    /// The notation is as good as any other, or was given.
    Plain(Notation),
    /// No other notation fits, which speaks for the rest of the file.
    Shown(Notation),
    /// Both fit, and they disagree about this cell.
    Either([Notation; 2], Witness),
}

impl Finding {
    fn notations(&self) -> &[Notation] {
        match self {
            Finding::Plain(notation) | Finding::Shown(notation) => std::slice::from_ref(notation),
            Finding::Either(notations, _) => notations,
        }
    }
}

pub fn examine(stack: &Stack, files: &[DraftFile]) -> Examined {
    let pieces = stack.pieces.iter().map(|Piece { file, column }| Examiner {
        column,
        semicolons: files[*file].semicolons,
        reading: files[*file].reading,
    });
    let pieces = Vec::from_iter(pieces);
    let declared: Option<Vec<Finding>> = pieces.par_iter().map(Examiner::declared).collect();
    declared.map_or_else(|| undeclared(&pieces), Examined::Found)
}

fn undeclared(pieces: &[Examiner]) -> Examined {
    let first = |find: &(dyn Fn(&Examiner) -> Option<Witness> + Sync)| {
        pieces.par_iter().enumerate().find_map_first(|(at, piece)| Some((at, find(piece)?)))
    };
    if first(&|piece| piece.integer().or_else(|| piece.find(|_| true))).is_none() {
        // With no number or date beside it, `NA` is text.
        return first(&|piece| piece.any_word())
            .map_or(Examined::Empty, |(at, cell)| Examined::Text(at, cell));
    }
    let not_number = match as_numbers(pieces) {
        Ok(findings) => return Examined::Found(findings),
        Err(cell) => cell,
    };
    let Some(not_date) = first(&|piece| piece.not_date()) else {
        let dates = |piece: &Examiner| Finding::Plain(Notation::Date(piece.reading.options.date_pattern()));
        return Examined::Found(pieces.iter().map(dates).collect());
    };
    let (at, cell) = std::cmp::max_by_key(not_date, not_number, |(at, cell)| (*at, cell.row));
    Examined::Text(at, cell)
}

/// How each piece reads as numbers, or else the first cell that is none.
fn as_numbers(pieces: &[Examiner]) -> Result<Vec<Finding>, (usize, Witness)> {
    let read = |piece: &Examiner, elsewhere: &[Mark]| match (
        piece.numbers(elsewhere),
        piece.column.find_row(|part| part.first_string),
    ) {
        (Ok(finding), None) => Ok(finding),
        (Err((_, cell)), _) | (_, Some(cell)) => Err(cell),
    };
    let alone: Vec<_> = pieces.par_iter().map(|piece| read(piece, &[])).collect();
    // A fraction in any file shows that `1 234` in another is an amount, but not how that one writes its own.
    let has_fraction = |mark: &Mark| {
        let fits = |finding: &Finding| finding.notations().contains(&Notation::Number(*mark));
        pieces
            .iter()
            .zip(&alone)
            .any(|(piece, found)| found.as_ref().is_ok_and(fits) && piece.has_fraction(*mark))
    };
    let marks = [Mark::Point, Mark::Comma].into_iter().filter(|_| alone.iter().any(Result::is_err));
    let marks = Vec::from_iter(marks.filter(has_fraction));
    let again = |(at, found): (usize, Result<Finding, Witness>)| match found {
        Err(_) if !marks.is_empty() => match read(&pieces[at], &marks) {
            Ok(Finding::Shown(notation)) => Ok(Finding::Plain(notation)),
            found => found.map_err(|cell| (at, cell)),
        },
        found => found.map_err(|cell| (at, cell)),
    };
    alone.into_iter().enumerate().map(again).collect()
}

fn is_english(word: &str) -> bool {
    amounts::undress(word).is_some_and(|amount| matches!(amount.currency, Some("$" | "£" | "USD" | "GBP")))
}

/// A column of one file.
struct Examiner<'a> {
    column: &'a DraftColumn,
    semicolons: bool,
    reading: &'a Reading<'a>,
}

impl Examiner<'_> {
    fn find(&self, test: impl Fn(&str) -> bool + Sync) -> Option<Witness> {
        self.column.find(self.reading.options, test)
    }

    fn integer(&self) -> Option<Witness> {
        self.column.find_row(Part::first_integer)
    }

    fn any_word(&self) -> Option<Witness> {
        let word = |part: &Part| part.words.iter().position(|word| !self.reading.options.is_null(word));
        self.column.find_row(|part| Some(part.first_row_of(word(part)?)))
    }

    fn not_date(&self) -> Option<Witness> {
        let pattern = self.reading.options.date_pattern();
        let word = self.find(|word| dates::parse(word, pattern.as_ref()).is_none());
        word.into_iter().chain(self.integer()).min_by_key(|cell| cell.row)
    }

    /// A declared type is never overruled: a cell that does not fit is reported when it is converted.
    fn declared(&self) -> Option<Finding> {
        Some(match (&self.column.pick.notation, self.column.pick.declared?) {
            (Some(notation), _) => Finding::Plain(notation.clone()),
            (_, kind @ (Type::Text | Type::Boolean)) => Finding::Plain(Notation::plain(kind)),
            (_, Type::Number) => {
                self.numbers(&[]).unwrap_or_else(|(mark, _)| Finding::Plain(Notation::Number(mark)))
            }
            (_, Type::Date) => self.declared_dates(),
        })
    }

    /// How the column reads as numbers, or else the mark that gets furthest and the cell that stops it.
    /// Other files have fractions with the marks `elsewhere`.
    fn numbers(&self, elsewhere: &[Mark]) -> Result<Finding, (Mark, Witness)> {
        let typed = self.column.parts.iter().any(|part| part.has_typed_number);
        // Programs name folders, and write a point.
        let of_folder = self.column.pick.partition.map(|_| Mark::Point);
        if let Some(mark) = of_folder.or(self.reading.options.decimal).or(typed.then_some(Mark::Point)) {
            return self
                .misfit(mark, elsewhere)
                .map_or(Ok(Finding::Plain(Notation::Number(mark))), |cell| Err((mark, cell)));
        }
        let [point, comma] = [Mark::Point, Mark::Comma].map(Notation::Number);
        match (self.misfit(Mark::Point, elsewhere), self.misfit(Mark::Comma, elsewhere)) {
            (None, Some(_)) => Ok(Finding::Shown(point)),
            (Some(_), None) => Ok(Finding::Shown(comma)),
            (None, None) => Ok(match self.find(|word| amounts::digits(word).contains(['.', ','])) {
                // Nobody writes dollars or pounds with a comma before three decimals.
                Some(Witness { word, .. }) if !self.semicolons && word.contains(',') && is_english(&word) => {
                    Finding::Plain(point)
                }
                Some(cell) => Finding::Either([point, comma], cell),
                None => Finding::Plain(if self.semicolons { comma } else { point }),
            }),
            (Some(point), Some(comma)) if comma.row > point.row => Err((Mark::Comma, comma)),
            (Some(point), Some(_)) => Err((Mark::Point, point)),
        }
    }

    /// The first cell that keeps the column from being numbers under `mark`.
    fn misfit(&self, mark: Mark, elsewhere: &[Mark]) -> Option<Witness> {
        let shape = |word: &str| numbers::shape(word, mark);
        if self.column.pick.declared.is_some() {
            return self
                .find(|word| shape(amounts::digits(word)).is_none() && numbers::ratio(word).is_none());
        }
        self.find(|word| shape(word).is_none_or(|shape| shape.padded)).or_else(|| {
            // Without a fraction in sight, `555 123 456` and `10.100.200.250` are more likely codes.
            let european = self.semicolons || self.reading.options.decimal == Some(Mark::Comma);
            let doubtful = |word: &str| match shape(word).and_then(|shape| shape.grouping) {
                Some(' ') => true,
                Some('.') => !european && word.matches('.').count() > 1,
                _ => false,
            };
            if elsewhere.contains(&mark) || self.has_fraction(mark) { None } else { self.find(doubtful) }
        })
    }

    fn has_fraction(&self, mark: Mark) -> bool {
        self.find(|word| numbers::shape(word, mark).is_some_and(|shape| shape.fraction)).is_some()
    }

    fn declared_dates(&self) -> Finding {
        if let Some(pattern) = self.reading.options.date_pattern() {
            return Finding::Plain(Notation::Date(Some(pattern)));
        }
        let Some(sample) = self.find(|word| dates::read(word, None).is_none()) else {
            return Finding::Plain(Notation::Date(None));
        };
        let usual = dates::USUAL.map(dates::Pattern::of);
        let fitting = usual.iter().filter(|pattern| dates::read(&sample.word, Some(pattern)).is_some());
        let misfit = |pattern| self.find(|word| dates::read(word, Some(pattern)).is_none());
        let reach = |pattern| (pattern, misfit(pattern).map_or(usize::MAX, |cell| cell.row));
        let mut reaches = Vec::from_iter(fitting.map(reach));
        reaches.sort_by_key(|&(_, reach)| std::cmp::Reverse(reach));
        let notation = |pattern: &dates::Pattern| Notation::Date(Some(pattern.clone()));
        match reaches[..] {
            [(first, usize::MAX), (second, usize::MAX), ..] => {
                match self.find(|word| dates::read(word, Some(first)) != dates::read(word, Some(second))) {
                    Some(cell) => Finding::Either([first, second].map(notation), cell),
                    None => Finding::Plain(notation(first)),
                }
            }
            [(furthest, _), ..] => Finding::Shown(notation(furthest)),
            [] => Finding::Plain(Notation::Date(None)),
        }
    }
}
