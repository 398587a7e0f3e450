//! Compressed files and zip archives, unpacked in memory up to a limit.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use super::input::{self, FileFormat};
use super::lines::in_file;
use super::packing::Packing;
use super::{Reading, records};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::hint::{Hint, Limit};
use crate::tuning::Threshold;

/// How many layers are unpacked at most, since an archive can be made to hold itself.
const MOST_LAYERS: usize = 3;

pub(super) struct Unpacked {
    pub bytes: Vec<u8>,
    /// The name of the member, if the bytes come from a zip archive.
    pub member: Option<PathBuf>,
}

/// Undoes any compression, and takes the chosen member out of a zip archive. A workbook stays an archive.
pub(super) fn unpack(mut bytes: Vec<u8>, reading: &Reading) -> Result<Unpacked> {
    let mut member = None;
    for _ in 0..MOST_LAYERS {
        let Some(packing) = Packing::of(&bytes) else { break };
        let mut content = Vec::new();
        let mut take = |reader: &mut dyn Read| inflate(reader, &mut content, reading);
        match packing {
            Packing::Gzip => {
                // Tapes and some transfers fill the last block with zeros.
                let mut rest = &bytes[..];
                while rest.iter().any(|&byte| byte != 0) {
                    take(&mut flate2::bufread::GzDecoder::new(&mut rest))?;
                }
            }
            Packing::Zstd => take(&mut zstd_decoder(&bytes).map_err(|error| damaged(error, reading))?)?,
            Packing::Bzip2 => take(&mut bzip2::bufread::MultiBzDecoder::new(&bytes[..]))?,
            Packing::Xz => take(&mut lzma_rust2::XzReader::new(&bytes[..], true))?,
            Packing::Zip => {
                let archive = zip::ZipArchive::new(Cursor::new(&bytes[..]));
                let mut archive = archive.map_err(|error| damaged(error, reading))?;
                let names: Vec<String> =
                    archive.file_names().filter_map(|name| Some(name.ok()?.into_owned())).collect();
                if is_workbook(&names) {
                    break;
                }
                let name = choose_member(names, reading)?;
                take(&mut archive.by_name(&name).map_err(|error| damaged(error, reading))?)?;
                member = Some(name.into());
            }
        }
        bytes = content;
    }
    if member.is_none() && reading.options.member.is_some() && !reading.is_part {
        return Err(in_file(reading.shown, "the option `member` applies only to a zip archive").into());
    }
    Ok(Unpacked { bytes, member })
}

fn zstd_decoder(bytes: &[u8]) -> io::Result<impl Read> {
    let mut decoder = zstd::Decoder::with_buffer(bytes)?;
    // The files of `zstd --long` need such a window.
    decoder.window_log_max(31)?;
    Ok(decoder)
}

fn is_workbook(names: &[String]) -> bool {
    let has = |wanted: &str| names.iter().any(|name| name.replace('\\', "/").eq_ignore_ascii_case(wanted));
    has("[Content_Types].xml") || has("xl/workbook.xml") || (has("mimetype") && has("content.xml"))
}

/// The member to read. Folders and the files that macOS adds do not count, nor does a read-me beside data files.
fn choose_member(mut names: Vec<String>, reading: &Reading) -> Result<String> {
    names.retain(|name| {
        !name.ends_with('/') && !name.split('/').any(|step| step.starts_with("._") || step == ".DS_Store")
    });
    let named = reading.options.member.as_deref();
    let is_data = |name: &String| {
        let stem = input::stem(Path::new(name)).to_lowercase();
        FileFormat::of_name(Path::new(name)).is_some() && !["readme", "license", "licence"].contains(&&*stem)
    };
    if named.is_none() && names.iter().any(is_data) {
        names.retain(is_data);
    }
    Ok(names.swap_remove(records::choose(&names, named, "member", reading)?))
}

/// Appends all that the reader gives, a block at a time so that the budget and the limit can stop it.
fn inflate(reader: &mut dyn Read, bytes: &mut Vec<u8>, reading: &Reading) -> Result<()> {
    let size = Threshold::BlockBytes.at_least_one();
    loop {
        reading.budget.check()?;
        let read = reader.take(size as u64).read_to_end(bytes).map_err(|error| damaged(error, reading))?;
        admit(bytes.len() as u64, reading)?;
        if read < size {
            return Ok(());
        }
    }
}

/// Fails if a file that unpacks to `size` bytes is over the limit.
pub(super) fn admit(size: u64, Reading { shown, budget, .. }: &Reading) -> Result<()> {
    let most = budget.limits.unpacked_bytes;
    if size <= most {
        return Ok(());
    }
    let problem = Problem::new("limit", format!("{shown} unpacks to over {most} bytes, which is the limit"));
    let help = Hint::RaiseLimit { limit: Limit::Unpacked, first: "store it unpacked, a workbook as CSV" };
    Err(Error::new(ErrorKind::Limit, problem.help(help)))
}

fn damaged(error: impl Into<io::Error>, reading: &Reading) -> Error {
    let problem = in_file(reading.shown, format!("it cannot be unpacked: {}", error.into()));
    problem.help("check that the file is whole, and has no password").into()
}
