//! Programs for `semantics cells`: rows with typos, and the keys and FDs that vote on them.

use certalog::Semantics;

use super::{Family, Generator};
use crate::naive::{ColumnPreference, Constraint, Dependency, Fact, Formula, Program, Relation, Term, Type};

impl Generator {
    /// A program of the family, in which one or two relations have typos and further keys and FDs.
    pub fn cell_program(&mut self, family: Family) -> Program {
        self.has_nulls = self.one_in(2);
        // Rows are deleted and inserted as under `majority`, so the programs that suit it suit `cells`.
        let mut program = self.program(family);
        while program.semantics != Semantics::Majority {
            program = self.program(family);
        }
        program.semantics = Semantics::Cells;
        program.constraints.retain(|constraint| !may_amount_to_fds(constraint));

        let wide = program.relations.iter().copied().filter(|relation| relation.arity > 1);
        for relation in self.some(1..=2, Vec::from_iter(wide)) {
            if !self.one_in(4) {
                self.replace_rows(&mut program, relation);
            }
            if program.voting_dependencies(relation).is_empty() || self.one_in(2) {
                program.constraints.extend(self.dependencies(relation));
            }
            if self.one_in(6) {
                program.constraints.push(Constraint::NotNull(relation, self.some(1..=2, 0..relation.arity)));
            }
            if self.one_in(3) {
                program.by_columns.extend(self.column_preferences(relation));
            }
        }
        program
    }

    /// Gives the relation copies of a few true rows, in which some cells are wrong.
    fn replace_rows(&mut self, program: &mut Program, relation: Relation) {
        program.facts.retain(|fact| fact.0 != relation);
        program.repeats.retain(|fact| fact.0 != relation);
        let truths =
            self.several(1..=3, |random| Vec::from_iter((0..relation.arity).map(|_| random.constant())));
        for _ in 0..self.rng.usize(3..=7) {
            let truth = self.pick(&truths);
            let cells = truth.into_iter().map(|cell| if self.one_in(3) { self.cell() } else { cell });
            program.repeats.extend(program.facts.replace(Fact(relation, cells.collect())));
        }
    }

    /// Keys and FDs in a shape where one vote bears on another, or where a side is computed.
    fn dependencies(&mut self, relation: Relation) -> Vec<Constraint> {
        let order = self.some(relation.arity..=relation.arity, 0..relation.arity);
        // The last two are one column if the relation has no third.
        let [a, b, c] = [order[0], order[1], order[relation.arity - 1]];
        let key = |left: &[usize]| Constraint::Key(relation, left.to_vec());
        let fd = |left: usize, right: usize| Constraint::Fd(relation, vec![left], vec![right]);
        let computed = |left, right| Constraint::Computed(Dependency { relation, left, right });
        let denial =
            Constraint::FdAsDenial(relation, vec![b], self.some(1..=2, [&order[..1], &order[2..]].concat()));
        let term = self.computed_term(a, b);
        match self.rng.u8(..14) {
            0 => vec![key(&[a])],
            1 => vec![key(&[a]), key(&order[1..relation.arity.min(3)])],
            2 => vec![key(&[a]), key(&[b])],
            3 => vec![key(&[a]), fd(b, a)],
            4 => vec![key(&[a]), denial],
            5 => vec![denial],
            6 => vec![fd(a, b), fd(b, a)],
            7 => vec![fd(b, a), fd(a, c)],
            8 => vec![fd(b, a), fd(c, a)],
            9 => vec![computed(vec![term], None)],
            10 => vec![computed(vec![term, Term::Var(c)], None)],
            11 => vec![computed(vec![term], None), fd(c, a)],
            12 => vec![computed(vec![term], Some(Term::Var(self.pick(&[a, c]))))],
            _ => vec![computed(vec![Term::Var(c)], Some(term)), self.group(relation)],
        }
    }

    /// A term over the first column, and perhaps the second, that several rows may agree on.
    fn computed_term(&mut self, first: usize, second: usize) -> Term {
        let other = if self.one_in(3) { Term::Var(second) } else { Term::Const(self.constant()) };
        if self.kind == Type::Number && self.one_in(3) {
            return Term::Arithmetic(Box::new(Term::Var(first)), self.pick(&['+', '*']), Box::new(other));
        }
        Term::Call(self.pick(&["coalesce", "nullif", "least"]), vec![Term::Var(first), other])
    }

    /// One or two lists of columns that have none in common.
    fn column_preferences(&mut self, relation: Relation) -> Vec<ColumnPreference> {
        let listed = self.some(1..=relation.arity, 0..relation.arity);
        let lists = listed.chunks(self.rng.usize(2..=3));
        let preference = |columns: &[usize]| ColumnPreference {
            relation,
            columns: columns.to_vec(),
            criteria: self.several(1..=2, |random| random.criterion(relation.arity)),
        };
        lists.map(preference).collect()
    }
}

/// Whether a rule denies, of two rows of one relation, nothing but that some cells differ. Whether it votes would
/// depend on its exact spelling, so only [`Constraint::FdAsDenial`] stands for such rules.
fn may_amount_to_fds(constraint: &Constraint) -> bool {
    let Constraint::Rule(body, head) = constraint else { return false };
    let [Formula::Atom(one), Formula::Atom(other), conditions @ ..] = &body[..] else { return false };
    let is_of_equalities = |clause: &Vec<Formula>| conditions.iter().chain(clause).all(has_only_equalities);
    one.0 == other.0 && head.iter().any(is_of_equalities)
}

fn has_only_equalities(formula: &Formula) -> bool {
    match formula {
        Formula::Compare(Term::Var(_), "=" | "!=", Term::Var(_)) => true,
        Formula::Not(part) => has_only_equalities(part),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().all(has_only_equalities),
        _ => false,
    }
}
