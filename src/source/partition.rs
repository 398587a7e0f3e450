//! The columns that folders give, as in `year=2025/`, with Hive's escapes.

use std::path::Path;

use percent_encoding::percent_decode_str;

use super::lines::in_file;
use super::walk::has_wildcard;
use crate::error::Result;

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A cell that all the rows of a file share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct PartitionCell {
    pub heading: String,
    /// The cell, which is empty for null.
    pub cell: String,
}

/// The key and the value in the name of a folder such as `year=2025`.
pub(super) fn split(folder: &str) -> Option<(&str, &str)> {
    folder.split_once('=').filter(|(key, _)| !key.is_empty())
}

/// The partitions on the path of a file that was found under `written`. Of the folders that `written` names in full,
/// only the last ones count: `sales/year=2025` has a year, and `run=3/sales` just lies somewhere.
pub(super) fn of(file: &Path, written: &Path, shown: &str) -> Result<Vec<PartitionCell>> {
    let folders: Vec<_> = file.parent().into_iter().flatten().map(|name| name.to_string_lossy()).collect();
    let named_in_full = written.iter().take_while(|step| !has_wildcard(&step.to_string_lossy())).count();
    let last_plain = folders.iter().take(named_in_full).rposition(|folder| split(folder).is_none());
    let counted = &folders[last_plain.map_or(0, |last| last + 1)..];
    let mut partitions: Vec<PartitionCell> = Vec::new();
    for (key, value) in counted.iter().filter_map(|folder| split(folder)) {
        let decode = |text| {
            let failed =
                |_| in_file(shown, format!("the escapes in the folder `{key}={value}` are not UTF-8"));
            percent_decode_str(text).decode_utf8().map(String::from).map_err(failed)
        };
        let heading = decode(key)?;
        let cell = decode(if value == NULL { "" } else { value })?;
        if partitions.iter().any(|other| crate::syntax::names::are_alike(&other.heading, &heading)) {
            return Err(in_file(shown, format!("two of its folders give the column `{key}`")).into());
        }
        partitions.push(PartitionCell { heading, cell });
    }
    Ok(partitions)
}
