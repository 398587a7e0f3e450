//! Outlines of what only Spark can open: the tables of its catalog, and files at any address that it knows.

use super::Cluster;
use crate::budget::Budget;
use crate::error::Result;
use crate::remote::Dialect::Spark;
use crate::remote::{files, refusal};
use crate::source::{Address, FileListing, ListedFile, Location, Native, Outline, Request};
use crate::syntax::list;
use crate::table::Type;

/// The name of the view that is being looked at.
const PROBE: &str = "certalog_probe";

/// The local reader finds the header and the delimiter in this many lines.
const FIRST_LINES: usize = 101;

/// The folders that mark files among which some rows no longer count.
const LOGS: [(&str, &str); 2] = [("_delta_log", "Delta"), (".hoodie", "Hudi")];

struct ViewSchema {
    /// The headings of a view, and how each is stored.
    columns: Vec<(String, Option<Native>)>,
    /// The positions of the Boolean columns.
    booleans: Vec<usize>,
}

/// The statement that defines the view [`PROBE`].
fn probe(description: &str) -> [String; 1] {
    [format!("CREATE OR REPLACE TEMPORARY VIEW {PROBE} {description}")]
}

fn address(url: String) -> Address {
    Address::Url { url, filter: None }
}

/// The statement that defines [`PROBE`] as the list of the files under a URL.
fn listing(url: String) -> Result<[String; 1]> {
    Ok(probe(&format!("USING binaryFile OPTIONS ({})", files::options(&address(url))?)))
}

impl Cluster {
    pub fn outline_table(&self, request: &Request, budget: &Budget) -> Result<Outline> {
        let table = Spark.reference(&Outline::catalog_name(request.options));
        let ViewSchema { columns, booleans } =
            self.schema(&format!("AS SELECT * FROM {table}"), request.shown, budget)?;
        let mut outline = Outline::of_catalog(&columns, request, budget)?;
        for column in &mut outline.columns {
            column.holds_booleans = booleans.contains(&column.position);
        }
        Ok(outline)
    }

    /// Each of `urls` is a file, a folder or a glob.
    pub fn outline_files(&self, urls: &[String], request: &Request, budget: &Budget) -> Result<Outline> {
        let shown = request.shown;
        let mut listing = FileListing::default();
        let mut seen = foldhash::HashSet::default();
        let mut samples = Vec::new();
        for url in urls {
            let files = self.list(url, shown, budget)?;
            for file in &files {
                if !seen.insert(file.path.clone()) {
                    return Err(refusal(format!("{shown}: {} is named twice", file.path)).into());
                }
            }
            listing.add(url, files, shown)?;
            samples.extend(listing.sample.take());
        }
        listing.sample = samples.first().cloned();
        let first =
            samples.first().ok_or_else(|| refusal(format!("{shown}: there is no file with any data")))?;
        let differ = || refusal(format!("{shown}: the paths lead to files with different columns"));
        if listing.is_parquet(|| self.first_lines(first, shown, budget))? {
            let schema = |address| Ok(self.schema(&files::parquet(address)?, shown, budget)?.columns);
            let mut schemas: Vec<_> = listing.addresses.iter().map(schema).collect::<Result<_>>()?;
            schemas.dedup();
            let [schema] = &schemas[..] else { return Err(differ().into()) };
            return listing.parquet(schema, request, budget);
        }
        let starts = samples.iter().map(|sample| self.first_lines(sample, shown, budget));
        let starts: Vec<String> = starts.collect::<Result<_>>()?;
        let outline = listing.delimited(&starts[0], request, budget)?;
        let has_header = matches!(outline.location, Location::Delimited { has_header: true, .. });
        if has_header && starts.iter().any(|start| start.lines().next() != starts[0].lines().next()) {
            return Err(differ().into());
        }
        Ok(outline)
    }

    fn list(&self, url: &str, shown: &str, budget: &Budget) -> Result<Vec<ListedFile>> {
        if url.contains("**") {
            let help = "name the folder: it is read at any depth";
            return Err(refusal(format!("{shown}: Spark's globs have no `**`")).help(help).into());
        }
        let select = format!("SELECT path, {} FROM {PROBE}", Spark.cast("length", Type::Text));
        let rows = self.rows(&listing(url.into())?, &select, shown, budget)?;
        for (log, kind) in LOGS {
            let folder = format!("{}/{log}", url.trim_end_matches('/'));
            if self.try_rows(&listing(folder)?, "SELECT ''", budget)?.is_ok() {
                let problem =
                    refusal(format!("{shown}: it is a {kind} table, whose files may hold deleted rows"));
                return Err(problem
                    .help(r#"name it in the catalog, as in `from "spark:schema.name"`"#)
                    .into());
            }
        }
        let file = |row: Vec<Option<String>>| {
            let [Some(path), Some(bytes)] = <[_; 2]>::try_from(row).ok()? else { return None };
            Some(ListedFile { path, bytes: bytes.parse().ok()? })
        };
        Ok(rows.into_iter().filter_map(file).collect())
    }

    fn first_lines(&self, file: &str, shown: &str, budget: &Budget) -> Result<String> {
        let view =
            probe(&format!("USING text OPTIONS ({})", files::options(&address(files::escaped(file)))?));
        // Only the piece at the start of the file, however Spark orders the pieces.
        let select =
            format!("SELECT value FROM {PROBE} WHERE input_file_block_start() = 0 LIMIT {FIRST_LINES}");
        let lines = self.cells(&view, &select, shown, budget)?;
        Ok(lines.into_iter().map(|line| line + "\n").collect())
    }

    /// The cells of a query that are not null, row by row.
    fn cells(
        &self,
        statements: &[String],
        select: &str,
        shown: &str,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        Ok(self.rows(statements, select, shown, budget)?.into_iter().flatten().flatten().collect())
    }

    /// The columns of a view. One row of nulls gives their names, as the keys of a JSON object, and their
    /// types.
    fn schema(&self, view: &str, shown: &str, budget: &Budget) -> Result<ViewSchema> {
        let nulls = format!("(SELECT 1) LEFT JOIN (SELECT * FROM {PROBE} LIMIT 0) AS own");
        let select =
            format!("SELECT to_json(struct(own.*), map('ignoreNullFields', 'false')) FROM {nulls} ON true");
        let object = self.cells(&probe(view), &select, shown, budget)?.concat();
        let object: serde_json::Map<_, _> = serde_json::from_str(&object).unwrap_or_default();
        let numbered = || (0..object.len()).map(|at| format!("c{at}"));
        let types = list(numbered().map(|column| format!("typeof({column})")), ", ");
        let select = format!("SELECT {types} FROM {nulls}({}) ON true", list(numbered(), ", "));
        let types = self.cells(&[], &select, shown, budget)?;
        let booleans = (0..types.len()).filter(|&at| types[at] == "boolean").collect();
        let columns = object.into_iter().zip(&types).map(|((heading, _), name)| (heading, native(name)));
        Ok(ViewSchema { columns: columns.collect(), booleans })
    }
}

/// How a type of Spark's is stored, or `None` for a type that Spark would print in its own way.
fn native(name: &str) -> Option<Native> {
    Some(match name.split(['(', ' ']).next()? {
        "tinyint" | "smallint" | "int" | "bigint" => Native::Integer,
        "decimal" => Native::Decimal,
        "float" => Native::Float(f32::DIGITS as usize),
        "double" => Native::Float(f64::DIGITS as usize),
        "date" => Native::Date,
        _ if name == "timestamp" || name == "timestamp_ntz" => Native::Instant,
        "string" | "varchar" | "char" | "boolean" => Native::Text,
        _ => return None,
    })
}
