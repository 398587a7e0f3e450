//! The paper's dependency graph, and the row of its complexity table that the constraints fall in.

use ascent::ascent;

use super::{Constraint, Form, RelId, Schema, Shape, ViewRule};
use crate::error::Problem;
use crate::table::strong_components;

/// The rows of the paper's table, from the easiest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    #[default]
    Denial,
    /// With acyclic full TGDs, and at most one JD on a relation.
    Acyclic,
    FullTgds,
    Universal,
}

ascent! {
    struct Graph;

    /// A head relation, a body relation, and the constraint; JDs apart.
    relation needs(RelId, RelId, usize);
    /// A relation, a constraint and one of its forms that is a JD.
    relation joins(RelId, usize, usize);
    relation disjunctive(usize);
    /// A view, what it reads, and whether under a negation.
    relation reads(RelId, RelId, bool);

    /// A relation and its strongly connected component. The transitive closure would be quadratic.
    relation component(RelId, usize);

    /// A constraint, and a class that it forces.
    relation forces(usize, Class);
    forces(n, Class::Acyclic) <-- needs(_, _, n);
    forces(n, Class::Acyclic) <-- joins(_, n, _);
    forces(n, Class::FullTgds) <-- needs(a, b, n), component(a, cycle), component(b, cycle);
    forces(n, Class::FullTgds) <-- joins(r, n, form), joins(r, m, other), if (n, form) != (m, other);
    forces(n, Class::Universal) <-- disjunctive(n);

    relation unstratified(RelId, RelId);
    unstratified(a, b) <-- reads(a, b, true), component(a, cycle), component(b, cycle);
}

#[derive(Clone, Debug, Default)]
pub struct Dependencies {
    pub class: Class,
    /// The constraints that put it in that class.
    pub culprits: Vec<usize>,
    /// For each relation, its strongly connected component.
    components: Vec<usize>,
}

impl Dependencies {
    pub(super) fn of(
        schema: &Schema,
        constraints: &[Constraint],
        views: &[ViewRule],
        problems: &mut Vec<Problem>,
    ) -> Self {
        let mut graph = Graph::default();
        for (n, constraint) in constraints.iter().enumerate() {
            for (at, form) in constraint.forms.iter().enumerate() {
                let Form::Rule(rule) = form else { continue };
                if rule.shape == Shape::JoinDependency {
                    graph.joins.push((rule.heads[0].relation, n, at));
                    continue;
                }
                for head in &rule.heads {
                    graph.needs.extend(rule.body.iter().map(|atom| (head.relation, atom.relation, n)));
                }
                graph.disjunctive.extend((rule.heads.len() > 1).then_some((n,)));
            }
        }
        for rule in views {
            rule.body
                .each_atom(false, &mut |atom, negated| graph.reads.push((rule.view, atom.relation, negated)));
        }
        let needs = graph.needs.iter().map(|&(from, to, _)| (from.0, to.0));
        let reads = graph.reads.iter().map(|&(from, to, _)| (from.0, to.0));
        let components = strong_components(schema.relations.len(), needs.chain(reads));
        graph.component = schema.ids().zip(components.iter().copied()).collect();
        graph.run();

        graph.unstratified.sort_unstable();
        for rule in views {
            if let Some(&(view, other)) =
                graph.unstratified.iter().find(|(view, other)| *view == rule.view && negates(rule, *other))
            {
                let (view, other) = (&schema[view].name, &schema[other].name);
                let (how, verb) = match rule.body.aggregations()[..] {
                    [] => ("the negation", "negate"),
                    _ => ("an aggregate", "aggregate"),
                };
                let message = format!("`{view}` depends on itself through {how} of `{other}`");
                let problem = Problem::new("view", message).at(&rule.span, "not stratified");
                problems.push(problem.help(format!("a view can only {verb} what does not depend on it")));
            }
        }
        let class = graph.forces.iter().map(|&(_, class)| class).max().unwrap_or_default();
        let mut culprits: Vec<usize> =
            graph.forces.iter().filter(|forced| forced.1 == class).map(|forced| forced.0).collect();
        culprits.sort_unstable();
        Dependencies { class, culprits, components }
    }

    /// Whether the two are the same relation or lie on one cycle.
    pub fn together(&self, a: RelId, b: RelId) -> bool {
        a == b || self.components[a.0] == self.components[b.0]
    }
}

fn negates(rule: &ViewRule, relation: RelId) -> bool {
    let mut found = false;
    rule.body.each_atom(false, &mut |atom, negated| found |= negated && atom.relation == relation);
    found
}
