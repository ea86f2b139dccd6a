//! Lets the command end with an error message when an allocation fails, where Rust would abort.
//!
//! `main.rs` installs the [`Allocator`], so programs that use the library are not affected. It is a
//! last resort. Code that can recover from a failed allocation, or can say which input caused it,
//! makes the allocation inside [`fallibly`] and handles the failure itself.
//!
//! No destructor runs after a failed allocation. Temporary files that have names are therefore
//! listed here by [`create_temporary`], so that they can still be removed.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::LinkedList;
use std::ffi::CString;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, panic};

thread_local! {
    /// True while this thread is inside [`fallibly`].
    static HANDLES_FAILURE: Cell<bool> = const { Cell::new(false) };
}

/// The paths of the files to remove after a failed allocation. This is a linked list because a
/// prepared entry can be appended to one without allocating. A thread whose allocation failed while
/// it held the lock would wait for itself.
static TEMPORARIES: Mutex<LinkedList<CString>> = Mutex::new(LinkedList::new());

/// The system's allocator, with a function to call when it has no more memory.
pub struct Allocator {
    /// Reports the failure and ends the process. It must neither allocate nor panic.
    pub(crate) give_up: fn() -> !,
}

impl Allocator {
    /// Prepares the process for a limit on its memory. Call this before any thread is started.
    ///
    /// Some memory does not come from this allocator, such as the stack on which a new thread
    /// handles signals, and the state of a library that is written in C. The code that asks for it
    /// panics if it is refused, so such a panic is made to end the command like a failed
    /// allocation.
    pub(crate) fn prepare_for_limits(self) {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if io::Error::last_os_error().kind() == io::ErrorKind::OutOfMemory {
                self.fail();
            }
            report(panic);
        }));
        // glibc reserves 64 MiB of address space for each thread's heap. Under `ulimit -v`, the
        // threads share as many heaps as fit into an eighth of the limit.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::As).current {
            let heaps = (limit / 8 / (64 << 20)).clamp(1, 1024);
            // SAFETY: The call takes only numbers, and no other thread is allocating yet.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, heaps as libc::c_int) };
        }
    }

    #[inline]
    fn checked(&self, block: *mut u8) -> *mut u8 {
        if block.is_null() {
            self.fail();
        }
        block
    }

    /// Removes the temporary files and ends the process, unless the caller handles the failure.
    #[cold]
    #[inline(never)]
    fn fail(&self) {
        if HANDLES_FAILURE.get() {
            return;
        }
        // The lock is never released, so only one thread reports, however many run out of memory.
        let paths = temporaries();
        for path in paths.iter() {
            let _ = rustix::fs::unlink(path.as_c_str());
        }
        (self.give_up)()
    }
}

// SAFETY: Each method passes its arguments to `System` and returns that result unchanged, or else
// ends the process without unwinding.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller meets the requirements of this method, which are those of `System`.
        self.checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller meets the requirements of this method, which are those of `System`.
        self.checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `block` came from `System`, and the caller meets the other requirements.
        self.checked(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System`, and the caller meets the other requirements.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `allocate`, which must use only calls that return an error when memory runs out, such as
/// [`Vec::try_reserve`]. Outside this function, the command ends before such a call can return.
pub fn fallibly<T>(allocate: impl FnOnce() -> T) -> T {
    let before = HANDLES_FAILURE.replace(true);
    let result = allocate();
    HANDLES_FAILURE.set(before);
    result
}

/// Calls `create` to make a file at `path`. If that succeeds, a later failed allocation removes the
/// file, provided that it still has that name.
pub fn create_temporary<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut entry = LinkedList::from([CString::new(path.as_os_str().as_encoded_bytes())?]);
    let created = create()?;
    temporaries().append(&mut entry);
    Ok(created)
}

/// Makes a failed allocation leave the temporary files that have been created so far.
pub fn keep_temporaries() {
    temporaries().clear();
}

fn temporaries() -> MutexGuard<'static, LinkedList<CString>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}
