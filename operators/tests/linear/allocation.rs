//! Warm products allocate nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use proxlm_operators::Result;
use proxlm_operators::linear::{
    Counted, Diagonal, LinearOperator, Operator, Product, Scaled, Stacked, Transposed,
};

use crate::reference::{Random, to_sparse};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Unlike the allocation-counter crate, this can be read on every thread of a running pool.
struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the ones that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `alloc` had this pointer from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Counts on both threads of a pool of its own, since other tests run beside this one.
fn warm_allocations(operator: impl LinearOperator + Sync) -> usize {
    let (m, n) = operator.shape();
    let (v, mut av, mut atav) = (vec![1.0; n], vec![0.0; m], vec![0.0; n]);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let total = || pool.broadcast(|_| ALLOCATIONS.get()).iter().sum::<usize>();
    let mut products = |count| {
        pool.install(|| {
            for _ in 0..count {
                operator.apply(&v, &mut av);
                operator.apply_transpose(&av, &mut atav);
            }
        });
        total()
    };
    let warm = products(20);
    products(20) - warm
}

#[test]
fn small_operators() -> Result<()> {
    let a = Random::new(1).dense(40, 30, 0.3);
    let sparse = to_sparse(&a);
    assert_eq!(warm_allocations(&a), 0);
    assert_eq!(warm_allocations(&sparse), 0);
    let stack = Stacked::vertical(Scaled::new(2.0, &sparse), Diagonal::identity(30))?;
    let beside = Stacked::horizontal(Transposed::new(&a), Transposed::new(&sparse))?;
    assert_eq!(warm_allocations(Counted::new(Product::new(stack, beside)?)), 0);
    Ok(())
}

#[test]
fn operators_on_threads() {
    let a = Random::new(2).dense(4000, 300, 0.3);
    assert_eq!(warm_allocations(Operator::new(to_sparse(&a))), 0);
    assert_eq!(warm_allocations(a), 0);
}
