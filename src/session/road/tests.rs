//! What the road keeps and what it shares, which no answer shows.

use std::path::PathBuf;
use std::sync::Arc;

use super::{AnswerQueries, ProgramOf, Site};
use crate::answer::Want;
use crate::budget::Budget;
use crate::error::Source;
use crate::session::{Input, Question, Session};
use crate::tuning::Tuning;

/// A folder with a file in which two rows differ only in the last column, and the inputs that load it.
fn inputs() -> (tempfile::TempDir, [Input; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let path: PathBuf = folder.path().join("t.csv");
    std::fs::write(&path, "id,city,n\n1,a,5\n1,b,5\n1,b,6\n").unwrap();
    (folder, [Input::File(path), Input::Text(Source::new("<text>", "key t(id).", ""))])
}

#[test]
fn a_session_that_has_put_off_reading_reads_what_each_task_needs() {
    let (_folder, inputs) = inputs();
    let mut session = Session::new();
    session.set_tuning(Tuning::new("deferred-bytes=0").unwrap());
    session.load_deferring(&inputs).unwrap();
    assert_eq!(session.dataset().unread_columns(), 3);
    assert_eq!(session.query("t(id: i)").unwrap().rows().len(), 1);
    assert_eq!(session.dataset().unread_columns(), 2);
    assert_eq!(session.count_repairs().unwrap(), "3");
    assert_eq!(session.dataset().unread_columns(), 0);
}

#[test]
fn a_database_stays_as_it_was_opened_and_shares_the_analysis_until_then() {
    let (_folder, inputs) = inputs();
    let budget = &Budget::default();
    let mut session = Session::new();
    session.load_all(&inputs).unwrap();
    let database = session.with_all_rows(|database, _| Ok(database.clone())).unwrap();
    assert!(std::ptr::eq(database.analysis(budget).unwrap(), session.dataset().analysis(budget).unwrap()));
    session.load("t(1, \"c\", 7).").unwrap();
    assert_eq!(session.count_repairs().unwrap(), "4");
    assert_eq!(database.count_repairs(budget).unwrap(), "3");
}

#[test]
fn inputs_that_are_loaded_for_one_task_leave_the_session_empty() {
    let (_folder, inputs) = inputs();
    let budget = &Budget::default();
    let session = Session::new();
    let before = session.dataset();
    let task = AnswerQueries { questions: &[Question::Text("t(city: c)".into())], want: Want::Possible };
    let database = session.open(ProgramOf::Inputs(&inputs), task, &Site::Local, budget).unwrap();
    let (_, answer) = database.answers().next(budget).unwrap();
    assert_eq!(answer.unwrap().rows().len(), 2);
    assert!(Arc::ptr_eq(&before, &session.dataset()));
}

#[test]
fn a_lazy_list_of_repairs_is_made_under_the_tuning() {
    let (_folder, inputs) = inputs();
    let mut session = Session::new();
    session.load_all(&inputs).unwrap();
    let tuning = Tuning::new("").unwrap();
    session.set_tuning(tuning.clone());
    let repairs = session.repairs();
    assert_eq!(tuning.reached(), [""; 0]);
    assert_eq!(repairs.count(), 3);
    assert!(!tuning.reached().is_empty());
}
