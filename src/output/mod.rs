//! Writing records to standard output or to a file.

mod access;
mod commit;
mod compress;
mod destination;
mod error;
mod replacement;
mod sink;
mod writer;

pub use commit::Finished;
pub use destination::{Destination, Direct};
pub use error::Closed;
#[cfg(test)]
pub use sink::OutputSink as Sink;
pub use writer::Output;
