//! The `from` clause: tables and subqueries.

use sqlparser::ast::{self as sql, TableFactor};

use super::Binder;
use super::scope::{Field, Scope, TableSource};
use crate::error::Span;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::{BoundTable, Join, JoinKind};
use crate::sql::refusal::unsupported;
use crate::syntax::ast::Name;

impl Binder<'_> {
    /// Binds a `from` clause, and gives its table and its columns. `start` is the keyword of its `select`.
    pub fn tables(
        &mut self,
        from: &[sql::TableWithJoins],
        scope: &Scope,
        start: &Span,
    ) -> Result<(BoundTable, Vec<Field>)> {
        let Some((first, others)) = from.split_first() else { return Ok((BoundTable::Unit, Vec::new())) };
        let (mut left, mut fields) = self.joins(first, scope, start)?;
        for other in others {
            let (right, more) = self.joins(other, scope, start)?;
            left = BoundTable::Join(Box::new(Join { kind: JoinKind::Inner, left, right, on: Vec::new() }));
            fields.extend(more);
        }
        Ok((left, fields))
    }

    fn joins(
        &mut self,
        table: &sql::TableWithJoins,
        scope: &Scope,
        start: &Span,
    ) -> Result<(BoundTable, Vec<Field>)> {
        let sql::TableWithJoins { relation, joins } = table;
        let mut joined = self.factor(relation, scope, start)?;
        for join in joins {
            joined = self.join(joined, join, scope, start)?;
        }
        Ok(joined)
    }

    /// Binds one operand of a join: a table, a subquery or a join in parentheses, with its alias.
    pub fn factor(
        &mut self,
        factor: &TableFactor,
        scope: &Scope,
        start: &Span,
    ) -> Result<(BoundTable, Vec<Field>)> {
        let refuse = |what| Err(unsupported(what, &self.text.around(factor)));
        let ((table, fields), alias) = match factor {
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
                let (query, fields) = self.subquery(subquery, scope)?;
                ((BoundTable::Subquery(Box::new(query)), fields), alias)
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
        let Some(alias) = alias else { return Ok((table, fields)) };
        self.text.check_table_alias(&alias.name)?;
        Ok((table, self.rename(fields, alias)?))
    }

    /// Binds the name of a relation or of a `with` table. Each use of one has columns of its own.
    fn table(&mut self, name: &Name, scope: &Scope) -> Result<(BoundTable, Vec<Field>)> {
        self.size.add_tables(1, &name.span)?;
        let schema = self.typer.schema;
        let mut columns = Vec::new();
        let mut fields = Vec::new();
        let table = match scope.source(name, schema)? {
            TableSource::WithTable(definition) => {
                for field in &definition.fields {
                    let (column, Typed { expr, .. }) =
                        self.typed_column(&field.title, field.value.slot, &name.span);
                    columns.push(column);
                    fields.push(Field { value: Typed { expr, ..field.value.clone() }, ..field.clone() });
                }
                BoundTable::Defined { definition: definition.id, columns }
            }
            TableSource::Relation(relation) => {
                for (at, stored) in schema[relation].columns.iter().enumerate() {
                    let slot = self.typer.column(relation, at);
                    let (column, value) = self.typed_column(&stored.name, slot, &name.span);
                    columns.push(column);
                    fields.push(Field {
                        table: Some(schema[relation].name.clone()),
                        ..Field::new(&stored.name, value)
                    });
                }
                BoundTable::Relation { relation, columns }
            }
        };
        Ok((table, fields))
    }
}
