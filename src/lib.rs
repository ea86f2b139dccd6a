//! Draws exact random samples from a stream, in one pass.
//!
//! This library contains the reservoir sampling engines of the `rsample` command, and the
//! [`Reader`] that parses its input files. Each engine implements the [`Sampler`] trait, which you
//! can also implement for an engine of your own.
//!
//! | engine | draws | takes weights |
//! |---|---|---|
//! | [`Keys`] | without replacement | yes |
//! | [`KeysWithReplacement`] | with replacement | yes |
//! | [`AlgorithmR`] | without replacement | no |
//! | [`RunningTotal`] | with replacement | yes |
//!
//! The random numbers are not suitable for cryptography.
//!
//! # Sampling your own items
//!
//! Create an engine with a sample size and a seed, and offer it each item with its weight. The item
//! is given as a closure, which the engine calls only if it keeps the item.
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
//! Items that all have the same weight can be sampled straight from an iterator.
//!
//! ```
//! use rsample::{Keys, Sampler, unweighted};
//!
//! let hand: Vec<u32> = Keys::new(5, 42).sample(unweighted(1..=52)).collect();
//! assert_eq!(hand.len(), 5);
//! ```
//!
//! # Sampling the records of a file
//!
//! A [`Reader`] offers each [`Record`] of its input to an engine. The reader detects how the input
//! is laid out, and has setters for the cases where you already know.
//!
//! ```
//! use rsample::{DecimalMark, Format, Keys, Reader, Sampler};
//!
//! let stock = "item;kg\ntea;0\nrice;1,250\n";
//! let reader = Reader::new().format(Format::CSV).decimal_mark(DecimalMark::Comma).weight("kg");
//! let mut sampler = Keys::new(1, 42);
//! let summary = reader.read(stock.as_bytes(), &mut sampler)?;
//!
//! let record = sampler.finish().next().unwrap();
//! assert_eq!(summary.header, b"item;kg\n");
//! assert_eq!(record.bytes(), b"rice;1,250\n");
//! assert_eq!(record.weight().get(), 1.25);
//! # Ok::<(), rsample::Error>(())
//! ```
//!
//! # Adding an engine to the command
//!
//! With the feature `cli`, `main_with` runs the whole `rsample` command with further values of
//! `--algorithm`, each described by an `Engine`. See `examples/custom_command.rs`.
//!
//! # Cargo features
//!
//! The default feature `cli` builds the command itself. Set `default-features = false` to leave out
//! its argument parser, progress bar and output code.

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod run;
#[cfg(feature = "cli")]
mod store;
#[cfg(feature = "cli")]
mod write;

mod message;
mod reader;
// The types of these three have many fields and methods that only the command uses. The build with
// the `cli` feature still warns about any that nothing uses.
#[cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
mod read;
#[cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
mod sampling;
#[cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
mod sys;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod checks;
#[cfg(test)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
mod testing;

#[cfg(feature = "cli")]
pub use cli::main_with;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{ALLOCATOR, main};
pub use read::formats::Format;
pub use read::syntax::{Error, ErrorKind};
pub use reader::{DecimalMark, QuoteMode, Reader, Record, Summary, TextEncoding};
#[cfg(feature = "cli")]
pub use run::engines::Engine;
pub use sampling::{
    AlgorithmR, InvalidWeight, Keys, KeysWithReplacement, RunningTotal, Sampler, Weight, unweighted,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use sys::{allocator::Allocator, descriptors::plug_closed_streams};
