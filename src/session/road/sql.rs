//! The task of writing queries as SQL. The user takes the SQL away, so only the names and the types of the
//! columns are read.

use std::sync::Arc;

use super::loader::Loader;
use super::{Site, Task};
use crate::error::Result;
use crate::program::{Query, RelId, SchemaColumn};
use crate::remote::{self, Dialect, Spread};
use crate::session::dataset::Dataset;
use crate::session::files::{Coverage, File, paths};
use crate::session::questions::Question;
use crate::source::Outline;

/// The task of writing SQL for the questions or, if there are none, for the loaded queries.
pub struct WriteSql<'a> {
    pub questions: &'a [Question],
}

/// A database without the rows of its files, which can only give its queries as SQL.
pub struct SqlDatabase {
    dataset: Arc<Dataset>,
    queries: Vec<Query>,
}

impl Task for WriteSql<'_> {
    type Database = SqlDatabase;

    fn open(self, loader: Loader, _: &Site) -> Result<SqlDatabase> {
        let dataset = loader.outline(Coverage::NamesAndTypes)?.dataset;
        Ok(SqlDatabase { queries: dataset.check_questions(self.questions)?, dataset })
    }
}

impl SqlDatabase {
    /// A statement for each query.
    pub fn statements(&self, dialect: Dialect) -> Result<Vec<String>> {
        let dataset = &self.dataset;
        dataset.refuse_column_preferences()?;
        let outlines: Vec<_> =
            dataset.program().schema.ids().map(|id| self.table(id)).collect::<Result<_>>()?;
        dataset.refuse_updates_in_engine(|id| outlines[id.0].is_some())?;
        let spread = Spread { database: dataset.database(), outlines: &outlines };
        self.queries
            .iter()
            .map(|query| remote::statement(spread, dialect, query, dataset.semantics))
            .collect()
    }

    /// The table that the SQL reads a relation from. A relation that is just its written facts has none.
    fn table(&self, id: RelId) -> Result<Option<Outline>> {
        let options = match self.dataset.catalog.files[id.0].as_deref() {
            Some(File { outline: Some(outline), .. }) => return Ok(Some(outline.clone())),
            Some(File { declaration, .. }) => paths::options(declaration)?.swap_remove(0),
            None if self.dataset.store().tables[id.0].len > 0 => return Ok(None),
            None => Arc::default(),
        };
        let relation = &self.dataset.program().schema[id];
        let typed =
            |column: &SchemaColumn| (column.name.clone(), column.typing.as_ref().map(|typing| typing.kind));
        Ok(Some(Outline::assumed(&relation.name, relation.columns.iter().map(typed).collect(), &options)))
    }
}
