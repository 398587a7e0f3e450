//! The notes of one load. However many files have the same thing to say, it takes a few lines.

use foldhash::HashMap;

/// Up to this many notes on one topic are all given.
const FEW: usize = 3;

#[derive(Clone, Default)]
pub struct Notes {
    /// The notes on each topic, in the order in which the topics first came up.
    topics: Vec<Vec<String>>,
    /// The place of each topic in `topics`.
    places: HashMap<String, usize>,
}

pub struct TopicNote {
    pub topic: String,
    pub text: String,
}

impl Notes {
    /// Adds the note of one file on a topic, if it has one.
    pub fn add(&mut self, topic: &str, note: impl Into<Option<String>>) {
        let Some(note) = note.into() else { return };
        match self.places.get(topic) {
            Some(&at) => self.topics[at].push(note),
            None => {
                self.places.insert(topic.to_owned(), self.topics.len());
                self.topics.push(vec![note]);
            }
        }
    }

    /// Adds a note that is never summed up with others.
    pub fn add_alone(&mut self, note: impl Into<Option<String>>) {
        if let Some(note) = note.into() {
            self.topics.push(vec![note]);
        }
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
pub struct RowTally {
    count: usize,
    first: usize,
}

/// How a note names the rows of a tally.
pub struct TallyWording {
    /// The line of the first row.
    pub line: usize,
    /// Words such as ` (and 2 more like it)`, or none.
    pub more: String,
}

impl RowTally {
    /// Counts the row on this line. Lines must come in order.
    pub fn add(&mut self, line: usize) {
        self.append(RowTally { count: 1, first: 0 }, line);
    }

    /// Adds the tally of a chunk that counted its lines from `line`.
    pub fn append(&mut self, later: RowTally, line: usize) {
        if self.count == 0 {
            self.first = line + later.first;
        }
        self.count += later.count;
    }

    /// `None` if no row was counted.
    pub fn mention(self) -> Option<TallyWording> {
        let more = match self.count {
            0 => return None,
            1 => String::new(),
            count => format!(" (and {} more like it)", count - 1),
        };
        Some(TallyWording { line: self.first, more })
    }
}
