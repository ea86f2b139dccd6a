//! Takes a drawn sample to its outputs: in the right order, under a header, and with the rest.
//!
//! A design returns its result as a [`Sample`], and [`Outputs::write_sample`] writes the `--rest`
//! file and every part from it. Modes that print while they read, such as `-p`, write to the open
//! [`Outputs`] themselves. The folder `output` below this one deals with the files.

mod drawn;
mod later_parts;
mod open;
mod options;
mod outputs;
mod printer;
mod rest;
mod router;
mod sample;

pub use drawn::DrawnNumbers;
pub use options::{Destinations, Listing, OutputOrder, PrintOptions, Timing};
pub use outputs::Outputs;
pub use printer::{Arrangement, Printer};
pub use rest::leaving_rest_incomplete;
pub use router::{Router, Slot};
pub use sample::Sample;
