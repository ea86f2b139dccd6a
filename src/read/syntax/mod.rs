//! The basic types that every stage of reading shares: line ends, separators and quotes, numbers as
//! people write them, and the errors and warnings about an input. This folder does not find records
//! itself. `framing` and the modules built on it do that, using these types.

pub mod amount;
mod error;
mod escapes;
mod marks;
pub mod number;
mod problem;

pub use amount::{Amount, NumberUnit};
pub use error::{Cause, Error, ErrorKind};
pub use escapes::{unescape, without_colours};
pub use marks::{
    BACKSLASH, Escape, FENCE, LineEnd, Prefix, QUOTE, Quoting, Separator, fields_directive_length,
    starts_with_ignoring_case,
};
pub use number::{Decimal, Unusable};
pub use problem::{
    Fault, HeadQuality, KnownColumns, Lack, NumberRole, Problem, RecordContext, RecordFlaw, Setting,
};
