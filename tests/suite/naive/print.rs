//! The model as `.cqa` text. Conjuncts come out shuffled, since their order must not matter.

use std::fmt::{self, Debug, Display, Formatter};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::{
    Atom, ColumnPreference, Constraint, Criterion, Dependency, Fact, Formula, Program, Query, Ranking,
    Relation, Term, Var,
};

pub fn list(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub fn statements(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| format!("{item}.\n")).collect()
}

fn shuffled(parts: &[Formula]) -> String {
    let mut parts: Vec<String> = parts.iter().map(Formula::to_string).collect();
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    fastrand::Rng::with_seed(hasher.finish()).shuffle(&mut parts);
    list(parts, ", ")
}

fn columns(columns: &[usize]) -> String {
    list(columns.iter().map(|column| format!("c{column}")), ", ")
}

/// A term whose variables are the numbers of columns.
fn over_columns(term: &Term) -> String {
    match term {
        Term::Var(column) => columns(&[*column]),
        Term::Const(_) | Term::Any => term.to_string(),
        Term::Arithmetic(a, operator, b) => format!("({} {operator} {})", over_columns(a), over_columns(b)),
        Term::Call(function, arguments) => {
            format!("{function}({})", list(arguments.iter().map(over_columns), ", "))
        }
    }
}

/// `R(x0, x1, _), R(x0, x4, _), x1 != x4 -> false`.
fn fd_as_denial(relation: Relation, left: &[usize], right: &[usize]) -> Constraint {
    let term = |row: usize, column: usize| {
        if left.contains(&column) {
            Term::Var(column)
        } else if right.contains(&column) {
            Term::Var(row * relation.arity + column)
        } else {
            Term::Any
        }
    };
    let atom =
        |row| Formula::Atom(Atom(relation, (0..relation.arity).map(|column| term(row, column)).collect()));
    let differences = right.iter().map(|&column| Formula::Compare(term(0, column), "!=", term(1, column)));
    Constraint::Rule(vec![atom(0), atom(1), Formula::Or(differences.collect())], vec![Vec::new()])
}

fn variables(vars: &[Var]) -> String {
    list(vars.iter().copied().map(Term::Var), ", ")
}

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}", self.name)
    }
}

impl Display for Fact {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}", Formula::from(self))
    }
}

impl Debug for Fact {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Term::Var(var) => write!(f, "x{var}"),
            Term::Const(Some(datum)) => write!(f, "{datum}"),
            Term::Const(None) => write!(f, "null"),
            Term::Any => write!(f, "_"),
            Term::Arithmetic(a, operator, b) => write!(f, "({a} {operator} {b})"),
            Term::Call(function, arguments) => write!(f, "{function}({})", list(arguments, ", ")),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}({})", self.0, list(&self.1, ", "))
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Formula::Atom(atom) => write!(f, "{atom}"),
            Formula::Compare(a, comparison, b) => write!(f, "{a} {comparison} {b}"),
            Formula::IsNull(term) => write!(f, "{term} is null"),
            Formula::Not(part) => write!(f, "not {part}"),
            Formula::And(parts) => write!(f, "({})", shuffled(parts)),
            Formula::Or(parts) => write!(f, "({})", list(parts, " | ")),
            Formula::Exists(vars, body) if vars.is_empty() => write!(f, "{body}"),
            Formula::Exists(vars, body) => write!(f, "(exists {}: {body})", variables(vars)),
            Formula::Forall(vars, guard, claim) => {
                write!(f, "(forall {}: {guard} -> {claim})", variables(vars))
            }
        }
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Constraint::Key(relation, left) => write!(f, "key {relation}({})", columns(left)),
            Constraint::Fd(relation, left, right) => {
                write!(f, "fd {relation}: {} -> {}", columns(left), columns(right))
            }
            Constraint::FdAsDenial(relation, left, right) => {
                write!(f, "{}", fd_as_denial(*relation, left, right))
            }
            Constraint::Computed(Dependency { relation, left, right }) => {
                let left = list(left.iter().map(over_columns), ", ");
                match right {
                    None => write!(f, "key {relation}({left})"),
                    Some(right) => write!(f, "fd {relation}: {left} -> {}", over_columns(right)),
                }
            }
            Constraint::NotNull(relation, listed) => write!(f, "not null {relation}({})", columns(listed)),
            Constraint::Mvd(relation, left, right) => {
                write!(f, "mvd {relation}: {} ->> {}", columns(left), columns(right))
            }
            Constraint::Jd(relation, parts) => {
                write!(f, "jd {relation}: [{}]", list(parts.iter().map(|part| columns(part)), "], ["))
            }
            Constraint::ForeignKey((child, from), (parent, to)) => {
                write!(f, "foreign key {child}({}) -> {parent}({})", columns(from), columns(to))
            }
            Constraint::Rule(body, head) => {
                let clause = |clause: &Vec<Formula>| match clause[..] {
                    [] => "false".into(),
                    _ => format!("({})", list(clause, " | ")),
                };
                write!(f, "{} -> {}", shuffled(body), list(head.iter().map(clause), ", "))
            }
        }
    }
}

impl Display for Criterion {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let term = over_columns(&self.0);
        match &self.1 {
            Ranking::Ascending => write!(f, "{term} asc"),
            Ranking::Descending => write!(f, "{term} desc"),
            Ranking::Listed(values) => {
                write!(f, "{term} in ({})", list(values.iter().copied().map(Term::Const), ", "))
            }
        }
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let aggregates = self.aggregates.iter().map(|(function, argument)| match argument {
            Some(var) => format!("{function}({})", Term::Var(*var)),
            None => format!("{function}(*)"),
        });
        let outputs = self.outputs.iter().map(|&var| Term::Var(var).to_string()).chain(aggregates);
        write!(f, "query q({}) :- {}.", list(outputs, ", "), shuffled(&self.body))
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for relation in &self.relations {
            let columns = (0..relation.arity).map(|column| format!("c{column}: {}", self.kind));
            writeln!(f, "relation {relation}({}).", list(columns, ", "))?;
        }
        let policies = [
            ("trusted", &self.trusted),
            ("sound", &self.sound),
            ("complete", &self.complete),
            ("derived", &self.derived),
        ];
        for (policy, relations) in policies.into_iter().filter(|(_, relations)| !relations.is_empty()) {
            writeln!(f, "{policy} {}.", list(relations, ", "))?;
        }
        for (at, constraint) in self.constraints.iter().enumerate() {
            writeln!(f, "constraint k{at}: {constraint}.")?;
        }
        for (relation, criteria) in &self.by {
            writeln!(f, "prefer {relation} by {}.", list(criteria, ", "))?;
        }
        for ColumnPreference { relation, columns: listed, criteria } in &self.by_columns {
            writeln!(f, "prefer {relation}({}) by {}.", columns(listed), list(criteria, ", "))?;
        }
        for (better, worse) in &self.over {
            writeln!(f, "prefer {better} over {worse}.")?;
        }
        for view in self.strata.iter().flatten().chain(&self.constraint_views) {
            writeln!(f, "view {} :- {}.", view.head, view.body)?;
        }
        let mut facts: Vec<&Fact> = self.rows().collect();
        fastrand::Rng::with_seed(facts.len() as u64).shuffle(&mut facts);
        facts.iter().try_for_each(|fact| write!(f, "{fact}. "))
    }
}
