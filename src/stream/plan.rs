//! What the caller asks to have read.

use encoding_rs::Encoding;

use crate::detect::ReadOptions;
use crate::input::Source;
use crate::scan::Tuning;

/// What to read, and how.
#[derive(Clone, Copy)]
pub struct InputPlan<'a> {
    pub sources: &'a [Source],
    pub encoding: Option<&'static Encoding>,
    pub options: &'a ReadOptions,
    pub tuning: Tuning,
}

/// Whether records must be numbered, and delivered, straight through all the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    Consecutive,
    /// It is enough that the numbers rise.
    Rising,
}
