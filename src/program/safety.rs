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
    /// Whether evaluating it with `bound` known binds all of its free variables.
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

    /// As [`make_ready`], for a formula that is safe by construction.
    #[cfg(feature = "sql")]
    pub fn made_ready(&self) -> Formula {
        prepare(self, &[], &mut { MOST_DISTRIBUTIONS }).expect("every variable is bound")
    }

    /// A variable that this disjunction must bind and `branch` does not mention.
    fn missing_from(&self, branch: &Formula, bound: &[Var]) -> Option<Var> {
        self.free.iter().copied().find(|var| !bound.contains(var) && !branch.free.contains(var))
    }
}

pub struct Schedule<'f> {
    /// The conjuncts that can be evaluated, in such an order.
    pub ready: Vec<&'f Formula>,
    waiting: Vec<&'f Formula>,
    /// All that is then bound.
    bound: Vec<Var>,
}

pub fn schedule<'f>(parts: impl IntoIterator<Item = &'f Formula>, bound: &[Var]) -> Schedule<'f> {
    let (mut done, mut waiting): (Vec<_>, Vec<_>) = (Vec::new(), parts.into_iter().collect());
    let mut bound = bound.to_vec();
    // Disjunctions last: they are the ones that cost something to try again.
    waiting.sort_by_key(|part| matches!(part.kind, Kind::Or(_)));
    loop {
        let before = done.len();
        waiting.retain(|&part| {
            let is_ready = part.is_ready(&bound);
            if is_ready {
                bind(&mut bound, part);
                done.push(part);
            }
            !is_ready
        });
        if done.len() == before || waiting.is_empty() {
            return Schedule { ready: done, waiting, bound };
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

/// An equivalent formula that is ready throughout, or the refusal of a variable that nothing binds.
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

fn prepare(formula: &Formula, bound: &[Var], allowance: &mut usize) -> Result<Formula, Var> {
    let loose = || formula.free.iter().copied().find(|var| !bound.contains(var));
    match &formula.kind {
        Kind::Atom(_) | Kind::Test(_) | Kind::Not(_) if !formula.is_ready(bound) => {
            Err(loose().expect("it is not ready"))
        }
        Kind::Atom(_) | Kind::Test(_) => Ok(formula.clone()),
        Kind::Not(part) => Ok(prepare(part, bound, allowance)?.absent()),
        Kind::Groups(groups)
            if let Some(&var) = groups.parameters.iter().find(|var| !bound.contains(var)) =>
        {
            Err(var)
        }
        Kind::Groups(groups) => {
            let body = prepare(&groups.body, &groups.parameters, allowance)?;
            Ok(Formula::groups(Aggregation { body, ..(**groups).clone() }))
        }
        Kind::Derived(table) if let Some(&var) = table.parameters.iter().find(|var| !bound.contains(var)) => {
            Err(var)
        }
        Kind::Derived(table) => {
            let body = prepare(&table.body, &table.parameters, allowance)?;
            Ok(Formula::derived(body, |var| table.parameters.contains(var)))
        }
        Kind::Exists(body) => {
            Ok(prepare(&inlined(body, &formula.free), bound, allowance)?.quantified(&formula.free))
        }
        Kind::Or(parts) => {
            let branch =
                |part| formula.missing_from(part, bound).map_or_else(|| prepare(part, bound, allowance), Err);
            Ok(Formula::or(parts.iter().map(branch).collect::<Result<_, _>>()?))
        }
        Kind::And(parts) => {
            let Schedule { ready, waiting, bound: after } = schedule(parts, bound);
            let stuck_choice = waiting.iter().find_map(|part| {
                if let Kind::Or(branches) = &part.kind { Some((*part, branches)) } else { None }
            });
            if let Some((choice, branches)) = stuck_choice.filter(|_| *allowance > 0) {
                // Its branches need different things, so each takes the other conjuncts in with it.
                *allowance -= 1;
                let others = || parts.iter().filter(|part| !std::ptr::eq(*part, choice)).cloned();
                let spread =
                    branches.iter().map(|branch| Formula::and(others().chain([branch.clone()]).collect()));
                return prepare(&Formula::or(spread.collect()), bound, allowance);
            }
            if let Some(stuck) = waiting.first() {
                return prepare(stuck, &after, allowance).and(Err(loose().unwrap_or(Var(0))));
            }
            let mut bound = bound.to_vec();
            let prepared = ready.into_iter().map(|part| {
                let prepared = prepare(part, &bound, allowance);
                bind(&mut bound, part);
                prepared
            });
            Ok(Formula::and(prepared.collect::<Result<_, _>>()?))
        }
    }
}
