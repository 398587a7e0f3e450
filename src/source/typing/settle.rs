//! Choosing between two notations that both fit a column of one file, and give it different values.
//!
//! The file's other columns decide. If they do not, its siblings under one glob or folder do, with a note, and
//! otherwise it is refused. A column that is not needed advises, but never stops a load.

use foldhash::HashMap;

use super::draft::{DraftFile, Witness};
use super::examine::{Examined, Finding};
use super::stack::{Piece, Stack};
use crate::error::Result;
use crate::source::{Need, Notation};
use crate::syntax::list;
use crate::table::Type;

/// The notations that the cells of a relation leave no doubt about.
pub struct Evidence<'a> {
    stacks: &'a [Stack],
    files: &'a [DraftFile<'a>],
    /// For each file, its columns that show one.
    own: Vec<Vec<(usize, &'a Notation)>>,
    /// Each with the first file that shows it.
    siblings: HashMap<Siblings, Vec<(usize, &'a Notation)>>,
}

/// Files that one program is likely to have written, and one of their columns or all.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Siblings {
    pattern: usize,
    semicolons: bool,
    column: Option<usize>,
}

impl Siblings {
    fn of(file: &DraftFile, column: Option<usize>) -> Siblings {
        Siblings { pattern: file.pattern, semicolons: file.semicolons, column }
    }
}

impl<'a> Evidence<'a> {
    pub fn of(stacks: &'a [Stack], examined: &'a [Examined], files: &'a [DraftFile]) -> Evidence<'a> {
        let mut evidence =
            Evidence { stacks, files, own: vec![Vec::new(); files.len()], siblings: HashMap::default() };
        for (at, (stack, examined)) in stacks.iter().zip(examined).enumerate() {
            let Examined::Found(findings) = examined else { continue };
            for (&Piece { file, ref column }, finding) in stack.pieces.iter().zip(findings) {
                let Finding::Shown(notation) = finding else { continue };
                // How a folder is named says nothing about the cells under it.
                let is_in_file = column.pick.partition.is_none();
                evidence.own[file].extend(is_in_file.then_some((at, notation)));
                for column in [Some(at)].into_iter().chain(is_in_file.then_some(None)) {
                    let shown = evidence.siblings.entry(Siblings::of(&files[file], column)).or_default();
                    if shown.iter().all(|(_, other)| *other != notation) {
                        shown.push((file, notation));
                    }
                }
            }
        }
        evidence
    }

    /// The first column of a file that shows a notation, among those of which `least` is needed.
    fn column_showing(&self, file: usize, notation: &Notation, least: Need) -> Option<&str> {
        let shows =
            |(at, shown): &&(usize, &Notation)| *shown == notation && self.stacks[*at].need() >= least;
        self.own[file].iter().find(shows).map(|(at, _)| self.stacks[*at].name())
    }

    fn sibling_showing(&self, file: usize, column: Option<usize>, notation: &Notation) -> Option<usize> {
        let shown = self.siblings.get(&Siblings::of(&self.files[file], column))?;
        shown.iter().find(|(_, shown)| *shown == notation).map(|&(file, _)| file)
    }

    /// The notation of a piece of the column `at`, and a note unless its own file leaves no doubt.
    pub fn settle(
        &self,
        at: usize,
        &Piece { file, ref column }: &Piece,
        notations: &[Notation; 2],
        cell: &Witness,
    ) -> Result<(Notation, Option<String>)> {
        let (is_in_file, both) = (column.pick.partition.is_none(), notations.each_ref());
        let own = |least| both.map(|it| self.column_showing(file, it, least).filter(|_| is_in_file));
        let siblings = |column| both.map(|notation| self.sibling_showing(file, column, notation));
        // `1.234` is how every program writes a fraction, so only semicolons make it a thousand.
        let standard =
            both[0].kind() == Type::Number && !self.files[file].semicolons && !cell.word.contains(',');
        let decide = |shown: [bool; 2]| match shown {
            [true, false] => Some(0),
            [false, false] if standard => Some(0),
            [false, true] if !standard => Some(1),
            _ => None,
        };
        let problem = |what: &str| column.problem(cell, what, &self.files[file]);
        let (what, help) = ambiguity(both[0], both[1], &cell.word);
        let noted = |chosen: usize, why: String| {
            let what = format!("is read as {}, {why}", value(both[chosen], &cell.word));
            Ok((both[chosen].clone(), Some(format!("{}; {help}", problem(&what).message))))
        };
        let like = |(chosen, sibling): (usize, usize)| match standard && chosen == 0 {
            true => Ok((both[0].clone(), None)),
            false => noted(chosen, format!("as {} would write it", self.files[sibling].reading.shown)),
        };

        let (inside, beside) = (own(Need::Nothing), only(siblings(Some(at))));
        let leaning = only(inside).map(|(leaning, _)| leaning);
        if let Some((theirs, sibling)) = beside {
            match leaning {
                // The sibling mixes the two, so the other columns of this file prove nothing.
                Some(ours)
                    if ours != theirs
                        && self.column_showing(sibling, both[ours], Need::Nothing).is_some() =>
                {
                    return Err(problem(&what).help(help).into());
                }
                Some(ours) if ours != theirs || !standard => {}
                _ => return like((theirs, sibling)),
            }
        }
        if inside == [None, None] {
            let anywhere = only(siblings(None)).filter(|_| is_in_file && siblings(Some(at)) == [None, None]);
            return match anywhere {
                Some((1, _)) if standard => Err(problem(&what).help(help).into()),
                Some(found) => like(found),
                None if standard => Ok((both[0].clone(), None)),
                None => Err(problem(&what).help(help).into()),
            };
        }
        // Where the file is at odds with itself, the columns whose values are needed decide.
        match [inside, own(Need::Values)].map(|shown| decide(shown.map(|column| column.is_some()))) {
            [Some(chosen), _] => Ok((both[chosen].clone(), None)),
            [None, Some(chosen)] => {
                let against = list(inside[1 - chosen].map(str::escape_debug), "");
                noted(chosen, format!("though the column `{against}` is written the other way"))
            }
            [None, None] => Err(problem(&what).help(help).into()),
        }
    }
}

/// Which of two has something, and what, if the other has not.
fn only<T>(pair: [Option<T>; 2]) -> Option<(usize, T)> {
    match pair {
        [Some(first), None] => Some((0, first)),
        [None, Some(second)] => Some((1, second)),
        _ => None,
    }
}

fn value(notation: &Notation, word: &str) -> String {
    notation.read(word).map(|datum| datum.to_string()).unwrap_or_default()
}

fn ambiguity(first: &Notation, second: &Notation, word: &str) -> (String, String) {
    let option = |notation: &Notation| match notation {
        Notation::Number(mark) => format!("`with (decimal = \"{}\")`", mark.name()),
        Notation::Date(Some(pattern)) => format!("`with (date_format = \"{}\")`", pattern.format),
        _ => String::new(),
    };
    let doubt = if first.kind() == Type::Date { "the order of day and month" } else { "the decimal mark" };
    let [one, other] = [first, second].map(|notation| value(notation, word));
    let what = format!("could be {one} or {other}, and the file does not settle {doubt}");
    (what, format!("say which: {} or {}", option(first), option(second)))
}
