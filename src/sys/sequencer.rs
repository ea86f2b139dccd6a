//! Letting threads at a value in a fixed order.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Gives a value to turn 0, then to turn 1, and so on, until it is closed.
pub struct Sequencer<T> {
    state: Mutex<SequencerState<T>>,
    changed: Condvar,
}

struct SequencerState<T> {
    value: T,
    /// Whose turn it is. `None` once closed.
    turn: Option<u64>,
    waiting: usize,
}

impl<T> Sequencer<T> {
    pub fn new(value: T) -> Self {
        Self {
            state: Mutex::new(SequencerState { value, turn: Some(0), waiting: 0 }),
            changed: Condvar::new(),
        }
    }

    /// Blocks until `turn`, then runs `step`, which says whether there are to be more state.
    /// Returns false, without running it, if the sequencer closes first.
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

    /// A guard that keeps a bug in one thread from leaving the others waiting for its turn.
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
