//! A query and the views that it reads as Datalog.
//!
//! Each branch of a disjunction becomes a rule. A part that is no atom gets a predicate of its own, `q.1`,
//! `q.2`, …: a stored one if it binds its own variables, and else one that is computed on demand.
//!
//! Joins take null as a value, so a variable that two parts bind is required not to be null. That gives
//! SQL's meaning whatever the order of the conjuncts.

use std::sync::{Arc, OnceLock};

use crate::datalog::{self, Literal, PredId, Storage};
use crate::error::Span;
use crate::program::{
    AggregateCall, Aggregation, Atom, Derived, Expr, Formula, Kind, Program, Query, RelId, Term, Test, Var,
    ViewRule, schedule, unfolded,
};
use crate::syntax::ast::Comparison;
use crate::syntax::spell_name;
use crate::table::{Column, RowSet, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// The facts that may exist, as queries read them.
pub struct Tables {
    tables: Vec<Table>,
    /// For each relation, how many rows each given fact counts as in SQL, unless all count as one.
    weights: Vec<Option<Column>>,
    /// Built when first needed, and kept between queries.
    sets: Vec<Arc<OnceLock<RowSet>>>,
}

impl Tables {
    pub fn of(tables: &[Table], weights: &[Option<Column>]) -> Tables {
        let sets = tables.iter().map(|_| Arc::default()).collect();
        Tables { sets, weights: weights.to_vec(), tables: tables.to_vec() }
    }

    pub fn set(&self, relation: RelId) -> &RowSet {
        self.sets[relation.0].get_or_init(|| RowSet::of(&self.tables[relation.0]))
    }

    fn is_weighted(&self, relation: RelId) -> bool {
        self.weights.get(relation.0).is_some_and(Option::is_some)
    }

    /// An inserted fact is one row. Where all are, nothing multiplies by the column, and any other will do.
    fn weights(&self, relation: RelId) -> Column {
        if let Some(first) = self.tables[relation.0].columns.first().filter(|_| !self.is_weighted(relation)) {
            return first.clone();
        }
        let mut weights = self.weights.get(relation.0).cloned().flatten().unwrap_or_default();
        if weights.len() < self.tables[relation.0].len {
            Column::make_mut(&mut weights).resize(self.tables[relation.0].len, Value::ONE);
        }
        weights
    }
}

/// The rules, and the literal that then holds the distinct bindings of the query's free variables.
pub fn compile(query: &Query, program: &Program, tables: &Tables) -> (datalog::Program, Literal) {
    let mut datalog = datalog::Program { scans_all: true, ..Default::default() };
    for (id, relation) in program.schema.ids().zip(&program.schema.relations) {
        let pred = datalog.predicate(spell_name(&relation.name), tables.tables[id.0].clone(), Storage::Set);
        datalog.predicates[pred.0].given_set = (!relation.is_view).then(|| Arc::clone(&tables.sets[id.0]));
    }
    query.body.each_atom(false, &mut |atom, _| {
        let table = &mut datalog.predicates[atom.relation.0].given;
        table.columns.extend((atom.terms.len() > table.columns.len()).then(|| tables.weights(atom.relation)));
    });

    let name = query.name.as_deref().map_or("answer".into(), spell_name);
    let width = query.body.free.len();
    let answer = Literal::over(datalog.predicate(name, Table::empty(width), Storage::Set), &query.body.free);
    let (mut is_read, aggregates) = (vec![false; program.schema.relations.len()], program.aggregates());
    let mut statements = vec![(answer.clone(), &query.body, &query.names, None)];
    while let Some((head, body, names, view)) = statements.pop() {
        let (mut is_recursive, mut names) = (false, names.clone());
        let unfolded = aggregates.then(|| unfolded(body, &program.views, &mut names));
        let body = unfolded.as_ref().unwrap_or(body);
        body.each_atom(false, &mut |atom, _| {
            is_recursive |=
                view.is_some() && program.dependencies.together(RelId(head.pred.0), atom.relation);
            if !std::mem::replace(&mut is_read[atom.relation.0], true) {
                let rules = program.views.iter().rev().filter(|rule| rule.view == atom.relation);
                let head = |rule: &ViewRule| Literal::over(PredId(rule.view.0), &rule.outputs);
                statements.extend(rules.map(|rule| (head(rule), &rule.body, &rule.names, Some(&rule.span))));
            }
        });
        let (owner, names) = (head.pred, distinct(&names));
        let mut compiler =
            Compiler { program, tables, datalog: &mut datalog, owner, is_recursive, names, view };
        compiler.define(&head, 0, body, &[]);
    }
    (datalog, answer)
}

/// Two quantifiers may name their variables alike, and here they meet in one rule.
fn distinct(names: &[String]) -> Arc<[String]> {
    let mut seen = foldhash::HashSet::default();
    let name =
        |(at, name): (usize, _)| if seen.insert(name) { String::clone(name) } else { format!("{name}'{at}") };
    names.iter().enumerate().map(name).collect()
}

/// For one query, or one rule of a view.
struct Compiler<'a> {
    program: &'a Program,
    tables: &'a Tables,
    datalog: &'a mut datalog::Program,
    owner: PredId,
    is_recursive: bool,
    names: Arc<[String]>,
    view: Option<&'a Span>,
}

impl Compiler<'_> {
    /// Adds the rules for `head`, whose first `inputs` variables are bound beforehand.
    fn define(&mut self, head: &Literal, inputs: usize, formula: &Formula, guards: &[Formula]) {
        match &formula.kind {
            Kind::Exists(body) => self.define(head, inputs, body, guards),
            Kind::Or(branches) => {
                branches.iter().for_each(|branch| self.define(head, inputs, branch, guards))
            }
            Kind::And(parts) => self.rule(head, inputs, parts, guards),
            _ => self.rule(head, inputs, std::slice::from_ref(formula), guards),
        }
    }

    fn rule(&mut self, head: &Literal, inputs: usize, parts: &[Formula], guards: &[Formula]) {
        let is_source =
            |part: &&Formula| !part.is_condition && !matches!(part.kind, Kind::Not(_)) && part.is_ready(&[]);
        let (sources, others): (Vec<&Formula>, Vec<&Formula>) = parts.iter().partition(is_source);
        let (mut body, mut negated, mut conditions) = (Vec::new(), Vec::new(), guards.to_vec());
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
        (rule.negated, rule.view) = (negated, self.view.cloned());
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
        let (Aggregation { parameters, keys, calls, is_total, .. }, schema) = (groups, &self.program.schema);
        let (body, arguments) = groups.deferred(groups.numbered(schema, |id| self.tables.is_weighted(id)));
        let own = Vec::from_iter(body.free.iter().copied().filter(|var| !parameters.contains(var)));
        let was_recursive = std::mem::take(&mut self.is_recursive);
        let rows = self.auxiliary(&body, parameters, &own, &[]);
        self.is_recursive = was_recursive;
        let atoms =
            groups.counted_atoms(schema).into_iter().filter(|it| self.tables.is_weighted(it.relation));
        let weights = atoms.filter_map(|atom| atom.weight(schema)).collect();
        // A check stays though nothing reads it, since it may find an error.
        let is_kept = |call: &&AggregateCall| is_needed(&call.handle) || call.function.is_check();
        let calls = Vec::from_iter(calls.iter().filter(is_kept).cloned());
        let handles = calls.iter().map(|call| call.handle);
        let head = self.predicate(parameters, &Vec::from_iter(keys.iter().copied().chain(handles)));
        let (keys, is_total) = ([&parameters[..], keys].concat(), *is_total);
        let rule = self.datalog.rule(head.clone(), vec![rows], &self.names);
        (rule.groups, rule.view) =
            (Some(datalog::Groups { keys, calls, arguments, weights, is_total }), self.view.cloned());
        head
    }

    fn derived(&mut self, Derived { body, parameters }: &Derived) -> Literal {
        let own = Vec::from_iter(body.free.iter().copied().filter(|var| !parameters.contains(var)));
        self.auxiliary(body, parameters, &own, &[])
    }

    /// A conjunct that binds its own variables.
    fn source(&mut self, source: &Formula, is_needed: impl Fn(&Var) -> bool) -> Literal {
        let atom = match &source.kind {
            Kind::Atom(atom) => atom,
            Kind::Groups(groups) => return self.groups(groups, is_needed),
            Kind::Derived(table) => return self.derived(table),
            _ => return self.auxiliary(source, &[], &source.free, &[]),
        };
        let kept: Vec<Var> = source.free.iter().copied().filter(is_needed).collect();
        let is_settled =
            self.is_recursive && !self.program.dependencies.together(RelId(self.owner.0), atom.relation);
        if !(is_settled && kept.len() < atom.terms.len() && Shortcut::SettledConjuncts.is_on()) {
            return self.literal(atom);
        }
        self.is_recursive = false;
        let projection = self.auxiliary(source, &[], &kept, &[]);
        self.is_recursive = true;
        projection
    }

    /// No atom holds of a variable that is null, so its negation keeps that null.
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
        let mut literal = Literal { row: atom.row(&self.program.schema), ..Literal::of(atom) };
        literal.terms.resize(self.datalog.predicates[literal.pred.0].given.columns.len(), Term::Any);
        literal
    }

    fn auxiliary(&mut self, part: &Formula, inputs: &[Var], outputs: &[Var], guards: &[Formula]) -> Literal {
        let head = self.predicate(inputs, outputs);
        self.define(&head, inputs.len(), part, guards);
        head
    }

    fn predicate(&mut self, inputs: &[Var], outputs: &[Var]) -> Literal {
        let number = self.datalog.predicates.len() - self.program.schema.relations.len();
        let (name, vars) =
            (format!("{}.{number}", self.datalog.predicates[self.owner.0].name), [inputs, outputs].concat());
        let storage =
            if inputs.is_empty() { Storage::Set } else { Storage::OnDemand { inputs: inputs.len() } };
        Literal::over(self.datalog.predicate(name, Table::empty(vars.len()), storage), &vars)
    }
}
