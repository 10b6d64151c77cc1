//! Growing the large buffers of a tape.

/// The least buffer that is worth huge pages, in bytes.
const LARGE: usize = 1 << 22;

/// As [`Vec::reserve`], but asks for huge pages if the buffer is large. That saves most of the page
/// faults, which would double the time of a first linearisation.
#[inline]
pub(super) fn reserve<T>(buffer: &mut Vec<T>, additional: usize) {
    if buffer.capacity() - buffer.len() < additional {
        buffer.reserve(additional);
        let bytes = buffer.capacity() * size_of::<T>();
        if bytes >= LARGE {
            advise_huge_pages(buffer.as_mut_ptr().cast(), bytes);
        }
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64", not(miri)))]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
    use std::ffi::{c_int, c_void};

    const PAGE: usize = 4096;
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
    }
    // Whole pages keep the allocator's mapping in one piece, so that it can still grow in place.
    let lead = start.addr() % PAGE;
    // SAFETY: this advice changes neither the contents nor the validity of any memory, and the
    // buffer works as before if it is refused.
    unsafe { madvise(start.wrapping_sub(lead).cast(), lead + bytes, MADV_HUGEPAGE) };
}

#[cfg(not(all(target_os = "linux", target_arch = "x86_64", not(miri))))]
fn advise_huge_pages(_: *mut u8, _: usize) {}
