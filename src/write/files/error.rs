//! Turns a failed write into the error that the user sees.
//!
//! A closed pipe gets its own type, [`Closed`], because it is usually not a failure: the command
//! exits quietly after `rsample ... | head`. Every other error is reported with the name of the
//! output.

use std::io::{self, ErrorKind};

use anyhow::anyhow;

use crate::message::Name;

/// The error for an output pipe whose reader has exited, as `head` does once it has enough lines.
#[derive(Debug, thiserror::Error)]
#[error("{0} was closed")]
pub struct Closed(Name);

impl Closed {
    /// Turns a `Closed` error into an ordinary failure, for use when stopping quietly would leave
    /// another output incomplete. `loss` says what is incomplete. Any other error is returned
    /// unchanged.
    pub fn into_failure(error: anyhow::Error, loss: &str) -> anyhow::Error {
        match error.downcast::<Self>() {
            Ok(closed) => anyhow!("{closed} before all of its records were written, so {loss}"),
            Err(other) => other,
        }
    }
}

/// Converts an error from writing the output called `name`. A broken pipe becomes [`Closed`].
#[cold]
pub fn write_error(name: &Name, error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::BrokenPipe => Closed(name.clone()).into(),
        _ => anyhow::Error::new(error).context(format!("cannot write {name}")),
    }
}
