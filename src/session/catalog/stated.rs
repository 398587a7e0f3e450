//! The statements that are no facts, and what a later load does to them.
//!
//! A *load* is one entry, one call or one command line. Its statements have no order, so a clash among them is an
//! error. But they replace those of earlier loads that have the same name, or that came from the same file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::parsed::ProgramFiles;
use crate::error::Source;
use crate::password;
use crate::program::Schema;
use crate::session::files::paths;
use crate::syntax::abridged;
use crate::syntax::ast::{self, Name, Statement, StatementKind};

/// A statement, and where it comes from.
#[derive(Clone)]
pub struct Stated {
    pub statement: Statement,
    identity: Identity,
    /// The number of its load. Later loads have higher ones.
    load: usize,
    /// The program file that has it, if any does.
    file: Option<Arc<Path>>,
    /// The statement that imported it, if any did.
    pub import: Option<Arc<Stated>>,
}

/// What the copies of a statement have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    text: String,
    /// Where its paths lead, which depends on the folder of its program.
    paths: Vec<PathBuf>,
}

impl Stated {
    fn new(statement: Statement, load: usize, file: Option<Arc<Path>>) -> Stated {
        let real = |path: &Name| {
            let path = paths::resolve(path);
            path.canonicalize().unwrap_or(path)
        };
        let paths =
            paths_of(&statement).into_iter().filter(|path| !paths::is_frame(path)).map(real).collect();
        let identity = Identity { text: statement.to_string(), paths };
        Stated { statement, identity, load, file, import: None }
    }

    /// The statement in its canonical spelling, without its dot.
    pub fn text(&self) -> &str {
        self.identity.text.strip_suffix('.').unwrap_or(&self.identity.text)
    }

    /// The statement as messages quote it.
    pub fn quoted(&self) -> String {
        format!("`{}`", abridged(&password::removed(self.text()), 80))
    }

    fn has_source_of(&self, other: &Stated) -> bool {
        Arc::ptr_eq(&self.statement.span.source, &other.statement.span.source)
    }

    fn reads_files(&self) -> bool {
        !paths_of(&self.statement).is_empty()
    }

    /// Whether a program can have only one statement with the name of this one.
    fn has_name(&self) -> bool {
        have_one_name(&self.statement, &self.statement, &Schema::default())
    }

    /// Whether this copy adds nothing to the `first`. Within a load, that is so only where the two would clash.
    fn merely_repeats(&self, first: &Stated) -> bool {
        self.load != first.load || self.has_name()
    }

    /// Whether this new statement takes the place of `old`. `is_restated` says that its load has a copy of `old`.
    fn replaces(&self, old: &Stated, is_restated: bool, schema: &Schema) -> bool {
        let has_its_name = || have_one_name(&self.statement, &old.statement, schema);
        if old.load == self.load {
            is_query(&self.statement) && !self.has_source_of(old) && has_its_name()
        } else if old.import.as_ref().is_some_and(|import| import.identity == self.identity) {
            true
        } else if old.identity == self.identity {
            self.reads_files() && self.file.is_none() && old.file.is_none()
        } else {
            !is_restated && has_its_name()
        }
    }

    /// The note for replacing `old`, unless that goes without saying.
    fn note_on_replacing(&self, old: &Stated) -> Option<String> {
        let is_expected =
            matches!(self.statement.kind, StatementKind::Semantics(_) | StatementKind::Import(..));
        if is_expected || old.identity == self.identity {
            return None;
        }
        Some(format!("{}: this replaces {} ({})", self.statement.span, old.quoted(), old.statement.span))
    }

    fn view(&self) -> Option<&str> {
        if let StatementKind::View(head, _) = &self.statement.kind { Some(&head.name.text) } else { None }
    }
}

/// The statements in their order. Each file keeps its own copy of one that others have too, so that it stays for as
/// long as any of them says it. A clone is cheap.
#[derive(Clone, Default)]
pub struct StatedList(Arc<[Arc<Stated>]>);

impl StatedList {
    pub fn all(&self) -> impl Iterator<Item = &Stated> {
        self.0.iter().map(Arc::as_ref)
    }

    /// The statements without their needless copies. A text that repeats itself is taken at its word: its second
    /// copy is matched only with the second of another text.
    pub fn in_force(&self) -> Vec<&Stated> {
        let mut kept: Vec<&Stated> = Vec::new();
        let mut counts_in_texts: HashMap<(&Identity, *const Source), usize> = HashMap::default();
        let mut first_copies: HashMap<(&Identity, usize), usize> = HashMap::default();
        for own in self.all() {
            let count =
                counts_in_texts.entry((&own.identity, Arc::as_ptr(&own.statement.span.source))).or_default();
            *count += 1;
            let first = *first_copies.entry((&own.identity, *count)).or_insert(kept.len());
            if first == kept.len() || !own.merely_repeats(kept[first]) {
                kept.push(own);
            } else if own.reads_files() && own.load > kept[first].load {
                // Files are read for one statement, so those of a later copy are read again.
                kept[first] = own;
            }
        }
        kept
    }

    /// The statements in force, but the queries and the semantics.
    pub fn program(&self) -> Vec<Statement> {
        let statements = self.in_force().into_iter().map(|own| &own.statement);
        statements
            .filter(|own| !is_query(own) && !matches!(own.kind, StatementKind::Semantics(_)))
            .cloned()
            .collect()
    }

    pub fn queries(&self) -> Vec<Statement> {
        self.in_force().into_iter().map(|own| &own.statement).filter(|own| is_query(own)).cloned().collect()
    }

    pub fn says_the_same_as(&self, other: &StatedList) -> bool {
        let [ours, theirs] = [self, other].map(|list| list.in_force().into_iter().map(|own| &own.identity));
        ours.eq(theirs)
    }

    /// The list after a load, and the notes on what the load has replaced or added to. `schema` is the one before it.
    pub fn with(
        &self,
        statements: Vec<Statement>,
        files: &ProgramFiles,
        schema: &Schema,
    ) -> (StatedList, Vec<String>) {
        let load = self.next_load();
        let mut new = Vec::new();
        for statement in statements.into_iter().flat_map(single_statements) {
            let file = files.of(&statement.span);
            new.push(Arc::new(Stated::new(statement, load, file)));
        }
        let restated: HashSet<&Identity> = new.iter().map(|own| &own.identity).collect();
        let typed_before: HashSet<&Identity> =
            self.all().filter(|old| old.file.is_none()).map(|old| &old.identity).collect();

        // What a file gives now goes where its earlier statements were, so that constraints keep their numbers.
        let is_read_again = |old: &Stated| old.file.as_ref().is_some_and(|path| files.contains(path));
        let mut list: Vec<Arc<Stated>> = self.0.iter().filter(|old| !is_read_again(old)).cloned().collect();
        let mut end = self.all().position(is_read_again).unwrap_or(list.len());
        let mut notes = self.notes_on_added_rules(&new, &list);
        for own in &new {
            if own.file.is_none() && !own.reads_files() && typed_before.contains(&own.identity) {
                continue;
            }
            let candidates = if own.has_name() || own.reads_files() { list.len() } else { 0 };
            let is_replaced = |old: &Stated| own.replaces(old, restated.contains(&old.identity), schema);
            let replaced: Vec<usize> = (0..candidates).filter(|&at| is_replaced(&list[at])).collect();
            for &at in replaced.iter().rev() {
                notes.extend(own.note_on_replacing(&list.remove(at)));
                if at < end {
                    end -= 1;
                }
            }
            let takes_its_place = own.file.is_none() && !is_query(&own.statement);
            let place = replaced.first().copied().filter(|_| takes_its_place).unwrap_or(end);
            list.insert(place, Arc::clone(own));
            end += 1;
        }
        (StatedList(list.into()), notes)
    }

    /// The list with more statements at its end, which replace nothing.
    pub fn followed_by(&self, more: Vec<Statement>) -> StatedList {
        if more.is_empty() {
            return self.clone();
        }
        let load = self.next_load();
        let more = more.into_iter().map(|statement| Arc::new(Stated::new(statement, load, None)));
        StatedList(self.0.iter().cloned().chain(more).collect())
    }

    /// The list without any copy of some statements.
    pub fn without(&self, dropped: &[Stated]) -> StatedList {
        let dropped: HashSet<&Identity> = dropped.iter().map(|own| &own.identity).collect();
        StatedList(self.0.iter().filter(|own| !dropped.contains(&own.identity)).cloned().collect())
    }

    /// The list with the constraints that `read` gives for a relation and a path in place of each import.
    pub fn with_imports(&self, mut read: impl FnMut(&Name, &Name) -> Vec<Statement>) -> StatedList {
        let mut list = Vec::new();
        for own in self.0.iter() {
            let StatementKind::Import(relation, path) = &own.statement.kind else {
                list.push(Arc::clone(own));
                continue;
            };
            for constraint in read(relation, path) {
                let stated = Stated::new(constraint, own.load, own.file.clone());
                list.push(Arc::new(Stated { import: Some(Arc::clone(own)), ..stated }));
            }
        }
        StatedList(list.into())
    }

    fn next_load(&self) -> usize {
        self.all().map(|own| own.load + 1).max().unwrap_or(0)
    }

    /// A note for each `new` rule of a view that has one among the statements that stay. Whoever corrects a view by
    /// typing it again would otherwise not see that the wrong rule still counts.
    fn notes_on_added_rules(&self, new: &[Arc<Stated>], staying: &[Arc<Stated>]) -> Vec<String> {
        let mut notes = Vec::new();
        for rule in new {
            let Some(view) = rule.view() else { continue };
            if let Some(earlier) = staying.iter().find(|old| old.view() == Some(view))
                && self.all().all(|old| old.identity != rule.identity)
            {
                notes.push(format!(
                    "{}: this adds a rule to the view `{view}`, and the one at {} still counts; to define the view \
                     afresh, drop it first",
                    rule.statement.span, earlier.statement.span
                ));
            }
        }
        notes
    }
}

/// A statement about several relations, or about the types of several columns, as one for each. They can then be
/// replaced and dropped one by one.
pub fn single_statements(statement: Statement) -> Vec<Statement> {
    match &statement.kind {
        StatementKind::Policy(policy, relations) if relations.len() > 1 => {
            let single = |name: &Name| Statement {
                kind: StatementKind::Policy(*policy, vec![name.clone()]),
                span: name.span.clone(),
            };
            relations.iter().map(single).collect()
        }
        StatementKind::Relation(typing) if let Some(columns @ [_, _, ..]) = typed_columns(typing) => {
            let single = |column: &ast::Column| Statement {
                kind: StatementKind::Relation(ast::Relation {
                    columns: Some(vec![column.clone()]),
                    ..typing.clone()
                }),
                span: statement.span.clone(),
            };
            columns.iter().map(single).collect()
        }
        _ => vec![statement],
    }
}

pub fn is_query(statement: &Statement) -> bool {
    matches!(statement.kind, StatementKind::Query(..))
}

fn paths_of(statement: &Statement) -> Vec<&Name> {
    match &statement.kind {
        StatementKind::Relation(declaration) => declaration.paths().collect(),
        StatementKind::Import(_, path) => vec![path],
        _ => Vec::new(),
    }
}

/// The columns of a declaration that only gives types, as `relation R(a: text, ...)` does.
fn typed_columns(declaration: &ast::Relation) -> Option<&[ast::Column]> {
    declaration.columns.as_deref().filter(|_| declaration.is_open && declaration.files.is_empty())
}

/// Whether two statements cannot be in one program, because they define the same thing.
fn have_one_name(new: &Statement, old: &Statement, schema: &Schema) -> bool {
    use StatementKind::*;
    match (&new.kind, &old.kind) {
        (Constraint(Some(new), _), Constraint(Some(old), _)) => new.text == old.text,
        (Query(Some(new), _), Query(Some(old), _)) => new.name.text == old.name.text,
        (Preference(new), Preference(old)) => rank_the_same(new, old, schema),
        (Relation(new), Relation(old)) => declare_the_same(new, old, schema),
        (Semantics(_), Semantics(_)) => true,
        _ => false,
    }
}

/// Whether two preferences both rank the whole rows of a relation, or both rank one of its columns.
fn rank_the_same(new: &ast::Preference, old: &ast::Preference, schema: &Schema) -> bool {
    use ast::Preference::By;
    let (By { columns: new_columns, .. }, By { relation, columns: old_columns, .. }) = (new, old) else {
        return false;
    };
    let is_old = |column: &Name| old_columns.iter().any(|own| are_one_column(column, own, relation, schema));
    are_one_relation(new.relation(), relation, schema)
        && (new_columns.iter().any(is_old) || (new_columns.is_empty() && old_columns.is_empty()))
}

/// Whether two declarations both give the columns of a relation, or its files, or the type of one column.
fn declare_the_same(new: &ast::Relation, old: &ast::Relation, schema: &Schema) -> bool {
    match (typed_columns(new), typed_columns(old)) {
        (Some([new_column]), Some([old_column])) => {
            new_column.kind.is_some()
                && old_column.kind.is_some()
                && are_one_column(&new_column.name, &old_column.name, &old.name, schema)
                && are_one_relation(&new.name, &old.name, schema)
        }
        (None, None) => {
            // Names that differ in case may be declared side by side, so a new one must be exact.
            let has_its_name = new.name.text == old.name.text
                || matches!(schema.lookup(&old.name), Ok(Some(id)) if schema[id].name == new.name.text);
            let both_have_columns = new.columns.is_some() && old.columns.is_some();
            let both_have_files = !new.files.is_empty() && !old.files.is_empty();
            has_its_name && (both_have_columns || both_have_files)
        }
        _ => false,
    }
}

fn are_one_relation(a: &Name, b: &Name, schema: &Schema) -> bool {
    a.text == b.text || matches!([a, b].map(|name| schema.lookup(name)), [Ok(Some(a)), Ok(Some(b))] if a == b)
}

fn are_one_column(a: &Name, b: &Name, relation: &Name, schema: &Schema) -> bool {
    let column = |name: &Name| schema[schema.lookup(relation).ok()??].column(name).ok();
    a.text == b.text || column(a).is_some_and(|at| column(b) == Some(at))
}
