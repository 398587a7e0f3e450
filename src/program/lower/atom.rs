//! Atoms: which argument goes in which column.

use super::Lowering;
use crate::error::{Checked, Problem};
use crate::program::typer::Typed;
use crate::program::{Atom, Expr, Formula, Relation, Term};
use crate::syntax::ast::{self, Comparison, TermKind};

impl Lowering<'_> {
    /// Lowers an atom. With `name_all`, each `_` and each column that is left out becomes a variable.
    ///
    /// `true` or `false` in a column of text becomes a new variable, and a test that its text reads so.
    pub fn atom(&mut self, atom: &ast::Atom, name_all: bool) -> Checked<Formula> {
        let relation = self.schema.find(&atom.relation)?;
        let columns = &self.schema[relation].columns;
        let mut tests = Vec::new();
        let mut tested_vars = Vec::new();
        let mut terms = vec![Term::Any; columns.len()];
        for (column, term) in place(atom, &self.schema[relation])? {
            if term.kind == TermKind::Any {
                continue;
            }
            let of_column = self.typer.column(relation, column);
            let Typed { expr, slot, .. } = self.term(term)?;
            let holds_booleans = columns[column].typing.as_ref().is_some_and(|typing| typing.holds_booleans);
            if holds_booleans && matches!(term.kind, TermKind::Boolean(_)) {
                let var = self.fresh(&columns[column].name, &term.span);
                tested_vars.push(var);
                tests.push(Formula::compare(
                    self.typer.boolean(Typed::new(Expr::Var(var), of_column, &term.span)),
                    Comparison::Equal,
                    expr,
                ));
                terms[column] = Term::Var(var);
                continue;
            }
            self.typer.types.unify(slot, of_column, &term.span);
            if matches!(term.kind, TermKind::Text(_)) {
                self.typer.types.compare(slot);
            }
            terms[column] = match expr {
                Expr::Var(var) => Term::Var(var),
                Expr::Const(value) => Term::Const(value),
                _ => {
                    let problem = Problem::new("argument", "an argument is a variable or a value");
                    let help =
                        format!("put a new variable here, and set it equal to `{term}` beside the atom");
                    let what = if matches!(expr, Expr::Arithmetic(..)) { "arithmetic" } else { "computed" };
                    return Err(problem.at(&term.span, what).help(help));
                }
            };
        }
        if name_all {
            for term in terms.iter_mut().filter(|term| **term == Term::Any) {
                *term = Term::Var(self.fresh("_", &atom.relation.span));
            }
        }
        let atom = Formula::atom(Atom { relation, terms });
        if tests.is_empty() {
            return Ok(atom);
        }
        tests.insert(0, atom);
        Ok(Formula::and(tests).hiding(if name_all { &[] } else { &tested_vars }))
    }
}

/// Each argument of `atom` with its column.
pub fn place<'t>(atom: &'t ast::Atom, relation: &Relation) -> Checked<Vec<(usize, &'t ast::Term)>> {
    let arguments = &atom.arguments;
    let arity = relation.columns.len();
    if arguments.iter().all(|argument| argument.column.is_none()) {
        if arguments.len() == arity || arguments.is_empty() {
            return Ok(arguments.iter().map(|argument| &argument.term).enumerate().collect());
        }
        let plural = if arity == 1 { "" } else { "s" };
        let message =
            format!("`{}` has {arity} column{plural}, but this gives {}", relation.name, arguments.len());
        return Err(Problem::new("arity", message)
            .at(&atom.relation.span, format!("it is {}", relation.signature()))
            .help("give every argument by position, or some of them by name, as in `column: x`"));
    }
    let mut placed: Vec<(usize, &ast::Term)> = Vec::new();
    for ast::Argument { column, term } in arguments {
        let mixed = || {
            Problem::new("argument", "an atom names all of its arguments or none")
                .at(&term.span, "has no column name")
        };
        let name = column.as_ref().ok_or_else(mixed)?;
        let column = relation.column(name)?;
        if placed.iter().any(|&(earlier, _)| earlier == column) {
            return Err(Problem::new("argument", format!("column `{}` is given twice", name.text))
                .at(&name.span, "again"));
        }
        placed.push((column, term));
    }
    Ok(placed)
}
