//! A query as a union of conjunctive queries with conditions, if it is one.

use super::function::kind_of;
use super::{Refusable, refusal};
use crate::program::{Atom, Expr, Formula, Kind, Query, Schema, Term, Var};
use crate::table::{Pool, Type, Value};

const MOST_BRANCHES: usize = 256;
/// The most terms in an expression that replaces a variable.
const MOST_NODES: usize = 400;

pub struct Union {
    pub branches: Vec<Branch>,
    /// The type of each output.
    pub kinds: Vec<Type>,
}

/// A conjunctive query. Every variable occurs in an atom, and a variable that occurs twice in the atoms is
/// not null.
#[derive(Clone, Default)]
pub struct Branch {
    pub atoms: Vec<Atom>,
    pub conditions: Vec<Formula>,
    /// An expression for each distinct output variable. SQL has no rows without columns, so a closed query
    /// gives 1.
    pub outputs: Vec<Expr>,
}

/// A condition `var = by` that can be removed by replacing the variable.
struct Substitution {
    /// The index of the condition.
    at: usize,
    var: Var,
    by: Expr,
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
        if outputs.is_empty() {
            outputs.extend(Value::small(1).map(Expr::Const));
        }
        let mut branches = multiply_out(&query.body, outputs, schema)?;
        for branch in &mut branches {
            branch.substitute_all()?;
            branch.drop_unused_vars()?;
        }
        let kind =
            |at: usize| branches.iter().find_map(|branch| branch.kind(&branch.outputs[at], schema, pool));
        let kinds = (0..branches[0].outputs.len()).map(|at| kind(at).unwrap_or(Type::Text)).collect();
        Ok(Union { branches, kinds })
    }
}

/// Distributes the conjunctions of a formula over its disjunctions.
fn multiply_out(body: &Formula, outputs: Vec<Expr>, schema: &Schema) -> Refusable<Vec<Branch>> {
    // Each unfinished branch comes with the conjuncts that it has yet to take in.
    let mut work = vec![(Branch { outputs, ..Branch::default() }, vec![body.clone()])];
    let mut branches = Vec::new();
    while let Some((mut branch, mut pending)) = work.pop() {
        let Some(choices) = branch.absorb(&mut pending, schema)? else {
            branches.push(branch);
            continue;
        };
        for choice in choices.into_iter().rev() {
            work.push((branch.clone(), pending.iter().cloned().chain([choice]).collect()));
        }
        if work.len() + branches.len() > MOST_BRANCHES {
            return Err(refusal(format!("it multiplies out to over {MOST_BRANCHES} conjunctive queries")));
        }
    }
    Ok(branches)
}

impl Branch {
    pub fn occurrences(&self, var: Var) -> usize {
        self.atoms.iter().flat_map(Atom::vars).filter(|&other| other == var).count()
    }

    /// Takes in the pending conjuncts. If one is a disjunction that splits the branch, this stops and returns
    /// its choices.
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
        while let Some(Substitution { at, var, by }) = self.next_substitution() {
            if by.size() > MOST_NODES {
                return Err(refusal(format!("a variable stands for over {MOST_NODES} terms")));
            }
            self.conditions.remove(at);
            for condition in &mut self.conditions {
                *condition = condition.rewrite(false, &|expr| expr.replace(var, &by));
            }
            for output in &mut self.outputs {
                *output = output.replace(var, &by);
            }
            let terms = self.atoms.iter_mut().flat_map(|atom| &mut atom.terms);
            for term in terms.filter(|term| **term == Term::Var(var)) {
                *term = as_term(&by).expect("only a term replaces a variable of an atom");
            }
        }
        Ok(())
    }

    /// Replaces by `_` each variable that occurs only once. Fails if a variable occurs in no atom.
    fn drop_unused_vars(&mut self) -> Refusable<()> {
        let used = self.conditions.iter().flat_map(|condition| condition.free.clone());
        let used: Vec<Var> = used.chain(self.outputs.iter().flat_map(Expr::vars)).collect();
        if used.iter().any(|&var| self.occurrences(var) == 0) {
            return Err(refusal("one of its branches leaves a variable unbound"));
        }
        let is_unused = |var: &Var| self.occurrences(*var) == 1 && !used.contains(var);
        let unused: Vec<Var> = self.atoms.iter().flat_map(Atom::vars).filter(is_unused).collect();
        for term in self.atoms.iter_mut().flat_map(|atom| &mut atom.terms) {
            if term.var().is_some_and(|var| unused.contains(&var)) {
                *term = Term::Any;
            }
        }
        Ok(())
    }

    fn next_substitution(&self) -> Option<Substitution> {
        let is_bound = |var: &Var| self.occurrences(*var) > 0;
        let is_usable = |(var, by): &(Var, &Expr)| {
            let fits_atom = as_term(by).is_some_and(|term| term != Term::Var(*var));
            by.vars().iter().all(is_bound) && (!is_bound(var) || fits_atom)
        };
        self.conditions.iter().enumerate().find_map(|(at, condition)| {
            condition.definitions().find(is_usable).map(|(var, by)| Substitution { at, var, by: by.clone() })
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

/// An expression as a term of an atom. Null cannot be one: in an atom it matches a null cell, but nothing
/// equals it.
fn as_term(expr: &Expr) -> Option<Term> {
    match *expr {
        Expr::Var(var) => Some(Term::Var(var)),
        Expr::Const(value) if !value.is_null() => Some(Term::Const(value)),
        _ => None,
    }
}
