//! The errors of writing.

use std::io::{self, ErrorKind};

use anyhow::anyhow;

use crate::message::Name;

/// Whoever was reading the output has stopped, as `head` does.
#[derive(Debug, thiserror::Error)]
#[error("{0} was closed")]
pub struct Closed(Name);

impl Closed {
    /// If `error` is one of these, makes it a failure that says what was lost.
    pub fn into_failure(error: anyhow::Error, loss: &str) -> anyhow::Error {
        match error.downcast::<Self>() {
            Ok(closed) => anyhow!("{closed} before the end, so {loss}"),
            Err(other) => other,
        }
    }
}

#[cold]
pub fn write_error(name: &Name, error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::BrokenPipe => Closed(name.clone()).into(),
        _ => anyhow::Error::new(error).context(format!("cannot write {name}")),
    }
}
