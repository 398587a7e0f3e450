//! Constraints as Datalog. For a relation `R` and the rule `c1` of a constraint:
//!
//! | Predicate | Holds |
//! |---|---|
//! | `R` | the given facts, and then those that may be inserted |
//! | `R.new` | the facts that may be inserted |
//! | `R.hit` | the numbers of the rows in the body of a live rule |
//! | `R.del` | the given facts that may be deleted; for a view, the rows that a repair may have to lose |
//! | `R.seed`, `R.step` | the facts by which a transitive `R` is extended; see `transitive.rs` |
//! | `R.lost1` | the values that a foreign key refers to and that may vanish from `R`; see `parents.rs` |
//! | `c1.hit1` | the rows of such an `R` in the first atom of a live rule, which may take their value with them |
//! | `c1.match` | the matches of the body, if they are stored |
//! | `c1.unmet` | the matches whose head is absent |
//! | `c1.live` | the matches whose every head is absent or may be deleted |
//!
//! No repair changes a fact outside `R.new` and `R.hit`, because undoing all such changes breaks no rule.
//! A view's rows are all in `R.new`, and its rules are live only where their head is in `R.del`.

mod join;
mod references;
mod rule;
mod transitive;

use std::sync::Arc;

use super::parents::ReferencedColumns;
use super::{Origin, Reach, Wanted};
use crate::datalog::{
    self, Clash, FormulaCompiler, Literal, PredId, RelationPredicates, RowStorage, SelfJoinOperator, Sweep,
    SweepComparison, SweepSide,
};
use crate::error::Result;
use crate::program::{
    Atom, ConstraintForm, Expr, Formula, Grouped, Kind, Program, RelId, Rule, Shape, Term, Test, Var,
};
use crate::syntax::ast::Comparison;
use crate::syntax::quote_name;
use crate::table::{Pool, Rows, Table};
use crate::tuning::Shortcut;
use transitive::Stepwise;

/// A program with its rows: one table for each relation, empty for a view.
#[derive(Clone, Copy)]
pub struct Database<'a> {
    pub program: &'a Program,
    pub tables: &'a [Table],
    pub pool: &'a Pool,
}

/// The rows that a body atom matches.
pub(super) enum BodyRows {
    Relation(RelId),
    /// The rows of a projection. `members` pairs each of them with the rows of the relation behind it.
    Projection {
        relation: RelId,
        members: PredId,
    },
}

impl BodyRows {
    pub fn relation(&self) -> RelId {
        match *self {
            BodyRows::Relation(relation) | BodyRows::Projection { relation, .. } => relation,
        }
    }
}

/// What it means if one row matches two atoms of a body.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SameRow {
    Counts,
    /// As under a key, which only two different rows can break.
    IsNoConflict,
}

/// Where the ground rules of one form of a constraint are found, once the Datalog has run.
pub(super) enum GroundForm {
    /// In the result of an operator on the rows of these relations.
    Operator {
        number: usize,
        relations: [RelId; 2],
    },
    Rules(LiveMatches),
}

/// A predicate that has a row for each ground rule.
pub(super) struct LiveMatches {
    /// Its columns are the number of the row for each body atom, and then the variables of the heads.
    pub live: Literal,
    pub body: Vec<BodyRows>,
    pub heads: Vec<Atom>,
    pub same_row: SameRow,
}

/// The constraints of a program as Datalog, and what is needed to read the ground rules off its fixpoint.
pub struct CompiledConstraints {
    pub program: datalog::Program,
    pub(super) reach: Reach,
    /// For each relation, how many of its first rows are true in every repair, and are left out of the rules.
    pub(super) constant_rows: Vec<usize>,
    /// For each relation, its `R.hit`.
    pub(super) hit: Vec<PredId>,
    pub(super) forms: Vec<(Origin, GroundForm)>,
    /// The references that some conflicts of their parent cannot break, each with its `R.lost`.
    pub(super) references: Vec<(ReferencedColumns, PredId)>,
    /// Whether some transitivity is ground by steps.
    pub(super) has_steps: bool,
}

struct ConstraintCompiler<'a> {
    database: Database<'a>,
    compiled: CompiledConstraints,
    /// For each relation, its `R.new`, once a rule needs it.
    new: Vec<Option<PredId>>,
    /// For each relation, its `R.del`, once a rule needs it.
    del: Vec<Option<PredId>>,
    /// For each relation, its steps, if it has any.
    stepwise: Vec<Option<Stepwise<'a>>>,
    /// The compiler of what views negate, once one does.
    negations: Option<FormulaCompiler<'a>>,
}

/// `R(x, y, …)`, with a variable for each column.
struct WholeRelation {
    literal: Literal,
    /// A further variable, for the number of the row.
    row: Var,
    names: Arc<[String]>,
}

impl CompiledConstraints {
    pub fn of(database: Database, reach: Reach) -> Result<CompiledConstraints> {
        CompiledConstraints::keeping(database, reach, &[])
    }

    /// No repair may delete the first rows of each relation, of which `kept_rows` has the number.
    pub(super) fn keeping(
        database: Database,
        reach: Reach,
        kept_rows: &[usize],
    ) -> Result<CompiledConstraints> {
        let program = database.program;
        let mut compiler = ConstraintCompiler::new(database, reach, kept_rows);
        for (_, form) in program.forms().filter(|(_, form)| form.is_foreign_key()) {
            if let ConstraintForm::Rule(rule) = form {
                compiler.add_reference(ReferencedColumns::of(&rule.heads[0]));
            }
        }
        compiler.add_steps();
        for (at, (constraint, form)) in program.forms().enumerate() {
            if !reach.takes(form, &program.schema) {
                continue;
            }
            let name = format!("c{}", at + 1);
            let mut origin = Origin {
                constraint: constraint as u32,
                form: at as u32,
                shape: Shape::Plain,
                recursive: false,
            };
            let ground = match form {
                ConstraintForm::Grouped(grouped) => compiler.key_or_fd(&name, grouped),
                ConstraintForm::Rule(rule) => {
                    origin.shape = rule.shape;
                    origin.recursive = program.is_recursive(rule);
                    compiler.sweep(&name, rule).unwrap_or_else(|| compiler.rule(&name, rule, SameRow::Counts))
                }
            };
            compiler.compiled.forms.push((origin, ground));
        }
        compiler.check_foreign_keys()?;
        Ok(compiler.compiled)
    }
}

impl<'a> ConstraintCompiler<'a> {
    /// Starts with the predicates `R` and `R.hit` of each relation.
    fn new(database: Database<'a>, reach: Reach, kept_rows: &[usize]) -> ConstraintCompiler<'a> {
        let relations = &database.program.schema.relations;
        let mut program = datalog::Program::default();
        for (relation, table) in relations.iter().zip(database.tables) {
            program.predicate(quote_name(&relation.name), table.clone(), RowStorage::Unique);
        }
        let mut hit = Vec::new();
        for relation in relations {
            let name = format!("{}.hit", quote_name(&relation.name));
            hit.push(program.predicate(name, Table::empty(1), RowStorage::RowNumbers));
        }
        let constant_rows = |id: usize| {
            let kept = kept_rows.get(id).copied().unwrap_or(0);
            if reach.is_constant(&relations[id]) { database.tables[id].len } else { kept }
        };
        let constant_rows = (0..relations.len()).map(constant_rows).collect();
        let compiled = CompiledConstraints {
            program,
            reach,
            constant_rows,
            hit,
            forms: Vec::new(),
            references: Vec::new(),
            has_steps: false,
        };
        ConstraintCompiler {
            database,
            compiled,
            new: vec![None; relations.len()],
            del: vec![None; relations.len()],
            stepwise: vec![None; relations.len()],
            negations: None,
        }
    }

    /// A new predicate, applied to these variables.
    fn predicate(&mut self, name: String, vars: &[Var], storage: RowStorage) -> Literal {
        Literal::over(self.compiled.program.predicate(name, Table::empty(vars.len()), storage), vars)
    }

    fn add(&mut self, head: Literal, body: Vec<Literal>, names: &Arc<[String]>) -> &mut datalog::Rule {
        self.compiled.program.rule(head, body, names)
    }

    fn operator(&mut self, operator: SelfJoinOperator, relations: [RelId; 2]) -> GroundForm {
        self.compiled.program.operators.push(operator);
        GroundForm::Operator { number: self.compiled.program.operators.len() - 1, relations }
    }

    fn whole(&self, id: RelId) -> WholeRelation {
        let columns = &self.database.program.schema[id].columns;
        let vars: Vec<Var> = (0..columns.len()).map(Var).collect();
        let names = columns.iter().map(|column| quote_name(&column.name)).chain(["row".into()]).collect();
        WholeRelation { literal: Literal::over(PredId(id.0), &vars), row: Var(columns.len()), names }
    }

    /// A new predicate `R.suffix`, on the same variables as [`ConstraintCompiler::whole`].
    fn predicate_like(&mut self, id: RelId, suffix: &str, storage: RowStorage) -> Literal {
        let relation = &self.database.program.schema[id];
        let vars: Vec<Var> = (0..relation.columns.len()).map(Var).collect();
        self.predicate(format!("{}.{suffix}", quote_name(&relation.name)), &vars, storage)
    }

    /// `R.new`, if facts may be inserted into `R`.
    fn insertable(&mut self, id: RelId) -> Option<PredId> {
        if self.compiled.reach.may_insert(&self.database.program.schema[id]) && self.new[id.0].is_none() {
            // R(x) :- R.new(x).
            let WholeRelation { literal, names, .. } = self.whole(id);
            let new = self.predicate_like(id, "new", RowStorage::Set);
            self.new[id.0] = Some(new.pred);
            self.add(literal, vec![new], &names);
        }
        self.new[id.0]
    }

    /// `R.del`, if a repair may have to do without rows of `R`.
    fn deletable(&mut self, id: RelId) -> Option<PredId> {
        let is_closed = self.is_closed(id);
        let may_delete = self.compiled.reach.may_delete(&self.database.program.schema[id]);
        if (is_closed || may_delete) && self.del[id.0].is_none() {
            // R.del(x) :- R.hit(row), given R(x)@row, not R.kept(x).
            let WholeRelation { literal, row, names } = self.whole(id);
            let del = self.predicate_like(id, "del", RowStorage::Unique);
            self.del[id.0] = Some(del.pred);
            let hit = Literal::over(self.compiled.hit[id.0], &[row]);
            let rows = if is_closed { literal.at(row) } else { literal.at(row).given() };
            let kept = self.kept(id);
            self.add(del, vec![hit, rows], &names).negated.extend(kept);
        }
        self.del[id.0]
    }

    /// `R.kept`, if some rows of `R` are constants.
    fn kept(&mut self, id: RelId) -> Option<Literal> {
        let count = self.compiled.constant_rows[id.0];
        if count == 0 {
            return None;
        }
        let kept = self.predicate_like(id, "kept", RowStorage::Unique);
        self.compiled.program.predicates[kept.pred.0].given =
            self.database.tables[id.0].gather(&Rows::all(count));
        Some(kept.given())
    }

    fn is_closed(&self, id: RelId) -> bool {
        self.compiled.reach.is_closed(&self.database.program.schema[id])
    }

    /// The literal to negate for a formula over trusted relations. It reads copies `R.given` of the relations,
    /// to which no constraint adds.
    fn negated(&mut self, owner: RelId, formula: &Formula, names: &[String]) -> Literal {
        let Database { program, tables, .. } = self.database;
        let datalog = &mut self.compiled.program;
        let compiler = self.negations.get_or_insert_with(|| {
            let first = PredId(datalog.predicates.len());
            for (relation, table) in program.schema.relations.iter().zip(tables) {
                datalog.predicate(
                    format!("{}.given", quote_name(&relation.name)),
                    table.clone(),
                    RowStorage::Set,
                );
            }
            FormulaCompiler::new(program, RelationPredicates { first, weighted: Vec::new() })
        });
        compiler.negated(datalog, PredId(owner.0), formula, names)
    }

    /// A key or an FD as groups or, if each ground rule is wanted, as pairs of rows.
    fn key_or_fd(&mut self, name: &str, grouped: &Grouped) -> GroundForm {
        if self.compiled.reach.rules == Wanted::Each || !Shortcut::Groups.is_on() {
            let rule = grouped.as_rule(&self.database.program.schema[grouped.relation].columns);
            return self.rule(name, &rule, SameRow::IsNoConflict);
        }
        let clash = Clash {
            input: PredId(grouped.relation.0),
            left: grouped.left.iter().map(|&column| grouped.term(column)).collect(),
            right: grouped.right.map(|column| grouped.term(column)),
            output: self.hit(name, 0, grouped.relation, Some(grouped)),
        };
        self.operator(SelfJoinOperator::Clash(clash), [grouped.relation; 2])
    }

    /// The rule as a sweep, if it is a denial constraint on two atoms that one or two inequalities relate.
    fn sweep(&mut self, name: &str, rule: &Rule) -> Option<GroundForm> {
        let ([first, second], []) = (&rule.body[..], &rule.heads[..]) else { return None };
        let comparisons = comparisons_between(first, second, &rule.conditions)?;
        let inequalities =
            comparisons.iter().filter(|comparison| comparison.operator != Comparison::Equal).count();
        let allows_gates = self.compiled.reach.rules != Wanted::Each;
        if !((1..=2).contains(&inequalities) && allows_gates && Shortcut::Sweep.is_on()) {
            return None;
        }
        let sides = [0, 1].map(|at| self.sweep_side(name, rule, at, &comparisons));
        let sweep = Sweep { sides, names: names_with_rows(rule), comparisons };
        Some(self.operator(SelfJoinOperator::Sweep(sweep), [first.relation, second.relation]))
    }

    fn sweep_side(
        &mut self,
        name: &str,
        rule: &Rule,
        at: usize,
        comparisons: &[SweepComparison],
    ) -> SweepSide {
        let atom = &rule.body[at];
        let mut conditions: Vec<Formula> =
            rule.guards().into_iter().filter(|guard| binds(atom, &guard.free)).collect();
        // Null passes no comparison.
        let not_null: Vec<Formula> = comparisons
            .iter()
            .map(|comparison| Formula::test(Test::IsNull(comparison.operands[at].clone(), false)))
            .filter(|test| !conditions.contains(test))
            .collect();
        conditions.extend(not_null);
        let literal = Literal::of(atom).at(Var(rule.names.len() + at));
        SweepSide { literal, conditions, output: self.hit(name, at, atom.relation, None) }
    }
}

fn binds(atom: &Atom, vars: &[Var]) -> bool {
    vars.iter().all(|&var| atom.terms.contains(&Term::Var(var)))
}

/// All that relates two atoms, as comparisons with the operand of `first` on the left. It is `None` if some
/// condition on both atoms is not such a comparison.
fn comparisons_between(first: &Atom, second: &Atom, conditions: &[Formula]) -> Option<Vec<SweepComparison>> {
    let shared = first.vars().filter(|&var| binds(second, &[var]));
    let mut comparisons: Vec<SweepComparison> = shared
        .map(|var| SweepComparison {
            operands: [Expr::Var(var), Expr::Var(var)],
            operator: Comparison::Equal,
        })
        .collect();
    for condition in conditions {
        if binds(first, &condition.free) || binds(second, &condition.free) {
            continue;
        }
        let Kind::Test(Test::Compare(left, operator, right)) = &condition.kind else { return None };
        if binds(first, &left.vars()) && binds(second, &right.vars()) {
            comparisons
                .push(SweepComparison { operands: [left.clone(), right.clone()], operator: *operator });
        } else if binds(first, &right.vars()) && binds(second, &left.vars()) {
            comparisons.push(SweepComparison {
                operands: [right.clone(), left.clone()],
                operator: operator.mirrored(),
            });
        } else {
            return None;
        }
    }
    Some(comparisons)
}

/// The names of the rule's variables, then one for the row of each body atom, then one for a member of a
/// projection.
fn names_with_rows(rule: &Rule) -> Arc<[String]> {
    let rows = (1..=rule.body.len()).map(|at| format!("row{at}"));
    rule.names.iter().cloned().chain(rows).chain(["member".into()]).collect()
}
