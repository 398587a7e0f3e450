//! Choosing each column's type from all of its cells, and its notation in each file.

use super::draft::{DraftFile, FoundCell};
use super::examine::{Examined, NotationFit, examine};
use super::settle::KnownNotations;
use super::stack::{Piece, Stack};
use super::{decoration, strays};
use crate::error::Result;
use crate::source::lines::excerpt;
use crate::source::notation::{DecimalMark, Notation};
use crate::source::notes::TopicNote;
use crate::source::{Need, Storage};
use crate::table::{Pool, Type};

/// How a column is read, and what was learnt on the way. The fields are those of a `LoadedColumn`.
#[derive(Default)]
pub struct TypeChoice {
    /// One for each piece, or none for a column that has neither a type nor a value.
    pub notations: Vec<Notation>,
    pub evidence: Option<String>,
    pub hint: Option<String>,
    pub offset: Option<String>,
    pub is_typed: bool,
    pub storage: Option<Storage>,
    pub notes: Vec<TopicNote>,
}

impl TypeChoice {
    fn text(stack: &Stack) -> TypeChoice {
        let notations = vec![Notation::plain(Type::Text); stack.pieces.len()];
        TypeChoice { notations, ..TypeChoice::default() }
    }

    pub fn kind(&self) -> Option<Type> {
        self.notations.first().map(Notation::kind)
    }

    fn note(&mut self, topic: String, text: String) {
        self.notes.push(TopicNote { topic, text });
    }
}

/// The choice for each stack, or `None` if the columns that have not been split are needed to decide.
pub fn choose(stacks: &[Stack], files: &[DraftFile], pool: &Pool) -> Result<Option<Vec<TypeChoice>>> {
    let mut examined = Vec::new();
    for stack in stacks {
        files[0].reading.budget.check()?;
        examined.push(examine(stack, files));
    }
    let is_in_doubt =
        |(stack, examined): (&Stack, &Examined)| stack.need() > Need::Nothing && examined.is_ambiguous();
    if stacks.iter().zip(&examined).any(is_in_doubt)
        && stacks.iter().flat_map(|stack| &stack.pieces).any(|piece| !piece.column.pick.is_split)
    {
        return Ok(None);
    }
    let known = KnownNotations::of(stacks, &examined, files);
    let mut choices = Vec::new();
    for (number, (stack, examined)) in stacks.iter().zip(&examined).enumerate() {
        let mut choice = match examined {
            _ if stack.need() == Need::Nothing => TypeChoice::default(),
            Examined::Empty => TypeChoice::default(),
            Examined::Text(found) => TypeChoice {
                evidence: Some(text_evidence(&stack.pieces[found.piece], &found.cell, files)),
                hint: decoration::hint(stack, files),
                ..TypeChoice::text(stack)
            },
            Examined::Fits(fits) => choose_notations(number, stack, fits, &known, files)?,
        };
        if stack.is_of_frames() {
            add_what_frames_state(&mut choice, stack, files, pool);
        }
        choices.push(choice);
    }
    Ok(Some(choices))
}

/// A clause that shows the cell which makes its column text.
fn text_evidence(piece: &Piece, cell: &FoundCell, files: &[DraftFile]) -> String {
    let DraftFile { reading, lines, .. } = files[piece.file];
    let is_string = piece.column.parts.iter().any(|part| part.first_string.is_some());
    let kind = if is_string { "the string " } else { "" };
    let place = if piece.column.pick.partition.is_some() { "the folder of " } else { "" };
    format!("{place}{}:{} holds {kind}{}", reading.shown, lines.of(cell.row), excerpt(&cell.word))
}

/// Chooses the notation of each piece of the stack with this `number`.
fn choose_notations(
    number: usize,
    stack: &Stack,
    fits: &[NotationFit],
    known: &KnownNotations,
    files: &[DraftFile],
) -> Result<TypeChoice> {
    let mut choice = TypeChoice::default();
    let is_only_compared = stack.need() == Need::Equality;
    for (piece, fit) in stack.pieces.iter().zip(fits) {
        let file = &files[piece.file];
        let options = file.reading.options;
        let (notation, note) = match fit {
            NotationFit::Assumed(notation) | NotationFit::Proven(notation) => (notation.clone(), None),
            NotationFit::Ambiguous(notations, cell) => match known.settle(number, piece, notations, cell) {
                Ok(settled) => (settled.notation, settled.note),
                Err(_) if is_only_compared => return Ok(compared_as_written(stack, piece, cell, file)),
                Err(problem) => return Err(problem.into()),
            },
        };
        if is_only_compared
            && notation.kind() == Type::Number
            && let Some(cell) = piece.column.find(options, |word| notation.read(word).is_err())
        {
            return Ok(compared_as_written(stack, piece, &cell, file));
        }
        // Where commas are the delimiter, `1,2` might have been meant as a list.
        let is_unasked =
            !file.semicolons && piece.column.pick.declared.is_none() && options.decimal.is_none();
        if let Some(note) = note {
            choice.note(format!("settled {number}"), note);
        } else if is_unasked && notation == Notation::Number(DecimalMark::Comma) {
            choice.note(format!("comma {number}"), comma_note(stack.name(), file));
        }
        choice.notations.push(notation);
    }
    if let Some(note) = decoration::check(&stack.pieces, &choice.notations, files)? {
        choice.note(format!("decoration {number}"), note);
    }
    if choice.kind() == Some(Type::Date) && (!stack.is_of_frames() || files.len() == 1) {
        choice.offset = decoration::offset(stack, files);
    }
    Ok(choice)
}

fn comma_note(name: &str, file: &DraftFile) -> String {
    let declaration = file.reading.options.declaring(name, Type::Text);
    let shown = file.reading.shown;
    let name = name.escape_debug();
    format!("{shown}: `{name}` is read as numbers with a decimal comma; if it is not, add {declaration}")
}

/// A column that cannot be read as numbers can still tell rows apart, as text.
fn compared_as_written(stack: &Stack, piece: &Piece, cell: &FoundCell, file: &DraftFile) -> TypeChoice {
    let what = "cannot be read as a number, so the cells of that column are compared as they are written";
    let note = piece.column.problem(cell, what, file).message;
    let mut choice = TypeChoice::text(stack);
    choice.note(note.clone(), note);
    choice
}

/// The type that a frame states is as good as declared, unless its strings look like numbers or dates.
fn add_what_frames_state(choice: &mut TypeChoice, stack: &Stack, files: &[DraftFile], pool: &Pool) {
    if choice.kind() == Some(Type::Text) && stack.pick().declared.is_none() {
        choice.evidence = strays::evidence(stack, files, pool);
    }
    choice.is_typed = choice.evidence.is_none();
    choice.storage = stack.storage(choice.kind());
    if let Some(zone) = choice.storage.as_ref().and_then(Storage::local_zone) {
        choice.offset = Some(format!("the column `{}` has the time zone {zone}", stack.name()));
    }
}
