//! Reading several compressed files at once, for a sample that nobody can ask to repeat.
//!
//! One gzip stream can keep only one core busy, and a file's record numbers follow from the files
//! before it. Without a seed they need not: each file gets a range of numbers of its own, so arrival
//! times are just as independent, and the numbers still rise through the input.

use std::num::NonZeroUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::{io, thread};

use super::inputs::Earlier;
use super::{Delivery, Filter, InputPlan, Inputs, Listener, Tally};
use crate::input::Source;
use crate::scan::Tuning;
use crate::syntax::Error;
use crate::sys::threads::Threads;

/// Keeps one file's warnings until those of the files before it have been given.
struct DeferredWarnings {
    held: Mutex<Vec<Error>>,
    progress: Arc<AtomicU64>,
}

impl Listener for DeferredWarnings {
    fn warn(&self, warning: Error) {
        self.held.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    fn progress(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.progress)
    }
}

/// What came of reading one file.
struct FileOutcome<E> {
    index: usize,
    warnings: Vec<Error>,
    tally: Result<Tally, E>,
}

impl Inputs<'_> {
    /// As [`read`](Self::read), but records may have other numbers, and chunks of
    /// different files may be delivered in any order. Warnings and errors are the same.
    pub fn read_in_any_order<F: Filter, E: From<F::Error> + From<Error> + Send>(
        &mut self,
        new_filter: impl Fn() -> F + Sync,
        deliver: impl FnMut(&mut F, Delivery<'_>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let InputPlan { sources, tuning, .. } = self.plan;
        let is_file =
            |source: &Source| matches!(source, Source::Path(_)) && source.size().is_some();
        let packed = sources.iter().filter(|source| source.is_named_as_compressed()).count();
        let is_suited = packed > 1
            && !self.expects_another_pass
            && self.replaced.is_empty()
            && sources.iter().all(is_file);
        let cores = if is_suited { tuning.threads.count(8) } else { 1 };
        if cores == 1 {
            return self.read(new_filter, deliver);
        }
        let readers = cores.min(sources.len());
        let tuning = Tuning {
            threads: NonZeroUsize::new(cores / readers).map_or(Threads::ONE, Threads::AtMost),
            ..tuning
        };
        let with_layout = self.find_layout()?;

        let (deliver, first_failed) = (Mutex::new(deliver), AtomicUsize::new(usize::MAX));
        let read_file = |index: usize| {
            let warnings =
                DeferredWarnings { held: Mutex::default(), progress: self.listener.progress() };
            let plan = InputPlan { sources: &sources[index..=index], tuning, ..self.plan };
            let layout = self.layout().filter(|_| index > with_layout).cloned();
            let records = u64::MAX / sources.len() as u64 * index as u64;
            let mut file = Inputs::new(plan, &warnings, Vec::new());
            file.earlier = Earlier { records, layout };
            let read = file.read(&new_filter, |filter, delivery| {
                if first_failed.load(Relaxed) < index {
                    return Err(Error::io(delivery.name, io::ErrorKind::Interrupted.into()).into());
                }
                deliver.lock().unwrap_or_else(PoisonError::into_inner)(filter, delivery)
            });
            if read.is_err() {
                first_failed.fetch_min(index, Relaxed);
            }
            let tally = read.map(|()| file.tally);
            let warnings = warnings.held.into_inner().unwrap_or_else(PoisonError::into_inner);
            FileOutcome { index, warnings, tally }
        };
        let (next, outcomes) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = || {
            while let index = next.fetch_add(1, Relaxed)
                && index < sources.len().min(first_failed.load(Relaxed))
            {
                let outcome = read_file(index);
                outcomes.lock().unwrap_or_else(PoisonError::into_inner).push(outcome);
            }
        };
        thread::scope(|scope| {
            for _ in 1..readers {
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });

        let mut outcomes = outcomes.into_inner().unwrap_or_else(PoisonError::into_inner);
        outcomes.sort_unstable_by_key(|outcome| outcome.index);
        for FileOutcome { warnings, tally, .. } in outcomes {
            warnings.into_iter().for_each(|warning| self.listener.warn(warning));
            self.tally.add_counts(tally?);
        }
        Ok(())
    }
}
