//! Random programs over so few values that conflicts, nulls and equal rows in different spellings abound.

use fastrand::Rng;

use crate::tables::Kind::{Date, Number, Text};
use crate::tables::{Case, Kind, Table};

const SHAPES: [&[Kind]; 4] =
    [&[Number, Number, Text], &[Number, Number], &[Number, Number], &[Text, Number, Date]];

/// A child and its columns, then a parent and its own.
const LINKS: [(usize, &str, usize, &str); 7] = [
    (0, "b", 1, "a"),
    (0, "a, b", 2, "b, a"),
    (0, "c", 3, "a"),
    (1, "b", 2, "a"),
    (1, "a", 2, "b"),
    (1, "a", 3, "b"),
    (2, "b", 3, "b"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    /// Primary keys with preferences, and conjunctive queries without self-joins.
    Keys,
    /// Also FDs, denial constraints, a trusted relation, self-joins and unions.
    Denial,
    /// Also foreign keys, each to a relation of a higher number.
    Linked,
}

/// The names of its relations end in the seed, so that cases can share a program or a database.
pub fn case(seed: u64, class: Class) -> Case {
    let mut maker = Maker { rng: Rng::with_seed(seed), seed, class };
    let tables = (0..SHAPES.len()).map(|relation| maker.table(relation)).collect();
    Case { tables, rules: maker.rules(), queries: (0..4).map(|_| maker.query()).collect() }
}

struct Maker {
    rng: Rng,
    seed: u64,
    class: Class,
}

/// The variables that a conjunction's atoms bind.
type Vars = Vec<(&'static str, Kind)>;

impl Maker {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn name(&self, relation: usize) -> String {
        format!("{}{}", ["R", "S", "T", "U"][relation], self.seed)
    }

    fn table(&mut self, relation: usize) -> Table {
        let cell = |maker: &mut Maker, kind| {
            maker.pick(match kind {
                Number => &["0", "1", "1", "1.0", "2", " 2 ", "2", "0.0", "-0.5", "1e0", "", "NA"][..],
                Text => &["a", " a\u{a0}", "a", "B", "é", "e\u{301}", "NA", " "],
                Date => &["2024-01-02", "2024-01-02 00:00:00", "2024-01-02T10:30:00.5", "1999-12-31", ""],
            })
        };
        let shape = SHAPES[relation];
        let mut rows: Vec<Vec<String>> = (0..self.rng.usize(1..9))
            .map(|_| shape.iter().map(|&kind| cell(self, kind).into()).collect())
            .collect();
        // A file skips such a row, and a database does not.
        rows.retain(|row| row.iter().any(|cell| !cell.trim().is_empty()));
        let columns = ["a", "b", "c"].map(String::from).into_iter().zip(shape.iter().copied()).collect();
        Table { name: self.name(relation), columns, rows }
    }

    fn constant(&mut self, kind: Kind) -> &'static str {
        self.pick(match kind {
            Number => &["0", "1", "2", "-0.5"],
            Text => &["\"a\"", "\"B\"", "\"é\""],
            Date => &["\"2024-01-02\"", "\"2024-01-02T10:30:00.5\""],
        })
    }

    fn rules(&mut self) -> String {
        let mut rules = Vec::new();
        let trusted = self.rng.usize(..2 * SHAPES.len());
        for (relation, shape) in SHAPES.iter().enumerate() {
            let name = self.name(relation);
            let columns = &["a", "b", "c"][..shape.len()];
            if self.rng.u8(..6) == 0 {
                let values: Vec<&str> = shape.iter().map(|&kind| self.constant(kind)).collect();
                rules.push(format!("{name}({})", values.join(", ")));
            }
            if relation == trusted {
                rules.push(format!("trusted {name}"));
            }
            let most = if self.class == Class::Keys { 1 } else { self.rng.usize(..3) };
            for _ in 0..if relation == trusted && self.rng.u8(..8) > 0 { 0 } else { most } {
                let left = self.pick(&["a", "a", "a", "b", "a, b"]);
                rules.push(if self.class == Class::Keys || self.rng.u8(..3) == 0 {
                    format!("key {name}({left})")
                } else {
                    format!("fd {name}: {left} -> {}", self.pick(columns))
                });
            }
        }
        for _ in 0..if self.class == Class::Keys { 0 } else { self.rng.usize(..4) } {
            rules.push(format!("{} -> false", self.conjunction(1).0));
        }
        for _ in 0..if self.class == Class::Linked { self.rng.usize(1..4) } else { 0 } {
            let (child, from, parent, to) = self.pick(&LINKS);
            // A trusted child needs a trusted parent, and the last relation has none of its own.
            if child != trusted || parent == SHAPES.len() - 1 {
                rules.push(format!(
                    "foreign key {}({from}) -> {}({to})",
                    self.name(child),
                    self.name(parent)
                ));
                rules.extend((child == trusted).then(|| format!("trusted {}", self.name(parent))));
            }
        }
        for relation in 0..SHAPES.len() {
            let name = self.name(relation);
            let mut own = rules.iter().filter(|rule| rule.contains(&name) && rule.contains(['(', ':']));
            let has_only_a_key = own.next_back().is_some_and(|rule| rule.starts_with("key"))
                && own.all(|rule| rule.starts_with(&name) && !rule.contains("->"));
            if has_only_a_key && self.rng.bool() {
                let criteria = Vec::from_iter((0..self.rng.usize(1..3)).map(|_| self.criterion(relation)));
                rules.push(format!("prefer {name} by {}", criteria.join(", ")));
            }
        }
        rules.into_iter().map(|rule| rule + ".\n").collect()
    }

    fn criterion(&mut self, relation: usize) -> String {
        let at = self.rng.usize(..SHAPES[relation].len());
        let column = ["a", "b", "c"][at];
        let kind = SHAPES[relation][at];
        match self.rng.u8(..5) {
            0 => format!("{column} in ({}, null, {})", self.constant(kind), self.constant(kind)),
            1 => format!("{column} in ({})", self.constant(kind)),
            2 if kind == Number => format!("{column} * {column} desc"),
            _ => format!("{column} {}", self.pick(&["asc", "desc"])),
        }
    }

    fn query(&mut self) -> String {
        let (mut body, mut vars) = self.conjunction(0);
        self.rng.shuffle(&mut vars);
        vars.truncate(self.rng.usize(..3));
        if self.class != Class::Keys && self.rng.u8(..3) == 0 {
            let (mut other, bound) = self.conjunction(0);
            for &(var, kind) in vars.iter().filter(|var| !bound.contains(var)) {
                let same = bound.iter().find(|(_, other)| *other == kind).map(|(name, _)| *name);
                // A bare literal would be text.
                other += &match (same, kind) {
                    (Some(same), _) => format!(", {var} = {same}"),
                    (None, Date) => format!(", {}(c: {var})", self.name(3)),
                    (None, _) => format!(", {var} = {}", self.constant(kind)),
                };
            }
            body = format!("{body} | {other}");
        }
        format!("query q({}) :- {body}.", Vec::from_iter(vars.iter().map(|(name, _)| *name)).join(", "))
    }

    fn conjunction(&mut self, least_conditions: usize) -> (String, Vars) {
        let mut relations: Vec<usize> = (0..SHAPES.len()).collect();
        relations.extend_from_within(..if self.class == Class::Keys { 0 } else { SHAPES.len() });
        self.rng.shuffle(&mut relations);
        let mut parts = Vec::new();
        let mut vars = Vars::new();
        for &relation in &relations[..self.pick(&[1, 2, 2, 2, 3, 3])] {
            let terms: Vec<&str> = SHAPES[relation].iter().map(|&kind| self.term(kind, &mut vars)).collect();
            parts.push(format!("{}({})", self.name(relation), terms.join(", ")));
        }
        for _ in 0..self.pick(&[0, 0, 1, 2]).max(least_conditions) {
            parts.extend((!vars.is_empty()).then(|| self.condition(&vars)));
        }
        (parts.join(", "), vars)
    }

    fn term(&mut self, kind: Kind, vars: &mut Vars) -> &'static str {
        match self.rng.u8(..24) {
            0 => "null",
            1 => self.constant(kind),
            2..6 => "_",
            _ => {
                let name = self.pick([&["x", "y", "z", "w"][..], &["s", "t"], &["d", "e"]][kind as usize]);
                vars.extend((!vars.contains(&(name, kind))).then_some((name, kind)));
                name
            }
        }
    }

    fn condition(&mut self, vars: &Vars) -> String {
        let (var, kind) = self.pick(vars);
        let alike: Vec<&str> =
            vars.iter().filter(|(_, other)| *other == kind).map(|(name, _)| *name).collect();
        let side =
            |maker: &mut Maker| if maker.rng.bool() { maker.pick(&alike) } else { maker.constant(kind) };
        let other = side(self);
        let comparison = self.pick(&["=", "!=", "<", "<=", ">", ">="]);
        match self.rng.u8(..10) {
            0 => format!("{var} is {}null", self.pick(&["", "not "])),
            1 => format!("({} | not {})", self.condition(vars), self.condition(vars)),
            2..5 if kind == Number => {
                let [first, second] = [(); 2].map(|()| self.pick(&["+", "-", "*", "/"]));
                format!("{var} {first} {other} {comparison} {} {second} 3", side(self))
            }
            _ => format!("{var} {comparison} {other}"),
        }
    }
}
