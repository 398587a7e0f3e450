//! Compiles formulas, and the views that they read, to rules.
//!
//! Each branch of a disjunction becomes a rule. A part that is no atom gets a predicate of its own, `q.1`,
//! `q.2`, …: a stored one if it binds its own variables, and else one that is computed on demand.
//!
//! Joins take null as a value, so a variable that two parts bind is required not to be null. That gives
//! SQL's meaning whatever the order of the conjuncts.

use std::sync::Arc;

use super::{Groups, Literal, PredId, Program, RowStorage, Weight};
use crate::error::Span;
use crate::program::{
    self, AggregateCall, Aggregation, Atom, Derived, Expr, Formula, Kind, Numbering, RelId, Schema, Term,
    Test, Var, ViewRule, schedule, unfolded,
};
use crate::syntax::ast::Comparison;
use crate::table::{Column, Table};
use crate::tuning::{Shortcut, Threshold};

/// Where the predicates of the relations are. They follow each other, and those of the views have no rules yet.
pub struct RelationPredicates {
    pub first: PredId,
    /// For each relation. It may be empty if all are plain.
    pub weightings: Vec<Weighting>,
}

/// How the rows of a relation's predicate count in SQL, where an atom reads one more column than the relation has.
pub enum Weighting {
    /// Each counts as one, whatever that column holds.
    Plain,
    /// The column has the number that each counts as.
    Weighted,
    /// Rows may be equal but for that column, which has their numbers. They count as the entries of the list, or else
    /// as one.
    Copies(Option<Column>),
}

impl RelationPredicates {
    fn predicate(&self, relation: RelId) -> PredId {
        PredId(self.first.0 + relation.0)
    }

    fn of(&self, pred: PredId) -> RelId {
        RelId(pred.0 - self.first.0)
    }

    fn weighting(&self, relation: RelId) -> &Weighting {
        self.weightings.get(relation.0).unwrap_or(&Weighting::Plain)
    }

    /// The factor that a counted atom brings to the weight of a row, unless it is always one.
    fn weight(&self, atom: &Atom, schema: &Schema) -> Option<Weight> {
        let var = atom.weight(schema)?;
        match self.weighting(atom.relation) {
            Weighting::Plain | Weighting::Copies(None) => None,
            Weighting::Weighted => Some(Weight { var, by_number: None }),
            Weighting::Copies(Some(weights)) => Some(Weight { var, by_number: Some(weights.clone()) }),
        }
    }

    /// The language counts equal rows as one fact, so their numbers must not tell them apart.
    fn numbering(&self, atom: &Atom, schema: &Schema) -> Numbering {
        match self.weighting(atom.relation) {
            Weighting::Copies(_) if atom.weight(schema).is_none() => Numbering::None,
            _ if self.weight(atom, schema).is_some() => Numbering::WithWeight,
            _ => Numbering::WithoutWeight,
        }
    }
}

/// Adds rules to one Datalog program. Each view gets its rules when it is first read.
pub struct FormulaCompiler<'a> {
    program: &'a program::Program,
    relations: RelationPredicates,
    is_read: Vec<bool>,
    /// The rules of views that have been read, and are still to be compiled.
    pending: Vec<&'a ViewRule>,
}

impl<'a> FormulaCompiler<'a> {
    pub fn new(program: &'a program::Program, relations: RelationPredicates) -> FormulaCompiler<'a> {
        let is_read = vec![false; program.schema.relations.len()];
        FormulaCompiler { program, relations, is_read, pending: Vec::new() }
    }

    /// Adds the rules that define `head` as `body`.
    pub fn define(&mut self, datalog: &mut Program, head: &Literal, body: &Formula, names: &[String]) {
        self.define_alone(datalog, head, body, names, None);
        self.define_pending_views(datalog);
    }

    /// The literal that a rule negates for `not inner`. New predicates are named after `owner`.
    pub fn negated(
        &mut self,
        datalog: &mut Program,
        owner: PredId,
        inner: &Formula,
        names: &[String],
    ) -> Literal {
        self.note_views(inner);
        let literal = self.statement(datalog, owner, names).negated(inner);
        self.define_pending_views(datalog);
        literal
    }

    fn define_pending_views(&mut self, datalog: &mut Program) {
        while let Some(rule) = self.pending.pop() {
            let head = Literal::over(self.relations.predicate(rule.view), &rule.outputs);
            self.define_alone(datalog, &head, &rule.body, &rule.names, Some(rule));
        }
    }

    /// Leaves the views that the body reads pending. `view` is the rule that is being compiled, if it is a view's.
    fn define_alone(
        &mut self,
        datalog: &mut Program,
        head: &Literal,
        body: &Formula,
        names: &[String],
        view: Option<&ViewRule>,
    ) {
        let program = self.program;
        let mut names = names.to_vec();
        let unfolded = program.aggregates().then(|| unfolded(body, &program.views, &mut names));
        let body = unfolded.as_ref().unwrap_or(body);
        self.note_views(body);
        let mut is_recursive = false;
        body.each_atom(false, &mut |atom, _| {
            is_recursive |= view.is_some_and(|rule| program.dependencies.together(rule.view, atom.relation));
        });
        let view = view.map(|rule| &rule.span);
        let mut compiler =
            StatementCompiler { is_recursive, view, ..self.statement(datalog, head.pred, &names) };
        compiler.define(head, 0, body, &[]);
    }

    fn note_views(&mut self, body: &Formula) {
        body.each_atom(false, &mut |atom, _| {
            if !self.is_read[atom.relation.0] {
                self.is_read[atom.relation.0] = true;
                self.pending
                    .extend(self.program.views.iter().rev().filter(|rule| rule.view == atom.relation));
            }
        });
    }

    fn statement<'s>(
        &'s self,
        datalog: &'s mut Program,
        owner: PredId,
        names: &[String],
    ) -> StatementCompiler<'s> {
        StatementCompiler {
            program: self.program,
            relations: &self.relations,
            datalog,
            owner,
            is_recursive: false,
            names: made_distinct(names),
            view: None,
        }
    }
}

/// Renames the repeated names. Two quantifiers may name their variables alike, and here they meet in one
/// rule.
fn made_distinct(names: &[String]) -> Arc<[String]> {
    let mut seen = foldhash::HashSet::default();
    let mut distinct = Vec::with_capacity(names.len());
    for (at, name) in names.iter().enumerate() {
        distinct.push(if seen.insert(name) { name.clone() } else { format!("{name}'{at}") });
    }
    distinct.into()
}

/// Compiles one formula: a query, a rule of a view, or a part of one.
struct StatementCompiler<'a> {
    program: &'a program::Program,
    relations: &'a RelationPredicates,
    datalog: &'a mut Program,
    /// The predicate that the statement defines. Its auxiliary predicates are named after it.
    owner: PredId,
    /// Whether the formula that is being compiled is evaluated again in each round of a recursion.
    is_recursive: bool,
    names: Arc<[String]>,
    view: Option<&'a Span>,
}

impl StatementCompiler<'_> {
    /// Adds the rules for `head`, whose first `inputs` variables are bound beforehand. Each rule gets the
    /// `guards`.
    fn define(&mut self, head: &Literal, inputs: usize, formula: &Formula, guards: &[Formula]) {
        match &formula.kind {
            Kind::Exists(body) => self.define(head, inputs, body, guards),
            Kind::Or(branches) => {
                for branch in branches {
                    self.define(head, inputs, branch, guards);
                }
            }
            Kind::And(parts) => self.rule(head, inputs, parts, guards),
            _ => self.rule(head, inputs, std::slice::from_ref(formula), guards),
        }
    }

    /// Adds the rule for one conjunction. Its *sources* bind their own variables, and the other parts follow
    /// in an order in which each has the values that it needs.
    fn rule(&mut self, head: &Literal, inputs: usize, parts: &[Formula], guards: &[Formula]) {
        let is_source =
            |part: &&Formula| !part.is_condition && !matches!(part.kind, Kind::Not(_)) && part.is_ready(&[]);
        let (sources, others): (Vec<&Formula>, Vec<&Formula>) = parts.iter().partition(is_source);
        let mut body = Vec::new();
        let mut negated = Vec::new();
        let mut conditions = guards.to_vec();
        let mut bound: Vec<Var> = head.vars().take(inputs).collect();
        let is_needed =
            |var: &Var| head.has(*var) || parts.iter().filter(|part| part.free.contains(var)).count() > 1;
        for source in sources {
            let literal = self.source(source, is_needed);
            for var in literal.vars() {
                let guard = Formula::not_null(var);
                if !bound.contains(&var) {
                    bound.push(var);
                } else if !conditions.contains(&guard) {
                    conditions.push(guard);
                }
            }
            body.push(literal);
        }
        for part in schedule(others, &bound.clone()).ready {
            let (known, new): (Vec<Var>, Vec<Var>) = part.free.iter().partition(|var| bound.contains(var));
            match &part.kind {
                Kind::Not(inner) => negated.push(self.negated(inner)),
                Kind::Groups(groups) => {
                    let joined = groups.keys.iter().filter(|key| bound.contains(key));
                    conditions.extend(joined.copied().map(Formula::not_null));
                    body.push(self.groups(groups, is_needed));
                }
                Kind::Derived(table) => body.push(self.derived(table)),
                Kind::Test(_) => conditions.push(part.clone()),
                _ if part.is_condition && new.is_empty() => conditions.push(part.clone()),
                _ => body.push(self.auxiliary(part, &known, &new, &[])),
            }
            bound.extend(new);
        }
        if body.len() + inputs > 1 {
            self.join_on_computed(&mut conditions, &body);
        }
        let rule = self.datalog.rule(head.clone(), body, &self.names);
        (rule.uncertain, rule.conditions) = conditions.into_iter().partition(Formula::has_aggregates);
        rule.negated = negated;
        rule.view = self.view.cloned();
    }

    /// The planner joins on `=` only if one side is a variable, so two computed sides meet in a new one.
    fn join_on_computed(&mut self, conditions: &mut Vec<Formula>, body: &[Literal]) {
        let is_computed =
            |side: &Expr| !matches!(side, Expr::Var(_)) && !side.vars().is_empty() && !side.has_aggregates();
        let count = conditions.len();
        for at in 0..count {
            let Formula { kind: Kind::Test(Test::Compare(a, Comparison::Equal, b)), free, .. } =
                &conditions[at]
            else {
                continue;
            };
            let is_local = body.iter().any(|literal| free.iter().all(|&var| literal.has(var)));
            if is_computed(a)
                && is_computed(b)
                && !is_local
                && conditions.len() - count < Threshold::ComputedJoins.get()
            {
                let value = Var(self.names.len());
                self.names = self.names.iter().cloned().chain([format!("value'{}", value.0)]).collect();
                let [a, b] =
                    [a, b].map(|side| Formula::compare(Expr::Var(value), Comparison::Equal, side.clone()));
                conditions[at] = a;
                conditions.push(b);
            }
        }
    }

    /// `q.2(+parameters, keys, handles) :- q.1(+parameters, …)`, where `q.1` has the rows.
    fn groups(&mut self, groups: &Aggregation, is_needed: impl Fn(&Var) -> bool) -> Literal {
        let Aggregation { parameters, keys, calls, is_total, .. } = groups;
        let schema = &self.program.schema;
        let (body, arguments) =
            groups.deferred(groups.numbered(schema, |atom| self.relations.numbering(atom, schema)));
        let rows = self.outside_recursion(|compiler| compiler.with_parameters(&body, parameters));
        let weights = groups
            .counted_atoms(schema)
            .iter()
            .filter_map(|atom| self.relations.weight(atom, schema))
            .collect();
        // A check stays though nothing reads it, since it may find an error.
        let is_kept = |call: &&AggregateCall| is_needed(&call.handle) || call.function.is_check();
        let calls: Vec<AggregateCall> = calls.iter().filter(is_kept).cloned().collect();
        let outputs: Vec<Var> = keys.iter().copied().chain(calls.iter().map(|call| call.handle)).collect();
        let head = self.predicate(parameters, &outputs);
        let keys = [&parameters[..], keys].concat();
        let rule = self.datalog.rule(head.clone(), vec![rows], &self.names);
        rule.groups = Some(Groups { keys, calls, arguments, weights, is_total: *is_total });
        rule.view = self.view.cloned();
        head
    }

    fn derived(&mut self, table: &Derived) -> Literal {
        self.with_parameters(&table.body, &table.parameters)
    }

    /// An auxiliary predicate for a formula, whose inputs are the parameters and whose outputs are the rest.
    fn with_parameters(&mut self, body: &Formula, parameters: &[Var]) -> Literal {
        let outputs: Vec<Var> = body.free.iter().copied().filter(|var| !parameters.contains(var)).collect();
        self.auxiliary(body, parameters, &outputs, &[])
    }

    /// Compiles a part that cannot change during the recursion of its statement.
    fn outside_recursion(&mut self, compile: impl FnOnce(&mut Self) -> Literal) -> Literal {
        let was_recursive = std::mem::replace(&mut self.is_recursive, false);
        let literal = compile(self);
        self.is_recursive = was_recursive;
        literal
    }

    /// The literal for a conjunct that binds its own variables.
    fn source(&mut self, source: &Formula, is_needed: impl Fn(&Var) -> bool) -> Literal {
        let atom = match &source.kind {
            Kind::Atom(atom) => atom,
            Kind::Groups(groups) => return self.groups(groups, is_needed),
            Kind::Derived(table) => return self.derived(table),
            _ => return self.auxiliary(source, &[], &source.free, &[]),
        };
        let kept: Vec<Var> = source.free.iter().copied().filter(is_needed).collect();
        let is_settled = self.is_recursive
            && !self.program.dependencies.together(self.relations.of(self.owner), atom.relation);
        if is_settled && kept.len() < atom.terms.len() && Shortcut::SettledConjuncts.is_on() {
            // The atom is projected once, and not again in each round.
            return self.outside_recursion(|compiler| compiler.auxiliary(source, &[], &kept, &[]));
        }
        self.literal(atom)
    }

    /// The literal to negate for `not inner`. No atom holds of a variable that is null, so its negation must.
    fn negated(&mut self, inner: &Formula) -> Literal {
        match &inner.kind {
            Kind::Atom(atom) if inner.free.is_empty() => self.literal(atom),
            Kind::Derived(table) => self.derived(table),
            _ if inner.is_ready(&[]) => {
                let guards: Vec<Formula> = inner.free.iter().copied().map(Formula::not_null).collect();
                self.auxiliary(inner, &[], &inner.free, &guards)
            }
            _ => self.auxiliary(inner, &inner.free, &[], &[]),
        }
    }

    fn literal(&self, atom: &Atom) -> Literal {
        let pred = self.relations.predicate(atom.relation);
        let mut literal = Literal { pred, row: atom.row(&self.program.schema), ..Literal::of(atom) };
        literal.terms.resize(self.datalog.predicates[literal.pred.0].given.columns.len(), Term::Any);
        literal
    }

    /// A new predicate, with the rules that define it as `part`.
    fn auxiliary(&mut self, part: &Formula, inputs: &[Var], outputs: &[Var], guards: &[Formula]) -> Literal {
        let head = self.predicate(inputs, outputs);
        self.define(&head, inputs.len(), part, guards);
        head
    }

    fn predicate(&mut self, inputs: &[Var], outputs: &[Var]) -> Literal {
        let number = self.datalog.predicates.len() - self.program.schema.relations.len();
        let name = format!("{}.{number}", self.datalog.predicates[self.owner.0].name);
        let vars = [inputs, outputs].concat();
        let storage =
            if inputs.is_empty() { RowStorage::Set } else { RowStorage::OnDemand { inputs: inputs.len() } };
        Literal::over(self.datalog.predicate(name, Table::empty(vars.len()), storage), &vars)
    }
}
