//! Passing the messages, and going back through them for a best solution.

use super::order::Order;
use super::semiring::Semiring;
use super::tables::{Tables, advance, cell};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Lists;

/// A *solution* gives each variable a value, so that the required tables hold. Its weight is the
/// product of the weights of all the tables that hold.
pub struct Elimination {
    sizes: Vec<usize>,
    tables: Tables,
    order: Order,
    /// Two lists for each turn: the factors over its variable alone, and the others that lose their first
    /// variable there. The last list has those over none.
    buckets: Lists<Factor>,
}

#[derive(Clone, Copy)]
enum Factor {
    Table(u32),
    /// That of an earlier turn.
    Message(u32),
}

/// One run, with the messages so far.
struct Pass<'e, S, W, R> {
    of: &'e Elimination,
    weight: W,
    is_required: R,
    values: Vec<usize>,
    messages: Vec<Vec<Option<S>>>,
}

impl Elimination {
    /// `None` if a message would have more than `most` cells, or all of them too many.
    pub fn of(
        sizes: Vec<usize>,
        tables: Tables,
        most: usize,
        budget: &Budget,
    ) -> Result<Option<Elimination>> {
        let Some(order) = Order::of(&tables, &sizes, most, budget)? else { return Ok(None) };
        let mut turns = vec![0; sizes.len()];
        order.variables.iter().enumerate().for_each(|(turn, &variable)| turns[variable] = turn);
        let bucket = |scope: &[usize]| {
            let first = scope.iter().map(|&variable| turns[variable]).min();
            2 * first.unwrap_or(turns.len()) + usize::from(scope.len() > 1)
        };
        let own = tables.scopes.iter().zip(0..).map(|(scope, at)| (bucket(scope), Factor::Table(at)));
        let passed = order.scopes.iter().zip(0..).map(|(scope, at)| (bucket(scope), Factor::Message(at)));
        let buckets = Lists::deal(2 * sizes.len() + 1, own.chain(passed));
        Ok(Some(Elimination { sizes, tables, order, buckets }))
    }

    /// The number of cells in its largest message.
    pub fn width(&self) -> usize {
        (0..self.sizes.len()).map(|turn| self.message_cells(turn)).max().unwrap_or(1)
    }

    /// The sum over the solutions, if there are any, where all the tables are required and none has a weight.
    pub fn total<S: Semiring>(&self, budget: &Budget) -> Result<Option<S>> {
        self.pass(|_| None, |_| true).forward(false, budget)
    }

    /// Which tables hold in a best solution, if there is one. `plus` must give one of its operands.
    pub fn best<'w, S: Semiring + PartialEq + 'w>(
        &self,
        weight: impl Fn(usize) -> Option<&'w S>,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>> {
        let mut pass = self.pass(weight, is_required);
        if pass.forward(true, budget)?.is_none() {
            return Ok(None);
        }
        pass.backward();
        Ok(Some((0..self.tables.len()).map(|at| self.tables.holds(at, &pass.values, &self.sizes)).collect()))
    }

    fn pass<S, W, R>(&self, weight: W, is_required: R) -> Pass<'_, S, W, R> {
        Pass { of: self, weight, is_required, values: vec![0; self.sizes.len()], messages: Vec::new() }
    }

    fn message_cells(&self, turn: usize) -> usize {
        self.order.scopes[turn].iter().map(|&variable| self.sizes[variable]).product()
    }
}

impl<'w, S: Semiring + 'w, W: Fn(usize) -> Option<&'w S>, R: Fn(usize) -> bool> Pass<'_, S, W, R> {
    /// The sum of the weights of all the solutions. It `keeps` the messages for the way back, or else frees them.
    fn forward(&mut self, keeps: bool, budget: &Budget) -> Result<Option<S>> {
        let (Elimination { sizes, order, buckets, .. }, poll) = (self.of, budget.poll());
        let mut alone = Vec::new();
        for (turn, &variable) in order.variables.iter().enumerate() {
            // A hub has thousands of factors of its own, which its neighbours do not change.
            alone.clear();
            for value in 0..sizes[variable] {
                self.values[variable] = value;
                alone.push(self.product(S::one(), &buckets[2 * turn]));
            }
            let cells = (0..self.of.message_cells(turn)).take_while(|cell| poll.goes_on(turn + cell + 1));
            let message = Vec::from_iter(cells.map(|_| {
                let products = alone.iter().enumerate().filter_map(|(value, own)| {
                    self.values[variable] = value;
                    self.product(own.clone()?, &buckets[2 * turn + 1])
                });
                let sum = products.reduce(S::plus);
                advance(&order.scopes[turn], &mut self.values, sizes);
                sum
            }));
            poll.finish()?;
            self.messages.push(message);
            for factor in buckets[2 * turn].iter().chain(&buckets[2 * turn + 1]).filter(|_| !keeps) {
                if let Factor::Message(earlier) = *factor {
                    self.messages[earlier as usize] = Vec::new();
                }
            }
        }
        Ok(self.product(S::one(), &buckets[2 * sizes.len()]))
    }

    /// Gives each variable, the last first, a value that its message came from.
    fn backward(&mut self)
    where
        S: PartialEq,
    {
        let Elimination { sizes, order, buckets, .. } = self.of;
        for (turn, &variable) in order.variables.iter().enumerate().rev() {
            self.values[variable] = 0;
            while self.values[variable] + 1 < sizes[variable] {
                let own = self.product(S::one(), &buckets[2 * turn]);
                if own.and_then(|own| self.product(own, &buckets[2 * turn + 1])) == *self.message(turn) {
                    break;
                }
                self.values[variable] += 1;
            }
        }
    }

    #[inline]
    fn message(&self, turn: usize) -> &Option<S> {
        &self.messages[turn][cell(&self.of.order.scopes[turn], &self.values, &self.of.sizes)]
    }

    /// At the current values.
    #[inline]
    fn product(&self, start: S, factors: &[Factor]) -> Option<S> {
        factors.iter().try_fold(start, |product, &factor| match factor {
            Factor::Message(turn) => Some(product.times(self.message(turn as usize).as_ref()?)),
            Factor::Table(at) if self.of.tables.holds(at as usize, &self.values, &self.of.sizes) => {
                Some((self.weight)(at as usize).into_iter().fold(product, S::times))
            }
            Factor::Table(at) => (!(self.is_required)(at as usize)).then_some(product),
        })
    }
}
