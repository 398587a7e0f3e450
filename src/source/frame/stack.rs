//! One column of a relation, as the columns of its frames one under another, and the type that they give it.

use std::sync::Arc;

use super::{Frame, FrameColumn};
use crate::source::Storage;
use crate::source::pick::Pick;
use crate::table::Type;

pub struct Stack<'a> {
    pub pick: &'a Pick,
    pub frames: &'a [Arc<Frame>],
    /// For each frame, its column if it has one.
    pub pieces: Vec<Option<&'a FrameColumn>>,
}

/// The column of one frame, which has a type.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub frame: &'a Frame,
    pub column: &'a FrameColumn,
    pub kind: Type,
}

impl<'a> Stack<'a> {
    fn typed(&self) -> impl Iterator<Item = Piece<'a>> {
        let pieces = self.frames.iter().zip(&self.pieces);
        pieces.filter_map(|(frame, &column)| Some(Piece { frame, column: column?, kind: column?.kind? }))
    }

    pub fn filled(&self) -> impl Iterator<Item = Piece<'a>> {
        self.typed().filter(|piece| piece.column.has_values())
    }

    /// pandas makes floats of a column that is all missing, so such a one has no say.
    pub fn kind(&self) -> Option<Type> {
        let speaks = |piece: &Piece| piece.column.storage != Some(Storage::Float);
        self.pick.declared.or_else(|| Some(self.filled().chain(self.typed().filter(speaks)).next()?.kind))
    }

    /// Two pieces with values of different types, unless a declaration settles that.
    pub fn clash(&self) -> Option<[Piece<'a>; 2]> {
        let first = self.filled().next().filter(|_| self.pick.declared.is_none())?;
        Some([first, self.filled().find(|other| other.kind != first.kind)?])
    }

    pub fn storage(&self) -> Option<Storage> {
        let kind = self.kind();
        let fits = |piece: &Piece| kind.is_none_or(|kind| kind == piece.kind);
        self.typed().filter(fits).find_map(|piece| piece.column.storage.clone())
    }
}
