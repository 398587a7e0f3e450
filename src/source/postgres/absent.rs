//! Replaces the PostgreSQL source in a build without the feature `postgres`. Each use of a server is an error.

mod text;

use std::sync::Arc;

use crate::budget::Budget;
use crate::error::{Error, Problem, Result};
use crate::source::{Loaded, Options, Outline, Request};
use crate::table::Pool;

#[derive(Default)]
pub struct Servers {}

impl Servers {
    pub fn expect(&mut self, _url: &str, _: Arc<Options>) {}

    pub fn load(&mut self, _url: &str, _: &Request, _: &Pool, _: &Budget) -> Result<Loaded> {
        Err(absent())
    }

    pub fn outline(&mut self, _url: &str, _: &Request, _: &Budget) -> Result<Outline> {
        Err(absent())
    }

    pub fn measure(&self, _: &Outline, _: usize, _: usize, _: &Budget) -> Result<Option<(usize, usize)>> {
        Err(absent())
    }

    pub fn fetch(&self, _: &Outline, _: &Options, _: &Pool, _: &Budget) -> Result<Loaded> {
        Err(absent())
    }

    pub fn run(&self, _sql: &str, _: &Budget, _: impl FnMut(&[Option<&str>]) -> Result<()>) -> Result<()> {
        Err(absent())
    }
}

fn absent() -> Error {
    let problem = Problem::new("postgres", "this build of certalog cannot reach PostgreSQL");
    problem.help("build it with the Cargo feature `postgres`").into()
}
