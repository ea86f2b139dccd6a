//! The caller's description of what to read.
//!
//! The command and the library's `Reader` each build an [`InputPlan`] and pass it to `Inputs::new`.

use encoding_rs::Encoding;

use crate::read::bytes::Source;
use crate::read::detect::ReadOptions;
use crate::read::scan::Tuning;

/// The inputs to read, and the settings for reading them.
#[derive(Clone, Copy)]
pub struct InputPlan<'a> {
    pub sources: &'a [Source],
    /// The text encoding that the user stated, or `None` to detect it.
    pub encoding: Option<&'static Encoding>,
    pub options: &'a ReadOptions,
    pub tuning: Tuning,
}

/// What a sampling design requires of record numbers when there are several inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    /// Records are numbered 0, 1, 2, ... across all the inputs, and are delivered in that order. A
    /// seeded sample needs this, because a record's random numbers depend on its record number.
    Consecutive,
    /// Record numbers increase through the inputs, but may jump from one file to the next. This
    /// allows several files to be read at the same time, and delivered in any order.
    Increasing,
}
