//! How a reservoir's memory is shared out.
//!
//! Tables cannot be given up, so running out of room for them is an error. Times can be coarsened or
//! dropped, and records can be spilled.

/// The bytes in use.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// Keys, ranks and strata.
    pub tables: usize,
    /// The earliest times of every stratum.
    pub times: usize,
    pub records: usize,
}

impl Footprint {
    pub fn total(self) -> usize {
        self.tables + self.times + self.records
    }

    /// The least memory_limit for the tables. Records need as much again for spilling to make headway.
    pub fn memory_for_tables(self) -> usize {
        2 * self.tables
    }

    /// The least memory_limit under which the times are worth their room.
    pub fn memory_for_times(self) -> usize {
        self.memory_for_tables() + 4 * self.times
    }

    /// The least memory_limit under which the records can stay in memory after a sweep. With less than a
    /// quarter more to grow into, they would soon need sweeping again.
    pub fn memory_for_records(self) -> usize {
        self.total() + self.records / 4
    }
}
