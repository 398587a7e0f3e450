//! Adding tables from memory.

use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Schema};
use unicode_normalization::UnicodeNormalization;

use super::Session;
use super::dataset::Dataset;
use super::files::{self, Coverage, Reader, paths};
use crate::budget::Budget;
use crate::error::{Problem, Result, Source};
use crate::hint::Hint;
use crate::source::frame::{DataFrame, FrameColumn};
use crate::syntax::{names, quote, quote_name};
use crate::table::{Column, Datum, Type};

/// The column that tells the frames of one relation apart.
const SOURCE: &str = "source";

/// Where a frame goes.
pub(crate) struct Addition {
    pub relation: String,
    /// The frame's name among the frames of the relation, if the relation may have several.
    pub source: Option<String>,
    pub on_clash: OnClash,
}

/// What happens if the relation already has a frame with the same source or, without a source, any frame.
pub(crate) enum OnClash {
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Replace,
    /// The addition fails, with the front end's advice if it has a way to replace a frame.
    Refuse(Option<Hint>),
}

impl Addition {
    pub fn unreadable(&self, error: &ArrowError) -> Problem {
        Problem::new("data", format!("{}: the frame cannot be read: {error}", self.shown()))
    }

    fn shown(&self) -> String {
        self.source.as_ref().unwrap_or(&self.relation).nfc().collect()
    }
}

impl Session {
    /// Adds a table from memory as a new relation, unless it is there already. It needs the Cargo feature `arrow`.
    ///
    /// The rows are copied, and keep their types: a string stays text, and a decimal stays exact. Messages
    /// count them from 0. A table from another library, or another version of Arrow, comes in through
    /// `arrow_array::ffi_stream`.
    pub fn add_table(&mut self, name: &str, batches: impl RecordBatchReader) -> Result<()> {
        let addition = Addition { relation: name.into(), source: None, on_clash: OnClash::Refuse(None) };
        let schema = batches.schema();
        let batches: Vec<_> =
            batches.collect::<Result<_, _>>().map_err(|error| addition.unreadable(&error))?;
        self.add_frame(&addition, &schema, &batches)
    }

    pub(crate) fn add_frame(
        &mut self,
        addition: &Addition,
        schema: &Schema,
        batches: &[RecordBatch],
    ) -> Result<()> {
        self.change(|dataset, budget| dataset.add_frame(addition, schema, batches, budget))
    }
}

impl Dataset {
    fn add_frame(
        &mut self,
        addition: &Addition,
        schema: &Schema,
        batches: &[RecordBatch],
        budget: &Budget,
    ) -> Result<()> {
        let name: String = addition.relation.nfc().collect();
        let shown = addition.shown();
        if name.is_empty() || shown.is_empty() {
            return Err(Problem::new("usage", "the name of a relation or a source cannot be empty").into());
        }
        let before = self.catalog.frames.get(&name).cloned();
        let mut frames = before.clone().unwrap_or_default();
        let pool = Arc::clone(&self.pool);
        let mut frame =
            self.stats.time("load", || DataFrame::of_arrow(&shown, schema, batches, &pool, budget))?;
        if addition.source.is_some() {
            self.add_source_column(&mut frame)?;
        }
        if frames.iter().any(|known| are_equal(known, &frame)) {
            return Ok(());
        }
        let replaced = replaced(&frames, addition, &shown)?;
        let mut notes = std::mem::take(&mut frame.notes);
        frames.splice(replaced, [Arc::new(frame)]);

        let mut statements = Vec::new();
        if before.is_none() {
            let source = Source::new(paths::FRAME, format!("relation {}", quote_name(&name)), "");
            statements.push(files::implied(&source, &name, &name));
        }
        self.catalog.frames.insert(name.clone(), frames);
        match self.catalog.read_on(statements, &mut Reader::new(Coverage::Everything, &pool, budget)) {
            Ok(more) => notes.extend(more),
            Err(error) => {
                match before {
                    Some(frames) => self.catalog.frames.insert(name, frames),
                    None => self.catalog.frames.remove(&name),
                };
                return Err(error);
            }
        }
        self.catalog.revision += 1;
        for note in notes {
            self.note(note);
        }
        self.forget_derived();
        self.note_on_rows();
        Ok(())
    }

    /// Gives a frame a last column with its name.
    fn add_source_column(&self, frame: &mut DataFrame) -> Result<(), Problem> {
        if let Some(own) = frame.columns.iter().find(|column| names::are_alike(&column.name, SOURCE)) {
            let message = format!(
                "{}: `{SOURCE}` adds a column, and the frame has `{}` already",
                frame.shown, own.name
            );
            return Err(Problem::new("data", message).help("rename that one"));
        }
        let cells = Column::new(vec![self.pool.intern(&Datum::Text(&frame.shown)); frame.len]);
        frame.columns.push(FrameColumn { name: SOURCE.into(), kind: Some(Type::Text), storage: None, cells });
        frame.is_source = true;
        Ok(())
    }
}

fn are_equal(a: &DataFrame, b: &DataFrame) -> bool {
    a.shown == b.shown && a.is_source == b.is_source && a.len == b.len && a.columns == b.columns
}

/// The positions of the frames that a new frame takes the place of. No rows are doubled or dropped unless the
/// caller has asked for that.
fn replaced(
    frames: &[Arc<DataFrame>],
    addition: &Addition,
    shown: &str,
) -> Result<std::ops::Range<usize>, Problem> {
    let is_one_more = addition.source.is_some() && frames.iter().all(|frame| frame.is_source);
    let rivals = match frames.iter().position(|frame| frame.shown == shown) {
        Some(at) if is_one_more => at..at + 1,
        None if is_one_more => frames.len()..frames.len(),
        _ => 0..frames.len(),
    };
    match &addition.on_clash {
        OnClash::Refuse(help) if !rivals.is_empty() => {
            let which = if is_one_more { format!(" from {}", quote(shown)) } else { String::new() };
            let message = format!("`{}` already has a frame{which}", addition.relation);
            Err(Problem { help: help.clone(), ..Problem::new("frame", message) })
        }
        _ => Ok(rivals),
    }
}
