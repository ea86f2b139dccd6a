//! Partial samples, which let separate machines each sample one shard of the data.
//!
//! A partial sample, or "partial", lists a shard's earliest arrivals, together with their times.
//! `--shard` prints one through [`Writer`]. `--merge` feeds the lines of any number of partials to
//! [`Merger`], which checks them and keeps the earliest of all. The code in `designs` drives both.
//! `docs/partial-format.md` specifies the text format.

mod line;
mod merge;
mod validator;
mod writer;

pub use line::{InputShape, Member, Origin, PartialRecord, RecordBytes, Settings};
pub use merge::{Merged, Merger};
pub use writer::Writer;
