//! Huge pages for large matrices, which spare a product up to a fifth of its time.

/// Asks Linux to keep this memory in huge pages: what is written later, and what is there already.
/// The system may decline. Either way the contents stay as they are.
#[cfg(target_os = "linux")]
pub(super) fn prefer_huge_pages<T>(memory: &[T]) {
    const PAGE: usize = 2 << 20;
    /// Not in `libc` for every C library. Kernels before 6.1 refuse it.
    const MADV_COLLAPSE: libc::c_int = 25;

    // Collapsing would override an administrator's choice, so look that up.
    let allowed = || {
        let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        setting.is_ok_and(|setting| !setting.contains("[never]"))
    };
    if size_of_val(memory) < 8 * PAGE || !allowed() {
        return;
    }
    let start = memory.as_ptr().cast::<libc::c_void>().cast_mut();
    let skipped = start.addr().next_multiple_of(PAGE) - start.addr();
    let len = (size_of_val(memory) - skipped) / PAGE * PAGE;
    for advice in [libc::MADV_HUGEPAGE, MADV_COLLAPSE] {
        // SAFETY: the range lies within `memory`, and neither advice changes what it holds.
        unsafe { libc::madvise(start.wrapping_byte_add(skipped), len, advice) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn prefer_huge_pages<T>(_: &[T]) {}

/// An empty vector with room for `len` entries, in huge pages if it is large.
pub(super) fn reserved<T>(len: usize) -> Vec<T> {
    let mut vector = Vec::with_capacity(len);
    prefer_huge_pages(vector.spare_capacity_mut());
    vector
}
