//! The paper's T_F* as plain Datalog. Nothing is ground, so it takes only the room of the rows that it derives.

use super::{Database, Grounding, Reach, Relations};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::ConstraintForm;
use crate::table::Table;

/// Each table, and after its own rows all that the full TGDs derive for it.
pub fn closed_tables(database: Database, insertable: Relations, budget: &Budget) -> Result<Vec<Table>> {
    let reach = Reach { closes_all: true, ..Reach::live(insertable, Relations::None) };
    let mut program = database.program.clone();
    let schema = &database.program.schema;
    let derives = |form: &ConstraintForm| match form {
        ConstraintForm::Rule(rule) if let [head] = &rule.heads[..] => {
            !form.is_foreign_key() && reach.is_closed(&schema[head.relation])
        }
        _ => false,
    };
    for constraint in &mut program.constraints {
        constraint.forms.retain(derives);
    }
    Ok(Grounding::of(Database { program: &program, ..database }, reach, budget)?.facts.tables)
}
