//! Splitting a component with many repairs into conflicts that a person can settle one at a time.
//!
//! Each is something that the given facts break, and each of its ways changes at least one of them. What that breaks
//! in turn is a conflict of the next review.

use std::sync::OnceLock;

use foldhash::HashSet;

use super::conflict::{OpenConflict, is_local};
use crate::answer::Context;
use crate::answer::decide::{Decider, Effort};
use crate::answer::lineage::{Lineage, present};
use crate::cells::{CellRepairs, OptionId};
use crate::conflict::{Derivations, Node, Origin, Theory};
use crate::datalog::{Annotation, Event};
use crate::error::Result;
use crate::table::Lists;

/// The conflicts of the tangles so far.
pub struct Tangles<'a> {
    context: Context<'a>,
    lineage: Lineage<'a>,
    conflicts: Vec<OpenConflict>,
    /// For each way of each conflict, the event that a repair takes it.
    events: Vec<Event>,
    /// How many facts all the ways have.
    size: usize,
    option_tree: OnceLock<OptionTree>,
}

/// What each option of the cell repairs leads to.
struct OptionTree {
    /// For each choice.
    options: Lists<OptionId>,
    /// For each option, the choices directly under it.
    under: Lists<usize>,
    /// For each option, whether it gives a cell another value than the given one.
    edits: Vec<bool>,
}

impl<'a> Tangles<'a> {
    pub fn new(context: Context<'a>) -> Tangles<'a> {
        Tangles {
            context,
            lineage: Lineage::new(context.space),
            conflicts: Vec::new(),
            events: Vec::new(),
            size: 0,
            option_tree: OnceLock::new(),
        }
    }

    /// `given` has what follows from the given facts.
    pub fn split(&mut self, component: usize, given: &Derivations) -> Result<()> {
        let space = self.context.space;
        let theory = &space.theory;
        // Which rules the rows break depends on their cells, so those are settled first.
        if let Some(cells) = &space.cells
            && self.add_choices(component, cells)?
        {
            return Ok(());
        }

        let is_local = is_local(component, space);
        let mut seen = HashSet::default();
        for &group in space.components().groups(component) {
            let origin = theory.clauses.group_origins[group as usize];
            let holding: Vec<Node> =
                theory.classes(group).iter().copied().filter(|&class| given.holds(class)).collect();
            let mut classes: Vec<Vec<Node>> =
                holding.iter().map(|&class| given_under(class, theory)).collect();
            classes.sort_unstable();
            if classes.len() < 2 {
                continue;
            }
            if classes.iter().any(Vec::is_empty) {
                self.add_rule(component, &holding[..2], &[], origin, given)?;
            } else if seen.insert(classes.clone()) {
                self.add_group(component, classes, origin, is_local)?;
            }
        }
        for &rule in space.components().rules(component) {
            let holds = |&node: &Node| given.holds(node);
            if theory.body(rule).iter().all(holds) && !theory.heads(rule).iter().any(holds) {
                self.add_rule(component, theory.body(rule), theory.heads(rule), theory.origin(rule), given)?;
            }
        }
        Ok(())
    }

    /// Each way keeps one class. In a local component, some repair takes each.
    fn add_group(
        &mut self,
        component: usize,
        classes: Vec<Vec<Node>>,
        origin: Origin,
        is_local: bool,
    ) -> Result<()> {
        let mut ways = Lists::default();
        for class in classes {
            let event = if is_local {
                Event::TRUE
            } else {
                self.lineage.any(&mut class.iter().copied().map(present).collect())
            };
            self.events.push(event);
            ways.push(class);
        }
        self.add(OpenConflict::among(component, ways, origin))
    }

    /// Each way deletes what makes one node of the body true, or inserts one head.
    fn add_rule(
        &mut self,
        component: usize,
        body: &[Node],
        heads: &[Node],
        origin: Origin,
        given: &Derivations,
    ) -> Result<()> {
        let theory = &self.context.space.theory;
        let mut sides: Vec<Vec<Node>> = Vec::new();
        for &node in body {
            let side = given_under(node, theory);
            if side.is_empty() {
                let premises = given.leading_to([node].into_iter());
                sides.extend(
                    premises.into_iter().filter(|&fact| theory.is_given(fact)).map(|fact| vec![fact]),
                );
            } else {
                sides.push(side);
            }
        }
        sides.sort_unstable();
        sides.dedup();
        let mut rows = sides.concat();
        rows.sort_unstable();
        rows.dedup();
        let size = self.size + rows.len() * (sides.len() + heads.len());
        self.context.budget.admit(size, "the options of the conflicts")?;

        let mut ways = Lists::default();
        for &head in heads {
            let at = rows.partition_point(|&row| row < head);
            ways.push([&rows[..at], &[head], &rows[at..]].concat());
            self.events.push(present(head));
        }
        for side in &sides {
            ways.push(rows.iter().copied().filter(|row| side.binary_search(row).is_err()));
            let all_absent = self.lineage.all(side.iter().map(|&fact| !present(fact)).collect());
            self.events.push(all_absent);
        }
        let mut facts = [&rows, heads].concat();
        facts.sort_unstable();
        self.add(OpenConflict { component, facts, ways, origins: vec![origin], is_whole: false })
    }

    /// Adds the choices of cells that are under no open one, and says whether there are any.
    fn add_choices(&mut self, component: usize, cells: &CellRepairs) -> Result<bool> {
        let space = self.context.space;
        let choices = &cells.edits.choices;
        let fate = |option: OptionId| space.settled(cells.nodes.of_option(option));
        let facts = space.components().facts(&space.theory, component);
        let options = facts.iter().filter_map(|&fact| cells.nodes.option(fact));
        let mut tops: Vec<usize> = options.map(|option| choices.choice_of(option)).collect();
        tops.retain(|&choice| choices.parent(choice).is_none_or(|parent| fate(parent) == Some(true)));
        tops.sort_unstable();
        tops.dedup();

        for &choice in &tops {
            let tree = self.option_tree.get_or_init(|| OptionTree::of(cells));
            let mut ways = Lists::default();
            // An option that edits nothing by itself gives way to those of the first choice under it.
            let mut paths: Vec<Vec<OptionId>> =
                tree.options[choice].iter().rev().map(|&own| vec![own]).collect();
            while let Some(path) = paths.pop() {
                let last = path[path.len() - 1];
                match tree.under[last.at()].first() {
                    _ if fate(last) == Some(false) => {}
                    Some(&next) if !tree.edits[last.at()] => {
                        paths
                            .extend(tree.options[next].iter().rev().map(|&own| [&path[..], &[own]].concat()));
                    }
                    _ => {
                        ways.push(path.iter().map(|&option| cells.nodes.of_option(option)));
                        self.events.push(present(cells.nodes.of_option(last)));
                    }
                }
            }
            self.add(OpenConflict::among(component, ways, Origin::WINNOWED))?;
        }
        Ok(!tops.is_empty())
    }

    fn add(&mut self, conflict: OpenConflict) -> Result<()> {
        self.size += conflict.ways.items().len();
        self.conflicts.push(conflict);
        self.context.budget.check()
    }

    /// The conflicts, with only the ways that some repair takes. One that has a single way left is no question, and
    /// is kept only if its tangle has no other.
    pub fn finish(self) -> Result<Vec<OpenConflict>> {
        let verdicts = Decider::general(self.context).possible(&self.lineage, &self.events, Effort::Full);
        if verdicts.contains(&None) {
            return Err(self.context.budget.stop());
        }
        let mut verdicts = verdicts.into_iter();
        let mut conflicts = self.conflicts;
        let mut with_questions = HashSet::default();
        for conflict in &mut conflicts {
            let mut ways = Lists::default();
            for (way, verdict) in conflict.ways.iter().zip(&mut verdicts) {
                if verdict == Some(true) {
                    ways.push(way.iter().copied());
                }
            }
            if ways.len() > 1 {
                with_questions.insert(conflict.component);
            }
            conflict.ways = ways;
        }
        conflicts.retain(|own| own.ways.len() > usize::from(with_questions.contains(&own.component)));
        Ok(conflicts)
    }
}

impl OptionTree {
    fn of(cells: &CellRepairs) -> OptionTree {
        let choices = &cells.edits.choices;
        let under = (0..choices.len()).filter_map(|choice| Some((choices.parent(choice)?.at(), choice)));
        let mut edits = vec![false; choices.option_count()];
        for edited in cells.edits.relations.iter().flatten() {
            for (_, open) in edited.open_edits() {
                edits[open.option.at()] = true;
            }
        }
        OptionTree {
            options: choices.options(),
            under: Lists::from_pairs(choices.option_count(), under),
            edits,
        }
    }
}

/// The given facts that make a node true, in ascending order.
fn given_under(node: Node, theory: &Theory) -> Vec<Node> {
    let mut facts = Vec::new();
    let mut seen_gates = HashSet::default();
    let mut pending = vec![node];
    while let Some(node) = pending.pop() {
        if theory.is_given(node) {
            facts.push(node);
        } else if !theory.is_fact(node) && seen_gates.insert(node) {
            pending.extend(theory.members(node));
        }
    }
    facts.sort_unstable();
    facts.dedup();
    facts
}
