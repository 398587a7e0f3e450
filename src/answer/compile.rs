//! Compiles a query, and the views that it reads, to Datalog.
//!
//! Each branch of a disjunction becomes a rule. A part that is no atom gets a predicate of its own, `q.1`,
//! `q.2`, …: a stored one if it binds its own variables, and else one that is computed on demand.
//!
//! Joins take null as a value, so a variable that two parts bind is required not to be null. That gives
//! SQL's meaning whatever the order of the conjuncts.

use std::sync::{Arc, OnceLock};

use crate::datalog::{self, Literal, PredId, RowStorage};
use crate::error::Span;
use crate::program::{
    AggregateCall, Aggregation, Atom, Derived, Expr, Formula, Kind, Program, Query, RelId, Term, Test, Var,
    ViewRule, schedule, unfolded,
};
use crate::syntax::ast::Comparison;
use crate::syntax::quote_name;
use crate::table::{Column, RowSet, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// The facts that may exist, as queries read them.
pub struct PossibleFacts {
    tables: Vec<Table>,
    /// For each relation, how many rows each given fact counts as in SQL, unless all count as one.
    weights: Vec<Option<Column>>,
    /// For each relation, a hash set of its rows. It is built when first needed, and kept between queries.
    sets: Vec<Arc<OnceLock<RowSet>>>,
}

impl PossibleFacts {
    pub fn of(tables: &[Table], weights: &[Option<Column>]) -> PossibleFacts {
        let sets = tables.iter().map(|_| Arc::default()).collect();
        PossibleFacts { sets, weights: weights.to_vec(), tables: tables.to_vec() }
    }

    pub fn set(&self, relation: RelId) -> &RowSet {
        self.sets[relation.0].get_or_init(|| RowSet::of(&self.tables[relation.0]))
    }

    fn is_weighted(&self, relation: RelId) -> bool {
        self.weights.get(relation.0).is_some_and(Option::is_some)
    }

    /// The column of a relation's weights. An inserted fact counts as one row.
    fn weights(&self, relation: RelId) -> Column {
        // Nothing reads the weights of a relation that has none, so any column of the right length will do.
        if !self.is_weighted(relation)
            && let Some(first) = self.tables[relation.0].columns.first()
        {
            return first.clone();
        }
        let mut weights = self.weights.get(relation.0).cloned().flatten().unwrap_or_default();
        if weights.len() < self.tables[relation.0].len {
            Column::make_mut(&mut weights).resize(self.tables[relation.0].len, Value::ONE);
        }
        weights
    }
}

/// The query, or one rule of a view, that has still to be compiled.
struct PendingRule<'a> {
    head: Literal,
    body: &'a Formula,
    names: &'a [String],
    /// Where the rule of a view stands. It is `None` for the query.
    view: Option<&'a Span>,
}

impl PendingRule<'_> {
    fn of_view(rule: &ViewRule) -> PendingRule<'_> {
        let head = Literal::over(PredId(rule.view.0), &rule.outputs);
        PendingRule { head, body: &rule.body, names: &rule.names, view: Some(&rule.span) }
    }
}

/// The rules, and the literal that holds the distinct bindings of the query's free variables once they have
/// run.
pub fn compile(query: &Query, program: &Program, tables: &PossibleFacts) -> (datalog::Program, Literal) {
    let mut datalog = with_relations(query, program, tables);
    let name = query.name.as_deref().map_or("answer".into(), quote_name);
    let width = query.body.free.len();
    let answer =
        Literal::over(datalog.predicate(name, Table::empty(width), RowStorage::Set), &query.body.free);

    let views_have_aggregates = program.aggregates();
    let mut is_read = vec![false; program.schema.relations.len()];
    let mut statements =
        vec![PendingRule { head: answer.clone(), body: &query.body, names: &query.names, view: None }];
    while let Some(PendingRule { head, body, names, view }) = statements.pop() {
        let mut names = names.to_vec();
        let unfolded = views_have_aggregates.then(|| unfolded(body, &program.views, &mut names));
        let body = unfolded.as_ref().unwrap_or(body);
        let mut is_recursive = false;
        body.each_atom(false, &mut |atom, _| {
            is_recursive |=
                view.is_some() && program.dependencies.together(RelId(head.pred.0), atom.relation);
            if !is_read[atom.relation.0] {
                is_read[atom.relation.0] = true;
                let rules = program.views.iter().rev().filter(|rule| rule.view == atom.relation);
                statements.extend(rules.map(PendingRule::of_view));
            }
        });
        let names = made_distinct(&names);
        let mut compiler = StatementCompiler {
            program,
            tables,
            datalog: &mut datalog,
            owner: head.pred,
            is_recursive,
            names,
            view,
        };
        compiler.define(&head, 0, body, &[]);
    }
    (datalog, answer)
}

/// A Datalog program with a predicate for each relation, and no rules yet.
fn with_relations(query: &Query, program: &Program, tables: &PossibleFacts) -> datalog::Program {
    let mut datalog = datalog::Program { scans_all: true, ..Default::default() };
    for (id, relation) in program.schema.ids().zip(&program.schema.relations) {
        let pred =
            datalog.predicate(quote_name(&relation.name), tables.tables[id.0].clone(), RowStorage::Set);
        datalog.predicates[pred.0].given_set = (!relation.is_view).then(|| Arc::clone(&tables.sets[id.0]));
    }
    // An atom with more terms than its relation has columns reads the weights too.
    query.body.each_atom(false, &mut |atom, _| {
        let table = &mut datalog.predicates[atom.relation.0].given;
        if atom.terms.len() > table.columns.len() {
            table.columns.push(tables.weights(atom.relation));
        }
    });
    datalog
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

/// Compiles one [`PendingRule`].
struct StatementCompiler<'a> {
    program: &'a Program,
    tables: &'a PossibleFacts,
    datalog: &'a mut datalog::Program,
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
        let (body, arguments) = groups.deferred(groups.numbered(schema, |id| self.tables.is_weighted(id)));
        let rows = self.outside_recursion(|compiler| compiler.with_parameters(&body, parameters));
        let atoms =
            groups.counted_atoms(schema).into_iter().filter(|atom| self.tables.is_weighted(atom.relation));
        let weights = atoms.filter_map(|atom| atom.weight(schema)).collect();
        // A check stays though nothing reads it, since it may find an error.
        let is_kept = |call: &&AggregateCall| is_needed(&call.handle) || call.function.is_check();
        let calls: Vec<AggregateCall> = calls.iter().filter(is_kept).cloned().collect();
        let outputs: Vec<Var> = keys.iter().copied().chain(calls.iter().map(|call| call.handle)).collect();
        let head = self.predicate(parameters, &outputs);
        let keys = [&parameters[..], keys].concat();
        let rule = self.datalog.rule(head.clone(), vec![rows], &self.names);
        rule.groups = Some(datalog::Groups { keys, calls, arguments, weights, is_total: *is_total });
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
        let is_settled =
            self.is_recursive && !self.program.dependencies.together(RelId(self.owner.0), atom.relation);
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
        let mut literal = Literal { row: atom.row(&self.program.schema), ..Literal::of(atom) };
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
