//! The [`Listener`] trait, through which `Inputs` reports warnings and progress to its caller.
//!
//! The command prints the warnings and draws a progress bar. The library collects the warnings.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::read::syntax::Error;
use crate::sys::signals::Interrupt;

/// Receives warnings and progress while the inputs are being read.
pub trait Listener: Sync {
    /// Reports that a guess about the input is uncertain, or that something was left out. Reading
    /// continues afterwards.
    fn warn(&self, warning: Error);

    /// Reports that a pass over the inputs is starting.
    fn pass_started(&self) {}

    /// Reports that a pass has read the inputs to their end.
    fn pass_ended(&self) {}

    /// Returns the counter to which the number of bytes read is added.
    fn progress(&self) -> Arc<AtomicU64> {
        Arc::default()
    }

    /// Returns the handle through which Ctrl-C ends the reading of a pipe early, or `None` if
    /// Ctrl-C should not be handled.
    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        None
    }
}
