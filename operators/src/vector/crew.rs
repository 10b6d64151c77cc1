//! Threads of rayon's global pool that stay awake between kernels.
//!
//! A solve is a long run of short kernels, called from a thread outside the pool. Handing each to
//! the pool puts the caller to sleep and wakes the workers, which the system then often queues on
//! one core. Here the caller works too, and helpers that have had work lately watch for more. The
//! caller never waits for a helper to arrive, only for one to finish the task that it has taken.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError, RwLock, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a helper watches for another kernel before it may sleep. Linux can take 10 ms to move a
/// woken thread off the core that woke it, so a nap costs as much as many kernels.
const PATIENCE: Duration = Duration::from_millis(30);

type Worker<'a> = &'a (dyn Fn() + Sync);

/// Held by the one caller that the crew serves, through to the end of its kernel.
static CALLER: Mutex<()> = Mutex::new(());
/// The kernel on offer. A helper holds the read lock for as long as it runs it.
static OFFER: RwLock<Option<Worker<'static>>> = RwLock::new(None);
/// Odd while a kernel is on offer, and different for each. Helpers watch this, and not the lock.
static ROUND: AtomicUsize = AtomicUsize::new(0);
/// The helpers that are watching, or on their way.
static HELPERS: AtomicUsize = AtomicUsize::new(0);
/// A panic of a helper, for the caller to resume.
static PANIC: Mutex<Option<Box<dyn Any + Send>>> = Mutex::new(None);

/// Runs `worker` on this thread and on the helpers that arrive in time, of which it calls for so many.
pub(super) fn run(helpers: usize, worker: Worker<'_>) {
    let _caller = match CALLER.try_lock() {
        Ok(guard) => guard,
        Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
        // Another thread has the crew, or this kernel is nested in one that has.
        Err(TryLockError::WouldBlock) => return worker(),
    };
    while HELPERS.load(SeqCst) < helpers {
        HELPERS.fetch_add(1, SeqCst);
        rayon::spawn(help);
    }
    // SAFETY: only the lifetime changes. Helpers use the reference under the read lock alone, and it
    // is withdrawn under the write lock below, which is reached even if the worker panics.
    post(Some(unsafe { std::mem::transmute::<Worker<'_>, Worker<'static>>(worker) }));
    attempt(worker);
    post(None);
    let panicked = PANIC.lock().unwrap_or_else(PoisonError::into_inner).take();
    if let Some(payload) = panicked {
        panic::resume_unwind(payload);
    }
}

/// Replaces the offer, once no helper is at work on it. Waits without sleeping.
fn post(worker: Option<Worker<'static>>) {
    if worker.is_none() {
        ROUND.fetch_add(1, SeqCst);
    }
    loop {
        // The lock is never poisoned, since nothing panics under it.
        if let Ok(mut offer) = OFFER.try_write() {
            *offer = worker;
            break;
        }
        thread::yield_now();
    }
    if worker.is_some() {
        ROUND.fetch_add(1, SeqCst);
    }
}

fn attempt(worker: Worker<'_>) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(worker)) {
        *PANIC.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
    }
}

/// Joins in each kernel once, and does the pool's other jobs between them, until none has come for
/// a while. A thread that is helping already, further up its stack, leaves the place to another.
fn help() {
    thread_local!(static HELPING: Cell<bool> = const { Cell::new(false) });
    if !HELPING.replace(true) {
        let (mut seen, mut last) = (0, Instant::now());
        loop {
            let round = ROUND.load(SeqCst);
            if round != seen {
                if round % 2 == 1
                    && let Ok(offer) = OFFER.try_read()
                {
                    offer.inspect(|worker| attempt(*worker));
                }
                (seen, last) = (round, Instant::now());
            } else if last.elapsed() > PATIENCE {
                break;
            } else if rayon::yield_now() != Some(rayon::Yield::Executed) {
                thread::yield_now();
            }
        }
        HELPING.set(false);
    }
    HELPERS.fetch_sub(1, SeqCst);
}
