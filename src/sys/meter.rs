//! Counts the memory of records that are kept one by one, each in its own allocation.
//!
//! `--merge`, `--pps` and every `Sampler` hold records in this way. They cannot spill, so the
//! command uses the count to stop with an error when they exceed `--max-memory`.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// A generous estimate of the extra bytes that each record costs: the allocator's bookkeeping, and
/// the record's slot in a list or map.
const OVERHEAD: usize = 160;

/// Makes [`HeldRecord`]s, and keeps a total of the memory of those that have not been dropped.
#[derive(Clone, Debug, Default)]
pub struct MemoryMeter(Arc<AtomicUsize>);

/// A copy of a record that counts towards a [`MemoryMeter`] until it is dropped.
#[derive(Debug)]
pub struct HeldRecord {
    record: Box<[u8]>,
    meter: MemoryMeter,
}

impl MemoryMeter {
    pub fn hold(&self, record: &[u8]) -> HeldRecord {
        self.0.fetch_add(record.len() + OVERHEAD, Relaxed);
        HeldRecord { record: record.into(), meter: self.clone() }
    }

    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

impl HeldRecord {
    pub fn record(&self) -> &[u8] {
        &self.record
    }
}

impl Drop for HeldRecord {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(self.record.len() + OVERHEAD, Relaxed);
    }
}
