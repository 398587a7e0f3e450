//! Every shortcut, and every threshold on size, rounds or steps. None may change the answer to a query.
//!
//! Small random programs stay below most thresholds, so tests and benchmarks move these *knobs*: for one
//! session with a [`Tuning`], or for a whole process through the environment, where
//! `CERTALOG_TUNING=pairs=0,rounds=0` turns one shortcut off and sets one threshold to zero.
//! The names may change in any release.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// The environment variable.
pub const VARIABLE: &str = "CERTALOG_TUNING";

macro_rules! knobs {
    (
        shortcuts { $($(#[$about:meta])* $shortcut:ident = $name:literal on $job:literal,)* }
        thresholds { $($(#[$doc:meta])* $threshold:ident = $word:literal: $usual:expr,)* }
    ) => {
        /// A fast path beside a general one. Each names a job of `benches/run shortcuts` that takes at least a
        /// fifth longer without it. One that reasons about repairs needs `Selection::allows`.
        #[derive(Clone, Copy)]
        #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
        pub(crate) enum Shortcut { $($(#[$about])* $shortcut,)* }

        /// A number at which the work is done another way, or divided.
        #[derive(Clone, Copy)]
        #[cfg_attr(not(feature = "sql"), allow(dead_code))]
        pub(crate) enum Threshold { $($(#[$doc])* $threshold,)* }

        /// The names of the shortcuts.
        pub const SHORTCUTS: &[&str] = &[$($name),*];
        /// The names of the thresholds.
        pub const THRESHOLDS: &[&str] = &[$($word),*];
        const USUAL: &[usize] = &[$($usual),*];
    };
}

knobs! {
    shortcuts {
        /// `query` reads only the columns that its answers can depend on.
        NeededColumns = "needed-columns" on "sales-parquet/query",
        /// Nor does it read a relation that only refers to theirs by foreign keys.
        NeededRelations = "needed-relations" on "tpch-foreign-keys/Q2",
        /// Facts that agree on those columns are one fact to it.
        MergedFacts = "merged-facts" on "sales-parquet/query",
        /// Amounts and days become their codes as they are read, without a dictionary.
        OwnCodes = "own-codes" on "sales-parquet/query",
        /// Parquet's numbers, days and dictionary values become codes without being printed.
        ParquetCodes = "parquet-codes" on "sales-parquet/query",
        /// Values that lie close together are grouped in an array.
        DenseGroups = "dense-groups" on "jd/query",
        /// Arithmetic on small integers is done on their codes.
        SmallIntegers = "small-integers" on "staff/arithmetic",
        /// A function is called once for each distinct argument, and on all threads.
        DistinctArguments = "distinct-arguments" on "clinics/updates",
        /// Updates that match by `=` are looked up together, in one pass over the rows.
        KeyedUpdates = "keyed-updates" on "clinics/updates",
        /// A key or an FD is ground as groups, not as pairs.
        Groups = "groups" on "clinics/plain/rows",
        /// Two atoms that inequalities relate are ground by a sweep.
        Sweep = "sweep" on "order/query",
        /// An atom with columns that its rule ignores is joined by its projection.
        Projections = "projections" on "jd/query",
        /// Transitivity is ground for one step at a time, and not for every way to cut a path.
        Steps = "steps" on "path/query",
        /// A join on a key of one side looks its rows up.
        KeyLookups = "key-lookups" on "all-conflict/query",
        /// A table is filtered by what a disjunction across tables says of it alone.
        ImpliedFilters = "implied-filters" on "tpch/Q7",
        /// An atom that cannot change during a recursion is projected once.
        SettledConjuncts = "settled-conjuncts" on "routes/reached",
        /// A row of a recursive view with one derivation is replaced by it.
        ShortChains = "short-chains" on "staff/hierarchy",
        /// A variable that is set to an aggregate, and only tested, is replaced by it.
        InlinedAggregates = "inlined-aggregates" on "grouped-sum/view",
        /// The number of a row stands in for the columns that a count only tells rows apart by.
        NumberedRows = "numbered-rows" on "sales-parquet/query",
        /// What only a sum needs is computed as it is added up.
        DeferredArguments = "deferred-arguments" on "sales/query",
        /// That is done by column, in fixed point.
        FixedPoint = "fixed-point" on "sales-parquet/query",
        /// Under a `limit`, only the rows that lead by the first key are sorted by the others.
        LeadingRows = "leading-rows" on "sales-parquet/top-ten",
        /// A group that nothing else touches is reasoned about by its classes. The next three need it.
        LoneGroups = "lone-groups" on "big-groups/query",
        /// A disjunction that names every class of a lone group is true.
        Cover = "cover" on "big-groups/query",
        /// Lineages are evaluated on a few choices of those classes at once.
        Samples = "samples" on "all-conflict/query",
        /// The range of a sum over a lone group is read off its classes.
        LoneSums = "lone-sums" on "grouped-sum/query",
        /// A sum over small components is optimised by eliminating them one by one.
        Elimination = "elimination" on "contacts/plain/having",
        /// A parent that can only lose to a row with the same referenced value makes no foreign key live.
        SafeParents = "safe-parents" on "foreign-key/repair",
        /// A component without insertions or cycles is counted, and its sums optimised, as a constraint network.
        Networks = "networks" on "contacts/plain/repairs",
        /// A condition on an aggregate that its outer bounds settle, or that any one term does, needs no inequality.
        SettledBounds = "settled-bounds" on "tpch/Q11",
        /// Whether some repair passes a threshold is read off the best sum, before the solver is asked.
        BestSums = "best-sums" on "contacts/plain/having",
        /// The range of a sum under a threshold on itself is first found without it.
        OwnThresholds = "own-thresholds" on "grouped-sum/possibly-large",
        /// Under recursive TGDs, `repair` and `is-repair` run T_F* as Datalog, and ground only what it leaves in doubt.
        Closures = "closures" on "tasks/repair",
        /// A fact that only derives facts which break nothing is in every repair, and so are they.
        HarmlessFacts = "harmless-facts" on "audit/rights",
        /// A line of a JD's grid that lacks no cell is in every repair, as far as the other lines are.
        FullLines = "full-lines" on "menu-gaps/count",
        /// A vote on which nothing else bears needs no search, and in `repair --cells` no chase.
        LoneVotes = "lone-votes" on "all-conflict/by-cells",
        /// A fact that outranks all that stands against it is in every preferred repair.
        Winners = "winners" on "clinics/prefer/rows",
        /// Before ranks and costs are applied, groups over the same facts become one.
        MergedGroups = "merged-groups" on "reports/majority",
        /// A lone group is cut down to the classes that ranks and costs select.
        LoneClasses = "lone-classes" on "all-conflict/majority",
        /// Facts that outweigh all their rivals together are in every cheapest repair.
        Crowns = "crowns" on "clinics/majority/rows",
        /// A component that those four have dealt with is repaired by inclusion.
        PlainComponents = "plain-components" on "clinics/majority/repair",
        /// A short event on small components is read off the repairs that their models list.
        SmallModels = "small-models" on "tgds/cardinality",
        /// A fact whose only conflicts are pairs is in some repairs and not in others.
        Pairs = "pairs" on "order/query",
        /// Single facts under recursive TGDs are settled in one walk.
        Walk = "walk" on "chain/query",
        /// Supports and blocks are searched before the solver is asked.
        Search = "search" on "clinics/plain/cities",
        /// Under keys and FDs, that search heeds ranks too.
        Defences = "defences" on "clinics/prefer/rows",
        /// That search does not apply a JD twice in a row.
        Weaving = "weaving" on "patchy-menus/chains",
        /// The solver learns in one clause that a fact cannot come back with all that its JD asks for.
        Rejoin = "rejoin" on "patchy-menus/count",
        /// Rules without a choice of heads are repaired and checked without the solver.
        Horn = "horn" on "clinics/plain/repair",
        /// The changes that a group forces are counted before the solver looks for the fewest.
        GroupBounds = "group-bounds" on "dirty-clinics/majority",
        /// An engine answers a query over primary keys by its first-order rewriting.
        Rewriting = "rewriting" on "postgres/all-conflict",
        /// Otherwise it sends only the conflicts that lie near the open answers.
        Neighbours = "neighbours" on "postgres/one-zip",
    }
    thresholds {
        /// A file is read in blocks of this many bytes, and a longer pipe is spooled to disk.
        BlockBytes = "block-bytes": 1 << 20,
        /// The REPL puts off reading its files if they have this many bytes.
        DeferredBytes = "deferred-bytes": 32 << 20,
        /// The least bytes of delimited text that a thread takes. At zero it takes a line at a time.
        ChunkBytes = "chunk-bytes": 256 << 10,
        /// Rows in one part of a column from any other source.
        PartRows = "part-rows": 1 << 17,
        /// After this many words it is plain whether a column repeats itself.
        TrialWords = "trial-words": 8192,
        /// Words are interned in runs of this many.
        RunWords = "run-words": 1 << 17,
        /// From this many on, a run is shared out among the threads.
        SharedWords = "shared-words": 8192,
        /// From this many rows on, those that may have an equal are found first, and only they are grouped.
        SiftedRows = "sifted-rows": 1 << 14,
        /// Rows of a scan to a task: enough that handing them to a thread is worth it.
        ScanTask = "scan-task": 1 << 14,
        /// Rows of a lookup or pairs of a join to a task, which is also how often the budget is polled.
        JoinTask = "join-task": 1 << 13,
        /// A join that a rule mostly drops or merges is made in batches of this many pairs.
        JoinBatch = "join-batch": 1 << 19,
        /// Under `cells`, a query with more versions of rows than this leaves out the rows that cannot be certain.
        ExtraVersions = "extra-versions": 100_000,
        /// How many of a group's values are found by walking a list. The others are hashed.
        ChainedValues = "chained-values": 4,
        /// From this many pairs on, sorting is by radix.
        RadixSort = "radix-sort": 512,
        /// Keys with no more rows than this cannot make a join much larger than its sides.
        ShortRun = "short-run": 64,
        /// A table of more rows is scanned for a few small probes, not sorted.
        LargeIndex = "large-index": 1 << 14,
        /// How many such scans cost as much as sorting it.
        IndexScans = "index-scans": 4,
        /// A table of more rows may wait to be scanned until a smaller one says which of its rows can match.
        LateRows = "late-rows": 1 << 14,
        /// A disjunction with more branches is tested a row at a time, and not a branch at a time.
        Branches = "branches": 8,
        /// The growth of a join is estimated if both sides have this many rows.
        SampledRows = "sampled-rows": 64,
        /// A join counts as growing from this many times the size of its sides.
        HarmlessGrowth = "harmless-growth": 4,
        /// How many joins the planner estimates at most, for one step.
        WeighedJoins = "weighed-joins": 32,
        /// A query scans for this many ground atoms before it builds a table's hash set.
        GroundScans = "ground-scans": 8,
        /// A longer list of constants after SQL's `in` is joined as a table.
        ComparedConstants = "compared-constants": 16,
        /// How many of a rule's equalities between computed values become joins. Each costs a variable.
        ComputedJoins = "computed-joins": 64,
        /// An operator starts afresh whenever its input has grown. After this many rounds, all the rows
        /// under it are taken to be deletable: more than needed is live, but the rounds end.
        Rounds = "rounds": 8,
        /// Settling facts settles more. After this many rounds of it, the solver gets the rest.
        WinnowRounds = "winnow-rounds": 24,
        /// What a crown puts at stake in a group is followed this far. After that, everything is at stake.
        StakeSteps = "stake-steps": 2048,
        /// How many improvements the solver is told of at a time. Each takes a pass over the component.
        Improvements = "improvements": 32,
        /// A component with more repairs, or sixteen times as many nodes, is not one variable of an elimination.
        ComponentRepairs = "component-repairs": 512,
        /// A review asks about each violation of a component with more repairs, and not about the whole.
        Options = "options": 8,
        /// If a sum seems to have more values, those outside its range are weeded out.
        LooseValues = "loose-values": 16,
        /// The solver counts in unary where a sum cannot be larger.
        UnarySum = "unary-sum": 300,
        /// The most cells in one table of an elimination.
        TableCells = "table-cells": 1 << 14,
        /// A network of at most one group is used for a sum if no table has more cells. Otherwise it is listed.
        NarrowCells = "narrow-cells": 16,
        /// The most cells in one table, in a count of repairs, where the alternative is to list them.
        CountCells = "count-cells": 1 << 20,
        /// All the tables of an elimination together may have as many cells as this many of the largest.
        Tables = "tables": 1024,
        /// Filling one table may look at this many times as many parts of formulas as a table may have cells.
        StepsPerCell = "steps-per-cell": 256,
        /// A formula of a network with more cells gives a part of itself a variable.
        FormulaCells = "formula-cells": 64,
        /// A component has no network if keeping some fact would follow more links.
        NetworkLinks = "network-links": 200,
        /// An event is short, and a component small, if it has at most this many parts or nodes. Larger
        /// components are seldom alike, and listing each is slower than asking the solver.
        SmallSize = "small-size": 12,
        /// The steps that the paper's algorithm may take for the events of one call, about a millisecond. A step
        /// is a listed set, or a tuple given to Ascent.
        PaperSteps = "paper-steps": 5000,
        /// A closure of this cost takes Ascent about 0.1 ms, too little to notice however few rows there are.
        SmallClosure = "small-closure": 200,
        /// A pass over all facts and formulas pays if there are at most this many for each open event.
        SizePerEvent = "size-per-event": 100,
        /// The walk gives up after following this many links for each node.
        WalkSteps = "walk-steps": 50,
        /// The search's steps for one event of a quantifier-free query in the tractable class. It is
        /// polynomial there, but with a degree that grows with the query; past this the solver is quicker.
        PatientSteps = "patient-steps": 20_000_000,
        /// Otherwise the events of a batch share this many steps, and each may spend half of what is left.
        SharedSteps = "shared-steps": 100_000,
        /// What each event adds to them.
        StepsPerEvent = "steps-per-event": 500,
        /// What each part of a lineage adds, halved after each search that runs out.
        StepsPerPart = "steps-per-part": 64,
        /// Events that a thread takes at a time.
        EventBatch = "event-batch": 512,
        /// A block that has sent the search back into earlier goals this often is moved to the front.
        Setbacks = "setbacks": 2,
        /// How many blocks may be moved so.
        Restarts = "restarts": 4,
        /// The solver's clause for a single change waits until it is needed if it would follow more links.
        EagerLinks = "eager-links": 200,
        /// `repair --cells` weighs ties against each other if their rows, times their outcomes, are at most this many.
        TangleWays = "tangle-ways": 256,
        /// The least rows that share their bounds, when a mended cell is tried under an order constraint.
        ZoneRows = "zone-rows": 16,
        /// Tables of up to this many rows stay with PostgreSQL, which is quick on them by any method.
        TinyTable = "tiny-table": 2000,
        /// Larger ones are fetched whole, for a query with no rewriting, up to this many bytes in all.
        FetchedBytes = "fetched-bytes": 256 << 20,
    }
}

/// The value of every knob, the shortcuts first, and whether the work so far has reached it.
pub(crate) struct Knobs {
    values: Vec<usize>,
    reached: Vec<AtomicBool>,
}

fn names() -> impl Iterator<Item = &'static str> {
    SHORTCUTS.iter().chain(THRESHOLDS).copied()
}

impl Knobs {
    /// Reads `name=value` entries between commas. It fails with the first entry that it cannot read.
    fn parse(text: &str) -> Result<Knobs, String> {
        let mut values = vec![1; SHORTCUTS.len()];
        values.extend(USUAL);
        for entry in text.split_terminator(',') {
            let (name, value) = entry.split_once('=').ok_or(entry)?;
            let knob = names().position(|known| known == name).ok_or(entry)?;
            values[knob] = value.parse().map_err(|_| entry)?;
        }
        Ok(Knobs { values, reached: names().map(|_| AtomicBool::new(false)).collect() })
    }

    fn reached(&self) -> Vec<&'static str> {
        let reached = names().zip(&self.reached).filter(|(_, flag)| flag.load(Ordering::Relaxed));
        reached.map(|(name, _)| name).collect()
    }

    /// Gives the value of a knob, and notes that it was reached.
    /// Only the first visit writes, so threads do not contend for the flag.
    fn reach(&self, knob: usize) -> usize {
        if !self.reached[knob].load(Ordering::Relaxed) {
            self.reached[knob].store(true, Ordering::Relaxed);
        }
        self.values[knob]
    }
}

/// Knobs for the work of one session. That work runs on threads of the tuning's own, which is how code
/// at any depth finds the knobs without being handed them.
#[derive(Clone)]
pub struct Tuning {
    knobs: Arc<Knobs>,
    threads: Arc<ThreadPool>,
}

impl Tuning {
    /// Takes entries as the environment variable has them. It fails with the first entry that it cannot read.
    pub fn new(entries: &str) -> Result<Tuning, String> {
        let knobs = Arc::new(Knobs::parse(entries)?);
        IS_ANY_TUNED.store(true, Ordering::Relaxed);
        let inherited = Inherited(Some(Arc::clone(&knobs)));
        let builder = ThreadPoolBuilder::new().num_threads(2).stack_size(8 << 20);
        let threads = builder.start_handler(move |_| inherited.adopt()).build();
        Ok(Tuning { knobs, threads: Arc::new(threads.map_err(|error| error.to_string())?) })
    }

    /// Does the work, and all that it hands to other threads, under these knobs.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.threads.install(work)
    }

    /// The knobs that the work so far has reached.
    pub fn reached(&self) -> Vec<&'static str> {
        self.knobs.reached()
    }
}

/// A copy of one thread's knobs, to hand to a thread that it starts outside the pool.
pub(crate) struct Inherited(Option<Arc<Knobs>>);

impl Inherited {
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    pub(crate) fn from_this_thread() -> Inherited {
        Inherited(OF_THREAD.with(|knobs| knobs.get().cloned()))
    }

    /// Makes these the knobs of the calling thread. Call it before that thread does any work.
    pub(crate) fn adopt(&self) {
        if let Some(inherited) = &self.0 {
            OF_THREAD.with(|knobs| _ = knobs.set(Arc::clone(inherited)));
        }
    }
}

thread_local! {
    static OF_THREAD: OnceCell<Arc<Knobs>> = const { OnceCell::new() };
}

/// The knobs of threads that have none of their own.
static OF_PROCESS: OnceLock<Knobs> = OnceLock::new();

/// Whether any thread may have knobs. It is false in ordinary use, where a knob then costs one load of this flag.
static IS_ANY_TUNED: AtomicBool = AtomicBool::new(false);

/// Moves the knobs of the process as the environment says. It fails with the entry that it cannot read.
pub(crate) fn read_environment() -> Result<(), String> {
    if let Ok(entries) = std::env::var(VARIABLE) {
        _ = OF_PROCESS.set(Knobs::parse(&entries)?);
        IS_ANY_TUNED.store(true, Ordering::Relaxed);
    }
    Ok(())
}

/// The knobs that this process has reached, if the environment has the variable.
pub(crate) fn reached() -> Vec<&'static str> {
    OF_PROCESS.get().map(Knobs::reached).unwrap_or_default()
}

/// Looks at the knobs that hold in this thread, if there are any.
#[inline]
fn with_knobs(look: impl FnOnce(&Knobs) -> usize) -> Option<usize> {
    if !IS_ANY_TUNED.load(Ordering::Relaxed) {
        return None;
    }
    OF_THREAD.with(|own| own.get().map(Arc::as_ref).or(OF_PROCESS.get()).map(look))
}

impl Shortcut {
    /// Ask last, when the premise is known to hold: having asked counts as having reached the shortcut.
    #[inline]
    pub(crate) fn is_on(self) -> bool {
        with_knobs(|knobs| knobs.reach(self as usize)) != Some(0)
    }

    /// Ask first where it takes work to test the premise, so that a shortcut that is off costs nothing.
    /// Asking counts as reaching the shortcut only if it is off, since [`Shortcut::is_on`] is then never asked.
    #[inline]
    pub(crate) fn is_off(self) -> bool {
        let knob = self as usize;
        with_knobs(|knobs| if knobs.values[knob] == 0 { knobs.reach(knob) } else { 1 }) == Some(0)
    }
}

impl Threshold {
    #[inline]
    pub(crate) fn get(self) -> usize {
        with_knobs(|knobs| knobs.reach(SHORTCUTS.len() + self as usize)).unwrap_or(USUAL[self as usize])
    }

    /// The value of a threshold that cannot be zero, such as the size of a task.
    #[inline]
    pub(crate) fn at_least_one(self) -> usize {
        self.get().max(1)
    }
}
