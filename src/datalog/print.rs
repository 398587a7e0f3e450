//! A program as text, for `show datalog`. `@r` names the number of a row, and `+` marks an input.

use super::{Clash, Groups, Literal, PredId, Program, Rule, SelfJoinOperator, Sweep, SweepSide};
use crate::program::{AggregateCall, Expr};
use crate::syntax::list;
use crate::table::Pool;

impl Program {
    /// One line for each rule, and then one for each operator.
    pub fn format(&self, pool: &Pool) -> Vec<String> {
        let printer = Printer { program: self, pool };
        let rules = self.rules.iter().map(|rule| printer.rule(rule));
        let operators = self.operators.iter().map(|operator| match operator {
            SelfJoinOperator::Clash(clash) => printer.clash(clash),
            SelfJoinOperator::Sweep(sweep) => printer.sweep(sweep),
        });
        rules.chain(operators).collect()
    }
}

struct Printer<'a> {
    program: &'a Program,
    pool: &'a Pool,
}

impl Printer<'_> {
    fn name(&self, pred: PredId) -> &str {
        &self.program.predicates[pred.0].name
    }

    fn literal(&self, literal: &Literal, names: &[String]) -> String {
        let inputs = self.program.inputs(literal).unwrap_or(0);
        let terms = literal.terms.iter().enumerate().map(|(at, term)| {
            let mark = if at < inputs { "+" } else { "" };
            format!("{mark}{}", term.format(names, self.pool))
        });
        let given = if literal.is_given { "given " } else { "" };
        let row = literal.row.map(|row| format!("@{}", names[row.0])).unwrap_or_default();
        format!("{given}{}({}){row}", self.name(literal.pred), list(terms, ", "))
    }

    fn rule(&self, rule: &Rule) -> String {
        let names = &rule.names;
        let mut parts: Vec<String> = rule.body.iter().map(|literal| self.literal(literal, names)).collect();
        let conditions = rule.conditions.iter().chain(&rule.uncertain);
        parts.extend(conditions.map(|condition| condition.format(names, self.pool)));
        parts.extend(rule.negated.iter().map(|literal| format!("not {}", self.literal(literal, names))));
        if let Some(groups) = &rule.groups {
            parts.extend(groups.calls.iter().map(|call| self.aggregate(call, groups, names)));
        }
        let body = if parts.is_empty() { "true".into() } else { parts.join(", ") };
        format!("{} :- {body}.", self.literal(&rule.head, names))
    }

    fn aggregate(&self, call: &AggregateCall, groups: &Groups, names: &[String]) -> String {
        let argument = match call.argument {
            Some(_) => groups.argument(call).format(names, self.pool),
            None => "*".into(),
        };
        let distinct = if call.is_distinct { "distinct " } else { "" };
        format!("{} = {}({distinct}{argument})", names[call.handle.0], call.function.name())
    }

    fn clash(&self, clash: &Clash) -> String {
        let width = self.program.predicates[clash.input.0].given.columns.len();
        let names: Vec<String> = (1..=width).map(|number| format!("#{number}")).collect();
        let term = |term: &Expr| match term {
            Expr::Var(column) => (column.0 + 1).to_string(),
            _ => term.format(&names, self.pool),
        };
        let left = list(clash.left.iter().map(term), ", ");
        let right = match &clash.right {
            Some(right) => format!("column {}", term(right)),
            None => "any column".into(),
        };
        let input = self.name(clash.input);
        let output = self.name(clash.output);
        format!("{output}(r) :- group {input}@r by columns [{left}], differing in {right}.")
    }

    fn sweep(&self, sweep: &Sweep) -> String {
        let names = &sweep.names;
        let head = |side: &SweepSide| {
            let row = side.literal.row.map_or("", |row| &names[row.0]);
            format!("{}({row})", self.name(side.output))
        };
        let body = |side: &SweepSide| {
            let conditions = side.conditions.iter().map(|condition| condition.format(names, self.pool));
            list([self.literal(&side.literal, names)].into_iter().chain(conditions), ", ")
        };
        let comparisons = sweep.comparisons.iter().map(|comparison| {
            let [first, second] =
                comparison.operands.each_ref().map(|operand| operand.format(names, self.pool));
            format!("{first} {} {second}", comparison.operator)
        });
        let heads = list(sweep.sides.iter().map(head), ", ");
        let bodies = list(sweep.sides.iter().map(body), "] with [");
        format!("{heads} :- sweep [{bodies}] on {}.", list(comparisons, ", "))
    }
}
