//! `review --decisions`, which asks about one conflict at a time.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use rexpect::error::Error;
use rexpect::process::Signal;
use tempfile::TempDir;

use super::Terminal;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/invoices");
const REVIEW: [&str; 6] = ["review", "invoices.cqa", "-q", "revenue", "--decisions", "decisions.cqa"];
/// What each question ends in.
const PROMPT: &str = "q stop: ";

/// A copy of the invoices. Their conflicts are 203, 210, 206, 213 and 202, the weightiest first.
struct Invoices(TempDir);

impl Invoices {
    fn new() -> Result<Invoices, Error> {
        let folder = tempfile::tempdir()?;
        for name in ["invoices.cqa", "billing.csv", "ledger.csv"] {
            std::fs::copy(Path::new(EXAMPLE).join(name), folder.path().join(name))?;
        }
        Ok(Invoices(folder))
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<(), Error> {
        Ok(std::fs::write(self.0.path().join(name), contents)?)
    }

    fn decisions(&self) -> Result<String, Error> {
        Ok(std::fs::read_to_string(self.0.path().join("decisions.cqa"))?)
    }

    /// Starts the review, and gives the screen up to its first question.
    fn review(&self, more: &[&str]) -> Result<(Terminal, String), Error> {
        let mut terminal = Terminal::run(self.0.path(), &[&REVIEW, more].concat())?;
        let screen = terminal.0.exp_string(PROMPT)?;
        Ok((terminal, screen))
    }

    /// The revenue with the decisions in the file, from a run of its own.
    fn revenue(&self) -> Result<String, Error> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_certalog"));
        command
            .args(["query", "invoices.cqa", "decisions.cqa", "--format", "csv"])
            .current_dir(self.0.path());
        let csv = String::from_utf8_lossy(&command.output()?.stdout).replace('"', "");
        Ok(csv.lines().last().unwrap_or_default().into())
    }
}

impl Terminal {
    /// Types a line, and gives the screen up to the next question.
    fn reply(&mut self, line: &str) -> Result<String, Error> {
        self.press(&format!("{line}\r"), PROMPT)
    }

    /// Types the keys that end the review, and gives the rest of the screen.
    fn end(mut self, keys: &str) -> Result<String, Error> {
        self.0.send(keys)?;
        self.0.flush()?;
        self.0.exp_eof()
    }
}

/// A range with a space after it is in the table of the answer. Those of the options end their lines.
#[track_caller]
fn assert_shows(screen: &str, texts: &[&str]) {
    for text in texts {
        assert!(screen.contains(text), "no `{text}` in\n{screen}");
    }
}

#[test]
fn five_choices_make_a_number_of_the_range() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, screen) = invoices.review(&[])?;
    assert_shows(&screen, &["[21291, 40665] ", "Conflict 1 of 5: Invoice with id: 203"]);
    assert_shows(&terminal.reply("2")?, &["[21291, 29415] ", "Conflict 2 of 5: Invoice with id: 210"]);
    assert_shows(&terminal.reply("2")?, &["[29301, 29415] "]);
    terminal.reply("1")?;
    terminal.reply("1")?;
    assert_shows(
        &terminal.end("1\r")?,
        &[" 29355 ", "Nothing is in doubt", "Saved 5 decisions in decisions.cqa"],
    );
    assert_eq!(invoices.revenue()?, "[29355, 29355]");
    assert_eq!(invoices.decisions()?, std::fs::read_to_string(Path::new(EXAMPLE).join("settled.cqa"))?);
    Ok(())
}

#[test]
fn a_kill_loses_no_choice_and_the_next_run_goes_on() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, _) = invoices.review(&[])?;
    terminal.reply("2")?;
    terminal.reply("2")?;
    terminal.0.process_mut().kill(Signal::SIGKILL)?;
    assert_eq!(invoices.revenue()?, "[29301, 29415]");

    // The file is an input too, and is read once.
    let (terminal, screen) = invoices.review(&["./decisions.cqa"])?;
    assert_shows(&screen, &["[29301, 29415] ", "Conflict 1 of 3: Invoice with id: 206"]);
    assert_shows(&terminal.end("\x03")?, &["The answer still depends on 3 conflicts."]);
    Ok(())
}

#[test]
fn undo_leaves_the_file_as_it_was_even_if_it_ended_in_a_comment() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let before = "% Checked against the paper invoices.\r\n% No line break follows";
    invoices.write("decisions.cqa", before)?;
    let (mut terminal, _) = invoices.review(&[])?;
    assert_shows(&terminal.reply("u")?, &["There is nothing to undo."]);
    terminal.reply("1")?;
    assert_eq!(invoices.revenue()?, "[32541, 40665]");
    let after_one = invoices.decisions()?;
    terminal.reply("1")?;
    assert_shows(&terminal.reply("u")?, &["Took back", "[32541, 40665] ", "id: 210"]);
    assert_eq!(invoices.decisions()?, after_one);
    assert_shows(&terminal.reply("undo")?, &["[21291, 40665] ", "Conflict 1 of 5"]);
    assert_eq!(invoices.decisions()?, before);
    assert!(!terminal.end("\x04")?.contains("Saved"));
    Ok(())
}

#[test]
fn undo_takes_nothing_out_of_a_file_that_was_edited_meanwhile() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, _) = invoices.review(&[])?;
    terminal.reply("2")?;
    let edited = invoices.decisions()? + "% Asked the client.\n";
    invoices.write("decisions.cqa", &edited)?;
    assert_shows(&terminal.reply("u")?, &["no longer ends in that decision", "id: 210"]);
    assert_eq!(invoices.decisions()?, edited);
    terminal.reply("2")?;
    assert_eq!(invoices.revenue()?, "[29301, 29415]");
    terminal.end("q\r").map(drop)
}

#[test]
fn a_skipped_conflict_is_not_asked_again_unless_the_skip_is_undone() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, _) = invoices.review(&["--limit", "3"])?;
    assert_shows(&terminal.reply("s")?, &["Conflict 2 of 5: Invoice with id: 210"]);
    assert_shows(&terminal.reply("u")?, &["Conflict 1 of 5: Invoice with id: 203"]);
    terminal.reply("s")?;
    assert_shows(&terminal.reply("1")?, &["Conflict 3 of 5: Invoice with id: 206"]);
    assert_shows(&terminal.end("s\r")?, &["still depends on 4 conflicts", "Saved 1 decision in"]);
    Ok(())
}

#[test]
fn skips_go_past_the_conflicts_that_were_listed_at_first() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let rows = (1..=24).map(|id| format!("{id},a,north,0\n{id},a,north,{}\n", 100 - id));
    invoices.write("ledger.csv", format!("id,client,region,amount\n{}", String::from_iter(rows)))?;
    let (mut terminal, _) = invoices.review(&[])?;
    for id in 2..=24 {
        assert_shows(&terminal.reply("s")?, &[&format!("Conflict {id} of 24: Invoice with id: {id}\r")]);
    }
    assert_shows(&terminal.end("s\r")?, &["still depends on 24 conflicts"]);
    Ok(())
}

#[test]
fn another_value_must_fit_its_column() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, _) = invoices.review(&[])?;
    assert_shows(&terminal.reply("1205")?, &["`1205` is none of the choices."]);
    terminal.press("v\r", "go back): ")?;
    terminal.press("\x03", PROMPT)?;
    terminal.press("v\r", "go back): ")?;
    terminal.press("twelve\r", "number")?;
    terminal.0.exp_string("go back): ")?;
    assert_eq!(invoices.decisions()?, "");
    assert_shows(&terminal.reply("1205")?, &["[21246, 29370] ", "id: 210"]);
    assert_eq!(invoices.revenue()?, "[21246, 29370]");
    terminal.end("q\r").map(drop)
}

#[test]
fn typed_text_stays_text_and_the_other_columns_are_asked_next() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    invoices.write("ledger.csv", "id,client,region,amount\n203,Cycles Martin,north,1250\n")?;
    let (mut terminal, _) = invoices.review(&[])?;
    terminal.press("v\r", "Which column? 1 client, 2 amount: ")?;
    terminal.press("client\r", "go back): ")?;
    assert_shows(&terminal.reply("x\". delete Invoice where id > 0. %")?, &["2. keep amount: 1250"]);
    terminal.end("2\r")?;
    assert_eq!(invoices.revenue()?, "[19085, 19085]");
    Ok(())
}

#[test]
fn a_choice_that_leaves_no_repair_is_taken_back() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let rule = "relation Paid(id). Paid(203). trusted Paid. foreign key Paid(id) -> Invoice(id).
        Invoice(amount: a), a < 10 -> false.";
    let (mut terminal, _) = invoices.review(&["-e", rule])?;
    terminal.press("v\r", "go back): ")?;
    assert_shows(&terminal.reply("7")?, &["no repair", "That choice is not kept.", "Conflict 1 of 5"]);
    assert_eq!(invoices.decisions()?, "");
    assert_shows(&terminal.reply("2")?, &["[21291, 29415] "]);
    terminal.end("q\r").map(drop)
}

#[test]
fn a_choice_that_cannot_be_saved_is_taken_back() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let path = invoices.0.path().join("decisions.cqa");
    let (mut terminal, _) = invoices.review(&[])?;
    std::fs::remove_file(&path)?;
    std::fs::create_dir(&path)?;
    assert_shows(&terminal.reply("1")?, &["cannot write decisions.cqa", "That choice is not kept."]);
    std::fs::remove_dir(&path)?;
    assert_shows(&terminal.reply("2")?, &["[21291, 29415] "]);
    terminal.end("q\r").map(drop)
}

#[test]
fn a_file_that_cannot_take_decisions_is_refused_before_any_question() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let in_utf16 = Vec::from_iter("\u{feff}% Mine.\n".encode_utf16().flat_map(u16::to_le_bytes));
    invoices.write("wide.cqa", &in_utf16)?;
    for (file, reason) in [("none/decisions.cqa", "cannot write none/decisions.cqa"), ("wide.cqa", "UTF-8")] {
        let mut terminal =
            Terminal::run(invoices.0.path(), &["review", "invoices.cqa", "--decisions", file])?;
        let screen = terminal.0.exp_eof()?;
        assert!(screen.contains(reason) && !screen.contains("Conflict"), "{screen}");
    }
    assert_eq!(std::fs::read(invoices.0.path().join("wide.cqa"))?, in_utf16);
    Ok(())
}

#[test]
fn the_time_that_a_person_takes_does_not_count() -> Result<(), Error> {
    let invoices = Invoices::new()?;
    let (mut terminal, _) = invoices.review(&["--timeout", "5"])?;
    std::thread::sleep(Duration::from_secs(5));
    assert_shows(&terminal.reply("2")?, &["[21291, 29415] "]);
    terminal.end("q\r").map(drop)
}
