//! The final result of detection, which `stream` hands to the read loop in `scan`.

use crate::read::bytes::Text;
use crate::read::columns::Header;
use crate::read::formats::Layout;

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
    /// The `#Fields:` line above the records, if no later one may differ from it even though the
    /// layout does not use its names.
    pub fixed_fields: Option<Header>,
}
