//! A table of bindings: one column for each variable.

use crate::budget::Budget;
use crate::error::Result;
use crate::program::function::Computed;
use crate::program::{Expr, Term, Var, intern_all, sorted};
use crate::table::{Column, Grouping, Pool, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// Whether one side of a join is so much smaller that it pays to filter the other by it, in a scan.
pub(super) fn is_far_smaller(rows: usize, other_rows: usize) -> bool {
    4 * rows < other_rows
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub vars: Vec<Var>,
    pub table: Table,
}

/// One word for a key of any width. A single column is its own digest.
#[inline]
pub fn digest(columns: &[Column], row: usize) -> u32 {
    columns.iter().fold(0, |digest, column| digest.wrapping_mul(0x9e37_79b1).wrapping_add(column[row].0))
}

impl Frame {
    /// Rows that bind nothing.
    pub fn blank(len: usize) -> Frame {
        Frame { vars: Vec::new(), table: Table { columns: Vec::new(), len } }
    }

    /// A frame in which `Var(n)` is the column `n` of the table.
    pub fn of_columns(table: Table) -> Frame {
        Frame { vars: (0..table.columns.len()).map(Var).collect(), table }
    }

    /// All of `table`, with its columns named by the variables among `terms`.
    pub fn over(table: &Table, terms: &[Term]) -> Frame {
        let mut frame = Frame::blank(table.len);
        for (term, column) in terms.iter().zip(&table.columns) {
            if let Some(var) = term.var().filter(|&var| !frame.binds(var)) {
                frame.bind(var, column.clone());
            }
        }
        frame
    }

    /// The rows among `rows` that have the constants of `terms`, and equal cells for a repeated variable.
    pub fn matching(table: &Table, terms: &[Term], rows: Rows) -> Rows {
        let constants = terms.iter().enumerate().filter_map(|(at, term)| Some((at, term.constant()?)));
        let mut rows = table.rows_with(constants, rows);
        for (at, term) in terms.iter().enumerate().filter(|(_, term)| term.var().is_some()) {
            if let Some(first) = terms[..at].iter().position(|earlier| earlier == term) {
                rows = rows.retain(|row| table.columns[first][row] == table.columns[at][row]);
            }
        }
        rows
    }

    pub fn len(&self) -> usize {
        self.table.len
    }

    pub fn binds(&self, var: Var) -> bool {
        self.vars.contains(&var)
    }

    pub fn binds_all(&self, vars: &[Var]) -> bool {
        vars.iter().all(|&var| self.binds(var))
    }

    pub(super) fn shared_vars(&self, other: &Frame) -> Vec<Var> {
        self.vars.iter().copied().filter(|&var| other.binds(var)).collect()
    }

    pub fn bind(&mut self, var: Var, column: Column) {
        self.vars.push(var);
        self.table.columns.push(column);
    }

    #[inline]
    pub fn find(&self, var: Var) -> Option<&Column> {
        self.vars.iter().position(|&other| other == var).map(|at| &self.table.columns[at])
    }

    #[inline]
    pub fn column(&self, var: Var) -> &Column {
        self.find(var).expect("a safe formula binds a variable before it is used")
    }

    /// The columns of `vars`, in that order.
    pub fn columns(&self, vars: &[Var]) -> Table {
        Table { columns: vars.iter().map(|&var| self.column(var).clone()).collect(), len: self.len() }
    }

    /// A row for each binding, with the variables among `terms` filled in.
    pub fn instantiate(&self, terms: &[Term]) -> Table {
        let column = |term: &Term| match *term {
            Term::Var(var) => Some(self.column(var).clone()),
            Term::Const(value) => Some(Column::new(vec![value; self.len()])),
            Term::Any => None,
        };
        Table { columns: terms.iter().filter_map(column).collect(), len: self.len() }
    }

    /// Some rows, with only the variables that are `needed`.
    pub fn gather(&self, rows: &Rows, needed: impl Fn(Var) -> bool) -> Frame {
        let mut frame = Frame::blank(rows.len());
        frame.add_columns(self, rows, needed);
        frame
    }

    /// Adds a column for each `needed` variable that only `other` has, with its cells in `rows`.
    pub fn add_columns(&mut self, other: &Frame, rows: &Rows, needed: impl Fn(Var) -> bool) {
        for (&var, column) in other.vars.iter().zip(&other.table.columns) {
            if needed(var) && !self.binds(var) {
                self.bind(var, rows.gather(column));
            }
        }
    }

    /// An estimate, from a sample of each side, of how much the join with `other` multiplies rows. It is zero
    /// for a join that is at most a few times larger than its sides.
    pub fn growth(&self, other: &Frame) -> usize {
        const SAMPLE: usize = 1000;
        if self.len().min(other.len()) < Threshold::SampledRows.at_least_one() {
            return 0;
        }
        let shared = self.shared_vars(other);
        let mut rng = fastrand::Rng::with_seed(0);
        let [ours, theirs] = [self, other].map(|frame| {
            let key = frame.columns(&shared).columns;
            let mut digests: Vec<u32> = (0..SAMPLE).map(|_| digest(&key, rng.usize(..frame.len()))).collect();
            digests.sort_unstable();
            digests
        });
        let matches = |digest: &u32| {
            theirs.partition_point(|other| other <= digest) - theirs.partition_point(|other| other < digest)
        };
        let share = ours.iter().map(matches).sum::<usize>() as f64 / (SAMPLE * SAMPLE) as f64;
        let harmless = Threshold::HarmlessGrowth.at_least_one() * (self.len() + other.len());
        (share * self.len() as f64 * other.len() as f64 / harmless as f64) as usize
    }

    /// The value of `expr` in each row. It interns in row order, so its codes never depend on the run.
    pub fn compute(&self, expr: &Expr, pool: &Pool, budget: &Budget) -> Result<Column> {
        if let Expr::Var(var) = expr {
            return Ok(self.column(*var).clone());
        }
        if expr.has_calls() && Shortcut::DistinctArguments.is_on() {
            let arguments = Grouping::of(&self.columns(&sorted(expr.vars())));
            let values = self.compute_in_parallel(expr, &arguments.firsts, pool, budget)?;
            return Ok(Column::new(Rows::all(self.len()).map(|row| values[arguments.ids[row] as usize])));
        }
        let value = |row: usize| {
            let binding = |var| self.column(var)[row];
            if row % 64 == 63 {
                budget.check()?;
            }
            expr.value(&binding, pool)
        };
        (0..self.len()).map(value).collect::<Result<Vec<Value>>>().map(Column::new)
    }

    /// The value of `expr` in some rows. They are taken a batch at a time, so that few texts are held twice.
    fn compute_in_parallel(
        &self,
        expr: &Expr,
        rows: &[u32],
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Vec<Value>> {
        const BATCH: usize = 1 << 16;
        let poll = budget.poll();
        let first_argument = expr.vars().first().map(|&var| self.column(var));
        let argument = |row: u32| first_argument.map_or(Value::NULL, |cells| cells[row as usize]);
        let mut values: Vec<Value> = rows.iter().map(|&row| argument(row)).collect();
        for (values, rows) in values.chunks_mut(BATCH).zip(rows.chunks(BATCH)) {
            // Tidying leaves most cells as they are, and those need not be looked up in the pool.
            let changed: Vec<Option<Computed>> = Rows::all(rows.len()).map(|at| {
                if !poll.goes_on(at) {
                    return None;
                }
                let computed = expr.compute(&|var| self.column(var)[rows[at] as usize], pool);
                (computed.datum() != pool.get(values[at])).then_some(computed)
            });
            poll.finish()?;
            let codes = intern_all(changed.iter().flatten(), pool)?;
            let places = values.iter_mut().zip(&changed).filter(|(_, changed)| changed.is_some());
            for ((value, _), code) in places.zip(codes) {
                *value = code;
            }
        }
        Ok(values)
    }
}
