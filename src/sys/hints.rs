//! Hints that make memory faster to reach and change nothing else.
#![allow(unsafe_code)]

/// Starts loading the cache line at `offset` in `bytes`, which may be out of range.
#[inline(always)]
pub fn prefetch(bytes: &[u8], offset: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(offset).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (bytes, offset);
}

/// Asks for huge pages behind a large vector, which makes filling it several times cheaper.
pub fn prefer_huge_pages<T>(vector: &Vec<T>) {
    let length = vector.capacity() * size_of::<T>();
    if length < 8 << 20 {
        return;
    }
    #[cfg(target_os = "linux")]
    {
        use rustix::mm::{Advice, madvise};
        let start = vector.as_ptr().cast::<u8>().cast_mut();
        let into_page = start.addr() % rustix::param::page_size();
        let page = start.wrapping_sub(into_page).cast();
        // SAFETY: every page of the range overlaps a live allocation, and this advice changes
        // neither the contents nor the protection of any page.
        let _ = unsafe { madvise(page, length + into_page, Advice::LinuxHugepage) };
    }
}
