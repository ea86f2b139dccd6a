//! What detection hands to the read loop.

use crate::formats::Layout;
use crate::input::Text;

/// An input whose layout is known, standing at its first record.
pub struct Body {
    pub text: Text,
    pub layout: Layout,
    pub first_line: u64,
    pub max_record: usize,
    /// Whether the comments among the records are wanted.
    pub keeps_comments: bool,
}
