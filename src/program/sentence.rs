//! Constraints as English sentences, for people who do not know the language.

use super::{ConstraintForm, Schema};
use crate::syntax::ast::{Dependency, Name, Term, TermKind};
use crate::syntax::list;

/// The sentence for a constraint that has been checked to have these forms. It has no full stop. A JD has none,
/// and nor has a formula, unless it amounts to FDs.
pub(super) fn sentence(dependency: &Dependency, forms: &[ConstraintForm], schema: &Schema) -> Option<String> {
    Some(match dependency {
        Dependency::Key(relation, left) if left.is_empty() => {
            format!("{} must have at most one row", relation.text)
        }
        Dependency::Key(relation, left) => {
            format!("No two rows of {} may have the same {}", relation.text, joined(&terms(left)))
        }
        Dependency::Fd(relation, left, right) => of_fd(&relation.text, &terms(left), &terms(right)),
        Dependency::NotNull(relation, columns) => {
            format!("Every row of {} must have a value for {}", relation.text, joined(&names(columns)))
        }
        Dependency::ForeignKey { child: (child, from), parent: (parent, to) } => format!(
            "The {} of each row of {} must match the {} of a row of {}",
            joined(&names(from)),
            child.text,
            joined(&names(to)),
            parent.text
        ),
        Dependency::Mvd(relation, left, right) => {
            let columns = &schema[schema.stored(relation).ok()?].columns;
            let all = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
            of_mvd(&relation.text, &all, &names(left), &names(right))?
        }
        Dependency::Jd(..) => return None,
        Dependency::Formula(_) => {
            let (first, right) = ConstraintForm::as_one_fd(forms)?;
            let relation = &schema[first.relation];
            let named = |columns: &[usize]| {
                Vec::from_iter(columns.iter().map(|&at| relation.columns[at].name.clone()))
            };
            of_fd(&relation.name, &named(&first.left), &named(&right))
        }
    })
}

fn of_fd(relation: &str, left: &[String], right: &[String]) -> String {
    format!("{} must have the same {}", rows_sharing(relation, left), joined(right))
}

/// An MVD that leaves no column on one of its sides says nothing, and has no sentence.
fn of_mvd(relation: &str, all: &[String], left: &[String], right: &[String]) -> Option<String> {
    let free = all.iter().filter(|column| !left.contains(column));
    let (right, rest): (Vec<&String>, Vec<&String>) = free.partition(|column| right.contains(column));
    let together = |columns: &[&String]| match columns {
        [] => None,
        [only] => Some(only.to_string()),
        _ => Some(format!("({})", list(columns, ", "))),
    };
    let (right, rest) = (together(&right)?, together(&rest)?);
    Some(format!("{} must pair every {right} with every {rest}", rows_sharing(relation, left)))
}

fn rows_sharing(relation: &str, left: &[String]) -> String {
    match left {
        [] => format!("The rows of {relation}"),
        _ => format!("Rows of {relation} with the same {}", joined(left)),
    }
}

fn names(columns: &[Name]) -> Vec<String> {
    columns.iter().map(|column| column.text.clone()).collect()
}

/// A column loses its backquotes, and an expression stays as it is written.
fn terms(terms: &[Term]) -> Vec<String> {
    let word = |term: &Term| match &term.kind {
        TermKind::Variable(column) => column.clone(),
        _ => term.to_string(),
    };
    terms.iter().map(word).collect()
}

/// As in `a, b and c`.
fn joined(words: &[String]) -> String {
    match words {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", list(first, ", ")),
        _ => words.concat(),
    }
}
