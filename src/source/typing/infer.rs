//! Choosing each column's type from all of its cells, and its notation in each file.

use super::draft::{DraftFile, Witness};
use super::dress;
use super::examine::{Examined, Finding, examine};
use super::settle::Evidence;
use super::stack::{Piece, Stack};
use crate::error::Result;
use crate::source::Need;
use crate::source::lines::excerpt;
use crate::source::notation::{Mark, Notation};
use crate::table::Type;

#[derive(Default)]
pub struct Choice {
    /// One for each piece, or none for a column that has neither a declared type nor a value.
    pub notations: Vec<Notation>,
    pub evidence: Option<String>,
    pub hint: Option<String>,
    pub offset: Option<String>,
    /// Each under its topic.
    pub notes: Vec<(String, String)>,
}

impl Choice {
    fn text(stack: &Stack) -> Choice {
        Choice { notations: vec![Notation::plain(Type::Text); stack.pieces.len()], ..Choice::default() }
    }

    pub fn kind(&self) -> Option<Type> {
        self.notations.first().map(Notation::kind)
    }
}

/// It gives `None` if the columns that have not been split are needed to decide.
pub fn choose(stacks: &[Stack], files: &[DraftFile]) -> Result<Option<Vec<Choice>>> {
    let examine = |stack| files[0].reading.budget.check().map(|()| examine(stack, files));
    let examined: Vec<Examined> = stacks.iter().map(examine).collect::<Result<_>>()?;
    let is_in_doubt = |(stack, examined): (&Stack, &Examined)| {
        let Examined::Found(findings) = examined else { return false };
        stack.need() > Need::Nothing && findings.iter().any(|finding| matches!(finding, Finding::Either(..)))
    };
    if stacks.iter().zip(&examined).any(is_in_doubt)
        && stacks.iter().flat_map(|stack| &stack.pieces).any(|piece| !piece.column.pick.is_split)
    {
        return Ok(None);
    }
    let evidence = Evidence::of(stacks, &examined, files);
    let choice = |(at, stack): (usize, &Stack)| match &examined[at] {
        _ if stack.need() == Need::Nothing => Ok(Choice::default()),
        Examined::Empty => Ok(Choice::default()),
        Examined::Text(piece, cell) => {
            let evidence = Some(holding(&stack.pieces[*piece], cell, files));
            Ok(Choice { evidence, hint: dress::hint(stack, files), ..Choice::text(stack) })
        }
        Examined::Found(findings) => notations(at, stack, findings, &evidence, files),
    };
    stacks.iter().enumerate().map(choice).collect::<Result<_>>().map(Some)
}

fn holding(Piece { file, column }: &Piece, cell: &Witness, files: &[DraftFile]) -> String {
    let DraftFile { reading, lines, .. } = files[*file];
    let is_string = column.parts.iter().any(|part| part.first_string.is_some());
    let kind = if is_string { "the string " } else { "" };
    let place = if column.pick.partition.is_some() { "the folder of " } else { "" };
    format!("{place}{}:{} holds {kind}{}", reading.shown, lines.of(cell.row), excerpt(&cell.word))
}

fn notations(
    at: usize,
    stack: &Stack,
    findings: &[Finding],
    evidence: &Evidence,
    files: &[DraftFile],
) -> Result<Choice> {
    let (mut choice, only_compares) = (Choice::default(), stack.need() == Need::Equality);
    for (piece, finding) in stack.pieces.iter().zip(findings) {
        let (file, pick) = (&files[piece.file], &piece.column.pick);
        let (shown, options) = (file.reading.shown, file.reading.options);
        let (notation, note) = match finding {
            Finding::Plain(notation) | Finding::Shown(notation) => (notation.clone(), None),
            Finding::Either(notations, cell) => match evidence.settle(at, piece, notations, cell) {
                Err(_) if only_compares => return Ok(as_written(stack, piece, cell, file)),
                settled => settled?,
            },
        };
        if only_compares
            && notation.kind() == Type::Number
            && let Some(cell) = piece.column.find(options, |word| notation.read(word).is_err())
        {
            return Ok(as_written(stack, piece, &cell, file));
        }
        // Among commas, `1,2` might have been meant as a list.
        let unasked = !file.semicolons && pick.declared.is_none() && options.decimal.is_none();
        if let Some(note) = note {
            choice.notes.push((format!("settled {at}"), note));
        } else if unasked && notation == Notation::Number(Mark::Comma) {
            let (name, text) = (stack.name().escape_debug(), options.declaring(stack.name(), Type::Text));
            let note = format!(
                "{shown}: `{name}` is read as numbers with a decimal comma; if it is not, add {text}"
            );
            choice.notes.push((format!("comma {at}"), note));
        }
        choice.notations.push(notation);
    }
    choice
        .notes
        .extend(dress::check(stack, &choice.notations, files)?.map(|note| (format!("dress {at}"), note)));
    if choice.kind() == Some(Type::Date) {
        choice.offset = dress::offset(stack, files);
    }
    Ok(choice)
}

/// A column that cannot be read as numbers can still tell rows apart.
fn as_written(stack: &Stack, piece: &Piece, cell: &Witness, file: &DraftFile) -> Choice {
    let what = "cannot be read as a number, so the cells of that column are compared as they are written";
    let note = piece.column.problem(cell, what, file).message;
    Choice { notes: vec![(note.clone(), note)], ..Choice::text(stack) }
}
