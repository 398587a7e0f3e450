//! The paper's two hardness reductions, on random problems whose answers are found without Certalog.

use certalog::{Session, Verdict};
use fastrand::Rng;

use crate::naive::list;
use crate::trials::scaled;

/// A program with the query `kept`, and whether that is true in every repair.
struct Reduction {
    program: String,
    is_certain: bool,
}

/// The query is certain exactly if the graph has no 3-colouring.
fn colouring(vertices: usize, edges: usize, seed: u64) -> Reduction {
    let mut graph: Vec<[usize; 2]> = (0..vertices).flat_map(|b| (0..b).map(move |a| [a, b])).collect();
    Rng::with_seed(seed).shuffle(&mut graph);
    graph.truncate(edges);

    let last = format!("R({vertices}, 0, {edges}, {})", edges + 1);
    let mut program = format!(
        "relation R(vertex, colour, before, edge).\nrelation P(edge).\nfd R: vertex -> colour.\n\
         R(_, a, before, edge), R(_, b, before, edge), P(before), a != b -> P(edge).\n\
         query kept :- {last}.\nP(0). {last}. R({}, 1, {edges}, {}).\n",
        vertices + 1,
        edges + 1,
    );
    for (at, ends) in graph.iter().enumerate() {
        for vertex in ends {
            program.extend((1..=3).map(|colour| format!("R({vertex}, {colour}, {at}, {}).\n", at + 1)));
        }
    }
    Reduction { program, is_certain: !can_colour(&graph, &mut vec![None; vertices]) }
}

/// Backtracking, the vertex with the fewest colours left first.
fn can_colour(graph: &[[usize; 2]], colours: &mut [Option<u8>]) -> bool {
    let choices = |vertex: usize| {
        let neighbours = graph.iter().filter(|ends| ends.contains(&vertex)).flatten();
        let is_free = |colour: &u8| neighbours.clone().all(|&other| colours[other] != Some(*colour));
        (vertex, (0..3).filter(is_free).collect::<Vec<u8>>())
    };
    let open = (0..colours.len()).filter(|&vertex| colours[vertex].is_none()).map(choices);
    let Some((vertex, choices)) = open.min_by_key(|(_, choices)| choices.len()) else { return true };
    let is_possible = choices.into_iter().any(|colour| {
        colours[vertex] = Some(colour);
        can_colour(graph, colours)
    });
    colours[vertex] = None;
    is_possible
}

/// The query is certain exactly if the formula, ∀ then ∃ over clauses of three literals, is valid.
fn quantified(universal: usize, existential: usize, clauses: usize, seed: u64) -> Reduction {
    let mut rng = Rng::with_seed(seed);
    let variables = universal + existential;
    let mut clause = || {
        [0..universal, universal..variables, universal..variables]
            .map(|range| (rng.usize(range), rng.usize(..2)))
    };
    let formula: Vec<[(usize, usize); 3]> = (0..clauses).map(|_| clause()).collect();

    // The third column is 1 for the existential variables; the paper has it the other way round.
    let literal =
        |(variable, sign)| format!("{}, {sign}, {}, 0", variable + 1, u8::from(variable >= universal));
    let quarters = ["a", "b", "c", "d"].map(|name| list((1..=4).map(|at| format!("{name}{at}")), ", "));
    let mut program = format!(
        "relation R(a1, b1, a2, b2).\nfd R: a1 -> b1.\nfd R: a2 -> b2.\nD({}) -> R({}).\n\
         query kept :- R(0, 0, 0, 0).\nR(0, 0, 0, 0).\n",
        quarters.join(", "),
        quarters.join(") | R("),
    );
    program.extend((0..2 * variables).map(|at| format!("R({}).\n", literal((at / 2, at % 2)))));
    program
        .extend(formula.iter().map(|clause| format!("D({}, 0, 1, 1, 1).\n", clause.map(literal).join(", "))));

    let satisfies = |values: usize| {
        formula.iter().all(|clause| clause.iter().any(|&(variable, sign)| values >> variable & 1 == sign))
    };
    let has_reply = |given: usize| (0..1 << existential).any(|reply| satisfies(reply << universal | given));
    Reduction { program, is_certain: (0..1 << universal).all(has_reply) }
}

/// Checks the verdict on each instance, and that both verdicts came up.
fn verify(count: usize, reduction: impl Fn(u64) -> Reduction) {
    let verify_one = |Reduction { program, is_certain }| {
        let mut session = Session::new();
        session.load(&program).unwrap();
        let expected = if is_certain { Verdict::True } else { Verdict::Unknown };
        assert_eq!(session.query("kept").unwrap().verdict(), Some(expected), "{program}");
        is_certain
    };
    let outcomes: Vec<bool> = (0..scaled(count) as u64).map(reduction).map(verify_one).collect();
    assert!(outcomes.contains(&true) && outcomes.contains(&false), "{outcomes:?}");
}

#[test]
fn small_graphs() {
    verify(30, |seed| colouring(6, 10, seed));
}

#[test]
fn graphs_of_25_vertices_and_52_edges() {
    verify(6, |seed| colouring(25, 52, seed));
}

#[test]
fn small_formulas() {
    verify(30, |seed| quantified(2, 3, 6, seed));
}

#[test]
fn formulas_of_8_universal_and_9_existential_variables() {
    verify(6, |seed| quantified(8, 9, 13, seed));
}
