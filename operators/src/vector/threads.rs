//! The one place where kernels meet the thread pool.

use std::sync::{Mutex, PoisonError};

/// The least work, in multiply-adds, that repays waking a thread.
const WORK_PER_THREAD: usize = 1 << 16;

/// How many threads a kernel of `work` multiply-adds should use.
#[inline]
pub(crate) fn threads_for(work: usize) -> usize {
    match work / WORK_PER_THREAD {
        0 | 1 => 1,
        useful => useful.min(rayon::current_num_threads()),
    }
}

/// Does `work` on each of `tasks`, which `threads` threads take in turn as they become free.
#[inline]
pub(crate) fn share<I>(threads: usize, tasks: I, work: impl Fn(I::Item) + Sync)
where
    I: Iterator + Send,
{
    if threads <= 1 {
        return tasks.for_each(work);
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    fork(threads, &|| std::iter::from_fn(next).for_each(&work));
}

/// Runs `worker` on up to `threads` threads at once.
fn fork(threads: usize, worker: &(dyn Fn() + Sync)) {
    if threads == 1 {
        return worker();
    }
    rayon::join(|| fork(threads / 2, worker), || fork(threads - threads / 2, worker));
}
