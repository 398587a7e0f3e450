//! Taking statements out of a session, by their names, their numbers or their text.

use std::sync::Arc;

use super::Session;
use super::catalog::{Catalog, Stated, single_statements};
use super::dataset::Dataset;
use super::files::{Coverage, Reader};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result, Source, Span};
use crate::hint::Hint;
use crate::program::{Pattern, RelId};
use crate::repair::Semantics;
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::lexer::{self, Token};
use crate::syntax::{list, parse_program};

/// The keywords that may stand before a name, as in `view Boss`.
const KINDS: [&str; 10] = [
    "relation",
    "view",
    "query",
    "constraint",
    "prefer",
    "semantics",
    "trusted",
    "derived",
    "sound",
    "complete",
];

/// One thing that the user wants dropped.
enum Target {
    /// A name or a number, perhaps after one of the [`KINDS`].
    Word(Option<&'static str>, Name),
    Statement(Statement),
}

/// All that is to go.
#[derive(Default)]
struct Selection {
    statements: Vec<Stated>,
    /// The relations that go with all their facts.
    relations: Vec<RelId>,
    facts: Vec<ast::Atom>,
    has_semantics: bool,
    /// Each thing, as messages name it.
    titles: Vec<String>,
}

impl Session {
    /// Removes a statement, given by its text or its name: `key R(id)`, `trusted R`, `view Boss`, `semantics`, or
    /// `R` for a relation with its facts. It fails if another statement depends on it. To drop several together,
    /// end each in a dot.
    pub fn drop_statement(&mut self, which: &str) -> Result<()> {
        self.drop_statements(which).map(drop)
    }

    /// [`Session::drop_statement`], which also gives the titles of all that it has dropped.
    pub(crate) fn drop_statements(&mut self, which: &str) -> Result<Vec<String>> {
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            let mut selection = Selection::default();
            for target in targets(which, &dataset.catalog)? {
                selection.add(target, dataset)?;
            }
            // There are several steps, of which any may fail.
            let mut changed = dataset.clone();
            changed.remove(&selection, budget)?;
            *dataset = changed;
            Ok(selection.titles)
        })
    }
}

impl Dataset {
    fn remove(&mut self, selection: &Selection, budget: &Budget) -> Result<()> {
        for atom in &selection.facts {
            let pattern = Pattern::check(atom, &mut self.program().schema.clone(), &self.pool)?;
            if self.retract(&pattern, budget)? == 0 {
                return Err(Problem::new("fact", format!("{atom} is not among the facts")).into());
            }
        }
        let pool = Arc::clone(&self.pool);
        let mut reader = Reader::new(Coverage::Everything, &pool, budget);
        let outcome = self.catalog.remove(&selection.statements, &selection.relations, &mut reader);
        outcome.map_err(|error| in_terms_of_dependants(error, selection, &self.catalog))?;
        if selection.has_semantics {
            self.is_semantics_set = false;
            self.change_semantics(Semantics::default());
        }
        self.forget_derived();
        Ok(())
    }
}

/// The things that a text asks to drop. Each stretch up to a dot is a statement, or a list of names and numbers.
fn targets(which: &str, catalog: &Catalog) -> Result<Vec<Target>> {
    let text = which.trim().trim_end_matches('.');
    // A constraint's name is taken without the backquotes that a program would need.
    if catalog.program.constraints.iter().any(|constraint| constraint.name.as_deref() == Some(text)) {
        let span = Source::new("<drop>", text, "").span(0..text.len());
        return Ok(vec![Target::Word(None, Name { text: text.into(), span })]);
    }
    let dots = lexer::tokens(text).filter(|(token, _)| *token == Ok(Token::Fixed(".")));
    let mut targets = Vec::new();
    let mut start = 0;
    for end in dots.map(|(_, range)| range.start).chain([text.len()]) {
        let stretch = without_comments(&text[start..end]);
        start = end + 1;
        if stretch.is_empty() {
            continue;
        }
        let source = Source::new("<drop>", format!("{stretch}."), "");
        if let Some(words) = words(&source) {
            targets.extend(words);
            continue;
        }
        let (statements, problems) = parse_program(&source);
        Error::unless_empty(problems)?;
        targets.extend(statements.into_iter().flat_map(single_statements).map(Target::Statement));
    }
    if targets.is_empty() {
        return Err(Problem::new("usage", "this names nothing to drop").help(Hint::NameConstraint).into());
    }
    Ok(targets)
}

/// The text from its first token to its last.
fn without_comments(text: &str) -> &str {
    let tokens = lexer::tokens(text).filter(|(token, _)| *token != Ok(Token::Comment));
    let whole = tokens.map(|(_, range)| range).reduce(|first, last| first.start..last.end);
    whole.map_or("", |range| &text[range])
}

/// The items of a text such as `2, view A, B.`, if that is its form. A keyword covers the names up to the next.
fn words(source: &Arc<Source>) -> Option<Vec<Target>> {
    let mut targets = Vec::new();
    let mut kind = None;
    let mut item: Vec<Name> = Vec::new();
    for (token, range) in lexer::tokens(&source.text) {
        let span = source.span(range);
        match token.ok()? {
            Token::Name(text) => item.push(Name { text, span }),
            Token::Fixed("," | ".") => {
                let name = item.pop()?;
                match &std::mem::take(&mut item)[..] {
                    [] => {}
                    [keyword] => kind = Some(kind_named(&keyword.text)?),
                    _ => return None,
                }
                targets.push(Target::Word(kind, name));
            }
            Token::Number(word) | Token::Fixed(word) if word.starts_with(char::is_alphanumeric) => {
                item.push(Name { text: word.into(), span })
            }
            _ => return None,
        }
    }
    Some(targets)
}

fn kind_named(word: &str) -> Option<&'static str> {
    KINDS.into_iter().find(|kind| *kind == word)
}

/// The keyword of a statement and the name after it, for those that can be dropped by them.
fn kind_and_name(stated: &Stated) -> Option<(&str, &Name)> {
    let name = match &stated.statement.kind {
        StatementKind::Relation(declaration) => &declaration.name,
        StatementKind::View(head, _) | StatementKind::Query(Some(head), _) => &head.name,
        StatementKind::Constraint(Some(name), _) | StatementKind::Semantics(name) => name,
        StatementKind::Preference(ast::Preference::By(name, _) | ast::Preference::Over(name, _)) => name,
        StatementKind::Policy(_, relations) => relations.first()?,
        _ => return None,
    };
    Some((stated.text().split(' ').next()?, name))
}

impl Selection {
    fn add(&mut self, target: Target, dataset: &Dataset) -> Result<(), Problem> {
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
            (StatementKind::Constraint(None, meant), StatementKind::Constraint(_, own)) => meant == own,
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

/// The statement with a number. The numbers run from 1 through the constraints, and then the preferences.
fn numbered<'c>(number: &str, catalog: &'c Catalog) -> Option<&'c Stated> {
    let stated = catalog.stated();
    let constraints = stated.iter().filter(|own| matches!(own.statement.kind, StatementKind::Constraint(..)));
    let preferences = stated.iter().filter(|own| matches!(own.statement.kind, StatementKind::Preference(_)));
    constraints.chain(preferences).nth(number.parse::<usize>().ok()?.checked_sub(1)?).copied()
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

/// Rewords the problems of the program that a drop would leave, as one for each statement that depends on it.
fn in_terms_of_dependants(mut error: Error, selection: &Selection, catalog: &Catalog) -> Error {
    if error.kind() != ErrorKind::Input {
        return error;
    }
    let dropped = list(&selection.titles, " or ");
    let in_force = catalog.stated();
    // The relation of an imported constraint is named in its import.
    let imports = in_force.iter().filter_map(|own| own.import.as_deref());
    let stated: Vec<&Stated> = in_force.iter().copied().chain(imports).collect();
    for problem in &mut error.problems {
        let Some((place, _)) = &problem.place else { continue };
        if let Some(dependant) = stated.iter().find(|own| contains(&own.statement.span, place)) {
            let label = if problem.code == "unknown_relation" { "used here" } else { &problem.message };
            *problem =
                Problem::new("dependency", format!("{} still depends on {dropped}", dependant.quoted()))
                    .at(place, label);
        }
    }
    error.problems.dedup_by(|a, b| a.message == b.message);
    if let Some(last) = error.problems.iter_mut().rfind(|problem| problem.code == "dependency") {
        last.help = Some(
            "nothing was dropped; first drop what depends on it, or give them all, each ending in a dot"
                .into(),
        );
    }
    error
}

fn contains(whole: &Span, part: &Span) -> bool {
    Arc::ptr_eq(&whole.source, &part.source) && whole.range.contains(&part.range.start)
}
