//! The relations of a program and their columns, and how names find them.

use std::ops::{Index, IndexMut};

use crate::error::{Checked, Problem};
use crate::syntax::ast::{Head, Name, Policy};
use crate::syntax::names;
use crate::syntax::{list, quote_name};
use crate::table::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelId(pub usize);

/// A type, and why something has it.
#[derive(Clone, Debug)]
pub struct Typing {
    pub kind: Type,
    /// A clause for messages, such as "`Pay.salary` is declared number".
    pub reason: String,
    /// The relation and the column, if this is text that nobody declared. It may be numbers with a typo among
    /// them.
    pub undeclared: Option<(String, String)>,
    /// Whether the type follows only from how a column without values is used.
    pub provisional: bool,
    /// For text that nobody declared: whether every value is `true` or `false`, so that it may be tested.
    pub holds_booleans: bool,
    /// For numbers or dates: a clause for messages that shows a cell of text among them, which some repair
    /// may keep.
    pub stray: Option<String>,
    /// For dates: a clause for messages that shows where a time had an offset and was converted to UTC.
    pub offset: Option<String>,
}

impl Typing {
    pub fn new(kind: Type, reason: String) -> Typing {
        Typing {
            kind,
            reason,
            undeclared: None,
            provisional: false,
            holds_booleans: false,
            stray: None,
            offset: None,
        }
    }

    pub fn declared(kind: Type, relation: &str, column: &str) -> Typing {
        Typing::new(kind, format!("`{relation}.{column}` is declared {kind}"))
    }

    /// The type that a column has because of its values, of which `evidence` may name one.
    pub fn found(kind: Type, relation: &str, column: &str, evidence: Option<&str>) -> Typing {
        let because = evidence.map(|evidence| format!(", because {evidence}")).unwrap_or_default();
        let reason = format!("`{relation}.{column}` is {kind}{because}");
        let undeclared = (kind == Type::Text).then(|| (relation.into(), column.into()));
        Typing { undeclared, ..Typing::new(kind, reason) }
    }
}

#[derive(Clone, Debug)]
pub struct SchemaColumn {
    pub name: String,
    pub typing: Option<Typing>,
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub columns: Vec<SchemaColumn>,
    /// Whether a `relation` statement names it. Such a name matches loosely, and any other only exactly.
    pub declared: bool,
    /// What its `trusted`, `sound`, `complete` and `derived` statements add up to.
    pub policy: Option<Policy>,
    pub is_view: bool,
}

impl Relation {
    pub fn new(name: &str, columns: Vec<SchemaColumn>) -> Relation {
        Relation { name: name.into(), columns, declared: true, policy: None, is_view: false }
    }

    /// Whether no repair deletes from it.
    pub fn is_sound(&self) -> bool {
        matches!(self.policy, Some(Policy::Trusted | Policy::Sound | Policy::Derived))
    }

    /// Whether no repair inserts into it.
    pub fn is_complete(&self) -> bool {
        matches!(self.policy, Some(Policy::Trusted | Policy::Complete))
    }

    pub fn is_trusted(&self) -> bool {
        self.policy == Some(Policy::Trusted)
    }

    /// Whether what is inserted into it is no change. To a constraint, a view is such a relation too.
    pub fn is_derived(&self) -> bool {
        self.policy == Some(Policy::Derived) || self.is_view
    }

    /// Whether a repair may edit its cells. An edit deletes one fact and inserts another.
    pub fn is_editable(&self) -> bool {
        self.policy.is_none()
    }

    pub fn column(&self, name: &Name) -> Checked<usize> {
        let known = self.columns.iter().map(|column| column.name.as_str());
        names::find(&name.text, known.clone()).map_err(|found| match found[..] {
            [] => Problem::new("unknown_column", format!("`{}` has no column `{}`", self.name, name.text))
                .at(&name.span, "no such column")
                .near(&name.text, known),
            _ => ambiguous(name, found.iter().map(|&at| &self.columns[at].name)),
        })
    }

    /// The relation with its columns, as in `Name(a, b)`.
    pub fn signature(&self) -> String {
        let columns = self.columns.iter().map(|column| quote_name(&column.name));
        format!("{}({})", quote_name(&self.name), list(columns, ", "))
    }
}

fn ambiguous<'a>(name: &Name, matches: impl Iterator<Item = &'a String>) -> Problem {
    Problem::new("ambiguous_name", format!("`{}` could mean `{}`", name.text, list(matches, "` or `")))
        .at(&name.span, "ambiguous")
        .help("spell it exactly")
}

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub relations: Vec<Relation>,
}

impl Schema {
    pub fn ids(&self) -> impl Iterator<Item = RelId> + Clone + use<> {
        (0..self.relations.len()).map(RelId)
    }

    /// The relations that are no views.
    pub fn stored_ids(&self) -> impl Iterator<Item = RelId> {
        self.ids().filter(|&id| !self[id].is_view)
    }

    pub fn add(&mut self, relation: Relation) -> RelId {
        self.relations.push(relation);
        RelId(self.relations.len() - 1)
    }

    /// The relation that a name means, if any. It fails only if the name is ambiguous.
    pub fn lookup(&self, name: &Name) -> Checked<Option<RelId>> {
        if let Some(exact) = self.ids().find(|&id| self[id].name == name.text) {
            return Ok(Some(exact));
        }
        let declared: Vec<RelId> = self.ids().filter(|&id| self[id].declared).collect();
        match names::find(&name.text, declared.iter().map(|&id| self[id].name.as_str())) {
            Ok(at) => Ok(Some(declared[at])),
            Err(found) if found.is_empty() => Ok(None),
            Err(found) => Err(ambiguous(name, found.iter().map(|&at| &self[declared[at]].name))),
        }
    }

    pub fn find(&self, name: &Name) -> Checked<RelId> {
        self.lookup(name)?.ok_or_else(|| {
            Problem::new("unknown_relation", format!("there is no relation `{}`", name.text))
                .at(&name.span, "it has neither facts nor a declaration")
                .help(format!("declare it, as in `relation {name}(a, b).`"))
                .near(&name.text, self.relations.iter().map(|relation| relation.name.as_str()))
        })
    }

    /// The stored relation that a name means. It fails if there is none, or if the name means a view.
    pub fn stored(&self, name: &Name) -> Checked<RelId> {
        let id = self.find(name)?;
        if !self[id].is_view {
            return Ok(id);
        }
        Err(Problem::new("view", format!("`{}` is a view, and has no facts of its own", name.text))
            .at(&name.span, "a view")
            .help("only a query, another view or the body of a constraint can use a view"))
    }

    /// Adds a policy to those that the relation already has.
    pub(super) fn add_policy(&mut self, name: &Name, policy: Policy) -> Checked<()> {
        use Policy::{Complete, Derived, Sound, Trusted};
        let id = self.stored(name)?;
        let earlier = self[id].policy.unwrap_or(policy);
        self[id].policy = Some(match (earlier, policy) {
            _ if earlier == policy => policy,
            (Derived, Sound) | (Sound, Derived) => Derived,
            (Derived, Trusted | Complete) | (Trusted | Complete, Derived) => {
                let other = if policy == Derived { earlier } else { policy }.keyword();
                let message = format!("`{}` cannot be both `derived` and `{other}`", name.text);
                return Err(Problem::new("policy", message).at(&name.span, "here").help(format!(
                    "rules add their conclusions to a derived relation, and `{other}` forbids that; keep one"
                )));
            }
            _ => Trusted,
        });
        Ok(())
    }

    /// Adds the view that a rule defines, unless an earlier rule has. The first rule names the columns.
    pub(super) fn declare_view(&mut self, head: &Head) -> Checked<()> {
        match self.ids().find(|&id| self[id].name == head.name.text) {
            Some(id) if self[id].is_view => {}
            Some(_) => {
                let name = &head.name.text;
                let message = format!("`{name}` is a relation with facts of its own, so it cannot be a view");
                return Err(Problem::new("view", message).at(&head.name.span, "taken"));
            }
            None => {
                let columns =
                    head.outputs.iter().map(|output| SchemaColumn { name: output.title(), typing: None });
                self.add(Relation { is_view: true, ..Relation::new(&head.name.text, columns.collect()) });
            }
        }
        Ok(())
    }

    /// Gives columns without values the types that their use asks for.
    pub(super) fn learn(&mut self, learnt: Vec<((RelId, usize), Typing)>) {
        for ((id, column), typing) in learnt {
            self[id].columns[column].typing = Some(Typing { provisional: true, ..typing });
        }
    }
}

impl Index<RelId> for Schema {
    type Output = Relation;

    fn index(&self, id: RelId) -> &Relation {
        &self.relations[id.0]
    }
}

impl IndexMut<RelId> for Schema {
    fn index_mut(&mut self, id: RelId) -> &mut Relation {
        &mut self.relations[id.0]
    }
}
