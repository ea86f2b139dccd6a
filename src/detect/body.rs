//! The final result of detection, which `stream` hands to the read loop in `scan`.

use std::sync::Arc;

use crate::columns::Header;
use crate::formats::Layout;
use crate::input::Text;

/// An input whose layout is known, positioned at its first record.
pub struct Body {
    pub text: Text,
    pub layout: Layout,
    /// The line number, counting from 1, at which `text` is positioned.
    pub first_line: u64,
    /// The greatest length of a record, in bytes. A longer record is an error.
    pub max_record: usize,
    /// Whether the read loop must return the text of comment lines that it finds between records.
    /// If false, it only counts those lines.
    pub keeps_comments: bool,
    /// The header that a second header among the records must agree with.
    pub first_header: Option<Arc<Header>>,
}
