//! The rows of one predicate, and the indexes on them.

use std::ops::Range;
use std::sync::Arc;

use datafrog::Iteration;
use foldhash::HashMap;

use super::filter::Filter;
use super::index::{Index, Pattern, Target, Window};
use super::program::Predicate;
use super::{Annotation, Bindings, Event, Frame, Literal, Storage};
use crate::error::Result;
use crate::program::{Term, Var};
use crate::table::{Column, Lookup, NONE, RowSet, Rows, Table, Value};
use crate::tuning::Threshold;

pub struct Stored<'a> {
    predicate: &'a Predicate,
    is_recursive: bool,
    /// Its frame names no variables. It has lineage only for derived rows.
    pub rows: Bindings,
    /// During a round, where the rows start that the last round derived.
    pub recent: Option<usize>,
    set: RowSet,
    is_checked_off: Vec<bool>,
    ground_scans: usize,
    indexes: HashMap<Pattern, Index>,
    /// By some columns, of rows that no longer grow. The flag is for the given ones only.
    lookups: HashMap<(Vec<usize>, bool), Lookup>,
}

impl<'a> Stored<'a> {
    pub fn new((predicate, is_recursive): (&'a Predicate, bool)) -> Stored<'a> {
        let rows = Bindings::of(Frame { vars: Vec::new(), table: predicate.given.clone() });
        let (recent, set, is_checked_off, ground_scans, indexes, lookups) = Default::default();
        Stored { predicate, is_recursive, rows, recent, set, is_checked_off, ground_scans, indexes, lookups }
    }

    pub fn table(&self) -> &Table {
        &self.rows.frame.table
    }

    /// The rows that a literal sees.
    pub fn range(&self, literal: &Literal, window: Window) -> Range<usize> {
        match literal.is_given {
            true => 0..self.predicate.given.len,
            false => window.range(self.recent, self.rows.len()),
        }
    }

    /// Those of them that have its constants, and equal cells for a repeated variable.
    pub fn matching(&mut self, literal: &Literal, window: Window) -> Rows {
        let values = literal.terms.iter().map(|term| term.constant());
        let is_ground = values.clone().all(|value| value.is_some());
        if let Some(set) = self.predicate.given_set.as_ref().filter(|_| is_ground) {
            self.ground_scans += 1;
            if self.ground_scans > Threshold::GroundScans.get() {
                let row = set.get_or_init(|| RowSet::of(self.table())).find(self.table(), values.flatten());
                return Rows::Range(row.map_or(0..0, |row| row..row + 1));
            }
        }
        Frame::matching(self.table(), &literal.terms, Rows::Range(self.range(literal, window)))
    }

    /// What some matching rows bind of the variables that are `needed`.
    pub fn bindings(
        &self,
        literal: &Literal,
        rows: &Rows,
        needed: impl Fn(Var) -> bool,
        annotation: &dyn Annotation,
    ) -> Bindings {
        let (frame, lineage) = (Frame::over(self.table(), &literal.terms), self.rows.lineage.clone());
        let whole =
            Bindings { frame, lineage, may_repeat: literal.terms.contains(&Term::Any), spare: Vec::new() };
        let mut found = whole.gather(rows, &needed);
        if self.predicate.rules.is_empty() {
            found.lineage = annotation.given(literal.pred, rows).map(Arc::new);
        }
        if let Some(var) = literal.row.filter(|&var| needed(var)) {
            (found.may_repeat, found.spare) = (false, found.frame.vars.clone());
            found.frame.bind(var, Column::new(rows.map(|row| Value(row as u32))));
        }
        found
    }

    /// Pairs the rows of `frame` with those that match the literal on what it binds, through an index.
    pub fn probe(
        &mut self,
        frame: &Frame,
        (literal, window): (&Literal, Window),
        filter: &Filter,
        iteration: &mut Iteration,
    ) -> Result<[Rows; 2]> {
        let (mut pattern, mut vars) = (Pattern::default(), Vec::new());
        for (column, term) in literal.terms.iter().enumerate() {
            match *term {
                Term::Const(value) => pattern.constants.push((column, value)),
                Term::Var(var) if frame.binds(var) => {
                    pattern.key.push(column);
                    vars.push(var);
                }
                _ => {}
            }
        }
        let target = Target { table: &self.rows.frame.table, pattern: &pattern, recent: self.recent, window };
        let index = self.indexes.entry(pattern.clone()).or_default();
        index.join(&frame.columns(&vars), target, filter, iteration)
    }

    /// For each row of `frame`, which binds all the literal's variables, a row that matches, or `NONE`.
    pub fn find(&mut self, frame: &Frame, literal: &Literal) -> Vec<u32> {
        let key: Vec<usize> = (0..literal.terms.len()).filter(|&at| literal.terms[at] != Term::Any).collect();
        let table = if literal.is_given { &self.predicate.given } else { &self.rows.frame.table };
        if table.len == 0 {
            return vec![NONE; frame.len()];
        }
        let lookup = self.lookups.entry((key, literal.is_given));
        let lookup = lookup.or_insert_with_key(|(key, _)| Lookup::of(&table.project(key), frame.len()));
        lookup.find(&frame.instantiate(&literal.terms))
    }

    /// Adds the rows that are new, and gives their numbers.
    pub fn insert(&mut self, rows: Bindings, annotation: &mut dyn Annotation) -> Range<usize> {
        let mut rows = match self.predicate.storage {
            Storage::RowNumbers => self.check_off(&rows.frame.table.columns[0]),
            Storage::Unique => rows,
            _ => self.merge_known(rows.merged(annotation), annotation),
        };
        for event in rows.lineage.iter_mut().filter(|_| self.is_recursive).flat_map(Arc::make_mut) {
            *event = if *event == Event::TRUE { Event::TRUE } else { annotation.recursive(*event) };
        }
        let added = self.rows.len()..self.rows.len() + rows.len();
        self.rows.append(rows);
        for (pattern, index) in self.indexes.iter_mut().filter(|_| !added.is_empty()) {
            index.extend(&self.rows.frame.table, pattern, added.clone());
        }
        added
    }

    fn check_off(&mut self, numbers: &[Value]) -> Bindings {
        let (is_checked, mut numbers) = (&mut self.is_checked_off, numbers.to_vec());
        let end = numbers.iter().map(|number| number.0 as usize + 1).fold(is_checked.len(), usize::max);
        is_checked.resize(end, false);
        numbers.retain(|number| !std::mem::replace(&mut is_checked[number.0 as usize], true));
        Bindings::of(Frame { vars: Vec::new(), table: Table::of_column(Column::new(numbers)) })
    }

    /// A row that is known gains a derivation. It gives the others.
    fn merge_known(&mut self, mut rows: Bindings, annotation: &mut dyn Annotation) -> Bindings {
        let (table, set) = (&self.rows.frame.table, &mut self.set);
        if table.len == 0 {
            return rows;
        }
        set.catch_up(table);
        let known = Rows::all(rows.len()).map(|row| set.find(table, rows.frame.table.row(row)));
        for (row, known) in known.iter().enumerate().filter(|_| self.rows.lineage.is_some()) {
            known.inspect(|&known| annotation.derive(self.rows.event(known), rows.event(row)));
        }
        let fresh = Rows::all(rows.len()).retain(|row| known[row].is_none());
        (rows.frame.table, rows.lineage) =
            (rows.frame.table.gather(&fresh), rows.lineage.map(|events| fresh.gather(&events)));
        rows
    }
}
