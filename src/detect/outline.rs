//! The result of running all the steps of detection on one head. `chain` produces it, and the
//! `Detector` turns it into a `Body` and notes for the user.

use super::verdict::Doubt;
use crate::formats::Layout;

/// An input's layout and the position of its first record, as far as the head shows them.
pub struct Outline {
    pub layout: Layout,
    /// The exact bytes of the lines above the table that are left out of the sample, such as
    /// titles.
    pub preamble: Vec<u8>,
    /// The byte offset in the head at which the records start.
    pub start: usize,
    /// The number of lines in the head before `start`.
    pub start_line: u64,
    /// The notes for the user: each step's doubts, and a report of any skipped preamble.
    pub doubts: Vec<Doubt>,
}
