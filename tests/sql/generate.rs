//! Random small databases, and random queries on them that SQLite reads in the same way.
//!
//! Where SQLite spells something otherwise, a query has both, as `«ours¦theirs»`.

use fastrand::Rng;

/// Every table has two numbers and a text.
pub const TABLES: [(&str, [&str; 3]); 3] =
    [("r", ["a", "b", "s"]), ("p", ["a", "c", "t"]), ("q", ["b", "c", "s"])];

/// A table, by the SQL literals of its rows, some of which are equal.
pub type Table = Vec<[&'static str; 3]>;

/// The qualified columns that an expression may use.
#[derive(Clone, Default)]
pub struct Columns {
    pub numbers: Vec<String>,
    pub texts: Vec<String>,
}

#[derive(Clone)]
pub struct Generator {
    pub rng: Rng,
    aliases: usize,
}

/// The text for Certalog, and that for SQLite.
pub fn spellings(sql: &str) -> [String; 2] {
    [0, 1].map(|side| {
        let mut text = sql.to_string();
        while let Some(end) = text.find('»') {
            let start = text[..end].rfind('«').unwrap();
            let chosen = text[start + '«'.len_utf8()..end].split('¦').nth(side).unwrap().to_string();
            text.replace_range(start..end + '»'.len_utf8(), &chosen);
        }
        text
    })
}

pub fn program(tables: &[Table]) -> String {
    let mut text = String::new();
    for ((name, [a, b, c]), rows) in TABLES.iter().zip(tables) {
        text += &format!("relation {name}({a}: number, {b}: number, {c}: text).\n");
        text.extend(rows.iter().map(|row| format!("{name}({}).\n", row.join(", ").replace('\'', "\""))));
    }
    text
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { rng: Rng::with_seed(seed), aliases: 0 }
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn number_literal(&mut self) -> &'static str {
        self.pick(&["0", "1", "2", "3", "null"])
    }

    fn text_literal(&mut self) -> &'static str {
        self.pick(&["'ab'", "'Ab'", "'a_'", "'2000-01-01'", "null"])
    }

    pub fn tables(&mut self) -> [Table; 3] {
        TABLES.map(|_| {
            let rows = 0..self.rng.usize(..10);
            let mut rows: Table =
                rows.map(|_| [self.number_literal(), self.number_literal(), self.text_literal()]).collect();
            rows.extend(self.rng.u8(..4).checked_sub(3).map(|_| ["null"; 3]));
            rows.into_iter().flat_map(|row| vec![row; self.pick(&[1, 1, 1, 2, 3])]).collect()
        })
    }

    /// A query, and whether it fixes the order of its rows.
    pub fn query(&mut self) -> (String, bool) {
        let query = match self.rng.u8(..8) {
            0..2 => return (self.with() + &self.aggregate(), false),
            2..5 => return (self.plain_query(), false),
            _ => self.plain_query(),
        };
        let mut keys = ["x", "2", "z"].map(|key| {
            format!(
                "{key}{}{}",
                self.pick(&["", " asc", " desc"]),
                self.pick(&["", " nulls first", " nulls last"])
            )
        });
        self.rng.shuffle(&mut keys);
        let limit = self.pick(&["", " limit 3", " limit 2 offset 1", " limit 1, 4", " limit 0"]);
        (format!("{query} order by {}{limit}", keys.join(", ")), true)
    }

    /// A query without aggregates, order or limit.
    pub fn plain_query(&mut self) -> String {
        let with = self.with();
        let outer = Columns::default();
        let query = if self.rng.bool() {
            self.compound(&outer, 2, 3)
        } else {
            self.select(&outer, 2, 3, "distinct ")
        };
        let is_plain = !query.contains("group by") && !query.contains("union all");
        if is_plain { with + &query } else { format!("{with}select distinct * from ({query})") }
    }

    pub fn with(&mut self) -> String {
        format!("with w as ({}) ", self.compound(&Columns::default(), 0, 3))
    }

    fn aggregate(&mut self) -> String {
        let (from, own) = self.from(&Columns::default(), 2);
        let condition = self.condition(&own, 1);
        let value = self.number(&own);
        let text = self.text(&own);
        let list = format!("count(*), count({text}), «sum¦total»({value}), min({value}), max({text})");
        let key = format!("{}{}", self.pick(&own.numbers), self.pick(&["", " * 2"]));
        match self.rng.u8(..3) {
            0 => format!("select {list} from {from} where {condition}"),
            1 => format!("select {key}, {list} from {from} where {condition} group by {key}"),
            _ => format!("select {key} as k, {}, {list} from {from} group by k, 2", self.pick(&own.texts)),
        }
    }

    /// `intersect` comes only first, since SQLite does not give it the standard's precedence.
    fn compound(&mut self, outer: &Columns, depth: usize, width: usize) -> String {
        let distinct = self.pick(&["", "distinct "]);
        let mut query = self.select(outer, depth, width, distinct);
        for step in 0..self.rng.usize(usize::from(depth == 2)..3) {
            let operators = ["union", "union all", "except", "intersect"];
            let operator = self.pick(&operators[..if step == 0 { 4 } else { 3 }]);
            query += &format!(" {operator} {}", self.select(outer, depth.saturating_sub(1), width, ""));
        }
        query
    }

    /// A query that selects the first `width` of two numbers `x` and `y` and a text `z`.
    fn select(&mut self, outer: &Columns, depth: usize, width: usize, distinct: &str) -> String {
        let (from, mut columns) = self.from(outer, depth);
        let own = columns.clone();
        columns.extend(outer);
        let mut list = [self.value(&columns, depth), self.number(&columns), self.text(&columns)];
        let mut groups = String::new();
        if self.rng.u8(..5) == 0 {
            list = [self.total(&own, "sum"), self.key(&own), format!("max({})", self.text(&own))];
            groups = format!(" group by {} {}", list[1], self.having(&own));
            list.swap(0, self.rng.usize(..2));
        }
        let list =
            Vec::from_iter(list.iter().zip(["x", "y", "z"]).map(|(term, name)| format!("{term} as {name}")));
        let condition = if self.rng.u8(..4) == 0 { "true".into() } else { self.condition(&columns, depth) };
        format!("select {distinct}{} from {from} where {condition}{groups}", list[..width].join(", "))
    }

    pub fn from(&mut self, outer: &Columns, depth: usize) -> (String, Columns) {
        let (mut from, mut own) = self.table(outer, depth);
        for _ in 0..self.rng.usize(..=depth.max(1)) {
            let (table, columns) = self.table(outer, depth);
            let tie = format!("{} = {}", self.number(&own), self.number(&columns));
            own.extend(&columns);
            let mut visible = own.clone();
            visible.extend(outer);
            let on = match self.rng.u8(..4) {
                0 => self.condition(&visible, depth.saturating_sub(1)),
                1 => format!("{tie} and {}", self.condition(&visible, 0)),
                _ => tie,
            };
            from += &format!(
                " {} {table} on {on}",
                self.pick(&["join", "join", "left join", "left join", "right join", "full join"])
            );
        }
        (from, own)
    }

    pub fn table(&mut self, outer: &Columns, depth: usize) -> (String, Columns) {
        self.aliases += 1;
        let alias = format!("t{}", self.aliases);
        let (table, names) = match self.rng.u8(..8) {
            0 if depth > 0 => (format!("({})", self.compound(outer, depth - 1, 3)), ["x", "y", "z"]),
            1 if depth > 0 => ("w".into(), ["x", "y", "z"]),
            _ => {
                let (table, names) = self.pick(&TABLES);
                (table.into(), names)
            }
        };
        let [a, b, c] = names.map(|name| format!("{alias}.{name}"));
        (format!("{table} {alias}"), Columns { numbers: vec![a, b], texts: vec![c] })
    }

    pub fn condition(&mut self, columns: &Columns, depth: usize) -> String {
        let not = self.pick(&["", "not "]);
        let number = self.number(columns);
        let text = self.text(columns);
        let comparison = self.pick(&["=", "=", "=", "<>", "!=", "<", "<=", ">", ">="]);
        match self.rng.u8(..if depth == 0 { 8 } else { 23 }) {
            0..=2 => format!("{not}{number} {comparison} {}", self.number(columns)),
            3 => format!("{not}{text} {comparison} {}", self.text(columns)),
            4 if self.rng.u8(..3) == 0 => format!("{number} is {not}distinct from {}", self.number(columns)),
            4 => format!("{} is {not}null", self.pick(&[number, text])),
            5 => format!("{number} {not}between {} and {}", self.number(columns), self.number(columns)),
            6 if self.rng.u8(..3) == 0 => format!("«{text} {not}ilike 'A%'¦lower({text}) {not}like 'a%'»"),
            6 => format!("{text} {not}like {}", self.pick(&["'a%'", "'_b'", "'a!_' escape '!'", "null"])),
            7 => {
                let padding = self.pick(&[0, 20]);
                let list: String = (10..10 + padding).map(|unused| format!("{unused}, ")).collect();
                format!("{number} {not}in ({list}{}, {})", self.number_literal(), self.number(columns))
            }
            8..=9 => format!("{number} {not}in ({})", self.compound(columns, depth - 1, 1)),
            10..=11 => format!("{not}exists ({})", self.compound(columns, depth - 1, 3)),
            12 => format!("not ({})", self.condition(columns, depth)),
            13..=15 => format!("{not}{number} {comparison} {}", self.scalar(columns)),
            16..=17 => {
                // What decides `any` is a comparison that is true, and `all` one that is false.
                let (word, decisive) = self.pick(&[("any", "true"), ("all", "false")]);
                let rows = self.compound(columns, depth - 1, 1);
                let has = |truth| {
                    format!("exists (select 1 from ({rows}) where ({number} {comparison} x) is {truth})")
                };
                let cases = format!(
                    "when {} then {decisive} when {} then null else not {decisive}",
                    has(decisive),
                    has("null")
                );
                format!("{not}(«{number} {comparison} {word} ({rows})¦case {cases} end»)")
            }
            _ => {
                let a = self.condition(columns, depth);
                let b = self.condition(columns, depth - 1);
                format!("{not}({a} {} {b})", self.pick(&["and", "or"]))
            }
        }
    }

    /// A number that may take a subquery.
    fn value(&mut self, columns: &Columns, depth: usize) -> String {
        match self.rng.u8(..8) {
            0 if depth > 0 => self.scalar(columns),
            1 if depth > 0 => format!("cast(({}) as integer)", self.condition(columns, 1)),
            _ => self.number(columns),
        }
    }

    pub fn number(&mut self, columns: &Columns) -> String {
        let column = self.pick(&columns.numbers);
        match self.rng.u8(..36) {
            0..3 => self.number_literal().into(),
            3..6 => format!("{column} {} {}", self.pick(&["+", "-", "*"]), self.number(columns)),
            6..8 => format!("(-{column} + 2)"),
            8 => format!("{}({column}, {})", self.pick(&["coalesce", "nullif"]), self.number(columns)),
            9 => format!(
                "case when {} then {column} {} end",
                self.condition(columns, 0),
                self.pick(&["", "else 2"])
            ),
            10 => format!("case {column} when 1 then 0 when {} then 3 else 1 end", self.number(columns)),
            11 => format!("{}({column} - 2) % 2", self.pick(&["abs", "sign", ""])),
            12 => format!("length({})", self.text(columns)),
            _ => column,
        }
    }

    pub fn text(&mut self, columns: &Columns) -> String {
        let column = self.pick(&columns.texts);
        match self.rng.u8(..24) {
            0..4 => self.text_literal().into(),
            4 => format!("{}({})", self.pick(&["lower", "upper", "trim"]), self.text(columns)),
            5 => format!(
                "substring({column}, {}{})",
                self.rng.i8(-3..4),
                self.pick(&["", ", 1", ", 2", ", -1", ", 0"])
            ),
            6 => format!("{}({column}, 'a')", self.pick(&["ltrim", "rtrim", "nullif", "coalesce"])),
            7 => format!("replace({column} || {}, 'b', '_')", self.text(columns)),
            _ => column,
        }
    }
}

impl Columns {
    pub fn extend(&mut self, other: &Columns) {
        self.numbers.extend_from_slice(&other.numbers);
        self.texts.extend_from_slice(&other.texts);
    }
}
