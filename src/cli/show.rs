//! `show`: what the constraints come to.

use std::io;

use foldhash::HashSet;

use super::args::{Format, Topic};
use super::commands::Shell;
use super::json::{Json, Object};
use super::out::{Out, Style};
use super::{Outcome, Status, dot};
use crate::error::Problem;
use crate::hint::Hint;
use crate::program::{Class, Program};
use crate::remote::Dialect;
use crate::repair::Minimality;
use crate::session::{Batch, GroundRule, Questions};
use crate::syntax::list;
use crate::{Block, Fact, Semantics, Session};

impl Shell {
    pub fn show(&mut self, topic: Topic, fact: Option<&str>, depth: usize) -> Outcome {
        let missing = || Problem::new("usage", "supports and blocks are of one fact").help(Hint::NameFact);
        match topic {
            Topic::Sql => {
                let problem = Problem::new("usage", "SQL is shown from the command line only");
                return Err(problem.help("run `certalog show sql FILE --dialect NAME`").into());
            }
            Topic::Class => self.out.class(self.session.program(), self.session.semantics())?,
            Topic::Datalog => {
                let formulas = Vec::from_iter(fact.map(String::from));
                self.show_datalog(&Questions { formulas: &formulas, sql: &[] })?;
            }
            Topic::Closure => {
                let facts = self.work(Session::closure)?;
                self.out.listing("facts", &facts, facts.iter().map(Fact::to_string))?;
            }
            Topic::Hull => {
                let hull = self.work(Session::hull)?;
                let negated = hull.negated.iter().map(|fact| format!("not {fact}"));
                let json = Object(&[("facts", &hull.facts), ("negated", &hull.negated)]);
                match self.out.format {
                    Format::Json => self.out.bytes(&json.line())?,
                    _ => self.out.listing(
                        "literal",
                        &json,
                        hull.facts.iter().map(Fact::to_string).chain(negated),
                    )?,
                }
            }
            Topic::Rules => {
                let (rules, mut seen) = (self.work(Session::rules)?, HashSet::default());
                let lines = rules.iter().map(spell_rule).filter(|rule| seen.insert(rule.clone()));
                self.out.listing("rules", &rules, lines)?;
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
                let pair = |block: &Block| format!("({}, {})", set(&block.present), set(&block.absent));
                self.out.listing("blocks", &blocks, blocks.iter().map(pair))?;
            }
        }
        Ok(Status::Done)
    }

    /// The rules of the constraints, and then those of each query that is asked for.
    pub fn show_datalog(&mut self, questions: &Questions) -> Outcome {
        let is_asked = !questions.formulas.is_empty() || !questions.sql.is_empty();
        let queries = if is_asked { self.session.questions(questions)? } else { Vec::new() };
        let program = self.session.program();
        let title = |(at, (constraint, _)): (usize, (usize, _))| {
            format!("c{}: {}", at + 1, program.constraints[constraint].title())
        };
        let mut sections =
            vec![(Vec::from_iter(program.forms().enumerate().map(title)), self.session.datalog()?)];
        sections.extend(queries.iter().map(|query| (vec![query.title()], self.session.datalog_of(query))));
        let rules = Vec::from_iter(sections.iter().flat_map(|(_, rules)| rules).cloned());
        if self.out.format != Format::Table || rules.is_empty() {
            self.out.listing("datalog", &rules, rules.iter().cloned())?;
            return Ok(Status::Done);
        }
        for (titles, rules) in &sections {
            titles.iter().try_for_each(|title| self.out.styled(Style::Dim, &format!("% {title}")))?;
            rules.iter().try_for_each(|rule| self.out.line(rule))?;
        }
        Ok(Status::Done)
    }

    pub fn show_sql(&mut self, batch: &Batch, dialect: Dialect) -> Outcome {
        for sql in batch.to_sql(dialect)? {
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
    /// A list under `key`: as JSON, or else as `lines`.
    fn listing(&mut self, key: &str, json: &dyn Json, lines: impl Iterator<Item = String>) -> io::Result<()> {
        let mut lines = lines.peekable();
        match self.format {
            Format::Json => self.bytes(&Object(&[(key, json)]).line()),
            Format::Csv => {
                [key.to_string()].into_iter().chain(lines).try_for_each(|line| self.record(&[&line]))
            }
            Format::Table if lines.peek().is_none() => self.styled(Style::Dim, "none"),
            Format::Table => lines.try_for_each(|line| self.line(&line)),
        }
    }

    /// The row of the paper's table, why it applies, and what runs.
    fn class(&mut self, program: &Program, semantics: Semantics) -> io::Result<()> {
        let (class, culprits) = (program.dependencies.class, &program.dependencies.culprits);
        let (name, why) = match class {
            Class::Denial => ("denial", "no constraint asks for a fact"),
            Class::Acyclic => (
                "acyclic full TGDs, denial and JDs",
                "these ask for facts, but no relation depends on itself except through its one JD",
            ),
            Class::FullTgds => {
                ("full TGDs and denial", "through these a relation depends on itself, or has several JDs")
            }
            Class::Universal => ("universal", "these offer a choice of heads"),
        };
        let [checking, simple, general] = match class {
            Class::Denial | Class::Acyclic => ["PTIME", "PTIME", "coNP-complete"],
            Class::FullTgds => ["PTIME", "coNP-complete", "coNP-complete"],
            Class::Universal => ["coNP-complete", "Π2p-complete", "Π2p-complete"],
        };
        let is_by_count = semantics.minimality() == Minimality::Cost;
        let has_preferences = !program.preferences.is_empty();
        let answers = match class {
            _ if is_by_count => {
                "winnowing by rank and weight, then MaxSAT for the components that it leaves open"
            }
            _ if has_preferences => {
                "winnowing by rank; then supports, blocks and defenders under keys and FDs, else SAT"
            }
            Class::Denial | Class::Acyclic => {
                "supports and blocks; with quantifiers, SAT for what they leave open"
            }
            Class::FullTgds => {
                "a bounded search of supports and blocks, then SAT refined by the polynomial repair check"
            }
            Class::Universal => {
                "a bounded search of supports and blocks, then SAT refined by a second SAT call"
            }
        };
        let repairs = match class {
            _ if is_by_count => "the same",
            _ if has_preferences => "facts are kept in order of rank",
            Class::Denial => "Algorithm 1",
            Class::Acyclic | Class::FullTgds => "Algorithm 2",
            Class::Universal => "SAT for components with a choice of heads, else Algorithm 2",
        };
        let named =
            |at: usize| format!("{} ({})", program.constraints[at].title(), program.constraints[at].span);
        let culprits: Vec<String> = culprits.iter().map(|&at| named(at)).collect();
        let is_extended = !semantics.is_the_papers()
            || has_preferences
            || program.forms().any(|(_, form)| form.is_foreign_key())
            || program.schema.relations.iter().any(|relation| relation.trusted);
        let mut entries = vec![("class", name), ("reason", why), ("repair_checking", checking)];
        entries.extend([("quantifier_free_queries", simple), ("conjunctive_queries", general)]);
        entries.extend([("answer_method", answers), ("repair_method", repairs)]);
        let caveat = "the paper's table is for symmetric semantics, without preferences, trusted relations or foreign keys";
        entries.extend(is_extended.then_some(("caveat", caveat)));
        if self.format == Format::Json {
            let keys = entries.iter().map(|(key, value)| (*key, value as &dyn Json));
            return self
                .bytes(&Object(&Vec::from_iter(keys.chain([("constraints", &culprits as _)]))).line());
        }
        entries.splice(2..2, culprits.iter().map(|culprit| ("constraint", culprit.as_str())));
        if self.format == Format::Csv {
            self.record(&["key", "value"])?;
            return entries.iter().try_for_each(|(key, value)| self.record(&[key, value]));
        }
        entries.iter().try_for_each(|(key, value)| {
            self.line(&format!("{:25}{value}", format!("{}:", key.replace("r_f", "r-f").replace('_', " "))))
        })
    }
}
