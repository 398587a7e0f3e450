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
mod relations;
mod rule;
mod sweep;
mod transitive;

use std::sync::Arc;

use super::parents::ReferencedColumns;
use super::{Origin, Reach, Wanted};
use crate::datalog::{self, Clash, FormulaCompiler, Literal, PredId, RowStorage, SelfJoinOperator};
use crate::error::Result;
use crate::program::{Atom, ConstraintForm, Grouped, Program, RelId, Rule, Shape, Var};
use crate::syntax::quote_name;
use crate::table::{Column, Pool, Table, Value};
use crate::tuning::Shortcut;
use relations::WholeRelation;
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
            if !reach.takes(form) {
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

    /// `R.hit(row) :- R.doubtful(row)`, so that these given rows count as ones that a repair may lack.
    pub(super) fn add_doubtful(&mut self, id: RelId, rows: &[u32], program: &Program) {
        let name = format!("{}.doubtful", self.program.predicates[id.0].name);
        let rows = Table::of_column(Column::new(rows.iter().copied().map(Value).collect()));
        let doubtful = self.program.predicate(name, rows, RowStorage::Unique);
        let row = [Var(0)];
        let names = Arc::from(["row".to_string()]);
        self.program.rule(Literal::over(self.hit[id.0], &row), vec![Literal::over(doubtful, &row)], &names);

        // R.lost(referenced columns) :- R.doubtful(row), given R(x)@row. No rival keeps the value of such a row.
        let WholeRelation { literal: relation, row, names } = WholeRelation::of(id, program);
        for (reference, lost) in self.references.iter().filter(|(reference, _)| reference.parent == id) {
            let lost = Literal::over(*lost, &Vec::from_iter(reference.columns.iter().copied().map(Var)));
            let body = vec![Literal::over(doubtful, &[row]), relation.clone().at(row).given()];
            self.program.rule(lost, body, &names);
        }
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
}

/// The names of the rule's variables, then one for the row of each body atom, then one for a member of a
/// projection.
fn names_with_rows(rule: &Rule) -> Arc<[String]> {
    let rows = (1..=rule.body.len()).map(|at| format!("row{at}"));
    rule.names.iter().cloned().chain(rows).chain(["member".into()]).collect()
}
