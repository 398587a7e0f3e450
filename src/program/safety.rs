//! Safe range: every variable takes its values from the data.
//!
//! A formula is *ready*, given some bound variables, if its conjuncts have an order in which each
//! needs only what the earlier ones bind. Every safe-range formula can be made ready.

use super::inline::inlined;
use super::lower::Lowering;
use super::{Aggregation, Formula, Kind, Var};
use crate::error::{Checked, Problem};

/// How often disjunctions may be multiplied out to make one formula ready.
const MOST_DISTRIBUTIONS: usize = 256;

impl Formula {
    /// Whether evaluating the formula, when the variables in `bound` are known, binds all its free variables.
    pub fn is_ready(&self, bound: &[Var]) -> bool {
        let known = |vars: &[Var]| vars.iter().all(|var| bound.contains(var));
        match &self.kind {
            Kind::Atom(_) => true,
            Kind::Not(_) => known(&self.free),
            Kind::Groups(groups) => known(&groups.parameters),
            Kind::Derived(table) => known(&table.parameters),
            Kind::Test(_) => known(&self.free) || self.definitions().any(|(_, expr)| known(&expr.vars())),
            Kind::Exists(body) => body.is_ready(bound),
            Kind::And(parts) => schedule(parts, bound).waiting.is_empty(),
            Kind::Or(parts) => {
                parts.iter().all(|part| self.missing_from(part, bound).is_none() && part.is_ready(bound))
            }
        }
    }

    /// An equivalent formula that is ready throughout. The formula must be safe by construction, as SQL's
    /// are.
    #[cfg(feature = "sql")]
    pub fn made_ready(&self) -> Formula {
        let mut allowance = MOST_DISTRIBUTIONS;
        prepare(self, &[], &mut allowance).expect("every variable is bound")
    }

    /// A variable that this disjunction must bind and `branch` does not mention.
    fn missing_from(&self, branch: &Formula, bound: &[Var]) -> Option<Var> {
        self.free.iter().copied().find(|var| !bound.contains(var) && !branch.free.contains(var))
    }
}

pub struct Schedule<'f> {
    /// The conjuncts that can be evaluated, in such an order.
    pub ready: Vec<&'f Formula>,
    /// The conjuncts that need a variable which none of the ready ones binds.
    waiting: Vec<&'f Formula>,
    /// The variables that are bound after the ready conjuncts.
    bound: Vec<Var>,
}

/// Orders conjuncts so that each needs only the variables in `bound` and those that earlier ones bind.
pub fn schedule<'f>(parts: impl IntoIterator<Item = &'f Formula>, bound: &[Var]) -> Schedule<'f> {
    let mut ready = Vec::new();
    let mut waiting: Vec<&Formula> = parts.into_iter().collect();
    let mut bound = bound.to_vec();
    // Disjunctions come last, because trying one again is costly.
    waiting.sort_by_key(|part| matches!(part.kind, Kind::Or(_)));
    loop {
        let before = ready.len();
        for part in std::mem::take(&mut waiting) {
            if part.is_ready(&bound) {
                bind(&mut bound, part);
                ready.push(part);
            } else {
                waiting.push(part);
            }
        }
        if ready.len() == before || waiting.is_empty() {
            return Schedule { ready, waiting, bound };
        }
    }
}

fn bind(bound: &mut Vec<Var>, part: &Formula) {
    for var in &part.free {
        if !bound.contains(var) {
            bound.push(*var);
        }
    }
}

/// An equivalent formula that is ready throughout, or an error about a variable that nothing binds.
pub fn make_ready(formula: &Formula, lowering: &Lowering) -> Checked<Formula> {
    let mut allowance = MOST_DISTRIBUTIONS;
    prepare(formula, &[], &mut allowance).map_err(|var| {
        let problem = unbound(var, lowering);
        let help = "too many disjunctions wait on each other; bind it with an atom outside them";
        if allowance > 0 { problem } else { problem.help(help) }
    })
}

pub fn unbound(var: Var, lowering: &Lowering) -> Problem {
    let variable = &lowering.variables[var.0];
    let advice = "it must occur in a positive atom, in every branch of a `|`, or be set by `=`";
    let help = format!("{advice}; if it is text, write {}", crate::syntax::quote(&variable.name));
    let message = format!("variable `{}` could be anything", variable.name);
    Problem::new("unsafe", message).at(&variable.span, "nothing binds it").help(help)
}

/// Makes `formula` ready, given `bound`, or fails with a variable that nothing binds. `allowance` is how many
/// more disjunctions may be multiplied out.
fn prepare(formula: &Formula, bound: &[Var], allowance: &mut usize) -> Result<Formula, Var> {
    match &formula.kind {
        Kind::Atom(_) | Kind::Test(_) | Kind::Not(_) if !formula.is_ready(bound) => {
            Err(first_unbound(&formula.free, bound).expect("it is not ready"))
        }
        Kind::Atom(_) | Kind::Test(_) => Ok(formula.clone()),
        Kind::Not(part) => Ok(prepare(part, bound, allowance)?.absent()),
        Kind::Groups(groups) if let Some(var) = first_unbound(&groups.parameters, bound) => Err(var),
        Kind::Groups(groups) => {
            let body = prepare(&groups.body, &groups.parameters, allowance)?;
            Ok(Formula::groups(Aggregation { body, ..(**groups).clone() }))
        }
        Kind::Derived(table) if let Some(var) = first_unbound(&table.parameters, bound) => Err(var),
        Kind::Derived(table) => {
            let body = prepare(&table.body, &table.parameters, allowance)?;
            Ok(Formula::derived(body, |var| table.parameters.contains(var)))
        }
        Kind::Exists(body) => {
            Ok(prepare(&inlined(body, &formula.free), bound, allowance)?.quantified(&formula.free))
        }
        Kind::Or(parts) => {
            let mut branches = Vec::new();
            for part in parts {
                if let Some(var) = formula.missing_from(part, bound) {
                    return Err(var);
                }
                branches.push(prepare(part, bound, allowance)?);
            }
            Ok(Formula::or(branches))
        }
        Kind::And(parts) => prepare_conjunction(parts, &formula.free, bound, allowance),
    }
}

fn prepare_conjunction(
    parts: &[Formula],
    free: &[Var],
    bound: &[Var],
    allowance: &mut usize,
) -> Result<Formula, Var> {
    let Schedule { ready, waiting, bound: bound_after } = schedule(parts, bound);
    for &disjunction in &waiting {
        if let Kind::Or(branches) = &disjunction.kind
            && *allowance > 0
        {
            // Its branches need different variables, so each takes the other conjuncts in with it.
            *allowance -= 1;
            let others = || parts.iter().filter(|part| !std::ptr::eq(*part, disjunction)).cloned();
            let spread =
                branches.iter().map(|branch| Formula::and(others().chain([branch.clone()]).collect()));
            return prepare(&Formula::or(spread.collect()), bound, allowance);
        }
    }
    if let Some(stuck) = waiting.first() {
        // The conjunct itself knows best which variable it lacks.
        prepare(stuck, &bound_after, allowance)?;
        return Err(first_unbound(free, bound).unwrap_or(Var(0)));
    }
    let mut bound = bound.to_vec();
    let mut prepared = Vec::new();
    for part in ready {
        prepared.push(prepare(part, &bound, allowance)?);
        bind(&mut bound, part);
    }
    Ok(Formula::and(prepared))
}

fn first_unbound(vars: &[Var], bound: &[Var]) -> Option<Var> {
    vars.iter().copied().find(|var| !bound.contains(var))
}
