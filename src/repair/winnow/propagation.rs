//! Unit propagation: what follows for a theory once some of its facts have known values.

use crate::conflict::{Clauses, Node, Theory};

/// For each node, its value if that is known.
pub struct KnownValues(Vec<Option<bool>>);

impl KnownValues {
    /// Works out the values of the gates from those of the facts.
    pub fn of(theory: &Theory, facts: Vec<Option<bool>>) -> KnownValues {
        let mut values = KnownValues(facts);
        for gate in theory.gates() {
            let members = theory.members(gate);
            let value = if values.any_is(true, members) {
                Some(true)
            } else if values.open(members).next().is_none() {
                Some(false)
            } else {
                None
            };
            values.0.push(value);
        }
        values
    }

    fn is(&self, value: bool, node: Node) -> bool {
        self.0[node.at()] == Some(value)
    }

    fn any_is(&self, value: bool, nodes: &[Node]) -> bool {
        nodes.iter().any(|&node| self.is(value, node))
    }

    /// Those of the nodes that have no value.
    fn open<'a>(&'a self, nodes: &'a [Node]) -> impl Iterator<Item = Node> + 'a {
        nodes.iter().copied().filter(|node| self.0[node.at()].is_none())
    }
}

/// For each node, whether one step shows that it must be false.
pub fn ruled_out(theory: &Theory, values: &KnownValues) -> Vec<bool> {
    // A fact is inserted only for a rule that asks for it.
    let mut is_out: Vec<bool> =
        (0..theory.node_count() as u32).map(|node| theory.is_insertable(Node(node))).collect();
    for head in theory.clauses.heads.items() {
        is_out[head.at()] = false;
    }
    for classes in theory.clauses.groups.iter() {
        if values.any_is(true, classes) {
            for class in values.open(classes) {
                is_out[class.at()] = true;
            }
        }
    }
    for rule in theory.rules() {
        if theory.heads(rule).iter().all(|&head| values.is(false, head)) {
            let mut unmet = theory.body(rule).iter().filter(|&&node| !values.is(true, node));
            if let (Some(last), None) = (unmet.next(), unmet.next()) {
                is_out[last.at()] = true;
            }
        }
    }
    for gate in theory.gates().rev() {
        if is_out[gate.at()] {
            for member in theory.members(gate) {
                is_out[member.at()] = true;
            }
        }
    }
    is_out
}

/// The rules and groups that can still be broken, over the nodes that have no value. All that is said of each fact,
/// but whether it is given, is left out.
pub fn reduce(theory: &Theory, values: &KnownValues) -> Clauses {
    let rules = theory
        .rules()
        .filter(|&rule| !values.any_is(false, theory.body(rule)) && !values.any_is(true, theory.heads(rule)));
    let groups = theory.groups().filter(|&group| values.open(theory.classes(group)).nth(1).is_some());

    // A gate that nothing reads must go, or its facts would seem to bear on more than they do.
    let mut is_read = vec![false; theory.node_count()];
    let bodies = rules.clone().map(|rule| theory.body(rule));
    for nodes in bodies.chain(groups.clone().map(|group| theory.classes(group))) {
        for node in values.open(nodes) {
            is_read[node.at()] = true;
        }
    }
    for gate in theory.gates().rev() {
        if is_read[gate.at()] {
            for member in values.open(theory.members(gate)) {
                is_read[member.at()] = true;
            }
        }
    }

    let mut clauses = Clauses { given: theory.clauses.given.clone(), ..Clauses::default() };
    let mut new_names: Vec<Node> = (0..theory.node_count() as u32).map(Node).collect();
    let renamed = |nodes, new_names: &[Node]| {
        let mut nodes: Vec<Node> = values.open(nodes).map(|node| new_names[node.at()]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    for gate in theory.gates().filter(|gate| is_read[gate.at()]) {
        new_names[gate.at()] = clauses.gate(renamed(theory.members(gate), &new_names).into_iter());
    }
    for rule in rules {
        let body = renamed(theory.body(rule), &new_names);
        let heads = renamed(theory.heads(rule), &new_names);
        if !heads.iter().any(|head| body.contains(head)) {
            clauses.rule(&body, &heads, theory.origin(rule));
        }
    }
    for group in groups {
        clauses
            .group(&renamed(theory.classes(group), &new_names), theory.clauses.group_origins[group as usize]);
    }
    clauses
}
