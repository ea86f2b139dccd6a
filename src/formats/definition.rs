//! What must be supplied to define a format whose layout is fixed, such as FASTQ or VCF.

use super::added::{Added, Field};
use super::text::starts_with_ignoring_case;
use crate::columns::{Example, FieldReader};
use crate::framing::LineRule;
use crate::syntax::Problem;

#[derive(Debug)]
pub struct Syntax {
    /// Whether a head is in this format.
    pub resemblance: fn(&[u8]) -> Resemblance,
    pub records: &'static dyn LineRule,
    /// Whether any line is a record as long as no column is read, as in JSON Lines.
    pub is_lines_with_columns: bool,
    pub header: HeaderRule,
    /// A reader for the columns of an input that starts like the example.
    pub columns: fn(&Example<'_>) -> Result<Box<dyn FieldReader>, Problem>,
    /// Adds a field to a record, given without its last line end.
    pub add_field: fn(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>),
    /// The line that declares such a field. It goes above the header's last line.
    pub declare_field: fn(Added) -> Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resemblance {
    None,
    /// Enough for a file whose name says that it is in the format.
    Some,
    /// Enough to say so of a pipe.
    Plain,
}

/// Which lines on top are the header.
#[derive(Clone, Copy, Debug)]
pub enum HeaderRule {
    /// Those that start with one of these.
    Prefixed(&'static [&'static str]),
    /// All up to and including the first that starts with this, in any case.
    Through(&'static str),
}

impl HeaderRule {
    /// Whether `line` is part of the header, given that all before it are, and whether it is the last.
    pub fn takes(self, line: &[u8]) -> (bool, bool) {
        match self {
            Self::Prefixed(prefixes) => {
                (prefixes.iter().any(|prefix| line.starts_with(prefix.as_bytes())), false)
            }
            Self::Through(last) => (true, starts_with_ignoring_case(line.trim_ascii_start(), last)),
        }
    }
}
