//! Every representation has the repairs that the definition gives, each once.

use fastrand::Rng;
use foldhash::HashSet;

use super::*;
use crate::conflict::{Clauses, Origin};
use crate::repair::Selection;
use crate::repair::eliminate::Elimination;
use crate::tuning::Tuning;

const FACTS: u32 = 7;

/// A group over random classes of `facts`.
fn add_group(clauses: &mut Clauses, mut facts: Vec<Node>, rng: &mut Rng) {
    rng.shuffle(&mut facts);
    let (first, rest) = facts.split_at(rng.usize(1..facts.len()));
    let classes = rest.chunks(rng.usize(1..3)).chain([first]);
    let classes: Vec<Node> = classes.map(|class| clauses.gate(class.iter().copied())).collect();
    clauses.group(&classes, Origin::WINNOWED);
}

fn random_theory(rng: &mut Rng, is_lone: bool) -> Theory {
    let mut clauses = Clauses { given: vec![true; FACTS as usize], ..Clauses::default() };
    let facts = (0..FACTS).map(Node);
    if is_lone {
        add_group(&mut clauses, facts.collect(), rng);
        return clauses.into();
    }
    for _ in 0..rng.usize(..4) {
        let size = rng.usize(2..6);
        add_group(&mut clauses, rng.choose_multiple(facts.clone(), size), rng);
    }
    for _ in 0..rng.usize(..4) {
        let size = rng.usize(2..4);
        clauses.rule(&rng.choose_multiple(facts.clone(), size), &[], Origin::WINNOWED);
    }
    clauses.into()
}

/// The maximal consistent sets of facts, with a bit for each fact.
fn naive_repairs(theory: &Theory) -> Vec<u32> {
    let is_consistent = |set: u32| {
        let is_true = |node: &&Node| theory.members_or_self(node).iter().any(|fact| set >> fact.0 & 1 == 1);
        theory.clauses.groups.iter().all(|classes| classes.iter().filter(is_true).count() <= 1)
            && theory.clauses.bodies.iter().all(|body| body.iter().filter(is_true).count() < body.len())
    };
    let is_maximal =
        |set: u32| (0..FACTS).all(|fact| set >> fact & 1 == 1 || !is_consistent(set | 1 << fact));
    (0..1 << FACTS).filter(|&set| is_consistent(set) && is_maximal(set)).collect()
}

/// The repairs that have the first of `facts`, and all the repairs, each counted up to one common factor.
fn share_of_first(model: Model, facts: &[Node], grain: Grain) -> Option<[BigUint; 2]> {
    let budget = Budget::default();
    let mut excerpt = Excerpt::default();
    if !model.add_to(&mut excerpt, facts, grain, &budget).unwrap() {
        return None;
    }
    let mut tables = excerpt.constraints;
    let first = tables.push(excerpt.facts.scopes[0].iter().copied(), excerpt.facts.cells[0].iter().copied());
    let elimination = Elimination::of(excerpt.variables, tables, usize::MAX, &budget).unwrap().unwrap();
    let with_first = elimination.count(|_| true, &budget).unwrap();
    Some([with_first, elimination.count(|table| table != first, &budget).unwrap()])
}

fn name(representation: Representation) -> &'static str {
    match representation {
        Representation::Classes { .. } => "classes",
        Representation::Listed(_) => "listed",
        Representation::Network(_) => "network",
        Representation::WideNetwork(_) => "wide network",
        Representation::Rules(_) => "rules",
    }
}

#[test]
fn counts_and_shares_are_those_of_the_definition() {
    let budget = Budget::default();
    let nodes: Vec<Node> = (0..FACTS).map(Node).collect();
    let mut rng = Rng::with_seed(1);
    let mut representations = HashSet::default();
    for knobs in ["", "component-repairs=0,table-cells=8", "component-repairs=0,networks=0"] {
        let tuning = Tuning::new(knobs).unwrap();
        for turn in 0..200 {
            let is_lone = turn % 4 == 0;
            let theory = random_theory(&mut rng, is_lone);
            let repairs = naive_repairs(&theory);
            let compiled = CompiledComponent::new(0, theory.clauses.clone().into(), Selection::default());
            let model = if is_lone {
                Model::Lone { theory: &theory, group: 0 }
            } else {
                Model::Compiled { compiled: &compiled, nodes: &nodes }
            };
            let fact_count = rng.usize(1..4);
            let mut facts = rng.choose_multiple(theory.facts(), fact_count);
            facts.sort_unstable();
            let with_first = repairs.iter().filter(|&set| set >> facts[0].0 & 1 == 1).count();

            tuning.run(|| {
                assert_eq!(model.count(&budget).unwrap(), repairs.len().into(), "{knobs}, turn {turn}");
                for grain in [Grain::Fine, Grain::Coarse] {
                    representations
                        .insert(name(model.representation(Purpose::Excerpt(grain), &budget).unwrap()));
                    if let Some([some, all]) = share_of_first(model, &facts, grain) {
                        assert_ne!(all, BigUint::ZERO);
                        assert_eq!(some * repairs.len(), all * with_first, "{knobs}, turn {turn}");
                    }
                }
            });
        }
    }
    assert_eq!(representations.len(), 5, "only these were chosen: {representations:?}");
}
