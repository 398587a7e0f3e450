//! The notes of one load. However many files have the same thing to say, it takes a few lines.

use foldhash::HashMap;

/// Up to this many notes on one topic are all given.
const FEW: usize = 3;

#[derive(Clone, Default)]
pub struct Notes {
    /// In the order of first mention.
    topics: Vec<Vec<String>>,
    places: HashMap<String, usize>,
}

impl Notes {
    /// Each file may have one note on a topic.
    pub fn add(&mut self, topic: &str, note: impl Into<Option<String>>) {
        let Some(note) = note.into() else { return };
        let at = *self.places.entry(topic.to_owned()).or_insert(self.topics.len());
        self.topics.resize(self.topics.len().max(at + 1), Vec::new());
        self.topics[at].push(note);
    }

    pub fn into_lines(self) -> Vec<String> {
        let brief = |notes: Vec<String>| match notes.len() {
            ..=FEW => notes,
            count => vec![format!("{} (and likewise for {} more files)", notes[0], count - 1)],
        };
        self.topics.into_iter().flat_map(brief).collect()
    }
}

/// How many rows have something odd about them, and the line of the first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    count: usize,
    first: usize,
}

impl Tally {
    /// Lines must come in order.
    pub fn add(&mut self, line: usize) {
        self.append(Tally { count: 1, first: 0 }, line);
    }

    /// Adds those of a chunk that counted its lines from `line`.
    pub fn append(&mut self, later: Tally, line: usize) {
        let first = if self.count == 0 { line + later.first } else { self.first };
        *self = Tally { count: self.count + later.count, first };
    }

    /// The first line, and the words for any others.
    pub fn told(self) -> Option<(usize, String)> {
        match self.count {
            0 => None,
            1 => Some((self.first, String::new())),
            count => Some((self.first, format!(" (and {} more like it)", count - 1))),
        }
    }
}
