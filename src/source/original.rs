//! The files of a loaded relation, and their rows as one CSV table.
//!
//! One file is copied as it is written. Several are laid under one header, and a cell keeps its spelling
//! unless the notation that its column then has would read it differently.

use std::borrow::Cow;
use std::path::Path;

use super::input::Backing;
use super::options::Added;
use super::replay::{ReadFile, Record, Replay};
use super::typing::{DraftFile, Stack};
use super::union::Matcher;
use super::{Notation, Options, Stored, StoredColumn, Wanted};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::syntax::enclose;
use crate::table::{Column, Pool};

pub struct Original {
    /// At least one.
    pub(super) files: Vec<ReadFile>,
    pub(super) wanted: Option<Vec<Wanted>>,
    pub(super) columns: Vec<CopiedColumn>,
    /// The columns of `file` and `line`. A copy is another file, so it has to spell them out.
    pub(super) added: Vec<Column>,
}

/// A loaded column.
pub(super) struct CopiedColumn {
    /// That of the copy. `None` if there are no values.
    notation: Option<Notation>,
    /// The number of each file that has it, with its place there, and its notation if that is another.
    places: Vec<(usize, usize, Option<Notation>)>,
}

impl CopiedColumn {
    pub fn of(stack: &Stack, notations: &[Notation], files: &[DraftFile]) -> CopiedColumn {
        let notation = stack.common_notation(notations, files);
        let other = |at: usize| notations.get(at).filter(|own| Some(*own) != notation.as_ref()).cloned();
        let places =
            stack.pieces.iter().enumerate().map(|(at, it)| (it.file, it.column.pick.position, other(at)));
        CopiedColumn { places: places.collect(), notation }
    }
}

/// How a copy is laid out.
pub struct Duplicate<'a> {
    original: &'a Original,
    is_verbatim: bool,
    /// Without those that are added.
    headings: Vec<String>,
    /// For each file, where each of its columns goes, unless it is an empty one without a name.
    places: Vec<Vec<Option<usize>>>,
    delimiter: u8,
    trim: bool,
    null: &'a [String],
}

impl Original {
    /// Without pipes.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files
            .iter()
            .filter_map(|file| if let Backing::Disk(path) = &file.backing { Some(&**path) } else { None })
    }

    pub(super) fn has_rows_of(&self, other: &Original) -> bool {
        let rows = |file: &ReadFile| (file.fingerprint, file.rows, file.member.label.clone());
        self.files.iter().map(rows).eq(other.files.iter().map(rows))
    }

    fn options(&self) -> &Options {
        &self.files[0].member.options
    }

    pub fn duplicate(&self) -> Duplicate<'_> {
        let (first, options, mut files) = (&self.files[0], self.options(), self.files.iter());
        let has_labels = options.adds(Added::File).is_some();
        let is_verbatim = !first.is_part && options.rename.is_empty() && !has_labels;
        let (headings, places) = match is_verbatim {
            true => (first.headings.clone(), vec![(0..first.headings.len()).map(Some).collect()]),
            false => self.united(),
        };
        let delimiter =
            |file: &ReadFile| file.quoted_layout().map_or(b',', |layout| layout.dialect.delimiter);
        let is_shared = files.clone().all(|file| file.rows == 0 || delimiter(file) == delimiter(first));
        let mut labels = files.clone().map(|file| &*file.member.label).filter(|_| has_labels);
        let trim = files.clone().all(|file| !file.member.options.keep_spaces)
            && labels.clone().all(|label| label.trim() == label);
        let has_nulls = files.all(|file| file.member.options.null == options.null)
            && !labels.any(|label| options.is_null(label));
        let (delimiter, null) = (
            if is_shared { delimiter(first) } else { b',' },
            if has_nulls { &options.null[..] } else { &[] },
        );
        Duplicate { original: self, is_verbatim, headings, places, delimiter, trim, null }
    }

    /// The headings of all the files, in the order first seen, and the place of each column among them.
    fn united(&self) -> (Vec<String>, Vec<Vec<Option<usize>>>) {
        let mut numbers = Vec::from_iter(self.files.iter().map(|file| vec![None; file.names.unique.len()]));
        for (number, column) in self.columns.iter().enumerate() {
            column.places.iter().for_each(|&(file, position, _)| numbers[file][position] = Some(number));
        }
        // A declaration's other columns are numbered after those that it loads.
        let mut others = Matcher::default();
        let leaves_out = self.wanted.is_some() && !self.options().is_open;
        for (file, numbers) in self.files.iter().zip(&mut numbers).filter(|_| leaves_out) {
            let unloaded = Vec::from_iter((0..numbers.len()).filter(|&at| numbers[at].is_none()));
            let (found, _) =
                others.place(&Vec::from_iter(unloaded.iter().map(|&at| &*file.names.unique[at])));
            unloaded
                .into_iter()
                .zip(found)
                .for_each(|(at, other)| numbers[at] = Some(self.columns.len() + other));
        }
        let (mut headings, mut places) = (Vec::new(), vec![None; self.columns.len() + others.names.len()]);
        for of_folders in [false, true] {
            for (ReadFile { names, .. }, numbers) in self.files.iter().zip(&numbers) {
                let due = (0..numbers.len()).filter(|&at| names.partition(at).is_some() == of_folders);
                for (at, number) in due.filter_map(|at| Some((at, numbers[at]?))) {
                    if places[number].is_none() {
                        places[number] = Some(headings.len());
                        headings.push(names.unique[at].clone());
                    }
                }
            }
        }
        let placed =
            |numbers: Vec<Option<usize>>| numbers.into_iter().map(|number| places[number?]).collect();
        (headings, numbers.into_iter().map(placed).collect())
    }
}

impl Duplicate<'_> {
    pub fn width(&self) -> usize {
        self.headings.len() + self.original.added.len()
    }

    pub fn line_end(&self) -> &'static str {
        let is_crlf = |file: &ReadFile| file.layout.as_ref().is_some_and(|layout| layout.crlf);
        if self.original.files.iter().all(is_crlf) { "\r\n" } else { "\n" }
    }

    /// How to read it, if its loaded columns are to be called `names`.
    pub fn describe(&self, names: &[String]) -> Stored {
        let loaded = self.original.columns.iter().map(|CopiedColumn { notation, places }| {
            let (file, position, _) = places[0];
            (self.places[file][position].expect("a loaded column is copied"), notation.clone())
        });
        let added =
            self.original.options().added.iter().map(|(added, _)| Some(Notation::plain(added.kind())));
        let column = |((position, notation), name): ((usize, _), &String)| {
            let heading = self.headings.get(position).unwrap_or(name).clone();
            StoredColumn { name: name.clone(), position, heading, notation }
        };
        let columns = loaded.chain((self.headings.len()..).zip(added)).zip(names).map(column).collect();
        Stored { delimiter: self.delimiter, trim: self.trim, null: self.null.to_vec(), columns }
    }

    /// Visits the header, and then the rows for which `keep` holds, with their numbers. After an error, discard
    /// them all.
    pub fn replay(
        &self,
        keep: &dyn Fn(usize) -> bool,
        pool: &Pool,
        budget: &Budget,
        visit: &mut dyn FnMut(Option<usize>, Record) -> Result<()>,
    ) -> Result<()> {
        let (original, is_verbatim, mut first) = (self.original, self.is_verbatim, 0);
        let mut respelt =
            Vec::from_iter(original.files.iter().map(|file| vec![None; file.names.unique.len()]));
        for CopiedColumn { notation, places } in &original.columns {
            places
                .iter()
                .for_each(|(file, at, own)| respelt[*file][*at] = own.as_ref().zip(notation.as_ref()));
        }
        for (number, file) in original.files.iter().enumerate() {
            let visit = &mut |row: Option<usize>, record: Record| {
                let row = row.map(|row| first + row);
                let (added, mut visit) = (self.added(row, pool), |record: Record| visit(row, record));
                match (record, row) {
                    (Record::Verbatim(text), _) if added.is_empty() => visit(Record::Verbatim(text)),
                    (Record::Verbatim(text), _) => {
                        let last = if row.is_some() { added[0].to_string() } else { enclose(&added[0], '"') };
                        visit(Record::Verbatim(&format!("{text}{}{last}", char::from(self.delimiter))))
                    }
                    (Record::Cells(cells), _) if is_verbatim => {
                        visit(Record::Cells(&[cells, &added].concat()))
                    }
                    (Record::Cells(_), None) if number > 0 => Ok(()),
                    (Record::Cells(_), None) => visit(Record::Cells(&Vec::from_iter(
                        self.headings.iter().map(Cow::from).chain(added),
                    ))),
                    (Record::Cells(cells), Some(_)) => {
                        let mut row = self.laid_out(number, cells, &respelt[number])?;
                        row.extend(added);
                        visit(Record::Cells(&row))
                    }
                }
            };
            let keep = &|row| keep(first + row);
            file.replay(Replay { wanted: original.wanted.as_deref(), keep, is_verbatim, budget, visit })?;
            first += file.rows;
        }
        Ok(())
    }

    fn is_null(&self, word: &str) -> bool {
        self.null.iter().any(|marker| marker == word)
    }

    /// The last cells of a row, or of the header.
    fn added<'a>(&'a self, row: Option<usize>, pool: &'a Pool) -> Vec<Cow<'a, str>> {
        let cell = |((added, name), values): (&'a (Added, String), &Column)| {
            let spell = |row: usize| {
                Notation::plain(added.kind()).spell(&pool.get(values[row]), |it| self.is_null(it))
            };
            row.and_then(spell).unwrap_or(name.into())
        };
        self.original.options().added.iter().zip(&self.original.added).map(cell).collect()
    }

    /// `respelt` has the notations from and to which each column of the file is turned, if it is.
    fn laid_out<'a>(
        &'a self,
        file: usize,
        cells: &'a [Cow<str>],
        respelt: &[Option<(&Notation, &Notation)>],
    ) -> Result<Vec<Cow<'a, str>>> {
        let ReadFile { member, names, .. } = &self.original.files[file];
        let of_folders = names.partitions.iter().map(|&at| &*member.partitions[at].cell);
        let mut row = Vec::with_capacity(self.width());
        row.resize(self.headings.len(), Cow::from(""));
        for (at, cell) in cells.iter().map(|cell| &**cell).chain(of_folders).enumerate() {
            let (Some(&Some(place)), word) = (self.places[file].get(at), member.options.trimmed(cell)) else {
                continue;
            };
            row[place] = match respelt[at] {
                _ if word.is_empty() || self.is_null(word) => word.into(),
                _ if member.options.is_null(word) => "".into(),
                Some((from, to)) => to.respell(word, from, |word| self.is_null(word)).ok_or_else(|| {
                    let (shown, heading) = (&member.shown, &self.headings[place]);
                    Problem::new(
                        "write",
                        format!("{shown}: {word:?} cannot be written in the column `{heading}`"),
                    )
                })?,
                None => word.into(),
            };
        }
        Ok(row)
    }
}
