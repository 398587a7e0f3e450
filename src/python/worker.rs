//! Running a call on other threads, while the caller's own waits without the GIL and watches for Ctrl-C.
//!
//! Each call has its own threads and its own flag. So stopping one stops no other, and a process that has
//! been forked finds no pool whose threads it lacks.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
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

    fn run_boxed(
        &self,
        py: Python,
        work: Box<dyn FnOnce(&mut Session) -> Result<()> + Send>,
    ) -> PyResult<()> {
        let (interrupted, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
        let (session, flag) = (Arc::clone(&self.session), Arc::clone(&interrupted));
        let job = move || {
            let mut session = session.lock().unwrap_or_else(PoisonError::into_inner);
            session.budget.interrupted = flag;
            let outcome =
                catch_unwind(AssertUnwindSafe(|| session.budget.check().and_then(|()| work(&mut session))));
            _ = sender.send((outcome, session.take_notes()));
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES).build();
        let no_threads =
            |error| Error::new(ErrorKind::Limit, Problem::new("limit", format!("no thread starts: {error}")));
        let pool = pool.map_err(no_threads)?;
        pool.spawn(job);

        let receiver = Mutex::new(receiver);
        let wait =
            |time| py.detach(|| receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(time));
        loop {
            if let Ok((outcome, notes)) = wait(TICK) {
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
}
