//! What a conflict is about, and what each of its options does, in words.

use foldhash::HashMap;

use crate::session::report::story::MOST_COLUMNS;
use crate::session::{Conflict, Fact, Resolution};
use crate::syntax::{list, quote_name};

/// One thing that an option does, such as `keep total: 12`, and the places of the rows that it does it to.
pub struct Effect<'a> {
    pub text: String,
    pub places: Vec<(&'a str, usize)>,
}

/// As in `Orders with id: 7`, if all the rows of the conflict are of one relation and share what links them.
pub fn subject(conflict: &Conflict) -> Option<String> {
    let mut facts = conflict.options.iter().flat_map(|option| {
        let edited = option.edits.iter().map(|edit| &edit.fact);
        option.kept.iter().chain(&option.deleted).chain(&option.inserted).chain(edited)
    });
    let first = facts.next()?;
    let shown = conflict.columns.get(&first.place.relation)?;
    let is_linked = |fact: &Fact| {
        fact.place.relation == first.place.relation
            && shown.linking.iter().all(|&column| fact.code(column) == first.code(column))
    };
    let has_subject = !shown.linking.is_empty() && !shown.differing.is_empty() && facts.all(is_linked);
    has_subject.then(|| format!("{} with {}", quote_name(first.relation()), cells(first, &shown.linking)))
}

/// The rows that an option keeps and adds or, if there are none, those that it edits and deletes. Rows that read
/// alike are one effect. Under a [subject] they show only the columns in which they differ.
pub fn effects<'a>(conflict: &Conflict, option: &'a Resolution, has_subject: bool) -> Vec<Effect<'a>> {
    let of_row = |verb: &str, fact: &'a Fact| (format!("{verb} {}", row(conflict, fact, has_subject)), fact);
    let mut done: Vec<(String, &Fact)> = option.kept.iter().map(|fact| of_row("keep", fact)).collect();
    done.extend(option.inserted.iter().map(|fact| (format!("add {fact}"), fact)));
    if done.is_empty() {
        for edit in &option.edits {
            let fact = &edit.fact;
            let from = cells(fact, &[edit.column]);
            done.push((format!("change {from} to {}", fact.pool().get(edit.to)), fact));
        }
        done.extend(option.deleted.iter().map(|fact| of_row("delete", fact)));
    }

    let mut effects: Vec<Effect> = Vec::new();
    let mut number_of_text: HashMap<String, usize> = HashMap::default();
    for (text, fact) in done {
        let number = *number_of_text.entry(text.clone()).or_insert(effects.len());
        if number == effects.len() {
            effects.push(Effect { text, places: Vec::new() });
        }
        effects[number].places.extend(fact.source());
    }
    effects
}

fn row(conflict: &Conflict, fact: &Fact, has_subject: bool) -> String {
    let Some(shown) = conflict.columns.get(&fact.place.relation) else { return fact.to_string() };
    if has_subject {
        return cells(fact, &shown.differing);
    }
    let mut columns = [&shown.linking[..], &shown.differing].concat();
    columns.sort_unstable();
    columns.dedup();
    if columns.is_empty() || fact.codes().count() <= MOST_COLUMNS {
        fact.to_string()
    } else {
        fact.by_name(columns, usize::MAX)
    }
}

/// As in `zip: 59000, city: "Lille"`.
fn cells(fact: &Fact, columns: &[usize]) -> String {
    let cell = |&at: &usize| format!("{}: {}", quote_name(fact.column(at)), fact.pool().get(fact.code(at)));
    list(columns.iter().map(cell), ", ")
}
