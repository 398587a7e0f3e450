//! The paper's CQA algorithm: is there a repair in which an event happens?
//!
//! It picks a *support* for each fact that must be present and a *block* for each that must be absent.
//! They add up to given facts to keep and other facts not to insert, and if the closure of the first is
//! consistent and avoids the second, such a repair exists. Supports and blocks are never listed: the
//! search unfolds them a rule at a time, and after a failure goes back to the last choice it rested on.
//!
//! What it finds is always a repair. With denial constraints and full TGDs it finds one if there is one.

use super::lineage::{Form, Lineage};
use crate::budget::Budget;
use crate::conflict::{ConflictSet, Mark, Node, Propagator, RuleId, Status, Theory, Use};
use crate::datalog::Event;
use crate::program::Shape;
use crate::table::NONE;
use crate::tuning::{Shortcut, Threshold};

#[derive(Clone, Copy)]
enum Goal {
    Require(Event),
    /// One part of a disjunction happens.
    Choose(Event),
    /// The node is present.
    Support(Node),
    /// The fact is absent.
    Block(Node),
    /// Were the node present too, with the others supposed on the path, something would break.
    Refute(Node),
    /// Another class of the group is implied.
    Rival(u32, Node),
    /// The node is present, or would follow from those supposed.
    Imply(Node),
    /// The goals before have shown that the fact is present, or absent.
    Conclude(Node, bool),
    /// The disjunctive rules that have fired, from this one on, can be satisfied.
    Satisfy(u32),
}

/// A goal in a linked list. Nothing in the list changes, so a choice can return to any part of it.
#[derive(Clone, Copy)]
struct Task {
    goal: Goal,
    why: ConflictSet,
    path: u32,
    /// The JD just applied. By the paper's weaving lemma it need not be applied twice in a row.
    after: u32,
    rest: u32,
}

/// How a goal was reached.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    Supposed(Node),
    Deriving(Node),
    /// A fact that must really be inserted: nothing supposed before it counts.
    Inserting(Node),
}

struct Choice {
    task: Task,
    next: usize,
    options: usize,
    /// What the options that failed rested on.
    failed: ConflictSet,
    state: Mark,
    /// The lengths of the tasks, the links and the required events.
    lengths: [usize; 3],
}

pub struct Search<'a> {
    theory: &'a Theory,
    lineage: &'a Lineage<'a>,
    state: Propagator<'a>,
    agenda: u32,
    tasks: Vec<Task>,
    links: Vec<(Link, u32)>,
    choices: Vec<Choice>,
    required: Vec<Event>,
    /// For each formula and sign, whether it is among `required`.
    is_required: Vec<[bool; 2]>,
    /// For each formula, the last run that it added to the allowance of.
    counted: Vec<u32>,
    runs: u32,
    /// The steps that the run in hand may still take.
    pub allowance: usize,
    /// What each part of the lineage adds to the allowance, when the run first comes to it.
    pub steps_per_part: usize,
    /// The last fact that the event itself asks to block, and how many choices were made before it.
    blocking: Option<(Node, usize)>,
    setbacks: usize,
    /// The facts to block first, the last of them first of all.
    urgent: Vec<Node>,
    pending: Vec<Event>,
    blocks: Vec<Goal>,
}

impl<'a> Search<'a> {
    pub fn new(theory: &'a Theory, lineage: &'a Lineage<'a>) -> Search<'a> {
        let (tasks, links, choices, required, pending, blocks) = Default::default();
        let (is_required, counted) = (vec![[false; 2]; lineage.len()], vec![0; lineage.len()]);
        let mut state = Propagator::new(theory);
        // The choices that trusted facts force lie in components that it is not asked about.
        state.choices.clear();
        Search {
            theory,
            lineage,
            state,
            agenda: NONE,
            tasks,
            links,
            choices,
            required,
            is_required,
            counted,
            runs: 0,
            allowance: 0,
            steps_per_part: 0,
            blocking: None,
            setbacks: 0,
            urgent: Vec::new(),
            pending,
            blocks,
        }
    }

    /// Whether it finds a repair in which `event` happens; `None` if the allowance or the time ran out.
    pub fn exists_repair(&mut self, event: Event, budget: &Budget) -> Option<bool> {
        self.runs += 1;
        self.urgent.clear();
        loop {
            let found = self.attempt(event, budget);
            match self.blocking.filter(|_| found.is_none() && self.has_stalled()) {
                Some((fact, _)) => self.urgent.push(fact),
                None => return found,
            }
        }
    }

    fn has_stalled(&self) -> bool {
        self.setbacks > 0 && self.setbacks >= Threshold::Setbacks.get()
    }

    fn attempt(&mut self, event: Event, budget: &Budget) -> Option<bool> {
        let start = self.state.mark();
        (self.agenda, self.blocking, self.setbacks) = (NONE, None, 0);
        let root = Task { goal: Goal::Require(event), why: 0, path: NONE, after: NONE, rest: NONE };
        self.push(Goal::Satisfy(0), root);
        self.push(root.goal, root);
        let mut step = Ok(());
        let found = (1u32..).find_map(|turn| {
            self.allowance = self.allowance.saturating_sub(1 + std::mem::take(&mut self.state.work));
            step = match step {
                _ if self.allowance == 0 || (turn % 4096 == 0 && budget.check().is_err()) => {
                    return Some(None);
                }
                _ if self.has_stalled() => return Some(None),
                Ok(()) if self.agenda == NONE => return Some(Some(true)),
                Ok(()) => self.advance(),
                Err(_) if self.choices.is_empty() => return Some(Some(false)),
                Err(why) => self.retreat(why),
            };
            None
        });
        self.choices.clear();
        self.restore(start, [0; 3]);
        found.flatten()
    }

    fn push(&mut self, goal: Goal, like: Task) {
        self.tasks.push(Task { goal, rest: self.agenda, ..like });
        self.agenda = self.tasks.len() as u32 - 1;
    }

    fn restore(&mut self, state: Mark, [tasks, links, required]: [usize; 3]) {
        self.state.undo(state);
        self.tasks.truncate(tasks);
        self.links.truncate(links);
        for event in self.required.drain(required..) {
            self.is_required[self.lineage.number(event).unwrap_or(0)][usize::from(event.is_negated())] =
                false;
        }
    }

    /// Choices deeper than a word has bits share its last one.
    fn bit(&self) -> ConflictSet {
        1 << self.choices.len().min(63)
    }

    fn advance(&mut self) -> Result<(), ConflictSet> {
        let mut task = self.tasks[self.agenda as usize];
        self.agenda = task.rest;
        let Some(options) = self.open(&mut task)? else { return Ok(()) };
        let lengths = [self.tasks.len(), self.links.len(), self.required.len()];
        self.try_next(Choice { task, next: 0, options, failed: 0, state: self.state.mark(), lengths })
    }

    /// Goes back one choice, and tries its next option if the failure rested on it.
    fn retreat(&mut self, why: ConflictSet) -> Result<(), ConflictSet> {
        let Some(mut choice) = self.choices.pop().filter(|_| why & self.bit() != 0) else { return Err(why) };
        choice.failed |= if self.choices.len() > 63 { why } else { why & !self.bit() };
        let is_setback = self
            .blocking
            .is_some_and(|(fact, choices)| self.choices.len() < choices && !self.urgent.contains(&fact));
        if is_setback && self.urgent.len() < Threshold::Restarts.get() {
            self.setbacks += 1;
        }
        self.restore(choice.state, choice.lengths);
        self.agenda = choice.task.rest;
        self.try_next(choice)
    }

    fn try_next(&mut self, mut choice: Choice) -> Result<(), ConflictSet> {
        let (mut task, option) = (choice.task, choice.next);
        choice.next += 1;
        if choice.next < choice.options {
            task.why |= self.bit();
            self.choices.push(choice);
        } else {
            // The last option is no choice: it is forced by whatever the others failed on.
            task.why |= choice.failed;
            if choice.options == 0 {
                return Err(task.why);
            }
        }
        self.take(task, option)
    }

    /// Does what a goal takes without a choice, and gives the number of its options if it needs one.
    fn open(&mut self, task: &mut Task) -> Result<Option<usize>, ConflictSet> {
        let (theory, why) = (self.theory, task.why);
        match task.goal {
            Goal::Require(event) => self.require(event, *task)?,
            Goal::Choose(event) => {
                let Form::Any(parts) = self.lineage.form(event) else {
                    unreachable!("only disjunctions are chosen from")
                };
                self.state.work += parts.iter().len() / 8;
                return Ok((!parts.iter().any(|part| self.has_happened(part))).then(|| parts.iter().len()));
            }
            Goal::Support(node) | Goal::Imply(node) if self.state.is_present(node) => {}
            Goal::Support(fact) if theory.is_given(fact) => self.state.add(fact, why)?,
            Goal::Support(node) if self.state.status(node) != Status::Open => {
                return Err(why | self.state.why(node));
            }
            Goal::Support(gate) if !theory.is_fact(gate) => return Ok(Some(theory.members(gate).len())),
            Goal::Support(fact) => return self.enter(task, Link::Inserting(fact), theory.makers(fact).len()),
            Goal::Block(fact) | Goal::Refute(fact) if theory.is_fact(fact) && !theory.is_given(fact) => {
                self.state.exclude(fact, Status::Absent, why)?;
            }
            Goal::Block(node) | Goal::Refute(node) if self.is_blocked(node) => {}
            Goal::Block(fact) => {
                self.blocking = (why == 0).then_some((fact, self.choices.len()));
                self.push(Goal::Conclude(fact, false), *task);
                self.push(Goal::Refute(fact), *task);
            }
            Goal::Refute(node) => {
                self.state.exclude(node, Status::Banned, why)?;
                // The gates of a JD serve no other rule.
                let is_spent = !theory.is_fact(node)
                    && matches!(theory.uses(node), [Use::Body(rule), ..] if theory.origin(*rule).form == task.after);
                return self.enter(
                    task,
                    Link::Supposed(node),
                    if is_spent { 0 } else { theory.uses(node).len() },
                );
            }
            Goal::Rival(group, _) => return Ok(Some(theory.classes(group).len())),
            Goal::Imply(node) if self.is_on_path(task.path, Link::Supposed(node)) => {}
            Goal::Imply(gate) if !theory.is_fact(gate) => return Ok(Some(theory.members(gate).len())),
            Goal::Imply(fact) => {
                return Ok(Some(1 + if theory.is_given(fact) { theory.makers(fact).len() } else { 0 }));
            }
            Goal::Conclude(fact, true) => self.state.add(fact, why)?,
            Goal::Conclude(fact, false) => self.state.exclude(fact, Status::Absent, why)?,
            Goal::Satisfy(from) => {
                let is_open =
                    |rule: &RuleId| !theory.heads(*rule).iter().any(|&head| self.state.is_present(head));
                let Some(skipped) = self.state.choices[from as usize..].iter().position(is_open) else {
                    return Ok(None);
                };
                let rule = self.state.choices[from as usize + skipped];
                task.goal = Goal::Satisfy(from + skipped as u32);
                task.why = theory.body(rule).iter().fold(0, |why, &node| why | self.state.why(node));
                return Ok(Some(theory.heads(rule).len()));
            }
        }
        Ok(None)
    }

    fn take(&mut self, mut task: Task, option: usize) -> Result<(), ConflictSet> {
        let theory = self.theory;
        match task.goal {
            Goal::Choose(event) => {
                let Form::Any(parts) = self.lineage.form(event) else {
                    unreachable!("only disjunctions are chosen from")
                };
                return self.require(parts.get(option), task);
            }
            Goal::Support(gate) if !theory.is_fact(gate) => {
                self.push(Goal::Support(theory.members(gate)[option]), task)
            }
            Goal::Imply(gate) if !theory.is_fact(gate) => {
                self.push(Goal::Imply(theory.members(gate)[option]), task)
            }
            // The paper's rule S1.
            Goal::Support(fact) => {
                let rule = theory.makers(fact)[option];
                self.apply(rule, &mut task)?;
                self.push(Goal::Conclude(fact, true), task);
                let others = theory.heads(rule).iter().filter(|&&head| head != fact);
                others.for_each(|&head| self.push(Goal::Block(head), Task { after: NONE, ..task }));
                theory.body(rule).iter().for_each(|&node| self.push(Goal::Support(node), task));
            }
            // The paper's rules B1 and B2.
            Goal::Refute(node) => match theory.uses(node)[option] {
                Use::Group(group) => self.push(Goal::Rival(group, node), Task { after: NONE, ..task }),
                Use::Gate(gate) => self.push(Goal::Refute(gate), task),
                Use::Body(rule) => {
                    self.apply(rule, &mut task)?;
                    theory
                        .body(rule)
                        .iter()
                        .filter(|&&other| other != node)
                        .for_each(|&other| self.push(Goal::Imply(other), task));
                    theory.heads(rule).iter().for_each(|&head| self.push(Goal::Refute(head), task));
                }
            },
            Goal::Rival(group, class) if theory.classes(group)[option] == class => return Err(task.why),
            Goal::Rival(group, _) => self.push(Goal::Imply(theory.classes(group)[option]), task),
            Goal::Imply(fact) if option == 0 => self.push(Goal::Support(fact), task),
            // Only through a cycle, such as a JD, can a fact's block need more of its own consequences.
            Goal::Imply(fact) => {
                let rule = theory.makers(fact)[option - 1];
                if !theory.origin(rule).recursive || theory.heads(rule).len() > 1 {
                    return Err(task.why);
                }
                self.apply(rule, &mut task)?;
                self.enter(&mut task, Link::Deriving(fact), 0)?;
                theory.body(rule).iter().for_each(|&node| self.push(Goal::Imply(node), task));
            }
            Goal::Satisfy(at) => {
                self.push(Goal::Satisfy(at + 1), task);
                self.state.add(theory.heads(self.state.choices[at as usize])[option], task.why)?;
            }
            Goal::Require(_) | Goal::Block(_) | Goal::Conclude(..) => unreachable!("these have no options"),
        }
        Ok(())
    }

    /// Takes on all that an event asks for outright. Facts are kept and banned at once, so that the
    /// blocks and the choices that follow do not try what is ruled out.
    fn require(&mut self, event: Event, task: Task) -> Result<(), ConflictSet> {
        self.pending.clear();
        self.blocks.clear();
        self.pending.push(event);
        while let Some(event) = self.pending.pop() {
            self.state.work += 1;
            match self.lineage.form(event) {
                Form::Fact(fact, false) => {
                    self.state.exclude(fact, Status::Banned, task.why)?;
                    self.blocks.push(Goal::Block(fact));
                }
                _ if self.has_happened(event) => {}
                Form::Constant(_) => return Err(task.why),
                Form::Fact(fact, true) if self.theory.is_given(fact) => self.state.add(fact, task.why)?,
                Form::Fact(fact, true) => self.blocks.push(Goal::Support(fact)),
                Form::All(parts) => {
                    self.note(event, parts.iter().len());
                    self.pending.extend(parts.iter());
                }
                // A derivation must be well founded, which the solver sees to.
                Form::Any(_) if self.lineage.is_recursive(event) => self.state.work = usize::MAX / 2,
                Form::Any(parts) => {
                    self.note(event, parts.iter().len());
                    self.push(Goal::Choose(event), task);
                }
            }
        }
        if !self.urgent.is_empty() {
            let urgency = |goal: &Goal| {
                self.urgent.iter().position(|fact| matches!(goal, Goal::Block(other) if other == fact))
            };
            self.blocks.sort_by_key(|goal| std::cmp::Reverse(urgency(goal)));
        }
        while let Some(goal) = self.blocks.pop() {
            self.push(goal, task);
        }
        Ok(())
    }

    fn note(&mut self, event: Event, parts: usize) {
        let number = self.lineage.number(event).expect("it has parts");
        self.is_required[number][usize::from(event.is_negated())] = true;
        self.required.push(event);
        if std::mem::replace(&mut self.counted[number], self.runs) != self.runs {
            self.allowance += self.steps_per_part * parts;
        }
    }

    /// Whether the event is settled, or is on the agenda already.
    #[inline]
    fn has_happened(&self, event: Event) -> bool {
        match (self.lineage.number(event), self.lineage.form(event)) {
            (Some(number), _) => self.is_required[number][usize::from(event.is_negated())],
            (_, Form::Fact(fact, true)) => self.state.is_present(fact),
            (_, Form::Fact(fact, false)) => self.is_blocked(fact),
            _ => event == Event::TRUE,
        }
    }

    /// Whether a node is known to be absent, or its group has been given to another class.
    fn is_blocked(&self, node: Node) -> bool {
        let links = |node| self.theory.uses(node).iter().take_while(|used| !matches!(used, Use::Body(_)));
        let has_rival = |class, used: &Use| matches!(used, Use::Group(group) if self.state.rival(*group, class).is_some());
        self.state.status(node) == Status::Absent
            || links(node).any(|used| match *used {
                Use::Gate(gate) => links(gate).any(|used| has_rival(gate, used)),
                _ => has_rival(node, used),
            })
    }

    fn apply(&self, rule: RuleId, task: &mut Task) -> Result<(), ConflictSet> {
        let origin = self.theory.origin(rule);
        if origin.form == task.after {
            return Err(task.why);
        }
        task.after = if origin.shape == Shape::JoinDependency && Shortcut::Weaving.is_on() {
            origin.form
        } else {
            NONE
        };
        Ok(())
    }

    /// Extends the task's path, unless that would go round in a circle.
    fn enter(&mut self, task: &mut Task, link: Link, options: usize) -> Result<Option<usize>, ConflictSet> {
        if self.is_on_path(task.path, link) {
            return Err(task.why);
        }
        self.links.push((link, task.path));
        task.path = self.links.len() as u32 - 1;
        Ok(Some(options))
    }

    fn is_on_path(&mut self, mut path: u32, wanted: Link) -> bool {
        let mut length = 0;
        while let Some(&(link, earlier)) = self.links.get(path as usize).filter(|(link, _)| *link != wanted) {
            let hides = matches!(link, Link::Inserting(_)) && !matches!(wanted, Link::Inserting(_));
            (path, length) = (if hides { NONE } else { earlier }, length + 1);
        }
        self.state.work += length / 8;
        path != NONE
    }
}
