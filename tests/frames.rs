//! Tables from memory, through the Rust API. `tests/python` goes through all of Arrow's types.

use std::sync::Arc;

use certalog::arrow_array::{
    ArrayRef, Decimal128Array, Int32Array, RecordBatch, RecordBatchIterator, RecordBatchReader, StringArray,
};
use certalog::{Answer, Session, Verdict};

fn staff() -> RecordBatch {
    let pay = Decimal128Array::from(vec![10, 20, 250]).with_precision_and_scale(9, 2).unwrap();
    let columns: [(_, ArrayRef); 3] = [
        ("id", Arc::new(Int32Array::from(vec![1, 1, 2]))),
        ("zip", Arc::new(StringArray::from(vec![Some("7"), Some("7"), None]))),
        ("pay", Arc::new(pay)),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn stream<const N: usize>(batches: [RecordBatch; N]) -> impl RecordBatchReader {
    RecordBatchIterator::new(batches.map(Ok), staff().schema())
}

fn shown(answer: certalog::Result<Answer>) -> Vec<String> {
    answer.unwrap().rows().flatten().map(|value| value.to_string()).collect()
}

#[test]
fn batches_are_one_relation_with_their_types() {
    let mut session = Session::new();
    session.add_table("Staff", stream([staff().slice(0, 1), staff().slice(1, 2)])).unwrap();
    session.load("key Staff(id).").unwrap();
    assert_eq!(session.query(r#"Staff(id: 1, zip: "7")"#).unwrap().verdict(), Some(Verdict::True));
    assert_eq!(shown(session.query("query q(sum(p)) :- Staff(pay: p).")), ["[2.6, 2.7]"]);
    assert_eq!(session.check().unwrap()[0].sides[1][0].source(), Some(("Staff", 1)));
}

#[test]
fn a_retraction_outlasts_a_declaration() {
    let mut session = Session::new();
    session.add_table("Staff", stream([staff()])).unwrap();
    assert!(session.retract(r#"Staff(1, "7", 0.1)"#).unwrap());
    session.load("relation Staff(zip: number, ...).").unwrap();
    assert_eq!(shown(session.query("Staff(zip: 7, pay: p)")), ["0.2"]);
}

#[test]
fn a_table_that_is_refused_changes_nothing() {
    let mut session = Session::new();
    let uneven = session.add_table("Staff", stream([staff(), staff().project(&[0]).unwrap()]));
    assert!(uneven.unwrap_err().to_string().contains("do not all have the columns"));
    session.add_table("Staff", stream([staff()])).unwrap();
    let again = session.add_table("Staff", stream([]));
    assert_eq!(again.unwrap_err().to_string(), "`Staff` already has a frame");
    assert_eq!(shown(session.query("Staff(id: i)")), ["1", "2"]);
}
