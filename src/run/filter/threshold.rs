//! The cutoff for records' random sort keys. The reservoir, which holds the sample so far, lowers
//! the cutoff, and the filter threads read it to discard records early.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::sampling::ArrivalTime;

/// The largest random sort key with which a record can still be drawn.
///
/// The value only falls while filters are reading it. A filter that sees an old value therefore
/// keeps some records needlessly, but never misses one, so relaxed memory ordering is enough.
#[derive(Debug)]
pub struct SharedThreshold(AtomicU64);

impl SharedThreshold {
    pub fn new(time: ArrivalTime) -> Self {
        Self(AtomicU64::new(time.to_bits()))
    }

    #[inline]
    pub fn get(&self) -> ArrivalTime {
        ArrivalTime::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, time: ArrivalTime) {
        // An unchanged value is not written, because any write evicts the cache line from the other
        // cores.
        if self.get() != time {
            self.0.store(time.to_bits(), Relaxed);
        }
    }
}
