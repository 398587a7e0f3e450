//! The paper's CQA algorithm: is there a repair in which an event happens?
//!
//! What it finds is always a repair. With denial constraints and full TGDs it finds one if there is one.

use std::mem::take;

use super::agenda::{self, Agenda, Goal, Task};
use super::backjump::{Choices, Guess};
use super::defence::{Defence, Standings};
use super::definition::{Claim, Definition, Path};
use super::restart::Restarts;
use super::steps::Steps;
use crate::answer::lineage::{Form, Lineage};
use crate::budget::Budget;
use crate::conflict::{self, ConflictSet, Node, Propagator, Rank, Status, Theory, Use};
use crate::datalog::Event;
use crate::tuning::Shortcut;

/// Why a step, or the whole search, has found no repair.
enum Failure {
    /// There is none with these choices.
    Conflict(ConflictSet),
    OutOfSteps,
    /// The event needs a row of a recursive view, whose derivation only the solver keeps well founded.
    Recursion,
    Restart,
}

impl From<ConflictSet> for Failure {
    fn from(conflict: ConflictSet) -> Failure {
        Failure::Conflict(conflict)
    }
}

type Step<T = ()> = Result<T, Failure>;

/// A state to go back to.
#[derive(Clone, Copy)]
struct Mark {
    closure: conflict::Mark,
    agenda: agenda::Mark,
    definition: usize,
}

pub struct Search<'a> {
    theory: &'a Theory,
    lineage: &'a Lineage<'a>,
    definition: Definition<'a>,
    /// T_F*(P), and N.
    closure: Propagator<'a>,
    /// The closure before any event.
    start: conflict::Mark,
    defence: Option<Defence<'a>>,
    agenda: Agenda,
    choices: Choices<(Task, Mark)>,
    restarts: Restarts,
    pub steps: Steps<'a>,
    events: Vec<Event>,
    claims: Vec<Claim>,
}

impl<'a> Search<'a> {
    /// With standings, it heeds the ranks of the components that have only keys and FDs.
    pub fn new(
        theory: &'a Theory,
        standings: Option<&'a Standings>,
        lineage: &'a Lineage<'a>,
        budget: &'a Budget,
    ) -> Search<'a> {
        let (definition, mut closure) =
            (Definition::new(theory, Shortcut::Weaving.is_on()), Propagator::new(theory));
        // The choices that trusted facts force lie in components that it is not asked about.
        closure.choices.clear();
        let (agenda, steps) = (Agenda::new(lineage.len()), Steps::new(lineage.len(), budget));
        let (restarts, events, claims) = Default::default();
        let (choices, start) = (Choices::new(), closure.mark());
        let defence = standings.map(|standings| Defence::new(theory, standings));
        Search {
            theory,
            lineage,
            definition,
            closure,
            start,
            defence,
            agenda,
            choices,
            restarts,
            steps,
            events,
            claims,
        }
    }

    /// Whether it finds a repair in which `event` happens, unless it gives up.
    pub fn decide(&mut self, event: Event, is_patient: bool) -> Option<bool> {
        self.restarts = Restarts::default();
        self.steps.start_event(is_patient);
        self.defence.iter_mut().for_each(|defence| (defence.is_hasty, defence.has_skipped) = (true, false));
        let found = loop {
            let (start, outcome) = (self.mark(), self.exists_repair(event));
            self.choices.clear();
            self.undo(start);
            match outcome {
                Ok(()) => break Some(true),
                Err(Failure::Conflict(_)) => match &mut self.defence {
                    Some(defence) if defence.has_skipped => {
                        (defence.is_hasty, defence.has_skipped) = (false, false)
                    }
                    _ => break Some(false),
                },
                Err(Failure::OutOfSteps | Failure::Recursion) => break None,
                Err(Failure::Restart) => {}
            }
        };
        self.steps.end_event(found.is_some());
        found
    }

    /// The paper's `existsRepair`. It chooses a support for each fact that must be present and a block for
    /// each that must be absent. They add up to facts P to keep and facts N to avoid, and such a repair
    /// exists if T_F*(P) is consistent and has none of N. That is tested as P and N grow.
    fn exists_repair(&mut self, event: Event) -> Step {
        // Last of all, and beyond the paper: a head for each disjunctive rule that has fired.
        self.agenda.push(Task { goal: Goal::Satisfy(0), why: 0, path: Path::START });
        let mut step = self.require(event, 0);
        while self.steps.spend(1 + take(&mut self.closure.work) + take(&mut self.definition.work)) {
            step = match step {
                Ok(()) => match self.agenda.pop() {
                    None => return Ok(()),
                    Some(Task { goal: Goal::Show(Claim::Keep(fact)), why, .. }) => self.keep(fact, why),
                    Some(Task { goal: Goal::Show(Claim::Avoid(fact)), why, .. }) => self.avoid(fact, why),
                    Some(task) => self.choose(task),
                },
                Err(Failure::Conflict(conflict)) => {
                    let guess = self.choices.backjump(conflict).ok_or(conflict)?;
                    self.choose_again(guess)
                }
                Err(other) => return Err(other),
            };
        }
        Err(Failure::OutOfSteps)
    }

    fn keep(&mut self, fact: Node, why: ConflictSet) -> Step {
        // It is defended at once, so that a fact that cannot be is given up before anything rests on it.
        if self.theory.rank(fact) != Rank::NONE && !self.closure.is_present(fact) {
            self.agenda.push(Task { goal: Goal::Defend, why, path: Path::START });
        }
        Ok(self.closure.add(fact, why)?)
    }

    fn avoid(&mut self, fact: Node, why: ConflictSet) -> Step {
        Ok(self.closure.exclude(fact, Status::Absent, why)?)
    }

    /// Takes on all that an event asks for outright. Facts are kept and banned at once, so that the
    /// blocks and the choices that follow do not try what is ruled out.
    fn require(&mut self, event: Event, why: ConflictSet) -> Step {
        let task = |goal| Task { goal, why, path: Path::START };
        self.claims.clear();
        self.events.clear();
        self.events.push(event);
        while let Some(event) = self.events.pop() {
            self.closure.work += 1;
            match self.lineage.form(event) {
                Form::Fact(fact, false) => {
                    self.closure.exclude(fact, Status::Banned, why)?;
                    self.claims.push(self.definition.block(fact));
                }
                _ if self.has_happened(event) => {}
                Form::Constant(_) => return Err(why.into()),
                Form::Fact(fact, true) if self.theory.is_given(fact) => self.keep(fact, why)?,
                Form::Fact(fact, true) => self.claims.push(Claim::Support(fact)),
                Form::Exceeds(..) | Form::Sum(_) => unreachable!("the search is not asked about sums"),
                Form::Any(_) if self.lineage.is_recursive(event) => return Err(Failure::Recursion),
                form @ (Form::All(parts) | Form::Any(parts)) => {
                    let formula = self.lineage.number(event).expect("it has parts");
                    self.agenda.take_on(formula, event.is_negated());
                    self.steps.credit(formula, parts.iter().len());
                    match form {
                        Form::All(_) => self.events.extend(parts.iter()),
                        _ => self.agenda.push(task(Goal::Choose(event))),
                    }
                }
            }
        }
        self.restarts.order(&mut self.claims);
        self.prefetch();
        self.claims.iter().rev().for_each(|&claim| self.agenda.push(task(Goal::Show(claim))));
        Ok(())
    }

    /// The facts of a large class lie far apart. Read in one go, their cache misses overlap.
    fn prefetch(&self) {
        let first_use = |claim: &Claim| match *claim {
            Claim::Block(fact) | Claim::Breaks(fact) => self.theory.uses(fact).first().copied(),
            _ => None,
        };
        std::hint::black_box(
            self.claims.iter().filter_map(first_use).filter(|it| matches!(it, Use::Gate(_))).count(),
        );
    }

    /// Tries the first option of a goal, unless it is met already.
    fn choose(&mut self, mut task: Task) -> Step {
        let options = match task.goal {
            Goal::Show(claim) => self.ways(claim, &mut task)?,
            Goal::Choose(event) => {
                let parts = self.lineage.parts(event).len();
                self.closure.work += parts / 8;
                (!self.lineage.parts(event).any(|part| self.has_happened(part))).then_some(parts)
            }
            Goal::Satisfy(from) => {
                let (theory, fired) = (self.theory, &self.closure.choices);
                let is_open = |rule| !theory.heads(rule).iter().any(|&head| self.closure.is_present(head));
                (from..fired.len()).find(|&at| is_open(fired[at])).map(|at| {
                    (task.goal, task.why) = (Goal::Satisfy(at), self.closure.why_all(theory.body(fired[at])));
                    theory.heads(fired[at]).len()
                })
            }
            Goal::Defend | Goal::HoldOff(_) => self.defenders(&mut task),
        };
        let Some(options) = options else { return Ok(()) };
        let guess = self.choices.make((task, self.mark()), options).ok_or(task.why)?;
        self.take(guess)
    }

    /// Turns a task to the next attack on a kept fact, if there is one, and says how many could hold it off.
    fn defenders(&mut self, task: &mut Task) -> Option<usize> {
        let (defence, closure) = (self.defence.as_mut()?, &self.closure);
        let is_kept = |&node: &Node| closure.is_present(node) && self.theory.rank(node) != Rank::NONE;
        let attack = defence.attack(&Vec::from_iter(closure.since(self.start).filter(is_kept)), closure);
        let options = attack.map(|(attack, attacked)| {
            let (defenders, why) = defence.defenders(attack, closure);
            (task.goal, task.why) = (Goal::HoldOff(attack), why | closure.why(attacked));
            defenders.iter().map(|facts| facts.len()).sum()
        });
        self.closure.work += take(&mut defence.work);
        options
    }

    fn choose_again(&mut self, guess: Guess<(Task, Mark)>) -> Step {
        if self.restarts.is_due(guess.depth) {
            return Err(Failure::Restart);
        }
        self.undo(guess.at.1);
        self.take(guess)
    }

    /// How many ways of a claim are worth trying, unless what has been chosen so far shows it.
    fn ways(&mut self, claim: Claim, task: &mut Task) -> Step<Option<usize>> {
        let (theory, why) = (self.theory, task.why);
        let then = |claim| Task { goal: Goal::Show(claim), ..*task };
        match claim {
            Claim::Support(node) | Claim::Follows(node) if self.closure.is_present(node) => return Ok(None),
            Claim::Support(node) if self.closure.status(node) != Status::Open => {
                return Err((why | self.closure.why(node)).into());
            }
            // If the facts supposed bring in one that the repair lacks, to avoid that one is block enough.
            Claim::Breaks(fact) if theory.is_insertable(fact) => return self.avoid(fact, why).map(|()| None),
            Claim::Follows(fact) if theory.is_insertable(fact) => return Ok(Some(1)),
            Claim::Block(node) | Claim::Breaks(node) if self.is_blocked(node) => return Ok(None),
            Claim::Breaks(node) => self.closure.exclude(node, Status::Banned, why)?,
            // Once it has been shown, it need not be shown again.
            Claim::Support(fact) if theory.is_fact(fact) => self.agenda.push(then(Claim::Keep(fact))),
            Claim::Block(fact) => {
                self.agenda.push(then(Claim::Avoid(fact)));
                if task.path == Path::START {
                    self.restarts.blocking = (why == 0).then_some((fact, self.choices.depth()));
                }
            }
            _ => {}
        }
        Ok(Some(self.definition.ways(claim, &mut task.path)))
    }

    fn take(&mut self, Guess { at: (task, _), option, why, .. }: Guess<(Task, Mark)>) -> Step {
        let why = why | task.why;
        match task.goal {
            Goal::Show(claim) => {
                self.claims.clear();
                let path = self.definition.unfold(claim, option, task.path, &mut self.claims).ok_or(why)?;
                let goals = self.claims.iter().copied().map(Goal::Show);
                goals.for_each(|goal| self.agenda.push(Task { goal, why, path }));
                Ok(())
            }
            Goal::Choose(event) => match self.lineage.form(event) {
                Form::Any(parts) => self.require(parts.get(option), why),
                _ => unreachable!("only disjunctions are chosen from"),
            },
            Goal::Satisfy(at) => {
                self.agenda.push(Task { goal: Goal::Satisfy(at + 1), ..task });
                self.keep(self.theory.heads(self.closure.choices[at])[option], why)
            }
            Goal::HoldOff(attack) if let Some(defence) = &mut self.defence => {
                let defender = defence.defenders(attack, &self.closure).0.into_iter().flatten().nth(option);
                self.keep(*defender.expect("they were counted in this state"), why)
            }
            Goal::Defend | Goal::HoldOff(_) => unreachable!("only attacks are chosen for"),
        }
    }

    fn mark(&self) -> Mark {
        Mark { closure: self.closure.mark(), agenda: self.agenda.mark(), definition: self.definition.mark() }
    }

    fn undo(&mut self, mark: Mark) {
        self.closure.undo(mark.closure);
        self.agenda.undo(mark.agenda);
        self.definition.undo(mark.definition);
    }

    /// Whether the event is settled, or is on the agenda already.
    #[inline]
    fn has_happened(&self, event: Event) -> bool {
        match (self.lineage.number(event), self.lineage.form(event)) {
            (Some(formula), _) => self.agenda.has_taken_on(formula, event.is_negated()),
            (_, Form::Fact(fact, true)) => self.closure.is_present(fact),
            (_, Form::Fact(fact, false)) => self.is_blocked(fact),
            _ => event == Event::TRUE,
        }
    }

    /// Whether a node is known to be absent, or its group has been given to another class.
    fn is_blocked(&self, node: Node) -> bool {
        let links = |node| self.theory.uses(node).iter().take_while(|used| !matches!(used, Use::Body(_)));
        let is_taken =
            |class, used| matches!(used, Use::Group(it) if self.closure.rival(it, class).is_some());
        self.closure.status(node) == Status::Absent
            || links(node).any(|&used| match used {
                Use::Gate(gate) => links(gate).any(|&used| is_taken(gate, used)),
                _ => is_taken(node, used),
            })
    }
}
