//! The proxes that run in a solver's inner loop allocate nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::random::Random;

thread_local!(static BYTES: Cell<usize> = const { Cell::new(0) });

#[global_allocator]
static TALLY: Tally = Tally;

/// The system's allocator, adding up the bytes that each thread asks for.
struct Tally;

// SAFETY: both methods only pass their arguments on to `System`.
unsafe impl GlobalAlloc for Tally {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size());
        // SAFETY: as promised by the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as promised by the caller.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn separable_and_group_proxes_allocate_nothing() {
    let (mut random, n) = (Random::new(10), 40);
    let mut v = vec![0.0; n];
    for _ in 0..20 {
        let mut all = random.separable(n);
        all.extend(random.norms(n));
        all.push(Box::new(random.max_nonzeros(n)));
        for h in all {
            let mut case = random.case(&h, n);
            let before = BYTES.get();
            h.tie_steps(&mut case.steps);
            h.prox(&case.q, 1.0, case.bounds(), &mut v);
            h.prox_with_steps(&case.q, &case.steps, case.bounds(), &mut v);
            assert!(h.value(&v) >= 0.0);
            assert_eq!(BYTES.get(), before, "{h:?}");
        }
    }
}
