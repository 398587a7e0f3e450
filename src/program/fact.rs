//! Facts written in a program. They may introduce a relation, and they type its untyped columns.

use super::lower::{Lowering, place};
use super::typer::{mismatch, not_a_date, number};
use super::{Expr, RelId, Relation, Schema, SchemaColumn, Typing};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, TermKind};
use crate::syntax::{list, quote, quote_name};
use crate::table::{Date, Datum, Pool, Type, Value, parse_boolean};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    pub relation: RelId,
    pub values: Vec<Value>,
}

/// The facts of a relation that have these values in these columns.
pub struct Pattern {
    pub relation: RelId,
    pub cells: Vec<(usize, Value)>,
}

impl From<Fact> for Pattern {
    fn from(Fact { relation, values }: Fact) -> Pattern {
        Pattern { relation, cells: values.into_iter().enumerate().collect() }
    }
}

impl Pattern {
    /// A column that the atom leaves out, or gives as `_`, may have any value.
    pub fn check(atom: &ast::Atom, schema: &mut Schema, pool: &Pool) -> Checked<Pattern> {
        let relation = schema.stored(&atom.relation)?;
        let mut cells = Vec::new();
        for (column, term) in place(atom, &schema[relation])? {
            if !matches!(term.kind, TermKind::Any) {
                let datum = fit(literal(term, pool)?, &term.span, &mut schema[relation], column)?;
                cells.push((column, pool.intern(&datum)));
            }
        }
        if cells.is_empty() && !schema[relation].columns.is_empty() {
            return Err(Problem::new("fact", "this gives no value, and so would match every fact")
                .at(&atom.relation.span, format!("it is {}", schema[relation].signature()))
                .help("give some columns by name, as in `R(id: 7)`"));
        }
        Ok(Pattern { relation, cells })
    }
}

impl Fact {
    /// Adds the relation of `atom` to the schema, unless it is there.
    pub fn introduce(atom: &ast::Atom, schema: &mut Schema) {
        if matches!(schema.lookup(&atom.relation), Ok(None)) && !atom.arguments.is_empty() {
            let columns = Fact::column_names(atom).map(|name| SchemaColumn { name, typing: None });
            schema.add(Relation { declared: false, ..Relation::new(&atom.relation.text, columns.collect()) });
        }
    }

    /// The columns of the relation that `atom` would introduce.
    pub fn column_names(atom: &ast::Atom) -> impl Iterator<Item = String> {
        let name = |(argument, number): (&ast::Argument, usize)| {
            argument.column.as_ref().map_or_else(|| format!("column{number}"), |name| name.text.clone())
        };
        atom.arguments.iter().zip(1..).map(name)
    }

    pub fn check(atom: &ast::Atom, schema: &mut Schema, pool: &Pool) -> Checked<Fact> {
        if atom.arguments.is_empty() && matches!(schema.lookup(&atom.relation), Ok(None)) {
            return Err(Problem::new("fact", "a fact needs at least one value")
                .at(&atom.relation.span, "has none")
                .help("a relation has at least one column"));
        }
        let id = schema.stored(&atom.relation)?;
        let placed = place(atom, &schema[id])?;
        if placed.len() < schema[id].columns.len() {
            return Err(Problem::new("fact", "a fact gives a value for every column")
                .at(&atom.relation.span, format!("it is {}", schema[id].signature()))
                .help("write `null` for a value that is missing"));
        }
        let mut values = vec![Value::NULL; placed.len()];
        for (column, term) in placed {
            let datum = literal(term, pool)?;
            values[column] = pool.intern(&fit(datum, &term.span, &mut schema[id], column)?);
        }
        Ok(Fact { relation: id, values })
    }

    /// The fact as it is written in a program, without the dot.
    pub fn format(&self, schema: &Schema, pool: &Pool) -> String {
        let values = self.values.iter().map(|&value| pool.get(value));
        format!("{}({})", quote_name(&schema[self.relation].name), list(values, ", "))
    }
}

fn literal<'a>(term: &'a ast::Term, pool: &'a Pool) -> Checked<Datum<'a>> {
    let not_a_value =
        || Problem::new("fact", "a fact holds values, not variables").at(&term.span, "a variable");
    match &term.kind {
        TermKind::Text(text) => Ok(Datum::Text(text)),
        TermKind::Number(text) => number(text, &term.span).map(Datum::Number),
        TermKind::Any => {
            Err(not_a_value().help("write `null` for a value that is missing; a query starts with `?-`"))
        }
        TermKind::Variable(name) => {
            Err(not_a_value().help(format!("text goes in quotes: {}; a query starts with `?-`", quote(name))))
        }
        _ => {
            let schema = Schema::default();
            let (expr, mut found) = Lowering::run(&schema, pool, |lowering| {
                lowering.statement(|lowering| Ok(lowering.term(term)?.expr))
            });
            match (found.problems.pop(), expr) {
                (None, Some(Expr::Const(value))) => Ok(pool.get(value)),
                (problem, _) => Err(problem.unwrap_or_else(not_a_value)),
            }
        }
    }
}

/// The datum as its column holds it. The first value of an untyped column gives it its type.
fn fit<'a>(datum: Datum<'a>, span: &Span, relation: &mut Relation, column: usize) -> Checked<Datum<'a>> {
    let Some(kind) = datum.kind() else { return Ok(datum) };
    let SchemaColumn { name, typing } = &mut relation.columns[column];
    let typing = typing.get_or_insert_with(|| {
        Typing::found(kind, &relation.name, name, Some(&format!("{span} holds {datum}")))
    });
    match (typing.kind, &datum) {
        (Type::Date, Datum::Text(text)) => {
            if typing.offset.is_none() && Date::has_offset(text) {
                typing.offset = Some(format!("{span}: {datum} in the column `{name}` has an offset"));
            }
            Date::parse(text).map(Datum::Date).ok_or_else(|| not_a_date(typing, span))
        }
        (Type::Boolean, Datum::Text(text)) if let Some(truth) = parse_boolean(text) => {
            Ok(Datum::Boolean(truth))
        }
        _ if typing.kind == kind => Ok(datum),
        _ => Err(mismatch(typing, &Typing::new(kind, format!("{datum} is {kind}")), span)),
    }
}
