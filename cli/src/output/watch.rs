//! Progress on a terminal, and Ctrl-C.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use proxlm::Progress;

use super::{note, significant};

/// The time between two updates of the progress line.
const REFRESH: Duration = Duration::from_millis(100);

/// The exit status by which shells know an end by Ctrl-C.
const EXIT_INTERRUPTED: i32 = 130;

static WATCHES: AtomicUsize = AtomicUsize::new(0);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether Ctrl-C has asked for a stop. The command should print what it has, and solve no more.
pub fn interrupted() -> bool {
    INTERRUPTED.load(SeqCst)
}

/// While this lives, a terminal shows a progress line on standard error, and Ctrl-C stops the
/// solve at its best point. A second Ctrl-C, or one with no watch alive, ends the process.
///
/// Pass `|progress| watch.observe(progress)` as the observer, and drop the watch before printing.
#[derive(Debug)]
pub struct Watch {
    line: ProgressBar,
    next_update: Instant,
}

impl Watch {
    /// Starts watching the work called `label`.
    pub fn new(label: impl Display) -> Self {
        static HANDLER: Once = Once::new();
        WATCHES.fetch_add(1, SeqCst);
        // If no handler can be set, Ctrl-C keeps its usual effect.
        HANDLER.call_once(|| drop(ctrlc::set_handler(on_interrupt)));

        let style = ProgressStyle::with_template("{spinner} {prefix} {elapsed}  {wide_msg}");
        let line = ProgressBar::new_spinner()
            .with_style(style.expect("the template is well formed"))
            .with_prefix(label.to_string());
        if !line.is_hidden() {
            line.enable_steady_tick(REFRESH);
        }
        Self { line, next_update: Instant::now() }
    }

    /// Goes on to other work, with the clock back at zero.
    pub fn restart(&mut self, label: impl Display) {
        self.line.reset_elapsed();
        self.line.set_message("");
        self.line.set_prefix(label.to_string());
    }

    /// Prints a line that stays on standard error, above the progress line.
    pub fn note(&self, text: impl Display) {
        self.line.suspend(|| note(text));
    }

    /// Shows the state of a solve, and says whether it should go on.
    pub fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self.show(format_args!(
            "iteration {}, f + h {}, {} products and other work worth {}",
            progress.iteration,
            significant(progress.objective, 7),
            progress.counts.products(),
            progress.counts.other_work
        ))
    }

    /// Shows any other state, such as the place on a path, and says whether to go on.
    pub fn show(&mut self, state: impl Display) -> ControlFlow<()> {
        if Instant::now() >= self.next_update {
            self.line.set_message(state.to_string());
            self.next_update = Instant::now() + REFRESH;
        }
        if interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.line.finish_and_clear();
        WATCHES.fetch_sub(1, SeqCst);
    }
}

fn on_interrupt() {
    if WATCHES.load(SeqCst) == 0 || interrupted() {
        std::process::exit(EXIT_INTERRUPTED);
    }
    note("\nstopping at the best point so far; press Ctrl-C again to quit at once");
    INTERRUPTED.store(true, SeqCst);
}
