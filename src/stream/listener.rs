//! How the reading reports warnings and progress to its caller.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::syntax::Error;
use crate::sys::signals::Interrupt;

/// Whoever follows the reading.
pub trait Listener: Sync {
    /// Something was in doubt or left out, and reading goes on.
    fn warn(&self, warning: Error);

    /// The input is going to be read once more.
    fn another_pass(&self) {}

    /// A count to which every byte read is added.
    fn progress(&self) -> Arc<AtomicU64> {
        Arc::default()
    }

    /// Lets Ctrl-C end the reading of a pipe.
    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        None
    }
}
