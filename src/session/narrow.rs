//! Reading only the columns of a large file that a fixed set of queries can depend on.
//!
//! Rows that agree on every column that is named anywhere are interchangeable in a repair that is minimal
//! under inclusion, so merging them changes no answer. It does change counts, and so not with aggregates.

use super::files;
use crate::data::names;
use crate::syntax::ast::{Column, Dependency, Formula, FormulaKind, Name, Output, Statement, StatementKind};
use crate::tuning::{Shortcut, Threshold};

/// A relation, and the columns that one place names in it; `None` if that place needs them all.
type Mention<'s> = (&'s Name, Option<Vec<&'s Name>>);

/// The statements with the named columns declared, for each large file that declares none, if there is one.
/// `asked` are queries that will be asked beside those in the statements.
pub fn narrowed(statements: &[Statement], asked: &[Statement]) -> Option<Vec<Statement>> {
    let (mut mentions, mut large) = (Vec::new(), Vec::new());
    for (at, statement) in statements.iter().chain(asked).enumerate() {
        match &statement.kind {
            StatementKind::Relation(relation) => {
                // If the narrow load fails, every file is read again for the error that the whole one gives.
                let found = relation
                    .file
                    .as_ref()
                    .map(|file| files::resolve(&file.path).metadata().ok().filter(|found| found.is_file()));
                let bytes = found.map_or(Some(0), |found| Some(found?.len()))?;
                large.extend(
                    (bytes >= Threshold::LargeBytes.get() as u64
                        && relation.columns.is_none()
                        && Shortcut::NeededColumns.is_on())
                    .then_some(at),
                );
                mentions.extend(relation.columns.is_some().then_some((&relation.name, None)));
            }
            StatementKind::Query(Some(head), _)
                if head.outputs.iter().any(|output| matches!(output, Output::Aggregate(..))) =>
            {
                return None;
            }
            StatementKind::Query(_, body) | StatementKind::View(_, body) => {
                in_formula(body, false, &mut mentions)
            }
            StatementKind::Constraint(_, dependency) => in_dependency(dependency, &mut mentions),
            StatementKind::Fact(atom) => mentions.push((&atom.relation, None)),
            StatementKind::Import(name, _) => mentions.push((name, None)),
            StatementKind::Trusted(_) => {}
        }
    }
    let mut narrowed = None;
    for at in large {
        if let StatementKind::Relation(relation) = &statements[at].kind
            && let Some(columns) = named_columns(&relation.name, &mentions)
            && let StatementKind::Relation(relation) =
                &mut narrowed.get_or_insert_with(|| statements.to_vec())[at].kind
        {
            relation.columns = Some(columns);
        }
    }
    narrowed
}

fn may_match(a: &Name, b: &Name) -> bool {
    names::find(&a.text, [b.text.as_str()].into_iter()).is_ok()
}

fn named_columns(relation: &Name, mentions: &[Mention]) -> Option<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    for (_, named) in mentions.iter().filter(|(name, _)| may_match(name, relation)) {
        for &name in named.as_ref()? {
            match columns.iter().find(|column| may_match(name, &column.name)) {
                None => columns.push(Column { name: name.clone(), kind: None }),
                // Only the file can tell whether two spellings are one column.
                Some(column) if column.name.text != name.text => return None,
                Some(_) => {}
            }
        }
    }
    Some(columns).filter(|columns| !columns.is_empty())
}

fn in_dependency<'s>(dependency: &'s Dependency, mentions: &mut Vec<Mention<'s>>) {
    match dependency {
        Dependency::Key(relation, columns) => mentions.push((relation, Some(columns.iter().collect()))),
        Dependency::Fd(relation, left, right) => {
            mentions.push((relation, Some(left.iter().chain(right).collect())))
        }
        Dependency::Mvd(relation, ..) | Dependency::Jd(relation, _) => mentions.push((relation, None)),
        Dependency::ForeignKey { child, parent } => {
            mentions.extend(
                [child, parent].map(|(relation, columns)| (relation, Some(columns.iter().collect()))),
            );
        }
        Dependency::Formula(Formula { kind: FormulaKind::Implies(body, head), .. }) => {
            in_formula(body, true, mentions);
            let start = mentions.len();
            in_formula(head, true, mentions);
            mentions[start..].iter_mut().for_each(|(_, named)| *named = None);
        }
        Dependency::Formula(_) => {}
    }
}

/// In a constraint, an atom under a negation may be inserted, and so needs all its columns.
fn in_formula<'s>(formula: &'s Formula, is_constraint: bool, mentions: &mut Vec<Mention<'s>>) {
    let start = mentions.len();
    let mut visit = |part| in_formula(part, is_constraint, mentions);
    match &formula.kind {
        FormulaKind::Atom(atom) => mentions
            .push((&atom.relation, atom.arguments.iter().map(|argument| argument.column.as_ref()).collect())),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => parts.iter().for_each(visit),
        FormulaKind::Not(part) | FormulaKind::Exists(_, part) | FormulaKind::Forall(_, part) => visit(part),
        FormulaKind::Implies(a, b) => [&**a, &**b].into_iter().for_each(visit),
        FormulaKind::Truth(_)
        | FormulaKind::Compare(..)
        | FormulaKind::IsNull(..)
        | FormulaKind::Like(..) => {}
    }
    if is_constraint && matches!(formula.kind, FormulaKind::Not(_) | FormulaKind::Implies(..)) {
        mentions[start..].iter_mut().for_each(|(_, named)| *named = None);
    }
}
