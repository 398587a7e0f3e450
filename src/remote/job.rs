//! All the queries of one command as one statement, and its rows sorted back into residues.
//!
//! Each row is text: the number of the result set that it belongs to, then its cells, padded with nulls.

use super::residue::{EngineResidue, ResidueTable};
use super::rewrite::Rewriting;
use super::script::{Script, columns, numbered};
use super::step::SqlStep;
use super::union::Union;
use super::{Dialect, Refusable, Spread, doubt, links, prefer, refusal};
use crate::answer::Want;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::program::{ConstraintForm, Program, Query, RelId};
use crate::repair::Semantics;
use crate::syntax::list;
use crate::table::{Date, Datum, Number, Type, parse_boolean};
use crate::tuning::Shortcut;

pub struct Job<'a> {
    script: Script<'a>,
    result_sets: Vec<ResultSet>,
    residues: Vec<EngineResidue>,
}

/// A step whose rows come back, and where they go.
struct ResultSet {
    step: String,
    kinds: Vec<Type>,
    /// The number of the query that the rows are for.
    query: usize,
    table: ResidueTable,
}

impl<'a> Job<'a> {
    /// Fails, with the reason, unless the engine can answer every query exactly.
    pub fn plan(
        spread: Spread<'a>,
        dialect: Dialect,
        queries: &[Query],
        want: Want,
        semantics: Semantics,
    ) -> Result<Job<'a>> {
        let mut job =
            Job { script: Script::new(spread, dialect), result_sets: Vec::new(), residues: Vec::new() };
        for query in queries {
            job.add(query, want, semantics).map_err(|problem| {
                let message = format!("{dialect} cannot answer this query: {problem}");
                let place = problem.place.or(Some((query.span.clone(), "here".into())));
                let help = problem.help.or(Some("without --engine, it is answered locally".into()));
                Problem { message, place, help, ..problem }
            })?;
        }
        Ok(job)
    }

    fn add(&mut self, query: &Query, want: Want, semantics: Semantics) -> Refusable<()> {
        let database = self.script.spread.database;
        admit_constraints(database.program)?;
        prefer::admit(database.program, semantics)?;
        let union = Union::of(query, self.script.schema(), database.pool)?;
        match Rewriting::of(&union, &self.script) {
            Ok(rewriting) if semantics.allows(Shortcut::Rewriting) => {
                self.add_rewriting(&rewriting, query, want, &union.kinds)?
            }
            _ => self.add_general(&union, semantics)?,
        }
        self.residues.push(EngineResidue::new(&database.program.schema, union.kinds.len()));
        Ok(())
    }

    /// Asks for the certain answers, and for the other possible answers or only the number of all possible
    /// ones.
    fn add_rewriting(
        &mut self,
        rewriting: &Rewriting,
        query: &Query,
        want: Want,
        kinds: &[Type],
    ) -> Refusable<()> {
        let certain = rewriting.certain(&mut self.script)?;
        let possible = rewriting.possible(&mut self.script)?;
        self.fetch(certain.clone(), kinds.to_vec(), ResidueTable::Sure);
        // Whether a `limit` is in doubt depends on the answers that are only possible.
        if want == Want::Possible || query.outputs.is_empty() || query.cuts_its_order() {
            let others = self
                .script
                .step("others", format!("SELECT * FROM {possible} EXCEPT SELECT * FROM {certain}"));
            self.fetch(others, kinds.to_vec(), ResidueTable::OnlyPossible);
        } else {
            let count = self.script.step("count", format!("SELECT count(*) AS c1 FROM {possible}"));
            self.fetch(count, vec![Type::Number], ResidueTable::Count);
        }
        Ok(())
    }

    /// Asks for the answers that SQL settles, the open candidates, and the rows that decide those.
    fn add_general(&mut self, union: &Union, semantics: Semantics) -> Refusable<()> {
        let doubt::Doubts { sure, open, rows } = doubt::find(union, semantics, &mut self.script)?;
        for (relation, step) in rows {
            self.fetch(step, self.script.kinds(relation), ResidueTable::Rows(relation));
        }
        self.fetch(sure, union.kinds.clone(), ResidueTable::Sure);
        self.fetch(open, union.kinds.clone(), ResidueTable::Open);
        Ok(())
    }

    /// Has the rows of a step come back, into a table of the query that is being added.
    fn fetch(&mut self, step: String, kinds: Vec<Type>, table: ResidueTable) {
        self.result_sets.push(ResultSet { step, kinds, query: self.residues.len(), table });
    }

    /// Whether the query with this number is answered by its rewriting, so that no rows come back for it.
    pub fn is_rewritten(&self, query: usize) -> bool {
        !self.result_sets.iter().any(|set| set.query == query && matches!(set.table, ResidueTable::Open))
    }

    /// Whether the answers can depend on the rows of a relation.
    pub fn reads(&self, relation: RelId) -> bool {
        self.script.reads(relation)
    }

    pub(super) fn steps(&self) -> &[SqlStep] {
        &self.script.steps
    }

    /// The query, over the steps, for all that comes back.
    pub(super) fn select(&self) -> String {
        let dialect = self.script.dialect;
        let width = self.result_sets.iter().map(|set| set.kinds.len()).max().unwrap_or(0);
        let select = |(number, set): (usize, &ResultSet)| {
            let mut cells = columns("", 0..set.kinds.len());
            cells.resize(width, "NULL".into());
            cells.insert(0, number.to_string());
            let fields = numbered(cells.iter().map(|cell| dialect.cast(cell, Type::Text)));
            format!("SELECT {} FROM {}", fields.join(", "), set.step)
        };
        list(self.result_sets.iter().enumerate().map(select), "\nUNION ALL\n")
    }

    /// The whole job as one statement.
    pub fn statement(&self) -> String {
        self.script.statement(&self.select())
    }

    /// Takes in one row of the result.
    pub fn receive(&mut self, row: &[Option<&str>], budget: &Budget) -> Result<()> {
        let Script { dialect, spread, .. } = self.script;
        let garbled = || refusal(format!("{dialect} sent a row that cannot be read: {row:?}"));
        let set = self.result_set_of(row).ok_or_else(garbled)?;
        let value = |(&kind, &cell)| Some(spread.database.pool.intern(&datum(cell, kind)?));
        let values: Option<Vec<_>> = set.kinds.iter().zip(&row[1..]).map(value).collect();
        let &ResultSet { query, table, .. } = set;
        let table = self.residues[query].table_mut(table);
        table.push(values.ok_or_else(garbled)?);
        budget.admit(table.len, "what comes back from the engine")
    }

    /// The result set that a row's first cell names, if the row has enough cells for it.
    fn result_set_of(&self, row: &[Option<&str>]) -> Option<&ResultSet> {
        let [Some(number), cells @ ..] = row else { return None };
        let set = self.result_sets.get(number.parse::<usize>().ok()?)?;
        (set.kinds.len() <= cells.len()).then_some(set)
    }

    /// The residue of each query. They are complete only if the engine ran to its end.
    pub fn finish(self) -> Vec<EngineResidue> {
        self.residues
    }
}

/// Fails, with the reason, if the program has a constraint that SQL cannot follow.
pub(super) fn admit_constraints(program: &Program) -> Refusable<()> {
    let is_computed = |form: &ConstraintForm| matches!(form, ConstraintForm::Grouped(grouped) if !grouped.computed.is_empty());
    if let Some((at, _)) = program.forms().find(|(_, form)| is_computed(form)) {
        return Err(refusal("a key or an FD is over an expression")
            .at(&program.constraints[at].span, "this one is not over columns alone"));
    }
    if let Some((at, _)) = program.forms().find(|(_, form)| form.is_view_rule()) {
        return Err(refusal("a constraint uses a view").at(&program.constraints[at].span, "this one"));
    }
    let asks_for_fact = |form: &ConstraintForm| {
        matches!(form, ConstraintForm::Rule(rule) if !rule.heads.is_empty()) && !form.is_foreign_key()
    };
    if let Some((at, _)) = program.forms().find(|(_, form)| asks_for_fact(form)) {
        return Err(refusal("a constraint is not a key, an FD, a foreign key or a denial constraint")
            .at(&program.constraints[at].span, "this one asks for a fact"));
    }
    links::admit(program)
}

fn datum(cell: Option<&str>, kind: Type) -> Option<Datum<'_>> {
    let Some(cell) = cell else { return Some(Datum::Null) };
    match kind {
        Type::Text => Some(Datum::Text(cell)),
        Type::Boolean => parse_boolean(cell).map(Datum::Boolean),
        Type::Date => Date::parse(cell).map(Datum::Date),
        Type::Number => {
            // Spark pads every number to its full scale, which would take the slow way through parsing.
            let is_padded = cell.contains('.') && !cell.contains('E');
            Number::parse(if is_padded { cell.trim_end_matches('0') } else { cell }).ok().map(Datum::Number)
        }
    }
}
