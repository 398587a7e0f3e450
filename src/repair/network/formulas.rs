//! Boolean formulas over finite variables, each kept as a small truth table. Equal ones are one.
//!
//! Where a table would grow large, an operand gets a new variable that is required to equal it. That
//! changes neither the number of solutions nor what holds in them.

use foldhash::HashMap;

use crate::repair::eliminate::{Tables, advance, cells};
use crate::tuning::Threshold;

/// The number of a table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormulaId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Connective {
    And,
    Or,
    Implies,
    Equals,
}

/// A method gives `None` once the tables have no more room. The scope of each table ascends.
#[derive(Default)]
pub struct Formulas {
    /// For each variable, how many values it has.
    pub sizes: Vec<usize>,
    pub tables: Tables,
    pub required: Vec<FormulaId>,
    /// The formula with each scope and cells.
    known: HashMap<(Vec<usize>, Vec<bool>), FormulaId>,
    /// The results of [`Formulas::join`] so far.
    joined: HashMap<(FormulaId, Connective, FormulaId), FormulaId>,
    /// The results of [`Formulas::name`] so far.
    names: HashMap<FormulaId, FormulaId>,
    /// A value for each variable. All are zero between uses.
    values: Vec<usize>,
}

impl FormulaId {
    pub const FALSE: FormulaId = FormulaId(0);
    pub const TRUE: FormulaId = FormulaId(1);
}

impl Connective {
    fn apply(self, a: bool, b: bool) -> bool {
        match self {
            Connective::And => a && b,
            Connective::Or => a || b,
            Connective::Implies => !a || b,
            Connective::Equals => a == b,
        }
    }
}

impl Formulas {
    pub fn new() -> Formulas {
        let mut formulas = Formulas::default();
        for truth in [false, true] {
            formulas.tables.push([], [truth]);
        }
        formulas
    }

    pub fn variable(&mut self, size: usize) -> usize {
        self.sizes.push(size);
        self.values.push(0);
        self.sizes.len() - 1
    }

    /// The formula that says a variable has one of the values which pass.
    pub fn test(&mut self, variable: usize, passes: impl Fn(usize) -> bool) -> Option<FormulaId> {
        if self.sizes[variable] > Threshold::TableCells.get() {
            return None;
        }
        self.intern(vec![variable], (0..self.sizes[variable]).map(passes).collect())
    }

    /// A new variable that is true or false.
    pub fn boolean(&mut self) -> Option<FormulaId> {
        let variable = self.variable(2);
        self.test(variable, |value| value == 1)
    }

    pub fn require(&mut self, a: FormulaId, connective: Connective, b: FormulaId) -> Option<()> {
        let formula = self.join(a, connective, b)?;
        if formula != FormulaId::TRUE {
            self.required.push(formula);
        }
        Some(())
    }

    /// The disjunction of some parts. The smallest go first, since they most often settle it before any needs a variable.
    pub fn any(&mut self, mut parts: Vec<FormulaId>) -> Option<FormulaId> {
        parts.sort_unstable_by_key(|&part| (self.len(part), part));
        let mut any = FormulaId::FALSE;
        for part in parts {
            any = self.join(any, Connective::Or, part)?;
        }
        Some(any)
    }

    pub fn join(&mut self, a: FormulaId, connective: Connective, b: FormulaId) -> Option<FormulaId> {
        match (a, connective) {
            (FormulaId::TRUE, Connective::Or) | (FormulaId::FALSE, Connective::And) => return Some(a),
            (FormulaId::TRUE, _) | (FormulaId::FALSE, Connective::Or) => return Some(b),
            _ if let Some(&known) = self.joined.get(&(a, connective, b)) => return Some(known),
            _ => {}
        }
        let mut scope = [&self.tables.scopes[a.0], &self.tables.scopes[b.0]].concat();
        scope.sort_unstable();
        scope.dedup();
        // A table over two Booleans is as small as they come.
        let most = Threshold::FormulaCells.get().max(4).max(self.len(a)).max(self.len(b));
        let formula = match cells(&scope, &self.sizes, most) {
            Some(len) => self.tabulate(scope, len, a, connective, b)?,
            None if self.len(a) > self.len(b) => self.name(a).and_then(|a| self.join(a, connective, b))?,
            None => self.name(b).and_then(|b| self.join(a, connective, b))?,
        };
        self.joined.insert((a, connective, b), formula);
        Some(formula)
    }

    fn len(&self, formula: FormulaId) -> usize {
        self.tables.cells[formula.0].len()
    }

    /// A variable that equals the formula.
    fn name(&mut self, formula: FormulaId) -> Option<FormulaId> {
        if let Some(&name) = self.names.get(&formula) {
            return Some(name);
        }
        let name = self.boolean()?;
        let scope = [&self.tables.scopes[formula.0], &self.tables.scopes[name.0]].concat();
        let definition = self.tabulate(scope, 2 * self.len(formula), formula, Connective::Equals, name)?;
        self.required.push(definition);
        self.names.insert(formula, name);
        Some(name)
    }

    fn tabulate(
        &mut self,
        scope: Vec<usize>,
        len: usize,
        a: FormulaId,
        connective: Connective,
        b: FormulaId,
    ) -> Option<FormulaId> {
        let Formulas { sizes, tables, values, .. } = self;
        let mut cells = Vec::with_capacity(len);
        for _ in 0..len {
            cells.push(connective.apply(tables.holds(a.0, values, sizes), tables.holds(b.0, values, sizes)));
            advance(&scope, values, sizes);
        }
        self.intern(scope, cells)
    }

    /// The formula with this table. It loses the variables that it does not depend on, which would tie others
    /// together for nothing.
    fn intern(&mut self, mut scope: Vec<usize>, mut cells: Vec<bool>) -> Option<FormulaId> {
        let mut at = 0;
        // How many cells in a row have the same value of the variable in hand.
        let mut stride = 1;
        while at < scope.len() {
            let cycle = stride * self.sizes[scope[at]];
            let matters = cells.chunks(cycle).any(|run| run[stride..] != run[..cycle - stride]);
            if matters {
                stride = cycle;
                at += 1;
            } else {
                cells = cells.chunks(cycle).flat_map(|run| &run[..stride]).copied().collect();
                scope.remove(at);
            }
        }
        if scope.is_empty() {
            return Some(if cells[0] { FormulaId::TRUE } else { FormulaId::FALSE });
        }
        if cells.len() > self.tables.room() {
            return None;
        }
        let known = self.known.entry((scope, cells));
        Some(*known.or_insert_with_key(|(scope, cells)| {
            FormulaId(self.tables.push(scope.iter().copied(), cells.iter().copied()))
        }))
    }
}
