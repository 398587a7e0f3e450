//! Walking the terms of a tree.

use super::formula::{Aggregation, Atom, Formula, FormulaKind, Term, TermKind};

type Visitor<'v> = dyn FnMut(&mut Term) + 'v;

impl Term {
    /// Visits it, and then the terms inside what it has become.
    pub fn visit(&mut self, visitor: &mut Visitor) {
        visitor(self);
        match &mut self.kind {
            TermKind::Negative(part) => part.visit(visitor),
            TermKind::Arithmetic(a, _, b) => [a, b].into_iter().for_each(|part| part.visit(visitor)),
            TermKind::Call(call) => call.visit(visitor),
            TermKind::Condition(formula) => formula.visit(visitor),
            TermKind::Subquery(groups, term) => {
                groups.visit(visitor);
                term.visit(visitor);
            }
            _ => {}
        }
    }
}

impl Formula {
    pub fn visit(&mut self, visitor: &mut Visitor) {
        use FormulaKind::*;
        match &mut self.kind {
            Truth(_) => {}
            Atom(atom) | Infix(atom) | Weighted(atom, _) => atom.visit(visitor),
            Compare(a, _, b) => [a, b].into_iter().for_each(|side| side.visit(visitor)),
            IsNull(term, _) | Holds(term) => term.visit(visitor),
            Groups(groups) => groups.visit(visitor),
            Not(part) | Exists(_, part) | Forall(_, part) => part.visit(visitor),
            And(parts) | Or(parts) => parts.iter_mut().for_each(|part| part.visit(visitor)),
            Implies(a, b) => [a, b].into_iter().for_each(|part| part.visit(visitor)),
        }
    }
}

impl Atom {
    fn visit(&mut self, visitor: &mut Visitor) {
        self.arguments.iter_mut().for_each(|argument| argument.term.visit(visitor));
    }
}

impl Aggregation {
    fn visit(&mut self, visitor: &mut Visitor) {
        self.body.visit(visitor);
        self.calls.iter_mut().filter_map(|call| call.argument.as_mut()).for_each(|term| term.visit(visitor));
    }
}
