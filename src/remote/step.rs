//! A named step of a script, which later steps refer to.

#[derive(Clone)]
pub struct SqlStep {
    pub name: String,
    pub sql: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The step's SQL is not a query, but Spark's description of a file. It follows the name in
    /// `CREATE TEMPORARY VIEW`.
    File,
    /// The step reads a relation, and checks each cell as it does.
    Rows,
    Derived,
}
