//! Finding the statements that the user wants dropped.

use super::target::{Target, kind_named};
use crate::error::Problem;
use crate::hint::Hint;
use crate::program::RelId;
use crate::session::catalog::{Catalog, Stated};
use crate::session::dataset::Dataset;
use crate::syntax::ast::{self, Name, Statement, StatementKind};

/// All that is to go.
#[derive(Default)]
pub struct Selection {
    pub statements: Vec<Stated>,
    /// The relations that go with all their facts.
    pub relations: Vec<RelId>,
    pub facts: Vec<ast::Atom>,
    pub has_semantics: bool,
    /// Each thing, as messages name it.
    pub titles: Vec<String>,
}

impl Selection {
    pub fn add(&mut self, target: Target, dataset: &Dataset) -> Result<(), Problem> {
        let catalog = &dataset.catalog;
        let is_found = match &target {
            Target::Statement(statement) => self.add_by_text(statement, catalog),
            Target::Word(Some(kind), name) => self.add_by_name(kind, name, dataset),
            Target::Word(None, word) => {
                let kinds = ["constraint", "query", "view", "relation"];
                kinds.into_iter().any(|kind| self.add_by_name(kind, word, dataset))
                    || self.add_by_kind(&word.text, dataset)
            }
        };
        if is_found { Ok(()) } else { Err(not_found(&target, catalog)) }
    }

    /// Adds some statements, and says whether there are any.
    fn add_all<'s>(&mut self, statements: impl IntoIterator<Item = &'s Stated>) -> bool {
        let before = self.statements.len();
        for stated in statements {
            if !self.titles.contains(&stated.quoted()) {
                self.titles.push(stated.quoted());
            }
            self.statements.push(stated.clone());
        }
        self.statements.len() > before
    }

    fn add_by_text(&mut self, statement: &Statement, catalog: &Catalog) -> bool {
        if let StatementKind::Fact(atom) = &statement.kind {
            self.titles.push(format!("`{atom}`"));
            self.facts.push(atom.clone());
            return true;
        }
        let is_meant = |stated: &&Stated| match (&statement.kind, &stated.statement.kind) {
            (StatementKind::Constraint(None, meant), StatementKind::Constraint(_, own)) => {
                meant.to_string() == own.to_string()
            }
            (meant, own) => {
                meant == own || stated.import.as_ref().is_some_and(|import| *meant == import.statement.kind)
            }
        };
        self.add_all(catalog.stated().into_iter().filter(is_meant))
    }

    fn add_by_name(&mut self, kind: &str, name: &Name, dataset: &Dataset) -> bool {
        let catalog = &dataset.catalog;
        let schema = &catalog.program.schema;
        let relation = schema.lookup(name).ok().flatten();
        let is_meant = |stated: &&Stated| match kind_and_name(stated) {
            Some((own_kind, _)) if own_kind != kind => false,
            Some(("constraint" | "query", own)) => own.text == name.text,
            Some((_, own)) => relation.is_some() && schema.lookup(own).ok().flatten() == relation,
            None => false,
        };
        let named = catalog.stated().into_iter().filter(is_meant);
        match kind {
            "semantics" => name.text == dataset.semantics.name() && self.add_by_kind(kind, dataset),
            "constraint" => self.add_all(named) || self.add_all(numbered(&name.text, catalog)),
            "relation" | "view" => {
                let Some(id) = relation.filter(|&id| schema[id].is_view == (kind == "view")) else {
                    return false;
                };
                self.statements.extend(named.cloned());
                self.relations.push(id);
                self.titles.push(format!("the {kind} `{}`", schema[id].name));
                true
            }
            _ => self.add_all(named),
        }
    }

    /// Adds the semantics, or all the statements with a keyword such as `trusted`.
    fn add_by_kind(&mut self, kind: &str, dataset: &Dataset) -> bool {
        let is_meant = |stated: &&Stated| kind_and_name(stated).is_some_and(|(own, _)| own == kind);
        let statements: Vec<&Stated> = dataset.catalog.stated().into_iter().filter(is_meant).collect();
        match kind {
            "relation" | "view" | "query" | "constraint" => false,
            // A semantics that a flag or a command has chosen has no statement.
            "semantics" if dataset.is_semantics_set || !statements.is_empty() => {
                self.has_semantics = true;
                self.statements.extend(statements.into_iter().cloned());
                self.titles.push(format!("`semantics {}`", dataset.semantics.name()));
                true
            }
            _ => self.add_all(statements),
        }
    }
}

/// The keyword of a statement and the name after it, for those that can be dropped by them.
fn kind_and_name(stated: &Stated) -> Option<(&str, &Name)> {
    let name = match &stated.statement.kind {
        StatementKind::Relation(declaration) => &declaration.name,
        StatementKind::View(head, _) | StatementKind::Query(Some(head), _) => &head.name,
        StatementKind::Constraint(Some(name), _) | StatementKind::Semantics(name) => name,
        StatementKind::Preference(preference) => preference.relation(),
        StatementKind::Update(update) => &update.relation,
        StatementKind::Policy(_, relations) => relations.first()?,
        _ => return None,
    };
    Some((stated.text().split(' ').next()?, name))
}

/// The statement with a number. The numbers run from 1 through the constraints, the preferences and the updates.
fn numbered<'c>(number: &str, catalog: &'c Catalog) -> Option<&'c Stated> {
    let stated = catalog.stated();
    let constraints = stated.iter().filter(|own| matches!(own.statement.kind, StatementKind::Constraint(..)));
    let preferences = stated.iter().filter(|own| matches!(own.statement.kind, StatementKind::Preference(_)));
    let at = number.parse::<usize>().ok()?.checked_sub(1)?;
    let ranked: Vec<&Stated> = constraints.chain(preferences).copied().collect();
    if let Some(found) = ranked.get(at) {
        return Some(found);
    }
    let update = catalog.program.updates.all().nth(at - ranked.len())?;
    stated.into_iter().find(|own| own.text() == update.text)
}

fn not_found(target: &Target, catalog: &Catalog) -> Problem {
    let problem = |message: String| Problem::new("unknown_constraint", message).help(Hint::NameConstraint);
    let stated = catalog.stated();
    let (kind, name) = match target {
        Target::Word(kind, name) => (*kind, &name.text),
        Target::Statement(statement) => {
            let text = statement.to_string();
            let text = text.trim_end_matches('.');
            let problem = problem(format!("`{text}` is not loaded"));
            let edits = |own: &&&Stated| strsim::osa_distance(text, own.text());
            return match stated.iter().min_by_key(edits).filter(|own| edits(own) <= text.len() / 3) {
                Some(nearest) => problem.help(format!("did you mean {}?", nearest.quoted())),
                None => problem,
            };
        }
    };
    if name.parse::<usize>().is_ok() {
        return problem(format!("there is no constraint `{name}`"));
    }
    if kind.is_none() && kind_named(name).is_some() {
        return problem(format!("`{name}` alone names nothing that is loaded"));
    }
    let relations = catalog.program.schema.relations.iter().filter(|relation| !relation.is_view);
    let mut known: Vec<(&str, &str)> = relations.map(|relation| ("relation", &*relation.name)).collect();
    let named = stated.iter().filter_map(|own| kind_and_name(own)).filter(|(own, _)| *own != "relation");
    known.extend(named.map(|(own, name)| (own, &*name.text)));
    known.retain(|(own, _)| kind.map_or(*own != "semantics", |kind| kind == *own));
    let mut names: Vec<&str> = known.into_iter().map(|(_, name)| name).collect();
    names.sort_unstable();
    names.dedup();
    let message = match kind {
        Some(kind) => format!("`{kind} {name}` is not loaded"),
        None => format!("there is no constraint, relation, view or query `{name}`"),
    };
    problem(message).near(name, names)
}
