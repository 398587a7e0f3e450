//! One column of a relation, as the columns of its files one under another, and its conversion to values.
//!
//! Words are interned part by part in the order of the rows, so several files cost what one does, and the
//! codes do not depend on the number of threads.

use std::sync::Arc;

use rayon::prelude::*;

use super::draft::{DraftColumn, DraftFile};
use super::part::Part;
use super::spellings::Spellings;
use super::words::Words;
use crate::error::Result;
use crate::source::notes::Notes;
use crate::source::{Mark, Need, Notation};
use crate::table::{Column, Pool, Type, Value};
use crate::tuning::Shortcut;

pub struct Stack {
    /// At least one, in the order of the files. A file that lacks the column has none.
    pub pieces: Vec<Piece>,
}

pub struct Piece {
    pub file: usize,
    pub column: DraftColumn,
}

impl Stack {
    pub fn name(&self) -> &str {
        &self.pieces[0].column.pick.name
    }

    /// How far all of it has been split.
    pub fn need(&self) -> Need {
        self.pieces.iter().map(|piece| piece.column.pick.need).min().unwrap_or(Need::Nothing)
    }

    /// Ascending integers that have been split anyway are kept, since they show at once that no rows are equal.
    pub fn keep_if_serial(&mut self) {
        let [Piece { column: DraftColumn { pick, parts }, .. }] = &mut self.pieces[..] else { return };
        let codes = || parts.iter().flat_map(|part| &part.codes);
        let is_serial =
            || codes().all(|code| code.as_small().is_some()) && codes().is_sorted_by(|a, b| a < b);
        if pick.need == Need::Nothing && pick.is_split && is_serial() && Shortcut::Ascending.is_on() {
            pick.need = Need::Equality;
        }
    }

    pub fn is_unnamed(&self) -> bool {
        self.pieces.iter().all(|piece| piece.column.pick.unnamed)
    }

    pub fn note_unnamed(&self, files: &[DraftFile], notes: &mut Notes) {
        for Piece { file, column } in self.pieces.iter().filter(|piece| piece.column.pick.unnamed) {
            let (file, number, name) = (files[*file].reading.shown, column.pick.position + 1, self.name());
            let hint = "if the names are on a lower line, set the option `skip`";
            let note = format!("{file}: column {number} has no name and is called `{name}`; {hint}");
            notes.add(&format!("unnamed {name}"), note);
        }
    }

    /// The notation for all its cells in one file: the one that they are in, or else the plain one.
    pub fn common_notation(&self, notations: &[Notation], files: &[DraftFile]) -> Option<Notation> {
        let first = notations.first()?;
        if notations.iter().all(|notation| notation == first) {
            return Some(first.clone());
        }
        let shows = |word: &str| first.kind() != Type::Number || word.contains(['.', ',']);
        let is_shown = |piece: &Piece| piece.column.find(files[piece.file].reading.options, shows).is_some();
        let mut shown =
            self.pieces.iter().zip(notations).filter(|(piece, _)| is_shown(piece)).map(|(_, it)| it);
        let only = shown.next().filter(|only| shown.all(|other| other == *only));
        Some(only.cloned().unwrap_or(Notation::plain(first.kind())))
    }

    /// Interns its words. It also gives, for numbers, those that are not spelt as they print. Each piece has a notation.
    pub fn intern(
        mut self,
        notations: &[Notation],
        files: &[DraftFile],
        pool: &Pool,
    ) -> Result<(Interned, Spellings)> {
        let is_numbers = notations[0].kind() == Type::Number;
        if !is_numbers && notations[0].kind() != Type::Date {
            let parts = self.pieces.par_iter_mut().flat_map(|piece| &mut piece.column.parts);
            parts.for_each(Part::spell_out);
        }
        let keys =
            self.pieces.iter().flat_map(|piece| &piece.column.parts).filter(|part| part.words.are_distinct);
        pool.reserve(keys.map(|part| part.words.len()).sum());

        let (mut parts, mut meanings, mut marks) = (Vec::new(), Vec::new(), Vec::new());
        let mut pieces = self.pieces.into_iter().zip(notations).peekable();
        for (number, file) in files.iter().enumerate() {
            let mut mark = Mark::Point;
            if let Some((Piece { column, .. }, notation)) = pieces.next_if(|(piece, _)| piece.file == number)
            {
                meanings.extend(column.meanings(notation, file, pool)?);
                parts.extend(column.parts);
                mark = if let Notation::Number(own) = notation { *own } else { mark };
            } else {
                meanings.push(Vec::new());
                parts.push(Part::default().repeating("", file.rows));
            }
            marks.resize(parts.len(), mark);
        }
        let spellings =
            if is_numbers { Spellings::of(&mut parts, &meanings, &marks) } else { Spellings::default() };
        parts.iter_mut().for_each(|part| part.words = Words::default());
        Ok((Interned { parts, meanings }, spellings))
    }
}

/// The parts of a column, and for each the values of its words.
pub struct Interned {
    parts: Vec<Part>,
    meanings: Vec<Vec<Value>>,
}

impl Interned {
    /// The parts end to end, each word replaced by its meaning. The first part may have room for them all.
    pub fn into_values(mut self) -> Column {
        let worded =
            (&mut self.parts, &self.meanings).into_par_iter().filter(|(_, meanings)| !meanings.is_empty());
        worded.for_each(|(part, meanings)| {
            part.codes.iter_mut().for_each(|code| *code = code.slot().map_or(*code, |word| meanings[word]));
        });
        let rows: usize = self.parts.iter().map(|part| part.codes.len()).sum();
        let mut parts = self.parts.into_iter().map(|part| part.codes);
        let mut joined = parts.next().unwrap_or_default();
        joined.reserve_exact(rows - joined.len());
        parts.for_each(|codes| joined.extend(codes));
        Arc::new(joined)
    }
}
