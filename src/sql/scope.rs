//! What the names in a query can mean: the columns of the `from` clauses around it, and `with` tables.

use sqlparser::ast as sql;

use super::Result;
use super::variables::mention;
use crate::error::{Problem, Span};
use crate::syntax::ast::{Name, Term};
use crate::syntax::{enclose, list, names};

/// A column of a table or of a subquery.
#[derive(Clone)]
pub struct Field {
    pub table: Option<String>,
    pub name: String,
    pub variable: Name,
    /// A column that `using` has merged with another is reached only through the name of its table.
    pub is_merged: bool,
}

impl Field {
    pub fn new(name: &str, variable: Name) -> Field {
        Field { table: None, name: name.into(), variable, is_merged: false }
    }

    fn full_name(&self) -> String {
        self.table.as_ref().map_or_else(|| self.name.clone(), |table| format!("{table}.{}", self.name))
    }
}

/// A column of the select list.
pub struct Item {
    pub title: String,
    pub term: Term,
}

impl Item {
    pub fn of(field: &Field, span: &Span) -> Result<Item> {
        Ok(Item { title: field.name.clone(), term: mention(&field.variable, span)? })
    }
}

/// One level of names. The nearest level that knows a name decides what it means.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    outer: Option<&'a Scope<'a>>,
    fields: &'a [Field],
    definitions: &'a [sql::Cte],
    /// The select list, whose titles count where no field has the name.
    items: &'a [Item],
}

impl<'a> Scope<'a> {
    pub fn with_fields(&'a self, fields: &'a [Field]) -> Scope<'a> {
        Scope { outer: Some(self), fields, ..Scope::default() }
    }

    pub fn with_definitions(&'a self, definitions: &'a [sql::Cte]) -> Scope<'a> {
        Scope { outer: Some(self), definitions, ..Scope::default() }
    }

    pub fn with_items(self, items: &'a [Item]) -> Scope<'a> {
        Scope { items, ..self }
    }

    /// The item of the nearest `select` that a bare name means, if any.
    pub fn alias(&self, name: &Name) -> Result<Option<&'a Item>> {
        if self.items.is_empty() || find(name, &visible(self.fields))?.is_some() {
            return Ok(None);
        }
        Ok(titled(name, self.items)?.map(|at| &self.items[at]))
    }

    fn levels(&self) -> impl Iterator<Item = &Scope<'a>> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }

    /// The `with` table of this name, and the scope that it was written in.
    pub fn definition(&self, name: &Name) -> Result<Option<(&'a sql::Cte, Scope<'a>)>> {
        for level in self.levels() {
            let known: Vec<&str> = level.definitions.iter().map(|cte| &*cte.alias.name.value).collect();
            if let Some(at) = position(name, &known, |at| known[at].into())? {
                let earlier = Scope { definitions: &level.definitions[..at], ..*level };
                return Ok(Some((&level.definitions[at], earlier)));
            }
        }
        Ok(None)
    }

    pub fn definition_names(&self) -> impl Iterator<Item = &'a str> {
        self.levels().flat_map(|level| level.definitions).map(|cte| &*cte.alias.name.value)
    }

    /// The columns of the table with this name or alias.
    pub fn table(&self, name: &Name) -> Result<Vec<&'a Field>> {
        let mut all = Vec::new();
        for level in self.levels() {
            let mut known: Vec<&str> =
                level.fields.iter().filter_map(|field| field.table.as_deref()).collect();
            known.dedup();
            if let Some(at) = position(name, &known, |at| known[at].into())? {
                let is_ours = |field: &&Field| field.table.as_deref() == Some(known[at]);
                return Ok(level.fields.iter().filter(is_ours).collect());
            }
            all.extend(known);
        }
        Err(Problem::new("unknown_relation", format!("there is no table `{}` here", name.text))
            .at(&name.span, "not in `from`")
            .near(&name.text, all))
    }

    pub fn qualified_column(&self, table: &Name, name: &Name) -> Result<&'a Field> {
        let fields = self.table(table)?;
        find(name, &fields)?.ok_or_else(|| {
            Problem::new("unknown_column", format!("`{}` has no column `{}`", table.text, name.text))
                .at(&name.span, "no such column")
                .near(&name.text, fields.iter().map(|field| &*field.name))
        })
    }

    pub fn lookup(&self, name: &Name) -> Result<Option<&'a Field>> {
        self.levels().find_map(|level| find(name, &visible(level.fields)).transpose()).transpose()
    }

    pub fn column(&self, name: &Name) -> Result<&'a Field> {
        self.lookup(name)?.ok_or_else(|| unknown(name, self.levels().flat_map(|level| visible(level.fields))))
    }
}

/// Which item has this title. Several may, if they are the same.
pub fn titled(name: &Name, items: &[Item]) -> Result<Option<usize>> {
    match names::find(&name.text, items.iter().map(|item| &*item.title)) {
        Ok(at) => Ok(Some(at)),
        Err(found) if found.iter().all(|&at| items[at].term == items[found[0]].term) => {
            Ok(found.first().copied())
        }
        Err(found) => Err(ambiguous(name, found.iter().map(|at| format!("column {}", at + 1)))),
    }
}

/// The columns that `*` and a bare name reach.
pub fn visible(fields: &[Field]) -> Vec<&Field> {
    fields.iter().filter(|field| !field.is_merged).collect()
}

pub fn find<'a>(name: &Name, fields: &[&'a Field]) -> Result<Option<&'a Field>> {
    let known: Vec<&str> = fields.iter().map(|field| &*field.name).collect();
    Ok(position(name, &known, |at| fields[at].full_name())?.map(|at| fields[at]))
}

pub fn unknown<'a>(name: &Name, fields: impl IntoIterator<Item = &'a Field>) -> Problem {
    let problem = Problem::new("unknown_column", format!("there is no column `{}`", name.text))
        .at(&name.span, "no such column")
        .near(&name.text, fields.into_iter().map(|field| &*field.name));
    if !name.span.text().starts_with('"') {
        return problem;
    }
    let quoted = format!(
        "double quotes name a column; text goes in single quotes, as in {}",
        enclose(&name.text, '\'')
    );
    let help = list([&quoted].into_iter().chain(&problem.help), "; otherwise, ");
    problem.help(help)
}

/// Where `name` is among `known`, if anywhere. It fails only if the name is ambiguous.
fn position(name: &Name, known: &[&str], describe: impl Fn(usize) -> String) -> Result<Option<usize>> {
    match names::find(&name.text, known.iter().copied()) {
        Ok(at) => Ok(Some(at)),
        Err(found) if found.is_empty() => Ok(None),
        Err(found) => Err(ambiguous(name, found.into_iter().map(describe))),
    }
}

fn ambiguous(name: &Name, meanings: impl Iterator<Item = String>) -> Problem {
    Problem::new("ambiguous_name", format!("`{}` could mean `{}`", name.text, list(meanings, "` or `")))
        .at(&name.span, "ambiguous")
        .help("put its table before it, or tell them apart with `as`")
}
