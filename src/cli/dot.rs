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

/// How many conflicts away from a fact the graph reaches, unless the user says.
pub const DEPTH: usize = 2;

pub fn graph(hull: &Hull, rules: &[GroundRule], program: &Program, around: Option<(&Fact, usize)>) -> String {
    let places =
        |rule: &GroundRule| rule.body.iter().chain(&rule.heads).map(|fact| fact.place).collect::<Vec<_>>();
    let mut edges: Vec<&GroundRule> = rules.iter().collect();
    let mut near: Option<BTreeSet<Place>> = None;
    if let Some((centre, depth)) = around {
        let (near, mut rest) = (near.insert([centre.place].into()), std::mem::take(&mut edges));
        for _ in 0..depth.min(rules.len()) {
            edges.extend(rest.extract_if(.., |rule| places(rule).iter().any(|place| near.contains(place))));
            near.extend(edges.iter().flat_map(|rule| places(rule)));
        }
    }
    let is_shown = |fact: &&Fact| near.as_ref().is_none_or(|near| near.contains(&fact.place));
    let id = |sign: char, fact: &Fact| format!("{sign}{}_{}", fact.place.relation.0, fact.place.row);

    let mut dot =
        String::from("graph conflicts {\n  layout=neato; overlap=false; sep=\"+12\"; splines=true;\n");
    dot += "  node [shape=box, fontname=\"Helvetica\", fontsize=11]; edge [color=\"#b03030\"];\n";
    for fact in hull.facts.iter().filter(is_shown) {
        let filled = "style=\"rounded,filled\", fillcolor=\"#dce8f6\"";
        let style = if fact.source().is_some() { filled } else { "style=\"rounded,dashed\"" };
        let weight =
            if around.is_some_and(|(centre, _)| centre.place == fact.place) { ", penwidth=2.5" } else { "" };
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
        match &ends[..] {
            _ if is_trivial || !drawn.insert(ends.clone()) => {}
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
