//! A program as text, for `show datalog`.

use super::{Literal, Operator, Program, Side};
use crate::program::Expr;
use crate::syntax::list;
use crate::table::Pool;

impl Program {
    /// One line for each rule and operator. `@r` names the number of a row, and `+` marks an input.
    pub fn spell(&self, pool: &Pool) -> Vec<String> {
        let name = |pred: super::PredId| &self.predicates[pred.0].name;
        let spell = |literal: &Literal, names: &[String]| {
            let (inputs, terms) = (self.inputs(literal).unwrap_or(0), literal.terms.iter().enumerate());
            let mark = |at| if at < inputs { "+" } else { "" };
            let terms =
                list(terms.map(|(at, term)| format!("{}{}", mark(at), term.spell(names, pool))), ", ");
            let given = if literal.is_given { "given " } else { "" };
            let row = literal.row.map(|row| format!("@{}", names[row.0])).unwrap_or_default();
            format!("{given}{}({terms}){row}", name(literal.pred))
        };
        let rules = self.rules.iter().map(|rule| {
            let body = rule.body.iter().map(|literal| spell(literal, &rule.names));
            let conditions = rule.conditions.iter().chain(&rule.uncertain);
            let conditions = conditions.map(|condition| condition.spell(&rule.names, pool));
            let absent = rule.negated.iter().map(|literal| format!("not {}", spell(literal, &rule.names)));
            let calls =
                rule.groups.iter().flat_map(|groups| groups.calls.iter().map(move |call| (groups, call)));
            let calls = calls.map(|(groups, call)| {
                let argument =
                    call.argument.map_or("*".into(), |_| groups.argument(call).spell(&rule.names, pool));
                let (handle, distinct) =
                    (&rule.names[call.handle.0], if call.is_distinct { "distinct " } else { "" });
                format!("{handle} = {}({distinct}{argument})", call.function.name())
            });
            let body = list(body.chain(conditions).chain(absent).chain(calls), ", ");
            format!("{} :- {}.", spell(&rule.head, &rule.names), if body.is_empty() { "true" } else { &body })
        });
        let operators = self.operators.iter().map(|operator| match operator {
            Operator::Clash(clash) => {
                let width = self.predicates[clash.input.0].given.columns.len();
                let names = Vec::from_iter((1..=width).map(|number| format!("#{number}")));
                let term = |term: &Expr| match term {
                    Expr::Var(column) => (column.0 + 1).to_string(),
                    _ => term.spell(&names, pool),
                };
                let left = list(clash.left.iter().map(term), ", ");
                let right =
                    clash.right.as_ref().map_or("any column".into(), |it| format!("column {}", term(it)));
                let (input, output) = (name(clash.input), name(clash.output));
                format!("{output}(r) :- group {input}@r by columns [{left}], differing in {right}.")
            }
            Operator::Sweep(sweep) => {
                let names = &sweep.names;
                let side = |side: &Side| {
                    let conditions = side.conditions.iter().map(|condition| condition.spell(names, pool));
                    list([spell(&side.literal, names)].into_iter().chain(conditions), ", ")
                };
                let head = |side: &Side| {
                    format!("{}({})", name(side.output), list(side.literal.row.map(|row| &names[row.0]), ""))
                };
                let on = sweep.comparisons.iter();
                let on =
                    on.map(|(a, op, b)| format!("{} {op} {}", a.spell(names, pool), b.spell(names, pool)));
                let heads = list(sweep.sides.iter().map(head), ", ");
                let sides = list(sweep.sides.iter().map(side), "] with [");
                format!("{heads} :- sweep [{sides}] on {}.", list(on, ", "))
            }
        });
        rules.chain(operators).collect()
    }
}
