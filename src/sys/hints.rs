//! Tells the processor and the kernel how memory is about to be used.
//!
//! The code that holds large samples in memory uses these hints to prefetch records, to get huge
//! pages and to return freed memory. A hint affects only speed and memory use, never a result, so a
//! failed hint is ignored. On a platform that lacks a hint, its function does the plain equivalent
//! or nothing.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::collections::TryReserveError;
use std::ptr;

#[cfg(target_os = "linux")]
use rustix::mm::{Advice, madvise};

use super::allocator::fallibly;

/// The size of a cache line, in bytes.
pub const CACHE_LINE: usize = 64;
/// The size of a huge page, in bytes.
const HUGE_PAGE: usize = 2 << 20;

thread_local! {
    /// The address of the page for [`prepare_needed_page`].
    static PAGE_NEEDED: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Starts loading the cache line that holds `items[index]`, and returns without waiting for it.
/// `index` may be out of range.
#[inline]
pub fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index).cast());
}

/// Starts loading every cache line of `item`.
#[inline]
pub fn prefetch_whole<T>(item: &T) {
    let offsets = (0..size_of::<T>()).step_by(CACHE_LINE).chain([size_of::<T>() - 1]);
    offsets
        .for_each(|offset| prefetch_address(ptr::from_ref(item).cast::<u8>().wrapping_add(offset)));
}

/// Starts loading a cache line into the second-level cache, which can have more loads in progress
/// at once than the first-level cache.
#[inline]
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
/// This is like [`Vec::try_reserve`], except that a vector of 4 MiB or more gets huge pages.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    if vector.capacity() - vector.len() < more {
        return grow(vector, more);
    }
    let (end, room) = (vector.as_ptr_range().end.addr(), vector.capacity() - vector.len());
    let enters_page = (end ^ (end + more * size_of::<T>())) >= HUGE_PAGE;
    if enters_page && room * size_of::<T>() > 4 * HUGE_PAGE {
        PAGE_NEEDED.set(Some(end.next_multiple_of(HUGE_PAGE) + 2 * HUGE_PAGE));
    }
    Ok(())
}

/// Has the kernel supply the huge page that a vector will need soon, if this thread has been adding
/// to one through [`reserve`]. Threads that add to a vector in turn call this between their turns.
/// They then wait for the kernel side by side, and do not hold each other up.
pub fn prepare_needed_page() {
    #[cfg(target_os = "linux")]
    if let Some(page) = PAGE_NEEDED.take() {
        // SAFETY: This advice changes neither the contents nor the protection of any page, and it
        // only fails if the vector has moved and nothing writable is at the address now.
        let _ = unsafe {
            madvise(ptr::without_provenance_mut(page), HUGE_PAGE, Advice::LinuxPopulateWrite)
        };
    }
}

/// Returns a vector of `count` zeros, or `None` if it cannot be allocated. A large vector gets huge
/// pages, and each page takes up physical memory only once it is written to.
#[cfg(feature = "cli")]
pub fn zeros(count: usize) -> Option<Vec<u64>> {
    let mut zeros = fallibly(|| bytemuck::allocation::try_zeroed_vec(count)).ok()?;
    if size_of_val(&zeros[..]) >= 2 * HUGE_PAGE {
        use_huge_pages(&mut zeros);
    }
    Some(zeros)
}

/// Frees `words` and returns its pages to the kernel. After a plain `drop`, glibc can keep a block
/// of up to 32 MiB without ever reusing it, which would count towards the peak memory.
#[cfg(target_os = "linux")]
pub fn release(mut words: Vec<u64>) {
    let (start, page) = (words.as_mut_ptr().cast::<u8>(), rustix::param::page_size());
    let first = start.addr().next_multiple_of(page);
    let length = (start.addr() + size_of_val(&words[..])).saturating_sub(first) / page * page;
    // SAFETY: These whole pages lie within `words`, which is not read again.
    let _ = unsafe { madvise(start.with_addr(first).cast(), length, Advice::LinuxDontNeed) };
}

#[cfg(not(target_os = "linux"))]
pub fn release(_: Vec<u64>) {}

/// Enlarges `vector` so that it has room for at least `more` further items.
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    /// An upper bound on the bytes that the allocator adds to a block for its own bookkeeping.
    const ALLOCATOR_HEADER: usize = 64;
    // Growing by a quarter reserves less unused memory than doubling would.
    let wanted = (vector.len() + more.max(vector.capacity() / 4)) * size_of::<T>();
    if wanted < 2 * HUGE_PAGE {
        return fallibly(|| vector.try_reserve(more));
    }
    // The allocator may move the block when it grows. Linux keeps the huge pages of a moved block
    // only if the block's size, including the header, is a multiple of the huge page size.
    let length = (wanted + 2 * HUGE_PAGE).next_multiple_of(HUGE_PAGE) - ALLOCATOR_HEADER;
    fallibly(|| vector.try_reserve_exact(length / size_of::<T>() - vector.len()))?;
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
    let start = vector.as_mut_ptr().cast::<u8>();
    // `madvise` needs an address at the start of a page.
    let offset_in_page = start.addr() % rustix::param::page_size();
    let length = offset_in_page + vector.capacity() * size_of::<T>();
    // SAFETY: Every page of the range overlaps a live allocation, and this advice changes neither
    // the contents nor the protection of any page.
    let _ = unsafe {
        madvise(start.wrapping_sub(offset_in_page).cast(), length, Advice::LinuxHugepage)
    };
}
