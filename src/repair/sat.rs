//! The SAT solver, and gates on top of it. No other file names the solver's crate.

use batsat::{Callbacks, SolverInterface, lbool};

use crate::budget::Budget;
use crate::error::Result;

pub use batsat::Lit;

/// Stops the solver when the budget says so.
struct Watchdog {
    budget: Budget,
    calls: std::cell::Cell<u32>,
}

impl Callbacks for Watchdog {
    /// The solver asks at every decision, and reading the clock costs more than one.
    /// A first yes only restarts the search, so the count stands still until the answer is no again.
    fn stop(&self) -> bool {
        let must_stop = self.calls.get().is_multiple_of(64) && self.budget.check().is_err();
        self.calls.set(self.calls.get().wrapping_add(u32::from(!must_stop)));
        must_stop
    }
}

pub struct Sat {
    solver: batsat::Solver<Watchdog>,
    budget: Budget,
    /// Room for the clause in hand.
    clause: Vec<Lit>,
    /// A literal that always holds.
    truth: Lit,
}

impl Sat {
    pub fn new(budget: &Budget) -> Sat {
        let mut solver =
            batsat::Solver::new(Default::default(), Watchdog { budget: budget.clone(), calls: 0.into() });
        let truth = Lit::new(solver.new_var(lbool::UNDEF, false), true);
        let mut sat = Sat { solver, budget: budget.clone(), clause: Vec::new(), truth };
        sat.require([truth]);
        sat
    }

    pub fn constant(&self, value: bool) -> Lit {
        if value { self.truth } else { !self.truth }
    }

    /// A new literal. Whenever the solver is free to decide it, it makes it true.
    pub fn preferred(&mut self) -> Lit {
        Lit::new(self.solver.new_var(lbool::TRUE, true), true)
    }

    /// A new literal that the solver may decide either way.
    pub fn free(&mut self) -> Lit {
        Lit::new(self.solver.new_var(lbool::UNDEF, true), true)
    }

    pub fn require(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.clause.clear();
        self.clause.extend(clause);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    /// Requires `output` to be the disjunction of `inputs`.
    pub fn define_or(&mut self, output: Lit, inputs: &[Lit]) {
        for &input in inputs {
            self.require([!input, output]);
        }
        self.require(inputs.iter().copied().chain([!output]));
    }

    /// A literal for the disjunction. The solver never decides it, since its inputs do.
    pub fn or(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let inputs: Vec<Lit> = inputs.into_iter().filter(|&input| input != !self.truth).collect();
        match inputs[..] {
            _ if inputs.contains(&self.truth) => self.truth,
            [] => !self.truth,
            [only] => only,
            _ => {
                let output = Lit::new(self.solver.new_var(lbool::UNDEF, false), true);
                self.define_or(output, &inputs);
                output
            }
        }
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.or(inputs.into_iter().map(|input| !input))
    }

    /// Whether the clauses and the assumptions have a model.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        loop {
            self.budget.check()?;
            let outcome = self.solver.solve_limited(assumptions);
            if outcome != lbool::UNDEF {
                return Ok(outcome == lbool::TRUE);
            }
        }
    }

    /// Whether the literal holds in the last model.
    pub fn value(&self, lit: Lit) -> bool {
        self.solver.value_lit(lit) == lbool::TRUE
    }

    /// After a failure, some of the assumptions that cannot all hold.
    pub fn core(&self) -> Vec<Lit> {
        self.solver.unsat_core().iter().map(|&lit| !lit).collect()
    }
}
