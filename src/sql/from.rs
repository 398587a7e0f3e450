//! The `from` clause: tables and subqueries.

use sqlparser::ast::{self as sql, TableFactor};

use super::rows::Rows;
use super::scope::{Field, Scope};
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Argument, Atom, Formula, FormulaKind, Name};
use crate::table::Type;

impl Translator<'_> {
    /// `start` is the `select` that the clause belongs to. Without tables there is one empty row.
    pub fn tables(&mut self, from: &[sql::TableWithJoins], scope: &Scope, start: &Span) -> Result<Rows> {
        from.iter()
            .try_fold(Rows::default(), |rows, next| rows.product(self.joins(next, scope, start)?, start))
    }

    fn joins(&mut self, table: &sql::TableWithJoins, scope: &Scope, start: &Span) -> Result<Rows> {
        let sql::TableWithJoins { relation, joins } = table;
        let (size_before, first) = (self.size, self.factor(relation, scope, start)?);
        joins.iter().try_fold(first, |rows, join| self.join(rows, size_before, join, scope, start))
    }

    pub fn factor(&mut self, factor: &TableFactor, scope: &Scope, start: &Span) -> Result<Rows> {
        let refuse = |what| Err(unsupported(what, &self.text.around(factor)));
        let (rows, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args: None,
                with_hints,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                index_directives,
                inheritance,
            } => {
                let name = self.text.simple_name(name)?;
                let clauses = [
                    (!with_hints.is_empty(), "with (hints)"),
                    (version.is_some(), "as of"),
                    (*with_ordinality, "with ordinality"),
                    (!partitions.is_empty(), "partition"),
                    (json_path.is_some(), "table[path]"),
                    (sample.is_some(), "tablesample"),
                    (!index_directives.is_empty(), "index"),
                    (inheritance.is_some(), "only"),
                ];
                self.text.refuse_any(&name.span, &clauses)?;
                (self.table(&name, scope)?, alias)
            }
            TableFactor::Derived { lateral, subquery, alias, sample } => {
                self.text.refuse_any(start, &[(*lateral, "lateral"), (sample.is_some(), "tablesample")])?;
                (self.subquery(subquery, scope)?, alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                (self.joins(table_with_joins, scope, start)?, alias)
            }
            TableFactor::Table { name, .. } | TableFactor::Function { name, .. } => {
                return refuse(&format!("the table function `{name}`"));
            }
            TableFactor::TableFunction { .. } => return refuse("a table function"),
            TableFactor::UNNEST { .. } => return refuse("`unnest`"),
            TableFactor::JsonTable { .. } | TableFactor::OpenJsonTable { .. } => {
                return refuse("a JSON table");
            }
            TableFactor::XmlTable { .. } => return refuse("`xmltable`"),
            TableFactor::Pivot { .. } => return refuse("`pivot`"),
            TableFactor::Unpivot { .. } | TableFactor::UnpivotExpr { .. } => return refuse("`unpivot`"),
            TableFactor::MatchRecognize { .. } => return refuse("`match_recognize`"),
            TableFactor::SemanticView { .. } => return refuse("`semantic_view`"),
        };
        match alias {
            Some(alias) => self.text.check_table_alias(&alias.name).and_then(|()| self.rename(rows, alias)),
            None => Ok(rows),
        }
    }

    /// A `with` table is translated anew at each use, so that each use has its own variables.
    fn table(&mut self, name: &Name, scope: &Scope) -> Result<Rows> {
        self.grow(1, &name.span)?;
        if let Some((definition, scope)) = scope.definition(name)? {
            return self.defined(definition, &scope);
        }
        let schema = &self.program.schema;
        let known = schema.relations.iter().map(|relation| &*relation.name);
        let relation = &schema[schema.lookup(name)?.ok_or_else(|| {
            Problem::new("unknown_relation", format!("there is no table `{}`", name.text))
                .at(&name.span, "no such table")
                .near(&name.text, known.chain(scope.definition_names()))
        })?];
        let mut rows = Rows { tables: 1, ..Rows::default() };
        for column in &relation.columns {
            let kind = column.typing.as_ref().map(|typing| typing.kind);
            let variable = self.variables.fresh(&column.name, kind, &name.span);
            let table = Some(relation.name.clone());
            rows.fields.push(Field { table, ..Field::new(&column.name, variable.clone()) });
            rows.variables.push(variable);
        }
        let arguments = rows.columns()?.into_iter().map(|term| Argument { column: None, term }).collect();
        let atom = Atom { relation: name.clone(), arguments };
        let kind = if self.counts_rows && !relation.is_view {
            let weight = self.variables.fresh("rows", Some(Type::Number), &name.span);
            rows.variables.push(weight.clone());
            FormulaKind::Weighted(atom, weight)
        } else {
            FormulaKind::Atom(atom)
        };
        rows.parts.push(Formula::new(kind, name.span.clone())?);
        Ok(rows)
    }
}
