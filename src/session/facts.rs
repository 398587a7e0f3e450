//! Facts as the library hands them out, and the violations and repairs made of them.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::store::Store;
use super::{Session, Value};
use crate::budget::Budget;
use crate::conflict::{Database, Place, Violations};
use crate::error::Result;
use crate::program::{Constraint, Form, Program, RelId};
use crate::syntax::{abridged, list, spell_name};
use crate::table::{Datum, Pool, Table};

/// What a [`Fact`] points into. It outlives any change to the session.
pub struct Snapshot {
    pool: Arc<Pool>,
    program: Arc<Program>,
    store: Arc<Store>,
    /// The tables of the store, perhaps with more rows.
    pub tables: Vec<Table>,
    /// The relations' names as a program spells them.
    names: Vec<String>,
}

impl Snapshot {
    pub fn fact(self: &Arc<Self>, place: Place) -> Fact {
        Fact { snapshot: Arc::clone(self), place }
    }

    pub fn facts(self: &Arc<Self>, places: impl IntoIterator<Item = Place>) -> Vec<Fact> {
        places.into_iter().map(|place| self.fact(place)).collect()
    }

    /// The repair that deletes or inserts these rows.
    pub fn repair(self: &Arc<Self>, changes: impl IntoIterator<Item = Place>) -> Repair {
        let is_given = |fact: &Fact| fact.place.row < self.store.tables[fact.place.relation.0].len;
        let (delete, insert) = changes.into_iter().map(|place| self.fact(place)).partition(is_given);
        Repair { delete, insert }
    }
}

/// A row of a relation. It displays as it would be written in a program, without the dot.
#[derive(Clone)]
pub struct Fact {
    snapshot: Arc<Snapshot>,
    pub(crate) place: Place,
}

impl Fact {
    /// The name of its relation.
    pub fn relation(&self) -> &str {
        &self.snapshot.program.schema[self.place.relation].name
    }

    /// Its values, in the order of the relation's columns.
    pub fn values(&self) -> Vec<Value> {
        self.data().map(Value::from).collect()
    }

    /// The file and the line where it was first given, unless it was not given.
    pub fn source(&self) -> Option<(&str, usize)> {
        self.snapshot.store.source(self.place)
    }

    /// The file and the line of one of the rows that spell it.
    pub(crate) fn source_of_row(&self, row: usize) -> (&str, usize) {
        self.snapshot.store.source_of_row(self.place.relation, row)
    }

    /// A constraint of its program.
    pub(crate) fn constraint(&self, number: usize) -> &Constraint {
        &self.snapshot.program.constraints[number]
    }

    /// Appends what it displays as.
    pub(crate) fn spell(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.snapshot.names[self.place.relation.0].as_bytes());
        for (at, datum) in self.data().enumerate() {
            out.extend_from_slice(if at == 0 { b"(" } else { b", " });
            datum.spell(out);
        }
        out.push(b')');
    }

    /// It as an atom with only some columns, and at most `most` characters of any text.
    pub(crate) fn by_name(&self, columns: impl IntoIterator<Item = usize>, most: usize) -> String {
        let cell = |at: usize| match (spell_name(self.column(at)), self.pool().get(self.code(at))) {
            (name, Datum::Text(text)) => format!("{name}: {}", Datum::Text(&abridged(text, most))),
            (name, datum) => format!("{name}: {datum}"),
        };
        let cells = list(columns.into_iter().map(cell).chain(["…".into()]), ", ");
        format!("{}({cells})", self.snapshot.names[self.place.relation.0])
    }

    /// The name of one of its columns.
    pub(crate) fn column(&self, at: usize) -> &str {
        &self.snapshot.program.schema[self.place.relation].columns[at].name
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.snapshot.pool
    }

    pub(crate) fn code(&self, column: usize) -> crate::table::Value {
        self.snapshot.tables[self.place.relation.0].columns[column][self.place.row]
    }

    pub(crate) fn codes(&self) -> impl Iterator<Item = crate::table::Value> {
        self.snapshot.tables[self.place.relation.0].row(self.place.row)
    }

    pub(crate) fn data(&self) -> impl Iterator<Item = Datum<'_>> {
        self.codes().map(|value| self.snapshot.pool.get(value))
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = Vec::new();
        self.spell(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

impl fmt::Debug for Fact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The changes that turn the given facts into a repair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// Given facts that the repair lacks.
    pub delete: Vec<Fact>,
    /// Facts of the repair that were not given.
    pub insert: Vec<Fact>,
}

/// Given facts that break a constraint together. One violation may stand for many that overlap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's name or, if it has none, its text.
    pub constraint: Arc<str>,
    /// The `file:line` of the constraint.
    pub source: Arc<str>,
    /// Any choice of one fact from each side breaks the constraint. For a key or an FD, any two sides do.
    pub sides: Vec<Vec<Fact>>,
    /// Absent facts, one of which the constraint asks for, as a program would spell them.
    pub missing: Vec<String>,
    pub(crate) number: usize,
}

impl Violation {
    /// The constraint's name or, if it has none, its `file:line`.
    pub(crate) fn label(&self) -> &str {
        self.sides[0][0].constraint(self.number).name.as_deref().unwrap_or(&self.source)
    }

    pub(crate) fn caption(&self) -> &str {
        self.sides[0][0].constraint(self.number).caption()
    }

    /// The columns of a relation that bring its facts together: the left side of a key or an FD, or else all that
    /// its constraint speaks of.
    pub(crate) fn linking(&self, relation: RelId) -> Vec<usize> {
        let constraint = self.sides[0][0].constraint(self.number);
        match constraint.forms.first() {
            Some(Form::Grouped(grouped)) => grouped.reads(&grouped.left),
            _ => constraint.columns_of(relation),
        }
    }

    /// Those, and the disputed ones among those that are `asked` about, or else the first.
    pub(crate) fn decisive(&self, relation: RelId, asked: &[usize]) -> Vec<usize> {
        let (mut columns, mut disputed) = (self.linking(relation), self.disputed(relation));
        disputed.retain(|at| !columns.contains(at));
        let of_interest = Vec::from_iter(disputed.iter().copied().filter(|at| asked.contains(at)));
        columns.extend(if of_interest.is_empty() {
            &disputed[..disputed.len().min(1)]
        } else {
            &of_interest
        });
        columns
    }

    /// The columns of a relation in which its facts differ and must not, or that its rule finds fault with.
    pub(crate) fn disputed(&self, relation: RelId) -> Vec<usize> {
        let (first, mut columns) = (&self.sides[0][0], BTreeSet::new());
        let differs = |&at: &usize| self.sides.iter().flatten().any(|fact| fact.code(at) != first.code(at));
        for form in &first.constraint(self.number).forms {
            match form {
                Form::Grouped(it) if it.right.is_some() => {
                    columns.extend(it.reads(&it.right).into_iter().filter(differs))
                }
                Form::Grouped(_) => columns.extend((0..first.codes().count()).filter(differs)),
                Form::Rule(rule) => {
                    let atoms = rule.body.iter().filter(|atom| atom.relation == relation);
                    columns.extend(atoms.flat_map(|atom| rule.tested_columns(atom)))
                }
            }
        }
        columns.into_iter().collect()
    }

    /// One of its facts by column name, cut to what the constraint speaks of and what tells the sides apart.
    pub(crate) fn in_brief(&self, fact: &Fact) -> String {
        let (Snapshot { program, .. }, relation) = (&*fact.snapshot, fact.place.relation);
        let mut columns = program.constraints[self.number].columns_of(relation);
        let rivals = self.sides.iter().map(|side| &side[0]).filter(|other| other.place.relation == relation);
        let differs = |&at: &usize| {
            !columns.contains(&at)
                && rivals.clone().any(|other| other.codes().nth(at) != fact.codes().nth(at))
        };
        columns.extend((0..program.schema[relation].columns.len()).filter(differs).collect::<Vec<_>>());
        fact.by_name(columns, usize::MAX)
    }
}

impl Session {
    /// How many facts are in some violation, and the violations.
    pub(super) fn violations(&self, store: &Arc<Store>, budget: &Budget) -> Result<(usize, Vec<Violation>)> {
        let (program, snapshot) = (self.program(), self.snapshot_on(store, store.tables.clone()));
        let database = Database { program, tables: &store.tables, pool: &self.pool };
        let found = self.stats.time("check", || Violations::of(database, budget))?;
        let spell = |(relation, values): (RelId, Vec<Option<_>>)| {
            let values = values
                .into_iter()
                .map(|value| value.map_or("_".into(), |value| self.pool.get(value).to_string()));
            format!("{}({})", snapshot.names[relation.0], list(values, ", "))
        };
        let mut violations = Vec::new();
        for (number, (constraint, broken)) in program.constraints.iter().zip(&found.by_constraint).enumerate()
        {
            budget.check()?;
            let (title, source): (Arc<str>, Arc<str>) =
                (constraint.title().into(), constraint.span.to_string().into());
            violations.extend(broken.iter().map(|&violation| Violation {
                constraint: Arc::clone(&title),
                source: Arc::clone(&source),
                sides: found.sides(violation).map(|side| snapshot.facts(side)).collect(),
                missing: found.missing(violation).into_iter().map(spell).collect(),
                number,
            }));
        }
        Ok((found.rows(), violations))
    }

    pub(super) fn snapshot(&self, tables: Vec<Table>) -> Arc<Snapshot> {
        self.snapshot_on(self.store(), tables)
    }

    fn snapshot_on(&self, store: &Arc<Store>, tables: Vec<Table>) -> Arc<Snapshot> {
        let (pool, program) = (Arc::clone(&self.pool), Arc::clone(&self.catalog.program));
        let names = program.schema.relations.iter().map(|relation| spell_name(&relation.name)).collect();
        Arc::new(Snapshot { pool, program, store: Arc::clone(store), tables, names })
    }
}
