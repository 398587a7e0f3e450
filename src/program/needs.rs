//! The relations and the columns that the answers to some queries can depend on.
//!
//! Facts that agree on all of those columns are interchangeable in a repair that is minimal under inclusion,
//! so merging them changes no answer. Nor does it change SQL's counts: a key keeps one of the facts, and
//! without a key their rows add up. Merging would change a count of facts or of changes, and whether trusted
//! facts break a key. Under a key it would also change a count of repairs.

use foldhash::HashMap;

use super::counted::{Numbering, padded};
use super::views::rules_under;
use super::{Atom, ConstraintForm, Criterion, Formula, Kind, Program, Query, RelId, Relation, Term, Var};
use crate::source::Need;

/// What the semantics lets a load leave out.
#[derive(Clone, Copy)]
pub struct Omissions {
    /// Whether facts that a repair may delete can be merged.
    pub merges: bool,
    /// Whether the children of a foreign key have no say in the repairs of their parents.
    pub skips_children: bool,
    /// Whether facts that a key makes rivals can be merged too.
    pub merges_rivals: bool,
}

impl Omissions {
    /// Those of them that change no share of the repairs. Each rival under a key is a repair of its own, and a parent
    /// is in as many repairs as its children leave it.
    pub fn for_shares(self) -> Omissions {
        Omissions { skips_children: false, merges_rivals: false, ..self }
    }
}

pub struct Needed<'p> {
    program: &'p Program,
    /// For each relation, what is needed of each of its columns. It is `None` if its rows are not needed at
    /// all.
    pub columns: Vec<Option<Vec<Need>>>,
    /// The relations with a key whose facts are counted. The needed columns suffice if no row has a null in
    /// its key.
    pub counted: Vec<RelId>,
}

impl<'p> Needed<'p> {
    /// What the answers to `queries` need.
    pub fn of(program: &'p Program, queries: &[Query], omissions: Omissions) -> Needed<'p> {
        let mut needed = Needed::by_queries(program, queries);
        let mut forms: Vec<&ConstraintForm> = program.forms().map(|(_, form)| form).collect();
        while let Some(at) = forms.iter().position(|form| needed.is_affected_by(form, omissions)) {
            needed.add_form(forms.swap_remove(at), omissions);
        }
        needed.add_criteria();
        needed
    }

    /// What checking the types of all the statements needs.
    pub fn by_statements(program: &'p Program, omissions: Omissions) -> Needed<'p> {
        let mut needed = Needed::nothing(program);
        for rule in &program.views {
            needed.add_formula(&rule.body, &rule.outputs);
        }
        for (_, form) in program.forms() {
            needed.add_form(form, omissions);
        }
        for preference in program.preferences.all() {
            needed.whole(preference.relation, Need::Nothing);
        }
        needed.add_criteria();
        for (relation, updates) in program.updates.by_relation() {
            let assignments = updates.statements.iter().flat_map(|update| &update.assignments);
            needed.add_values(relation, assignments.map(|assignment| assignment.column));
        }
        needed
    }

    /// What is needed of the columns of the files, from which the updates make those of the relations.
    pub fn into_loaded(mut self) -> Vec<Option<Vec<Need>>> {
        for (relation, updates) in self.program.updates.by_relation() {
            if let Some(needs) = &mut self.columns[relation.0] {
                *needs = updates.needs_as_loaded(needs);
            }
        }
        self.columns
    }

    /// For each column of each relation, whether `query` reads it, directly or through views.
    pub fn columns_read(program: &Program, query: &Query) -> Vec<Vec<bool>> {
        let needed = Needed::by_queries(program, std::slice::from_ref(query)).columns;
        let of_relation = |(needs, relation): (Option<Vec<Need>>, &Relation)| match needs {
            Some(needs) => needs.into_iter().map(|need| need > Need::Nothing).collect(),
            None => vec![false; relation.columns.len()],
        };
        needed.into_iter().zip(&program.schema.relations).map(of_relation).collect()
    }

    /// What `queries` and the views under them read, whatever the constraints are.
    pub fn by_queries(program: &'p Program, queries: &[Query]) -> Needed<'p> {
        let mut needed = Needed::nothing(program);
        for query in queries {
            needed.add_with_views(&query.body);
        }
        needed
    }

    /// Adds what a formula reads, and what the views under it do.
    fn add_with_views(&mut self, formula: &Formula) {
        self.add_formula(formula, &formula.free);
        for rule in rules_under(formula, &self.program.views) {
            self.add_formula(&rule.body, &rule.outputs);
        }
    }

    fn nothing(program: &'p Program) -> Needed<'p> {
        Needed { program, columns: vec![None; program.schema.relations.len()], counted: Vec::new() }
    }

    /// Whether the rows of a relation are needed.
    pub fn has(&self, relation: RelId) -> bool {
        self.columns[relation.0].is_some()
    }

    /// The needs of the columns of `relation`. From now on its rows are needed.
    fn of_relation(&mut self, relation: RelId) -> &mut [Need] {
        let width = self.program.schema[relation].columns.len();
        self.columns[relation.0].get_or_insert_with(|| vec![Need::Nothing; width])
    }

    /// Raises the need of every column of `relation` to `least`.
    pub fn whole(&mut self, relation: RelId, least: Need) {
        for need in self.of_relation(relation) {
            *need = least.max(*need);
        }
    }

    fn add_values(&mut self, relation: RelId, columns: impl IntoIterator<Item = usize>) {
        let needs = self.of_relation(relation);
        for column in columns {
            needs[column] = Need::Values;
        }
    }

    /// Whether `form` can change the repairs of what is needed so far. If not, it can be met by deleting
    /// facts that nothing needed depends on.
    fn is_affected_by(&self, form: &ConstraintForm, omissions: Omissions) -> bool {
        let cannot_lose = |relation: RelId| {
            let relation = &self.program.schema[relation];
            relation.is_sound() || relation.is_view
        };
        match form {
            ConstraintForm::Grouped(grouped) => self.has(grouped.relation) || cannot_lose(grouped.relation),
            ConstraintForm::Rule(rule) => {
                let has_any = |atoms: &[Atom]| atoms.iter().any(|atom| self.has(atom.relation));
                let spares_heads = form.is_foreign_key() && omissions.skips_children;
                rule.body.iter().all(|atom| cannot_lose(atom.relation))
                    || has_any(&rule.body)
                    || (!spares_heads && has_any(&rule.heads))
            }
        }
    }

    fn add_form(&mut self, form: &ConstraintForm, omissions: Omissions) {
        let deletable = match form {
            ConstraintForm::Grouped(grouped) => {
                self.add_values(grouped.relation, grouped.reads(grouped.left.iter().chain(&grouped.right)));
                vec![grouped.relation]
            }
            ConstraintForm::Rule(rule) => {
                for atom in rule.body.iter().chain(&rule.heads) {
                    self.add_atom(atom, |_| true);
                }
                for negated in &rule.negated {
                    self.add_with_views(negated);
                }
                rule.body.iter().map(|atom| atom.relation).collect()
            }
        };
        for relation in deletable {
            if self.program.schema[relation].is_sound() {
                // Facts that must stay and that differ in any column may clash, and the error must tell them apart.
                self.whole(relation, Need::Equality);
            } else if !omissions.merges {
                self.whole(relation, Need::Values);
            } else if !omissions.merges_rivals && self.program.keys(relation).next().is_some() {
                self.whole(relation, Need::Equality);
            }
        }
    }

    /// Adds the columns by which the facts of the needed relations are ranked.
    fn add_criteria(&mut self) {
        for preference in self.program.preferences.all() {
            if self.has(preference.relation) {
                self.add_values(preference.relation, preference.criteria().iter().flat_map(Criterion::reads));
            }
        }
    }

    fn add_atom(&mut self, atom: &Atom, is_used: impl Fn(Var) -> bool) {
        for (need, term) in self.of_relation(atom.relation).iter_mut().zip(&atom.terms) {
            if *term != Term::Any && term.var().is_none_or(&is_used) {
                *need = Need::Values;
            }
        }
    }

    /// Adds the columns that `formula` reads. A variable that occurs once, and is not in `kept`, reads
    /// nothing.
    fn add_formula(&mut self, formula: &Formula, kept: &[Var]) {
        let mut occurrences: HashMap<Var, usize> = kept.iter().map(|&var| (var, 1)).collect();
        self.count_occurrences(formula, &mut occurrences);
        formula.each_atom(false, &mut |atom, _| self.add_atom(atom, |var| occurrences.get(&var) > Some(&1)));
    }

    /// Counts how often each variable is used in `formula`, and adds what its aggregations need to count
    /// facts.
    fn count_occurrences(&mut self, formula: &Formula, occurrences: &mut HashMap<Var, usize>) {
        let schema = &self.program.schema;
        match &formula.kind {
            Kind::Atom(atom) => tally(occurrences, atom.vars().filter(|&var| atom.row(schema) != Some(var))),
            Kind::Test(_) if padded(formula).is_some() => {}
            Kind::Test(_) => tally(occurrences, formula.free.iter().copied()),
            Kind::Groups(groups) => {
                let body = groups.numbered(schema, |_| Numbering::WithWeight);
                tally(occurrences, formula.free.iter().copied());
                tally(occurrences, groups.calls.iter().filter_map(|call| call.argument));
                if groups.counts() {
                    tally(occurrences, body.free.iter().copied());
                }
                for atom in groups.counted_atoms(schema).iter().filter(|atom| atom.weight(schema).is_none()) {
                    match self.program.keys(atom.relation).next() {
                        Some(_) => self.counted.push(atom.relation),
                        None => self.whole(atom.relation, Need::Equality),
                    }
                }
                self.count_occurrences(&body, occurrences);
            }
            Kind::Not(part) | Kind::Exists(part) => self.count_occurrences(part, occurrences),
            Kind::Derived(table) => self.count_occurrences(&table.body, occurrences),
            Kind::And(parts) | Kind::Or(parts) => {
                for part in parts {
                    self.count_occurrences(part, occurrences);
                }
            }
        }
    }
}

fn tally(occurrences: &mut HashMap<Var, usize>, vars: impl Iterator<Item = Var>) {
    for var in vars {
        *occurrences.entry(var).or_default() += 1;
    }
}
