//! The last stage of the pipeline, which writes bytes to standard output or to a file.
//!
//! The `print` module opens an [`Output`] for each [`Destination`] and writes records to it. This
//! module buffers the bytes, and compresses them if the file's name asks for that.
//!
//! A regular file is not touched while it is being written: its new contents go to a temporary
//! file. [`Finished::commit`] puts all the files in place at the end, so a run that fails earlier
//! changes none of them, and an input can safely be named as an output.

mod access;
mod commit;
mod compress;
mod destination;
mod error;
mod extension;
mod replacement;
mod same_name;
mod sink;
mod watched;
mod writer;

pub use commit::Finished;
pub use compress::Compressors;
pub use destination::{Destination, Direct};
pub use error::Closed;
pub use replacement::ReplacedInput;
#[cfg(test)]
pub use sink::OutputSink as Sink;
pub use watched::{Audience, WriteListener};
pub use writer::Output;
