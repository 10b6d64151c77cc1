//! The library's own worker threads, which spin between kernels.
//!
//! A solve is a long run of short kernels. Handing each to rayon puts the caller to sleep and wakes
//! the workers, which the system then often queues on one core. Here the caller works too, and
//! workers that have had a kernel lately spin until the next. The caller never waits for a worker
//! to arrive, only for one to finish the task that it has taken.
//!
//! The workers are not rayon's, since spinning on those would hold up the host program's jobs. They
//! start on demand and end when idle, so none outlives the last kernel by much.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError, RwLock, TryLockError};
use std::time::{Duration, Instant};
use std::{mem, thread};

/// How long a worker spins without a kernel before it ends. Linux can take 10 ms to move a woken
/// thread off the core that woke it, so a sleep costs as much as many kernels.
const IDLE_TIMEOUT: Duration = Duration::from_millis(30);

/// A loop that takes tasks from a shared queue until it is empty.
type Kernel<'a> = &'a (dyn Fn() + Sync);

/// Held by the one caller that the pool serves, through to the end of its kernel.
static CALLER: Mutex<()> = Mutex::new(());
/// The published kernel. A worker holds the read lock for as long as it runs it.
static KERNEL: RwLock<Option<Kernel<'static>>> = RwLock::new(None);
/// Odd while a kernel is published, and different for each. Workers poll this, and not the lock.
static EPOCH: AtomicUsize = AtomicUsize::new(0);
/// The workers that are running or starting.
static WORKERS: AtomicUsize = AtomicUsize::new(0);
/// The first panic in the published kernel, for the caller to resume.
static PANIC: Mutex<Option<Box<dyn Any + Send>>> = Mutex::new(None);

/// Runs `kernel` on this thread and on the workers that arrive in time, of which it asks for so many.
pub(super) fn run(workers: usize, kernel: Kernel<'_>) {
    let _caller = match CALLER.try_lock() {
        Ok(guard) => guard,
        Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
        // Another thread has the pool, or this kernel is nested in one that has.
        Err(TryLockError::WouldBlock) => return kernel(),
    };
    {
        let _withdraw = WithdrawOnDrop;
        // SAFETY: only the lifetime changes. Workers use the reference under the read lock alone,
        // and the guard above takes it back under the write lock, however this block is left.
        store(Some(unsafe { mem::transmute::<Kernel<'_>, Kernel<'static>>(kernel) }));
        EPOCH.fetch_add(1, SeqCst);
        start_workers(workers);
        run_catching(kernel);
    }
    let panicked = PANIC.lock().unwrap_or_else(PoisonError::into_inner).take();
    if let Some(payload) = panicked {
        panic::resume_unwind(payload);
    }
}

/// Withdraws the published kernel, and waits until no worker is running it.
struct WithdrawOnDrop;

impl Drop for WithdrawOnDrop {
    fn drop(&mut self) {
        EPOCH.fetch_add(1, SeqCst);
        store(None);
    }
}

/// Replaces the kernel, once no worker is running it. Waits without sleeping.
fn store(kernel: Option<Kernel<'static>>) {
    loop {
        // The lock is never poisoned, since nothing panics while it is held for writing.
        if let Ok(mut published) = KERNEL.try_write() {
            *published = kernel;
            return;
        }
        thread::yield_now();
    }
}

/// Runs `kernel`, and keeps its panic if that is the first. Never unwinds.
fn run_catching(kernel: Kernel<'_>) {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(kernel)) else { return };
    let mut first = PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    if first.is_none() {
        *first = Some(payload);
        return;
    }
    drop(first);
    // Dropping a payload may panic too, with another such payload, so that one is leaked.
    mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
}

/// Brings the workers up to `count`, or to as many as the system grants.
fn start_workers(count: usize) {
    while WORKERS.load(SeqCst) < count {
        WORKERS.fetch_add(1, SeqCst);
        if thread::Builder::new().name("proxlm".into()).spawn(work).is_err() {
            WORKERS.fetch_sub(1, SeqCst);
            return;
        }
    }
}

/// Joins in each kernel once, until none has come for [`IDLE_TIMEOUT`].
fn work() {
    let (mut seen, mut idle_since) = (0, Instant::now());
    loop {
        let epoch = EPOCH.load(SeqCst);
        if epoch != seen {
            if epoch % 2 == 1
                && let Ok(published) = KERNEL.try_read()
            {
                published.inspect(|kernel| run_catching(*kernel));
            }
            (seen, idle_since) = (epoch, Instant::now());
        } else if idle_since.elapsed() > IDLE_TIMEOUT {
            break;
        } else {
            thread::yield_now();
        }
    }
    WORKERS.fetch_sub(1, SeqCst);
}
