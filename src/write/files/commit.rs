//! Puts all the finished output files of a run in place together.
//!
//! The `print` module calls [`Finished::commit`] once every output has been written. The system
//! cannot rename several files atomically. So every step that can fail without harm is done first
//! for all the files, and signals are deferred during the renames. If a rename still fails, the
//! error says which files were replaced.

use anyhow::{Result, anyhow, bail};

use super::error::write_error;
use super::replacement::PendingFile;
use crate::message::Name;
use crate::sys::{allocator, signals};

/// An output that has been written in full. If it was written to a temporary file, that file has
/// yet to replace the destination.
pub struct Finished {
    pub(super) name: Name,
    pub(super) pending_file: Option<PendingFile>,
}

impl Finished {
    /// Closes the temporary file, so that a run can have more outputs than it can have open
    /// descriptors. The file has to be given a name first, so a crash would leave it behind. See
    /// [`PendingFile::close`].
    pub fn close(&mut self) -> Result<()> {
        let closed = self.pending_file.iter_mut().try_for_each(PendingFile::close);
        closed.map_err(|error| write_error(&self.name, error))
    }

    /// Replaces each destination file with its new contents. Outputs that were written directly
    /// need no such step, and are skipped.
    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut pending: Vec<_> = outputs
            .into_iter()
            .filter_map(|output| Some((output.pending_file?, output.name)))
            .collect();
        if pending.is_empty() {
            return Ok(());
        }
        pending.sort_by_key(|(file, _)| file.commit_order());
        // The closure takes ownership of the temporary files. If it fails, they are therefore
        // deleted while signals are still held back, before a signal can end the process.
        signals::uninterrupted(move || replace_all(pending))?
    }
}

/// Gives all the temporary files their permissions and names, and then replaces the destination
/// files in order, stopping at the first failure.
fn replace_all(mut pending: Vec<(PendingFile, Name)>) -> Result<()> {
    for (file, name) in &mut pending {
        file.prepare().map_err(|error| write_error(name, error))?;
    }
    // Each input is checked here, while no file has been touched, and again right before its own
    // rename, because putting the other outputs in place takes time.
    for (file, name) in &pending {
        file.check_input()
            .map_err(|error| anyhow!("{:#}; no file was replaced", write_error(name, error)))?;
    }
    for index in 0..pending.len() {
        let (done, left) = pending.split_at_mut(index);
        // Once an input is replaced, the remaining temporary files may hold the only copy of some
        // of its records, so they must outlast a failed allocation too.
        if left[0].0.input().is_some() {
            allocator::keep_temporaries();
        }
        let Err(error) = left[0].0.commit() else { continue };
        let mut message = format!("{:#}", write_error(&left[0].1, error));
        for (_, name) in done.iter() {
            message += &format!("; {name} has already been replaced");
        }
        // If an input has already been replaced, the remaining temporary files may hold the only
        // copy of some of its records. Keep those files, and tell the user where they are.
        if done.iter().any(|(file, _)| file.input().is_some()) {
            for name in left.iter_mut().filter_map(|(file, _)| file.rescue()) {
                message +=
                    &format!("; an output that could not be put in place was saved as {name}");
            }
        }
        bail!(message);
    }
    Ok(())
}
