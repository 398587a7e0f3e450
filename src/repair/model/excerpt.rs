//! What the models of several components say about some of their facts, as truth tables over few variables.

use foldhash::{HashMap, HashSet};

use crate::conflict::{Node, Theory};
use crate::repair::eliminate::{Tables, Variables};
use crate::repair::network::{FormulaId, Network};

/// Each repair gives one solution of the constraints. How many repairs give a solution is the product of
/// the multiplicities of its values, times a factor that is the same for all. So a share of the solutions,
/// weighted in that way, is that share of the repairs.
#[derive(Default)]
pub struct Excerpt {
    pub variables: Variables,
    pub constraints: Tables,
    /// For each fact that was added, a table of the solutions in which it is present.
    pub facts: Tables,
    /// The number of each fact's table.
    pub table_of: HashMap<Node, usize>,
    /// How many of the components brought a network, where the others are one variable each.
    pub network_count: usize,
}

impl Excerpt {
    /// Adds facts of a lone group as one variable. The classes that have none of them are one value, the first.
    /// It gives `false` if that takes more cells than there is `room` for.
    pub(super) fn add_classes(&mut self, theory: &Theory, group: u32, facts: &[Node], room: usize) -> bool {
        let class_of = |fact: Node| theory.memberships(fact).next().map(|(_, class)| class);
        let mut values: Vec<Option<Node>> = facts.iter().map(|&fact| class_of(fact)).collect();
        values.sort_unstable();
        values.dedup();
        let other_classes = theory.classes(group).len() - values.len();
        if other_classes > 0 {
            values.insert(0, None);
        }
        let multiplicities = values.iter().map(|value| if value.is_some() { 1 } else { other_classes });
        self.add_variable(multiplicities, facts.len(), room, |value, at| values[value] == class_of(facts[at]))
    }

    /// Adds facts of a listed component as one variable. Repairs that agree on them are one value.
    /// It gives `false` if that takes more cells than there is `room` for.
    pub(super) fn add_listed(
        &mut self,
        repairs: &[Vec<Node>],
        facts: impl Iterator<Item = Node>,
        room: usize,
    ) -> bool {
        let facts: Vec<Node> = facts.collect();
        let restrict = |repair: &Vec<Node>| -> Vec<Node> {
            facts.iter().copied().filter(|fact| repair.binary_search(fact).is_ok()).collect()
        };
        let mut restrictions: Vec<Vec<Node>> = repairs.iter().map(restrict).collect();
        restrictions.sort_unstable();
        let values: Vec<&[Vec<Node>]> = restrictions.chunk_by(|a, b| a == b).collect();
        let is_present = |value: usize, at: usize| values[value][0].binary_search(&facts[at]).is_ok();
        self.add_variable(values.iter().map(|alike| alike.len()), facts.len(), room, is_present)
    }

    /// Adds a variable with a multiplicity for each value, and a table for each of `fact_count` facts.
    fn add_variable(
        &mut self,
        multiplicities: impl ExactSizeIterator<Item = usize>,
        fact_count: usize,
        room: usize,
        is_present: impl Fn(usize, usize) -> bool,
    ) -> bool {
        let size = multiplicities.len();
        if size * fact_count > room {
            return false;
        }
        // With one value it is no variable, and would only tie the tables that name it together.
        let variable = (size > 1).then(|| self.variables.add_with_multiplicities(multiplicities));
        for at in 0..fact_count {
            self.facts.push(variable, (0..size).map(|value| is_present(value, at)));
        }
        true
    }

    /// Adds facts of a network, with the variables and the constraints of the clusters that they depend on.
    pub(super) fn add_network(&mut self, network: &Network, facts: impl Iterator<Item = Node>) {
        self.network_count += 1;
        let mut renamed: HashMap<usize, usize> = HashMap::default();
        let mut copy = |formula: FormulaId, tables: &mut Tables| {
            let scope = network.scope(formula).iter().map(|&variable| {
                *renamed.entry(variable).or_insert_with(|| self.variables.add(network.size(variable)))
            });
            tables.push(scope, network.cells(formula).iter().copied());
        };
        let mut copied_clusters = HashSet::default();
        for fact in facts {
            let presence = network.presence(fact);
            copy(presence, &mut self.facts);
            for &variable in network.scope(presence) {
                let cluster = network.cluster_of(variable);
                if copied_clusters.insert(cluster) {
                    for &constraint in network.constraints_of(cluster) {
                        copy(constraint, &mut self.constraints);
                    }
                }
            }
        }
    }
}
