//! The one place where kernels meet the thread pool.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// The least work, in multiply-adds, that is worth a thread: about 15 µs.
const WORK_PER_THREAD: usize = 1 << 15;

static THREADS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

/// From now on, every kernel in this process runs on the thread that calls it, and none starts
/// another. An MPI library may ask for that.
pub fn forbid_threads() {
    THREADS_FORBIDDEN.store(true, Relaxed);
}

/// How many threads a kernel of `work` multiply-adds should use. rayon's setting is the most.
#[inline]
pub fn threads_for(work: usize) -> usize {
    match work / WORK_PER_THREAD {
        0 | 1 => 1,
        _ if THREADS_FORBIDDEN.load(Relaxed) => 1,
        useful => useful.min(rayon::current_num_threads()),
    }
}

/// Does `work` on each of `tasks`, which `threads` threads take in turn as they become free.
#[inline]
pub fn share<I>(threads: usize, tasks: I, work: impl Fn(I::Item) + Sync)
where
    I: Iterator + Send,
{
    if threads <= 1 {
        return tasks.for_each(work);
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let worker = || std::iter::from_fn(next).for_each(&work);
    // Inside a pool the caller is a worker already, and its neighbours may have work of their own.
    match rayon::current_thread_index() {
        Some(_) => fork(threads, &worker),
        None => super::thread_pool::run(threads - 1, &worker),
    }
}

/// Runs `worker` on up to `threads` threads at once.
fn fork(threads: usize, worker: &(dyn Fn() + Sync)) {
    if threads == 1 {
        return worker();
    }
    rayon::join(|| fork(threads / 2, worker), || fork(threads - threads / 2, worker));
}
