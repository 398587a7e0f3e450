//! A repair of cells, in each format.

use std::io;

use super::out::Out;
use crate::CellRepair;

pub fn summary(_: &CellRepair) -> String {
    String::new()
}

impl Out {
    pub fn cell_repair(&mut self, _: &CellRepair) -> io::Result<()> {
        Ok(())
    }
}
