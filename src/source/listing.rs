//! Files that only Spark can list and read. Their names are judged as those of a folder here would be.

use std::collections::BTreeSet;
use std::path::Path;

use super::input::Format;
use super::outline::{Address, Location, Native, Outline, refusal};
use super::partition::{self, Partition};
use super::{Reading, Request, delimited};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::syntax::{list, names};

/// The compressions that Spark undoes by itself.
const CODECS: [&str; 6] = ["gz", "bz2", "zst", "snappy", "lz4", "deflate"];

pub struct ListedFile {
    pub path: String,
    pub bytes: u64,
}

/// The files of one relation: all of one format, and under folders with the same keys.
#[derive(Default)]
pub struct Listing {
    pub addresses: Vec<Address>,
    /// The first that is not empty.
    pub sample: Option<String>,
    format: Option<Format>,
    /// Those of the first file.
    partitions: Option<Vec<Partition>>,
    notes: Vec<String>,
}

fn name_of(file: &ListedFile) -> &str {
    file.path.rsplit('/').next().unwrap_or_default()
}

fn format_of(file: &ListedFile) -> Option<Format> {
    let name = name_of(file);
    let inner =
        name.rsplit_once('.').filter(|(_, last)| CODECS.contains(last)).map_or(name, |(inner, _)| inner);
    Format::of_name(Path::new(inner)).1
}

impl Listing {
    /// Adds the files that Spark has found under `url`.
    pub fn add(&mut self, url: &str, mut files: Vec<ListedFile>, shown: &str) -> Result<()> {
        files.sort_by(|a, b| a.path.cmp(&b.path));
        let has_data = files.iter().any(|file| format_of(file).is_some());
        let (files, others): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|it| !has_data || format_of(it).is_some());
        if let Some(other) = others.first() {
            self.admit_skipping(&others, shown)?;
            self.notes.push(format!("{} is not read, since its name is not that of a data file", other.path));
        }
        let extensions =
            BTreeSet::from_iter(files.iter().filter_map(|file| Some(name_of(file).rsplit_once('.')?.1)));
        let filter = (!others.is_empty()).then(|| format!("*.{{{}}}", list(&extensions, ",")));
        if let Some(odd) =
            others.iter().find(|it| extensions.iter().any(|last| it.path.ends_with(&format!(".{last}"))))
        {
            return Err(refusal(shown, format!("{} is not named like the other files", odd.path)).into());
        }
        self.addresses.push(Address::Url { url: url.into(), filter });
        files.iter().try_for_each(|file| self.admit(file, url, shown))
    }

    /// Leaving out a part would make every answer doubtful.
    fn admit_skipping(&self, others: &[ListedFile], shown: &str) -> Result<(), Problem> {
        let is_part = |file: &&ListedFile| match name_of(file).rsplit_once('.') {
            Some((_, extension)) => super::walk::FOREIGN.contains(&extension),
            None => name_of(file).contains(|c: char| c.is_ascii_digit()),
        };
        others.iter().find(is_part).map_or(Ok(()), |part| {
            let problem = refusal(shown, format!("{} is not in the format of the other files", part.path));
            Err(problem.help("name the files of one format with a glob, or name their table in the catalog"))
        })
    }

    fn admit(&mut self, file: &ListedFile, url: &str, shown: &str) -> Result<()> {
        let (path, name) = (&file.path, name_of(file));
        let extension = name.rsplit('.').next().unwrap_or_default();
        let is_foreign = !CODECS.contains(&extension)
            && (super::walk::FOREIGN.contains(&extension) || ["zip", "xz"].contains(&extension));
        let format = format_of(file).unwrap_or(Format::Delimited);
        // The scheme and the host may be spelt otherwise than in the program.
        let inside = |url: &'_ str| {
            url.split_once(':').map_or(url, |(_, rest)| rest).trim_start_matches('/').to_owned()
        };
        let partitions = match inside(path) == inside(url) {
            true => Vec::new(),
            false => partition::of(Path::new(&inside(path)), Path::new(&inside(url)), path)?,
        };
        let keys = |partitions: &[Partition]| Vec::from_iter(partitions.iter().map(|it| it.heading.clone()));
        let why = match () {
            _ if name.contains(':') => "has a `:` in its name",
            _ if is_foreign || !matches!(format, Format::Delimited | Format::Tabs | Format::Parquet) => {
                "is neither Parquet nor delimited text, plain or in a compression that Spark knows"
            }
            _ if *self.format.get_or_insert(format) != format => "is not in the format of the other files",
            _ if partitions.iter().any(|it| !path.contains(&format!("/{}=", it.heading))) => {
                "has escapes in the key of a folder"
            }
            _ if keys(self.partitions.get_or_insert_with(|| partitions.clone())) != keys(&partitions) => {
                "is under other partitions than the other files"
            }
            _ => {
                self.sample = self.sample.take().or((file.bytes > 0).then(|| path.clone()));
                return Ok(());
            }
        };
        Err(refusal(shown, format!("{path} {why}")).into())
    }

    /// Hive's parts have no extension, so the first bytes of the sample tell.
    pub fn is_parquet(&mut self, start: impl FnOnce() -> Result<String>) -> Result<bool> {
        let is_unnamed = self.sample.as_ref().is_some_and(|path| Path::new(path).extension().is_none());
        if is_unnamed && start()?.starts_with("PAR1") {
            self.format = Some(Format::Parquet);
        }
        Ok(self.format == Some(Format::Parquet))
    }

    /// From the headings and the types that Spark has merged from all the files.
    pub fn parquet(
        self,
        schema: &[(String, Option<Native>)],
        request: &Request,
        budget: &Budget,
    ) -> Result<Outline> {
        let mut keys = BTreeSet::new();
        if let Some((heading, _)) = schema.iter().find(|(heading, _)| !keys.insert(names::key(heading))) {
            return Err(refusal(
                request.shown,
                format!("its files spell the column `{heading}` in several ways"),
            )
            .into());
        }
        let location = Location::Parquet(self.addresses.clone());
        self.outline(request, budget, |reading| Outline::of_schema(location, schema, reading))
    }

    /// From the first lines of the sample.
    pub fn delimited(self, start: &str, request: &Request, budget: &Budget) -> Result<Outline> {
        let (files, format) = (self.addresses.clone(), self.format.unwrap_or(Format::Delimited));
        self.outline(request, budget, |reading| delimited::outline(files, start, format, reading))
    }

    fn outline(
        self,
        request: &Request,
        budget: &Budget,
        make: impl FnOnce(&Reading) -> Result<Outline>,
    ) -> Result<Outline> {
        request.options.suit(self.format.as_slice(), request.shown)?;
        let partitions = &self.partitions.unwrap_or_default();
        let mut outline = make(&Reading { partitions, ..Reading::of(request, budget) })?;
        outline.notes.extend(self.notes);
        Ok(outline)
    }
}
