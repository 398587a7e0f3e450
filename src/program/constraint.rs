//! Constraints as the user states them, and their translation to keys, FDs and rules.

use super::function::Function;
use super::lower::Lowering;
use super::sentence::sentence;
use super::{
    Atom, ConstraintForm, Expr, Formula, Grouped, Kind, RelId, Rule, Shape, Term, Test, Var, safety,
};
use crate::error::{Checked, Problem, Span};
use crate::syntax::ast::{self, Dependency, FormulaKind, Name};
use crate::syntax::{list, quote_name};
use crate::table::Type;

/// The most clauses that one head may multiply out to.
pub(super) const MOST_CLAUSES: usize = 4096;

#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: Option<String>,
    /// Its canonical spelling, without its name and dot.
    pub text: String,
    pub span: Span,
    /// Its own forms, and then the rules of the views that it is the first to read.
    pub forms: Vec<ConstraintForm>,
    /// If it is a denial constraint that amounts to FDs, the text of those as one `fd` statement.
    pub as_fd: Option<String>,
    /// What it demands, in English and without a full stop, if it is of a kind that has such a sentence.
    pub sentence: Option<String>,
}

impl Constraint {
    /// The name of the constraint in messages: its own name, or else its text.
    pub fn title(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// The shortest way to refer to the constraint: its own name, or else its text as an FD, or else its
    /// text.
    pub fn caption(&self) -> &str {
        self.name.as_ref().or(self.as_fd.as_ref()).unwrap_or(&self.text)
    }

    /// The constraint for a reader who does not know the language: its sentence, or else its caption.
    pub fn in_words(&self) -> &str {
        self.sentence.as_deref().unwrap_or(self.caption())
    }

    /// The columns of `relation` that the constraint reads, each once. The right sides of FDs come first.
    pub fn columns_of(&self, relation: RelId) -> Vec<usize> {
        let mut columns = Vec::new();
        for form in &self.forms {
            match form {
                ConstraintForm::Grouped(grouped) if grouped.relation == relation => {
                    columns.splice(..0, grouped.reads(&grouped.right));
                    columns.extend(grouped.reads(&grouped.left));
                }
                ConstraintForm::Rule(rule) => {
                    let atoms = rule.body.iter().filter(|atom| atom.relation == relation);
                    let terms = atoms.flat_map(|atom| atom.terms.iter().zip(0..));
                    columns.extend(terms.filter(|(term, _)| **term != Term::Any).map(|(_, at)| at));
                }
                ConstraintForm::Grouped(_) => {}
            }
        }
        let mut seen = foldhash::HashSet::default();
        let mut distinct = Vec::new();
        for column in columns {
            if seen.insert(column) {
                distinct.push(column);
            }
        }
        distinct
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
                Grouped::check(lowering, name, left, &[])?.into_iter().map(ConstraintForm::Grouped).collect()
            }
            Dependency::Fd(name, left, right) => Grouped::check(lowering, name, left, right)?
                .into_iter()
                .map(ConstraintForm::Grouped)
                .collect(),
            Dependency::NotNull(name, names) => {
                let relation = lowering.schema.stored(name)?;
                let columns = columns(lowering, relation, names)?;
                columns.into_iter().map(|column| not_null(lowering, relation, column)).collect()
            }
            Dependency::Mvd(name, left, right) => {
                let relation = lowering.schema.stored(name)?;
                let left = columns(lowering, relation, left)?;
                let right = columns(lowering, relation, right)?;
                let rest =
                    (0..lowering.schema[relation].columns.len()).filter(|column| !right.contains(column));
                let parts = [[&left[..], &right].concat(), left.iter().copied().chain(rest).collect()];
                vec![join_dependency(lowering, relation, &parts, span)?]
            }
            Dependency::Jd(name, parts) => {
                let relation = lowering.schema.stored(name)?;
                let parts = parts.iter().map(|part| columns(lowering, relation, part));
                vec![join_dependency(lowering, relation, &parts.collect::<Checked<Vec<_>>>()?, span)?]
            }
            Dependency::ForeignKey { child, parent } => vec![foreign_key(lowering, child, parent)?],
            Dependency::Formula(formula) => implication(lowering, formula)?,
        };
        let name = name.as_ref().map(|name| name.text.clone());
        let as_fd = if matches!(dependency, Dependency::Formula(_)) { as_fd(&forms, lowering) } else { None };
        let sentence = sentence(dependency, &forms, lowering.schema);
        Ok(Constraint { name, text: dependency.to_string(), span: span.clone(), forms, as_fd, sentence })
    }
}

/// The text of one `fd` statement, if `forms` are FDs on one relation with the same left side, which is not
/// empty.
fn as_fd(forms: &[ConstraintForm], lowering: &Lowering) -> Option<String> {
    let (first, right) = ConstraintForm::as_one_fd(forms)?;
    if first.left.is_empty() {
        return None;
    }
    let relation = &lowering.schema[first.relation];
    let names =
        |columns: &[usize]| list(columns.iter().map(|&at| quote_name(&relation.columns[at].name)), ", ");
    Some(format!("fd {}: {} -> {}", quote_name(&relation.name), names(&first.left), names(&right)))
}

fn columns(lowering: &Lowering, relation: RelId, names: &[Name]) -> Checked<Vec<usize>> {
    names.iter().map(|name| lowering.schema[relation].column(name)).collect()
}

/// `R(column: x), x is null -> false`.
fn not_null(lowering: &Lowering, relation: RelId, column: usize) -> ConstraintForm {
    let columns = &lowering.schema[relation].columns;
    let mut terms = vec![Term::Any; columns.len()];
    terms[column] = Term::Var(Var(0));
    let is_null = Formula::test(Test::IsNull(Expr::Var(Var(0)), true));
    let names = vec![quote_name(&columns[column].name)];
    ConstraintForm::Rule(Rule::new(vec![Atom { relation, terms }], vec![is_null], Vec::new(), names))
}

fn join_dependency(
    lowering: &Lowering,
    relation: RelId,
    parts: &[Vec<usize>],
    span: &Span,
) -> Checked<ConstraintForm> {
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
    let names = columns.iter().map(|column| quote_name(&column.name)).collect();
    Ok(Rule::new(body, Vec::new(), vec![atom(&|_| true)], names).into_form())
}

/// `Child(columns: x) -> Parent(columns: x)`, where the head stands for any row that matches it.
fn foreign_key(
    lowering: &mut Lowering,
    (child, child_names): &(Name, Vec<Name>),
    (parent, parent_names): &(Name, Vec<Name>),
) -> Checked<ConstraintForm> {
    let child_id = lowering.schema.stored(child)?;
    let child_columns = columns(lowering, child_id, child_names)?;
    let parent_id = lowering.schema.stored(parent)?;
    let parent_columns = columns(lowering, parent_id, parent_names)?;
    let problem = |message| Problem::new("constraint", message).at(&parent.span, "here");
    if child_names.len() != parent_names.len() {
        return Err(problem("both sides of a foreign key must list as many columns"));
    }
    let vars: Vec<Var> = child_names.iter().map(|name| lowering.fresh(&name.text, &name.span)).collect();
    let mut atom = |relation: RelId, columns: Vec<usize>| {
        let mut terms = vec![Term::Any; lowering.schema[relation].columns.len()];
        for ((&var, column), name) in vars.iter().zip(columns).zip(parent_names) {
            if terms[column] != Term::Any {
                return Err(problem("a foreign key lists each column once"));
            }
            terms[column] = Term::Var(var);
            let slot = lowering.typer.column(relation, column);
            lowering.typer.types.unify(lowering.variables[var.0].slot, slot, &name.span);
        }
        Ok(Atom { relation, terms })
    };
    let body = vec![atom(child_id, child_columns)?];
    let heads = vec![atom(parent_id, parent_columns)?];
    Ok(ConstraintForm::Rule(Rule {
        shape: Shape::ForeignKey,
        ..Rule::new(body, Vec::new(), heads, lowering.names())
    }))
}

fn refusal(message: &str, span: &Span, help: &str) -> Problem {
    Problem::new("constraint", message).at(span, "here").help(help)
}

/// The forms of `body -> head`: one rule for each clause of the head. A negated atom of the body is one more
/// head.
fn implication(lowering: &mut Lowering, formula: &ast::Formula) -> Checked<Vec<ConstraintForm>> {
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
    let ConstraintBody { atoms, negated, conditions } = ConstraintBody::check(lowering, body)?;
    let is_bound = |var: &Var| atoms.iter().any(|atom| atom.terms.contains(&Term::Var(*var)));
    let clauses = clauses(lower_part(lowering, head, Side::Head)?, &head.span)?;
    lowering.remark_on_nulls(0, |var| is_bound(&var));
    let mut forms = Vec::new();
    for clause in clauses {
        let mut heads = Vec::new();
        let mut conditions = conditions.clone();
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
        forms.extend(
            Rule::simplified(lowering, atoms.clone(), conditions, heads)?.into_forms(lowering.schema),
        );
    }
    Ok(forms)
}

/// The conjuncts of a constraint's body, by their kind.
#[derive(Default)]
struct ConstraintBody {
    atoms: Vec<Atom>,
    /// The atoms that are negated, without their negations.
    negated: Vec<Formula>,
    conditions: Vec<Formula>,
}

impl ConstraintBody {
    fn check(lowering: &mut Lowering, written: &ast::Formula) -> Checked<ConstraintBody> {
        let conjuncts = match &written.kind {
            FormulaKind::And(parts) => &parts[..],
            _ => std::slice::from_ref(written),
        };
        let mut body = ConstraintBody::default();
        for conjunct in conjuncts {
            body.add(lowering, conjunct)?;
        }
        if body.atoms.is_empty() {
            let message = "the body of a constraint needs a positive atom";
            return Err(refusal(message, &written.span, "a constraint speaks of facts that exist"));
        }
        Ok(body)
    }

    fn add(&mut self, lowering: &mut Lowering, conjunct: &ast::Formula) -> Checked<()> {
        let lowered = lower_part(lowering, conjunct, Side::Body)?;
        // An atom with `true` in a column of text has gained a quantifier, which the user did not write.
        let lowered = match lowered.kind {
            Kind::Exists(body) if matches!(conjunct.kind, FormulaKind::Atom(_)) => *body,
            _ => lowered,
        };
        let is_quantified = matches!(lowered.kind, Kind::Exists(_));
        for part in lowered.conjuncts() {
            match part.kind {
                _ if part.is_condition => self.conditions.push(part),
                Kind::Atom(atom) => self.atoms.push(atom),
                Kind::Not(inner) if matches!(inner.kind, Kind::Atom(_)) => {
                    self.negated.extend(clauses(*inner, &conjunct.span)?.concat())
                }
                Kind::Not(inner) if has_truth_in_text(&inner) => return Err(truth_in_text(&conjunct.span)),
                _ => {
                    let split = "for a `|` between atoms, write one constraint for each";
                    let help = if is_quantified { "leave out `exists`" } else { split };
                    let message =
                        "the body of a constraint joins atoms, negated atoms and conditions with `,`";
                    return Err(refusal(message, &conjunct.span, help));
                }
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Body,
    Head,
}

/// Lowers part of a constraint. It fails if that asks for a row of a view, which no repair could insert.
fn lower_part(lowering: &mut Lowering, formula: &ast::Formula, side: Side) -> Checked<Formula> {
    let lowered = lowering.formula(formula, true)?;
    let mut asked_for = None;
    lowered.each_atom(false, &mut |atom, is_negated| {
        let relation = &lowering.schema[atom.relation];
        if relation.is_view && is_negated == (side == Side::Body) {
            asked_for.get_or_insert(relation);
        }
    });
    let Some(view) = asked_for else { return Ok(lowered) };
    let message = format!("`{}` is a view, so a constraint can use it only unnegated in its body", view.name);
    let help = "a repair cannot insert into a view; ask for rows of a stored relation instead";
    Err(refusal(&message, &formula.span, help))
}

/// Whether `formula` was an atom with `true` or `false` in a column of text, which is lowered to a cast.
fn has_truth_in_text(formula: &Formula) -> bool {
    let Kind::Exists(body) = &formula.kind else { return false };
    let Kind::And(parts) = &body.kind else { return false };
    let is_cast = |part: &Formula| {
        matches!(&part.kind, Kind::Test(Test::Compare(Expr::Call(call), ..))
            if call.function == Function::Cast(Type::Boolean) && part.free.iter().all(|var| !formula.free.contains(var)))
    };
    parts.iter().any(is_cast)
}

fn truth_in_text(span: &Span) -> Problem {
    let message =
        "a constraint cannot ask for `true` or `false` in a column of text, which has many spellings";
    refusal(message, span, "declare the column `boolean`, or quote the spelling")
}

/// A head in conjunctive normal form, over atoms and conditions.
fn clauses(head: Formula, span: &Span) -> Checked<Vec<Vec<Formula>>> {
    const NO_INVENTION: &str = "a repair invents no values; to ask for some row, use `foreign key`";
    match head.kind {
        _ if has_truth_in_text(&head) => Err(truth_in_text(span)),
        Kind::And(parts) => {
            Ok(parts.into_iter().map(|part| clauses(part, span)).collect::<Result<Vec<_>, _>>()?.concat())
        }
        _ if head.is_condition => Ok(vec![vec![head]]),
        Kind::Atom(ref atom) if atom.terms.contains(&Term::Any) => {
            let message = "an atom in a head, or negated in a body, needs a value for every column";
            Err(refusal(message, span, NO_INVENTION))
        }
        Kind::Atom(_) => Ok(vec![vec![head]]),
        Kind::Or(parts) => clauses_of_disjunction(parts, span),
        Kind::Not(inner) if matches!(inner.kind, Kind::Atom(_)) => {
            let help = "move it to the body: `A -> not B` is `A, B -> false`";
            Err(refusal("a head cannot negate an atom", span, help))
        }
        _ => Err(refusal("a universal constraint has no quantifier in its head", span, NO_INVENTION)),
    }
}

/// The clauses of a disjunction: one for each way to choose a clause from each of its parts.
fn clauses_of_disjunction(parts: Vec<Formula>, span: &Span) -> Checked<Vec<Vec<Formula>>> {
    let mut product = vec![Vec::new()];
    for part in parts {
        let factor = clauses(part, span)?;
        let length = product.len();
        if length * factor.len() > MOST_CLAUSES {
            let message =
                format!("this head multiplies out to more than the limit of {MOST_CLAUSES} clauses");
            return Err(Problem::new("limit", message).at(span, "here"));
        }
        for _ in 1..factor.len() {
            product.extend_from_within(..length);
        }
        // `true` has no clause, so a disjunction with it has none either.
        product.truncate(length * factor.len());
        for (at, clause) in product.iter_mut().enumerate() {
            clause.extend_from_slice(&factor[at / length]);
        }
    }
    Ok(product)
}
