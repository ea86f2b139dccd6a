//! Partial samples, which let separate machines each sample one shard of the data.
//!
//! A partial sample, or "partial", lists the records of a shard that have the smallest arrival
//! times (random sort keys), together with those times. `--shard` prints one through [`Writer`].
//! `--merge` feeds the lines of any number of partials to [`Merger`], which checks them and keeps
//! the records with the smallest times overall. The code in `draw` drives both.
//! `docs/partial-format.md` specifies the text format.

mod line;
mod merge;
mod validator;
mod writer;

pub use line::{InputShape, Member, Origin, PartialRecord, RecordBytes, Settings};
pub use merge::{Merged, Merger};
pub use writer::Writer;
