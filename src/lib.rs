//! Exact random samples of a stream, in one pass.
//!
//! This library holds the reservoir sampling engines of the `rsample` command, and its [`Reader`].
//! Each engine implements [`Sampler`], and so can one of your own. Offer it items yourself, or have
//! the reader offer it the records of a file.
//!
//! | engine | draws | weights |
//! |---|---|---|
//! | [`Keys`] | distinct | yes |
//! | [`KeysWithReplacement`] | independent | yes |
//! | [`AlgorithmR`] | distinct | no |
//! | [`RunningTotal`] | independent | yes |
//!
//! ```
//! use rsample::{Keys, Sampler, Weight};
//!
//! let mut sampler = Keys::new(2, 42);
//! for (name, weight) in [("tea", 2.5), ("rice", 0.5), ("salt", 7.0)] {
//!     sampler.offer(Weight::new(weight)?, || name.to_uppercase());
//! }
//! assert_eq!(sampler.finish().count(), 2);
//! # Ok::<(), rsample::InvalidWeight>(())
//! ```
//!
//! The random numbers are not fit for cryptography.
//!
//! The command itself is behind the default feature `cli`. With `default-features = false`, its
//! argument parser, progress bar and output code are not built.

// The lower layers have parts that only the command uses. The full build finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod checks;
#[cfg(feature = "cli")]
mod cli;
mod columns;
mod detect;
#[cfg(feature = "cli")]
mod draw;
#[cfg(feature = "cli")]
mod filter;
mod formats;
mod framing;
mod input;
mod message;
#[cfg(feature = "cli")]
mod output;
#[cfg(feature = "cli")]
mod partial;
#[cfg(feature = "cli")]
mod print;
mod reader;
#[cfg(feature = "cli")]
mod records;
#[cfg(feature = "cli")]
mod reservoir;
mod sampling;
mod scan;
#[cfg(feature = "cli")]
mod store;
mod stream;
mod syntax;
mod sys;
#[cfg(test)]
mod testing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use formats::Format;
pub use reader::{DecimalMark, QuoteMode, Reader, Record, Summary, TextEncoding};
pub use sampling::{
    AlgorithmR, InvalidWeight, Keys, KeysWithReplacement, RunningTotal, Sampler, Weight,
};
pub use syntax::{Error, ErrorKind};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use sys::descriptors::plug_closed_streams;
