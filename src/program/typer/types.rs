//! Type inference by unification. Types never mix silently, and each mismatch says where its types came from.

use std::collections::{BTreeMap, BTreeSet};

use super::Remark;
use crate::error::{Problem, Span};
use crate::program::{RelId, Schema, Typing};
use crate::syntax::declaring;
use crate::table::{Date, Datum, Type, parse_boolean};

/// A type variable. Slots that have been unified form one set of a union-find structure.
#[derive(Clone, Copy, PartialEq)]
pub struct Slot(usize);

/// The state of inference. Checks that need the final types are noted here, and made in [`Types::finish`].
#[derive(Default)]
pub struct Types {
    parents: Vec<Slot>,
    /// For each slot that is the root of its set, what is known of its type.
    typings: Vec<Option<Typing>>,
    /// The columns without values, each of which has one slot for all its uses.
    open_columns: BTreeMap<(RelId, usize), Slot>,
    /// The columns that updates compute anew, each with the slot of its new values.
    computed_columns: BTreeMap<(RelId, usize), Slot>,
    /// The quoted literals, which may turn out to stand beside a date or a Boolean.
    quoted: Vec<QuotedLiteral>,
    /// The values that are ordered.
    ordered: Vec<(Slot, Span)>,
    /// The values that are compared.
    compared: Vec<Slot>,
    /// The values that something is computed from, which must have their type in every cell.
    computed: Vec<(Slot, Span)>,
    /// The dates whose day, month or the like is taken.
    in_calendar: Vec<Slot>,
    /// The values that are used as Booleans, which may turn out to be text that holds `true` or `false`.
    tested: Vec<(Slot, Span)>,
    problems: Vec<Problem>,
}

struct QuotedLiteral {
    slot: Slot,
    text: String,
    span: Span,
}

/// The expressions that a second pass must build differently, now that their types are known.
#[derive(Default)]
pub struct Readings {
    /// For each quoted literal in turn, what it stands for, if that is not text.
    pub quoted: Vec<Option<Datum<'static>>>,
    /// For each use as a Boolean in turn, whether it takes a cast.
    pub tested: Vec<bool>,
}

impl Readings {
    pub fn is_empty(&self) -> bool {
        self.quoted.iter().all(Option::is_none) && !self.tested.contains(&true)
    }
}

/// What inference found.
pub struct Inferred {
    pub readings: Readings,
    pub columns: Vec<((RelId, usize), Typing)>,
    pub computed_columns: Vec<((RelId, usize), Option<Typing>)>,
    pub problems: Vec<Problem>,
    pub remarks: Vec<Remark>,
}

impl Types {
    pub fn slot(&mut self, typing: Option<Typing>) -> Slot {
        self.parents.push(Slot(self.typings.len()));
        self.typings.push(typing);
        Slot(self.typings.len() - 1)
    }

    pub fn column(&mut self, schema: &Schema, id: RelId, column: usize) -> Slot {
        let typing = &schema[id].columns[column].typing;
        let slot = self.slot(typing.clone());
        if typing.is_some() { slot } else { *self.open_columns.entry((id, column)).or_insert(slot) }
    }

    /// The slot of the values that replace all those of a column, and so need not have its type.
    pub fn computed_column(&mut self, id: RelId, column: usize) -> Slot {
        let slot = self.slot(None);
        *self.computed_columns.entry((id, column)).or_insert(slot)
    }

    /// A slot for a quoted literal, and the literal's position in [`Readings::quoted`].
    pub fn quoted(&mut self, text: &str, span: &Span) -> (Slot, usize) {
        let slot = self.slot(None);
        self.quoted.push(QuotedLiteral { slot, text: text.into(), span: span.clone() });
        (slot, self.quoted.len() - 1)
    }

    /// Notes a use as a Boolean, and gives its position in [`Readings::tested`].
    pub fn test(&mut self, slot: Slot, span: &Span) -> usize {
        self.tested.push((slot, span.clone()));
        self.tested.len() - 1
    }

    pub fn order(&mut self, slot: Slot, span: &Span) {
        self.ordered.push((slot, span.clone()));
        self.compute(slot, span);
    }

    /// Notes a comparison. Any text may be compared, but `10` and `10.0` then differ, which may earn a
    /// remark.
    pub fn compare(&mut self, slot: Slot) {
        self.compared.push(slot);
    }

    pub fn compute(&mut self, slot: Slot, span: &Span) {
        self.computed.push((slot, span.clone()));
    }

    pub fn put_in_calendar(&mut self, slot: Slot) {
        self.in_calendar.push(slot);
    }

    /// The type of a slot, as far as that is known yet. A quoted literal has none by itself.
    #[cfg(feature = "sql")]
    pub fn kind(&mut self, slot: Slot) -> Option<Type> {
        self.typing(slot).as_ref().map(|typing| typing.kind)
    }

    /// The relation and the column of undeclared text that a slot is known to come from, if any.
    pub fn undeclared(&mut self, slot: Slot) -> Option<(String, String)> {
        self.typing(slot).as_ref()?.undeclared.clone()
    }

    fn root(&mut self, mut slot: Slot) -> usize {
        while self.parents[slot.0] != slot {
            self.parents[slot.0] = self.parents[self.parents[slot.0].0];
            slot = self.parents[slot.0];
        }
        slot.0
    }

    fn typing(&mut self, slot: Slot) -> &mut Option<Typing> {
        let root = self.root(slot);
        &mut self.typings[root]
    }

    /// Gives two slots one type, or records a mismatch. The typing of undeclared text wins, so that later
    /// checks still see where the text came from.
    pub fn unify(&mut self, a: Slot, b: Slot, span: &Span) {
        let (a, b) = (self.root(a), self.root(b));
        let (root, other) = match (&self.typings[a], &self.typings[b]) {
            (Some(one), Some(other)) if one.kind != other.kind => {
                return self.problems.push(mismatch(one, other, span));
            }
            (Some(one), Some(other)) if other.holds_booleans && one.undeclared.is_some() => (a, b),
            (None, _) | (_, Some(Typing { undeclared: Some(_), .. })) => (b, a),
            _ => (a, b),
        };
        self.parents[other] = Slot(root);
        if let Ok([Some(root), Some(other)]) = self.typings.get_disjoint_mut([root, other]) {
            root.stray = root.stray.take().or(other.stray.take());
            root.offset = root.offset.take().or(other.offset.take());
        }
    }

    /// Makes the checks that were put off, now that all slots have been unified.
    pub fn finish(mut self) -> Inferred {
        let tested = self.check_tested();
        let quoted = self.read_quoted();
        self.check_ordered();
        self.check_computed();
        let remarks = self.remarks();
        let open = std::mem::take(&mut self.open_columns);
        let columns =
            open.into_iter().filter_map(|(place, slot)| Some((place, self.typing(slot).clone()?))).collect();
        let computed = std::mem::take(&mut self.computed_columns);
        let computed_columns =
            computed.into_iter().map(|(place, slot)| (place, self.typing(slot).clone())).collect();
        Inferred {
            readings: Readings { quoted, tested },
            columns,
            computed_columns,
            problems: self.problems,
            remarks,
        }
    }

    /// Checks each use as a Boolean, and says for each whether it is text that needs a cast.
    fn check_tested(&mut self) -> Vec<bool> {
        let mut needs_cast = Vec::new();
        for (slot, span) in std::mem::take(&mut self.tested) {
            let wanted = Typing::new(Type::Boolean, "it is used as `true` or `false`".into());
            let found = self.typing(slot).get_or_insert_with(|| wanted.clone()).clone();
            needs_cast.push(found.holds_booleans);
            if found.kind != Type::Boolean && !found.holds_booleans {
                let problem = mismatch(&found, &wanted, &span);
                let help = "compare it with something, or declare its column `boolean`";
                self.problems.push(problem.help(help));
            }
        }
        needs_cast
    }

    /// Reads each quoted literal in the type of what it stands beside. It gives `None` for one that stays
    /// text.
    fn read_quoted(&mut self) -> Vec<Option<Datum<'static>>> {
        let mut readings = Vec::new();
        for QuotedLiteral { slot, text, span } in std::mem::take(&mut self.quoted) {
            let literal = Typing::new(Type::Text, format!("{} is text", span.text()));
            let beside = self.typing(slot).get_or_insert_with(|| literal.clone()).clone();
            let reading = match beside.kind {
                Type::Date => Date::parse(&text).map(Datum::Date),
                Type::Boolean => parse_boolean(&text).map(Datum::Boolean),
                Type::Number | Type::Text => None,
            };
            if reading.is_none() {
                match beside.kind {
                    Type::Number | Type::Boolean => self.problems.push(mismatch(&beside, &literal, &span)),
                    Type::Date => self.problems.push(not_a_date(&beside, &span)),
                    Type::Text => {}
                }
            }
            readings.push(reading);
        }
        readings
    }

    /// Refuses to order text that nobody declared.
    fn check_ordered(&mut self) {
        for (slot, span) in std::mem::take(&mut self.ordered) {
            let Some(Typing { undeclared: Some((relation, column)), reason, .. }) = self.typing(slot).clone()
            else {
                continue;
            };
            let is_here =
                |problem: &Problem| problem.place.as_ref().is_some_and(|(at, _)| at.range == span.range);
            if self.problems.iter().any(is_here) {
                continue;
            }
            let message = format!("text is ordered only where it is declared `text`, and {reason}");
            let text = declaring(&relation, &column, Type::Text);
            let help = format!("mend the cell if these are numbers or dates; else add {text}");
            self.problems.push(Problem::new("type", message).at(&span, "ordered here").help(help));
        }
    }

    /// Refuses the first computation on a column of numbers or dates in which a cell of text may survive.
    fn check_computed(&mut self) {
        for (slot, span) in std::mem::take(&mut self.computed) {
            if let Some(Typing { kind, stray: Some(stray), .. }) = self.typing(slot) {
                let message = format!("this takes a {kind} in every row, but {stray}");
                let help = "mend that cell, or list it in `with (null = [...])`";
                self.problems.push(Problem::new("type", message).at(&span, "used here").help(help));
                return;
            }
        }
    }

    fn remarks(&mut self) -> Vec<Remark> {
        let mut remarks = Vec::new();
        let mut seen = BTreeSet::new();
        for slot in std::mem::take(&mut self.compared) {
            if let Some(Typing { undeclared: Some(origin), reason, .. }) = self.typing(slot)
                && seen.insert(origin.clone())
            {
                let (relation, column) = origin.clone();
                remarks.push(Remark::TextCompared { relation, column, reason: reason.clone() });
            }
        }
        for slot in std::mem::take(&mut self.in_calendar) {
            let offset = self.typing(slot).as_ref().and_then(|typing| typing.offset.clone());
            remarks.extend(offset.map(Remark::CalendarOfOffset));
        }
        remarks
    }
}

/// The error for two types that meet at `span`.
pub fn mismatch(one: &Typing, other: &Typing, span: &Span) -> Problem {
    let problem = Problem::new("type", format!("types do not mix: {}, but {}", one.reason, other.reason));
    let problem = problem.at(span, format!("{} meets {} here", one.kind, other.kind));
    for (text, beside) in [(one, other), (other, one)] {
        if let Some((relation, column)) = &text.undeclared {
            let typed = declaring(relation, column, beside.kind);
            return problem.help(format!(
                "mend that cell, list it in `with (null = [...])`, or declare the types, as in {typed}"
            ));
        }
    }
    match (one.kind, other.kind) {
        (Type::Text, Type::Number) | (Type::Number, Type::Text) => {
            problem.help("to read text as a number, write `number(x)`, or `cast(x as decimal)` in SQL")
        }
        _ => problem,
    }
}

pub fn not_a_date(beside: &Typing, span: &Span) -> Problem {
    Problem::new("type", format!("{}, but {} is not a date", beside.reason, span.text()))
        .at(span, "not ISO 8601")
        .help("write a date as \"2024-03-25\" or \"2024-03-25T14:30:00\"")
}
