//! What the caller gives to `Inputs::new`: an [`InputPlan`] that says what to read, and a
//! [`Listener`] for warnings and progress.
//!
//! The command prints the warnings and draws a progress bar. The library's `Reader` collects the
//! warnings.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};

use encoding_rs::Encoding;

use crate::read::bytes::Source;
use crate::read::detect::ReadOptions;
use crate::read::scan::Tuning;
use crate::read::syntax::Error;
use crate::sys::signals::Interrupt;

#[derive(Clone, Copy)]
pub struct InputPlan<'a> {
    pub sources: &'a [Source],
    /// The text encoding that the user stated, or `None` to detect it.
    pub encoding: Option<&'static Encoding>,
    pub options: &'a ReadOptions,
    pub tuning: Tuning,
}

/// What a sampling design requires of record numbers when there are several inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    /// Records are numbered 0, 1, 2, ... across all the inputs, and are delivered in that order. A
    /// seeded sample needs this, because a record's random numbers depend on its record number.
    Consecutive,
    /// Record numbers increase through the inputs, but may jump from one file to the next. This
    /// allows several files to be read at the same time, and delivered in any order.
    Increasing,
}

pub trait Listener: Sync {
    /// Reports that a guess about the input is uncertain, or that something was left out. Reading
    /// continues afterwards.
    fn warn(&self, warning: Error);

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

/// A listener that stores the warnings, so that they can be reported after the reading.
pub struct HeldWarnings {
    warnings: Mutex<Vec<Error>>,
    progress: Arc<AtomicU64>,
}

impl HeldWarnings {
    /// `progress` is the counter to which the number of bytes read is added.
    pub fn new(progress: Arc<AtomicU64>) -> Self {
        Self { warnings: Mutex::default(), progress }
    }

    pub fn into_vec(self) -> Vec<Error> {
        self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener for HeldWarnings {
    fn warn(&self, warning: Error) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    fn progress(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.progress)
    }
}
