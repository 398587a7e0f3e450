//! Loading a Parquet file by column, its row groups in parallel. Each thread has a run of them, which gives a
//! part of each column that is needed.
//!
//! A part ends up as if its cells had been spelt and put there in turn, but most values skip the spelling.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int32Type, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::ReaderProperties;
use parquet::file::reader::RowGroupReader;
use parquet::file::serialized_reader::SerializedRowGroupReader;
use rayon::prelude::*;

use super::decoder::{self, BATCH_ROWS, Decoder, is_flat, unreadable_column};
use super::dictionary::Chunk;
use super::filler::{Entry, Filler, Takes};
use super::leaf::ends_early;
use super::meaning::Meaning;
use super::schema;
use crate::error::{Error, Result};
use crate::source::Reading;
use crate::source::blocks::Blocks;
use crate::source::input::{Format, unreadable};
use crate::source::panics::contain;
use crate::source::pick::Pick;
use crate::source::records::Cell;
use crate::source::typing::{Builder, Part};
use crate::tuning::Shortcut;

/// `None` unless it is a Parquet file.
fn footer(path: &Path, reading: &Reading) -> Result<Option<ParquetMetaData>> {
    let open = || {
        let (mut file, mut marks) = (File::open(path).ok()?, [0; 8]);
        file.read_exact(&mut marks[..4]).and_then(|()| file.seek(SeekFrom::End(-4))).ok()?;
        file.read_exact(&mut marks[4..]).ok().filter(|()| marks == *b"PAR1PAR1").map(|()| file)
    };
    let Some(file) = open().filter(|_| Shortcut::ParquetColumns.is_on()) else { return Ok(None) };
    if !reading.is_part {
        reading.options.suit(&[Format::Parquet], reading.shown)?;
    }
    let failed = |error| decoder::unreadable(reading.shown, &error).into();
    contain(reading.shown, || ParquetMetaDataReader::new().parse_and_finish(&file).map(Some).map_err(failed))
}

pub fn headings(path: &Path, reading: &Reading) -> Result<Option<Vec<String>>> {
    Ok(footer(path, reading)?.map(|footer| schema::names(footer.file_metadata())))
}

/// Fills the draft if it is a Parquet file, and gives its fingerprint.
pub fn draft(path: &Path, builder: &mut Builder) -> Result<Option<u64>> {
    let reading = builder.reading;
    let Some(footer) = footer(path, reading)?.filter(|_| reading.stored.is_none()) else { return Ok(None) };
    let meanings =
        &contain(reading.shown, || schema::start(footer.file_metadata(), reading, builder))?.meanings;
    let mut groups = Vec::new();
    for (number, group) in footer.row_groups().iter().enumerate().filter(|(_, group)| group.num_rows() > 0) {
        let rows = usize::try_from(group.num_rows()).unwrap_or(usize::MAX);
        groups.push(Group {
            path,
            footer: &footer,
            meanings,
            number,
            before: builder.draft.rows,
            rows,
            reading,
        });
        builder.draft.rows = builder.draft.rows.saturating_add(rows);
    }
    let (rows, size) = (builder.draft.rows, groups.len().div_ceil(rayon::current_num_threads()).max(1));
    let outcomes = builder.draft.columns.par_iter_mut().filter(|column| column.pick.is_split).map(|column| {
        let part = |run: &[Group]| {
            // The first part makes room for the others, which are appended to it.
            let (before, own) =
                (run[0].before, run.iter().fold(0, |own, group| group.rows.saturating_add(own)));
            let mut filler = Filler::new(&column.pick, if before == 0 { rows } else { own }, before, reading);
            contain(reading.shown, || {
                run.iter().try_for_each(|group| group.fill(&column.pick, &mut filler))
            })?;
            filler.part.seal();
            Ok(filler.part)
        };
        let parts: Vec<Result<Part>> = groups.par_chunks(size).map(part).collect();
        column.parts = parts.into_iter().collect::<Result<_>>()?;
        Ok(())
    });
    outcomes.collect::<Vec<Result<()>>>().into_iter().collect::<Result<()>>()?;
    // It serves to copy the rows later, and to tell the parts of a union apart.
    let is_wanted = reading.needs.is_none() || reading.is_part;
    let fingerprint =
        if is_wanted { Blocks::of(path).and_then(|blocks| blocks.fingerprint()) } else { Ok(0) };
    fingerprint.map(Some).map_err(|error| unreadable(reading.shown, &error))
}

struct Group<'a> {
    path: &'a Path,
    footer: &'a ParquetMetaData,
    /// One for each leaf.
    meanings: &'a [Meaning],
    number: usize,
    /// How many rows the groups before it have.
    before: usize,
    rows: usize,
    reading: &'a Reading<'a>,
}

impl Group<'_> {
    fn fill(&self, pick: &Pick, filler: &mut Filler) -> Result<()> {
        let (Reading { shown, budget, .. }, schema) =
            (*self.reading, self.footer.file_metadata().schema_descr());
        let field = &schema.root_schema().get_fields()[pick.position];
        let failed = |error| Error::from(unreadable_column(shown, field.name(), &error));
        // Each has the file to itself, since reading moves its position.
        let file = Arc::new(File::open(self.path).map_err(|error| unreadable(shown, &error))?);
        let (metadata, index) =
            (self.footer.row_group(self.number), self.footer.page_index_for_row_group(self.number));
        let properties = Arc::new(ReaderProperties::builder().build());
        let group = SerializedRowGroupReader::new(file, metadata, index, properties).map_err(failed)?;

        filler.expect(self.rows);
        let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == pick.position);
        let flat = leaf.filter(|_| is_flat(field)).map(|leaf| Flat { group: &group, leaf, failed: &failed });
        match flat.zip(leaf.map(|leaf| (schema.column(leaf).physical_type(), self.meanings[leaf]))) {
            Some((flat, (Physical::INT32, meaning))) => flat.fill::<Int32Type>(
                filler,
                move |takes, &bits| takes.integer(meaning.widen(bits), meaning),
                |&bits| meaning.integer(meaning.widen(bits)),
            )?,
            Some((flat, (Physical::INT64, meaning))) => flat.fill::<Int64Type>(
                filler,
                move |takes, &bits| takes.integer(bits, meaning),
                |&bits| meaning.integer(bits),
            )?,
            Some((flat, (Physical::DOUBLE, _))) => flat.fill::<DoubleType>(
                filler,
                |takes, &float| takes.float(float),
                |&float| Cell::float(float),
            )?,
            Some((flat, (Physical::BYTE_ARRAY, meaning))) => flat.fill::<ByteArrayType>(
                filler,
                |takes, it| takes.bytes(it.data(), meaning),
                |it| meaning.bytes(it.data()),
            )?,
            Some((flat, (Physical::FIXED_LEN_BYTE_ARRAY, meaning @ Meaning::Decimal { .. }))) => {
                flat.fill::<FixedLenByteArrayType>(
                    filler,
                    |takes, it| takes.bytes(it.data(), meaning),
                    |it| meaning.bytes(it.data()),
                )?
            }
            _ => {
                let mut decoder = Decoder::open(&group, pick.position, self.meanings).map_err(failed)?;
                for start in (0..self.rows).step_by(BATCH_ROWS) {
                    budget.check()?;
                    let cells = decoder.next(BATCH_ROWS.min(self.rows - start)).map_err(failed)?;
                    cells.iter().try_for_each(|cell| filler.cell(cell))?;
                }
            }
        }
        if filler.left() == 0 { Ok(()) } else { Err(failed(ends_early())) }
    }
}

/// A column that is neither a list nor a struct.
struct Flat<'a> {
    group: &'a dyn RowGroupReader,
    leaf: usize,
    failed: &'a dyn Fn(ParquetError) -> Error,
}

impl Flat<'_> {
    /// A value of the dictionary is looked at once, when a row first has it.
    fn fill<T: DataType>(
        &self,
        filler: &mut Filler,
        entry: impl Fn(Takes, &T::T) -> Option<Entry> + Copy,
        cell: impl Fn(&T::T) -> Cell,
    ) -> Result<()> {
        let pages = self.group.get_column_page_reader(self.leaf).map_err(self.failed)?;
        let column = self.group.metadata().column(self.leaf).column_descr();
        let Chunk { dictionary, places, rest } = Chunk::<T>::of(pages, column).map_err(self.failed)?;
        let put = |filler: &mut Filler, mut values: &[T::T]| {
            while let [first, rest @ ..] = values {
                values = match entry(filler.takes(), first) {
                    Some(_) => &values[filler.run(values, entry)..],
                    None => filler.cell(&cell(first)).map(|()| rest)?,
                };
            }
            Ok(())
        };
        let mut known = vec![None; dictionary.len()];
        self.each(places, filler, &mut |filler, mut places| {
            while let [place, rest @ ..] = &places[filler.run(places, |_, &place| known[place as usize])..] {
                put(filler, std::slice::from_ref(&dictionary[*place as usize]))?;
                (known[*place as usize], places) = (Some(filler.last()), rest);
            }
            Ok(())
        })?;
        self.each(rest, filler, &mut |filler, values| put(filler, values))
    }

    /// Puts in the nulls, and gives `put` the values between them.
    fn each<T: DataType>(
        &self,
        mut reader: ColumnReaderImpl<T>,
        filler: &mut Filler,
        put: &mut impl FnMut(&mut Filler, &[T::T]) -> Result<()>,
    ) -> Result<()> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        loop {
            filler.reading.budget.check()?;
            levels.clear();
            values.clear();
            let read =
                reader.read_records(BATCH_ROWS.min(filler.left()), Some(&mut levels), None, &mut values);
            match read.map_err(self.failed)?.0 {
                0 => return Ok(()),
                rows if rows == values.len() => put(filler, &values)?,
                _ => {
                    let mut rest = &values[..];
                    for run in levels.chunk_by(|a, b| a == b) {
                        match run[0] {
                            0 => run.iter().try_for_each(|_| filler.cell(&Cell::Null))?,
                            _ => put(
                                filler,
                                rest.split_off(..run.len()).ok_or_else(|| (self.failed)(ends_early()))?,
                            )?,
                        }
                    }
                }
            }
        }
    }
}
