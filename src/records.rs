//! Temporary re-exports under old paths, for the folders that do not yet import from the new ones.

pub use crate::columns::{Column, ColumnSource, ShortRows, key_values, split_key};
pub use crate::detect::{BadRecords, Depth, HeaderRow, InputKind, Quotes, ReadOptions};
pub use crate::formats::{Added, Annotator};
pub use crate::framing::{Role, RuleRef};
pub use crate::syntax::{Decimal, Error, Escape, LineEnd, Prefix, Problem, Quoting, Separator};

pub mod detect {
    pub use crate::formats::Layout;
}

pub mod formats {
    pub use crate::formats::{FORMATS, Format, RecordStart};
}

pub mod scan {
    pub use crate::scan::Tuning;
}
