//! The Datalog of one rule of a constraint, in the general case where each live match is a ground rule.

use std::sync::Arc;

use super::join::Join;
use super::{BodyRows, ConstraintCompiler, GroundForm, LiveMatches, SameRow, names_with_rows};
use crate::conflict::Wanted;
use crate::datalog::{Literal, PredId, RowStorage};
use crate::program::{Atom, Formula, Rule, Shape, Term, Var};
use crate::tuning::Shortcut;

/// The rule that is being compiled.
struct NamedRule<'r> {
    /// What the names of its predicates start with.
    name: &'r str,
    rule: &'r Rule,
    /// The names of its variables, and of those for rows.
    names: Arc<[String]>,
}

impl NamedRule<'_> {
    /// The variable for the number of the row that matches a body atom.
    fn row(&self, atom: usize) -> Var {
        Var(self.rule.names.len() + atom)
    }
}

/// How one atom of the body takes part in the join.
struct JoinedAtom {
    literal: Literal,
    rows: BodyRows,
    /// The predicate that takes the numbers of its rows that are in live rules.
    hit: PredId,
}

/// What is left of the matches of a body, once the heads have been tested.
struct Filtered {
    live: Literal,
    /// For a rule with one head, the matches whose head is absent.
    unmet: Option<Literal>,
}

impl ConstraintCompiler<'_> {
    pub(super) fn rule(&mut self, name: &str, rule: &Rule, same_row: SameRow) -> GroundForm {
        let named = NamedRule { name, rule, names: names_with_rows(rule) };
        let names = &named.names;
        let mut conditions = rule.guards();
        let mut atoms = Vec::new();
        for (at, atom) in rule.body.iter().enumerate() {
            let hit = self.hit(name, at, atom.relation, None);
            let projection = match same_row {
                SameRow::Counts => self.projection(&named, at, hit, &mut conditions),
                SameRow::IsNoConflict => None,
            };
            let whole =
                JoinedAtom { literal: Literal::of(atom), rows: BodyRows::Relation(atom.relation), hit };
            atoms.push(projection.unwrap_or(whole));
        }

        let numbered = atoms.iter().enumerate().map(|(at, atom)| atom.literal.clone().at(named.row(at)));
        let mut body: Vec<Literal> = numbered.collect();
        if let Some(step) = self.step_in(rule, named.row(1)) {
            body[1] = step;
        }
        let mut join = Join::of(&mut self.compiled.program, name, body, conditions, names);
        for formula in &rule.negated {
            join.negated.push(self.negated(rule.heads[0].relation, formula, names));
        }

        // A match is the numbers of its rows, and the variables of the heads.
        let mut vars: Vec<Var> = (0..atoms.len()).map(|at| named.row(at)).collect();
        vars.extend(Formula::or(rule.heads.iter().cloned().map(Formula::atom).collect()).free);
        let is_foreign_key = rule.shape == Shape::ForeignKey;
        let live = if self.compiled.reach.rules != Wanted::Live || rule.heads.is_empty() {
            let live = self.store(format!("{name}.live"), &join, &vars);
            self.insert_heads(&named, &Filtered { live: live.clone(), unmet: None });
            live
        } else if self.compiled.reach.closes_all && rule.heads.len() > 1 {
            self.open_choices(&named, join, &vars)
        } else if !is_foreign_key && self.is_closed(rule.heads[0].relation) {
            self.close_head(&named, join, &vars)
        } else {
            let filtered = self.test_heads(&named, join, &vars);
            self.insert_heads(&named, &filtered);
            filtered.live
        };

        // R.hit(row) :- c.live(.., row, ..).
        for (at, atom) in atoms.iter().enumerate() {
            self.add(Literal::over(atom.hit, &[named.row(at)]), vec![live.clone()], names);
        }
        let body = atoms.into_iter().map(|atom| atom.rows).collect();
        GroundForm::Rules(LiveMatches { live, body, heads: rule.heads.clone(), same_row })
    }

    /// A new predicate with all the matches of a join.
    fn store(&mut self, name: String, join: &Join, vars: &[Var]) -> Literal {
        let matches = self.predicate(name, vars, RowStorage::Unique);
        join.derive(matches.clone(), &mut self.compiled.program);
        matches
    }

    /// `c.match(..) :- body, conditions`, so that the join is made only once.
    fn store_matches(&mut self, named: &NamedRule, join: &Join, vars: &[Var]) -> Join {
        Join::stored(self.store(format!("{}.match", named.name), join, vars), &named.names)
    }

    /// Derives all the heads, and gives the matches of those that a repair may have to lose:
    ///
    /// ```text
    /// H.new(..) :- body, not given H(..).
    /// c.live(..) :- body, H.del(..).
    /// ```
    fn close_head(&mut self, named: &NamedRule, mut join: Join, vars: &[Var]) -> Literal {
        // A computed value may be null, and then it could not be followed back to its match.
        if named.rule.computes_its_head() {
            join = self.store_matches(named, &join, vars);
        }
        let head = &named.rule.heads[0];
        let new = self.inserted(head, named.rule).expect("a closed relation may gain rows");
        let del = self.deletable(head.relation).expect("a closed relation may lose rows");
        let live = self.predicate(format!("{}.live", named.name), vars, RowStorage::Unique);
        join.derive_unless(new, Literal::of(head).given(), &mut self.compiled.program);
        join.derive_if(live.clone(), Literal { pred: del, ..Literal::of(head) }, &mut self.compiled.program);
        live
    }

    /// Keeps the matches of which the closure has no head, and derives nothing. No row may be deleted.
    ///
    /// ```text
    /// c.live(..) :- body, not H1(..), not H2(..).
    /// ```
    fn open_choices(&mut self, named: &NamedRule, mut join: Join, vars: &[Var]) -> Literal {
        join.negated.extend(named.rule.heads.iter().map(Literal::of));
        self.store(format!("{}.live", named.name), &join, vars)
    }

    /// Keeps the matches whose every head is absent or may be deleted, a head at a time:
    ///
    /// ```text
    /// c.unmet(..) :- c.match(..), not given H(..).
    /// c.live(..) :- c.unmet(..).
    /// c.live(..) :- c.match(..), H.del(..).
    /// ```
    ///
    /// The body itself stands for `c.match` if that is read only once, or if it may be far larger than the facts.
    fn test_heads(&mut self, named: &NamedRule, mut join: Join, vars: &[Var]) -> Filtered {
        let NamedRule { name, rule, names } = named;
        let first_head = &self.database.program.schema[rule.heads[0].relation];
        if self.compiled.reach.may_delete(first_head) && !rule.may_outnumber_facts() {
            join = self.store_matches(named, &join, vars);
        }
        // Several parents may each make the match of one child live.
        let storage = if rule.shape == Shape::ForeignKey { RowStorage::Set } else { RowStorage::Unique };
        let mut filtered = None;
        for (at, head) in rule.heads.iter().enumerate() {
            let number = if at + 1 == rule.heads.len() { String::new() } else { (at + 1).to_string() };
            let unmet = self.predicate(format!("{name}.unmet{number}"), vars, RowStorage::Unique);
            let live = self.predicate(format!("{name}.live{number}"), vars, storage);
            join.derive_unless(unmet.clone(), Literal::of(head).given(), &mut self.compiled.program);
            self.add(live.clone(), vec![unmet.clone()], names);
            if let Some(may_vanish) = self.may_vanish(head, rule.shape) {
                join.derive_if(live.clone(), may_vanish, &mut self.compiled.program);
            }
            join = Join::stored(live.clone(), names);
            filtered = Some(Filtered { live, unmet: (rule.heads.len() == 1).then_some(unmet) });
        }
        filtered.expect("the rule has a head")
    }

    /// `H.new(..) :- c.live(..), not given H(..)`, for each head that may be inserted.
    fn insert_heads(&mut self, named: &NamedRule, filtered: &Filtered) {
        // No parent is ever inserted for a foreign key.
        if named.rule.shape == Shape::ForeignKey {
            return;
        }
        for head in &named.rule.heads {
            let Some(new) = self.inserted(head, named.rule) else { continue };
            match &filtered.unmet {
                // With one head, the insertions need not wait for the deletions.
                Some(unmet) => {
                    self.add(new, vec![unmet.clone()], &named.names);
                }
                None => {
                    let rule = self.add(new, vec![filtered.live.clone()], &named.names);
                    rule.negated.push(Literal::of(head).given());
                }
            }
        }
    }

    /// If the join needs only some columns of an atom, its projection on those. The conditions on that atom
    /// alone then move from `conditions` into the projection.
    fn projection(
        &mut self,
        named: &NamedRule,
        at: usize,
        relation_hit: PredId,
        conditions: &mut Vec<Formula>,
    ) -> Option<JoinedAtom> {
        let NamedRule { rule, names, .. } = named;
        let atom = &rule.body[at];
        let own = Formula::atom(atom.clone()).free;
        let is_local = |condition: &Formula| condition.free.iter().all(|var| own.contains(var));
        let others = rule.body.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, atom)| atom);
        let mut used_elsewhere: Vec<Var> = others.chain(&rule.heads).flat_map(Atom::vars).collect();
        let tests = conditions.iter().filter(|condition| !is_local(condition)).chain(&rule.negated);
        used_elsewhere.extend(tests.flat_map(|test| &test.free));
        let kept: Vec<Var> = own.iter().copied().filter(|var| used_elsewhere.contains(var)).collect();
        let drops_a_column = kept.len() < own.len() || atom.terms.contains(&Term::Any);
        let allows_gates = self.compiled.reach.rules != Wanted::Each;
        if !(drops_a_column && rule.body.len() > 1 && allows_gates && Shortcut::Projections.is_on()) {
            return None;
        }
        let local: Vec<Formula> = rule.guards().into_iter().filter(is_local).collect();
        conditions.retain(|condition| !is_local(condition));
        let name = format!("{}.atom{}", named.name, at + 1);
        let row = named.row(at);
        let member = Var(names.len() - 1);

        // p(kept) :- R(..), local conditions.
        let projected = self.predicate(name.clone(), &kept, RowStorage::Set);
        self.add(projected.clone(), vec![Literal::of(atom)], names).conditions = local.clone();
        // p.member(row, member) :- p.hit(row), p(kept)@row, R(..)@member, local conditions.
        let hit = self.predicate(format!("{name}.hit"), &[row], RowStorage::RowNumbers);
        let members = self.predicate(format!("{name}.member"), &[row, member], RowStorage::Unique);
        let body = vec![hit.clone(), projected.clone().at(row), Literal::of(atom).at(member)];
        self.add(members.clone(), body, names).conditions = local;
        // R.hit(member) :- p.member(row, member).
        self.add(Literal::over(relation_hit, &[member]), vec![members.clone()], names);
        let rows = BodyRows::Projection { relation: atom.relation, members: members.pred };
        Some(JoinedAtom { literal: projected, rows, hit: hit.pred })
    }
}
