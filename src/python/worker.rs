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

use crate::error::{Error, ErrorKind, Problem, Result};
use crate::session::Session;

const TICK: Duration = Duration::from_millis(50);
/// How long interrupted work gets to stop, before it is left to do so by itself.
const GRACE: Duration = Duration::from_secs(1);
/// That of a main thread, on which the limits on nesting are based.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    static NOTES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// The notes of the calls that this thread has made since it last asked.
#[pyfunction]
pub fn take_notes() -> Vec<String> {
    NOTES.take()
}

pub fn note(notes: impl IntoIterator<Item = String>) {
    NOTES.with_borrow_mut(|waiting| waiting.extend(notes));
}

/// A call whose result goes elsewhere, so that one copy of the code runs them all.
type Work = Box<dyn FnOnce(&mut Session) -> Result<()> + Send>;

/// A session that runs one call at a time.
#[derive(Clone)]
pub struct Worker {
    session: Arc<Mutex<Session>>,
    /// Zero is one for each core.
    threads: usize,
}

impl Worker {
    pub fn new(session: Session, threads: usize) -> Worker {
        Worker { session: Arc::new(Mutex::new(session)), threads }
    }

    /// One with the same threads for another session.
    pub fn sibling(&self, session: Session) -> Worker {
        Worker::new(session, self.threads)
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let slot = Arc::new(Mutex::new(None));
        let filled = Arc::clone(&slot);
        let fill = move |result| *filled.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        self.run_boxed(py, Box::new(move |session| work(session).map(fill)))?;
        Ok(slot.lock().unwrap_or_else(PoisonError::into_inner).take().expect("the work has succeeded"))
    }

    fn run_boxed(&self, py: Python, work: Work) -> PyResult<()> {
        let (interrupted, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
        let (session, flag) = (Arc::clone(&self.session), Arc::clone(&interrupted));
        let threads = self.start(move || {
            let mut session = session.lock().unwrap_or_else(PoisonError::into_inner);
            session.budget.interrupted = flag;
            let outcome =
                catch_unwind(AssertUnwindSafe(|| session.budget.check().and_then(|()| work(&mut session))));
            _ = sender.send((outcome, session.take_notes()));
        })?;
        let mut running = (receiver, threads);
        let mut wait = |time| {
            let (receiver, threads) = &mut running;
            py.detach(move || {
                let done = receiver.recv_timeout(time).ok()?;
                threads.drain(..).for_each(|thread| _ = thread.join());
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

    /// Gives a job a pool, whose threads end when it does.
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
