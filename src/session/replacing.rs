//! Running a program on other files than those that it names, as `--from` does. The columns, the types and the options of
//! its declarations stay.

use std::sync::Arc;

use crate::error::{Checked, Problem, Source};
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{list, names, quote_name};

/// Puts new paths in the declarations. Each of `replacements` is `RELATION=PATH`, `OLD_PATH=PATH` or, if only one relation
/// has files, just `PATH`. Several for one target are all read in its place.
pub fn replace_files(statements: &mut [Statement], replacements: &[Arc<Source>]) -> Checked<()> {
    let mut declarations: Vec<&mut ast::Relation> = Vec::new();
    for statement in statements {
        if let StatementKind::Relation(declaration) = &mut statement.kind
            && !declaration.files.is_empty()
        {
            declarations.push(declaration);
        }
    }
    let replacements = replacements.iter().map(|text| Replacement::of(text, &declarations));
    let replacements: Vec<Replacement> = replacements.collect::<Checked<_>>()?;
    for (at, declaration) in declarations.into_iter().enumerate() {
        let own: Vec<&Replacement> = replacements.iter().filter(|own| own.declaration == at).collect();
        if !own.is_empty() {
            declaration.files = replaced(declaration, &own)?;
        }
    }
    Ok(())
}

struct Replacement {
    /// The position of its declaration among those that have files.
    declaration: usize,
    /// The path that it replaces, as the program writes it. Without one, it replaces them all.
    old: Option<String>,
    new: Name,
}

impl Replacement {
    fn of(source: &Arc<Source>, declarations: &[&mut ast::Relation]) -> Checked<Replacement> {
        let text = &source.text;
        let path = |start: usize| Name { text: text[start..].into(), span: source.span(start..text.len()) };
        let relations = declarations.iter().map(|declaration| declaration.name.text.as_str());
        // A path may have `=` in it too, as `year=2024/sales.csv` does.
        for (at, _) in text.match_indices('=') {
            let target = &text[..at];
            if let Some(declaration) =
                declarations.iter().position(|own| own.paths().any(|old| old.text == target))
            {
                return Ok(Replacement { declaration, old: Some(target.into()), new: path(at + 1) });
            }
            if let Ok(declaration) = names::find(target, relations.clone()) {
                return Ok(Replacement { declaration, old: None, new: path(at + 1) });
            }
        }
        let problem = |message: &str| Problem::new("usage", message).at(&path(0).span, "this file");
        match declarations {
            [_] => Ok(Replacement { declaration: 0, old: None, new: path(0) }),
            [] => Err(problem("`--from` replaces a file of the program, and the program names none")
                .help("give the program too, or name the file without `--from`")),
            _ => Err(problem("the program reads several relations from files, and this names none of them")
                .help(format!(
                    "write `--from RELATION=PATH`; the relations are {}",
                    list(relations.map(quote_name), ", ")
                ))),
        }
    }
}

/// The files of a declaration after its replacements. A new path has the options of the one that it replaces, but
/// starts from the current folder.
fn replaced(declaration: &ast::Relation, replacements: &[&Replacement]) -> Checked<Vec<ast::Files>> {
    let with_options_of = |old: &ast::Files, paths: Vec<Name>| {
        let options = old.options.iter().filter(|(name, _)| name.text != "folder").cloned().collect();
        ast::Files { paths, options }
    };
    let in_place_of = |old: Option<&str>| -> Vec<Name> {
        replacements.iter().filter(|own| own.old.as_deref() == old).map(|own| own.new.clone()).collect()
    };
    let of_all = in_place_of(None);
    if let Some(first) = of_all.first() {
        let [files] = &declaration.files[..] else {
            return Err(ambiguous(declaration, first, "has files with different options"));
        };
        if of_all.len() < replacements.len() {
            return Err(ambiguous(declaration, first, "has another `--from` for one of its files"));
        }
        return Ok(vec![with_options_of(files, of_all)]);
    }

    // All the paths of one `with` start from one folder, so each path becomes a list of its own.
    let mut all = Vec::new();
    for files in &declaration.files {
        for path in &files.paths {
            let new = in_place_of(Some(&path.text));
            if new.is_empty() {
                all.push(ast::Files { paths: vec![path.clone()], options: files.options.clone() });
            } else {
                all.push(with_options_of(files, new));
            }
        }
    }
    Ok(all)
}

fn ambiguous(declaration: &ast::Relation, new: &Name, reason: &str) -> Problem {
    let old = declaration.paths().next().map_or("", |path| &path.text);
    let message = format!("`{}` {reason}, so it is unclear which this replaces", declaration.name.text);
    let help = format!("name the path as the program writes it, as in `--from {old}={}`", new.text);
    Problem::new("usage", message).at(&new.span, "this file").help(crate::password::removed(&help))
}
