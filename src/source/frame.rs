//! Tables that were handed over in memory. A frame is a copy, so nothing that its owner does later changes it.
//!
//! Frames are loaded as files are, but their cells are neither typed by their spelling nor trimmed, and their rows
//! count from 0. Only a column that is declared with another type than its own is printed and read again.

use std::path::Path;
use std::sync::Arc;

use super::naming::Names;
use super::notes::Notes;
use super::split::{FileTask, SplitFile};
use super::typing::{Draft, DraftColumn, TypedColumn};
use super::{Loaded, Options, Request, Sources, Storage, WantedColumn, pick};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Type};

pub struct DataFrame {
    /// The frame's name in messages.
    pub shown: String,
    /// Whether the last column holds that name, so that other frames may be in the same relation.
    pub is_source: bool,
    pub columns: Vec<FrameColumn>,
    pub len: usize,
    /// What the user should hear about the frame's types.
    pub notes: Vec<String>,
}

#[derive(PartialEq)]
pub struct FrameColumn {
    pub name: String,
    /// `None` for a column of the null type.
    pub kind: Option<Type>,
    pub storage: Option<Storage>,
    pub cells: Column,
}

/// Loads the frames of one relation, of which there is at least one.
pub fn load(
    frames: &[Arc<DataFrame>],
    columns: Option<&[WantedColumn]>,
    options: &Options,
    pool: &Pool,
    budget: &Budget,
) -> Result<Loaded> {
    let options = &Options { is_for_frames: true, ..options.clone() };
    let mut sources = Sources::new(columns.map(<[WantedColumn]>::to_vec));
    for frame in frames {
        sources.add_request(&Request { path: Path::new(""), shown: &frame.shown, columns, options });
    }
    let task = |member| FileTask { member, reading: sources.reading(member, budget), backing: None };
    let tasks: Vec<FileTask> = sources.members.iter().map(task).collect();
    let mut notes = Notes::default();
    let mut splits = Vec::new();
    for (frame, task) in frames.iter().zip(&tasks) {
        splits.push(frame.split(task, &mut notes, pool)?);
    }
    super::load::finish_whole(&sources, splits, notes, pool)
}

impl DataFrame {
    /// The frame's columns that its relation picks, as the first stage of a load gives those of a file.
    fn split<'a>(&self, task: &'a FileTask<'a>, notes: &mut Notes, pool: &Pool) -> Result<SplitFile<'a>> {
        let reading = &task.reading;
        let headings: Vec<String> = self.columns.iter().map(|column| column.name.clone()).collect();
        let names = Names::of(&headings, reading)?;
        let picks = pick::all(&names, reading)?;
        if picks.is_empty() {
            return Err(pick::has_none(&names, reading).into());
        }
        let mut draft = Draft { rows: self.len, ..Draft::default() };
        draft.lines.push(0, 0);
        let mut typed_columns = Vec::new();
        for mut pick in picks {
            // A frame has no stray delimiters, so a column without a name is still a column.
            pick.unnamed = false;
            let FrameColumn { kind, storage, cells, .. } = &self.columns[pick.position];
            let typed = TypedColumn { kind: *kind, storage: storage.clone(), cells: Column::clone(cells) };
            let column = DraftColumn::of_typed(&typed, pick, reading, pool)?;
            notes.add_alone(column.total_note(self.len, &draft.lines, &self.shown));
            draft.columns.push(column);
            typed_columns.push(typed);
        }
        Ok(SplitFile { typed_columns, ..SplitFile::new(task, draft, headings, names) })
    }
}
