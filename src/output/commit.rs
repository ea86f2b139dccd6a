//! Putting several finished files in place, all or none as far as the system allows.

use anyhow::{Result, bail};

use super::error::write_error;
use super::replacement::PendingFile;
use crate::message::Name;
use crate::sys::signals;

/// An output that has been written in full.
pub struct Finished {
    pub(super) name: Name,
    pub(super) pending_file: Option<PendingFile>,
}

impl Finished {
    /// Gives up its descriptor. See [`PendingFile::close`].
    pub fn close(&mut self) -> Result<()> {
        let closed = self.pending_file.iter_mut().try_for_each(PendingFile::close);
        closed.map_err(|error| write_error(&self.name, error))
    }

    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut pending: Vec<_> = outputs
            .into_iter()
            .filter_map(|output| Some((output.pending_file?, output.name)))
            .collect();
        if pending.is_empty() {
            return Ok(());
        }
        pending.sort_by_key(|(file, _)| file.commit_order());
        signals::uninterrupted(|| replace_all(&mut pending))?
    }
}

fn replace_all(pending: &mut [(PendingFile, Name)]) -> Result<()> {
    for (file, name) in pending.iter_mut() {
        file.prepare().map_err(|error| write_error(name, error))?;
    }
    for index in 0..pending.len() {
        let (done, left) = pending.split_at_mut(index);
        let Err(error) = left[0].0.commit() else { continue };
        let mut message = format!("{:#}", write_error(&left[0].1, error));
        for (_, name) in done.iter() {
            message += &format!("; {name} has been replaced");
        }
        // An input that has been replaced may have had the only other copy of these records.
        if done.iter().any(|(file, _)| file.is_input()) {
            for name in left.iter_mut().filter_map(|(file, _)| file.rescue()) {
                message += &format!("; what could not be put in place is in {name}");
            }
        }
        bail!(message);
    }
    Ok(())
}
