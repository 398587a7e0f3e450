//! One column of a relation, as the columns of its files one under another, and its conversion to values.
//!
//! Words are interned part by part in the order of the rows, so several files cost what one does, and the
//! codes do not depend on the number of threads.

use rayon::prelude::*;

use super::draft::{DraftColumn, DraftFile};
use super::part::{ColumnPart, InternedPart};
use super::spellings::Spellings;
use super::typed::TypedColumn;
use super::words::Words;
use crate::error::Result;
use crate::source::notes::Notes;
use crate::source::pick::Pick;
use crate::source::{DecimalMark, Need, Notation, Storage};
use crate::table::{Column, Pool, Type};

pub struct Stack {
    /// At least one, in the order of the files. A file that lacks the column has no piece.
    pub pieces: Vec<Piece>,
}

/// The column of one file or frame.
pub struct Piece {
    /// The number of the file among those of the relation.
    pub file: usize,
    pub column: DraftColumn,
    /// The column as a frame gave it. It is `None` for a file.
    pub typed: Option<TypedColumn>,
}

/// The column of one frame, with the type that the frame states for it.
#[derive(Clone, Copy)]
pub struct StatedType<'a> {
    pub file: usize,
    pub column: &'a TypedColumn,
    pub kind: Type,
}

impl Piece {
    /// The values of a frame's column, unless they are read again as another type.
    pub fn typed_cells(&self) -> Option<&Column> {
        if self.column.parts.is_empty() { Some(&self.typed.as_ref()?.cells) } else { None }
    }
}

impl Stack {
    /// The pick of the first piece, which gives the column its name and its declared type.
    pub fn pick(&self) -> &Pick {
        &self.pieces[0].column.pick
    }

    pub fn name(&self) -> &str {
        &self.pick().name
    }

    pub fn piece_in(&self, file: usize) -> Option<&Piece> {
        let at = self.pieces.binary_search_by_key(&file, |piece| piece.file).ok()?;
        Some(&self.pieces[at])
    }

    /// The least that is needed of any piece, which is how far the whole column is read.
    pub fn need(&self) -> Need {
        self.pieces.iter().map(|piece| piece.column.pick.need).min().unwrap_or(Need::Nothing)
    }

    pub fn is_of_frames(&self) -> bool {
        self.pieces[0].typed.is_some()
    }

    pub fn stated_types(&self) -> impl Iterator<Item = StatedType<'_>> {
        self.pieces.iter().filter_map(|piece| {
            let column = piece.typed.as_ref()?;
            Some(StatedType { file: piece.file, column, kind: column.kind? })
        })
    }

    /// The type that its frames give the column. pandas makes floats of a column that is all missing, so floats
    /// count only if there are values.
    pub fn stated_type(&self) -> Option<Type> {
        let filled = self.stated_types().find(|stated| stated.column.has_values());
        let not_floats = || self.stated_types().find(|stated| stated.column.storage != Some(Storage::Float));
        filled.or_else(not_floats).map(|stated| stated.kind)
    }

    /// How the first frame that has the column's type kept its values.
    pub fn storage(&self, kind: Option<Type>) -> Option<Storage> {
        let mut fitting = self.stated_types().filter(|stated| kind.is_none_or(|kind| kind == stated.kind));
        fitting.find_map(|stated| stated.column.storage.clone())
    }

    pub fn is_unnamed(&self) -> bool {
        self.pieces.iter().all(|piece| piece.column.pick.unnamed)
    }

    pub fn note_unnamed(&self, files: &[DraftFile], notes: &mut Notes) {
        let name = self.name();
        for piece in self.pieces.iter().filter(|piece| piece.column.pick.unnamed) {
            let shown = files[piece.file].reading.shown;
            let number = piece.column.pick.position + 1;
            let hint = "if the names are on a lower line, set the option `skip`";
            let note = format!("{shown}: column {number} has no name and is called `{name}`; {hint}");
            notes.add(&format!("unnamed {name}"), note);
        }
    }

    /// The notation for a copy of the whole column: the one that all its cells are in, or else the plain one.
    pub fn common_notation(&self, notations: &[Notation], files: &[DraftFile]) -> Option<Notation> {
        let first = notations.first()?;
        if notations.iter().all(|notation| notation == first) {
            return Some(first.clone());
        }
        // A piece of integers is in every notation of numbers.
        let depends_on_notation = |word: &str| first.kind() != Type::Number || word.contains(['.', ',']);
        let mut common = None;
        for (piece, notation) in self.pieces.iter().zip(notations) {
            if piece.column.find(files[piece.file].reading.options, depends_on_notation).is_none() {
                continue;
            }
            if common.is_some_and(|common| common != notation) {
                return Some(Notation::plain(first.kind()));
            }
            common = Some(notation);
        }
        Some(common.cloned().unwrap_or(Notation::plain(first.kind())))
    }

    /// Interns the words of each piece, which is in the notation with its number.
    pub fn intern(mut self, notations: &[Notation], files: &[DraftFile], pool: &Pool) -> Result<Interned> {
        let kind = notations[0].kind();
        if kind != Type::Number && kind != Type::Date {
            let parts = self.pieces.par_iter_mut().flat_map(|piece| &mut piece.column.parts);
            parts.for_each(ColumnPart::turn_codes_into_words);
        }
        let parts = self.pieces.iter().flat_map(|piece| &piece.column.parts);
        pool.reserve(parts.filter(|part| part.words.are_distinct).map(|part| part.words.len()).sum());

        // Spellings cover every row of a column, and among several frames some rows have none.
        let keeps_spellings = kind == Type::Number && (!self.is_of_frames() || files.len() == 1);
        let mut segments = self.into_segments(notations, files, pool)?;
        let mut parts: Vec<&mut InternedPart> = segments.iter_mut().filter_map(Segment::as_part).collect();
        let spellings = if keeps_spellings { Spellings::of(&mut parts) } else { Spellings::default() };
        for interned in parts {
            interned.part.words = Words::default();
        }
        Ok(Interned { segments, spellings })
    }

    fn into_segments(self, notations: &[Notation], files: &[DraftFile], pool: &Pool) -> Result<Vec<Segment>> {
        let mut segments = Vec::new();
        let mut pieces = self.pieces.into_iter().zip(notations).peekable();
        for (number, file) in files.iter().enumerate() {
            let Some((piece, notation)) = pieces.next_if(|(piece, _)| piece.file == number) else {
                let part = ColumnPart::default().repeating("", file.rows);
                segments.push(Segment::Part(InternedPart {
                    part,
                    word_values: Vec::new(),
                    mark: DecimalMark::Point,
                }));
                continue;
            };
            if let Some(cells) = piece.typed_cells() {
                segments.push(Segment::Values(Column::clone(cells)));
                continue;
            }
            let mark = if let Notation::Number(mark) = notation { *mark } else { DecimalMark::Point };
            let word_values = piece.column.word_values(notation, file, pool)?;
            for (part, word_values) in piece.column.parts.into_iter().zip(word_values) {
                segments.push(Segment::Part(InternedPart { part, word_values, mark }));
            }
        }
        Ok(segments)
    }
}

/// A column whose words have been interned.
pub struct Interned {
    segments: Vec<Segment>,
    /// For numbers, the cells that are not written as they print.
    pub spellings: Spellings,
}

/// Some consecutive rows of a column.
#[expect(clippy::large_enum_variant, reason = "a column has few segments, and most are parts")]
enum Segment {
    Part(InternedPart),
    /// The values of a frame.
    Values(Column),
}

impl Segment {
    fn as_part(&mut self) -> Option<&mut InternedPart> {
        if let Segment::Part(part) = self { Some(part) } else { None }
    }

    fn len(&self) -> usize {
        match self {
            Segment::Part(interned) => interned.part.codes.len(),
            Segment::Values(values) => values.len(),
        }
    }
}

impl Interned {
    /// The segments end to end, with each word replaced by its value. The column of a single frame is shared.
    pub fn into_values(mut self) -> Column {
        if let [Segment::Values(only)] = &self.segments[..] {
            return Column::clone(only);
        }
        self.segments.par_iter_mut().filter_map(Segment::as_part).for_each(InternedPart::replace_words);
        let rows: usize = self.segments.iter().map(Segment::len).sum();
        // The first part may have room for all the rows already.
        let mut joined = match self.segments.first_mut().and_then(Segment::as_part) {
            Some(first) => std::mem::take(&mut first.part.codes),
            None => Vec::new(),
        };
        joined.reserve_exact(rows - joined.len());
        for segment in self.segments {
            match segment {
                Segment::Part(interned) => joined.extend_from_slice(&interned.part.codes),
                Segment::Values(values) => joined.extend_from_slice(&values),
            }
        }
        Column::new(joined)
    }
}
