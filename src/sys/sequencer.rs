//! A lock that threads acquire in a fixed, numbered order.
//!
//! The read loop processes chunks of input on several threads, but some steps must handle the
//! chunks in input order. Each thread uses its chunk's number as its turn at a [`Sequencer`], so
//! the result does not depend on which thread is faster. `store` also uses one, so that sorted
//! records that several threads fetch from memory are still output in order.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Guards a value, and gives access to the thread with turn 0, then the thread with turn 1, and so
/// on. A thread can close the sequencer, which cancels all later turns.
pub struct Sequencer<T> {
    state: Mutex<SequencerState<T>>,
    /// Notified when the turn advances or the sequencer closes.
    changed: Condvar,
}

struct SequencerState<T> {
    value: T,
    /// The number of the turn that may run next, or `None` once the sequencer is closed.
    turn: Option<u64>,
    /// The number of threads that are waiting for their turn. When it is zero, the system call that
    /// wakes them is skipped.
    waiting: usize,
}

impl<T> Sequencer<T> {
    pub fn new(value: T) -> Self {
        Self {
            state: Mutex::new(SequencerState { value, turn: Some(0), waiting: 0 }),
            changed: Condvar::new(),
        }
    }

    /// Waits until all the turns before `turn` have run, and then runs `step` on the value. `step`
    /// returns true to let the next turn run, or false to close the sequencer.
    ///
    /// Returns whether `step` ran. It does not run if the sequencer is closed first.
    pub fn pass(&self, turn: u64, step: impl FnOnce(&mut T) -> bool) -> bool {
        let mut state = self.lock();
        while state.turn.is_some_and(|current| current != turn) {
            state.waiting += 1;
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        }
        if state.turn.is_none() {
            return false;
        }
        state.turn = step(&mut state.value).then_some(turn + 1);
        self.unlock_and_notify(state);
        true
    }

    /// Returns a guard that closes the sequencer if the current thread panics. Without the guard,
    /// the other threads would wait forever for the turn of the thread that panicked.
    pub fn close_on_panic(&self) -> impl Drop {
        CloseOnPanic(self)
    }

    pub fn into_inner(self) -> T {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).value
    }

    fn lock(&self) -> MutexGuard<'_, SequencerState<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unlock_and_notify(&self, state: MutexGuard<'_, SequencerState<T>>) {
        let has_waiters = state.waiting > 0;
        drop(state);
        if has_waiters {
            self.changed.notify_all();
        }
    }
}

struct CloseOnPanic<'a, T>(&'a Sequencer<T>);

impl<T> Drop for CloseOnPanic<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let mut state = self.0.lock();
            state.turn = None;
            self.0.unlock_and_notify(state);
        }
    }
}
