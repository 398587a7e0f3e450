//! Facts as the library hands them out.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;

use super::answers::Value;
use super::store::Store;
use crate::conflict::Place;
use crate::program::{Constraint, Program};
use crate::syntax::{abridged, list, quote_name};
use crate::table::{Datum, Pool, Table};

/// What a [`Fact`] points into. It outlives any change to the session.
#[derive(Clone)]
pub struct Snapshot {
    pool: Arc<Pool>,
    pub(super) program: Arc<Program>,
    pub(super) store: Arc<Store>,
    /// The tables of the store, perhaps with more rows.
    pub tables: Vec<Table>,
    /// The names of the relations, as they are written in a program.
    names: Vec<String>,
    /// The further rows that are versions of given ones.
    versions: HashMap<Place, VersionOf>,
}

#[derive(Clone)]
pub struct VersionOf {
    /// The given row.
    pub row: usize,
    /// The columns in which it stands for any value. They hold nulls.
    pub open: Vec<usize>,
}

impl Snapshot {
    pub fn new(
        pool: &Arc<Pool>,
        program: &Arc<Program>,
        store: &Arc<Store>,
        tables: Vec<Table>,
    ) -> Arc<Snapshot> {
        let names = program.schema.relations.iter().map(|relation| quote_name(&relation.name)).collect();
        Arc::new(Snapshot {
            pool: Arc::clone(pool),
            program: Arc::clone(program),
            store: Arc::clone(store),
            tables,
            names,
            versions: HashMap::default(),
        })
    }

    pub fn with_versions(self: Arc<Self>, versions: HashMap<Place, VersionOf>) -> Arc<Snapshot> {
        Arc::new(Snapshot { versions, ..Arc::unwrap_or_clone(self) })
    }

    pub fn fact(self: &Arc<Self>, place: Place) -> Fact {
        Fact { snapshot: Arc::clone(self), place }
    }

    pub fn facts(self: &Arc<Self>, places: impl IntoIterator<Item = Place>) -> Vec<Fact> {
        places.into_iter().map(|place| self.fact(place)).collect()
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

    /// The file and the line where it was first given, unless it was not given. A version has those of its given row.
    pub fn source(&self) -> Option<(&str, usize)> {
        self.snapshot.store.source(self.given_place())
    }

    /// In an explanation under [`Semantics::Cells`](crate::Semantics::Cells), the given row that the fact is a version
    /// of, if they differ.
    pub fn version_of(&self) -> Option<Fact> {
        self.version().map(|_| self.snapshot.fact(self.given_place()))
    }

    /// The columns in which a version stands for any value, since they are in doubt and make no difference. They are
    /// null in [`Fact::values`], and display as `_`.
    pub fn open_columns(&self) -> Vec<&str> {
        self.open().iter().map(|&at| self.column(at)).collect()
    }

    fn version(&self) -> Option<&VersionOf> {
        self.snapshot.versions.get(&self.place)
    }

    fn open(&self) -> &[usize] {
        self.version().map_or(&[], |version| &version.open)
    }

    /// The place of the fact or, for a version, of its given row.
    pub(super) fn given_place(&self) -> Place {
        self.version().map_or(self.place, |version| Place { row: version.row, ..self.place })
    }

    /// Whether it was not given, and its relation is derived.
    pub(crate) fn is_derived(&self) -> bool {
        self.snapshot.program.schema[self.place.relation].is_derived() && self.source().is_none()
    }

    /// The file and the line of a row of the fact's relation.
    pub(crate) fn source_of_row(&self, row: usize) -> (&str, usize) {
        self.snapshot.store.source_of_row(self.place.relation, row)
    }

    /// The rows of all the relations of the fact's database.
    pub(super) fn store(&self) -> &Store {
        &self.snapshot.store
    }

    /// The constraint with this number in the fact's program.
    pub(crate) fn constraint(&self, number: usize) -> &Constraint {
        &self.snapshot.program.constraints[number]
    }

    /// Appends the text that the fact displays as.
    pub(crate) fn write_to(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.snapshot.names[self.place.relation.0].as_bytes());
        let open = self.open();
        for (at, datum) in self.data().enumerate() {
            out.extend_from_slice(if at == 0 { b"(" } else { b", " });
            if open.contains(&at) { out.push(b'_') } else { datum.format(out) }
        }
        out.push(b')');
    }

    /// The fact as an atom with named columns. It has only `columns`, and at most `most` characters of any
    /// text.
    pub(crate) fn by_name(&self, columns: impl IntoIterator<Item = usize>, most: usize) -> String {
        let cell = |at: usize| match (quote_name(self.column(at)), self.pool().get(self.code(at))) {
            (name, _) if self.open().contains(&at) => format!("{name}: _"),
            (name, Datum::Text(text)) => format!("{name}: {}", Datum::Text(&abridged(text, most))),
            (name, datum) => format!("{name}: {datum}"),
        };
        let cells = list(columns.into_iter().map(cell).chain(["…".into()]), ", ");
        format!("{}({cells})", self.snapshot.names[self.place.relation.0])
    }

    /// The name of a column of the fact's relation.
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
        self.write_to(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

impl fmt::Debug for Fact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
