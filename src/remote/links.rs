//! Foreign keys in SQL. They form no cycle, so a child is in a repair only if a parent is, and no parent
//! depends on its children.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::script::columns;
use super::{Refusable, refusal};
use crate::program::{ConstraintForm, Program, RelId};
use crate::syntax::list;

pub struct Link {
    /// The number of the foreign key's constraint.
    constraint: usize,
    pub child: RelId,
    pub parent: RelId,
    /// The child's columns.
    referring: Vec<usize>,
    /// The parent's columns, in the order of the child's.
    referred: Vec<usize>,
}

fn all(program: &Program) -> Vec<Link> {
    let mut links = Vec::new();
    for (constraint, form) in program.forms() {
        if let ConstraintForm::Rule(rule) = form
            && form.is_foreign_key()
        {
            let [(child, referring), (parent, referred)] = rule.linked_columns();
            links.push(Link { constraint, child, parent, referring, referred });
        }
    }
    links
}

/// The foreign keys from the children up: those that lead to a relation come before those that leave it.
pub fn upwards(program: &Program) -> Refusable<Vec<Link>> {
    let mut links = all(program);
    let graph = DiGraph::<(), (), usize>::from_edges(links.iter().map(|link| (link.child.0, link.parent.0)));
    let order = toposort(&graph, None).map_err(|cycle| {
        refusal(format!(
            "foreign keys lead from `{}` back to itself",
            program.schema[RelId(cycle.node_id().index())].name
        ))
    })?;
    links.sort_by_key(|link| order.iter().position(|relation| relation.index() == link.child.0));
    Ok(links)
}

/// Fails, with the reason, if the foreign keys form a cycle or lead from a trusted relation to one that is
/// not.
pub fn admit(program: &Program) -> Refusable<()> {
    for link in upwards(program)? {
        if program.schema[link.child].is_sound() && !program.schema[link.parent].is_sound() {
            let problem =
                refusal("a trusted relation refers to one that is not, and so decides which parents stay");
            return Err(problem.at(&program.constraints[link.constraint].span, "this foreign key"));
        }
    }
    Ok(())
}

impl Link {
    fn join_condition(&self) -> String {
        let referring = columns("child", self.referring.iter().copied());
        let referred = columns("parent", self.referred.iter().copied());
        list(referring.iter().zip(referred).map(|(from, to)| format!("{from} = {to}")), " AND ")
    }

    /// The end of a query for the rows of `children` that refer to none of `parents`. A null refers to
    /// nothing.
    pub fn orphans(&self, children: &str, parents: &str) -> String {
        let is_whole = list(columns("child", self.referring.iter().copied()), " IS NOT NULL AND ");
        let has_parent =
            format!("EXISTS (SELECT 1 FROM {parents} AS parent WHERE {})", self.join_condition());
        format!("FROM {children} AS child WHERE {is_whole} IS NOT NULL AND NOT {has_parent}")
    }

    /// The rows of `parents` that some of `children` refers to.
    pub fn parents(&self, children: &str, parents: &str) -> String {
        format!(
            "SELECT * FROM {parents} AS parent WHERE EXISTS (SELECT 1 FROM {children} AS child WHERE {})",
            self.join_condition()
        )
    }
}
