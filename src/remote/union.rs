//! A query as a union of conjunctive queries with conditions, if it is one.

use super::function::kind_of;
use super::{Refusable, refusal};
use crate::program::{Atom, Expr, Formula, Kind, Query, Schema, Term, Var};
use crate::table::{Pool, Type, Value};

const MOST_BRANCHES: usize = 256;
const MOST_NODES: usize = 400;

pub struct Union {
    pub branches: Vec<Branch>,
    /// The type of each output.
    pub kinds: Vec<Type>,
}

/// Every variable occurs in an atom. One that occurs twice in them is not null.
#[derive(Clone, Default)]
pub struct Branch {
    pub atoms: Vec<Atom>,
    pub conditions: Vec<Formula>,
    /// One for each distinct output variable. SQL has no rows without columns, so a closed query gives 1.
    pub outputs: Vec<Expr>,
}

impl Union {
    pub fn of(query: &Query, schema: &Schema, pool: &Pool) -> Refusable<Union> {
        if query.has_aggregates() {
            return Err(refusal("it has an aggregate"));
        }
        if query.has_ranges() {
            return Err(refusal("it has a range"));
        }
        if !query.unselected.is_empty() {
            return Err(refusal("it is ordered by something that is not selected"));
        }
        let mut outputs: Vec<Expr> = query.plain_vars().into_iter().map(Expr::Var).collect();
        outputs.extend(Value::small(1).filter(|_| outputs.is_empty()).map(Expr::Const));
        let mut work = vec![(Branch { outputs, ..Branch::default() }, vec![query.body.clone()])];
        let mut branches = Vec::new();
        while let Some((mut branch, mut pending)) = work.pop() {
            let Some(choices) = branch.absorb(&mut pending, schema)? else {
                branches.push(branch);
                continue;
            };
            let choose = |choice| (branch.clone(), pending.iter().cloned().chain([choice]).collect());
            work.extend(choices.into_iter().rev().map(choose));
            if work.len() + branches.len() > MOST_BRANCHES {
                return Err(refusal(format!(
                    "it multiplies out to over {MOST_BRANCHES} conjunctive queries"
                )));
            }
        }
        branches.iter_mut().try_for_each(Branch::substitute_all)?;
        let kind =
            |at: usize| branches.iter().find_map(|branch| branch.kind(&branch.outputs[at], schema, pool));
        let kinds = (0..branches[0].outputs.len()).map(|at| kind(at).unwrap_or(Type::Text)).collect();
        Ok(Union { branches, kinds })
    }
}

impl Branch {
    pub fn occurrences(&self, var: Var) -> usize {
        self.atoms.iter().flat_map(Atom::vars).filter(|&other| other == var).count()
    }

    /// Takes in conjuncts until one is a choice between branches, and gives those.
    fn absorb(&mut self, pending: &mut Vec<Formula>, schema: &Schema) -> Refusable<Option<Vec<Formula>>> {
        // Conditions go last, when it is known whether they bind a variable or only test it.
        while let Some(at) = (0..pending.len()).min_by_key(|&at| pending[at].is_condition) {
            let part = pending.remove(at);
            let only_tests = part.is_condition && part.free.iter().all(|&var| self.occurrences(var) > 0);
            match part.kind {
                Kind::Atom(atom) if schema[atom.relation].is_view => {
                    return Err(refusal(format!("it uses the view `{}`", schema[atom.relation].name)));
                }
                Kind::Atom(atom) => self.atoms.push(atom),
                Kind::Groups(_) => return Err(refusal("it has an aggregate")),
                Kind::Not(_) => return Err(refusal("it negates an atom or a quantifier")),
                Kind::Exists(body) => pending.push(*body),
                Kind::Derived(table) => pending.push(table.body),
                Kind::And(parts) => pending.extend(parts),
                Kind::Or(choices) if !only_tests => return Ok(Some(choices)),
                Kind::Or(_) | Kind::Test(_) => self.conditions.push(part),
            }
        }
        Ok(None)
    }

    /// Removes each `=` that defines a variable, joins two, or fixes one to a value.
    fn substitute_all(&mut self) -> Refusable<()> {
        while let Some((at, var, by)) = self.next_substitution() {
            if by.size() > MOST_NODES {
                return Err(refusal(format!("a variable stands for over {MOST_NODES} terms")));
            }
            self.conditions.remove(at);
            for condition in &mut self.conditions {
                *condition = condition.rewrite(false, &|expr| expr.replace(var, &by));
            }
            self.outputs.iter_mut().for_each(|output| *output = output.replace(var, &by));
            let terms = self.atoms.iter_mut().flat_map(|atom| &mut atom.terms);
            for term in terms.filter(|term| **term == Term::Var(var)) {
                *term = as_term(&by).expect("only a term replaces a variable of an atom");
            }
        }
        let used = self.conditions.iter().flat_map(|condition| condition.free.clone());
        let used: Vec<Var> = used.chain(self.outputs.iter().flat_map(Expr::vars)).collect();
        if used.iter().any(|&var| self.occurrences(var) == 0) {
            return Err(refusal("one of its branches leaves a variable unbound"));
        }
        let is_idle = |var: &Var| self.occurrences(*var) == 1 && !used.contains(var);
        let idle: Vec<Var> = self.atoms.iter().flat_map(Atom::vars).filter(is_idle).collect();
        let terms = self.atoms.iter_mut().flat_map(|atom| &mut atom.terms);
        terms
            .filter(|term| term.var().is_some_and(|var| idle.contains(&var)))
            .for_each(|term| *term = Term::Any);
        Ok(())
    }

    fn next_substitution(&self) -> Option<(usize, Var, Expr)> {
        let is_bound = |var: &Var| self.occurrences(*var) > 0;
        let is_usable = |(var, by): &(Var, &Expr)| {
            let fits_atom = as_term(by).is_some_and(|term| term != Term::Var(*var));
            by.vars().iter().all(is_bound) && (!is_bound(var) || fits_atom)
        };
        self.conditions.iter().enumerate().find_map(|(at, condition)| {
            condition.definitions().find(is_usable).map(|(var, by)| (at, var, by.clone()))
        })
    }

    fn kind(&self, expr: &Expr, schema: &Schema, pool: &Pool) -> Option<Type> {
        let of_var = |var: Var| {
            self.atoms.iter().find_map(|atom| {
                let at = atom.terms.iter().position(|term| term.var() == Some(var))?;
                Some(schema[atom.relation].columns[at].typing.as_ref()?.kind)
            })
        };
        kind_of(expr, &of_var, pool)
    }
}

/// Null is no such term: in an atom it matches a null cell, but nothing equals it.
fn as_term(expr: &Expr) -> Option<Term> {
    match *expr {
        Expr::Var(var) => Some(Term::Var(var)),
        Expr::Const(value) if !value.is_null() => Some(Term::Const(value)),
        _ => None,
    }
}
