//! Writes a drawn sample to its outputs, in the right order and under a header. Also writes the
//! rest.
//!
//! A sampling design returns its result as a [`Sample`], and [`Outputs::write_sample`] writes all
//! the output files from it. Modes that print while they read, such as `-p`, write to the open
//! [`Outputs`] themselves. Creating, compressing and replacing the files is left to `files`.

mod drawn;
mod later_parts;
mod open;
mod options;
mod outputs;
mod printer;
mod rest;

pub use drawn::DrawnNumbers;
pub use later_parts::MOST_OPEN_PARTS;
pub use options::{Destinations, OutputOrder, PrintOptions, Timing};
pub use outputs::Outputs;
pub use printer::{Arrangement, Printer, Sample};
pub use rest::{RestWriting, leaving_rest_incomplete};
