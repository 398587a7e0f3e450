//! Choosing between two notations that both fit a column of one file, and give it different values.
//!
//! The file's other columns decide. If they do not, its siblings under one glob or folder do, with a note, and
//! otherwise it is refused. A column that is not needed advises, but never stops a load.

use foldhash::HashMap;

use super::draft::{DraftFile, FoundCell};
use super::examine::{Examined, NotationFit};
use super::stack::{Piece, Stack};
use crate::error::Problem;
use crate::source::{Need, Notation};
use crate::table::Type;

/// The notations that the cells of a relation prove.
pub struct KnownNotations<'a> {
    stacks: &'a [Stack],
    files: &'a [DraftFile<'a>],
    /// For each file, its columns that prove a notation.
    in_file: Vec<Vec<Proof<'a>>>,
    /// The first proof of each notation among some siblings.
    in_siblings: HashMap<Siblings, Vec<Proof<'a>>>,
}

/// A column of one file, which only one notation fits.
#[derive(Clone, Copy)]
struct Proof<'a> {
    file: usize,
    stack: usize,
    notation: &'a Notation,
}

/// Files that one program is likely to have written, and one of their columns or all.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Siblings {
    pattern: usize,
    semicolons: bool,
    stack: Option<usize>,
}

impl Siblings {
    fn of(file: &DraftFile, stack: Option<usize>) -> Siblings {
        Siblings { pattern: file.pattern, semicolons: file.semicolons, stack }
    }
}

pub struct Settled {
    pub notation: Notation,
    /// A note, unless the file itself leaves no doubt.
    pub note: Option<String>,
}

/// Whether a piece was written together with the other columns of its file. How a folder is named says nothing
/// about the cells under it, and the strings of a frame may come from anywhere.
fn is_written_with_its_file(piece: &Piece) -> bool {
    piece.column.pick.partition.is_none() && piece.typed.is_none()
}

impl<'a> KnownNotations<'a> {
    pub fn of(stacks: &'a [Stack], examined: &'a [Examined], files: &'a [DraftFile]) -> KnownNotations<'a> {
        let in_file = vec![Vec::new(); files.len()];
        let mut known = KnownNotations { stacks, files, in_file, in_siblings: HashMap::default() };
        for (number, (stack, examined)) in stacks.iter().zip(examined).enumerate() {
            let Examined::Fits(fits) = examined else { continue };
            for (piece, fit) in stack.pieces.iter().zip(fits) {
                let NotationFit::Proven(notation) = fit else { continue };
                let proof = Proof { file: piece.file, stack: number, notation };
                known.tell_siblings(proof, Some(number));
                if is_written_with_its_file(piece) {
                    known.in_file[piece.file].push(proof);
                    known.tell_siblings(proof, None);
                }
            }
        }
        known
    }

    fn tell_siblings(&mut self, proof: Proof<'a>, stack: Option<usize>) {
        let proofs = self.in_siblings.entry(Siblings::of(&self.files[proof.file], stack)).or_default();
        if proofs.iter().all(|other| other.notation != proof.notation) {
            proofs.push(proof);
        }
    }

    /// The name of the first column of a file that proves a notation, among those of which `least` is needed.
    fn column_proving(&self, file: usize, notation: &Notation, least: Need) -> Option<&str> {
        let proves = |proof: &&Proof| proof.notation == notation && self.stacks[proof.stack].need() >= least;
        self.in_file[file].iter().find(proves).map(|proof| self.stacks[proof.stack].name())
    }

    /// The number of the first sibling of a file that proves a notation, in one stack or in any.
    fn sibling_proving(&self, file: usize, stack: Option<usize>, notation: &Notation) -> Option<usize> {
        let proofs = self.in_siblings.get(&Siblings::of(&self.files[file], stack))?;
        proofs.iter().find(|proof| proof.notation == notation).map(|proof| proof.file)
    }

    /// Chooses between the two `notations` of a piece of the stack with this number. They disagree about `cell`.
    pub fn settle(
        &self,
        stack: usize,
        piece: &Piece,
        notations: &[Notation; 2],
        cell: &FoundCell,
    ) -> Result<Settled, Problem> {
        // `1.234` is how every program writes a fraction, so only semicolons make it a thousand.
        let first_is_standard = notations[0].kind() == Type::Number
            && !self.files[piece.file].semicolons
            && !cell.word.contains(',');
        Ambiguity { known: self, stack, piece, notations, cell, first_is_standard }.settle()
    }
}

/// A piece that two notations fit. A `side` is the number of one of the two.
struct Ambiguity<'a> {
    known: &'a KnownNotations<'a>,
    stack: usize,
    piece: &'a Piece,
    notations: &'a [Notation; 2],
    cell: &'a FoundCell,
    /// Whether the first notation is taken where nothing speaks against it.
    first_is_standard: bool,
}

impl Ambiguity<'_> {
    fn settle(&self) -> Result<Settled, Problem> {
        let in_file = self.columns_proving(Need::Nothing);
        if let Some((sibling_side, sibling)) = only(self.siblings_proving(Some(self.stack))) {
            let Some((own_side, _)) = only(in_file) else {
                return Ok(self.like_sibling(sibling_side, sibling));
            };
            if own_side == sibling_side && self.first_is_standard {
                return Ok(self.like_sibling(sibling_side, sibling));
            }
            // If the sibling mixes the two notations, the other columns of this file prove nothing.
            if own_side != sibling_side
                && self.known.column_proving(sibling, &self.notations[own_side], Need::Nothing).is_some()
            {
                return Err(self.refusal());
            }
        }
        if in_file == [None, None] { self.settle_by_siblings() } else { self.settle_by_file(in_file) }
    }

    /// Goes by the other columns of the siblings, since no column of the file proves a notation.
    fn settle_by_siblings(&self) -> Result<Settled, Problem> {
        let may_ask =
            is_written_with_its_file(self.piece) && self.siblings_proving(Some(self.stack)) == [None, None];
        let proven = if may_ask { only(self.siblings_proving(None)) } else { None };
        match proven {
            Some((1, _)) if self.first_is_standard => Err(self.refusal()),
            Some((side, sibling)) => Ok(self.like_sibling(side, sibling)),
            None if self.first_is_standard => Ok(self.without_note(0)),
            None => Err(self.refusal()),
        }
    }

    /// Goes by the other columns of the file. Where those are at odds, the ones whose values are needed decide.
    fn settle_by_file(&self, in_file: [Option<&str>; 2]) -> Result<Settled, Problem> {
        if let Some(side) = self.side_favoured_by(in_file) {
            return Ok(self.without_note(side));
        }
        let side = self.side_favoured_by(self.columns_proving(Need::Values)).ok_or_else(|| self.refusal())?;
        let against = in_file[1 - side].unwrap_or_default().escape_debug();
        Ok(self.with_note(side, &format!("though the column `{against}` is written the other way")))
    }

    fn side_favoured_by(&self, columns: [Option<&str>; 2]) -> Option<usize> {
        match columns {
            [Some(_), None] => Some(0),
            [None, None] if self.first_is_standard => Some(0),
            [None, Some(_)] if !self.first_is_standard => Some(1),
            _ => None,
        }
    }

    /// For each side, a column of the file that proves it.
    fn columns_proving(&self, least: Need) -> [Option<&str>; 2] {
        if !is_written_with_its_file(self.piece) {
            return [None, None];
        }
        self.notations.each_ref().map(|notation| self.known.column_proving(self.piece.file, notation, least))
    }

    /// For each side, a sibling that proves it.
    fn siblings_proving(&self, stack: Option<usize>) -> [Option<usize>; 2] {
        self.notations.each_ref().map(|notation| self.known.sibling_proving(self.piece.file, stack, notation))
    }

    fn like_sibling(&self, side: usize, sibling: usize) -> Settled {
        if self.first_is_standard && side == 0 {
            return self.without_note(side);
        }
        self.with_note(side, &format!("as {} would write it", self.known.files[sibling].reading.shown))
    }

    fn without_note(&self, side: usize) -> Settled {
        Settled { notation: self.notations[side].clone(), note: None }
    }

    fn with_note(&self, side: usize, why: &str) -> Settled {
        let what = format!("is read as {}, {why}", self.value(side));
        let problem = self.piece.column.problem(self.cell, &what, &self.known.files[self.piece.file]);
        Settled { note: Some(format!("{}; {}", problem.message, self.help())), ..self.without_note(side) }
    }

    fn refusal(&self) -> Problem {
        let is_date = self.notations[0].kind() == Type::Date;
        let doubt = if is_date { "the order of day and month" } else { "the decimal mark" };
        let what =
            format!("could be {} or {}, and the file does not settle {doubt}", self.value(0), self.value(1));
        self.piece.column.refusal(self.cell, &what, self.help(), &self.known.files[self.piece.file])
    }

    /// The value of the cell in the notation of one side.
    fn value(&self, side: usize) -> String {
        self.notations[side].read(&self.cell.word).map(|datum| datum.to_string()).unwrap_or_default()
    }

    fn help(&self) -> String {
        let [first, second] = self.notations.each_ref().map(|notation| match notation {
            Notation::Number(mark) => format!("`with (decimal = \"{}\")`", mark.name()),
            Notation::Date(Some(pattern)) => format!("`with (date_format = \"{}\")`", pattern.format),
            _ => String::new(),
        });
        format!("say which: {first} or {second}")
    }
}

/// If just one side has something, that side and what it has.
fn only<T>(sides: [Option<T>; 2]) -> Option<(usize, T)> {
    match sides {
        [Some(first), None] => Some((0, first)),
        [None, Some(second)] => Some((1, second)),
        _ => None,
    }
}
