//! Constraints as the user states them, and the plain forms that they come to.

use super::function::Function;
use super::lower::Lowering;
use super::{Atom, Expr, Form, Formula, Grouped, Kind, RelId, Rule, Shape, Term, Test, Var, safety};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, Dependency, FormulaKind, Name};
use crate::syntax::{list, spell_name};
use crate::table::Type;

/// The most clauses that one head may multiply out to.
const MOST_CLAUSES: usize = 4096;

#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: Option<String>,
    /// Its canonical spelling, without its name and dot.
    pub text: String,
    pub span: Span,
    pub forms: Vec<Form>,
    /// For a denial constraint that spells out FDs, their spelling as one.
    pub as_fd: Option<String>,
}

impl Constraint {
    /// What messages call it.
    pub fn title(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// As its title, in the shortest form.
    pub fn caption(&self) -> &str {
        self.name.as_ref().or(self.as_fd.as_ref()).unwrap_or(&self.text)
    }

    /// The columns of a relation that it speaks of, with those that must agree first.
    pub fn columns_of(&self, relation: RelId) -> Vec<usize> {
        let (mut columns, mut seen) = (Vec::new(), foldhash::HashSet::default());
        for form in &self.forms {
            match form {
                Form::Grouped(grouped) if grouped.relation == relation => {
                    columns.splice(..0, grouped.reads(&grouped.right));
                    columns.extend(grouped.reads(&grouped.left));
                }
                Form::Rule(rule) => {
                    let atoms = rule.body.iter().filter(|atom| atom.relation == relation);
                    let terms = atoms.flat_map(|atom| atom.terms.iter().zip(0..));
                    columns.extend(terms.filter(|(term, _)| **term != Term::Any).map(|(_, at)| at));
                }
                Form::Grouped(_) => {}
            }
        }
        columns.retain(|&column| seen.insert(column));
        columns
    }

    pub(super) fn check(
        lowering: &mut Lowering,
        name: &Option<Name>,
        dependency: &Dependency,
        span: &Span,
        earlier: &[Constraint],
    ) -> Checked<Constraint> {
        if let Some(name) = name
            && let Some(first) = earlier.iter().find(|other| other.name.as_ref() == Some(&name.text))
        {
            let message = format!("the constraint at {} is already named `{}`", first.span, name.text);
            return Err(Problem::new("duplicate", message).at(&name.span, "named again"));
        }
        let forms = match dependency {
            Dependency::Key(name, left) => {
                Grouped::check(lowering, name, left, &[])?.into_iter().map(Form::Grouped).collect()
            }
            Dependency::Fd(name, left, right) => {
                Grouped::check(lowering, name, left, right)?.into_iter().map(Form::Grouped).collect()
            }
            Dependency::NotNull(name, names) => {
                let (relation, columns) = columns(lowering, name, names)?;
                columns.into_iter().map(|column| not_null(lowering, relation, column)).collect()
            }
            Dependency::Mvd(name, left, right) => {
                let ((relation, left), (_, right)) =
                    (columns(lowering, name, left)?, columns(lowering, name, right)?);
                let rest =
                    (0..lowering.schema[relation].columns.len()).filter(|column| !right.contains(column));
                let parts = [[&left[..], &right].concat(), left.iter().copied().chain(rest).collect()];
                vec![join_dependency(lowering, relation, &parts, span)?]
            }
            Dependency::Jd(name, parts) => {
                let parts = parts.iter().map(|part| Ok(columns(lowering, name, part)?.1));
                let parts = parts.collect::<Checked<Vec<_>>>()?;
                vec![join_dependency(lowering, lowering.schema.stored(name)?, &parts, span)?]
            }
            Dependency::ForeignKey { child, parent } => vec![foreign_key(lowering, child, parent)?],
            Dependency::Formula(formula) => implication(lowering, formula)?,
        };
        let name = name.as_ref().map(|name| name.text.clone());
        let as_fd = matches!(dependency, Dependency::Formula(_)).then(|| as_fd(&forms, lowering)).flatten();
        Ok(Constraint { name, text: dependency.to_string(), span: span.clone(), forms, as_fd })
    }
}

fn as_fd(forms: &[Form], lowering: &Lowering) -> Option<String> {
    let Some(Form::Grouped(first @ Grouped { relation, left, .. })) = forms.first() else { return None };
    let right = |form: &Form| match form {
        Form::Grouped(it) if it.relation == *relation && it.left == *left => it.right,
        _ => None,
    };
    let (relation, right) =
        (&lowering.schema[first.relation], forms.iter().map(right).collect::<Option<Vec<_>>>()?);
    let [left, right] =
        [left, &right].map(|all| list(all.iter().map(|&at| spell_name(&relation.columns[at].name)), ", "));
    (!left.is_empty()).then(|| format!("fd {}: {left} -> {right}", spell_name(&relation.name)))
}

fn columns(lowering: &Lowering, relation: &Name, names: &[Name]) -> Checked<(RelId, Vec<usize>)> {
    let id = lowering.schema.stored(relation)?;
    Ok((id, names.iter().map(|name| lowering.schema[id].column(name)).collect::<Result<_, _>>()?))
}

/// `R(column: x), x is null -> false`.
fn not_null(lowering: &Lowering, relation: RelId, column: usize) -> Form {
    let columns = &lowering.schema[relation].columns;
    let mut terms = vec![Term::Any; columns.len()];
    terms[column] = Term::Var(Var(0));
    let is_null = Formula::test(Test::IsNull(Expr::Var(Var(0)), true));
    let names = vec![spell_name(&columns[column].name)];
    Form::Rule(Rule::new(vec![Atom { relation, terms }], vec![is_null], Vec::new(), names))
}

fn join_dependency(lowering: &Lowering, relation: RelId, parts: &[Vec<usize>], span: &Span) -> Checked<Form> {
    let columns = &lowering.schema[relation].columns;
    if let Some(left_out) = (0..columns.len()).find(|column| parts.iter().all(|part| !part.contains(column)))
    {
        let message = format!("this join dependency leaves out column `{}`", columns[left_out].name);
        let help = "its parts must cover every column of the relation";
        return Err(Problem::new("constraint", message).at(span, "here").help(help));
    }
    let atom = |has: &dyn Fn(usize) -> bool| {
        let terms =
            (0..columns.len()).map(|column| if has(column) { Term::Var(Var(column)) } else { Term::Any });
        Atom { relation, terms: terms.collect() }
    };
    let body = parts.iter().map(|part| atom(&|column| part.contains(&column))).collect();
    let names = columns.iter().map(|column| spell_name(&column.name)).collect();
    Ok(Rule::new(body, Vec::new(), vec![atom(&|_| true)], names).into_form())
}

fn foreign_key(
    lowering: &mut Lowering,
    child: &(Name, Vec<Name>),
    parent: &(Name, Vec<Name>),
) -> Checked<Form> {
    let sides = [columns(lowering, &child.0, &child.1)?, columns(lowering, &parent.0, &parent.1)?];
    let problem = |message| Err(Problem::new("constraint", message).at(&parent.0.span, "here"));
    if child.1.len() != parent.1.len() {
        return problem("both sides of a foreign key must list as many columns");
    }
    let vars: Vec<Var> = child.1.iter().map(|name| lowering.fresh(&name.text, &name.span)).collect();
    let mut atoms = Vec::new();
    for (relation, columns) in sides {
        let mut terms = vec![Term::Any; lowering.schema[relation].columns.len()];
        for ((&var, column), name) in vars.iter().zip(columns).zip(&parent.1) {
            if std::mem::replace(&mut terms[column], Term::Var(var)) != Term::Any {
                return problem("a foreign key lists each column once");
            }
            let slot = lowering.typer.column(relation, column);
            lowering.typer.types.unify(lowering.variables[var.0].slot, slot, &name.span);
        }
        atoms.push(Atom { relation, terms });
    }
    let heads = atoms.split_off(1);
    Ok(Form::Rule(Rule { shape: Shape::ForeignKey, ..Rule::new(atoms, Vec::new(), heads, lowering.names()) }))
}

fn refusal(message: &str, span: &Span, help: &str) -> Problem {
    Problem::new("constraint", message).at(span, "here").help(help)
}

/// One rule for each clause of the head.
fn implication(lowering: &mut Lowering, formula: &ast::Formula) -> Checked<Vec<Form>> {
    let FormulaKind::Implies(body, head) = &formula.kind else {
        let help = match formula.kind {
            FormulaKind::Forall(..) => {
                "the variables of a constraint are universal already; leave out `forall`"
            }
            _ => {
                "a constraint is `body -> head`; write `-> false` to forbid the body, or `?-` in front to ask it"
            }
        };
        return Err(refusal("this is neither a fact nor a constraint", &formula.span, help));
    };
    let (mut atoms, mut negated, mut conditions) = (Vec::new(), Vec::new(), Vec::new());
    let conjuncts =
        if let FormulaKind::And(parts) = &body.kind { &parts[..] } else { std::slice::from_ref(&**body) };
    for conjunct in conjuncts {
        let lowered = stored(lowering, conjunct)?;
        let lowered = match lowered.kind {
            Kind::Exists(body) if matches!(conjunct.kind, FormulaKind::Atom(_)) => *body,
            _ => lowered,
        };
        let is_quantified = matches!(lowered.kind, Kind::Exists(_));
        for part in lowered.conjuncts() {
            match part.kind {
                _ if part.is_condition => conditions.push(part),
                Kind::Atom(atom) => atoms.push(atom),
                Kind::Not(inner) if matches!(inner.kind, Kind::Atom(_)) => {
                    negated.extend(clauses(*inner, &conjunct.span)?.concat())
                }
                Kind::Not(inner) if tests_text(&inner) => return Err(no_one_spelling(&conjunct.span)),
                _ => {
                    let split = "for a `|` between atoms, write one constraint for each";
                    let help = if is_quantified { "leave out `exists`" } else { split };
                    let message =
                        "the body of a constraint joins atoms, negated atoms and conditions with `,`";
                    return Err(refusal(message, &conjunct.span, help));
                }
            }
        }
    }
    if atoms.is_empty() {
        let message = "the body of a constraint needs a positive atom";
        return Err(refusal(message, &body.span, "a constraint speaks of facts that exist"));
    }
    let is_bound = |var: &Var| atoms.iter().any(|atom| atom.terms.contains(&Term::Var(*var)));
    let clauses = clauses(stored(lowering, head)?, &head.span)?;
    lowering.remark_on_nulls(0, |var| is_bound(&var));
    let mut forms = Vec::new();
    for clause in clauses {
        let (mut heads, mut conditions) = (Vec::new(), conditions.clone());
        for part in clause.into_iter().chain(negated.iter().cloned()) {
            match part.kind {
                Kind::Atom(atom) => heads.push(atom),
                _ => conditions.extend(part.rewrite(true, &Expr::clone).conjuncts()),
            }
        }
        if let Some(loose) = heads.iter().flat_map(Atom::vars).find(|var| !is_bound(var)) {
            let help = "a variable of a head must occur in a positive atom of the body; to ask for some row, use `foreign key`";
            return Err(safety::unbound(loose, lowering).help(help));
        }
        // A row that is inserted must have the types of its columns.
        for var in heads.iter().flat_map(Atom::vars) {
            lowering.typer.types.compute(lowering.variables[var.0].slot, &head.span);
        }
        forms.extend(Rule::simplified(lowering, atoms.clone(), conditions, heads)?.into_forms());
    }
    Ok(forms)
}

/// Lowers part of a constraint, where views have no place.
fn stored(lowering: &mut Lowering, formula: &ast::Formula) -> Checked<Formula> {
    let (lowered, mut view) = (lowering.formula(formula, true)?, None);
    lowered.each_atom(false, &mut |atom, _| {
        view = view.or(Some(&lowering.schema[atom.relation]).filter(|r| r.is_view))
    });
    let Some(view) = view else { return Ok(lowered) };
    let message = format!("`{}` is a view, and views are for queries only", view.name);
    Err(refusal(&message, &formula.span, "state the constraint on stored relations"))
}

/// Whether it is an atom with `true` or `false` in a column of text, which is lowered to a cast.
fn tests_text(formula: &Formula) -> bool {
    let Kind::Exists(body) = &formula.kind else { return false };
    let Kind::And(parts) = &body.kind else { return false };
    let is_cast = |part: &Formula| {
        matches!(&part.kind, Kind::Test(Test::Compare(Expr::Call(call), ..))
            if call.function == Function::Cast(Type::Boolean) && part.free.iter().all(|var| !formula.free.contains(var)))
    };
    parts.iter().any(is_cast)
}

fn no_one_spelling(span: &Span) -> Problem {
    let message =
        "a constraint cannot ask for `true` or `false` in a column of text, which has many spellings";
    refusal(message, span, "declare the column `boolean`, or quote the spelling")
}

/// A head in conjunctive normal form, over atoms and conditions.
fn clauses(head: Formula, span: &Span) -> Checked<Vec<Vec<Formula>>> {
    const NO_INVENTION: &str = "a repair invents no values; to ask for some row, use `foreign key`";
    match head.kind {
        _ if tests_text(&head) => Err(no_one_spelling(span)),
        Kind::And(parts) => {
            Ok(parts.into_iter().map(|part| clauses(part, span)).collect::<Result<Vec<_>, _>>()?.concat())
        }
        _ if head.is_condition => Ok(vec![vec![head]]),
        Kind::Atom(ref atom) if atom.terms.contains(&Term::Any) => {
            let message = "an atom in a head, or negated in a body, needs a value for every column";
            Err(refusal(message, span, NO_INVENTION))
        }
        Kind::Atom(_) => Ok(vec![vec![head]]),
        Kind::Or(parts) => parts.into_iter().try_fold(vec![Vec::new()], |mut product, part| {
            let factor = clauses(part, span)?;
            if product.len() * factor.len() > MOST_CLAUSES {
                let message =
                    format!("this head multiplies out to more than the limit of {MOST_CLAUSES} clauses");
                return Err(Problem::new("limit", message).at(span, "here"));
            }
            let length = product.len();
            for _ in 1..factor.len() {
                product.extend_from_within(..length);
            }
            // `true` has no clause, and leaves none.
            product.truncate(length * factor.len());
            for (at, clause) in product.iter_mut().enumerate() {
                clause.extend_from_slice(&factor[at / length]);
            }
            Ok(product)
        }),
        Kind::Not(inner) if matches!(inner.kind, Kind::Atom(_)) => {
            let help = "move it to the body: `A -> not B` is `A, B -> false`";
            Err(refusal("a head cannot negate an atom", span, help))
        }
        _ => Err(refusal("a universal constraint has no quantifier in its head", span, NO_INVENTION)),
    }
}
