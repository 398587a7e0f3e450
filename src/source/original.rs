//! The files of a loaded relation, and their rows as one CSV table.
//!
//! One file is copied as it is written. Several are laid under one header, and a cell keeps its spelling
//! unless the notation that its column then has would read it differently.

use std::borrow::Cow;
use std::path::Path;

use super::options::AddedColumn;
use super::replay::{CopiedRecord, ReadFile, Replay};
use super::typing::{DraftFile, Stack};
use super::union::NameMatcher;
use super::{Notation, Options, Stored, StoredColumn, WantedColumn};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::syntax::enclose;
use crate::table::{Column, Pool};

pub struct Original {
    /// There is at least one file.
    pub(super) files: Vec<ReadFile>,
    pub(super) wanted: Option<Vec<WantedColumn>>,
    pub(super) columns: Vec<CopiedColumn>,
    /// The columns that the options `file` and `line` add. A copy is another file, so it has to hold their cells.
    pub(super) added: Vec<Column>,
}

/// How a loaded column is copied.
pub(super) struct CopiedColumn {
    /// The column's notation in the copy, or `None` if it has no values.
    notation: Option<Notation>,
    origins: Vec<ColumnOrigin>,
}

/// Where one file has a loaded column.
struct ColumnOrigin {
    file: usize,
    position: usize,
    /// The column's notation in that file, if it is not that of the copy.
    other_notation: Option<Notation>,
}

impl CopiedColumn {
    pub fn of(stack: &Stack, notations: &[Notation], files: &[DraftFile]) -> CopiedColumn {
        let notation = stack.common_notation(notations, files);
        let mut origins = Vec::new();
        for (at, piece) in stack.pieces.iter().enumerate() {
            let other_notation = notations.get(at).filter(|own| Some(*own) != notation.as_ref()).cloned();
            origins.push(ColumnOrigin {
                file: piece.file,
                position: piece.column.pick.position,
                other_notation,
            });
        }
        CopiedColumn { notation, origins }
    }
}

/// How a copy is laid out.
pub struct CopyLayout<'a> {
    original: &'a Original,
    /// Whether the one file keeps its header and the order of its columns.
    is_verbatim: bool,
    header: CopyHeader,
    delimiter: u8,
    trim: bool,
    null: &'a [String],
}

struct CopyHeader {
    /// The headings, without those of the added columns.
    headings: Vec<String>,
    /// For each file, where each of its columns goes. An empty column without a name goes nowhere.
    places: Vec<Vec<Option<usize>>>,
}

/// The change of notation that the cells of one column of one file undergo.
#[derive(Clone, Copy)]
struct Conversion<'a> {
    from: &'a Notation,
    to: &'a Notation,
}

impl Original {
    /// The paths of the files that are on disk, and so not of pipes.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(|file| file.backing.path())
    }

    pub(super) fn has_rows_of(&self, other: &Original) -> bool {
        let are_same = |(ours, theirs): (&ReadFile, &ReadFile)| {
            ours.fingerprint == theirs.fingerprint
                && ours.rows == theirs.rows
                && ours.member.label == theirs.member.label
        };
        self.files.len() == other.files.len() && self.files.iter().zip(&other.files).all(are_same)
    }

    fn options(&self) -> &Options {
        &self.files[0].member.options
    }

    /// Lays out a copy. It keeps the delimiter and the options `trim` and `null` where all the files agree on them.
    pub fn duplicate(&self) -> CopyLayout<'_> {
        let first = &self.files[0];
        let options = self.options();
        let has_labels = options.adds(AddedColumn::File).is_some();
        let is_verbatim = !first.is_part && options.rename.is_empty() && !has_labels;
        let header = if is_verbatim {
            let places = vec![(0..first.headings.len()).map(Some).collect()];
            CopyHeader { headings: first.headings.clone(), places }
        } else {
            self.united_header()
        };
        let delimiter_of =
            |file: &ReadFile| file.quoted_layout().map_or(b',', |layout| layout.dialect.delimiter);
        let mut delimiter = delimiter_of(first);
        let mut trim = true;
        let mut null = &options.null[..];
        for file in &self.files {
            let label = &file.member.label;
            if file.rows > 0 && delimiter_of(file) != delimiter_of(first) {
                delimiter = b',';
            }
            if file.member.options.keep_spaces || (has_labels && label.trim() != label) {
                trim = false;
            }
            if file.member.options.null != options.null || (has_labels && options.is_null(label)) {
                null = &[];
            }
        }
        CopyLayout { original: self, is_verbatim, header, delimiter, trim, null }
    }

    /// A table with an entry for each column of each file.
    fn per_column<T: Clone>(&self) -> Vec<Vec<Option<T>>> {
        self.files.iter().map(|file| vec![None; file.names.unique.len()]).collect()
    }

    /// For each column of each file, a number that it shares with the same column of the other files. The columns
    /// that a declaration leaves out are numbered after the loaded ones.
    fn column_numbers(&self) -> Vec<Vec<Option<usize>>> {
        let mut numbers = self.per_column();
        for (number, column) in self.columns.iter().enumerate() {
            for origin in &column.origins {
                numbers[origin.file][origin.position] = Some(number);
            }
        }
        if self.wanted.is_none() || self.options().is_open {
            return numbers;
        }
        let mut matcher = NameMatcher::default();
        for (file, numbers) in self.files.iter().zip(&mut numbers) {
            let unloaded: Vec<usize> = (0..numbers.len()).filter(|&at| numbers[at].is_none()).collect();
            let names: Vec<&str> = unloaded.iter().map(|&at| &*file.names.unique[at]).collect();
            for (at, number) in unloaded.into_iter().zip(matcher.number(&names).numbers) {
                numbers[at] = Some(self.columns.len() + number);
            }
        }
        numbers
    }

    /// The headings of all the files in the order first seen, with those of folders last.
    fn united_header(&self) -> CopyHeader {
        let numbers = self.column_numbers();
        let count = numbers.iter().flatten().flatten().max().map_or(0, |last| last + 1);
        let mut place_of_number = vec![None; count];
        let mut headings = Vec::new();
        for of_folders in [false, true] {
            for (ReadFile { names, .. }, numbers) in self.files.iter().zip(&numbers) {
                for (at, &number) in numbers.iter().enumerate() {
                    if let Some(number) = number
                        && names.partition(at).is_some() == of_folders
                        && place_of_number[number].is_none()
                    {
                        place_of_number[number] = Some(headings.len());
                        headings.push(names.unique[at].clone());
                    }
                }
            }
        }
        let places_in_file = |numbers: Vec<Option<usize>>| {
            numbers.into_iter().map(|number| place_of_number[number?]).collect()
        };
        CopyHeader { headings, places: numbers.into_iter().map(places_in_file).collect() }
    }

    /// For each column of each file, its conversion, if the copy has it in another notation.
    fn conversions(&self) -> Vec<Vec<Option<Conversion<'_>>>> {
        let mut conversions = self.per_column();
        for column in &self.columns {
            for origin in &column.origins {
                if let (Some(from), Some(to)) = (&origin.other_notation, &column.notation) {
                    conversions[origin.file][origin.position] = Some(Conversion { from, to });
                }
            }
        }
        conversions
    }
}

impl CopyLayout<'_> {
    pub fn width(&self) -> usize {
        self.header.headings.len() + self.original.added.len()
    }

    pub fn line_end(&self) -> &'static str {
        let is_crlf = |file: &ReadFile| file.layout.as_ref().is_some_and(|layout| layout.crlf);
        if self.original.files.iter().all(is_crlf) { "\r\n" } else { "\n" }
    }

    /// How to read the copy, if its loaded columns are to be called `names`.
    pub fn describe(&self, names: &[String]) -> Stored {
        let CopyHeader { headings, places } = &self.header;
        let loaded = self.original.columns.iter().map(|CopiedColumn { notation, origins }| {
            let place = places[origins[0].file][origins[0].position];
            (place.expect("a loaded column is copied"), notation.clone())
        });
        let added = self.original.options().added.iter().enumerate();
        let added = added.map(|(at, (added, _))| (headings.len() + at, Some(Notation::plain(added.kind()))));
        let mut columns = Vec::new();
        for ((position, notation), name) in loaded.chain(added).zip(names) {
            let heading = headings.get(position).unwrap_or(name).clone();
            columns.push(StoredColumn { name: name.clone(), position, heading, notation });
        }
        Stored { delimiter: self.delimiter, trim: self.trim, null: self.null.to_vec(), columns }
    }

    /// Visits the header, and then the rows for which `keep` holds, with their numbers. After an error, the caller
    /// must discard what it was given.
    pub fn replay(
        &self,
        keep: &dyn Fn(usize) -> bool,
        pool: &Pool,
        budget: &Budget,
        visit: &mut dyn FnMut(Option<usize>, CopiedRecord) -> Result<()>,
    ) -> Result<()> {
        let conversions = self.original.conversions();
        let mut first_row = 0;
        for (number, file) in self.original.files.iter().enumerate() {
            let visit_record = &mut |row: Option<usize>, record: CopiedRecord| {
                let row = row.map(|row| first_row + row);
                let added = self.added_cells(row, pool);
                match record {
                    CopiedRecord::Verbatim(text) if added.is_empty() => {
                        visit(row, CopiedRecord::Verbatim(text))
                    }
                    CopiedRecord::Verbatim(text) => {
                        // A verbatim copy adds only the column of lines, whose name may need quotes.
                        let last = if row.is_some() { added[0].to_string() } else { enclose(&added[0], '"') };
                        visit(
                            row,
                            CopiedRecord::Verbatim(&format!("{text}{}{last}", char::from(self.delimiter))),
                        )
                    }
                    CopiedRecord::Cells(cells) if self.is_verbatim => {
                        visit(row, CopiedRecord::Cells(&[cells, &added].concat()))
                    }
                    CopiedRecord::Cells(cells) if row.is_some() => {
                        let mut cells = self.lay_out_row(number, cells, &conversions[number])?;
                        cells.extend(added);
                        visit(row, CopiedRecord::Cells(&cells))
                    }
                    // The united header takes the place of the first file's, and the others are left out.
                    CopiedRecord::Cells(_) if number == 0 => {
                        let header: Vec<_> =
                            self.header.headings.iter().map(Cow::from).chain(added).collect();
                        visit(None, CopiedRecord::Cells(&header))
                    }
                    CopiedRecord::Cells(_) => Ok(()),
                }
            };
            file.replay(Replay {
                wanted: self.original.wanted.as_deref(),
                keep: &|row| keep(first_row + row),
                is_verbatim: self.is_verbatim,
                budget,
                visit: visit_record,
            })?;
            first_row += file.rows;
        }
        Ok(())
    }

    fn is_null(&self, word: &str) -> bool {
        self.null.iter().any(|marker| marker == word)
    }

    /// The cells of the added columns in a row, or their names if it is the header.
    fn added_cells<'a>(&'a self, row: Option<usize>, pool: &'a Pool) -> Vec<Cow<'a, str>> {
        let cell = |((added, name), values): (&'a (AddedColumn, String), &Column)| {
            let print = |row: usize| {
                Notation::plain(added.kind()).format(&pool.get(values[row]), |word| self.is_null(word))
            };
            row.and_then(print).unwrap_or(name.into())
        };
        self.original.options().added.iter().zip(&self.original.added).map(cell).collect()
    }

    /// Puts the cells of a row of one file, and those of its folders, in their places under the united header.
    fn lay_out_row<'a>(
        &'a self,
        file: usize,
        cells: &'a [Cow<str>],
        conversions: &[Option<Conversion>],
    ) -> Result<Vec<Cow<'a, str>>> {
        let ReadFile { member, names, .. } = &self.original.files[file];
        let CopyHeader { headings, places } = &self.header;
        let of_folders = names.partitions.iter().map(|&at| &*member.partitions[at].cell);
        let mut row = Vec::with_capacity(self.width());
        row.resize(headings.len(), Cow::from(""));
        for (at, cell) in cells.iter().map(|cell| &**cell).chain(of_folders).enumerate() {
            let Some(&Some(place)) = places[file].get(at) else { continue };
            let word = member.options.trimmed(cell);
            let unwritable = || {
                let what = format!("{word:?} cannot be written in the column `{}`", headings[place]);
                Problem::new("write", format!("{}: {what}", member.shown))
            };
            row[place] = match conversions[at] {
                _ if word.is_empty() || self.is_null(word) => word.into(),
                _ if member.options.is_null(word) => "".into(),
                Some(Conversion { from, to }) => {
                    to.convert(word, from, |word| self.is_null(word)).ok_or_else(unwritable)?
                }
                None => word.into(),
            };
        }
        Ok(row)
    }
}
