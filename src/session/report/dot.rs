//! The paper's extended conflict hypergraph in Graphviz DOT.
//!
//! A conflict of two literals is a line; one of any other size is a point joined to each. A dotted line
//! is the stabilising edge between a fact and its negation. Given facts are filled, the others dashed.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::printable;
use crate::conflict::Place;
use crate::program::Program;
use crate::session::GroundRule;
use crate::{Fact, Hull};

/// The part of the graph that is drawn.
#[derive(Clone, Copy)]
pub struct Neighbourhood<'a> {
    pub centre: &'a Fact,
    /// How many conflicts away from the centre it reaches.
    pub depth: usize,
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

pub fn graph(hull: &Hull, rules: &[GroundRule], program: &Program, around: Option<Neighbourhood>) -> String {
    let (edges, near) = match around.map(|around| cut_to(rules, around)) {
        Some((edges, facts)) => (edges, Some(facts)),
        None => (rules.iter().collect(), None),
    };
    let is_shown = |fact: &&Fact| near.as_ref().is_none_or(|near| near.contains(&fact.place));
    let id = |sign: char, fact: &Fact| format!("{sign}{}_{}", fact.place.relation.0, fact.place.row);

    let mut dot =
        String::from("graph conflicts {\n  layout=neato; overlap=false; sep=\"+12\"; splines=true;\n");
    dot += "  node [shape=box, fontname=\"Helvetica\", fontsize=11]; edge [color=\"#b03030\"];\n";
    for fact in hull.facts.iter().filter(is_shown) {
        let filled = "style=\"rounded,filled\", fillcolor=\"#dce8f6\"";
        let style = if fact.source().is_some() { filled } else { "style=\"rounded,dashed\"" };
        let weight = if around.is_some_and(|around| around.centre.place == fact.place) {
            ", penwidth=2.5"
        } else {
            ""
        };
        _ = writeln!(dot, "  {} [label={}, {style}{weight}];", id('f', fact), label(&fact.to_string()));
    }
    for fact in hull.negated.iter().filter(is_shown) {
        _ = writeln!(dot, "  {} [label={}, shape=plaintext];", id('n', fact), label(&format!("¬{fact}")));
        _ = writeln!(dot, "  {} -- {} [style=dotted, color=black];", id('f', fact), id('n', fact));
    }
    let mut drawn = BTreeSet::new();
    for (at, rule) in edges.into_iter().enumerate() {
        let body = rule.body.iter().map(|fact| id('f', fact));
        let ends: Vec<String> = body.chain(rule.heads.iter().map(|fact| id('n', fact))).collect();
        let tip = label(program.constraints[rule.constraint].title());
        // A rule with its own head in its body says no more than the stabilising edge does.
        let is_trivial = rule.heads.iter().any(|head| rule.body.iter().any(|fact| fact.place == head.place));
        if is_trivial || !drawn.insert(ends.clone()) {
            continue;
        }
        match &ends[..] {
            [a, b] => _ = writeln!(dot, "  {a} -- {b} [tooltip={tip}];"),
            _ => {
                _ = writeln!(dot, "  c{at} [shape=point, width=0.1, color=\"#b03030\", tooltip={tip}];");
                _ = writeln!(dot, "  c{at} -- {{{}}};", ends.join(" "))
            }
        }
    }
    dot + "}\n"
}

/// Graphviz reads backslashes and HTML entities inside a quoted label.
fn label(text: &str) -> String {
    format!("\"{}\"", printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}
