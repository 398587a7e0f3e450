//! One declaration for each relation, from all the statements that describe it.

use crate::error::{Checked, Error, Problem, Result, Span};
use crate::program::Fact;
use crate::source::WantedColumn;
use crate::syntax::ast::{self, Name};
use crate::syntax::names;
use crate::table::Type;

/// The name of the [`crate::error::Source`] of the declaration that is made up for a data file that is named
/// by itself.
pub const DATA_FILE: &str = "<data file>";

/// Merges the declarations of each relation into one. A declaration that gives only columns is joined to one
/// that gives only a file. A declaration with `...` and without a file only types some columns, wherever the
/// relation gets them: from a file, from another declaration or from `facts`.
pub fn merge<'s>(
    declarations: impl Iterator<Item = &'s ast::Relation>,
    facts: impl Iterator<Item = &'s ast::Atom> + Clone,
    problems: &mut Vec<Problem>,
) -> Vec<ast::Relation> {
    let (typings, declarations): (Vec<_>, Vec<_>) =
        declarations.cloned().partition(|relation| relation.is_open && relation.files.is_empty());
    let (mut merged, files): (Vec<_>, Vec<_>) =
        declarations.into_iter().partition(|relation| relation.columns.is_some());
    let find = |name: &Name, among: &[ast::Relation]| {
        names::find(&name.text, among.iter().map(|other| &*other.name.text))
    };
    for relation in files {
        match find(&relation.name, &merged).map(|at| &mut merged[at]) {
            Ok(other) if other.files.is_empty() && !relation.files.is_empty() => other.files = relation.files,
            _ => merged.push(relation),
        }
    }
    let mut kept: Vec<ast::Relation> = Vec::new();
    let mut places = foldhash::HashMap::default();
    for relation in merged {
        let Name { text, span } = &relation.name;
        match places.get(text) {
            Some(first) => problems.push(declared_again(&relation.name, first)),
            None => {
                places.insert(text.clone(), span.clone());
                kept.push(relation);
            }
        }
    }
    for typing in typings {
        let base = match find(&typing.name, &kept) {
            Ok(at) => Ok(&mut kept[at]),
            Err(_) => of_facts(&typing.name, facts.clone()).map(|relation| kept.push_mut(relation)),
        };
        if let Err(problem) = base.and_then(|base| retype(base, typing)) {
            problems.push(problem);
        }
    }
    kept
}

fn declared_again(Name { text, span }: &Name, first: &Span) -> Problem {
    let help = match [span, first].map(|span| span.source.name == DATA_FILE) {
        [true, true] => "to read several files as one relation, give their folder, or a glob in quotes",
        [true, false] | [false, true] => {
            "to use the program's rules on this file, put `--from` before it; to read both, list both in the \
             program's declaration"
        }
        [false, false] => {
            "a relation has one declaration, which lists all its files, as in `from \"a.csv\", \"b.csv\"`; \
             a further one must end in `...`"
        }
    };
    Problem::new("duplicate", format!("`{text}` is already declared at {first}"))
        .at(span, "declared again")
        .help(help)
}

/// The declaration that the first fact of a relation implies.
fn of_facts<'s>(name: &Name, mut facts: impl Iterator<Item = &'s ast::Atom>) -> Checked<ast::Relation> {
    let is_of_relation =
        |atom: &&ast::Atom| names::find(&atom.relation.text, [&*name.text].into_iter()).is_ok();
    let first = facts.find(is_of_relation).ok_or_else(|| {
        let message = format!("`...` keeps the other columns of `{}`, and nothing gives it any", name.text);
        Problem::new("relation", message)
            .at(&name.span, "has no file, no facts and no other declaration")
            .help("add `from \"file.csv\"`, or load the file first")
    })?;
    let column = |text| ast::Column { name: Name { text, span: first.relation.span.clone() }, kind: None };
    let columns = Some(Fact::column_names(first).map(column).collect());
    Ok(ast::Relation { name: name.clone(), columns, is_open: false, files: Vec::new() })
}

/// Gives the columns of `base` the types that a declaration with `...` names.
fn retype(base: &mut ast::Relation, typing: ast::Relation) -> Checked<()> {
    base.is_open |= base.columns.is_none();
    let columns = base.columns.get_or_insert_default();
    for column in typing.columns.into_iter().flatten() {
        let name = &column.name;
        let known = columns.iter().map(|column| &*column.name.text);
        let Ok(at) = names::find(&name.text, known.clone()) else {
            if !base.is_open {
                let message = format!("`{}` has no column `{}`", base.name.text, name.text);
                return Err(Problem::new("unknown_column", message)
                    .at(&name.span, "no such column")
                    .near(&name.text, known));
            }
            columns.push(column);
            continue;
        };
        match (&columns[at].kind, column.kind) {
            (Some(first), Some(kind)) if *first != kind => {
                let message = format!("`{}` is already declared {} at {}", name.text, first.text, first.span);
                return Err(Problem::new("duplicate", message)
                    .at(&kind.span, "declared again")
                    .help("change it there"));
            }
            (None, kind) => columns[at].kind = kind,
            _ => {}
        }
    }
    Ok(())
}

/// The columns that a declaration lists, if it lists any.
pub fn wanted(declaration: &ast::Relation) -> Result<Option<Vec<WantedColumn>>> {
    let Some(columns) = &declaration.columns else { return Ok(None) };
    let mut wanted: Vec<WantedColumn> = Vec::new();
    let mut problems = Vec::new();
    for ast::Column { name, kind } in columns {
        if wanted.iter().any(|other| other.name == name.text) {
            let message = format!("column `{}` is declared twice", name.text);
            problems.push(Problem::new("duplicate", message).at(&name.span, "again"));
        }
        match kind.as_ref().map(type_named).transpose() {
            Ok(declared) => wanted.push(WantedColumn { name: name.text.clone(), declared }),
            Err(problem) => {
                problems.push(problem);
                wanted.push(WantedColumn { name: name.text.clone(), declared: None });
            }
        }
    }
    Error::unless_empty(problems)?;
    Ok(Some(wanted))
}

fn type_named(name: &Name) -> Checked<Type> {
    let types = [Type::Number, Type::Text, Type::Date, Type::Boolean];
    types.into_iter().find(|known| known.to_string() == name.text).ok_or_else(|| {
        Problem::new("type", format!("there is no type `{}`", name.text))
            .at(&name.span, "unknown")
            .help("the types are `number`, `text`, `date` and `boolean`")
    })
}
