//! The rows of one predicate, and the indexes on them.

use std::ops::Range;
use std::sync::Arc;

use datafrog::Iteration;
use foldhash::HashMap;

use super::filter::{Filter, RowPairs};
use super::index::{Index, IndexPattern, JoinTarget, Window};
use super::program::Predicate;
use super::strata::DependentRule;
use super::{Annotation, Bindings, Event, Frame, Literal, RowStorage};
use crate::error::Result;
use crate::program::{Term, Var};
use crate::table::{Column, Lookup, NONE, RowSet, Rows, Table, Value};
use crate::tuning::Threshold;

pub struct StoredPredicate<'a> {
    predicate: &'a Predicate,
    is_recursive: bool,
    /// The given rows and then the derived ones. The frame names no variables, and only derived rows have
    /// lineage.
    pub rows: Bindings,
    /// During a round, the first of the rows that the last round derived.
    pub recent: Option<usize>,
    /// Finds equal rows, for [`RowStorage::Set`].
    set: RowSet,
    /// Which numbers are stored, for [`RowStorage::RowNumbers`].
    has_number: Vec<bool>,
    /// How many literals without variables have been matched. The first few scan the table.
    ground_scans: usize,
    indexes: HashMap<IndexPattern, Index>,
    /// Hash tables for negation, over rows that no longer grow.
    lookups: HashMap<LookupKey, Lookup>,
}

#[derive(PartialEq, Eq, Hash)]
struct LookupKey {
    columns: Vec<usize>,
    only_given_rows: bool,
}

impl<'a> StoredPredicate<'a> {
    /// `readers` are the rules that read the predicate in a recursion.
    pub fn new(predicate: &'a Predicate, readers: &[DependentRule]) -> StoredPredicate<'a> {
        StoredPredicate {
            predicate,
            is_recursive: !readers.is_empty(),
            rows: Bindings::of(Frame { vars: Vec::new(), table: predicate.given.clone() }),
            recent: None,
            set: RowSet::default(),
            has_number: Vec::new(),
            ground_scans: 0,
            indexes: HashMap::default(),
            lookups: HashMap::default(),
        }
    }

    pub fn table(&self) -> &Table {
        &self.rows.frame.table
    }

    /// The rows that a literal sees.
    pub fn range(&self, literal: &Literal, window: Window) -> Range<usize> {
        if literal.is_given {
            0..self.predicate.given.len
        } else {
            window.range(self.recent, self.rows.len())
        }
    }

    /// The rows that a literal sees, that have its constants, and that have equal cells for a repeated
    /// variable.
    pub fn matching(&mut self, literal: &Literal, window: Window) -> Rows {
        let values = literal.terms.iter().map(|term| term.constant());
        let is_ground = values.clone().all(|value| value.is_some());
        if is_ground && let Some(set) = &self.predicate.given_set {
            self.ground_scans += 1;
            if self.ground_scans > Threshold::GroundScans.get() {
                let row = set.get_or_init(|| RowSet::of(self.table())).find(self.table(), values.flatten());
                return Rows::Range(row.map_or(0..0, |row| row..row + 1));
            }
        }
        Frame::matching(self.table(), &literal.terms, Rows::Range(self.range(literal, window)))
    }

    /// The bindings of all the rows, which must all match the literal.
    pub fn all_bindings(&self, literal: &Literal, annotation: &dyn Annotation) -> Bindings {
        self.bindings(literal, &Rows::all(self.rows.len()), |_| true, annotation)
    }

    /// The bindings that some matching rows give to the variables that are `needed`.
    pub fn bindings(
        &self,
        literal: &Literal,
        rows: &Rows,
        needed: impl Fn(Var) -> bool,
        annotation: &dyn Annotation,
    ) -> Bindings {
        let frame = Frame::over(self.table(), &literal.terms);
        let lineage = self.rows.lineage.clone();
        let whole =
            Bindings { frame, lineage, may_repeat: literal.terms.contains(&Term::Any), spare: Vec::new() };
        let mut found = whole.gather(rows, &needed);
        if self.predicate.rules.is_empty() {
            found.lineage = annotation.given(literal.pred, rows).map(Arc::new);
        }
        if let Some(var) = literal.row.filter(|&var| needed(var)) {
            // The number of a row determines its cells.
            found.may_repeat = false;
            found.spare = found.frame.vars.clone();
            found.frame.bind(var, Column::new(rows.map(|row| Value(row as u32))));
        }
        found
    }

    /// Pairs each row of `frame` with the rows that match the literal under its bindings, through an index.
    pub fn probe(
        &mut self,
        frame: &Frame,
        literal: &Literal,
        window: Window,
        filter: &Filter,
        iteration: &mut Iteration,
    ) -> Result<RowPairs> {
        let mut pattern = IndexPattern::default();
        let mut vars = Vec::new();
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
        let target =
            JoinTarget { table: &self.rows.frame.table, pattern: &pattern, recent: self.recent, window };
        let index = self.indexes.entry(pattern.clone()).or_default();
        index.join(&frame.columns(&vars), target, filter, iteration)
    }

    /// For each row of `frame`, a row that matches the literal, or `NONE`. The frame must bind all its
    /// variables.
    pub fn find(&mut self, frame: &Frame, literal: &Literal) -> Vec<u32> {
        let table = if literal.is_given { &self.predicate.given } else { &self.rows.frame.table };
        if table.len == 0 {
            return vec![NONE; frame.len()];
        }
        let columns = (0..literal.terms.len()).filter(|&at| literal.terms[at] != Term::Any).collect();
        let lookup = self.lookups.entry(LookupKey { columns, only_given_rows: literal.is_given });
        let lookup = lookup.or_insert_with_key(|key| Lookup::of(&table.project(&key.columns), frame.len()));
        lookup.find(&frame.instantiate(&literal.terms))
    }

    /// Adds the rows that are new, and gives their numbers.
    pub fn insert(&mut self, rows: Bindings, annotation: &mut dyn Annotation) -> Range<usize> {
        let mut rows = match self.predicate.storage {
            RowStorage::RowNumbers => self.new_numbers(&rows.frame.table.columns[0]),
            RowStorage::Unique => rows,
            RowStorage::Set | RowStorage::OnDemand { .. } => {
                self.new_rows(rows.merged(annotation), annotation)
            }
        };
        if self.is_recursive
            && let Some(events) = &mut rows.lineage
        {
            for event in Arc::make_mut(events).iter_mut().filter(|event| **event != Event::TRUE) {
                *event = annotation.recursive(*event);
            }
        }
        let added = self.rows.len()..self.rows.len() + rows.len();
        self.rows.append(rows);
        if !added.is_empty() {
            for (pattern, index) in &mut self.indexes {
                index.extend(&self.rows.frame.table, pattern, added.clone());
            }
        }
        added
    }

    /// The numbers that are not stored yet, each once. They are marked as stored.
    fn new_numbers(&mut self, numbers: &[Value]) -> Bindings {
        let end = numbers.iter().map(|number| number.0 as usize + 1).fold(self.has_number.len(), usize::max);
        self.has_number.resize(end, false);
        let mut new = Vec::with_capacity(numbers.len());
        for &number in numbers {
            if !self.has_number[number.0 as usize] {
                self.has_number[number.0 as usize] = true;
                new.push(number);
            }
        }
        Bindings::of(Frame { vars: Vec::new(), table: Table::of_column(Column::new(new)) })
    }

    /// The rows that are not stored yet. Each of the others is one more derivation of its stored row.
    fn new_rows(&mut self, mut rows: Bindings, annotation: &mut dyn Annotation) -> Bindings {
        let table = &self.rows.frame.table;
        if table.len == 0 {
            return rows;
        }
        let set = &mut self.set;
        set.catch_up(table);
        let stored_as = Rows::all(rows.len()).map(|row| set.find(table, rows.frame.table.row(row)));
        if self.rows.lineage.is_some() {
            for (row, stored) in stored_as.iter().enumerate() {
                if let Some(stored) = *stored {
                    annotation.derive(self.rows.event(stored), rows.event(row));
                }
            }
        }
        let new = Rows::all(rows.len()).retain(|row| stored_as[row].is_none());
        rows.frame.table = rows.frame.table.gather(&new);
        rows.lineage = rows.lineage.map(|events| new.gather(&events));
        rows
    }
}
