//! The commands and their flags.

mod check;
mod options;
mod review;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

pub use check::{CheckOptions, Tolerance};
pub use options::{CommonOptions, FormatName, Report, SemanticsName};
pub use review::ReviewOptions;

use crate::error::Problem;
use crate::remote::Dialect;
use crate::session::report::{GRAPH_DEPTH, Topic};
use crate::session::{Question, Site};

/// Certain answers from data that breaks its own constraints
#[derive(Parser)]
#[command(
    name = "certalog",
    version,
    subcommand_precedence_over_arg = true,
    after_help = "\
Without a command, certalog starts the REPL.

Examples:
  certalog suggest staff.csv --out staff.cqa
  certalog check staff.cqa --summary
  certalog repair staff.cqa --cells --out clean
  certalog query staff.csv -e 'key staff(id).' -q 'staff(name: n, team: \"red\")'
  certalog staff.cqa

Exit status: 0 done; 1 a negative finding; 2 bad input or usage; 3 a limit, the time or Ctrl-C stopped it."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub options: CommonOptions,
}

#[derive(Args, Clone, Default)]
pub struct Inputs {
    /// Programs and data; a data file, folder or quoted glob is the relation of its name, and `-` is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// More statements
    #[arg(short = 'e', long = "eval", value_name = "TEXT", allow_hyphen_values = true)]
    pub statements: Vec<String>,
    /// Read this file in place of one that the program names
    #[arg(long = "from", value_name = "[RELATION=]PATH", value_hint = ValueHint::FilePath)]
    pub replacements: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Ask questions one at a time
    #[command(
        after_help = "Examples:\n  certalog repl staff.cqa\n  echo '?- staff(name: n).' | certalog repl staff.csv"
    )]
    Repl {
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Give the answers that hold in every repair
    #[command(after_help = "Examples:\n  certalog query staff.cqa\n  \
        certalog query staff.csv -e 'key staff(id).' -q 'staff(name: n, team: \"red\")' --possible\n  \
        certalog query staff.cqa --sql 'select team, sum(salary) from staff group by team'\n  \
        certalog query orders.cqa --engine spark --master 'local[8]'")]
    Query {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        questions: Questions,
        /// List the answers that hold in some repair, with a last column `certain`
        #[arg(long)]
        possible: bool,
        /// List those answers with a last column `share`: the exact fraction of the repairs that give the row
        #[arg(long)]
        shares: bool,
        #[command(flatten)]
        engine: EngineOptions,
    },
    /// Print a program with updates that tidy the cells, and the rules that hold or nearly hold
    #[command(
        after_help = "Examples:\n  certalog suggest staff.csv --out staff.cqa\n  certalog suggest orders.csv customers.xlsx"
    )]
    Suggest {
        #[command(flatten)]
        inputs: Inputs,
        /// Write the program to this file, with paths that hold from there
        #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
        out: Option<PathBuf>,
        /// Replace that file if it exists
        #[arg(long, requires = "out")]
        force: bool,
    },
    /// List the violations, by constraint, and the rows that repeat a key or lack one
    #[command(
        after_help = "Examples:\n  certalog check staff.cqa --summary\n  certalog check staff.csv -e 'fd staff: zip -> city.' --format html > report.html\n  \
        certalog check staff.cqa --max-violations 2% --format junit > junit.xml"
    )]
    Check {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        options: CheckOptions,
    },
    /// Give one repair
    #[command(
        after_help = "Examples:\n  certalog repair staff.cqa\n  certalog repair staff.cqa --seed 7 --out repaired\n  \
        certalog repair staff.cqa --cells --out clean"
    )]
    Repair {
        #[command(flatten)]
        inputs: Inputs,
        /// Mend cells in place of deleting rows
        #[arg(long, conflicts_with = "seed")]
        cells: bool,
        /// Make the choices at random, from this seed
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        /// Write a CSV file for each relation, and the list of changes, to this folder
        #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        out: Option<PathBuf>,
        /// Replace a repair that is already in that folder
        #[arg(long, requires = "out")]
        force: bool,
    },
    /// List the repairs, or count them
    #[command(
        after_help = "Examples:\n  certalog repairs staff.cqa --limit 3\n  certalog repairs staff.cqa --count"
    )]
    Repairs {
        #[command(flatten)]
        inputs: Inputs,
        /// List at most this many [default: 10]
        #[arg(long, value_name = "N", group = "extent")]
        limit: Option<usize>,
        /// List them all
        #[arg(long, group = "extent")]
        all: bool,
        /// Say how many there are
        #[arg(long, group = "extent")]
        count: bool,
    },
    /// Judge whether a candidate is a repair
    #[command(
        after_help = "Examples:\n  certalog is-repair staff.cqa --candidate repaired\n  certalog is-repair staff.cqa --candidate facts.cqa"
    )]
    IsRepair {
        #[command(flatten)]
        inputs: Inputs,
        /// A program file of facts, or a folder that `repair --out` wrote
        #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
        candidate: PathBuf,
    },
    /// Say why a closed query, or a row of an answer, is true, false or unknown
    #[command(
        after_help = "Examples:\n  certalog explain staff.cqa -q 'staff(name: \"Ada\", team: \"red\")'\n  \
        certalog explain staff.cqa --sql 'select team, sum(salary) from staff group by team' --row red"
    )]
    Explain {
        #[command(flatten)]
        inputs: Inputs,
        /// A formula, or the name of a loaded query
        #[arg(
            short,
            long,
            value_name = "FORMULA",
            allow_hyphen_values = true,
            required_unless_present = "sql"
        )]
        query: Option<String>,
        /// A query in SQL
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true, conflicts_with = "query")]
        sql: Option<String>,
        /// The row to explain, as a line of CSV with its cells that are no aggregates
        #[arg(long, value_name = "CELLS", allow_hyphen_values = true)]
        row: Option<String>,
    },
    /// List the conflicts that an answer depends on, the weightiest first, and settle them
    #[command(
        after_help = "Examples:\n  certalog review staff.cqa --sql 'select sum(salary) from staff' --limit 5\n  \
        certalog review staff.cqa -q payroll --decisions decisions.cqa\n  \
        certalog review staff.cqa -q payroll --format html > review.html\n  \
        certalog query staff.cqa decisions.cqa"
    )]
    Review {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        options: ReviewOptions,
    },
    /// Show what the constraints come to
    #[command(
        after_help = "Examples:\n  certalog show class staff.cqa\n  certalog show blocks paper.cqa --fact 'P(1, 2)'\n  \
        certalog show graph staff.cqa | dot -Tsvg > conflicts.svg\n  \
        certalog show sql orders.cqa --dialect duckdb"
    )]
    Show {
        /// What to show
        topic: Topic,
        #[command(flatten)]
        inputs: Inputs,
        /// The fact for `supports` and `blocks`, or the centre for `graph`
        #[arg(long, value_name = "FACT")]
        fact: Option<String>,
        /// How many conflicts away from --fact the graph reaches
        #[arg(long, value_name = "N", default_value_t = GRAPH_DEPTH)]
        depth: usize,
        #[command(flatten)]
        questions: Questions,
        /// Whose SQL `sql` is written in
        #[arg(long, value_enum, default_value_t)]
        dialect: Dialect,
    },
    /// Write a completion script for a shell
    #[command(
        after_help = "Example:\n  certalog completions bash > ~/.local/share/bash-completion/completions/certalog"
    )]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Questions {
    /// A formula, or the name of a loaded query; without -q or --sql, the queries in the files are answered
    #[arg(short, long = "query", value_name = "FORMULA", allow_hyphen_values = true)]
    pub queries: Vec<String>,
    /// A query in SQL, answered after those of -q
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub sql: Vec<String>,
}

impl Questions {
    pub fn asked(&self) -> Vec<Question> {
        let formulas = self.queries.iter().cloned().map(Question::Text);
        formulas.chain(self.sql.iter().map(|text| Question::sql(text))).collect()
    }
}

#[derive(Args)]
pub struct EngineOptions {
    /// Do the bulk of the work where the data lives, unless fetching it is quicker
    #[arg(long, value_enum)]
    engine: Option<EngineName>,
    /// Spark's master, such as local[8] or spark://host:7077
    #[arg(long, value_name = "URL")]
    master: Option<String>,
    /// A setting for Spark; may be given more than once
    #[arg(long, value_name = "KEY=VALUE")]
    conf: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// The PostgreSQL database that the relations are from
    Postgres,
    /// Spark, which reads the CSV and Parquet files itself
    Spark,
}

impl Command {
    pub fn site(&self) -> Result<Site, Problem> {
        let Command::Query { engine: EngineOptions { engine, master, conf }, .. } = self else {
            return Ok(Site::Local);
        };
        let flags =
            master.iter().map(|url| ["--master", url]).chain(conf.iter().map(|pair| ["--conf", pair]));
        let options: Vec<String> = flags.flatten().map(String::from).collect();
        match engine {
            Some(EngineName::Spark) => Ok(Site::Spark(options)),
            _ if !options.is_empty() => {
                Err(Problem::new("usage", "--master and --conf are for --engine spark"))
            }
            Some(EngineName::Postgres) => Ok(Site::Postgres),
            None => Ok(Site::Local),
        }
    }

    /// Refuses a report that the command cannot write.
    pub fn admits(&self, report: Option<Report>) -> Result<(), Problem> {
        match (report, self) {
            (None, _) | (_, Command::Check { .. }) => Ok(()),
            (Some(Report::Html), Command::Repair { .. } | Command::Review { .. }) => Ok(()),
            (Some(Report::Html), _) => {
                Err(Problem::new("usage", "--format html is for `check`, `repair` and `review`"))
            }
            (Some(Report::Junit), _) => Err(Problem::new("usage", "--format junit is for `check`")),
        }
    }

    pub fn inputs(&self) -> Option<&Inputs> {
        use Command::*;
        match self {
            Repl { inputs }
            | Query { inputs, .. }
            | Suggest { inputs, .. }
            | Check { inputs, .. }
            | Repair { inputs, .. }
            | Repairs { inputs, .. }
            | IsRepair { inputs, .. }
            | Explain { inputs, .. }
            | Review { inputs, .. }
            | Show { inputs, .. } => Some(inputs),
            Completions { .. } => None,
        }
    }
}
