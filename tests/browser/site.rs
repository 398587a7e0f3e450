//! A folder of files, the binary that runs on them, and a browser for the pages that it writes.

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::chromium::Tab;

pub struct Site {
    /// It comes first, so that it is closed before its folder is removed.
    pub tab: Tab,
    folder: TempDir,
    pages: usize,
}

impl Site {
    pub fn with(files: &[(&str, &str)]) -> Site {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        Site { tab: Tab::new(folder.path()), folder, pages: 0 }
    }

    /// What a command prints in a format.
    pub fn output(&self, arguments: &[&str], format: &str) -> String {
        let mut certalog = Command::new(env!("CARGO_BIN_EXE_certalog"));
        let run =
            certalog.args(arguments).args(["--format", format]).current_dir(&self.folder).output().unwrap();
        assert!(matches!(run.status.code(), Some(0 | 1)), "{}", String::from_utf8_lossy(&run.stderr));
        String::from_utf8(run.stdout).unwrap()
    }

    /// Opens the page of a command.
    pub fn open(&mut self, arguments: &[&str]) -> &mut Tab {
        let html = self.output(arguments, "html");
        assert!(html.ends_with("</html>\n") && html.len() < 8 << 20);
        self.pages += 1;
        let page = self.folder.path().join(format!("page-{}.html", self.pages));
        std::fs::write(&page, html).unwrap();
        self.tab.open(&page);
        &mut self.tab
    }

    /// Presses the button that saves, and gives the text of the file.
    pub fn save(&mut self, name: &str) -> String {
        self.tab.click("#save");
        self.tab.wait_for_download();
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }
}

/// Opens the page of a command on some files, and gives what `script` returns there.
pub fn in_browser(files: &[(&str, &str)], arguments: &[&str], script: &str) -> Value {
    Site::with(files).open(arguments).run(script)
}
