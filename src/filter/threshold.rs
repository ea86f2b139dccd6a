//! A threshold that the reservoir lowers and the filter threads read.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::sampling::ArrivalTime;

/// The latest arrival time at which a record can still be drawn.
///
/// The value only falls while filters are reading it. A filter that sees an old value therefore
/// picks some records needlessly, but never misses one, and no stronger memory ordering is needed.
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
        // Even a store of the same value would evict the cache line from the other cores.
        if self.get() != time {
            self.0.store(time.to_bits(), Relaxed);
        }
    }
}
