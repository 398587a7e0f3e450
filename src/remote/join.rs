//! One `SELECT`: atoms matched against steps, and the conditions on their variables.

use std::collections::btree_map::Entry;

use super::script::{Script, columns, numbered};
use super::terms::SqlScope;
use super::{Refusable, Spread, refusal};
use crate::program::{Atom, Expr, Formula, Term, Var};
use crate::syntax::ast::Comparison;
use crate::syntax::declaring;
use crate::table::Type;

pub struct SqlJoin<'a> {
    spread: Spread<'a>,
    pub scope: SqlScope<'a>,
    /// The items of the `FROM` clause. The item at index `n` has the alias `alias(n)`.
    sources: Vec<String>,
    pub tests: Vec<String>,
}

pub fn alias(at: usize) -> String {
    format!("t{}", at + 1)
}

impl<'a> SqlJoin<'a> {
    pub fn new(script: &Script<'a>) -> SqlJoin<'a> {
        let scope = SqlScope::new(script.dialect, script.spread.database.pool);
        SqlJoin { spread: script.spread, scope, sources: Vec::new(), tests: Vec::new() }
    }

    /// The matches of a conjunction, with each atom in the step that `source` gives for its index.
    pub fn of(
        script: &mut Script<'a>,
        atoms: &[Atom],
        conditions: &[Formula],
        mut source: impl FnMut(&mut Script<'a>, usize) -> Refusable<String>,
    ) -> Refusable<SqlJoin<'a>> {
        let mut join = SqlJoin::new(script);
        for (at, atom) in atoms.iter().enumerate() {
            join.atom(&source(script, at)?, atom)?;
        }
        join.require(conditions)?;
        Ok(join)
    }

    /// Adds a step without tying it to the others, and gives its alias.
    pub fn source(&mut self, step: &str) -> String {
        self.sources.push(format!("{step} AS {}", alias(self.sources.len())));
        alias(self.sources.len() - 1)
    }

    /// Gives the atom's variables the types of their columns.
    pub fn note_types(&mut self, atom: &Atom) {
        let columns = &self.spread.database.program.schema[atom.relation].columns;
        for (term, column) in atom.terms.iter().zip(columns) {
            if let (Some(var), Some(typing)) = (term.var(), &column.typing) {
                self.scope.kinds.insert(var, typing.kind);
            }
        }
    }

    /// Adds a step, and matches an atom against its rows.
    pub fn atom(&mut self, step: &str, atom: &Atom) -> Refusable<()> {
        self.note_types(atom);
        let alias = self.source(step);
        let relation = &self.spread.database.program.schema[atom.relation];
        let cells = columns(&alias, 0..atom.terms.len());
        for ((term, column), declared) in atom.terms.iter().zip(cells).zip(&relation.columns) {
            if *term != Term::Any
                && declared.typing.is_none()
                && self.spread.outlines[atom.relation.0].is_none()
            {
                let reason = format!("`{}.{}` has neither a type nor a value", relation.name, declared.name);
                let typed = declaring(&relation.name, &declared.name, Type::Text);
                return Err(refusal(reason).help(format!("declare its type, as in {typed}")));
            }
            match *term {
                Term::Any => {}
                Term::Var(var) => self.bind(var, column),
                Term::Const(value) if value.is_null() => self.tests.push(format!("{column} IS NULL")),
                Term::Const(value) => {
                    let cell =
                        SqlScope { columns: [(Var(0), column)].into(), kinds: [].into(), ..self.scope };
                    let test = cell.compare(&Expr::Var(Var(0)), Comparison::Equal, &Expr::Const(value))?;
                    self.tests.push(test);
                }
            }
        }
        Ok(())
    }

    /// Adds a step whose first columns are these variables.
    pub fn bindings(&mut self, step: &str, vars: &[Var]) {
        let alias = self.source(step);
        for (&var, column) in vars.iter().zip(columns(&alias, 0..vars.len())) {
            self.bind(var, column);
        }
    }

    /// Binds a variable to a column. A variable that occurs once may be null. At a second occurrence SQL's
    /// `=` drops the null, as the language does.
    fn bind(&mut self, var: Var, column: String) {
        match self.scope.columns.entry(var) {
            Entry::Vacant(first) => _ = first.insert(column),
            Entry::Occupied(first) => self.tests.push(format!("{column} = {}", first.get())),
        }
    }

    pub fn require(&mut self, conditions: &[Formula]) -> Refusable<()> {
        for condition in conditions {
            self.tests.push(self.scope.condition(condition)?);
        }
        Ok(())
    }

    pub fn outputs(&self, outputs: &[Expr], kinds: &[Type]) -> Refusable<Vec<String>> {
        let output = |(expr, &kind): (&Expr, &Type)| {
            let value = self.scope.value(expr)?;
            Ok(if matches!(expr, Expr::Var(_)) { value } else { self.scope.dialect.typed(&value, kind) })
        };
        outputs.iter().zip(kinds).map(output).collect()
    }

    /// The `SELECT` with these fields, which are named `c1`, `c2`, ….
    pub fn select(&self, fields: Vec<String>) -> String {
        format!("SELECT {}{}", numbered(fields).join(", "), self.clauses())
    }

    pub fn select_distinct(&self, fields: Vec<String>) -> String {
        format!("SELECT DISTINCT {}{}", numbered(fields).join(", "), self.clauses())
    }

    /// The `SELECT` of the distinct values of some fields. SQL has no rows without columns, so no fields give
    /// 1.
    pub fn select_set(&self, fields: Vec<String>) -> String {
        self.select_distinct(if fields.is_empty() { vec!["1".into()] } else { fields })
    }

    fn clauses(&self) -> String {
        let clause = |keyword: &str, parts: &[String], between: &str| match parts {
            [] => String::new(),
            _ => format!("\n{keyword} {}", parts.join(between)),
        };
        clause("FROM", &self.sources, ", ") + &clause("WHERE", &self.tests, "\n  AND ")
    }
}
