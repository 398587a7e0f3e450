//! The frames of one relation as its table. Their columns are matched and picked as those of files are.
//!
//! A column has the type that its frames give it. Only one that is declared otherwise is read from its spelling.

use std::path::Path;
use std::sync::Arc;

use super::{Frame, FrameColumn, strays};
use crate::budget::Budget;
use crate::error::{Error, Problem, Result};
use crate::source::lines::{Lines, Places};
use crate::source::load::load_rows;
use crate::source::naming::Names;
use crate::source::pick::{self, Pick};
use crate::source::records::Cell;
use crate::source::union::{self, Headed, Occurrence};
use crate::source::{Loaded, LoadedColumn, Options, Request, Sources, Storage, Wanted};
use crate::table::{Column, Datum, Pool, Type, Value};

struct Loader<'a> {
    frames: &'a [Arc<Frame>],
    options: &'a Options,
    pool: &'a Pool,
    budget: &'a Budget,
}

/// There is at least one frame.
pub fn load(
    frames: &[Arc<Frame>],
    columns: Option<&[Wanted]>,
    options: &Options,
    pool: &Pool,
    budget: &Budget,
) -> Result<Loaded> {
    Loader { frames, options, pool, budget }.load(columns).map_err(without_options)
}

impl Loader<'_> {
    fn request<'a>(&'a self, frame: &'a Frame, columns: Option<&'a [Wanted]>) -> Request<'a> {
        Request { path: Path::new(""), shown: &frame.shown, columns, options: self.options }
    }

    fn load(&self, wanted: Option<&[Wanted]>) -> Result<Loaded> {
        let mut sources = Sources::new(wanted.map(<[Wanted]>::to_vec));
        sources
            .members
            .extend(self.frames.iter().flat_map(|it| Sources::of(&self.request(it, None)).members));
        let mut picked = Vec::new();
        for (frame, member) in self.frames.iter().zip(&sources.members) {
            let headings = Vec::from_iter(frame.columns.iter().map(|column| column.name.clone()));
            let reading = sources.reading(member, self.budget);
            let (names, picks) = (Names::of(&headings, &reading)?, pick::columns(&headings, &reading)?);
            if picks.is_empty() {
                return Err(pick::has_none(&names, &reading).into());
            }
            picked.push((names, picks));
        }
        let headed = sources.members.iter().zip(&picked);
        let headed =
            headed.map(|(member, (names, picks))| Headed { member, names, picks: picks.iter().collect() });
        let found = union::columns(&Vec::from_iter(headed), &sources)?;

        let mut lines = Lines::default();
        lines.push(0, 0);
        let places = Places::of(self.frames.iter().map(|frame| (&*frame.shown, frame.len, &lines)));
        let mut loaded = Loaded { places, ..Loaded::default() };
        loaded.table.len = self.frames.iter().map(|frame| frame.len).sum();
        for occurrences in &found {
            let (pick_of, mut pieces) =
                (|it: &Occurrence| &picked[it.file].1[it.pick], vec![None; picked.len()]);
            for it in occurrences {
                pieces[it.file] = Some(&self.frames[it.file].columns[pick_of(it).position]);
            }
            self.add_column(pick_of(&occurrences[0]), &pieces, &mut loaded)?;
        }
        let filled = self.frames.iter().enumerate().filter(|(_, frame)| frame.len > 0);
        let having = loaded.columns.iter().zip(&found);
        let having = having.map(|(column, found)| (&*column.name, found.iter().map(|it| it.file).collect()));
        let lacks =
            union::lacks(&Vec::from_iter(filled.map(|(at, it)| (at, &*it.shown))), &Vec::from_iter(having));
        loaded.notes.extend(lacks);
        loaded.notes.iter_mut().for_each(cut_options);
        Ok(loaded)
    }

    /// `pieces` has the column of each frame that has it.
    fn add_column(&self, pick: &Pick, pieces: &[Option<&FrameColumn>], loaded: &mut Loaded) -> Result<()> {
        let kind = pick.declared.map_or_else(|| self.common_type(pick, pieces), |kind| Ok(Some(kind)))?;
        let (mut column, mut parts) = (LoadedColumn::new(&pick.name, kind), Vec::new());
        for (frame, piece) in self.frames.iter().zip(pieces) {
            parts.push(match piece {
                None => Column::new(vec![Value::NULL; frame.len]),
                Some(piece) if piece.kind == kind || !piece.has_values() => piece.cells.clone(),
                Some(piece) => {
                    let mut read = self.retype(frame, piece, pick)?;
                    loaded.notes.append(&mut read.notes);
                    if pieces.len() == 1 {
                        column = read.columns.remove(0);
                    }
                    read.table.columns.remove(0)
                }
            });
        }
        let cells = match &parts[..] {
            [only] => only.clone(),
            _ => Column::new(Vec::from_iter(parts.iter().map(|part| &part[..])).concat()),
        };
        let is_open = kind == Some(Type::Text) && pick.declared.is_none();
        column.evidence = is_open.then(|| strays::first(&cells, self.pool)).flatten().map(|(row, cell)| {
            let (frame, row) = loaded.places.of_row(row);
            format!("{frame}:{row} holds the string {cell}")
        });
        column.is_typed = column.evidence.is_none();
        column.storage = common_storage(pieces, kind);
        loaded.columns.push(column);
        loaded.table.columns.push(cells);
        Ok(())
    }

    /// pandas makes floats of a column that is all missing, so such a one has no say.
    fn common_type(&self, pick: &Pick, pieces: &[Option<&FrameColumn>]) -> Result<Option<Type>> {
        let speaks = |piece: &&FrameColumn| piece.storage != Some(Storage::Float) || piece.has_values();
        let typed = self.frames.iter().zip(pieces).filter_map(|(frame, piece)| {
            Some((&frame.shown, piece.filter(speaks)?.kind?, piece.is_some_and(FrameColumn::has_values)))
        });
        let mut filled = typed.clone().filter(|&(.., has_values)| has_values);
        let Some((first, kind, _)) = filled.next().or(typed.clone().next()) else { return Ok(None) };
        let Some((second, other, _)) = filled.find(|&(_, other, _)| other != kind) else {
            return Ok(Some(kind));
        };
        let (name, wanted) = (pick.name.escape_debug(), if kind == Type::Text { other } else { kind });
        let message = format!("types do not mix: `{name}` is {kind} in {first}, but {other} in {second}");
        let help = format!(
            "convert it in one of the frames, or load {} before you add the second",
            self.options.declaring(&pick.name, wanted)
        );
        Err(Problem::new("type", message).help(help).into())
    }

    /// Reads a column as the type that is declared for it, as if it were in a file.
    fn retype(&self, frame: &Frame, piece: &FrameColumn, pick: &Pick) -> Result<Loaded> {
        let wanted = [Wanted { name: pick.name.clone(), declared: pick.declared }];
        let read = load_rows(&self.request(frame, Some(&wanted)), self.pool, self.budget, |sink| {
            sink.start(vec![pick.name.clone()])?;
            piece.cells.iter().enumerate().try_for_each(|(row, &value)| {
                let cell = match self.pool.get(value) {
                    Datum::Null => Cell::Null,
                    Datum::Number(number) => Cell::Number(number.to_string().into()),
                    Datum::Text(text) => Cell::String(text.into()),
                    Datum::Date(date) => Cell::Plain(date.to_string().into()),
                    Datum::Boolean(truth) => Cell::boolean(truth),
                };
                sink.row(row, &[cell])
            })
        });
        read.map_err(|mut error| {
            let help = "convert the column in the frame, or make the cell null if it means no value";
            error
                .problems
                .iter_mut()
                .filter(|it| it.code == "data")
                .for_each(|it| it.help = Some(help.into()));
            error
        })
    }
}

fn common_storage(pieces: &[Option<&FrameColumn>], kind: Option<Type>) -> Option<Storage> {
    pieces.iter().flatten().filter(|piece| piece.kind == kind).find_map(|piece| piece.storage.clone())
}

/// A frame is read with no options, so the hints at them are cut off.
fn without_options(mut error: Error) -> Error {
    for problem in &mut error.problems {
        problem.help.iter_mut().for_each(cut_options);
        problem.help.take_if(|help| help.is_empty());
    }
    error
}

fn cut_options(text: &mut String) {
    if let Some(at) = ["`with (", "`rename"].iter().filter_map(|option| text.find(option)).min() {
        text.truncate(text[..at].rfind("; ").unwrap_or(0));
    }
}
