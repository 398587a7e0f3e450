//! The paper's universal constraint, `body, conditions -> head | head`, in a normal form that shows its
//! shape.

use super::formula::VariableDefinition;
use super::lower::Lowering;
use super::{Atom, Expr, Formula, Grouped, Kind, RelId, Schema, Term, Test, Var, safety, sorted};
use crate::error::{Checked, Problem};
use crate::syntax::ast::Comparison;

/// One of the plain forms that a constraint comes to: a key or an FD, or a rule.
#[derive(Clone, Debug)]
pub enum ConstraintForm {
    Grouped(Grouped),
    Rule(Rule),
}

impl ConstraintForm {
    pub fn is_foreign_key(&self) -> bool {
        matches!(self, ConstraintForm::Rule(rule) if rule.shape == Shape::ForeignKey)
    }

    pub fn is_view_rule(&self) -> bool {
        matches!(self, ConstraintForm::Rule(rule) if rule.shape == Shape::View)
    }

    /// If `forms` are FDs on one relation with the same left side, the first of them and all their right sides.
    pub(super) fn as_one_fd(forms: &[ConstraintForm]) -> Option<(&Grouped, Vec<usize>)> {
        let Some(ConstraintForm::Grouped(first)) = forms.first() else { return None };
        let mut right = Vec::new();
        for form in forms {
            match form {
                ConstraintForm::Grouped(fd) if fd.relation == first.relation && fd.left == first.left => {
                    right.push(fd.right?)
                }
                _ => return None,
            }
        }
        Some((first, right))
    }

    pub fn mentions(&self, relation: RelId) -> bool {
        match self {
            ConstraintForm::Grouped(grouped) => grouped.relation == relation,
            ConstraintForm::Rule(rule) => {
                rule.body.iter().chain(&rule.heads).any(|atom| atom.relation == relation)
            }
        }
    }
}

/// The most nodes in the expression that one variable of a constraint stands for.
const MOST_NODES: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Plain,
    JoinDependency,
    /// The one head stands for any row that matches it, and is never inserted.
    ForeignKey,
    /// The one head is a view. It may hold nulls, and values that the conditions compute.
    View,
}

/// A rule `body, conditions -> heads`, where the heads are alternatives.
///
/// Every variable occurs in a body atom, and somewhere else too: one that would not is `_`. The rule applies
/// only where no variable that joins atoms, or that occurs in a head, is null. The rule of a
/// [view](Shape::View) is held to neither, except that null joins nothing.
#[derive(Clone, Debug)]
pub struct Rule {
    pub body: Vec<Atom>,
    pub conditions: Vec<Formula>,
    /// Formulas over trusted relations that must not hold. Only the rule of a view has any.
    pub negated: Vec<Formula>,
    pub heads: Vec<Atom>,
    pub names: Vec<String>,
    pub shape: Shape,
}

impl Rule {
    pub fn new(body: Vec<Atom>, conditions: Vec<Formula>, heads: Vec<Atom>, names: Vec<String>) -> Rule {
        Rule { body, conditions, negated: Vec::new(), heads, names, shape: Shape::Plain }
    }

    /// The rule with each `=` that joins or defines a variable substituted away.
    pub(super) fn simplified(
        lowering: &Lowering,
        body: Vec<Atom>,
        conditions: Vec<Formula>,
        heads: Vec<Atom>,
    ) -> Checked<Rule> {
        let mut rule = Rule::new(body, conditions, heads, lowering.names());
        while let Some(VariableDefinition { at, var, expr }) = rule.next_substitution() {
            if expr.size() > MOST_NODES {
                let message = format!("this variable stands for more than the limit of {MOST_NODES} terms");
                return Err(Problem::new("limit", message).at(&lowering.variables[var.0].span, "here"));
            }
            rule.conditions.remove(at);
            rule.substitute(var, &expr);
        }
        let mut tested = rule.conditions.iter().flat_map(|condition| &condition.free);
        if let Some(&loose) = tested.find(|&&var| rule.occurrences(var) == 0) {
            return Err(safety::unbound(loose, lowering));
        }
        let is_used = |var: Var| {
            rule.occurrences(var) > 1
                || rule.conditions.iter().any(|condition| condition.free.contains(&var))
                || rule.heads.iter().any(|head| head.terms.contains(&Term::Var(var)))
        };
        let lone: Vec<Var> = rule.body.iter().flat_map(Atom::vars).filter(|&var| !is_used(var)).collect();
        for term in rule.body.iter_mut().flat_map(|atom| &mut atom.terms) {
            if term.var().is_some_and(|var| lone.contains(&var)) {
                *term = Term::Any;
            }
        }
        Ok(rule)
    }

    /// How often `var` occurs in the atoms of the body.
    fn occurrences(&self, var: Var) -> usize {
        self.body.iter().flat_map(Atom::vars).filter(|&other| other == var).count()
    }

    /// A condition that defines a new variable from bound ones, or that makes two bound variables equal.
    fn next_substitution(&self) -> Option<VariableDefinition> {
        let is_bound = |var: &Var| self.occurrences(*var) > 0;
        VariableDefinition::find(&self.conditions, |var, expr| {
            expr.vars().iter().all(is_bound)
                && (!is_bound(&var) || matches!(expr, Expr::Var(other) if *other < var))
        })
    }

    fn substitute(&mut self, var: Var, by: &Expr) {
        for condition in &mut self.conditions {
            *condition = condition.rewrite(false, &|expr| expr.replace(var, by));
        }
        if let Expr::Var(other) = by {
            for term in self.body.iter_mut().chain(&mut self.heads).flat_map(|atom| &mut atom.terms) {
                if *term == Term::Var(var) {
                    *term = Term::Var(*other);
                }
            }
        }
    }

    /// The conditions, and a test for each variable that must not be null.
    pub fn guards(&self) -> Vec<Formula> {
        let repeated = self.body.iter().flat_map(Atom::vars).filter(|&var| self.occurrences(var) > 1);
        let stored_heads = self.heads.iter().filter(|_| self.shape != Shape::View);
        let vars = sorted(repeated.chain(stored_heads.flat_map(Atom::vars)));
        vars.into_iter().map(Formula::not_null).chain(self.conditions.iter().cloned()).collect()
    }

    /// Whether a head has a variable that only a condition gives a value.
    pub fn computes_its_head(&self) -> bool {
        self.heads.iter().flat_map(Atom::vars).any(|var| self.occurrences(var) == 0)
    }

    /// Whether the rule may have far more matches than there are facts, as a transitive closure has. It cannot
    /// if one atom, in the body or the head, has all the variables that the atoms share.
    pub fn may_outnumber_facts(&self) -> bool {
        let joining = self.body.iter().flat_map(Atom::vars).filter(|&var| self.occurrences(var) > 1);
        let shared = sorted(joining.chain(self.heads.iter().flat_map(Atom::vars)));
        let has_all = |atom: &Atom| shared.iter().all(|&var| atom.terms.contains(&Term::Var(var)));
        self.heads.len() == 1 && !self.body.iter().chain(&self.heads).any(has_all)
    }

    /// Whether the rule is `R(x, y), R(y, z) -> R(x, z)`, perhaps with further columns that all three atoms share.
    pub fn is_transitivity(&self) -> bool {
        let ([first, second], [head]) = (&self.body[..], &self.heads[..]) else { return false };
        let is_bare = self.conditions.is_empty() && self.negated.is_empty();
        if !is_bare || first.relation != head.relation || second.relation != head.relation {
            return false;
        }
        let column = |at: usize| [first, second, head].map(|atom| atom.terms[at]);
        let is_shared = |&[a, b, c]: &[Term; 3]| a == b && b == c;
        let (shared, ends): (Vec<_>, Vec<_>) = (0..head.terms.len()).map(column).partition(is_shared);
        let is_path = |[x, y, from]: [Term; 3], [middle, z, to]: [Term; 3]| {
            let vars = sorted([x, y, z].into_iter().filter_map(Term::var));
            let is_elsewhere = |&var: &Var| shared.iter().any(|terms| terms[0] == Term::Var(var));
            (from, middle, to) == (x, y, z) && vars.len() == 3 && !vars.iter().any(is_elsewhere)
        };
        matches!(ends[..], [one, other] if is_path(one, other) || is_path(other, one))
    }

    /// The columns of a body atom that bear on whether the rule applies.
    pub fn read_columns(&self, atom: &Atom) -> Vec<usize> {
        let guards = self.guards();
        let is_read = |term: Term| match term {
            Term::Var(var) => {
                guards.iter().chain(&self.negated).any(|test| test.free.contains(&var))
                    || self.heads.iter().any(|head| head.terms.contains(&term))
            }
            term => term != Term::Any,
        };
        (0..atom.terms.len()).filter(|&column| is_read(atom.terms[column])).collect()
    }

    /// The columns of a body atom whose cells a violation blames. Constants and joins only pick out rows, so
    /// they are blamed only if nothing else is read. A rule that asks for a whole row blames no cell.
    pub fn tested_columns(&self, atom: &Atom) -> Vec<usize> {
        if !self.heads.is_empty() && self.shape != Shape::ForeignKey {
            return Vec::new();
        }
        let read = self.read_columns(atom);
        let is_tested = |&at: &usize| atom.terms[at].var().is_some_and(|var| self.occurrences(var) == 1);
        if read.iter().any(is_tested) { read.into_iter().filter(is_tested).collect() } else { read }
    }

    /// For a foreign key, the child and the parent, each with its columns in the order in which they pair.
    pub fn linked_columns(&self) -> [(RelId, Vec<usize>); 2] {
        [&self.body[0], &self.heads[0]].map(|atom| {
            let column = |var| atom.terms.iter().position(|&term| term == Term::Var(var));
            (atom.relation, self.body[0].vars().filter_map(column).collect())
        })
    }

    /// If the rule is a JD, the columns of each of its parts.
    pub fn parts(&self) -> Option<Vec<Vec<usize>>> {
        let columns = |atom: &Atom| (0..atom.terms.len()).filter(|&at| atom.terms[at] != Term::Any).collect();
        (self.shape == Shape::JoinDependency).then(|| self.body.iter().map(columns).collect())
    }

    /// The FDs that the rule amounts to, or else the rule itself.
    pub(super) fn into_forms(self, schema: &Schema) -> Vec<ConstraintForm> {
        if let Some(dependencies) = self.as_dependencies()
            && !schema[self.body[0].relation].is_view
        {
            return dependencies.into_iter().map(ConstraintForm::Grouped).collect();
        }
        vec![self.into_form()]
    }

    /// The rule as a form, marked as a JD if it is one.
    pub(super) fn into_form(self) -> ConstraintForm {
        let shape = if self.is_join_dependency() { Shape::JoinDependency } else { Shape::Plain };
        ConstraintForm::Rule(Rule { shape, ..self })
    }

    fn is_join_dependency(&self) -> bool {
        let ([head], []) = (&self.heads[..], &self.conditions[..]) else { return false };
        let is_part = |atom: &Atom| {
            atom.relation == head.relation
                && atom.terms.iter().zip(&head.terms).all(|(a, b)| a == b || *a == Term::Any)
        };
        Formula::atom(head.clone()).free.len() == head.terms.len() && self.body.iter().all(is_part)
    }

    /// Recognises `R(x, a), R(x, b), a != b -> false`, and a `|` of such differences.
    fn as_dependencies(&self) -> Option<Vec<Grouped>> {
        let ([one, other], [condition], []) = (&self.body[..], &self.conditions[..], &self.heads[..]) else {
            return None;
        };
        let differences =
            if let Kind::Or(parts) = &condition.kind { &parts[..] } else { std::slice::from_ref(condition) };
        let pairs: Vec<(Term, Term)> = one.terms.iter().copied().zip(other.terms.iter().copied()).collect();
        let column = |difference: &Formula| {
            let Kind::Test(Test::Compare(Expr::Var(a), Comparison::Unequal, Expr::Var(b))) = difference.kind
            else {
                return None;
            };
            if a == b || self.occurrences(a) != 1 || self.occurrences(b) != 1 {
                return None;
            }
            pairs.iter().position(|&pair| {
                pair == (Term::Var(a), Term::Var(b)) || pair == (Term::Var(b), Term::Var(a))
            })
        };
        let right = differences.iter().map(column).collect::<Option<Vec<usize>>>()?;
        let is_shared =
            |(a, b): (Term, Term)| a == b && a.var().is_some_and(|var| self.occurrences(var) == 2);
        let left: Vec<usize> = (0..pairs.len()).filter(|&at| is_shared(pairs[at])).collect();
        let is_covered =
            |at| left.contains(&at) || right.contains(&at) || pairs[at] == (Term::Any, Term::Any);
        if one.relation != other.relation || !(0..pairs.len()).all(is_covered) {
            return None;
        }
        let fd = |&right| Grouped { right: Some(right), ..Grouped::key(one.relation, left.clone()) };
        Some(right.iter().map(fd).collect())
    }
}

impl Grouped {
    /// The denial constraint that this key or FD stands for, on a relation with these columns.
    /// A key's rule also matches a row with itself, which is no conflict.
    pub fn as_rule(&self, columns: &[super::SchemaColumn]) -> Rule {
        let var =
            |side: usize, column: usize| Var(2 * column + if self.left.contains(&column) { 0 } else { side });
        let terms = |side| (0..columns.len()).map(|column| Term::Var(var(side, column))).collect();
        let body = [0, 1].map(|side| Atom { relation: self.relation, terms: terms(side) });
        let compare = |column: usize, comparison| {
            let [one, other] = [0, 1].map(|side| self.term(column).renamed(&|read| var(side, read.0)));
            Formula::compare(one, comparison, other)
        };
        let computed = self.left.iter().filter(|column| self.computed.contains_key(column));
        let agree = computed.map(|&column| compare(column, Comparison::Equal));
        let conditions = agree.chain(self.right.map(|column| compare(column, Comparison::Unequal)));
        let names = columns.iter().flat_map(|column| [column.name.clone(), format!("{}'", column.name)]);
        Rule::new(body.into(), conditions.collect(), Vec::new(), names.collect())
    }
}
