//! Records kept one by one, by code that cannot spill them.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// A generous figure for what surrounds a record: its allocation, and its place in a list or map.
const OVERHEAD: usize = 160;

/// Keeps count of the memory in the records that it has handed out and that still exist.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<AtomicUsize>);

#[derive(Debug)]
pub struct Held {
    record: Box<[u8]>,
    meter: Meter,
}

impl Meter {
    pub fn hold(&self, record: &[u8]) -> Held {
        self.0.fetch_add(record.len() + OVERHEAD, Relaxed);
        Held { record: record.into(), meter: self.clone() }
    }

    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }
}

impl Held {
    pub fn record(&self) -> &[u8] {
        &self.record
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.meter.0.fetch_sub(self.record.len() + OVERHEAD, Relaxed);
    }
}
