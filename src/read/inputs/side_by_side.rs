//! Reads several compressed files at the same time, when the sample does not have to be repeatable.
//!
//! Decompressing one gzip stream can use only one core. Files are normally read one after another,
//! because a file's record numbers depend on how many records came before it, and a seeded sample
//! depends on those numbers. Without a seed, `designs` calls [`Inputs::read_in_any_order`], which
//! gives each file its own range of record numbers. The numbers are still distinct, so the records'
//! random numbers are still independent, and they still increase through the inputs, so input order
//! can be restored.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::passes::EarlierInputs;
use super::{Delivery, Filter, HeldWarnings, InputPlan, Inputs};
use crate::read::bytes::Source;
use crate::read::scan::Tuning;
use crate::read::syntax::Error;
use crate::sys::threads::{self, Threads};

/// The most cores to use for reading files at the same time, unless `--threads` sets another limit.
const USEFUL_CORES: usize = 8;

impl Inputs<'_> {
    /// Makes one pass like [`read`](Self::read), but may read several compressed files at once.
    /// Record numbers may then jump between files, and chunks of different files may be delivered
    /// in any order. The warnings and errors are the same as those of `read`.
    pub fn read_in_any_order<F: Filter, E: From<F::Error> + From<Error> + Send>(
        &mut self,
        new_filter: impl Fn() -> F + Sync,
        deliver: impl FnMut(&mut F, Delivery<'_>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let InputPlan { sources, tuning, .. } = self.plan;
        let is_file =
            |source: &Source| matches!(source, Source::Path(_)) && source.size().is_some();
        let compressed = sources.iter().filter(|source| source.is_named_as_compressed()).count();
        let is_suited = compressed > 1
            && !self.expects_another_pass
            && self.replaced.is_empty()
            && sources.iter().all(is_file);
        let cores = if is_suited { tuning.threads.count(USEFUL_CORES) } else { 1 };
        if cores == 1 {
            return self.read(new_filter, deliver);
        }
        let readers = cores.min(sources.len());
        let tuning = Tuning {
            threads: NonZeroUsize::new(cores / readers).map_or(Threads::ONE, Threads::AtMost),
            ..tuning
        };
        let first_with_layout = self.find_layout()?;
        self.listener.pass_started();

        let (deliver, first_failed) = (Mutex::new(deliver), AtomicUsize::new(usize::MAX));
        let read_file = |index: usize| {
            // The warnings are held, so that those of all files can be reported in input order.
            let warnings = HeldWarnings::new(self.listener.progress());
            let plan = InputPlan { sources: &sources[index..=index], tuning, ..self.plan };
            let layout = self.layout().filter(|_| index > first_with_layout).cloned();
            // Give each file an equal share of the `u64` range of record numbers, so that the
            // numbers of different files cannot overlap. `records` is the first number of this
            // file's share.
            let records = u64::MAX / sources.len() as u64 * index as u64;
            let mut file = Inputs::new(plan, &warnings, Vec::new());
            file.earlier = EarlierInputs { records, layout };
            let read = file.read(&new_filter, |filter, delivery| {
                // Stop reading this file if one that is earlier in the list has failed, because
                // only the earliest file's error is reported.
                if first_failed.load(Relaxed) < index {
                    return Err(Error::io(delivery.name, io::ErrorKind::Interrupted.into()).into());
                }
                deliver.lock().unwrap_or_else(PoisonError::into_inner)(filter, delivery)
            });
            if read.is_err() {
                first_failed.fetch_min(index, Relaxed);
            }
            let tally = read.map(|()| file.tally);
            (tally, warnings.into_vec())
        };
        let (next, outcomes) = (AtomicUsize::new(0), Mutex::new(BTreeMap::new()));
        threads::share(readers, || {
            while let index = next.fetch_add(1, Relaxed)
                && index < sources.len().min(first_failed.load(Relaxed))
            {
                let outcome = read_file(index);
                outcomes.lock().unwrap_or_else(PoisonError::into_inner).insert(index, outcome);
            }
        });

        let outcomes = outcomes.into_inner().unwrap_or_else(PoisonError::into_inner);
        for (index, (tally, warnings)) in outcomes {
            warnings.into_iter().for_each(|warning| self.listener.warn(warning));
            let tally = tally?;
            self.tally.join_units(tally.units, &sources[index].name())?;
            self.tally.add_counts(tally);
        }
        self.listener.pass_ended();
        Ok(())
    }
}
