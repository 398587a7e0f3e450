//! Random queries whose names nearly collide, or shadow each other. Each fixes the order of its rows.
//!
//! SQLite ignores the case of a name and nothing else. So it is the judge of whether a loose match has
//! taken the place of a better one.

use crate::generate::{Generator, TABLES};

/// Any two in one line match loosely.
const NAMES: [[&str; 3]; 2] = [["user_id", "userid", "u_serid"], ["unit_price", "unitprice", "unit_price_"]];

impl Generator {
    fn near_name(&mut self) -> &'static str {
        let family = self.pick(&NAMES);
        self.pick(&family)
    }

    /// A table whose two numbers have new names, and those names.
    fn renamed_table(&mut self) -> (String, [&'static str; 2]) {
        let (table, [a, b, _]) = self.pick(&TABLES);
        let mut names = NAMES.concat();
        self.rng.shuffle(&mut names);
        (format!("(select {a} as {}, {b} as {} from {table})", names[0], names[1]), [names[0], names[1]])
    }

    /// One of the names, now and then in capitals or in quotes.
    fn mention(&mut self, names: &[&str]) -> String {
        let name = self.pick(names);
        match self.rng.u8(..6) {
            0 => name.to_uppercase(),
            1 => format!("\"{name}\""),
            _ => name.into(),
        }
    }

    pub fn correlated_by_bare_names(&mut self) -> String {
        let (outer, theirs) = self.renamed_table();
        let (inner, ours) = self.renamed_table();
        let test = format!(
            "i.{} {} {}",
            self.mention(&ours),
            self.pick(&["=", "=", "<", "<>"]),
            self.mention(&[ours, theirs].concat())
        );
        let condition = match self.rng.u8(..3) {
            0 => format!("exists (select 1 from {inner} i where {test})"),
            1 => format!("not exists (select 1 from {inner} i where {test})"),
            _ => format!("1 < (select count(*) from {inner} i where {test})"),
        };
        format!("select * from {outer} o where {condition} order by 1, 2")
    }

    pub fn with_table_near_a_relation(&mut self) -> String {
        let name = self.pick(&["r_", "_r", "r"]);
        let read = self.mention(&["r", name]);
        format!("with {name} as (select c as a, a as b from p) select a, b from {read} order by 1, 2")
    }

    /// A query whose items have no alias, one that shadows a column, or one that is near a column's name.
    pub fn ordered_by_names(&mut self, has_parentheses: bool) -> String {
        let (table, columns) = self.renamed_table();
        let mut names = columns.to_vec();
        let mut items = Vec::new();
        let mut aliases = Vec::new();
        for _ in 0..2 {
            let value = format!("{}{}", self.pick(&["-", "-", "3 - ", "1 * "]), self.pick(&columns));
            let alias = self.near_name();
            if self.rng.bool() && !aliases.contains(&alias) {
                items.push(format!("{value} as {alias}"));
                aliases.push(alias);
            } else {
                items.push(value);
            }
        }
        names.extend(aliases);
        let key = match self.rng.u8(..4) {
            0 => self.rng.u8(1..3).to_string(),
            1 => format!("{} + 0", self.mention(&names)),
            _ => self.mention(&names),
        };
        let key = if has_parentheses { format!("(({key}))") } else { key };
        let direction = self.pick(&["", " desc"]);
        format!("select {} from {table} order by {key}{direction}, 1, 2", items.join(", "))
    }

    /// A query that groups by both columns, so that `having` may name either of them, or the alias.
    pub fn grouped_by_names(&mut self) -> String {
        let (table, [first, second]) = self.renamed_table();
        let alias = self.near_name();
        let total = format!("{}({})", self.pick(&["count", "max", "min"]), self.pick(&[first, second]));
        let key = self.pick(&["1", "(1)", first]);
        let having = format!("{} > {}", self.mention(&[first, second, alias]), self.rng.u8(..2));
        format!(
            "select {first}, {second}, 1 + {total} as {alias} from {table} \
             group by {key}, {second} having {having} order by 1, 2"
        )
    }
}
