//! The one place where kernels meet the thread pool.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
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

/// Does the tasks `0..count` on one thread for each of the `workspaces`. A thread `prepare`s a task
/// in its workspace, and then `finish`es it once all earlier tasks are finished. If that returns
/// false, the later tasks are dropped.
pub(crate) fn share_in_order<W: Send>(
    workspaces: &mut [W],
    count: usize,
    prepare: impl Fn(&mut W, usize) + Sync,
    finish: impl FnMut(&mut W) -> bool + Send,
) {
    /// However a thread leaves before the tasks run out, the others must not wait for its turn.
    struct StopOnDrop<'a>(&'a AtomicUsize);
    impl Drop for StopOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(usize::MAX, Relaxed);
        }
    }
    // The lock orders what `finish` writes, so the counters need no ordering of their own.
    let (next, turn, finish) = (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(finish));
    share(workspaces.len(), workspaces.iter_mut(), |workspace| {
        let guard = StopOnDrop(&turn);
        loop {
            let task = next.fetch_add(1, Relaxed);
            if task >= count {
                return std::mem::forget(guard);
            }
            prepare(workspace, task);
            while turn.load(Relaxed) < task {
                std::thread::yield_now();
            }
            let mut finish = finish.lock().unwrap_or_else(PoisonError::into_inner);
            if turn.load(Relaxed) != task || !finish(workspace) {
                return;
            }
            turn.fetch_max(task + 1, Relaxed);
        }
    });
}

/// Runs `worker` on up to `threads` threads at once.
fn fork(threads: usize, worker: &(dyn Fn() + Sync)) {
    if threads == 1 {
        return worker();
    }
    rayon::join(|| fork(threads / 2, worker), || fork(threads - threads / 2, worker));
}
