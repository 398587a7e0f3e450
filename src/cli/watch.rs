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

/// What to do about work that has been told to stop, and does not.
#[derive(Clone, Copy, PartialEq)]
pub enum IfStuck {
    Exit,
    /// The session is worth keeping, as in the REPL.
    Wait,
}

/// The work that is running now.
struct Work {
    stats: Arc<Stats>,
    start: Instant,
    bar: Option<ProgressBar>,
}

static WORK: Mutex<Option<Work>> = Mutex::new(None);

fn current() -> MutexGuard<'static, Option<Work>> {
    WORK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Handles Ctrl-C, and starts the thread.
pub fn start(budget: &Budget, if_stuck: IfStuck) {
    let may_exit = if_stuck == IfStuck::Exit;
    let interrupted = Arc::clone(&budget.interrupted);
    // If the handler cannot be set, Ctrl-C just ends the process as it does any other.
    _ = ctrlc::set_handler(move || {
        let is_waiting_for_pipe = !std::io::stdin().is_terminal() && current().is_none();
        let is_second_time = interrupted.swap(true, Ordering::Relaxed);
        if (is_second_time && may_exit) || is_waiting_for_pipe {
            give_up("interrupted");
        }
    });
    let budget = budget.clone();
    let draws = std::io::stderr().is_terminal();
    std::thread::spawn(move || {
        let mut overdue_ticks = 0;
        loop {
            std::thread::sleep(TICK);
            let mut work = current();
            let Some(work) = work.as_mut() else { continue };
            if may_exit && budget.check().is_err() {
                overdue_ticks += 1;
            }
            if overdue_ticks > GRACE {
                work.clear_bar();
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

/// Does some work under the thread's watch.
pub fn working<T>(stats: &Arc<Stats>, work: impl FnOnce() -> T) -> T {
    *current() = Some(Work { stats: Arc::clone(stats), start: Instant::now(), bar: None });
    let result = work();
    let finished = current().take();
    if let Some(mut finished) = finished {
        finished.clear_bar();
    }
    result
}

impl Work {
    fn clear_bar(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    fn draw(&mut self) {
        let bar = self.bar.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(self.start.elapsed()));
        let (phase, done, total) = self.stats.progress();
        let bar_if_any = if total > 1 { "{bar:30} {pos}/{len} " } else { "" };
        let template = &["{spinner} {msg} ", bar_if_any, "{elapsed}"].concat();
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        bar.set_message(phase);
    }
}
