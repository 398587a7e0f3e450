//! What the names in a query can mean, and the one rule by which they are resolved.
//!
//! A name is looked for exactly in every scope from the nearest outward, then ignoring case, and only then
//! loosely. So a loose match never takes the place of a better one, wherever that is.

use crate::error::Problem;
use crate::program::typer::Typed;
use crate::program::{RelId, Schema};
use crate::sql::Result;
use crate::sql::bound::DefinitionId;
use crate::syntax::ast::Name;
use crate::syntax::names::Closeness;
use crate::syntax::{enclose, list};

/// A column of a table, or an item of a select list.
#[derive(Clone)]
pub struct Field {
    pub table: Option<String>,
    pub title: String,
    /// Whether the title is a name. If not, it is only the text of the expression, such as `-balance`.
    pub is_named: bool,
    pub value: Typed,
    /// Whether `using` has merged the column with another. It is then reached only through the name of its
    /// table.
    pub is_merged: bool,
}

impl Field {
    pub fn new(name: &str, value: Typed) -> Field {
        Field { table: None, title: name.into(), is_named: true, value, is_merged: false }
    }

    pub fn is_called(&self, name: &str, closeness: Closeness) -> bool {
        self.is_named && closeness.matches(name, &self.title)
    }

    pub fn full_name(&self) -> String {
        self.table.as_ref().map_or_else(|| self.title.clone(), |table| format!("{table}.{}", self.title))
    }
}

/// A `with` table.
pub struct WithTable {
    pub id: DefinitionId,
    pub name: String,
    pub fields: Vec<Field>,
}

/// What a name in `from` stands for.
#[derive(Clone, Copy)]
pub enum TableSource<'a> {
    WithTable(&'a WithTable),
    Relation(RelId),
}

/// The names of one `select` or `with`, inside those of the queries around it.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    outer: Option<&'a Scope<'a>>,
    fields: &'a [Field],
    /// The select list, in the clauses that may name its items.
    items: &'a [Field],
    definitions: &'a [WithTable],
}

impl<'a> Scope<'a> {
    pub fn with_fields(&'a self, fields: &'a [Field]) -> Scope<'a> {
        Scope { outer: Some(self), fields, ..Scope::default() }
    }

    pub fn with_definitions(&'a self, definitions: &'a [WithTable]) -> Scope<'a> {
        Scope { outer: Some(self), definitions, ..Scope::default() }
    }

    pub fn with_items(self, items: &'a [Field]) -> Scope<'a> {
        Scope { items, ..self }
    }

    fn levels(&self) -> impl Iterator<Item = &Scope<'a>> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }

    /// The fields that a bare name may mean, by level, the nearest first. In each `select`, a column comes
    /// before an alias.
    fn bare(&self) -> Vec<Vec<&'a Field>> {
        self.levels().flat_map(|level| [visible(level.fields), visible(level.items)]).collect()
    }

    pub fn lookup(&self, name: &Name) -> Result<Option<&'a Field>> {
        field(name, &self.bare())
    }

    pub fn column(&self, name: &Name) -> Result<&'a Field> {
        self.lookup(name)?.ok_or_else(|| unknown(name, self.bare().concat()))
    }

    /// The field of a name that is a whole key of `order by`. Only there does an alias come before a column.
    pub fn order_key(&self, name: &Name) -> Result<&'a Field> {
        let mut levels = self.bare();
        levels.swap(0, 1);
        field(name, &levels)?.ok_or_else(|| unknown(name, levels.concat()))
    }

    /// The columns of each table with this name or alias, the nearest first.
    pub fn tables(&self, name: &Name) -> Result<Vec<Vec<&'a Field>>> {
        let of_level = |level: &Scope<'a>| {
            let mut tables: Vec<&str> =
                level.fields.iter().filter_map(|field| field.table.as_deref()).collect();
            tables.sort_unstable();
            tables.dedup();
            tables
        };
        let known: Vec<Vec<&str>> = self.levels().map(of_level).collect();
        let found = best(&known, |table, closeness| closeness.matches(&name.text, table));
        let table = only(name, found, |table| table.into())?.ok_or_else(|| {
            Problem::new("unknown_relation", format!("there is no table `{}` here", name.text))
                .at(&name.span, "not in `from`")
                .near(&name.text, known.concat())
        })?;
        let its_fields = |level: &Scope<'a>| {
            Vec::from_iter(level.fields.iter().filter(|field| field.table.as_deref() == Some(table)))
        };
        Ok(self.levels().map(its_fields).filter(|fields| !fields.is_empty()).collect())
    }

    pub fn qualified_column(&self, table: &Name, name: &Name) -> Result<&'a Field> {
        let tables = self.tables(table)?;
        field(name, &tables)?.ok_or_else(|| {
            Problem::new("unknown_column", format!("`{}` has no column `{}`", table.text, name.text))
                .at(&name.span, "no such column")
                .near(&name.text, tables[0].iter().map(|field| &*field.title))
        })
    }

    /// The table that a name in `from` means. The relations of the program are the outermost scope. A
    /// relation that only facts introduce matches only exactly.
    pub fn source(&self, name: &Name, schema: &'a Schema) -> Result<TableSource<'a>> {
        let of_level =
            |level: &Scope<'a>| Vec::from_iter(level.definitions.iter().map(TableSource::WithTable));
        let mut levels: Vec<Vec<TableSource>> = self.levels().map(of_level).collect();
        levels.push(schema.ids().map(TableSource::Relation).collect());
        let name_of = |source: TableSource<'a>| match source {
            TableSource::WithTable(definition) => definition.name.as_str(),
            TableSource::Relation(id) => schema[id].name.as_str(),
        };
        let found = best(&levels, |source, closeness| match source {
            TableSource::Relation(id) if !schema[id].declared => name.text == schema[id].name,
            _ => closeness.matches(&name.text, name_of(source)),
        });
        only(name, found, |source| name_of(source).into())?.ok_or_else(|| {
            Problem::new("unknown_relation", format!("there is no table `{}`", name.text))
                .at(&name.span, "no such table")
                .near(&name.text, levels.concat().into_iter().map(name_of))
        })
    }
}

/// The candidates that match most closely, from the first level that has any.
fn best<T: Copy>(levels: &[Vec<T>], matches: impl Fn(T, Closeness) -> bool) -> Vec<T> {
    for closeness in Closeness::ALL {
        for level in levels {
            let found: Vec<T> =
                level.iter().copied().filter(|&candidate| matches(candidate, closeness)).collect();
            if !found.is_empty() {
                return found;
            }
        }
    }
    Vec::new()
}

/// The one meaning of `name` among those `found`, if there is any. It fails if there are several.
pub fn only<T: Copy>(name: &Name, found: Vec<T>, describe: impl Fn(T) -> String) -> Result<Option<T>> {
    if found.len() < 2 {
        return Ok(found.first().copied());
    }
    let meanings = list(found.into_iter().map(describe), "` or `");
    Err(Problem::new("ambiguous_name", format!("`{}` could mean `{meanings}`", name.text))
        .at(&name.span, "ambiguous")
        .help("put its table before it, or tell them apart with `as`"))
}

/// The field that a name means, if any. Several fields may have the name, if they have the same value.
pub fn field<'a>(name: &Name, levels: &[Vec<&'a Field>]) -> Result<Option<&'a Field>> {
    let mut found = best(levels, |field, closeness| field.is_called(&name.text, closeness));
    if found.is_empty() {
        // A name that means nothing else may be the title of an expression, as `"count(*)"` is.
        found = best(levels, |field, closeness| {
            closeness != Closeness::Loose && closeness.matches(&name.text, &field.title)
        });
    }
    found.dedup_by(|a, b| a.value.expr == b.value.expr);
    only(name, found, Field::full_name)
}

/// The columns that `*` and a bare name reach.
pub fn visible(fields: &[Field]) -> Vec<&Field> {
    fields.iter().filter(|field| !field.is_merged).collect()
}

/// The error for a name that is none of `fields`.
pub fn unknown(name: &Name, fields: Vec<&Field>) -> Problem {
    let mut seen = foldhash::HashSet::default();
    let mut known = Vec::new();
    for field in fields {
        if field.is_named && seen.insert(&field.title) {
            known.push(field.title.as_str());
        }
    }
    let problem = Problem::new("unknown_column", format!("there is no column `{}`", name.text))
        .at(&name.span, "no such column")
        .near(&name.text, known);
    if !name.span.text().starts_with('"') {
        return problem;
    }
    let quoted = format!(
        "double quotes name a column; text goes in single quotes, as in {}",
        enclose(&name.text, '\'')
    );
    let help = match &problem.help {
        Some(near) => format!("{quoted}; otherwise, {near}"),
        None => quoted,
    };
    problem.help(help)
}
