//! Letting threads at a value in a fixed order.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Gives a value to turn 0, then to turn 1, and so on, until it is closed.
pub struct Turnstile<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    value: T,
    /// Whose turn it is. `None` once closed.
    turn: Option<u64>,
    waiting: usize,
}

impl<T> Turnstile<T> {
    pub fn new(value: T) -> Self {
        Self {
            state: Mutex::new(State { value, turn: Some(0), waiting: 0 }),
            changed: Condvar::new(),
        }
    }

    /// Blocks until `turn`, then runs `step`, which says whether there are to be more turns.
    /// Returns false, without running it, if the turnstile closes first.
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
        self.release(state);
        true
    }

    /// A guard that keeps a bug in one thread from leaving the others waiting for its turn.
    pub fn close_on_panic(&self) -> impl Drop {
        CloseOnPanic(self)
    }

    pub fn into_inner(self) -> T {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).value
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn release(&self, state: MutexGuard<'_, State<T>>) {
        let anyone = state.waiting > 0;
        drop(state);
        if anyone {
            self.changed.notify_all();
        }
    }
}

struct CloseOnPanic<'a, T>(&'a Turnstile<T>);

impl<T> Drop for CloseOnPanic<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let mut state = self.0.lock();
            state.turn = None;
            self.0.release(state);
        }
    }
}
