//! Running a call on other threads, while the caller's own waits without the GIL and watches for Ctrl-C.
//!
//! Each call has its own flag, so stopping one stops no other. It has its own threads too, which have ended when it
//! returns, so a process that is then forked inherits no lock that they hold.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use pyo3::prelude::*;

use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::session::{CallSettings, Session, WholeDatabase};

const TICK: Duration = Duration::from_millis(50);
/// How long interrupted work gets to stop, before it is left to do so by itself.
const GRACE: Duration = Duration::from_secs(1);
/// The stack of a main thread, on which the limits on nesting are based.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static NOTES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// The notes of the calls that this thread has made since it last asked.
#[pyfunction]
pub fn take_notes() -> Vec<String> {
    NOTES.take()
}

/// Leaves notes for this thread to take.
pub fn note(notes: impl IntoIterator<Item = String>) {
    NOTES.with_borrow_mut(|waiting| waiting.extend(notes));
}

/// What calls are made on.
pub trait Callee: Send + 'static {
    fn settings(&mut self) -> &mut CallSettings;

    fn take_notes(&mut self) -> Vec<String>;
}

impl Callee for Session {
    fn settings(&mut self) -> &mut CallSettings {
        &mut self.settings
    }

    fn take_notes(&mut self) -> Vec<String> {
        Session::take_notes(self)
    }
}

/// The database that a result is about, and the settings that its session had then. Later changes to the
/// session affect neither.
pub struct KeptDatabase {
    pub database: WholeDatabase,
    pub settings: CallSettings,
}

impl Callee for KeptDatabase {
    fn settings(&mut self) -> &mut CallSettings {
        &mut self.settings
    }

    fn take_notes(&mut self) -> Vec<String> {
        self.database.take_notes()
    }
}

/// A call whose result goes elsewhere, so that one copy of the code runs them all.
type Work<C> = Box<dyn FnOnce(&mut C) -> Result<()> + Send>;

/// Runs the calls on a session or on a kept database, one at a time.
pub struct Worker<C> {
    callee: Mutex<C>,
    /// How many threads a call gets. Zero means one for each core.
    threads: usize,
}

impl Worker<KeptDatabase> {
    /// Makes one call on the database.
    pub fn call<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python,
        work: impl FnOnce(&WholeDatabase, &Budget) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.run(py, |KeptDatabase { database, settings }| settings.call(|budget| work(database, budget)))
    }
}

impl<C: Callee> Worker<C> {
    pub fn new(callee: C, threads: usize) -> Arc<Worker<C>> {
        Arc::new(Worker { callee: Mutex::new(callee), threads })
    }

    /// A worker with the same number of threads, for the database of a result.
    pub fn for_result(&self, kept: KeptDatabase) -> Arc<Worker<KeptDatabase>> {
        Worker::new(kept, self.threads)
    }

    pub fn run<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python,
        work: impl FnOnce(&mut C) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let slot = Arc::new(Mutex::new(None));
        let filled = Arc::clone(&slot);
        let fill = move |result| *filled.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        self.run_boxed(py, Box::new(move |callee| work(callee).map(fill)))?;
        Ok(slot.lock().unwrap_or_else(PoisonError::into_inner).take().expect("the work has succeeded"))
    }

    fn run_boxed(self: &Arc<Self>, py: Python, work: Work<C>) -> PyResult<()> {
        let interrupted = Arc::new(AtomicBool::new(false));
        let (sender, receiver) = mpsc::channel();
        let worker = Arc::clone(self);
        let flag = Arc::clone(&interrupted);
        let threads = self.start(move || {
            let mut callee = worker.callee.lock().unwrap_or_else(PoisonError::into_inner);
            callee.settings().budget.interrupted = flag;
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                // The call may have been interrupted while it waited for its turn.
                callee.settings().budget.check()?;
                work(&mut callee)
            }));
            _ = sender.send((outcome, callee.take_notes()));
        })?;
        let mut running = (receiver, threads);
        let mut wait = |time| {
            let (receiver, threads) = &mut running;
            py.detach(move || {
                let done = receiver.recv_timeout(time).ok()?;
                for thread in threads.drain(..) {
                    _ = thread.join();
                }
                Some(done)
            })
        };
        loop {
            if let Some((outcome, notes)) = wait(TICK) {
                note(notes);
                return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic))?);
            }
            if let Err(signal) = py.check_signals() {
                interrupted.store(true, Ordering::Relaxed);
                note(wait(GRACE).into_iter().flat_map(|(_, notes)| notes));
                return Err(signal);
            }
        }
    }

    /// Starts a job on a pool of its own, and gives the pool's threads, which end when the job does.
    fn start(&self, job: impl FnOnce() + Send + 'static) -> Result<Vec<JoinHandle<()>>> {
        let mut threads = Vec::new();
        let spawn = |thread: rayon::ThreadBuilder| {
            threads.push(std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| thread.run())?);
            Ok(())
        };
        let failed =
            |error| Error::new(ErrorKind::Limit, Problem::new("limit", format!("no thread starts: {error}")));
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .spawn_handler(spawn)
            .build()
            .map_err(failed)?
            .spawn(job);
        Ok(threads)
    }
}
