//! The paper's extended conflict hypergraph, and how a terminal lists it.

use std::collections::BTreeSet;
use std::io;

use super::counted;
use super::out::{Out, Style};
use crate::conflict::Place;
use crate::program::Program;
use crate::session::GroundRule;
use crate::syntax::list;
use crate::{Fact, Hull};

/// The most lines in one part of the list.
const MOST_LINES: usize = 40;

/// The part of the graph that is shown.
#[derive(Clone, Copy)]
pub struct Neighbourhood<'a> {
    pub centre: &'a Fact,
    /// How many conflicts away from the centre it reaches.
    pub depth: usize,
}

pub struct Graph {
    pub facts: Vec<Fact>,
    /// The facts whose negation is a vertex too. A stabilising edge joins the two.
    pub negated: Vec<Fact>,
    pub conflicts: Vec<Conflict>,
    pub centre: Option<Place>,
    /// The title of each constraint.
    pub titles: Vec<String>,
}

/// The facts of a ground rule's body, and the negations of its heads.
pub struct Conflict {
    /// A number that no other conflict has.
    pub number: usize,
    pub constraint: usize,
    pub body: Vec<Fact>,
    pub heads: Vec<Fact>,
}

impl Graph {
    pub fn of(hull: &Hull, rules: &[GroundRule], program: &Program, around: Option<Neighbourhood>) -> Graph {
        let (rules, near) = match around.map(|around| cut_to(rules, around)) {
            Some((rules, facts)) => (rules, Some(facts)),
            None => (rules.iter().collect(), None),
        };
        let shown = |facts: &[Fact]| {
            let is_near = |fact: &&Fact| near.as_ref().is_none_or(|near| near.contains(&fact.place));
            facts.iter().filter(is_near).cloned().collect()
        };
        let places = |facts: &[Fact]| Vec::from_iter(facts.iter().map(|fact| fact.place));
        let mut seen = BTreeSet::new();
        let mut conflicts = Vec::new();
        for (number, GroundRule { constraint, body, heads }) in rules.into_iter().enumerate() {
            // A rule with its own head in its body says no more than the stabilising edge does.
            let is_trivial = heads.iter().any(|head| body.iter().any(|fact| fact.place == head.place));
            if !is_trivial && seen.insert((places(body), places(heads))) {
                conflicts.push(Conflict {
                    number,
                    constraint: *constraint,
                    body: body.clone(),
                    heads: heads.clone(),
                });
            }
        }
        Graph {
            facts: shown(&hull.facts),
            negated: shown(&hull.negated),
            conflicts,
            centre: around.map(|around| around.centre.place),
            titles: program.constraints.iter().map(|constraint| constraint.title().into()).collect(),
        }
    }
}

/// The rules in a neighbourhood, the nearest first, and the facts in them.
fn cut_to<'r>(rules: &'r [GroundRule], around: Neighbourhood) -> (Vec<&'r GroundRule>, BTreeSet<Place>) {
    let places = |rule: &'r GroundRule| rule.body.iter().chain(&rule.heads).map(|fact| fact.place);
    let mut near_facts = BTreeSet::from([around.centre.place]);
    let mut near_rules = Vec::new();
    let mut far_rules: Vec<&GroundRule> = rules.iter().collect();
    for _ in 0..around.depth.min(rules.len()) {
        near_rules
            .extend(far_rules.extract_if(.., |rule| places(rule).any(|place| near_facts.contains(&place))));
        near_facts.extend(near_rules.iter().flat_map(|rule| places(rule)));
    }
    (near_rules, near_facts)
}

impl Out {
    /// Lists the conflicts of each constraint, the stabilising edges, and the facts that no edge touches.
    pub(super) fn graph(&mut self, graph: &Graph) -> io::Result<()> {
        for (constraint, title) in graph.titles.iter().enumerate() {
            let own: Vec<&Conflict> =
                graph.conflicts.iter().filter(|own| own.constraint == constraint).collect();
            self.graph_part(&format!("Conflicts of {title}"), &own, |own| edge(&own.body, &own.heads))?;
        }
        self.graph_part("Stabilising edges", &graph.negated, |fact| {
            let fact = std::slice::from_ref(fact);
            edge(fact, fact)
        })?;
        let in_conflicts = graph.conflicts.iter().flat_map(|conflict| &conflict.body);
        let touched: BTreeSet<Place> = in_conflicts.chain(&graph.negated).map(|fact| fact.place).collect();
        let alone: Vec<&Fact> = graph.facts.iter().filter(|fact| !touched.contains(&fact.place)).collect();
        self.graph_part("In no edge", &alone, |fact| vertex(fact))?;

        let mut footer = format!(
            "{} and {}",
            counted(graph.facts.len(), "fact"),
            counted(graph.conflicts.len(), "conflict")
        );
        if graph.facts.iter().any(|fact| fact.source().is_none()) {
            footer += "; + marks a fact that is not given";
        }
        self.styled(Style::Dim, &footer)?;
        self.styled(Style::Dim, "A file or a pipe gets the whole graph, in Graphviz DOT.")
    }

    fn graph_part<T>(&mut self, title: &str, items: &[T], text: impl Fn(&T) -> String) -> io::Result<()> {
        if items.is_empty() {
            return Ok(());
        }
        self.styled(Style::Bold, title)?;
        let shown = self.room(items.len(), MOST_LINES);
        for item in &items[..shown] {
            self.line(&format!("  {}", text(item)))?;
        }
        if shown < items.len() {
            self.styled(Style::Dim, &format!("  and {} more", items.len() - shown))?;
        }
        Ok(())
    }
}

fn vertex(fact: &Fact) -> String {
    if fact.source().is_some() { fact.to_string() } else { format!("+{fact}") }
}

/// An edge as the set of its literals.
fn edge(facts: &[Fact], negated: &[Fact]) -> String {
    let negations = negated.iter().map(|fact| format!("not {}", vertex(fact)));
    format!("{{{}}}", list(facts.iter().map(vertex).chain(negations), ", "))
}
