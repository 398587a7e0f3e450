//! All the repairs of a database, described by its live rules.

use std::ops::Range;
use std::sync::OnceLock;

use super::check::Checker;
use super::model::{CompiledComponents, Excerpt, Grain, LoneGroups, Model, Ratio};
use super::winnow::{Fate, Winnowed, winnow};
use super::{Selection, Semantics, clash};
use crate::budget::Budget;
use crate::cells::CellRepairs;
use crate::conflict::{
    Closure, Components, Database, Facts, Grounding, Instance, Node, Part, Place, Rank, Reach, Theory,
    restore,
};
use crate::error::Result;
use crate::program::Shape;
use crate::table::Lists;
use crate::tuning::Shortcut;

/// The repairs of a database. There is at least one.
pub struct Space {
    pub facts: Facts,
    /// The live rules, winnowed if that settles anything.
    pub theory: Theory,
    /// The selection that was asked for. [`Space::selection_among`] gives what is left of it to apply.
    pub selection: Selection,
    /// Present if the repairs edit cells. The facts of an edited relation are then versions of its rows.
    pub cells: Option<CellRepairs>,
    /// The fate of each fact, or nothing if all are open.
    fates: Vec<Fate>,
    /// For each fact, the one that stands for it in `theory`. It is empty if each stands for itself.
    representatives: Vec<Node>,
    /// The facts of the relations that foreign keys refer to.
    parents: Vec<Range<usize>>,
    /// Whether some transitivity is ground by steps.
    has_steps: bool,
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
        let mut grounding = repairable(database, semantics.reach(), budget)?;
        if semantics.counts_rows() {
            add_costs(&mut grounding, repeats);
        }
        Space::of_grounding(grounding, semantics, budget)
    }

    /// The grounding must have a repair.
    pub(super) fn of_grounding(
        mut grounding: Grounding,
        semantics: Semantics,
        budget: &Budget,
    ) -> Result<Space> {
        let selection = Selection::of(semantics, &grounding.theory);
        let stated = std::mem::take(&mut grounding.theory);
        let (Winnowed { theory, mut fates, representatives }, unwinnowed) =
            match winnow(&stated, selection, budget)? {
                Some(winnowed) => {
                    (winnowed, Some(Unwinnowed { theory: stated, components: OnceLock::new() }))
                }
                None => (Winnowed { theory: stated, ..Winnowed::default() }, None),
            };
        let is_any_open = fates.is_empty() || fates.contains(&Fate::Open);
        let left_to_apply = Selection::of(semantics, &theory);
        if is_any_open && left_to_apply.allows(Shortcut::Pairs) {
            contest(&mut fates, grounding.paired(&theory));
        }
        Ok(Space {
            facts: grounding.facts,
            theory,
            selection,
            cells: None,
            fates,
            representatives,
            parents: grounding.parents,
            has_steps: grounding.has_steps,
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

    /// The fact that stands for this one in the winnowed rules. They are in exactly the same repairs.
    #[inline]
    pub fn representative(&self, fact: Node) -> Node {
        self.representatives.get(fact.at()).copied().unwrap_or(fact)
    }

    /// Makes a repair of the winnowed rules one of the database, by having each fact follow its representative.
    pub(super) fn unmerge(&self, instance: &mut Instance) {
        for (fact, representative) in self.representatives.iter().enumerate() {
            instance[fact] = instance[representative.at()];
        }
    }

    pub fn components(&self) -> &Components {
        self.components.get_or_init(|| Components::of(&self.theory))
    }

    /// The components that are not known to have just one repair.
    pub fn unsettled_components(&self) -> impl Iterator<Item = usize> {
        let components = self.components();
        let is_unsettled = |fact: Node| matches!(self.fate(fact), Fate::Open | Fate::Contested);
        (0..components.len()).filter(move |&component| is_unsettled(components.nodes(component)[0]))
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

    /// Each repair of a component as its facts in ascending order, if it is a lone group or has only a few.
    pub fn few_repairs(&self, component: usize, budget: &Budget) -> Result<Option<Lists<Node>>> {
        self.model(component).few_repairs(budget)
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

    /// The share of the repairs that have a fact, if the model of its component has that at hand.
    pub fn share_of(&self, fact: Node, budget: &Budget) -> Result<Option<Ratio>> {
        self.model(self.components().holding(fact)).share_of(fact, budget)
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

    /// An instance of the stored facts, with the rows of the views that follow from them.
    pub fn with_views(&self, instance: Instance) -> Instance {
        let theory = self.unwinnowed();
        let mut of_views = theory.rules().filter(|&rule| theory.origin(rule).shape == Shape::View).peekable();
        if of_views.peek().is_none() {
            instance
        } else {
            Closure::under(theory, of_views, instance).compute()
        }
    }

    /// The live rules leave out those of a foreign key that only a needless deletion could break. This
    /// undoes such deletions, so that an instance which satisfies the live rules satisfies the constraints.
    pub fn restore_parents(&self, instance: &mut Instance) {
        let parents = self.parents.iter().cloned().flatten().map(|fact| Node(fact as u32));
        restore(self.unwinnowed(), parents, instance);
    }

    /// Transitivity that is ground by steps is sure to hold only where nothing is inserted needlessly. If there is
    /// any, this undoes changes of an instance that satisfies the live rules until it satisfies the constraints.
    pub fn restore_transitivity(&self, instance: &mut Instance, budget: &Budget) -> Result<()> {
        if !self.has_steps {
            return Ok(());
        }
        let mut checker = Checker::new(self.unwinnowed(), budget);
        loop {
            let undoable = checker.undoable(instance)?;
            if undoable.is_empty() {
                return Ok(());
            }
            for fact in undoable.iter().flatten() {
                instance[fact.at()] ^= true;
            }
        }
    }

    /// The simplest selection that gives the repairs of some whole components, which have these nodes.
    pub fn selection_among(&self, nodes: impl IntoIterator<Item = Node>) -> Selection {
        if self.selection.is_plain() || !self.selection.allows(Shortcut::PlainComponents) {
            return self.selection;
        }
        let mut selection = Selection::default();
        for fact in
            nodes.into_iter().filter(|&node| self.theory.is_fact(node) && self.fate(node) == Fate::Open)
        {
            selection.semantics = self.selection.semantics;
            selection.has_preferences |= self.theory.rank(fact) != Rank::NONE;
            selection.has_derived |= self.theory.is_derived(fact);
            if selection == self.selection {
                break;
            }
        }
        selection
    }

    pub fn selection_of(&self, component: usize) -> Selection {
        self.selection_among(self.components().nodes(component).iter().copied())
    }

    pub fn selection_of_all(&self) -> Selection {
        self.selection_among(self.theory.facts())
    }
}

/// The live rules with their ranks. It fails, naming a few facts that clash, if they have no repair.
pub(super) fn repairable(database: Database, reach: Reach, budget: &Budget) -> Result<Grounding> {
    let mut grounding = Grounding::of(database, reach, budget)?;
    if !clash::has_repair(&grounding.theory, budget)? {
        return Err(clash::name(database, reach, budget)?);
    }
    grounding.rank(database, budget)?;
    Ok(grounding)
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
