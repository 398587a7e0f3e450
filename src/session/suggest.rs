//! Constraints that the data suggests, as statements with their evidence.

use std::fmt;
use std::path::Path;

use super::Session;
use super::dataset::WholeDatabase;
use super::spread::values_of;
use super::tidy::{self, SuggestedUpdate};
use crate::budget::Budget;
use crate::clean::suggest::{
    self, Doubt, Example, Finding, NearType, Oddity, Origin, PAIRED_COLUMNS, Proposal,
};
use crate::clean::tidy::Update;
use crate::error::Result;
use crate::program::RelId;
use crate::syntax::{declaring, list, quote_name};
use crate::table::Value;

/// The constraints that hold or nearly hold. It displays as statements to load, each under its evidence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suggestions {
    /// The updates that tidy the cells, the general ones first. The constraints are those of the tidied rows.
    pub updates: Vec<SuggestedUpdate>,
    /// The strongest first. None follows from the others and those that are loaded.
    pub constraints: Vec<Suggestion>,
    /// The rules that nearly hold, but whose exceptions look true. They display as comments.
    pub withheld: Vec<Withheld>,
    /// What else stands out, such as a column of text that is nearly all numbers.
    pub remarks: Vec<String>,
}

/// A key, an FD, an MVD, a foreign key, or a preference among sources.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suggestion {
    /// The statement, with its dot.
    pub text: String,
    /// How many rows it applies to.
    pub rows: usize,
    /// How many of them break it, if the majority of each group is right. Under an MVD, the rows that are missing
    /// count too.
    pub exceptions: usize,
    /// Those counts as a sentence, with an example.
    pub evidence: String,
}

/// A rule that is not suggested, since mending its exceptions would likely destroy true values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Withheld {
    /// The rule, with its evidence.
    pub rule: Suggestion,
    /// Why it is left out, as a sentence.
    pub reason: String,
}

/// It displays as comments. Without the mark of the last one, the rule holds.
impl fmt::Display for Withheld {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A name may hold a line break, which would end a comment.
        for text in [&self.rule.evidence, &self.reason] {
            writeln!(f, "% {}", text.replace(['\n', '\r'], " "))?;
        }
        writeln!(f, "% {}", self.rule.text.replace('\n', "\n% "))
    }
}

impl fmt::Display for Suggestions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let rules = self.constraints.iter().map(|found| format!("% {}\n{}\n", found.evidence, found.text));
        // The name of a file may hold a line break, which would end the comment.
        let remarks = self.remarks.iter().map(|remark| format!("% {}\n", remark.replace(['\n', '\r'], " ")));
        let updates = tidy::paragraphs(&self.updates).into_iter();
        let withheld = self.withheld.iter().map(Withheld::to_string);
        let parts = updates
            .chain(rules)
            .chain(withheld)
            .chain([String::from_iter(remarks)])
            .filter(|part| !part.is_empty());
        f.write_str(&list(parts, "\n"))
    }
}

impl Session {
    /// Looks for updates that tidy the cells, and then for keys, FDs and MVDs with up to two columns on the left, and
    /// foreign keys. What holds in the data need not be a rule of the world, so they are for a person to judge.
    pub fn suggest(&self) -> Result<Suggestions> {
        self.with_all_rows(WholeDatabase::suggest)
    }
}

impl WholeDatabase {
    pub fn suggest(&self, budget: &Budget) -> Result<Suggestions> {
        self.suggest_in(Path::new("."), budget)
    }

    /// The suggestions for a program in `folder`, from which the paths in the remarks hold.
    pub(crate) fn suggest_in(&self, folder: &Path, budget: &Budget) -> Result<Suggestions> {
        let tidied = self.tidied(budget)?;
        let mut found = tidied.database.suggest_rules(&tidied.updates, folder, budget)?;
        found.updates = tidied.suggested_updates();
        found.remarks.extend(tidied.remark);
        Ok(found)
    }

    /// `updates` are the suggested ones, which the rows have had.
    fn suggest_rules(&self, updates: &[Update], folder: &Path, budget: &Budget) -> Result<Suggestions> {
        let schema = &self.program().schema;
        let weights = self.store().rows_per_fact();
        let origin =
            |id| Origin { is_loaded: self.store().file(id).is_some(), files: self.store().file_numbers(id) };
        let origins = Vec::from_iter(schema.ids().map(origin));
        let survey = self
            .stats
            .time("suggest", || suggest::survey(self.database(), &weights, &origins, updates, budget))?;

        let mut remarks = Vec::new();
        let mut withheld = Vec::new();
        for finding in &survey.withheld {
            let Some(doubt) = &finding.doubt else { continue };
            let rule = self.suggestion(finding);
            let reason = self.reason(&finding.proposal, doubt);
            // The remedy for a placeholder is to declare it, and not to adopt the rule as it is.
            if let Doubt::Placeholder(_) = doubt {
                remarks.push(format!("`{}` is left out, since {reason}", rule.text.trim_end_matches('.')));
            } else {
                withheld.push(Withheld { rule, reason: format!("Left out, since {reason}.") });
            }
        }
        remarks.extend(survey.unions.iter().map(|members| self.remark_on_union(members, folder)));
        remarks.extend(survey.near_types.iter().map(|near_type| self.remark_on_type(near_type)));
        for id in self.stored_relations().filter(|&id| schema[id].columns.len() > PAIRED_COLUMNS) {
            let name = quote_name(&schema[id].name);
            remarks.push(format!("Only the first {PAIRED_COLUMNS} columns of {name} were tried in pairs."));
        }
        if survey.findings.is_empty() && survey.withheld.is_empty() {
            let further = if self.program().constraints.is_empty() { "" } else { "further " };
            remarks.insert(
                0,
                format!("No {further}key, FD, MVD or foreign key holds beyond what chance explains."),
            );
        } else if survey.omitted > 0 {
            remarks.insert(0, format!("Weaker FDs that are left out: {}.", survey.omitted));
        }
        let constraints = survey.findings.iter().map(|finding| self.suggestion(finding)).collect();
        Ok(Suggestions { updates: Vec::new(), constraints, withheld, remarks })
    }

    fn suggestion(&self, finding: &Finding) -> Suggestion {
        Suggestion {
            text: self.statement(&finding.proposal),
            rows: finding.rows,
            exceptions: finding.exceptions,
            evidence: self.evidence(finding),
        }
    }

    /// A program of the session and then the suggestions. Its paths hold from `folder` or, without one, from
    /// anywhere.
    pub(crate) fn suggested_program(&self, suggestions: &Suggestions, folder: Option<&Path>) -> String {
        format!("{}\n{suggestions}", self.to_program(folder))
    }

    fn statement(&self, proposal: &Proposal) -> String {
        let schema = &self.program().schema;
        let name = |id: &RelId| quote_name(&schema[*id].name);
        let names = |id: &RelId, columns: &[usize]| {
            list(columns.iter().map(|&at| quote_name(&schema[*id].columns[at].name)), ", ")
        };
        match proposal {
            Proposal::Key { relation: id, columns } => format!("key {}({}).", name(id), names(id, columns)),
            Proposal::Fd { relation: id, left, right } => {
                format!("fd {}: {} -> {}.", name(id), names(id, left), names(id, right))
            }
            Proposal::Mvd { relation: id, left, right } => {
                let arrow = format!("{} ->> {}", names(id, left), names(id, right));
                format!("mvd {}: {}.", name(id), arrow.trim_start())
            }
            Proposal::ForeignKey(sides) => {
                let sides = sides.iter().map(|(id, columns)| format!("{}({})", name(id), names(id, columns)));
                format!("foreign key {}.", list(sides, " -> "))
            }
            Proposal::Prefer { relation: id, column, order } => {
                let order = list(order.iter().map(|&value| self.pool.get(value)), ", ");
                format!("prefer {} by {} in ({order}).", name(id), names(id, &[*column]))
            }
        }
    }

    fn evidence(&self, finding: &Finding) -> String {
        let Finding { proposal, rows, groups, exceptions, missing, example, .. } = finding;
        let verb = |one: &'static str, many| if *exceptions == 1 { one } else { many };
        let example = match (example, proposal) {
            (Some(Example::Cell { column, odd, usual }), Proposal::Fd { relation, .. }) => {
                let column = quote_name(&self.program().schema[*relation].columns[*column].name);
                format!("{column} {} for {}", self.shown(*odd), self.shown(*usual))
            }
            (Some(Example::Values(values)), _) => list(values.iter().map(|&value| self.shown(value)), ", "),
            (Some(Example::Line { columns, values, present, possible }), Proposal::Mvd { relation, .. }) => {
                let (shared, others) = self.describe_line(*relation, columns, values);
                format!("{shared} occurs with {present} of {possible} {others}")
            }
            (Some(Example::Agreement { best, overall, copiers }), _) => {
                let copying = match copiers {
                    0 => String::new(),
                    _ => format!(" The {copiers} that copy each other share their votes."),
                };
                format!("the first in {best}% of its disputes, against {overall}% for all.{copying}")
            }
            _ => String::new(),
        };
        match (proposal, exceptions) {
            (Proposal::Key { .. }, 0) if rows == groups => {
                format!("{rows} rows, each with a key of its own.")
            }
            (Proposal::Key { .. }, 0) => {
                format!("{rows} rows with {groups} keys; those that share one are equal.")
            }
            (Proposal::Key { .. }, _) => {
                format!(
                    "{rows} rows; {exceptions} {} from an earlier one with that key, such as {example}.",
                    verb("differs", "differ")
                )
            }
            (Proposal::Prefer { .. }, _) => {
                format!("Of {groups} sources, these side most often with a weighted vote: {example}")
            }
            (Proposal::Fd { relation, .. }, 1..) if let Some(source) = finding.source => {
                let source = quote_name(&self.program().schema[*relation].columns[source].name);
                format!(
                    "{rows} reports on {groups} things, by the sources in {source}; {exceptions} {} from the majority, \
                     such as {example}.",
                    verb("differs", "differ")
                )
            }
            (Proposal::Fd { .. }, 0) => format!("{rows} rows in {groups} groups, without exception."),
            (Proposal::Fd { .. }, _) => {
                format!(
                    "{rows} rows in {groups} groups; {exceptions} {} from the majority, such as {example}.",
                    verb("differs", "differ")
                )
            }
            (Proposal::Mvd { .. }, _) => {
                let groups = if *groups == 1 { String::new() } else { format!(" in {groups} groups") };
                match exceptions - missing {
                    0 if *missing == 0 => format!("{rows} rows{groups}, with every combination."),
                    strays => {
                        format!("{rows} rows{groups}; {strays} stray and {missing} missing: {example}.")
                    }
                }
            }
            (Proposal::ForeignKey(_), 0) => {
                format!("{rows} rows refer to {groups} parents, and none is missing.")
            }
            (Proposal::ForeignKey(_), _) => {
                format!("{rows} rows; {exceptions} {} no parent, such as {example}.", verb("has", "have"))
            }
        }
    }

    /// The cells that the rows of a line share, and what the values of the other columns are called.
    fn describe_line(&self, relation: RelId, columns: &[usize], values: &[Value]) -> (String, String) {
        let all = &self.program().schema[relation].columns;
        let cell = |(&at, &value): (&usize, &Value)| {
            format!("{} = {}", quote_name(&all[at].name), self.shown(value))
        };
        let others = (0..all.len()).filter(|at| !columns.contains(at)).map(|at| all[at].name.clone());
        (list(columns.iter().zip(values).map(cell), ", "), values_of(&Vec::from_iter(others)))
    }

    fn remark_on_type(
        &self,
        &NearType { place, column, kind, filled, fitting, oddity }: &NearType,
    ) -> String {
        let store = self.store();
        let relation = &self.program().schema[place.relation];
        let name = &relation.columns[column].name;
        let (file, line) = store.source(place).unwrap_or_default();
        let value = self.shown(store.tables[place.relation.0].columns[column][place.row]);
        let start = format!("{}.{} is text, but", quote_name(&relation.name), quote_name(name));
        let share = if fitting == filled { "its".into() } else { format!("{fitting} of its {filled}") };
        match oddity {
            Oddity::Strays => {
                format!("{start} {share} values are {kind}s; {file}:{line} holds {value}.")
            }
            Oddity::Units => {
                format!("{start} {share} values are numbers, with units such as {value}.")
            }
            Oddity::Format => {
                format!(
                    "{start} its values are dates such as {value}; to read them so, add {}",
                    declaring(&relation.name, name, kind)
                )
            }
        }
    }

    pub(super) fn shown(&self, value: Value) -> String {
        crate::clean::shown(&self.pool.get(value))
    }
}
