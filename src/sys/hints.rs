//! Hints that make memory faster to reach and change nothing else.
#![allow(unsafe_code)]

use std::collections::TryReserveError;
use std::ptr;

pub const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// Starts loading the cache line of the item at `place`, which may be out of range. It goes to the
/// second-level cache, which can have more loads under way than the first.
#[inline(always)]
pub fn prefetch<T>(items: &[T], place: usize) {
    prefetch_address(items.as_ptr().wrapping_add(place).cast());
}

/// Starts loading every cache line of `item`.
#[inline(always)]
pub fn prefetch_whole<T>(item: &T) {
    let offsets = (0..size_of::<T>()).step_by(CACHE_LINE).chain([size_of::<T>() - 1]);
    offsets
        .for_each(|offset| prefetch_address(ptr::from_ref(item).cast::<u8>().wrapping_add(offset)));
}

#[inline(always)]
fn prefetch_address(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Makes room for `more` items in a vector that may grow very large.
///
/// A large one gets huge pages, which are several times cheaper to fill and to read at random.
/// Linux keeps them when it moves the vector only if that is a whole number of them long.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    if vector.capacity() - vector.len() >= more { Ok(()) } else { grow(vector, more) }
}

/// So many zeros, if there is memory for them. Its pages are untouched until they are written to.
#[cfg(feature = "cli")]
pub fn zeros(count: usize) -> Option<Vec<u64>> {
    let mut zeros = bytemuck::allocation::try_zeroed_vec(count).ok()?;
    if size_of_val(&zeros[..]) >= 2 * HUGE_PAGE {
        use_huge_pages(&mut zeros);
    }
    Some(zeros)
}

/// Frees `words` and gives their pages back. glibc would keep up to 32 MiB, and may not use them again.
pub fn release(mut words: Vec<u64>) {
    let (start, page) = (words.as_mut_ptr().cast::<u8>(), rustix::param::page_size());
    let first = start.addr().next_multiple_of(page);
    let length = (start.addr() + size_of_val(&words[..])).saturating_sub(first) / page * page;
    #[cfg(target_os = "linux")]
    // SAFETY: these whole pages lie within `words`, which is not read again.
    let _ = unsafe {
        rustix::mm::madvise(
            start.with_addr(first).cast(),
            length,
            rustix::mm::Advice::LinuxDontNeed,
        )
    };
    #[cfg(not(target_os = "linux"))]
    let _ = length;
}

fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    const ALLOCATOR_HEADER: usize = 64;
    // Growing by a quarter reserves less unused memory than doubling would.
    let wanted = (vector.len() + more.max(vector.capacity() / 4)) * size_of::<T>();
    if wanted < 2 * HUGE_PAGE {
        return vector.try_reserve(more);
    }
    let length = (wanted + 2 * HUGE_PAGE).next_multiple_of(HUGE_PAGE) - ALLOCATOR_HEADER;
    vector.try_reserve_exact(length / size_of::<T>() - vector.len())?;
    use_huge_pages(vector);
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn use_huge_pages<T>(_: &mut Vec<T>) {}

/// Asks Linux to back the whole capacity of `vector` with huge pages. They need fewer page faults
/// to fill, and fewer address translations to read in random order. Without them, shuffling 500 MB
/// takes about a quarter longer.
#[cfg(target_os = "linux")]
fn use_huge_pages<T>(vector: &mut Vec<T>) {
    use rustix::mm::{Advice, madvise};

    let start = vector.as_mut_ptr().cast::<u8>();
    // `madvise` needs an address at the start of a page.
    let offset_in_page = start.addr() % rustix::param::page_size();
    let length = offset_in_page + vector.capacity() * size_of::<T>();
    // SAFETY: every page of the range overlaps a live allocation, and this advice changes neither
    // the contents nor the protection of any page.
    let _ = unsafe {
        madvise(start.wrapping_sub(offset_in_page).cast(), length, Advice::LinuxHugepage)
    };
}
