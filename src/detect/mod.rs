//! Works out an input's layout from the [`ReadOptions`] and from its first bytes, the *head*.
//!
//! Detection is a series of steps, which [`chain`] runs in order: [`line_end`], [`mod@format`], the
//! dialect ([`quoting`] and [`separator`]), [`preamble`], [`header`] and [`comments`]. Each step is
//! a pure function of the head, with one measure and a table of examples, and ends in a
//! [`verdict`]. Only the [`Detector`] reads the input. `stream` calls it for each input, and passes
//! the resulting [`Body`] to `scan`.

mod body;
mod cells;
mod chain;
mod columns;
mod comments;
mod detector;
mod fixed;
mod format;
mod head;
mod header;
mod likeness;
mod line_end;
mod live;
mod options;
mod outline;
mod plain_lines;
mod preamble;
mod quoting;
mod separator;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod top;
mod verdict;

pub use body::Body;
pub use detector::{Detection, Detector, Found};
pub use options::{BadRecords, Depth, HeaderRow, InputKind, Quotes, ReadOptions};
