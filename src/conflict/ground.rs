//! Runs the compiled Datalog and reads the ground rules off its fixpoint.
//!
//! The given facts of a sound relation are true in every repair, so they leave the bodies and settle the rules that they head.

use std::collections::BTreeSet;
use std::ops::Range;

use super::compile::{BodyRows, CompiledConstraints, GroundForm, LiveMatches, SameRow};
use super::{
    Clauses, Database, Facts, Node, Origin, Rank, Ranks, Reach, Relations, Theory, Wanted, pairs, ranks,
};
use crate::budget::Budget;
use crate::datalog::{
    self, Boolean, Clashes, Fixpoint, Frame, Literal, OperatorResult, PredId, RowPairs, Stairs,
};
use crate::error::Result;
use crate::program::{Atom, Program, RelId, Term};
use crate::table::{Lists, Lookup, NONE, Rows};

/// Ground rules, and the rows that their facts stand for.
pub struct Grounding {
    pub facts: Facts,
    pub theory: Theory,
    /// The facts of the parents of those foreign keys whose needless rules were left out.
    pub parents: Vec<Range<usize>>,
    /// Whether some transitivity is ground by steps. An instance with needless insertions may then satisfy the
    /// rules and break the constraint.
    pub has_steps: bool,
    /// For each relation, whether all its conflicts are pairs of different facts.
    only_pairs: Vec<bool>,
    /// Empty unless the violations were asked for.
    pub(super) demands: Vec<Demands>,
}

/// The heads that the rules of one form ask for. Each live match of such a form gives one violation.
pub struct Demands {
    pub first_rule: usize,
    pub heads: Vec<Atom>,
    /// The values of the heads' variables, in a row for each rule from `first_rule` on.
    pub bindings: Frame,
}

impl Grounding {
    pub fn of(database: Database, reach: Reach, budget: &Budget) -> Result<Grounding> {
        ground(database, &CompiledConstraints::of(database, reach)?, budget)
    }

    /// The grounding in which no repair may delete the first rows of each relation. `kept_rows` has their number.
    pub fn keeping(
        database: Database,
        reach: Reach,
        kept_rows: &[usize],
        budget: &Budget,
    ) -> Result<Grounding> {
        ground(database, &CompiledConstraints::keeping(database, reach, kept_rows)?, budget)
    }

    /// The grounding in which some given rows of each relation may be absent even if no rule makes them go.
    pub fn with_doubtful(
        database: Database,
        reach: Reach,
        doubtful_rows: &[Vec<u32>],
        budget: &Budget,
    ) -> Result<Grounding> {
        let mut compiled = CompiledConstraints::of(database, reach)?;
        for (id, rows) in
            database.program.schema.ids().zip(doubtful_rows).filter(|(_, rows)| !rows.is_empty())
        {
            compiled.add_doubtful(id, rows, database.program);
        }
        ground(database, &compiled, budget)
    }

    /// A theory that was made from another. `only_pairs` says, for each relation, whether all the conflicts of its
    /// facts are pairs.
    pub fn of_theory(facts: Facts, theory: Theory, only_pairs: Vec<bool>) -> Grounding {
        Grounding { facts, theory, parents: Vec::new(), has_steps: false, only_pairs, demands: Vec::new() }
    }

    /// For each fact, whether it has a conflict in `theory`, and all its conflicts are pairs.
    /// The theory is this one, or what is left of it once some facts are settled.
    pub fn paired(&self, theory: &Theory) -> Vec<bool> {
        pairs::paired(&self.only_pairs, &self.facts, theory)
    }

    /// Gives the facts their ranks, if the program has preferences.
    pub fn rank(&mut self, database: Database, budget: &Budget) -> Result<()> {
        let Program { schema, preferences, .. } = database.program;
        let facts = &self.facts;
        if preferences.is_empty() {
            return Ok(());
        }
        let mut of_fact = vec![Rank::NONE; self.theory.fact_count()];
        let mut below = Lists::default();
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

fn ground(database: Database, compiled: &CompiledConstraints, budget: &Budget) -> Result<Grounding> {
    let annotation = &mut Boolean;
    let mut fixpoint = datalog::run(&compiled.program, annotation, database.pool, budget)?;
    // For each form, the rows of each of its heads.
    let mut heads: Vec<Vec<HeadRows>> = Vec::new();
    for (_, form) in &compiled.forms {
        let mut of_form = Vec::new();
        if let GroundForm::Rules(matches) = form {
            for head in &matches.heads {
                of_form.push(HeadRows::of(head, &matches.live, database, &mut fixpoint)?);
            }
        }
        heads.push(of_form);
    }
    let facts = number_facts(database, compiled, &fixpoint, &heads);

    let schema = &database.program.schema;
    let is_derived = |&id: &RelId| schema[id].is_derived() || compiled.reach.is_closed(&schema[id]);
    let derived = facts.derived(schema.ids().filter(is_derived));
    let clauses = Clauses { given: facts.given(), derived, ..Clauses::default() };
    let mut builder =
        ClauseBuilder { clauses, facts: &facts, wanted: compiled.reach.rules, members: Vec::new() };
    let mut demands = Vec::new();
    for ((origin, form), head_rows) in compiled.forms.iter().zip(&heads) {
        budget.check()?;
        match form {
            GroundForm::Operator { number, relations } => match fixpoint.result_of(*number) {
                OperatorResult::Clashes(clashes) => builder.add_groups(clashes, relations[0], *origin),
                OperatorResult::Stairs(stairs) => builder.add_stairs(stairs, *relations, *origin),
            },
            GroundForm::Rules(matches) => {
                let asks_for_rows = match &matches.heads[..] {
                    [] => false,
                    [head] => !compiled.reach.is_closed(&schema[head.relation]),
                    _ => true,
                };
                if compiled.reach.deletable == Relations::None && asks_for_rows {
                    demands.push(Demands {
                        first_rule: builder.clauses.origins.len(),
                        heads: matches.heads.clone(),
                        bindings: Frame::over(fixpoint.table(matches.live.pred), &matches.live.terms),
                    });
                }
                builder.add_rules(&fixpoint, matches, head_rows, *origin);
            }
        }
    }
    let theory = Theory::from(builder.clauses);
    let parents = compiled.references.iter().map(|(reference, _)| facts.range(reference.parent)).collect();
    let only_pairs = pairs::only_pairs(database, compiled, &fixpoint);
    Ok(Grounding { facts, theory, parents, has_steps: compiled.has_steps, only_pairs, demands })
}

/// Gives a node to each row that is in a wanted rule, unless the row is in every repair.
fn number_facts(
    database: Database,
    compiled: &CompiledConstraints,
    fixpoint: &Fixpoint,
    heads: &[Vec<HeadRows>],
) -> Facts {
    let schema = &database.program.schema;
    let rows_in_rules = |id: RelId| {
        let hit = fixpoint.table(compiled.hit[id.0]).columns[0].iter().map(|row| row.0);
        let mut rows: Vec<u32> = hit.filter(|&row| row as usize >= compiled.constant_rows[id.0]).collect();
        if !compiled.reach.is_closed(&schema[id]) {
            rows.extend(database.tables[id.0].len as u32..fixpoint.table(PredId(id.0)).len as u32);
        }
        rows
    };
    let mut in_rules: Vec<Vec<u32>> = schema.ids().map(rows_in_rules).collect();
    // A given head of a live rule may be deleted, and so is hit already. The heads of other rules may not be.
    if compiled.reach.rules != Wanted::Live {
        for head in heads.iter().flatten() {
            in_rules[head.relation.0].extend(head.rows.items());
        }
    }
    let tables = schema.ids().map(|id| fixpoint.table(PredId(id.0)).clone()).collect();
    let given_rows = database.tables.iter().map(|table| table.len).collect();
    Facts::number(tables, given_rows, in_rules)
}

/// The rows that one head of a form stands for.
struct HeadRows {
    relation: RelId,
    /// A list for each live match. It has at most one row, except in a foreign key.
    rows: Lists<u32>,
}

impl HeadRows {
    fn of(head: &Atom, live: &Literal, database: Database, fixpoint: &mut Fixpoint) -> Result<HeadRows> {
        let relation = head.relation;
        let matches = Frame::over(fixpoint.table(live.pred), &live.terms);
        let literal = Literal::of(head);
        if head.terms.contains(&Term::Any) {
            let RowPairs { lefts: children, rights: parents } = fixpoint.probe(&matches, &literal)?;
            let pairs = children.iter().zip(parents.iter().map(|row| row as u32));
            return Ok(HeadRows { relation, rows: Lists::from_pairs(matches.len(), pairs) });
        }
        let table = fixpoint.table(literal.pred);
        let first_inserted = database.tables[relation.0].len;
        let inserted = Lookup::of(&table.gather(&Rows::Range(first_inserted..table.len)), matches.len());
        let among_given = fixpoint.find(&matches, &literal.given());
        let among_inserted = inserted.find(&matches.instantiate(&head.terms));
        let mut rows = Lists::default();
        for (given, inserted) in among_given.into_iter().zip(among_inserted) {
            // `NONE` is the largest number, so the minimum is whichever of the two was found.
            let row = given.min(inserted.saturating_add(first_inserted as u32));
            rows.push((row != NONE).then_some(row));
        }
        Ok(HeadRows { relation, rows })
    }
}

struct ClauseBuilder<'a> {
    clauses: Clauses,
    facts: &'a Facts,
    wanted: Wanted,
    /// Room for the members of one gate.
    members: Vec<Node>,
}

impl ClauseBuilder<'_> {
    /// The node for "one of these rows is present, or `also` is", or `None` if that is always so.
    fn any_of(&mut self, relation: RelId, rows: &[u32], also: Option<Node>) -> Option<Node> {
        self.members.clear();
        for &row in rows {
            self.members.push(self.facts.node(relation, row as usize)?);
        }
        self.members.extend(also);
        Some(self.clauses.gate(self.members.iter().copied()))
    }

    fn add_groups(&mut self, clashes: &Clashes, relation: RelId, origin: Origin) {
        let mut classes = clashes.classes.iter();
        let mut nodes = Vec::new();
        for &size in &clashes.sizes {
            nodes.clear();
            for rows in classes.by_ref().take(size) {
                nodes.extend(self.any_of(relation, rows, None));
            }
            let always_true = size - nodes.len();
            match always_true {
                0 => self.clauses.group(&nodes, origin),
                1 => {
                    for &class in &nodes {
                        self.clauses.rule(&[class], &[], origin);
                    }
                }
                // Rows that must stay conflict with each other, so there is no repair.
                _ => self.clauses.rule(&[], &[], origin),
            }
        }
    }

    /// Adds a denial rule for each step: its rows of the second side, against the first side's rows so far.
    fn add_stairs(&mut self, stairs: &Stairs, relations: [RelId; 2], origin: Origin) {
        // It is `None` once some row so far is always present.
        let mut so_far = None;
        for (step, &starts_a_staircase) in stairs.starts.iter().enumerate() {
            let first_side = &stairs.sides[0][step];
            if starts_a_staircase {
                so_far = self.any_of(relations[0], first_side, None);
            } else if so_far.is_some() {
                so_far = self.any_of(relations[0], first_side, so_far);
            }
            let mut body: Vec<Node> =
                so_far.into_iter().chain(self.any_of(relations[1], &stairs.sides[1][step], None)).collect();
            body.dedup();
            self.clauses.rule(&body, &[], origin);
        }
    }

    fn add_rules(
        &mut self,
        fixpoint: &Fixpoint,
        matches: &LiveMatches,
        head_rows: &[HeadRows],
        origin: Origin,
    ) {
        let gates: Vec<Vec<Option<Node>>> =
            matches.body.iter().map(|rows| self.add_gates(fixpoint, rows)).collect();
        let live = fixpoint.table(matches.live.pred);
        let mut body = Vec::new();
        let mut heads = Vec::new();
        for at in 0..live.len {
            if matches.same_row == SameRow::IsNoConflict && live.columns[0][at] == live.columns[1][at] {
                continue;
            }
            if !self.find_heads(head_rows, at, &mut heads) {
                continue;
            }
            body.clear();
            for ((rows, gates), row) in matches.body.iter().zip(&gates).zip(live.row(at)) {
                body.extend(match rows {
                    BodyRows::Relation(relation) => self.facts.node(*relation, row.0 as usize),
                    BodyRows::Projection { .. } => gates[row.0 as usize],
                });
            }
            for nodes in [&mut body, &mut heads] {
                nodes.sort_unstable();
                nodes.dedup();
            }
            // A rule with a head in its own body always holds. Only the paper's constructions list it.
            if self.wanted != Wanted::Live || !heads.iter().any(|head| body.contains(head)) {
                self.clauses.rule(&body, &heads, origin);
            }
        }
    }

    /// Sets `heads` to those of one live match. It gives `false` if one of them is in every repair, since
    /// nothing can then break the rule.
    fn find_heads(&self, head_rows: &[HeadRows], live_match: usize, heads: &mut Vec<Node>) -> bool {
        heads.clear();
        for HeadRows { relation, rows } in head_rows {
            for &row in &rows[live_match] {
                let Some(head) = self.facts.node(*relation, row as usize) else { return false };
                heads.push(head);
            }
        }
        true
    }

    /// For a projection, the gate of each of its rows that is in some live rule.
    fn add_gates(&mut self, fixpoint: &Fixpoint, rows: &BodyRows) -> Vec<Option<Node>> {
        let BodyRows::Projection { relation, members } = *rows else { return Vec::new() };
        let projected = &fixpoint.table(members).columns[0];
        let behind = &fixpoint.table(members).columns[1];
        let count = projected.iter().map(|row| row.0 as usize + 1).max().unwrap_or(0);
        let members = Lists::from_pairs(
            count,
            projected.iter().zip(behind.iter()).map(|(row, member)| (row.0 as usize, member.0)),
        );
        let gate = |rows: &[u32]| if rows.is_empty() { None } else { self.any_of(relation, rows, None) };
        members.iter().map(gate).collect()
    }
}
