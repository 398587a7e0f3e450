//! The columns of an answer: the outputs of its query and, with shares, their means and the share.

use crate::answer::Want;
use crate::answer::aggregate::is_total;
use crate::program::{Output, Query};

#[derive(Clone, Copy, PartialEq)]
pub enum AnswerColumn {
    /// The output with this number.
    Output(usize),
    /// The mean of the output with this number.
    Mean(usize),
    Share,
}

impl AnswerColumn {
    /// The columns in their order, without the flag `certain` of possible answers.
    pub fn all(query: &Query, want: Want) -> Vec<AnswerColumn> {
        let mut columns = Vec::new();
        for (at, output) in query.outputs.iter().enumerate() {
            columns.push(AnswerColumn::Output(at));
            if want == Want::Shares && matches!(output, Output::Range(expr) if is_total(expr, query)) {
                columns.push(AnswerColumn::Mean(at));
            }
        }
        if want == Want::Shares {
            columns.push(AnswerColumn::Share);
        }
        columns
    }

    pub fn title(self, query: &Query) -> String {
        match self {
            AnswerColumn::Output(at) => query.columns[at].clone(),
            AnswerColumn::Mean(at) => format!("{}_mean", query.columns[at]),
            AnswerColumn::Share => "share".into(),
        }
    }

    pub fn is_range(self, query: &Query) -> bool {
        matches!(self, AnswerColumn::Output(at) if matches!(query.outputs[at], Output::Range(_)))
    }
}
