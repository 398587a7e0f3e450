//! The remark on relations that can be one, with a declaration that makes them so.

use std::path::Path;

use super::dataset::WholeDatabase;
use super::files::paths;
use super::save::rebase;
use crate::clean::suggest::Member;
use crate::password;
use crate::syntax::ast::{self, Name, Setting};
use crate::syntax::{list, names, quote_name};

impl WholeDatabase {
    /// The paths in the declaration hold from `folder`.
    pub(super) fn remark_on_union(&self, members: &[Member], folder: &Path) -> String {
        let schema = &self.program().schema;
        let first = &schema[members[0].relation];
        let is_same = |member: &Member| {
            member.common.len() == first.columns.len()
                && member.common.len() == schema[member.relation].columns.len()
        };
        let nearly = if members.iter().all(is_same) { "" } else { "nearly " };
        let how = match self.union_declaration(members, folder) {
            Some(declaration) => {
                format!("load them as one: `{}.`", password::removed(&declaration.to_string()))
            }
            None => "add them under one name".into(),
        };
        let names = list(members.iter().map(|member| quote_name(&schema[member.relation].name)), " and ");
        format!("{names} have {nearly}the same columns; to compare their rows, {how}")
    }

    /// Each file keeps its options, and gets the column names of the first. Frames have no declaration.
    fn union_declaration(&self, members: &[Member], folder: &Path) -> Option<ast::Relation> {
        let schema = &self.program().schema;
        let first = &schema[members[0].relation];
        let mut union = self.store().file(members[0].relation)?.declaration.clone();
        union.name.text = self.free_name();
        union.files.clear();
        for member in members {
            let declaration = &self.store().file(member.relation)?.declaration;
            if declaration.paths().any(paths::is_frame) {
                return None;
            }
            let columns = &schema[member.relation].columns;
            let pairs = member.common.iter().map(|&(own, at)| (&columns[own].name, &first.columns[at].name));
            let renames = Vec::from_iter(pairs.filter(|(own, wanted)| !names::are_alike(own, wanted)));
            for mut files in declaration.files.clone() {
                rebase(&mut files, Some(folder));
                for (own, wanted) in &renames {
                    rename(&mut files, own, wanted);
                }
                match union.files.last_mut() {
                    Some(last) if last.options == files.options => last.paths.extend(files.paths),
                    _ => union.files.push(files),
                }
            }
        }
        Some(union)
    }

    /// A name that no relation has.
    fn free_name(&self) -> String {
        let relations = &self.program().schema.relations;
        let mut name = "All".to_owned();
        for number in 2.. {
            if !relations.iter().any(|relation| names::are_alike(&relation.name, &name)) {
                break;
            }
            name = format!("All{number}");
        }
        name
    }
}

/// Makes the files call a column `wanted`. Their option `rename` may have given it the name `own`.
fn rename(files: &mut ast::Files, own: &str, wanted: &str) {
    let pair = (own.to_owned(), wanted.to_owned());
    match files.options.iter_mut().find(|(name, _)| name.text == "rename") {
        Some((_, Setting::Pairs(pairs))) => match pairs.iter_mut().find(|(_, new)| new == own) {
            Some((_, new)) => *new = pair.1,
            None => pairs.push(pair),
        },
        Some((_, empty)) => *empty = Setting::Pairs(vec![pair]),
        None => {
            let name = Name { text: "rename".into(), span: files.paths[0].span.clone() };
            files.options.push((name, Setting::Pairs(vec![pair])));
        }
    }
}
