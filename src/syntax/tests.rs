//! Printing a random syntax tree and parsing the text gives the same tree.

use fastrand::Rng;

use super::ast::*;
use super::parse_program;
use crate::error::{Source, Span};

const NAMES: &str = "x,Staff,é,_a,_,key,in,like,sound,complete,derived,update,delete,set,where,query,from,not,null,first name,a`b,1st,a.b,%,a\\n";
const TEXTS: [&str; 7] = ["", "plain", "\"", "\\", "a\nb\t", "% é // 大", "\u{1b}\u{202e}😀"];
const NUMBERS: [&str; 4] = ["0", "42", "1.50", "1e-3"];

struct Trees {
    rng: Rng,
    /// Trees compare without their spans, so one serves for all.
    span: Span,
}

impl Trees {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn list<T>(&mut self, least: usize, mut make: impl FnMut(&mut Trees) -> T) -> Vec<T> {
        (0..self.rng.usize(least..=3)).map(|_| make(self)).collect()
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Trees) -> T) -> Option<T> {
        self.rng.bool().then(|| make(self))
    }

    fn name(&mut self) -> Name {
        Name { text: self.pick(&Vec::from_iter(NAMES.split(','))).into(), span: self.span.clone() }
    }

    fn names(&mut self) -> Vec<Name> {
        self.list(1, Trees::name)
    }

    fn path(&mut self) -> Name {
        Name { text: self.pick(&TEXTS).into(), span: self.span.clone() }
    }

    fn term(&mut self, depth: usize) -> Term {
        use Operator::*;
        let kind = match self.rng.u8(..if depth == 0 { 5 } else { 14 }) {
            0 => TermKind::Variable(self.name().text),
            1 => TermKind::Any,
            2 => TermKind::Null,
            3 => TermKind::Number(self.pick(&NUMBERS).into()),
            4 => TermKind::Text(self.pick(&TEXTS).into()),
            5 => TermKind::Negative(self.term(depth - 1).into()),
            6 => TermKind::Boolean(self.rng.bool()),
            7 => TermKind::Call(Atom::of("||", vec![self.term(depth - 1), self.term(depth - 1)], &self.span)),
            8 => TermKind::Call(Atom::of("f", self.list(0, |trees| trees.term(depth - 1)), &self.span)),
            9 if self.rng.u8(..4) == 0 => return self.formula(1).into_term().unwrap(),
            _ => {
                let operator = self.pick(&[Add, Subtract, Multiply, Divide]);
                TermKind::Arithmetic(self.term(depth - 1).into(), operator, self.term(depth - 1).into())
            }
        };
        Term::new(kind, self.span.clone()).unwrap()
    }

    fn atom(&mut self) -> Atom {
        let arguments =
            self.list(0, |trees| Argument { column: trees.maybe(Trees::name), term: trees.term(1) });
        Atom { relation: self.name(), arguments }
    }

    fn formula(&mut self, depth: usize) -> Formula {
        use Comparison::*;
        let part = |trees: &mut Trees| trees.formula(depth - 1);
        let kind = match self.rng.u8(..if depth == 0 { 4 } else { 10 }) {
            0 => FormulaKind::Truth(self.rng.bool()),
            1 => FormulaKind::Atom(self.atom()),
            2 => {
                let comparison = self.pick(&[Equal, Unequal, Less, AtMost, Greater, AtLeast]);
                FormulaKind::Compare(self.term(3), comparison, self.term(2))
            }
            3 => match self.pick(&["in", "like", "ilike", "null", "holds"]) {
                "null" => FormulaKind::IsNull(self.term(1), self.rng.bool()),
                "holds" => return self.term(1).into_formula().unwrap(),
                word => FormulaKind::Infix(Atom::of(word, vec![self.term(1), self.term(0)], &self.span)),
            },
            4 => FormulaKind::Not(part(self).into()),
            5 => FormulaKind::And(self.list(2, part)),
            6 => FormulaKind::Or(self.list(2, part)),
            7 => FormulaKind::Implies(part(self).into(), part(self).into()),
            8 => FormulaKind::Exists(self.names(), part(self).into()),
            _ => FormulaKind::Forall(self.names(), part(self).into()),
        };
        Formula::new(kind, self.span.clone()).unwrap()
    }

    fn dependency(&mut self) -> Dependency {
        match self.rng.u8(..8) {
            0 => Dependency::Key(self.name(), self.list(1, |trees| trees.term(1))),
            1 => Dependency::Fd(
                self.name(),
                self.list(0, |trees| trees.term(1)),
                self.list(1, |trees| trees.term(0)),
            ),
            5 => Dependency::NotNull(self.name(), self.names()),
            2 => Dependency::Mvd(self.name(), self.list(0, Trees::name), self.names()),
            3 => Dependency::Jd(self.name(), self.list(1, Trees::names)),
            4 => {
                let [child, parent] = [(); 2].map(|()| (self.name(), self.names()));
                Dependency::ForeignKey { child, parent }
            }
            _ => Dependency::Formula(self.formula(3)),
        }
    }

    fn setting(&mut self) -> Setting {
        match self.rng.u8(..5) {
            0 => Setting::Text(self.pick(&TEXTS).into()),
            1 => Setting::Number(self.pick(&NUMBERS).into()),
            2 => Setting::Flag(self.rng.bool()),
            3 => Setting::Pairs(self.list(1, |trees| (trees.path().text, trees.name().text))),
            _ => Setting::List(self.list(0, |trees| trees.pick(&TEXTS).into())),
        }
    }

    fn relation(&mut self) -> Relation {
        let column = |trees: &mut Trees| Column { name: trees.name(), kind: trees.maybe(Trees::name) };
        let option = |trees: &mut Trees| (trees.name(), trees.setting());
        let is_open = self.rng.bool();
        Relation {
            name: self.name(),
            is_open,
            columns: if is_open {
                Some(self.list(0, column))
            } else {
                self.maybe(|trees| trees.list(1, column))
            },
            files: Files::grouped(
                self.list(0, |trees| (trees.path(), trees.maybe(|trees| trees.list(0, option)))),
            ),
        }
    }

    fn head(&mut self) -> Head {
        Head { name: self.name(), outputs: self.list(0, |trees| trees.term(2)) }
    }

    fn update(&mut self) -> Update {
        let assignments = self.list(0, |trees| (trees.name(), trees.term(2)));
        let condition = (assignments.is_empty() || self.rng.bool()).then(|| self.formula(2));
        Update { relation: self.name(), assignments, condition }
    }

    fn statement(&mut self) -> Statement {
        let kind = match self.rng.u8(..11) {
            0 => StatementKind::Relation(self.relation()),
            1 => {
                let policies = [Policy::Trusted, Policy::Sound, Policy::Complete, Policy::Derived];
                StatementKind::Policy(policies[self.rng.usize(..4)], self.list(1, Trees::name))
            }
            2 => StatementKind::Import(self.name(), self.path()),
            3 => StatementKind::Constraint(Some(self.name()), self.dependency()),
            4 | 5 => StatementKind::unnamed(self.dependency()),
            6 => StatementKind::View(self.head(), self.formula(2)),
            7 | 8 => StatementKind::Update(self.update()),
            _ => StatementKind::Query(self.maybe(Trees::head), self.formula(4)),
        };
        Statement { kind, span: self.span.clone() }
    }
}

#[test]
fn print_then_parse_is_the_identity() {
    let mut trees = Trees { rng: Rng::with_seed(0), span: Source::new("", "", "").span(0..0) };
    for _ in 0..3000 {
        let statements = trees.list(1, Trees::statement);
        let text = super::list(&statements, "\n");
        let (parsed, problems) = parse_program(&Source::new("<text>", text.as_str(), ""));
        assert!(problems.is_empty(), "{text}\n{}", problems[0]);
        assert!(parsed == statements, "{text}\nparses as\n{}", super::list(&parsed, "\n"));
    }
}
