//! Which conflicts of a parent can leave a child of a foreign key without one.
//!
//! Take a row whose only conflicts are under keys and FDs with all the referenced columns on their left. A
//! minimal set of changes deletes it only for a rival, and the rival has the same referenced value. So the
//! value is in every repair, and the rules that ask for it can be left out: the minimal instances of the
//! other rules satisfy them anyway. Ranks and costs select among those same instances.

use super::{Instance, Node, Theory};
use crate::program::{Atom, Form, Grouped, Program, RelId, Term};

/// The columns of a parent that some foreign keys refer to.
#[derive(Clone, PartialEq)]
pub(super) struct Reference {
    pub parent: RelId,
    pub columns: Vec<usize>,
}

impl Reference {
    /// That of the foreign key with this head.
    pub fn of(head: &Atom) -> Reference {
        let columns = (0..head.terms.len()).filter(|&column| head.terms[column] != Term::Any);
        Reference { parent: head.relation, columns: columns.collect() }
    }

    /// Whether the rivals under a key or an FD all have one referenced value.
    pub fn survives(&self, grouped: &Grouped) -> bool {
        grouped.relation == self.parent && self.columns.iter().all(|column| grouped.left.contains(column))
    }

    pub fn survives_any(&self, program: &Program) -> bool {
        program.forms().any(|(_, form)| matches!(form, Form::Grouped(grouped) if self.survives(grouped)))
    }
}

/// Puts back each of some facts that only keys and FDs bear on, unless a rival is present. If those are the
/// parents, a consistent instance then also satisfies the rules that were left out.
pub fn restore(theory: &Theory, parents: impl Iterator<Item = Node> + Clone, instance: &mut Instance) {
    let mut occupants = vec![None; theory.clauses.groups.len()];
    for (group, class) in parents.clone().filter(|fact| instance[fact.at()]).flat_map(|it| theory.homes(it)) {
        occupants[group as usize] = Some(class);
    }
    for fact in parents.filter(|&fact| theory.is_given(fact)) {
        let is_open = |&(group, class): &(u32, Node)| occupants[group as usize].is_none_or(|it| it == class);
        if theory.homes(fact).filter(is_open).count() == theory.uses(fact).len() {
            instance[fact.at()] = true;
            theory.homes(fact).for_each(|(group, class)| occupants[group as usize] = Some(class));
        }
    }
}
