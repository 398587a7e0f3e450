//! Hints, notes and results in Python's terms.

use std::io;

use crate::hint::{Hint, Limit};
use crate::session::report::{Out, page};

/// The hint as a user of Python would follow it.
pub fn in_python(hint: &Hint) -> String {
    let text = match hint {
        Hint::Text(text) => text,
        Hint::RaiseLimit { limit, first } => {
            let argument = match limit {
                Limit::Rows => "max_rows",
                Limit::Cell => "max_cell",
                Limit::Unpacked => "max_unpacked",
            };
            return format!("{first}, or raise the limit with `Session({argument}=…)`");
        }
        Hint::UseSubset => {
            "a foreign key is restored only by deleting children; use `semantics=\"subset\"`, or trust the parent"
        }
        Hint::ForceFolder => "replace it with `force=True`, or choose another folder",
        Hint::ChooseAnotherFolder => {
            "choose another folder; even `force=True` replaces only an earlier repair"
        }
        Hint::JudgeFolder => "name one of its files, or give it to `is_repair`",
        Hint::GiveQuery => "give one to `query` or `sql`, or write `?- formula.` in a program",
        Hint::NameRow => "name a row by its cells that are no aggregates, as in `row=[\"red\", 3]`",
        Hint::NameFact => "name it, as in `fact='R(1, \"a\")'`",
        Hint::NameConstraint => "give its name or its text; `constraints` and `relations` list them",
        Hint::FindConstraints => "`suggest` finds some",
        Hint::SeeRepeats => "see `repeat` in the changes",
        Hint::EscapeFormulas => "`escape_formulas=True` prevents that",
        Hint::SeeAllReasons => "`to_dict()` has all of the reasons",
        Hint::Review => {
            "`review` or `review_sql` lists the conflicts that matter most, with statements that settle them"
        }
        Hint::ListMoreConflicts => "`limit=` lists more",
    };
    text.to_owned()
}

/// A finding as Python takes it: its text for people, and then its JSON.
pub type TextAndJson = (String, String);

pub fn text_and_json(print: impl Fn(&mut Out) -> io::Result<()>) -> TextAndJson {
    (page::text(in_python, &print), page::json(in_python, &print))
}
