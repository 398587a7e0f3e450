//! `show`: what the constraints come to.

use std::io;

use foldhash::HashSet;

use super::args::{Format, Questions, Topic};
use super::commands::Shell;
use super::json::{Json, Object};
use super::out::{Out, Style};
use super::{Outcome, Status, dot};
use crate::error::{Problem, Result};
use crate::program::{Class, Program};
use crate::remote::Dialect;
use crate::repair::Minimality;
use crate::session::GroundRule;
use crate::syntax::list;
use crate::{Block, Fact, Semantics, Session};

impl Shell {
    pub fn show(&mut self, topic: Topic, fact: Option<&str>, depth: usize) -> Outcome {
        let missing = || {
            Problem::new("usage", "supports and blocks are of one fact")
                .help("name it, as in --fact 'R(1, \"a\")'")
        };
        match topic {
            Topic::Sql => {
                let problem = Problem::new("usage", "SQL is shown from the command line only");
                return Err(problem.help("run `certalog show sql FILE --dialect NAME`").into());
            }
            Topic::Class => self.out.class(self.session.program(), self.session.semantics())?,
            Topic::Datalog => {
                let rules = self.session.datalog()?;
                let (program, has_comments) = (self.session.program(), self.out.format == Format::Table);
                for (at, (constraint, _)) in program.forms().enumerate().filter(|_| has_comments) {
                    self.out.styled(
                        Style::Dim,
                        &format!("% c{}: {}", at + 1, program.constraints[constraint].title()),
                    )?;
                }
                self.out.listing("datalog", &rules, rules.iter().cloned())?;
            }
            Topic::Hull => {
                let hull = self.work(Session::hull)?;
                match self.out.format {
                    Format::Json => self
                        .out
                        .bytes(&Object(&[("facts", &hull.facts), ("negated", &hull.negated)]).line())?,
                    _ => self.out.listing(
                        "literal",
                        &hull.facts,
                        hull.facts
                            .iter()
                            .map(Fact::to_string)
                            .chain(hull.negated.iter().map(|fact| format!("not {fact}"))),
                    )?,
                }
            }
            Topic::Rules => {
                let rules = self.work(Session::rules)?;
                let mut seen = HashSet::default();
                self.out.listing(
                    "rules",
                    &rules,
                    rules.iter().map(spell_rule).filter(|rule| seen.insert(rule.clone())),
                )?;
            }
            Topic::Graph => {
                let (hull, rules) = (self.work(Session::hull)?, self.work(Session::rules)?);
                let centre = fact.map(|fact| self.session.in_hull(&hull, fact)).transpose()?;
                let graph =
                    dot::graph(&hull, &rules, self.session.program(), centre.map(|centre| (centre, depth)));
                match self.out.format {
                    Format::Json => self.out.bytes(&Object(&[("dot", &graph)]).line())?,
                    _ => self.out.bytes(graph.as_bytes())?,
                }
            }
            Topic::Supports => {
                let supports = self.work(|session| session.supports(fact.ok_or_else(missing)?))?;
                self.out.listing("supports", &supports, supports.iter().map(set))?;
            }
            Topic::Blocks => {
                let blocks = self.work(|session| session.blocks(fact.ok_or_else(missing)?))?;
                self.out.listing(
                    "blocks",
                    &blocks,
                    blocks.iter().map(|block| format!("({}, {})", set(&block.present), set(&block.absent))),
                )?;
            }
        }
        Ok(Status::Done)
    }

    pub fn show_sql(&mut self, questions: &Questions, dialect: Dialect) -> Outcome {
        let queries = self.session.questions(&questions.asked())?;
        let statements = queries.iter().map(|query| self.session.to_sql(query, dialect));
        for sql in statements.collect::<Result<Vec<_>>>()? {
            match self.out.format {
                Format::Json => self.out.bytes(&Object(&[("sql", &sql)]).line())?,
                _ => self.out.bytes(format!("{sql}\n").as_bytes())?,
            }
        }
        Ok(Status::Done)
    }
}

fn set<'f>(facts: impl IntoIterator<Item = &'f Fact>) -> String {
    format!("{{{}}}", list(facts, ", "))
}

fn spell_rule(GroundRule { body, heads, .. }: &GroundRule) -> String {
    format!("{} -> {}.", list(body, ", "), if heads.is_empty() { "false".into() } else { list(heads, " | ") })
}

impl Json for GroundRule {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("body", &self.body), ("head", &self.heads), ("constraint", &(self.constraint + 1))])
            .write(out);
    }
}

impl Json for Block {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("present", &self.present), ("absent", &Vec::from_iter(self.absent.clone()))]).write(out);
    }
}

impl Out {
    /// A list under `name`: as JSON, or else as `lines`.
    fn listing(
        &mut self,
        name: &str,
        json: &dyn Json,
        lines: impl Iterator<Item = String>,
    ) -> io::Result<()> {
        let mut lines = lines.peekable();
        match self.format {
            Format::Json => self.bytes(&Object(&[(name, json)]).line()),
            Format::Csv => {
                [name.to_string()].into_iter().chain(lines).try_for_each(|line| self.record(&[&line]))
            }
            Format::Table if lines.peek().is_none() => self.styled(Style::Dim, "none"),
            Format::Table => lines.try_for_each(|line| self.line(&line)),
        }
    }

    /// The row of the paper's table, why it applies, and what runs.
    fn class(&mut self, program: &Program, semantics: Semantics) -> io::Result<()> {
        let (class, culprits) = (program.dependencies.class, &program.dependencies.culprits);
        let (name, why, checking, simple, general) = match class {
            Class::Denial => ("denial", "no constraint asks for a fact", "PTIME", "PTIME", "coNP-complete"),
            Class::Acyclic => (
                "acyclic full TGDs, denial and JDs",
                "these ask for facts, but no relation depends on itself except through its one JD",
                "PTIME",
                "PTIME",
                "coNP-complete",
            ),
            Class::FullTgds => (
                "full TGDs and denial",
                "through these a relation depends on itself, or has several JDs",
                "PTIME",
                "coNP-complete",
                "coNP-complete",
            ),
            Class::Universal => (
                "universal",
                "these offer a choice of heads",
                "coNP-complete",
                "Π2p-complete",
                "Π2p-complete",
            ),
        };
        let (answers, repairs) = match class {
            _ if semantics.minimality() == Minimality::Cardinality => {
                ("MaxSAT for each component; a lone key or FD is read off its classes", "the same")
            }
            Class::Denial => {
                ("supports and blocks; with quantifiers, SAT for what they leave open", "Algorithm 1")
            }
            Class::Acyclic => {
                ("supports and blocks; with quantifiers, SAT for what they leave open", "Algorithm 2")
            }
            Class::FullTgds => (
                "a bounded search of supports and blocks, then SAT refined by the polynomial repair check",
                "Algorithm 2",
            ),
            Class::Universal => (
                "a bounded search of supports and blocks, then SAT refined by a second SAT call",
                "SAT for components with a choice of heads, else Algorithm 2",
            ),
        };
        let named =
            |at: usize| format!("{} ({})", program.constraints[at].title(), program.constraints[at].span);
        let culprits: Vec<String> = culprits.iter().map(|&at| named(at)).collect();
        let is_extended = !semantics.is_the_papers()
            || program.forms().any(|(_, form)| form.is_foreign_key())
            || program.schema.relations.iter().any(|relation| relation.trusted);
        let mut entries = vec![
            ("class", name),
            ("reason", why),
            ("repair_checking", checking),
            ("quantifier_free_queries", simple),
        ];
        entries.extend([
            ("conjunctive_queries", general),
            ("answer_method", answers),
            ("repair_method", repairs),
        ]);
        entries.extend(is_extended.then_some((
            "caveat",
            "the paper's table is for symmetric semantics, without trusted relations or foreign keys",
        )));
        if self.format == Format::Json {
            let keys = entries
                .iter()
                .map(|(key, value)| (*key, value as &dyn Json))
                .chain([("constraints", &culprits as _)]);
            return self.bytes(&Object(&Vec::from_iter(keys)).line());
        }
        entries.splice(2..2, culprits.iter().map(|culprit| ("constraint", culprit.as_str())));
        if self.format == Format::Csv {
            return [("key", "value")]
                .iter()
                .chain(&entries)
                .try_for_each(|(key, value)| self.record(&[key, value]));
        }
        entries.iter().try_for_each(|(key, value)| {
            self.line(&format!("{:25}{value}", format!("{}:", key.replace("r_f", "r-f").replace('_', " "))))
        })
    }
}
