//! Syntax trees as text. What is printed parses back to the same tree.

use std::fmt::{self, Display, Formatter};

use super::ast::*;
use super::lexer::{self, RESERVED, Token};
use super::{enclose, quote};

/// A name as it must be written: in backquotes unless it is a plain word. A line break in a heading cannot be
/// written. It becomes a space, with which the name still matches the heading loosely.
pub fn quote_name(name: &str) -> String {
    let is_word = lexer::tokens(name).next().is_some_and(|(token, range)| {
        range == (0..name.len())
            && match token {
                Ok(Token::Name(word)) => word == name,
                Ok(Token::Fixed(word)) => word.starts_with(char::is_alphabetic) && !RESERVED.contains(&word),
                _ => false,
            }
    });
    if is_word { name.into() } else { enclose(&name.replace(['\n', '\r'], " "), '`') }
}

/// The statement that gives one column a type and leaves the others as they are, for a hint.
pub fn declaring(relation: &str, column: &str, kind: impl Display) -> String {
    format!("`relation {}({}: {kind}, ...).`", quote_name(relation), quote_name(column))
}

/// The items with `separator` between them.
pub fn list(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn commas(items: impl IntoIterator<Item = impl Display>) -> String {
    list(items, ", ")
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&quote_name(&self.text))
    }
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            StatementKind::Relation(relation) => write!(f, "{relation}."),
            StatementKind::Policy(policy, names) => write!(f, "{} {}.", policy.keyword(), list(names, ", ")),
            StatementKind::Preference(preference) => write!(f, "{preference}."),
            StatementKind::Update(update) => write!(f, "{update}."),
            StatementKind::Semantics(name) => write!(f, "semantics {name}."),
            StatementKind::Import(name, path) => write!(f, "constraints {name} from {}.", quote(&path.text)),
            StatementKind::Constraint(Some(name), dependency) => {
                write!(f, "constraint {name}: {dependency}.")
            }
            StatementKind::Constraint(None, dependency) => write!(f, "{dependency}."),
            StatementKind::Fact(atom) => write!(f, "{atom}."),
            StatementKind::Query(Some(head), body) => write!(f, "query {head} :- {body}."),
            StatementKind::Query(None, body) => write!(f, "?- {body}."),
            StatementKind::View(head, body) => write!(f, "view {head} :- {body}."),
        }
    }
}

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "relation {}", self.name)?;
        if let Some(columns) = &self.columns {
            let rest = self.is_open.then(|| "...".to_owned());
            write!(f, "({})", commas(columns.iter().map(Column::to_string).chain(rest)))?;
        }
        for (at, Files { paths, options }) in self.files.iter().enumerate() {
            let paths = commas(paths.iter().map(|path| quote(&path.text)));
            write!(f, "{} {paths}", if at == 0 { " from" } else { "," })?;
            if !options.is_empty() || at + 1 < self.files.len() {
                write!(
                    f,
                    " with ({})",
                    commas(options.iter().map(|(name, value)| format!("{name} = {value}")))
                )?;
            }
        }
        Ok(())
    }
}

impl Display for Column {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            Some(kind) => write!(f, "{}: {kind}", self.name),
            None => write!(f, "{}", self.name),
        }
    }
}

impl Display for Setting {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Setting::Text(text) => f.write_str(&quote(text)),
            Setting::Number(number) => f.write_str(number),
            Setting::Flag(flag) => write!(f, "{flag}"),
            Setting::List(texts) => write!(f, "[{}]", commas(texts.iter().map(|text| quote(text)))),
            Setting::Pairs(pairs) => {
                let pair = |(from, to): &(String, String)| format!("{} -> {}", quote(from), quote(to));
                write!(f, "[{}]", commas(pairs.iter().map(pair)))
            }
        }
    }
}

impl Display for Dependency {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Dependency::Key(name, columns) => write!(f, "key {name}({})", commas(columns)),
            Dependency::Fd(name, left, right) => {
                write!(f, "fd {name}: {} -> {}", commas(left), commas(right))
            }
            Dependency::NotNull(name, columns) => write!(f, "not null {name}({})", commas(columns)),
            Dependency::Mvd(name, left, right) => {
                write!(f, "mvd {name}: {} ->> {}", commas(left), commas(right))
            }
            Dependency::Jd(name, parts) => {
                write!(f, "jd {name}: [{}]", list(parts.iter().map(commas), "], ["))
            }
            Dependency::ForeignKey { child: (child, from), parent: (parent, to) } => {
                write!(f, "foreign key {child}({}) -> {parent}({})", commas(from), commas(to))
            }
            Dependency::Formula(formula) => write!(f, "{formula}"),
        }
    }
}

impl Display for Preference {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Preference::By { relation, columns, criteria } if columns.is_empty() => {
                write!(f, "prefer {relation} by {}", commas(criteria))
            }
            Preference::By { relation, columns, criteria } => {
                write!(f, "prefer {relation}({}) by {}", commas(columns), commas(criteria))
            }
            Preference::Over(better, worse) => write!(f, "prefer {better} over {worse}"),
        }
    }
}

impl Display for Criterion {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.ranking {
            Ranking::Ascending => write!(f, "{} asc", self.term),
            Ranking::Descending => write!(f, "{} desc", self.term),
            Ranking::Listed(values) => write!(f, "{} in ({})", self.term, commas(values)),
        }
    }
}

/// The name of a relation, as it is written after `update` or `delete`.
pub fn quote_updated_name(name: &str) -> String {
    // These would be read as operators after the keyword.
    if matches!(name, "in" | "like" | "ilike") { enclose(name, '`') } else { quote_name(name) }
}

impl Display for Update {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let relation = quote_updated_name(&self.relation.text);
        if self.assignments.is_empty() {
            write!(f, "delete {relation}")?;
        } else {
            let assignments = self.assignments.iter().map(|(column, value)| format!("{column} = {value}"));
            write!(f, "update {relation} set {}", commas(assignments))?;
        }
        let Some(condition) = &self.condition else { return Ok(()) };
        // Here the words read better than `,` and `|`.
        let joined = |parts: &[Formula], word| {
            list(parts.iter().map(|part| operand(part, part.precedence(), 2)), word)
        };
        match &condition.kind {
            FormulaKind::And(parts) => write!(f, " where {}", joined(parts, " and ")),
            FormulaKind::Or(parts) => write!(f, " where {}", joined(parts, " or ")),
            _ => write!(f, " where {condition}"),
        }
    }
}

impl Display for Head {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}({})", self.name, commas(&self.outputs))
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let argument = |Argument { column, term }: &Argument| match column {
            Some(column) => format!("{column}: {term}"),
            None => term.to_string(),
        };
        write!(f, "{}({})", self.relation, commas(self.arguments.iter().map(argument)))
    }
}

/// `part` as an operand: in parentheses if its precedence, `inner`, is no higher than `outer`.
fn operand(part: &impl Display, inner: u8, outer: u8) -> String {
    if inner <= outer { format!("({part})") } else { part.to_string() }
}

/// The left operand of `in` or `like`. If it ends in a keyword or a mark it needs parentheses, because the
/// word after those is read as a name.
fn before_infix(term: &Term) -> String {
    let text = term.to_string();
    let last = lexer::tokens(&text).last().map(|(token, _)| token);
    if matches!(last, Some(Ok(Token::Fixed(word))) if word != ")") { format!("({text})") } else { text }
}

impl Formula {
    fn precedence(&self) -> u8 {
        match self.kind {
            FormulaKind::Exists(..) | FormulaKind::Forall(..) | FormulaKind::Implies(..) => 0,
            FormulaKind::Or(_) => 1,
            FormulaKind::And(_) => 2,
            _ => 3,
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let inner = |part: &Formula| operand(part, part.precedence(), self.precedence().min(2));
        match &self.kind {
            FormulaKind::Truth(truth) => write!(f, "{truth}"),
            FormulaKind::Atom(atom) => write!(f, "{atom}"),
            FormulaKind::Compare(a, comparison, b) => write!(f, "{a} {comparison} {b}"),
            FormulaKind::IsNull(term, true) => write!(f, "{term} is null"),
            FormulaKind::IsNull(term, false) => write!(f, "{term} is not null"),
            FormulaKind::Holds(term) => write!(f, "{term}"),
            FormulaKind::Infix(test) => {
                let word = &test.relation.text;
                let mut terms = test.terms();
                if let Some(first) = terms.next() {
                    write!(f, "{} {word} ", before_infix(first))?;
                }
                if word == "in" { write!(f, "({})", commas(terms)) } else { f.write_str(&commas(terms)) }
            }
            FormulaKind::Not(part) => write!(f, "not {}", inner(part)),
            FormulaKind::And(parts) => f.write_str(&commas(parts.iter().map(inner))),
            FormulaKind::Or(parts) => f.write_str(&list(parts.iter().map(inner), " | ")),
            FormulaKind::Implies(a, b) => write!(f, "{} -> {b}", inner(a)),
            FormulaKind::Exists(names, body) => write!(f, "exists {}: {body}", commas(names)),
            FormulaKind::Forall(names, body) => write!(f, "forall {}: {body}", commas(names)),
        }
    }
}

impl Term {
    fn precedence(&self) -> u8 {
        match &self.kind {
            TermKind::Call(call) if call.is_concatenation() => 1,
            TermKind::Arithmetic(_, Operator::Add | Operator::Subtract, _) => 2,
            TermKind::Arithmetic(..) => 3,
            _ => 4,
        }
    }

    /// The name of the column that the term makes as an output.
    pub fn title(&self) -> String {
        if let TermKind::Variable(name) = &self.kind { name.clone() } else { self.to_string() }
    }
}

impl Atom {
    fn is_concatenation(&self) -> bool {
        let is_plain =
            |argument: &Argument| argument.column.is_none() && argument.term.kind != TermKind::Star;
        self.relation.text == "||" && self.arguments.len() == 2 && self.arguments.iter().all(is_plain)
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let inner = |part: &Term, outer| operand(part, part.precedence(), outer);
        match &self.kind {
            TermKind::Variable(name) => f.write_str(&quote_name(name)),
            TermKind::Any => f.write_str("_"),
            TermKind::Null => f.write_str("null"),
            TermKind::Number(number) => f.write_str(number),
            TermKind::Text(text) => f.write_str(&quote(text)),
            TermKind::Negative(part) => write!(f, "-{}", inner(part, 3)),
            TermKind::Star => f.write_str("*"),
            TermKind::Boolean(truth) => write!(f, "{truth}"),
            TermKind::Call(call) if call.is_concatenation() => {
                write!(f, "{} || {}", call.arguments[0].term, inner(&call.arguments[1].term, 1))
            }
            TermKind::Call(call) => write!(f, "{call}"),
            TermKind::Condition(formula) => write!(f, "({formula})"),
            TermKind::Arithmetic(a, operator, b) => {
                write!(f, "{} {operator} {}", inner(a, self.precedence() - 1), inner(b, self.precedence()))
            }
        }
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Comparison::Equal => "=",
            Comparison::Unequal => "!=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        })
    }
}
