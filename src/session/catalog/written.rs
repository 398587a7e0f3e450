//! The facts that are written in programs, with a journal by which any edit can be taken back.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::parsed::ProgramFiles;
use crate::program::Fact;
use crate::syntax::ast::Atom;

/// A fact as it was typed. Its meaning may change with the declarations, so a retraction is recorded here.
#[derive(Clone)]
pub struct WrittenFact {
    pub atom: Atom,
    /// The program file that has it, if any does.
    file: Option<Arc<Path>>,
    /// A retracted fact still introduces its relation, but gives it no row and no type.
    is_retracted: bool,
}

impl WrittenFact {
    pub fn new(atom: Atom, file: Option<Arc<Path>>) -> WrittenFact {
        WrittenFact { atom, file, is_retracted: false }
    }
}

#[derive(Clone, Default)]
pub struct WrittenFacts {
    facts: Vec<WrittenFact>,
    journal: Vec<Edit>,
}

/// One change to the facts. Its positions ascend.
#[derive(Clone)]
enum Edit {
    Inserted(Range<usize>),
    Retracted(Vec<usize>),
    /// The facts, each with the position that it had.
    Removed(Arc<[(usize, WrittenFact)]>),
}

impl WrittenFacts {
    pub fn all(&self) -> &[WrittenFact] {
        &self.facts
    }

    /// The facts that have not been retracted.
    pub fn standing(&self) -> impl Iterator<Item = &WrittenFact> {
        self.facts.iter().filter(|fact| !fact.is_retracted)
    }

    /// How many edits have been made.
    pub fn edits(&self) -> usize {
        self.journal.len()
    }

    pub fn append(&mut self, facts: Vec<WrittenFact>) {
        self.insert(self.facts.len(), facts);
    }

    /// Puts facts where those of some files were, or else at the end. It says whether they are other facts.
    pub fn replace(&mut self, files: &ProgramFiles, facts: Vec<WrittenFact>) -> bool {
        let is_replaced = |fact: &WrittenFact| fact.file.as_ref().is_some_and(|path| files.contains(path));
        let old: Vec<&WrittenFact> = self.facts.iter().filter(|fact| is_replaced(fact)).collect();
        let are_the_same = old.len() == facts.len()
            && old.iter().zip(&facts).all(|(old, new)| !old.is_retracted && old.atom == new.atom);
        let line = |fact: &WrittenFact| fact.atom.relation.span.line();
        if are_the_same && old.iter().zip(&facts).all(|(old, new)| line(old) == line(new)) {
            return false;
        }
        let place = self.facts.iter().position(is_replaced).unwrap_or(self.facts.len());
        self.remove(is_replaced);
        self.insert(place, facts);
        !are_the_same
    }

    /// Retracts the facts that `is_meant` picks by their number among those that stand.
    pub fn retract(&mut self, is_meant: impl Fn(usize) -> bool) {
        let standing = self.facts.iter_mut().enumerate().filter(|(_, fact)| !fact.is_retracted);
        let mut positions = Vec::new();
        for (number, (at, fact)) in standing.enumerate() {
            if is_meant(number) {
                fact.is_retracted = true;
                positions.push(at);
            }
        }
        if !positions.is_empty() {
            self.journal.push(Edit::Retracted(positions));
        }
    }

    /// Removes facts as if they had never been written.
    pub fn remove(&mut self, is_meant: impl Fn(&WrittenFact) -> bool) {
        let positions: Vec<usize> = (0..self.facts.len()).filter(|&at| is_meant(&self.facts[at])).collect();
        if !positions.is_empty() {
            let removed = self.facts.extract_if(.., |fact| is_meant(fact));
            self.journal.push(Edit::Removed(positions.into_iter().zip(removed).collect()));
        }
    }

    /// Takes back all but the first `edits` edits.
    pub fn rewind(&mut self, edits: usize) {
        for edit in self.journal.split_off(edits).into_iter().rev() {
            match edit {
                Edit::Inserted(range) => _ = self.facts.drain(range),
                Edit::Retracted(positions) => {
                    for at in positions {
                        self.facts[at].is_retracted = false;
                    }
                }
                Edit::Removed(removed) => self.put_back(&removed),
            }
        }
    }

    fn insert(&mut self, at: usize, facts: Vec<WrittenFact>) {
        if !facts.is_empty() {
            self.journal.push(Edit::Inserted(at..at + facts.len()));
            self.facts.splice(at..at, facts);
        }
    }

    fn put_back(&mut self, removed: &[(usize, WrittenFact)]) {
        let mut kept = std::mem::take(&mut self.facts).into_iter();
        for (at, fact) in removed {
            self.facts.extend(kept.by_ref().take(at - self.facts.len()));
            self.facts.push(fact.clone());
        }
        self.facts.extend(kept);
    }
}

/// How often each fact is written. Equal rows count in SQL and under `majority`, so a load may repeat a fact,
/// and only the rows beyond those that are there already are new.
#[derive(Clone, Default)]
pub struct FactTally(HashMap<Fact, RowCounts>);

#[derive(Clone, Copy, Default)]
struct RowCounts {
    typed: usize,
    in_files: usize,
}

impl FactTally {
    pub fn add<'f>(&mut self, facts: impl Iterator<Item = (&'f WrittenFact, &'f Fact)>) {
        for (written, fact) in facts {
            let counts = self.0.entry(fact.clone()).or_default();
            if written.file.is_some() { counts.in_files += 1 } else { counts.typed += 1 }
        }
    }

    /// Takes the rows that are there already out of `new`. `meaning` gives the fact of an atom, if it has one yet.
    ///
    /// The rows of one file are never those of another, so files count alike whether they are loaded together or
    /// one by one.
    pub fn leave_out_known(
        &self,
        new: &mut Vec<WrittenFact>,
        mut meaning: impl FnMut(&Atom) -> Option<Fact>,
    ) {
        let mut seen: HashMap<&Fact, usize> = HashMap::default();
        new.retain(|written| {
            let Some((fact, counts)) = meaning(&written.atom).and_then(|fact| self.0.get_key_value(&fact))
            else {
                return true;
            };
            let known = if written.file.is_some() { counts.typed } else { counts.typed + counts.in_files };
            let seen = seen.entry(fact).or_default();
            *seen += 1;
            *seen > known
        });
    }
}
