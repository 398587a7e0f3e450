//! Ranks and weights together, on components that are longer and larger than those of the random programs.

use certalog::Verdict;
use fastrand::Rng;

use crate::naive::list;
use crate::run::Folder;
use crate::trials::for_trials;

/// Facts with conflicts in pairs. A lower level is better, and a weight is a number of rows.
struct Graph {
    edges: Vec<[usize; 2]>,
    levels: Vec<usize>,
    weights: Vec<usize>,
}

impl Graph {
    /// Nearly a path, often with falling ranks, so that one exchange has distant effects.
    fn random(seed: u64) -> Graph {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(5..=10);
        let is_falling = rng.bool();
        let step = |rng: &mut Rng| if rng.u8(..5) == 0 { rng.usize(1..=3) } else { 1 };
        let edges = (1..size).map(|at| [at.saturating_sub(step(&mut rng)), at]).collect();
        let levels =
            (0..size).map(|at| if is_falling { at.max(1) - 1 } else { rng.usize(..6) } / 2).collect();
        Graph { edges, levels, weights: (0..size).map(|_| [1, 1, 2, 3, 5, 9][rng.usize(..6)]).collect() }
    }

    /// Each edge is a column on which only its ends agree.
    fn program(&self) -> String {
        let columns = || (0..self.edges.len()).map(|edge| format!("e{edge}"));
        let mut program = format!("relation T(id, level, {}).\n", list(columns(), ", "));
        program.extend(columns().map(|column| format!("fd T: {column} -> id.\n")));
        for (at, (level, &weight)) in self.levels.iter().zip(&self.weights).enumerate() {
            let cells = self.edges.iter().map(|ends| if ends.contains(&at) { 0 } else { at + 1 });
            program += &format!("T({at}, {level}, {}). ", list(cells, ", ")).repeat(weight);
        }
        program + "\nprefer T by level asc. semantics majority."
    }

    /// The heaviest of the consistent sets that hold off every other fact, as bits.
    fn repairs(&self) -> Vec<u32> {
        let (facts, has) = (0..self.levels.len(), |set: u32, fact: usize| set >> fact & 1 == 1);
        let is_preferred = |&set: &u32| {
            facts.clone().all(|fact| {
                let edges = self.edges.iter().filter(|ends| ends.contains(&fact));
                let mut kept = edges.map(|[a, b]| a + b - fact).filter(|&other| has(set, other));
                if has(set, fact) {
                    kept.next().is_none()
                } else {
                    kept.any(|other| self.levels[other] <= self.levels[fact])
                }
            })
        };
        let weight = |set| facts.clone().filter(|&fact| has(set, fact)).map(|fact| self.weights[fact]).sum();
        let preferred = Vec::from_iter((0..1 << facts.len()).filter(is_preferred));
        let most: Option<usize> = preferred.iter().copied().map(weight).max();
        preferred.into_iter().filter(|&set| Some(weight(set)) == most).collect()
    }
}

#[test]
fn a_light_fact_stays_where_it_defends_heavy_ones() {
    for_trials(300, |trial| {
        let graph = Graph::random(trial.seed);
        let program = graph.program();
        let repairs = graph.repairs();
        trial.load(&program).each(|session| {
            for fact in 0..graph.levels.len() {
                let expected = match repairs.iter().filter(|&set| set >> fact & 1 == 1).count() {
                    0 => Verdict::False,
                    all if all == repairs.len() => Verdict::True,
                    _ => Verdict::Unknown,
                };
                let found = session.query(&format!("T(id: {fact})")).unwrap().verdict();
                assert_eq!(found, Some(expected), "{program}");
            }
        });
    });
}

/// Shops and their products, with a typo in 3% of the cells. Typos in codes tie unrelated rows together.
fn sales(rows: usize) -> String {
    let mut rng = Rng::with_seed(2);
    let mut text = String::from("id,source,shop,name,zip,city,phone,product,label,kind\n");
    for id in 0..rows {
        let shop = rng.usize(..rows / 22);
        let product = rng.usize(..25);
        let codes = [shop, shop, shop * 3 / 4, shop * 3 / 8, shop, product, product, product % 5];
        text += &format!("{id},{}", rng.u8(..2));
        for (prefix, code) in ["s", "Shop no. ", "z", "City ", "t", "p", "Product ", "k"].iter().zip(codes) {
            let mut cell = format!("{prefix}{code}");
            let is_wrong = rng.u8(..100) < 3;
            if is_wrong {
                let at = rng.usize(..cell.len());
                cell.replace_range(at..=at, "x");
            }
            text.extend([",", &cell]);
        }
        text.push('\n');
    }
    text
}

#[test]
fn scattered_typos_leave_little_to_the_solver() {
    let program = r#"relation T from "t.csv".
        fd T: zip -> city. fd T: phone -> zip. fd T: shop -> name, phone. fd T: name -> shop.
        fd T: product -> label, kind. fd T: label -> product."#;
    let folder = Folder::with_program(program).with("t.csv", sales(60_000));
    for preference in ["", "prefer T by source asc."] {
        let query = "-q 'T(shop: s, city: c)' --semantics majority --stats --timeout 120";
        let stats = folder.run(&format!("query main.cqa {query} -e '{preference} '")).err;
        let count =
            |what| stats.lines().find_map(|line| line.strip_suffix(what)?.trim().parse::<usize>().ok());
        let hard = count("lineages given to the solver").unwrap_or(0);
        assert!(hard < count("candidate answers").unwrap() / 20, "{stats}");
    }
}
