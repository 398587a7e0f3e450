//! SQL's counts and sums by group, as text and as the query that they mean.

use std::fmt::{self, Display, Formatter};

use super::{Atom, Fact, Formula, Instance, Mended, Program, Query, Relation, Term, Var, list, number};

/// A variable is the number of a column among those of all the tables, in their order.
pub struct Select {
    pub tables: Vec<Relation>,
    pub conditions: Vec<(Var, &'static str, Var)>,
    pub groups: Vec<Var>,
    pub aggregates: Vec<(&'static str, Option<Var>)>,
}

impl Relation {
    /// The relation with a last column that tells equal rows apart.
    fn numbered(self) -> Relation {
        Relation { arity: self.arity + 1, ..self }
    }
}

impl Program {
    /// The rows that SQL counts in a repair. Each has a further column, which tells equal rows apart.
    pub fn numbered_rows(&self, repair: &Mended) -> Instance {
        let mut rows = Instance::new();
        for fact in repair.instance() {
            let is_one = repair.inserted.contains(&fact) || self.is_identified(&fact);
            for copy in 0..if is_one { 1 } else { self.rows_behind(&fact, repair) } {
                rows.insert(Fact(fact.0.numbered(), [&fact.1[..], &[number(copy)]].concat()));
            }
        }
        rows
    }
}

impl Select {
    /// The same question about [`Program::numbered_rows`].
    pub fn query(&self) -> Query {
        let mut body = Vec::new();
        let mut columns = 0..;
        for table in &self.tables {
            let terms = columns.by_ref().take(table.arity).map(Term::Var).chain([Term::Any]);
            body.push(Formula::Atom(Atom(table.numbered(), terms.collect())));
        }
        for &(one, comparison, other) in &self.conditions {
            body.push(Formula::Compare(Term::Var(one), comparison, Term::Var(other)));
        }
        Query { outputs: self.groups.clone(), aggregates: self.aggregates.clone(), body }
    }
}

impl Display for Select {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mut names = Vec::new();
        let mut tables = Vec::new();
        for (at, table) in self.tables.iter().enumerate() {
            names.extend((0..table.arity).map(|column| format!("t{at}.c{column}")));
            tables.push(format!("{table} t{at}"));
        }
        let groups = Vec::from_iter(self.groups.iter().map(|&column| names[column].clone()));
        let aggregates = self.aggregates.iter().map(|(function, argument)| {
            format!("{function}({})", argument.map_or("*", |column| &names[column]))
        });
        let outputs = groups.iter().cloned().chain(aggregates);
        write!(f, "select {} from {}", list(outputs, ", "), list(tables, ", "))?;
        for (at, &(one, comparison, other)) in self.conditions.iter().enumerate() {
            let keyword = if at == 0 { "where" } else { "and" };
            write!(f, " {keyword} {} {comparison} {}", names[one], names[other])?;
        }
        if !groups.is_empty() {
            write!(f, " group by {}", list(groups, ", "))?;
        }
        Ok(())
    }
}
