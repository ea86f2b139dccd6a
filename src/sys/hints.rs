//! Hints that make memory faster to reach and change nothing else.
#![allow(unsafe_code)]

use std::collections::TryReserveError;

/// Starts loading the cache line of the item at `place`, which may be out of range. It goes to the
/// second-level cache, which can have more loads under way than the first.
#[inline(always)]
pub fn prefetch<T>(items: &[T], place: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(items.as_ptr().wrapping_add(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, place);
}

/// Makes room for `more` items in a vector that may grow very large.
///
/// A large one gets huge pages, which are several times cheaper to fill and to read at random.
/// Linux keeps them when it moves the vector only if that is a whole number of them long.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    if vector.capacity() - vector.len() >= more { Ok(()) } else { grow(vector, more) }
}

fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    const HUGE_PAGE: usize = 2 << 20;
    const ALLOCATOR_HEADER: usize = 64;
    let wanted = (vector.len() + more).max(2 * vector.capacity()) * size_of::<T>();
    if wanted < 4 * HUGE_PAGE {
        return vector.try_reserve(more);
    }
    let length = (wanted + 2 * ALLOCATOR_HEADER).next_multiple_of(HUGE_PAGE) - ALLOCATOR_HEADER;
    vector.try_reserve_exact(length / size_of::<T>() - vector.len())?;
    #[cfg(target_os = "linux")]
    prefer_huge_pages(vector);
    Ok(())
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(vector: &mut Vec<T>) {
    use rustix::mm::{Advice, madvise};
    let start = vector.as_mut_ptr().cast::<u8>();
    let into_page = start.addr() % rustix::param::page_size();
    let length = into_page + vector.capacity() * size_of::<T>();
    // SAFETY: every page of the range overlaps a live allocation, and this advice changes neither
    // the contents nor the protection of any page.
    let _ = unsafe { madvise(start.wrapping_sub(into_page).cast(), length, Advice::LinuxHugepage) };
}
