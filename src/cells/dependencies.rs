//! The keys and FDs of one relation, in the form in which rows vote on them.
//!
//! A *term* is a stored column or, numbered after those, an expression that some left side computes.

use crate::program::{ConstraintForm, Expr, Grouped, Program, RelId, Var};

/// A left side and one right side. A key is one of these for each of its other columns.
#[derive(Clone)]
pub struct Dependency {
    /// An index into [`Dependencies::lefts`].
    pub left: usize,
    /// Stored columns. There are several only under a key, where a preference makes them one value.
    pub right: Vec<usize>,
    /// Under a key, rows must also agree on whether the right side is null.
    pub is_key: bool,
    /// The number of the constraint that states it.
    pub constraint: usize,
}

#[derive(Clone)]
pub struct Dependencies {
    /// Those of keys come first.
    pub all: Vec<Dependency>,
    /// The distinct left sides, as terms in ascending order.
    pub lefts: Vec<Vec<usize>>,
    /// How many stored columns there are.
    pub width: usize,
    /// The terms after the stored columns. In them `Var(n)` is the column `n`.
    computed: Vec<Expr>,
    /// For each stored column, whether the left side of some key reads it.
    pub is_in_key: Vec<bool>,
}

/// Whether the rows vote on a key or an FD, so that edits can satisfy it. `constraint` is the number of its
/// statement. An FD with a computed right side does not say which value a cell should have.
pub fn is_voted_on(grouped: &Grouped, constraint: usize, program: &Program) -> bool {
    let has_stored_right = grouped.right.is_none_or(|right| !grouped.computed.contains_key(&right));
    program.schema[grouped.relation].is_editable()
        && has_stored_right
        && !tells_rows_apart(grouped, constraint, program)
}

/// [`is_voted_on`], for any form of a constraint.
pub fn is_met_by_votes(form: &ConstraintForm, constraint: usize, program: &Program) -> bool {
    matches!(form, ConstraintForm::Grouped(grouped) if is_voted_on(grouped, constraint, program))
}

/// Whether an FD is written as a rule in which `!=` on a key stands for "another row", as in
/// `Booking(i, room), Booking(j, room), i != j -> false`. Making the ids equal would merge the two bookings.
fn tells_rows_apart(fd: &Grouped, constraint: usize, program: &Program) -> bool {
    let constraint = &program.constraints[constraint];
    if constraint.as_fd.is_none() {
        return false;
    }
    let compared = constraint.columns_of(fd.relation);
    program.keys(fd.relation).any(|(_, key)| {
        let columns = key.reads(&key.left);
        fd.right.is_some_and(|right| columns.contains(&right))
            && columns.iter().all(|column| compared.contains(column))
    })
}

impl Dependencies {
    pub fn of(program: &Program, relation: RelId) -> Dependencies {
        let width = program.schema[relation].columns.len();
        let mut found = Dependencies {
            all: Vec::new(),
            lefts: Vec::new(),
            width,
            computed: Vec::new(),
            is_in_key: vec![false; width],
        };
        let mut stated = Vec::new();
        for (constraint, form) in program.forms() {
            if let ConstraintForm::Grouped(grouped) = form
                && grouped.relation == relation
                && is_voted_on(grouped, constraint, program)
            {
                stated.push((constraint, grouped));
            }
        }
        stated.sort_by_key(|(_, grouped)| grouped.right.is_some());

        let mut known = foldhash::HashSet::default();
        for (constraint, grouped) in stated {
            let left = found.add_left(grouped);
            let is_key = grouped.right.is_none();
            if is_key {
                for column in grouped.reads(&grouped.left) {
                    found.is_in_key[column] = true;
                }
            }
            for right in right_sides(grouped, program) {
                if known.insert((left, right.clone())) {
                    found.all.push(Dependency { left, right, is_key, constraint });
                }
            }
        }
        found
    }

    fn add_left(&mut self, grouped: &Grouped) -> usize {
        let mut terms = Vec::new();
        for &column in &grouped.left {
            terms.push(match grouped.computed.get(&column) {
                Some(expr) => self.width + position_or_push(&mut self.computed, expr.clone()),
                None => column,
            });
        }
        terms.sort_unstable();
        terms.dedup();
        position_or_push(&mut self.lefts, terms)
    }

    /// How many of the dependencies are those of keys.
    pub fn key_count(&self) -> usize {
        self.all.partition_point(|dependency| dependency.is_key)
    }

    pub fn term_count(&self) -> usize {
        self.width + self.computed.len()
    }

    /// The expression of a term that is no stored column.
    #[inline]
    pub fn computed(&self, term: usize) -> Option<&Expr> {
        self.computed.get(term.checked_sub(self.width)?)
    }

    pub fn expr(&self, term: usize) -> Expr {
        self.computed(term).cloned().unwrap_or(Expr::Var(Var(term)))
    }

    /// The stored columns that a computed term reads. A stored column reads none.
    pub fn reads(&self, term: usize) -> Vec<usize> {
        self.computed(term).map_or(Vec::new(), |expr| expr.vars().into_iter().map(|var| var.0).collect())
    }

    #[inline]
    pub fn left_of(&self, dependency: usize) -> &[usize] {
        &self.lefts[self.all[dependency].left]
    }

    /// The stored columns that the left side of a dependency is, or is computed from.
    pub fn left_columns(&self, dependency: usize) -> Vec<usize> {
        let mut columns = Vec::new();
        for &term in self.left_of(dependency) {
            if term < self.width { columns.push(term) } else { columns.extend(self.reads(term)) }
        }
        columns.sort_unstable();
        columns.dedup();
        columns
    }
}

/// The right sides of a key or an FD, without the columns that are on its left.
fn right_sides(grouped: &Grouped, program: &Program) -> Vec<Vec<usize>> {
    let is_on_right = |column: &usize| !grouped.left.contains(column);
    if let Some(column) = grouped.right {
        return Vec::from_iter(is_on_right(&column).then(|| vec![column]));
    }
    let mut is_listed = vec![false; program.schema[grouped.relation].columns.len()];
    let mut sides: Vec<Vec<usize>> = Vec::new();
    for preference in program.preferences.of(grouped.relation) {
        sides.push(preference.columns().iter().copied().filter(is_on_right).collect());
        for &column in preference.columns() {
            is_listed[column] = true;
        }
    }
    let others = (0..is_listed.len()).filter(|column| !is_listed[*column] && is_on_right(column));
    sides.extend(others.map(|column| vec![column]));
    sides.retain(|side| !side.is_empty());
    sides
}

fn position_or_push<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}
