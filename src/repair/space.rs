//! All the repairs of a database, described by its live rules.

use std::ops::Range;
use std::sync::OnceLock;

use super::model::{CompiledComponents, Excerpt, Grain, LoneGroups, Model};
use super::winnow::{Fate, winnow};
use super::{Selection, Semantics, clash};
use crate::budget::Budget;
use crate::conflict::{
    Components, Database, Facts, Grounding, Instance, Node, Part, Place, Rank, Theory, restore,
};
use crate::error::Result;
use crate::tuning::Shortcut;

/// The repairs of a database. There is at least one.
pub struct Space {
    pub facts: Facts,
    /// The live rules, winnowed unless the selection is plain.
    pub theory: Theory,
    /// The selection that was asked for. [`Space::selection_among`] gives what is left of it to apply.
    pub selection: Selection,
    /// The fate of each fact, or nothing if all are open.
    fates: Vec<Fate>,
    /// The facts of the relations that foreign keys refer to.
    parents: Vec<Range<usize>>,
    /// Absent if `theory` was not winnowed.
    unwinnowed: Option<Unwinnowed>,
    components: OnceLock<Components>,
    /// For each group, whether it is lone.
    is_lone: OnceLock<Vec<bool>>,
    compiled: OnceLock<CompiledComponents>,
}

/// The live rules as the constraints state them.
struct Unwinnowed {
    theory: Theory,
    components: OnceLock<Components>,
}

impl Space {
    /// The repairs of a database in which each fact is one row.
    pub fn of(database: Database, semantics: Semantics, budget: &Budget) -> Result<Space> {
        Space::of_rows(database, [], semantics, budget)
    }

    /// The repairs of a database with equal rows. `repeats` has a fact once for each of its rows after the first.
    /// It fails, naming a few facts that clash, if trusted relations leave no repair.
    pub fn of_rows(
        database: Database,
        repeats: impl IntoIterator<Item = Place>,
        semantics: Semantics,
        budget: &Budget,
    ) -> Result<Space> {
        let mut grounding = Grounding::of(database, semantics.reach(), budget)?;
        if !clash::has_repair(&grounding.theory, budget)? {
            return Err(clash::name(database, semantics, budget)?);
        }
        grounding.rank(database, budget)?;
        if semantics.counts_rows() {
            add_costs(&mut grounding, repeats);
        }

        let selection = Selection { semantics, has_preferences: grounding.theory.has_ranks() };
        let mut theory = std::mem::take(&mut grounding.theory);
        let mut fates = Vec::new();
        let mut unwinnowed = None;
        if !selection.is_plain() {
            let stated = theory;
            (theory, fates) = winnow(&stated, selection, budget)?;
            unwinnowed = Some(Unwinnowed { theory: stated, components: OnceLock::new() });
        }
        let is_any_open = fates.is_empty() || fates.contains(&Fate::Open);
        let left_to_apply = Selection { semantics, has_preferences: theory.has_ranks() };
        if is_any_open && left_to_apply.allows(Shortcut::Pairs) {
            contest(&mut fates, grounding.paired(&theory));
        }
        Ok(Space {
            facts: grounding.facts,
            theory,
            selection,
            fates,
            parents: grounding.parents,
            unwinnowed,
            components: OnceLock::new(),
            is_lone: OnceLock::new(),
            compiled: OnceLock::new(),
        })
    }

    #[inline]
    fn fate(&self, fact: Node) -> Fate {
        self.fates.get(fact.at()).copied().unwrap_or(Fate::Open)
    }

    /// Whether a fact is known, without any search, to be in some repairs and not in others.
    #[inline]
    pub fn is_contested(&self, fact: Node) -> bool {
        self.fate(fact) == Fate::Contested
    }

    /// Whether a fact is present, if that is known to be the same in every repair.
    #[inline]
    pub fn settled(&self, fact: Node) -> Option<bool> {
        self.fate(fact).value()
    }

    pub fn components(&self) -> &Components {
        self.components.get_or_init(|| Components::of(&self.theory))
    }

    /// The components that are not known to have just one repair.
    pub fn unsettled_components(&self) -> impl Iterator<Item = usize> {
        let components = self.components();
        (0..components.len()).filter(|&component| self.settled(components.nodes(component)[0]).is_none())
    }

    /// The ground rules of some components, for the solver.
    pub fn part(&self, components: &[usize]) -> Part {
        self.components().part(&self.theory, components)
    }

    /// The model of one component.
    pub(super) fn model(&self, component: usize) -> Model<'_> {
        let components = self.components();
        if let [group] = *components.groups(component)
            && self.lone_groups().contains(group)
        {
            return Model::Lone { theory: &self.theory, group };
        }
        let all = self.compiled.get_or_init(|| CompiledComponents::new(components.len()));
        let compiled = all.get(component, || (self.part(&[component]).theory, self.selection_of(component)));
        Model::Compiled { compiled, nodes: components.nodes(component) }
    }

    /// The models of all the components that are one group with nothing else on its facts.
    pub fn lone_groups(&self) -> LoneGroups<'_> {
        let theory = &self.theory;
        let is_lone = self.is_lone.get_or_init(|| {
            if Shortcut::LoneGroups.is_off() {
                return Vec::new();
            }
            let is_lone = |group: u32| {
                theory.is_lone(group)
                    && self.selection_among(theory.group_facts(group)).allows(Shortcut::LoneGroups)
            };
            theory.groups().map(is_lone).collect()
        });
        LoneGroups::new(theory, is_lone)
    }

    /// What the models of their components say about some facts. `None` if some component takes the solver.
    pub fn excerpt(&self, facts: &[Node], grain: Grain, budget: &Budget) -> Result<Option<Excerpt>> {
        let component = |fact: Node| self.components().holding(fact);
        let mut facts = facts.to_vec();
        facts.sort_by_cached_key(|&fact| (component(fact), fact));
        facts.dedup();
        let mut excerpt = Excerpt::default();
        for facts in facts.chunk_by(|&a, &b| component(a) == component(b)) {
            if !self.model(component(facts[0])).add_to(&mut excerpt, facts, grain, budget)? {
                return Ok(None);
            }
        }
        Ok(Some(excerpt))
    }

    /// The live rules as the constraints state them, with all the ranks.
    pub fn unwinnowed(&self) -> &Theory {
        self.unwinnowed.as_ref().map_or(&self.theory, |stated| &stated.theory)
    }

    pub fn unwinnowed_components(&self) -> &Components {
        match &self.unwinnowed {
            Some(stated) => stated.components.get_or_init(|| Components::of(&stated.theory)),
            None => self.components(),
        }
    }

    /// The live rules leave out those of a foreign key that only a needless deletion could break. This
    /// undoes such deletions, so that an instance which satisfies the live rules satisfies the constraints.
    pub fn restore_parents(&self, instance: &mut Instance) {
        let parents = self.parents.iter().cloned().flatten().map(|fact| Node(fact as u32));
        restore(self.unwinnowed(), parents, instance);
    }

    /// The simplest selection that gives the repairs of some whole components, which have these nodes.
    pub fn selection_among(&self, nodes: impl IntoIterator<Item = Node>) -> Selection {
        if self.selection.is_plain() || !self.selection.allows(Shortcut::PlainComponents) {
            return self.selection;
        }
        let facts = nodes.into_iter().filter(|&node| self.theory.is_fact(node));
        let mut open = facts.filter(|&fact| self.fate(fact) == Fate::Open).peekable();
        let semantics = if open.peek().is_some() { self.selection.semantics } else { Semantics::default() };
        Selection { semantics, has_preferences: open.any(|fact| self.theory.rank(fact) != Rank::NONE) }
    }

    pub fn selection_of(&self, component: usize) -> Selection {
        self.selection_among(self.components().nodes(component).iter().copied())
    }

    pub fn selection_of_all(&self) -> Selection {
        self.selection_among(self.theory.facts())
    }
}

/// Makes each fact cost as many rows as it has.
fn add_costs(grounding: &mut Grounding, repeats: impl IntoIterator<Item = Place>) {
    let fact_count = grounding.theory.fact_count();
    let costs = &mut grounding.theory.clauses.costs;
    for Place { relation, row } in repeats {
        if let Some(fact) = grounding.facts.node(relation, row) {
            costs.resize(fact_count, 1);
            costs[fact.at()] += 1;
        }
    }
}

/// An open fact whose only conflicts are pairs is in some repairs and not in others.
fn contest(fates: &mut Vec<Fate>, is_paired: Vec<bool>) {
    fates.resize(is_paired.len(), Fate::Open);
    for (fate, is_paired) in fates.iter_mut().zip(is_paired) {
        if is_paired && *fate == Fate::Open {
            *fate = Fate::Contested;
        }
    }
}
