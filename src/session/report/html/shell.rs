//! What all the pages have: the document around their content, the rules, and the shared styles and scripts.

use serde::Serialize;
use serde_json::json;

use super::rows::Dictionary;
use crate::program::Program;
use crate::session::report::markup::escaped;
use crate::syntax::{abridged, list};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";
/// How many characters of a title fit a line or two.
const TITLE_LENGTH: usize = 100;

/// The scripts of a page are joined into one, in which each may use those before it.
const SHARED_SCRIPTS: &str = concat!(
    include_str!("scripts/text.js"),
    include_str!("scripts/rows.js"),
    include_str!("scripts/list.js"),
);

/// The parts in which the pages differ.
pub struct Page<'a> {
    /// The first word of the title.
    pub kind: &'a str,
    /// The markup between the title and the list.
    pub top: String,
    /// The markup after the list.
    pub bottom: &'a str,
    pub style: &'a str,
    pub script: &'a str,
}

#[derive(Serialize)]
struct Rule<'a> {
    name: Option<&'a str>,
    sentence: Option<&'a str>,
    formula: &'a str,
}

impl Page<'_> {
    /// The document. Its scripts find `content` under that name, beside the rules and the dictionary.
    pub fn with(&self, program: &Program, dictionary: &Dictionary, content: impl Serialize) -> String {
        let relations = program.schema.relations.iter().filter(|relation| !relation.is_view);
        let title = format!("{} of {}", self.kind, list(relations.map(|relation| &relation.name), ", "));
        let rules = Vec::from_iter(program.constraints.iter().map(|constraint| Rule {
            name: constraint.name.as_deref(),
            sentence: constraint.sentence.as_deref(),
            formula: constraint.as_fd.as_ref().unwrap_or(&constraint.text),
        }));
        let data = json!({ "rules": rules, "dictionary": dictionary, "content": content });
        format!(
            include_str!("page.html"),
            policy = POLICY,
            title = escaped(&abridged(&title, TITLE_LENGTH)),
            shared_style = include_str!("styles/shared.css"),
            style = self.style,
            top = self.top,
            bottom = self.bottom,
            version = env!("CARGO_PKG_VERSION"),
            // Inside a script, only `<` can end it or start a comment.
            data = data.to_string().replace('<', "\\u003c"),
            shared_scripts = SHARED_SCRIPTS,
            script = self.script,
        )
    }
}

/// A count with its digits grouped, as in `12,345`.
pub fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
