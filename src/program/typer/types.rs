//! Type inference by unification. Types never mix silently, and each mismatch says where its types came from.

use std::collections::{BTreeMap, BTreeSet};

use super::Remark;
use crate::error::{Problem, Span};
use crate::program::{RelId, Schema, Typing};
use crate::syntax::declaring;
use crate::table::{Date, Datum, Type, spelt_truth};

/// Something with a type, known or not.
#[derive(Clone, Copy, PartialEq)]
pub struct Slot(usize);

#[derive(Default)]
pub struct Types {
    parents: Vec<Slot>,
    /// What is known of each root.
    typings: Vec<Option<Typing>>,
    /// Columns without values: one slot for all their uses.
    open_columns: BTreeMap<(RelId, usize), Slot>,
    /// Quoted literals, which wait to see if they stand beside a date or a Boolean.
    quoted: Vec<(Slot, String, Span)>,
    ordered: Vec<(Slot, Span)>,
    compared: Vec<Slot>,
    /// What something is computed from, which must have its type in every cell.
    computed: Vec<(Slot, Span)>,
    /// The dates whose day, month or the like is taken.
    in_calendar: Vec<Slot>,
    /// What is used as a Boolean, which waits to see if it is text that spells one.
    tested: Vec<(Slot, Span)>,
    problems: Vec<Problem>,
}

/// What must be lowered otherwise than it was, now that its type is known.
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

    /// The slot of a quoted literal, and how many came before it.
    pub fn quoted(&mut self, text: &str, span: &Span) -> (Slot, usize) {
        let slot = self.slot(None);
        self.quoted.push((slot, text.into(), span.clone()));
        (slot, self.quoted.len() - 1)
    }

    /// Notes a use as a Boolean, and gives how many came before it.
    pub fn test(&mut self, slot: Slot, span: &Span) -> usize {
        self.tested.push((slot, span.clone()));
        self.tested.len() - 1
    }

    pub fn order(&mut self, slot: Slot, span: &Span) {
        self.ordered.push((slot, span.clone()));
        self.compute(slot, span);
    }

    /// Notes a use that any text is fit for, but that treats `10` and `10.0` as text if they are.
    pub fn compare(&mut self, slot: Slot) {
        self.compared.push(slot);
    }

    pub fn compute(&mut self, slot: Slot, span: &Span) {
        self.computed.push((slot, span.clone()));
    }

    pub fn put_in_calendar(&mut self, slot: Slot) {
        self.in_calendar.push(slot);
    }

    /// Its type, as far as that is known yet. A quoted literal has none by itself.
    #[cfg(feature = "sql")]
    pub fn kind(&mut self, slot: Slot) -> Option<Type> {
        self.typing(slot).as_ref().map(|typing| typing.kind)
    }

    /// The column of undeclared text that it is known to come from, if any.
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

    pub fn unify(&mut self, a: Slot, b: Slot, span: &Span) {
        let (a, b) = (self.root(a), self.root(b));
        let (root, other) = match (&self.typings[a], &self.typings[b]) {
            (Some(one), Some(other)) if one.kind != other.kind => {
                return self.problems.push(mismatch(one, other, span));
            }
            (Some(one), Some(other)) if other.spells_truths && one.undeclared.is_some() => (a, b),
            (None, _) | (_, Some(Typing { undeclared: Some(_), .. })) => (b, a),
            _ => (a, b),
        };
        self.parents[other] = Slot(root);
        if let Ok([Some(root), Some(other)]) = self.typings.get_disjoint_mut([root, other]) {
            root.stray = root.stray.take().or(other.stray.take());
            root.offset = root.offset.take().or(other.offset.take());
        }
    }

    pub fn finish(mut self) -> Inferred {
        let mut readings = Readings::default();
        for (slot, span) in std::mem::take(&mut self.tested) {
            let wanted = Typing::new(Type::Boolean, "it is used as `true` or `false`".into());
            let found = self.typing(slot).get_or_insert_with(|| wanted.clone()).clone();
            readings.tested.push(found.spells_truths);
            if found.kind != Type::Boolean && !found.spells_truths {
                let problem = mismatch(&found, &wanted, &span);
                let help = "compare it with something, or declare its column `boolean`";
                self.problems.push(problem.help(help));
            }
        }
        for (slot, text, span) in std::mem::take(&mut self.quoted) {
            let literal = Typing::new(Type::Text, format!("{} is text", span.text()));
            let beside = self.typing(slot).get_or_insert_with(|| literal.clone()).clone();
            let reading = match beside.kind {
                Type::Date => Date::parse(&text).map(Datum::Date),
                Type::Boolean => spelt_truth(&text).map(Datum::Boolean),
                Type::Number | Type::Text => None,
            };
            match beside.kind {
                _ if reading.is_some() => {}
                Type::Number | Type::Boolean => self.problems.push(mismatch(&beside, &literal, &span)),
                Type::Date => self.problems.push(not_a_date(&beside, &span)),
                Type::Text => {}
            }
            readings.quoted.push(reading);
        }
        for (slot, span) in std::mem::take(&mut self.ordered) {
            let is_reported =
                |problem: &Problem| problem.place.as_ref().is_some_and(|(at, _)| at.range == span.range);
            if let Some(Typing { undeclared: Some((relation, column)), reason, .. }) =
                self.typing(slot).clone()
                && !self.problems.iter().any(is_reported)
            {
                let message = format!("text is ordered only where it is declared `text`, and {reason}");
                let problem = Problem::new("type", message);
                let text = declaring(&relation, &column, Type::Text);
                let help = format!("mend the cell if these are numbers or dates; else add {text}");
                self.problems.push(problem.at(&span, "ordered here").help(help));
            }
        }
        let mut computed = std::mem::take(&mut self.computed).into_iter();
        let stray = computed.find_map(|(slot, span)| has_stray(self.typing(slot).as_ref()?, &span));
        self.problems.extend(stray);
        let remarks = self.remarks();
        let open = std::mem::take(&mut self.open_columns);
        let columns =
            open.into_iter().filter_map(|(place, slot)| Some((place, self.typing(slot).clone()?))).collect();
        Inferred { readings, columns, problems: self.problems, remarks }
    }

    fn remarks(&mut self) -> Vec<Remark> {
        let (mut remarks, mut seen) = (Vec::new(), BTreeSet::new());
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

fn has_stray(typing: &Typing, span: &Span) -> Option<Problem> {
    let message = format!("this takes a {} in every row, but {}", typing.kind, typing.stray.as_ref()?);
    let help = "mend that cell, or list it in `with (null = [...])`";
    Some(Problem::new("type", message).at(span, "used here").help(help))
}

pub fn mismatch(one: &Typing, other: &Typing, span: &Span) -> Problem {
    let problem = Problem::new("type", format!("types do not mix: {}, but {}", one.reason, other.reason));
    let problem = problem.at(span, format!("{} meets {} here", one.kind, other.kind));
    let undeclared = |[text, other]: [&Typing; 2]| Some((text.undeclared.clone()?, other.kind));
    let Some(((relation, column), kind)) = [[one, other], [other, one]].into_iter().find_map(undeclared)
    else {
        let is_text_and_number =
            [[one, other], [other, one]].iter().any(|[a, b]| (a.kind, b.kind) == (Type::Text, Type::Number));
        let help = "to read text as a number, write `number(x)`, or `cast(x as decimal)` in SQL";
        return if is_text_and_number { problem.help(help) } else { problem };
    };
    let typed = declaring(&relation, &column, kind);
    problem.help(format!(
        "mend that cell, list it in `with (null = [...])`, or declare the types, as in {typed}"
    ))
}

pub fn not_a_date(beside: &Typing, span: &Span) -> Problem {
    Problem::new("type", format!("{}, but {} is not a date", beside.reason, span.text()))
        .at(span, "not ISO 8601")
        .help("write a date as \"2024-03-25\" or \"2024-03-25T14:30:00\"")
}
