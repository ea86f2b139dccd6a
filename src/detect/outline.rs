//! The result of running all the steps of detection on a head.

use super::verdict::Doubt;
use crate::formats::Layout;

/// What the head says about its input.
pub struct Outline {
    pub layout: Layout,
    /// The lines above the header that are not printed, as they stand.
    pub preamble: Vec<u8>,
    /// Where the records start: in bytes, and in lines from the top of the head.
    pub start: usize,
    pub start_line: u64,
    /// What is to be said about the reading, which is nothing if all steps were sure.
    pub doubts: Vec<Doubt>,
}
