//! Foreign keys in SQL. They form no cycle, so a child is in a repair only if a parent is, and no parent depends
//! on its children.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::script::columns;
use super::{Refusable, refusal};
use crate::program::{Form, Program, RelId};
use crate::syntax::list;

pub struct Link {
    /// The number of its constraint.
    constraint: usize,
    pub child: RelId,
    pub parent: RelId,
    /// The columns of each, in the order in which they pair.
    referring: Vec<usize>,
    referred: Vec<usize>,
}

fn of(program: &Program) -> Vec<Link> {
    let link = |(constraint, form): (usize, &Form)| {
        let Form::Rule(rule) = form else { return None };
        let [(child, referring), (parent, referred)] =
            form.is_foreign_key().then(|| rule.linked_columns())?;
        Some(Link { constraint, child, parent, referring, referred })
    };
    program.forms().filter_map(link).collect()
}

/// Those that lead to a relation come before those that leave it.
pub fn upwards(program: &Program) -> Refusable<Vec<Link>> {
    let mut links = of(program);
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

pub fn admit(program: &Program) -> Refusable<()> {
    let forces = |link: &Link| program.schema[link.child].trusted && !program.schema[link.parent].trusted;
    upwards(program)?.into_iter().find(forces).map_or(Ok(()), |link| {
        let problem =
            refusal("a trusted relation refers to one that is not, and so decides which parents stay");
        Err(problem.at(&program.constraints[link.constraint].span, "this foreign key"))
    })
}

impl Link {
    fn joins(&self) -> String {
        let [referring, referred] = [("child", &self.referring), ("parent", &self.referred)]
            .map(|(alias, positions)| columns(alias, positions.iter().copied()));
        list(referring.iter().zip(referred).map(|(from, to)| format!("{from} = {to}")), " AND ")
    }

    /// The end of a query for the rows of `children` that refer to none of `parents`. A null refers to nothing.
    pub fn orphans(&self, children: &str, parents: &str) -> String {
        let is_whole = list(columns("child", self.referring.iter().copied()), " IS NOT NULL AND ");
        let has_parent = format!("EXISTS (SELECT 1 FROM {parents} AS parent WHERE {})", self.joins());
        format!("FROM {children} AS child WHERE {is_whole} IS NOT NULL AND NOT {has_parent}")
    }

    /// The rows of `parents` that some of `children` refers to.
    pub fn parents(&self, children: &str, parents: &str) -> String {
        format!(
            "SELECT * FROM {parents} AS parent WHERE EXISTS (SELECT 1 FROM {children} AS child WHERE {})",
            self.joins()
        )
    }
}
