//! The constraints as the general method sees them, and the SQL that marks the rows in conflict.
//!
//! A row that is not marked is in every repair.

use super::Refusable;
use super::join::{SqlJoin, alias};
use super::links::{self, Link};
use super::script::{Script, SqlWindow, columns};
use crate::program::{ConstraintForm, Grouped, RelId, Rule};
use crate::syntax::list;
use crate::table::Type;

/// The keys and FDs.
pub fn groupings<'a>(script: &Script<'a>) -> impl Iterator<Item = &'a Grouped> + use<'a> {
    let forms = script.spread.database.program.forms();
    forms.filter_map(
        |(_, form)| if let ConstraintForm::Grouped(grouped) = form { Some(grouped) } else { None },
    )
}

/// The denial constraints.
pub fn denials<'a>(script: &Script<'a>) -> impl Iterator<Item = &'a Rule> + use<'a> {
    let forms = script.spread.database.program.forms();
    forms
        .filter_map(|(_, form)| if let ConstraintForm::Rule(rule) = form { Some(rule) } else { None })
        .filter(|rule| rule.heads.is_empty())
}

/// The foreign keys, from the children up.
pub fn links(script: &Script) -> Vec<Link> {
    links::upwards(script.spread.database.program).expect("the constraints have been admitted")
}

/// Whether each constraint is the only key of its relation. Then all repairs keep one row of each block, and
/// so are equally large.
pub fn has_only_primary_keys(script: &Script) -> bool {
    let is_alone =
        |key: &Grouped| groupings(script).all(|other| other.relation != key.relation || other == key);
    denials(script).next().is_none()
        && links(script).is_empty()
        && groupings(script).all(|key| key.right.is_none() && is_alone(key))
}

pub fn is_constrained(relation: RelId, script: &Script) -> bool {
    groupings(script).any(|grouped| grouped.relation == relation)
        || denials(script).flat_map(|rule| &rule.body).any(|atom| atom.relation == relation)
        || links(script).iter().any(|link| link.child == relation)
}

pub fn may_change(relation: RelId, script: &Script) -> bool {
    is_constrained(relation, script) && !script.schema()[relation].is_sound()
}

/// The rows of a relation, with `in_conflict` 1 for those in some violation or without a parent that is sure
/// to stay, and 0 for the others.
pub fn marked(relation: RelId, script: &mut Script) -> Refusable<String> {
    script.shared("marked", relation, |script| {
        let width = script.width(relation);
        let breaks = breaks_grouping(relation, script);
        let all = script.column_list(relation);
        let rows = script.rows(relation)?;
        let mut parts =
            vec![format!("SELECT {all}, CASE WHEN {breaks} THEN 1 ELSE 0 END AS in_conflict FROM {rows}")];
        for Rule { body, conditions, .. } in denials(script) {
            for at in (0..body.len()).filter(|&at| body[at].relation == relation) {
                let join =
                    SqlJoin::of(script, body, conditions, |script, at| script.rows(body[at].relation))?;
                parts.push(join.select_distinct([columns(&alias(at), 0..width), vec!["1".into()]].concat()));
            }
        }
        for link in links(script).iter().filter(|link| link.child == relation) {
            let parents = if may_change(link.parent, script) {
                format!("(SELECT * FROM {} WHERE in_conflict = 0)", marked(link.parent, script)?)
            } else {
                script.rows(link.parent)?
            };
            parts.push(format!("SELECT {all}, 1 {}", link.orphans(&rows, &parents)));
        }
        if parts.len() == 1 {
            return Ok(parts.concat());
        }
        // Grouping, unlike a join, takes nulls as equal.
        let marks = script.step("marks", parts.join("\nUNION ALL\n"));
        Ok(format!("SELECT {all}, max(in_conflict) AS in_conflict FROM {marks} GROUP BY {all}"))
    })
}

/// The test that a row breaks a key or an FD. Window functions tell that without listing pairs.
pub fn breaks_grouping(relation: RelId, script: &Script) -> String {
    let breaks = |grouped: &Grouped| {
        let SqlWindow { is_whole, over: window } = SqlWindow::by(&grouped.left);
        match dependent(grouped, "", script) {
            Some(right) => format!(
                "({is_whole} AND {right} IS NOT NULL AND min({right}) {window} < max({right}) {window})"
            ),
            None => format!("({is_whole} AND count(*) {window} > 1)"),
        }
    };
    let tests = groupings(script).filter(|grouped| grouped.relation == relation).map(breaks);
    list(tests.chain(["FALSE".into()]), " OR ")
}

/// The column that an FD determines, in a type that has `min` and `max`. A key has no such column.
pub fn dependent(grouped: &Grouped, alias: &str, script: &Script) -> Option<String> {
    let right = grouped.right?;
    let column = columns(alias, [right]).concat();
    let is_boolean = script.kinds(grouped.relation)[right] == Type::Boolean;
    Some(if is_boolean { format!("CAST({column} AS int)") } else { column })
}
