//! The REPL and the questions of `review` as a person meets them, through a pseudo-terminal.

#![cfg(unix)]

#[path = "terminal/review.rs"]
mod review;

use std::path::Path;
use std::process::Command;

use rexpect::error::Error;
use rexpect::session::PtySession;

/// Only a hang takes this long.
const PATIENCE_MS: u64 = 120_000;

struct Terminal(PtySession);

impl Terminal {
    fn open(folder: &Path) -> Result<Terminal, Error> {
        let program = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/customers/customers.cqa");
        let mut terminal = Terminal::run(folder, &[program])?;
        terminal.0.exp_string("certalog> ")?;
        Ok(terminal)
    }

    fn run(folder: &Path, arguments: &[&str]) -> Result<Terminal, Error> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
        command.args(arguments).current_dir(folder);
        command.env("CERTALOG_HISTORY", folder.join("history")).env("TERM", "xterm").env("NO_COLOR", "1");
        rexpect::session::spawn_command(command, Some(PATIENCE_MS)).map(Terminal)
    }

    fn press(&mut self, keys: &str, shown: &str) -> Result<String, Error> {
        self.0.send(keys)?;
        self.0.flush()?;
        self.0.exp_string(shown)
    }

    /// Types the keys, and waits for `shown` and then for the next prompt.
    fn enter(&mut self, keys: &str, shown: &str) -> Result<String, Error> {
        let before = self.press(keys, shown)?;
        self.0.exp_string("certalog> ")?;
        Ok(before)
    }

    fn leave(mut self) -> Result<(), Error> {
        self.0.send_control('d')?;
        self.0.exp_eof().map(drop)
    }
}

#[test]
fn tab_completes_commands_relations_columns_and_paths() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("towns.csv"), "town\nLille\nLens\n")?;
    let mut terminal = Terminal::open(folder.path())?;
    terminal.enter(".tab\t\r", "2 relations")?;
    terminal.enter("?- cust\t(na\t: n, ci\t: \"Buffalo\").\r", "2 certain answers")?;
    terminal.enter(".import tow\t\r", "\n")?;
    terminal.enter("?- towns(\"Lens\").\r", "true")?;
    terminal.leave()
}

#[test]
fn ctrl_c_clears_an_entry_and_stops_a_query_and_the_session_stays() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    // Twenty pigeons in nineteen holes: it is false, and no SAT solver will live to prove it.
    let seats: String =
        (0..20).flat_map(|p| (0..19).map(move |h| format!("In({p}, {h}). Pigeon({p}).\n"))).collect();
    let keys = "relation In(pigeon, hole). key In(pigeon). key In(hole).\n";
    std::fs::write(folder.path().join("pigeons.cqa"), keys.to_owned() + &seats)?;
    let mut terminal = Terminal::open(folder.path())?;
    terminal.press("?- Customer(name:\r", "...> ")?;
    terminal.press("\x03", "certalog> ")?;
    terminal.enter(".read pigeons.cqa\r", "\n")?;
    terminal.press("?- forall p: Pigeon(p) -> In(p, _).\r", "decide")?;
    terminal.enter("\x03", "interrupted; undecided")?;
    terminal.enter("?- Pigeon(3).\r", "true")?;
    terminal.leave()
}

#[test]
fn an_error_changes_nothing_and_history_outlives_the_run() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    let mut terminal = Terminal::open(folder.path())?;
    let screen = terminal.enter("Seen(1). key Seen(nope).\r", "has no column `nope`")?;
    assert!(!screen.contains("\x1b[3"), "NO_COLOR is set: {screen:?}");
    terminal.enter("?- Seen(1).\r", "there is no relation `Seen`")?;
    terminal.enter(".repairs count\r", "16")?;
    terminal.leave()?;

    let mut terminal = Terminal::open(folder.path())?;
    terminal.enter("\x1b[A\r", "16")?;
    terminal.enter("\x12?- See\r", "there is no relation `Seen`")?;
    terminal.leave()
}

#[test]
fn a_command_after_an_unfinished_entry_still_runs_and_exit_leaves() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    let mut terminal = Terminal::open(folder.path())?;
    terminal.press("key Orders(total)\r", "...> ")?;
    terminal.press(".constraints\r", "a statement ends in a dot")?;
    terminal.enter("", "4 constraints")?;
    terminal.0.send_line("exit")?;
    terminal.0.exp_eof().map(drop)
}

#[test]
fn entries_are_numbered_and_each_is_taken_back_whole() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    let mut terminal = Terminal::open(folder.path())?;
    let screen = terminal.enter("Seen(1). ?- Unseen(1).\r", "<entry 1>:1")?;
    assert!(screen.contains("nothing that it loaded is kept"), "{screen}");
    terminal.enter(".undo\r", "there is nothing to undo")?;
    terminal.enter("Seen(1). ?- Seen(1). key Seen(column1).\r", "true")?;
    terminal.enter("Seen(1).\r", "That is there already.")?;
    terminal.enter(".constraints\r", "<entry 3>:1")?;
    terminal.enter(".undo\r", "Took back `Seen(1). ?- Seen(1).")?;
    terminal.enter("?- Seen(1).\r", "there is no relation `Seen`")?;
    terminal.leave()
}

#[test]
fn the_graph_is_a_list_unless_it_goes_to_a_file() -> Result<(), Error> {
    let folder = tempfile::tempdir()?;
    let mut terminal = Terminal::open(folder.path())?;
    terminal.enter(".reset\r", "The session is empty.")?;
    terminal.enter("R(x, y), P(x) -> P(y). R(1, 2). P(1). P(7). ?- P(7).\r", "true")?;
    let screen = terminal.enter(".show graph\r", "4 facts and 1 conflict")?.replace('\r', "");
    let list = "Conflicts of R(x, y), P(x) -> P(y)\n  {R(1, 2), P(1), not +P(2)}\n\
                Stabilising edges\n  {+P(2), not +P(2)}\nIn no edge\n  P(7)\n";
    assert!(screen.ends_with(list), "{screen}");
    terminal.enter(".output graph.dot\r", "\n")?;
    terminal.enter(".show graph\r", "\n")?;
    terminal.leave()?;
    assert!(std::fs::read_to_string(folder.path().join("graph.dot"))?.starts_with("graph conflicts {"));
    Ok(())
}
