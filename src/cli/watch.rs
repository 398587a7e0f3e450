//! A thread that watches the work: it draws the progress bar, and ends a process that is told to stop
//! and does not, as when it waits for input.

use std::io::IsTerminal;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::budget::Budget;
use crate::stats::Stats;

const TICK: Duration = Duration::from_millis(100);
/// Work that is done sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
/// How many ticks the work gets to stop by itself and hand over what it has proved.
const GRACE: u32 = 15;

struct Work {
    stats: Arc<Stats>,
    start: Instant,
    bar: Option<ProgressBar>,
}

static WORK: Mutex<Option<Work>> = Mutex::new(None);

fn current() -> MutexGuard<'static, Option<Work>> {
    WORK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// With `may_exit`, there is no session worth keeping if the work will not stop.
pub fn start(budget: &Budget, may_exit: bool) {
    let interrupted = Arc::clone(&budget.interrupted);
    // Without the handler, Ctrl-C just ends the process as it does any other.
    _ = ctrlc::set_handler(move || {
        let is_idle = !std::io::stdin().is_terminal() && current().is_none();
        if interrupted.swap(true, Ordering::Relaxed) && may_exit || is_idle {
            give_up("interrupted");
        }
    });
    let (budget, draws, mut overdue) = (budget.clone(), std::io::stderr().is_terminal(), 0);
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(TICK);
            let mut work = current();
            let Some(work) = work.as_mut() else { continue };
            overdue += u32::from(may_exit && budget.check().is_err());
            if overdue > GRACE {
                work.bar.take().inspect(ProgressBar::finish_and_clear);
                give_up(&budget.stop().to_string());
            }
            if draws && work.start.elapsed() > PATIENCE {
                work.draw();
            }
        }
    });
}

fn give_up(cause: &str) -> ! {
    super::say(&format!("{cause}; all that was not printed is undecided"));
    std::process::exit(3)
}

pub fn working<T>(stats: &Arc<Stats>, work: impl FnOnce() -> T) -> T {
    *current() = Some(Work { stats: Arc::clone(stats), start: Instant::now(), bar: None });
    let result = work();
    current().take().and_then(|work| work.bar).inspect(ProgressBar::finish_and_clear);
    result
}

impl Work {
    fn draw(&mut self) {
        let bar = self.bar.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(self.start.elapsed()));
        let (phase, done, total) = self.stats.progress();
        let bar_if_any = if total > 1 { "{bar:30} {pos}/{len} " } else { "" };
        let template = &["{spinner} {msg} ", bar_if_any, "{elapsed}"].concat();
        ProgressStyle::with_template(template).into_iter().for_each(|style| bar.set_style(style));
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        bar.set_message(phase);
    }
}
