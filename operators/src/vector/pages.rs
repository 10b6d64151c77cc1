//! Huge pages for large arrays. They spare a product up to a fifth of its time, and fresh memory
//! most of its page faults.
//!
//! The system may decline any of this advice. Either way the contents stay as they are.

const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// An array needs this many huge pages' worth to be sure of holding one whole.
const LEAST_FRESH: usize = 2;

/// Moving contents into huge pages copies them, which pays only for a larger array.
const LEAST_MOVED: usize = 8;

enum Advice {
    /// Use huge pages for what is written from now on.
    Use,
    /// Move what is there into them.
    Collapse,
}

/// Asks for huge pages for the room that `vector` has not yet written to.
pub(crate) fn expect_large<T>(vector: &Vec<T>) {
    let bytes = vector.capacity() * size_of::<T>();
    if bytes >= LEAST_FRESH * HUGE_PAGE {
        // Whole pages, or the allocator's mapping would be split, and could no longer grow in place.
        let start = vector.as_ptr().cast::<u8>();
        let before = start.addr() % PAGE;
        advise(start.wrapping_sub(before), before + bytes, Advice::Use);
    }
}

/// An empty vector with room for `len` entries, in huge pages if it is large.
pub(crate) fn reserved<T>(len: usize) -> Vec<T> {
    let vector = Vec::with_capacity(len);
    expect_large(&vector);
    vector
}

/// Makes room for `more` entries, in huge pages if the vector is large.
#[inline]
pub(crate) fn reserve<T>(vector: &mut Vec<T>, more: usize) {
    if vector.capacity() - vector.len() < more {
        vector.reserve(more);
        expect_large(vector);
    }
}

/// Asks for memory that has been written already to be moved into huge pages.
pub(crate) fn prefer_huge_pages<T>(memory: &[T]) {
    // Collapsing would override an administrator's choice, so look that up.
    let allowed = || {
        let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        setting.is_ok_and(|setting| !setting.contains("[never]"))
    };
    if size_of_val(memory) < LEAST_MOVED * HUGE_PAGE || !allowed() {
        return;
    }
    let start = memory.as_ptr().cast::<u8>();
    let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    let len = (size_of_val(memory) - skipped) / HUGE_PAGE * HUGE_PAGE;
    for advice in [Advice::Use, Advice::Collapse] {
        advise(start.wrapping_add(skipped), len, advice);
    }
}

#[cfg(target_os = "linux")]
fn advise(start: *const u8, len: usize, advice: Advice) {
    /// Not in `libc` for every C library. Kernels before 6.1 refuse it.
    const MADV_COLLAPSE: libc::c_int = 25;
    let advice = match advice {
        Advice::Use => libc::MADV_HUGEPAGE,
        Advice::Collapse => MADV_COLLAPSE,
    };
    // SAFETY: neither advice changes what any memory holds, or whether it may be used.
    unsafe { libc::madvise(start.cast_mut().cast(), len, advice) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: *const u8, _: usize, _: Advice) {}
