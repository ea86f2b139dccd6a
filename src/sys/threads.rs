//! Decides how many threads a piece of work gets, and runs work on them.
//!
//! The `-j` flag becomes a [`Threads`] value, which is passed to everything that works in parallel:
//! reading, decompressing, sorting and compressing. Each of those calls [`Threads::count`].

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::{iter, thread};

/// The user's limit on the number of threads.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    /// Use as many threads as the work can keep busy, up to the number of cores.
    Auto,
    /// Use this many threads, or the number of cores if that is smaller.
    AtMost(NonZeroUsize),
    /// Use exactly this many threads, so that a test behaves the same on every machine.
    #[cfg(any(test, fuzzing))]
    Exactly(usize),
}

impl Threads {
    pub const ONE: Self = Self::AtMost(NonZeroUsize::MIN);

    /// Returns the number of threads to use. `useful` is the most that the work can keep busy, and
    /// applies only if the user has set no limit.
    pub fn count(self, useful: usize) -> usize {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        match self {
            Self::Auto => useful.min(cores()),
            Self::AtMost(most) => most.get().min(cores()),
            #[cfg(any(test, fuzzing))]
            Self::Exactly(count) => count,
        }
    }
}

/// Runs `first` on a new thread and `second` on this one, and returns both results. If no thread
/// can be started, runs both on this thread, one after the other.
pub fn join<T: Send>(mut first: impl FnMut() -> T + Send, second: impl FnOnce() -> T) -> [T; 2] {
    let (helped, second) = thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &mut first).ok();
        let second = second();
        (helper.map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic))), second)
    });
    [helped.unwrap_or_else(first), second]
}

/// Runs `work` on `count` threads at once, one of which is this one. Each call of `work` must take
/// tasks until none is left, because the system may refuse to start the other threads.
pub fn share(count: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 1..count {
            let _ = thread::Builder::new().spawn_scoped(scope, &work);
        }
        work();
    });
}

type Task = Box<dyn FnOnce() + Send>;

/// Threads that compress or decompress blocks. Each task starts one more thread until the limit is
/// reached, so a small file starts few threads. The threads exit when the pool is dropped.
pub struct Pool {
    tasks: SyncSender<Task>,
    /// The receiving end of `tasks`, which all the threads share.
    queue: Arc<Mutex<Receiver<Task>>>,
    workers: usize,
    max_workers: usize,
}

impl Pool {
    pub fn new(max_workers: usize) -> Self {
        let (tasks, queue) = sync_channel(max_workers);
        Self { tasks, queue: Arc::new(Mutex::new(queue)), workers: 0, max_workers }
    }

    /// Queues `work`, and returns the channel on which its result will arrive, so that a caller can
    /// collect results in order whichever thread finishes first. Blocks while the queue is full. If
    /// the system refuses to start any thread, the calling thread does the work.
    pub fn submit<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Receiver<T> {
        if self.workers < self.max_workers {
            let queue = Arc::clone(&self.queue);
            let next_task = move || queue.lock().ok()?.recv().ok();
            let serve = move || iter::from_fn(next_task).for_each(|task| task());
            self.workers += usize::from(thread::Builder::new().spawn(serve).is_ok());
        }
        let (reply, result) = sync_channel(1);
        let task = move || drop(reply.send(work()));
        match self.workers {
            0 => task(),
            // Sending cannot fail, because the pool itself holds the receiving end.
            _ => drop(self.tasks.send(Box::new(task))),
        }
        result
    }
}
