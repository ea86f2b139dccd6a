//! The result of a job, which tells `draw::run` what still has to be written.

use anyhow::Result;

use crate::write::records::{RestWriting, Sample};

/// The state in which a job leaves its output.
pub enum Outcome {
    /// The sample has been drawn, and has not been written yet.
    Drawn(Box<dyn Sample>, RestWriting),
    /// The job has written its records to the outputs itself, and this is the outcome. The outputs
    /// must be finished even after an error: if the sample's pipe was closed, the file of `--rest`
    /// still has to be moved to its final path.
    Written(Result<()>),
}

impl Outcome {
    /// Returns the usual outcome, in which nothing has been written yet.
    pub fn drawn(sample: Box<dyn Sample>) -> Self {
        Self::Drawn(sample, RestWriting::Pending)
    }
}
