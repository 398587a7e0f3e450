//! From the statements to the updates: their names and types are checked a stage at a time.

use super::{Assignment, RelationUpdates, Update, Updates};
use crate::budget::Budget;
use crate::error::{Checked, Problem, Result, Span};
use crate::program::function::Signature;
use crate::program::lower::Lowering;
use crate::program::typer::Typed;
use crate::program::{Expr, RelId, Schema, SchemaColumn, Typing, Var};
use crate::syntax::ast::{self, FormulaKind, Name, Statement, StatementKind};
use crate::syntax::{names, quote, quote_name};
use crate::table::Pool;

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
            match updated_relation(stated, schema, statements) {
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
                let update = lowering.statement(|lowering| own.check(stage, lowering, &mut added));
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

/// The relation that a statement changes. It fails if the statement is about a view, or asks about other rows.
fn updated_relation(stated: &ast::Update, schema: &Schema, statements: &[Statement]) -> Checked<RelId> {
    // The schema has no views yet.
    let is_view = |name: &Name| {
        statements.iter().any(|own| matches!(&own.kind, StatementKind::View(head, _) if head.name == *name))
    };
    let is_relation = |name: &Name| {
        Signature::named(&name.text).is_none()
            && (matches!(schema.lookup(name), Ok(Some(_))) || is_view(name))
    };
    if let Some(span) = stated.condition.as_ref().and_then(|own| first_about_other_rows(own, &is_relation)) {
        return Err(Problem::new("update", "the condition of an update reads only the cells of its own row")
            .at(span, "asks about other rows")
            .help("to take out the rows that have no match elsewhere, state a foreign key"));
    }
    let name = &stated.relation;
    match schema.stored(name) {
        Err(_) if is_view(name) => Err(Problem::new(
            "view",
            format!("`{}` is a view, and has no rows of its own to change", name.text),
        )
        .at(&name.span, "a view")
        .help("change the relations that it reads")),
        found => found,
    }
}

fn first_about_other_rows<'f>(
    formula: &'f ast::Formula,
    is_relation: &impl Fn(&Name) -> bool,
) -> Option<&'f Span> {
    let within = |part| first_about_other_rows(part, is_relation);
    match &formula.kind {
        FormulaKind::Exists(..) | FormulaKind::Forall(..) => Some(&formula.span),
        FormulaKind::Atom(atom) if is_relation(&atom.relation) => Some(&formula.span),
        FormulaKind::Not(part) => within(part),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => parts.iter().find_map(within),
        FormulaKind::Implies(a, b) => within(a).or_else(|| within(b)),
        _ => None,
    }
}

struct StatedUpdate<'s> {
    relation: RelId,
    stated: &'s ast::Update,
    span: &'s Span,
}

impl StatedUpdate<'_> {
    fn check(
        &self,
        stage: &[StatedUpdate],
        lowering: &mut Lowering,
        added: &mut AddedColumns,
    ) -> Checked<Update> {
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
        let columns =
            lowering.bind_to_columns(relation, 0).map_err(|problem| self.with_advice(problem, stage))?;
        let over_columns = |expr: &Expr| expr.renamed(&|var| Var(columns[var.0]));
        let mut assignments = Vec::new();
        for ((column, slot), value) in targets.into_iter().zip(values) {
            lowering.typer.types.unify(slot, value.slot, &value.span);
            assignments.push(Assignment { column, value: over_columns(&value.expr) });
        }
        let condition = condition.map(|condition| over_columns(&condition.expr));
        Ok(Update { text: stated.to_string(), span: span.clone(), assignments, condition })
    }

    /// Says why a word is no column, if it is one that the stage adds, or the whole of a value that lacks its quotes.
    fn with_advice(&self, problem: Problem, stage: &[StatedUpdate]) -> Problem {
        let Some((span, _)) = problem.place.clone() else { return problem };
        let word = span.text().trim_matches('`');
        let sets_it = |own: &StatedUpdate| {
            own.relation == self.relation && own.stated.assignments.iter().any(|(name, _)| name.text == word)
        };
        if self.stated.condition.is_none() && stage.iter().any(sets_it) {
            problem
                .help("updates without `where` read the cells as loaded, so repeat the term that computes it")
        } else if self.stated.assignments.iter().any(|(_, term)| term.span.range == span.range) {
            let others = problem
                .help
                .as_ref()
                .map_or(String::new(), |help| format!("; if a column was meant, {help}"));
            problem.help(format!("text goes in quotes: {}{others}", quote(word)))
        } else {
            problem
        }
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
