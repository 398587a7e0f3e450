//! Preferences: which given facts rank above which. Together they make a strict partial order.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::lower::Lowering;
use super::typer::Typed;
use super::{Expr, RelId, Schema};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, Name, Ranking};
use crate::syntax::list;
use crate::table::Value;

#[derive(Clone, Debug)]
pub struct Preference {
    /// Its canonical spelling, without its dot.
    pub text: String,
    pub span: Span,
    pub relation: RelId,
    pub basis: Basis,
}

#[derive(Clone, Debug)]
pub enum Basis {
    /// `prefer R by …`. Each criterion breaks the ties of those before it.
    By(Vec<Criterion>),
    /// `prefer R(a, b) by …`, which ranks rows only in the votes on those columns.
    Columns(Vec<usize>, Vec<Criterion>),
    /// `prefer R over S`, with the relation `S`.
    Over(RelId),
}

#[derive(Clone, Debug)]
pub struct Criterion {
    pub expr: Expr,
    /// The column that each variable stands for.
    pub columns: Vec<usize>,
    pub ranking: Ranking<Value>,
}

impl Preference {
    pub fn criteria(&self) -> &[Criterion] {
        match &self.basis {
            Basis::By(criteria) | Basis::Columns(_, criteria) => criteria,
            Basis::Over(_) => &[],
        }
    }

    /// The columns that the statement lists.
    pub fn columns(&self) -> &[usize] {
        if let Basis::Columns(columns, _) = &self.basis { columns } else { &[] }
    }
}

/// The `prefer` statements of a program. A relation has at most one `by` without columns, no column is listed
/// twice, and `over` has no cycle.
#[derive(Clone, Debug, Default)]
pub struct Preferences {
    all: Vec<Preference>,
    /// For each relation, the positions in `all` of the statements that prefer it.
    of_relation: HashMap<RelId, Vec<usize>>,
}

impl Preferences {
    pub fn all(&self) -> &[Preference] {
        &self.all
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn of(&self, relation: RelId) -> impl Iterator<Item = &Preference> {
        self.of_relation.get(&relation).into_iter().flatten().map(|&at| &self.all[at])
    }

    /// The statement that ranks the facts of a relation among themselves, and its criteria.
    pub fn by(&self, relation: RelId) -> Option<(&Preference, &[Criterion])> {
        self.of(relation).find_map(|preference| match &preference.basis {
            Basis::By(criteria) => Some((preference, &criteria[..])),
            Basis::Columns(..) | Basis::Over(_) => None,
        })
    }

    /// The statement that ranks the rows in the votes on a column.
    pub fn for_column(&self, relation: RelId, column: usize) -> Option<&Preference> {
        let listing = self.of(relation).find(|preference| preference.columns().contains(&column));
        listing.or_else(|| Some(self.by(relation)?.0))
    }

    /// Each relation that ranks below `relation`, with the last statement of a shortest chain to it.
    pub fn below(&self, relation: RelId) -> HashMap<RelId, &Preference> {
        let mut found = HashMap::default();
        let mut pending = VecDeque::from([relation]);
        while let Some(better) = pending.pop_front() {
            for preference in self.of(better) {
                if let Basis::Over(worse) = preference.basis
                    && let Entry::Vacant(entry) = found.entry(worse)
                {
                    entry.insert(preference);
                    pending.push_back(worse);
                }
            }
        }
        found
    }

    /// The shortest chain of statements that puts `better` over `worse`, from the top. It is empty if none
    /// does.
    pub fn chain(&self, better: RelId, mut worse: RelId) -> Vec<&Preference> {
        let below = self.below(better);
        let mut chain = Vec::new();
        while let Some(&link) = below.get(&worse) {
            chain.insert(0, link);
            worse = link.relation;
        }
        chain
    }

    pub(super) fn add(
        &mut self,
        lowering: &mut Lowering,
        stated: &ast::Preference,
        span: &Span,
    ) -> Checked<()> {
        let name = stated.relation();
        let relation = lowering.schema.stored(name)?;
        let basis = match stated {
            ast::Preference::By { columns, criteria, .. } => {
                let columns = self.unranked_columns(relation, columns, lowering.schema)?;
                if let Some((first, _)) = self.by(relation).filter(|_| columns.is_empty()) {
                    let message = format!("`{}` is already ranked at {}", name.text, first.span);
                    let help =
                        "statements have no order, so list all the criteria in one, the strongest first";
                    return Err(Problem::new("duplicate", message).at(span, "ranked again").help(help));
                }
                let check = |criterion| Criterion::check(lowering, relation, criterion);
                let criteria = criteria.iter().map(check).collect::<Checked<_>>()?;
                if columns.is_empty() { Basis::By(criteria) } else { Basis::Columns(columns, criteria) }
            }
            ast::Preference::Over(_, worse) => {
                let worse = lowering.schema.stored(worse)?;
                let back = self.chain(worse, relation);
                if worse == relation || !back.is_empty() {
                    return Err(cycle(name, relation, &back, lowering.schema).at(span, "closes the cycle"));
                }
                Basis::Over(worse)
            }
        };
        self.of_relation.entry(relation).or_default().push(self.all.len());
        self.all.push(Preference { text: stated.to_string(), span: span.clone(), relation, basis });
        Ok(())
    }

    /// The columns with these names. It fails if one is listed twice, here or in an earlier statement.
    fn unranked_columns(&self, relation: RelId, names: &[Name], schema: &Schema) -> Checked<Vec<usize>> {
        let mut columns = Vec::new();
        for name in names {
            let column = schema[relation].column(name)?;
            if let Some(first) = self.of(relation).find(|earlier| earlier.columns().contains(&column)) {
                let message = format!("the column `{}` is already ranked at {}", name.text, first.span);
                let help = "a column takes its value by one statement, so list it in only one";
                return Err(Problem::new("duplicate", message).at(&name.span, "ranked again").help(help));
            }
            if columns.contains(&column) {
                let message = format!("the column `{}` is listed twice", name.text);
                return Err(Problem::new("duplicate", message).at(&name.span, "listed again"));
            }
            columns.push(column);
        }
        Ok(columns)
    }
}

/// The error for preferring `relation`, written as `name`, over one that the statements in `back` put above
/// it.
fn cycle(name: &Name, relation: RelId, back: &[&Preference], schema: &Schema) -> Problem {
    let members = [relation].into_iter().chain(back.iter().map(|link| link.relation)).chain([relation]);
    let names = members.map(|id| format!("`{}`", schema[id].name));
    let help = if back.is_empty() {
        format!("to rank the facts of one relation, write `prefer {name} by …`")
    } else {
        format!("the rest of it is at {}", list(back.iter().map(|link| &link.span), ", "))
    };
    Problem::new("preference", format!("the preferences make a cycle: {}", list(names, " over "))).help(help)
}

impl Criterion {
    fn check(lowering: &mut Lowering, relation: RelId, criterion: &ast::Criterion) -> Checked<Criterion> {
        let Typed { expr, slot, ref span, .. } = lowering.term(&criterion.term)?;
        if expr.vars().is_empty() {
            let problem = Problem::new("preference", "this criterion names no column, so it ranks nothing");
            return Err(problem
                .at(span, "a constant")
                .help("a column's name is a bare word, or in backquotes"));
        }
        let columns = lowering.bind_to_columns(relation, 0)?;
        let mut value = |term: &ast::Term| match lowering.term(term)? {
            Typed { expr: Expr::Const(value), slot: of_value, .. } => {
                lowering.typer.types.unify(slot, of_value, &term.span);
                Ok(value)
            }
            _ => Err(Problem::new("preference", "`in` lists values")
                .at(&term.span, "not a value")
                .help("text goes in double quotes")),
        };
        let ranking = match &criterion.ranking {
            Ranking::Ascending => Ranking::Ascending,
            Ranking::Descending => Ranking::Descending,
            Ranking::Listed(terms) => Ranking::Listed(terms.iter().map(&mut value).collect::<Checked<_>>()?),
        };
        if !matches!(ranking, Ranking::Listed(_)) {
            lowering.typer.types.order(slot, span);
        }
        Ok(Criterion { expr, columns, ranking })
    }

    /// The columns that the criterion reads.
    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.expr.vars().into_iter().map(|var| self.columns[var.0])
    }
}
