//! Koutris and Wijsen's attack graph, and the order of atoms that it gives if it is acyclic.
//!
//! Their theorem knows no nulls. A row with a null in its key conflicts with nothing, so where an answer
//! may have a null that comes from a key, that key determines nothing. If that alone makes a cycle, the
//! answers with and without the null are planned apart.

use std::collections::BTreeSet;

use super::function::spreads_null;
use super::union::Branch;
use super::{Refusable, refusal};
use crate::program::{Atom, ConstraintForm, Expr, Formula, Kind, Program, RelId, Term, Test, Var};
use crate::syntax::list;
use crate::table::Value;

/// The most variables for which the null and the non-null case are planned apart.
const MOST_SPLITS: usize = 6;

type Vars = BTreeSet<Var>;

/// How to test that a branch is certain: all the trees must be certain, and the conditions must hold. The
/// conditions read only variables that already have values.
pub struct Forest {
    pub trees: Vec<Tree>,
    pub conditions: Vec<Formula>,
}

/// An unattacked atom, and what must be certain for each row of one of its blocks.
pub struct Tree {
    pub atom: Atom,
    /// The key's columns, or `None` if no row that the atom matches is in conflict.
    pub key: Option<Vec<usize>>,
    /// The variables of this atom and of those below it that have values by the time the atom is reached.
    pub given: Vec<Var>,
    pub below: Forest,
}

impl Tree {
    /// The atom at the root, and all the atoms below it.
    pub fn atoms(&self) -> Vec<&Atom> {
        [&self.atom].into_iter().chain(self.below.trees.iter().flat_map(Tree::atoms)).collect()
    }
}

/// Plans whose certain answers together are those of the branch.
pub fn plans(branch: &Branch, program: &Program) -> Refusable<Vec<Forest>> {
    let mut keys = Vec::new();
    for (at, atom) in branch.atoms.iter().enumerate() {
        if branch.atoms[..at].iter().any(|earlier| earlier.relation == atom.relation) {
            return Err(refusal(format!("it joins `{}` with itself", program.schema[atom.relation].name)));
        }
        keys.push(primary_key(atom.relation, program)?);
    }
    let may_clash = |form: &ConstraintForm| match form {
        ConstraintForm::Grouped(grouped) => program.schema[grouped.relation].is_sound(),
        ConstraintForm::Rule(rule) => rule.body.iter().all(|atom| program.schema[atom.relation].is_sound()),
    };
    if let Some((at, _)) = program.forms().find(|(_, form)| may_clash(form)) {
        let title = program.constraints[at].title();
        return Err(refusal(format!("trusted rows may break `{title}`, and then there is no repair")));
    }
    by_cases(branch, &keys, program, MOST_SPLITS)
}

/// The columns of a relation's primary key, if it has one. Fails if the relation is under any other
/// constraint.
pub fn primary_key(relation: RelId, program: &Program) -> Refusable<Option<Vec<usize>>> {
    let mut key: Option<Vec<usize>> = None;
    for (at, form) in program.forms() {
        let too_many = || {
            let name = &program.schema[relation].name;
            refusal(format!(
                "`{name}` is under more than a primary key: `{}`",
                program.constraints[at].title()
            ))
        };
        match form {
            ConstraintForm::Grouped(grouped) if grouped.relation == relation => {
                let columns = Vec::from_iter(BTreeSet::from_iter(grouped.left.clone()));
                if grouped.right.is_some() || key.is_some_and(|key| key != columns) {
                    return Err(too_many());
                }
                key = Some(columns);
            }
            ConstraintForm::Rule(rule)
                if rule.body.iter().chain(&rule.heads).any(|atom| atom.relation == relation) =>
            {
                return Err(too_many());
            }
            _ => {}
        }
    }
    Ok(key)
}

/// Plans a branch as a whole or, failing that, by cases on whether an output is null, up to `splits` times.
/// `keys` has the key of each atom.
fn by_cases(
    branch: &Branch,
    keys: &[Option<Vec<usize>>],
    program: &Program,
    splits: usize,
) -> Refusable<Vec<Forest>> {
    let outputs: Vars = branch.outputs.iter().flat_map(Expr::vars).collect();
    if branch.outputs.iter().any(|output| !matches!(output, Expr::Var(_)) && !output.vars().is_empty()) {
        // Different values of its variables may give one answer, each in some repairs.
        return Err(refusal("an output is computed"));
    }
    let node = |(atom, key)| KeyedAtom::new(atom, key, branch, &outputs);
    let nodes: Vec<KeyedAtom> = branch.atoms.iter().zip(keys).map(node).collect();
    let whole =
        PartialBranch { nodes: nodes.iter().collect(), conditions: branch.conditions.iter().collect() };
    let problem = match whole.plan(&outputs, program) {
        Ok(plan) => return Ok(vec![plan]),
        Err(problem) => problem,
    };
    if splits == 0 {
        return Err(problem);
    }
    let Some(var) = nodes.iter().find_map(|node| node.nullable) else { return Err(problem) };
    let case = |is_null| {
        let mut case = branch.clone();
        case.conditions.push(Formula::test(Test::IsNull(Expr::Var(var), is_null)));
        by_cases(&case, keys, program, splits - 1)
    };
    let mut plans = case(false)?;
    plans.extend(case(true).map_err(|problem| {
        refusal(format!("for answers with a null that comes from a key, {problem}"))
            .help("add `is not null` for the outputs that are keys")
    })?);
    Ok(plans)
}

/// A node of the attack graph.
struct KeyedAtom<'a> {
    atom: &'a Atom,
    key: Option<&'a Vec<usize>>,
    /// An output in the atom's key that may or may not be null.
    nullable: Option<Var>,
}

impl<'a> KeyedAtom<'a> {
    fn new(atom: &'a Atom, key: &'a Option<Vec<usize>>, branch: &Branch, outputs: &Vars) -> KeyedAtom<'a> {
        let terms = || key.iter().flatten().map(|&column| atom.terms[column]);
        let is_null = |term: Term| {
            term == Term::Const(Value::NULL)
                || term.var().is_some_and(|var| known_null(var, branch) == Some(true))
        };
        if terms().any(is_null) {
            // A row with a null in its key conflicts with nothing.
            return KeyedAtom { atom, key: None, nullable: None };
        }
        let may_be_null = |&var: &Var| {
            outputs.contains(&var) && branch.occurrences(var) == 1 && known_null(var, branch).is_none()
        };
        KeyedAtom { atom, key: key.as_ref(), nullable: terms().filter_map(Term::var).find(may_be_null) }
    }

    fn key_terms(&self) -> Vec<Term> {
        self.key.map_or(self.atom.terms.clone(), |key| key.iter().map(|&at| self.atom.terms[at]).collect())
    }

    /// Whether the `known` variables fix the one row of a repair that the atom can match.
    fn is_fixed_by(&self, known: &Vars) -> bool {
        let is_known = |term: &Term| *term != Term::Any && term.var().is_none_or(|var| known.contains(&var));
        self.nullable.is_none() && self.key_terms().iter().all(is_known)
    }
}

/// Whether a variable is null, if the branch's conditions settle that.
fn known_null(var: Var, branch: &Branch) -> Option<bool> {
    for condition in &branch.conditions {
        match &condition.kind {
            Kind::Test(Test::IsNull(Expr::Var(tested), is_null)) if *tested == var => return Some(*is_null),
            Kind::Test(test @ (Test::Compare(..) | Test::IsNull(_, false)))
                if test.exprs().into_iter().any(|side| spreads_null(side, var)) =>
            {
                return Some(false);
            }
            _ => {}
        }
    }
    None
}

/// Some atoms of a branch, and the conditions that are still to be tested.
struct PartialBranch<'a> {
    nodes: Vec<&'a KeyedAtom<'a>>,
    conditions: Vec<&'a Formula>,
}

impl<'a> PartialBranch<'a> {
    /// Makes one tree of each connected set of atoms. The `constants` already have values, and so connect
    /// nothing.
    fn plan(mut self, constants: &Vars, program: &Program) -> Refusable<Forest> {
        let is_settled = |condition: &mut &Formula| condition.free.iter().all(|var| constants.contains(var));
        let conditions = self.conditions.extract_if(.., is_settled).cloned().collect();
        let mut trees = Vec::new();
        while let Some(first) = self.nodes.first().copied() {
            let linked = self.reach(first, constants);
            let meets = |node: &mut &KeyedAtom| {
                std::ptr::eq(*node, first) || node.atom.vars().any(|var| linked.contains(&var))
            };
            let nodes = self.nodes.extract_if(.., meets).collect();
            let conditions = self
                .conditions
                .extract_if(.., |condition| condition.free.iter().any(|var| linked.contains(var)));
            trees.push(PartialBranch { nodes, conditions: conditions.collect() }.tree(constants, program)?);
        }
        Ok(Forest { trees, conditions })
    }

    /// Takes an unattacked atom as the root, and plans the others below it. The atoms must be connected.
    fn tree(mut self, constants: &Vars, program: &Program) -> Refusable<Tree> {
        let vars: Vars = self.nodes.iter().flat_map(|node| node.atom.vars()).collect();
        let names = |nodes: &[&KeyedAtom]| {
            list(nodes.iter().map(|node| &program.schema[node.atom.relation].name), "`, `")
        };
        if self.conditions.iter().any(|condition| !condition.free.iter().all(|var| vars.contains(var))) {
            let names = names(&self.nodes);
            return Err(refusal(format!(
                "a condition compares a column of `{names}` with one of another atom"
            )));
        }
        let is_unattacked =
            |&at: &usize| (0..self.nodes.len()).all(|other| !self.attacks(other, at, constants));
        let Some(root) = (0..self.nodes.len()).find(is_unattacked) else {
            return Err(refusal(format!("its attack graph has a cycle among `{}`", names(&self.nodes))));
        };
        let KeyedAtom { atom, key, .. } = *self.nodes.remove(root);
        let below = self.plan(&constants.iter().copied().chain(atom.vars()).collect(), program)?;
        let given = vars.intersection(constants).copied().collect();
        Ok(Tree { atom: atom.clone(), key: key.cloned(), given, below })
    }

    /// One atom attacks another if variables link them that its key does not determine by the other keys.
    fn attacks(&self, attacker: usize, target: usize, constants: &Vars) -> bool {
        let mut closure = constants.clone();
        closure.extend(self.nodes[attacker].key_terms().into_iter().filter_map(Term::var));
        for _ in &self.nodes {
            for (at, node) in self.nodes.iter().enumerate() {
                if at != attacker && node.is_fixed_by(&closure) {
                    closure.extend(node.atom.vars());
                }
            }
        }
        let reached = self.reach(self.nodes[attacker], &closure);
        attacker != target && self.nodes[target].atom.vars().any(|var| reached.contains(&var))
    }

    /// The variables that atoms and conditions link to those of `start`, without passing through `barred`.
    fn reach(&self, start: &KeyedAtom, barred: &Vars) -> Vars {
        let of_atoms = self.nodes.iter().map(|node| node.atom.vars().collect());
        let of_conditions = self.conditions.iter().map(|condition| condition.free.clone());
        let edges: Vec<Vec<Var>> = of_atoms.chain(of_conditions).collect();
        let mut reached: Vars = start.atom.vars().filter(|var| !barred.contains(var)).collect();
        for _ in &edges {
            for edge in &edges {
                if edge.iter().any(|var| reached.contains(var)) {
                    reached.extend(edge.iter().filter(|var| !barred.contains(var)));
                }
            }
        }
        reached
    }
}
