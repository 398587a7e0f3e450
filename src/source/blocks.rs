//! A file on disk as blocks that any thread may read, and a fingerprint that tells whether it has changed.

use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::OnceLock;

use foldhash::quality::FixedState;
use rayon::prelude::*;

use crate::tuning::Threshold;

pub(super) struct Blocks<'a> {
    path: &'a Path,
    /// The length of the file in bytes.
    pub len: usize,
    /// The length of every block but the last.
    pub size: usize,
    /// The hash of each block that has been read.
    hashes: Vec<OnceLock<u64>>,
}

impl<'a> Blocks<'a> {
    pub fn of(path: &'a Path) -> io::Result<Blocks<'a>> {
        let len = usize::try_from(path.metadata()?.len()).map_err(io::Error::other)?;
        let size = Threshold::BlockBytes.at_least_one();
        Ok(Blocks { path, len, size, hashes: vec![OnceLock::new(); len.div_ceil(size)] })
    }

    pub fn count(&self) -> usize {
        self.hashes.len()
    }

    fn open_at(&self, offset: usize) -> io::Result<File> {
        let mut file = File::open(self.path)?;
        file.seek(SeekFrom::Start(offset as u64))?;
        Ok(file)
    }

    /// Reads a block into the start of `buffer`, which has room for it.
    pub fn read<'b>(&self, number: usize, buffer: &'b mut [u8]) -> io::Result<&'b [u8]> {
        let hash = self.hashes.get(number).ok_or(io::ErrorKind::UnexpectedEof)?;
        let block = &mut buffer[..self.size.min(self.len - number * self.size)];
        self.open_at(number * self.size)?.read_exact(block)?;
        hash.get_or_init(|| FixedState::default().hash_one(&block));
        Ok(block)
    }

    /// The offset after the first `\n` at or after `offset`, or else the end of the file.
    pub fn after_line_end(&self, offset: usize) -> io::Result<usize> {
        Ok(self.len.min(offset + BufReader::new(self.open_at(offset)?).skip_until(b'\n')?))
    }

    /// The bytes from this offset on.
    pub fn tail(&self, offset: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.len - offset];
        self.open_at(offset)?.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The hash of the whole file, for which the blocks that have not been read are read now.
    pub fn fingerprint(&self) -> io::Result<u64> {
        let unread = (0..self.count()).into_par_iter().filter(|&number| self.hashes[number].get().is_none());
        unread
            .try_for_each_init(|| vec![0; self.size], |buffer, number| self.read(number, buffer).map(drop))?;
        let hashes: Vec<Option<&u64>> = self.hashes.iter().map(OnceLock::get).collect();
        Ok(FixedState::default().hash_one(hashes))
    }

    /// All the bytes, and their fingerprint. Most of the cost is in touching fresh memory, which threads can share.
    pub fn whole(&self) -> io::Result<(Vec<u8>, u64)> {
        if self.count() <= 1 {
            // Some special files give no length.
            let bytes = std::fs::read(self.path)?;
            let hash = FixedState::default().hash_one(&bytes);
            return Ok((bytes, FixedState::default().hash_one(vec![Some(hash)])));
        }
        // Asking first turns a file that is too large into an error instead of an abort.
        Vec::<u8>::new().try_reserve_exact(self.len)?;
        let mut bytes = vec![0; self.len];
        let blocks = bytes.par_chunks_mut(self.size).enumerate();
        blocks.try_for_each(|(number, block)| self.read(number, block).map(drop))?;
        Ok((bytes, self.fingerprint()?))
    }
}
