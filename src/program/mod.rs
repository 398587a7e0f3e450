//! What a program means: names are resolved, types and safety checked, and shorthands turned into rules.
//! Nothing here looks at rows.

mod class;
mod condition;
mod constraint;
mod counted;
mod expr;
mod fact;
mod formula;
pub mod function;
mod grouped;
mod inline;
mod lower;
mod needs;
mod preference;
mod query;
mod rule;
mod safety;
mod schema;
mod sentence;
pub mod typer;
mod unfold;
mod update;
mod views;

pub use class::{ComplexityClass, Dependencies};
pub use constraint::Constraint;
pub use counted::Numbering;
pub use expr::{Call, Expr, Var, arithmetic, check_lengths, intern, intern_all, sorted, too_large, too_long};
pub use fact::{Fact, Pattern};
pub use formula::{AggregateCall, Aggregation, Atom, Derived, Formula, Kind, Term, Test};
pub use grouped::Grouped;
pub use needs::{Needed, Omissions};
pub use preference::{Basis, Criterion, Preference, Preferences};
pub use query::{Order, Output, Query, ViewRule};
pub use rule::{ConstraintForm, Rule, Shape};
pub use safety::schedule;
pub use schema::{RelId, Relation, Schema, SchemaColumn, Typing};
pub use unfold::unfolded;
pub use update::{Assignment, RelationUpdates, Update, Updates, columns_in};

use std::sync::Arc;

use crate::budget::Budget;
use crate::error::{Error, Problem, Result};
use crate::syntax::ast::{Statement, StatementKind};
use crate::table::Pool;
use lower::Lowering;
use typer::Remark;

/// A checked program, without its facts and queries.
#[derive(Clone, Default)]
pub struct Program {
    /// The relations as the updates leave them.
    pub schema: Schema,
    pub updates: Arc<Updates>,
    pub constraints: Vec<Constraint>,
    pub preferences: Preferences,
    pub views: Vec<ViewRule>,
    pub dependencies: Dependencies,
    /// The remarks on its updates, constraints, preferences and views.
    pub remarks: Vec<Remark>,
}

impl Program {
    /// Checks the constraints, preferences and views among `statements`, and keeps those that are sound.
    /// The schema must have every stored relation, typed by its values and by the updates.
    pub fn check(
        mut schema: Schema,
        updates: Updates,
        statements: &[Statement],
        pool: &Pool,
        problems: &mut Vec<Problem>,
        budget: &Budget,
    ) -> Result<Program> {
        for statement in statements {
            if let StatementKind::View(head, _) = &statement.kind {
                problems.extend(schema.declare_view(head).err());
            }
        }
        for statement in statements {
            if let StatementKind::Policy(policy, names) = &statement.kind {
                problems.extend(names.iter().filter_map(|name| schema.add_policy(name, *policy).err()));
            }
        }
        let poll = budget.poll();
        let ((mut constraints, preferences, views), found) = Lowering::run(&schema, pool, |lowering| {
            let mut constraints: Vec<Constraint> = Vec::new();
            let mut preferences = Preferences::default();
            let mut views = Vec::new();
            for (turn, statement) in statements.iter().enumerate() {
                if !poll.goes_on(turn) {
                    break;
                }
                match &statement.kind {
                    StatementKind::Constraint(name, dependency) => {
                        let checked = lowering.statement(|lowering| {
                            Constraint::check(lowering, name, dependency, &statement.span, &constraints)
                        });
                        constraints.extend(checked);
                    }
                    StatementKind::Preference(stated) => {
                        lowering.statement(|lowering| preferences.add(lowering, stated, &statement.span));
                    }
                    StatementKind::View(head, body) => {
                        views.extend(lowering.statement(|lowering| ViewRule::check(lowering, head, body)));
                    }
                    _ => {}
                }
            }
            (constraints, preferences, views)
        });
        poll.finish()?;
        problems.extend(found.problems);
        schema.learn(found.columns);
        views::add_rules(&mut constraints, &views, &schema, problems);
        let dependencies = Dependencies::of(&schema, &constraints, &views, problems);
        let remarks = [updates.remarks.clone(), found.remarks].concat();
        Ok(Program {
            schema,
            updates: Arc::new(updates),
            constraints,
            preferences,
            views,
            dependencies,
            remarks,
        })
    }

    /// The relations as their files and the written facts have them, before any update.
    pub fn schema_as_loaded(&self) -> Schema {
        let mut schema = self.schema.clone();
        for (relation, updates) in self.updates.by_relation() {
            schema[relation].columns.clone_from(&updates.loaded);
        }
        schema
    }

    /// Checks a query statement against this program.
    pub fn query(&self, statement: &Statement, pool: &Pool) -> Result<Query> {
        let StatementKind::Query(head, body) = &statement.kind else {
            return Err(Problem::new("query", "this is not a query").at(&statement.span, "here").into());
        };
        let (query, found) = Lowering::run(&self.schema, pool, |lowering| {
            lowering.statement(|lowering| Query::check(lowering, head.as_ref(), body, &statement.span))
        });
        Error::unless_empty(found.problems)?;
        let query = query.expect("a statement fails only with a problem");
        Ok(Query { remarks: found.remarks, ..query }.with_ranges_inlined(&self.views))
    }

    /// The body of a query, and those of the views that it reads.
    pub fn bodies<'a>(&'a self, query: &'a Query) -> Vec<&'a Formula> {
        let of_views = views::rules_under(&query.body, &self.views).into_iter().map(|rule| &rule.body);
        [&query.body].into_iter().chain(of_views).collect()
    }

    /// The relations that some aggregate of a query reads, directly or through views.
    pub fn aggregated_relations(&self, query: &Query) -> Vec<RelId> {
        let mut relations = Vec::new();
        for aggregation in self.bodies(query).into_iter().flat_map(Formula::aggregations) {
            let of_views =
                views::rules_under(&aggregation.body, &self.views).into_iter().map(|rule| &rule.body);
            for body in of_views.chain([&aggregation.body]) {
                body.each_atom(false, &mut |atom, _| relations.push(atom.relation));
            }
        }
        relations
    }

    /// Whether a query reads an aggregate of a subquery or of a view.
    pub fn has_inner_aggregates(&self, query: &Query) -> bool {
        let aggregations = self.bodies(query).into_iter().flat_map(Formula::aggregations);
        let computing =
            aggregations.filter(|groups| groups.calls.iter().any(|call| !call.function.is_check()));
        computing.count() > usize::from(query.is_grouped)
    }

    /// Whether some view has an aggregate.
    pub fn aggregates(&self) -> bool {
        self.views.iter().any(|rule| !rule.body.aggregations().is_empty())
    }

    /// Each key of a relation, with the number of its constraint.
    pub fn keys(&self, relation: RelId) -> impl Iterator<Item = (usize, &Grouped)> {
        self.forms().filter_map(move |(number, form)| match form {
            ConstraintForm::Grouped(key) if key.relation == relation && key.right.is_none() => {
                Some((number, key))
            }
            _ => None,
        })
    }

    /// Whether a column is stated to be `not null`.
    pub fn is_required(&self, relation: RelId, column: usize) -> bool {
        self.forms().any(|(_, form)| {
            let ConstraintForm::Rule(Rule { body, conditions, heads, .. }) = form else { return false };
            let ([atom], [condition], []) = (&body[..], &conditions[..], &heads[..]) else { return false };
            let Kind::Test(Test::IsNull(Expr::Var(var), true)) = condition.kind else { return false };
            let expected = |at: usize| if at == column { Term::Var(var) } else { Term::Any };
            atom.relation == relation && atom.terms.iter().enumerate().all(|(at, &term)| term == expected(at))
        })
    }

    /// Whether some rule, other than a foreign key, asks for rows of a relation.
    pub fn asks_for_rows(&self, relation: RelId) -> bool {
        self.rules().any(|rule| {
            rule.shape != Shape::ForeignKey && rule.heads.iter().any(|head| head.relation == relation)
        })
    }

    /// Whether a head of the rule lies on a cycle with an atom of its body.
    pub fn is_recursive(&self, rule: &Rule) -> bool {
        let is_on_cycle = |head: &Atom| {
            rule.body.iter().any(|atom| self.dependencies.together(head.relation, atom.relation))
        };
        rule.heads.iter().any(is_on_cycle)
    }

    /// The forms that are no key and no FD.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.forms().filter_map(|(_, form)| match form {
            ConstraintForm::Rule(rule) => Some(rule),
            ConstraintForm::Grouped(_) => None,
        })
    }

    /// Every form of every constraint, with the constraint's number.
    pub fn forms(&self) -> impl Iterator<Item = (usize, &ConstraintForm)> {
        let numbered = self.constraints.iter().enumerate();
        numbered.flat_map(|(n, constraint)| constraint.forms.iter().map(move |form| (n, form)))
    }
}
