//! Refusing frames that give one undeclared column different types.

use super::draft::{DraftColumn, DraftFile};
use super::infer::choose;
use super::stack::{Piece, Stack, StatedType};
use crate::error::{Problem, Result};
use crate::source::pick::Pick;
use crate::syntax::{list, quote_name};
use crate::table::{Pool, Type};

/// A column to which two frames with values give different types.
struct MixedColumn<'a> {
    stack: &'a Stack,
    first: StatedType<'a>,
    second: StatedType<'a>,
}

/// Fails with a hint at one declaration that settles all such columns, and that their cells allow.
pub fn refuse_mixed_types(stacks: &[Stack], files: &[DraftFile], pool: &Pool) -> Result<(), Problem> {
    let mixed: Vec<MixedColumn> = stacks.iter().filter_map(MixedColumn::of).collect();
    let [MixedColumn { stack, first, second }, others @ ..] = &mixed[..] else { return Ok(()) };
    let mut message = format!(
        "types do not mix: `{}` is {} in {}, but {} in {}",
        stack.name().escape_debug(),
        first.kind,
        files[first.file].reading.shown,
        second.kind,
        files[second.file].reading.shown,
    );
    if !others.is_empty() {
        message += &format!(", and so with {} more", others.len());
    }
    let declaration = |column: &MixedColumn| {
        format!("{}: {}", quote_name(column.stack.name()), column.common_type(files, pool))
    };
    let columns = list(mixed.iter().map(declaration), ", ");
    let relation = quote_name(files[0].reading.options.relation.as_deref().unwrap_or_default());
    let help = format!("convert one of the frames, or first load `relation {relation}({columns}, ...).`");
    Err(Problem::new("type", message).help(help))
}

impl<'a> MixedColumn<'a> {
    fn of(stack: &'a Stack) -> Option<MixedColumn<'a>> {
        if stack.pick().declared.is_some() {
            return None;
        }
        let mut filled = stack.stated_types().filter(|stated| stated.column.has_values());
        let first = filled.next()?;
        let second = filled.find(|other| other.kind != first.kind)?;
        Some(MixedColumn { stack, first, second })
    }

    /// The first of the two types that is not text, if every frame can be read as that type, and otherwise text.
    fn common_type(&self, files: &[DraftFile], pool: &Pool) -> Type {
        let kind = if self.first.kind == Type::Text { self.second.kind } else { self.first.kind };
        let pick = Pick { declared: Some(kind), ..self.stack.pick().clone() };
        let fits = |stated| try_reading(stated, &pick, files, pool).is_ok();
        if self.stack.stated_types().all(fits) { kind } else { Type::Text }
    }
}

/// Fails if the column of one frame cannot be read as the type that the pick declares.
fn try_reading(stated: StatedType, pick: &Pick, files: &[DraftFile], pool: &Pool) -> Result<()> {
    let StatedType { file, column: typed, .. } = stated;
    let column = DraftColumn::of_typed(typed, pick.clone(), files[file].reading, pool)?;
    if column.parts.is_empty() {
        return Ok(());
    }
    let stack = Stack { pieces: vec![Piece { file, column, typed: Some(typed.clone()) }] };
    if let Some([choice]) = choose(std::slice::from_ref(&stack), files, pool)?.as_deref() {
        stack.intern(&choice.notations, files, pool)?;
    }
    Ok(())
}
