//! The paper's extended conflict hypergraph in Graphviz DOT.
//!
//! A conflict of two literals is a line; one of any other size is a point joined to each. A dotted line
//! is the stabilising edge between a fact and its negation. Given facts are filled, the others dashed.

use std::fmt::Write;

use super::graph::Graph;
use super::printable;
use crate::Fact;

pub fn graph(graph: &Graph) -> String {
    let id = |sign: char, fact: &Fact| format!("{sign}{}_{}", fact.place.relation.0, fact.place.row);

    let mut dot =
        String::from("graph conflicts {\n  layout=neato; overlap=false; sep=\"+12\"; splines=true;\n");
    dot += "  node [shape=box, fontname=\"Helvetica\", fontsize=11]; edge [color=\"#b03030\"];\n";
    for fact in &graph.facts {
        let filled = "style=\"rounded,filled\", fillcolor=\"#dce8f6\"";
        let style = if fact.source().is_some() { filled } else { "style=\"rounded,dashed\"" };
        let weight = if graph.centre == Some(fact.place) { ", penwidth=2.5" } else { "" };
        _ = writeln!(dot, "  {} [label={}, {style}{weight}];", id('f', fact), label(&fact.to_string()));
    }
    for fact in &graph.negated {
        _ = writeln!(dot, "  {} [label={}, shape=plaintext];", id('n', fact), label(&format!("¬{fact}")));
        _ = writeln!(dot, "  {} -- {} [style=dotted, color=black];", id('f', fact), id('n', fact));
    }
    for conflict in &graph.conflicts {
        let body = conflict.body.iter().map(|fact| id('f', fact));
        let ends: Vec<String> = body.chain(conflict.heads.iter().map(|fact| id('n', fact))).collect();
        let tip = label(&graph.titles[conflict.constraint]);
        let at = conflict.number;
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
