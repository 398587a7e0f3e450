//! The page on which a person settles the conflicts of a review, and saves the decisions.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use serde::Serialize;
use serde_json::json;

use super::options::{self, IncludedOption};
use super::overlaps::SharedCells;
use super::rows::{Dictionary, MOST_CELLS, MOST_CONFLICTS, MarkedColumns};
use super::shell::{Page, grouped};
use crate::Verdict;
use crate::program::RelId;
use crate::session::report::counted;
use crate::session::report::markup::escaped;
use crate::session::{Answer, Blank, Conflict, Review, ReviewedQuery, ShownColumns, Total, Value};

/// The name under which the page saves, unless it is given one.
const DEFAULT_FILE: &str = "decisions.cqa";

const SCRIPT: &str = concat!(
    include_str!("scripts/numbers.js"),
    include_str!("scripts/literals.js"),
    include_str!("scripts/decisions.js"),
    include_str!("scripts/totals.js"),
    include_str!("scripts/options.js"),
    include_str!("scripts/review.js"),
);

/// The file that the decisions belong in.
#[derive(Clone, Copy)]
pub struct DecisionsFile<'a> {
    /// Its path as the user gave it. The page saves under its last part.
    pub name: &'a str,
    /// What it holds already, which is nothing if it does not exist. The saved file starts with this.
    pub text: &'a str,
}

/// Numbers that the script computes with are text here, so that it reads them exactly.
#[derive(Serialize)]
struct Content<'a> {
    /// What the browser keeps the choices under. Only a page with the same content has the same key.
    key: String,
    file_name: &'a str,
    earlier_text: &'a str,
    question: Option<IncludedQuestion<'a>>,
    conflicts: Vec<IncludedConflict<'a>>,
    /// How many more the review lists than the page has room for, and how many it does not list.
    left_out: usize,
    more: usize,
}

#[derive(Serialize)]
struct IncludedQuestion<'a> {
    /// The name of the count or the sum.
    column: Option<&'a str>,
    totals: Vec<IncludedTotal>,
    weight: String,
    is_weight_exact: bool,
}

#[derive(Serialize)]
struct IncludedTotal {
    cells: Vec<Option<String>>,
    low: String,
    high: String,
    is_exact: bool,
}

#[derive(Serialize)]
struct IncludedConflict<'a> {
    rules: &'a [usize],
    swing: Option<String>,
    is_exact: bool,
    answers: usize,
    weight: String,
    is_outvoted: bool,
    makes_new_repairs: bool,
    columns: BTreeMap<usize, MarkedColumns>,
    options: Vec<IncludedOption<'a>>,
    more_options: usize,
    obstacles: &'a [String],
    blanks: Vec<IncludedBlank<'a>>,
}

#[derive(Serialize)]
struct IncludedBlank<'a> {
    column: &'a str,
    kind: String,
    statements: &'a [(String, String)],
    settles: bool,
    /// The cells that it sets, and that other conflicts could set too.
    shared_cells: Vec<usize>,
}

pub fn review_page(review: &Review, decisions: Option<DecisionsFile>) -> String {
    let mut dictionary = Dictionary::default();
    let mut conflicts = Vec::new();
    let mut cells = 0;
    let first = &review.conflicts[..review.conflicts.len().min(MOST_CONFLICTS)];
    let shared = SharedCells::of(first);
    for conflict in first {
        let included = included_conflict(conflict, &shared, &mut dictionary);
        cells += included.options.iter().map(IncludedOption::cells).sum::<usize>();
        conflicts.push(included);
        if cells > MOST_CELLS {
            break;
        }
    }
    let file_name = decisions.and_then(|file| Path::new(file.name).file_name()?.to_str());
    let mut content = Content {
        key: String::new(),
        file_name: file_name.unwrap_or(DEFAULT_FILE),
        earlier_text: decisions.map_or("", |file| file.text),
        question: review.question.as_ref().map(included_question),
        left_out: review.conflicts.len() - conflicts.len(),
        more: review.more,
        conflicts,
    };
    let top = format!(include_str!("review.html"), lead = lead(review));
    let mut hasher = DefaultHasher::new();
    json!([top, dictionary, content]).to_string().hash(&mut hasher);
    content.key = format!("certalog-review-{:016x}", hasher.finish());

    let bottom = "<details id=\"file-view\" hidden><summary></summary><pre></pre></details>";
    let style = include_str!("styles/review.css");
    Page { kind: "Review", top, bottom, style, script: SCRIPT }.with(&review.program, &dictionary, content)
}

/// The query, and the sentences at the top of the page.
fn lead(review: &Review) -> String {
    let listed = review.conflicts.len();
    let conflicts = match listed + review.more {
        1 => "1 conflict".into(),
        all => format!("{} conflicts", grouped(all)),
    };
    let mut sentences = match (&review.question, listed + review.more) {
        (None, 0) => vec!["No conflict is open.".into()],
        (None, _) => vec![format!("The data has {conflicts} to review.")],
        (Some(question), 0) => vec![state(question), "No conflict changes that.".into()],
        (Some(question), _) => vec![state(question), format!("It depends on {conflicts} in the data.")],
    };
    if let Some(ReviewedQuery { answer, totals, .. }) = &review.question
        && !totals.is_empty()
        && certain_rows(answer) < answer.listing.len
    {
        sentences.push("A total counts as 0 where its row is absent.".into());
    }
    if review.more > 0 {
        let which = if review.question.is_some() { "weightiest" } else { "first" };
        sentences.push(format!("This page has the {which} {}.", grouped(listed)));
    }
    if listed > 0 {
        sentences.push(
            "Choose what is right where you know it, then save your decisions and send the file back.".into(),
        );
    }
    let query = review.question.iter().map(|question| {
        format!("<p id=\"query\"><code class=\"prose\">{}</code></p>\n", escaped(&question.query.title()))
    });
    format!("{}<p class=\"lead\">{}</p>", String::from_iter(query), sentences.join(" "))
}

/// How the answer stands, as a sentence.
fn state(ReviewedQuery { answer, totals, .. }: &ReviewedQuery) -> String {
    let rows = answer.listing.len;
    let certain = certain_rows(answer);
    match answer.verdict() {
        _ if answer.undecided() > 0 => "The answer has ranges, of which only bounds are known.".into(),
        Some(Verdict::True) => "The answer is yes.".into(),
        Some(Verdict::False) => "The answer is no.".into(),
        Some(_) => "The answer may be yes or no.".into(),
        None if certain < rows => {
            format!("The answer has {}, {certain} certain.", counted(rows, "possible row"))
        }
        None if rows == 1 && !totals.is_empty() => "The answer is a range.".into(),
        None if !totals.is_empty() => format!("The answer has {rows} rows, with ranges for totals."),
        None => format!("The answer has {}.", counted(rows, "row")),
    }
}

fn certain_rows(answer: &Answer) -> usize {
    (0..answer.listing.len).filter(|&row| answer.is_certain(row)).count()
}

fn included_question(question: &ReviewedQuery) -> IncludedQuestion<'_> {
    let total = |Total { cells, low, high, is_exact }: &Total| IncludedTotal {
        cells: cells.iter().map(plain_value).collect(),
        low: low.to_string(),
        high: high.to_string(),
        is_exact: *is_exact,
    };
    IncludedQuestion {
        column: question.swing_column.map(|at| &*question.query.columns[at]),
        totals: question.totals.iter().map(total).collect(),
        weight: question.weight.to_string(),
        is_weight_exact: question.is_weight_exact,
    }
}

fn plain_value(value: &Value) -> Option<String> {
    (*value != Value::Null).then(|| value.to_string())
}

fn included_conflict<'a>(
    conflict: &'a Conflict,
    shared: &SharedCells,
    dictionary: &mut Dictionary,
) -> IncludedConflict<'a> {
    let marked = |(&RelId(relation), ShownColumns { linking, differing }): (&RelId, &ShownColumns)| {
        (relation, MarkedColumns { linking: linking.clone(), differing: differing.clone() })
    };
    let blank = |blank: &'a Blank| IncludedBlank {
        column: &blank.column,
        kind: blank.kind.to_string(),
        statements: &blank.statements,
        settles: blank.settles,
        shared_cells: shared.set_by_blank(conflict, blank),
    };
    IncludedConflict {
        rules: &conflict.constraints,
        swing: conflict.swing.as_ref().and_then(plain_value),
        is_exact: conflict.is_exact,
        answers: conflict.answers,
        weight: conflict.weight.to_string(),
        is_outvoted: conflict.is_outvoted,
        makes_new_repairs: conflict.makes_new_repairs,
        columns: conflict.columns.iter().map(marked).collect(),
        options: options::included(conflict, shared, dictionary),
        more_options: conflict.more_options,
        obstacles: &conflict.obstacles,
        blanks: conflict.blanks.iter().map(blank).collect(),
    }
}
