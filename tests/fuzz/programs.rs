//! Damaged programs are answered, or refused with their place.

use std::path::Path;
use std::time::Duration;

use certalog::{ErrorKind, Session};

use crate::{damage, each_run};

/// Swaps, drops or repeats a few words or marks, which leaves many programs valid.
fn mutate(text: &str, rng: &mut fastrand::Rng) -> String {
    const STRAYS: [&str; 14] =
        ["_", "null", "not ", "0", "\"a\"", "1/0", "é", "`", "\"", "()", " | ", " -> ", "exists x: ", "-"];
    let code: String =
        text.lines().filter(|line| !line.starts_with('%')).flat_map(|line| [line, "\n"]).collect();
    let is_mark = |c: char| !c.is_alphanumeric();
    let pieces = code
        .split_inclusive(is_mark)
        .flat_map(|piece| <[&str; 2]>::from(piece.split_at(piece.find(is_mark).unwrap_or(0))));
    let mut pieces: Vec<&str> = pieces.filter(|piece| !piece.is_empty()).collect();
    for _ in 0..rng.usize(1..=3) {
        let at = rng.usize(..pieces.len());
        let alike =
            pieces.iter().filter(|piece| piece.starts_with(is_mark) == pieces[at].starts_with(is_mark));
        pieces[at] = match rng.u8(..6) {
            0 => "",
            1 | 2 => rng.choice(STRAYS).unwrap(),
            _ => rng.choice(Vec::from_iter(alike)).unwrap(),
        };
    }
    pieces.concat()
}

#[test]
fn a_damaged_program_is_answered_or_refused() {
    let folders =
        ["examples/paper", "tests/programs"].map(|name| Path::new(env!("CARGO_MANIFEST_DIR")).join(name));
    let paths =
        folders.iter().flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path());
    let mut paths =
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|extension| extension == "cqa")));
    paths.sort();
    let originals = Vec::from_iter(paths.iter().map(|path| std::fs::read_to_string(path).unwrap()));
    each_run("programs", 70 * originals.len(), |run, rng| {
        let original = &originals[run % originals.len()];
        let text = match rng.u8(..4) {
            0 => String::from_utf8_lossy(&damage(original.as_bytes(), rng)).into_owned(),
            _ => mutate(original, rng),
        };
        let mut session = Session::new();
        session.set_timeout(Some(Duration::from_secs(5)));
        let outcome = session.load(&text).and_then(|()| {
            session.check()?;
            session.repair(None)?;
            let mut queries = text.lines().filter(|line| line.starts_with("?-") || line.starts_with("query"));
            queries.try_for_each(|query| session.possible(query).map(drop))
        });
        if let Err(error) = &outcome {
            let is_placed = error.kind() != ErrorKind::Input || error.to_string().contains(">:");
            assert!(is_placed, "`{error}` does not say where in:\n{text}");
        }
        outcome.is_ok()
    });
}
