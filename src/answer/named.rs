//! The versions that an explanation speaks of. Each gets an event of its own, which a witness takes for a leaf.
//!
//! A given row whose values no repair keeps is added too, as a row that is never present. So an explanation can say that
//! it is absent, and find the rows that edits have taken out of a group.

use super::Context;
use super::compile::PossibleFacts;
use super::lineage::Lineage;
use super::versions::Origins;
use crate::conflict::Place;
use crate::datalog::Event;
use crate::program::RelId;
use crate::table::{Lists, Table, Value};

/// What a witness names.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leaf {
    /// A row of the space's facts.
    Row(Place),
    Version(Version),
}

/// A version of a row, in the columns that the query reads.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// The given rows that may have it. There are several only under a key.
    pub given: Vec<Place>,
    /// A value for each column that is read or, if no repair has the version, for each column.
    pub cells: Vec<Option<Value>>,
}

pub struct NamedVersions<'a> {
    /// The facts of the query, and the given rows that no repair has.
    pub tables: PossibleFacts,
    given_tables: &'a [Table],
    relations: Vec<Option<NamedRows<'a>>>,
}

struct NamedRows<'a> {
    is_wanted: &'a [bool],
    /// For each row, the given rows that may have it. One that is only ever inserted has none.
    sources: Lists<u32>,
    /// Where the rows that no repair has begin.
    first_lost: usize,
}

impl<'a> NamedVersions<'a> {
    pub fn of(context: Context<'a>) -> NamedVersions<'a> {
        let given_tables = context.database.tables;
        let mut tables = context.tables.clone();
        let mut relations = Vec::new();
        for id in context.database.program.schema.ids() {
            let Some(origins) = context.tables.origins(id) else {
                relations.push(None);
                continue;
            };
            let given = &given_tables[id.0];
            let mut rows = NamedRows::of(origins);
            for row in rows.lost_rows(given, context.tables.table(id)) {
                let cells = given.row(row).zip(rows.is_wanted);
                tables.push(id, cells.map(|(value, &is_wanted)| if is_wanted { value } else { Value::NULL }));
                rows.sources.push([row as u32]);
            }
            relations.push(Some(rows));
        }
        NamedVersions { tables, given_tables, relations }
    }

    pub fn is_empty(&self) -> bool {
        self.relations.iter().all(Option::is_none)
    }

    /// A lineage over these tables, in which the versions for whose events `is_named` holds have events of their own.
    pub fn naming<'s>(&self, lineage: Lineage<'s>, is_named: impl Fn(Event) -> bool) -> Lineage<'s> {
        let mut lineage = lineage.over(&self.tables);
        for (id, rows) in self.relations.iter().enumerate() {
            let Some(NamedRows { sources, first_lost, .. }) = rows else { continue };
            lineage.name_versions(RelId(id), *first_lost, |row, event| {
                !sources[row].is_empty() && is_named(event)
            });
        }
        lineage
    }

    /// The given rows that may have a row of the tables.
    pub fn sources(&self, Place { relation, row }: Place) -> impl Iterator<Item = Place> {
        let sources = self.rows(relation).sources[row].iter();
        sources.map(move |&row| Place { relation, row: row as usize })
    }

    pub fn version(&self, place: Place) -> Version {
        let rows = self.rows(place.relation);
        let given: Vec<Place> = self.sources(place).collect();
        let cells = if place.row >= rows.first_lost {
            self.given_tables[place.relation.0].row(given[0].row).map(Some).collect()
        } else {
            let cells = self.tables.table(place.relation).row(place.row).zip(rows.is_wanted);
            cells.map(|(value, is_wanted)| is_wanted.then_some(value)).collect()
        };
        Version { given, cells }
    }

    fn rows(&self, relation: RelId) -> &NamedRows<'a> {
        self.relations[relation.0].as_ref().expect("only the rows of edited relations are named")
    }
}

impl<'a> NamedRows<'a> {
    fn of(origins: &'a Origins) -> NamedRows<'a> {
        let sources = origins.sources_by_row();
        NamedRows { is_wanted: &origins.is_wanted, first_lost: sources.len(), sources }
    }

    /// The given rows that differ from each of their versions in the wanted columns.
    fn lost_rows(&self, given: &Table, versions: &Table) -> Vec<usize> {
        let wanted: Vec<usize> = (0..given.columns.len()).filter(|&column| self.is_wanted[column]).collect();
        let [given, versions] = [given, versions].map(|table| table.project(&wanted));
        let mut is_kept = vec![false; given.len];
        for (row, sources) in self.sources.iter().enumerate() {
            for &source in sources {
                is_kept[source as usize] |= given.row(source as usize).eq(versions.row(row));
            }
        }
        (0..given.len).filter(|&row| !is_kept[row]).collect()
    }
}
