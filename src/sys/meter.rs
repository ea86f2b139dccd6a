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

/// Keeps a total of the memory of the [`Charge`]s that have not been dropped.
#[derive(Clone, Debug, Default)]
pub struct MemoryMeter(Arc<AtomicUsize>);

/// The memory of one record, which counts towards a [`MemoryMeter`] until this value is dropped.
#[derive(Debug)]
pub struct Charge {
    bytes: usize,
    meter: MemoryMeter,
}

/// A copy of a record, together with its [`Charge`].
#[derive(Debug)]
pub struct HeldRecord {
    record: Box<[u8]>,
    _charge: Charge,
}

impl MemoryMeter {
    pub fn charge(&self, record: &[u8]) -> Charge {
        let bytes = record.len() + OVERHEAD;
        self.0.fetch_add(bytes, Relaxed);
        Charge { bytes, meter: self.clone() }
    }

    pub fn hold(&self, record: &[u8]) -> HeldRecord {
        HeldRecord { record: record.into(), _charge: self.charge(record) }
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

impl Drop for Charge {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(self.bytes, Relaxed);
    }
}
