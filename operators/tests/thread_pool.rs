//! The library's worker threads. This is one test in a process of its own, so that no other
//! kernel has the workers and rayon's global pool has a known size.

use std::collections::HashSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use proxlm_operators::vector::{for_chunks, sum_chunks};

const THREADS: usize = 3;
const LENGTH: usize = 1 << 20;

/// Runs a kernel in which each thread calls `visit` once, after all have arrived. Returns how many
/// there were. A worker may miss a kernel just as it ends, so the others do not wait for ever.
fn on_every_thread(visit: impl Fn() + Sync) -> usize {
    let (arrived, deadline) =
        (Mutex::new(HashSet::new()), Instant::now() + Duration::from_secs(20));
    for_chunks(&mut vec![0.0; LENGTH], |_, _| {
        if arrived.lock().unwrap().insert(thread::current().id()) {
            while arrived.lock().unwrap().len() < THREADS && Instant::now() < deadline {
                thread::yield_now();
            }
            visit();
        }
    });
    arrived.into_inner().unwrap().len()
}

/// A panic payload that panics when it is dropped, with another of its kind.
struct PanicsOnDrop;

impl Drop for PanicsOnDrop {
    fn drop(&mut self) {
        panic::resume_unwind(Box::new(Self));
    }
}

#[test]
fn workers_are_not_the_hosts_and_survive_any_panic() {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global().unwrap();

    // A job on every one of the host's workers runs to its end in the middle of a kernel.
    let threads = on_every_thread(|| {
        assert_eq!(rayon::current_thread_index(), None);
        assert_eq!(rayon::broadcast(|context| context.index()), [0, 1, 2]);
    });
    assert_eq!(threads, THREADS);

    let kernel = || on_every_thread(|| panic::resume_unwind(Box::new(PanicsOnDrop)));
    let payload = panic::catch_unwind(AssertUnwindSafe(kernel)).unwrap_err();
    assert!(Box::leak(payload).is::<PanicsOnDrop>());
    assert_eq!(sum_chunks(LENGTH, |range| range.len() as f64), LENGTH as f64);
}
