//! Runs the compiled Datalog and reads the ground rules off its fixpoint.
//!
//! Trusted facts are true in every repair, so they leave the bodies and settle the rules that they head.

use std::collections::BTreeSet;
use std::ops::Range;

use super::compile::{BodyRows, Compiled, Outcome};
use super::{Clauses, Database, Facts, Node, Origin, Rank, Ranks, Reach, Theory, Wanted, pairs, ranks};
use crate::budget::Budget;
use crate::datalog::{self, Boolean, Clashes, Fixpoint, Found, Frame, Literal, PredId, Stairs};
use crate::error::Result;
use crate::program::{Atom, Program, RelId, Term};
use crate::table::{Lists, Lookup, NONE, Rows};

/// Ground rules, and the rows that their facts stand for.
pub struct Grounding {
    pub facts: Facts,
    pub theory: Theory,
    /// The facts of the parents of those foreign keys whose needless rules were left out.
    pub parents: Vec<Range<usize>>,
    only_pairs: Vec<bool>,
    /// For violations only.
    pub(super) demands: Vec<Demands>,
}

/// The heads that the rules of one form ask for.
pub struct Demands {
    pub first_rule: usize,
    pub heads: Vec<Atom>,
    /// A row for each rule from the first on.
    pub bindings: Frame,
}

impl Grounding {
    pub fn of(database: Database, reach: Reach, budget: &Budget) -> Result<Grounding> {
        ground(database, &Compiled::of(database, reach)?, budget)
    }

    /// For each fact, whether it has a conflict in `theory`, and all its conflicts are pairs.
    /// The theory is this one, or what is left of it once some facts are settled.
    pub fn paired(&self, theory: &Theory) -> Vec<bool> {
        pairs::paired(&self.only_pairs, &self.facts, theory)
    }

    /// Gives the facts their ranks, if the program has preferences.
    pub fn rank(&mut self, database: Database, budget: &Budget) -> Result<()> {
        let (Program { schema, preferences, .. }, facts) = (database.program, &self.facts);
        if preferences.is_empty() {
            return Ok(());
        }
        let (mut of_fact, mut below) = (vec![Rank::NONE; self.theory.fact_count()], Lists::default());
        for id in schema.ids() {
            budget.check()?;
            below.push(BTreeSet::from_iter(preferences.below(id).into_keys().map(|worse| worse.0 as u32)));
            let criteria = preferences.by(id).map_or(&[][..], |(_, criteria)| criteria);
            let rows = (&facts.tables[id.0], &facts.given_facts(id));
            let levels = ranks::levels(criteria, rows, database.pool, budget)?;
            for (rank, level) in of_fact[facts.range(id)].iter_mut().zip(levels) {
                *rank = Rank { relation: id.0 as u32, level };
            }
        }
        self.theory.clauses.ranks = Ranks { of_fact, below: below.into() };
        Ok(())
    }
}

fn ground(database: Database, compiled: &Compiled, budget: &Budget) -> Result<Grounding> {
    let annotation = &mut Boolean;
    let mut fixpoint = datalog::run(&compiled.program, annotation, database.pool, budget)?;
    let schema = &database.program.schema;
    let is_constant = |id: RelId| compiled.reach.is_constant(&schema[id]);
    let hit = |id: RelId| fixpoint.table(compiled.hit[id.0]).columns[0].iter().map(|row| row.0).collect();
    let mut touched: Vec<Vec<u32>> =
        schema.ids().map(|id| if is_constant(id) { Vec::new() } else { hit(id) }).collect();
    let given_rows = Vec::from_iter(database.tables.iter().map(|table| table.len));
    let mut rows_of = |live, head: &Atom| head_rows(&mut fixpoint, given_rows[head.relation.0], live, head);
    let heads = compiled.outcomes.iter().map(|(_, outcome)| match outcome {
        Outcome::Rule { live, heads, .. } => heads.iter().map(|head| rows_of(live, head)).collect(),
        Outcome::Operator(..) => Ok(Vec::new()),
    });
    let heads: Vec<Vec<HeadRows>> = heads.collect::<Result<_>>()?;
    let is_whole = compiled.reach.rules != Wanted::Live;
    for (relation, rows) in heads.iter().flatten().filter(|_| is_whole) {
        touched[relation.0].extend(rows.items());
    }
    let tables = schema.ids().map(|id| fixpoint.table(PredId(id.0)).clone()).collect();
    let facts = Facts::number(tables, given_rows, touched);

    let mut builder =
        Builder { clauses: Clauses { given: facts.given(), ..Clauses::default() }, facts: &facts, is_whole };
    let mut demands = Vec::new();
    for ((origin, outcome), rows) in compiled.outcomes.iter().zip(&heads) {
        budget.check()?;
        match outcome {
            Outcome::Operator(at, relations) => match fixpoint.found(*at) {
                Found::Clashes(clashes) => builder.groups(clashes, relations[0], *origin),
                Found::Stairs(stairs) => builder.stairs(stairs, *relations, *origin),
            },
            Outcome::Rule { live, sources, heads, distinct } => {
                if compiled.reach == Reach::VIOLATIONS {
                    let (first_rule, bindings) =
                        (builder.clauses.origins.len(), Frame::over(fixpoint.table(live.pred), &live.terms));
                    demands.push(Demands { first_rule, heads: heads.clone(), bindings });
                }
                builder.rules(&fixpoint, live.pred, sources, rows, *distinct, *origin);
            }
        }
    }
    let theory = Theory::from(builder.clauses);
    let parents = compiled.references.iter().map(|(reference, _)| facts.range(reference.parent)).collect();
    let only_pairs = pairs::only_pairs(database, compiled, &fixpoint);
    Ok(Grounding { facts, theory, parents, only_pairs, demands })
}

/// For each live match, the rows that a head stands for: at most one, except in a foreign key.
type HeadRows = (RelId, Lists<u32>);

fn head_rows(fixpoint: &mut Fixpoint, first_new: usize, live: &Literal, head: &Atom) -> Result<HeadRows> {
    let matches = Frame::over(fixpoint.table(live.pred), &live.terms);
    let literal = Literal::of(head);
    let table = fixpoint.table(literal.pred).clone();
    if head.terms.contains(&Term::Any) {
        let [found, rows] = fixpoint.probe(&matches, &literal)?;
        let parents = found.iter().zip(rows.iter().map(|row| row as u32));
        return Ok((head.relation, Lists::deal(matches.len(), parents)));
    }
    let inserted = Lookup::of(&table.gather(&Rows::Range(first_new..table.len)), matches.len());
    let (given, new) =
        (fixpoint.find(&matches, &literal.given()), inserted.find(&matches.instantiate(&head.terms)));
    let mut rows = Lists::default();
    for (given, new) in given.into_iter().zip(new) {
        rows.push(Some(given.min(new.saturating_add(first_new as u32))).filter(|&row| row != NONE));
    }
    Ok((head.relation, rows))
}

struct Builder<'a> {
    clauses: Clauses,
    facts: &'a Facts,
    /// Whether rules that hold trivially are wanted too.
    is_whole: bool,
}

impl Builder<'_> {
    /// The node for "one of these rows is present", or `None` if that is always so.
    fn any(&mut self, relation: RelId, rows: &[u32], also: Option<Node>) -> Option<Node> {
        let facts = self.facts;
        facts.node(relation, rows[0] as usize)?;
        let member = |at: usize| {
            rows.get(at).map_or(also, |&row| facts.node(relation, row as usize)).expect("live rows are facts")
        };
        Some(self.clauses.gate((0..rows.len() + usize::from(also.is_some())).map(member)))
    }

    fn groups(&mut self, clashes: &Clashes, relation: RelId, origin: Origin) {
        let (mut classes, mut nodes) = (clashes.classes.iter(), Vec::new());
        for &size in &clashes.sizes {
            nodes.clear();
            nodes.extend(classes.by_ref().take(size).filter_map(|rows| self.any(relation, rows, None)));
            if nodes.is_empty() {
                self.clauses.rule(&[], &[], origin)
            } else {
                self.clauses.group(&nodes, origin)
            }
        }
    }

    fn stairs(&mut self, stairs: &Stairs, relations: [RelId; 2], origin: Origin) {
        let mut so_far = None;
        for (step, &starts) in stairs.starts.iter().enumerate() {
            so_far = self.any(relations[0], &stairs.sides[0][step], so_far.filter(|_| !starts));
            let mut body: Vec<Node> =
                so_far.into_iter().chain(self.any(relations[1], &stairs.sides[1][step], None)).collect();
            body.dedup();
            self.clauses.rule(&body, &[], origin);
        }
    }

    fn rules(
        &mut self,
        fixpoint: &Fixpoint,
        live: PredId,
        sources: &[BodyRows],
        heads: &[HeadRows],
        distinct: bool,
        origin: Origin,
    ) {
        let gates: Vec<Vec<Option<Node>>> =
            sources.iter().map(|source| self.gates(fixpoint, source)).collect();
        let (live, mut body, mut options) = (fixpoint.table(live), Vec::new(), Vec::new());
        for at in 0..live.len {
            body.clear();
            body.extend(sources.iter().zip(&gates).zip(live.row(at)).filter_map(|((source, gates), row)| {
                match source {
                    BodyRows::Relation(relation) => self.facts.node(*relation, row.0 as usize),
                    BodyRows::Projection(..) => gates[row.0 as usize],
                }
            }));
            options.clear();
            let mut rows = heads.iter().flat_map(|(relation, rows)| {
                rows[at].iter().map(|&row| self.facts.node(*relation, row as usize))
            });
            let can_break = rows.all(|head| head.map(|head| options.push(head)).is_some());
            for nodes in [&mut body, &mut options] {
                nodes.sort_unstable();
                nodes.dedup();
            }
            let is_trivial = !self.is_whole && options.iter().any(|head| body.contains(head));
            if can_break && !is_trivial && !(distinct && live.columns[0][at] == live.columns[1][at]) {
                self.clauses.rule(&body, &options, origin);
            }
        }
    }

    /// The gate of each row of a projection that is in some live rule.
    fn gates(&mut self, fixpoint: &Fixpoint, source: &BodyRows) -> Vec<Option<Node>> {
        let BodyRows::Projection(relation, members) = source else { return Vec::new() };
        let (projected, rows) = (&fixpoint.table(*members).columns[0], &fixpoint.table(*members).columns[1]);
        let count = projected.iter().map(|row| row.0 as usize + 1).max().unwrap_or(0);
        let members =
            Lists::deal(count, projected.iter().zip(rows.iter()).map(|(of, row)| (of.0 as usize, row.0)));
        let gate = |rows: &[u32]| if rows.is_empty() { None } else { self.any(*relation, rows, None) };
        members.iter().map(gate).collect()
    }
}
