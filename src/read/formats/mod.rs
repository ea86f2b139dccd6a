//! The file formats, such as CSV, JSON Lines, FASTQ and VCF.
//!
//! [`FORMATS`] lists them. A format with a fixed layout has a [`Syntax`], which says how to
//! recognise it, frame its records, read its columns and add a field. A [`Layout`] describes one
//! input in these terms: `detect` works it out, and `scan` reads by it. The [`Annotator`] follows
//! the layout to append the fields of `--add`, so that the record stays valid in its format.

mod added;
mod annotate;
mod arff;
mod catalog;
mod definition;
mod genomics;
pub mod json;
mod layout;
pub mod logfmt;
mod paragraphs;
mod patterns;
mod sequences;
#[cfg(all(test, feature = "cli"))]
mod tests;

pub use added::{Added, LateClashes};
pub use annotate::{Annotator, CountField};
pub use catalog::{FORMATS, Format, Structure, extension};
pub use definition::{HeaderRule, Mates, Resemblance, Syntax, replace_range};
pub use layout::{Layout, Sortedness};
pub use patterns::{Captures, Pattern, RecordStart};
