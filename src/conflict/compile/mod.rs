//! Constraints as Datalog. For a relation `R` and the rule `c1` of a constraint:
//!
//! | Predicate | Holds |
//! |---|---|
//! | `R` | the given facts, and then those that may be inserted |
//! | `R.new` | those that may be inserted |
//! | `R.hit` | the numbers of the rows in the body of a live rule |
//! | `R.del` | the given facts that may be deleted |
//! | `R.lost1` | the values that a foreign key refers to and that may vanish from `R`; see `parents.rs` |
//! | `c1.hit1` | the rows of such an `R` in the first atom of a live rule, which may take their value with them |
//! | `c1.match` | the matches of the body |
//! | `c1.unmet` | those whose head is absent |
//! | `c1.live` | the matches whose every head is absent or may be deleted |
//!
//! No repair changes a fact outside `R.new` and `R.hit`, because undoing all such changes breaks no rule.

mod references;

use std::sync::Arc;

use super::parents::Reference;
use super::{Origin, Reach, Wanted, equalities};
use crate::datalog::{self, Clash, Literal, Operator, PredId, Side, Storage, Sweep};
use crate::error::Result;
use crate::program::{Atom, Expr, Form, Formula, Kind, Program, RelId, Rule, Shape, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::syntax::spell_name;
use crate::table::{Pool, Table};
use crate::tuning::Shortcut;

/// A program with its rows: one table for each relation, empty for a view.
#[derive(Clone, Copy)]
pub struct Database<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub pool: &'a Pool,
}

/// What the facts of a live rule's body atom come from.
pub(super) enum BodyRows {
    Relation(RelId),
    /// A predicate of pairs: a row of the projection, and a row of the relation behind it.
    Projection(RelId, PredId),
}

/// Where the ground rules of one form are to be found after the run.
pub(super) enum Outcome {
    Operator(usize, [RelId; 2]),
    /// `live` has the row of each source, then the variables of the heads.
    Rule {
        live: Literal,
        sources: Vec<BodyRows>,
        heads: Vec<Atom>,
        distinct: bool,
    },
}

pub struct Compiled {
    pub program: datalog::Program,
    pub(super) reach: Reach,
    pub(super) hit: Vec<PredId>,
    pub(super) outcomes: Vec<(Origin, Outcome)>,
    /// The references that some conflicts of their parent cannot break, each with its `R.lost`.
    pub(super) references: Vec<(Reference, PredId)>,
}

struct Compiler<'a> {
    database: Database<'a>,
    compiled: Compiled,
    new: Vec<Option<PredId>>,
    del: Vec<Option<PredId>>,
}

impl Compiled {
    pub fn of(database: Database, reach: Reach) -> Result<Compiled> {
        let (program, schema) = (database.program, &database.program.schema);
        let mut datalog = datalog::Program::default();
        for (relation, table) in schema.relations.iter().zip(database.tables) {
            datalog.predicate(spell_name(&relation.name), table.clone(), Storage::Unique);
        }
        let mut hit = |id: RelId| {
            let name = format!("{}.hit", spell_name(&schema[id].name));
            datalog.predicate(name, Table::empty(1), Storage::RowNumbers)
        };
        let hit: Vec<PredId> = schema.ids().map(&mut hit).collect();
        let none = vec![None; hit.len()];
        let compiled =
            Compiled { program: datalog, reach, hit, outcomes: Vec::new(), references: Vec::new() };
        let mut compiler = Compiler { database, compiled, new: none.clone(), del: none };
        for (_, form) in program.forms().filter(|(_, form)| form.is_foreign_key()) {
            if let Form::Rule(rule) = form {
                compiler.refer(Reference::of(&rule.heads[0]));
            }
        }

        for (at, (constraint, form)) in program.forms().enumerate() {
            let name = format!("c{}", at + 1);
            let (constraint, shape) = (constraint as u32, Shape::Plain);
            let mut origin = Origin { constraint, form: at as u32, shape, recursive: false };
            let outcome = match form {
                _ if !reach.rules.takes(form) => continue,
                Form::Grouped(grouped) if reach.rules == Wanted::Each || !Shortcut::Groups.is_on() => {
                    compiler.rule(&name, &grouped.as_rule(&schema[grouped.relation].columns), true)
                }
                Form::Grouped(grouped) => {
                    let input = PredId(grouped.relation.0);
                    let output = compiler.hit(&name, 0, grouped.relation, Some(grouped));
                    let left = grouped.left.iter().map(|&column| grouped.term(column)).collect();
                    let clash =
                        Clash { input, left, right: grouped.right.map(|it| grouped.term(it)), output };
                    compiler.operator(Operator::Clash(clash), [grouped.relation; 2])
                }
                Form::Rule(rule) => {
                    let is_cycle = |head: &Atom| {
                        rule.body
                            .iter()
                            .any(|atom| program.dependencies.together(head.relation, atom.relation))
                    };
                    (origin.shape, origin.recursive) = (rule.shape, rule.heads.iter().any(is_cycle));
                    match compiler.sweep(&name, rule) {
                        Some(sweep) => compiler
                            .operator(Operator::Sweep(sweep), [0, 1].map(|side| rule.body[side].relation)),
                        None => compiler.rule(&name, rule, false),
                    }
                }
            };
            compiler.compiled.outcomes.push((origin, outcome));
        }
        compiler.check_foreign_keys()?;
        Ok(compiler.compiled)
    }
}

impl Compiler<'_> {
    /// A new predicate, applied to these variables.
    fn predicate(&mut self, name: String, vars: &[Var], storage: Storage) -> Literal {
        Literal::over(self.compiled.program.predicate(name, Table::empty(vars.len()), storage), vars)
    }

    fn add(&mut self, head: Literal, body: Vec<Literal>, names: &Arc<[String]>) -> &mut datalog::Rule {
        self.compiled.program.rule(head, body, names)
    }

    fn operator(&mut self, operator: Operator, relations: [RelId; 2]) -> Outcome {
        self.compiled.program.operators.push(operator);
        Outcome::Operator(self.compiled.program.operators.len() - 1, relations)
    }

    /// The relation on a variable for each column, and names for those and for a row.
    fn whole(&self, id: RelId) -> (Literal, Arc<[String]>) {
        let columns = &self.database.program.schema[id].columns;
        let names = columns.iter().map(|column| spell_name(&column.name)).chain(["row".into()]);
        (Literal::over(PredId(id.0), &Vec::from_iter((0..columns.len()).map(Var))), names.collect())
    }

    /// A new predicate on the same variables, and then what [`Compiler::whole`] gives.
    fn companion(&mut self, id: RelId, suffix: &str, storage: Storage) -> (Literal, Literal, Arc<[String]>) {
        let (relation, names) = self.whole(id);
        let name = format!("{}.{suffix}", spell_name(&self.database.program.schema[id].name));
        (self.predicate(name, &Vec::from_iter(relation.vars()), storage), relation, names)
    }

    /// `R.new`, if facts may be inserted into `R`.
    fn insertable(&mut self, id: RelId) -> Option<PredId> {
        if self.compiled.reach.insertable.has(&self.database.program.schema[id]) && self.new[id.0].is_none() {
            // R(x) :- R.new(x).
            let (new, relation, names) = self.companion(id, "new", Storage::Set);
            self.new[id.0] = Some(new.pred);
            self.add(relation, vec![new], &names);
        }
        self.new[id.0]
    }

    /// `R.del`, if facts may be deleted from `R`.
    fn deletable(&mut self, id: RelId) -> Option<PredId> {
        if self.compiled.reach.deletable.has(&self.database.program.schema[id]) && self.del[id.0].is_none() {
            // R.del(x) :- R.hit(row), R(x)@row, where the row is a given one.
            let (del, relation, names) = self.companion(id, "del", Storage::Unique);
            let row = Var(del.terms.len());
            self.del[id.0] = Some(del.pred);
            let hit = Literal::over(self.compiled.hit[id.0], &[row]);
            self.add(del, vec![hit, relation.at(row).given()], &names);
        }
        self.del[id.0]
    }

    /// A denial constraint on two atoms that one or two inequalities relate.
    fn sweep(&mut self, name: &str, rule: &Rule) -> Option<Sweep> {
        let ([first, second], []) = (&rule.body[..], &rule.heads[..]) else { return None };
        let within = |atom: &Atom, vars: &[Var]| vars.iter().all(|&var| atom.terms.contains(&Term::Var(var)));
        let shared = first.vars().filter(|&var| within(second, &[var]));
        let mut comparisons: Vec<_> =
            shared.map(|var| (Expr::Var(var), Comparison::Equal, Expr::Var(var))).collect();
        for condition in
            rule.conditions.iter().filter(|c| !within(first, &c.free) && !within(second, &c.free))
        {
            let Kind::Test(Test::Compare(a, comparison, b)) = &condition.kind else { return None };
            let fits = |(a, _, b): &(&Expr, _, &Expr)| within(first, &a.vars()) && within(second, &b.vars());
            let (a, comparison, b) =
                [(a, *comparison, b), (b, comparison.mirrored(), a)].into_iter().find(fits)?;
            comparisons.push((a.clone(), comparison, b.clone()));
        }
        let inequalities =
            comparisons.iter().filter(|(_, comparison, _)| *comparison != Comparison::Equal).count();
        let fits = (1..=2).contains(&inequalities) && self.compiled.reach.rules != Wanted::Each;
        (fits && Shortcut::Sweep.is_on()).then_some(())?;
        let mut side = |at: usize, atom: &Atom| {
            let defined =
                comparisons.iter().map(|(a, _, b)| Formula::test(Test::IsNull([a, b][at].clone(), false)));
            let mut conditions: Vec<Formula> =
                rule.guards().into_iter().filter(|guard| within(atom, &guard.free)).collect();
            conditions.extend(defined.filter(|test| !conditions.contains(test)).collect::<Vec<_>>());
            let literal = Literal::of(atom).at(Var(rule.names.len() + at));
            Side { literal, conditions, output: self.hit(name, at, atom.relation, None) }
        };
        let sides = [side(0, first), side(1, second)];
        Some(Sweep { sides, names: names_with_rows(rule), comparisons })
    }

    /// With `distinct`, a row that matches both atoms is no conflict.
    fn rule(&mut self, name: &str, rule: &Rule, distinct: bool) -> Outcome {
        let names = names_with_rows(rule);
        let rows: Vec<Var> = (0..rule.body.len()).map(|at| Var(rule.names.len() + at)).collect();
        let mut conditions = rule.guards();
        let (mut body, mut sources, mut hits) = (Vec::new(), Vec::new(), Vec::new());
        for (at, atom) in rule.body.iter().enumerate() {
            let (hit, name) = (self.hit(name, at, atom.relation, None), format!("{name}.atom{}", at + 1));
            let projection =
                (!distinct).then(|| self.projection(&name, rule, at, hit, &mut conditions, &names));
            let whole = (Literal::of(atom), BodyRows::Relation(atom.relation), hit);
            let (literal, source, hit) = projection.flatten().unwrap_or(whole);
            body.push(literal.at(rows[at]));
            sources.push(source);
            hits.push(hit);
        }

        // c.match(rows, head variables) :- body, conditions.
        let mut vars = rows.clone();
        vars.extend(Formula::or(rule.heads.iter().cloned().map(Formula::atom).collect()).free);
        let is_filtered = self.compiled.reach.rules == Wanted::Live && !rule.heads.is_empty();
        let stage = if is_filtered { "match" } else { "live" };
        let mut live = self.predicate(format!("{name}.{stage}"), &vars, Storage::Unique);
        equalities::join(&mut self.compiled.program, name, live.clone(), body, conditions, &names);

        // A head at a time:  c.unmet(..) :- c.match(..), not given H(..).   c.live(..) :- c.unmet(..).
        // c.live(..) :- c.match(..), H.del(..).
        let mut firing = None;
        for (at, head) in rule.heads.iter().enumerate().filter(|_| is_filtered) {
            // Several parents may let one child through.
            let storage = if rule.shape == Shape::ForeignKey { Storage::Set } else { Storage::Unique };
            let number = if at + 1 == rule.heads.len() { String::new() } else { (at + 1).to_string() };
            let unmet = self.predicate(format!("{name}.unmet{number}"), &vars, Storage::Unique);
            let next = self.predicate(format!("{name}.live{number}"), &vars, storage);
            self.add(unmet.clone(), vec![live.clone()], &names).negated.push(Literal::of(head).given());
            self.add(next.clone(), vec![unmet.clone()], &names);
            if let Some(absence) = self.absence(head, rule.shape) {
                self.add(next.clone(), vec![live, absence], &names);
            }
            // With one head, insertions need not wait for deletions.
            (live, firing) = (next, (rule.heads.len() == 1).then_some(unmet));
        }

        // R.hit(row) :- c.live(.., row, ..).   H.new(..) :- c.live(..), not given H(..).
        for (hit, &row) in hits.into_iter().zip(&rows) {
            self.add(Literal::over(hit, &[row]), vec![live.clone()], &names);
        }
        for head in rule.heads.iter().filter(|_| rule.shape != Shape::ForeignKey) {
            let Some(pred) = self.insertable(head.relation) else { continue };
            let (new, body) =
                (Literal { pred, ..Literal::of(head) }, firing.as_ref().unwrap_or(&live).clone());
            self.add(new, vec![body], &names)
                .negated
                .extend(firing.is_none().then(|| Literal::of(head).given()));
        }
        Outcome::Rule { live, sources, heads: rule.heads.clone(), distinct }
    }

    /// Where a join needs only some columns of an atom, its projection on them: the literal to join,
    /// the source of its gates, and the predicate that takes its rows in live rules.
    fn projection(
        &mut self,
        name: &str,
        rule: &Rule,
        at: usize,
        members_hit: PredId,
        conditions: &mut Vec<Formula>,
        names: &Arc<[String]>,
    ) -> Option<(Literal, BodyRows, PredId)> {
        let (atom, own) = (&rule.body[at], Formula::atom(rule.body[at].clone()).free);
        let is_local = |condition: &Formula| condition.free.iter().all(|var| own.contains(var));
        let others = rule.body.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, atom)| atom);
        let mut outside: Vec<Var> = others.chain(&rule.heads).flat_map(Atom::vars).collect();
        outside.extend(
            conditions.iter().filter(|condition| !is_local(condition)).flat_map(|condition| &condition.free),
        );
        let kept: Vec<Var> = own.iter().copied().filter(|var| outside.contains(var)).collect();
        let drops = kept.len() < own.len() || atom.terms.contains(&Term::Any);
        let is_compact = self.compiled.reach.rules != Wanted::Each;
        if !(drops && rule.body.len() > 1 && is_compact && Shortcut::Projections.is_on()) {
            return None;
        }
        let local: Vec<Formula> = rule.guards().into_iter().filter(is_local).collect();
        conditions.retain(|condition| !is_local(condition));
        let (row, member) = (Var(rule.names.len() + at), Var(names.len() - 1));

        // p(kept) :- R(..), local conditions.
        let projected = self.predicate(name.into(), &kept, Storage::Set);
        self.add(projected.clone(), vec![Literal::of(atom)], names).conditions = local.clone();
        // p.member(row, member) :- p.hit(row), p(kept)@row, R(..)@member, local conditions.
        let hit = self.predicate(format!("{name}.hit"), &[row], Storage::RowNumbers);
        let members = self.predicate(format!("{name}.member"), &[row, member], Storage::Unique);
        let body = vec![hit.clone(), projected.clone().at(row), Literal::of(atom).at(member)];
        self.add(members.clone(), body, names).conditions = local;
        // R.hit(member) :- p.member(row, member).
        self.add(Literal::over(members_hit, &[member]), vec![members.clone()], names);
        Some((projected, BodyRows::Projection(atom.relation, members.pred), hit.pred))
    }
}

/// The rule's names, then one for the row of each body atom, then one for a member of a projection.
fn names_with_rows(rule: &Rule) -> Arc<[String]> {
    let rows = (1..=rule.body.len()).map(|at| format!("row{at}"));
    rule.names.iter().cloned().chain(rows).chain(["member".into()]).collect()
}
