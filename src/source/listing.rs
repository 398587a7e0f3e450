//! Files that only Spark can list and read. Their names are judged as those of a folder here would be.

use std::collections::BTreeSet;
use std::path::Path;

use super::input::FileFormat;
use super::outline::{Address, Location, Native, Outline, refusal};
use super::partition::{self, PartitionCell};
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
pub struct FileListing {
    pub addresses: Vec<Address>,
    /// The path of the first file that is not empty.
    pub sample: Option<String>,
    format: Option<FileFormat>,
    /// The partitions of the first file.
    partitions: Option<Vec<PartitionCell>>,
    notes: Vec<String>,
}

fn name_of(file: &ListedFile) -> &str {
    file.path.rsplit('/').next().unwrap_or_default()
}

fn format_of(file: &ListedFile) -> Option<FileFormat> {
    let name = name_of(file);
    let inner =
        name.rsplit_once('.').filter(|(_, last)| CODECS.contains(last)).map_or(name, |(inner, _)| inner);
    FileFormat::of_name(Path::new(inner))
}

/// A URL without its scheme and the slashes after that, which Spark may write otherwise than the program does.
fn without_scheme(url: &str) -> &str {
    url.split_once(':').map_or(url, |(_, rest)| rest).trim_start_matches('/')
}

fn have_same_keys(ours: &[PartitionCell], theirs: &[PartitionCell]) -> bool {
    ours.iter().map(|partition| &partition.heading).eq(theirs.iter().map(|partition| &partition.heading))
}

/// Fails if a file that would be left out looks like a part of the table, since every answer would be doubtful.
fn admit_skipping(skipped: &[ListedFile], shown: &str) -> Result<(), Problem> {
    let is_part = |file: &&ListedFile| match name_of(file).rsplit_once('.') {
        Some((_, extension)) => super::walk::FOREIGN.contains(&extension),
        None => name_of(file).contains(|c: char| c.is_ascii_digit()),
    };
    let Some(part) = skipped.iter().find(is_part) else { return Ok(()) };
    let problem = refusal(shown, format!("{} is not in the format of the other files", part.path));
    Err(problem.help("name the files of one format with a glob, or name their table in the catalog"))
}

/// A glob that matches the names of the `kept` files, and none of the `skipped` ones.
fn glob_for(kept: &[ListedFile], skipped: &[ListedFile], shown: &str) -> Result<String, Problem> {
    let extensions: BTreeSet<&str> =
        kept.iter().filter_map(|file| name_of(file).rsplit_once('.')).map(|(_, last)| last).collect();
    for file in skipped {
        if extensions.iter().any(|last| file.path.ends_with(&format!(".{last}"))) {
            return Err(refusal(shown, format!("{} is not named like the other files", file.path)));
        }
    }
    Ok(format!("*.{{{}}}", list(&extensions, ",")))
}

impl FileListing {
    /// Adds the files that Spark has found under `url`.
    pub fn add(&mut self, url: &str, mut files: Vec<ListedFile>, shown: &str) -> Result<()> {
        files.sort_by(|a, b| a.path.cmp(&b.path));
        let has_data = files.iter().any(|file| format_of(file).is_some());
        let (kept, skipped): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| !has_data || format_of(file).is_some());
        let mut filter = None;
        if let Some(first) = skipped.first() {
            admit_skipping(&skipped, shown)?;
            self.notes.push(format!("{} is not read, since its name is not that of a data file", first.path));
            filter = Some(glob_for(&kept, &skipped, shown)?);
        }
        self.addresses.push(Address::Url { url: url.into(), filter });
        for file in &kept {
            self.admit(file, url, shown)?;
        }
        Ok(())
    }

    /// Fails unless Spark can read the file together with the earlier ones.
    fn admit(&mut self, file: &ListedFile, url: &str, shown: &str) -> Result<()> {
        let path = &file.path;
        let name = name_of(file);
        let refuse = |why: &str| Err(refusal(shown, format!("{path} {why}")).into());
        let extension = name.rsplit('.').next().unwrap_or_default();
        let is_foreign = !CODECS.contains(&extension)
            && (super::walk::FOREIGN.contains(&extension) || ["zip", "xz"].contains(&extension));
        let format = format_of(file).unwrap_or(FileFormat::Delimited);
        let mut partitions = Vec::new();
        if without_scheme(path) != without_scheme(url) {
            partitions =
                partition::of(Path::new(without_scheme(path)), Path::new(without_scheme(url)), path)?;
        }
        if name.contains(':') {
            return refuse("has a `:` in its name");
        }
        if is_foreign || !matches!(format, FileFormat::Delimited | FileFormat::Tabs | FileFormat::Parquet) {
            return refuse(
                "is neither Parquet nor delimited text, plain or in a compression that Spark knows",
            );
        }
        if *self.format.get_or_insert(format) != format {
            return refuse("is not in the format of the other files");
        }
        if partitions.iter().any(|partition| !path.contains(&format!("/{}=", partition.heading))) {
            return refuse("has escapes in the key of a folder");
        }
        if !have_same_keys(self.partitions.get_or_insert_with(|| partitions.clone()), &partitions) {
            return refuse("is under other partitions than the other files");
        }
        if self.sample.is_none() && file.bytes > 0 {
            self.sample = Some(path.clone());
        }
        Ok(())
    }

    /// Whether the files are Parquet. Hive's files have no extension, so there the `start` of the sample tells.
    pub fn is_parquet(&mut self, start: impl FnOnce() -> Result<String>) -> Result<bool> {
        let is_unnamed = self.sample.as_ref().is_some_and(|path| Path::new(path).extension().is_none());
        if is_unnamed && start()?.starts_with("PAR1") {
            self.format = Some(FileFormat::Parquet);
        }
        Ok(self.format == Some(FileFormat::Parquet))
    }

    /// The outline of Parquet files, from the headings and the types that Spark has merged from them all.
    pub fn parquet(
        self,
        schema: &[(String, Option<Native>)],
        request: &Request,
        budget: &Budget,
    ) -> Result<Outline> {
        let mut keys = BTreeSet::new();
        for (heading, _) in schema {
            if !keys.insert(names::key(heading)) {
                let why = format!("its files spell the column `{heading}` in several ways");
                return Err(refusal(request.shown, why).into());
            }
        }
        let location = Location::Parquet(self.addresses.clone());
        self.outline(request, budget, |reading| Outline::of_schema(location, schema, reading))
    }

    /// The outline of delimited files, from the first lines of the sample.
    pub fn delimited(self, start: &str, request: &Request, budget: &Budget) -> Result<Outline> {
        let files = self.addresses.clone();
        let format = self.format.unwrap_or(FileFormat::Delimited);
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
