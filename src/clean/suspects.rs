//! Among the rows that take part in the violations of a constraint, the cells that are likely to be wrong.
//!
//! Each constraint is judged by itself. Under a key or an FD, a cell is suspect unless its value wins the vote
//! outright, or the rule ignores its difference. Under a denial constraint, a row is suspect if a repair
//! deletes it. Under a JD, the lines vote on which rows are strays and which are missing. Under any other
//! constraint, each row that calls for a missing row is suspect.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::HashSet;

use super::identity::blamed_columns;
use super::lines::{CountedLine, LineVote};
use super::row_repair::RowRepair;
use crate::budget::Budget;
use crate::cells::{Partition, Tally, Voters, Weights, Winner, left_terms};
use crate::conflict::{Database, Place, Reach, Violation, Violations};
use crate::datalog::Frame;
use crate::error::{ErrorKind, Result};
use crate::program::{Atom, ConstraintForm, Grouped, RelId, Rule, Shape};
use crate::repair::Semantics;
use crate::table::{Grouping, Pool, Rows, Table, Value};

/// How many of the rows that a line lacks are given.
const MOST_LACKING: usize = 10;

/// The violations of one constraint, and what is suspect in them.
#[derive(Default)]
pub struct Assessment {
    pub violations: usize,
    /// The facts that take part in a violation, sorted.
    pub involved: Vec<Place>,
    /// Sorted by fact and column.
    pub suspects: Vec<SuspectCell>,
    /// The dispute with the most suspect rows comes first.
    pub disputes: Vec<Dispute>,
    /// Under a JD, its relation and the rows that it still calls for once the suspects are gone.
    pub missing: Option<(RelId, Table)>,
    /// Lines that between them lack all the missing rows. The one that lacks the most comes first.
    pub gaps: Vec<Dispute>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SuspectCell {
    pub place: Place,
    /// `None` if the row as a whole is suspect.
    pub column: Option<usize>,
    /// The value that wins the vote, or null.
    pub likely: Value,
}

/// Rows that agree on some columns, and break a constraint.
pub struct Dispute {
    /// One of the rows.
    pub place: Place,
    /// The columns that the rows agree on.
    pub shared: Vec<usize>,
    /// The column that the rows disagree on.
    pub column: Option<usize>,
    /// Each value in that column with its number of rows, the best first.
    pub values: Vec<(Value, usize)>,
    pub suspect_rows: usize,
    /// Under a JD, how full the line of these rows is.
    pub line: Option<LineCount>,
}

pub struct LineCount {
    pub present: usize,
    pub possible: usize,
    /// The first few of the rows that the line lacks.
    pub lacking: Vec<Vec<Value>>,
}

/// Gives one assessment for each constraint of the program.
pub fn assess(database: Database, weights: &Weights, budget: &Budget) -> Result<Vec<Assessment>> {
    let violations = Violations::of(database, Reach::VIOLATIONS, budget)?;
    let voters = Voters::of_all(database, weights, budget)?;
    let mut assessments = Vec::new();
    for (number, (constraint, broken)) in
        database.program.constraints.iter().zip(&violations.by_constraint).enumerate()
    {
        let mut involved: Vec<Place> =
            broken.iter().flat_map(|&violation| violations.sides(violation).flatten()).collect();
        involved.sort_unstable();
        involved.dedup();
        let assessment =
            assessments.push_mut(Assessment { violations: broken.len(), involved, ..Assessment::default() });
        if broken.is_empty() {
            continue;
        }
        let mut rules = Vec::new();
        let mut dependencies = Vec::new();
        for form in &constraint.forms {
            match form {
                ConstraintForm::Rule(rule) => rules.push(rule),
                ConstraintForm::Grouped(grouped) => dependencies.push(grouped),
            }
        }
        for same_left in dependencies.chunk_by(|a, b| left_terms(a) == left_terms(b)) {
            assessment.add_votes(same_left, database, &voters[same_left[0].relation.0], budget)?;
        }
        if let [rule] = rules[..]
            && let Some(parts) = rule.parts()
        {
            let relation = rule.heads[0].relation;
            let table = &database.tables[relation.0];
            let absent = absent_rows(broken, &violations, table.columns.len());
            let vote = LineVote::of(table, &absent, &parts, budget)?;
            assessment.add_lines(vote, relation, &absent, &parts, &weights[relation.0]);
        } else if !rules.is_empty() {
            let blamed = blamed_facts(&assessment.involved, number, &rules, database, weights, budget)?;
            assessment.add_rows(&blamed, &rules, database, weights);
        }
        assessment.suspects.sort_unstable();
        assessment.suspects.dedup_by_key(|suspect| (suspect.place, suspect.column));
        assessment.disputes.sort_by_key(|dispute| Reverse(dispute.suspect_rows));
    }
    Ok(assessments)
}

/// The rows that the violations of a JD call for. Each violation calls for a row of its own.
fn absent_rows(broken: &[Violation], violations: &Violations, width: usize) -> Table {
    let mut absent = Table::empty(width);
    for (_, cells) in broken.iter().flat_map(|&violation| violations.missing(violation)) {
        absent.push(cells.into_iter().flatten());
    }
    absent
}

/// The suspects among the facts that break the rules of one constraint.
fn blamed_facts(
    involved: &[Place],
    constraint: usize,
    rules: &[&Rule],
    database: Database,
    weights: &Weights,
    budget: &Budget,
) -> Result<Vec<Place>> {
    let mut blamed = involved.to_vec();
    if rules.iter().all(|rule| rule.shape == Shape::View || (rule.heads.is_empty() && rule.body.len() > 1)) {
        match RowRepair::of(database, |number, _| number == constraint, Semantics::Subset, weights, budget) {
            Ok(repair) => blamed.retain(|place| repair.is_deleted[place.relation.0][place.row]),
            Err(error) if error.kind() == ErrorKind::NoRepair => {}
            Err(error) => return Err(error),
        }
    } else {
        blamed.retain(|place| !database.program.schema[place.relation].is_sound());
    }
    Ok(if blamed.is_empty() { involved.to_vec() } else { blamed })
}

/// One column on the right of a key or an FD, on which the groups vote.
struct VotedColumn<'a> {
    grouped: &'a Grouped,
    /// The value of each fact.
    cells: &'a [Value],
    /// The position of the column in the table, or `None` if it is computed.
    stored: Option<usize>,
    /// The stored columns that its values come from.
    reads: Vec<usize>,
    table: &'a Table,
    pool: &'a Pool,
}

impl VotedColumn<'_> {
    /// The stored columns that make the value of `row` differ from that of `rival`. A cell is among them if the
    /// rival's would change the value. If no one cell would, they are all the cells that differ.
    fn causes(&self, row: u32, rival: u32) -> Vec<usize> {
        let Some(right) = self.grouped.right.filter(|_| self.reads.len() > 1) else {
            return self.reads.clone();
        };
        let term = self.grouped.term(right);
        let cell = |at: usize, row: u32| self.table.columns[at][row as usize];
        let changes_value = |&at: &usize| {
            let value = term.compute(&|var| cell(var.0, if var.0 == at { rival } else { row }), self.pool);
            value.datum() != self.pool.get(self.cells[row as usize])
        };
        let differing = self.reads.iter().copied().filter(|&at| cell(at, row) != cell(at, rival));
        let causes = Vec::from_iter(differing.clone().filter(changes_value));
        if causes.is_empty() { differing.collect() } else { causes }
    }
}

impl Assessment {
    /// Adds the suspects and disputes of a key, or of FDs that have one left side.
    fn add_votes(
        &mut self,
        same_left: &[&Grouped],
        database: Database,
        voters: &Voters,
        budget: &Budget,
    ) -> Result<()> {
        let table = &database.tables[same_left[0].relation.0];
        let width = table.columns.len();
        let partition = Partition::by(table, &left_terms(same_left[0]), database.pool, budget)?;
        let frame = Frame::of_columns(table.clone());
        let mut tally = Tally::default();
        for grouped in same_left {
            // A key on `lower(mail)` says that the case of a mail is of no account.
            let linking = grouped.reads(&grouped.left);
            let rights = match grouped.right {
                Some(right) => vec![right],
                None => (0..width).filter(|at| !linking.contains(at)).collect(),
            };
            for right in rights {
                budget.check()?;
                let cells = frame.compute(&grouped.term(right), database.pool, budget)?;
                let stored = (right < width).then_some(right);
                let reads = grouped.reads(&[right]);
                let column =
                    VotedColumn { grouped, cells: &cells, stored, reads, table, pool: database.pool };
                for members in partition.members.iter().filter(|members| members.len() > 1) {
                    self.add_vote(members, &column, voters, &mut tally);
                }
            }
            if grouped.right.is_none() && !grouped.computed.is_empty() {
                self.add_duplicates(grouped, &partition, voters);
            }
        }
        Ok(())
    }

    /// The rows of a computed key's group that have no suspect cell differ only in what the key ignores. All but the
    /// most credible of them are suspect as a whole.
    fn add_duplicates(&mut self, key: &Grouped, partition: &Partition, voters: &Voters) {
        let shared = key.reads(&key.left);
        let levels = voters.levels(shared[0]);
        let has_suspect_cell = HashSet::from_iter(self.suspects.iter().map(|suspect| suspect.place.row));
        for members in partition.members.iter().filter(|members| members.len() > 1) {
            let mut rows = Vec::from_iter(members.iter().map(|&row| row as usize));
            rows.retain(|row| !has_suspect_cell.contains(row));
            rows.sort_by_key(|&row| (levels[row], Reverse(voters.weights[row])));
            let [_, first, ..] = rows[..] else { continue };
            let place = |row: usize| Place { relation: key.relation, row };
            self.add_suspects(rows[1..].iter().copied().map(place), &[]);
            self.disputes.push(Dispute {
                place: place(first),
                shared: shared.clone(),
                column: None,
                values: Vec::new(),
                suspect_rows: rows[1..].iter().map(|&row| voters.weights[row] as usize).sum(),
                line: None,
            });
        }
    }

    /// Adds the suspects and the dispute of one group, if its members disagree on the column.
    fn add_vote(&mut self, members: &[u32], column: &VotedColumn, voters: &Voters, tally: &mut Tally) {
        let grouped = column.grouped;
        // Under a key, null differs from any value. Under an FD it conflicts with none.
        let can_conflict = |value: Value| grouped.right.is_none() || !value.is_null();
        tally.count(members, column.cells, column.reads[0], voters);
        tally.classes.retain(|class| can_conflict(class.value));
        if tally.classes.len() < 2 {
            return;
        }
        let (winner, likely) = match column.stored.map(|stored| tally.winner(stored, voters)) {
            Some(Winner { is_tie: true, .. }) => (None, Value::NULL),
            Some(Winner { class, .. }) => (Some(class.value), class.value),
            // A computed value is not what any cell should hold.
            None => (tally.sole_leader(), Value::NULL),
        };
        tally.classes.sort_by_key(|class| Some(class.value) != winner);

        let place = |row: u32| Place { relation: grouped.relation, row: row as usize };
        let mut suspect_rows = 0;
        let mut blamed = None;
        for &row in members {
            let value = column.cells[row as usize];
            if Some(value) != winner && can_conflict(value) {
                suspect_rows += voters.weights[row as usize] as usize;
                let rival = &tally.classes[usize::from(tally.classes[0].value == value)];
                for at in column.causes(row, rival.donor) {
                    blamed.get_or_insert(at);
                    self.suspects.push(SuspectCell { place: place(row), column: Some(at), likely });
                }
            }
        }
        self.disputes.push(Dispute {
            place: place(members[0]),
            shared: grouped.reads(&grouped.left),
            column: blamed,
            values: tally.classes.iter().map(|class| (class.value, class.rows as usize)).collect(),
            suspect_rows,
            line: None,
        });
    }

    /// Adds the strays and the missing rows of a JD. A stray's suspect cells are those of its line, but for the
    /// columns that all the parts share.
    fn add_lines(
        &mut self,
        vote: LineVote,
        relation: RelId,
        absent: &Table,
        parts: &[Vec<usize>],
        weights: &[u32],
    ) {
        let place = |row: u32| Place { relation, row: row as usize };
        let dispute = |line: &CountedLine, suspect_rows: usize| {
            let lacking =
                line.lacking.iter().take(MOST_LACKING).map(|&row| absent.row(row as usize).collect());
            Dispute {
                place: place(line.rows[0]),
                shared: line.part.clone(),
                column: None,
                values: Vec::new(),
                suspect_rows,
                line: Some(LineCount {
                    present: line.present,
                    possible: line.possible(),
                    lacking: lacking.collect(),
                }),
            }
        };
        for line in &vote.strays {
            let own = line.part.iter().filter(|column| !parts.iter().all(|part| part.contains(column)));
            self.add_suspects(line.rows.iter().map(|&row| place(row)), &Vec::from_iter(own.copied()));
            self.disputes
                .push(dispute(line, line.rows.iter().map(|&row| weights[row as usize] as usize).sum()));
        }
        self.gaps = vote.gaps.iter().map(|line| dispute(line, 0)).collect();
        self.missing = Some((relation, vote.missing));
    }

    /// Adds the cells of some rows in `columns` or, if there is no column, the rows as a whole.
    fn add_suspects(&mut self, places: impl Iterator<Item = Place>, columns: &[usize]) {
        let columns =
            if columns.is_empty() { vec![None] } else { columns.iter().copied().map(Some).collect() };
        for place in places {
            self.suspects.extend(columns.iter().map(|&column| SuspectCell {
                place,
                column,
                likely: Value::NULL,
            }));
        }
    }

    /// Adds the suspects and disputes of the facts that are blamed for breaking rules. The facts must be
    /// sorted.
    fn add_rows(&mut self, blamed: &[Place], rules: &[&Rule], database: Database, weights: &Weights) {
        for places in blamed.chunk_by(|a, b| a.relation == b.relation) {
            let relation = places[0].relation;
            let read = columns_of(relation, rules, Rule::read_columns);
            let tested =
                columns_of(relation, rules, |rule, atom| blamed_columns(rule, atom, database.program));
            self.add_suspects(places.iter().copied(), &tested);
            let rows = Rows::Listed(places.iter().map(|place| place.row as u32).collect());
            let alike = Grouping::of(&database.tables[relation.0].project(&read).gather(&rows));
            let weight = |&at: &u32| weights[relation.0][rows.get(at as usize)] as usize;
            self.disputes.extend(alike.members().iter().map(|members| Dispute {
                place: places[members[0] as usize],
                shared: read.clone(),
                column: None,
                values: Vec::new(),
                suspect_rows: members.iter().map(weight).sum(),
                line: None,
            }));
        }
    }
}

/// The columns that `of_atom` gives for any body atom over the relation, sorted and without repeats.
fn columns_of(relation: RelId, rules: &[&Rule], of_atom: impl Fn(&Rule, &Atom) -> Vec<usize>) -> Vec<usize> {
    let mut columns = BTreeSet::new();
    for rule in rules {
        for atom in rule.body.iter().filter(|atom| atom.relation == relation) {
            columns.extend(of_atom(rule, atom));
        }
    }
    columns.into_iter().collect()
}
