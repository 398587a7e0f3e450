//! The relations and the columns that the answers to some queries can depend on.
//!
//! Facts that agree on all of those are interchangeable in a repair that is minimal under inclusion, so
//! merging them changes no answer. Nor does it change SQL's counts: a key keeps one of them, and without one
//! their rows add up. It would change a count of facts or of changes, and whether trusted facts break a key.

use foldhash::HashMap;

use super::counted::padded;
use super::{Atom, Criterion, Form, Formula, Kind, Program, Query, RelId, Relation, Term, Var};
use crate::source::Need;

/// What the semantics lets a load leave out.
#[derive(Clone, Copy)]
pub struct Leeway {
    /// Whether facts that a repair may delete can be merged.
    pub merges: bool,
    /// Whether the children of a foreign key have no say in the repairs of their parents.
    pub skips_children: bool,
}

pub struct Needed<'p> {
    program: &'p Program,
    /// For each relation whose rows are needed, what is of each column.
    pub columns: Vec<Option<Vec<Need>>>,
    /// The relations whose facts are counted. Their columns suffice if every row has a key.
    pub counted: Vec<RelId>,
}

impl<'p> Needed<'p> {
    pub fn of(program: &'p Program, queries: &[Query], leeway: Leeway) -> Needed<'p> {
        let mut needed = Needed::by_queries(program, queries);
        let mut forms = Vec::from_iter(program.forms().map(|(_, form)| form));
        while let Some(at) = forms.iter().position(|form| needed.bears_on_them(form, leeway)) {
            needed.form(forms.swap_remove(at), leeway);
        }
        needed.criteria()
    }

    /// What it takes to check the types of all the statements.
    pub fn by_statements(program: &'p Program, leeway: Leeway) -> Needed<'p> {
        let mut needed = Needed::nothing(program);
        program.views.iter().for_each(|rule| needed.formula(&rule.body, &rule.outputs));
        program.forms().for_each(|(_, form)| needed.form(form, leeway));
        program.preferences.all().iter().for_each(|it| needed.whole(it.relation, Need::Nothing));
        needed.criteria()
    }

    /// By relation and column, whether a query reads it, by itself or through views.
    pub fn columns_read(program: &Program, query: &Query) -> Vec<Vec<bool>> {
        let needed = Needed::by_queries(program, std::slice::from_ref(query)).columns;
        let of_relation = |(needs, relation): (Option<Vec<Need>>, &Relation)| match needs {
            Some(needs) => needs.into_iter().map(|need| need > Need::Nothing).collect(),
            None => vec![false; relation.columns.len()],
        };
        needed.into_iter().zip(&program.schema.relations).map(of_relation).collect()
    }

    fn by_queries(program: &'p Program, queries: &[Query]) -> Needed<'p> {
        let mut needed = Needed::nothing(program);
        queries.iter().for_each(|query| needed.formula(&query.body, &query.body.free));
        let mut views = Vec::from_iter(&program.views);
        while let Some(at) = views.iter().position(|rule| needed.has(rule.view)) {
            let rule = views.swap_remove(at);
            needed.formula(&rule.body, &rule.outputs);
        }
        needed
    }

    fn nothing(program: &'p Program) -> Needed<'p> {
        Needed { program, columns: vec![None; program.schema.relations.len()], counted: Vec::new() }
    }

    fn has(&self, relation: RelId) -> bool {
        self.columns[relation.0].is_some()
    }

    fn of_relation(&mut self, relation: RelId) -> &mut [Need] {
        let width = self.program.schema[relation].columns.len();
        self.columns[relation.0].get_or_insert_with(|| vec![Need::Nothing; width])
    }

    pub fn whole(&mut self, relation: RelId, least: Need) {
        self.of_relation(relation).iter_mut().for_each(|need| *need = least.max(*need));
    }

    fn values(&mut self, relation: RelId, columns: impl IntoIterator<Item = usize>) {
        let needs = self.of_relation(relation);
        columns.into_iter().for_each(|column| needs[column] = Need::Values);
    }

    /// The other constraints can all be met by deleting facts that nothing needed depends on.
    fn bears_on_them(&self, form: &Form, leeway: Leeway) -> bool {
        let is_trusted = |relation: RelId| self.program.schema[relation].trusted;
        match form {
            Form::Grouped(grouped) => self.has(grouped.relation) || is_trusted(grouped.relation),
            Form::Rule(rule) => {
                let heads = rule.heads.iter().filter(|_| !(form.is_foreign_key() && leeway.skips_children));
                rule.body.iter().all(|atom| is_trusted(atom.relation))
                    || rule.body.iter().chain(heads).any(|atom| self.has(atom.relation))
            }
        }
    }

    fn form(&mut self, form: &Form, leeway: Leeway) {
        let deletable = match form {
            Form::Grouped(grouped) => {
                self.values(grouped.relation, grouped.reads(grouped.left.iter().chain(&grouped.right)));
                vec![grouped.relation]
            }
            Form::Rule(rule) => {
                rule.body.iter().chain(&rule.heads).for_each(|atom| self.atom(atom, |_| true));
                rule.body.iter().map(|atom| atom.relation).collect()
            }
        };
        for relation in deletable {
            // Trusted facts that clash are named whole.
            match (self.program.schema[relation].trusted, leeway.merges) {
                (true, _) => self.whole(relation, Need::Equality),
                (false, false) => self.whole(relation, Need::Values),
                (false, true) => {}
            }
        }
    }

    fn criteria(mut self) -> Needed<'p> {
        for relation in Vec::from_iter(self.program.schema.ids().filter(|&id| self.has(id))) {
            let criteria =
                self.program.preferences.by(relation).into_iter().flat_map(|(_, criteria)| criteria);
            self.values(relation, criteria.flat_map(Criterion::reads));
        }
        self
    }

    fn atom(&mut self, atom: &Atom, is_used: impl Fn(Var) -> bool) {
        for (need, term) in self.of_relation(atom.relation).iter_mut().zip(&atom.terms) {
            if *term != Term::Any && term.var().is_none_or(&is_used) {
                *need = Need::Values;
            }
        }
    }

    /// A variable that occurs once, and is not `kept`, is as good as `_`.
    fn formula(&mut self, formula: &Formula, kept: &[Var]) {
        let mut occurrences = HashMap::from_iter(kept.iter().map(|&var| (var, 1)));
        self.count(formula, &mut occurrences);
        formula.each_atom(false, &mut |atom, _| self.atom(atom, |var| occurrences.get(&var) > Some(&1)));
    }

    fn count(&mut self, formula: &Formula, occurrences: &mut HashMap<Var, usize>) {
        let (schema, mut add) = (&self.program.schema, |var: Var| *occurrences.entry(var).or_default() += 1);
        match &formula.kind {
            Kind::Atom(atom) => atom.vars().filter(|&var| atom.row(schema) != Some(var)).for_each(add),
            Kind::Test(_) if padded(formula).is_some() => {}
            Kind::Test(_) => formula.free.iter().for_each(|&var| add(var)),
            Kind::Groups(groups) => {
                let (body, arguments) =
                    (groups.numbered(schema, |_| true), groups.calls.iter().filter_map(|it| it.argument));
                let counted = body.free.iter().filter(|_| groups.counts());
                formula.free.iter().chain(counted).copied().chain(arguments).for_each(add);
                for atom in groups.counted_atoms(schema).iter().filter(|atom| atom.weight(schema).is_none()) {
                    match self.program.keys(atom.relation).next() {
                        Some(_) => self.counted.push(atom.relation),
                        None => self.whole(atom.relation, Need::Equality),
                    }
                }
                self.count(&body, occurrences);
            }
            Kind::Not(part) | Kind::Exists(part) => self.count(part, occurrences),
            Kind::Derived(table) => self.count(&table.body, occurrences),
            Kind::And(parts) | Kind::Or(parts) => parts.iter().for_each(|part| self.count(part, occurrences)),
        }
    }
}
