//! `show`: what the constraints come to.

use std::io;

use clap::ValueEnum;
use foldhash::HashSet;

use super::dot;
use super::graph::{Graph, Neighbourhood};
use super::json::{Json, Object};
use super::out::{Format, Out, Style};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::program::{ComplexityClass, ConstraintForm, Program};
use crate::repair::Minimality;
use crate::session::{GroundRule, Question, WholeDatabase};
use crate::syntax::list;
use crate::{Block, Fact, Hull, Semantics};

/// How many conflicts away from a fact the graph reaches, unless the user says.
pub const GRAPH_DEPTH: usize = 2;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Topic {
    /// The complexity class, and the methods that will run
    Class,
    /// The Datalog that the constraints compile to, and then that of each query given with -q or --sql
    Datalog,
    /// The given facts, and all that the full TGDs derive from them
    Closure,
    /// Every fact that a repair could have
    Hull,
    /// The ground rules over the hull
    Rules,
    /// The extended conflict hypergraph: a list on a terminal, and elsewhere Graphviz DOT
    Graph,
    /// The sets of given facts that bring --fact with them
    Supports,
    /// The reasons for which a repair may lack --fact
    Blocks,
    /// One SQL statement that gives the certain answers to a query
    Sql,
}

/// What has been worked out for a topic.
pub enum TopicResult<'a> {
    Class(&'a Program, Semantics),
    Datalog(Vec<DatalogSection>),
    Closure(Vec<Fact>),
    Hull(Hull),
    Rules(Vec<GroundRule>),
    Graph(Graph),
    Supports(Vec<Vec<Fact>>),
    Blocks(Vec<Block>),
}

/// The rules of the constraints, or of one query.
pub struct DatalogSection {
    titles: Vec<String>,
    rules: Vec<String>,
}

impl<'a> TopicResult<'a> {
    /// `argument` is a fact or, for the topic `datalog`, a query. `depth` is for the graph around that fact.
    pub fn of(
        database: &'a WholeDatabase,
        topic: Topic,
        argument: Option<&str>,
        depth: usize,
        budget: &Budget,
    ) -> Result<TopicResult<'a>> {
        let fact = || {
            argument.ok_or_else(|| {
                Problem::new("usage", "supports and blocks are of one fact").help(Hint::NameFact)
            })
        };
        database.refuse_column_preferences()?;
        Ok(match topic {
            Topic::Sql => {
                let problem = Problem::new("usage", "SQL is shown from the command line only");
                return Err(problem.help("run `certalog show sql FILE --dialect NAME`").into());
            }
            Topic::Class => TopicResult::Class(database.program(), database.semantics),
            Topic::Datalog => {
                TopicResult::datalog(database, argument.map(|text| Question::Text(text.into())).as_slice())?
            }
            Topic::Closure => TopicResult::Closure(database.closure(budget)?),
            Topic::Hull => TopicResult::Hull(database.hull(budget)?),
            Topic::Rules => TopicResult::Rules(database.rules(budget)?),
            Topic::Graph => {
                let hull = database.hull(budget)?;
                let rules = database.rules(budget)?;
                let centre = argument.map(|fact| database.in_hull(&hull, fact)).transpose()?;
                let around = centre.map(|centre| Neighbourhood { centre, depth });
                TopicResult::Graph(Graph::of(&hull, &rules, database.program(), around))
            }
            Topic::Supports => TopicResult::Supports(database.supports(fact()?, budget)?),
            Topic::Blocks => TopicResult::Blocks(database.blocks(fact()?, budget)?),
        })
    }

    /// The Datalog of the constraints, and then that of each question.
    pub fn datalog(database: &WholeDatabase, questions: &[Question]) -> Result<TopicResult<'a>> {
        database.refuse_column_preferences()?;
        let queries = if questions.is_empty() { Vec::new() } else { database.check_questions(questions)? };
        let (program, rules) = database.datalog()?;
        let mut titles = Vec::new();
        for (stated, ground) in database.program().constraints.iter().zip(&program.constraints) {
            if ground.forms.len() < stated.forms.len() {
                titles.push(format!("by votes: {}", stated.title()));
            }
        }
        for (at, (constraint, form)) in program.forms().enumerate() {
            let title = match form {
                ConstraintForm::Rule(rule) if form.is_view_rule() => {
                    format!("a rule of the view {}", program.schema[rule.heads[0].relation].name)
                }
                _ => program.constraints[constraint].title().into(),
            };
            titles.push(format!("c{}: {title}", at + 1));
        }
        let mut sections = vec![DatalogSection { titles, rules }];
        for query in &queries {
            sections.push(DatalogSection { titles: vec![query.title()], rules: database.datalog_of(query) });
        }
        Ok(TopicResult::Datalog(sections))
    }
}

fn set<'f>(facts: impl IntoIterator<Item = &'f Fact>) -> String {
    format!("{{{}}}", list(facts, ", "))
}

fn rule_text(GroundRule { body, heads, .. }: &GroundRule) -> String {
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
    pub fn topic(&mut self, result: &TopicResult) -> io::Result<()> {
        match result {
            TopicResult::Class(program, semantics) => self.class(program, *semantics),
            TopicResult::Datalog(sections) => self.datalog(sections),
            TopicResult::Closure(facts) => self.list("facts", facts, facts.iter().map(Fact::to_string)),
            TopicResult::Hull(hull) => {
                let json = Object(&[("facts", &hull.facts), ("negated", &hull.negated)]);
                if self.format == Format::Json {
                    return self.bytes(&json.line());
                }
                let negated = hull.negated.iter().map(|fact| format!("not {fact}"));
                self.list("literal", &json, hull.facts.iter().map(Fact::to_string).chain(negated))
            }
            TopicResult::Rules(rules) => self.list("rules", rules, distinct(rules.iter().map(rule_text))),
            TopicResult::Graph(graph) if self.format == Format::Json => {
                self.bytes(&Object(&[("dot", &dot::graph(graph))]).line())
            }
            TopicResult::Graph(graph) if self.format == Format::Table && self.width().is_some() => {
                self.graph(graph)
            }
            TopicResult::Graph(graph) => self.bytes(dot::graph(graph).as_bytes()),
            TopicResult::Supports(supports) => self.list("supports", supports, supports.iter().map(set)),
            TopicResult::Blocks(blocks) => {
                let pair = |block: &Block| format!("({}, {})", set(&block.present), set(&block.absent));
                self.list("blocks", blocks, blocks.iter().map(pair))
            }
        }
    }

    /// Writes one statement of `show sql`.
    pub fn sql(&mut self, sql: &str) -> io::Result<()> {
        match self.format {
            Format::Json => self.bytes(&Object(&[("sql", &sql)]).line()),
            _ => self.bytes(format!("{sql}\n").as_bytes()),
        }
    }

    fn datalog(&mut self, sections: &[DatalogSection]) -> io::Result<()> {
        let rules: Vec<String> = sections.iter().flat_map(|section| &section.rules).cloned().collect();
        if self.format != Format::Table
            || sections.iter().all(|own| own.titles.is_empty() && own.rules.is_empty())
        {
            return self.list("datalog", &rules, rules.iter().cloned());
        }
        for DatalogSection { titles, rules } in sections {
            for title in titles {
                self.styled(Style::Dim, &format!("% {title}"))?;
            }
            for rule in rules {
                self.line(rule)?;
            }
        }
        Ok(())
    }

    /// Writes a list under `key`: as `json` in that format, and otherwise as `lines`.
    fn list(&mut self, key: &str, json: &dyn Json, lines: impl Iterator<Item = String>) -> io::Result<()> {
        let mut lines = lines.peekable();
        match self.format {
            Format::Json => self.bytes(&Object(&[(key, json)]).line())?,
            Format::Csv => {
                self.record(&[key])?;
                for line in lines {
                    self.record(&[&line])?;
                }
            }
            Format::Table if lines.peek().is_none() => self.styled(Style::Dim, "none")?,
            Format::Table => {
                for line in lines {
                    self.line(&line)?;
                }
            }
        }
        Ok(())
    }

    /// Writes the row of the paper's table that applies to a program, why it applies, and what runs.
    fn class(&mut self, program: &Program, semantics: Semantics) -> io::Result<()> {
        let mut entries = class_entries(program, semantics);
        let named =
            |&at: &usize| format!("{} ({})", program.constraints[at].title(), program.constraints[at].span);
        let culprits: Vec<String> = program.dependencies.culprits.iter().map(named).collect();
        if self.format == Format::Json {
            let mut members: Vec<(&str, &dyn Json)> =
                entries.iter().map(|(key, value)| (*key, value as _)).collect();
            members.push(("constraints", &culprits));
            return self.bytes(&Object(&members).line());
        }
        // The constraints that decide the class come after the reason.
        entries.splice(2..2, culprits.iter().map(|culprit| ("constraint", culprit.as_str())));
        if self.format == Format::Csv {
            self.record(&["key", "value"])?;
        }
        for (key, value) in entries {
            if self.format == Format::Csv {
                self.record(&[key, value])?;
            } else {
                let label =
                    format!("{}:", key.replace("quantifier_free", "quantifier-free").replace('_', " "));
                self.line(&format!("{label:25}{value}"))?;
            }
        }
        Ok(())
    }
}

/// The lines in their order, each only the first time that it comes. Two constraints may have a rule in common.
fn distinct(mut lines: impl Iterator<Item = String>) -> impl Iterator<Item = String> {
    let mut seen = HashSet::default();
    std::iter::from_fn(move || {
        loop {
            let line = lines.next()?;
            if seen.insert(line.clone()) {
                return Some(line);
            }
        }
    })
}

/// The keys and the values that `show class` lists.
fn class_entries(program: &Program, semantics: Semantics) -> Vec<(&str, &str)> {
    let class = program.dependencies.class;
    let (name, reason) = match class {
        ComplexityClass::Denial => ("denial", "no constraint asks for a fact"),
        ComplexityClass::Acyclic => (
            "acyclic full TGDs, denial and JDs",
            "these ask for facts, but no relation depends on itself except through its one JD",
        ),
        ComplexityClass::FullTgds => {
            ("full TGDs and denial", "through these a relation depends on itself, or has several JDs")
        }
        ComplexityClass::Universal => ("universal", "these offer a choice of heads"),
    };
    let [checking, quantifier_free, conjunctive] = match class {
        ComplexityClass::Denial | ComplexityClass::Acyclic => ["PTIME", "PTIME", "coNP-complete"],
        ComplexityClass::FullTgds => ["PTIME", "coNP-complete", "coNP-complete"],
        ComplexityClass::Universal => ["coNP-complete", "Π2p-complete", "Π2p-complete"],
    };
    let is_by_cost = semantics.minimality() == Minimality::Cost;
    let has_preferences = !program.preferences.is_empty();
    let mut heads = program.rules().flat_map(|rule| &rule.heads);
    let has_derived = heads.any(|head| program.schema[head.relation].is_derived());
    let answer_method = match class {
        _ if semantics.edits_cells() => {
            "votes on keys and FDs, whose ties become choices; then MaxSAT where other constraints change rows"
        }
        _ if is_by_cost => "winnowing by rank and weight, then MaxSAT for the components that it leaves open",
        _ if has_preferences => {
            "winnowing by rank; then supports, blocks and defenders under keys and FDs, else SAT"
        }
        _ if has_derived => {
            "winnowing of the facts that break nothing, then SAT where derived facts are in doubt"
        }
        ComplexityClass::Denial | ComplexityClass::Acyclic => {
            "supports and blocks; with quantifiers, SAT for what they leave open"
        }
        ComplexityClass::FullTgds => {
            "a bounded search of supports and blocks, then SAT refined by the polynomial repair check"
        }
        ComplexityClass::Universal => {
            "a bounded search of supports and blocks, then SAT refined by a second SAT call"
        }
    };
    let repair_method = match class {
        _ if is_by_cost => "the same",
        _ if has_preferences => "facts are kept in order of rank",
        ComplexityClass::Denial => "Algorithm 1",
        ComplexityClass::Acyclic | ComplexityClass::FullTgds => "Algorithm 2",
        ComplexityClass::Universal => "SAT for components with a choice of heads, else Algorithm 2",
    };
    let mut entries = vec![
        ("class", name),
        ("reason", reason),
        ("repair_checking", checking),
        ("quantifier_free_queries", quantifier_free),
        ("conjunctive_queries", conjunctive),
        ("answer_method", answer_method),
        ("repair_method", repair_method),
    ];
    let is_beyond_the_paper = !semantics.is_the_papers()
        || has_preferences
        || has_derived
        || program.forms().any(|(_, form)| form.is_foreign_key())
        || program.schema.relations.iter().any(|relation| relation.policy.is_some());
    if is_beyond_the_paper {
        let caveat = "the paper's table is for symmetric semantics, without preferences, foreign keys, views in \
                      constraints, or trusted, sound, complete or derived relations";
        entries.push(("caveat", caveat));
    }
    entries
}
