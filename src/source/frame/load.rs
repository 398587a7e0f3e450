//! The frames of one relation as its table. Their columns are matched and picked as those of files are.
//!
//! A column has the type that its frames give it. Only one that is declared otherwise is read from its spelling.

use std::path::Path;
use std::sync::Arc;

use super::stack::{Piece, Stack};
use super::{Frame, FrameColumn, strays};
use crate::budget::Budget;
use crate::error::{Error, Problem, Result};
use crate::hint::Hint;
use crate::source::Storage;
use crate::source::lines::{Lines, Places};
use crate::source::load::load_rows;
use crate::source::naming::Names;
use crate::source::pick::{self, Pick};
use crate::source::records::Cell;
use crate::source::union::{self, Headed, Occurrence};
use crate::source::{Loaded, LoadedColumn, Options, Request, Sources, Wanted};
use crate::syntax::{list, spell_name};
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
        let stack = |occurrences: &Vec<Occurrence>| {
            let (pick_of, mut pieces) =
                (|it: &Occurrence| &picked[it.file].1[it.pick], vec![None; picked.len()]);
            for it in occurrences {
                pieces[it.file] = Some(&self.frames[it.file].columns[pick_of(it).position]);
            }
            Stack { pick: pick_of(&occurrences[0]), frames: self.frames, pieces }
        };
        let stacks = Vec::from_iter(found.iter().map(stack));
        self.refuse_mixed_types(&stacks)?;
        stacks.iter().try_for_each(|stack| self.add_column(stack, &mut loaded))?;
        let filled = self.frames.iter().enumerate().filter(|(_, frame)| frame.len > 0);
        let having = loaded.columns.iter().zip(&found);
        let having = having.map(|(column, found)| (&*column.name, found.iter().map(|it| it.file).collect()));
        let lacks =
            union::lacks(&Vec::from_iter(filled.map(|(at, it)| (at, &*it.shown))), &Vec::from_iter(having));
        loaded.notes.extend(lacks);
        loaded.notes.iter_mut().for_each(cut_options);
        Ok(loaded)
    }

    fn add_column(&self, stack @ Stack { pick, pieces, .. }: &Stack, loaded: &mut Loaded) -> Result<()> {
        let kind = stack.kind();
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
        column.storage = stack.storage();
        if let Some(Storage::Timestamp { zone: Some(zone), .. }) = &column.storage
            && !["UTC", "Etc/UTC", "+00:00"].contains(&zone.as_str())
        {
            column.offset = Some(format!("the column `{}` has the time zone {zone}", column.name));
        }
        loaded.columns.push(column);
        loaded.table.columns.push(cells);
        Ok(())
    }

    /// The hint is one declaration that settles all such columns, and that their cells allow.
    fn refuse_mixed_types(&self, stacks: &[Stack]) -> Result<(), Problem> {
        let mixed = Vec::from_iter(stacks.iter().filter_map(|stack| Some((stack, stack.clash()?))));
        let Some((stack, [first, second])) = mixed.first() else { return Ok(()) };
        let typed = |(stack, clash): &(&Stack, [Piece; 2])| {
            let kind = clash.iter().map(|it| it.kind).find(|&kind| kind != Type::Text);
            let pick = Pick { declared: kind, ..stack.pick.clone() };
            let fits = |it: Piece| Some(it.kind) == kind || self.retype(it.frame, it.column, &pick).is_ok();
            let kind = kind.filter(|_| stack.filled().all(fits)).unwrap_or(Type::Text);
            format!("{}: {kind}", spell_name(&pick.name))
        };
        let more =
            Some(mixed.len() - 1).filter(|&more| more > 0).map(|more| format!(", and so with {more} more"));
        let message = format!(
            "types do not mix: `{}` is {} in {}, but {} in {}{}",
            stack.pick.name.escape_debug(),
            first.kind,
            first.frame.shown,
            second.kind,
            second.frame.shown,
            more.unwrap_or_default()
        );
        let (relation, columns) =
            (self.options.relation.as_deref().unwrap_or_default(), list(mixed.iter().map(typed), ", "));
        let help = format!(
            "convert one of the frames, or first load `relation {}({columns}, ...).`",
            spell_name(relation)
        );
        Err(Problem::new("type", message).help(help))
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
                    Datum::Date(date) => Cell::Date(date.to_string().into()),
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

/// A frame is read with no options, so the hints at them are cut off.
fn without_options(mut error: Error) -> Error {
    for problem in &mut error.problems {
        if let Some(Hint::Text(help)) = &mut problem.help {
            cut_options(help);
            if help.is_empty() {
                problem.help = None;
            }
        }
    }
    error
}

fn cut_options(text: &mut String) {
    if let Some(at) = ["`with (", "`rename"].iter().filter_map(|option| text.find(option)).min() {
        text.truncate(text[..at].rfind("; ").unwrap_or(0));
    }
}
