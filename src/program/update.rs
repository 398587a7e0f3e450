//! `update` and `delete` statements: what they compute, the columns that they leave, and those that they read.
//!
//! They run in two *stages*. Those without `where` come first and read the cells as loaded. The others read the
//! result of those. Within a stage no statement sees another, so their order never matters.

use std::collections::{BTreeMap, BTreeSet};

use super::lower::Lowering;
use super::typer::{Remark, Typed};
use super::{Expr, RelId, Schema, SchemaColumn, Typing, Var};
use crate::budget::Budget;
use crate::error::{Checked, Problem, Result, Span};
use crate::source::Need;
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{names, quote_name};
use crate::table::Pool;

/// An `update` or a `delete`. In its expressions `Var(n)` is the column `n`.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// Its canonical spelling, without its dot.
    pub text: String,
    pub span: Span,
    /// A `delete` has none.
    pub assignments: Vec<Assignment>,
    pub condition: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub column: usize,
    pub value: Expr,
}

/// All the updates of one relation.
#[derive(Clone, Debug)]
pub struct RelationUpdates {
    /// The columns that its file and its written facts have. Those that the updates add come after them.
    pub loaded: Vec<SchemaColumn>,
    /// Those without `where`, and then the others.
    pub statements: Vec<Update>,
}

/// The updates of a program.
#[derive(Clone, Debug, Default)]
pub struct Updates {
    of_relation: BTreeMap<RelId, RelationUpdates>,
    pub remarks: Vec<Remark>,
}

impl Updates {
    /// Checks the updates among `statements`, and keeps those that are sound. The schema then has the columns as they
    /// leave them.
    pub fn check(
        schema: &mut Schema,
        statements: &[Statement],
        pool: &Pool,
        problems: &mut Vec<Problem>,
        budget: &Budget,
    ) -> Result<Updates> {
        let mut updates = Updates::default();
        let mut unconditional = Vec::new();
        let mut conditional = Vec::new();
        for statement in statements {
            let StatementKind::Update(stated) = &statement.kind else { continue };
            match updated_relation(&stated.relation, schema, statements) {
                Ok(relation) => {
                    let none = || RelationUpdates {
                        loaded: schema[relation].columns.clone(),
                        statements: Vec::new(),
                    };
                    updates.of_relation.entry(relation).or_insert_with(none);
                    let stage =
                        if stated.condition.is_none() { &mut unconditional } else { &mut conditional };
                    stage.push(StatedUpdate { relation, stated, span: &statement.span });
                }
                Err(problem) => problems.push(problem),
            }
        }
        updates.add_stage(&unconditional, schema, pool, problems, budget)?;
        updates.add_stage(&conditional, schema, pool, problems, budget)?;
        Ok(updates)
    }

    pub fn of(&self, relation: RelId) -> Option<&RelationUpdates> {
        self.of_relation.get(&relation)
    }

    pub fn by_relation(&self) -> impl Iterator<Item = (RelId, &RelationUpdates)> {
        self.of_relation.iter().map(|(&relation, updates)| (relation, updates))
    }

    pub fn all(&self) -> impl Iterator<Item = &Update> {
        self.of_relation.values().flat_map(|updates| &updates.statements)
    }

    pub fn is_empty(&self) -> bool {
        self.of_relation.is_empty()
    }

    /// Whether a column is computed anew in every row, so that what was found in its cells no longer holds.
    pub fn computes(&self, relation: RelId, column: usize) -> bool {
        self.of(relation)
            .is_some_and(|updates| updates.unconditional().any(|(_, update)| update.sets(column)))
    }

    /// Checks the statements of one stage against the schema that the stage before has left.
    fn add_stage(
        &mut self,
        stage: &[StatedUpdate],
        schema: &mut Schema,
        pool: &Pool,
        problems: &mut Vec<Problem>,
        budget: &Budget,
    ) -> Result<()> {
        let poll = budget.poll();
        let ((checked, added), found) = Lowering::run(schema, pool, |lowering| {
            let mut checked = Vec::new();
            let mut added = AddedColumns::default();
            for (_, own) in stage.iter().enumerate().take_while(|&(turn, _)| poll.goes_on(turn)) {
                let update = lowering.statement(|lowering| own.check(lowering, &mut added));
                checked.extend(update.map(|update| (own.relation, update)));
            }
            (checked, added)
        });
        poll.finish()?;
        problems.extend(found.problems);
        self.remarks.extend(found.remarks);
        schema.learn(found.columns);
        for (relation, name) in added.0 {
            schema[relation].columns.push(SchemaColumn { name, typing: None });
        }
        for ((relation, column), typing) in found.computed_columns {
            let loaded = &self.of_relation[&relation].loaded;
            let setting = checked.iter().filter(|(own, update)| *own == relation && update.sets(column));
            let mut read = setting.flat_map(|(_, update)| update.reads_for(column));
            // The type of a column that has not been read yet may still decide this one.
            let is_provisional = read.any(|at| loaded[at].typing.is_none());
            schema[relation].columns[column].typing =
                typing.map(|typing| Typing { provisional: is_provisional, ..typing });
        }
        for (relation, update) in checked {
            self.of_relation.get_mut(&relation).expect("it has been entered").statements.push(update);
        }
        Ok(())
    }
}

impl RelationUpdates {
    /// The statements of the first stage, each with its number.
    pub fn unconditional(&self) -> impl Iterator<Item = (usize, &Update)> {
        self.statements.iter().enumerate().take_while(|(_, update)| update.condition.is_none())
    }

    /// The statements of the second stage, each with its number and its condition.
    pub fn conditional(&self) -> impl Iterator<Item = (usize, &Update, &Expr)> {
        let numbered = self.statements.iter().enumerate();
        numbered.filter_map(|(number, update)| Some((number, update, update.condition.as_ref()?)))
    }

    /// What is needed of each loaded column, to meet the `needs` of the updated ones and to know which rows stay.
    pub fn needs_as_loaded(&self, needs: &[Need]) -> Vec<Need> {
        let mut between = needs.to_vec();
        for (_, update, condition) in self.conditional() {
            let mut read = BTreeSet::new();
            if update.is_delete() {
                read.extend(columns_in(condition));
            }
            for Assignment { column, .. } in
                update.assignments.iter().filter(|own| needs[own.column] > Need::Nothing)
            {
                read.insert(*column);
                read.extend(update.reads_for(*column));
            }
            for column in read {
                between[column] = Need::Values;
            }
        }

        let computed = || self.unconditional().flat_map(|(_, update)| &update.assignments);
        let mut loaded = between.clone();
        for assignment in computed() {
            loaded[assignment.column] = Need::Nothing;
        }
        for assignment in computed().filter(|own| between[own.column] > Need::Nothing) {
            for column in columns_in(&assignment.value) {
                loaded[column] = Need::Values;
            }
        }
        loaded.truncate(self.loaded.len());
        loaded
    }
}

impl Update {
    pub fn is_delete(&self) -> bool {
        self.assignments.is_empty()
    }

    pub fn sets(&self, column: usize) -> bool {
        self.assignments.iter().any(|own| own.column == column)
    }

    /// The columns that decide whether the statement sets a column, and to what.
    pub fn reads_for(&self, column: usize) -> impl Iterator<Item = usize> {
        let values = self.assignments.iter().filter(move |own| own.column == column).map(|own| &own.value);
        values.chain(&self.condition).flat_map(columns_in)
    }
}

/// The columns that an expression of an update reads.
pub fn columns_in(expr: &Expr) -> impl Iterator<Item = usize> + use<> {
    expr.vars().into_iter().map(|var| var.0)
}

/// The relation that a statement names. The schema has no views yet, so those are looked for among the statements.
fn updated_relation(name: &Name, schema: &Schema, statements: &[Statement]) -> Checked<RelId> {
    schema.stored(name).map_err(|problem| {
        let is_view =
            |own: &Statement| matches!(&own.kind, StatementKind::View(head, _) if head.name == *name);
        if !statements.iter().any(is_view) {
            return problem;
        }
        Problem::new("view", format!("`{}` is a view, and has no rows of its own to change", name.text))
            .at(&name.span, "a view")
            .help("change the relations that it reads")
    })
}

struct StatedUpdate<'s> {
    relation: RelId,
    stated: &'s ast::Update,
    span: &'s Span,
}

impl StatedUpdate<'_> {
    fn check(&self, lowering: &mut Lowering, added: &mut AddedColumns) -> Checked<Update> {
        let StatedUpdate { relation, stated, span } = *self;
        // The columns come first, so that one is added even if its value is wrong, and its uses are no further errors.
        let mut targets = Vec::new();
        for (name, _) in &stated.assignments {
            targets.push(if stated.condition.is_none() {
                let column = added.find_or_add(relation, name, lowering.schema)?;
                (column, lowering.typer.types.computed_column(relation, column))
            } else {
                let column = existing_column(relation, name, lowering.schema)?;
                (column, lowering.typer.column(relation, column))
            });
        }
        let values: Vec<Typed> =
            stated.assignments.iter().map(|(_, term)| lowering.term(term)).collect::<Checked<_>>()?;
        let condition = stated.condition.as_ref().map(|formula| lowering.truth(formula)).transpose()?;

        // The variables get their types first, so that a mismatch is reported where a value meets its column.
        let columns = lowering.bind_to_columns(relation, 0)?;
        let over_columns = |expr: &Expr| expr.renamed(&|var| Var(columns[var.0]));
        let mut assignments = Vec::new();
        for ((column, slot), value) in targets.into_iter().zip(values) {
            lowering.typer.types.unify(slot, value.slot, &value.span);
            assignments.push(Assignment { column, value: over_columns(&value.expr) });
        }
        let condition = condition.map(|condition| over_columns(&condition.expr));
        Ok(Update { text: stated.to_string(), span: span.clone(), assignments, condition })
    }
}

fn existing_column(relation: RelId, name: &Name, schema: &Schema) -> Checked<usize> {
    let known = &schema[relation];
    known.column(name).map_err(|problem| {
        let is_near = known.columns.iter().any(|own| strsim::osa_distance(&own.name, &name.text) <= 2);
        if problem.code != "unknown_column" || is_near {
            return problem;
        }
        problem.help(format!(
            "only an update without `where` adds a column, as in `update {} set {name} = null.`",
            quote_name(&known.name)
        ))
    })
}

/// The columns that a stage adds, in the order in which they are first set.
#[derive(Default)]
struct AddedColumns(Vec<(RelId, String)>);

impl AddedColumns {
    /// The position that a column has, or will have.
    fn find_or_add(&mut self, relation: RelId, name: &Name, schema: &Schema) -> Checked<usize> {
        match schema[relation].column(name) {
            Err(problem) if problem.code == "unknown_column" => {}
            found => return found,
        }
        let own = || self.0.iter().filter(|(own, _)| *own == relation).map(|(_, name)| name.as_str());
        let count = own().count();
        let at = own().position(|known| names::are_alike(known, &name.text));
        if at.is_none() {
            self.0.push((relation, name.text.clone()));
        }
        Ok(schema[relation].columns.len() + at.unwrap_or(count))
    }
}
