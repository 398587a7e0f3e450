//! The paper's dependency graph, and the row of its complexity table that the constraints fall in.

use ascent::ascent;

use super::{Constraint, ConstraintForm, RelId, Schema, Shape, ViewRule};
use crate::error::Problem;
use crate::table::strong_components;

/// The rows of the paper's table, from the easiest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ComplexityClass {
    #[default]
    Denial,
    /// With acyclic full TGDs, and at most one JD on a relation.
    Acyclic,
    FullTgds,
    Universal,
}

ascent! {
    struct DependencyGraph;

    /// The relation of a head, a relation of the body, and the constraint. JDs are left out.
    relation needs(RelId, RelId, usize);
    /// A relation, a constraint and one of its forms that is a JD.
    relation joins(RelId, usize, usize);
    /// A constraint with several heads.
    relation disjunctive(usize);
    /// A view, a relation that it reads, and whether it does so under a negation or an aggregate.
    relation reads(RelId, RelId, bool);

    /// A relation and its strongly connected component. The transitive closure would be quadratic.
    relation component(RelId, usize);
    /// The same, if only views are followed to what they read.
    relation view_component(RelId, usize);

    /// A constraint, and a class that it forces.
    relation forces(usize, ComplexityClass);
    forces(n, ComplexityClass::Acyclic) <-- needs(_, _, n);
    forces(n, ComplexityClass::Acyclic) <-- joins(_, n, _);
    forces(n, ComplexityClass::FullTgds) <-- needs(a, b, n), component(a, cycle), component(b, cycle);
    forces(n, ComplexityClass::FullTgds) <-- joins(r, n, form), joins(r, m, other), if (n, form) != (m, other);
    forces(n, ComplexityClass::Universal) <-- disjunctive(n);

    /// A view, and a relation on a cycle with it that it negates or aggregates.
    relation unstratified(RelId, RelId);
    unstratified(a, b) <-- reads(a, b, true), view_component(a, cycle), view_component(b, cycle);
}

#[derive(Clone, Debug, Default)]
pub struct Dependencies {
    pub class: ComplexityClass,
    /// The numbers of the constraints that put the program in that class.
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
        let mut graph = DependencyGraph::of(constraints, views);
        let needs = graph.needs.iter().map(|&(from, to, _)| (from.0, to.0));
        let reads = graph.reads.iter().map(|&(from, to, _)| (from.0, to.0));
        let view_components = strong_components(schema.relations.len(), reads.clone());
        let components = strong_components(schema.relations.len(), needs.chain(reads));
        graph.view_component = schema.ids().zip(view_components).collect();
        graph.component = schema.ids().zip(components.iter().copied()).collect();
        graph.run();

        graph.unstratified.sort_unstable();
        for rule in views {
            let is_in_rule = |(view, other): &&(RelId, RelId)| *view == rule.view && negates(rule, *other);
            if let Some(&(_, other)) = graph.unstratified.iter().find(is_in_rule) {
                problems.push(not_stratified(rule, other, schema));
            }
        }
        let class = graph.forces.iter().map(|&(_, class)| class).max().unwrap_or_default();
        let forcing = graph.forces.iter().filter(|&&(_, forced)| forced == class);
        let mut culprits: Vec<usize> = forcing.map(|&(constraint, _)| constraint).collect();
        culprits.sort_unstable();
        Dependencies { class, culprits, components }
    }

    /// Whether `a` and `b` are the same relation or lie on one cycle.
    pub fn together(&self, a: RelId, b: RelId) -> bool {
        a == b || self.components[a.0] == self.components[b.0]
    }
}

impl DependencyGraph {
    /// The graph with its edges, before any rule has run.
    fn of(constraints: &[Constraint], views: &[ViewRule]) -> DependencyGraph {
        let mut graph = DependencyGraph::default();
        for (number, constraint) in constraints.iter().enumerate() {
            for (at, form) in constraint.forms.iter().enumerate() {
                let ConstraintForm::Rule(rule) = form else { continue };
                if rule.shape == Shape::JoinDependency {
                    graph.joins.push((rule.heads[0].relation, number, at));
                    continue;
                }
                for head in &rule.heads {
                    graph.needs.extend(rule.body.iter().map(|atom| (head.relation, atom.relation, number)));
                }
                if rule.heads.len() > 1 {
                    graph.disjunctive.push((number,));
                }
            }
        }
        for rule in views {
            rule.body
                .each_atom(false, &mut |atom, negated| graph.reads.push((rule.view, atom.relation, negated)));
        }
        graph
    }
}

/// Whether `rule` reads `relation` under a negation or an aggregate.
fn negates(rule: &ViewRule, relation: RelId) -> bool {
    let mut found = false;
    rule.body.each_atom(false, &mut |atom, negated| found |= negated && atom.relation == relation);
    found
}

/// The error for a rule that negates or aggregates `other`, which depends on the rule's own view.
fn not_stratified(rule: &ViewRule, other: RelId, schema: &Schema) -> Problem {
    let (how, verb) = if rule.body.aggregations().is_empty() {
        ("the negation", "negate")
    } else {
        ("an aggregate", "aggregate")
    };
    let view = &schema[rule.view].name;
    Problem::new("view", format!("`{view}` depends on itself through {how} of `{}`", schema[other].name))
        .at(&rule.span, "not stratified")
        .help(format!("a view can only {verb} what does not depend on it"))
}
