//! The last stage of the pipeline, which writes bytes to standard output or to a file.
//!
//! `write/records` opens an [`Output`] for each [`Destination`] and writes records to it. This
//! module buffers the bytes, and compresses them if the file's name asks for that.
//!
//! A regular file is not touched while it is being written: its new contents go to a temporary
//! file. [`Finished::commit`] puts all the files in place at the end, so a run that fails earlier
//! changes none of them, and an input can safely be named as an output.

mod access;
mod compress;
mod destination;
mod extension;
#[cfg(target_os = "linux")]
mod linux_acl;
mod replacement;
mod sink;
mod writer;

pub use compress::Compressors;
pub use destination::{Destination, Direct};
pub use replacement::ReplacedInput;
#[cfg(test)]
pub use sink::OutputSink as Sink;
pub use sink::{Audience, WriteListener};
pub use writer::{Closed, Finished, Output};
