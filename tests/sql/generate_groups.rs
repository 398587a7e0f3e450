//! Random aggregates, and queries that group.

use crate::generate::{Columns, Generator};

/// A query with ranges. For SQLite it also selects the keys that it otherwise leaves out.
pub struct Grouped {
    pub sql: String,
    /// How many plain columns come first, and how many ranges after them.
    pub plain: usize,
    pub ranges: usize,
}

impl Generator {
    pub fn grouped(&mut self) -> Grouped {
        // Few rows survive a random join, and a range is wide only if some in doubt do.
        let with = self.with();
        let outer = Columns::default();
        let (from, own) = if self.rng.bool() { self.table(&outer, 0) } else { self.from(&outer, 1) };
        let condition = if self.rng.bool() { "true".into() } else { self.condition(&own, 1) };
        let list = format!("{}, {}, «sum¦total»({})", self.range(&own), self.range(&own), self.number(&own));
        let key = self.key(&own);
        let other = self.pick(&own.texts);
        let having = self.having(&own);
        // A threshold on what is selected, as most are.
        let (list, having) = match self.pick(&["", "", "", ">", "<=", "="]) {
            "" => (list, having),
            how => {
                let total = self.total(&own, "sum").replace("sum(", "count(");
                (
                    format!("{total}, count(*), {}", self.range(&own)),
                    format!("having {total} {how} {}", self.rng.u8(1..6)),
                )
            }
        };
        let (list, plain, groups) = match self.rng.u8(..5) {
            0 => (list, 0, String::new()),
            1 => (format!("{list}«¦, {key}»"), 0, format!("group by {key}")),
            2 => (format!("{other}, {list}«¦, {key}»"), 1, format!("group by {key}, 1")),
            _ => (format!("{key}, {list}"), 1, format!("group by {key}")),
        };
        Grouped {
            sql: format!("{with}select {list} from {from} where {condition} {groups} {having}"),
            plain,
            ranges: 3,
        }
    }

    /// One with `range(…)` around the columns of a subquery, which may pass through a join or a union on the way.
    pub fn ranged(&mut self) -> Grouped {
        let (table, own) = self.table(&Columns::default(), 0);
        let key = self.key(&own);
        let having = self.having(&own);
        // SQLite's `y` is SQL's, and its `x` the same with an empty sum as 0.
        let mut twin = Generator::new(self.rng.u64(..));
        let mut other = twin.clone();
        let x = twin.total(&own, "«sum¦total»");
        let y = other.total(&own, "sum");
        let inner = format!("select {key} as k, {x} as x, {y} as y from {table} group by 1 {having}");
        let (from, plain) = match self.rng.u8(..7) {
            0 => ("t", "k"),
            1 => ("t where y > 1", "k % 2"),
            2 => ("p left join t on k = p.c", "p.a"),
            3 => ("t full join (select distinct c from q) q on k = c and y > 0", "c"),
            4 => ("(select * from t union all select a, b, c from r join q using (b)) u", "k"),
            5 => ("(select distinct k, x, y from t union select 1, max(a), min(a) from p) u", "k"),
            _ => ("(select a as k, b * 2 as x, b as y from r) u", "k"),
        };
        let list = "«range(x), range(coalesce(y, -1))¦x, coalesce(y, -1)»";
        Grouped {
            sql: format!("with t as ({inner}) select {plain}, {list} from {from}"),
            plain: 1,
            ranges: 2,
        }
    }

    /// One without groups, often of no rows, whose aggregates stand inside expressions.
    pub fn total_of_few_rows(&mut self) -> String {
        let (table, own) = self.table(&Columns::default(), 0);
        let condition = if self.rng.bool() { "false".into() } else { self.condition(&own, 0) };
        let [first, second] = [(); 2].map(|()| {
            let aggregate = format!("{}({})", self.pick(&["min", "max", "max", "sum"]), self.number(&own));
            match self.rng.u8(..5) {
                0 => format!("coalesce({aggregate}, {})", self.rng.u8(..3)),
                1 => format!("case when {aggregate} is null then 7 else 8 end"),
                2 => format!("case when {aggregate} < 2 then 1 end"),
                3 => format!("1 + coalesce({aggregate} * 2, min({}))", self.number(&own)),
                _ => format!("max({}) - 1", self.number(&own)),
            }
        });
        let select = format!("select {first} as x, {second} as y from {table} where {condition}");
        // Certalog leaves out a row that has only nulls.
        format!("«¦select * from (»{select}«¦) where coalesce(x, y) is not null»")
    }

    /// A query that is ordered by what it does not select. SQLite repeats its rows.
    pub fn ordered_by_others(&mut self) -> String {
        let (with, (from, own)) = (self.with(), self.from(&Columns::default(), 1));
        let [first, second] = [(); 2].map(|()| self.pick(&["", " desc", " nulls last", " desc nulls first"]));
        let shown = self.pick(&own.numbers);
        let a = self.key(&own);
        let b = self.pick(&own.texts);
        if self.rng.bool() {
            format!("{with}select {shown} from {from} order by {a}{first}, {b}{second}, 1")
        } else {
            format!(
                "{with}select {shown} from {from} group by 1, {b} order by count({a}){first}, max({a}){second}, 1"
            )
        }
    }

    pub fn key(&mut self, own: &Columns) -> String {
        format!("{}{}", self.pick(&own.numbers), self.pick(&["", "", " % 2"]))
    }

    /// An aggregate that is an integer, so that SQLite computes with it exactly. `sum` spells that function.
    pub fn total(&mut self, own: &Columns, sum: &str) -> String {
        let value = self.number(own);
        let distinct = self.pick(&["", "", "distinct "]);
        let other = |this: &mut Generator| this.total(own, sum);
        match self.rng.u8(..18) {
            0..2 => "count(*)".into(),
            2 => format!("count({distinct}{})", self.text(own)),
            3..6 => format!("{sum}({distinct}{value})"),
            6 => format!("min({value})"),
            7 => format!("max({value})"),
            8 => format!("round(avg({distinct}{value}))"),
            9 => format!("(3 - 2 * round({sum}({value}) / 2.0))"),
            10 => format!("«trunc({sum}({value}) / -4)¦cast({sum}({value}) / -4.0 as integer)»"),
            11..13 => format!("({} {} {})", other(self), self.pick(&["+", "-", "*"]), other(self)),
            // What asks whether a sum is null sees SQL's, also in a range.
            13 if self.rng.bool() => {
                format!("coalesce({}, {})", self.total(own, "sum"), self.pick(&["0", "2", "count(*)"]))
            }
            13 => format!("nullif({}, {})", other(self), self.pick(&["0", "2", "count(*)"])),
            14 => format!("abs({} - 3)", other(self)),
            15 => format!("count(*) filter (where {})", self.condition(own, 0)),
            16 => format!("case when {} then {} else 1 end", self.of_group(own, "sum"), other(self)),
            _ => format!("«greatest¦max»(count(*) % 3, count({value}), 1)"),
        }
    }

    /// An aggregate that may be a fraction.
    fn ratio(&mut self, own: &Columns, sum: &str) -> String {
        match self.rng.u8(..5) {
            0 => format!("avg({}{})", self.pick(&["", "", "distinct "]), self.number(own)),
            1 => format!("{} * 1.0 / {}", self.total(own, sum), self.total(own, sum)),
            _ => self.total(own, sum),
        }
    }

    fn range(&mut self, own: &Columns) -> String {
        let ratio = self.ratio(own, "«sum¦total»");
        match self.rng.u8(..8) {
            0 => format!("{ratio} - {}", self.scalar(&Columns::default())),
            1 => format!("1 - 2 * {ratio}"),
            _ => ratio,
        }
    }

    fn of_group(&mut self, own: &Columns, sum: &str) -> String {
        let value = self.ratio(own, sum);
        let how = self.pick(&["=", "<>", "<", "<=", ">", ">="]);
        match self.rng.u8(..8) {
            0 => format!("{value} {how} {}", self.ratio(own, sum)),
            1 => format!("{value} {how} (select avg(b) from {})", self.pick(&["r", "q"])),
            2 => format!("({value} is null or count(*) in (1, 3))"),
            _ => format!("{value} {how} {}", self.pick(&["0", "1", "1.5", "2", "3", "5"])),
        }
    }

    pub fn having(&mut self, own: &Columns) -> String {
        if self.rng.bool() { format!("having {}", self.of_group(own, "sum")) } else { String::new() }
    }

    /// A subquery as a value.
    pub fn scalar(&mut self, outer: &Columns) -> String {
        let (table, own) = self.table(outer, 0);
        let mut visible = own.clone();
        visible.extend(outer);
        let condition = match self.rng.u8(..4) {
            0 => "true".into(),
            1 if !outer.numbers.is_empty() => {
                format!("{} = {}", self.pick(&own.numbers), self.pick(&outer.numbers))
            }
            _ => self.condition(&visible, 0),
        };
        format!(
            "(select {} from {table} where {condition} {})",
            self.total(&own, "sum"),
            self.pick(&["", "", "having count(*) > 1"])
        )
    }
}
