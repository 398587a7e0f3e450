//! Families of programs, each aimed at some of the methods that Certalog chooses among.

use certalog::Semantics;

use super::{COMPARISONS, Generator};
use crate::naive::{Atom, Constraint, Formula, Program, Relation, Term, Type};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// At most one key or FD on a relation, so that groups are independent.
    LoneGroups,
    /// Keys and FDs that overlap.
    Groups,
    /// Overlapping keys and FDs on more and wider rows, where ranks or costs select among many repairs.
    RankedGroups,
    /// Denial constraints on two atoms with inequalities between them.
    Sweeps,
    Denial,
    /// Acyclic full TGDs among denial constraints.
    Acyclic,
    /// One JD on a relation, among acyclic full TGDs and denial constraints.
    Joins,
    /// Cyclic full TGDs, and several JDs on a relation.
    Cyclic,
    Disjunctive,
    /// Chains and cycles of foreign keys among other constraints.
    ForeignKeys,
    /// Foreign keys to the left side of a key or an FD, which few children miss.
    References,
    /// Long runs in which each insertion forces a deletion, and that the next insertion.
    Dominoes,
    /// Dense acyclic ground rules, so that a search has many choices to go back on.
    GroundAcyclic,
    GroundCyclic,
    GroundDisjunctive,
    /// Constraints that read recursive views.
    Views,
    /// Paths under a recursive TGD that joins them, among constraints on what it derives.
    Closures,
    /// A JD on a grid that lacks few cells.
    Grids,
}

/// The families that every property is checked on. The last three have properties of their own.
pub const FAMILIES: [Family; 15] = {
    use Family::*;
    [
        LoneGroups,
        Groups,
        RankedGroups,
        Sweeps,
        Denial,
        Acyclic,
        Joins,
        Cyclic,
        Disjunctive,
        ForeignKeys,
        References,
        Dominoes,
        GroundAcyclic,
        GroundCyclic,
        GroundDisjunctive,
    ]
};

const fn relation(name: char, arity: usize) -> Relation {
    Relation { name, arity }
}

const P: Relation = relation('P', 1);
const Q: Relation = relation('Q', 1);
pub const R: Relation = relation('R', 2);
pub const S: Relation = relation('S', 2);
pub const T: Relation = relation('T', 3);
const U: Relation = relation('U', 4);

impl Generator {
    /// One program in five has relations that are sound, complete or derived.
    pub fn program(&mut self, family: Family) -> Program {
        let has_policies = self.always_has_policies || self.one_in(5);
        if matches!(family, Family::Dominoes) {
            self.choose_values(Type::Number);
        }
        self.relations = match family {
            Family::LoneGroups | Family::Groups | Family::Sweeps => self.some(1..=2, [R, S, T]),
            Family::Joins => [self.some(1..=1, [T, T, T, U]), self.some(0..=2, [P, R, S])].concat(),
            Family::RankedGroups => vec![U],
            Family::Dominoes | Family::Closures => vec![R, S],
            Family::Grids => vec![T, P],
            Family::Views => self.some(2..=3, [P, R, S]),
            Family::References => self.some(2..=3, [R, S, T]),
            Family::GroundAcyclic | Family::GroundCyclic | Family::GroundDisjunctive => {
                ('A'..='H').map(|name| relation(name, 1)).chain([R]).collect()
            }
            _ => self.some(2..=4, [P, Q, R, S, T]),
        };
        self.rng.shuffle(&mut self.relations);
        let semantics = {
            use Semantics::*;
            [Symmetric, Symmetric, Symmetric, Subset, Cardinality, Majority]
        };
        let mut program = Program {
            kind: self.kind,
            relations: self.relations.clone(),
            trusted: if self.one_in(4) { self.some(1..=2, self.relations.clone()) } else { Vec::new() },
            facts: self.several(4..=14, Generator::fact).into_iter().collect(),
            semantics: self.pick(&semantics),
            ..Program::default()
        };
        program.constraints = match family {
            Family::LoneGroups => program.relations.iter().map(|&relation| self.group(relation)).collect(),
            Family::Groups => self.several(2..=3, Generator::any_group),
            Family::RankedGroups => {
                program.trusted.clear();
                program.facts.extend(self.several(4..=8, Generator::fact));
                self.several(2..=3, Generator::any_group)
            }
            Family::Sweeps => {
                [self.several(1..=2, Generator::sweep), self.several(0..=1, Generator::any_group)].concat()
            }
            Family::Denial => self.several(1..=3, Generator::denial),
            Family::Acyclic => {
                [self.several(1..=4, Generator::acyclic), self.several(0..=2, Generator::denial)].concat()
            }
            Family::Joins => [
                self.joins(1),
                self.several(0..=2, Generator::acyclic),
                self.several(0..=2, Generator::denial),
            ]
            .concat(),
            Family::Cyclic => {
                let joins = self.rng.usize(0..=2);
                let rules = self.several(1..=3, |random| random.cyclic(1));
                [self.joins(joins), rules, self.several(0..=2, Generator::denial)].concat()
            }
            Family::Disjunctive => {
                [self.several(1..=3, |random| random.cyclic(3)), self.several(0..=2, Generator::denial)]
                    .concat()
            }
            Family::ForeignKeys => self.foreign_keys(program.semantics),
            Family::References => self.references(&mut program),
            Family::Dominoes => self.dominoes(&mut program),
            Family::GroundAcyclic => self.ground_rules(&mut program, false, 1),
            Family::GroundCyclic => self.ground_rules(&mut program, true, 1),
            Family::GroundDisjunctive => {
                let is_cyclic = self.one_in(2);
                self.ground_rules(&mut program, is_cyclic, 3)
            }
            Family::Views => self.constraints_on_views(&mut program),
            Family::Closures => self.closure(),
            Family::Grids => self.grid(&mut program),
        };
        if has_policies {
            self.add_policies(&mut program);
        }
        let must_select = matches!(family, Family::RankedGroups) && !program.is_by_cost();
        if must_select || self.rng.u8(..5) < 2 {
            self.add_preferences(&mut program);
        }
        if program.semantics == Semantics::Majority {
            self.add_repeats(&mut program);
        }
        program
    }

    pub(super) fn group(&mut self, relation: Relation) -> Constraint {
        let left = self.some(1..=relation.arity.max(2) - 1, 0..relation.arity);
        let right = self.some(1..=2, (0..relation.arity).filter(|column| !left.contains(column)));
        match self.rng.u8(..12) {
            _ if right.is_empty() => Constraint::Fd(relation, Vec::new(), left),
            0 => Constraint::Fd(relation, Vec::new(), right),
            1..=5 => Constraint::Key(relation, left),
            _ => Constraint::Fd(relation, left, right),
        }
    }

    fn any_group(&mut self) -> Constraint {
        let relation = self.relation();
        self.group(relation)
    }

    pub(super) fn sweep(&mut self) -> Constraint {
        let mut these = Vec::new();
        let mut those = Vec::new();
        let [mut first, second] = [&mut these, &mut those].map(|vars| {
            let relation = self.relation();
            Atom(relation, (0..relation.arity).map(|_| self.fresh(vars)).collect())
        });
        if self.one_in(2) {
            these[0] = those[self.rng.usize(..2)];
            first.1[0] = Term::Var(these[0]);
        }
        let mut body = vec![Formula::Atom(first), Formula::Atom(second)];
        let mut tests = self.several(1..=2, |random| {
            let a = random.expression(&these);
            let comparison = random.pick(&COMPARISONS);
            let b = random.expression(&those);
            if random.one_in(2) {
                Formula::Compare(a, comparison, b)
            } else {
                Formula::Compare(b, comparison, a)
            }
        });
        let head = if self.one_in(3) { tests.split_off(tests.len() - 1) } else { Vec::new() };
        body.extend(tests);
        if self.one_in(4) {
            body.push(self.condition(&these));
        }
        Constraint::Rule(body, vec![head])
    }

    pub(super) fn denial(&mut self) -> Constraint {
        match self.rng.u8(..5) {
            0 | 1 => self.any_group(),
            2 if self.relations.iter().all(|relation| relation.arity > 1) => self.sweep(),
            _ => self.rule(&self.relations.clone(), &[], 0),
        }
    }

    /// A full TGD from earlier relations to later ones.
    fn acyclic(&mut self) -> Constraint {
        let relations = self.relations.clone();
        let (from, to) = relations.split_at(self.rng.usize(1..relations.len().max(2)));
        self.rule(from, to, usize::from(!to.is_empty()))
    }

    fn cyclic(&mut self, width: usize) -> Constraint {
        let relations = self.relations.clone();
        self.rule(&relations, &relations, width)
    }

    /// A rule whose head has up to `width` atoms in a clause.
    pub(super) fn rule(&mut self, from: &[Relation], to: &[Relation], width: usize) -> Constraint {
        let mut bound = Vec::new();
        let most = self.rng.usize(2..=3);
        let mut body = self.several(if width == 0 { 2 } else { 1 }..=most, |random| {
            let relation = random.pick(from);
            let binds = bound.is_empty() || !random.one_in(4);
            Formula::Atom(if binds {
                random.binding_atom(relation, &mut bound)
            } else {
                random.bound_atom(relation, &bound)
            })
        });
        if self.one_in(if width == 0 { 1 } else { 4 }) {
            body.push(self.condition(&bound));
        }
        let atom = |random: &mut Generator| {
            let relation = random.pick(to);
            Formula::Atom(random.bound_atom(relation, &bound))
        };
        if width > 1 && self.one_in(5) {
            body.push(atom(self).negated());
        }
        let clauses = if self.one_in(4) { 2 } else { 1 };
        let head = self.several(clauses..=clauses, |random| {
            let mut clause = random.several(width.min(1)..=width, atom);
            if random.one_in(6) {
                clause.push(random.condition(&bound));
            }
            clause
        });
        Constraint::Rule(body, head)
    }

    /// Draws `count` join dependencies on the wide relation, if there is one.
    pub(super) fn joins(&mut self, count: usize) -> Vec<Constraint> {
        let Some(&wide) = self.relations.iter().find(|relation| relation.arity > 2) else {
            return Vec::new();
        };
        self.several(count..=count, |random| {
            let order = random.some(wide.arity..=wide.arity, 0..wide.arity);
            let chain = order.windows(2).map(<[usize]>::to_vec);
            match random.rng.u8(..5) {
                0 | 1 => Constraint::Mvd(wide, vec![order[0]], vec![order[1]]),
                2 => Constraint::Jd(wide, vec![order[..1].to_vec(), order[1..].to_vec()]),
                3 => Constraint::Jd(wide, chain.collect()),
                _ => Constraint::Jd(wide, chain.chain([vec![order[0], order[wide.arity - 1]]]).collect()),
            }
        })
    }

    fn foreign_keys(&mut self, semantics: Semantics) -> Vec<Constraint> {
        let relations = self.relations.clone();
        let mut insertable = self.relations.clone();
        let mut constraints = self.several(1..=3, |random| {
            let child = random.relation();
            let parent = random.relation();
            let from = random.some(1..=child.arity.min(parent.arity).min(2), 0..child.arity);
            let to = random.some(from.len()..=from.len(), 0..parent.arity);
            insertable.retain(|&relation| relation != parent || semantics == Semantics::Subset);
            Constraint::ForeignKey((child, from), (parent, to))
        });
        constraints.extend(self.several(1..=2, Generator::denial));
        if !insertable.is_empty() && self.one_in(2) {
            let width = self.rng.usize(1..=2);
            constraints.push(self.rule(&relations, &insertable, width));
        }
        constraints
    }
}
