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
        choose_pages(&mut zeros, 0);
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
    // The steps are small, since the kind of page is chosen afresh at each.
    let wanted = (vector.len() + more.max(vector.capacity() / 4)) * size_of::<T>();
    if wanted < 2 * HUGE_PAGE {
        return vector.try_reserve(more);
    }
    let length = (wanted + 2 * HUGE_PAGE).next_multiple_of(HUGE_PAGE) - ALLOCATOR_HEADER;
    vector.try_reserve_exact(length / size_of::<T>() - vector.len())?;
    choose_pages(vector, vector.len());
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn choose_pages<T>(_: &mut Vec<T>, _: usize) {}

/// Asks for huge pages, and takes that back if the first past the `used` items is slow in coming. It
/// may be ten times as slow as small ones if memory must be compacted for it, or in a virtual machine
/// that gives its free huge pages back to the host and keeps the small ones.
#[cfg(target_os = "linux")]
fn choose_pages<T>(vector: &mut Vec<T>, used: usize) {
    use std::ops::Range;
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    use std::time::{Duration, Instant};

    use rustix::mm::{Advice, madvise};

    const SLOW: Duration = Duration::from_millis(1);
    const MOST_SLOW_PAGES: u32 = 3;
    static SLOW_PAGES: AtomicU32 = AtomicU32::new(0);

    let start = vector.as_mut_ptr().cast::<u8>();
    let address = |items: usize| start.addr() + items * size_of::<T>();
    let whole =
        start.addr() - start.addr() % rustix::param::page_size()..address(vector.capacity());
    let next_page = address(used).next_multiple_of(HUGE_PAGE);
    let advise = |range: Range<usize>, advice| {
        let length = range.end.min(whole.end).saturating_sub(range.start);
        // SAFETY: every page of the range overlaps a live allocation, and none of the three kinds of
        // advice below changes the contents or the protection of any page.
        let _ = unsafe { madvise(start.with_addr(range.start).cast(), length, advice) };
    };
    if SLOW_PAGES.load(Relaxed) < MOST_SLOW_PAGES {
        advise(whole.clone(), Advice::LinuxHugepage);
        let asked = Instant::now();
        advise(next_page..next_page + HUGE_PAGE, Advice::LinuxPopulateWrite);
        if asked.elapsed() < SLOW {
            return;
        }
        SLOW_PAGES.fetch_add(1, Relaxed);
    }
    advise(whole.clone(), Advice::LinuxNoHugepage);
}
