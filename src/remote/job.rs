//! All the queries of one command as one statement, and its rows sorted back into residues.
//!
//! Each row is text: the number of the parcel that it belongs to, then its cells, padded with nulls.

use super::residue::{Pile, Residue};
use super::rewrite::Rewriting;
use super::script::{Script, Step, columns, numbered};
use super::union::Union;
use super::{Dialect, Refusable, Spread, doubt, links, prefer, refusal};
use crate::answer::Want;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::program::{Form, Program, Query, RelId};
use crate::repair::Semantics;
use crate::table::{Date, Datum, Number, Type, spelt_truth};
use crate::tuning::Shortcut;

pub struct Job<'a> {
    script: Script<'a>,
    parcels: Vec<Parcel>,
    residues: Vec<Residue>,
}

/// A step whose rows come back, and where they go.
struct Parcel {
    step: String,
    kinds: Vec<Type>,
    query: usize,
    pile: Pile,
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
        let mut job = Job { script: Script::new(spread, dialect), parcels: Vec::new(), residues: Vec::new() };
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
        let (script, number) = (&mut self.script, self.residues.len());
        let database = script.spread.database;
        admit_constraints(database.program)?;
        prefer::admit(database.program, semantics)?;
        let union = Union::of(query, script.schema(), database.pool)?;
        let answers = |pile, step| (pile, step, union.kinds.clone());
        let rewriting = Rewriting::of(&union, script).ok().filter(|_| semantics.allows(Shortcut::Rewriting));
        let parcels = match rewriting {
            // Whether a `limit` is in doubt depends on the answers that are only possible.
            Some(rewriting)
                if want != Want::Possible && !query.outputs.is_empty() && !query.cuts_its_order() =>
            {
                let (certain, possible) = (rewriting.certain(script)?, rewriting.possible(script)?);
                let count = numbered(["count(*)".to_owned()]).join("");
                let count = format!("SELECT {count} FROM {possible}");
                let count = (Pile::Count, script.step("count", count), vec![Type::Number]);
                vec![answers(Pile::Sure, certain), count]
            }
            Some(rewriting) => {
                let (certain, possible) = (rewriting.certain(script)?, rewriting.possible(script)?);
                let others = format!("SELECT * FROM {possible} EXCEPT SELECT * FROM {certain}");
                vec![answers(Pile::Sure, certain), answers(Pile::OnlyPossible, script.step("others", others))]
            }
            None => {
                let doubt::Doubts { sure, open, rows } = doubt::find(&union, semantics, script)?;
                let rows = rows.into_iter().map(|(id, step)| (Pile::Rows(id), step, script.kinds(id)));
                rows.chain([answers(Pile::Sure, sure), answers(Pile::Open, open)]).collect()
            }
        };
        let parcel = |(pile, step, kinds)| Parcel { step, kinds, query: number, pile };
        self.parcels.extend(parcels.into_iter().map(parcel));
        self.residues.push(Residue::new(&database.program.schema, union.kinds.len()));
        Ok(())
    }

    /// Whether the query with this number is answered by its rewriting, so that no rows come back for it.
    pub fn is_rewritten(&self, query: usize) -> bool {
        !self.parcels.iter().any(|parcel| parcel.query == query && matches!(parcel.pile, Pile::Open))
    }

    /// Whether the answers can depend on the rows of a relation.
    pub fn reads(&self, relation: RelId) -> bool {
        self.script.reads(relation)
    }

    pub(super) fn steps(&self) -> &[Step] {
        &self.script.steps
    }

    /// The query, over the steps, for all that comes back.
    pub(super) fn select(&self) -> String {
        let dialect = self.script.dialect;
        let width = self.parcels.iter().map(|parcel| parcel.kinds.len()).max().unwrap_or(0);
        let select = |(number, parcel): (usize, &Parcel)| {
            let mut cells = columns("", 0..parcel.kinds.len());
            cells.resize(width, "NULL".into());
            cells.insert(0, number.to_string());
            let fields = numbered(cells.iter().map(|cell| dialect.cast(cell, Type::Text)));
            format!("SELECT {} FROM {}", fields.join(", "), parcel.step)
        };
        Vec::from_iter(self.parcels.iter().enumerate().map(select)).join("\nUNION ALL\n")
    }

    /// The whole job as one statement.
    pub fn statement(&self) -> String {
        self.script.statement(&self.select())
    }

    /// Takes in one row of the result.
    pub fn receive(&mut self, row: &[Option<&str>], budget: &Budget) -> Result<()> {
        let Script { dialect, spread, .. } = self.script;
        let garbled = || refusal(format!("{dialect} sent a row that cannot be read: {row:?}"));
        let parcel = || self.parcels.get(row.first().copied()??.parse::<usize>().ok()?);
        let parcel = parcel().filter(|parcel| parcel.kinds.len() < row.len()).ok_or_else(garbled)?;
        let value = |(&kind, &cell)| Some(spread.database.pool.intern(&datum(cell, kind)?));
        let values: Option<Vec<_>> = parcel.kinds.iter().zip(&row[1..]).map(value).collect();
        let pile = self.residues[parcel.query].pile(parcel.pile);
        pile.push(values.ok_or_else(garbled)?);
        budget.admit(pile.len, "what comes back from the engine")
    }

    /// One for each query. They are whole only if the engine ran to its end.
    pub fn finish(self) -> Vec<Residue> {
        self.residues
    }
}

pub(super) fn admit_constraints(program: &Program) -> Refusable<()> {
    let is_computed = |form: &Form| matches!(form, Form::Grouped(grouped) if !grouped.computed.is_empty());
    if let Some((at, _)) = program.forms().find(|(_, form)| is_computed(form)) {
        return Err(refusal("a key or an FD is over an expression")
            .at(&program.constraints[at].span, "this one is not over columns alone"));
    }
    let asks =
        |form: &Form| matches!(form, Form::Rule(rule) if !rule.heads.is_empty()) && !form.is_foreign_key();
    match program.forms().find(|(_, form)| asks(form)) {
        None => links::admit(program),
        Some((at, _)) => {
            Err(refusal("a constraint is not a key, an FD, a foreign key or a denial constraint")
                .at(&program.constraints[at].span, "this one asks for a fact"))
        }
    }
}

fn datum(cell: Option<&str>, kind: Type) -> Option<Datum<'_>> {
    let Some(cell) = cell else { return Some(Datum::Null) };
    match kind {
        Type::Text => Some(Datum::Text(cell)),
        Type::Boolean => spelt_truth(cell).map(Datum::Boolean),
        Type::Date => Date::parse(cell).map(Datum::Date),
        Type::Number => {
            // Spark pads every number to its full scale, which would take the slow way through parsing.
            let is_padded = cell.contains('.') && !cell.contains('E');
            Number::parse(if is_padded { cell.trim_end_matches('0') } else { cell }).ok().map(Datum::Number)
        }
    }
}
