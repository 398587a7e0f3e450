//! Which conflicts of a parent can leave a child of a foreign key without one.
//!
//! Take a row whose only conflicts are under keys and FDs with all the referenced columns on their left. A
//! minimal set of changes deletes it only for a rival, and the rival has the same referenced value. So the
//! value is in every repair, and the rules that ask for it can be left out: the minimal instances of the
//! other rules satisfy them anyway. Ranks and costs select among those same instances.

use super::{Instance, Node, Theory};
use crate::program::{Atom, ConstraintForm, Grouped, Program, RelId, Term};

/// The columns of a parent that some foreign keys refer to.
#[derive(Clone, PartialEq)]
pub(super) struct ReferencedColumns {
    pub parent: RelId,
    pub columns: Vec<usize>,
}

impl ReferencedColumns {
    /// The reference of the foreign key that has this head.
    pub fn of(head: &Atom) -> ReferencedColumns {
        let columns = (0..head.terms.len()).filter(|&column| head.terms[column] != Term::Any);
        ReferencedColumns { parent: head.relation, columns: columns.collect() }
    }

    /// Whether the referenced value survives every conflict under a key or an FD, since rivals share it.
    pub fn survives(&self, grouped: &Grouped) -> bool {
        grouped.relation == self.parent && self.columns.iter().all(|column| grouped.left.contains(column))
    }

    /// Whether [`ReferencedColumns::survives`] holds for some key or FD of the program.
    pub fn survives_any(&self, program: &Program) -> bool {
        program
            .forms()
            .any(|(_, form)| matches!(form, ConstraintForm::Grouped(grouped) if self.survives(grouped)))
    }
}

/// Puts back each deleted parent that only keys and FDs bear on, unless a rival of it is present. A
/// consistent instance then also satisfies the rules that were left out.
pub fn restore(theory: &Theory, parents: impl Iterator<Item = Node> + Clone, instance: &mut Instance) {
    let mut present_class = vec![None; theory.clauses.groups.len()];
    for parent in parents.clone().filter(|parent| instance[parent.at()]) {
        for (group, class) in theory.memberships(parent) {
            present_class[group as usize] = Some(class);
        }
    }
    for parent in parents.filter(|&parent| theory.is_given(parent)) {
        let has_no_rival = |&(group, class): &(u32, Node)| {
            present_class[group as usize].is_none_or(|present| present == class)
        };
        if theory.memberships(parent).filter(has_no_rival).count() == theory.uses(parent).len() {
            instance[parent.at()] = true;
            for (group, class) in theory.memberships(parent) {
                present_class[group as usize] = Some(class);
            }
        }
    }
}
