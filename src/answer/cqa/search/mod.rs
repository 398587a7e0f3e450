//! The paper's algorithm as a depth-first search, for events whose lists would be too long.
//!
//! It makes the same choices as `PaperAlgorithm` and applies the same test, but makes each choice only
//! when it comes to it, and tests after every one:
//!
//! | The paper | The search |
//! |---|---|
//! | multiplies the query out into clauses | chooses a part of each disjunction: [`SearchGoal::ChoosePart`] |
//! | lists all supports and blocks | unfolds one, a ground rule at a time: [`SearchGoal::Show`] |
//! | computes T_F*(P) for each combination | keeps T_F*(P) and N in a [`Propagator`], as they grow |
//! | goes on to the next combination | returns to the last choice that the failure rested on: `backjump` |
//!
//! `restart` reorders the blocks, and `steps` says when to give up. Two goals go beyond the paper: a head for
//! each disjunctive rule that fires, and, under preferences, a `defence` of the facts that are kept.
//!
//! What the search finds is always a repair. With denial constraints and full TGDs it finds one if there is
//! one.

mod agenda;
mod backjump;
mod defence;
mod restart;
mod steps;

use std::mem::take;

pub use defence::RankedClasses;
pub use steps::Patience;

use self::agenda::{Agenda, AgendaMark, SearchGoal, SearchTask};
use self::backjump::{Choices, Guess};
use self::defence::Defence;
use self::restart::Restarts;
use self::steps::Steps;
use super::definition::{Claim, Definition, Path, Weaving};
use crate::answer::lineage::{Form, Lineage};
use crate::budget::Budget;
use crate::conflict::{ConflictSet, Mark, Node, NodeStatus, Propagator, Rank, Theory, Use};
use crate::datalog::Event;
use crate::tuning::Shortcut;

/// Why a task, or the whole search, has found no repair.
enum SearchFailure {
    /// No repair agrees with these choices.
    Conflict(ConflictSet),
    OutOfSteps,
    /// The event needs a row of a recursive view. Only the solver keeps its derivation well founded.
    Recursion,
    /// The search must start again, with the blocks in another order.
    Restart,
}

impl From<ConflictSet> for SearchFailure {
    fn from(conflict: ConflictSet) -> SearchFailure {
        SearchFailure::Conflict(conflict)
    }
}

/// A state of the search to go back to.
#[derive(Clone, Copy)]
struct Checkpoint {
    closure: Mark,
    agenda: AgendaMark,
    definition: usize,
}

/// A task with several options, and the state in which each of them is tried.
#[derive(Clone, Copy)]
struct ChoicePoint {
    task: SearchTask,
    checkpoint: Checkpoint,
}

pub struct Search<'a> {
    theory: &'a Theory,
    lineage: &'a Lineage<'a>,
    definition: Definition<'a>,
    /// T_F*(P) as the present nodes, and N as the absent ones.
    closure: Propagator<'a>,
    /// The closure before any event.
    start: Mark,
    agenda: Agenda,
    choices: Choices<ChoicePoint>,
    restarts: Restarts,
    defence: Option<Defence<'a>>,
    steps: Steps<'a>,
    // These two are scratch space, kept to save allocations.
    events: Vec<Event>,
    claims: Vec<Claim>,
}

impl<'a> Search<'a> {
    /// With `ranked`, the search heeds the ranks in the components that have only keys and FDs.
    pub fn new(
        theory: &'a Theory,
        ranked: Option<&'a RankedClasses>,
        lineage: &'a Lineage<'a>,
        budget: &'a Budget,
    ) -> Search<'a> {
        let weaving = if Shortcut::Weaving.is_on() { Weaving::On } else { Weaving::Off };
        let mut closure = Propagator::new(theory);
        // The disjunctive rules that trusted facts fire lie in components that the search is not asked about.
        closure.choices.clear();
        Search {
            theory,
            lineage,
            definition: Definition::new(theory, weaving),
            start: closure.mark(),
            closure,
            agenda: Agenda::new(lineage.len()),
            choices: Choices::new(),
            restarts: Restarts::default(),
            defence: ranked.map(|ranked| Defence::new(theory, ranked)),
            steps: Steps::new(lineage.len(), budget),
            events: Vec::new(),
            claims: Vec::new(),
        }
    }

    /// Renews the steps that the next events share.
    pub fn start_batch(&mut self) {
        self.steps.start_batch();
    }

    /// Whether the search finds a repair in which `event` happens, or `None` if it gives up.
    pub fn is_possible(&mut self, event: Event, patience: Patience) -> Option<bool> {
        self.restarts = Restarts::default();
        self.steps.start_event(patience);
        if let Some(defence) = &mut self.defence {
            defence.start_event();
        }
        let found = loop {
            let start = self.checkpoint();
            let outcome = self.find_repair(event);
            self.choices.clear();
            self.undo(start);
            match outcome {
                Ok(()) => break Some(true),
                Err(SearchFailure::Conflict(_)) => match &mut self.defence {
                    Some(defence) if defence.has_skipped_defenders() => defence.allow_all_defenders(),
                    _ => break Some(false),
                },
                Err(SearchFailure::OutOfSteps | SearchFailure::Recursion) => break None,
                Err(SearchFailure::Restart) => {}
            }
        };
        self.steps.end_event(found);
        found
    }

    /// The loops of the paper's `existsRepair`, unrolled. Once the agenda is empty, every fact that must be
    /// present has a support, every fact that must be absent has a block, and T_F*(P) has passed the test.
    fn find_repair(&mut self, event: Event) -> Result<(), SearchFailure> {
        // The agenda is a stack, so the heads of disjunctive rules are chosen last of all.
        self.agenda.push(SearchTask::new(SearchGoal::ChooseHeads { from: 0 }, 0));
        let mut outcome = self.require(event, 0);
        while self.steps.spend(1 + take(&mut self.closure.work) + take(&mut self.definition.work)) {
            outcome = match outcome {
                Ok(()) => match self.agenda.pop() {
                    Some(task) => self.work_on(task),
                    None => return Ok(()),
                },
                Err(SearchFailure::Conflict(conflict)) => match self.choices.backjump(conflict) {
                    Some(guess) => self.retry(guess),
                    None => return Err(SearchFailure::Conflict(conflict)),
                },
                Err(other) => return Err(other),
            };
        }
        Err(SearchFailure::OutOfSteps)
    }

    /// Meets a task outright, or tries its first option.
    fn work_on(&mut self, mut task: SearchTask) -> Result<(), SearchFailure> {
        let options = match task.goal {
            SearchGoal::Show(Claim::Keep(fact)) => return self.keep(fact, task.why),
            SearchGoal::Show(Claim::Avoid(fact)) => return self.avoid(fact, task.why),
            SearchGoal::Show(claim) => self.ways_to_show(claim, &mut task)?,
            SearchGoal::ChoosePart(disjunction) => self.parts_to_choose_from(disjunction),
            SearchGoal::ChooseHeads { from } => self.heads_to_choose_from(from, &mut task),
            SearchGoal::Defend | SearchGoal::HoldOff(_) => self.defenders_to_choose_from(&mut task),
        };
        // Without a count of options, the task is met already.
        let Some(options) = options else { return Ok(()) };
        match self.choices.make(ChoicePoint { task, checkpoint: self.checkpoint() }, options) {
            Some(guess) => self.try_option(guess),
            None => Err(SearchFailure::Conflict(task.why)),
        }
    }

    /// Adds a fact to P.
    fn keep(&mut self, fact: Node, why: ConflictSet) -> Result<(), SearchFailure> {
        // A ranked fact is defended at once, so that one without a defence is given up before anything rests
        // on it.
        if self.theory.rank(fact) != Rank::NONE && !self.closure.is_present(fact) {
            self.agenda.push(SearchTask::new(SearchGoal::Defend, why));
        }
        Ok(self.closure.add(fact, why)?)
    }

    /// Adds a fact to N.
    fn avoid(&mut self, fact: Node, why: ConflictSet) -> Result<(), SearchFailure> {
        Ok(self.closure.exclude(fact, NodeStatus::Absent, why)?)
    }

    /// Puts all that an event asks for on the agenda. Its facts are kept or banned at once, so that the
    /// blocks and the choices that follow do not try what the event rules out.
    fn require(&mut self, event: Event, why: ConflictSet) -> Result<(), SearchFailure> {
        self.claims.clear();
        self.events.clear();
        self.events.push(event);
        while let Some(event) = self.events.pop() {
            self.closure.work += 1;
            match self.lineage.form(event) {
                Form::Fact(fact, false) => {
                    self.closure.exclude(fact, NodeStatus::Banned, why)?;
                    self.claims.push(self.definition.block(fact));
                }
                _ if self.is_met(event) => {}
                Form::Constant(_) => return Err(SearchFailure::Conflict(why)),
                Form::Fact(fact, true) if self.theory.is_given(fact) => self.keep(fact, why)?,
                Form::Fact(fact, true) => self.claims.push(Claim::Support(fact)),
                Form::Exceeds(..) | Form::Sum(_) => unreachable!("the search is not asked about sums"),
                Form::Any(_) if self.lineage.is_recursive(event) => return Err(SearchFailure::Recursion),
                Form::Any(parts) => {
                    self.note_required(event, parts.iter().len());
                    self.agenda.push(SearchTask::new(SearchGoal::ChoosePart(event), why));
                }
                Form::All(parts) => {
                    self.note_required(event, parts.iter().len());
                    self.events.extend(parts.iter());
                }
            }
        }
        self.restarts.put_urgent_first(&mut self.claims);
        prefetch_uses(self.theory, &self.claims);
        for &claim in self.claims.iter().rev() {
            self.agenda.push(SearchTask::new(SearchGoal::Show(claim), why));
        }
        Ok(())
    }

    fn note_required(&mut self, formula: Event, parts: usize) {
        let number = self.lineage.number(formula).expect("an event with parts is a formula");
        self.agenda.note_required(number, formula.is_negated());
        self.steps.credit(number, parts);
    }

    /// How many ways of a claim are worth trying, or `None` if the choices so far show it.
    fn ways_to_show(&mut self, claim: Claim, task: &mut SearchTask) -> Result<Option<usize>, SearchFailure> {
        let theory = self.theory;
        let why = task.why;
        match claim {
            Claim::Support(node) | Claim::Follows(node) if self.closure.is_present(node) => return Ok(None),
            Claim::Support(node) if self.closure.status(node) != NodeStatus::Open => {
                return Err(SearchFailure::Conflict(why | self.closure.why(node)));
            }
            // If the supposed facts lead to an insertion, it is block enough to avoid that insertion.
            Claim::Breaks(fact) if theory.is_insertable(fact) => {
                self.avoid(fact, why)?;
                return Ok(None);
            }
            Claim::Follows(fact) if theory.is_insertable(fact) => return Ok(Some(1)),
            Claim::Block(node) | Claim::Breaks(node) if self.is_blocked(node) => return Ok(None),
            Claim::Breaks(node) => self.closure.exclude(node, NodeStatus::Banned, why)?,
            // A fact joins P after its support has been shown, and N after its block, so neither is shown
            // twice.
            Claim::Support(fact) if theory.is_fact(fact) => {
                self.agenda.push(SearchTask { goal: SearchGoal::Show(Claim::Keep(fact)), ..*task });
            }
            Claim::Block(fact) => {
                self.agenda.push(SearchTask { goal: SearchGoal::Show(Claim::Avoid(fact)), ..*task });
                if task.path == Path::START {
                    self.restarts.start_block(fact, why, self.choices.depth());
                }
            }
            _ => {}
        }
        Ok(Some(self.definition.ways(claim, &mut task.path)))
    }

    /// How many parts a disjunction has, or `None` if one of them is met.
    fn parts_to_choose_from(&mut self, disjunction: Event) -> Option<usize> {
        let count = self.lineage.parts(disjunction).len();
        self.closure.work += count / 8;
        if self.lineage.parts(disjunction).any(|part| self.is_met(part)) { None } else { Some(count) }
    }

    /// Turns the task to the next disjunctive rule that has fired and is not satisfied, and counts its heads.
    fn heads_to_choose_from(&self, from: usize, task: &mut SearchTask) -> Option<usize> {
        let fired = &self.closure.choices;
        let is_satisfied = |rule| self.theory.heads(rule).iter().any(|&head| self.closure.is_present(head));
        let at = (from..fired.len()).find(|&at| !is_satisfied(fired[at]))?;
        task.goal = SearchGoal::ChooseHeads { from: at };
        task.why = self.closure.why_all(self.theory.body(fired[at]));
        Some(self.theory.heads(fired[at]).len())
    }

    /// Turns the task to the next attack on a kept fact, and counts the facts that could hold it off.
    fn defenders_to_choose_from(&mut self, task: &mut SearchTask) -> Option<usize> {
        let defence = self.defence.as_mut()?;
        let closure = &self.closure;
        let is_kept = |&node: &Node| closure.is_present(node) && self.theory.rank(node) != Rank::NONE;
        let kept: Vec<Node> = closure.since(self.start).filter(is_kept).collect();
        let mut options = None;
        if let Some(attack) = defence.next_attack(&kept, closure) {
            let defenders = defence.defenders(attack, closure);
            task.goal = SearchGoal::HoldOff(attack);
            task.why = defenders.why | closure.why(attack.target);
            options = Some(defenders.count());
        }
        self.closure.work += take(&mut defence.work);
        options
    }

    /// Goes back to an earlier choice, and tries its next option.
    fn retry(&mut self, guess: Guess<ChoicePoint>) -> Result<(), SearchFailure> {
        if self.restarts.should_restart(guess.depth) {
            return Err(SearchFailure::Restart);
        }
        self.undo(guess.point.checkpoint);
        self.try_option(guess)
    }

    fn try_option(&mut self, guess: Guess<ChoicePoint>) -> Result<(), SearchFailure> {
        let task = guess.point.task;
        let why = guess.why | task.why;
        match task.goal {
            SearchGoal::Show(claim) => {
                self.claims.clear();
                let Some(path) = self.definition.unfold(claim, guess.option, task.path, &mut self.claims)
                else {
                    return Err(SearchFailure::Conflict(why));
                };
                for &claim in &self.claims {
                    self.agenda.push(SearchTask { goal: SearchGoal::Show(claim), why, path });
                }
                Ok(())
            }
            SearchGoal::ChoosePart(disjunction) => match self.lineage.form(disjunction) {
                Form::Any(parts) => self.require(parts.get(guess.option), why),
                _ => unreachable!("parts are chosen only from disjunctions"),
            },
            SearchGoal::ChooseHeads { from } => {
                self.agenda.push(SearchTask { goal: SearchGoal::ChooseHeads { from: from + 1 }, ..task });
                self.keep(self.theory.heads(self.closure.choices[from])[guess.option], why)
            }
            SearchGoal::HoldOff(attack) if let Some(defence) = &mut self.defence => {
                let defender = defence.defenders(attack, &self.closure).get(guess.option);
                self.keep(defender, why)
            }
            SearchGoal::Defend | SearchGoal::HoldOff(_) => {
                unreachable!("defenders are chosen only against an attack")
            }
        }
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            closure: self.closure.mark(),
            agenda: self.agenda.mark(),
            definition: self.definition.mark(),
        }
    }

    fn undo(&mut self, checkpoint: Checkpoint) {
        self.closure.undo(checkpoint.closure);
        self.agenda.undo(checkpoint.agenda);
        self.definition.undo(checkpoint.definition);
    }

    /// Whether the choices so far make an event happen, or have put it on the agenda.
    #[inline]
    fn is_met(&self, event: Event) -> bool {
        match (self.lineage.number(event), self.lineage.form(event)) {
            (Some(formula), _) => self.agenda.is_required(formula, event.is_negated()),
            (_, Form::Fact(fact, true)) => self.closure.is_present(fact),
            (_, Form::Fact(fact, false)) => self.is_blocked(fact),
            _ => event == Event::TRUE,
        }
    }

    /// Whether a node is known to be absent, or another class of one of its groups is present.
    fn is_blocked(&self, node: Node) -> bool {
        let groups_and_gates =
            |node| self.theory.uses(node).iter().take_while(|used| !matches!(used, Use::Body(_)));
        let has_rival =
            |class, used| matches!(used, Use::Group(group) if self.closure.rival(group, class).is_some());
        self.closure.status(node) == NodeStatus::Absent
            || groups_and_gates(node).any(|&used| match used {
                Use::Gate(gate) => groups_and_gates(gate).any(|&used| has_rival(gate, used)),
                _ => has_rival(node, used),
            })
    }
}

/// Reads the first use of each fact that is to be blocked, and has no other effect. The facts of a large
/// class lie far apart in memory, and reading them in one loop lets their cache misses overlap.
fn prefetch_uses(theory: &Theory, claims: &[Claim]) {
    let first_use = |claim: &Claim| match *claim {
        Claim::Block(fact) | Claim::Breaks(fact) => theory.uses(fact).first().copied(),
        _ => None,
    };
    let gates = claims.iter().filter_map(first_use).filter(|used| matches!(used, Use::Gate(_)));
    std::hint::black_box(gates.count());
}
