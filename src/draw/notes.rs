//! The notes about output that is valid, but may not be what the user or another tool expects.
//!
//! `run` gives these notes for every job, so no design has to know about them.

use super::run::Run;

/// Gives the notes about a sample that has been written.
pub fn about_sample(run: &Run<'_>) {
    let late_clashes = run.plan.read_options.late_clashes.notes().cloned();
    late_clashes.for_each(|note| run.observer.note(note));
}
