//! Passing the messages, and going back through them for a best solution or for the count of each table.

use num_bigint::BigUint;

use super::order::EliminationOrder;
use super::semiring::Semiring;
use super::tables::{Tables, advance, cell};
use super::variables::Variables;
use crate::budget::{Budget, Poll};
use crate::error::Result;
use crate::table::{Lists, Number};

/// Tables, and an order in which to eliminate their variables. A *solution* gives each variable a value,
/// so that the required tables hold. Which tables are required is said for each run.
pub struct Elimination {
    variables: Variables,
    tables: Tables,
    order: EliminationOrder,
    /// The number of cells in the largest message.
    width: usize,
    /// Two lists for each turn: the factors over its variable alone, and the others that lose their first
    /// variable there. The last list has the factors over no variable.
    buckets: Lists<Factor>,
}

/// How many solutions there are, and in how many of them each table holds.
pub struct TableCounts {
    pub all: BigUint,
    pub holding: Vec<BigUint>,
}

/// The most bits that the counts of the way back may take, which is 512 MB.
const MOST_KEPT_BITS: usize = 1 << 32;

#[derive(Clone, Copy)]
enum Factor {
    Table(u32),
    /// The message of an earlier turn.
    Message(u32),
}

impl Elimination {
    /// `None` if a message would have more than `most` cells, or all of them too many.
    pub fn of(
        variables: Variables,
        tables: Tables,
        most: usize,
        budget: &Budget,
    ) -> Result<Option<Elimination>> {
        let sizes = variables.sizes();
        let Some(order) = EliminationOrder::of(&tables, sizes, most, budget)? else { return Ok(None) };
        let mut turns = vec![0; sizes.len()];
        for (turn, &variable) in order.variables.iter().enumerate() {
            turns[variable] = turn;
        }
        let bucket = |scope: &[usize]| {
            let first_turn = scope.iter().map(|&variable| turns[variable]).min();
            2 * first_turn.unwrap_or(turns.len()) + usize::from(scope.len() > 1)
        };
        let of_tables = tables.scopes.iter().zip(0..).map(|(scope, at)| (bucket(scope), Factor::Table(at)));
        let of_messages =
            order.scopes.iter().zip(0..).map(|(scope, at)| (bucket(scope), Factor::Message(at)));
        let buckets = Lists::from_pairs(2 * sizes.len() + 1, of_tables.chain(of_messages));
        let width = order.scopes.iter().map(|scope| cell_count(scope, sizes)).max().unwrap_or(1);
        Ok(Some(Elimination { variables, tables, order, width, buckets }))
    }

    /// The number of cells in its largest message.
    pub fn width(&self) -> usize {
        self.width
    }

    /// How many solutions there are, each as often as the multiplicities of its values say.
    pub fn count(&self, is_required: impl Fn(usize) -> bool, budget: &Budget) -> Result<BigUint> {
        let mut pass = Pass::new(self, |_| None, is_required);
        Ok(pass.forward(Messages::Free, budget)?.unwrap_or_default())
    }

    /// Counts the solutions in which each table holds, in one pass forward and one back. `None` if that would keep too
    /// many long numbers.
    pub fn count_each(
        &self,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<TableCounts>> {
        let sizes = self.variables.sizes();
        let cells: usize = self.order.scopes.iter().map(|scope| cell_count(scope, sizes)).sum();
        if (2 * cells + self.tables.len()).saturating_mul(sizes.len()) > MOST_KEPT_BITS {
            return Ok(None);
        }
        let mut pass = Pass::new(self, |_| None, is_required);
        let all = pass.forward(Messages::Keep, budget)?.unwrap_or_default();
        let holding = pass.share_out(&all, budget)?;
        Ok(Some(TableCounts { all, holding }))
    }

    /// For each table, whether it holds in a solution of the least weight. That weight is the sum over the
    /// tables that hold. `None` if there is no solution.
    pub fn least<'w>(
        &self,
        weight: impl Fn(usize) -> Option<&'w Number>,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>> {
        let mut pass = Pass::new(self, weight, is_required);
        if pass.forward(Messages::Keep, budget)?.is_none() {
            return Ok(None);
        }
        pass.backward();
        let holds = |table| self.tables.holds(table, &pass.values, self.variables.sizes());
        Ok(Some((0..self.tables.len()).map(holds).collect()))
    }

    /// The factors over the variable of this turn alone.
    fn unary_factors(&self, turn: usize) -> &[Factor] {
        &self.buckets[2 * turn]
    }

    /// The factors over the variable of this turn and some that go later.
    fn wider_factors(&self, turn: usize) -> &[Factor] {
        &self.buckets[2 * turn + 1]
    }

    fn constant_factors(&self) -> &[Factor] {
        &self.buckets[self.buckets.len() - 1]
    }
}

fn cell_count(scope: &[usize], sizes: &[usize]) -> usize {
    scope.iter().map(|&variable| sizes[variable]).product()
}

/// What becomes of a message once it has been used.
#[derive(PartialEq)]
enum Messages {
    /// The way back needs it.
    Keep,
    Free,
}

/// One run of an elimination.
struct Pass<'e, S, W, R> {
    elimination: &'e Elimination,
    weight: W,
    is_required: R,
    /// The current value of each variable.
    values: Vec<usize>,
    /// For each turn so far, its message. A cell is `None` where there is no solution.
    messages: Vec<Vec<Option<S>>>,
}

impl<'e, 'w, S: Semiring + 'w, W: Fn(usize) -> Option<&'w S>, R: Fn(usize) -> bool> Pass<'e, S, W, R> {
    fn new(elimination: &'e Elimination, weight: W, is_required: R) -> Self {
        let values = vec![0; elimination.variables.sizes().len()];
        Pass { elimination, weight, is_required, values, messages: Vec::new() }
    }

    /// Eliminates every variable, and gives the sum of the weights of all the solutions.
    fn forward(&mut self, used: Messages, budget: &Budget) -> Result<Option<S>> {
        let elimination = self.elimination;
        let poll = budget.poll();
        let mut unary = Vec::new();
        for (turn, &variable) in elimination.order.variables.iter().enumerate() {
            // A hub has thousands of factors of its own, which its neighbours do not change.
            unary.clear();
            for value in 0..elimination.variables.sizes()[variable] {
                self.values[variable] = value;
                unary.push(self.unary_product(turn));
            }
            let message = self.next_message(&unary, &poll);
            poll.finish()?;
            self.messages.push(message);
            if used == Messages::Free {
                self.free_messages(turn);
            }
        }
        Ok(self.product(S::one(), elimination.constant_factors()))
    }

    /// `unary` has the product of the unary factors for each value of the variable that goes.
    fn next_message(&mut self, unary: &[Option<S>], poll: &Poll) -> Vec<Option<S>> {
        let elimination = self.elimination;
        let turn = self.messages.len();
        let variable = elimination.order.variables[turn];
        let scope = &elimination.order.scopes[turn];
        let sizes = elimination.variables.sizes();
        let len = cell_count(scope, sizes);
        let mut message = Vec::with_capacity(len);
        while message.len() < len && poll.goes_on(turn + message.len() + 1) {
            let mut sum: Option<S> = None;
            for (value, own) in unary.iter().enumerate() {
                let Some(own) = own else { continue };
                self.values[variable] = value;
                let Some(product) = self.product(own.clone(), elimination.wider_factors(turn)) else {
                    continue;
                };
                sum = Some(match sum {
                    Some(sum) => sum.plus(product),
                    None => product,
                });
            }
            message.push(sum);
            advance(scope, &mut self.values, sizes);
        }
        message
    }

    fn free_messages(&mut self, turn: usize) {
        let elimination = self.elimination;
        for factor in elimination.unary_factors(turn).iter().chain(elimination.wider_factors(turn)) {
            if let Factor::Message(earlier) = *factor {
                self.messages[earlier as usize] = Vec::new();
            }
        }
    }

    /// Gives each variable, the last first, a value that its message came from.
    fn backward(&mut self)
    where
        S: PartialEq,
    {
        let elimination = self.elimination;
        for (turn, &variable) in elimination.order.variables.iter().enumerate().rev() {
            self.values[variable] = 0;
            while self.values[variable] + 1 < elimination.variables.sizes()[variable] {
                let unary = self.unary_product(turn);
                let product = unary.and_then(|unary| self.product(unary, elimination.wider_factors(turn)));
                if product == *self.message(turn) {
                    break;
                }
                self.values[variable] += 1;
            }
        }
    }

    /// The cell of a message at the current values.
    #[inline]
    fn message(&self, turn: usize) -> &Option<S> {
        let Elimination { order, variables, .. } = self.elimination;
        &self.messages[turn][cell(&order.scopes[turn], &self.values, variables.sizes())]
    }

    /// The weight of the current value of this turn's variable: its multiplicity, times its unary factors.
    fn unary_product(&self, turn: usize) -> Option<S> {
        let variable = self.elimination.order.variables[turn];
        let multiplicity = self.elimination.variables.multiplicity(variable, self.values[variable]);
        self.product(S::ones(multiplicity), self.elimination.unary_factors(turn))
    }

    /// `product` times the factors at the current values. `None` if a required table does not hold there.
    #[inline]
    fn product(&self, mut product: S, factors: &[Factor]) -> Option<S> {
        let Elimination { tables, variables, .. } = self.elimination;
        for &factor in factors {
            match factor {
                Factor::Message(turn) => product = product.times(self.message(turn as usize).as_ref()?),
                Factor::Table(table) if tables.holds(table as usize, &self.values, variables.sizes()) => {
                    if let Some(weight) = (self.weight)(table as usize) {
                        product = product.times(weight);
                    }
                }
                Factor::Table(table) if (self.is_required)(table as usize) => return None,
                Factor::Table(_) => {}
            }
        }
        Some(product)
    }
}

/// For each table, the solutions in which it holds, and for each cell of each message, the solutions with its values.
struct Tallies {
    of_tables: Vec<BigUint>,
    of_messages: Vec<Vec<BigUint>>,
}

impl<'w, W: Fn(usize) -> Option<&'w BigUint>, R: Fn(usize) -> bool> Pass<'_, BigUint, W, R> {
    /// For each table, in how many of `all` the solutions it holds. The solutions of each cell of a message, the last
    /// first, are shared out among the values of its variable, in the proportions in which those made the cell.
    fn share_out(&mut self, all: &BigUint, budget: &Budget) -> Result<Vec<BigUint>> {
        let elimination = self.elimination;
        let sizes = elimination.variables.sizes();
        let mut tallies = Tallies {
            of_tables: vec![BigUint::ZERO; elimination.tables.len()],
            of_messages: self.messages.iter().map(|message| vec![BigUint::ZERO; message.len()]).collect(),
        };
        self.tally(all, elimination.constant_factors(), &mut tallies);
        for (turn, &variable) in elimination.order.variables.iter().enumerate().rev() {
            let scope = &elimination.order.scopes[turn];
            for &other in scope {
                self.values[other] = 0;
            }
            let of_cells = std::mem::take(&mut tallies.of_messages[turn]);
            for value in 0..sizes[variable] {
                budget.check()?;
                self.values[variable] = value;
                let Some(own) = self.unary_product(turn) else { continue };
                let mut of_value = BigUint::ZERO;
                for (of_cell, message) in of_cells.iter().zip(&self.messages[turn]) {
                    if let Some(message) = message
                        && let Some(product) = self.product(own.clone(), elimination.wider_factors(turn))
                    {
                        let solutions = of_cell / message * product;
                        self.tally(&solutions, elimination.wider_factors(turn), &mut tallies);
                        of_value += solutions;
                    }
                    advance(scope, &mut self.values, sizes);
                }
                self.tally(&of_value, elimination.unary_factors(turn), &mut tallies);
            }
        }
        Ok(tallies.of_tables)
    }

    /// Adds some solutions, which have the current values, to the tallies of these factors.
    fn tally(&self, solutions: &BigUint, factors: &[Factor], tallies: &mut Tallies) {
        let Elimination { tables, variables, order, .. } = self.elimination;
        for &factor in factors {
            match factor {
                Factor::Message(turn) => {
                    let at = cell(&order.scopes[turn as usize], &self.values, variables.sizes());
                    tallies.of_messages[turn as usize][at] += solutions;
                }
                Factor::Table(table) if tables.holds(table as usize, &self.values, variables.sizes()) => {
                    tallies.of_tables[table as usize] += solutions;
                }
                Factor::Table(_) => {}
            }
        }
    }
}
