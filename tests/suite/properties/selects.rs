//! SQL's counts and sums over cell repairs. The binary answers, since only it has possible answers to SQL.

use serde_json::Value as Json;

use super::{Case, value};
use crate::naive::{Answers, Mended, Type, Value, list};
use crate::run::Folder;

fn cell(json: &Json, kind: Type) -> Value {
    value(&match json {
        Json::Null => certalog::Value::Null,
        Json::String(text) if kind != Type::Number => certalog::Value::Text(text.clone()),
        Json::String(fraction) => certalog::Value::Number(fraction.clone()),
        number => certalog::Value::Number(number.to_string()),
    })
}

/// The rows of one line of JSON, each of which ends in whether it is certain.
fn answers(line: &str, kind: Type) -> Answers {
    let answer: Json = serde_json::from_str(line).unwrap();
    let ends = |json: &Json| match json {
        Json::Array(ends) => [cell(&ends[0], kind), cell(&ends[1], kind)],
        plain => [cell(plain, kind); 2],
    };
    let mut answers = Answers::new();
    for row in answer["rows"].as_array().unwrap() {
        let (is_certain, cells) = row.as_array().unwrap().split_last().unwrap();
        let earlier = answers.insert(cells.iter().map(ends).collect(), is_certain.as_bool().unwrap());
        assert!(earlier.is_none(), "a row is repeated in {line}");
    }
    answers
}

pub(super) fn verify_counts_and_sums(case: &mut Case, repairs: &[Mended]) {
    let program = &case.program;
    let selects = case.random.several(6..=6, |random| random.select());
    let tables = Vec::from_iter(repairs.iter().map(|repair| program.numbered_rows(repair)));
    let expected = Vec::from_iter(selects.iter().map(|select| select.query().answers(&tables)));

    let folder = Folder::with_program(program.to_string());
    let questions = list(selects.iter().map(|select| format!("--sql '{select}'")), " ");
    let line = format!("query main.cqa --semantics cells --possible --format json --stats {questions}");
    case.trial.each_run(|run| {
        let outcome = folder.tuned(&run.entries, &line, "");
        run.record_reached(&outcome.err);
        let out = outcome.ends(0);
        assert_eq!(out.lines().count(), selects.len(), "{out}");
        for ((select, expected), found) in selects.iter().zip(&expected).zip(out.lines()) {
            assert_eq!(&answers(found, program.kind), expected, "{select}");
        }
    });
}
