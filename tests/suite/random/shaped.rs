//! Programs whose facts and constraints are made for each other, in shapes that chance would miss.

use super::Generator;
use super::constraints::{R, S, T};
use crate::naive::{Atom, Constraint, Fact, Formula, Program, Term, number};

impl Generator {
    /// Rules without variables, over one fact of each relation and a group of a key.
    pub(super) fn ground_rules(
        &mut self,
        program: &mut Program,
        is_cyclic: bool,
        width: usize,
    ) -> Vec<Constraint> {
        let values = self.kind.values();
        let facts = program.relations.iter().flat_map(|&relation| match relation {
            R => (0..3).map(|value| Fact(R, vec![values[0], values[value]])).collect(),
            _ => vec![Fact(relation, vec![values[0]])],
        });
        let facts: Vec<Fact> = facts.collect();
        program.facts = self.some(5..=8, facts.clone()).into_iter().collect();
        let mut rules = self.several(5..=14, |random| {
            let (from, to) = facts.split_at(random.rng.usize(1..facts.len()));
            let (from, to) = if is_cyclic { (&facts[..], &facts[..]) } else { (from, to) };
            if random.one_in(5) {
                return Constraint::Rule(random.some(2..=3, facts.iter().map(Formula::from)), vec![vec![]]);
            }
            let body = random.some(1..=2, from);
            let heads = to.iter().filter(|head| is_cyclic || body.iter().all(|fact| fact.0 != head.0));
            let heads = random.some(1..=width, heads.map(Formula::from));
            Constraint::Rule(body.into_iter().map(Formula::from).collect(), vec![heads])
        });
        rules.push(Constraint::Key(R, vec![0]));
        if self.one_in(3) {
            // A trusted fact that only forces another, whose consequences every repair must then bear.
            let source = Fact(S, vec![values[0]; 2]);
            let forced = self.pick(&facts[..4]);
            rules.push(Constraint::Rule(vec![(&source).into()], vec![vec![(&forced).into()]]));
            let heads = facts[4..].iter().filter(|head| is_cyclic || head.0 != forced.0);
            let heads = self.some(width.min(2)..=width, heads.map(Formula::from));
            rules.push(Constraint::Rule(vec![(&forced).into()], vec![heads]));
            program.relations.push(S);
            program.trusted = vec![S];
            program.facts.insert(source);
        }
        rules
    }

    /// A key or an FD on each relation, and foreign keys to their left sides, mostly without a cycle.
    pub(super) fn references(&mut self, program: &mut Program) -> Vec<Constraint> {
        program.facts.extend(self.several(3..=6, Generator::fact));
        let relations = program.relations.clone();
        let groups = Vec::from_iter(relations.iter().map(|&relation| self.group(relation)));
        let references = self.several(1..=3, |random| {
            let parent = random.rng.usize(1..relations.len());
            let child = if random.one_in(6) { random.relation() } else { random.pick(&relations[..parent]) };
            let to = match &groups[parent] {
                Constraint::Key(_, left) | Constraint::Fd(_, left, _) if !left.is_empty() => left.clone(),
                _ => vec![0],
            };
            let to = random.some(1..=2, to);
            let from = random.some(to.len()..=to.len(), 0..child.arity);
            Constraint::ForeignKey((child, from), (relations[parent], to))
        });
        [groups, references, self.several(0..=2, Generator::denial)].concat()
    }

    /// `R` is closed under itself or under `S`. Other constraints deny some rows, ask for more, or refer to them.
    pub(super) fn closure(&mut self) -> Vec<Constraint> {
        let atom = |relation, a, b| Formula::Atom(Atom(relation, vec![Term::Var(a), Term::Var(b)]));
        let step = self.pick(&[R, R, S]);
        let mut constraints =
            vec![Constraint::Rule(vec![atom(R, 0, 1), atom(step, 1, 2)], vec![vec![atom(R, 0, 2)]])];
        if self.one_in(4) {
            let acyclic = Constraint::Rule(vec![atom(R, 0, 0)], vec![vec![]]);
            constraints.push(acyclic);
        }
        constraints.extend(self.several(0..=2, Generator::denial));
        match self.rng.u8(..4) {
            0 => constraints.push(Constraint::ForeignKey((R, vec![1]), (S, vec![0]))),
            1 => constraints.push(self.rule(&[R, S], &[R, S], 1)),
            2 => constraints.push(self.rule(&[S], &[R, R, S], 2)),
            _ => {}
        }
        constraints
    }

    /// Most of the cells of a grid or of two, under a JD and perhaps one more constraint.
    pub(super) fn grid(&mut self, program: &mut Program) -> Vec<Constraint> {
        let lines = [1..=2, 2..=3, 2..=3].map(|count| self.some(count, self.domain.clone()));
        program.facts.retain(|fact| fact.0 != T || self.one_in(8));
        for &a in &lines[0] {
            for &b in &lines[1] {
                let cells = lines[2].iter().map(|&c| Fact(T, vec![a, b, c]));
                program.facts.extend(cells.filter(|_| !self.one_in(6)));
            }
        }
        let join = if self.one_in(2) { vec![Constraint::Mvd(T, vec![0], vec![1])] } else { self.joins(1) };
        let other = match self.rng.u8(..6) {
            0 => vec![self.denial()],
            1 => vec![Constraint::Rule(vec![(&self.fact()).into()], vec![vec![]])],
            2 => vec![self.rule(&program.relations, &program.relations, 1)],
            _ => Vec::new(),
        };
        [join, other].concat()
    }

    /// `S(x, y) -> R(x, 0) | R(y, 1)` along a path, where `R(y, 1)` excludes `R(y, 0)`.
    pub(super) fn dominoes(&mut self, program: &mut Program) -> Vec<Constraint> {
        let pair = |relation, a, b| Fact(relation, vec![number(a), number(b)]);
        let length = self.rng.usize(6..=12);
        program.facts = (0..length).flat_map(|at| [pair(S, at, at + 1), pair(R, at + 1, 0)]).collect();
        let strays = self.several(0..=2, |random| {
            pair(R, random.rng.usize(length - 2..length + 3), random.rng.usize(..3))
        });
        program.facts.extend(strays);

        let atom = |relation, a, b| Formula::Atom(Atom(relation, vec![Term::Var(a), b]));
        let heads = vec![atom(R, 0, Term::Const(number(0))), atom(R, 1, Term::Const(number(1)))];
        let less = Formula::Compare(Term::Var(1), "<", Term::Var(2));
        let sweep =
            Constraint::Rule(vec![atom(R, 0, Term::Var(1)), atom(R, 0, Term::Var(2)), less], vec![vec![]]);
        let exclusion = self.pick(&[Constraint::Key(R, vec![0]), Constraint::Fd(R, vec![0], vec![1]), sweep]);
        vec![Constraint::Rule(vec![atom(S, 0, Term::Var(1))], vec![heads]), exclusion]
    }
}
